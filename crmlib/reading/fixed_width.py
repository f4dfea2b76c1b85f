"""Text whose columns are lined up with spaces, where only its place shows that a cell is empty."""

import re
from collections.abc import Iterable
from itertools import islice, pairwise
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from crmlib.reading import vocabulary
from crmlib.reading.kinds import kind
from crmlib.reading.numbers import spelling
from crmlib.reading.table import BLOCK, Blocks

_PHRASE = re.compile(r"\S+(?: \S+)*")
_WIDEST = 2000  # characters in a line


class _Field(NamedTuple):
    """The characters that one column takes up."""

    start: int
    stop: int
    is_named: bool
    is_filled: bool


def _ink(lines: list[str], width: int) -> np.ndarray:
    """Where each line has a character other than a space."""
    return np.array(lines, f"U{width}").view(np.uint32).reshape(len(lines), width) > 32


def _is_record(line: str) -> bool:
    phrases = _PHRASE.findall(line)
    has_number = len(phrases) > 1 and any(spelling(each.split()[-1]) for each in phrases)
    is_remark = any(vocabulary.is_total(each) or each.endswith(":") for each in phrases)
    return has_number and not is_remark and not re.search(r"(?i)\b(page|seite) +\d", line)


def _find_header(lines: list[str]) -> int | None:
    """The line of words that names most columns, among the first."""

    def merit(i: int) -> int:
        phrases = _PHRASE.findall(lines[i])
        if len(phrases) < 2 or any(kind(each) == "v" or ":" in each for each in phrases):
            return 0
        words = sum(any(map(str.isalpha, each)) for each in phrases)
        return words + sum(bool(vocabulary.role(each)) for each in phrases)

    best = max(range(min(len(lines), 40)), key=merit)
    return best if merit(best) > 1 and not any(map(_is_record, lines[:best][-1:])) else None


def _belong_together(left: _Field, right: _Field, has_header: bool) -> bool:
    """Whether two stretches are one column: words of one cell, or a header beside its cells."""
    is_close = right.start - left.stop == 1
    if not has_header:
        return is_close
    if left.is_named != right.is_named and left.is_filled != right.is_filled:
        return True
    is_whole = left.is_named and left.is_filled and right.is_named and right.is_filled
    return is_close and not is_whole


def _fields(header: np.ndarray, records: np.ndarray) -> list[_Field]:
    """The stretches between the gaps that run down the whole table."""
    filled = records.sum(axis=0) > 0
    edges = np.flatnonzero(np.diff(header | filled, prepend=False, append=False)).tolist()
    fields: list[_Field] = []
    for start, stop in zip(edges[::2], edges[1::2], strict=True):
        field = _Field(start, stop, any(header[start:stop]), any(filled[start:stop]))
        if fields and _belong_together(fields[-1], field, any(header)):
            last = fields.pop()
            named, full = last.is_named | field.is_named, last.is_filled | field.is_filled
            field = _Field(last.start, stop, named, full)
        fields.append(field)
    return fields


def find_fixed_width(lines: list[str], expect_gaps: bool) -> list[int]:
    """Where each column begins, if the lines are lined up and have or may have empty cells."""
    lines = [line.rstrip() for line in lines if line.strip()][:1500]
    if not lines or any("\t" in line or len(line) > _WIDEST for line in lines):
        return []
    top = _find_header(lines)
    below = lines if top is None else lines[top + 1 :]
    records = list(filter(_is_record, below))
    if len(records) < max(3, len(below) / 2):
        return []
    width = max(map(len, lines))
    ink = _ink(records, width)
    fields = _fields(_ink(["" if top is None else lines[top]], width)[0], ink)
    cells = [[line[field.start : field.stop].strip() for field in fields] for line in records]
    if len(fields) < 2 or sum("  " in cell for row in cells for cell in row) > len(cells) / 50:
        return []
    starts = [0]
    for left, right in pairwise(fields):  # leave the gap to a column that grows leftwards
        is_ragged = ink[:, right.start].sum() < ink[:, right.stop - 1].sum()
        starts.append(left.stop + 1 if is_ragged else right.start)
    return starts if expect_gaps or not all(map(all, cells)) else []


def _by_phrase(line: str, starts: list[int]) -> list[str]:
    """Cut a line that runs over the columns' edges. Each phrase goes where most of it lies."""
    cells = [""] * len(starts)
    for phrase in _PHRASE.finditer(line):
        j = int(np.searchsorted(starts, (phrase.start() + phrase.end() - 1) / 2, "right")) - 1
        cells[j] = f"{cells[j]} {phrase[0]}".strip()
    return cells


def fixed_blocks(lines: Iterable[str], starts: list[int]) -> Blocks:
    """The rows, a block at a time. A rule of dashes is an empty row."""
    cut = itemgetter(*(slice(a, b) for a, b in zip(starts, [*starts[1:], None], strict=True)))
    edges = np.array(starts[1:])
    lines, first = iter(lines), 1
    while block := list(islice(lines, BLOCK)):
        block = [line.lstrip("\f") if line.strip(" -=_\r\n\f") else "" for line in block]
        rows = [list(map(str.strip, cut(line))) for line in block]
        ink = _ink(block, starts[-1] + 1)
        for i in np.flatnonzero((ink[:, edges - 1] & ink[:, edges]).any(axis=1)):
            rows[i] = _by_phrase(block[i], starts)
        yield np.arange(first, first + len(block), dtype=np.int32), rows
        first += len(block)
