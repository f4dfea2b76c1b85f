"""The tail of a geometric sum of ladder heights, which is the chance of ruin.

The heights are put on a lattice that keeps their mean, so the error falls with the square of the
step, and Richardson's extrapolation removes most of it. The lattice is tilted by its own Lundberg
exponent, so a tiny chance keeps its relative accuracy.
"""

from typing import Any

import numpy as np
from scipy import fft, optimize, special

from crmlib.arrays import Array

_SPAN = 8  # surpluses within this factor of each other share a lattice
_SIZES = [2**power for power in range(10, 20)]
_AIM = 2e-5
_DAMPING = 6  # over the lattice. On one four times as long, exp(-24) of the sum wraps round


def ruin_by_fft(claim: Any, surpluses: Array, again: float) -> tuple[Array, float]:
    """The chances for positive surpluses, and their largest relative error.

    `again` is the chance that one ladder height is followed by another.
    """
    chances, errors = np.zeros(len(surpluses)), [0.0]
    left = np.ones(len(surpluses), bool)
    while left.any():
        group = left & (surpluses >= surpluses[left].max() / _SPAN)
        chances[group], error = _refined(claim, surpluses[group], again)
        left &= ~group
        errors.append(error)
    return chances, max(errors)


def _refined(claim: Any, surpluses: Array, again: float) -> tuple[Array, float]:
    """Halve the step until two extrapolations in a row change nothing that matters."""
    coarse, best, changes = None, np.full(len(surpluses), np.nan), [np.inf]
    for size in _SIZES:
        step = surpluses.max() / (size - 1)
        logs = _log_tail(_mean_tails(claim, step, size), again)
        fine = np.interp(surpluses / step - 0.5, np.arange(size), logs)
        if coarse is not None:
            before, best = best, fine + (fine - coarse) / 3
            matters = np.fmax(best, before) > -650  # anything less is nil to a float
            changes.append(np.nan_to_num(abs(best - before), nan=np.inf)[matters].max(initial=0))
            if max(changes[-2:]) < _AIM:
                break
        coarse = fine
    return np.exp(best).clip(max=again), float(changes[-1])


def _mean_tails(claim: Any, step: float, size: int) -> Array:
    """The chance that a ladder height is passed, averaged over each cell of the lattice."""
    edges, mean = step * np.arange(size + 1), claim.mean()
    # The first cells may hold nearly all the claims, so they get points of their own.
    close = np.geomspace(1e-4 * min(mean, step), 200 * step, 3000)
    points = np.union1d(edges, close)
    beyond = claim.in_bands([(points[-1], np.inf)]).mean()
    tails = np.cumsum(np.append(claim.areas(points), beyond)[::-1])[::-1] / mean
    areas = (tails[1:] + tails[:-1]) / 2 * np.diff(points)
    return np.add.reduceat(areas, np.searchsorted(points, edges[:-1])) / step


def _log_tail(tails: Array, again: float) -> Array:
    """The log chance that the sum passes each point, by its generating function q T / (1 - q P)."""
    size, places = len(tails), np.arange(len(tails))
    with np.errstate(divide="ignore"):
        log_tails = np.log(again * tails)
        log_masses = np.log(again * (-np.diff(tails, prepend=1)).clip(0))
    if not np.isfinite(log_masses[1:]).any():
        return np.full(size, -1e4)

    def excess(tilt: float) -> float:
        return special.logsumexp(np.append(log_masses + tilt * places, log_tails[-1] + tilt * size))

    most = 1e-9 + (-log_masses[1:] / places[1:]).min()  # at which one term alone reaches 1
    tilt = optimize.brentq(excess, 0, most, xtol=0.01 / size) - _DAMPING / size
    top, bottom = (fft.rfft(np.exp(x + tilt * places), 4 * size) for x in (log_tails, log_masses))
    tilted = fft.irfft(top / (1 - bottom))[:size]
    return np.log(tilted.clip(1e-300)) - tilt * places
