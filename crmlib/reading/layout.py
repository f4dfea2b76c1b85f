"""Pack the rows under a header into a table, and stop at one whose cells have shifted."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import chain, pairwise, zip_longest

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.header import Header, find_header
from crmlib.reading.header_series import series_columns
from crmlib.reading.kinds import kinds_of
from crmlib.reading.numbers import spelling
from crmlib.reading.table import (
    BLOCK,
    JOIN,
    Blocks,
    Column,
    Table,
    check_size,
    quoted,
    shown,
)

_HEAD = 300  # rows in which the header is looked for
_SPLIT = re.compile(r"\d{1,3},\d{3}(\.\d+)?|\d+,\d\d?")


@dataclass
class _Layout:
    """What the top of a file leads us to expect of each row."""

    names: list[str]  # one for each column under the header; "" where it gives none
    usual: str  # the kinds of a usual row's cells
    length: int  # the commonest number of cells in a row
    separator: str | None

    def check_rows(self, name: str, numbers: np.ndarray, rows: list[list[str]]) -> None:
        """Stop at a row of delimited text whose numbers may be under the wrong headers."""
        width = len(self.names)
        expected = min(self.length, width)
        odd = [i for i, row in enumerate(rows) if row and len(row) != expected]
        if len(odd) > 2 + len(rows) / 10 and not self._is_spaced:
            odd = [i for i in odd if any(rows[i][width:])]  # many writers drop empty ends
        for i in odd:
            if self._is_shifted(rows[i]):
                raise InputError(
                    f"{name}, row {numbers[i]}: there are {len(rows[i])} cells where "
                    f"{expected} are expected, so they may be under the wrong "
                    "headers. Put quotes round any number or text that holds the separator, "
                    "and give every column a header and every row all its cells."
                )

    @property
    def _is_spaced(self) -> bool:
        return self.separator in (" ", "  ")

    def _is_shifted(self, row: list[str]) -> bool:
        """Whether a row of an unusual length has its numbers under the wrong headers."""
        kinds = kinds_of(row)
        pairs = list(zip_longest(kinds, self.usual[: len(row)], fillvalue="-"))  # found, usual
        is_record = ("v", "v") in pairs or ("v", "t") in pairs[1:]
        if not is_record or vocabulary.is_total(row[0]):
            return False
        if len(row) > len(self.names):
            crossed = any((a == "v") != (b == "v") and a != "-" for a, b in pairs)
            return crossed or bool(set(kinds[len(self.names) :]) & set("v?"))
        if self._is_spaced:  # between spaces, an empty cell leaves no trace
            return "v" in self.usual[len(row) :] and len(row) > 1
        if ("v", "v") in pairs and ("v", "t") in pairs and len(row) < len(self.usual.rstrip("-")):
            return True
        return self.separator == "," and self._has_split_number(row, pairs)

    def _has_split_number(self, row: list[str], pairs: list[tuple[str, str]]) -> bool:
        """Whether 1,204.50 without quotes has spilled into a column of remarks."""
        for j, (left, right) in enumerate(pairwise(row), 1):
            is_stray = pairs[j] == ("v", "-") and not vocabulary.role(self.names[j])
            if is_stray and _SPLIT.fullmatch(f"{left},{right}"):
                return True
        return False


def _names(header_rows: list[list[str]]) -> list[str]:
    """Each column's name: its cells in the header's rows, joined by single spaces."""
    joined = (shown(" ".join(parts)) for parts in zip(*header_rows, strict=True))
    return [" ".join(name.replace("\ufeff", "").split()) for name in joined]


def _header_rows(head: list[list[str]], header: Header) -> list[list[str]]:
    """The header's rows. A group such as "Paid" is spread over the series under it."""
    rows = [list(head[i]) for i in header.lines]
    if header.has_series and len(rows) == 2:
        for left, right in pairwise(series_columns(rows[1])):
            rows[0][right] = rows[0][right] or rows[0][left]
    return rows


