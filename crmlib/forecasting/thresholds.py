"""Reporting thresholds: as they appear in the amounts, and the lowest usable one."""

import math
from typing import Any

import numpy as np
import pandas as pd

_FEWEST_LINKS = 5
_ENOUGH_IN_A_YEAR = 15  # for its smallest claim to show its threshold


def apparent_threshold(amounts: np.ndarray, clear: float = 0.32) -> float:
    """The round number that a listing seems to be cut off at, or 0 if it thins out naturally.

    On a log scale, the lowest tenth of ground-up claims takes up half of the way to the median,
    or more. Above a threshold it takes up about a sixth.
    """
    smallest, near, tenth, median = np.quantile(amounts, [0, 0.02, 0.1, 0.5])
    clear = clear if len(amounts) >= 100 else 0.2
    if len(amounts) < 30 or math.log(tenth / smallest) >= clear * math.log(median / smallest):
        return 0.0
    for digits in (1, 2, 3):
        step = 10.0 ** (math.floor(math.log10(smallest)) + 1 - digits)
        rounded = float(f"{math.floor(smallest / step + 1e-9) * step:.3g}")
        if 0 <= smallest - rounded <= near - smallest:
            return rounded
    return float(smallest)


def moving_thresholds(claims: pd.DataFrame, years: pd.Index) -> pd.Series | None:
    """Each year's apparent threshold, if they differ by more than chance. Otherwise None.

    Under one threshold, the n claims of a year all miss the lowest share p of the listing with a
    chance of (1 - p) ** n. Rising prices would give that too, so the years must also start
    abruptly.
    """
    dated = claims[claims["year"].notna()]
    by_year = dated.groupby("year")["listed"].agg(["min", "size"])
    solid = by_year[by_year["size"] >= _ENOUGH_IN_A_YEAR]
    if len(solid) < 2 or solid["min"].max() < 1.1 * solid["min"].min():
        return None
    ratios = (dated["listed"] / dated["year"].map(solid["min"])).dropna().to_numpy()
    if not apparent_threshold(ratios, clear=0.27):
        return None
    missed = np.searchsorted(np.sort(dated["listed"]), solid["min"]) / len(dated)
    if np.min(solid["size"] * np.log1p(-missed)) > math.log(1e-3 / len(solid)):
        return None
    nearest = solid["min"].reindex(years.astype(float), method="nearest")
    return pd.Series(np.fmin(nearest, by_year["min"].reindex(nearest.index)).to_numpy(), years)


def is_clear_move(moving: pd.Series, claims: pd.DataFrame, however_small: bool = True) -> bool:
    """Whether the thresholds move by half, or by less in years with enough claims to tell."""
    is_precise = however_small and claims["year"].value_counts().median() >= 50
    return bool(moving.max() >= 1.5 * moving.min() or is_precise)


def lowest_reliable_threshold(amount: np.ndarray, own: np.ndarray, weight: Any = 1) -> float:
    """The lowest threshold from which enough claims link each threshold to the next one up.

    How many claims lie between two thresholds is known only from the years with the lower one.
    """
    steps = np.sort(pd.unique(own))
    for step in steps[:0:-1]:
        if np.sum(weight * ((own < step) & (amount >= step))) < _FEWEST_LINKS:
            return float(step)
    return float(steps[0])
