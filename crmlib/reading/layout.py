"""Find the header among the titles, and pack the rows under it into a table."""

import re
from collections import Counter
from itertools import chain, zip_longest

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import limits, words
from crmlib.reading.dates import is_date
from crmlib.reading.numbers import currency, spelling
from crmlib.reading.table import BLOCK, UNCALCULATED, Blocks, Column, Table, quoted, shown

_HEAD = 300  # rows in which the header is looked for


def kind(cell: str) -> str:
    """One letter for a cell: v for a number or date, t for text, ? for a mixture, - for none."""
    cell = cell.strip()
    if not cell:
        return "-"
    if spelling(cell) or cell == UNCALCULATED or is_date(cell):
        return "v"
    if words.is_missing(cell):
        return "-"
    letters, digits = sum(map(str.isalpha, cell)), sum(map(str.isdigit, cell))
    return "t" if letters > digits or words.role(cell) or words.UNIT.fullmatch(cell) else "?"


def _is_unit(cell: str) -> bool:
    return bool(words.UNIT.fullmatch(cell) or words.role(cell) or currency(cell))


def _find_header(rows: list[list[str]]) -> tuple[list[int], int, str]:
    """Where the header's rows are, where the data start, and the kinds of a usual row's cells."""
    kinds = ["".join(map(kind, row)) for row in rows]
    votes = Counter(k for k in kinds if "v" in k) or Counter(k for k in kinds if "?" in k)
    if not votes:
        first = next((i for i, k in enumerate(kinds) if k.strip("-")), None)
        return ([], len(rows), "") if first is None else ([first], first + 1, kinds[first])
    usual = max(votes, key=lambda k: votes[k] * (len(k) - k.count("-")) ** 2)
    used = [j for j, k in enumerate(usual) if k != "-"]
    values = [j for j in used if usual[j] == "v"] or [j for j in used if usual[j] == "?"]

    def merit(i: int) -> int:
        """How much a row looks like a header: 0 if it cannot be one."""
        texts = [j for j in used if kinds[i][j] == "t"]
        numbers = sum(kinds[i][j] == "v" for j in values)
        named = sum(bool(words.role(rows[i][j])) for j in texts)
        if not set(texts) & set(values) or len(texts) <= numbers or 2 * len(texts) < len(used):
            return 0
        return 0 if numbers and named < 2 else len(texts) + named

    start = kinds.index(usual)
    # Lines such as "Threshold, 1000" above the header can look just like data.
    for i in range(start + 1, min(len(rows) - 1, 30)):
        labels_only = all(k.lstrip("-")[:1] in ("t", "") for k in kinds[:i])
        if labels_only and merit(i) > max(len(used), *map(merit, range(i))) and usual in kinds[i:]:
            start = kinds.index(usual, i)
    header = max(range(start), key=lambda i: (merit(i), i), default=0)
    if header == start or not merit(header):
        has_value = (i for i in range(start) if any(kinds[i][j] in "v?" for j in values))
        return [], next(has_value, start), usual
    lines = [header]
    names = [rows[header][j] for j in used]
    above = kinds[header - 1] if header else ""
    if (len(set(names)) < len(names) or "" in names) and above.count("t") > 1 and "v" not in above:
        lines.insert(0, header - 1)
    below = [rows[header + 1][j].strip() for j in values if kinds[header + 1][j] != "-"]
    if header + 1 < start and below and all(map(_is_unit, below)):
        if not set(kinds[header + 1]) & set("v?"):
            lines.append(header + 1)
    return lines, lines[-1] + 1, usual


def _in_even_blocks(blocks: Blocks) -> Blocks:
    numbers, rows = np.empty(0, np.int32), list[list[str]]()
    for more_numbers, more_rows in blocks:
        numbers, rows = np.append(numbers, more_numbers).astype(np.int32), rows + more_rows
        while len(rows) >= BLOCK:
            yield numbers[:BLOCK], rows[:BLOCK]
            numbers, rows = numbers[BLOCK:], rows[BLOCK:]
    if rows:
        yield numbers, rows


