"""Many possible ends of a listing: its open claims run off, and its late ones added."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import special

from crmlib.intervals import IntervalEstimate, with_interval
from crmlib.period import Extent, treaty_year
from crmlib.randomness import Random, seeded
from crmlib.reinsurance import Layer
from crmlib.run_off.changes import Allowance, MethodError, method_error
from crmlib.run_off.from_record import FromRecord
from crmlib.run_off.given_pattern import GivenPattern, Pattern
from crmlib.run_off.triangles import Record

MOST_DRAWS, _FEWEST_DRAWS = 100, 10
_MOST_OUTCOMES = 3_000_000
_IN_THE_LONG_RUN, _LONGEST_RUN = 800_000, 4000  # outcomes, and times over
_MOST_FACTOR = 2.0  # by which the allowance for the method may scale the unsettled claims
_STREAM = 2**32  # keeps these draws apart from those of any resample

Draw = Callable[[Random, int], tuple[pd.DataFrame, float]]


@dataclass(frozen=True, eq=False)
class Development:
    """The listing's claims at their ultimate amounts, in the listing's money.

    `settled` are those that stay as they are. Each of the `draws` holds all the others, with their
    `row`, `year`, `amount`, `censored` and `limit`.
    """

    record: Record | None  # None if it all follows from a pattern
    pattern: GivenPattern | None
    reported: pd.DataFrame  # every listed claim, with whether it is `moving`
    draws: list[pd.DataFrame]
    tail: float  # the expected cost that arises beyond the oldest age on record
    method_error: MethodError | None = None  # that the draws allow for

    @property
    def as_at(self) -> pd.Timestamp:
        basis = self.pattern or self.record
        assert basis
        return basis.as_at

    @property
    def moves_open_claims(self) -> bool:
        return self.record is None or self.record.moves is not None

    @property
    def settled(self) -> pd.DataFrame:
        return self.reported[~self.reported["moving"]]

    @property
    def allowances(self) -> dict[str, Allowance]:
        """For each doubt about the method that has any: what it adds, and its standard error."""
        found = self.method_error._asdict().items() if self.method_error else ()
        return {name: each for name, each in found if isinstance(each, Allowance) and each.error}

    @cached_property
    def ultimate(self) -> IntervalEstimate:
        settled = self.settled["amount"].sum()
        totals = np.array([settled + draw["amount"].sum() for draw in self.draws])
        if len(totals) < MOST_DRAWS:  # too few for percentiles, and the listing is large
            margin = 1.645 * totals.std(ddof=1)
            return IntervalEstimate(*(totals.mean() + margin * np.array([0, -1, 1])))
        return with_interval(totals.mean(), totals)

    def in_layer(self, layer: Layer) -> dict[str, float]:
        """A layer's `reported` loss and its expected `ultimate`, before any aggregate terms."""

        def loss(claims: pd.DataFrame) -> float:
            return float(layer.claim_loss(claims["amount"]).sum())

        ultimate = loss(self.settled) + float(np.mean([loss(draw) for draw in self.draws]))
        return {"reported": loss(self.reported), "ultimate": ultimate}

    def by_year(self) -> pd.DataFrame:
        """Each year's claims and cost, as `reported` and as expected in the end: the `ultimate`.

        The difference is the `IBNR`, in its broad sense: late claims, and the growth of open ones.
        If the listing shows it, what is reported is split into `paid` and `case reserves`. If it
        has only payments, the difference includes the case reserves, and is called `unpaid`.
        """
        reported = self.reported.groupby("year")["amount"].agg(["size", "sum"])
        settled = self.settled.groupby("year")["amount"].agg(["size", "sum"])
        drawn = pd.concat(self.draws).groupby("year")["amount"].agg(["size", "sum"])
        ultimate = settled.add(drawn / len(self.draws), fill_value=0)
        table = {
            "reported claims": reported["size"],
            "ultimate claims": ultimate["size"],
        }
        for name, heading in {"paid": "paid", "outstanding": "case reserves"}.items():
            if name in self.reported:
                table[heading] = self.reported.groupby("year")[name].sum()
        years = pd.DataFrame(table | {"reported": reported["sum"], "ultimate": ultimate["sum"]})
        years = years.fillna(0).rename(index=int).rename_axis("year")
        rest = "unpaid" if "paid" in years and "case reserves" not in years else "IBNR"
        years.insert(years.shape[1] - 1, rest, (years["ultimate"] - years["reported"]).round(6))
        return years


def up_to_the_valuation(extent: Extent, record: Record | None) -> Extent:
    """The last weeks before a valuation have no claims because none is known yet.

    They are covered all the same, and development supplies their claims.
    """
    if record is None:
        return extent
    year = treaty_year(record.as_at, extent.year_start)
    if (stretch := extent.dates_by_year.get(year)) is None:
        return extent
    if not pd.Timedelta(0) < record.as_at - pd.Timestamp(stretch.last) <= record.quiet_spell:
        return extent
    longer = stretch._replace(last=str(record.as_at.date()))
    return replace(extent, dates_by_year=extent.dates_by_year | {year: longer})


