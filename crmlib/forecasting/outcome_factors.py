"""How far developed claims may be from their true ends, as a forecast needs to know it.

The models are fitted to the average outcome of development. Each draw of a model then takes on the
error of one outcome, so that the two kinds of error add up, as in Rubin's multiple imputation.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from crmlib.arrays import Array
from crmlib.forecasting.automatic_sizes import SizeLevel, claims_in_tail
from crmlib.forecasting.book import Book, Developed


class OutcomeFactors(NamedTuple):
    """Each array has a row for each outcome, from the cheapest to the dearest.

    Large claims develop more than small ones. So `body` is the average claim's part up to `start`,
    and `tail` its part above, each over its average in all the outcomes.
    """

    start: float
    body: Array
    tail: Array
    shares_reported: Array  # of each year's claims


def outcome_factors(book: Book, level: SizeLevel | None) -> OutcomeFactors | None:
    """None if the book is not developed. A `level` of sizes leans on the least developed years."""
    if (developed := book.developed) is None:
        return None
    central = np.sort(book.claims["amount"])
    start = float(central[-int(claims_in_tail(len(central))) - 1])
    # One wild outcome says little about the scale of all large claims, so it counts up to a point.
    edges = [book.claims["threshold"].min(), start, central[-1]]

    def sums(amounts: Array) -> Array:
        return np.append(len(amounts), np.diff([amounts.clip(max=x).sum() for x in edges]))

    settled = sums(developed.settled["amount"].to_numpy())
    claims, *parts = (settled + [sums(x["amount"].to_numpy()) for x in developed.draws]).T
    leaning = _leaning(developed, level, start) if level else 1.0
    order = np.argsort(leaning * sum(parts), kind="stable")
    body, tail = (_over_its_average(leaning * part / claims.clip(1))[order] for part in parts)
    return OutcomeFactors(start, body, tail, developed.shares_reported[order])


def _leaning(developed: Developed, level: SizeLevel, cap: float) -> Array:
    """How far each outcome moves next year's level, beyond its move in all the years together."""

    def by_year(claims: pd.DataFrame) -> Array:
        place = pd.Index(level.years).get_indexer(claims["year"]) + 1  # 0 for any other year
        amounts = claims["amount"].to_numpy().clip(max=cap)
        return np.array([np.bincount(place, x, len(level.years) + 1)[1:] for x in (amounts, None)])

    sums = by_year(developed.settled) + [*map(by_year, developed.draws)]
    logs = np.log((sums[:, 0] + sums[:, 0].mean(axis=0) / 10) / (sums[:, 1] + 1))
    weights = level.drift.chance @ level.drift.weights - level.shares
    return np.exp((logs - logs.mean(axis=0)) @ weights)


def _over_its_average(values: Array) -> Array:
    return (values / values.mean()).clip(0.1) if values.any() else np.ones(len(values))
