"""A run-off triangle, in any of the layouts in which people hold one, as one checked array."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from crmlib import labels
from crmlib.arrays import Array, as_array
from crmlib.errors import InputError

_TAIL = re.compile(r"(?i)ult|tail|final")
_VOUCH = "If the triangle is cumulative and right as it stands, pass incremental=False."


def as_triangle(triangle: Any, incremental: bool | None = None) -> Array:
    """Cumulative amounts, with a row for each origin, a column for each age, and NaN to come.

    Labels are believed. Ages are put in order of their value, totals are left out, a column of
    origin years becomes the index, and a table with origin years across the top is turned round.
    Years of valuation across the top become ages. Zeros that fill the whole future are read as
    unknown. Other layouts are refused, with the cure.

    Parameters
    ----------
    triangle, incremental
        As for `chain_ladder`.
    """
    if incremental not in (None, True, False):
        raise InputError(f"incremental must be True or False, not {incremental!r}.")
    known = _as_numbers(_by_origin_and_age(_as_table(triangle)))
    empty = np.flatnonzero(np.isnan(known).all(axis=1))
    if len(empty):
        raise InputError(f"triangle has nothing in row {empty[0] + 1}. Give 0, or drop the row.")
    _check_outline(known)
    if incremental:
        known = _accumulated(known)
    _check_signs(known, incremental)
    known = _without_zeros_to_come(known, is_vouched=incremental is False)
    if incremental is not False:
        _check_future_is_empty(known)
    if incremental is None:
        _check_margins(known)
        _check_growth(known)
    return known


def origins_of(triangle: Any) -> pd.Index:
    """The label of each row that `as_triangle` gives."""
    return _by_origin_and_age(_as_table(triangle)).index


def _as_table(triangle: Any) -> pd.DataFrame:
    if isinstance(triangle, list | tuple) and all(np.ndim(row) == 1 for row in triangle):
        triangle = pd.DataFrame([dict(enumerate(row)) for row in triangle])  # pads the short rows
    elif not isinstance(triangle, pd.DataFrame | pd.Series):
        cells = as_array(triangle, "triangle")
        triangle = pd.DataFrame(cells if cells.ndim == 2 else None)
    table = labels.two_way_table(triangle, "triangle", rows="origin year", columns="age")
    if table.shape[1] < 2 or not len(table):
        raise InputError("triangle needs a row for each origin year, and two ages or more.")
    return table.astype(object).where(table.notna() & (table != ""), np.nan)


def _by_origin_and_age(table: pd.DataFrame) -> pd.DataFrame:
    """The table with origins down the side, and ages rising across the top."""
    if labels.are_times(table.columns) and labels.are_times(table.index):
        return _valuations_as_ages(table)
    if labels.are_times(table.columns) and table.notna().all(axis=1).any():
        is_calendar = table.iloc[:, -1].notna().all() and table.iloc[:, 0].isna().any()
        table = table if is_calendar else table.T
    if odd := labels.unnumbered_columns(table.T):
        years = [label for label in table.index if label not in odd]
        if labels.are_times(pd.Index(years)) and not re.search(r"(?i)prior|older", str(odd)):
            raise InputError(f"Row {odd[0]!r} of triangle is not an origin year. Drop it.")
    odd = labels.unnumbered_columns(table)
    if strays := [label for label in odd if not _TAIL.search(str(label))]:
        raise InputError(f"Column {strays[0]!r} of triangle is not an age. Drop it.")
    if len(labels.unnumbered(table.columns)) > len(odd):  # no ages are given, so keep the order
        return table
    ages = [labels.age_of(label) or (np.inf,) for label in table.columns]
    if len(set(ages)) < len(ages):
        raise InputError(
            "triangle has two columns for one age, and so seems to hold two tables, such as paid "
            "and incurred. Give one of them."
        )
    return table.iloc[:, sorted(range(len(ages)), key=ages.__getitem__)]


def _valuations_as_ages(table: pd.DataFrame) -> pd.DataFrame:
    """With years on both sides, each origin's first valuation is in its own year."""
    origins, valued = (np.array([labels.year_of(each) for each in axis]) for axis in table.axes)
    if len(set(origins)) < len(origins) or len(set(valued)) < len(valued):
        raise InputError(
            "triangle has dates across the top, and several to a year. Give each row's age in "
            "months there instead: the date of valuation less the start of its origin period."
        )
    ages = valued - origins[:, None]
    cells = _as_numbers(table)
    if np.nan_to_num(cells[ages < 0]).any():
        if np.nan_to_num(cells[ages > 0]).any():
            raise InputError(
                "triangle has years across the top, and amounts in years before their origin. "
                "Label the columns by age, such as 12, 24, 36."
            )
        return _valuations_as_ages(table.T)
    rows = [dict(zip(age, row, strict=True)) for age, row in zip(ages, cells, strict=True)]
    return pd.DataFrame(rows, table.index, range(max(ages.min(), 0), ages.max() + 1))


