"""Bias and coverage of reviews of synthetic listings that are still developing.

    python tests/benchmarks/developing_books.py [BOOKS OF EACH KIND]

Each book is seeded, and is reviewed with the default models. The tests use its books too.
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass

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

    def ultimates(self, n, rng):
        sizes = 60_000 * rng.pareto(2.3, n) + 500 if self.heavy else rng.lognormal(10, 1.3, n)
        return sizes.round()

    def truth(self):
        """Next year's count, mean and layer premium."""
        x = self.ultimates(2_000_000, seeded(0))
        parts = np.ones(len(x)), x, np.clip(x - RETENTION, 0, LIMIT)
        return [self.claims * (1 - self.nil) * np.mean(p * (x >= self.threshold)) for p in parts]

    def book(self, seed):
        """The listing, and the ultimate amounts of all that happened in its years."""
        rng = seeded(seed)
        n = rng.poisson(self.claims * self.years)
        happened, ultimate = rng.uniform(0, self.years, n), self.ultimates(n, rng)
        largeness = (np.log(ultimate) - np.log(ultimate).mean()) / np.log(ultimate).std()
        reported = happened + rng.exponential(0.7 * np.exp(0.2 * largeness))
        closed = reported + rng.gamma(2, self.settling / 2 * np.exp(0.4 * largeness))
        times = np.arange(self.years % 1 or 1, self.years + 0.01)
        to_go = np.clip((closed[:, None] - times) / (closed - reported)[:, None], 0, 1)
        steps = np.sqrt(-np.diff(to_go, append=0)) * rng.standard_normal(to_go.shape)
        error = self.bias * to_go + self.noise * steps[:, ::-1].cumsum(axis=1)[:, ::-1]
        amounts = ultimate[:, None] * (1 - to_go if self.rows == "payments" else np.exp(error))
        nil = rng.random(n) < self.nil
        amounts[nil[:, None] & (to_go == 0)] = ultimate[nil] = 0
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
            status = np.where(to_go[claim, time] > 0, "Open", "Closed")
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


def main(books):
    print("| Book | As reported | Ultimate | Next year's count | Its mean | Layer premium |")
    print("| --- | --- | --- | --- | --- | --- |")
    held = []
    with ProcessPoolExecutor() as pool:
        for place, (name, kind) in enumerate(KINDS.items()):
            jobs = [(kind, 1000 * place + seed) for seed in range(books)]
            found, ultimates, reported = map(np.array, zip(*pool.map(review, jobs), strict=True))
            truth = np.column_stack([ultimates, np.tile(kind.truth(), (books, 1))])
            bias = np.median(found[..., 0] / truth, axis=0) - 1
            held.append(((found[..., 1] <= truth) & (truth <= found[..., 2])).mean(axis=0))
            cells = " | ".join(f"{b:+.1%}, {h:.0%}" for b, h in zip(bias, held[-1], strict=True))
            print(f"| {name} | {np.median(reported / ultimates) - 1:+.0%} | {cells} |", flush=True)
    print(f"| All | | {' | '.join(f'{share:.0%}' for share in np.mean(held, axis=0))} |")


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 40)
