"""Tables, written the same way in a notebook and on a page."""

import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from markupsafe import Markup

from crmlib.arguments import unwrapped
from crmlib.showing.text import as_html, display_html
from crmlib.wording import number

__all__ = ["table", "table_html"]

Format = str | Callable[[Any], str]
Formats = Mapping[Any, Format] | Format | None

_WORD = re.compile(r"\b(?!(?:to|or|more|below|infinite)\b)[^\W\d_]{2}")  # not those in a range
_TABLE = Markup(
    '<div class="table"><table>'
    '<caption style="min-width:20em;text-align:left">{caption}</caption>'  # for JupyterLab
    "<thead>{head}</thead><tbody>{body}</tbody></table></div>"
)
_ROW = Markup("<tr>{cells}</tr>")
_CELL = Markup('<{tag} class="{kind}">{content}</{tag}>')


@dataclass
class _Column:
    """A column as it is written. Text is set to the left, and numbers to the right."""

    heading: str
    cells: list[str]
    is_text: bool


def table(
    frame: pd.DataFrame | pd.Series,
    caption: str,
    formats: Formats = None,
    *,
    metadata: dict[str, Any] | None = None,
) -> None:
    """Show a table.

    Parameters
    ----------
    frame : DataFrame or Series
        The rows. A plain 0, 1, 2, ... index is left out unless it has a name.
    caption : str
        What the table holds, in plain text.
    formats : str, callable or mapping, optional
        One format, or one for each column by its name: a specification such as ",.2f" or
        "{:.1%}", or a function of the value. Numbers without one get four significant digits
        and thousands separators.
    metadata : dict, optional
        Stored with the output, and not shown.
    """
    columns = _columns(frame, formats)
    lines = [" | ".join(row) for row in _rows(columns)]
    display_html(_html(columns, caption), "\n".join([caption, *lines]), metadata)


def table_html(
    frame: pd.DataFrame | pd.Series,
    caption: str,
    formats: Formats = None,
    *,
    text_columns: Collection[str] | None = None,
) -> Markup:
    """Write a table in HTML, as `table` shows it.

    Parameters
    ----------
    frame : DataFrame or Series
        The rows. A cell that is `Markup`, such as a link, is kept, and any other text is escaped.
        Make a frame of such cells with ``dtype=object``, or pandas may turn them into plain text.
    caption : str
        What the table holds, in plain text.
    formats : str, callable or mapping, optional
        As for `table`.
    text_columns : collection of str, optional
        The headings of the columns to set to the left; the rest are set to the right, as numbers.
        By default they are the row labels and the columns that hold mostly words.

    Returns
    -------
    Markup
        The table, in a box that scrolls on a narrow page.
    """
    columns = _columns(frame, formats)
    if text_columns is not None:
        for column in columns:
            column.is_text = column.heading in text_columns
    return _html(columns, caption)


def _columns(frame: pd.DataFrame | pd.Series, formats: Formats) -> list[_Column]:
    frame = pd.DataFrame(frame)
    labels = 0
    if _has_labels(frame.index):
        labels = frame.index.nlevels
        names = [name or "" for name in frame.index.names]
        frame = frame.reset_index(names=names, allow_duplicates=True)
    columns = []
    for place, name in enumerate(frame.columns):
        is_label = place < labels
        if isinstance(formats, Mapping):
            form = formats.get(name)
        elif is_label:
            form = None
        else:
            form = formats
        columns.append(_column(_heading(name), frame.iloc[:, place].tolist(), form, is_label))
    return columns


def _has_labels(index: pd.Index) -> bool:
    """Whether an index says more than 0, 1, 2, ... in some order."""
    if index.name or not pd.api.types.is_integer_dtype(index):
        return True
    return sorted(index.tolist()) != list(range(len(index)))


def _heading(name: object) -> str:
    return " ".join(map(str, name)).strip() if isinstance(name, tuple) else str(name)


def _column(heading: str, values: list[Any], form: Format | None, is_label: bool) -> _Column:
    cells = []
    for value in values:
        if form is None and _is_year(heading, value, is_label):
            cells.append(f"{value:.0f}")
        else:
            cells.append(_cell(value, form))
    # A remark in brackets does not make a number into words.
    words = [x for x in values if isinstance(x, str) and _WORD.search(x.partition(" (")[0])]
    return _Column(heading, cells, is_text=is_label or len(words) > len(values) / 2)


def _is_year(heading: str, value: Any, is_label: bool) -> bool:
    """Years take no thousands separator. Among row labels they need no heading to say so."""
    year = unwrapped(value)
    if not (isinstance(year, int | float) and year % 1 == 0 and 1800 < year < 2200):
        return False
    if "year" in heading.lower():
        return is_label or isinstance(year, int)
    return is_label and not heading


def _cell(value: Any, form: Format | None) -> str:
    value = unwrapped(value)
    if isinstance(value, str):
        return value
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return "–"
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, Real) and np.isinf(float(value)):
        return number(float(value))
    if form is None:
        return number(float(value)) if isinstance(value, Real) else str(value)
    if callable(form):
        return form(value)
    return form.format(value) if "{" in form else format(value, form)


def _rows(columns: list[_Column]) -> list[tuple[str, ...]]:
    """The row of headings, and then each row of cells."""
    return list(zip(*([column.heading, *column.cells] for column in columns), strict=True))


def _html(columns: list[_Column], caption: str) -> Markup:
    kinds = ["text" if column.is_text else "number" for column in columns]
    headings, *rows = _rows(columns)
    head = _row_html("th", kinds, headings)
    body = Markup().join(_row_html("td", kinds, row) for row in rows)
    return _TABLE.format(caption=_escaped(caption), head=head, body=body)


def _row_html(tag: str, kinds: list[str], row: tuple[str, ...]) -> Markup:
    cells = [
        _CELL.format(tag=tag, kind=kind, content=_escaped(text))
        for kind, text in zip(kinds, row, strict=True)
    ]
    return _ROW.format(cells=Markup().join(cells))


def _escaped(text: str) -> Markup:
    return text if isinstance(text, Markup) else Markup(as_html(text))
