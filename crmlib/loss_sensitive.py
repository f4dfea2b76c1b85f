"""Terms that follow the losses: a corridor, swing rating, profit commission and a sliding scale.

Each is a broken line in the year's loss, so its mean is a sum of layers of that loss. The formulas
are those of Bear and Nemlich (1990).
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crmlib.arguments import as_number, as_whole
from crmlib.arrays import Array, as_column
from crmlib.errors import InputError
from crmlib.losses import Loss, plain
from crmlib.severity import as_severity

_CELLS = 4096  # of the lattice on which several years are added up


def _slices(loss: Any, edges: ArrayLike) -> Array:
    """The loss's expected part between each two rising edges."""
    edges = np.asarray(edges, float)
    if isinstance(loss, Loss):
        shape = (-1,) + (1,) * np.ndim(loss.mean())  # for a loss in each of many draws
        low, width = edges[:-1].reshape(shape), np.diff(edges).reshape(shape)
        return np.array([loss.layer_moment(*band) for band in zip(low, width, strict=True)])
    if hasattr(loss, "expected_loss") or hasattr(loss, "best_fit"):
        raise InputError(
            "loss must be the distribution of a year's loss, such as model.ceded(treaty) or "
            "model.aggregate()."
        )
    claim = as_severity(loss)
    return np.array([claim.in_bands([band]).mean() for band in zip(edges, edges[1:], strict=False)])


def _between(loss: Any, low: float, high: float) -> Any:
    return plain(np.squeeze(_slices(loss, [low, high]))) if low < high else 0.0


def loss_corridor(loss: Any, low: float, high: float) -> Any:
    """What the reinsurer still expects to pay, if the cedant keeps the loss from `low` to `high`.

    Parameters
    ----------
    loss : distribution
        The year's loss to the treaty: `model.ceded(treaty)`, a total, or a SciPy distribution.
    low, high : float
        The corridor's ends, in money. For loss ratios, multiply them by the premium.

    Returns
    -------
    float
        E[loss] - E[min((loss - low)+, high - low)].

    Examples
    --------
    >>> from scipy import stats
    >>> round(loss_corridor(stats.uniform(0, 100), 60, 80), 6)
    44.0
    """
    low, high = as_number(low, "low", least=0), as_number(high, "high", least=0, infinite=True)
    if high < low:
        raise InputError(f"A corridor runs from low up to high, not from {low:g} to {high:g}.")
    return _between(loss, 0, low) + _between(loss, high, np.inf)


def swing_premium(loss: Any, load: float, minimum: float, maximum: float) -> Any:
    """The expected premium of a swing-rated treaty: its loaded loss, within two bounds.

    Parameters
    ----------
    loss : distribution
        As for `loss_corridor`.
    load : float
        What the loss is multiplied by, such as 100 / 75.
    minimum, maximum : float
        The bounds of the premium, in money. For rates, multiply them by the subject premium.

    Returns
    -------
    float
        E[min(max(load × loss, minimum), maximum)].

    Examples
    --------
    >>> from scipy import stats
    >>> round(swing_premium(stats.uniform(0, 100), 100 / 80, 25, 100), 6)
    62.5
    """
    load, minimum = as_number(load, "load", above=0), as_number(minimum, "minimum", least=0)
    if (maximum := as_number(maximum, "maximum", least=0, infinite=True)) < minimum:
        raise InputError(f"The maximum, {maximum:g}, cannot be under the minimum, {minimum:g}.")
    return minimum + load * _between(loss, minimum / load, maximum / load)


def profit_commission(
    loss: Any, premium: float, share: float, expenses: float, *, years: int = 1
) -> Any:
    """The expected profit commission: a share of what is left after expenses and losses.

    Parameters
    ----------
    loss : distribution
        As for `loss_corridor`.
    premium : float
        The treaty's premium for the same period as the loss.
    share : float
        The cedant's share of the profit, such as 0.25.
    expenses : float
        What the reinsurer first deducts, as a share of the premium, with any other commission.
    years : int
        Pool so many such years, taken as independent, so that a bad one offsets the good ones.

    Returns
    -------
    float
        share × E[(premium × (1 - expenses) - loss)+]. Over several years, the average for a year.

    Examples
    --------
    >>> from scipy import stats
    >>> round(profit_commission(stats.uniform(0, 100), 100, share=0.25, expenses=0.2), 6)
    8.0
    """
    share = as_number(share, "share", least=0, most=1)
    room = as_number(premium, "premium", above=0)
    room *= 1 - as_number(expenses, "expenses", least=0, most=1)
    if (years := as_whole(years, "years", 1, 100)) == 1 or not room:
        return plain(share * np.maximum(room - _between(loss, 0, room), 0))
    # Only totals under the room give a profit, so the lattice need go no further.
    points = np.linspace(0, years * room, _CELLS + 1)
    masses = -np.diff(_survival(loss, points), prepend=1)
    total = masses
    for _ in range(years - 1):
        total = np.fft.irfft(np.fft.rfft(total, 2 * _CELLS) * np.fft.rfft(masses, 2 * _CELLS))
        total = total[:_CELLS]
    return share * max(float(total @ (points[-1] - points[:-1])), 0) / years


def _survival(loss: Any, points: Array) -> Array:
    """The average chance of being passed, between each two points. That keeps the mean."""
    if isinstance(loss, Loss):
        if np.ndim(loss.mean()):
            raise InputError("Several years can be pooled for one distribution, not for each draw.")
        return loss.cell_areas(points) / np.diff(points)
    return as_severity(loss).areas(points) / np.diff(points)


def sliding_commission(
    loss: Any, premium: float, loss_ratios: ArrayLike, commissions: ArrayLike
) -> Any:
    """The expected commission on a scale that slides with the loss ratio.

    Parameters
    ----------
    loss : distribution
        As for `loss_corridor`.
    premium : float
        The treaty's premium.
    loss_ratios, commissions : list of float
        The points of the scale, as shares of the premium. It runs straight between them, and is
        flat outside them.

    Returns
    -------
    float
        In money.

    Examples
    --------
    >>> from scipy import stats
    >>> round(sliding_commission(stats.uniform(0, 100), 100, [0.5, 0.7], [0.35, 0.25]), 6)
    31.0
    """
    premium = as_number(premium, "premium", above=0)
    ratios, rates = as_scale(loss_ratios, commissions)
    slopes = np.diff(rates) / np.diff(ratios)
    return plain(premium * rates[0] + np.squeeze(slopes @ _slices(loss, premium * ratios)))


def as_scale(loss_ratios: ArrayLike, commissions: ArrayLike) -> tuple[Array, Array]:
    """A sliding scale's points, from the lowest loss ratio up."""
    ratios = as_column(loss_ratios, "loss_ratios")
    rates = as_column(commissions, "commissions", len(ratios))
    ratios, rates = np.sort(ratios), rates[np.argsort(ratios)]
    if len(ratios) < 2 or not np.diff(ratios).all():
        raise InputError("A sliding scale needs two or more different loss ratios.")
    if rates.max() >= 1 or ratios.max() > 10:
        raise InputError("Give a sliding scale's points as shares, such as 0.4 for 40%.")
    if (np.diff(rates) > 0).any():
        raise InputError("A sliding scale's commission must fall as the loss ratio rises.")
    return ratios, rates
