"""Read files with one row for each year: a history of claim counts, exposure, an index."""

from typing import Any

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.columns import Choice, Profile, named, only, required, survey
from crmlib.reading.dates import read_dates, take_epoch
from crmlib.reading.detection import find_date
from crmlib.reading.opening import FileOrFrame
from crmlib.reading.option_names import naming_arguments
from crmlib.reading.records import (
    by_role,
    check_counts,
    find_count,
    open_upright,
    provenance,
    read_records,
)
from crmlib.reading.table import Table
from crmlib.wording import listed

_OR_DELETE = " in read_history, or delete the others"  # a review or a lesson has no such option
_YEARLY_ROLES = {
    "exposure": [{"exposure"}, {"policies"}, {"other money"}],
    "index": [{"index"}],
    "threshold": [{"threshold"}],
}


def _find_year(table: Table, profiles: list[Profile], year: Choice) -> Profile:
    """The column of years, which such a file must have."""
    option = f"year={_OR_DELETE}"
    found = named(table, profiles, year, "year=") or find_date(table, profiles, option)
    table.drop_doubts()  # they are about the dates of claims
    if found is None:
        raise InputError(
            f"{table.name} has no column of years; the columns are {listed(profiles, 40)}. "
            'Give it one row for each year, with a column headed "year".'
        )
    return found


