"""Time: when a treaty pays, what that is worth today, and the index clause.

A model's claims are ultimate amounts: all that will be paid on them, in the money of the days on
which it is paid. So inflation up to each payment is in them already, and nothing here adds it
again. Discounting and the index clause only take it back out.
"""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crmlib.arguments import as_number, check_choice
from crmlib.arrays import Array, as_array, as_column, refuse
from crmlib.errors import InputError
from crmlib.reinsurance import Layer

CLAUSES = ("full", "franchise", "severe")


def as_pattern(pattern: ArrayLike) -> Array:
    """The share of a claim that is paid by the end of each year. A year after the last, all is."""
    shares = as_column(pattern, "pattern")
    if np.isclose(shares[-1], 1):
        shares = np.append(shares[:-1], 1.0)
    is_yearly = len(shares) > 1 and shares[-1] < 1 and abs(shares.sum() - 1) < 0.005
    if shares.max() > 1 or (np.diff(shares) < 0).any() or (is_yearly and shares[-1] < 0.7):
        raise InputError(
            "A payment pattern is the share that has been paid so far, by the end of each year, "
            "such as 0.3, 0.7, 0.9, 1. It never falls or passes 1. If you have each year's own "
            "share, add them up first."
        )
    return shares if shares[-1] == 1 else np.append(shares, 1.0)


def mid_years(years: int) -> Array:
    """Each year's payments are taken to be made at its middle, counted from the treaty's start."""
    return np.arange(years) + 0.5


def present_value(payments: ArrayLike, rate: float) -> float:
    """The value of yearly payments at the start of the first year.

    Parameters
    ----------
    payments : list of float
        Those of the first year, the second and so on, as from `LossModel.payout`. Each is taken to
        be made at the middle of its year.
    rate : float
        The yearly rate of interest, such as 0.03. It is nominal, like the payments.

    Returns
    -------
    float

    Examples
    --------
    >>> round(present_value([0, 133.1], 0.21), 6)
    100.0
    """
    amounts = np.atleast_1d(as_array(payments, "payments"))
    rate = as_number(rate, "rate", above=-1, most=1)
    return float(amounts @ (1 + rate) ** -mid_years(len(amounts)))


def clause_factors(payments: Array, index: Array, kind: str, margin: float) -> Array:
    """After each payment: all that has been paid, over the same at the base date's prices."""
    check_choice("kind", kind, CLAUSES)
    margin = as_number(margin, "margin", least=0, most=5)
    if kind == "full" and margin:
        raise InputError('A full index clause has no margin. Give kind="franchise" or "severe".')
    deflators = {
        "full": index,
        "franchise": np.where(index >= (1 + margin) * (1 - 1e-12), index, 1),
        "severe": np.maximum(index / (1 + margin), 1),
    }[kind]
    paid, deflated = payments.cumsum(), (payments / deflators).cumsum()
    return np.divide(paid, deflated, out=np.ones(len(paid)), where=deflated > 0)


def index_clause(
    payments: ArrayLike, index: ArrayLike, layer: Layer, kind: str = "full", margin: float = 0
) -> Any:
    """What a layer has paid on one claim after each of its payments, under an index clause.

    Each payment is deflated to the base date. The retention and the limit are then multiplied by
    all that has been paid over all that has been deflated, so the two sides share the inflation.

    Parameters
    ----------
    payments : list of float
        The claim's payments, in order and as they were made. They are not cumulative.
    index : list of float
        The index at each payment, over its value at the base date.
    layer : Layer
        Its annual terms are not applied, since they need all the year's claims.
    kind : {"full", "franchise", "severe"}
        A full clause deflates by the index. A franchise does so once the index has risen by the
        margin, and a severe inflation clause deflates only by the rise beyond the margin.
    margin : float
        Such as 0.1.

    Returns
    -------
    ndarray
        The cumulative recoveries, for the share placed. A Series of payments keeps its labels.

    Examples
    --------
    >>> index_clause([100, 300], [1, 1.5], Layer(limit=600, retention=150)).round(6).tolist()
    [0.0, 200.0]
    """
    amounts = as_column(payments, "payments")
    prices = as_column(index, "index", len(amounts))
    refuse(prices == 0, prices, "index must be above zero")
    if prices[0] > 20:
        raise InputError(
            f"index must be 1 at the base date, but starts at {prices[0]:g}. Divide it by its "
            "value at that date."
        )
    if not (isinstance(layer, Layer) and layer.on_each_claim()):
        raise InputError("index_clause takes a Layer, such as Layer(limit=1000, retention=500).")
    factors = clause_factors(amounts, prices, kind, margin)
    recovered = layer.share * factors * layer.claim_loss(amounts.cumsum() / factors)
    return pd.Series(recovered, payments.index) if isinstance(payments, pd.Series) else recovered


class IndexClause(NamedTuple):
    """An index clause as it is expected to work: on claims paid by a `pattern`, at steady prices.

    The base date is the treaty's start, and the index rises from there at the rate `inflation`.
    """

    pattern: tuple[float, ...]
    inflation: float
    kind: str = "full"
    margin: float = 0.0

    @property
    def factors(self) -> Array:
        """What the layer's terms have been multiplied by, at the end of each year."""
        payments = np.diff(as_pattern(self.pattern), prepend=0)
        inflation = as_number(self.inflation, "inflation", above=-1, most=1)
        index = (1 + inflation) ** mid_years(len(payments))
        return clause_factors(payments, index, self.kind, self.margin)
