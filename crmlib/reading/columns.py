"""Tell which column is which, from the headers and a sample of the cells."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import words
from crmlib.reading.dates import is_date, is_date_number
from crmlib.reading.numbers import rough_value, spelling
from crmlib.reading.table import UNCALCULATED, Column, Table, listed, quoted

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

    @property
    def numeric(self) -> bool:
        return len(self.values) > 0 and 2 * len(self.values) >= len(self.cells)

    @property
    def whole(self) -> bool:
        """Whether the cells are bare whole numbers, with no sign of being money."""
        spellings = filter(None, map(spelling, self.cells))
        is_bare = not any(found.currency for found in spellings)
        return self.numeric and is_bare and bool(np.all(self.values == np.round(self.values)))

    @property
    def years(self) -> bool:
        recent = (self.values >= 1950) & (self.values <= date.today().year + 30)
        return self.whole and recent.mean() > 0.9

    @property
    def dates(self) -> bool:
        if self.numeric:
            return False
        some = self.cells[:: len(self.cells) // 50 + 1]
        return 2 * sum(map(is_date, some)) > len(some)

    @property
    def date_numbers(self) -> bool:
        enough = self.whole and len(self.values) >= 5 and not self.serial
        return enough and all(map(is_date_number, self.values))

    @property
    def serial(self) -> bool:
        """Whether the numbers count the rows, or are padded with zeros."""
        if not self.whole or len(self.values) < 3:
            return False
        padded = any(len(cell) > 1 and cell.isdecimal() and cell[0] == "0" for cell in self.cells)
        first = np.array([rough_value(cell) for cell in self.column.blocks[0].split("\0")[:200]])
        steps = np.diff(np.sort(first[~np.isnan(first)]))
        return padded or (len(steps) > 1 and bool(np.mean(steps == 1) > 0.7))

    @property
    def even_length(self) -> bool:
        """Whether the numbers all have the same number of digits, as references do."""
        digits = [cell for cell in self.cells if spelling(cell)]
        same = len(set(map(len, digits))) == 1 and all(map(str.isdecimal, digits))
        return self.whole and len(digits) >= 5 and same

    @property
    def codes(self) -> bool:
        """Whether the numbers are few and small, as counts, flags and classes are."""
        repeats = len(set(self.values)) <= len(self.values) / 2
        return self.whole and repeats and bool(np.quantile(self.values, 0.9) < 32)


def survey(table: Table) -> list[Profile]:
    profiles = []
    for column in table.columns:
        cells = [c for c in column.sample() if c != column.name and not words.is_missing(c)]
        values = np.array([rough_value(cell) for cell in cells])
        profile = Profile(column, words.role(column.name), cells, values[np.isfinite(values)])
        if profile.role in ("date", "year") and profile.numeric:
            # "Loss in year" holds money, whatever its header starts to say.
            timelike = profile.years or profile.whole or is_date_number(np.median(profile.values))
            if not timelike:
                profile.role = "amount" if words.mentions(column.name, "amount") else "measure"
        profiles.append(profile)
    return profiles


def names(profiles: list[Profile], most: int = 8) -> str:
    return listed([str(profile) for profile in profiles], most)


def declined(choice: Choice) -> bool:
    return str(choice).lower() == "none" and choice is not None


def named(table: Table, profiles: list[Profile], choice: Choice, option: str) -> Profile | None:
    """The column that the user chose, if any."""
    if choice is None or choice == "":
        return None
    wanted = str(choice)
    for form in (str, lambda text: "".join(text.casefold().split()), words.fold):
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
        f"number; the columns are {names(profiles, 40)}."
    )


def only(table: Table, found: list[Profile], what: str, option: str) -> Profile | None:
    """The one candidate, if there is any. Two or more are for the user to settle."""
    if len(found) > 1:
        raise InputError(
            f"{table.name}: {what} could be in {names(found, 20).replace(' and ', ' or ')}. "
            f"Choose the column with {option}."
        )
    return found[0] if found else None


def find_date(table: Table, profiles: list[Profile], option: str) -> Profile | None:
    """The column that says when each claim happened: a date if there is one, or else a year."""
    found = []
    for p in profiles:
        if not p.cells or words.UNRELATED_DATE.search(words.fold(p.column.name)):
            continue
        has_digits = 2 * sum(any(map(str.isdigit, cell)) for cell in p.cells) >= len(p.cells)
        if (p.role in ("date", "year") and has_digits) or (p.dates and p.role != "id"):
            found.append(p)
    if not found and sum(p.numeric for p in profiles) > 1:
        unnamed = [p for p in profiles if p.role in ("", "measure")]
        found = [p for p in unnamed if p.years or p.date_numbers]
        found = [p for p in found if not words.UNRELATED_DATE.search(words.fold(p.column.name))]

    def rank(profile: Profile) -> int:
        header = words.fold(profile.column.name)
        return -1 if words.LATER_DATE.search(header) else bool(words.OCCURRENCE.search(header))

    # "Date" beside "Report date" may be anything, so only a clear name settles it.
    best = [p for p in found if rank(p) == 1] or found
    days = [p for p in best if p.role != "year" and not p.years]
    if len(days) == 1 and rank(days[0]) == max(map(rank, best)):
        best = days
    chosen = only(table, best, "the date of occurrence", option)
    if chosen and rank(chosen) < 0:
        table.notes.append(f"Claims are dated by {chosen}, which may not be when they happened.")
    elif chosen and len(found) > 1:
        others = names([p for p in found if p is not chosen])
        table.notes.append(f"Dates come from {chosen}, not {others}; {option} chooses another.")
    return chosen


_NOT_CLAIMS = {"expense": "an expense", "limit": "a limit", "other money": "not a claim amount"}


def find_amount(table: Table, profiles: list[Profile]) -> Profile:
    """The column of claim amounts, among those that have no other use."""
    by_name = [p for p in profiles if p.role == "amount" and not p.serial and not p.dates]
    found = [p for p in by_name if p.numeric or UNCALCULATED in p.cells]
    # A column that is named as the amount but is unreadable must not give way to another.
    found = found or [
        p for p in by_name if all(c[0].isdigit() or not c[0].isalpha() for c in p.cells)
    ]
    unnamed = [p for p in profiles if p.role in ("", "claim") and p.numeric and not p.serial]
    if len(profiles) > 1:
        unnamed = [p for p in unnamed if not p.codes]
        unnamed = [p for p in unnamed if not p.even_length] or [
            p for p in unnamed if p.values.max() > 2 * p.values.min() and p.values.min() < 1e7
        ]
    if found:
        found += [p for p in unnamed if p.role == "claim" and not p.whole]
    if not found:
        _refuse_counts(table, profiles, unnamed)
    chosen = only(table, found or unnamed, "the claim amounts", "--amount")
    if chosen is None:
        raise InputError(
            f"{table.name}: no column looks like claim amounts; the columns are "
            f"{names(profiles, 40)}. Name the right one with --amount."
        )
    passed = [
        f"{p} ({_NOT_CLAIMS[p.role]})" for p in profiles if p.role in _NOT_CLAIMS and p.numeric
    ]
    passed += [str(p) for p in unnamed if p is not chosen]
    passed += [f"{p} (empty)" for p in by_name if p is not chosen and not p.cells]
    if passed:
        table.notes.append(
            f"Claim amounts come from {chosen}, not {listed(passed)}; --amount chooses another."
        )
    elif not found and chosen.whole and len(table.columns) > 1:
        table.notes.append(
            f"Claim amounts were taken from {chosen}, as no other column could hold them."
        )
    return chosen


def _refuse_counts(table: Table, profiles: list[Profile], unnamed: list[Profile]) -> None:
    """Stop at a file that counts claims and has no amounts."""
    if any(not p.whole for p in unnamed):
        return
    counts = [p for p in profiles if p.role in ("count", "exposure", "policies") and p.numeric]
    counts += [
        p for p in profiles if p.role in ("", "claim") and p.codes and 0 in p.values and not unnamed
    ]
    if counts:
        raise InputError(
            f"{table.name} looks like a file of policies or claim counts ({names(counts)}), not "
            "of claim amounts. Give it to --policies (counts_path in a notebook, read_counts in "
            "Python), or name a column of amounts with --amount."
        )