def _by_year(
    table: Table, years: Profile, chosen: list[Profile], date_format: str | None
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """Each row's year, the numbers in the chosen columns, and the rows to use."""
    dates = read_dates(table, years.column, take_epoch(table, date_format), years_only=True)
    columns, rows = read_records(table, chosen, dates)
    blank = rows & np.isnan(columns[0])
    table.note(f"Set aside, with nothing in {chosen[0]}", blank)
    rows &= ~blank
    if not rows.any():
        raise InputError(f"{table.name}: {chosen[0]} has no numbers. Check the file.")
    table.refuse(years.column, rows & (dates.years == 0), "is not a year")
    repeated = pd.Series(np.where(rows, dates.years, 0)).duplicated().to_numpy() & rows
    table.refuse(years.column, repeated, "repeats a year", "Give one row for each year.")
    present = dates.years[rows].astype(int)
    if gaps := sorted(set(range(present.min(), present.max())) - set(present)):
        table.note(f"{table.name} has no figure for {listed(gaps)}.")
    return dates.years.astype(np.int64), columns, rows


@naming_arguments()
def read_history(
    path: FileOrFrame,
    *,
    year: Choice = None,
    count: Choice = None,
    exposure: Choice = None,
    date_format: str | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Read the number of claims in each year, with the number of contracts if the file has it.

    Give a column as its header or its number from 1. Those not given are detected.

    Parameters
    ----------
    path : str, path or DataFrame
        Delimited text, a workbook or a table, as for `read_listing`, with one row for each year.
    year : str or int, optional
        The column of years, or of a date in each year.
    count : str or int, optional
        The column of numbers of claims.
    exposure : str or int, optional
        The column of contracts or other exposure, or "none" to ignore it.
    date_format : str, optional
        The order of day, month and year, as in "dd/mm/yy", if the years are given as dates.
    **options
        `sheet`, `decimal` and `encoding`, as for `read_listing`, except that `decimal` applies
        only where the file leaves doubt.

    Returns
    -------
    DataFrame
        `year`, `claims` and, if the file has them, `contracts`, in order of year. `.attrs` holds
        the file's `name` and `sha256`, and `notes` on what was assumed.

    Raises
    ------
    InputError
        If a column is in doubt, a year is repeated, or a count is not a whole number.

    Examples
    --------
    >>> import crmlib
    >>> history = crmlib.read_history(crmlib.data_file("helicopter_history.csv"))
    >>> history.iloc[0].to_dict()
    {'year': 1995, 'claims': 123, 'contracts': 885}
    """
    table = open_upright(path, {"count", "claim"}, options)
    profiles = survey(table)
    years = _find_year(table, profiles, year)
    contracts = named(table, profiles, exposure, "exposure=")
    rest = [p for p in profiles if p not in (years, contracts)]
    claims = named(table, profiles, count, "count=") or find_count(
        table, rest, f"count={_OR_DELETE}"
    )
    if not exposure:
        found = by_role([p for p in rest if p is not claims], {"exposure"}, {"policies"}, {""})
        contracts = only(table, found, "the number of contracts", f"exposure={_OR_DELETE}")
    chosen = [claims, contracts] if contracts else [claims]
    when, columns, rows = _by_year(table, years, chosen, date_format)
    check_counts(table, claims, columns[0], rows)
    frame = pd.DataFrame({"year": when[rows], "claims": columns[0][rows].astype(np.int64)})
    source = f"{table.name} gives claim counts from {claims}"
    if contracts:
        table.refuse(contracts.column, rows & ~(columns[1] > 0), "is not a number above zero")
        values = columns[1][rows]
        frame["contracts"] = values if (values % 1).any() else values.astype(np.int64)
        source += f" and contracts from {contracts}"
    frame = frame.sort_values("year", ignore_index=True)
    frame.attrs = provenance(table, source + ".")
    return frame


def _check_levels(table: Table, index: Profile, levels: np.ndarray) -> None:
    """Stop at yearly rates, and at factors that bring old claims up to date."""
    header, steps = index.column.name, levels[1:] / levels[:-1]
    is_rate = "%" in header or vocabulary.CHANGE.search(vocabulary.fold(header))
    erratic = ((steps < 0.9) | (steps > 1.5)).any()
    if (np.median(levels) < 50 and (is_rate or erratic)) or levels[0] > levels[-1] == 1:
        raise InputError(
            f"{table.name}: {index} looks like yearly rates or factors, but an index gives price "
            "levels, such as 100, 103, 107. Convert it, or confirm that it holds levels with "
            "--index-column."
        )


def _find_figure(table: Table, profiles: list[Profile], what: str, option: str) -> Profile:
    """The column whose header mentions `what`, or else the one that is likeliest to hold it."""
    vague = {"", "amount", "measure", "year", "limit", "other money"}
    found = [p for p in profiles if p.numeric and vocabulary.mentions(p.column.name, what)]
    if not found:
        found = by_role(profiles, *_YEARLY_ROLES[what], vague)
    if not found:  # a number of anything but claims
        counts = by_role(profiles, {"count"})
        found = [p for p in counts if not vocabulary.mentions(p.column.name, "claim")]
    return required(table, only(table, found, f"the {what}", option), f"the {what}", option)


@naming_arguments({f"--{what}-column": "column=" for what in _YEARLY_ROLES})
def read_yearly(
    path: FileOrFrame,
    what: str,
    *,
    column: Choice = None,
    date_format: str | None = None,
    **options: Any,
) -> pd.Series:
    """Read one figure for each year: `what` is "exposure", "index" or "threshold".

    The result's `attrs` hold the file's `name` and `sha256`, the `notes` on what was assumed, and
    the header of the `column` that was read, which is "" if it has none.
    """
    if what not in _YEARLY_ROLES:
        raise InputError(f'what must be "exposure", "index" or "threshold", not {what!r}.')
    option, tiers = f"--{what}-column", _YEARLY_ROLES[what]
    table = open_upright(path, set().union(*tiers), options)
    profiles = survey(table)
    chosen = named(table, profiles, column, option)
    years = _find_year(table, [p for p in profiles if p is not chosen], None)
    if chosen is None:
        chosen = _find_figure(table, [p for p in profiles if p is not years], what, option)
    when, (values,), rows = _by_year(table, years, [chosen], date_format)
    if what != "threshold":
        table.refuse(chosen.column, rows & (values == 0), "must be above zero")
    series = pd.Series(values[rows], pd.Index(when[rows], name="year"), name=what).sort_index()
    if what == "index" and not column:
        _check_levels(table, chosen, series.to_numpy())
    series.attrs = provenance(table, f"{table.name} gives the {what} from {chosen}.")
    series.attrs["column"] = chosen.column.name
    return series
