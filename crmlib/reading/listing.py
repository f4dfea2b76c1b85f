"""Read a listing of claims, accounting for every row."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date as calendar_date
from typing import Any

import numpy as np
import pandas as pd

from crmlib.reading import doubts, vocabulary
from crmlib.reading.claim_fields import claims_frame, valuations_frame
from crmlib.reading.claim_names import ClaimNames
from crmlib.reading.claim_rows.events import add_up_events
from crmlib.reading.claim_rows.gathering import gather
from crmlib.reading.claim_rows.row_amounts import read_amounts
from crmlib.reading.claim_rows.row_filters import filtered_out
from crmlib.reading.claim_rows.row_options import Columns, RowOptions
from crmlib.reading.claim_rows.work import TOO_LATE, Gathered, Work
from crmlib.reading.columns import (
    Choice,
    survey,
)
from crmlib.reading.dates import Dates, read_dates, take_epoch
from crmlib.reading.listing_columns import choose_columns
from crmlib.reading.numbers import MARKS
from crmlib.reading.opening import FileOrFrame, open_table
from crmlib.reading.option_names import naming_arguments
from crmlib.reading.outlines import date_by_outline
from crmlib.reading.set_aside import rows_set_aside
from crmlib.reading.table import Column, Note, Table
from crmlib.reading.totals import find_other_rows


@dataclass(frozen=True, eq=False, repr=False)
class Listing:
    """The usable claims of a file, the rows that were set aside, and how it was all decided.

    `read_listing` makes one. The rows read equal the claims, plus the rows merged into them,
    plus the rows set aside.

    Parameters
    ----------
    claims : DataFrame
        One row for each claim, with the columns that `read_claims` describes.
    set_aside : DataFrame
        The `row`, the `value` as written and the `reason` for each row that is not used.
    rows_read : int
        The rows under the header, apart from empty ones.
    name : str
        The file's name without its folder, or "DataFrame".
    sha256 : str
        The SHA-256 of the bytes that were read.
    choices : dict
        What was detected or given, such as the separator and the amount column, in words.
    notes : list of str
        Every assumption that was made.
    other_columns : list of str
        The columns that were not used.
    doubts : list of str
        Those of the notes that could make figures wrong.
    row_is : {"claim", "payment", "valuation"}
        What a row of the file was taken to be.
    rows_merged : int
        The rows that were added to another row of their claim, or superseded by a later one.
    valuation_date : Timestamp or None
        The day that was given, or else that of the file's latest valuation or payment.
    paid_only : bool
        Whether the amounts are only what has been paid.
    parts_included : list of str
        The columns that are already inside the amount, such as the expenses within a total.
    valuations : DataFrame or None
        Each claim's cumulative `amount` at each date `valued`, if the file dates its valuations
        or payments. `row` identifies the claim, as in `claims`. It has `date`, `year`, `open`
        and `segment` where they are known, and includes claims that ended at zero.
    noted : list of Note
        The notes again, each as its `finding`, its `cure` and the `rows` that it doubts.
    names : ClaimNames or None
        Each claim's reference, or its event, if the file has a column of them.
    outstanding : Series or None
        The case reserve within each claim's amount, by its `row`, if the file shows it.

    Examples
    --------
    >>> import crmlib
    >>> listing = crmlib.read_listing(crmlib.data_file("danish_fire.csv"))
    >>> listing
    <danish_fire.csv: 2,167 claims, 0 set aside>
    >>> listing.rows_read == len(listing.claims) + listing.rows_merged + len(listing.set_aside)
    True
    """

    claims: pd.DataFrame
    set_aside: pd.DataFrame
    rows_read: int
    name: str
    sha256: str
    choices: dict[str, str]
    notes: list[str]
    other_columns: list[str]
    doubts: list[str] = field(default_factory=list)
    row_is: str = "claim"
    rows_merged: int = 0
    valuation_date: pd.Timestamp | None = None
    paid_only: bool = False
    parts_included: list[str] = field(default_factory=list)
    valuations: pd.DataFrame | None = None
    noted: list[Note] = field(default_factory=list)
    names: ClaimNames | None = None
    outstanding: pd.Series | None = None

    def with_note(self, note: Note) -> "Listing":
        doubts = [*self.doubts, note.sentence] if note.is_doubt else self.doubts
        notes, noted = [*self.notes, note.sentence], [*self.noted, note]
        return replace(self, notes=notes, doubts=doubts, noted=noted)

    def names_of(self, rows: Sequence[int]) -> list[str]:
        """The claims that stand at these rows, by their references or else as "row 17"."""
        names = self.names.at(rows) if self.names else [""] * len(rows)
        return [name or f"row {row}" for name, row in zip(names, rows, strict=True)]

    def __repr__(self) -> str:
        return f"<{self.name}: {len(self.claims):,} claims, {len(self.set_aside):,} set aside>"


def _rows_read(table: Table) -> np.ndarray:
    """The rows that hold anything. In a lone column, a gap among them is a missing amount."""
    read = table.filled > 0
    if len(table.columns) == 1:
        first, last = np.flatnonzero(read)[[0, -1]]
        read[first:last] = True
    return read


def _note_title_and_unit(
    table: Table, column: Column, amounts: np.ndarray, used: np.ndarray, scaled: bool
) -> None:
    """Note a year at the top of amounts that have no header, and a header such as "EUR 000s"."""
    first, *rest = amounts[used][:20]
    if not column.name and first in range(1980, 2050) and np.count_nonzero(np.mod(rest, 1)) > 5:
        table.note(
            "Kept as a claim, but may be a year used as a title", [int(np.argmax(used))], doubt=True
        )
    if vocabulary.SCALED.search(column.name) and not scaled:
        table.note(f"Amounts stay in the unit of {column}; give other sums in that unit.")


def _check_dates(table: Table, column: Column, dates: Dates, rows: np.ndarray) -> None:
    problem = f"is not a date or a year (dates are read {dates.order})"
    cure = (
        "Correct it, give --date-format, or choose another column with --date (none for no dates). "
        "If it stands for a date that is not known, give it to --undated."
    )
    table.refuse(column, dates.wrong & rows, problem, cure)


def _check_rows(
    step: Columns, columns: dict[str, Column], found: Gathered, used: np.ndarray, values: np.ndarray
) -> None:
    """Look for mixed currencies and duplicates among the rows that make up the claims."""
    rows = used | found.merged if found.row_is == "payment" else used
    doubts.check_currencies(step.table, step.profiles, columns, rows)
    if not found.unique and found.row_is != "valuation":
        doubts.note_duplicates(step.table, step.profiles, columns, values, rows, found.row_is)


def _read(
    step: Columns, amount_choice: Choice, given: dict[str, Choice], date_format: str | None
) -> Listing:
    """Take a table through each step: its columns, its records, their claims and their events."""
    table = step.table
    amount, chosen = choose_columns(step, amount_choice, given)
    column = amount.column
    columns = {"amount": column} | {key: profile.column for key, profile in chosen.items()}
    doubts.check_one_claim_a_row(table, step.profiles, column, bool(amount_choice))

    cells = read_amounts(step, amount)
    numbers = cells.numbers
    table.choices["decimal mark"] = MARKS[numbers.decimal]
    if numbers.currencies:
        table.choices["currency"] = numbers.currencies[-1]
    dates = read_dates(table, columns["date"], date_format) if "date" in columns else None
    others = find_other_rows(table, column, numbers, dates)
    read = _rows_read(table)
    records = read.copy()
    records[list(others)] = False
    left_out = filtered_out(step, records)
    for rows in left_out.values():
        records &= ~rows
    cells.check(table, amount, records)
    if not (numbers.values[records] > 0).any():
        doubts.check_signs(table, column, numbers.values[records])
    if dates:
        _check_dates(table, columns["date"], dates, records & (numbers.values > 0))
        date_by_outline(table, columns["date"], dates, numbers.values, others)

    found = gather(Work(step, amount, cells, chosen.get("date"), dates, records))
    left_out[TOO_LATE] = found.too_late
    standing = records & ~found.merged & ~found.too_late
    doubts.check_signs(table, column, found.amounts[standing])
    used = standing & (found.amounts > 0)
    scaled = len(cells.cells[column].scaled) > 0
    _note_title_and_unit(table, column, found.amounts, used, scaled)
    claims = claims_frame(table, columns, dates, found, used)
    valuations = valuations_frame(table, columns, dates, found)
    _check_rows(step, columns, found, used, numbers.values)
    doubts.check_whole_cost(table, amount.title, found.paid_only, claims)
    if event := step.given.get("event"):
        step.use(event.column, "event")
        claims, valuations = add_up_events(table, event.column, claims, valuations)
        found.names = ClaimNames(event.column, table.rows)

    aside = read & ~used & ~found.merged
    worked_out = records & (len(amount.terms) > 1 or standing & found.merged.any())
    taken = [*columns.values(), *step.used, *step.filters]
    taken += [profile.column for profile in step.given.values() if profile]
    owed = claims.pop("outstanding").set_axis(claims["row"]) if "outstanding" in claims else None
    return Listing(
        claims=claims,
        set_aside=rows_set_aside(table, column, found.amounts, aside, others, left_out, worked_out),
        rows_read=int(read.sum()),
        name=table.name,
        sha256=table.sha256,
        choices=table.choices,
        notes=table.notes,
        doubts=table.doubts,
        other_columns=[c.title for c in table.columns if c not in taken],
        row_is=found.row_is,
        rows_merged=int(found.merged.sum() + used.sum()) - len(claims),
        valuation_date=None if found.valuation_date is None else pd.Timestamp(found.valuation_date),
        paid_only=found.paid_only,
        parts_included=[part.title for part in amount.parts],
        valuations=valuations,
        noted=table.noted,
        names=found.names,
        outstanding=owed,
    )


@naming_arguments({"--policies": "read_counts", "--by": "by="})
def read_listing(
    path: FileOrFrame,
    *,
    amount: Choice = None,
    date: Choice = None,
    censored: Choice = None,
    limit: Choice = None,
    by: Choice = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
    reference: Choice = None,
    event: Choice = None,
    row_is: str | None = None,
    where: str | Sequence[str] | None = None,
    valued: Choice = None,
    valuation_date: str | calendar_date | None = None,
    status: Choice = None,
    reported: Choice = None,
    undated: str | Sequence[str] | None = None,
) -> Listing:
    """Read claims from a file or a DataFrame, with a record of what was done.

    Options are needed only where the file leaves doubt; the InputError then names the one that
    settles it. Give a column as its header or its number from 1, or as "none" to ignore the
    dates, limits or censoring that would otherwise be found.

    Parameters
    ----------
    path : str, path, DataFrame or Series
        Delimited text, or an xlsx, xls or ods workbook. A DataFrame is read as that table saved
        as CSV, and its row numbers are those of the CSV: the first row is 2. Its index becomes
        the first columns, unless it is of unnamed integers. A Series is one column.
    amount : str or int, optional
        The column of claim amounts, or a sum of columns such as "Paid + Outstanding - Recoveries".
    date : str or int, optional
        The column of dates or years of occurrence.
    censored : str or int, optional
        The column that says, by yes and no or 1 and 0, whether a claim was capped.
    limit : str or int, optional
        The column of policy limits. Without `censored`, a claim equal to its limit is censored.
    by : str or int, optional
        A column that divides the claims into segments. It is never detected.
    sheet : str or int, optional
        A workbook's sheet, by its name or its number from 1.
    decimal : {".", ","}, optional
        The decimal mark of numbers that are written as text.
    date_format : str, optional
        The order of day, month and year, as in "dd/mm/yyyy" or "%m/%d/%Y". For days or seconds
        that are counted from 1960, give "sas" or "stata", and from 1970, "unix".
    encoding : str, optional
        The encoding of a text file, such as "cp1250".
    reference : str or int, optional
        The column of claim references, which shows the rows that belong to one claim.
    event : str or int, optional
        The column of events. Claims are added up by event, and dated by the earliest.
    row_is : {"claim", "payment", "valuation"}, optional
        What a row is. A claim's payments are added up; of its valuations, the latest is taken.
    where : str or sequence of str, optional
        Conditions that a row must meet: "Column=value", "Column=a|b" or "Column!=value".
    valued : str or int, optional
        The column of valuation or payment dates.
    valuation_date : str, date or Timestamp, optional
        Read the listing as it stood on this day, such as "2023-12-31". Later valuations,
        payments, reports and losses are set aside.
    status : str or int, optional
        The column that says whether a claim is open or closed.
    reported : str or int, optional
        The column of the dates on which claims were reported.
    undated : str or sequence of str, optional
        What the file writes where a date is not known, such as "pending" or "2099-12-31".

    Returns
    -------
    Listing
        The claims, the rows set aside, and each choice and assumption.

    Raises
    ------
    InputError
        If the file cannot be read, has a mistyped cell, or could be read in more than one way.

    Examples
    --------
    >>> import crmlib
    >>> listing = crmlib.read_listing(crmlib.data_file("danish_fire.csv"))
    >>> listing.rows_read, listing.choices["amount column"]
    (2167, 'loss')

    >>> import pandas as pd
    >>> listing = crmlib.read_listing(pd.DataFrame({"paid": [120.5, 0, 87.25]}))
    >>> listing.set_aside[["row", "reason"]].values.tolist()
    [[3, 'zero amount']]
    """
    table = open_table(path, {"amount"}, sheet, decimal, encoding)
    placeholders: Any = undated if pd.api.types.is_list_like(undated) else [undated]
    table.undated = tuple(str(each).strip().casefold() for each in placeholders if each is not None)
    date_format = take_epoch(table, date_format)
    options = RowOptions(
        reference, event, valued, status, reported, row_is, where, valuation_date, date_format
    )
    given = {"date": date, "censored": censored, "limit": limit, "by": by}
    return _read(Columns(table, survey(table), options), amount, given, date_format)


def read_claims(path: FileOrFrame, **options: Any) -> pd.DataFrame:
    """Read the usable claims of a file or a DataFrame.

    Totals, footnotes, and zero, negative and missing amounts are left out. `read_listing` lists
    them, and says what was assumed.

    Parameters
    ----------
    path : str, path, DataFrame or Series
        Delimited text, or an xlsx, xls or ods workbook. A DataFrame is read as that table saved
        as CSV, and its row numbers are those of the CSV: the first row is 2.
    **options
        Those of `read_listing`, such as `amount`, `date`, `by`, `where` and `valuation_date`.

    Returns
    -------
    DataFrame
        Each claim's `row` in the file and its `amount`, with `date`, `year`, `censored`,
        `limit`, `open` and `reported` if the file has them, and `segment` if `by` is given. A
        month, quarter or half-year is given as its first day, with its length in `months`. A
        claim of several rows has that of its latest payment or valuation.

    Raises
    ------
    InputError
        If the file cannot be read, has a mistyped cell, or could be read in more than one way.

    Examples
    --------
    >>> import crmlib
    >>> claims = crmlib.read_claims(crmlib.data_file("danish_fire.csv"))
    >>> len(claims), list(claims.columns)
    (2167, ['row', 'amount', 'date', 'year'])
    """
    return read_listing(path, **options).claims
