"""The quoted premium of each layer and treaty, on the basis that the options choose."""

import math
from dataclasses import dataclass
from itertools import zip_longest

import pandas as pd
from scipy import optimize

from crmlib import Layer, Loadings, LossModel, Slip, Treaty, present_value
from crmlib.accounts import Account, account_of
from crmlib.comparing import retained
from crmlib.forecasting.burning_cost import BurningCost
from crmlib.intervals import IntervalEstimate
from crmlib.premium import CAPITAL_LEVEL, CededRisk, Quote
from crmlib.review.cautions import Caution, Remarked, Remarks
from crmlib.review.exposure_rating import Blend, ExposureRating, Rating
from crmlib.review.model_figures import Figures, TreatyFigures, or_nan
from crmlib.wording import rounded

BASES = {
    "model": "the model",
    "burning-cost": "the burning cost",
    "exposure": "the exposure rate",
    "blend": "the blend",
}
_FAR_OFF = 5.0  # times the technical premium, either way, at which a quote is doubted
_MOST_SCALING = 1000.0  # of the model's frequency, either way, to meet another expected loss


@dataclass(frozen=True)
class CoverPrice:
    """A layer or a treaty, for the share placed. What cannot be had is NaN."""

    modelled: TreatyFigures
    burning_cost: float
    blend: Blend
    basis: str
    risk: CededRisk  # on that basis
    quote: Quote
    premium: IntervalEstimate  # which has an interval only on the model
    subject_premium: float | None
    account: Account  # with the market's premium, if it has one
    payout: pd.Series | None  # if there is a payment pattern to price by
    capital_saved: float  # if it is quoted: by this cover alone

    @property
    def slip(self) -> Slip:
        return self.modelled.slip

    @property
    def name(self) -> str:
        return self.modelled.name

    @property
    def treaty(self) -> Treaty:
        return self.modelled.treaty

    @property
    def line(self) -> float:
        """The limit that is placed, if the cover has one, before any index clause."""
        layer = self.slip.written.on_each_claim() or self.slip.written.on_the_total()
        return layer.limit * layer.share if layer and layer.limit < math.inf else math.nan

    @property
    def rate_on_line(self) -> float:
        return self.premium.value / self.line

    @property
    def payback(self) -> float:
        """The years of premium that one whole limit takes."""
        return 1 / self.rate_on_line if self.rate_on_line else math.nan

    @property
    def rate_on_subject(self) -> float:
        return self.premium.value / (self.subject_premium or math.nan)


@dataclass(frozen=True)
class Pricing:
    layers: list[CoverPrice]
    treaties: list[CoverPrice]
    subject_premium: float | None  # as given, or else the risk profile's
    exposure: ExposureRating | None
    loadings: Loadings
    remarks: Remarks


def price_covers(
    figures: Figures,
    loadings: Loadings,
    burning: list[BurningCost],
    rating: Rating | None,
    price_on: str | None,
    subject_premium: float | None,
    shows_payout: bool,
) -> Pricing:
    pattern, rate = figures.cover.setting.pattern, figures.cover.discounting.rate
    profile = rating.profile if rating else None
    subject_premium = subject_premium or (profile.premium if profile else None)

    def priced(modelled: TreatyFigures, cost: float, blend: Blend, wanted: str) -> CoverPrice:
        # The 1-in-200 loss of some treaties takes a simulation, so it is found only if needed.
        is_needed = loadings.cost_of_capital or modelled.treaty.on_each_claim()
        loss, pure = modelled.expected_loss.value, modelled.premium
        risk = CededRisk(
            loss, pure.value, modelled.std, modelled.one_in_200 if is_needed else math.nan
        )
        model, basis, other = figures.model, "model", _losses(cost, blend).get(wanted, math.nan)
        if profile and other == blend.exposure:
            model, basis, risk = profile.model, wanted, _risk(profile.model, modelled.treaty)
        elif other > 0 and 0 < loss < math.inf:
            basis, (model, risk) = wanted, _with_expected_loss(model, modelled.treaty, other)
        slip, payout, factor = modelled.slip, None, 1.0
        is_priced = math.isfinite(risk.expected_loss)
        if is_priced and pattern and (rate or slip.clause or shows_payout):
            payout = or_nan(lambda: model.payout(slip, pattern), None)
        if rate and payout is not None and payout.sum() > 0:
            factor = present_value(payout, rate) / payout.sum()
        quote = loadings.quote(risk, factor)
        premium = IntervalEstimate(quote.premium)
        if basis == "model":  # the pure premium's interval, with the risk load held
            times = quote.pure_premium / pure.value if 0 < pure.value < math.inf else 1
            times *= (1 + loadings.loading) / (1 - loadings.expenses - loadings.brokerage)
            ends = (quote.premium + times * (end - pure.value) for end in pure[1:])
            premium = IntervalEstimate(quote.premium, *ends)
        account = Account(slip.is_quoted, quote.premium, slip.premium or quote.premium)
        if not math.isnan(risk.expected_loss):
            account = or_nan(lambda: account_of(slip, model.ceded(slip), quote), account)
        saved = _capital_saved(figures.model, slip, account)
        found = modelled, cost, blend, basis, risk, quote, premium, subject_premium
        return CoverPrice(*found, account, payout, saved)

    layers = [
        priced(layer, past.cost if past else math.nan, blend or Blend(), price_on or "model")
        for layer, past, blend in zip_longest(
            figures.layers, burning, rating.blends if rating else ()
        )
    ]
    treaties = [priced(each, math.nan, Blend(), "model") for each in figures.treaties]
    remarks = [
        *_check_bases(layers, price_on or "model"),
        *_check_loads(layers + treaties, loadings),
        *_check_quotes(layers + treaties),
    ]
    return Pricing(layers, treaties, subject_premium, profile, loadings, Remarks.of(remarks))


