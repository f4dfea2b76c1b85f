"""The largest losses: as reported, indexed and developed, with what each layer pays."""

import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.largest_losses import LARGEST, prepared_claims
from crmlib.review.phrases import in_unit, short_names
from crmlib.wording import number, rounded

_MOST_LAYERS = 4  # that fit beside the amounts


def show_largest_losses(review: Review) -> None:
    claims = prepared_claims(review.book, review.cover.tower, LARGEST)
    columns = {"Claim": claims["claim"]}
    if claims["date"].ne("").any():
        columns["Date"] = claims["date"]
    columns["As reported"] = claims["reported"].map(number)
    caption = f"The {len(claims)} largest claims used, {in_unit(review)}."
    if claims["indexed"].ne(claims["reported"]).any():
        columns["Indexed"] = claims["indexed"].map(number)
    if review.book.development:
        columns["Developed"] = [
            f"{rounded(each.developed, 3)}*" if each.developing else number(each.developed)
            for each in claims[["developed", "developing"]].itertuples()
        ]
        caption += " A star marks one that may still move, whose figures average its outcomes."
    layers = {
        name: claims[i].map(lambda x: rounded(x, 3)) for i, name in enumerate(short_names(review))
    }
    if layers:
        caption += " A layer's part is for the share placed, before its annual terms."
    show.say("## The largest losses")
    names = list(layers)
    for start in range(0, max(len(names), 1), _MOST_LAYERS):
        shown = {f"To {name}": layers[name] for name in names[start : start + _MOST_LAYERS]}
        show.table(pd.DataFrame(columns | shown), caption)
        columns, caption = {"Claim": claims["claim"]}, "The same, continued."
