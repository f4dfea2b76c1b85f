"""The back-test: each past year forecast from the years before it, by the same method."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pandas as pd

from crmlib.errors import FitError, InputError
from crmlib.forecasting.book import Book
from crmlib.forecasting.drawing import Drawing
from crmlib.forecasting.experience import FEWEST_TO_DRIFT

COLUMNS = ["expected claims", "total", "low", "median", "high", "percentile", "claims"]

_MOST_YEARS = 20
_AUTOMATIC_DRAWS, _REFITS = 48, 20


def back_test(book: Book, as_it_stood: Callable[[int], Drawing]) -> pd.DataFrame:
    """A row for each year that has enough before it. `as_it_stood` fits the years before one."""
    rows = {}
    if book.experience and book.experience.by_year:
        years = book.experience.listing
        earlier = min(FEWEST_TO_DRIFT, max(len(years) - 1, 1))
        outcomes = _outcomes(book)
        for year, threshold in years["threshold"].iloc[earlier:].tail(_MOST_YEARS).items():
            with suppress(FitError, InputError):  # too little came before it
                own = outcomes[outcomes["year"] == year]
                rows[year] = _forecast_and_outcome(as_it_stood(year), threshold, own)
    return pd.DataFrame.from_dict(rows, "index", float, COLUMNS).rename_axis("year")


def _outcomes(book: Book) -> pd.DataFrame:
    """The claims, each with a `weight`: 1, or its share of the draws of development."""
    if (developed := book.developed) is None:
        return book.claims.assign(weight=1.0)
    drawn = pd.concat(developed.draws).assign(weight=1 / len(developed.draws))
    return pd.concat([developed.settled.assign(weight=1.0), drawn])


def _forecast_and_outcome(drawing: Drawing, threshold: float, actual: pd.DataFrame) -> list[float]:
    draws = drawing.draw(range(_AUTOMATIC_DRAWS if drawing.size.automatic else _REFITS))
    # Claims under the earlier years' thresholds could not have been forecast, and do not count.
    threshold = max(threshold, drawing.sample.threshold.min())
    forecast = drawing.as_next_year(draws).forecast(lambda x: x * (x >= threshold * (1 - 1e-8)))
    expected = np.median(draws.counts.mean * draws.claims.share_from(np.array([threshold]))[:, 0])
    actual = actual[actual["amount"] >= threshold]
    total = actual["weight"] @ np.minimum(actual["amount"], actual["limit"])
    claims = actual["weight"].sum()
    # A claim-free year ties with every other such year, and goes halfway up the tie.
    place = forecast.cdf(total) / (1 if total else 2)
    return [expected, total, *forecast.quantile([0.05, 0.5, 0.95]), place, claims]
