"""How many claims arose on how much exposure."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crmlib.forecasting.sample import Sample

FEWEST_YEARS = 4  # to estimate a trend, or a dispersion that no test has shown
FEWEST_TO_DRIFT = 3  # years, for a level to be followed


@dataclass(frozen=True)
class Experience:
    """Claims and exposure. Both tables have the columns `claims`, `exposure` and `threshold`."""

    counts: pd.DataFrame  # what the frequency is fitted to: a row per year, or one in all
    listing: pd.DataFrame  # what the listing stands for: a row per year, or one in all
    next_exposure: float
    for_year: int | None
    by_year: bool  # whether `listing` is
    policy_fits: pd.DataFrame | None = None
    policy_dispersion: float = 1.0  # variance over mean of the total, from mixed policies
    policy_p: float = math.nan

    def sums(self, values: np.ndarray, claims: pd.DataFrame) -> pd.Series:
        """The sum of `values`, one for each of the `claims`, in each row of `listing`."""
        key = claims["year"].to_numpy() if self.by_year else np.zeros(len(values))
        return pd.Series(values).groupby(key).sum().reindex(self.listing.index, fill_value=0.0)

    def before(self, year: int, claims: Sample) -> "Experience":
        """As it stood when `year` was to be forecast. `claims` are those of the earlier years."""
        table = self.listing if self.policy_fits is not None else self.counts
        past, lowest = table[table.index < year], claims.threshold.min()
        if lowest > past["threshold"].min():  # the smallest claims have dropped out
            kept = pd.Series(claims.weight).groupby(claims.year).sum().reindex(past.index)
            kept = kept.fillna(0) * past["exposure"] / self.listing["exposure"][past.index]
            past = past.assign(claims=kept, threshold=past["threshold"].clip(lowest))
        exposure = self.listing["exposure"][year]
        thresholds = self.listing[self.listing.index <= year]
        return replace(self, counts=past, listing=thresholds, next_exposure=exposure, for_year=year)


def one_row(claims: float, exposure: float, threshold: float) -> pd.DataFrame:
    """The experience of a period that is not divided into years."""
    return pd.DataFrame({"claims": [claims], "exposure": [exposure], "threshold": [threshold]})


def seen_exposure(table: pd.DataFrame, size: Any) -> np.ndarray:
    """Exposure times the share of claims that were large enough to be listed."""
    return table["exposure"].to_numpy() * size.sf(table["threshold"].to_numpy() * (1 - 1e-12))
