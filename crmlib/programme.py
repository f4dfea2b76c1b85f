"""A reinsurance programme: several treaties, each applying to what the earlier ones leave."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, reduce
from itertools import groupby
from typing import Any

import numpy as np

from crmlib.arrays import Array
from crmlib.engines import Totals
from crmlib.errors import InputError
from crmlib.losses import Loss, SlicedLoss, plain
from crmlib.reinsurance import Layer, Treaty, overlap
from crmlib.simulated_years import Detail, SimulatedLoss, Years

Stage = tuple[Treaty, ...]


@dataclass(frozen=True)
class Programme:
    """Treaties in their inuring order. Layers that follow one another form one tower.

    >>> from crmlib import QuotaShare
    >>> print(*Programme((QuotaShare(0.5), Layer(30, 20))).tower)
    60 xs 40
    """

    treaties: tuple[Treaty, ...]

    @classmethod
    def of(cls, treaties: "Programme | Treaty | Iterable[Treaty] | None") -> "Programme":
        if isinstance(treaties, Programme):
            return treaties
        is_several = isinstance(treaties, Iterable) and not isinstance(treaties, str)
        listed: Any = treaties if is_several else [] if treaties is None else [treaties]
        return cls(tuple(listed))

    def __post_init__(self) -> None:
        for treaty in self.treaties:
            if not isinstance(treaty, Treaty):
                raise InputError(
                    f"{treaty!r} is not a treaty. Give one such as Layer(limit=30, retention=20) "
                    "or QuotaShare(0.3), or a list of them."
                )
        for stage in self.stages:
            if pair := overlap(_layers(stage)):
                raise InputError(
                    f"{pair[0]} and {pair[1]} overlap, so a claim would be recovered twice."
                )

    def __str__(self) -> str:
        return " + ".join(map(str, self.treaties))

    @cached_property
    def stages(self) -> list[Stage]:
        """Each tower, and each other treaty alone."""
        stages: list[Stage] = []
        for is_tower, run in groupby(self.treaties, lambda each: bool(each.on_each_claim())):
            treaties = tuple(run)
            stages += [treaties] if is_tower else [(each,) for each in treaties]
        return stages

    def share_left(self, stage: int) -> float | None:
        """The share of every claim that reaches a stage, if only quota shares come before it."""
        share = 1.0
        for first, *_ in self.stages[:stage]:
            terms = first.on_the_total()
            if terms is None or terms.retention or terms.limit < np.inf:
                return None
            share *= 1 - terms.share
        return share or None

    @property
    def tower(self) -> list[Layer]:
        """The layers as they fall on a gross claim, as far as that is the same in every year."""
        return [
            layer.scaled(1 / (self.share_left(place) or 1))
            for place, stage in enumerate(self.stages)
            for layer in _layers(stage)
        ]

    @property
    def detail(self) -> Detail:
        """What the treaties need to see of a simulated year."""
        edges = tuple(end for layer in self.tower for end in layer.ends)
        return Detail.for_all([Detail(edges), *(each.detail() for each in self.treaties)])

    def recoveries(self, years: Years) -> list[Array]:
        """What each treaty pays in each simulated year."""
        paid: list[Array] = []
        for place, stage in enumerate(self.stages, 1):
            own = [treaty.recoveries(years) for treaty in stage]
            later = [first for first, *_ in self.stages[place:]]
            if all(treaty.on_the_total() for treaty in later):
                years = Years.of_totals((years.gross - sum(own)).clip(0))
            else:
                years = years.less(reduce(np.add, [x.claim_recoveries(years) for x in stage]))
                if not (stage[0].on_each_claim() or stage[0].on_the_total()):  # which keep it
                    years = years.in_order()
            paid += own
        return paid


def _layers(stage: Stage) -> list[Layer]:
    return [layer for each in stage if (layer := each.on_each_claim())]


class TreatyPrice:
    """A treaty's pure price, from the distribution of what it pays.

    Attributes
    ----------
    ceded : Loss
        That distribution, before any reinstatement premiums.
    """

    def __init__(self, treaty: Treaty, ceded: Loss) -> None:
        self.treaty, self.ceded, self.method = treaty, ceded, ceded.method

    def __repr__(self) -> str:
        if np.ndim(self.expected_loss):
            return f"<price of {self.treaty} in each of {len(self.expected_loss):,} draws>"
        return f"Price(premium={self.premium:,.6g}, expected_loss={self.expected_loss:,.6g})"

    @cached_property
    def expected_loss(self) -> Any:
        """The reinsurer's expected payment in a year."""
        return self.ceded.mean()

    @cached_property
    def premium(self) -> Any:
        """The initial premium that, with the expected reinstatement premiums, pays for that."""
        if not isinstance(layer := self.treaty, Layer):
            return self.expected_loss

        def used_up_to(most: float) -> Any:
            return self.ceded.layer_moment(0.0, layer.share * most) / layer.share

        return self.expected_loss / (1 + layer.reinstatement_premiums(used_up_to))

    @cached_property
    def std(self) -> Any:
        """The standard deviation of the reinsurer's payment, before reinstatement premiums."""
        return self.ceded.std()

    def quantile(self, p: float) -> Any:
        """The reinsurer's payment that is not exceeded in a year with probability p."""
        return self.ceded.quantile(p)

    @cached_property
    def attach_probability(self) -> Any:
        """The chance that the reinsurer pays anything in a year."""
        return self.ceded.sf(0.0)

    @cached_property
    def exhaust_probability(self) -> Any:
        """The chance that the year's whole cover is used; 0 if the cover has no end."""
        layer, of_total = self.treaty.on_each_claim(), self.treaty.on_the_total()
        most = layer.share * layer.cover if layer else of_total.limit if of_total else np.inf
        return self.ceded.sf(most * (1 - 1e-9))


