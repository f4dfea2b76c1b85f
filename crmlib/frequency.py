"""Claim frequency: distributions of the number of claims, and fitting them to counts."""

import warnings
from dataclasses import replace
from functools import cached_property
from math import nan, sqrt
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from crmlib._numerics import count_estimates
from crmlib._numerics.count_estimates import CountSample, count_loglik, row_count
from crmlib._numerics.counts import Count, PanjerCount, panjer_in_scipy
from crmlib._numerics.frozen import arguments_of, shapes_of
from crmlib._numerics.generic import is_scipys_own
from crmlib._numerics.random_variables import as_frozen
from crmlib._numerics.samples import Estimate
from crmlib._numerics.tabulated_count import tabulate
from crmlib.arguments import as_number, check_choice
from crmlib.arrays import Array, Distribution, as_column, check_order, refuse
from crmlib.errors import FitError, InputError
from crmlib.fits import Fit, by_name
from crmlib.wording import listed

PARAMETERS = {"poisson": ("mean",), "negbin": ("size", "mean"), "binomial": ("trials", "prob")}


class FrequencyFit(Fit):
    """A fitted claim count distribution. `Fit` has its estimates."""

    @cached_property
    def dist(self) -> Distribution:
        """The count for one unit of exposure, as a frozen SciPy distribution."""
        family, arguments = self.for_exposure(1)
        return family(*arguments)

    def for_exposure(self, exposure: Any) -> tuple[Any, tuple]:
        """SciPy's family for the count of rows with these exposures, and its arguments."""
        return row_count(self.family, list(self.params.values()), exposure)


