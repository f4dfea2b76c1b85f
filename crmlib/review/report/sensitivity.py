"""How far the figures could move: how the intervals were made, and the alternatives."""

import pandas as pd

from crmlib import showing as show
from crmlib.forecasting.size_model import LARGEST_RESAMPLE
from crmlib.review.assembly import Review
from crmlib.review.model_figures import Headline
from crmlib.review.phrases import change, estimate_text, in_unit, interval_text, next_year
from crmlib.wording import listed, plain

_FIGURES_PER_TABLE = 4


def show_sensitivity(review: Review) -> None:
    show.say(" ".join(_bootstrap_sentences(review)))
    if has_cover_to_show(review):  # or else this table is on the first screen
        show_headline_ranges(review)
    if review.alternatives:
        _show_alternatives(review)
    else:
        show.say("No other model could be fitted to compare with.")


def has_cover_to_show(review: Review) -> bool:
    pricing = review.shown.pricing
    if review.loss_model.count is None:
        return bool(pricing.layers and pricing.exposure)
    return bool(pricing.layers or pricing.treaties or review.shown.programmes)


def show_headline_ranges(review: Review) -> None:
    rows = [
        {
            "Figure": _label(review, each),
            "Estimate": estimate_text(each.of(review.shown.figures)),
            "90% interval": interval_text(each.of(review.shown.figures)),
            "Under other plausible choices": _plausible_range(review, each),
        }
        for each in review.headlines
    ]
    when = f" for {next_year(review)}" if review.loss_model.count else ""
    show.table(pd.DataFrame(rows), f"The main figures{when}, {in_unit(review)}.")


def _label(review: Review, headline: Headline) -> str:
    """results.json calls a pure premium just a premium."""
    if headline.is_net and review.shown.net_with_reinstatements:
        return f"{headline.label}, before reinstatement premiums"
    return f"Pure p{headline.label[1:]}" if headline.is_premium else headline.label


def _plausible_range(review: Review, headline: Headline) -> str:
    plausible = [each for each in review.alternatives if each.plausible]
    moves = pd.Series([0.0, *(each.move(headline.of, review.fitted.figures) for each in plausible)])
    ends = dict.fromkeys([change(moves.min()), change(moves.max())])
    return " to ".join(ends) if plausible else "–"


def _bootstrap_sentences(review: Review) -> list[str]:
    model = review.loss_model
    sizes, draws = model.sizes, model.draws_wanted
    if automatic := sizes.chosen.automatic:
        starts = listed([plain(start) for start in sorted(automatic.starts)], last="or")
        return [
            f"Each 90% interval holds the middle of {draws:,} drawn models. A draw reweights the "
            f"smaller claims, starts its tail at {starts}, and takes a shape and scale from those "
            "that the large claims allow. It also draws how many claims to expect, and any drift. "
            "An interval shows how far the figure could move if we knew which model is true. "
            "Neither it nor the forecast allows for wrong data, wrong inflation, or a "
            "change in the book that its past does not show."
        ]
    drawn = "the claims and the counts" if model.count else "the claims"
    sentences = [
        f"Each 90% interval comes from {draws:,} resamples of {drawn}, with the models refitted "
        "every time. It takes the named size model to be right, and is too narrow if the real tail "
        "is of another kind. Nor does it allow for wrong data."
    ]
    if sizes.subsampled:
        sentences.append(
            f"As the listing is large, each resample has {LARGEST_RESAMPLE:,} claims, and its "
            "error is scaled down by the square root of the ratio of sizes."
        )
        return sentences
    if sizes.sample.binned:
        sentences.append(
            "As the listing is large, claims below the tail are resampled in narrow bands that "
            "keep their mean; those in the tail are resampled one by one."
        )
    return sentences


def _show_alternatives(review: Review) -> None:
    rows = {
        each.label: [change(each.move(x.of, review.fitted.figures)) for x in review.headlines]
        for each in review.alternatives
    }
    labels = [_label(review, each) for each in review.headlines]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=labels).rename_axis("Change")
    caption = "How far each figure moves with one choice changed, as measured on the best fit."
    for start in range(0, len(labels), _FIGURES_PER_TABLE):
        show.table(table.iloc[:, start : start + _FIGURES_PER_TABLE], caption)
        caption = "The same, continued."
