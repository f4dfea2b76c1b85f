"""Claim severity: fitting a family of distributions to claim sizes, or to counts in bands."""

import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crmlib._numerics import least_squares
from crmlib._numerics.curves import Curve
from crmlib._numerics.frozen import read_distribution
from crmlib._numerics.line_search import NOT_CONVERGED
from crmlib._numerics.mixed import Severity
from crmlib._numerics.profiles import too_alike
from crmlib._numerics.samples import Bands, Claims, Estimate
from crmlib.arguments import as_number, check_choice
from crmlib.arrays import Array, Distribution, as_column, as_edges, check_order
from crmlib.errors import FitError, InputError
from crmlib.families import family_names, find_family
from crmlib.families.base import Family, Member
from crmlib.fits import Fit, by_name
from crmlib.labels import in_band_order

FamilyChoice = str | Family | type[Family]


@dataclass(frozen=True, repr=False, eq=False)
class SeverityFit(Fit):
    """A fitted claim size distribution. `Fit` has its estimates, and `curve` its bare formulas."""

    curve: Member

    @cached_property
    def dist(self) -> Distribution:
        """Ground-up claims, except that pareto and gpd start at the lowest truncation point."""
        return self.curve.freeze()

    @cached_property
    def observed(self) -> Distribution:
        """Claims above the lowest truncation point: the one to pair with observed counts."""
        return (
            self.dist if self.curve.low >= self.data.lowest else above(self.dist, self.data.lowest)
        )


def fit_severity(
    amounts: ArrayLike,
    family: FamilyChoice,
    method: str = "mle",
    truncation: ArrayLike | None = 0,
    censored: ArrayLike | None = None,
) -> SeverityFit:
    """Fit a family of distributions to claim amounts.

    In the likelihood, a claim x above its truncation point t counts as f(x) / S(t), or as
    S(x) / S(t) if it is censored.

    Parameters
    ----------
    amounts : array_like
        The claims, all above 0.
    family : str or Family
        The name of a file in `crmlib/families`, such as "gamma", "lognormal", "weibull", "lomax",
        "pareto", "gpd", "loglogistic", "burr", "invgamma" or "invgauss"; or a `Family` of your own.
    method : {"mle", "moments", "cvm"}
        Maximum likelihood, the mean and the n - 1 variance, or least Cramér-von Mises distance.
    truncation : float or array_like
        The reporting threshold, one for all or one for each claim. A claim may equal it.
    censored : array_like of bool, optional
        True for a claim that is only known to be at least its amount, as at a policy limit.

    Returns
    -------
    SeverityFit
        With `params`, `stderr`, `aic` and `plot`. `dist` describes ground-up claims, and
        `observed` those above the lowest truncation point.

    Raises
    ------
    FitError
        If the estimate does not exist. The message says why.

    Examples
    --------
    >>> fit = fit_severity([2, 4, 8], "pareto", truncation=1)
    >>> round(fit.params["shape"], 4), round(fit.stderr["shape"], 4)
    (0.7213, 0.4165)
    """
    found = find_family(family)
    check_choice("method", method, ("mle", "moments", "cvm"))
    claims = Claims.checked(amounts, truncation, censored)
    if method != "mle" and (claims.censored.any() or claims.thresholds[0].size > 1):
        raise InputError("Censored claims and differing truncation points need method='mle'.")
    if method == "moments" and claims.lowest and not (found.shifted or found.fixed(claims.lowest)):
        raise InputError(f"A truncated {found.name} needs method='mle' or 'cvm', not 'moments'.")
    return fit_size_sample(claims, found, method)


def fit_bands(edges: ArrayLike, counts: ArrayLike, family: FamilyChoice) -> SeverityFit:
    """Fit a family to grouped data, by the multinomial likelihood of the counts in bands.

    Parameters
    ----------
    edges : array_like
        The bands' lower edges, the last band being open. One more edge closes it, and says that
        no claim was larger. A first edge above zero is a truncation point.
    counts : array_like
        The number of claims in each band. A Series that is labelled by its bands, as from
        `pd.cut(...).value_counts()`, may be in any order.
    family : str or Family
        As for `fit_severity`.

    Returns
    -------
    SeverityFit
        Its likelihood is of the counts, so its AIC compares only with other fits to these bands.

    Examples
    --------
    >>> fit = fit_bands([0, 2000, 4000, 6000, 8000, 10000], [741, 155, 46, 20, 9, 8], "lomax")
    >>> round(fit.params["shape"], 3)
    4.428
    """
    found = find_family(family)
    edges, counts = in_band_order(edges), in_band_order(counts)
    check_order(edges=edges, counts=counts)
    numbers, bounds = as_column(counts, "counts", whole=True), as_edges(edges)
    if np.size(edges) not in (numbers.size, numbers.size + 1) or bounds.size <= numbers.size:
        raise InputError("Give one lower edge for each count, and at most one edge more.")
    _check_bands(edges, counts, bounds, numbers)
    numbers = np.append(numbers, np.zeros(bounds.size - 1 - numbers.size))
    return fit_size_sample(Bands(bounds, numbers), found, "bands")


