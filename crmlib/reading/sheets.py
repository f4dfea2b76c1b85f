"""Workbooks: read their cells as text, and find the sheet or sheets that hold the table."""

import io
import re
from datetime import date
from itertools import chain, islice, repeat
from typing import Any, NamedTuple

import numpy as np
from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.archives import Scan, locked, scan_workbook
from crmlib.reading.cell_formats import distinct
from crmlib.reading.columns import survey
from crmlib.reading.joining import Part, join, period_of, share_a_header
from crmlib.reading.layout import build_table
from crmlib.reading.table import BLOCK, POINT, Blocks, Table, quoted
from crmlib.wording import listed

_SUMMARY = re.compile(
    r"\b(summar\w*|overview|pivot|recap\w*|zusammenfassung|ue?bersicht|synthese|resum\w*|riepilogo"
    r"|overzicht|souhrn|podsumowanie|all( years| claims)?$|combined|consolidated)\b"
)


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell).replace(".", POINT)
    return cell.isoformat()[:10] if isinstance(cell, date) else str(cell)


def _blocks(name: str, book: CalamineWorkbook, title: str, scan: Scan) -> Blocks:
    """A sheet's rows as text, with the marks in place of errors and of formulas with no value."""
    sheet = book.get_sheet_by_name(title)
    (top, left), (last, _) = sheet.start or (0, 0), sheet.end or (-1, -1)
    top, last = min([top, *scan.marks]), max([last, *scan.marks])
    # The rows start at row 1, but not at column A.
    rows = islice(chain(sheet.iter_rows() if sheet.start else (), repeat(())), top, None)
    for first in range(top, last + 1, BLOCK):
        indices, block = range(first, min(first + BLOCK, last + 1)), []
        for index in indices:
            try:
                cells = [""] * left + list(map(_text, next(rows)))
            except BaseException as error:  # a panic in calamine has no class to import
                if type(error).__name__ not in ("PanicException", "OverflowError"):
                    raise
                raise InputError(
                    f"{name}, sheet {quoted(title)}, row {index + 1}: a cell is formatted as a "
                    "date or a time, but its number is too large for one. Correct it or its format."
                ) from None
            for column, mark in scan.marks.get(index, {}).items():
                cells.extend([""] * (column + 1 - len(cells)))
                cells[column] = mark
            block.append(cells)
        yield np.array(indices) + 1, block


def _read_sheet(name: str, book: CalamineWorkbook, title: str, scan: Scan) -> Table:
    table = build_table(name, _blocks(name, book, title, scan))
    table.sheet, table.epoch = title, scan.epoch
    for column in table.columns:
        column.currencies = distinct(scan.currencies[column.number - 1])
    return table


class _Sheet(NamedTuple):
    """What a sheet holds, for comparing it with the others."""

    title: str
    rows: int  # that hold anything
    has_columns: bool
    roles: set[str]  # of its columns of numbers

    @classmethod
    def of(cls, title: str, table: Table) -> "_Sheet":
        roles = {profile.role for profile in survey(table) if profile.numeric}
        return cls(title, int(np.count_nonzero(table.filled)), bool(table.columns), roles)


def _longest(sheets: list[_Sheet]) -> _Sheet:
    return max(sheets, key=lambda sheet: sheet.rows)


def _candidates_by_header(
    sheets: list[_Sheet], named: list[_Sheet], roles: set[str]
) -> list[_Sheet]:
    """A long listing under unknown headers may stand beside a summary that says "Total"."""
    if "amount" not in roles:
        return named
    rows = _longest(named).rows
    return [s for s in sheets if s in named or (s.roles & {"", "claim"} and s.rows >= rows)]


def _candidates_by_size(sheets: list[_Sheet]) -> list[_Sheet]:
    """A few numbers on a cover are not data, even where the data sheet is empty."""
    numeric = [sheet for sheet in sheets if sheet.roles]
    longest = _longest(numeric or sheets)
    if longest.rows > 5:
        candidates = [sheet for sheet in numeric if sheet.rows >= min(longest.rows, 10)]
    else:
        candidates = [sheet for sheet in sheets if sheet.has_columns]
    return candidates if len(candidates) > 1 else [longest]


