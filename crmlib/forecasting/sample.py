"""Claim sizes in a form that is quick to resample, however many there are."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from crmlib.forecasting.thresholds import lowest_reliable_threshold
from crmlib.randomness import Random
from crmlib.tails import kaplan_meier

_BINS = 1000


@dataclass(frozen=True)
class Sample:
    """Distinct claims in order of amount, each with the `weight` of how often it occurs.

    In a large book, claims in one narrow bin share its mean amount; `top` is the bin's largest.
    """

    amount: np.ndarray
    threshold: np.ndarray
    censored: np.ndarray
    weight: np.ndarray
    top: np.ndarray
    year: np.ndarray  # 0 for a claim with no date

    @classmethod
    def of(cls, claims: pd.DataFrame, exact_above: float) -> "Sample":
        amount = claims["amount"].to_numpy()
        body = amount[amount <= exact_above]
        key = amount
        if len(body) > 3 * _BINS:
            even = np.quantile(body[:: len(body) // 100_000 + 1], np.linspace(0, 1, _BINS // 2))
            steps = np.nextafter(claims["threshold"].unique(), 0)
            wide = np.geomspace(body.min(), exact_above, _BINS // 2)
            edges = np.unique(np.concatenate([even, steps, wide, [exact_above]]))
            key = np.where(
                amount > exact_above, amount, edges.take(edges.searchsorted(amount), mode="clip")
            )
        bins = claims["amount"].groupby(key).agg(["mean", "min", "max"])
        cells = claims.groupby([key, "threshold", "censored", claims["year"].fillna(0)]).size()
        own = bins.loc[cells.index.get_level_values(0)]
        return cls(
            own["mean"].clip(own["min"], own["max"]).to_numpy(),
            cells.index.get_level_values(1).to_numpy(float),
            cells.index.get_level_values(2).to_numpy(bool),
            cells.to_numpy(),
            own["max"].to_numpy(),
            cells.index.get_level_values(3).to_numpy(int),
        )

    def __len__(self) -> int:
        return int(self.weight.sum())

    @property
    def binned(self) -> bool:
        return bool((self.top > self.amount).any())

    def __getitem__(self, rows: np.ndarray) -> "Sample":
        return Sample(**{name: column[rows] for name, column in vars(self).items()})

    def before(self, year: int) -> "Sample":
        """The claims of earlier years, from the lowest threshold that they can be linked to."""
        past = self[(self.year > 0) & (self.year < year)]
        if not len(past):
            return past
        lowest = lowest_reliable_threshold(past.amount, past.threshold, past.weight)
        return replace(past, threshold=past.threshold.clip(lowest))[past.amount >= lowest]

    def resample(self, rng: Random, size: int | None = None) -> "Sample":
        """Draw claims with replacement, each with its threshold and censoring."""
        return replace(self, weight=rng.multinomial(size or len(self), self.weight / len(self)))

    def claims(self) -> dict[str, Any]:
        """The claims one by one, as the arguments of `fit_severity`."""
        columns = self.amount, self.threshold, self.censored
        return as_arguments(*(column.repeat(self.weight) for column in columns))

    def survival(self) -> tuple[np.ndarray, np.ndarray]:
        """Amounts, and the Kaplan-Meier estimate of the chance of exceeding each."""
        survival = kaplan_meier(self.amount, self.threshold, self.censored, self.weight)
        return survival.index.to_numpy(copy=True), survival.to_numpy(copy=True)


def as_arguments(amount: np.ndarray, threshold: np.ndarray, censored: np.ndarray) -> dict[str, Any]:
    """The arguments of `fit_severity`, in the form that it is quickest with."""
    common = len(threshold) > 0 and threshold.min() == threshold.max()
    return {
        "amounts": amount,
        "truncation": float(threshold[0]) if common else threshold,
        "censored": censored if censored.any() else None,
    }
