"""The first screen: what was reviewed, one table, one picture, and the cautions that matter."""

import math

import numpy as np
import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.phrases import (
    at_stake,
    estimate_text,
    in_unit,
    next_year,
    percent,
    scope,
    stated,
    with_interval,
)
from crmlib.review.pricing import BASES, CoverPrice
from crmlib.review.report.programme_choice import show_outcomes
from crmlib.review.report.sensitivity import has_cover_to_show, show_headline_ranges
from crmlib.showing.figures import BLUE, GREEN, RED
from crmlib.showing.text import as_html, display_html
from crmlib.wording import rounded, supported


def show_title(review: Review) -> None:
    show.say(f"# {show.literal(review.title)}")


def show_first_screen(review: Review) -> None:
    show.say(show.literal(scope(review)))
    show.say(_outlook(review))
    _show_table(review)
    _plot_return_periods(review)
    _show_leading_cautions(review)


def show_headlines(review: Review) -> None:
    """The table and the cautions alone."""
    _show_table(review)
    _show_leading_cautions(review)


def _outlook(review: Review) -> str:
    figures = review.shown.figures
    if (gross := figures.gross) is None:
        return (
            f"The average claim is {stated(figures.mean_claim)}, and one claim in 100 "
            f"exceeds {stated(figures.claim_quantiles[0.99])}."
        )
    basis = "the best fit, with no allowance for error in the model"
    if review.shown is review.forecast:
        basis = "the forecast, which allows for error in the model as well as the luck of the year"
    return (
        f"The gross loss in {next_year(review)} is expected to be {stated(gross.mean)}, with 1 "
        f"chance in 200 of passing **{estimate_text(gross.one_in_200)}**. This report's figures "
        f"are those of {basis}."
    )


def _show_table(review: Review) -> None:
    """The layers, or else the programmes, the treaties or the headline figures."""
    pricing = review.shown.pricing
    if not has_cover_to_show(review):
        show_headline_ranges(review)
    elif review.shown.programmes and not pricing.layers:
        show_outcomes(review, review.shown.programmes, "Programme", brief=True)
    else:
        _show_prices(review, pricing.layers or pricing.treaties)


def _show_prices(review: Review, prices: list[CoverPrice]) -> None:
    def three(amount: float) -> str:
        return rounded(amount, 3)

    has_quotes = any(each.slip.is_quoted for each in prices)
    rows = [
        {
            "Cover": each.name,
            "Burning cost": three(each.burning_cost),
            "Model": estimate_text(each.modelled.expected_loss),
            "Exposure rate": three(each.blend.exposure),
            "Blend": three(each.blend.value),
            "Premium": with_interval(each.premium),
            "Quoted": _quoted(each) if has_quotes else "–",
            "Rate on subject": percent(each.rate_on_subject, 2),
            "Rate on line": percent(each.rate_on_line, 2 if each.rate_on_line < 1 else 3),
            "Payback, years": rounded(each.payback, 2),
        }
        for each in prices
    ]
    if len(prices) > 1 and review.shown.figures.net:
        total = sum(each.premium.value for each in prices)
        reach = max(each.premium.high - each.premium.low for each in prices) / 2
        rate = percent(total / (review.shown.pricing.subject_premium or math.nan), 2)
        whole = supported(total, total - reach, total + reach)[0]
        rows.append({"Cover": "All layers", "Premium": whole, "Rate on subject": rate})
    table = pd.DataFrame(rows).fillna("")
    table = table.loc[:, (~table.isin(["–", ""])).any() | (table.columns == "Premium")]
    bases = " or ".join(dict.fromkeys(BASES[each.basis] for each in prices))
    kind = "includes the loads" if review.shown.pricing.loadings else "is pure, with no load"
    later = ", before reinstatement premiums" if any(x.quote.reinstatements for x in prices) else ""
    if interest := review.options.discount_rate:
        kind += f". It is discounted at {percent(interest)}, and the expected losses are not"
    if has_quotes:
        kind += ". The rates are of that technical premium. A quote is shown less any commission"
    show.table(
        table,
        f"Expected losses and premiums, {in_unit(review)}. The premium is on {bases}{later}, and "
        f"{kind}. Brackets give 90% intervals.",
    )


def _quoted(price: CoverPrice) -> str:
    account = price.account
    return (
        rounded(account.premium - np.nan_to_num(account.commission), 3)
        if account.is_quoted
        else "none"
    )


def _plot_return_periods(review: Review) -> None:
    figures, net = review.shown.figures, review.shown.net
    curves = [("claim", BLUE, figures.claim_quantiles)]
    what, every = "Claim", "claims"
    if figures.gross:
        curves = [("gross", BLUE, figures.gross.var), *([("net", GREEN, net.var)] if net else [])]
        what, every = "Annual loss", "years"
    periods = [round(1 / (1 - p)) for p in curves[0][2]]
    fig, ax = show.axes(f"Exceeded once in so many {every}", what, xscale="log", height=1.9)
    for label, colour, quantiles in curves:
        value, low, high = np.transpose(list(quantiles.values()))
        ax.plot(periods, value, "o-", color=colour, label=label)
        ax.fill_between(periods, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.set_xticks(periods, [f"{each:,}" for each in periods])
    ax.minorticks_off()
    fig.legend(loc="outside right center")
    show.figure(
        fig,
        f"By return period, {in_unit(review)}, with 90% intervals shaded.",
        f"The {what.lower()} exceeded once in each return period, with a shaded interval.",
    )


def _show_leading_cautions(review: Review) -> None:
    leading = [each for each in review.cautions if each.leads]
    others = len(review.cautions) - len(leading)
    if not leading:
        if others:
            show.say("No caution is large enough to change the decision. The appendix lists them.")
        return
    ending = ""
    if any(each.at_stake > 0 for each in leading):
        ending = f" A sum shows how much of {review.stake_measure} is at stake."
    if others:
        ending += f" The appendix has {others} more."
    items = [(at_stake(review, money), caution.finding) for caution, money, _ in leading]
    html = "".join(
        f"<li><strong>{money}</strong> {as_html(finding)}</li>" for money, finding in items
    )
    display_html(
        f'<div class="note warning" style="border-left:4px solid {RED};padding:.5em .9em">'
        f"<strong>Take care.</strong>{as_html(ending)}<ol>{html}</ol></div>",
        "\n".join([f"Take care.{ending}", *(" ".join(item).strip() for item in items)]),
    )
