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
from crmlib.pure_prices import TreatyPrice
from crmlib.reinsurance import Layer, Treaty, overlap
from crmlib.simulated_years import Detail, SimulatedLoss, Years
from crmlib.slips import Slip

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
    def of(cls, treaties: "Treaties") -> "Programme":
        if isinstance(treaties, Programme):
            return treaties
        return cls(tuple(slip.treaty for slip in slips_of(treaties)))

    def __post_init__(self) -> None:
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
            if terms is None or terms.retention or terms.limit < np.inf or terms.corridor:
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


Treaties = Programme | Treaty | Slip | Iterable[Treaty | Slip] | None


def slips_of(treaties: Treaties) -> list[Slip]:
    """Each treaty with any further terms that it has."""
    listed: Any = treaties.treaties if isinstance(treaties, Programme) else treaties
    if isinstance(listed, str) or not isinstance(listed, Iterable):
        listed = [] if listed is None else [listed]
    return list(map(Slip.of, listed))


def _layers(stage: Stage) -> list[Layer]:
    return [layer for each in stage if (layer := each.on_each_claim())]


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

    def net_with_reinstatements(
        self, premiums: Sequence[Any] | None = None, slips: Sequence[Slip] = ()
    ) -> Loss:
        """The net loss, and the reinstatement premiums that fall due with it.

        `premiums` has each treaty's initial premium. By default they are the pure ones. With the
        treaties' `slips`, it also has how far any swing or commission is from its average.
        """
        if not any(slip.follows_the_losses for slip in slips or slips_of(self.programme)):
            return self.net
        premiums = [price.premium for price in self.prices] if premiums is None else premiums
        net = self._left_in_years(len(self.programme.stages))
        due, mean = 0 * net, self.net.mean()
        for price, paid, premium in zip(self.prices, self._paid, premiums, strict=True):
            if isinstance(layer := price.treaty, Layer) and np.any(price.premium):
                due += np.expand_dims(premium, -1) * layer.reinstated_after(paid)
                mean = mean + premium * (price.expected_loss / np.fmax(price.premium, 1e-300) - 1)
        for slip, paid, premium in zip(slips, self._paid, premiums, strict=False):
            if premium > 0 and (more := slip.adjustments(paid, premium)) is not None:
                due += more - more.mean(axis=-1, keepdims=True)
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
            return SlicedLoss(self._left(stage), *terms.slices_of_a_total)
        if share and (layer := treaty.on_each_claim()):
            # A layer on a share s of each claim pays s times one on all of it, with terms over s.
            layer = layer.scaled(1 / share)
            edges, shares = layer.slices
            return SlicedLoss(self._totals.in_layer(layer), edges, [share * x for x in shares])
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
            edges, shares = terms.slices_of_a_total
            kept = [1, *(1 - share for share in shares), 1]
            return SlicedLoss(before, [0, *edges, np.inf], kept, self._prices(stage)[0].ceded)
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