class UnderProgramme:
    """A year's claims under a programme. Each figure is worked out when it is first asked for.

    Terms on each claim and on the year's total go by the fast Fourier transform. The rest is read
    from the simulated years, with the nearest loss that has no noise as a control variate.
    """

    def __init__(self, programme: Programme, totals: Totals) -> None:
        self.programme, self._totals = programme, totals
        self._left, self._prices = cache(self._left_after), cache(self._prices_in)

    @property
    def prices(self) -> list[TreatyPrice]:
        """Of each treaty, on what those before it leave."""
        return [each for stage in range(len(self.programme.stages)) for each in self._prices(stage)]

    @property
    def ceded(self) -> Any:
        """The expected loss to all the treaties."""
        return sum(price.expected_loss for price in self.prices)

    @property
    def net(self) -> Loss:
        """The year's claims less all the recoveries."""
        return self._left(len(self.programme.stages))

    def net_with_reinstatements(self, premiums: Sequence[Any] | None = None) -> Loss:
        """The net loss, and the reinstatement premiums that fall due with it.

        `premiums` has each treaty's initial premium. By default they are the pure ones.
        """
        layers = [each for each in self.programme.treaties if isinstance(each, Layer)]
        if not any(layer.reinstatement_rate and layer.reinstatable for layer in layers):
            return self.net
        premiums = [price.premium for price in self.prices] if premiums is None else premiums
        net = self._left_in_years(len(self.programme.stages))
        due, mean = 0 * net, self.net.mean()
        for price, paid, premium in zip(self.prices, self._paid, premiums, strict=True):
            if isinstance(layer := price.treaty, Layer) and np.any(price.premium):
                due += np.expand_dims(premium, -1) * layer.reinstated_after(paid)
                mean = mean + premium * (price.expected_loss / np.fmax(price.premium, 1e-300) - 1)
        return SimulatedLoss(net + due, self.net, net, mean)

    def simulated(self) -> tuple[Array, Array]:
        """The gross loss and the recoveries in each of the model's simulated years."""
        return self._totals.by_draw(self._years.gross), np.sum(self._paid, axis=0)

    @cached_property
    def _years(self) -> Years:
        return self._totals.years(self.programme.detail)

    @cached_property
    def _paid(self) -> list[Array]:
        return list(map(self._totals.by_draw, self.programme.recoveries(self._years)))

    def _left_in_years(self, stages: int) -> Array:
        before = sum(map(len, self.programme.stages[:stages]))
        gross = self._totals.by_draw(self._years.gross)
        left = gross - sum(self._paid[:before])
        return np.where(left > 1e-12 * gross, left, 0)

    def _prices_in(self, stage: int) -> list[TreatyPrice]:
        first = sum(map(len, self.programme.stages[:stage]))
        treaties = enumerate(self.programme.stages[stage], first)
        return [TreatyPrice(each, self._ceded(each, place, stage)) for place, each in treaties]

    def _ceded(self, treaty: Treaty, place: int, stage: int) -> Loss:
        share = self.programme.share_left(stage)
        if terms := treaty.on_the_total():
            return SlicedLoss(self._left(stage), [terms.retention, _top(terms)], [terms.share])
        if share and (layer := treaty.on_each_claim()):
            # A layer on a share s of each claim pays s times one on all of it, with terms over s.
            layer = layer.scaled(1 / share)
            edges = [layer.aggregate_deductible, layer.aggregate_deductible + layer.cover]
            return SlicedLoss(self._totals.in_layer(layer), edges, [share * layer.share])
        exact: Iterable[Any] = ()
        if share and (share == 1 or treaty.is_free_of_scale()):
            exact = (None if x is None else share * x for x in self._totals.by_formula(treaty))
        before = self._left(stage), self._left_in_years(stage)
        return SimulatedLoss(self._paid[place], *before, *exact)

    def _left_after(self, stages: int) -> Loss:
        """What is left after so many stages."""
        if (stage := stages - 1) < 0:
            return self._totals.gross
        treaties, before = self.programme.stages[stage], self._left(stage)
        if terms := treaties[0].on_the_total():
            edges = [0, terms.retention, _top(terms), np.inf]
            return SlicedLoss(before, edges, [1, 1 - terms.share, 1], self._prices(stage)[0].ceded)
        share = self.programme.share_left(stage)
        if share and (tower := [layer.scaled(1 / share) for layer in _layers(treaties)]):
            net, like = self._totals.net_of(tower)
            guide = net if share == 1 else SlicedLoss(net, [0, np.inf], [share])
            if like == tower:
                return guide
            left = self._years.gross - sum(layer.recoveries(self._years) for layer in like)
            guide_years = share * self._totals.by_draw(left.clip(0))
        else:
            guide, guide_years = before, self._left_in_years(stage)
        years = self._left_in_years(stages)
        with np.errstate(invalid="ignore"):  # one infinite mean less another is left to the years
            mean = before.mean() - sum(price.expected_loss for price in self._prices(stage))
            mean = np.where(np.isnan(mean), years.mean(axis=-1), np.fmax(mean, 0))
        return SimulatedLoss(years, guide, guide_years, plain(mean))


def _top(layer: Layer) -> float:
    return layer.retention + layer.limit
