"""Ruin: the chance that an insurer's surplus ever falls below zero.

In the Cramér-Lundberg model, claims arrive as a Poisson process and premiums come in steadily, at
1 + loading times the expected claims. How fast the claims arrive changes when ruin comes, but not
whether it does.
"""

import math
import warnings
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import optimize, special

from crmlib._numerics.ladder import ruin_by_fft
from crmlib.arguments import as_number, as_whole
from crmlib.arrays import Distribution
from crmlib.errors import AccuracyWarning, InputError
from crmlib.loss_model import LossModel
from crmlib.losses import as_amounts, plain
from crmlib.programme import Treaties
from crmlib.severity import as_severity

_FAR = np.array([1e-100, 1e-200, 1e-300])  # the chances at which a tail is judged


def ruin_probability(surplus: ArrayLike, severity: Distribution, loading: float) -> Any:
    """The chance of ruin at any time in the future, by the Pollaczek-Khinchine formula.

    Each new low of the surplus is followed by another with chance 1 / (1 + loading), and undercuts
    the last by a ladder height of density P(X > x) / E[X]. Ruin comes if those heights add up to
    more than the first surplus. Their sum is found by the fast Fourier transform.

    Parameters
    ----------
    surplus : float or array
        At the start.
    severity : distribution
        The size of a claim. Its tail may be heavy, but it must have a mean.
    loading : float
        The premium over the expected claims, less 1, such as 0.2. With 0 or less, ruin is certain.

    Returns
    -------
    float or ndarray
        To a relative accuracy of 1e-4, or else with an `AccuracyWarning`.

    Examples
    --------
    >>> from scipy import stats
    >>> ruin_probability([0, 1], stats.expon(scale=0.2), loading=2 / 3).round(4).tolist()
    [0.6, 0.0812]
    """
    amounts, claim = as_amounts(surplus), _with_a_mean(severity)
    chances = np.ones(amounts.shape)
    if (loading := as_number(loading, "loading")) > 0:
        chances[amounts == 0], chances[amounts == np.inf] = 1 / (1 + loading), 0
        is_between = (amounts > 0) & (amounts < np.inf)
        chances[is_between], error = ruin_by_fft(claim, amounts[is_between], 1 / (1 + loading))
        if error > 1e-4:
            said = f"The chance of ruin may be out by {error:.1g} of itself."
            warnings.warn(said, AccuracyWarning, stacklevel=2)
    return plain(chances)


def adjustment_coefficient(severity: Distribution, loading: float) -> float:
    """Lundberg's R, with which the chance of ruin is at most exp(-R × surplus).

    It is the positive root of E[exp(R X)] = 1 + (1 + loading) E[X] R.

    Parameters
    ----------
    severity, loading
        As for `ruin_probability`.

    Returns
    -------
    float

    Raises
    ------
    InputError
        If there is no root: the loading is not positive, or the tail is heavy.

    Examples
    --------
    >>> from scipy import stats
    >>> round(adjustment_coefficient(stats.expon(), loading=0.2), 4)
    0.1667
    """
    claim, loading = _with_a_mean(severity), as_number(loading, "loading")
    if loading <= 0:
        raise InputError("With no positive loading ruin is certain, and there is no coefficient.")
    # A light tail needs no further to fall by each same factor. A heavy one needs ever further.
    near, middle, far = claim.isf(_FAR)
    if not math.isfinite(far) or far - middle > 1.005 * (middle - near) + 1e-9 * far:
        raise InputError(
            "These claims have a heavy tail, so there is no adjustment coefficient and Lundberg's "
            "bound does not hold. Use ruin_probability, or cap them with limited(severity, limit)."
        )
    edges = np.append(0, np.geomspace(1e-7 * claim.mean(), far, 40_000))
    areas, middles = claim.areas(edges), (edges[1:] + edges[:-1]) / 2
    middles, shares = middles[areas > 0], areas[areas > 0] / areas.sum()

    def excess(rate: float) -> float:  # by parts, the equation is E[exp(R × ladder height)] = 1 + θ
        return special.logsumexp(rate * middles, b=shares) - np.log1p(loading)

    most = 2 * np.log1p(loading) / (shares @ middles)  # by Jensen's inequality
    root = optimize.brentq(excess, 0, most, xtol=1e-14 * most)
    # If the root hangs on where the integral was cut off, it is not the true one.
    terms = special.softmax(root * middles + np.log(shares))
    if far - middle > 1e-3 * far and terms[middles > middle].sum() > 1e-4:
        raise InputError(
            "With so high a loading, these claims have no adjustment coefficient that can be "
            "found. Use ruin_probability."
        )
    return float(root)


def _with_a_mean(severity: Distribution) -> Any:
    if isinstance(severity, LossModel):
        raise InputError("Give the size of a claim, such as model.severity, or see ruin_within.")
    claim = as_severity(severity)
    if not 0 < claim.mean() < math.inf:
        raise InputError(
            "The claims need a finite mean above zero, since the premium is a multiple of it. Cap "
            "them with limited(severity, limit)."
        )
    return claim


def ruin_within(
    surplus: float,
    model: LossModel,
    premium: float,
    years: int = 5,
    *,
    programme: Treaties = None,
    paths: int = 50_000,
    seed: int = 1,
) -> pd.DataFrame:
    """The chance that the surplus is below zero at the end of some year, by simulation.

    Each path keeps one draw of the model for all its years. So if the claims are worse than was
    thought, they are worse in every year. There is no interest, growth or change of premium.

    Parameters
    ----------
    surplus : float
        At the start.
    model : LossModel
        Of each year's claims.
    premium : float
        What comes in each year to pay them: after expenses, and after the cost of any programme
        with its expected reinstatement premiums.
    years : int
        How far to look ahead.
    programme : treaty or list of treaties, optional
        Its recoveries are taken off each year's claims.
    paths, seed : int
        How many paths to simulate, and their seed.

    Returns
    -------
    DataFrame
        For each year, the `chance` of ruin by its end, and the simulation's `stderr`.

    Examples
    --------
    >>> from scipy import stats
    >>> model = LossModel(stats.poisson(10), stats.expon())
    >>> ruin_within(5, model, premium=12, years=3).chance.round(1).tolist()
    [0.1, 0.1, 0.2]
    """
    surplus, premium = as_number(surplus, "surplus", least=0), as_number(premium, "premium")
    if not isinstance(model, LossModel):
        raise InputError("model must be a LossModel, such as LossModel(count, severity).")
    claims = model.simulate_paths(as_whole(paths, "paths", 100), years, seed, programme)
    is_ruined = (surplus + (premium - claims).cumsum(axis=1)).cummin(axis=1) < 0
    chance = is_ruined.mean()
    # With no ruin on any path, the error is that of one.
    return pd.DataFrame({"chance": chance, "stderr": is_ruined.sem().clip(lower=1 / len(claims))})
