"""Bias and coverage of reviews of synthetic listings that are still developing.

    python tests/benchmarks/developing_books.py [BOOKS OF EACH KIND] [kinds | changing | tuning]

Each book is seeded, and is reviewed with the default models. The tests use its books too.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, replace

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")

import numpy as np  # noqa: E402
import pandas as pd  # noqa: E402

import crmlib  # noqa: E402
from crmlib.randomness import seeded  # noqa: E402

START = pd.Timestamp("2015-01-01")
RETENTION, LIMIT = 100_000, 400_000


@dataclass(frozen=True)
class Kind:
    years: float = 10
    claims: float = 120  # a year, of all sizes
    heavy: bool = False  # Lomax sizes, in place of lognormal
    settling: float = 1.5  # the mean years from report to closing
    bias: float = -0.5  # the mean log error of a first estimate
    noise: float = 0.5  # and its standard deviation
    threshold: float = 0  # a claim is listed from when its estimate first reaches this
    nil: float = 0  # the share of claims that close at nothing
    rows: str = "valuations"  # or "payments", or "reports"
    # What may change, from so many years before the last valuation:
    since: float = 99
    inflation: float = 0  # a year, on each payment. Estimates are at the prices of their day
    on_small_claims: float = 0  # further inflation, that dies away between sizes of 0 and 100,000
    speed: float = 1  # of settlement
    stronger: float = 0  # the rise in the log of a first estimate
    reopen: float = (
        0  # the share of closed claims that open again, and cost about half as much more
    )

    def ultimates(self, n, rng):
        sizes = 60_000 * rng.pareto(2.3, n) + 500 if self.heavy else rng.lognormal(10, 1.3, n)
        return sizes.round()

    def truth(self):
        """Next year's count, mean and layer premium."""
        x = self.ultimates(2_000_000, seeded(0))
        if self.inflation or self.on_small_claims or self.reopen:  # those of a further year
            longer = replace(self, years=self.years + 1, since=self.since + 1, claims=20_000)
            x = longer.book(0, since_year=self.years)[1]
        parts = np.ones(len(x)), x, np.clip(x - RETENTION, 0, LIMIT)
        return [self.claims * (1 - self.nil) * np.mean(p * (x >= self.threshold)) for p in parts]

    def book(self, seed, since_year=0):
        """The listing, and the ultimate amounts of all that happened in its years."""
        rng = seeded(seed)
        n = rng.poisson(self.claims * self.years)
        happened, ultimate = rng.uniform(since_year, self.years, n), self.ultimates(n, rng)
        largeness = (np.log(ultimate) - np.log(ultimate).mean()) / np.log(ultimate).std()
        reported = happened + rng.exponential(0.7 * np.exp(0.2 * largeness))
        closed = reported + rng.gamma(2, self.settling / 2 * np.exp(0.4 * largeness))
        change = max(self.years - self.since, 0)
        quickened = np.maximum(reported, change)
        closed = np.minimum(closed, quickened) + (closed - quickened).clip(0) / self.speed
        times = np.arange(self.years % 1 or 1, self.years + 0.01)
        to_go = np.clip((closed[:, None] - times) / (closed - reported)[:, None], 0, 1)
        steps = np.sqrt(-np.diff(to_go, append=0)) * rng.standard_normal(to_go.shape)
        bias = self.bias + self.stronger * (times > change)
        error = bias * to_go + self.noise * steps[:, ::-1].cumsum(axis=1)[:, ::-1]
        # A claim is paid in ten equal parts, each at the prices of its day.
        growth = (1 + self.inflation + self.on_small_claims * (1 - ultimate / 1e5).clip(0))[:, None]
        due = reported[:, None] + (closed - reported)[:, None] * (np.arange(10) + 0.5) / 10
        prices = [(growth ** (due.clip(max=t) - change).clip(0)).mean(axis=1) for t in [*times, 99]]
        amounts = ultimate[:, None] * np.transpose(prices[:-1])
        amounts *= 1 - to_go if self.rows == "payments" else np.exp(error)
        ultimate, is_open = (ultimate * prices[-1]).round(), to_go > 0
        nil = rng.random(n) < self.nil
        amounts[nil[:, None] & (to_go == 0)] = ultimate[nil] = 0
        if self.reopen:
            again = closed + rng.exponential(1.5, n)
            extra = ultimate * rng.exponential(0.5, n).round(2) * (rng.random(n) < self.reopen)
            open_for = times - again[:, None]
            amounts += extra[:, None] * (open_for > 0) * np.where(open_for < 0.7, 0.6, 1)
            is_open |= (extra > 0)[:, None] & (open_for > 0) & (open_for < 0.7)
            ultimate = ultimate + extra
        amounts = (amounts * (reported[:, None] <= times)).round()
        listed = np.maximum.accumulate(amounts >= max(self.threshold, 1), axis=1)
        claim, time = np.nonzero(listed)
        rows = pd.DataFrame(
            {"Claim No": [f"C{i:07}" for i in claim], "Date of Loss": day(happened[claim])}
        )
        valued = day(times[time] - 0.01) + pd.offsets.MonthEnd(0)
        if self.rows == "payments":
            paid = np.diff(amounts, prepend=0)[claim, time]
            rows = rows.assign(**{"Payment Date": valued, "Amount": paid})[paid > 0]
        elif self.rows == "reports":
            rows = rows.assign(
                **{"Date Reported": day(reported[claim]), "Incurred": ultimate[claim]}
            )
            rows = rows[time == len(times) - 1]
        else:
            status = np.where(is_open[claim, time], "Open", "Closed")
            rows = rows.assign(**{"Valuation Date": valued, "Status": status})
            rows["Incurred"] = amounts[claim, time]
        return rows.reset_index(drop=True), ultimate[ultimate > 0]


