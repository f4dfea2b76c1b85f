"""What the labels of a caller's pandas table say: its order, its totals and its row names."""

import re
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from crmlib.errors import InputError

_TOTAL = re.compile(r"(?i)\W*(all|sum|(grand |sub-?)?totals?|mean|average|gesamt|summe)\W*")
_NUMBER = re.compile(r"(\d+(?:,\d{3})*(?:\.\d+)?)\s*([a-z]*)")
_MONTHS_IN = {"y": 12, "yr": 12, "yrs": 12, "year": 12, "years": 12, "q": 3}
_MONEY_IN = {"k": 1e3, "m": 1e6, "bn": 1e9}


def two_way_table(given: Any, name: str, rows: str, columns: str) -> pd.DataFrame:
    """A table of figures alone: without totals, and with any column of row names as its index.

    `rows` and `columns` say what should run down and across, for the messages.
    """
    if isinstance(given, pd.Series):
        if given.index.nlevels != 2 or not given.index.is_unique:
            raise InputError(f"{name} needs a row for each {rows} and a column for each {columns}.")
        given = given.unstack()
    table = given
    while table.columns.nlevels > 1 and table.columns.get_level_values(0).nunique() == 1:
        table = table.droplevel(0, axis=1)  # pivot puts the name of the figures there
    if table.columns.nlevels > 1 and any(isinstance(top, str) for top, *_ in table.columns):
        raise InputError(
            f"{name} has two rows of headers, and so seems to hold several tables. Choose one, "
            f"as in {name}[{table.columns[0][0]!r}]."
        )
    if _is_long(table):
        raise InputError(
            f"{name} has a row for each {rows} and {columns}. It needs a column for each "
            f"{columns}: use table.pivot(index=..., columns=..., values=...)."
        )
    if table.shape[1] > 2 and _names_the_rows(table):
        table = table.set_index(table.columns[0])
    is_row, is_column = ([not is_total(label) for label in axis] for axis in table.axes)
    return table.loc[is_row, is_column]


def is_total(label: object) -> bool:
    return isinstance(label, str) and bool(_TOTAL.fullmatch(label))


def _is_long(table: pd.DataFrame) -> bool:
    """Whether two columns of few values tell the rows apart, as a year and an age would."""
    if len(table) < 4 or table.shape[1] < 3 or table.shape[1] > 8:
        return False
    keys = table.loc[:, table.notna().all() & table.nunique().between(2, 0.6 * len(table))]
    pairs = [keys.iloc[:, [i, j]] for j in range(keys.shape[1]) for i in range(j)]
    if len(unnumbered(table.columns)) < table.shape[1]:  # no names, so small counts might mislead
        pairs = [pair for pair in pairs if are_times(pd.Index(pair.iloc[:, 0]))]
    return any(_is_a_grid(pair) for pair in pairs)


def _is_a_grid(pair: pd.DataFrame) -> bool:
    """Each pair of values occurs once, and they fill over half of all the possible pairs."""
    return not pair.duplicated().any() and 2 * len(pair) > pair.nunique().prod()


def _names_the_rows(table: pd.DataFrame) -> bool:
    """Whether the first column holds text, or counts 2015, 2016, 2017 under a header of words."""
    cells = table.iloc[:, 0][[not is_total(cell) for cell in table.iloc[:, 0]]]
    if any(isinstance(cell, date | pd.Period) for cell in cells):
        return True
    numbers = pd.to_numeric(cells, errors="coerce").to_numpy(float, na_value=np.nan)
    if table.columns[0] in unnumbered(table.columns):
        return bool(np.isnan(numbers).all() and cells.notna().all()) or counts_up(np.sort(numbers))
    return counts_up(numbers) and are_times(pd.Index(numbers))


def counts_up(numbers: np.ndarray, step: int = 1) -> bool:
    """Whether three or more whole numbers run in even steps, as years or ages do."""
    return len(numbers) > 2 and numbers[0] % 1 == 0 and bool((np.diff(numbers) == step).all())


def unnumbered(labels: pd.Index) -> list[Any]:
    """The labels that hold no number. pandas' own "Unnamed: 0" is one of them."""
    return [each for each in labels if not re.search(r"^(?!Unnamed:).*\d", str(each), re.DOTALL)]


def unnumbered_columns(table: pd.DataFrame) -> list[Any]:
    """Columns such as "Premium", where most of the others have a number, such as "12m"."""
    odd = unnumbered(table.columns)
    return odd if 2 * len(odd) < table.shape[1] else []


def year_of(label: object) -> int | None:
    """The year that a label names, as do 2019, "AY 2019", "2019Q3" and a date."""
    found = re.search(r"(?<![\d.])(19|20)\d\d(?!\d)", str(label))
    return int(found[0]) if found else None


def are_times(labels: pd.Index) -> bool:
    return len(labels) > 1 and all(year_of(label) for label in labels)


def age_of(label: object) -> tuple[float, ...]:
    """The numbers in a label, by which "24m" comes before "3y" and that before "108m"."""
    if isinstance(label, pd.Timedelta):
        return (label.total_seconds(),)
    if isinstance(label, int | float | np.number):
        return (float(label),)
    return _numbers(label, _MONTHS_IN)


def in_band_order(counts: Any) -> Any:
    """Counts that are labelled by their bands, lowest band first and without a total.

    Anything else comes back as it is.
    """
    if not isinstance(counts, pd.Series):
        return counts
    counts = counts[[not is_total(label) for label in counts.index]]
    if all(isinstance(label, pd.Interval) for label in counts.index):
        return counts.iloc[np.argsort([band.left for band in counts.index])]
    ends = [_band_ends(label) if isinstance(label, str) else () for label in counts.index]
    is_banded = all(ends) and any(len(each) == 2 for each in ends)
    return counts.iloc[sorted(range(len(ends)), key=ends.__getitem__)] if is_banded else counts


def _band_ends(label: str) -> tuple[float, ...]:
    """The ends of "1k - 5k", "under 1k" or "5k+"."""
    ends = _numbers(label, _MONEY_IN)
    return (0, *ends) if re.match(r"(?i)\s*(<|≤|under|below|up to|less)", label) else ends


def _numbers(label: object, units: dict[str, Any]) -> tuple[float, ...]:
    found = _NUMBER.findall(str(label).lower())
    return tuple(float(digits.replace(",", "")) * units.get(unit, 1) for digits, unit in found)
