"""The collective risk model: the distribution of a year's total, S = X1 + ... + XN."""

from concurrent.futures import Executor
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from crmlib._numerics.compound_moments import CompoundSum
from crmlib._numerics.recoveries import Recoveries
from crmlib._numerics.refinement import Solver, check_accuracy
from crmlib._numerics.simulation import simulate_years
from crmlib.arguments import as_rtol, as_whole
from crmlib.arrays import Array, Distribution
from crmlib.frequency import as_count
from crmlib.losses import Loss, as_amounts, as_levels, plain
from crmlib.severity import as_severity


class Moments(NamedTuple):
    """A moment is inf where it is infinite, and nan where it is undefined."""

    mean: float
    variance: float
    skewness: float


def compound_moments(frequency: Distribution, severity: Distribution) -> Moments:
    """The mean, variance and skewness of a year's total claims.

    With f1, f2, f3 the factorial moments of the count and m1, m2, m3 the raw moments of a claim,
    E[S] = f1 m1 (Wald's identity), Var S = f1 m2 + (f2 - f1^2) m1^2, and the third central moment
    is f1 m3 + 3 (f2 - f1^2) m1 m2 + (f3 - 3 f1 f2 + 2 f1^3) m1^3.

    Parameters
    ----------
    frequency, severity : distribution
        The number of claims in a year and the size of each, as for `aggregate`.

    Returns
    -------
    Moments
        `mean`, `variance` and `skewness`.

    Examples
    --------
    >>> from scipy import stats
    >>> moments = compound_moments(stats.poisson(8), stats.expon(scale=10))
    >>> [round(float(each), 6) for each in moments]
    [80.0, 1600.0, 0.75]
    """
    model = CompoundSum(as_count(frequency), as_severity(severity))
    return Moments(model.mean, model.variance, model.skewness)


class AnnualLoss(Loss):
    """The distribution of a year's loss, from `aggregate` or `net_of_xl`.

    Its methods take a number or an array. A figure that misses its accuracy comes with an
    AccuracyWarning, and a useless one raises AccuracyError.

    Attributes
    ----------
    method : str
        How the figures are made, in a few words.
    rtol : float
        The relative accuracy that quantiles aim for. Other figures aim for ten times that.
    """

    def __init__(self, solver: Solver) -> None:
        self._solver = solver
        self.method, self.rtol = solver.method, solver.rtol

    def mean(self) -> float:
        """The expected loss: the pure premium."""
        return self._solver.model.mean

    def var(self) -> float:
        """The variance. For the value at risk, see `quantile`."""
        return self._solver.model.variance

    def sf(self, x: ArrayLike) -> Any:
        """The chance that the loss exceeds x."""
        return _shaped(self._solver.sf(as_amounts(x).ravel()), x)

    def quantile(self, p: ArrayLike) -> Any:
        """The value at risk, VaR: the least loss that is not exceeded with probability p."""
        levels = as_levels(p).ravel()
        values, errors = self._solver.quantile(levels)
        check_accuracy("quantile", levels, errors, np.abs(values), self.rtol)
        return _shaped(values, p)

    def quantile_error(self, p: ArrayLike) -> Any:
        """How far `quantile(p)` may be from the truth, in money."""
        return _shaped(self._solver.quantile(as_levels(p).ravel())[1], p)

    def stop_loss(self, d: ArrayLike) -> Any:
        """The stop-loss premium, E[(S - d)+]."""
        amounts, mean = as_amounts(d).ravel(), self.mean()
        if mean == np.inf:
            return _shaped(np.where(amounts < np.inf, np.inf, 0.0), d)
        least = np.full(len(amounts), 1e-3 * mean)  # smaller premiums are judged against this
        values, errors = self._solver.stop_loss(amounts, least)
        check_accuracy("stop-loss premium", amounts, errors, values + least, 10 * self.rtol)
        return _shaped(values, d)

    def tvar(self, p: ArrayLike) -> Any:
        """The tail value at risk, or expected shortfall: VaR + E[(S - VaR)+] / (1 - p)."""
        levels = as_levels(p).ravel()
        if self.mean() == np.inf:
            return _shaped(np.full(len(levels), np.inf), p)
        values, errors = self._solver.tvar(levels)
        check_accuracy("TVaR", levels, errors, values, 10 * self.rtol)
        return _shaped(values, p)

    def layer_moment(self, low: ArrayLike, width: ArrayLike, k: int = 1) -> Any:
        """E[min((S - low)+, width) ** k] for k of 1 or 2: a moment of `width` xs `low`."""

        def one(start: float, cover: float) -> float:
            return Recoveries(self._solver, start).moment(cover, k)

        with np.errstate(all="ignore"):
            return plain(np.vectorize(one, [float])(as_amounts(low), as_amounts(width)))


def _shaped(values: Array, like: ArrayLike) -> Any:
    return values.reshape(np.shape(like)) if np.ndim(like) else float(values[0])


def aggregate(frequency: Distribution, severity: Distribution, rtol: float = 1e-6) -> AnnualLoss:
    """The distribution of a year's total claims, by the fast Fourier transform.

    The transform of the total is the count's probability generating function, taken at the
    transform of one claim. Each figure is found on a grid that is refined until it is accurate.

    Parameters
    ----------
    frequency : distribution
        The number of claims in a year: any SciPy distribution on 0, 1, 2, ..., a fit's `dist`,
        or the result of `zero_truncated` or `zero_modified`.
    severity : distribution
        The size of each claim: any SciPy distribution that is never negative, a fit's `observed`,
        or the result of `above`, `limited`, `splice` or `policy_payment`.
    rtol : float
        Quantiles are refined until their error is under this share of their size. A looser one
        is faster.

    Returns
    -------
    AnnualLoss
        With `mean`, `std`, `cdf`, `sf`, `quantile`, `tvar`, `stop_loss` and `plot`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(aggregate(stats.poisson(100), stats.lognorm(2)).quantile(0.999), 1)
    5853.1
    """
    model = CompoundSum(as_count(frequency), as_severity(severity))
    return AnnualLoss(Solver(model, as_rtol(rtol)))


def simulate(
    frequency: Distribution,
    severity: Distribution,
    years: int,
    seed: int = 1,
    executor: Executor | None = None,
) -> Array:
    """Monte Carlo simulation of the total claims in each of many independent years.

    Parameters
    ----------
    frequency, severity : distribution
        The number of claims in a year and the size of each, as for `aggregate`.
    years : int
        How many years to simulate.
    seed : int
        The same seed gives the same totals, on any executor and with any number of workers.
    executor : concurrent.futures.Executor, optional
        By default, threads on this machine. For Dask, pass `client.get_executor()`.

    Returns
    -------
    numpy.ndarray
        One total for each year.

    Examples
    --------
    >>> from scipy import stats
    >>> totals = simulate(stats.poisson(8), stats.expon(scale=10), 100_000)
    >>> round(totals.mean())
    80
    """
    count, claim = as_count(frequency), as_severity(severity)
    return simulate_years(count, claim, as_whole(years, "years"), as_whole(seed, "seed"), executor)