def _check_long_rows(
    name: str, numbers: np.ndarray, rows: list[list[str]], width: int, usual: str
) -> None:
    """Stop where a separator that is not in quotes has pushed a row's cells along."""
    for number, row in zip(numbers, rows, strict=True):
        extra = [cell for cell in row[width:] if cell.strip()]
        if not extra:
            continue
        kinds = "".join(map(kind, row))
        pairs = zip(kinds[:width], usual, strict=False)
        in_place = all((a == "v") == (b == "v") or "-" in (a, b) for a, b in pairs)
        if "v" in kinds and not (in_place and all(kind(cell) in "t-" for cell in extra)):
            raise InputError(
                f"{name}, row {number}: there are {len(row)} cells where {width} are expected, "
                f"and {quoted(extra[0])} is left over. Put quotes round any number or text that "
                "holds the separator, or give every column a header."
            )


def build_table(name: str, blocks: Blocks, separator: str | None = None) -> Table:
    """Pack the rows of a sheet, or of a text file if the separator is given."""
    numbers, rows = next(blocks, (np.empty(0, np.int32), []))
    widest = max((j + 1 for row in rows[:_HEAD] for j, cell in enumerate(row) if cell), default=0)
    limits.check(name, widest, "columns")
    head = [(row + [""] * widest)[:widest] for row in rows[:_HEAD]]
    lines, start, usual = _find_header(head)
    names = [
        " ".join(shown(" ".join(parts)).replace("\ufeff", "").split())
        for parts in zip(*(head[i] for i in lines), strict=True)
    ]
    lengths = Counter(len(row) for row in rows[start:_HEAD] if any(row))
    width = (
        max(len(rows[i]) for i in lines)
        if lines
        else max(lengths, key=lengths.__getitem__, default=0)
    )
    firsts = [row[0] for row in rows[start : start + 3] if row]
    if separator not in (None, ",") and set(lengths) == {width + 1} and firsts == ["1", "2", "3"]:
        names, width = ["row", *names], width + 1  # R writes no header over its row names

    columns: list[Column] = []
    row_numbers = [np.empty(0, np.int32)]
    for part, block in _in_even_blocks(chain([(numbers[start:], rows[start:])], blocks)):
        if separator is not None and max(map(len, block)) > width:
            _check_long_rows(name, part, block, width, usual)
        cells = list(zip_longest(*block, fillvalue=""))
        while cells and not any(cells[-1]):
            cells.pop()
        limits.check(name, len(cells), "columns")
        while len(columns) < max(len(cells), len(names), 1):
            title = names[len(columns)] if len(columns) < len(names) else ""
            earlier = ["\0" * (BLOCK - 1)] * (len(row_numbers) - 1)
            columns.append(Column(title, len(columns) + 1, earlier))
        for column, content in zip_longest(columns, cells):
            column.append(content or [""] * len(block))
        row_numbers.append(part)

    columns = [c for c in columns if c.name or any(block.strip("\0") for block in c.blocks)]
    table_rows = np.concatenate(row_numbers)
    filled = np.zeros(len(table_rows), np.int16)
    for column in columns:
        filled += column.filled()
    table = Table(name, columns, table_rows, filled)
    table.choices["header"] = f"row {numbers[lines[0]]}" if lines else "none"
    _note_titles(table, numbers, head[: lines[0] if lines else start])
    return table


def _note_titles(table: Table, numbers: np.ndarray, rows: list[list[str]]) -> None:
    titles = {int(n): " ".join(row).strip() for n, row in zip(numbers, rows, strict=False)}
    titles = {number: re.sub(r"\s+", " ", text) for number, text in titles.items() if text}
    if titles:
        table.choices["title rows"] = ", ".join(map(str, titles))
    for (number, text), row in zip(
        titles.items(), filter(lambda r: "".join(r).strip(), rows), strict=True
    ):
        if words.SCALED.search(text) or any(spelling(cell.strip()) for cell in row):
            table.notes.append(f"Row {number}, above the table, was not used: {quoted(text)}.")
