"""What a model says of next year, with the intervals that its draws give.

Each figure is worked out when it is first asked for. One that cannot be had is NaN.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crmlib import LossModel, with_interval
from crmlib.errors import AccuracyError, own_accuracy_checks
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.intervals import IntervalEstimate
from crmlib.losses import Loss
from crmlib.policy_terms import layer_mean
from crmlib.premium import CAPITAL_LEVEL
from crmlib.programme import UnderProgramme
from crmlib.review.cover import Cover, Named

LEVELS: tuple[float, ...] = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99, 0.995)
CLAIM_LEVELS: tuple[float, ...] = (0.5, 0.9, 0.99, 0.999)
FORECAST_LEVELS: tuple[float, ...] = (0.05, 0.25, 0.5, 0.75, 0.95, 0.995)


def or_nan(figure: Callable[[], Any], missing: Any = math.nan) -> Any:
    """A review reports a figure that could not be computed, and goes on."""
    try:
        with own_accuracy_checks():
            return figure()
    except AccuracyError:
        return missing


class Drawn:
    """The draws of a fitted model, which serve its best fit and its forecast alike."""

    def __init__(self, model: FittedLossModel | None) -> None:
        self._model = model if model and model.drawn else None
        self._under: dict[Named | None, UnderProgramme] = {}

    def of_claims(self, figure: Callable[[Any], Any]) -> Any:
        """Some figure of the `Draws`, or no values if there are none."""
        return figure(self._model.drawn) if self._model else []

    def under(self, cover: Named | None, figure: Callable[[UnderProgramme], Any]) -> Any:
        """Some figure of the year's claims under that cover, or none."""
        if self._model is None:
            return []
        if cover not in self._under:
            self._under[cover] = self._model.draws.under(cover.programme if cover else None)
        return figure(self._under[cover])


class Annual:
    """A year's loss: its mean, and its VaR and TVaR at each of the LEVELS."""

    def __init__(self, loss: Loss, drawn: Callable[[Callable[[Loss], Any]], Any]) -> None:
        self.loss, self._drawn = loss, drawn

    @cached_property
    def mean(self) -> IntervalEstimate:
        return with_interval(or_nan(self.loss.mean), self._drawn(lambda loss: loss.mean()))

    @cached_property
    def var(self) -> dict[float, IntervalEstimate]:
        return self._by_level(lambda loss, levels: loss.quantile(levels))

    @cached_property
    def tvar(self) -> dict[float, IntervalEstimate]:
        return self._by_level(lambda loss, levels: loss.tvar(levels))

    @property
    def one_in_200(self) -> IntervalEstimate:
        return self.var[CAPITAL_LEVEL]

    def _by_level(self, figure: Callable[[Loss, Any], Any]) -> dict[float, IntervalEstimate]:
        levels = np.array(LEVELS)
        values = or_nan(lambda: figure(self.loss, levels), np.full(len(levels), np.nan))
        drawn = np.reshape(
            self._drawn(lambda loss: figure(loss, levels[:, None])), (len(levels), -1)
        )
        return dict(zip(LEVELS, map(with_interval, values, drawn), strict=True))


class TreatyFigures:
    """One layer or treaty on the gross claims, for the share placed."""

    def __init__(self, cover: Named, model: LossModel, drawn: Drawn) -> None:
        self.name, self.treaty, self.slip = cover.name, cover.treaty, cover.slip
        self._cover, self._model, self._drawn = cover, model, drawn

    @cached_property
    def _price(self) -> Any:
        if not self._model.can_price(self.treaty):
            return None
        return or_nan(lambda: self._model.price(self.treaty), None)

    def _of_price(self, name: str) -> float:
        return float(or_nan(lambda: getattr(self._price, name, math.nan)))

    def _estimate(self, name: str) -> IntervalEstimate:
        if math.isnan(value := self._of_price(name)):
            return IntervalEstimate()
        return with_interval(
            value, self._drawn.under(self._cover, lambda x: getattr(x.prices[0], name))
        )

    @cached_property
    def expected_loss(self) -> IntervalEstimate:
        return self._estimate("expected_loss")

    @cached_property
    def premium(self) -> IntervalEstimate:
        """The pure one."""
        return self._estimate("premium")

    @property
    def std(self) -> float:
        return self._of_price("std")

    @property
    def attach_probability(self) -> float:
        return self._of_price("attach_probability")

    @property
    def exhaust_probability(self) -> float:
        return self._of_price("exhaust_probability")

    @cached_property
    def one_in_200(self) -> float:
        if self._price is None:
            return math.nan
        loss = self._price if hasattr(self._price, "quantile") else self._model.ceded(self.treaty)
        return float(or_nan(lambda: loss.quantile(CAPITAL_LEVEL)))

    @cached_property
    def per_claim(self) -> IntervalEstimate:
        """A layer's average part of one claim, before any annual terms."""
        layer = self.treaty
        if layer.retention < self._model.threshold:
            return IntervalEstimate()
        band = layer.retention, layer.retention + layer.limit
        drawn = self._drawn.of_claims(lambda draws: layer.share * draws.claims.layer_mean(*band))
        return with_interval(layer.share * layer_mean(self._model.severity, *band), drawn)


