"""When each cover pays, its index clause, and the market's quotes beside the technical prices."""

import math

import numpy as np
import pandas as pd

from crmlib import Layer
from crmlib import showing as show
from crmlib.payments import as_pattern, mid_years
from crmlib.review.assembly import Review
from crmlib.review.phrases import in_unit, next_year, percent, places_of, short_names, to_places_of
from crmlib.review.pricing import CoverPrice
from crmlib.review.report.layer_prices import show_by_cover
from crmlib.showing.figures import GREY
from crmlib.wording import rounded

_KINDS = {"full": "Full", "franchise": "Franchise of {}", "severe": "Severe inflation, over {}"}


def _by_name(review: Review) -> dict[str, CoverPrice]:
    pricing = review.shown.pricing
    named = dict(zip(short_names(review), pricing.layers, strict=True))
    return named | {each.name: each for each in pricing.treaties if each.name not in named}


def show_payouts(review: Review) -> None:
    """Nothing unless a payment pattern was used."""
    payouts = {
        name: (each, each.payout)
        for name, each in _by_name(review).items()
        if each.payout is not None and each.payout.sum() > 0
    }
    if not (payouts and (pattern := review.cover.setting.pattern)):
        return
    source = "that was given" if review.options.payment_pattern else "of the listing's own payments"
    shares = as_pattern(pattern)
    claims_wait = np.diff(shares, prepend=0) @ mid_years(len(shares))
    show.say("## When the cover pays")
    show.say(
        f"The claims are ultimate amounts for losses in {next_year(review)}: all that will be paid "
        "on them, at the prices of the days on which it is paid. So no further inflation is added "
        f"here. Every claim is taken to be paid by the pattern {source}, on average "
        f"{claims_wait:.1f} years after the treaty starts. A layer pays later, since it waits for "
        "the payments to pass its retention."
    )
    if any(price.slip.clause for price, _ in payouts.values()):
        show.say(
            "An **index clause** raises the retention and the limit with prices, from the treaty's "
            "start to each payment. Annual terms are raised with them. The expected loss, the "
            "burning cost and the net figures are all on the raised terms."
        )
    columns = [_timing(review, price, payout) for price, payout in payouts.values()]
    show_by_cover(list(payouts), columns, f"Amounts are {in_unit(review)}, for the share placed.")
    _plot_payouts(shares, {name: payout for name, (_, payout) in payouts.items()})


def _timing(review: Review, price: CoverPrice, payout: pd.Series) -> dict[str, str]:
    rows, model, text = {}, review.shown.figures.model, to_places_of(payout.sum())
    if clause := price.slip.clause:
        layer, written = price.treaty, price.slip.written
        assert isinstance(layer, Layer)
        limit = rounded(layer.limit) if layer.limit < math.inf else "unlimited"
        rows["Index clause"] = _KINDS[clause.kind].format(percent(clause.margin))
        rows["The index rises each year by"] = percent(clause.inflation)
        rows["So the terms are multiplied by"] = f"{clause.factors[-1]:.3f}"
        rows["And the layer becomes"] = f"{limit} xs {rounded(layer.retention)}"
        if price.basis == "model" and model.can_price(written):
            rows["Expected loss without the clause"] = text(model.price(written).expected_loss)
    rows["Expected loss"] = text(price.quote.expected_loss)
    rows["Average years until it is paid"] = f"{payout @ mid_years(len(payout)) / payout.sum():.1f}"
    if rate := review.options.discount_rate:
        value = price.quote.expected_loss + price.quote.discount
        rows[f"Its present value at {percent(rate)}"] = text(value)
    return rows


def _plot_payouts(shares: np.ndarray, payouts: dict[str, pd.Series]) -> None:
    fig, ax = show.axes("Years from the treaty's start", "Share paid, %", height=2.8)
    years = np.arange(len(shares) + 1)
    ax.plot(years, 100 * np.append(0, shares), "--", color=GREY, label="the claims")
    for name, payout in payouts.items():
        ax.plot(years, 100 * np.append(0, payout.cumsum() / payout.sum()), label=show.label(name))
    ax.locator_params(axis="x", integer=True)
    fig.legend(loc="outside upper left", ncols=2)
    show.figure(
        fig,
        "The share of each expected loss that has been paid. The further right a curve lies, the "
        "longer the reinsurer holds the premium.",
        "Rising curves of the share paid by each year, for the claims and for each cover.",
    )


def show_quotes(review: Review) -> None:
    """Nothing unless a layer or a treaty has a quote or a commission."""
    prices = {
        name: each
        for name, each in _by_name(review).items()
        if (each.slip.is_quoted or each.slip.has_commission)
        and math.isfinite(each.account.expected_loss)
    }
    if not prices:
        return
    show.say("## The quotes")
    show.say(
        "The **technical premium** is this report's own price, raised to pay for any commission. "
        "The reinsurer's **margin** is what it expects to keep, before its expenses and any "
        "brokerage, and so is what the buyer gives up. Divided by the capital that the cover "
        "saves, it is a rate to set against the buyer's own cost of capital: a lower one is worth "
        "buying."
    )
    columns = [_account(review, each) for each in prices.values()]
    caption = f"Yearly averages {in_unit(review)}, for the share placed. Each cover is taken alone."
    if any(each.slip.swing for each in prices.values()):
        caption += " Under a swing, the premium shown is the expected one."
    show_by_cover(list(prices), columns, caption)


def _account(review: Review, price: CoverPrice) -> dict[str, str]:
    account, saved = price.account, price.capital_saved
    least = min(account.premium, account.expected_loss) or account.premium
    text, places = to_places_of(least), places_of(least)
    later = account.discount_factor * account.reinstatement_premiums
    steps = [account.premium, later, -account.commission, -account.present_value]
    premium, later, commission, loss = (round(step, places) for step in steps)  # so they add up
    at_value = ", at present value" if review.options.discount_rate else ""
    over = account.premium / account.technical_premium if account.technical_premium else math.nan
    return {
        "Technical premium": text(account.technical_premium),
        "Quoted premium": text(premium) if account.is_quoted else "not quoted",
        "Quote over technical": percent(over, 2 if over < 1 else 3) if account.is_quoted else "–",
        f"Plus reinstatement premiums{at_value}": text(later) if later else "–",
        "Less commission": text(commission) if price.slip.has_commission else "–",
        f"Less the expected loss{at_value}": text(loss),
        "The reinsurer's margin": text(premium + later + commission + loss),
        "Capital saved": rounded(saved, 3).replace("-", "−"),
        "Cost of each unit saved": percent(account.margin / saved if saved > 0 else math.nan, 2),
    }
