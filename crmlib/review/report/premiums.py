"""The price: each cover's steps from expected loss to premium, and the three ways to rate it."""

from pathlib import Path

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.phrases import (
    in_unit,
    interval_text,
    percent,
    short_names,
    to_places_of,
    with_interval,
)
from crmlib.review.pricing import BASES, CoverPrice
from crmlib.review.report.layer_prices import show_by_cover, show_layer_experience
from crmlib.review.report.traded_terms import show_payouts, show_quotes
from crmlib.wording import rounded


def show_prices(review: Review) -> None:
    """Nothing if the review has no layers and no treaties."""
    pricing, has_years = review.shown.pricing, review.loss_model.count is not None
    if pricing.layers:
        show.say("## The price of each layer")
        show.say(
            "A layer *L* xs *d* pays the part of each claim above *d*, up to *L*. Unless its terms "
            "say otherwise, it is fully placed, and reinstatements are free and unlimited."
        )
        if has_years or pricing.exposure:
            _show_steps(review, pricing.layers)
        if pricing.exposure:
            _show_blend(review)
        show_layer_experience(review)
    if pricing.treaties and has_years:
        show.say("## Treaties")
        show.say(
            "Each treaty is priced as if it were the only one, on the gross claims. None of them "
            "is in the net figures."
        )
        _show_steps(review, pricing.treaties, with_risk=True)
    show_payouts(review)
    show_quotes(review)


def _steps(review: Review, price: CoverPrice, shows_reinstatements: bool) -> dict[str, str]:
    quote, loads = price.quote, review.shown.pricing.loadings
    text = to_places_of(min(quote.premium, quote.expected_loss))
    rows = {"Expected loss": text(quote.expected_loss)}
    if rate := review.options.discount_rate:
        rows[f"Less interest at {percent(rate)} until it is paid"] = text(quote.discount)
    if shows_reinstatements:
        rows["Less what reinstatement premiums pay for"] = text(quote.reinstatements)
    if loads:
        rows["Pure premium"] = text(quote.pure_premium)
    for rate, label, amount in (
        (loads.sd_load, "Risk load, {} of the standard deviation", quote.risk_load),
        (loads.cost_of_capital, "Risk load, {} on capital", quote.risk_load),
        (loads.loading, "Loading of {}", quote.loading),
        (loads.expenses, "Expenses, {} of the premium", quote.expenses),
        (loads.brokerage, "Brokerage, {} of the premium", quote.brokerage),
    ):
        if rate:
            rows[label.format(percent(rate))] = text(amount)
    rows["Premium" if loads else "Pure premium"] = text(quote.premium)
    rows["Its 90% interval"] = interval_text(price.premium)
    if price.subject_premium:
        rows[f"Rate on a subject premium of {rounded(price.subject_premium)}"] = percent(
            price.rate_on_subject
        )
    return rows | {
        "Rate on line": percent(price.rate_on_line),
        "Payback, years": rounded(price.payback, 2),
    }


def _show_steps(review: Review, prices: list[CoverPrice], with_risk: bool = False) -> None:
    loads, reinstated = (
        review.shown.pricing.loadings,
        any(each.quote.reinstatements for each in prices),
    )
    columns = []
    for price in prices:
        rows = _steps(review, price, reinstated)
        if any(each.basis != "model" for each in prices):
            rows = {"Priced on": BASES[price.basis].removeprefix("the ")} | rows
        if loads.cost_of_capital:
            rows["Capital: the 1-in-200 loss less the mean"] = rounded(price.risk.capital, 3)
        if with_risk or loads.sd_load:
            rows["Standard deviation of a year's loss"] = rounded(price.risk.std, 3)
        if with_risk:
            rows["Chance of paying in a year"] = percent(price.modelled.attach_probability)
        columns.append(rows)
    caption = f"From expected loss to premium, {in_unit(review)}, for the share placed."
    if reinstated and loads:
        caption += " Reinstatement premiums carry their share of the loads, and the rest is here."
    if loads.sd_load or loads.cost_of_capital:
        caption += " The interval leaves out any error in the risk load."
    if any(each.slip.has_commission for each in prices):
        caption += " These premiums are before any commission is added to them."
    if any(getattr(each.treaty, "corridor", None) for each in prices):
        caption += " An expected loss is what the reinsurer pays outside any corridor."
    names = [each.name for each in prices] if with_risk else short_names(review)
    show_by_cover(names, columns, caption)


def _show_blend(review: Review) -> None:
    prices, error = review.shown.pricing.layers, percent(review.options.exposure_error)
    profile = show.literal(Path(str(review.options.risk_profile_path)).name)
    show.say("### Three rates, and a blend")
    show.say(
        "The **burning cost** is the book's own past, and the **model** smooths and extends those "
        "same claims. The **exposure rate** uses none of them: it spreads the expected loss of "
        f"{profile} over the layers by the Swiss Re curves. The **blend** weighs the two "
        "independent rates, each by how precise it is. The exposure rate is assumed to have a "
        f"standard error of {error}. If that of the burning cost is *s*, its weight is "
        f"({error})² / (({error})² + *s*²), which falls as fewer claims can reach the layer."
    )
    columns = [
        {
            "Burning cost": rounded(each.burning_cost, 3),
            "Model": with_interval(each.modelled.expected_loss),
            "Exposure rate": rounded(each.blend.exposure, 3),
            "Years of experience, at next year's size": rounded(each.blend.years, 3),
            "Claims that the profile expects in them": rounded(each.blend.claims, 2),
            "So the burning cost's standard error, s": percent(each.blend.error, 2),
            "Weight on the burning cost": percent(each.blend.weight, 2),
            "Blend": rounded(each.blend.value, 3),
        }
        for each in prices
    ]
    caption = f"Expected losses after the annual terms, {in_unit(review)}, for the share placed."
    show_by_cover(short_names(review), columns, caption)
