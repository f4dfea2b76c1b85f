"""Profile each column from its header and a sample of its cells, and find one by its name."""

import re
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.dates import is_date, is_date_number
from crmlib.reading.numbers import currency, rough_value, spelling
from crmlib.reading.period_numbers import spelt_out
from crmlib.reading.table import Column, Table, quoted
from crmlib.wording import listed

_SIGNS = re.compile(r"\b[A-Z]{3}\b|[€$£¥₹]|Kč|zł")
# Many other codes are also words or abbreviations, such as ALL, TOP and MOP.
_MAJOR = """EUR USD GBP CHF JPY CNY CAD AUD NZD CZK PLN HUF RON SEK NOK DKK INR ZAR BRL MXN SGD HKD
    KRW TRY RUB UAH AED SAR ILS IDR MYR THB $ ¥"""
_MONEY = ("amount", "limit", "expense", "other money", "threshold", "exposure")

Choice = str | int | None  # a header, or a column's number from 1


@dataclass(eq=False)
class Profile:
    """What a column seems to hold."""

    column: Column
    role: str
    cells: list[str]
    values: np.ndarray  # of the cells that are numbers

    def __str__(self) -> str:
        return str(self.column)

    def says(self, words: re.Pattern[str]) -> bool:
        """Whether the header has any of these words."""
        return bool(words.search(vocabulary.fold(self.column.name)))

    @property
    def numeric(self) -> bool:
        return len(self.values) > 0 and 2 * len(self.values) >= len(self.cells)

    @property
    def has_figures(self) -> bool:
        """Whether the column holds numbers, or is named for them and has them badly written."""
        digits = sum(any(map(str.isdigit, cell)) for cell in self.cells)
        named = self.role not in ("", "claim", "id", "measure")
        return self.numeric or (named and 2 * digits >= len(self.cells) > 0)

    @cached_property
    def signed(self) -> bool:
        """Whether the cells or the header show a currency."""
        in_cells = any(found and found.currency for found in map(spelling, self.cells))
        return in_cells or bool(currency_in(self.column.name))

    @cached_property
    def whole(self) -> bool:
        """Whether the cells are bare whole numbers, with no sign of being money."""
        return self.numeric and not (self.values % 1).any() and not self.signed

    @property
    def years(self) -> bool:
        """Whether nearly all the numbers could be recent years."""
        recent = (self.values >= 1950) & (self.values <= date.today().year + 30)
        return self.whole and recent.mean() > 0.9

    @property
    def dates(self) -> bool:
        """Whether most cells are dates, written otherwise than as plain numbers."""
        if self.numeric:
            return False
        some = self.cells[:: len(self.cells) // 50 + 1]
        return 2 * sum(map(is_date, some)) > len(some)

    @property
    def date_numbers(self) -> bool:
        """Whether the numbers are all days, such as 20190408 or a spreadsheet's 43563."""
        enough = self.whole and len(self.values) >= 5 and not self.serial
        return enough and all(map(is_date_number, self.values))

    @cached_property
    def serial(self) -> bool:
        """Whether the numbers count the rows, or are padded with zeros as codes are."""
        if not self.whole or len(self.values) < 3:
            return False
        padded = any(len(cell) > 1 and cell.isdecimal() and cell[0] == "0" for cell in self.cells)
        first = np.array([rough_value(cell) for cell in self.column.blocks[0].split("\0")[:200]])
        steps = np.diff(np.sort(first[np.isfinite(first)]))
        return (padded and self.role != "amount") or (
            len(steps) > 1 and bool(np.mean(steps == 1) > 0.7)
        )

    @property
    def even_length(self) -> bool:
        """Whether the numbers are long and all equally so, as references are."""
        digits = [cell for cell in self.cells if spelling(cell)]
        lengths = {len(cell) if cell.isdecimal() else 0 for cell in digits}
        return self.whole and len(digits) >= 5 and len(lengths) == 1 and min(lengths) >= 4

    @property
    def reference(self) -> bool:
        """Whether the numbers look like references, whatever the header says."""
        if self.serial or not self.even_length:
            return self.serial
        low, high = self.values.min(), self.values.max()
        rising = bool(np.all(np.diff(self.values) >= 0))
        return bool(low >= 1e7 or (high < 2 * low and (rising or low >= 1e4)))

    @property
    def codes(self) -> bool:
        """Whether the numbers are few and small, as counts, flags and classes are."""
        repeats = len(set(self.values)) <= len(self.values) / 2
        return self.whole and repeats and bool(np.quantile(self.values, 0.9) < 32)


def currency_in(header: str) -> list[str]:
    """The signs and codes of major currencies in a header."""
    return [
        sign
        for sign in _SIGNS.findall(header.replace("_", " "))
        if currency(sign) in _MAJOR.split()
    ]


def _corrected_role(profile: Profile) -> str:
    """Numbers under "Loss in year" or "Indexed loss" are money, whatever else the header says."""
    role, middle = profile.role, np.median(profile.values)
    is_amount = vocabulary.mentions(profile.column.name, "amount")
    if role in ("date", "year"):
        misread = not (profile.whole or profile.years or is_date_number(middle))
        misread |= role == "year" and is_amount and middle > 99 and not profile.years
    else:
        misread = role in ("currency", "censored", "index") and is_amount and not profile.codes
    return role if not misread else "amount" if is_amount else "measure"


def _values(cells: list[str], lettered: bool) -> np.ndarray:
    """The numbers among the cells, with or without those such as 1.2m and 500 CR."""
    spelt = [(cell, found) for cell in cells if (found := spelling(cell))]
    values = np.array([rough_value(cell) for cell, s in spelt if lettered or not s.lettered])
    return values[np.isfinite(values)]


def _admit_lettered_amounts(profiles: list[Profile]) -> None:
    """12m and CR1001 are amounts under a header for money, or where nothing else could be."""
    for p in profiles:
        if p.role in _MONEY and not p.says(vocabulary.BAND):
            p.values = _values(p.cells, lettered=True)
    if any(p.role == "amount" and p.numeric for p in profiles):
        return
    unnamed = [p for p in profiles if p.role in ("", "claim")]
    quantities = [p for p in unnamed if p.numeric and not (p.reference or p.codes or p.years)]
    for p in quantities or unnamed:
        if not all(re.fullmatch(r"[CD]R\W?\d+", cell) for cell in p.cells):
            p.values = _values(p.cells, lettered=True)
            vars(p).pop("whole", None)


def _holds_period_numbers(profile: Profile) -> bool:
    """Whether the numbers are like 201804. Under an unknown header, it takes a dozen to tell."""
    header, cells = profile.column.name, profile.cells
    if not profile.numeric or profile.role in ("date", "year") or profile.signed:
        return False
    if vocabulary.role(header) in ("date", "year") or vocabulary.names_a_period(header):
        return spelt_out(header, cells, 0.9) is not None
    unknown = not profile.role and len(cells) >= 12 and len(set(profile.values // 100)) > 1
    return unknown and spelt_out(header, cells, 1) is not None


def _dates_the_loss(profile: Profile) -> bool:
    return profile.says(vocabulary.OCCURRENCE) and not profile.says(vocabulary.LATER_DATE)


def _admit_periods(profiles: list[Profile], periods: list[Profile]) -> None:
    """Months such as 201804 count as dates, unless they would compete with a better date."""
    dates = [p for p in profiles if p.cells and (p.role in ("date", "year") or p.dates)]
    dates = [p for p in dates if not p.says(vocabulary.UNRELATED_DATE)]
    of_loss = list(filter(_dates_the_loss, periods))
    if any(map(_dates_the_loss, dates)):
        admitted = [p for p in periods if p not in of_loss]
    elif of_loss:
        admitted = periods if all(p.says(vocabulary.LATER_DATE) for p in dates) else []
    else:
        best = [p for p in periods if not p.says(vocabulary.LATER_DATE)] or periods
        admitted = best if len(best) == 1 and not dates else []
    for profile in admitted:
        profile.role = "date"


def survey(table: Table) -> list[Profile]:
    """A profile of each column."""
    profiles, periods = [], []
    for column in table.columns:
        cells = [c for c in column.sample if c != column.name and not vocabulary.is_missing(c)]
        role = vocabulary.role(column.name)
        is_pivot = vocabulary.fold(column.name) == "row labels"
        if role in ("date", "year") or is_pivot:
            cells = [c for c in cells if c.casefold() not in table.undated]
            cells = [c for c in cells if not vocabulary.is_total(c)] or cells
        profile = Profile(column, role, cells, _values(cells, lettered=False))
        if profile.numeric and role != "amount":
            profile.role = _corrected_role(profile)
        if is_pivot and (profile.years or profile.dates):
            profile.role = "year"
        if len(table.columns) > 1 and _holds_period_numbers(profile):
            profile.role = "measure"
            periods.append(profile)
        profiles.append(profile)
    _admit_lettered_amounts(profiles)
    if periods:
        _admit_periods(profiles, periods)
    return profiles


def required(table: Table, found: Profile | None, what: str, option: str) -> Profile:
    """The column that was found. If there is none, the user must name it."""
    if found is None:
        raise InputError(
            f"{table.name}: no column looks like {what}; the columns are "
            f"{listed(table.columns, 40)}. Name the right one with {option}."
        )
    return found


def declined(choice: Choice) -> bool:
    """Whether the user gave "none", to do without such a column."""
    return str(choice).lower() == "none" and choice is not None


def named(table: Table, profiles: list[Profile], choice: Choice, option: str) -> Profile | None:
    """The column that the user chose, if any."""
    if choice is None or choice == "":
        return None
    wanted = str(choice)
    for form in (str, lambda text: "".join(text.casefold().split()), vocabulary.fold):
        found = [p for p in profiles if form(wanted) and form(p.column.title) == form(wanted)]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(
                f"{table.name} has {len(found)} columns called {quoted(wanted)}. Give {option} "
                f"the number of the one you mean: {listed([p.column.number for p in found])}."
            )
    for profile in profiles:
        if str(profile.column.number) == wanted.strip():
            return profile
    if declined(choice):
        return None
    raise InputError(
        f"{table.name} has no column {quoted(wanted)}. Give {option} a header or a column's "
        f"number; the columns are {listed(profiles, 40)}."
    )


def only(table: Table, found: list[Profile], what: str, option: str) -> Profile | None:
    """The one candidate, if there is any. Two or more are for the user to settle."""
    if len(found) > 1:
        raise InputError(
            f"{table.name}: {what} could be in {listed(found, 20, 'or')}. "
            f"Choose the column with {option}."
        )
    return found[0] if found else None
