"""Many possible ends of a listing: its open claims run off, and its late ones added."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import pandas as pd

from crmlib.intervals import IntervalEstimate, with_interval
from crmlib.period import Extent, treaty_year
from crmlib.randomness import Random, seeded
from crmlib.reinsurance import Layer
from crmlib.run_off.given_pattern import GivenPattern, Pattern
from crmlib.run_off.triangles import UNREPORTED, Record

MOST_DRAWS, _FEWEST_DRAWS = 100, 10
_MOST_OUTCOMES = 3_000_000
_IN_THE_LONG_RUN, _LONGEST_RUN = 800_000, 4000  # outcomes, and times over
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
        """Each year's claims and cost, as reported and as expected in the end."""
        reported = self.reported.groupby("year")["amount"].agg(["size", "sum"])
        settled = self.settled.groupby("year")["amount"].agg(["size", "sum"])
        drawn = pd.concat(self.draws).groupby("year")["amount"].agg(["size", "sum"])
        ultimate = settled.add(drawn / len(self.draws), fill_value=0)
        table = {
            "reported claims": reported["size"],
            "ultimate claims": ultimate["size"],
            "reported": reported["sum"],
            "ultimate": ultimate["sum"],
        }
        return pd.DataFrame(table).fillna(0).rename(index=int).rename_axis("year")


def up_to_the_valuation(extent: Extent, record: Record | None) -> Extent:
    """The last weeks before a valuation have no claims because none is known yet.

    They are covered all the same, and development supplies their claims.
    """
    if record is None:
        return extent
    year = treaty_year(record.as_at, extent.year_start)
    if (stretch := extent.dates_by_year.get(year)) is None:
        return extent
    if not pd.Timedelta(0) < record.as_at - pd.Timestamp(stretch.last) <= _quiet_spell(record):
        return extent
    longer = stretch._replace(last=str(record.as_at.date()))
    return replace(extent, dates_by_year=extent.dates_by_year | {year: longer})


