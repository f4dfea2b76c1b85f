"""A figure with its interval, from the figure's value in each drawn model."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

COVERAGE = 0.9


class IntervalEstimate(NamedTuple):
    """A figure and the ends of its interval. What cannot be had is NaN."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan


def with_interval(value: float, draws: ArrayLike) -> IntervalEstimate:
    """A figure with the 90% percentile interval of its draws, widened if need be to hold it.

    Of n draws, the ends are the k-th smallest and largest, with k = (n + 1) / 20. They are order
    statistics, as some draws may be infinite.

    Parameters
    ----------
    value : float
        The figure, such as `model.price(layer).expected_loss`.
    draws : array_like
        The same figure in each drawn model: `model.draws.price(layer).expected_loss`.

    Returns
    -------
    IntervalEstimate
        `value`, `low` and `high`.

    Examples
    --------
    >>> with_interval(50, range(1, 100))
    IntervalEstimate(value=50.0, low=5.0, high=95.0)
    """
    known = np.sort(np.asarray(draws, dtype=float).ravel())
    known = known[~np.isnan(known)]
    if not len(known) or np.isnan(value):
        return IntervalEstimate(float(value))
    k = max(int((len(known) + 1) * (1 - COVERAGE) / 2 + 1e-9), 1)
    ends = min(known[k - 1], value), max(known[-k], value)
    return IntervalEstimate(float(value), *map(float, ends))
