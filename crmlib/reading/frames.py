"""Write a DataFrame as CSV in memory, so that it is read by the same rules as a file."""

import csv
import io
from collections.abc import Hashable
from decimal import Decimal
from functools import lru_cache

import numpy as np
import pandas as pd

from crmlib.reading.table import POINT


@lru_cache(maxsize=4096)
def _period(period: pd.Period) -> str:
    """A calendar year, quarter or month by its name, and any other period by its first day."""
    start = period.start_time
    same = (p for p in map(start.to_period, "MQY") if p.start_time == start)
    return str(next((p for p in same if p.end_time == period.end_time), start.date()))


def _label(value: object) -> str:
    if isinstance(value, bytes):  # text, as some writers of Parquet store it
        is_utf8 = "\ufffd" not in value.decode(errors="replace")
        return value.decode("utf-8" if is_utf8 else "cp1252", "replace").rstrip("\0")
    return _period(value) if isinstance(value, pd.Period) else str(value)


def _header(label: Hashable) -> str:
    """A label on one line. The levels of a MultiIndex are joined, so the header is one row."""
    levels = label if isinstance(label, tuple) else (label,)
    text = " ".join(_label(level) for level in levels if level is not None)
    return " ".join(text.split())


def _index_columns(frame: pd.DataFrame) -> list[tuple[str, pd.Series]]:
    """The levels of the row index, unless it only numbers the rows."""
    index = frame.index
    if index.nlevels == 1 and index.name is None and index.dtype.kind in "iu":
        return []
    columns = []
    for level, name in enumerate(index.names):
        values = pd.Series(index.get_level_values(level), index)
        is_copy = name in frame.columns and values.equals(frame[name])  # set_index(drop=False)
        if not is_copy:
            columns.append((_header(name), values))
    return columns


def _text(value: object) -> str:
    if isinstance(value, float | np.floating | Decimal):
        return str(value).replace(".", POINT)
    return _label(value)


def _cells(column: pd.Series) -> list[str]:
    """A column as text, empty where missing.

    Numbers have all their digits and the decimal mark POINT, as a workbook's do. So 3.067 is never
    taken for three thousand, and a decimal mark that the user gives applies to text alone.
    """
    if column.dtype.kind == "f":
        texts = column.astype(str).str.replace(".", POINT, regex=False).tolist()
    elif column.dtype.kind in "iubM":  # whole numbers, bools and dates
        texts = column.astype(str).tolist()
    else:
        texts = [_text(value) for value in column.astype(object)]
    missing = column.isna().tolist()
    return ["" if is_missing else text for text, is_missing in zip(texts, missing, strict=True)]


def as_csv(data: pd.DataFrame | pd.Series) -> tuple[bytes, int]:
    """A table as UTF-8 CSV with one row of headers, and its number of columns."""
    frame = data.to_frame() if isinstance(data, pd.Series) else data
    columns = _index_columns(frame) + [(_header(label), values) for label, values in frame.items()]
    stream = io.StringIO()
    writer = csv.writer(stream)
    writer.writerow(header for header, _ in columns)
    writer.writerows(zip(*(_cells(values) for _, values in columns), strict=True))
    return stream.getvalue().encode(errors="replace"), len(columns)
