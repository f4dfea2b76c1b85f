"""The decision: programmes side by side, and a ladder of retentions."""

import math

import numpy as np
import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.decision import Compared
from crmlib.review.phrases import (
    in_unit,
    money_axis,
    percent,
    to_digits_of,
    with_interval,
)
from crmlib.showing.figures import BLUE, GREEN, GREY
from crmlib.wording import listed, rounded, supported


def show_programmes(review: Review) -> None:
    """Nothing unless something is compared, and there is a frequency."""
    shown = review.shown
    if shown.figures.gross is None or not (shown.compared or shown.ladder):
        return
    show.say("## Which programme")
    costs = "Costs carry the same loads as the prices, on each treaty alone"
    if not review.shown.pricing.loadings:
        costs = "Costs are pure, with no load, so no programme changes the average result"
    if _has_quotes(review):
        how = "with the loads of this report" if shown.pricing.loadings else "with no load at all"
        costs = (
            "A treaty with a quote costs what is quoted. Any other is at its technical price, "
            f"{how}, which the market need not offer"
        )
    show.say(
        "Each treaty applies to what those before it leave, so a layer after a quota share is on "
        "the retained part of each claim. **Capital** is the net 1-in-200 year less the mean. Both "
        "of those include any reinstatement premiums, since they fall due in just the bad years. "
        f"{costs}. Costs include the expected reinstatement premiums."
    )
    if any(slip.swing or slip.has_commission for slip in review.cover.every_slip):
        show.say(
            "Costs are net of the expected commission. The 1-in-200 year also includes the "
            "commission that is lost in it, and any extra premium under a swing."
        )
    if rate := review.options.discount_rate:
        show.say(
            f"Costs, margins and results are at present value, at {percent(rate)}. Ceded losses "
            "and capital are not discounted."
        )
    if shown.quoted and any(each.basis != "model" for each in shown.pricing.layers):
        show.say("Here the layers quoted are costed on the model, like the other programmes.")
    if shown.compared:
        show_outcomes(review, shown.compared, "Programme")
    _plot_results(review)
    if review.shown.ladder:
        show.say("### A ladder of retentions")
        show.say("Each rung is one layer, fully placed, with no annual terms or index clause.")
        show_outcomes(review, review.shown.ladder, "Layer")
    _show_checks(review)


def show_outcomes(
    review: Review, outcomes: list[Compared], heading: str, brief: bool = False
) -> None:
    subject_premium = review.shown.pricing.subject_premium
    assert review.shown.figures.gross
    mean, rare = review.shown.figures.gross.mean, review.shown.figures.gross.one_in_200
    result = "Net result" if subject_premium else "Net loss plus cost"
    reach = (mean.high - mean.low) / 20  # differences between programmes are surer than the mean

    def net(amount: float) -> str:
        amount = amount if subject_premium else -amount
        return supported(amount, amount - reach, amount + reach)[0].replace("-", "−")

    gross = (subject_premium or 0) + review.shown.without_cover.expected_result
    rows = [["No reinsurance", "0", "0", net(gross), with_interval(rare), "0", "–"]]
    for number, each in enumerate(outcomes, 1):
        rows.append(
            [
                f"{number}. {each.name}" if heading == "Programme" else each.name,
                _cost(review, each),
                with_interval(each.ceded),
                net(each.net_result(subject_premium)),
                with_interval(each.one_in_200),
                rounded(each.capital_saved, 3).replace("-", "−"),
                percent(each.outcome.cost_of_capital_saved, 2),
            ]
        )
    columns = [heading, "Cost", "Ceded loss", result, "Net 1-in-200 year", "Capital saved"]
    table = pd.DataFrame(rows, columns=[*columns, "Margin on it"])
    caption = f"Yearly averages {in_unit(review)}, with 90% intervals."
    if subject_premium:
        caption += " The net result is the subject premium less the cost and the net loss, before "
        caption += "smaller claims and expenses." if review.book.threshold else "expenses."
    if (review.shown.pricing.loadings or _has_quotes(review)) and not brief:
        caption += " The margin is the cost less the ceded loss, as a rate on the capital saved."
    else:
        table = table[columns]
    show.table(table, caption)


