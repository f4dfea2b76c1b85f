"""Three ways to a year's totals: exactly under one model, in many draws, or in their mixture.

Each gives the total of the claims, of their parts in a layer and of what layers leave, all by the
fast Fourier transform. For anything else it keeps one table of simulated years.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from crmlib.arrays import Array, Distribution
from crmlib.compound import aggregate
from crmlib.frequency import as_count
from crmlib.losses import Loss
from crmlib.predictive import ClaimDraws, Draws
from crmlib.randomness import Random, seeded
from crmlib.reinsurance import Layer, Treaty
from crmlib.severity import as_severity
from crmlib.simulated_years import Detail, Years, simulate_claims, years_to_simulate
from crmlib.treaty_prices import net_of_xl

_FEWEST_YEARS_IN_A_DRAW = 400


class Totals(ABC):
    """What a `LossModel` computes with."""

    expected_claims: Any
    _most_years = 200_000

    def __init__(self, seed: int) -> None:
        self.seed = seed
        self._in_bands: dict[tuple[float, float], Loss] = {}
        self._tables: dict[Detail, Years] = {}

    @property
    def gross(self) -> Loss:
        return self.in_layer(Layer(np.inf, 0))

    def in_layer(self, layer: Layer) -> Loss:
        """The year's total of the claims' parts in a layer, before its annual terms and share."""
        band = (layer.retention, layer.limit)
        if band not in self._in_bands:
            self._in_bands[band] = self._in_layer(layer)
        return self._in_bands[band]

    def years(self, detail: Detail) -> Years:
        """The table of simulated years. Most programmes share one."""
        if (detail := self.settled(detail)) not in self._tables:
            size = min(years_to_simulate(np.mean(self.expected_claims), detail), self._most_years)
            self._tables = dict(list(self._tables.items())[-1:])
            self._tables[detail] = Years.joined(self.simulate(size, detail, seeded(self.seed)))
        return self._tables[detail]

    def settled(self, detail: Detail) -> Detail:
        """With every claim listed above some amount, so that higher layers need no edges."""
        amount = self._amount_passed(detail.listed)
        return Detail(tuple(x for x in detail.edges if 0 < x < amount), detail.listed, amount)

    def by_draw(self, values: Array) -> Array:
        """A value for each simulated year, with a row for each draw if the draws are kept apart."""
        return values

    @abstractmethod
    def _in_layer(self, layer: Layer) -> Loss: ...

    @abstractmethod
    def _amount_passed(self, times: float) -> float:
        """The amount that so many claims a year are expected to pass."""

    @abstractmethod
    def net_of(self, tower: Sequence[Layer]) -> tuple[Loss, list[Layer]]:
        """The year's total net of the tower or, failing that, of a like one; and that tower."""

    @abstractmethod
    def by_formula(self, treaty: Treaty) -> tuple[Any, Any]:
        """A treaty's expected loss and its standard deviation. None for what has no formula."""

    @abstractmethod
    def simulate(self, size: int, detail: Detail, rng: Random, length: int = 1) -> Iterator[Years]:
        """So many runs of `length` years, in blocks. A run keeps to one draw."""


class OneModel(Totals):
    """Any count and any claim size, to the relative accuracy `rtol`."""

    def __init__(self, count: Distribution, claim: Distribution, rtol: float, seed: int) -> None:
        super().__init__(seed)
        self.count, self.claim, self.rtol = as_count(count), as_severity(claim), rtol
        self.expected_claims, self._as_given = self.count.mean, (count, claim)
        self._most_years = 200_000 if rtol <= 1e-5 else 40_000

    def _in_layer(self, layer: Layer) -> Loss:
        if layer.retention == 0 and layer.limit == np.inf:
            return aggregate(self.count, self.claim, self.rtol)
        part = self.claim.in_bands([(layer.retention, layer.retention + layer.limit)])
        return aggregate(self.count, part, self.rtol)

    def _amount_passed(self, times: float) -> float:
        return float(self.claim.isf(times / self.count.mean)) if times < self.count.mean else 0.0

    def net_of(self, tower: Sequence[Layer]) -> tuple[Loss, list[Layer]]:
        in_full = [replace(layer, share=1, corridor=None) for layer in tower if layer.share > 0.5]
        in_full = [x for x in in_full if x in tower or x.limit < np.inf]
        if not in_full:
            return self.gross, []
        return net_of_xl(self.count, self.claim, in_full, self.rtol), in_full

    def by_formula(self, treaty: Treaty) -> tuple[Any, Any]:
        if type(treaty).price is Treaty.price:
            return None, None
        price = treaty.price(*self._as_given, self.rtol)
        return price.expected_loss, getattr(price, "std", None)

    def simulate(self, size: int, detail: Detail, rng: Random, length: int = 1) -> Iterator[Years]:
        claims = ClaimDraws.like(self.claim, _beside(detail.edges))
        return simulate_claims(claims, 0, self.count.draw(rng, size * length), detail, rng)