def _as_numbers(table: pd.DataFrame) -> Array:
    for (row, column), cell in np.ndenumerate(table.to_numpy()):
        try:
            float(cell)
        except (TypeError, ValueError):
            raise InputError(
                f"triangle must be numbers, but has {cell!r} in row {row + 1}, column "
                f"{column + 1}. Use NaN for what is not yet known, and no thousands separators."
            ) from None
    return as_array(table, "triangle")


def _lengths(is_known: Array) -> Array:
    """How many ages each row has, up to its last known one."""
    return np.where(is_known.any(axis=1), is_known.shape[1] - is_known[:, ::-1].argmax(axis=1), 0)


def _holes(is_known: Array) -> Array:
    return ~is_known & (np.arange(is_known.shape[1]) < _lengths(is_known)[:, None])


def _check_outline(known: Array) -> None:
    """Refuse gaps that would all close if the columns stood in another order."""
    is_known = ~np.isnan(known)
    fullest_first = np.argsort(-is_known.sum(axis=0), kind="stable")
    is_a_triangle = len(set(is_known.sum(axis=0))) > 2
    if is_a_triangle and _holes(is_known).any() and not _holes(is_known[:, fullest_first]).any():
        raise InputError(
            "triangle has a column that more years have reached than an earlier one. Its columns "
            "must be ages, youngest first, so that every row starts in the first. Sort them by "
            "age, drop any column of ultimates, and move each row to the left if they are "
            "calendar periods."
        )


def _accumulated(increments: Array) -> Array:
    if len(holes := np.argwhere(_holes(~np.isnan(increments)))):
        row, column = holes[0] + 1
        raise InputError(
            f"triangle has no increment in row {row}, column {column}, so the later ones cannot "
            "be added up. Give 0 there if nothing moved."
        )
    totals = increments.cumsum(axis=1)
    return np.where(np.abs(totals) < 1e-12 * np.abs(increments).cumsum(axis=1), 0, totals)


def _check_signs(known: Array, incremental: bool | None) -> None:
    if len(wrong := np.argwhere((known < 0) | np.isinf(known))):
        row, column = wrong[0]
        raise InputError(
            f"triangle {'adds up to' if incremental else 'has'} {known[row, column]:g} in row "
            f"{row + 1}, column {column + 1}. Cumulative amounts must be finite and not negative."
            + ("" if incremental else " If these are increments, pass incremental=True.")
        )


