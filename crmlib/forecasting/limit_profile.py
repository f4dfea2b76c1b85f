"""What caps next year's claims: the policy limits, or else an assumed largest possible loss."""

import math
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from crmlib.policy_terms import layer_mean, limited

# With no limit to go on, in multiples of the largest claim seen: the cap of a tail that needs one
# for its mean, and the most that any draw allows.
ASSUMED_LARGEST, CONCEIVABLE = 10, 100
_TOO_MUCH_BEYOND = 0.1  # of the mean

_MOST_LIMITS = 40
_FEWEST_REACHING = 10
_SIGNIFICANCE = 0.01


def limit_mix(claims: pd.DataFrame) -> pd.Series | None:
    """The share of claims that has each policy limit. None if none has one."""
    if np.isinf(claims["limit"]).all():
        return None
    return _banded(claims["limit"]).value_counts(normalize=True).sort_index()


def _banded(limits: pd.Series) -> pd.Series:
    """Among many limits, each band of similar ones stands on its average."""
    if limits.nunique() <= _MOST_LIMITS:
        return limits
    bands = pd.cut(np.log(limits[np.isfinite(limits)]), _MOST_LIMITS, labels=False)
    return limits.groupby(bands).transform("mean").fillna(np.inf)


def losses_follow_limits(claims: pd.DataFrame) -> bool:
    """Whether larger losses come from larger limits, by the log-rank test for a trend.

    A capped claim is only known to be at least its limit. So each uncapped claim's limit is ranked
    among those of all the claims that got as far, which are its equals if size and limit are
    unrelated.
    """
    if claims["limit"].nunique() < 2:
        return False
    claims = claims[claims["amount"] >= claims["threshold"].max()]
    claims = claims.iloc[:: len(claims) // 100_000 + 1].sort_values("amount", ascending=False)
    rank, amounts = claims["limit"].rank(pct=True).to_numpy(), claims["amount"].to_numpy()
    as_far = np.searchsorted(-amounts, -amounts, side="right")
    mean, square = (np.cumsum(rank**k)[as_far - 1] / as_far for k in (1, 2))
    ended = ~claims["censored"].to_numpy()
    variance = (square - mean**2)[ended].sum()
    score = (mean - rank)[ended].sum()
    return bool(variance > 1e-9 and stats.norm.sf(score / math.sqrt(variance)) < _SIGNIFICANCE)


def limits_by_size(claims: pd.DataFrame) -> pd.Series:
    """The limit profile that a claim meets as it grows: the reverse Kaplan-Meier estimate.

    The chance of being stopped at a limit is that limit's share among the claims that reached it,
    or among the ten that came nearest. Small risks then cap only the losses that small risks have.
    """
    limits = _banded(claims["limit"]).to_numpy()
    amounts = claims["amount"].to_numpy()
    amounts = np.where(amounts >= claims["limit"], np.maximum(amounts, limits), amounts)
    shares, passing = {}, 1.0
    for limit in np.unique(limits):
        own, sizes = limits[limits >= limit], amounts[limits >= limit]
        nearest = np.sort(sizes)[-_FEWEST_REACHING:][0]
        stopped = np.mean(own[sizes >= min(limit, nearest)] == limit)
        shares[limit], passing = passing * stopped, passing * (1 - stopped)
    profile = pd.Series(shares)
    return profile[profile > 0]


def find_limits(claims: pd.DataFrame, may_follow: bool) -> pd.Series | None:
    """Next year's limit profile. Only if it `may_follow` is it tied to the size of the loss."""
    profile = limit_mix(claims)
    if profile is not None and len(profile) > 1 and may_follow and losses_follow_limits(claims):
        return limits_by_size(claims)
    return profile


def within_limits(size: Any, limits: pd.Series | None, largest: float | None = None) -> Any:
    """A claim after its policy limit, and after any `largest` possible loss."""
    if limits is None:
        return size if largest is None else limited(size, largest)
    limits = limits.groupby(limits.index.to_numpy().clip(max=largest or np.inf)).sum()
    return limited(size, limits.index.to_numpy(), limits.to_numpy())


def _rounded_up(amount: float) -> float:
    """To two digits."""
    unit = 10.0 ** (math.floor(math.log10(amount)) - 1)
    return math.ceil(amount / unit - 1e-9) * unit


def largest_possible(seen: float, limits: pd.Series | None, reach: float = 0.0) -> float:
    """The highest policy limit or, if some claims have none, a multiple of the largest `seen`."""
    if limits is not None and limits.index.max() < np.inf:
        return float(limits.index.max())
    stated = [] if limits is None else limits.index[:-1]
    return float(max(_rounded_up(CONCEIVABLE * seen), reach, *stated))


def assumed_largest_loss(size: Any, limits: pd.Series | None, at: float) -> float | None:
    """`at`, rounded up, if much of the mean would lie beyond it with nothing to cap it."""
    if limits is not None and np.inf not in limits.index:
        return None
    size, cap = within_limits(size, limits), _rounded_up(at)
    within, beyond = layer_mean(size, 0, cap), layer_mean(size, cap, np.inf)
    return cap if beyond * (1 - _TOO_MUCH_BEYOND) > within * _TOO_MUCH_BEYOND else None
