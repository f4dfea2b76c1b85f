"""Treaties and their pure prices: excess of loss, stop loss, quota share, LCR, ECOMOR."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crmlib._numerics import order_statistics
from crmlib._numerics.compound_moments import CompoundSum
from crmlib._numerics.refinement import Solver
from crmlib.arguments import as_number, as_rtol, as_whole
from crmlib.arrays import Array, Distribution, as_array, as_column
from crmlib.compound import AnnualLoss, aggregate
from crmlib.errors import InputError
from crmlib.frequency import as_count
from crmlib.losses import SlicedLoss
from crmlib.predictive import ClaimDraws, Draws
from crmlib.pure_prices import LayerPrice, OpenPrice, Price, TreatyPrice
from crmlib.randomness import seeded
from crmlib.severity import as_severity
from crmlib.simulated_years import (
    Detail,
    SimulatedLoss,
    Years,
    simulate_claims,
    years_to_simulate,
)
from crmlib.wording import plain

_SHORTCUTS: tuple[str, ...] = ("price", "detail", "recoveries", "claim_recoveries")
_SHORTCUTS += ("on_each_claim", "on_the_total", "expected_in", "is_free_of_scale", "scaled")


class Treaty(ABC):
    """What every kind of treaty offers: what it pays on a year's claims, and so its price.

    The kinds are `Layer`, `StopLoss`, `QuotaShare`, `LargestClaims` and `Ecomor`. A kind of your
    own needs only `ceded`. It is then priced by simulation, alone or in a programme.

    Examples
    --------
    >>> treaties = [Layer(10, 5), StopLoss(20), QuotaShare(0.5), LargestClaims(2), Ecomor(2)]
    >>> [treaty.ceded([3, 7, 20]) for treaty in treaties]
    [12.0, 10.0, 15.0, 27.0, 13.0]
    """

    def __init_subclass__(cls) -> None:
        """A user's kind that changes what a standard one pays inherits none of its shortcuts."""
        if cls.__module__ != __name__ and {"ceded", "claim_loss", "recovery"} & vars(cls).keys():
            for name in _SHORTCUTS:
                if getattr(cls, name).__module__ == __name__:
                    setattr(cls, name, vars(Treaty)[name])

    @abstractmethod
    def ceded(self, amounts: ArrayLike) -> float:
        """What the reinsurer pays on one year's claims."""

    def price(self, frequency: Distribution, severity: Distribution, rtol: float = 1e-6) -> Price:
        """The pure price, for a count and a claim size as in `aggregate`.

        It has `premium`, `expected_loss`, `std`, `attach_probability` and `exhaust_probability`.
        A moment that does not exist is inf.
        """
        count, detail = as_count(frequency), self.detail()
        claims, rng = ClaimDraws.like(severity, detail.edges), seeded(1)
        numbers = count.draw(rng, years_to_simulate(count.mean, detail))
        years = Years.joined(simulate_claims(claims, 0, numbers, detail, rng))
        paid = SimulatedLoss(self.recoveries(years), aggregate(count, severity, 1e-4), years.gross)
        return OpenPrice(paid.mean(), paid.std(), paid.sf(0.0))

    def detail(self) -> Detail:
        """What it needs to see of a simulated year. By default, every claim."""
        return Detail(listed=np.inf)

    def recoveries(self, years: Years) -> Array:
        """What the reinsurer pays in each simulated year."""
        paid = np.array([self.ceded(claims) for claims in years], dtype=float)
        if not np.all((paid >= 0) & (paid <= years.gross * (1 + 1e-9))):
            raise InputError(
                f"{type(self).__name__}.ceded must give an amount from 0 to the year's total "
                "claims, also in a year with none."
            )
        return paid

    def claim_recoveries(self, years: Years) -> Array:
        """The same for each claim, which a later treaty sees net of it. By default, pro rata."""
        return years.shared_out(self.recoveries(years), years.amounts)

    def on_each_claim(self) -> "Layer | None":
        """The treaty itself, if it is a layer of each claim."""
        return None

    def on_the_total(self) -> "Layer | None":
        """The same cover as a layer of the year's total, if that is all it depends on."""
        return None

    def expected_in(self, draws: Draws) -> Array | None:
        """Its expected loss in each drawn model, if it is neither of those but has a formula."""
        return None

    def scaled(self, factor: float) -> "Treaty":
        """With every amount in its terms times a factor. By default it is taken to have none."""
        return self

    def is_free_of_scale(self) -> bool:
        """Whether it pays half as much if every claim is half as large."""
        return False

    def _keep(self, name: str, value: Any) -> None:
        """Store a checked term in a treaty, which is otherwise frozen."""
        object.__setattr__(self, name, value)