def _is_summary(sheet: _Sheet, tables: dict[str, Table], candidates: list[_Sheet]) -> bool:
    """Whether a sheet is called a summary, or is as short as one and unlike the yearly sheets."""
    if vocabulary.is_total(sheet.title) or _SUMMARY.search(vocabulary.fold(sheet.title)):
        return True
    yearly = [tables[each.title] for each in candidates if period_of(each.title)]
    if period_of(sheet.title) or not yearly or sheet.rows > len(yearly) + 10:
        return False
    return not share_a_header([tables[sheet.title], yearly[0]])


def _join_sheets(
    tables: dict[str, Table], sheets: list[_Sheet], candidates: list[_Sheet]
) -> tuple[Table, list[str]] | None:
    """The sheets for each year as one table, and their titles. None if they are not such sheets."""
    rivals = [s for s in sheets if s in candidates or (s.roles and period_of(s.title))]
    kept = [s for s in rivals if not _is_summary(s, tables, rivals)]
    if len(kept) < 2:
        return None
    model = tables[_longest(kept).title]
    stem = re.sub(r"\d", "", _longest(kept).title)
    alike = [s for s in kept if share_a_header([model, tables[s.title]])]
    if any(s in candidates or re.sub(r"\d", "", s.title) == stem for s in kept if s not in alike):
        return None
    parts = [Part(f"sheet {quoted(s.title)}", s.title, tables[s.title]) for s in alike]
    table = join(parts) if len(parts) > 1 else None
    return (table, [s.title for s in alike]) if table else None


def _pick(name: str, tables: dict[str, Table], roles: set[str]) -> tuple[Table, list[str]]:
    """The table with numbers in the wanted roles, and its sheets. Covers do not compete with it."""
    if len(tables) == 1:
        return next(iter(tables.values())), list(tables)
    sheets = [_Sheet.of(title, table) for title, table in tables.items()]
    if named := [sheet for sheet in sheets if sheet.roles & roles]:
        candidates = _candidates_by_header(sheets, named, roles)
    else:
        candidates = _candidates_by_size(sheets)
    if "amount" in roles and (joined := _join_sheets(tables, sheets, candidates)):
        return joined
    if len(candidates) > 1:
        option = "Choose one with --sheet" if "amount" in roles else "Save the right one by itself"
        raise InputError(
            f"{name} has data on the sheets {listed([quoted(s.title) for s in candidates])}. "
            f"{option}, or copy them onto one sheet if they belong together."
        )
    return tables[candidates[0].title], [candidates[0].title]


def _titles_to_read(name: str, visible: dict[str, bool], sheet: str | int | None) -> list[str]:
    """The sheet chosen by its name or else its number, or all those in view."""
    if sheet is None:
        titles = [title for title in visible if visible[title]]
    else:
        wanted = str(sheet).strip().casefold()
        titles = [title for title in visible if title.strip().casefold() == wanted]
        titles = titles or [title for i, title in enumerate(visible, 1) if str(i) == wanted]
    if not titles:
        raise InputError(
            f"{name} has no sheet {'in view' if sheet is None else quoted(str(sheet))}. "
            f"Give --sheet one of {listed([quoted(title) for title in visible], 30)}."
        )
    return titles


def read_workbook(name: str, data: bytes, sheet: str | int | None, roles: set[str]) -> Table:
    """Read the named sheet, or else those that have columns in the given roles."""
    try:
        scans = scan_workbook(name, data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        visible = {s.name: s.visible == SheetVisibleEnum.Visible for s in sheets}
        titles = _titles_to_read(name, visible, sheet)
        tables = {title: _read_sheet(name, book, title, scans[title]) for title in titles}
    except (InputError, MemoryError):
        raise
    except PasswordError:
        raise locked(name) from None
    except Exception as error:  # each parser has many ways to fail on a damaged file
        raise InputError(
            f"{name} is damaged or is not a workbook. Open it in a spreadsheet program and save "
            "it again as xlsx or CSV."
        ) from error
    table, read = _pick(name, tables, roles)
    table.choices = {"sheet": ", ".join(read), **table.choices}
    if sheet is None and (others := [quoted(s.name) for s in sheets if s.name not in read]):
        which = f"sheet {quoted(read[0])} was" if len(read) == 1 else "sheets of claims were"
        table.note(f"The {which} read, and not {listed(others)}.")
    return table
