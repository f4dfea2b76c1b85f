"""A lesson's run of whole years of claims: a listing's, or an invented one whose truth is known."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from crmlib.period import count_by_year
from crmlib.randomness import Random, seeded
from crmlib.showing.lessons.skipping import needs
from crmlib.showing.text import note

if TYPE_CHECKING:
    from crmlib.showing.lessons.loading import LessonData

_YEARS = np.arange(2013, 2025)
_FIRST_MEAN, _STEP = 25, 0.1  # claims a year, and the standard deviation of its log's yearly step
_SHAPE, _SCALE = 1.8, 1000  # of the log-logistic claims
_MISLEADING_SEED = 217  # picked because the usual way to forecast does badly on its book


class Invented(NamedTuple):
    """Each claim's `year` and `amount`, with next year's true mean count and size distribution."""

    book: pd.DataFrame
    lam: float
    size: Any

    @classmethod
    def draw(cls, rng: Random) -> "Invented":
        """A fresh book: log-logistic claims, whose log frequency takes a random walk."""
        walk = np.append(0, rng.normal(0, _STEP, len(_YEARS)).cumsum())
        means = _FIRST_MEAN * np.exp(walk)
        years = _YEARS.repeat(rng.poisson(means[:-1]))
        size = stats.fisk(_SHAPE, scale=_SCALE)
        amounts = size.ppf(rng.uniform(size=len(years))).round(2).clip(0.01)
        return cls(pd.DataFrame({"year": years, "amount": amounts}), float(means[-1]), size)


def truth(data: "LessonData") -> Invented:
    needs(not data.given.claims_path, "Only invented claims come with their true model.")
    return Invented.draw(seeded(_MISLEADING_SEED))


def book(data: "LessonData") -> pd.DataFrame:
    """The claims of the years that the lesson's history counts, with `year` as a category."""
    if not data.given.claims_path:
        note(
            "These claims are invented, so we know the truth. This book was picked from 500 "
            "because it misleads. Near the end we try others that were not picked.",
            "synthetic",
        )
        claims, years = data.truth.book, _YEARS
    else:
        needs(data.is_dated, "This needs a listing with dates or years.")
        claims, years = data.claims.copy(), data.history.year.to_numpy()
        if count_by_year(data.listing)[0].immature.get(years[-1]):
            data.warn(
                f"{years[-1]} is left out, so that it is not taken for a fall in the frequency. If "
                "the book has really shrunk, the forecasts here are too high."
            )
            years = years[:-1]
        undated = claims.year.isna()  # the history has said that these are spread over the years
        dated = data.listing.year.dropna().to_numpy(int)
        claims.loc[undated, "year"] = seeded(data.given.seed).choice(dated, undated.sum())
        claims = claims[claims.year.isin(years)].reset_index(drop=True)
        data.warn_if(
            claims.censored.any(),
            f"Claims capped at a policy limit: {claims.censored.sum():,}. They count at the amount "
            "paid, and no future claim is capped. The command crmlib review allows for limits.",
        )
    needs(claims.amount.nunique() >= 20, "This needs 20 different amounts in whole years.")
    year = pd.Categorical(claims.year.astype(int), years, ordered=True)
    return pd.DataFrame({"year": year, "amount": claims.amount})
