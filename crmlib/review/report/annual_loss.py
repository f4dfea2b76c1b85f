"""Next year's loss by return period, gross and net, and what uncertainty adds to it."""

import pandas as pd

from crmlib import showing as show
from crmlib.forecasting.limit_profile import CONCEIVABLE
from crmlib.review.assembly import Review
from crmlib.review.model_figures import LEVELS, Annual, Figures
from crmlib.review.phrases import (
    change,
    estimate_text,
    in_unit,
    interval_text,
    next_year,
    percent,
    stated,
)
from crmlib.wording import plain, rounded


def show_annual_loss(review: Review) -> None:
    """Nothing if the review has no frequency."""
    shown = review.shown
    if (gross := shown.figures.gross) is None:
        return
    show.say(f"## The loss in {next_year(review)}")
    _show_average(review, gross)
    show.say(
        "The value at risk (VaR) is the annual loss that is exceeded once in the return period, on "
        "average. The tail value at risk (TVaR) is the average loss in those worse years. "
        + _largest_loss(review)
    )
    _show_levels(review, gross, "The gross annual loss")
    if (net := shown.figures.net) and shown.net:
        _show_levels(review, shown.net, "The annual loss net of the layers", _net_mean(review, net))
    if review.forecast:
        _show_what_uncertainty_adds(review, review.fitted.figures, review.forecast.figures)


def _show_average(review: Review, gross: Annual) -> None:
    figures, average = review.shown.figures, review.book.average_paid
    if abs(figures.mean_claim.value / average - 1) > 0.05:
        developed = ", once developed" if review.book.development else ""
        show.say(
            f"The expected loss is {stated(gross.mean)}. If claims were on average as large as "
            f"those listed{developed}, it would be {rounded(figures.claims.value * average, 3)}."
        )


def _largest_loss(review: Review) -> str:
    model = review.loss_model
    is_limited = model.limits is not None and model.limits.index.max() == model.largest_loss
    if review.shown is review.fitted or is_limited:
        return ""
    return (
        "An average needs a largest possible claim, since some of the tails that the past claims "
        f"allow have no mean. No claim is taken to exceed {plain(model.largest_loss)}, which is at "
        f"least {CONCEIVABLE} times the largest seen."
    )


def _net_mean(review: Review, net: Annual) -> str:
    if (after := review.shown.net_with_reinstatements) is None:
        return " It is after recoveries, and before premiums."
    premiums = rounded(after.mean.value - net.mean.value, 2)
    return (
        " It is after recoveries, and includes the reinstatement premiums that they bring, which "
        f"average {premiums} a year. It leaves out the initial premiums."
    )


def _show_levels(review: Review, loss: Annual, subject: str, more: str = "") -> None:
    rows = []
    for p in LEVELS:
        row = [f"1 in {round(1 / (1 - p))}", percent(p)]
        for figure in (loss.var[p], loss.tvar[p]):
            row += [estimate_text(figure), interval_text(figure)]
        rows.append(row)
    columns = ["Years", "Level", "VaR", "90% interval", "TVaR", "90% interval"]
    caption = f"{subject}, {in_unit(review)}. Its mean is {estimate_text(loss.mean)}.{more}"
    show.table(pd.DataFrame(rows, columns=columns), caption)


def _show_what_uncertainty_adds(review: Review, fitted: Figures, forecast: Figures) -> None:
    assert fitted.gross and forecast.gross
    rows = {
        "Mean gross loss": (fitted.gross.mean, forecast.gross.mean),
        "Gross 1-in-200 year": (fitted.gross.one_in_200, forecast.gross.one_in_200),
    }
    pairs = zip(
        [*fitted.layers, *fitted.treaties], [*forecast.layers, *forecast.treaties], strict=True
    )
    for best, mixed in pairs:
        rows[f"Expected loss to {best.name}"] = best.expected_loss, mixed.expected_loss
    use = "This report uses the forecast."
    if review.shown is review.fitted:
        use = "This report uses the best fit, as asked, so it is likely to understate bad years."
    show.say("### What uncertainty adds")
    show.say(
        "**The best fit** is the one most likely model. Taken as certain, it tends to give a "
        "1-in-200 year that comes more often than that. **The forecast** averages over all the "
        f"models that the past claims allow, each by how likely it is. {use}"
    )
    table = [
        [
            label,
            estimate_text(best),
            estimate_text(mixed),
            change(mixed.value / (best.value or float("nan")) - 1),
        ]
        for label, (best, mixed) in rows.items()
    ]
    columns = ["Figure", "Best fit", "Forecast", "Added"]
    caption = f"Amounts are {in_unit(review)}. The percentages are worked out before rounding."
    show.table(pd.DataFrame(table, columns=columns), caption)
