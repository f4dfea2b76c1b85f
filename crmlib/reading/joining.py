"""Join sheets, or tables that stand side by side, into one listing.

Parts that hold different claims are stacked, and dated by their titles if nothing else dates them.
Parts that hold the same claims are valuations of them, and each row is given its valuation date.
"""

import re
from dataclasses import replace
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.columns import survey
from crmlib.reading.dates import read_dates
from crmlib.reading.outlines import holds_dates, with_years
from crmlib.reading.references import find_references, has_reference
from crmlib.reading.table import Column, Note, Table, check_size
from crmlib.wording import listed

_YEAR = re.compile(r"(?<!\d)(?:19[5-9]\d|20\d\d)(?!\d)")
_SHORT_YEAR = re.compile(r"(?:[A-Z]Y|YE) ?'?(\d\d)", re.IGNORECASE)
_DAY = re.compile(r"\d{1,4}[-./ ]\d\d?[-./ ]\d{2,4}|\d{8}|\d{4}[-.]\d\d(?!\d)")
_VALUED = re.compile(r"\b(as (at|of)|val(uation|ued)?|ye|stand|stichtag|position|au|per)\b")


class Part(NamedTuple):
    """One of the tables to be joined."""

    name: str  # for the user, as in 'sheet "2019"'
    title: str  # which may hold a year or a date
    table: Table


def _last_day(text: str) -> str:
    """The last day of the date, month or quarter that a text names, or "" if it names none."""
    column = Column.of("", 1, [text])
    try:
        dates = read_dates(Table("", [column], np.ones(1, int), np.ones(1, int)), column, None)
    except InputError:  # day and month could be either way round
        return ""
    day, months = dates.days[0], int(dates.months[0])
    if np.isnat(day):
        return ""
    last = day.astype("M8[M]") + months - np.timedelta64(1, "D") if months else day
    return str(last.astype("M8[D]"))


def period_of(title: str) -> str:
    """The year in a title, or the last day of a shorter period. "" if it has none, or several."""
    words = title.replace("_", " ").split()
    years = _YEAR.findall(title)
    texts = _DAY.findall(title) + [" ".join(words[-n:]) for n in (3, 2, 1)]
    if len(years) == 2 and years[0] != years[1]:
        return years[0] if int(years[1]) == int(years[0]) + 1 else ""
    if years and re.search(rf"{years[0]}[-/ ]{(int(years[0]) + 1) % 100:02}$", title):
        return years[0]  # the season 2019-20
    if short := _SHORT_YEAR.fullmatch(title.strip()):
        return str(1950 + (int(short[1]) + 50) % 100)
    days = (_last_day(text) for text in texts if not text.isdecimal() or len(text) in (6, 8))
    return next(filter(None, days), years[0] if years else "")


def _keys(table: Table) -> list[tuple[str, int]]:
    """Each column's header in a plain form, with a count for those that come again."""
    names = [vocabulary.fold(column.name) for column in table.columns]
    return [(name, names[:j].count(name)) for j, name in enumerate(names)]


def share_a_header(tables: list[Table]) -> bool:
    """Whether tables have the same columns of dates and money, in any order."""

    def vital(table: Table) -> set[tuple[str, int]]:
        pairs = zip(_keys(table), survey(table), strict=True)
        roles = ("amount", "date", "year")
        return {key for key, p in pairs if p.role in roles or p.dates or (p.numeric and not p.role)}

    if not all(table.has_header for table in tables):
        return False
    if all(set(_keys(table)) == set(_keys(tables[0])) for table in tables):
        return True
    return all(vital(table) == vital(tables[0]) for table in tables)


def _stack(parts: list[Part]) -> Table:
    """The parts' rows in turn, with their columns matched by header."""
    tables = [part.table for part in parts]
    check_size(tables[0].name, sum(len(table.rows) for table in tables), "rows")
    by_key = [dict(zip(_keys(table), table.columns, strict=True)) for table in tables]
    columns: list[Column] = []
    for key in dict.fromkeys(chain.from_iterable(by_key)):
        own = [found[key] for found in by_key if key in found]
        cells: list[str] = []
        for table, found in zip(tables, by_key, strict=True):
            cells += found[key].cells() if key in found else [""] * len(table.rows)
        number = own[0].number if key in by_key[0] else columns[-1].number + 1
        column = Column.of(own[0].name, number, cells)
        column.label = own[0].label
        column.currencies = set().union(*(each.currencies for each in own))
        columns.append(column)
    step = 10 ** max(3, len(str(max(table.rows[-1] for table in tables))))
    rows = [n * step + table.rows.astype(np.int64) for n, table in enumerate(tables, 1)]
    return replace(
        tables[0],
        columns=columns,
        rows=np.concatenate(rows),
        filled=np.concatenate([table.filled for table in tables]),
        parts=[part.name for part in parts],
        part_step=step,
        choices=dict(tables[0].choices),
        noted=[
            Note(f"On {part.name}: {note.finding}", note.is_doubt, note.cure)
            for part in parts
            for note in part.table.noted
        ],
    )


