"""A treaty's pure price, or the loss net of layers, in one call on a count and a claim size."""

from collections.abc import Iterable

import numpy as np

from crmlib._numerics.compound_moments import CompoundSum
from crmlib._numerics.net import net_solver
from crmlib.arguments import as_rtol
from crmlib.arrays import Distribution
from crmlib.compound import AnnualLoss
from crmlib.errors import InputError
from crmlib.frequency import as_count
from crmlib.pure_prices import LayerPrice, OpenPrice, TreatyPrice
from crmlib.reinsurance import (
    Ecomor,
    LargestClaims,
    Layer,
    StopLoss,
    overlap,
)
from crmlib.severity import as_severity


def _as_layers(layers: Layer | Iterable[Layer]) -> list[Layer]:
    listed = list(layers) if isinstance(layers, Iterable) else [layers]
    if not all(isinstance(layer, Layer) for layer in listed):
        raise InputError("Give each layer as a Layer, such as Layer(limit=30, retention=20).")
    return listed


def price_xl(
    frequency: Distribution,
    severity: Distribution,
    limit: float,
    retention: float,
    aggregate_deductible: float = 0,
    reinstatements: int | None = None,
    reinstatement_rate: float | tuple[float, ...] = 0.0,
    aggregate_limit: float | None = None,
    rtol: float = 1e-6,
    share: float = 1.0,
    corridor: tuple[float, float] | None = None,
) -> LayerPrice | TreatyPrice:
    """The pure price of an excess-of-loss layer: `Layer(...).price(...)` in one call.

    Parameters
    ----------
    frequency, severity, rtol
        As for `aggregate`.
    limit, retention, aggregate_deductible, reinstatements, reinstatement_rate, aggregate_limit
        As for `Layer`.
    share : float
        The share placed.
    corridor : (low, high), optional
        The part of the year's loss to the layer that the cedant keeps.

    Returns
    -------
    LayerPrice
        `premium`, `expected_loss`, `std`, `attach_probability` and `exhaust_probability`.

    Examples
    --------
    >>> from scipy import stats
    >>> claims = stats.poisson(0.5), stats.pareto(1.2, scale=100)
    >>> round(price_xl(*claims, 100, 100, reinstatements=1, reinstatement_rate=1.0).premium, 2)
    24.98
    """
    terms = (aggregate_deductible, reinstatements, reinstatement_rate, aggregate_limit)
    layer = Layer(limit, retention, *terms, share, corridor=corridor)
    return layer.price(frequency, severity, rtol)


def price_tower(
    frequency: Distribution,
    severity: Distribution,
    layers: Layer | Iterable[Layer],
    rtol: float = 1e-6,
) -> list[LayerPrice | TreatyPrice]:
    """The pure price of each layer of a tower. Every layer applies to the gross claim.

    Parameters
    ----------
    frequency, severity, rtol
        As for `aggregate`.
    layers : Layer or list of Layer
        They may overlap.

    Returns
    -------
    list of LayerPrice
        In the order of the layers.

    Examples
    --------
    >>> from scipy import stats
    >>> prices = price_tower(stats.poisson(1), stats.pareto(2), [Layer(1, 1), Layer(2, 2)])
    >>> [round(price.premium, 6) for price in prices]
    [0.5, 0.25]
    """
    count, claim = as_count(frequency), as_severity(severity)
    return [layer.price(count, claim, rtol) for layer in _as_layers(layers)]


def price_stop_loss(
    frequency: Distribution,
    severity: Distribution,
    retention: float,
    limit: float = np.inf,
    rtol: float = 1e-6,
) -> LayerPrice:
    """The pure price of a stop loss: `StopLoss(...).price(...)` in one call.

    Parameters
    ----------
    frequency, severity, rtol
        As for `aggregate`.
    retention, limit : float
        On the year's total claims.

    Returns
    -------
    LayerPrice
        As from `price_xl`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(price_stop_loss(stats.binom(1, 1), stats.expon(), 1).premium, 4)  # exp(-1)
    0.3679
    """
    return StopLoss(retention, limit=limit).price(frequency, severity, rtol)


def price_lcr(frequency: Distribution, severity: Distribution, k: int) -> OpenPrice:
    """The pure price of largest claims reinsurance: `LargestClaims(k).price(...)` in one call.

    Parameters
    ----------
    frequency, severity
        As for `aggregate`.
    k : int
        The year's k largest claims are covered, or all if there are fewer.

    Returns
    -------
    OpenPrice
        `premium`, `expected_loss`, `std` and `attach_probability`.

    Examples
    --------
    >>> from scipy import stats
    >>> round(price_lcr(stats.poisson(10), stats.pareto(2.5), 3).premium, 4)
    7.7774
    """
    return LargestClaims(k).price(frequency, severity)


def price_ecomor(frequency: Distribution, severity: Distribution, k: int) -> OpenPrice:
    """The pure price of an ECOMOR cover: `Ecomor(k).price(...)` in one call.

    Parameters
    ----------
    frequency, severity
        As for `aggregate`.
    k : int
        Each claim's excess over the year's k-th largest is covered.

    Returns
    -------
    OpenPrice
        As from `price_lcr`.

    Examples
    --------
    Exponential claims forget their size, so each of the k - 1 excesses has the same mean.

    >>> from scipy import stats
    >>> round(price_ecomor(stats.poisson(100), stats.expon(scale=5), 3).premium, 6)
    10.0
    """
    return Ecomor(k).price(frequency, severity)


def net_of_xl(
    frequency: Distribution,
    severity: Distribution,
    layers: Layer | Iterable[Layer],
    rtol: float = 1e-6,
) -> AnnualLoss:
    """The distribution of a year's claims less the recoveries from excess-of-loss layers.

    Premiums, including those for reinstatements, are not part of the loss. Nothing is simulated.

    Parameters
    ----------
    frequency, severity, rtol
        As for `aggregate`.
    layers : Layer or list of Layer
        They may not overlap, and must be fully placed.

    Returns
    -------
    AnnualLoss
        As from `aggregate`.

    Examples
    --------
    >>> from scipy import stats
    >>> net = net_of_xl(stats.poisson(10), stats.expon(), Layer(2, 1, reinstatements=1))
    >>> round(net.mean(), 2)
    7.34
    """
    gross = CompoundSum(as_count(frequency), as_severity(severity))
    tower = sorted(_as_layers(layers), key=lambda layer: layer.retention)
    if pair := overlap(tower):
        raise InputError(f"{pair[0]} and {pair[1]} overlap, so a claim would be recovered twice.")
    if part_placed := [layer for layer in tower if layer.share < 1 or layer.corridor]:
        raise InputError(
            f"net_of_xl takes fully placed layers with no corridor. For {part_placed[0]}, "
            "use LossModel(frequency, severity).aggregate(net_of=layers)."
        )
    return AnnualLoss(net_solver(gross, tower, as_rtol(rtol)))