@dataclass(frozen=True)
class Layer(Treaty):
    """Excess of loss: `limit` xs `retention` on each claim, with optional annual terms.

    Parameters
    ----------
    limit, retention : float
        It pays the part of each claim above the retention, up to the limit, which may be inf.
    aggregate_deductible : float
        It comes off the year's losses to the layer first.
    reinstatements : int, optional
        The layer pays at most this many limits and one more in a year. None is no bound.
    reinstatement_rate : float or sequence of float
        Reinstating a whole limit costs this times the initial premium, pro rata to amount and not
        to time. 1.0 is "at 100%". A sequence has the rate of each reinstatement in turn.
    aggregate_limit : float, optional
        The most that the layer pays in a year, if that is less than its reinstatements allow.
    share : float
        The share that is placed, such as 0.8. The terms above are for the whole layer, and prices
        and recoveries are for this share.
    corridor : (float, float), optional
        The cedant keeps the year's losses to the layer between these amounts, counted after the
        aggregate deductible. They do not use up the cover.

    Examples
    --------
    >>> Layer(30, 20, reinstatements=1).ceded([25, 60, 90, 45])
    60.0
    """

    limit: float
    retention: float
    aggregate_deductible: float = 0
    reinstatements: int | None = None
    reinstatement_rate: float | tuple[float, ...] = 0.0
    aggregate_limit: float | None = None
    share: float = 1.0
    corridor: tuple[float, float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._keep("limit", as_number(self.limit, "limit", above=0, infinite=True))
        self._keep("share", as_number(self.share, "share", above=0, most=1))
        self._check_reinstatement_rates()
        for name in ("retention", "aggregate_deductible"):
            self._keep(name, as_number(getattr(self, name), name, least=0))
        if self.aggregate_limit is not None:
            most = as_number(self.aggregate_limit, "aggregate_limit", above=0, infinite=True)
            self._keep("aggregate_limit", most)
        if self.reinstatements is not None:
            times = as_number(self.reinstatements, "reinstatements", least=0, infinite=True)
            self._keep(
                "reinstatements", as_whole(times, "reinstatements") if times < np.inf else times
            )
        if self.limit == np.inf and self.reinstatement_rate:
            raise InputError("An unlimited layer has no limit to reinstate: leave the rate at 0.")
        self._keep("corridor", _as_corridor(self.corridor, self.cover))

    def _check_reinstatement_rates(self) -> None:
        """Several rates give the number of reinstatements too. Equal ones are kept as one."""
        given: Any = self.reinstatement_rate
        if np.size(given) <= 1 and not (isinstance(given, list | tuple) and given):
            self._keep("reinstatement_rate", as_number(given, "reinstatement_rate", least=0))
            return
        rates = tuple(as_number(rate, "reinstatement_rate", least=0) for rate in given)
        if self.reinstatements not in (None, len(rates)):
            raise InputError(
                f"reinstatement_rate has {len(rates)} rates for {self.reinstatements} "
                "reinstatements. Give one for each, or a single number for all."
            )
        self._keep("reinstatements", len(rates))
        self._keep("reinstatement_rate", rates if len(set(rates)) > 1 else rates[0])

    def __str__(self) -> str:
        limit = f"{self.limit:,.12g}" if self.limit < np.inf else "unlimited"
        placed = f"{plain(100 * self.share)}% of " if self.share < 1 else ""
        return f"{placed}{limit} xs {self.retention:,.12g}"

    @property
    def ends(self) -> list[float]:
        """The retention, and the top if there is one."""
        return [end for end in (self.retention, self.retention + self.limit) if end < np.inf]

    @property
    def cover(self) -> float:
        """The most that the whole layer pays in a year."""
        limits = np.inf if self.reinstatements is None else self.reinstatements + 1
        return min(limits * self.limit, self.aggregate_limit or np.inf)

    @property
    def has_annual_terms(self) -> bool:
        """Whether what is recovered on a claim can depend on the year's other claims."""
        return self.aggregate_deductible > 0 or self.cover < np.inf or bool(self.corridor)

    @property
    def slices_of_a_total(self) -> tuple[list[float], list[float]]:
        """The edges and shares of what these terms take, when they apply to a year's total."""
        if self.corridor:  # which only a quota share has
            return self.slices
        return [self.retention, self.retention + self.limit], [self.share]

    @property
    def slices(self) -> tuple[list[float], list[float]]:
        """Rising amounts of the year's losses to the layer, and the share paid between each two."""
        start, (low, high) = self.aggregate_deductible, self.corridor or (0.0, 0.0)
        if not self.corridor:
            return [start, start + self.cover], [self.share]
        edges = [start + x for x in (0, low, high, self.cover + high - low)]
        return edges, [self.share, 0.0, self.share]

    @property
    def reinstatable(self) -> float:
        """The most that is reinstated in a year: all the cover but its last limit."""
        return max(self.cover - self.limit, 0.0) if self.limit < np.inf else 0.0

    def as_layer(self) -> "Layer":
        return self

    def claim_loss(self, amounts: ArrayLike) -> Any:
        """The part of each gross claim that falls in the layer, whatever share is placed."""
        return np.clip(_floats(amounts, "amounts") - self.retention, 0.0, self.limit)

    def recovery(self, annual_layer_loss: ArrayLike) -> Any:
        """What the reinsurer pays on a year's total of `claim_loss`."""
        loss = _floats(annual_layer_loss, "annual_layer_loss")
        loss = loss - self.aggregate_deductible
        if self.corridor:
            loss = loss - (np.clip(loss, *self.corridor) - self.corridor[0])
        return self.share * np.clip(loss, 0.0, self.cover)

    def reinstated(self, annual_layer_loss: ArrayLike) -> Any:
        """The year's reinstatement premium, as a multiple of the initial premium."""
        return self.reinstated_after(self.recovery(annual_layer_loss))

    def reinstated_after(self, recovered: Any) -> Any:
        """The same, from what the reinsurer pays in the year."""
        used = recovered / self.share
        if not self.reinstatement_rate:
            return np.minimum(used, 0.0)
        return self.reinstatement_premiums(lambda most: np.minimum(used, most))

    def reinstatement_premiums(self, used_up_to: Callable[[float], Any]) -> Any:
        """As a multiple of the initial premium: each rate times the share of its limit used.

        `used_up_to(x)` is the smaller of x and the cover used in a year, or the mean of that.
        """
        if not self.reinstatement_rate:
            return 0.0
        rates = np.atleast_1d(self.reinstatement_rate).tolist()
        ends = [min(i * self.limit, self.reinstatable) for i in range(1, len(rates))]
        used = [0.0, *map(used_up_to, [*ends, self.reinstatable])]
        steps = zip(rates, pairwise(used), strict=True)
        return sum(rate * (after - before) for rate, (before, after) in steps) / self.limit

    def ceded(self, amounts: ArrayLike) -> float:
        return float(self.recovery(self.claim_loss(_falling(amounts)).sum()))

    def scaled(self, factor: float) -> "Layer":
        """The layer with every amount in its terms times a factor."""
        amounts = ("limit", "retention", "aggregate_deductible", "aggregate_limit")
        terms: dict[str, Any] = {
            name: factor * value for name in amounts if (value := getattr(self, name))
        }
        return replace(self, **terms, corridor=_scaled(self.corridor, factor))

    def on_each_claim(self) -> "Layer":
        return self

    def detail(self) -> Detail:
        return Detail(edges=tuple(self.ends))

    def recoveries(self, years: Years) -> Array:
        reaching = years.above(self.retention)
        return self.recovery(reaching.total(self.claim_loss(reaching.amounts)))

    def claim_recoveries(self, years: Years) -> Array:
        """Annual terms fall on the year's claims in proportion to their parts in the layer."""
        return years.shared_out(self.recoveries(years), self.claim_loss(years.amounts))

    def price(
        self, frequency: Distribution, severity: Distribution, rtol: float = 1e-6
    ) -> LayerPrice | TreatyPrice:
        in_layer = as_severity(severity).in_bands([(self.retention, self.retention + self.limit)])
        total = Solver(CompoundSum(as_count(frequency), in_layer), as_rtol(rtol))
        if self.corridor:
            return TreatyPrice(self, SlicedLoss(AnnualLoss(total), *self.slices))
        return LayerPrice(total, self)


@dataclass(frozen=True)
class StopLoss(Treaty):
    """Stop loss: the year's total claims S above a retention, min((S - retention)+, limit).

    Parameters
    ----------
    retention, limit : float
        Both apply to the year's total. The limit may be inf.

    Examples
    --------
    >>> StopLoss(100, limit=50).ceded([60, 70])
    30.0
    """

    retention: float
    limit: float = field(default=np.inf, kw_only=True)  # by name, since a `Layer` has it first

    def __post_init__(self) -> None:
        self._keep("retention", as_number(self.retention, "retention", least=0))
        self._keep("limit", as_number(self.limit, "limit", above=0, infinite=True))

    def __str__(self) -> str:
        return f"stop loss {Layer(self.limit, self.retention)}"

    def scaled(self, factor: float) -> "StopLoss":
        return StopLoss(factor * self.retention, limit=factor * self.limit)

    def as_layer(self) -> Layer:
        """The same cover, as a layer of whole claims with annual terms."""
        return Layer(np.inf, 0, aggregate_deductible=self.retention, aggregate_limit=self.limit)

    def ceded(self, amounts: ArrayLike) -> float:
        return self.as_layer().ceded(amounts)

    def on_the_total(self) -> Layer:
        return Layer(self.limit, self.retention)

    def detail(self) -> Detail:
        return Detail()

    def recoveries(self, years: Years) -> Array:
        return self.on_the_total().claim_loss(years.gross)

    def price(self, frequency: Distribution, severity: Distribution, rtol: float = 1e-6) -> Any:
        return self.as_layer().price(frequency, severity, rtol)


@dataclass(frozen=True)
class QuotaShare(Treaty):
    """Quota share: the same share of every claim.

    Parameters
    ----------
    share : float
        The reinsurer's share, such as 0.3.
    corridor : (float, float), optional
        The cedant keeps all of the year's total between these amounts.

    Examples
    --------
    >>> from scipy import stats
    >>> round(QuotaShare(0.3).price(stats.poisson(10), stats.expon(scale=5)).premium, 6)
    15.0
    """

    share: float
    corridor: tuple[float, float] | None = field(default=None, kw_only=True)

    def __post_init__(self) -> None:
        self._keep("share", as_number(self.share, "share", above=0, most=1))
        self._keep("corridor", _as_corridor(self.corridor, np.inf))

    def __str__(self) -> str:
        return f"quota share {plain(100 * self.share)}%"

    def ceded(self, amounts: ArrayLike) -> float:
        return self.on_the_total().ceded(amounts)

    def scaled(self, factor: float) -> "QuotaShare":
        return replace(self, corridor=_scaled(self.corridor, factor))

    def on_the_total(self) -> Layer:
        return Layer(np.inf, 0, share=self.share, corridor=self.corridor)

    def detail(self) -> Detail:
        return Detail()

    def recoveries(self, years: Years) -> Array:
        return self.on_the_total().recovery(years.gross)

    def price(self, frequency: Distribution, severity: Distribution, rtol: float = 1e-6) -> Price:
        if self.corridor:
            return self.on_the_total().price(frequency, severity, rtol)
        total = CompoundSum(as_count(frequency), as_severity(severity))
        return OpenPrice(self.share * total.mean, self.share * total.variance**0.5, total.any_claim)


@dataclass(frozen=True)
class LargestClaims(Treaty):
    """Largest claims reinsurance (LCR): the year's k largest claims, or all if there are fewer.

    The expected i-th largest claim is the integral over x of P(at least i claims exceed x).

    Parameters
    ----------
    k : int
        How many claims are covered.

    Examples
    --------
    >>> LargestClaims(2).ceded([5, 30, 8])
    38.0
    """

    k: int

    def __post_init__(self) -> None:
        self._keep("k", as_whole(self.k, "k", 1))

    def __str__(self) -> str:
        return f"LCR {self.k}"

    def ceded(self, amounts: ArrayLike) -> float:
        return float(_falling(amounts)[: self.k].sum())

    def detail(self) -> Detail:
        return _down_to_rank(self.k)

    def claim_recoveries(self, years: Years) -> Array:
        return years.amounts * years.among_largest(self.k)

    def recoveries(self, years: Years) -> Array:
        return years.largest(self.k).gross

    def is_free_of_scale(self) -> bool:
        return True

    def expected_in(self, draws: Draws) -> Array:
        excess, kth = draws.excess_over_rank(self.k)
        return excess + self.k * kth

    def price(
        self, frequency: Distribution, severity: Distribution, rtol: float = 1e-6
    ) -> OpenPrice:
        count, claim = as_count(frequency), as_severity(severity)
        mean, std = order_statistics.mean_and_std(count, claim, self.k, whole=True)
        return OpenPrice(mean, std, float(count.at_least(1, claim.sf(0.0))))


@dataclass(frozen=True)
class Ecomor(Treaty):
    """ECOMOR: each claim's excess over the year's k-th largest, which is 0 if there are fewer.

    Parameters
    ----------
    k : int
        The rank of the claim that serves as the retention.

    Examples
    --------
    >>> Ecomor(3).ceded([5, 30, 8, 1])
    28.0
    """

    k: int

    def __post_init__(self) -> None:
        self._keep("k", as_whole(self.k, "k", 1))

    def __str__(self) -> str:
        return f"ECOMOR {self.k}"

    def ceded(self, amounts: ArrayLike) -> float:
        largest = _falling(amounts)[: self.k]
        retention = largest[-1] if len(largest) == self.k else 0.0
        return float((largest - retention).sum())

    def detail(self) -> Detail:
        return _down_to_rank(self.k)

    def claim_recoveries(self, years: Years) -> Array:
        is_kth = years.among_largest(self.k) - years.among_largest(self.k - 1)
        return (years.amounts - years.total(is_kth * years.amounts)[years.year]).clip(0)

    def recoveries(self, years: Years) -> Array:
        largest = years.largest(self.k)
        return largest.total(self.claim_recoveries(largest))

    def is_free_of_scale(self) -> bool:
        return True

    def expected_in(self, draws: Draws) -> Array:
        return draws.excess_over_rank(self.k)[0]

    def price(
        self, frequency: Distribution, severity: Distribution, rtol: float = 1e-6
    ) -> OpenPrice:
        count, claim = as_count(frequency), as_severity(severity)
        mean, std = order_statistics.mean_and_std(count, claim, self.k, whole=False)
        return OpenPrice(mean, std, order_statistics.chance_of_excess(count, claim, self.k))


def _as_corridor(ends: Any, cover: float) -> tuple[float, float] | None:
    if ends is None:
        return None
    low, high = as_column(ends, "corridor", 2).tolist()
    if not low < min(high, cover):
        raise InputError("A corridor runs from a lower amount, within the cover, to a higher one.")
    return low, high


def _scaled(ends: tuple[float, float] | None, factor: float) -> tuple[float, float] | None:
    return (factor * ends[0], factor * ends[1]) if ends else None


def _down_to_rank(k: int) -> Detail:
    """Enough claims that the k-th largest is listed in nearly every year."""
    return Detail(listed=max(1.5 * k + 3 * k**0.5 + 4, Detail().listed))


def _floats(values: Any, name: str) -> Any:
    """Amounts as floats. A pandas table or column keeps its labels."""
    amounts = as_array(values, name)
    return values.astype(float) if hasattr(values, "iloc") else amounts


def _falling(amounts: ArrayLike) -> Array:
    """A year's claims, largest first. There may be none."""
    claims = as_array(amounts, "amounts")
    if claims.ndim > 1 or not np.all(claims >= 0):
        raise InputError("amounts must be one year's claims, with none negative or missing.")
    return -np.sort(-claims.ravel())


def overlap(layers: Iterable[Layer]) -> tuple[Layer, Layer] | None:
    """The lowest two layers that would both pay the same part of a claim, if any would."""
    for lower, upper in pairwise(sorted(layers, key=lambda layer: layer.retention)):
        if lower.retention + lower.limit > upper.retention * (1 + 1e-12):
            return lower, upper
    return None
