"""Copulas: which lines of business have their bad years together."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from crmlib.arrays import Array, as_array
from crmlib.errors import InputError
from crmlib.randomness import Random

_KINDS = "copula must be None, a correlation matrix, or one of statsmodels' copulas"


def draw_scores(copula: Any, lines: Sequence[Any], years: int, rng: Random) -> Array:
    """A row for each line and a column for each year. Only the order within a row has meaning."""
    if copula is None:
        return rng.random((len(lines), years))
    if not hasattr(copula, "k_dim"):
        return _normals(as_correlations(copula, lines), years, rng)
    if copula.k_dim != len(lines):
        raise InputError(
            f"The copula joins {copula.k_dim} lines, but there are {len(lines)}. Make it with "
            f"k_dim={len(lines)}, and any matrix with a row and a column for each line."
        )
    if hasattr(copula, "corr"):  # drawn here, so that a seed gives the same years on any machine
        scores = _normals(as_correlations(copula.corr, lines), years, rng)
        if np.isfinite(freedom := getattr(copula, "df", None) or np.inf):
            scores /= np.sqrt(rng.chisquare(freedom, years))
        return scores
    with np.errstate(all="ignore"):
        scores = _from_statsmodels(copula, years, rng)
    if not np.isfinite(scores).all() or len(np.unique(scores[0, :1000])) < 0.95 * min(years, 1000):
        raise InputError(
            "Years cannot be drawn from this copula: its parameter is missing, or too extreme. "
            "For lines that move as one, give a matrix of ones."
        )
    return scores


def as_correlations(matrix: Any, lines: Sequence[Any]) -> Array:
    """A checked correlation matrix, in the order of the lines. One number serves for each pair."""
    size = len(lines)
    if isinstance(matrix, pd.DataFrame) and not isinstance(matrix.columns, pd.RangeIndex):
        if not set(matrix.index) == set(matrix.columns) == set(lines):
            names = ", ".join(map(str, lines))
            raise InputError(
                f"The matrix's rows and columns must be labelled by the lines: {names}."
            )
        matrix = matrix.loc[list(lines), list(lines)]
    if isinstance(matrix, str | type):
        raise InputError(f"{_KINDS}, such as GumbelCopula(theta=1.5, k_dim={size}).")
    values = as_array(matrix, "copula")
    if values.ndim == 0:
        values = np.where(np.eye(size), 1, values)
    if values.shape != (size, size):
        raise InputError(f"A correlation matrix for {size} lines must be {size} by {size}.")
    if not (np.allclose(values.diagonal(), 1) and (abs(values) <= 1 + 1e-9).all()):
        raise InputError(
            "A correlation matrix has 1 on its diagonal, and numbers from -1 to 1 elsewhere. If "
            "these are covariances, divide them by the standard deviations."
        )
    if not np.allclose(values, values.T):
        raise InputError("A correlation matrix must be symmetric: fill in both of its halves.")
    if (least := np.linalg.eigvalsh(values)[0]) < -1e-9:
        raise InputError(
            f"No lines can have these correlations together: the matrix has a negative eigenvalue, "
            f"{least:.2g}. Weaken them, or see corr_nearest in statsmodels."
        )
    return values


def _normals(correlations: Array, years: int, rng: Random) -> Array:
    """By the symmetric square root, which is unique and exists even if some lines move as one."""
    values, vectors = np.linalg.eigh(correlations)
    root = (vectors * np.sqrt(np.where(values > 1e-10, values, 0))) @ vectors.T
    return root @ rng.standard_normal((len(root), years))


def _from_statsmodels(copula: Any, years: int, rng: Random) -> Array:
    try:
        return np.reshape(copula.rvs(years, (), rng), (years, -1)).T
    except (NotImplementedError, ValueError, TypeError) as error:
        if copula.k_dim != 2 or None in getattr(copula, "args", ()):
            raise InputError(f"statsmodels cannot draw years from this copula: {error}") from None
    # It has no sampler for extreme-value copulas or negative parameters, but it has their cdf.
    # Given the first line's u, the second's distribution is the slope of that in u.
    first, chance = rng.uniform(1e-8, 1 - 1e-8, (2, years))
    second, step = np.full(years, 0.5), 1e-4 * np.minimum(first, 1 - first)
    for half in 0.5 ** np.arange(2, 26):
        above, below = (copula.cdf(np.c_[first + side * step, second]) for side in (1, -1))
        slope = np.nan_to_num(above) - np.nan_to_num(below)
        second += np.where(slope < 2 * step * chance, half, -half)
    return np.array([first, second])
