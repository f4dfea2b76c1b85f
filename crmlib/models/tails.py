"""Look at the tail of the claims, and splice a generalised Pareto tail onto a body."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from crmlib.errors import FitError, InputError
from crmlib.models.families import FAMILIES, Bands, Claims
from crmlib.models.fitted import check_choice, column
from crmlib.models.resampling import product_limit
from crmlib.models.severities import splice
from crmlib.models.sizes import SeverityFit, fit_sizes

MOST_ROWS = 2000


def _largest(amounts: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The claims, falling, and how many exceed each distinct amount: two or more."""
    x = -np.sort(-Claims.checked(amounts).amounts)
    k = np.flatnonzero(x[1:] < x[:-1]) + 1
    k = k[k >= 2]
    if k.size == 0:
        raise InputError("At least two claims must be larger than the smallest.")
    if k.size > MOST_ROWS:  # every point of the far tail, and a thinning of the rest
        k = k[np.unique(np.geomspace(1, k.size, MOST_ROWS).round().astype(int)) - 1]
    return x, k


def mean_excess(amounts: ArrayLike) -> pd.DataFrame:
    """The mean amount by which claims exceed each threshold, with a 95% interval.

    It rises in a straight line where a generalised Pareto with positive shape holds. The
    interval is Student's, and is too narrow if the variance is infinite.

    >>> mean_excess([1, 2, 4, 8]).mean_excess.round(2).tolist()
    [3.67, 4.0]
    """
    x, k = _largest(amounts)
    k = k[::-1]
    drop = x - x[0]
    mean, squares = np.cumsum(drop)[k - 1] / k, np.cumsum(drop**2)[k - 1] / k
    margin = special.stdtrit(k - 1, 0.975) * np.sqrt(np.maximum(squares - mean**2, 0) / (k - 1))
    excess = mean - drop[k]
    low, high = np.maximum(excess - margin, 0), excess + margin
    return pd.DataFrame(
        {"threshold": x[k], "claims": k, "mean_excess": excess, "low": low, "high": high}
    )


def hill(amounts: ArrayLike) -> pd.DataFrame:
    """Hill's estimate of the Pareto shape from the claims above each threshold.

    It levels off where a Pareto tail holds, and there the 95% interval is exact.

    >>> hill([1, 2, 4, 8]).alpha.round(3).tolist()
    [0.962, 0.721]
    """
    x, k = _largest(amounts)
    logs = np.log(x / x[0])
    total = np.cumsum(logs)[k - 1] - k * logs[k]
    low, high = (special.gammaincinv(k, p) / total for p in (0.025, 0.975))
    return pd.DataFrame(
        {"claims": k, "threshold": x[k], "alpha": k / total, "low": low, "high": high}
    )


@dataclass(frozen=True, repr=False, eq=False)
class SplicedFit:
    """A body and a generalised Pareto tail. `dist` is of claims above the lowest truncation."""

    dist: Any
    threshold: float
    tail_probability: float
    tail: SeverityFit
    body: SeverityFit | None  # None when the body is empirical

    @property
    def observed(self) -> Any:
        return self.dist

    def _title(self) -> str:
        return (
            f"Spliced model: {self.body.family if self.body else 'empirical'} body up to "
            f"{self.threshold:,.10g}, and {self.tail_probability:.2%} of claims in the tail."
        )

    def __repr__(self) -> str:
        return "\n\n".join([self._title(), *(repr(fit) for fit in (self.body, self.tail) if fit)])

    def _repr_html_(self) -> str:
        parts = (fit._repr_html_() for fit in (self.body, self.tail) if fit)
        return f"<p>{self._title()}</p>{''.join(parts)}"


def fit_spliced(
    amounts: ArrayLike,
    threshold: float,
    body: str = "empirical",
    truncation: ArrayLike | None = 0,
    censored: ArrayLike | None = None,
) -> SplicedFit:
    """Fit a generalised Pareto to the claims above `threshold`, and a body to the rest.

    The body is the claims themselves, or a family cut off at the threshold. With censoring or
    differing truncation points, claims are weighted by the product-limit (Kaplan-Meier) estimate.
    """
    check_choice("body", body, ["empirical", *FAMILIES])
    claims = Claims.checked(amounts, truncation, censored)
    threshold = float(column(threshold, "threshold", 1)[0])
    small = (claims.amounts <= threshold) & ~claims.censored
    large = claims[claims.amounts > threshold]
    if not small.any() or large.amounts.size < 3:
        raise FitError(
            f"The threshold {threshold:,.10g} needs uncensored claims at or below it and at least "
            f"3 claims above it; it has {small.sum():,} and {large.amounts.size:,}."
        )
    values, survival = product_limit(claims, small)
    if survival[-1] == 0 or large.lowest > threshold:
        raise FitError(
            "The share of claims in the tail cannot be estimated: the claims with low truncation "
            "points all stop short of the others. Leave out the claims below a common threshold."
        )
    entry = np.maximum(large.truncation, threshold)
    tail = fit_sizes(Claims(large.amounts, entry, large.censored), "gpd", "mle")
    weights, share = -np.diff(survival, prepend=1), float(survival[-1])
    if body == "empirical":
        dist = splice(values, tail.dist, threshold, share, weights)
        return SplicedFit(dist, threshold, share, tail, None)

    # In up to 200 bands that end at the threshold, which takes in the weights and any ties.
    first = np.unique(np.searchsorted(weights.cumsum(), np.arange(200) / 200 * weights.sum()))
    cuts = (values[first[1:] - 1] + values[first[1:]]) / 2
    edges = np.concatenate([[claims.lowest], cuts, [threshold]])
    counts = np.add.reduceat(weights, first) * small.sum() / weights.sum()
    fitted = fit_sizes(Bands(edges, counts), body, "bands")
    note = "This log-likelihood is of the body's band counts: compare it only with other bodies'."
    fitted = replace(fitted, notes=(*fitted.notes, note))
    dist = splice(fitted.observed, tail.dist, threshold, share)
    return SplicedFit(dist, threshold, share, tail, fitted)