def day(times):
    starts = pd.to_datetime((START.year + times.astype(int)).astype(str))
    return starts + pd.to_timedelta((times % 1 * 365).astype(int), "D")


KINDS = {
    "Reserves start too low": Kind(),
    "Reserves start too high; 15% close at nil": Kind(bias=0.4, nil=0.15),
    "Wild reserves, Lomax claims": Kind(heavy=True, bias=-1, noise=1),
    "Listed from 50,000": Kind(claims=400, threshold=50_000),
    "Valued each June": Kind(years=8.5),
    "Six years of a slow book": Kind(years=6, claims=200, settling=3),
    "Payments, with no status": Kind(rows="payments"),
    "Report dates; reserves right": Kind(rows="reports"),
}


# The allowance for change was fixed on these, and only then scored on CHANGING.
TUNING = {
    "t: Regular": Kind(claims=200),
    "t: Regular, large": Kind(claims=600, settling=2, bias=-0.3),
    "t: Slow": Kind(years=7, claims=250, settling=3.5),
    "t: Payments": Kind(rows="payments", claims=200, settling=2),
    "t: Inflation": Kind(claims=300, settling=2.5, inflation=0.1),
    "t: Inflation of late": Kind(claims=300, settling=2, inflation=0.12, since=2),
    "t: Small claims inflate": Kind(claims=350, settling=2.5, inflation=0.02, on_small_claims=0.3),
    "t: Faster": Kind(claims=300, settling=2.5, speed=1.5, since=3),
    "t: Slower": Kind(claims=300, speed=0.65, since=2),
    "t: Faster, payments": Kind(claims=300, settling=2, speed=1.3, since=3, rows="payments"),
    "t: Stronger": Kind(claims=300, settling=2, stronger=0.4, since=2),
    "t: Stronger last year": Kind(claims=300, settling=2, stronger=0.3, since=1),
    "t: Weaker": Kind(claims=300, settling=2, bias=-0.2, stronger=-0.35, since=3),
    "t: Reopened": Kind(claims=300, reopen=0.08),
}

CHANGING = {
    "8% inflation on each payment": Kind(claims=250, heavy=True, settling=2, inflation=0.08),
    "Small claims inflate by up to 25%": Kind(claims=400, settling=3, on_small_claims=0.25),
    "10% inflation in the last three years": Kind(claims=200, settling=2.5, inflation=0.1, since=3),
    "Settled 40% faster for four years": Kind(claims=250, settling=3, speed=1.4, since=4),
    "Settled 25% slower, payments only": Kind(claims=200, speed=0.75, since=2, rows="payments"),
    "Reserves strengthened three years ago": Kind(claims=250, bias=-0.7, stronger=0.5, since=3),
    "Reserves weakened two years ago": Kind(heavy=True, claims=200, stronger=-0.3, since=2),
    "5% of closed claims reopen": Kind(claims=400, settling=1.2, reopen=0.05),
    "Inflation, faster settlement and reopening": Kind(
        claims=300, settling=2.5, inflation=0.06, speed=1.3, since=5, reopen=0.1
    ),
}


def review(job):
    """The estimates and intervals of the ultimate, the count, the mean and the premium."""
    kind, seed = job
    listing, ultimates = kind.book([12, seed])
    book = crmlib.develop_claims(crmlib.index_claims(listing, threshold=kind.threshold))
    model, development = crmlib.fit_loss_model(book), book.development
    totals = [
        pd.concat([development.settled, draw]).amount.loc[lambda x: x >= kind.threshold].sum()
        for draw in development.draws
    ]
    ultimate = [np.mean(totals), *np.quantile(totals, [0.05, 0.95], method="weibull")]
    layer = crmlib.Layer(LIMIT, RETENTION)
    central, drawn = (
        [each.expected_claims, each.aggregate().mean(), each.price(layer).premium]
        for each in (model.best_fit, model.draws)
    )
    found = [ultimate, *map(crmlib.with_interval, central, drawn)]
    reported = development.reported.amount.loc[lambda x: x >= kind.threshold].sum()
    return np.array(found), ultimates[ultimates >= kind.threshold].sum(), reported


def main(books=40, kinds="kinds"):
    print(
        "| Book | As reported | Ultimate | Its interval | Next count | Its mean | Layer premium |"
    )
    print("| --- | --- | --- | --- | --- | --- | --- |")
    books, held = int(books), []
    with ProcessPoolExecutor() as pool:
        for place, (name, kind) in enumerate(globals()[kinds.upper()].items()):
            jobs = [(kind, 1000 * place + seed + 100) for seed in range(books)]
            found, ultimates, reported = map(np.array, zip(*pool.map(review, jobs), strict=True))
            truth = np.column_stack([ultimates, np.tile(kind.truth(), (books, 1))])
            bias = np.median(found[..., 0] / truth, axis=0) - 1
            held.append(((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0))
            cells = [f"{b:+.1%}, {h:.0%}" for b, h in zip(bias, held[-1], strict=True)]
            cells.insert(1, f"±{np.median((found[:, 0, 2] - found[:, 0, 1]) / ultimates) / 2:.1%}")
            print(
                f"| {name} | {np.median(reported / ultimates) - 1:+.0%} | {' | '.join(cells)} |",
                flush=True,
            )
    first, *rest = (f"{share:.0%}" for share in np.mean(held, axis=0))
    print(f"| All | | {first} | | {' | '.join(rest)} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
