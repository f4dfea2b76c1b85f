"""A company of several lines: their years side by side, and each line's share of the capital."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from crmlib.arguments import as_number, as_whole
from crmlib.arrays import Array, as_array
from crmlib.dependence import draw_scores
from crmlib.errors import InputError, own_accuracy_checks
from crmlib.loss_model import LossModel
from crmlib.losses import Loss, SlicedLoss, TabulatedLoss
from crmlib.pure_prices import TreatyPrice
from crmlib.randomness import seeded
from crmlib.reinsurance import Treaty

_FEWEST_BAD_YEARS = 20  # for a simulation error to be estimated
_STRAIGHT = 1e-4  # the relative error that is allowed between two computed quantiles


def combine(
    lines: Mapping[Any, Any], copula: Any = None, years: int = 200_000, seed: int = 1
) -> pd.DataFrame:
    """Simulate the years of several lines together.

    Each line's column holds evenly spaced quantiles of its own total, so it keeps its distribution
    whatever the seed. The copula only decides which of them fall in the same year.

    Parameters
    ----------
    lines : dict by name
        Each is a `LossModel`, for its gross total. For a line net of its own reinsurance, give
        `model.aggregate(net_of=programme)`. Any other total or SciPy distribution will do too.
    copula : optional
        Any of statsmodels' copulas, with the lines in the dict's order. A correlation matrix, or
        one correlation for every pair, stands for a Gaussian copula: 1 makes the lines move as one.
        By default they are independent.
    years : int
        How many.
    seed : int
        The same seed gives the same years.

    Returns
    -------
    DataFrame
        A row for each year and a column for each line. The company's total is `.sum(axis=1)`.

    Examples
    --------
    >>> from scipy import stats
    >>> years = combine({"fire": stats.norm(100, 30), "motor": stats.norm(200, 40)})
    >>> total = years.sum(axis=1)
    >>> round(total.mean()), round(total.std())
    (300, 50)
    """
    if not (isinstance(lines, Mapping) and lines):
        raise InputError('lines must be a dict of models by name: {"fire": fire, "motor": motor}.')
    totals = [_as_total(name, line) for name, line in lines.items()]
    years, rng = as_whole(years, "years", 2), seeded(as_whole(seed, "seed"))
    table = draw_scores(copula, list(lines), years, rng)
    for row, total in zip(table, totals, strict=True):
        row[row.argsort()] = _in_order(total, years)
    return pd.DataFrame(table.T, columns=list(lines), copy=False).rename_axis("year")


def _as_total(name: Any, line: Any) -> Any:
    if isinstance(line, LossModel):
        line = line.aggregate()
    if not (isinstance(line, Loss) or hasattr(line, "ppf")) or np.ndim(line.mean()):
        raise InputError(
            f"The line {name!r} must be one model of a year's loss: a LossModel, its "
            ".aggregate(net_of=...), or a SciPy distribution."
        )
    if not math.isfinite(line.mean()):
        raise InputError(f"The line {name!r} has no finite mean. Limit the size of its claims.")
    return line


def _in_order(total: Any, years: int) -> Array:
    """A loss for each of so many equal slices of probability, from the best year to the worst.

    A few hundred quantiles are computed, and more wherever the curve between them is not straight.
    """
    quantile = total.quantile if isinstance(total, Loss) else total.ppf
    levels = (np.arange(years) + 0.5) / years
    logits, losses = special.logit(levels), np.empty(years)
    known = np.unique(np.searchsorted(logits[:-1], np.linspace(logits[0], logits[-1] + 1e-9, 200)))
    with own_accuracy_checks():  # the simulation's own error is far larger
        losses[known] = quantile(levels[known])
        low, high = known[:-1], known[1:]
        while (is_open := (high - low > 1) & (losses[low] < losses[high])).any():
            low, high = low[is_open], high[is_open]
            middle = (low + high) // 2
            losses[middle], known = quantile(levels[middle]), np.append(known, middle)
            along = (logits[middle] - logits[low]) / (logits[high] - logits[low])
            straight = losses[low] + along * (losses[high] - losses[low])
            is_bent = abs(straight - losses[middle]) > _STRAIGHT * abs(losses[middle])
            low, high = np.hstack([[low, middle], [middle, high]])[:, np.tile(is_bent, 2)]
        known.sort()
        losses = np.interp(logits, logits[known], losses[known])
        if isinstance(total, Loss):  # the last slice has no end, so it stands at its mean
            losses[-1] = max(losses[-1], total.tvar(1 - 1 / years))
    return losses


def allocate(years: pd.DataFrame, level: float = 0.99) -> pd.Series:
    """Share a company's TVaR among its lines, by each line's average in the company's worst years.

    That is the co-TVaR. Years that tie at the VaR each count for the same fraction, so the shares
    always add up. For a line's share of the capital, take its mean off.

    Parameters
    ----------
    years : DataFrame
        A row for each equally likely year and a column for each line, as from `combine`.
    level : float
        Of the TVaR: 0.99 takes the worst year in a hundred.

    Returns
    -------
    Series
        By line. Its `.attrs["stderr"]` has each share's simulation error, and
        `.attrs["total_stderr"]` that of their sum. They take the years as independent draws, which
        overstates the error of those from `combine`. With under 20 bad years they are NaN.

    Examples
    --------
    >>> allocate(pd.DataFrame({"fire": [0, 10, 0, 10], "motor": [0, 0, 6, 6]}), 0.5).tolist()
    [10.0, 3.0]
    """
    table, level = _as_years(years), as_number(level, "level", least=0, most=1)
    if level == 1:
        raise InputError("level must be under 1, such as 0.99.")
    losses, size = table.to_numpy(), len(table)
    total, bad_years = losses.sum(axis=1), (1 - level) * size
    var = np.quantile(total, level, method="inverted_cdf")
    # Sums that differ only by rounding, such as 0.1 + 0.2 and 0.3, are ties too.
    is_tied = np.isclose(total, var, rtol=1e-12, atol=0)
    is_above = (total > var) & ~is_tied
    weights = is_above + is_tied * (bad_years - is_above.sum()) / is_tied.sum()
    shares = pd.Series(weights @ losses / bad_years, table.columns, name="co-TVaR")

    # A bad year moves a share by how far the line is from its usual loss in a year at the VaR.
    near = max(int(bad_years**0.8), is_tied.sum(), 1)
    usual = losses[np.argpartition(abs(total - var), near - 1)[:near]].mean(axis=0)
    moves = weights[weights > 0, None] * (losses[weights > 0] - usual)
    moves = np.c_[moves, moves.sum(axis=1)]
    errors = np.sqrt(((moves**2).sum(axis=0) - moves.sum(axis=0) ** 2 / size).clip(0)) / bad_years
    *each, of_all = (errors if bad_years >= _FEWEST_BAD_YEARS else errors * np.nan).tolist()
    shares.attrs = {"stderr": dict(zip(table.columns, each, strict=True)), "total_stderr": of_all}
    return shares


def price_company_cover(years: pd.DataFrame, treaty: Treaty) -> TreatyPrice:
    """The pure price of a stop loss or a quota share on the total of several lines.

    Parameters
    ----------
    years : DataFrame
        As from `combine`.
    treaty : StopLoss or QuotaShare
        Cover for single claims belongs on each line, before they are combined.

    Returns
    -------
    TreatyPrice
        As from `LossModel.price`, with the distribution of what is `.ceded`.

    Examples
    --------
    >>> from crmlib import StopLoss
    >>> years = pd.DataFrame({"fire": [0, 10, 0, 10], "motor": [0, 0, 6, 6]})
    >>> price_company_cover(years, StopLoss(8)).expected_loss
    2.5
    """
    if not (isinstance(treaty, Treaty) and (terms := treaty.on_the_total())):
        raise InputError(
            "A cover on the company's total must be a StopLoss or a QuotaShare. For any other, "
            "combine each line's model.aggregate(net_of=...)."
        )
    totals = np.sort(_as_years(years).to_numpy().sum(axis=1)).clip(0)
    size = len(totals)
    chances = (np.arange(size, -1, -1) / size).repeat(2)[:-1]  # a step down at each year's total
    method, rtol = f"simulation of {size:,} years", 2 / size**0.5
    total = TabulatedLoss(np.append(0, totals.repeat(2)), chances, totals.mean(), 0, method, rtol)
    return TreatyPrice(treaty, SlicedLoss(total, *terms.slices_of_a_total))


def _as_years(years: Any) -> pd.DataFrame:
    table = pd.DataFrame(years) if isinstance(years, pd.DataFrame | Mapping | np.ndarray) else None
    if table is None or table.empty:
        raise InputError("years must be a table with a row for each year, as from combine.")
    values = as_array(table.to_numpy(), "years")
    if not np.isfinite(values).all():
        line = table.columns[np.isfinite(values).all(axis=0).argmin()]
        raise InputError(f"The line {line!r} lacks a finite loss in some years. Give 0 for none.")
    if values.shape[1] > 2 and values.any():
        for name, column in zip(table.columns, values.T, strict=True):
            if str(name).lower() in ("total", "all") and np.allclose(2 * column, values.sum(1)):
                raise InputError(f"The column {name!r} is the sum of the others. Drop it.")
    return pd.DataFrame(values, columns=table.columns, copy=False)
