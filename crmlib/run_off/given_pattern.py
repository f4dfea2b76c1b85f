"""Development by a pattern that the user gives: the share of a year's cost known at each age."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crmlib.randomness import Random
from crmlib.run_off.triangles import UNREPORTED, Record

# Of the growth that a pattern asks for, open claims take no more than this many times their share.
# In an old year with one small claim open, the rest must be claims not yet reported.
_MOST_GROWTH = 2.0


class Pattern(NamedTuple):
    """The shares of a year's cost, and of its number of claims, that are known at each age."""

    amounts: tuple[float, ...]
    counts: tuple[float, ...] | None
    spread: float  # the standard deviation of the log of an open claim's outcome
    year_start: str
    as_at: pd.Timestamp | None


class GivenPattern:
    """Each year's expected ultimate is its reported cost over the pattern's share at its age.

    Unreported claims are copies of listed ones. They and the open claims are scaled to reach that
    ultimate, and each open one is multiplied by a lognormal factor of mean 1 for its own outcome.
    """

    def __init__(
        self, claims: pd.DataFrame, record: Record | None, index: pd.Series, given: Pattern
    ) -> None:
        self.given, as_at, starts = given, given.as_at, given.year_start
        self.as_at_assumed = as_at is None and record is None
        self.as_at = as_at or (record.as_at if record else _end_of_the_listing(claims, starts))
        self.index, self.dated = index, claims[claims["year"].notna()]
        years = self.dated.groupby("year")["amount"].agg(claims="size", reported="sum")
        days = self.as_at.day_of_year - pd.Timestamp(f"{self.as_at.year}-{starts}").day_of_year + 1
        ages = self.as_at.year + days / 365 - years.index.to_numpy()
        years["share"] = _at_ages(given.amounts, ages)
        count_shares = given.counts or (_count_shares(record) if record else ())
        self.has_counts = bool(len(count_shares))
        years["late"] = years["claims"] * (1 / _at_ages(count_shares, ages).clip(max=1) - 1)

        share = claims["year"].map(years["share"])
        has_status = not claims["may move"][claims["year"].notna() & ~claims["censored"]].all()
        self.moving = claims["may move"] & (has_status | (share != 1))
        self.open = claims.loc[self.moving, ["row", "year", "amount", "limit"]]
        # With no status, some of the claims that are moved are really closed.
        unsettled = 1.0 if has_status else np.sqrt(abs(1 - share[self.moving]).clip(upper=1))
        self.spread = given.spread * np.asarray(unsettled)
        self.years = self._shared_out(years)

    def _shared_out(self, years: pd.DataFrame) -> pd.DataFrame:
        """Each year's `growth` of its open and late claims, and the number that are `late`."""
        average = (self.dated["amount"] * self.dated["year"].map(self.index)).mean()
        average = average / self.index[years.index]
        still_open = self.open.groupby("year")["amount"].sum().reindex(years.index, fill_value=0)
        needed = years["reported"] / years["share"] - (years["reported"] - still_open)
        growth = needed / (still_open + years["late"] * average)
        growth = growth.fillna(1).clip(0.01, _MOST_GROWTH / years["share"].clip(upper=1))
        growth = growth.where(still_open + years["late"] > 0, 1)
        late = ((needed / growth - still_open) / average).clip(lower=0)
        return years.assign(growth=growth, late=late)

    def draw(self, rng: Random, times: int = 1) -> tuple[pd.DataFrame, float]:
        """The open and late claims at their ends, so many `times` over, and no tail."""
        own = np.exp(
            self.spread * rng.standard_normal((times, len(self.open))) - self.spread**2 / 2
        )
        moved = self.open.iloc[np.tile(np.arange(len(self.open)), times)]
        years = self.years.index.repeat(rng.poisson(times * self.years["late"])).to_numpy()
        copied = self.dated.iloc[rng.randint(len(self.dated), size=len(years))]
        prices = self.index[copied["year"]].to_numpy() / self.index[years].to_numpy()
        late = copied[self.open.columns].assign(row=UNREPORTED, year=years)
        late["amount"] *= prices
        outcome = pd.concat([moved.assign(amount=moved["amount"] * own.ravel()), late])
        growth = outcome["year"].map(self.years["growth"])
        return outcome.assign(amount=outcome["amount"] * growth).reset_index(drop=True), 0.0


def _at_ages(shares: tuple[float, ...], ages: np.ndarray) -> np.ndarray:
    """The shares are at 1, 2, ... years from a year's start. A year later, all is known."""
    return np.interp(ages.round(2), np.arange(1, len(shares) + 2), [*shares, 1.0])


def _count_shares(record: Record) -> tuple[float, ...]:
    """The chain ladder's share of the claims that is listed at each age."""
    arrivals = record.arrivals
    factors = np.where(arrivals.listed > 0, arrivals.kept / np.maximum(arrivals.listed, 1), 1)
    return tuple(1 / np.cumprod(factors[::-1].clip(1))[::-1])


def _end_of_the_listing(claims: pd.DataFrame, year_start: str) -> pd.Timestamp:
    year_end = pd.Timestamp(f"{claims['year'].max() + 1:.0f}-{year_start}") - pd.Timedelta(days=1)
    if "date" not in claims or claims["date"].dt.month.nunique() < 6:
        return year_end
    return min(claims["date"].max() + pd.offsets.QuarterEnd(0), year_end)