class Figures:
    """All that one model says of the claims and the cover."""

    def __init__(self, model: LossModel, cover: Cover, drawn: Drawn | None = None) -> None:
        self.model, self.cover, self.drawn = model, cover, drawn or Drawn(None)
        self.layers = [TreatyFigures(each, model, self.drawn) for each in cover.layers]
        self.treaties = [TreatyFigures(each, model, self.drawn) for each in cover.treaties]

    @cached_property
    def claims(self) -> IntervalEstimate:
        """Their expected number."""
        if not self.model.has_frequency:
            return IntervalEstimate()
        drawn = self.drawn.of_claims(lambda draws: draws.counts.mean)
        return with_interval(self.model.expected_claims, drawn)

    @cached_property
    def mean_claim(self) -> IntervalEstimate:
        drawn = self.drawn.of_claims(lambda draws: draws.claims.layer_mean(0, math.inf))
        return with_interval(self.model.severity.mean(), drawn)

    @cached_property
    def claim_quantiles(self) -> dict[float, IntervalEstimate]:
        def at(p: float) -> IntervalEstimate:
            drawn = self.drawn.of_claims(lambda draws: draws.claims.quantile(p))
            return with_interval(or_nan(lambda: self.model.severity.ppf(p)), drawn)

        return {p: at(p) for p in CLAIM_LEVELS}

    @cached_property
    def gross(self) -> Annual | None:
        """None without a frequency."""
        return self._annual(None) if self.model.has_frequency else None

    @cached_property
    def net(self) -> Annual | None:
        """After recoveries from the layers, and before all premiums. None unless they have one."""
        quoted = self.cover.quoted
        if not (quoted and self.model.can_price(quoted.programme)):
            return None
        return or_nan(lambda: self._annual(quoted), None)

    def _annual(self, cover: Named | None) -> Annual:
        loss = self.model.aggregate(cover.programme if cover else None)
        return Annual(loss, lambda figure: self.drawn.under(cover, lambda x: figure(x.net)))

    def net_with_reinstatements(self, premiums: list[float]) -> Annual | None:
        """With what these initial premiums grow by in each year. None if they do not."""
        quoted = self.cover.quoted
        if not (self.net and quoted and math.isfinite(sum(premiums))):
            return None
        if not any(slip.follows_the_losses for slip in quoted.slips):
            return None

        def adjusted(under: UnderProgramme) -> Loss:
            return under.net_with_reinstatements(premiums, quoted.slips)

        drawn = self.drawn.under(quoted, adjusted)
        loss = or_nan(lambda: adjusted(self.model.under(quoted.programme)), None)
        return loss and Annual(loss, lambda figure: figure(drawn) if drawn else [])


class Headline(NamedTuple):
    """One of the few figures on which models are compared."""

    label: str
    of: Callable[[Figures], IntervalEstimate]
    is_premium: bool = False
    is_net: bool = False
    is_main: bool = True  # and not one that mostly repeats another


def headlines(figures: Figures) -> list[Headline]:
    cover = figures.cover

    def annual(loss: Annual | None, figure: Callable[[Annual], Any]) -> IntervalEstimate:
        return figure(loss) if loss else IntervalEstimate()

    def of_layer(place: int, name: str) -> Callable[[Figures], IntervalEstimate]:
        return lambda x: getattr([*x.layers, *x.treaties][place], name)

    def claim_quantile(p: float) -> Headline:
        return Headline(f"1 claim in {1 / (1 - p):,.0f}", lambda x: x.claim_quantiles[p])

    if not figures.gross:
        found = [
            Headline("Mean claim", lambda x: x.mean_claim),
            *map(claim_quantile, CLAIM_LEVELS[2:]),
        ]
        layers = enumerate(cover.layers)
        return found + [
            Headline(f"Per claim, {x.name}", of_layer(i, "per_claim")) for i, x in layers
        ]
    found = [
        Headline("Mean", lambda x: annual(x.gross, lambda loss: loss.mean)),
        Headline("VaR 99.5%", lambda x: annual(x.gross, lambda loss: loss.one_in_200)),
        Headline(
            "TVaR 99%", lambda x: annual(x.gross, lambda loss: loss.tvar[0.99]), is_main=False
        ),
    ]
    if figures.net:
        net = Headline("Net VaR 99.5%", lambda x: annual(x.net, lambda loss: loss.one_in_200))
        found.append(net._replace(is_net=True, is_main=False))
    for place, each in enumerate([*cover.layers, *cover.treaties]):
        if (label := f"Premium, {each.name}") not in [headline.label for headline in found]:
            found.append(Headline(label, of_layer(place, "premium"), is_premium=True))
    return found
