"""Delimited text: find the separator, and split the rows."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice
from typing import Any

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.decoding import find_encoding
from crmlib.reading.fixed_width import find_fixed_width, fixed_blocks
from crmlib.reading.kinds import kind, kinds_of
from crmlib.reading.layout import build_table
from crmlib.reading.numbers import currency, spelling
from crmlib.reading.option_names import in_callers_terms
from crmlib.reading.table import BLOCK, Blocks, Table, check_size, quoted

_GAP = "  "  # columns lined up with two or more spaces
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", "；": "wide semicolon"}
_SEPARATORS |= {"~": "tilde", "": "none", _GAP: "spaces", " ": "space"}
_RANGE = re.compile(r"\d\w? (?:[-–]|to|bis) \d")  # whose ends are not two columns


def _reader(lines: Iterable[str], separator: str) -> Any:
    if separator == _GAP:
        lines, separator = (re.sub(r"\s{2,}", "\t", line.strip()) for line in lines), "\t"
    elif separator == " ":
        lines = (line.strip() + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator or "\x1f", skipinitialspace=True)


def _unwrapped(row: list[str], separator: str) -> list[str]:
    """A spreadsheet that opened the file as one column saves each line in quotes."""
    if len(row) == 1 and separator.strip(" ") and separator in row[0] and not spelling(row[0]):
        return row if "\n" in row[0] or "\r" in row[0] else next(_reader(row, separator))
    return row


def _header_splits(line: str, width: int) -> bool:
    """Whether a header names so many columns. "Amount, EUR" is one name with its unit."""
    names = next(csv.reader([line]))
    last = names[-1]
    is_unit = currency(last.strip()) or vocabulary.SCALED.search(last)
    return len(names) == width and not (is_unit and not vocabulary.role(last))


def _are_row_labels(firsts: list[str], could_be_thousands: bool) -> bool:
    """Whether whole numbers count the rows or are years. Thousands may count up by chance."""
    values = np.array([float(first) for first in firsts])
    fewest = 10 if could_be_thousands else 3
    if len(values) >= fewest and all(np.diff(values) == 1):
        return True
    return len(values) >= 3 and all((values > 1950) & (values < 2050))


def _digits_split(rows: list[list[str]], decimal: str | None) -> bool | None:
    """Whether numbers cut at their commas are columns, by the digits alone. None if in doubt."""
    firsts = [row[0] for row in rows]
    if decimal == "," or not all(map(str.isdecimal, firsts)):
        return False
    digits_after = {len(row[1].partition(".")[0]) for row in rows}
    could_be_thousands = digits_after == {3}
    if _are_row_labels(firsts, could_be_thousands):
        return True
    if could_be_thousands:
        return False
    if decimal == ".":
        return True
    could_be_decimals = max(digits_after) <= 2 or len(digits_after) == 1
    return False if could_be_decimals else None


def _comma_splits(name: str, lines: list[str], decimal: str | None) -> bool:
    """Whether lines such as 12,500, each of them a number, are really two or more columns."""
    start = next(i for i, line in enumerate(lines) if spelling(line))
    rows = [line.split(",") for line in lines if spelling(line)]
    width = len(rows[0])
    if width == 1 or any(len(row) != width for row in rows):
        return False
    if start:
        return _header_splits(lines[start - 1], width)
    splits = _digits_split(rows, decimal)
    if splits is None:
        raise InputError(
            f"{name}: {quoted(lines[0])} could be one number with a decimal comma or two columns. "
            "Use --decimal ',' for one number and --decimal '.' for two columns, or add a header."
        )
    return splits


def _find_separator(name: str, lines: list[str], decimal: str | None) -> str:
    """The separator that leaves most of the text in cells that are whole numbers or dates."""
    lines = [line.strip("\r\n ") for line in lines if line.strip()]

    def merit(separator: str) -> tuple[int, int]:
        if not any(separator in line for line in lines):
            return -1, 0
        rows = [_unwrapped(next(_reader([line[:20000]], separator)), separator) for line in lines]
        if separator.startswith(" "):  # spaces are in all text, so ask for a steady width
            widths = Counter(len(row) for row in rows if any(map(spelling, row)))
            if not widths or max(widths.values()) < 0.8 * widths.total():
                return -1, 0
        split = [row for row in rows if len(row) > 1 or not separator]
        cells = [cell.strip(" ,;" if separator else " ") for row in split for cell in row]
        values = sum(len(c) for c in cells if (kind(c) == "v" if separator else spelling(c)))
        return values, (len(split) if separator.strip(" ") else 0)

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    if best == " " and 2 * sum(bool(_RANGE.search(line)) for line in lines) >= len(lines):
        marks = [mark for mark in ",;\t|" if all(mark in line for line in lines[-20:])]
        best = max(marks, key=merits.__getitem__, default=best)
    if best in ("", ",", " ") and sum(bool(spelling(line)) for line in lines) >= len(lines) / 2 > 0:
        mixed = [line for line in lines if kind(line) != "t"]
        if all("," in line for line in mixed) and not all(map(spelling, mixed)):
            return "," if "," in lines[0] else best
        return "," if _comma_splits(name, lines, decimal) else ""
    return best


def _check_quotes(name: str, number: int, row: list[str], separator: str, model: str) -> None:
    """Stop where a stray quotation mark has swallowed the rows after it."""
    for cell in row:
        lines = cell.splitlines()
        if len(lines) > 1 and cell.count(separator[:1]) >= len(model) - 1:
            split = (line.split(separator) if separator else [line] for line in lines)
            if any([*map(kind, cells)].count("v") >= max(model.count("v"), 1) for cells in split):
                raise InputError(
                    f"{name}, row {number}: a quotation mark is not closed, so the rows after it "
                    "are read as one cell. Remove it or close it."
                )


def _blocks(name: str, lines: Iterable[str], separator: str, skipped: int) -> Blocks:
    """The rows, a block at a time, each numbered by the line on which it starts."""
    reader = _reader(lines, separator)
    while True:
        first = reader.line_num + skipped + 1
        try:
            rows = list(islice(reader, BLOCK))
        except csv.Error:
            raise InputError(
                f"{name}: a cell that ends near row {reader.line_num + skipped} is too long. "
                "Look above it for a quotation mark that is not closed."
            ) from None
        if not rows:
            return
        numbers = np.arange(first, first + len(rows), dtype=np.int32)
        if reader.line_num + skipped > numbers[-1]:  # some cells hold line breaks
            breaks = np.array([len(re.findall(r"\r\n?|\n", " ".join(row))) for row in rows])
            numbers += np.cumsum(breaks) - breaks
            kinds = Counter(kinds_of(row) for row in rows[:50])
            model = max(kinds, key=lambda k: ("v" in k, kinds[k], len(k)))
            for i in np.flatnonzero(breaks):
                _check_quotes(name, numbers[i], rows[i], separator, model)
        if separator and 1 in map(len, rows):
            rows = [_unwrapped(row, separator) for row in rows]
        yield numbers, rows


def _fixed_starts(start: str, separator: str, is_whole: bool) -> list[int]:
    """Where columns begin, if they are lined up and splitting at spaces could lose a cell."""
    lines = start.splitlines()[: None if is_whole else -1]
    if separator not in (_GAP, " ", "", ",") or _GAP not in start:
        return []
    if (
        separator == ","
        and re.search(r"(?<!\d),|,(?!\d)", start)
        and start.count(",") >= len(lines)
    ):
        return []
    may_have_gaps = separator == _GAP and (not is_whole or len(lines) > 1500)
    return find_fixed_width(lines, may_have_gaps)


def read_delimited(name: str, data: bytes, encoding: str | None, decimal: str | None) -> Table:
    """Read the table in a text file, finding its separator, and its encoding unless given."""
    check_size(name, max(data.count(b"\n"), data.count(b"\r")), "rows")
    encoding, guessed = find_encoding(name, data, encoding)
    stream = io.TextIOWrapper(io.BytesIO(data), encoding, errors="replace", newline="")
    start = stream.read(200_000)
    skip = len(start) - len(start.lstrip("\ufeff"))
    start = start[skip:]
    if len(re.findall(r"[\0-\x08\x0e-\x19]", start)) > 2 + len(start) / 50 or re.match(
        r"%PDF|PAR1|\s*(<[?!]|<html|<table|\[?\s*\{\s*[\"\\])", start, re.IGNORECASE
    ):
        raise InputError(
            f"{name} is not delimited text or a workbook, whatever its name says. "
            "Open it in a spreadsheet program and save it as CSV or xlsx."
        )
    stream.seek(0)
    stream.read(skip)
    if declared := re.match(r"\"?sep=(.)\"?[,;\t ]*[\r\n]", start, re.IGNORECASE):
        separator = declared[1]
        stream.readline()
    else:
        separator = _find_separator(name, start.splitlines()[:120], decimal)
    if not declared and (starts := _fixed_starts(start, separator, len(start) + skip < 200_000)):
        separator, blocks = _GAP, fixed_blocks(stream, starts)
    else:
        blocks = _blocks(name, stream, separator, int(bool(declared)))
    table = build_table(name, blocks, separator)
    if guessed:
        encoding += in_callers_terms(" (a guess; --encoding sets another)")
    separator_name = _SEPARATORS.get(separator, separator)
    table.choices = {"encoding": encoding, "separator": separator_name, **table.choices}
    return table


def read_own_csv(name: str, data: bytes, width: int) -> Table:
    """Read the CSV written for a DataFrame, whose encoding and separator need no guessing."""
    separator = "," if width > 1 else ""
    lines = io.TextIOWrapper(io.BytesIO(data), "utf-8", newline="")
    table = build_table(name, _blocks(name, lines, separator, 0), separator, labelled=True)
    table.choices = {"encoding": "utf-8", "separator": _SEPARATORS[separator], **table.choices}
    return table
