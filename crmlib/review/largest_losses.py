"""The listed claims as reported, indexed and developed, and what each layer pays on them."""

import numpy as np
import pandas as pd

from crmlib import Layer
from crmlib.review.listed_book import ListedBook

LARGEST = 10


def prepared_claims(
    book: ListedBook, layers: list[Layer], most: int, also_over: float = np.inf
) -> pd.DataFrame:
    """The `most` largest claims used, by their indexed amounts before or after development, and
    any other whose indexed amount is above `also_over`.

    The columns are `claim`, `row`, `date` (as text), `year`, `reported`, `indexed`, `developing`
    and `developed`, and then each layer's place. An open claim's figures are averages over its
    outcomes, so a layer may have a part of one whose average is under the retention.
    """
    reported, listing = book.as_reported, book.source.listing
    paid, outcomes = reported.paid, _outcomes(book)
    claims = reported.claims[["row", "year"]].assign(
        reported=reported.claims["listed"], indexed=paid, developing=False, developed=paid
    )
    if book.development:
        moving = book.development.reported.loc[lambda each: each["moving"], "row"]
        claims["developing"] = claims["row"].isin(moving)
        claims["developed"] = _average(book, claims, outcomes, outcomes["paid"], paid)
    size = pd.Series(np.maximum(paid, claims["developed"].to_numpy()))
    chosen = size.nlargest(most).index.union(size.index[paid > also_over])
    order = size[chosen].sort_values(ascending=False, kind="stable").index
    claims = claims.iloc[order].reset_index(drop=True)
    for place, layer in enumerate(layers):
        drawn, settled = (layer.claim_loss(each) for each in (outcomes["paid"], claims["indexed"]))
        claims[place] = layer.share * _average(book, claims, outcomes, drawn, settled)

    dates = claims["year"].map("{:.0f}".format, na_action="ignore").astype(object).fillna("")
    if "date" in listing.claims:
        listed = listing.claims[listing.claims["row"].isin(claims["row"])]
        days = claims["row"].map(listed.set_index("row")["date"])
        dates = days.dt.strftime("%Y-%m-%d").astype(object).where(days.notna(), dates)
    return claims.assign(claim=listing.names_of(claims["row"].tolist()), date=dates)


def _outcomes(book: ListedBook) -> pd.DataFrame:
    """The `row` and indexed `paid` amount of every outcome of an open claim."""
    if book.development is None or book.periods is None:
        return pd.DataFrame({"row": np.zeros(0, int), "paid": np.zeros(0)})
    drawn = pd.concat(book.development.draws, ignore_index=True)
    indexed = drawn["amount"] * drawn["year"].map(book.periods.table["index"])
    return pd.DataFrame({"row": drawn["row"], "paid": np.minimum(indexed, drawn["limit"])}).dropna()


def _average(
    book: ListedBook,
    claims: pd.DataFrame,
    outcomes: pd.DataFrame,
    drawn: pd.Series,
    settled: object,
) -> pd.Series:
    """An outcome that is missing from a draw came to nothing."""
    draws = len(book.development.draws) if book.development else 1
    means = claims["row"].map(drawn.groupby(outcomes["row"]).sum() / draws).fillna(0.0)
    return means.where(claims["developing"], settled)
