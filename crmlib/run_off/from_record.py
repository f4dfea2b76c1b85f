"""Outcomes for a listing's open and late claims, from what its earlier claims did."""

import numpy as np
import pandas as pd

from crmlib.randomness import Random
from crmlib.run_off.changes import inflation_beyond
from crmlib.run_off.triangles import UNREPORTED, Record


class FromRecord:
    """Draws from what the listing's earlier claims did."""

    def __init__(self, claims: pd.DataFrame, record: Record, index: pd.Series) -> None:
        self.record, self.index = record, index
        ages = record.ages(claims)
        self.listed = np.bincount(ages[ages >= 0].astype(int), minlength=record.oldest_age + 1)
        self.since = int(np.sum(ages < 0))  # claims that happened after the last year end
        self.moving = claims.loc[claims["moving"], ["row", "year", "amount", "limit"]]
        self.ages = ages[claims["moving"].to_numpy()].astype(int)
        self.is_open = claims["may move"][claims["moving"]].to_numpy(bool)
        limits = claims.set_index("row")["limit"]
        self.late = record.late_claims.assign(
            year=record.late_claims["year"].astype(float),
            limit=record.late_claims["row"].map(limits).fillna(limits.max()),
        )
        self.inflation = inflation_beyond(index, self.late)
        self.last_year = claims["year"].max()
        self.last_day = record.as_at
        if "date" in claims and record.as_at - claims["date"].max() > record.quiet_spell:
            self.last_day = claims["date"].max()  # the listing's period ended before it was valued

    def draw(self, rng: Random, times: int = 1) -> tuple[pd.DataFrame, float]:
        """The open and late claims at their ends, and their cost beyond the record.

        Each has its amount `now`, and whether it `was_open` or is late. Many `times` over, they
        stand for the average draw, so the earlier claims weigh the same.
        """
        each = np.tile(np.arange(len(self.ages)), times)
        # A claim that is part of the way through a year has that chance of having made its move.
        ages = np.maximum(self.ages[each] + (rng.random(len(each)) < self.record.elapsed), 0)
        late = self._late_claims(rng, times)
        outcome = pd.concat([self.moving.iloc[each], late[self.moving.columns]], ignore_index=True)
        outcome["now"] = outcome["amount"] * (outcome["row"] != UNREPORTED)
        if (moves := self.record.moves) is None:
            return outcome.assign(was_open=True), 0.0
        is_open = np.append(self.is_open[each], late["open"].to_numpy(bool))
        amounts, ages = outcome["amount"].to_numpy(), np.append(ages, late["age"])
        amounts, tail = moves.run_off(amounts, ages, rng, times == 1, is_open)
        return outcome.assign(
            amount=amounts, was_open=is_open | (outcome["row"] == UNREPORTED)
        ), tail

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
        prices *= (1 + self.inflation) ** (late["year"] - late["lender's year"]).to_numpy()
        return late.assign(amount=late["amount"] * prices, row=UNREPORTED)

    def _copies(self, ages_now: np.ndarray, ages: np.ndarray, lenders: np.ndarray) -> pd.DataFrame:
        late = self.late.iloc[lenders]
        later_by = self.record.year_end.year - ages_now - late["origin"]
        lenders_year = late["year"].clip(self.index.index[0], self.index.index[-1])
        return late.assign(
            age=ages, year=late["year"] + later_by, **{"lender's year": lenders_year}
        )
