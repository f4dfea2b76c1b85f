"""The back-test: each past year against its forecast from the years before."""

import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.phrases import in_unit, money_axis
from crmlib.showing.figures import BLUE
from crmlib.wording import rounded

_AMOUNT_HEADINGS = {
    "total": "Actual",
    "low": "Forecast 5%",
    "median": "Median",
    "high": "Forecast 95%",
}


def show_back_test(review: Review) -> None:
    """Nothing unless some year has enough claims before it to be forecast."""
    past = review.back_test
    if past is None:
        return
    inside = past["percentile"].between(0.05, 0.95).sum()
    hindsight = ""
    if review.book.development:
        hindsight = " All claims count as developed today, which is more than was known then."
    show.say("## Back-test")
    show.say(
        "Each year here was forecast from the years before it alone, by the same method, knowing "
        f"only its exposure, prices and threshold.{hindsight} Years inside the forecast's central "
        f"90% range: {inside} of {len(past)}, where {0.9 * len(past):.1f} would be on average. So "
        "few years can expose a poor method, but say little of the 1-in-200 year."
    )
    _plot_past_years(review, past)
    _show_past_years(review, past)


def _plot_past_years(review: Review, past: pd.DataFrame) -> None:
    years, low, high = past.index, past["low"], past["high"]
    label = "developed and indexed" if review.book.development else "actual, indexed"
    fig, ax = show.axes("Year", money_axis(review, "Annual loss"), height=3)
    ax.vlines(years, low, high, color=BLUE, alpha=0.3, linewidth=7, label="forecast, 5% to 95%")
    ax.plot(years, past["median"], "_", color=BLUE, markersize=12, label="its median")
    ax.plot(years, past["total"], "o", color="black", markersize=5, label=label)
    ax.set_xlim(years[0] - 1, years[-1] + 1)
    fig.legend(loc="outside upper left", ncols=3)
    show.figure(
        fig,
        "Each year against what the years before it would have led us to expect.",
        "For each year, a bar for the forecast range of annual losses and a dot for the actual "
        "loss.",
    )


def _show_past_years(review: Review, past: pd.DataFrame) -> None:
    headings = _AMOUNT_HEADINGS | {"percentile": "Percentile"}
    show.table(
        past[list(headings)].rename(columns=headings).rename_axis("Year"),
        f"Where each year fell in its forecast. Amounts are indexed, and {in_unit(review)}.",
        {**dict.fromkeys(_AMOUNT_HEADINGS.values(), rounded), "Percentile": "{:.1%}"},
    )
