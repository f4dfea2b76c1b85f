"""Credibility: how far a risk's own experience should move its premium from the collective's."""

import re
import warnings
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crmlib.arrays import Array, as_array
from crmlib.errors import InputError
from crmlib.labels import are_times, two_way_table, unnumbered_columns

_A_WEIGHT = re.compile(r"w$|weight|expos|premium|volume|count")


class Credibility(NamedTuple):
    """A Bühlmann-Straub fit. `z` and `premiums` have an item for each risk."""

    collective: float  # the mean of the risks' means, weighted by credibility
    within: float  # the expected process variance, for a weight of 1
    between: float  # the variance of the hypothetical means
    z: Any
    premiums: Any


def credibility(ratios: ArrayLike, weights: ArrayLike | None = None) -> Credibility:
    """Bühlmann-Straub credibility, with the usual unbiased estimators of both variances.

    A risk of total weight w has z = w / (w + within / between), and its premium is z times its own
    weighted mean plus 1 - z times the collective's. If the risks differ by no more than chance,
    `between` is 0 and all get the weighted mean of the whole table.

    Parameters
    ----------
    ratios : 2-d array or DataFrame
        A row for each risk and a column for each period, of losses per unit of weight: loss
        ratios, frequencies or average claims. NaN marks a period with no experience. A row or
        column labelled as a total is left out, and a first column that names the risks becomes
        the index.
    weights : 2-d array or DataFrame, optional
        The premium, exposure or number of claims behind each ratio. By default all are 1, which is
        Bühlmann's model.

    Returns
    -------
    Credibility
        `collective`, `within`, `between`, `z` and `premiums`. For a DataFrame, the last two are
        Series with its index. A risk with no experience gets the collective premium.

    Examples
    --------
    >>> fit = credibility([[3, 5, 7], [6, 12, 9]])
    >>> fit.within, round(fit.between, 4), fit.premiums.round(2).tolist()
    (6.5, 5.8333, [5.54, 8.46])
    """
    ratios = _as_table(ratios, "ratios")
    x, w = _experience(ratios, None if weights is None else _as_table(weights, "weights"))
    total, periods = w.sum(axis=1), (w > 0).sum(axis=1)
    seen = total > 0
    if seen.sum() < 2 or periods.max() < 2:
        raise InputError("Credibility needs two risks with experience, one of them in two periods.")
    own = (w * x).sum(axis=1) / np.where(seen, total, 1)
    overall = np.average(own, weights=total)

    within = (w * (x - own[:, None]) ** 2).sum() / (periods[seen] - 1).sum()
    excess = total @ (own - overall) ** 2 - (seen.sum() - 1) * within
    between = max(excess / (total.sum() - total @ total / total.sum()), 0.0)

    z = np.zeros(len(own))
    if between > 0:
        z[seen] = total[seen] / (total[seen] + within / between)
    collective = np.average(own, weights=z) if between > 0 else overall
    premiums = z * own + (1 - z) * collective
    if isinstance(ratios, pd.DataFrame):
        z, premiums = pd.Series(z, ratios.index), pd.Series(premiums, ratios.index)
    return Credibility(float(collective), float(within), float(between), z, premiums)


def _as_table(given: Any, name: str) -> Any:
    """A table with nothing but risks down the side and periods across the top."""
    if not isinstance(given, pd.DataFrame | pd.Series):
        return given
    table = two_way_table(given, name, rows="risk", columns="period")
    kinds = {re.sub(r"[\W\d_]", "", str(label)).lower() for label in table.columns}
    if odd := unnumbered_columns(table):
        doubt = f"Column {odd[0]!r} of {name} is taken as a period. If it is not one, drop it."
    elif len(kinds) == 2 and any(_A_WEIGHT.match(kind) for kind in kinds):
        raise InputError(
            f"{name} holds two kinds of column, {' and '.join(sorted(kinds))}. Give the ratios "
            "and the weights as two tables."
        )
    elif are_times(table.index) and not are_times(table.columns):
        doubt = (
            f"The rows of {name} look like periods, but each row is taken as a risk. If the risks "
            f"are in the columns, pass {name}.T."
        )
    else:
        return table
    warnings.warn(doubt, stacklevel=3)
    return table


def _experience(ratios: ArrayLike, weights: ArrayLike | None) -> tuple[Array, Array]:
    """Both tables, with a ratio and a weight of 0 wherever there is no experience."""
    if isinstance(ratios, pd.DataFrame) and isinstance(weights, pd.DataFrame):
        weights = _in_the_order_of(ratios, weights)
    x = as_array(ratios, "ratios")
    w = np.ones(x.shape) if weights is None else as_array(weights, "weights")
    if x.ndim != 2 or w.shape != x.shape:
        raise InputError(
            "ratios and weights must be tables of one shape, with a row for each risk and a column "
            f"for each period, not {x.shape} and {w.shape}."
        )
    missing = np.isnan(x) | (w == 0)
    x, w = np.where(missing, 0, x), np.where(missing, 0, w)
    if len(wrong := np.argwhere(~np.isfinite(x) | ~np.isfinite(w) | (w < 0))):
        row, column = wrong[0] + 1
        raise InputError(
            f"Row {row}, column {column}: a ratio must be finite, with a weight of 0 or more."
        )
    return x, w


def _in_the_order_of(ratios: pd.DataFrame, weights: pd.DataFrame) -> pd.DataFrame:
    """Labels that both tables have are matched, also 2019 with "2019". Others go by position."""
    ratios, weights = (table.rename(index=str, columns=str) for table in (ratios, weights))
    if set(weights.columns) == set(ratios.index) != set(ratios.columns) == set(weights.index):
        weights = weights.T
    for axis, (wanted, given) in enumerate(zip(ratios.axes, weights.axes, strict=True)):
        if not (wanted.is_unique and given.is_unique):
            continue
        if set(wanted) == set(given):
            weights = weights.reindex(wanted, axis=axis)
        elif len(wanted) == len(given) and _are_both_named(wanted, given):
            raise InputError(
                f"ratios has {wanted.difference(given)[0]!r} where weights has "
                f"{given.difference(wanted)[0]!r}. Give both the same risks and periods, or pass "
                "weights.to_numpy() to pair them by position."
            )
    return weights


def _are_both_named(one: pd.Index, other: pd.Index) -> bool:
    """Whether two sets of labels overlap, and neither is pandas' own numbering from 0."""
    numbered = [str(place) for place in range(len(one))]
    return one.isin(other).any() and numbered not in (list(one), list(other))
