"""The decision: programmes side by side, and a ladder of retentions."""

import math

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
from crmlib.showing.figures import BLUE, GREY
from crmlib.wording import rounded, supported


def show_programmes(review: Review) -> None:
    """Nothing unless something is compared, and there is a frequency."""
    shown = review.shown
    if shown.figures.gross is None or not (shown.programmes or shown.ladder):
        return
    show.say("## Which programme")
    costs = "Costs carry the same loads as the prices, on each treaty alone"
    if not review.shown.pricing.loadings:
        costs = "Costs are pure, with no load, so no programme changes the average result"
    show.say(
        "Each treaty applies to what those before it leave, so a layer after a quota share is on "
        "the retained part of each claim. **Capital** is the net 1-in-200 year less the mean. Both "
        "of those include any reinstatement premiums, since they fall due in just the bad years. "
        f"{costs}. They include the expected reinstatement premiums."
    )
    if shown.quoted and any(each.basis != "model" for each in shown.pricing.layers):
        show.say("Here the layers quoted are costed on the model, like the other programmes.")
    if shown.compared:
        show_outcomes(review, shown.compared, "Programme")
    _plot_cost_against_capital(review)
    if review.shown.ladder:
        show.say("### A ladder of retentions")
        show.say("Each rung is one layer, fully placed, with free and unlimited reinstatements.")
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

    gross = (subject_premium or 0) - mean.value
    rows = [["No reinsurance", "0", "0", net(gross), with_interval(rare), "0", "–"]]
    for number, each in enumerate(outcomes, 1):
        price = each.outcome.margin / each.capital_saved if each.capital_saved > 0 else math.nan
        rows.append(
            [
                f"{number}. {each.name}" if heading == "Programme" else each.name,
                to_digits_of(each.ceded, each.outcome.cost),
                with_interval(each.ceded),
                net(each.net_result(subject_premium)),
                with_interval(each.one_in_200),
                rounded(each.capital_saved, 3).replace("-", "−"),
                percent(price, 2),
            ]
        )
    columns = [heading, "Cost", "Ceded loss", result, "Net 1-in-200 year", "Capital saved"]
    table = pd.DataFrame(rows, columns=[*columns, "Margin on it"])
    caption = f"Yearly averages {in_unit(review)}, with 90% intervals."
    if subject_premium:
        caption += " The net result is the subject premium less the cost and the net loss, before "
        caption += "smaller claims and expenses." if review.book.threshold else "expenses."
    if review.shown.pricing.loadings and not brief:
        caption += " The margin is the cost less the ceded loss, as a rate on the capital saved."
    else:
        table = table[columns]
    show.table(table, caption)


def _plot_cost_against_capital(review: Review) -> None:
    measures = {"Cost": "cost"}
    if review.shown.pricing.loadings:
        measures["Margin"] = "margin"
    if not any(
        math.isfinite(x.outcome.cost + x.capital_saved)
        for x in review.shown.compared + review.shown.ladder
    ):
        return
    fig, _ = show.axes(money_axis(review, "Capital saved"), columns=len(measures), height=3.2)
    for ax, (label, measure) in zip(fig.axes, measures.items(), strict=True):
        saved = [each.capital_saved for each in review.shown.ladder]
        if saved:
            costs = [getattr(each.outcome, measure) for each in review.shown.ladder]
            ax.plot(saved, costs, "o-", color=GREY, label="the ladder of retentions")
        for number, each in enumerate(review.shown.compared, 1):
            if math.isfinite(sum(point := (each.capital_saved, getattr(each.outcome, measure)))):
                name = "programmes, by number" if number == 1 else None
                ax.plot(*point, "o", color=BLUE, markersize=7, label=name, clip_on=False)
                ax.annotate(str(number), point, (5, 4), textcoords="offset points", color=BLUE)
        ax.update_datalim([(0, 0)])
        ax.margins(0.08)
        ax.set_ylabel(money_axis(review, label))
    fig.legend(*fig.axes[0].get_legend_handles_labels(), loc="outside upper left", ncols=2)
    show.figure(
        fig,
        "Lower and further right is better: more capital saved, for less.",
        "Each programme's yearly cost against the capital that it saves.",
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
