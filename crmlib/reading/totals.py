"""Find the rows under the header that are not records: totals, repeated headers and footnotes."""

import re

import numpy as np

from crmlib.reading import words
from crmlib.reading.layout import kind
from crmlib.reading.numbers import Numbers
from crmlib.reading.table import BLOCK, JOIN, Column, Table

TOTAL, HEADER, TEXT = "total or summary row", "repeated header", "text, not a record"


def _labelled(table: Table, dated: np.ndarray | None) -> np.ndarray:
    """Which rows have a cell such as "Total". Dated rows are searched only near the two ends."""
    labelled = np.zeros(len(table.rows), bool)
    for column in table.columns:
        for index, block in enumerate(column.blocks):
            rows = slice(index * BLOCK, (index + 1) * BLOCK)
            if dated is not None and 0 < index < len(column.blocks) - 1 and dated[rows].all():
                continue
            cells = block.encode().translate(None, b"0123456789").decode().split(JOIN)
            if labels := set(filter(words.is_total, set(cells))):
                labelled[rows] |= [cell in labels for cell in cells]
    return labelled


def _text_rows(table: Table, column: Column, numbers: Numbers) -> dict[int, str]:
    """Repeated headers, and headings and footnotes, among the rows that have no number."""
    good = np.flatnonzero(~np.isnan(numbers.values))
    last = good[-1] if len(good) else len(table.rows)
    lone = np.isnan(numbers.values) & (table.filled == 1)
    positions = np.flatnonzero(numbers.wrong | lone)[:200_000]
    found, own = {}, table.columns.index(column)
    for position, cells in zip(positions.tolist(), table.cells(positions), strict=True):
        text = " ".join(filter(None, cells))
        if cells[own] and column.name and words.fold(cells[own]) == words.fold(column.name):
            found[position] = HEADER
        elif words.is_total(text) and not any(kind(cell) == "v" for cell in cells):
            found[position] = TOTAL
        elif all(kind(cell) in "t-" for cell in cells) and not words.is_missing(text):
            is_prose = len(text.split()) > 2 and (position > last or not re.search(r"\d", text))
            marked = re.match(r"[#*†(\[]|\w+:|\x1a", text)
            if (
                not numbers.wrong[position]
                or marked
                or (is_prose and (position > last or lone[position]))
            ):
                found[position] = TEXT
    return found


def _adds_up(value: float, total: float) -> bool:
    rounding = 0.5 if value == round(value) and value > 5000 else 0.011
    return value > 0 and abs(value - total) <= rounding + 1e-10 * value


def _has_reference(cells: tuple[str, ...]) -> bool:
    """Whether a row carries something like C0017, as a record would and a total would not."""
    return any(kind(cell) == "?" for cell in cells)


def find_other_rows(
    table: Table, column: Column, numbers: Numbers, dated: np.ndarray | None, sums: bool = True
) -> dict[int, str]:
    """The positions of rows that are not records, each with what it is.

    `dated` marks the rows with a date, if the table has dates. With `sums` false, a full row is
    never taken for a total on arithmetic alone, since small counts add up by chance.
    """
    found = _text_rows(table, column, numbers)
    present = np.flatnonzero(~np.isnan(numbers.values))
    if not len(present):
        return found
    labelled = _labelled(table, dated)
    undated = ~dated if dated is not None else np.ones(len(labelled), bool)
    sparse = table.filled < np.median(table.filled[present])
    ordinary = present[~labelled[present]]
    first, last = (ordinary[0], ordinary[-1]) if len(ordinary) else (0, len(labelled))
    suspects = present[(labelled | (sparse & undated))[present]]

    values = np.nan_to_num(numbers.values)
    running, removed = np.cumsum(values) - values, 0.0
    starts = [(0.0, 0)]  # the sum and number of the records above the start, and above each total
    totals: list[int] = []
    doubtful, unlabelled, unequal = [], [], []
    for position, rank in zip(
        suspects.tolist(), np.searchsorted(present, suspects).tolist(), strict=True
    ):
        value, above, records = values[position], running[position] - removed, rank - len(totals)
        fewest = 1 if labelled[position] and undated[position] else 2
        adds_up = any(
            records - before >= fewest and _adds_up(value, above - start)
            for start, before in starts[:1] + starts[-30:]
        )
        outside = not first <= position <= last
        if labelled[position]:
            misplaced = sparse[position] or outside or dated is not None
            is_total = adds_up or (
                undated[position] and misplaced and not _has_reference(table.cells([position])[0])
            )
            if not is_total and undated[position]:
                doubtful.append(position)
            elif is_total and not adds_up and position > last and not any(t > last for t in totals):
                unequal.append(position)
        else:
            after_grand_total = bool(totals) and dated is not None and not dated[totals[-1] :].any()
            is_total = (adds_up or after_grand_total) and not _has_reference(
                table.cells([position])[0]
            )
            if is_total:
                unlabelled.append(position)
        if is_total:
            totals.append(position)
            removed += value
            starts.append((above, records))

    # A total at either end need have no label, or may have one in a language not known here.
    records_left = np.setdiff1d(present, totals, assume_unique=True) if totals else present
    whole = values[records_left].sum()
    for position in records_left[[-1, 0]].tolist() if len(records_left) > 2 else ():
        if _adds_up(values[position], whole - values[position]):
            is_bare = undated[position] and not _has_reference(table.cells([position])[0])
            if is_bare and (sparse[position] or (sums and len(records_left) > 5)):
                totals.append(position)
                unlabelled.append(position)
            elif sums and len(records_left) > 3:
                doubtful.append(position)
            break

    for positions, sentence in (
        (unlabelled, "Set aside as a total or summary, though not labelled as one: {}."),
        (
            unequal,
            "The summary on {} is not the sum of the rows above it. Check that none is missing.",
        ),
        (doubtful, "Kept as data, but may be a total: {}. Delete any total from the file."),
    ):
        if positions and (sums or positions is not unequal):
            table.notes.append(sentence.format(table.name_rows(positions)))
    return found | dict.fromkeys(totals, TOTAL)
