"""How far developed claims may be from their true ends, as a forecast needs to know it.

The models are fitted to the average outcome of development. Each draw of a model then takes on the
error of one outcome, so that the two kinds of error add up, as in Rubin's multiple imputation.
"""

from typing import NamedTuple

import numpy as np

from crmlib.arrays import Array
from crmlib.forecasting.automatic_sizes import claims_in_tail
from crmlib.forecasting.book import Book


class OutcomeFactors(NamedTuple):
    """Each array has a row for each outcome, from the cheapest to the dearest.

    Large claims develop more than small ones. So `body` is the average claim's part up to `start`,
    and `tail` its part above, each over its average in all the outcomes.
    """

    start: float
    body: Array
    tail: Array
    shares_reported: Array  # of each year's claims


def outcome_factors(book: Book) -> OutcomeFactors | None:
    """None if the book is not developed."""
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
    order = np.argsort(sum(parts), kind="stable")
    body, tail = (_over_its_average(part / claims.clip(1))[order] for part in parts)
    return OutcomeFactors(start, body, tail, developed.shares_reported[order])


def _over_its_average(values: Array) -> Array:
    return (values / values.mean()).clip(0.1) if values.any() else np.ones(len(values))