def _has_quotes(review: Review) -> bool:
    return any(slip.is_quoted for slip in review.cover.every_slip)


def _cost(review: Review, compared: Compared) -> str:
    """If anything is quoted, with whether this is."""
    cost = compared.outcome.cost
    if not _has_quotes(review) or math.isnan(cost):
        return to_digits_of(compared.ceded, cost)
    return f"{rounded(cost, 3)} ({compared.pricing})"


def _plot_results(review: Review) -> None:
    shown = review.shown
    premium = shown.pricing.subject_premium or 0.0

    def point(chosen: Compared | None) -> tuple[float, float]:
        outcome = chosen.outcome if chosen else shown.without_cover
        return premium + outcome.result_1_in_200, premium + outcome.expected_result

    numbered = {str(number): each for number, each in enumerate(shown.compared, 1)}
    named = {
        name: x for name, x in ({"none": None} | numbered).items() if math.isfinite(sum(point(x)))
    }
    if len(named) + len(shown.ladder) < 2:
        return
    labels = (
        money_axis(review, name) for name in ("Result in the 1-in-200 year", "Expected result")
    )
    fig, ax = show.axes(*labels, height=3.4)
    if shown.ladder:
        rungs = np.transpose([point(each) for each in shown.ladder])
        ax.plot(*rungs, ".-", color=GREY, label="the ladder of retentions")
    kinds = {
        "quoted": ("D", BLUE),
        "technical": ("o", BLUE),
        "part quoted": ("^", BLUE),
        "no reinsurance": ("s", "black"),
    }
    for kind, (marker, colour) in kinds.items():
        own = [point(x) for x in named.values() if (x.pricing if x else "no reinsurance") == kind]
        if own:
            ax.plot(*np.transpose(own), marker, color=colour, markersize=6, label=kind)
    for name, each in named.items():
        if each:
            ax.annotate(name, point(each), (9, 6), textcoords="offset points", color=BLUE)
    best = [point(each) for each in [*named.values(), *shown.ladder] if shown.is_efficient(each)]
    ax.plot(
        *np.transpose(best), "o", color=GREEN, fillstyle="none", markersize=13, label="efficient"
    )
    ax.margins(0.1)
    fig.legend(loc="outside upper left", ncols=3)
    numbers = [name for name, each in named.items() if each and shown.is_efficient(each)]
    found = f"Of the programmes, {listed(numbers)} {'are' if numbers[1:] else 'is'} efficient."
    show.figure(
        fig,
        "Higher and further right is better. A choice is efficient if no other is better in one "
        f"way and as good in the other. {found if numbers else ''}"
        + ("" if premium else " With no subject premium given, each result is just minus a cost."),
        "Each programme's expected result against its result in the 1-in-200 year.",
    )


def _show_checks(review: Review) -> None:
    checked = [(each, each.check) for each in review.shown.compared if each.check]
    if not checked:
        return
    rows = [
        {
            "Programme": each.name,
            "Ceded loss": rounded(each.ceded.value, 3),
            "Simulated": rounded(check.ceded, 3),
            "Net 1-in-200 year": rounded(each.net_one_in_200.value, 3),
            "Simulated ": rounded(check.net_one_in_200, 3),
            "Agree": check.agrees,
        }
        for each, check in checked
    ]
    caption = (
        f"Each programme against at least {min(x.years for _, x in checked):,} simulated years."
    )
    if any(each.outcome.reinstatement_premiums for each, _ in checked):
        caption += " Reinstatement premiums are left out here."
    show.say("### A check by simulation")
    show.table(pd.DataFrame(rows), caption)
