"""The evidence on each layer: the claims that reached it, and its burning cost by year."""

import math

import numpy as np
import pandas as pd

from crmlib import showing as show
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.forecasting.limit_profile import within_limits
from crmlib.review.assembly import Review
from crmlib.review.phrases import in_unit, money_axis, percent, short_names, with_interval
from crmlib.showing.figures import BLUE, RED
from crmlib.wording import number, rounded

_MOST_PANELS = 4
_MOST_COLUMNS = 4


def show_by_cover(names: list[str], columns: list[dict[str, str]], caption: str) -> None:
    """A table with a column for each cover, in as many parts as a page needs."""
    table = pd.DataFrame(dict(zip(names, columns, strict=True))).fillna("–")
    table = table[table.ne("–").any(axis=1)]
    for start in range(0, len(names) if len(table) else 0, _MOST_COLUMNS):
        show.table(table.iloc[:, start : start + _MOST_COLUMNS], caption)
        caption = "The same, continued."


def show_layer_experience(review: Review) -> None:
    model, book = review.loss_model, review.book
    show.say("### The evidence")
    if model.count is None:
        show.say("With no frequency, the claims give only a layer's average cost per claim.")
    else:
        developed = ", on the developed claims" if book.development else ""
        show.say(
            "The burning cost is what a layer would have paid in an average past year, at next "
            f"year's prices and exposure{developed}. Compare it with the model's expected loss."
        )
    columns = [_evidence(review, place) for place in range(len(review.cover.layers))]
    caption = f"Amounts are {in_unit(review)}, with 90% intervals."
    show_by_cover(short_names(review), columns, caption)
    if book.experience and book.experience.by_year:
        _plot_burning_costs(review)
        _show_burning_costs(review)


def _evidence(review: Review, place: int) -> dict[str, str]:
    model, book, figures = review.loss_model, review.book, review.shown.figures.layers[place]
    layer = figures.treaty
    reached = (book.as_reported.paid > layer.retention).sum()
    rows = {"Past claims that reached it": f"{reached:,}"}
    if book.development:
        rows["The same, once developed"] = f"{(book.paid > layer.retention).sum():,}"
    rows["How many the size model expects"] = number(_expected_above(model, layer.retention), 2)
    if model.count is None:
        return rows | {"Cost per listed claim": with_interval(figures.per_claim)}
    rows["Burning cost"] = rounded(review.burning[place].cost, 3)
    rows["The model's expected loss"] = with_interval(figures.expected_loss)
    if model.can_price(layer):
        exhaust = figures.exhaust_probability if math.isfinite(layer.cover) else math.nan
        rows["Its standard deviation"] = rounded(figures.std, 2)
        rows["Chance of paying in a year"] = percent(figures.attach_probability, 2)
        rows["Chance of using all the cover"] = percent(exhaust, 2)
    return rows


def _expected_above(model: FittedLossModel, retention: float) -> float:
    """The sum, over the past claims, of S(retention) / S(that claim's threshold)."""
    size = model.sizes.chosen.listed
    counts = model.book.claims["threshold"].value_counts()
    chances = within_limits(size, model.limits, model.best_fit_cap).sf(retention) / size.sf(
        counts.index * (1 - 1e-12)
    )
    return counts @ np.minimum(chances, 1)


def _plot_burning_costs(review: Review) -> None:
    panels = min(len(review.burning), _MOST_PANELS)
    fig, _ = show.axes(
        "", money_axis(review, "Loss"), rows=panels, sharex=True, height=0.7 + 1.5 * panels
    )
    for place, ax in enumerate(fig.axes):
        cost, by_year = review.burning[place]
        expected = review.shown.figures.layers[place].expected_loss.value
        ax.bar(by_year.index, by_year["restated"], color=BLUE, alpha=0.75, label="past years")
        ax.axhline(cost, color=BLUE, linestyle="--", label="burning cost")
        ax.axhline(expected, color=RED, label="model's expected loss")
        ax.set(title=show.label(review.options.layers[place]), ylim=(0, None))
    lowest = fig.axes[-1]
    lowest.set_xlabel("Year")
    fig.legend(*lowest.get_legend_handles_labels(), loc="outside upper left", ncols=3)
    show.figure(
        fig,
        "Where a few years make up the burning cost, it is a weak guide and the model matters "
        "more.",
        "For each layer, bars of its loss in each past year, with lines for the burning cost and "
        "the model.",
    )


def _show_burning_costs(review: Review) -> None:
    names = short_names(review)
    table = pd.concat([each.by_year["restated"] for each in review.burning], axis=1, keys=names)
    table.index = table.index.astype(str).rename("Year")
    table.loc["Burning cost"] = [each.cost for each in review.burning]
    table.loc["Model"] = [each.expected_loss.value for each in review.shown.figures.layers]
    show.table(
        table,
        f"Each layer's loss after its aggregate terms, {in_unit(review)}, at next year's prices "
        "and exposure. A dash marks a year whose threshold is above the retention.",
        lambda amount: rounded(amount, 3),
    )
