"""The money at stake in each caution, so that those which could change the decision come first."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crmlib.arrays import Array
from crmlib.intervals import IntervalEstimate
from crmlib.policy_terms import layer_mean
from crmlib.review.alternatives import Alternative
from crmlib.review.cautions import Caution
from crmlib.review.listed_book import ListedBook
from crmlib.review.model_figures import Figures, TreatyFigures

_USUAL_LEADING, _MOST_GRAVE = 3, 4
_MATERIAL = 0.02


class RankedCaution(NamedTuple):
    caution: Caution
    at_stake: float  # NaN if it cannot be measured
    leads: bool  # whether it goes on the first screen


@dataclass(frozen=True)
class Stakes:
    """Measures a caution on the layers' expected loss, or else the gross loss or the mean claim."""

    book: ListedBook
    shown: Figures
    fitted: Figures  # on which the alternatives were tried
    alternatives: list[Alternative]

    @property
    def _layers(self) -> list[TreatyFigures]:
        return [each for each in self.shown.layers if 0 < each.expected_loss.value < math.inf]

    @property
    def _losses(self) -> list[Callable[[Figures], IntervalEstimate]]:
        def of_layer(layer: TreatyFigures) -> Callable[[Figures], IntervalEstimate]:
            return lambda figures: figures.layers[self.shown.layers.index(layer)].expected_loss

        return [*map(of_layer, self._layers)] or [
            lambda x: x.gross.mean if x.gross else x.mean_claim
        ]

    @property
    def measure(self) -> str:
        if self._layers:
            return "the layers' expected loss"
        return "the expected gross loss" if self.shown.gross else "the average claim"

    @property
    def total(self) -> float:
        return sum(loss(self.shown).value for loss in self._losses)

    def ranked(self, cautions: list[Caution]) -> list[RankedCaution]:
        """Grave cautions that cannot be measured, then the largest sums, and then the rest.

        The grave ones lead. Others make the number up, if they are not known to be small, and
        the largest sum leads however many are grave.
        """
        pairs = [(caution, self._of(caution)) for caution in cautions]
        unmeasured = [pair for pair in pairs if math.isnan(pair[1])]
        measured = sorted((pair for pair in pairs if pair[1] >= 0), key=lambda pair: -pair[1])
        large = [pair for pair in measured if pair[0].grave or pair[1] > _MATERIAL * self.total]
        candidates = [pair for pair in unmeasured if pair[0].grave] + large
        candidates += [pair for pair in unmeasured if not pair[0].grave]
        leading = [caution for caution, _ in candidates if caution.grave][:_MOST_GRAVE]
        others = [caution for caution, _ in candidates if not caution.grave]
        leading += others[: max(_USUAL_LEADING - len(leading), 0)] + [pair[0] for pair in large[:1]]
        order = candidates + [pair for pair in measured if pair not in large]
        return [RankedCaution(caution, money, caution in leading) for caution, money in order]

    def _of(self, caution: Caution) -> float:
        money = self._measured(caution)
        return float(money) if math.isfinite(money) else math.nan

    def _measured(self, caution: Caution) -> float:
        if caution.amount is not None:
            return caution.amount
        if caution.share is not None:
            return caution.share * self.total
        for layer in self._layers:
            if layer.name == caution.layer:
                return (layer.expected_loss.high - layer.expected_loss.low) / 2
        if len(caution.rows):
            return self._share_of_rows(caution) * self.total
        if caution.above is not None:
            return self._share_above(caution.above) * self.total
        moves = [
            sum(abs(each.move(loss, self.fitted)) * loss(self.shown).value for loss in self._losses)
            for each in self.alternatives
            if (each.varies == caution.varies and not (each.rejected and each.varies == "severity"))
            or (each.varies == "years" and each.subject == caution.year)
        ]
        return max((move for move in moves if math.isfinite(move)), default=math.nan)

    def _share_of_rows(self, caution: Caution) -> float:
        """Their share of the past loss. Rows that are not claims count as average ones."""
        book = self.book.as_reported
        chosen = book.claims["row"].isin(caution.rows).to_numpy()
        if not chosen.any():
            return len(caution.rows) / self.book.source.listing.rows_read
        layers = [each.treaty for each in self._layers]
        losses: Array = sum((x.share * x.claim_loss(book.paid) for x in layers), 0 * book.paid)
        return float(np.average(chosen, weights=losses if losses.any() else book.paid))

    def _share_above(self, amount: float) -> float:
        layers = [each.treaty for each in self._layers]
        bands = [(x.retention, x.retention + x.limit) for x in layers] or [(0, math.inf)]
        claim = self.shown.model.severity
        above = sum(layer_mean(claim, max(low, amount), top) for low, top in bands if top > amount)
        return above / sum(layer_mean(claim, *band) for band in bands)
