"""The claim size families, and the samples they are fitted to.

Fitting and the bootstrap use these bare formulas: freezing a SciPy distribution takes longer than
most fits, and SciPy's log survival functions for the gamma and the Pareto underflow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special, stats

from crmlib.errors import InputError
from crmlib.models.fitted import check_order, column, refuse


@dataclass(frozen=True, eq=False)
class Claims:
    """Amounts, each with its reporting threshold and whether it is only a lower bound."""

    amounts: np.ndarray
    truncation: np.ndarray
    censored: np.ndarray

    @classmethod
    def checked(
        cls, amounts: ArrayLike, truncation: ArrayLike | None = 0, censored: ArrayLike | None = None
    ) -> "Claims":
        check_order(amounts=amounts, truncation=truncation, censored=censored)
        x = column(amounts, "amounts")
        refuse(x == 0, x, "amounts must be above zero")
        if not 1e-100 < x.max() < 1e100:
            raise InputError(f"The largest amount is {x.max():.3g}. Use another unit of money.")
        t = column(0 if truncation is None else truncation, "truncation", x.size)
        if t.any():  # indexing or converting can leave a claim a rounding error off its threshold
            x = np.where(np.abs(x - t) <= 1e-13 * t, t, x)
        refuse(x < t, x, "amounts must not be below their truncation point")
        if censored is None:
            return cls(x, t, np.zeros(x.size, bool))
        flags = column(censored, "censored", x.size)
        if ((flags != 0) & (flags != 1)).any():
            raise InputError(
                "censored must be True or False for each claim: amounts >= limits, say."
            )
        return cls(x, t, flags == 1)

    def __getitem__(self, rows: Any) -> "Claims":
        return Claims(self.amounts[rows], self.truncation[rows], self.censored[rows])

    @cached_property
    def exact(self) -> np.ndarray:
        """The amounts that are not censored."""
        return self.amounts[~self.censored] if self.censored.any() else self.amounts

    @cached_property
    def thresholds(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct truncation points, rising, and the number of claims with each."""
        if (self.truncation == self.truncation[0]).all():
            return self.truncation[:1], np.array([self.amounts.size])
        values, counts = np.unique(self.truncation, return_counts=True)
        return values, counts

    @property
    def lowest(self) -> float:
        return float(self.thresholds[0][0])


class Bands(NamedTuple):
    """Counts of claims between edges, of which there is one more than there are counts."""

    edges: np.ndarray
    counts: np.ndarray

    @property
    def lowest(self) -> float:
        return float(self.edges[0])


def gamma_logsf(z: np.ndarray, shape: float) -> np.ndarray:
    """Log survival function of the standard gamma, accurate in both tails."""
    cdf = special.gammainc(shape, z)
    result = np.log1p(-np.minimum(cdf, 0.999))
    upper = cdf > 0.999
    if upper.any():
        result[upper] = np.log(np.maximum(special.gammaincc(shape, z[upper]), 1e-300))
        far = result < -600
        if far.any():  # Legendre's continued fraction, where the function itself underflows
            fraction = z = np.minimum(z[far], 1e300)
            for k in range(12, 0, -1):
                fraction = z + 2 * k - 1 - shape - k * (k - shape) / fraction
            result[far] = shape * np.log(z) - z - special.gammaln(shape) - np.log(fraction)
    return result


def _gpd_logsf(y: np.ndarray, shape: float, scale: float) -> np.ndarray:
    return -np.log1p(np.maximum(shape * y / scale, -1)) / shape if shape else -y / scale


class Family(NamedTuple):
    names: tuple[str, str]
    freeze: Callable[..., Any]  # (*parameters) -> frozen SciPy distribution
    logsf: Callable[..., np.ndarray]  # (amounts, *parameters)
    inverse: Callable[..., np.ndarray]  # of logsf


FAMILIES = {
    "gamma": Family(
        ("shape", "scale"),
        lambda shape, scale: stats.gamma(shape, scale=scale),
        lambda x, shape, scale: gamma_logsf(x / scale, shape),
        lambda s, shape, scale: scale * special.gammainccinv(shape, np.exp(s)),
    ),
    "lognormal": Family(
        ("meanlog", "sdlog"),
        lambda meanlog, sdlog: stats.lognorm(sdlog, scale=np.exp(meanlog)),
        lambda x, meanlog, sdlog: special.log_ndtr((meanlog - np.log(x)) / sdlog),
        lambda s, meanlog, sdlog: np.exp(meanlog - sdlog * special.ndtri_exp(s)),
    ),
    "weibull": Family(
        ("shape", "scale"),
        lambda shape, scale: stats.weibull_min(shape, scale=scale),
        lambda x, shape, scale: -((x / scale) ** shape),
        lambda s, shape, scale: scale * (-s) ** (1 / shape),
    ),
    "lomax": Family(
        ("shape", "scale"),
        lambda shape, scale: stats.lomax(shape, scale=scale),
        lambda x, shape, scale: -shape * np.log1p(x / scale),
        lambda s, shape, scale: scale * np.expm1(-s / shape),
    ),
    "pareto": Family(
        ("shape", "min"),
        lambda shape, least: stats.pareto(shape, scale=least),
        lambda x, shape, least: -shape * np.log(np.maximum(x / least, 1)),
        lambda s, shape, least: least * np.exp(-s / shape),
    ),
    "gpd": Family(
        ("shape", "scale"),
        lambda shape, scale, loc=0.0: stats.genpareto(shape, loc=loc, scale=scale),
        _gpd_logsf,
        lambda s, shape, scale: -scale * s * special.exprel(-shape * s),
    ),
}


class Curve(NamedTuple):
    """A member of a family. Only the generalised Pareto starts at the `lowest` truncation point."""

    family: str
    values: Any
    lowest: float

    @property
    def _origin(self) -> float:
        return self.lowest if self.family == "gpd" else 0.0

    def freeze(self) -> Any:
        origin = [self._origin] if self._origin else []
        return FAMILIES[self.family].freeze(*self.values, *origin)

    def logsf(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(divide="ignore", over="ignore"):
            return FAMILIES[self.family].logsf(x - self._origin, *self.values)

    def inverse(self, logsf: np.ndarray) -> np.ndarray:
        return self._origin + FAMILIES[self.family].inverse(logsf, *self.values)

    def shares(self, edges: np.ndarray) -> np.ndarray:
        """The probability of each band, given that a claim is in one of them."""
        logsf = self.logsf(edges)
        logsf = np.maximum(logsf - logsf[0], -1e300)
        mass = -np.exp(logsf[:-1]) * np.expm1(np.diff(logsf))
        return mass / mass.sum()

    def loglik(self, claims: Claims) -> float:
        dist, (thresholds, counts) = self.freeze(), claims.thresholds
        capped = self.logsf(claims.amounts[claims.censored]).sum()
        return float(dist.logpdf(claims.exact).sum() + capped - counts @ self.logsf(thresholds))
