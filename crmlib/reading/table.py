"""A file's cells as text, packed by column so that millions of rows take little memory."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from crmlib.errors import InputError
from crmlib.reading.option_names import in_callers_terms
from crmlib.wording import listed, printable

BLOCK = 2048  # rows handled at a time
JOIN = "\0"  # between the cells of a block
POINT = "·"  # the decimal mark of a workbook's or DataFrame's numbers; never a thousands mark
UNCALCULATED = "=formula with no value"
Blocks = Iterator[tuple[np.ndarray, list[list[str]]]]  # row numbers, and those rows' cells

LIMITS = {
    "bytes": 4_000_000_000,
    "rows": 25_000_000,
    "columns": 2_000,
    "bytes when unpacked": 1_000_000_000,
    "bytes unpacked for each byte packed": 200,
    "cells between the corners of a sheet": 50_000_000,
}

_OWN_POINT = re.compile(rf"(?<=\d){POINT}(?=\d)")


def check_size(name: str, size: int, what: str) -> None:
    """Refuse the file called `name` if `size` is beyond the limit on `what`."""
    if size > LIMITS[what]:
        raise InputError(
            f"{name} is too large: it has at least {size:,} {what}, and the limit is "
            f"{LIMITS[what]:,}. Save only the rows and columns that are needed, as CSV."
        )


def check_unpacked(name: str, unpacked: int, packed: int) -> None:
    """Refuse a large file that was packed far more tightly than real listings can be."""
    if unpacked > 50_000_000:  # they shrink 5 to 30 times
        check_size(name, unpacked // packed, "bytes unpacked for each byte packed")


def shown(cell: str) -> str:
    """A cell as its owner sees it."""
    return _OWN_POINT.sub(".", cell)


def quoted(cell: str) -> str:
    """A cell for a message: short, on one line and free of control characters."""
    text = printable(shown(cell[:61]))
    return f'"{text[:57]}..."' if len(text) > 60 else f'"{text}"'


@dataclass(eq=False)
class Column:
    """One column. Every block but the last holds BLOCK cells."""

    name: str  # "" where the file gives none
    number: int  # from 1
    blocks: list[str] = field(default_factory=list)
    label: str = ""  # its cell in the header's main row
    heading: str = ""  # the cell above that
    currencies: set[str] = field(default_factory=set)  # shown by a workbook's cell formats

    @classmethod
    def of(cls, name: str, number: int, cells: Sequence[str]) -> "Column":
        """A column of cells that are already clean."""
        starts = range(0, len(cells), BLOCK)
        return cls(name, number, [JOIN.join(cells[start : start + BLOCK]) for start in starts])

    def __str__(self) -> str:
        return quoted(self.name) if self.name else f"column {self.number}"

    @property
    def title(self) -> str:
        return self.name or f"column {self.number}"

    def append(self, cells: Sequence[str]) -> None:
        block = JOIN.join(cells)
        if block.count(JOIN) >= len(cells):
            cells = [cell.replace(JOIN, "\ufffd") for cell in cells]
        elif " " not in block and "\t" not in block and "\n" not in block and block.isascii():
            self.blocks.append(block)
            return
        self.blocks.append(JOIN.join(map(str.strip, cells)))

    def cells(self) -> list[str]:
        """Every cell."""
        return JOIN.join(self.blocks).split(JOIN)

    def take(self, positions: Sequence[int] | np.ndarray) -> list[str]:
        """The cells at the given positions, which should be in ascending order."""
        taken, current, cells = [], -1, [""]
        for position in np.asarray(positions).tolist():
            block, offset = divmod(position, BLOCK)
            if block != current:
                current, cells = block, self.blocks[block].split(JOIN)
            taken.append(cells[offset])
        return taken

    @cached_property
    def sample(self) -> list[str]:
        """Some hundreds of filled cells from all along the column, in order."""
        blocks = [block for block in self.blocks if block.strip(JOIN)]
        blocks = blocks[:: len(blocks) // 8 + 1]
        cells = [cell for block in blocks for cell in block.split(JOIN) if cell]
        return cells[:: len(cells) // 600 + 1]

    def factorise(self, change: Callable[[str], str] = str) -> tuple[np.ndarray, list[str]]:
        """A code for each row, and the distinct cells, after `change` is made to each block."""
        index: dict[str, int] = defaultdict(count().__next__)
        codes = [
            np.fromiter(map(index.__getitem__, change(block).split(JOIN)), np.int32)
            for block in self.blocks
        ]
        return np.concatenate(codes), list(index)

    def filled(self) -> np.ndarray:
        """Whether each cell holds anything."""
        parts = []
        for block in self.blocks:
            joins = np.frombuffer((JOIN + block + JOIN).encode(), np.uint8) == 0
            parts.append(np.diff(np.flatnonzero(joins)) > 1)
        return np.concatenate(parts)

    def hashes(self) -> np.ndarray:
        """A number for each cell, equal where the cells are."""
        parts = [np.fromiter(map(hash, block.split(JOIN)), np.int64) for block in self.blocks]
        return np.concatenate(parts)


class Note(NamedTuple):
    """An assumption made in reading a file."""

    finding: str
    is_doubt: bool  # whether it could make figures wrong
    cure: str = ""  # what to do about it, which may name options
    rows: tuple[int, ...] = ()  # of the file, if it is about certain ones

    @property
    def sentence(self) -> str:
        return f"{self.finding} {self.cure}".strip()


@dataclass(eq=False)
class Table:
    """The rows under a header, with a record of how they were read.

    `choices` and the notes are worded for the user. Code goes by the other fields.
    """

    name: str
    columns: list[Column]
    rows: np.ndarray  # as the user's editor or spreadsheet numbers them
    filled: np.ndarray  # how many cells of each row hold anything
    has_header: bool = False
    separator: str | None = None  # of delimited text; "" if it has one column
    sheet: str | None = None  # of a workbook
    epoch: int = 1900  # the year from which day numbers count
    undated: tuple[str, ...] = ()  # the --undated option
    parts: list[str] = field(default_factory=list)  # the sheets or tables joined to make this one
    part_step: int = 0  # row r of the nth part has the number n * part_step + r
    is_frame: bool = False  # whether it came from a DataFrame
    has_days: bool = False  # whether the claims are dated more finely than by year
    sha256: str = ""
    decimal: str | None = None  # the --decimal option
    choices: dict[str, str] = field(default_factory=dict)
    noted: list[Note] = field(default_factory=list)

    @property
    def notes(self) -> list[str]:
        """Every assumption, in the order made."""
        return [note.sentence for note in self.noted]

    @property
    def doubts(self) -> list[str]:
        """The assumptions that could make figures wrong."""
        return [note.sentence for note in self.noted if note.is_doubt]

    def drop_doubts(self) -> None:
        self.noted = [note for note in self.noted if not note.is_doubt]

    def cells(self, positions: Sequence[int] | np.ndarray) -> list[tuple[str, ...]]:
        """Whole rows."""
        return list(zip(*(column.take(positions) for column in self.columns), strict=True))

    def note(
        self,
        sentence: str,
        which: np.ndarray | list[int] | None = None,
        cure: str = "",
        doubt: bool = False,
    ) -> None:
        """Record an assumption. One about certain rows names them, and is dropped if none."""
        rows: tuple[int, ...] = ()
        if which is not None:
            if not len(self.rows[which]):
                return
            sentence = f"{sentence}: {self.name_rows(which)}."
            rows = tuple(self.rows[which].tolist()) if doubt else ()
        sentence, cure = in_callers_terms(sentence), in_callers_terms(cure.strip())
        self.noted.append(Note(sentence, bool(doubt), cure, rows))

    def note_mixed_formats(self, column: Column) -> None:
        """Raise a doubt if the cell formats of a column of money show several currencies."""
        sentence = (
            f"The cell formats in {column} show more than one currency "
            f"({listed(sorted(column.currencies))}), and the amounts were read as if in one. "
            "Convert them to one currency, or give them one format if they already are."
        )
        if len(column.currencies) > 1 and sentence not in self.notes:
            self.note(sentence, doubt=True)

    def name_rows(self, which: np.ndarray | list[int]) -> str:
        """Rows as their owner would look for them."""
        rows: Any = self.rows[which]
        if self.parts:
            first = (divmod(int(row), self.part_step) for row in rows[:5])
            places = [f"row {row} of {self.parts[part - 1]}" for part, row in first]
            return listed(places + [f"{len(rows) - 5:,} more"] * (len(rows) > 5), 6)
        return f"{'row' if len(rows) == 1 else 'rows'} {listed(rows, 5)}"

    def refuse(self, column: Column, wrong: np.ndarray, problem: str, cure: str = "") -> None:
        """Stop, naming the first row, if any row is marked as wrong."""
        positions = np.flatnonzero(wrong)
        if not len(positions):
            return
        cell = column.take(positions[:1])[0]
        if cell == UNCALCULATED:
            problem = "was never calculated"
            cure = "Open the workbook in a spreadsheet program and save it again."
        place = f"{self.name}, {self.name_rows(positions[:1])}"
        what = quoted(cell) if cell else "the empty cell"
        others = f" See also {self.name_rows(positions[1:])}." if len(positions) > 1 else ""
        raise InputError(
            f"{place}: {what} in {column} {problem}.{others} {cure or 'Correct the file.'}"
        )