def _without_zeros_to_come(known: Array, is_vouched: bool) -> Array:
    """One year may truly fall to nil. If they do so one after another, the zeros are the future."""
    given, lengths = _lengths(~np.isnan(known)), _lengths(known > 0)
    falls = (lengths > 0) & (lengths < given)
    is_full = (given == known.shape[1]).all()
    at_an_end = falls[lengths > 0][:1].any() or falls[lengths > 0][-1:].any()
    if not (at_an_end if is_full else falls.sum() > max(len(known) / 2, 2)):
        return known
    steps = np.diff(np.sort(lengths[lengths > 0]))
    steps = steps[steps > 0]
    is_staircase = len(steps) > 1 and len(set(steps[:-1])) == 1 and steps[-1] <= steps[0]
    is_staircase &= (lengths > 0).all() and len(set(np.bincount(lengths[falls])) - {0}) == 1
    if is_staircase:
        return np.where(np.arange(known.shape[1]) < lengths[:, None], known, np.nan)
    if is_vouched:
        return known
    raise InputError(
        f"Row {falls.argmax() + 1} of triangle falls to 0 and stays there. If such zeros stand for "
        f"what is not yet known, put NaN in their place. {_VOUCH}"
    )


def _check_future_is_empty(known: Array) -> None:
    """Refuse a future that repeats the latest amounts, as `fillna(0).cumsum(axis=1)` leaves it."""
    if np.isnan(known).any() or min(known.shape) < 3:
        return
    if abs(np.diff((known > 0).sum(axis=1))).tolist() == [1] * (len(known) - 1):
        _check_outline(np.where(known > 0, known, np.nan))  # calendar periods, with zeros before
    moving = _lengths(np.diff(known, prepend=0) != 0)
    for by_age in (moving, moving[::-1]):  # the youngest year may come last or first
        youngest, older = by_age[-1], by_age[:-1]
        is_still = youngest < by_age[-2] < by_age[-3] or youngest <= 1 < np.median(older) - 1
        if is_still and 2 * youngest < older.max():
            raise InputError(
                "The youngest years of triangle stand still at ages when the older years moved, so "
                "its future seems to have been filled in. Put NaN in each cell that is not yet "
                f"known. {_VOUCH}"
            )


def _check_margins(known: Array) -> None:
    """Refuse a line of totals, ages or origins that has no label to tell it from the amounts."""
    first_row, first_column = known[0], known[:, 0]
    is_ages = labels.counts_up(first_row) or labels.counts_up(first_row, step=12)
    if len(known) > 3 and np.allclose(np.nansum(known[:-1], axis=0), known[-1], 1e-6):
        stray = "last row of triangle is the sum of the others"
    elif is_ages and len(known) > 2 and np.nanmedian(known[1:]) > 10 * first_row[-1]:
        stray = "first row of triangle holds the ages"
    elif labels.counts_up(first_column) and np.nanmedian(known[:, 1]) > 10 * first_column[-1]:
        stray = "first column of triangle numbers the origin years"
    else:
        return
    raise InputError(f"The {stray}. Drop it. {_VOUCH}")


def _check_growth(known: Array) -> None:
    """Cumulative amounts may fall a little with age. Increments fall away to nearly nothing."""
    both = ~np.isnan(known[:, :-1] + known[:, 1:])
    before, after = (np.where(both, part, 0).sum(axis=0) for part in (known[:, :-1], known[:, 1:]))
    pattern = np.cumprod([1, *(after[before > 0] / before[before > 0])])
    left = pattern[-1] / pattern.max()
    across, down = np.diff(known, axis=1), np.diff(known, axis=0)
    if left < 0.8:
        doubt = (
            f"The amounts in triangle fall with age, to {left:.0%} of their peak, as increments "
            f"would. If they are increments, pass incremental=True. {_VOUCH}"
        )
        if left < 0.5:
            raise InputError(doubt)
        warnings.warn(doubt, stacklevel=4)
    if (down > 0).sum() >= 10 and not (down < 0).any() and (across < 0).sum() > both.sum() / 5:
        warnings.warn(
            "The amounts in triangle always rise down its columns and often fall along its rows. "
            f"If the origin years are in the columns, pass triangle.T. {_VOUCH}",
            stacklevel=4,
        )