def _capital_saved(model: LossModel, slip: Slip, account: Account) -> float:
    if not (slip.is_quoted and model.can_price(slip) and math.isfinite(account.premium)):
        return math.nan

    def saved() -> float:
        net = model.under(slip).net_with_reinstatements([account.premium], [slip])
        return retained(model.aggregate(), net).capital_saved

    return or_nan(saved)


def _losses(burning_cost: float, blend: Blend) -> dict[str, float]:
    """A layer's expected loss on each basis but the model."""
    return {"burning-cost": burning_cost, "exposure": blend.exposure, "blend": blend.value}


def _risk(model: LossModel, layer: Layer) -> CededRisk:
    price = model.price(layer)
    return CededRisk(price.expected_loss, price.premium, price.std, price.quantile(CAPITAL_LEVEL))


def _with_expected_loss(model: LossModel, layer: Layer, loss: float) -> tuple[LossModel, CededRisk]:
    """The model and its risk, with its number of claims scaled to give this expected loss."""

    def gap(log_times: float) -> float:
        scaled = model.scaled(math.exp(log_times)).price(layer).expected_loss
        return math.log(max(scaled, 1e-300) / loss)

    far = math.log(_MOST_SCALING)
    if gap(far) <= 0:
        log_times = far
    elif gap(-far) >= 0:
        log_times = -far
    else:
        log_times = optimize.brentq(gap, -far, far, xtol=1e-5)
    risk = _risk(scaled := model.scaled(math.exp(log_times)), layer)
    pure = risk.pure_premium / risk.expected_loss * loss
    return scaled, risk._replace(expected_loss=loss, pure_premium=pure)


def _check_bases(layers: list[CoverPrice], wanted: str) -> Remarked:
    for each in layers:
        if each.basis != wanted:
            is_nil = _losses(each.burning_cost, each.blend)[wanted] == 0
            yield Caution(
                f"Layer {each.name} is priced on the model, since {BASES[wanted]} is "
                f"{'nil' if is_nil else 'of no use for it'}.",
                grave=True,
            )


def _check_loads(prices: list[CoverPrice], loadings: Loadings) -> Remarked:
    for each in prices:
        if loadings.sd_load and each.risk.std == math.inf:
            yield Caution(
                f"{each.name} has no finite standard deviation, so its risk load is infinite.",
                "Give --policy-limit, or --cost-of-capital in place of --sd-load.",
                grave=True,
            )
        if loadings.cost_of_capital and each.risk.expected_loss > 0 and each.risk.capital == 0:
            yield Caution(
                f"{each.name} gets no risk load, as its 1-in-200 loss is no more than its average. "
                "A reinsurer would still charge for it.",
                "--sd-load gives it one.",
                grave=True,
            )


def _check_quotes(prices: list[CoverPrice]) -> Remarked:
    for each in (each for each in prices if each.account.is_quoted):
        quoted, technical = each.account.premium, each.account.technical_premium
        if technical > 0 and not 1 / _FAR_OFF < quoted / technical < _FAR_OFF:
            yield Caution(
                f"The quote for {each.name}, {rounded(quoted, 3)}, is far from the technical "
                f"premium of {rounded(technical, 3)}. Check its unit, and whether the market knows "
                "something that the claims do not show.",
                grave=True,
            )
