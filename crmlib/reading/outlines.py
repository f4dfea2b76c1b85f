"""Date the claims of a pivot table or report by the years that head their groups."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from crmlib.reading import vocabulary
from crmlib.reading.columns import Profile, survey
from crmlib.reading.dates import Dates
from crmlib.reading.numbers import read_numbers
from crmlib.reading.sums import agree, running
from crmlib.reading.table import JOIN, Column, Table
from crmlib.reading.totals import HEADER, labelled_rows

_YEAR = re.compile(r"(?<![\d/.-])(19[5-9]\d|20\d\d)(?![\d/.-]*\d)")
_SHORT_WORDS = {"fy", "cy", "py"}


def holds_dates(profile: Profile) -> bool:
    """Whether a column dates its rows in some way."""
    is_named = profile.role in ("date", "year") and profile.has_figures
    return bool(profile.cells) and (is_named or profile.dates or profile.years)


def with_years(table: Table, name: str, cells: np.ndarray, money: list[Column]) -> None:
    """Add a column of years or dates, left empty on rows that have no amount or are totals."""
    size = len(table.rows)
    is_record = np.logical_or.reduce([column.filled() for column in money])
    if len(table.columns) > 1:
        is_record &= (table.filled > 1) | (np.median(table.filled[is_record]) == 1)
    is_short = table.filled < np.median(table.filled[is_record])
    is_last = np.zeros(size, bool)
    is_last[np.flatnonzero(is_record)[-1:]] = True
    is_record &= ~(labelled_rows(table, None) & (is_short | is_last))
    number = table.columns[-1].number + 1
    column = Column.of(name, number, np.where(is_record, cells, "").tolist())
    table.columns.append(column)
    table.filled = table.filled + column.filled()


def _year_of(label: str) -> str:
    """The year in a label such as 2019, "Accident year 2019" or "2019 Total", or else ""."""
    years = _YEAR.findall(label)
    words = vocabulary.fold(_YEAR.sub("", label))
    is_plain = words in ("", *_SHORT_WORDS) or vocabulary.is_total(words)
    return years[0] if len(years) == 1 and (is_plain or vocabulary.role(words) == "year") else ""


def _has_year_at_an_end(column: Column) -> bool:
    first, last = column.blocks[0].split(JOIN), column.blocks[-1].split(JOIN)
    ends = [*filter(None, first)][:8] + [*filter(None, last)][-8:]
    return any(map(_year_of, ends))


def _year_rows(column: Column) -> tuple[np.ndarray, list[str]]:
    """The positions of a column's labels of years, and those years: "" for "(blank)"."""
    codes, cells = column.factorise()
    years = np.array([_year_of(cell) if _YEAR.search(cell) else "" for cell in cells])
    positions = np.flatnonzero(((years != "") | list(map(vocabulary.is_blank_label, cells)))[codes])
    return positions, years[codes[positions]].tolist()


def _heads(values: np.ndarray, following: np.ndarray) -> bool:
    """Whether a figure is the sum of the rows that follow, counted once at each level."""
    sums, terms = np.cumsum(following), np.arange(1, len(following) + 1)
    return any(agree(values * levels, sums, terms).any() for levels in (1, 2, 3, 4))


def _group_labels(
    table: Table, positions: np.ndarray, values: np.ndarray, above: bool
) -> np.ndarray:
    """Which of the rows at `positions` label a group: alone in their row, or with its total."""
    found = table.filled[positions] == 1
    for i in np.flatnonzero(~found & (values[positions] != 0)):
        row = positions[i]
        beside = values[row + 1 :] if above else values[:row][::-1]
        found[i] = _heads(values[row : row + 1], beside)
    return found


def _rough_values(table: Table, column: Column) -> np.ndarray:
    """A column's numbers. A decimal mark in doubt is left for the reading of the amounts."""
    scratch = replace(table, noted=[], choices={})
    return np.nan_to_num(read_numbers(scratch, column, table.decimal, hint="whole").values)