class EachDraw(Totals):
    """Many drawn models, kept apart: every figure is an array, with a value for each draw."""

    _most_years = 100_000

    def __init__(self, draws: Draws, seed: int) -> None:
        super().__init__(seed)
        self.draws = draws

    @cached_property
    def expected_claims(self) -> Any:  # type: ignore[override]
        return self._overall(self.draws.counts.mean)

    def _overall(self, values: Array) -> Any:
        return values

    def claims_above(self, amount: float) -> Any:
        share = self.draws.split_at([amount]).claims.share_from(np.array([amount]))[:, 0]
        return self._overall(self.draws.counts.mean * share)

    def _total(self, draws: Draws, part: Any) -> Loss:
        return draws.totals(part)

    def _years_in_each(self, size: int, _rng: Random) -> Array:
        draws = len(self.draws.weights)
        return np.full(draws, max(size // draws, _FEWEST_YEARS_IN_A_DRAW))

    def by_draw(self, values: Array) -> Array:
        return values.reshape(len(self.draws.weights), -1)

    def _in_layer(self, layer: Layer) -> Loss:
        return self._total(self.draws.split_at(end for end in layer.ends if end), layer.claim_loss)

    def _amount_passed(self, times: float) -> float:
        passed = np.count_nonzero(self.draws.weights @ self.draws.rates > times)
        return float(self.draws.claims.points[passed])

    def net_of(self, tower: Sequence[Layer]) -> tuple[Loss, list[Layer]]:
        """Annual terms are left out, but one claim recovers no more than the year's cover."""
        like = [
            Layer(min(x.limit, x.cover), x.retention, share=x.share) if x.has_annual_terms else x
            for x in tower
        ]

        def kept(amounts: Array) -> Array:
            left = amounts - sum(x.share * x.claim_loss(amounts) for x in like)
            return np.where(left > 1e-12 * amounts, left, 0)

        return self._total(self.draws.split_at(x for each in like for x in each.ends), kept), like

    def by_formula(self, treaty: Treaty) -> tuple[Any, Any]:
        losses = treaty.expected_in(self.draws)
        return None if losses is None else self._overall(losses), None

    def simulate(self, size: int, detail: Detail, rng: Random, length: int = 1) -> Iterator[Years]:
        claims, (means, contagions) = self.draws.split_at(detail.edges).claims, self.draws.counts
        for draw, years in enumerate(length * self._years_in_each(size, rng)):
            if years:
                shape = 1 / max(contagions[draw], 1e-12)
                numbers = rng.poisson(rng.gamma(shape, means[draw] / shape, years))
                yield from simulate_claims(claims, draw, numbers, detail, rng)


class Mixture(EachDraw):
    """Many drawn models, mixed by their weights into one forecast."""

    _most_years = 200_000

    def _overall(self, values: Array) -> float:
        return float(self.draws.weights @ values)

    def _total(self, draws: Draws, part: Any) -> Loss:
        return draws.forecast(part)

    def _years_in_each(self, size: int, rng: Random) -> Array:
        due = np.floor(size * np.cumsum(self.draws.weights[:-1]) + rng.random()).astype(int)
        return np.diff(due.clip(max=size), prepend=0, append=size)

    def by_draw(self, values: Array) -> Array:
        return values


def _beside(edges: Sequence[float]) -> list[float]:
    return [edge * side for edge in edges for side in (1, 1 + 2e-6)]