def _check_bands(edges: Any, counts: Any, bounds: Array, numbers: Array) -> None:
    """Catch upper edges, running totals and a line of totals, each of which would fit happily."""
    starts: list[Any] = [getattr(band, "left", None) for band in getattr(counts, "keys", list)()]
    if starts and None not in starts and not np.allclose(starts[1:], bounds[1 : len(starts)], 1e-2):
        raise InputError("edges are not the lower ends of the bands by which counts is labelled.")
    name = str(getattr(edges, "name", "")).lower()
    if np.size(edges) == numbers.size and re.match(r"upper|to$|up.?to|max|high|top|mid", name):
        raise InputError(
            f"edges must be the bands' lower ends, and this column is called {name!r}. With upper "
            "ends, put the start of the first band in front of them, as in [0, *upper]."
        )
    if numbers.size > 3 and numbers[-1] == numbers[:-1].sum():
        warnings.warn(
            "The last count is the sum of the others. If it is a total, drop it.", stacklevel=3
        )
    elif numbers.size > 3 and (np.diff(numbers) >= 0).all() and numbers[-1] > numbers[0]:
        warnings.warn(
            "The counts rise from each band to the next. If they are running totals, pass "
            "np.diff(counts, prepend=0).",
            stacklevel=3,
        )


def fit_size_sample(sample: Claims | Bands, family: Family, method: str) -> SeverityFit:
    """Fit to claims or bands that have been checked already."""
    estimated = len(family.parameters) - len(family.fixed(sample.lowest))
    try:
        with np.errstate(all="ignore"):  # searches stray; what they return is checked
            values, stderr, loglik, notes = _estimate(sample, family, method, estimated)
    except (OverflowError, ZeroDivisionError, np.linalg.LinAlgError):
        raise FitError(*NOT_CONVERGED) from None
    if not np.isfinite(values).all() or np.isnan(loglik):
        raise FitError(*NOT_CONVERGED)
    params, errors = by_name(family.parameters, values), by_name(family.parameters, stderr)
    curve = family.member(params.values(), sample.lowest)
    notes += _cautions(curve, sample.lowest, loglik)
    n = round(sample.counts.sum()) if isinstance(sample, Bands) else sample.amounts.size
    return SeverityFit(
        family.name, method, params, errors, float(loglik), n, estimated, notes, sample, curve
    )


def _estimate(sample: Claims | Bands, family: Family, method: str, estimated: int) -> Estimate:
    if isinstance(sample, Bands):
        if np.count_nonzero(sample.counts) <= estimated:
            raise FitError(f"A {family.name} fit needs claims in at least {estimated + 1} bands.")
        return least_squares.maximise_band_likelihood(family, sample)
    if sample.exact.size == 0:
        raise FitError("No fit exists: every claim is censored, so nothing bounds their size.")
    if (sample.amounts == sample.truncation).all():
        raise FitError("No fit exists: every claim equals its truncation point.")
    all_equal = sample.exact.min() >= sample.amounts.max() * (1 - 1e-9)
    if all_equal and (estimated > 1 or method != "mle"):
        raise too_alike(family.name)
    if method == "mle":
        return family.maximum_likelihood(sample)
    if method == "moments":
        return least_squares.match_moments(family, sample)
    return least_squares.minimise_distance(family, sample)


def _cautions(curve: Member, lowest: float, loglik: float) -> tuple[str, ...]:
    seen = np.exp(curve.logsf(np.array([lowest]))[0])
    if seen < 1e-250:
        raise FitError(
            f"No usable {curve.family.name} fit exists: it is so near a limit of the family that "
            "the chance of a claim above the truncation point is too small to compute.",
            "Fit 'pareto' or 'gpd'.",
        )
    notes = []
    if seen < 0.05:
        notes.append(
            "The fit puts over 95% of ground-up claims below the truncation point, where there "
            "are no data. Rely only on the part above it (.observed)."
        )
    for name in curve.family.fixed(lowest):
        notes.append(f"{name} is the truncation point, and was not estimated.")
    if loglik == -np.inf:
        notes.append("Some claims lie outside the fitted range, so the likelihood is zero.")
    return tuple(notes)


def above(severity: Distribution, threshold: float) -> Severity:
    """The size of a claim, given that it exceeds a threshold: left truncation, S(x) / S(threshold).

    Parameters
    ----------
    severity : distribution
        The size of any claim.
    threshold : float
        Claims of this size or less are left out.

    Returns
    -------
    Severity
        It has the methods of a frozen SciPy distribution.

    Examples
    --------
    >>> from scipy import stats
    >>> round(above(stats.expon(scale=10), 5).mean(), 6)
    15.0
    """
    threshold = as_number(threshold, "threshold")
    claim = as_severity(severity).between(threshold, np.inf)
    claim.pieces.check_moment(1e-9)  # of an order near 0, which asks after the claims' chances
    return claim.named(f"above({claim}, {threshold:g})")


def as_severity(severity: Distribution) -> Severity:
    """Any SciPy distribution of claim sizes in the form that totals and prices work with."""
    if isinstance(severity, Severity):
        return severity
    return Severity(*read_distribution(severity, _by_our_formulas))


def _by_our_formulas(name: str, shapes: list[float], loc: float, scale: float) -> Curve | None:
    """One call to a frozen SciPy distribution costs more than a whole FFT, so families skip it."""
    if name == "expon":
        name, shapes = "genpareto", [0.0]
    family = _by_scipy_name().get(name)
    return Member(family, family.from_scipy(shapes, scale), loc) if family else None


@cache
def _by_scipy_name() -> dict[str, Any]:
    families = [find_family(name) for name in family_names()]
    return {family.scipy_name: family for family in families if family.has("logsf")}
