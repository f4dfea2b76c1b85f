"""Burning cost (experience rating): what each layer would have paid in the past years."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.forecasting.book import Book
from crmlib.forecasting.experience import Experience
from crmlib.reinsurance import Layer
from crmlib.slips import Slip


class BurningCost(NamedTuple):
    """A layer's average yearly loss, and each year's `claims`, `loss` and `restated` loss."""

    cost: float
    by_year: pd.DataFrame


def burning_cost(layer: Any, book: Book) -> BurningCost:
    """Burning cost: the layer's average yearly loss on the indexed claims.

    A year's restated loss is its loss * next exposure / its exposure, after the aggregate terms.
    Years are weighted by exposure. One whose indexed threshold is above the retention is missing
    claims that would reach the layer, and is left out. For developed claims it is the average
    over the draws, each with its own aggregate terms applied.

    Parameters
    ----------
    layer : Layer or Slip
        The layer, with any annual terms or index clause.
    book : Book
        The past claims: the `book` of a fitted model, or the result of `index_claims`.

    Returns
    -------
    BurningCost
        The average `cost`, which is NaN if no year can be used, and the table `by_year`.

    Examples
    --------
    >>> import crmlib
    >>> claims = crmlib.read_claims(crmlib.data_file("danish_fire.csv"))
    >>> book = crmlib.fit_loss_model(claims, threshold=1).book
    >>> round(burning_cost(Layer(30, 20), book).cost, 2)
    40.66
    """
    layer = layer.treaty if isinstance(layer, Slip) else layer
    if not (isinstance(layer, Layer) and layer.on_each_claim() and isinstance(book, Book)):
        raise InputError("burning_cost takes a Layer and a book, such as a fitted model's .book.")
    if (experience := book.experience) is None:
        raise InputError("A burning cost needs the claims' dates, or how many years they cover.")
    if book.developed is None:
        return _as_it_stands(layer, book, experience)
    each = [_as_it_stands(layer, completed, experience) for completed in book.completions()]
    costs, tables = zip(*each, strict=True)
    return BurningCost(float(np.mean(costs)), sum(tables) / len(tables))


def _as_it_stands(layer: Layer, book: Book, experience: Experience) -> BurningCost:
    losses = layer.claim_loss(book.paid)
    listing = experience.listing
    table = pd.DataFrame(
        {
            "claims": experience.sums(losses > 0, book.claims),
            "loss": experience.sums(losses, book.claims),
        }
    )
    scaled = table["loss"] * experience.next_exposure / listing["exposure"]
    table["restated"] = layer.recovery(scaled.to_numpy())
    # A threshold that was only guessed is not held against a layer that starts under it.
    highest = max(layer.retention, book.threshold) if book.threshold_guessed else layer.retention
    complete = listing["threshold"] <= highest
    has_terms = layer.has_annual_terms
    if not complete.any() or (has_terms and not experience.by_year):
        return BurningCost(np.nan, table.assign(restated=np.nan))
    table["restated"] = table["restated"].where(complete)
    if book.dated_share < 1 and complete.all() and not has_terms:  # undated claims count too
        exposure = listing["exposure"].sum() / (book.dated_share if experience.by_year else 1)
        cost = layer.share * losses @ book.weights * experience.next_exposure / exposure
    else:
        cost = np.average(table["restated"][complete], weights=listing["exposure"][complete])
    return BurningCost(float(cost), table)
