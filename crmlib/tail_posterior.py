"""Bayesian peaks over threshold: every generalised Pareto tail, weighed by how well it fits.

The shape has a weak prior, and the log of the scale a flat one. A shape of 0 is an exponential
tail, 0.5 has no variance, and 1 has no mean. Claims that look light leave room for a heavy tail,
as far as so few of them cannot rule it out.
"""

from dataclasses import dataclass

import numpy as np

from crmlib._numerics.samples import Claims
from crmlib.arrays import Array
from crmlib.families import find_family
from crmlib.severity import SeverityFit

PRIOR_SHAPE, PRIOR_STD = 0.4, 0.22  # of the shape's normal prior
SHAPES = (-0.4, 1.5)  # where that prior is cut off
_CELLS, _MOST_AMOUNTS = 30, 150


@dataclass(frozen=True, eq=False)
class TailPosterior:
    """The `chance` of each cell of a grid, with a row for each shape and a column for each spread.

    The spread is log(scale * (1 + shape)), whose error is independent of the shape's.
    """

    start: float
    claims: Claims
    shapes: Array
    spreads: Array
    chance: Array
    prior_std: float

    def shape_quantile(self, p: Array | float) -> Array:
        return _quantile(self.shapes, self.chance.sum(axis=1), p)

    def at_chances(self, shape_p: Array, scale_p: Array) -> tuple[Array, Array]:
        """Quantiles of the shape, and of the scale that goes with each shape."""
        shapes = self.shape_quantile(shape_p)
        rows, spreads = np.abs(self.shapes - shapes[:, None]).argmin(axis=1), np.empty(len(shapes))
        for row in np.unique(rows):
            spreads[rows == row] = _quantile(self.spreads, self.chance[row], scale_p[rows == row])
        return shapes, np.exp(spreads) / (1 + shapes)

    def central(self) -> SeverityFit:
        """The tail at the median shape, and at the median scale for that shape."""
        (shape,), (scale,) = self.at_chances(np.array([0.5]), np.array([0.5]))
        params = {"shape": float(shape), "scale": float(scale)}
        curve = find_family("gpd").member(params.values(), self.start)
        errors, n = dict.fromkeys(params, np.nan), self.claims.amounts.size
        loglik = curve.loglik(self.claims)
        return SeverityFit("gpd", "bayes", params, errors, loglik, n, 2, (), self.claims, curve)


def tail_posterior(
    amounts: Array, start: float, truncation: Array, censored: Array, prior_std: float = PRIOR_STD
) -> TailPosterior:
    """The posterior of the tail from `start`, given the claims above it.

    The grid closes in on the cells that have any chance, so that it is fine enough for any book.
    """
    claims = Claims(amounts, np.maximum(truncation, start), censored)
    excesses = amounts - start
    ended, capped = _grouped(excesses[~censored]), _grouped(excesses[censored])
    entered = np.unique(claims.truncation - start, return_counts=True)
    ends = np.array([SHAPES, np.log(np.median(excesses)) + np.array([-5.0, 7.0])])
    while True:
        edges = np.linspace(ends[:, 0], ends[:, 1], _CELLS + 1).T
        shapes, spreads = (edges[:, 1:] + edges[:, :-1]) / 2
        logs = _loglik(shapes[:, None], spreads, ended, capped, entered)
        logs -= ((shapes[:, None] - PRIOR_SHAPE) / prior_std) ** 2 / 2
        likely = logs > logs.max() - 9
        rows, columns = np.flatnonzero(likely.any(axis=1)), np.flatnonzero(likely.any(axis=0))
        if min(len(rows), len(columns)) > _CELLS / 2 or np.ptp(ends[1]) < 1e-6:
            break
        for axis, kept in enumerate((rows, columns)):
            ends[axis] = edges[axis, [max(kept[0] - 1, 0), min(kept[-1] + 2, _CELLS)]]
        if np.allclose(ends, edges[:, [0, -1]], rtol=0, atol=1e-12):
            break
    chance = np.exp(logs - logs.max())
    return TailPosterior(start, claims, shapes, spreads, chance / chance.sum(), prior_std)


def hazard(excess: Array, shape: Array, scale: Array) -> Array:
    """The generalised Pareto's cumulative hazard, -log S, for arrays of shapes that are not 0."""
    with np.errstate(divide="ignore"):
        return np.log1p(np.maximum(shape * excess / scale, -1)) / shape


_Grouped = tuple[Array, Array]  # excesses, and how many claims have each


def _loglik(
    shape: Array, spread: Array, ended: _Grouped, capped: _Grouped, entered: _Grouped
) -> Array:
    """A claim counts as f(x) / S(t), or S(x) / S(t) if capped, and f = S ** (1 + shape) / scale."""
    scale = np.exp(spread) / (1 + shape)

    def total(excesses: Array, counts: Array) -> Array:
        return hazard(excesses, shape[..., None], scale[..., None]) @ counts

    with np.errstate(invalid="ignore"):
        loglik = total(*entered) - (1 + shape) * total(*ended) - total(*capped)
    return np.nan_to_num(loglik, nan=-np.inf, neginf=-np.inf) - ended[1].sum() * np.log(scale)


def _grouped(excesses: Array) -> _Grouped:
    """Many claims stand on the means of narrow bands. The largest few stay as they are."""
    if not len(excesses):
        return excesses, excesses
    rank = np.arange(len(excesses))
    band = np.log1p(rank / 25) * 25 if len(rank) > _MOST_AMOUNTS else rank
    counts = np.bincount(band.astype(int))
    return np.bincount(band.astype(int), np.sort(excesses)[::-1]) / counts, counts


def _quantile(centres: Array, chances: Array, p: Array | float) -> Array:
    """Of a distribution that is level within each cell."""
    half = (centres[1] - centres[0]) / 2
    edges = np.append(centres - half, centres[-1] + half)
    return np.interp(p, np.append(0.0, chances.cumsum()) / chances.sum(), edges)
