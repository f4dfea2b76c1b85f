"""Claims development on a triangle: the chain ladder, with Mack's standard error."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from crmlib.arrays import Array
from crmlib.errors import InputError
from crmlib.triangle import as_triangle


@dataclass(frozen=True, eq=False, repr=False)
class ChainLadder:
    """What `chain_ladder` returns.

    Attributes
    ----------
    factors : ndarray
        The development factor from each age to the next.
    sigmas : ndarray
        Mack's σ for each of those steps.
    latest, ultimate : ndarray
        For each origin year, its last known amount and its forecast at the oldest age.
    reserves, stderrs : ndarray
        For each origin year, the difference between those two, and its standard error.
    reserve, stderr : float
        The same for all years together. The years share their factors, so the errors do not add
        as those of independent years would.
    completed : ndarray
        The triangle with its future filled in.
    """

    factors: Array
    sigmas: Array
    latest: Array
    completed: Array
    stderrs: Array
    stderr: float

    @property
    def ultimate(self) -> Array:
        return self.completed[:, -1]

    @property
    def reserves(self) -> Array:
        return self.ultimate - self.latest

    @property
    def reserve(self) -> float:
        return float(self.reserves.sum())

    def __repr__(self) -> str:
        return f"<chain ladder: reserve {self.reserve:,.6g}, standard error {self.stderr:,.6g}>"


def chain_ladder(triangle: Any, *, incremental: bool | None = None) -> ChainLadder:
    """The chain ladder, with the standard error of Mack (1993).

    With C(i, k) for origin year i at age k, and sums over the years known at both ages:

        f(k) = Σ C(i, k + 1) / Σ C(i, k)
        σ(k)² = Σ C(i, k) (C(i, k + 1) / C(i, k) - f(k))² / (years - 1)

    Each step ahead multiplies the squared error by f(k)², and adds σ(k)² C for chance and
    σ(k)² C² / Σ C(i, k) for the error in f(k). A step that only one year has made takes Mack's
    min(σ(k - 1)⁴ / σ(k - 2)², σ(k - 2)², σ(k - 1)²). Nothing is added beyond the oldest age.

    Parameters
    ----------
    triangle : DataFrame, array or list of lists
        Amounts or counts, with a row for each origin year and a column for each age. What is not
        known is NaN or None, or is left off the end of a list. A zero is a known zero: it counts
        in the factors, but not in σ. `crmlib.triangle.as_triangle` lists the other layouts that
        are understood.
    incremental : bool, optional
        True if each cell holds only its own period's movement, and False if the cells are
        cumulative. By default they are taken as cumulative, and refused if they do not look it.

    Returns
    -------
    ChainLadder
        With `.factors`, each year's `.ultimate`, and the total `.reserve` and its `.stderr`. The
        standard error is NaN if too few years have made a step that is needed.

    Raises
    ------
    InputError
        If the table is not laid out as a triangle, or has a negative cumulative amount, an empty
        row, or a step that no year has made. The message says how to put it right.

    Examples
    --------
    >>> ladder = chain_ladder([[100, 150, 165], [120, 190], [110]])
    >>> ladder.factors.round(3).tolist(), ladder.ultimate.round(1).tolist()
    ([1.545, 1.1], [165.0, 209.0, 187.0])
    >>> round(ladder.reserve, 1)
    96.0
    >>> round(chain_ladder([[100, 50, 15], [120, 70], [110]], incremental=True).reserve, 1)
    96.0
    """
    known = as_triangle(triangle, incremental)
    ages = known.shape[1] - 1 - np.isfinite(known)[:, ::-1].argmax(axis=1)
    factors, variances, volumes = _steps(known)
    completed = known.copy()
    chance, estimation = np.zeros(len(known)), np.zeros(len(known))
    shared_estimation = 0.0
    for k, (factor, variance, volume) in enumerate(zip(factors, variances, volumes, strict=True)):
        ahead = ages <= k
        if not ahead.any():
            continue
        amounts = completed[ahead, k]
        completed[ahead, k + 1] = factor * amounts
        chance[ahead] = factor**2 * chance[ahead] + variance * amounts
        estimation[ahead] = factor**2 * estimation[ahead] + variance * amounts**2 / volume
        shared_estimation = factor**2 * shared_estimation + variance * amounts.sum() ** 2 / volume
    return ChainLadder(
        factors=factors,
        sigmas=np.sqrt(variances),
        latest=known[np.arange(len(known)), ages],
        completed=completed,
        stderrs=np.sqrt(chance + estimation),
        stderr=float(np.sqrt(chance.sum() + shared_estimation)),
    )


def _steps(known: Array) -> tuple[Array, Array, Array]:
    """For each step from one age to the next: f, σ², and the sum that f was divided by."""
    factors, variances, volumes = np.full((3, known.shape[1] - 1), np.nan)
    for k in range(known.shape[1] - 1):
        both = np.isfinite(known[:, k]) & np.isfinite(known[:, k + 1])
        before, after = known[both, k], known[both, k + 1]
        if not before.sum():
            raise InputError(
                f"triangle has no year with an amount above zero in column {k + 1} and a known "
                f"one in column {k + 2}, so there is no factor between them. Drop or merge columns."
            )
        volumes[k] = before.sum()
        factors[k] = after.sum() / before.sum()
        before, after = before[before > 0], after[before > 0]
        if len(before) > 1:
            variances[k] = before @ (after / before - factors[k]) ** 2 / (len(before) - 1)
        elif k:
            older, old = variances[max(k - 2, 0)], variances[k - 1]
            variances[k] = min(old**2 / older, older, old) if older else 0.0
    return factors, variances, volumes