def fit_frequency(
    counts: ArrayLike,
    family: str,
    method: str = "mle",
    exposure: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> FrequencyFit:
    """Fit a distribution to claim counts: from policies, a frequency table or years.

    Parameters
    ----------
    counts : array_like
        The number of claims in each row. Years without a claim need a 0: see `yearly_counts`.
    family : {"poisson", "negbin", "binomial"}
        The negative binomial allows more variance than the Poisson, and the binomial less.
    method : {"mle", "moments"}
        Maximum likelihood, or the mean and the n - 1 variance.
    exposure : array_like, optional
        A row's mean is proportional to it. The negative binomial has the same size in every row.
        For the binomial it is the row's number of trials, so `trials` is 1 per unit.
    weights : array_like, optional
        The number of policies behind each row of a frequency table.

    Returns
    -------
    FrequencyFit
        With `params`, `stderr`, `aic`, `plot`, and `dist` for one unit of exposure.

    Raises
    ------
    FitError
        If the estimate does not exist, as for a negative binomial without overdispersion.

    Examples
    --------
    >>> fit = fit_frequency([0, 1, 2, 3], "negbin", "moments", weights=[24773, 909, 65, 5])
    >>> round(fit.params["size"], 6)
    0.369005
    """
    check_choice("family", family, PARAMETERS)
    check_choice("method", method, ("mle", "moments"))
    check_order(counts=counts, exposure=exposure, weights=weights)
    k = as_column(counts, "counts", whole=True)
    e = as_column(1 if exposure is None else exposure, "exposure", k.size)
    w = as_column(1 if weights is None else weights, "weights", k.size, whole=True)
    refuse((e == 0) & (k > 0) & (w > 0), k, "counts must be zero where there is no exposure")
    if family == "binomial" and exposure is not None:
        refuse(e % 1 != 0, e, "A binomial's exposure must be whole numbers of trials")
        refuse(k > e, k, "A binomial's counts must not exceed its trials (the exposure)")
    used = (e > 0) & (w > 0)  # other rows have probability 1 under every model
    if not used.any():
        raise InputError("No row has both exposure and weight above zero.")
    sample = CountSample.grouped(k[used], e[used], w[used], exposure is not None)
    notes: tuple[str, ...] = ()
    if k.all() and (missing := _missing_years(counts)):
        notes = (
            f"The counts have no row for {listed(missing)}. Any of those years that was claim-free "
            "needs a 0, or the mean is too high. crmlib.yearly_counts(claims) lists every year.",
        )
        warnings.warn(notes[0], stacklevel=2)
    fit = fit_count_sample(sample, family, method)
    return replace(fit, notes=fit.notes + notes)


def _missing_years(counts: Any) -> list[int]:
    """Grouping a listing by year leaves out the years that had no claim."""
    if not isinstance(counts, pd.Series) or counts.index.nlevels > 1:
        return []
    labels = counts.index
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        labels = labels.year
    years = pd.to_numeric(labels, errors="coerce").to_numpy(float, na_value=nan)
    if not np.all((years % 1 == 0) & (years >= 1900) & (years <= 2100)):
        return []
    return sorted(set(range(int(years.min()), int(years.max()))) - set(years))


def fit_count_sample(sample: CountSample, family: str, method: str) -> FrequencyFit:
    """Fit to counts that have been checked already. The Poisson's mean is claims over exposure."""
    rate, exposure, estimated = sample.rate, sample.weights @ sample.exposure, 1
    if rate == 0:
        raise FitError("No fit exists: there are no claims, so the mean runs to 0.")
    if family == "poisson":
        best = Estimate((rate,), (sqrt(rate / exposure),), nan)
    elif family == "binomial" and sample.exposed:
        note = "The trials are the exposure, 1 per unit, and were not estimated."
        best = Estimate((1, rate), (0, sqrt(rate * (1 - rate) / exposure)), nan, (note,))
    elif sample.claims.size < 2:
        raise FitError(f"No {family} fit exists: the counts are all equal.", "Fit 'poisson'.")
    else:
        estimator = count_estimates.negbin if family == "negbin" else count_estimates.binomial
        best, estimated = estimator(sample, method), 2
    params, errors = (by_name(PARAMETERS[family], each) for each in (best.values, best.stderr))
    loglik, n = count_loglik(sample, family, best.values), int(sample.weights.sum())
    return FrequencyFit(family, method, params, errors, loglik, n, estimated, best.notes, sample)


def panjer_count(mean: float, contagion: float) -> Distribution:
    """The count of the (a, b, 0) class whose variance is mean + contagion * mean^2.

    That is the Poisson at a contagion of 0, the negative binomial of size 1 / contagion above 0,
    and the binomial with -1 / contagion trials below.

    >>> float(panjer_count(10, 0.5).var().round(6))
    60.0
    """
    family, arguments = panjer_in_scipy(mean, contagion)
    return family(*arguments)


class _MixedCount(stats.rv_discrete):
    """Negative binomials of these `means` and `sizes`, mixed by their `weights`."""

    means: Any
    sizes: Any
    weights: Any

    def _each(self, function: Any, k: Any) -> Any:
        chances = self.sizes / (self.sizes + self.means)
        return function(np.asarray(k)[..., None], self.sizes, chances) @ self.weights

    def _pmf(self, k: Any) -> Any:
        return self._each(stats.nbinom.pmf, k)

    def _cdf(self, k: Any) -> Any:
        return self._each(stats.nbinom.cdf, k)

    def _stats(self) -> tuple[Any, Any, None, None]:
        mean, squares = self.weights @ self.means, self.means**2 * (1 + 1 / self.sizes)
        return mean, mean + self.weights @ squares - mean**2, None, None


def mixed_count(means: Any, contagions: Any, weights: Any) -> Distribution:
    """A count that is Poisson or negative binomial in each of many weighted draws."""
    mixture = _MixedCount(a=0, name="mixture of counts")()
    vars(mixture.dist).update(means=means, sizes=1 / contagions.clip(1e-8), weights=weights)
    return mixture


class _ZeroModified(stats.rv_discrete):
    """P(0) = `zero`, and P(k) = `factor` times the chance of k under `count`, for k from 1."""

    count: Distribution
    zero: float
    factor: float

    def _pmf(self, k: Array) -> Array:
        return np.where(k == 0, self.zero, self.factor * self.count.pmf(k))

    def _sf(self, k: Array) -> Array:
        return self.factor * self.count.sf(k)

    def _cdf(self, k: Array) -> Array:
        return 1 - self._sf(k)

    def _ppf(self, q: Array) -> Array:
        larger = self.count.isf(np.minimum((1 - q) / (self.factor or 1), 1))
        return np.where(q <= self.zero, 0, np.maximum(larger, 1))

    def _munp(self, order: int) -> float:
        return self.factor * self.count.moment(order)


def zero_modified(frequency: Distribution, zero_probability: float) -> Distribution:
    """A count with another chance of no claims: the (a, b, 1) class.

    The other probabilities keep their ratios: P(k) = (1 - zero_probability) p(k) / (1 - p(0)).

    Parameters
    ----------
    frequency : distribution
        Any SciPy count.
    zero_probability : float
        The new chance of no claims.

    Returns
    -------
    distribution
        A frozen SciPy distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> count = zero_modified(stats.geom(0.5, loc=-1), 0.8)
    >>> count.pmf([0, 1, 2]).round(6).tolist()
    [0.8, 0.1, 0.05]
    """
    zero = as_number(zero_probability, "zero_probability", least=0, most=1)
    count = as_frozen(frequency)
    any_claim = float(as_count(count).at_least(1))
    if not any_claim:
        raise InputError("This count is always 0, so it has no other values to scale up.")
    low, high = count.support()
    low = 0 if zero else max(low, 1)
    modified = _ZeroModified(a=low, b=high, name=f"zero-modified {count.dist.name}")()
    vars(modified.dist).update(count=count, zero=zero, factor=(1 - zero) / any_claim)
    return modified


def zero_truncated(frequency: Distribution) -> Distribution:
    """A count, given that there is at least one claim: P(k) = p(k) / (1 - p(0)).

    Parameters
    ----------
    frequency : distribution
        Any SciPy count.

    Returns
    -------
    distribution
        A frozen SciPy distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> round(float(zero_truncated(stats.poisson(1)).mean()), 4)  # 1 / (1 - exp(-1))
    1.582
    """
    return zero_modified(frequency, 0)


def as_count(frequency: Distribution) -> Count:
    """Any SciPy count in the form that totals and prices work with."""
    if isinstance(frequency, Count):
        return frequency
    frozen = as_frozen(frequency)
    if not isinstance(getattr(frozen, "dist", None), stats.rv_discrete):
        name = getattr(getattr(frozen, "dist", None), "name", type(frozen).__name__)
        raise InputError(
            "A frequency must be a frozen SciPy distribution on whole numbers, such as "
            f"stats.poisson(100) or a fit's .dist; got {name}."
        )
    given, name = arguments_of(frozen), frozen.dist.name
    if is_scipys_own(frozen.dist) and given["loc"] == 0:  # these three need no table
        n, p = given.get("n", 0.0), given.get("p", 0.0)
        if name == "poisson" and given["mu"] >= 0:
            return PanjerCount(given["mu"], 0.0)
        if name == "nbinom" and n > 0 and 0 < p <= 1:
            return PanjerCount(n * (1 - p) / p, 1 / n)
        if name == "binom" and n >= 0 and n == round(n) and 0 <= p <= 1:
            return PanjerCount(n * p, -1 / n if n else 0.0)
    return tabulate(frozen, shapes_of(frozen), given["loc"])