def _date_by(table: Table, labels: Column, money: list[Column]) -> None:
    """Add the years that `labels` gives to groups of rows, if it gives any."""
    positions, years = _year_rows(labels)
    if not 0 < len(positions) <= min(2000, np.count_nonzero(table.filled) / 2):
        return
    values = _rough_values(table, money[-1])
    leads = np.count_nonzero(values[: positions[0]]) < 4 and values[positions[-1] + 1 :].any()
    above = bool(leads and _group_labels(table, positions[:1], values, True)[0])
    is_label = _group_labels(table, positions, values, above)
    is_numbered = 2 * sum(map(str.isdecimal, labels.sample)) > len(labels.sample)
    if not is_numbered and 2 * is_label.sum() > len(is_label):
        is_label |= np.array(years) != ""  # even one whose total is out of date
    positions, found = positions[is_label], np.array(years, object)[is_label]
    if len(positions) < 1 + (not above):
        return
    group = np.searchsorted(positions, np.arange(len(values)))
    cells = (np.append([""], found) if above else np.append(found, [""]))[group]
    cells[positions] = ""
    side = "under" if above else "above"
    table.note(f"The years in {labels} date the claims {side} them", positions)
    name = "Year"
    if vocabulary.role(labels.name) in ("date", "year"):  # or the two columns would compete
        name, labels.name = labels.name, ""
    with_years(table, name, cells, money)


def date_by_group(table: Table) -> None:
    """Where nothing else dates the claims, add a column for the years that label their groups."""
    first = table.columns[0]
    if len(table.columns) < 2 or not _has_year_at_an_end(first):
        return
    labels, *others = survey(table)
    money = [p.column for p in others if p.role == "amount" and p.numeric]
    money = money or [p.column for p in others if p.numeric]
    if money and not any(map(holds_dates, others)) and not labels.years and not labels.dates:
        _date_by(table, first, money)


def _side_of_labels(table: Table, rows: np.ndarray, claims: np.ndarray, values: np.ndarray) -> str:
    """Whether some rows label the claims "under" or "above" them. A summary does neither."""
    above = running(claims)[rows]
    if 2 * len(set(above)) <= len(rows) or len(rows) == 1 and above[0]:
        return ""
    if above[0] and above[-1] == claims.sum():
        return "above"
    return "under" if not above[0] or _group_labels(table, rows[:1], values, True)[0] else "above"


def date_by_outline(
    table: Table, column: Column, dates: Dates, amounts: np.ndarray, others: dict[int, str]
) -> None:
    """Date each claim by its group, if the column of dates names each group only once.

    It does so on a row of its own, such as the subtotal's, or else beside the first claim.
    """
    claims, dated, labels = ~np.isnan(amounts), dates.years > 0, column.filled()
    claims[list(others)] = False
    labels[[row for row in others if others[row] == HEADER]] = False
    if (beside := claims & dated).any():
        labels[list(others)] = False
        periods = pd.DataFrame({"year": dates.years[beside], "day": dates.days[beside]})
        is_once = 1 < len(periods) <= claims.sum() / 2 and not periods.duplicated().any()
        has_days = (~np.isnat(dates.days) & (dates.months == 0)).any()
        leads = dated[: np.argmax(claims & (amounts > 0)) + 1].any()
        side = "under" if is_once and leads and not has_days else ""
    else:
        side = _side_of_labels(table, np.flatnonzero(dated), claims, np.nan_to_num(amounts))
    if side:
        starts = np.flatnonzero(labels)
        group = np.searchsorted(starts, np.arange(len(claims)), "right") - (side == "under")
        rows = claims & (group >= 0) & (group < len(starts))
        for values in (dates.years, dates.days, dates.months):
            values[rows] = values[starts[group[rows]]]
        table.note(f"{column} names each group once, so it also dates the rows {side} it.")