def _quiet_spell(record: Record) -> pd.Timedelta:
    return record.shortest_wait + pd.Timedelta(days=31)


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
    pattern = None
    if given:
        pattern = GivenPattern(claims, record, index, given)
        claims["moving"] = pattern.moving
        draw: Draw = pattern.draw
    else:
        assert record
        claims["moving"] = claims["may move"] & (record.moves is not None)
        draw = _FromRecord(claims, record, index).draw
    draws: list[pd.DataFrame] = []
    tails = []
    while len(draws) < MOST_DRAWS:
        outcome, tail = draw(seeded([seed, _STREAM, len(draws)]), 1)
        draws.append(outcome)
        tails.append(tail)
        if len(draws) >= _FEWEST_DRAWS and len(draws) * len(outcome) > _MOST_OUTCOMES:
            break
    every, tail = pd.concat(draws, ignore_index=True), float(np.mean(tails))
    times = min(_IN_THE_LONG_RUN * len(draws) // max(len(every), 1), _LONGEST_RUN)
    if times > 2 * len(draws):
        long_run, tail = draw(seeded([seed, _STREAM, MOST_DRAWS]), times)
        every["amount"], tail = _spread_like(long_run, times / len(draws), every), tail / times
    ends = np.cumsum([0, *map(len, draws)])
    every = _within_limits(every)
    draws = [every.loc[first : last - 1] for first, last in pairwise(ends)]
    return Development(None if pattern else record, pattern, claims, draws, tail)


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
    claims = listed[listed.columns.intersection(["row", "amount", "date"])].copy()
    claims["year"] = listed["year"].astype(float)
    claims["censored"] = listed.get("censored", False) | (listed["amount"] == cap)
    claims["limit"] = np.minimum(listed.get("limit", np.inf), cap)
    under_limit = ~claims["censored"] & (claims["amount"] < claims["limit"])
    claims["may move"] = listed.get("open", True) & under_limit & claims["year"].notna()
    return claims


def _within_limits(outcome: pd.DataFrame) -> pd.DataFrame:
    """Without the claims that came to nothing, and with none above its policy limit."""
    outcome = outcome[outcome["amount"] > 0]
    amounts, limits = outcome["amount"], outcome["limit"]
    return outcome.assign(amount=np.minimum(amounts, limits), censored=amounts >= limits)


class _FromRecord:
    """Draws from what the listing's earlier claims did."""

    def __init__(self, claims: pd.DataFrame, record: Record, index: pd.Series) -> None:
        self.record, self.index = record, index
        ages = record.ages(claims)
        self.listed = np.bincount(ages[ages >= 0].astype(int), minlength=len(record.counts))
        self.since = int(np.sum(ages < 0))  # claims that happened after the last year end
        self.moving = claims.loc[claims["moving"], ["row", "year", "amount", "limit"]]
        self.ages = ages[claims["moving"].to_numpy()].astype(int)
        limits = claims.set_index("row")["limit"]
        self.late = record.late_claims.assign(
            year=record.late_claims["year"].astype(float),
            limit=record.late_claims["row"].map(limits).fillna(limits.max()),
        )
        self.last_year = claims["year"].max()
        self.last_day = record.as_at
        if "date" in claims and record.as_at - claims["date"].max() > _quiet_spell(record):
            self.last_day = claims["date"].max()  # the listing's period ended before it was valued

    def draw(self, rng: Random, times: int = 1) -> tuple[pd.DataFrame, float]:
        """The open and late claims at their ends, and their cost beyond the record.

        Many `times` over, they stand for the average draw, so the earlier claims weigh the same.
        """
        each = np.tile(np.arange(len(self.ages)), times)
        # A claim that is part of the way through a year has that chance of having made its move.
        ages = np.maximum(self.ages[each] + (rng.random(len(each)) < self.record.elapsed), 0)
        late = self._late_claims(rng, times)
        outcome = pd.concat([self.moving.iloc[each], late[self.moving.columns]], ignore_index=True)
        if (moves := self.record.moves) is None:
            return outcome, 0.0
        amounts = outcome["amount"].to_numpy(copy=True)
        is_open = np.append(np.ones(len(ages), bool), late["open"])
        ages = np.append(ages, late["age"])
        amounts[is_open], tail = moves.run_off(amounts[is_open], ages[is_open], rng, times == 1)
        return outcome.assign(amount=amounts), tail

    def _late_claims(self, rng: Random, times: int) -> pd.DataFrame:
        def arrivals(listed: np.ndarray, elapsed: float) -> pd.DataFrame:
            return self._copies(
                *self.record.arrivals.draw(times * listed, elapsed, rng, times == 1)
            )

        late = arrivals(self.listed, self.record.elapsed)
        if "date" in late:  # each copy happened on its lender's day of the year
            shift = (late["year"] - late["lender's year"]) * 365.25
            late = late[~(late["date"] + pd.to_timedelta(shift, "D") > self.last_day)]
        if self.since:  # younger than any year on record, so taken to be like the youngest
            young = arrivals(np.array([self.since]), 0.0)
            late = pd.concat([late, young.assign(year=self.last_year)])
        late = late[late["year"].isin(self.index.index[1:-1])]
        prices = self.index[late["lender's year"]].to_numpy() / self.index[late["year"]].to_numpy()
        return late.assign(amount=late["amount"] * prices, row=UNREPORTED)

    def _copies(self, ages_now: np.ndarray, ages: np.ndarray, lenders: np.ndarray) -> pd.DataFrame:
        late = self.late.iloc[lenders]
        later_by = self.record.year_end.year - ages_now - late["origin"]
        lenders_year = late["year"].clip(self.index.index[0], self.index.index[-1])
        return late.assign(
            age=ages, year=late["year"] + later_by, **{"lender's year": lenders_year}
        )