def develop(
    listed: pd.DataFrame,
    record: Record | None,
    given: Pattern | None,
    index: pd.Series,
    policy_limit: float | None,
    seed: int,
) -> Development:
    """By the pattern, if one is `given`. `index` brings amounts to the forecast year."""
    if record and record.statuses.use == "unused" and not given:
        listed = listed.drop(columns="open")
    claims = _with_every_column(listed, policy_limit or np.inf)
    years = np.arange(claims["year"].min() - 1, claims["year"].max() + 2)
    index = index.rename(float).reindex(years, method="nearest")
    if given:
        pattern = GivenPattern(claims, record, index, given)
        claims["moving"] = pattern.moving
        every, draws, _ = _outcomes(pattern.draw, seed)
        return Development(None, pattern, claims, _each_draw(every, draws), 0.0)
    assert record
    may = "may reopen" if record.moves and record.moves.of_closed else "may move"
    claims["moving"] = claims[may] & (record.moves is not None)
    source = FromRecord(claims, record, index)
    every, draws, tail = _outcomes(source.draw, seed)
    settled = claims["amount"][~claims["moving"] & claims["year"].notna()].sum()
    ends = np.minimum(every["amount"], every["limit"]) / draws
    sums = settled + ends.sum(), tail, ends @ every["was_open"], ends @ every["moved"]
    error = method_error(record, *sums, source.inflation)
    # What has been paid stays paid, so in a ledger only the rest can be out.
    at_risk = (every["amount"] - every["now"] * (record.basis == "payments")).clip(0)
    factors = _factors(error.total, at_risk @ every["moved"] / draws, draws, seed)
    every["amount"] += at_risk * every["moved"] * (factors[every["draw"]] - 1)
    return Development(record, None, claims, _each_draw(every, draws), tail, error)


def _outcomes(draw: Draw, seed: int) -> tuple[pd.DataFrame, int, float]:
    """Every outcome, with the number of its `draw`; how many draws there are; and the tail."""
    draws: list[pd.DataFrame] = []
    tails = []
    while len(draws) < MOST_DRAWS:
        outcome, tail = draw(seeded([seed, _STREAM, len(draws)]), 1)
        draws.append(outcome)
        tails.append(tail)
        if len(draws) >= _FEWEST_DRAWS and len(draws) * len(outcome) > _MOST_OUTCOMES:
            break
    every, tail = pd.concat(draws, ignore_index=True), float(np.mean(tails))
    every["draw"] = np.arange(len(draws)).repeat([*map(len, draws)])
    every["moved"] = every["amount"] != every.get("now")
    times = min(_IN_THE_LONG_RUN * len(draws) // max(len(every), 1), _LONGEST_RUN)
    if times > 2 * len(draws):
        long_run, tail = draw(seeded([seed, _STREAM, MOST_DRAWS]), times)
        every["amount"], tail = _spread_like(long_run, times / len(draws), every), tail / times
    return every, len(draws), tail


def _factors(allowance: Allowance, amount: float, draws: int, seed: int) -> np.ndarray:
    """Evenly spread lognormal factors, which give an `amount` the allowance's shift and error."""
    if amount <= 0:
        return np.ones(draws)
    mean = np.clip(1 + allowance.shift / amount, 1 / _MOST_FACTOR, _MOST_FACTOR)
    spread = min(np.log1p((allowance.error / amount / mean) ** 2) ** 0.5, np.log(_MOST_FACTOR))
    factors = np.exp(spread * special.ndtri((np.arange(draws) + 0.5) / draws))
    return seeded([seed, _STREAM, MOST_DRAWS + 1]).permutation(mean * factors / factors.mean())


def _each_draw(every: pd.DataFrame, draws: int) -> list[pd.DataFrame]:
    """Without the claims that came to nothing, and with none above its policy limit."""
    every = every[every["amount"] > 0]
    amounts, limits = every["amount"], every["limit"]
    kept = every[["row", "year", "limit"]].assign(
        amount=np.minimum(amounts, limits), censored=amounts >= limits
    )
    ends = every["draw"].searchsorted(np.arange(draws + 1))
    return [kept.iloc[first:last] for first, last in pairwise(ends)]


def _spread_like(long_run: pd.DataFrame, longer: float, outcomes: pd.DataFrame) -> np.ndarray:
    """Each outcome's amount, moved to its year's of like rank in a run so many times `longer`.

    A hundred draws show how far the outcomes vary, but the seed would move their average, and above
    all their few largest claims. This quantile matching takes that chance out.
    """
    amounts, years = outcomes["amount"].to_numpy(copy=True), outcomes["year"].to_numpy()
    for year, many in long_run.groupby("year")["amount"]:
        own = np.flatnonzero(years == year)
        ranks = ((np.arange(len(own)) + 0.5) * longer).astype(int).clip(max=len(many) - 1)
        amounts[own[np.argsort(-amounts[own], kind="stable")]] = np.sort(many)[::-1][ranks]
    return amounts


def _with_every_column(listed: pd.DataFrame, cap: float) -> pd.DataFrame:
    claims = listed[
        listed.columns.intersection(["row", "amount", "date", "paid", "outstanding"])
    ].copy()
    claims["year"] = listed["year"].astype(float)
    claims["censored"] = listed.get("censored", False) | (listed["amount"] == cap)
    claims["limit"] = np.minimum(listed.get("limit", np.inf), cap)
    under_limit = ~claims["censored"] & (claims["amount"] < claims["limit"])
    claims["may reopen"] = under_limit & claims["year"].notna()
    claims["may move"] = listed.get("open", True) & claims["may reopen"]
    return claims