def _find_layout(
    rows: list[list[str]], header: Header, names: list[str], separator: str | None
) -> _Layout:
    """Measure the header and the first rows under it."""
    lengths = Counter(len(row) for row in rows[header.start : _HEAD] if any(row))
    length = max(lengths, key=lengths.__getitem__, default=0)
    width = max((len(rows[i]) for i in header.lines), default=length)
    firsts = [row[0] for row in rows[header.start : header.start + 3] if row]
    if separator not in (None, ",") and set(lengths) == {width + 1} and firsts == ["1", "2", "3"]:
        names, width = ["row", *names], width + 1  # R writes no header over its row names
    return _Layout((names + [""] * width)[:width], header.usual, length, separator)


def _columns_of(rows: list[list[str]], lengths: set[int]) -> list[Sequence[str]]:
    """Turn rows of the given lengths into columns, without the empty ones at the right."""
    if len(lengths) == 1:
        cells, width = list(chain.from_iterable(rows)), len(rows[0])
        columns: list[Sequence[str]] = [cells[j::width] for j in range(width)]
    else:
        columns = list(zip_longest(*rows, fillvalue=""))
    while columns and not any(columns[-1]):
        columns.pop()
    return columns


def _pack(name: str, blocks: Blocks, layout: _Layout, widest: int) -> Table:
    """Store the rows by column. A column may begin in any block, and is empty until then."""
    width = len(layout.names)
    columns: list[Column] = []
    row_numbers: list[np.ndarray] = []
    for numbers, rows in blocks:
        lengths = set(map(len, rows))
        if layout.separator and (lengths != {layout.length} or layout.length > width):
            layout.check_rows(name, numbers, rows)
        cells = _columns_of(rows, lengths)
        check_size(name, len(cells), "columns")
        for j in range(len(columns), max(len(cells), min(widest, width), 1)):
            earlier = [JOIN * (BLOCK - 1)] * len(row_numbers)
            columns.append(Column(layout.names[j] if j < width else "", j + 1, earlier))
        for column, content in zip_longest(columns, cells):
            column.append(content or [""] * len(rows))
        row_numbers.append(numbers)

    columns = [c for c in columns if c.name or any(block.strip(JOIN) for block in c.blocks)]
    filled = np.zeros(sum(map(len, row_numbers)), np.int16)
    for column in columns:
        filled += column.filled()
    return Table(name, columns, np.concatenate(row_numbers), filled, separator=layout.separator)


def _record_header(table: Table, head: list[list[str]], header: Header) -> None:
    """Say where the header and titles are, and quote any title that has a number or a unit."""
    table.has_header = bool(header.lines)
    top = header.lines[0] if table.has_header else header.start
    table.choices["header"] = f"row {table.rows[top]}" if table.has_header else "none"
    titles = [i for i in range(top) if "".join(head[i]).strip()]
    if titles:
        table.choices["titles"] = table.name_rows(titles)
    for i in titles:
        text = " ".join(" ".join(head[i]).split())
        if vocabulary.SCALED.search(text) or any(spelling(cell.strip()) for cell in head[i]):
            table.note(f"Row {table.rows[i]}, above the table, was not used: {quoted(text)}.")


def _record_labels(table: Table, head: list[list[str]], header: Header) -> None:
    """Keep each column's own label apart from the title above it, for tables side by side."""
    if header.main is None:
        return
    above = next((row for row in reversed(head[: header.main]) if any(row)), [""] * len(head[0]))
    for column in table.columns:
        if column.number <= len(above):
            column.label = head[header.main][column.number - 1].strip()
            column.heading = above[column.number - 1].strip()


def build_table(
    name: str, blocks: Blocks, separator: str | None = None, labelled: bool = False
) -> Table:
    """Pack the rows of a sheet, or of a text file if the separator is given.

    If `labelled`, the first row is known to hold labels, even if they look like data.
    """
    numbers, rows = next(blocks, (np.ones(1, np.int32), [[""]]))
    widest = max((j + 1 for row in rows[:_HEAD] for j, cell in enumerate(row) if cell), default=0)
    check_size(name, widest, "columns")
    head = [(row + [""] * widest)[:widest] for row in rows[:_HEAD]]
    header = find_header(head)
    if labelled and not header.lines:
        header = Header([0], 1, header.usual)
    layout = _find_layout(rows, header, _names(_header_rows(head, header)), separator)
    rows[: header.start] = [[]] * header.start  # emptied, not dropped, so every block stays full
    table = _pack(name, chain([(numbers, rows)], blocks), layout, widest)
    _record_header(table, head, header)
    _record_labels(table, head, header)
    return table