def _repeats_claims(table: Table, dates: list[Column], references: Column | None) -> bool:
    """Whether many rows have the reference and date of a row in an earlier part."""
    marks = [*dates[:1], *filter(None, [references])]
    if not marks:
        return False
    rows = np.logical_and.reduce([column.filled() for column in marks])
    if references:
        rows &= has_reference(references, rows)
    hashes = sum(column.hashes() * (1_000_003 + 2 * j) for j, column in enumerate(marks))
    part = pd.Series(table.rows[rows] // table.part_step)
    first = part.groupby(np.asarray(hashes)[rows]).transform("first")
    later = int(np.sum(part > part.min()))
    return 5 * int(np.sum(part != first)) > later > 0


def _number_afresh(parts: list[Part]) -> bool:
    """Whether each part counts its rows from 1, so that equal references mean nothing."""
    found = [find_references(part.table) for part in parts]
    return all(column and column.sample[0].lstrip("0") == "1" for column in found)


def _years_apart(table: Table, column: Column) -> bool:
    """Whether the parts' dates run one after another, with no year in two of them."""
    try:
        years = read_dates(replace(table, noted=[]), column, None, years_only=True).years
    except InputError:
        return False
    dated = years > 0
    spans = pd.Series(years[dated]).groupby(table.rows[dated] // table.part_step)
    ordered = sorted(zip(spans.min(), spans.max(), strict=True))
    return len(ordered) == len(table.parts) and all(a[1] < b[0] for a, b in pairwise(ordered))


def _add_column(table: Table, name: str, texts: list[str]) -> None:
    """Give each part's records its own text."""
    numeric = [p for p in survey(table) if p.numeric]
    money = [p.column for p in numeric if p.role == "amount"] or [p.column for p in numeric]
    cells = np.array(texts, object)[table.rows // table.part_step - 1]
    with_years(table, name, cells, money or table.columns)


def _mark_valuations(table: Table, parts: list[Part], periods: list[str]) -> None:
    """Date each row by its part, unless the rows say when they were valued or paid."""
    own = re.compile(r"\b(valu\w*|evaluat\w*|as (at|of)|pay\w*|trans\w*|stichtag|zahl\w*)\b")
    if any(holds_dates(p) and p.says(own) for p in survey(table)):
        return
    days = [period if len(period) > 4 else f"{period}-12-31" for period in periods]
    _add_column(table, "Valuation date", days)
    table.note(
        f"The same claims are on {listed(table.parts, 4)}, so each was taken as a valuation at "
        "the date in its title.",
        cure="If they hold each period's payments or other claims, say what a row is, or read "
        "one with --sheet.",
        doubt=not all(_VALUED.search(vocabulary.fold(part.title)) for part in parts),
    )


def join(parts: list[Part], any_titles: bool = False) -> Table | None:
    """One table for parts that share a header, or None if they may not belong together.

    They belong together if each has its own period, by its title or by its dates. With
    `any_titles`, it is enough that they hold different claims.
    """
    table = _stack(parts)
    periods = [period_of(part.title) for part in parts]
    has_periods = all(periods) and len(set(periods)) == len(periods)
    dated = sorted(filter(holds_dates, survey(table)), key=lambda p: p.says(vocabulary.LATER_DATE))
    dates = [p.column for p in dated]
    is_dated = bool(dated) and not dated[0].says(vocabulary.LATER_DATE)
    references = None if not dates and _number_afresh(parts) else find_references(table)
    is_valued = all(_VALUED.search(vocabulary.fold(part.title)) for part in parts)
    if _repeats_claims(table, dates, references) and (references or not any_titles):
        if not has_periods or not references:
            return None
        _mark_valuations(table, parts, periods)
    elif is_valued and has_periods and not references:
        return None
    elif has_periods and not is_dated:
        _add_column(table, "Loss year", [period[:4] for period in periods])
        table.note("No column gives the date of loss, so each claim has the year in its title.")
    elif not (has_periods or any_titles or (is_dated and _years_apart(table, dates[0]))):
        return None
    table.note(
        f"{len(parts)} tables were read as one: {listed(table.parts, 12)}. In a list of rows, "
        f"{2 * table.part_step + 15} stands for row 15 of the second."
    )
    return table
