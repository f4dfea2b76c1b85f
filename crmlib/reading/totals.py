"""Find the rows under the header that are not records: totals, repeated headers and footnotes.

Three things speak for a total: a label such as "Total", a row that is bare of the details that
records have, and a number that is the sum of those above it. Where they do not settle it, the row
is kept and the user is told. Subtotals that form a pattern are found first, in subtotals.py.
"""

import re
from typing import NamedTuple

import numpy as np

from crmlib.reading import vocabulary
from crmlib.reading.dates import Dates
from crmlib.reading.kinds import kind
from crmlib.reading.numbers import Numbers, rough_value
from crmlib.reading.references import find_references, has_reference
from crmlib.reading.subtotals import Rows, Subtotals, find_subtotals
from crmlib.reading.sums import running
from crmlib.reading.table import BLOCK, JOIN, UNCALCULATED, Column, Table

TOTAL = "total or summary row"
HEADER = "repeated header"
TEXT = "text, not a record"


def labelled_rows(table: Table, dated: np.ndarray | None) -> np.ndarray:
    """Which rows have a cell such as "Total". Dated rows are searched only near the two ends."""
    labelled = np.zeros(len(table.rows), bool)
    for column in table.columns:
        for index, block in enumerate(column.blocks):
            rows = slice(index * BLOCK, (index + 1) * BLOCK)
            inner = 0 < index < len(column.blocks) - 1
            if inner and dated is not None and dated[rows].all():
                continue
            text = block.encode().translate(None, b"0123456789").decode()
            if inner and vocabulary.TOTAL_WORDS.isdisjoint(re.findall(r"\w{2,}", text.casefold())):
                continue
            cells = text.split(JOIN)
            if labels := set(filter(vocabulary.is_total, set(cells))):
                labelled[rows] |= [cell in labels for cell in cells]
    return labelled


def _is_empty_total(cells: tuple[str, ...], own: int, apart: bool) -> bool:
    """Whether a row is labelled as a total, and has no number where the total would be."""
    if cells[own] == UNCALCULATED or vocabulary.is_total(cells[own]):
        return any(map(vocabulary.is_total, cells))
    return apart and vocabulary.is_total(" ".join(cells)) and "v" not in map(kind, cells)


def _is_remark(cells: tuple[str, ...], mistyped: bool, below: bool, lone: bool) -> bool:
    """Whether a row of words is a heading or a footnote, rather than a record with a bad number.

    Words where the number belongs (`mistyped`) must be marked as a footnote is, or be a sentence
    that is `below` the last number or `lone` in its row.
    """
    text = " ".join(filter(None, cells))
    if any(kind(cell) not in "t-" for cell in cells) or vocabulary.is_missing(text):
        return False
    if not mistyped or re.match(r"[#*†(\[]|\w+:|\x1a", text):
        return True
    is_sentence = len(text.split()) > 2
    return is_sentence and (below or (lone and not re.search(r"\d", text)))


def _text_rows(table: Table, column: Column, numbers: Numbers) -> dict[int, str]:
    """Repeated headers, and headings and footnotes, among the rows that have no number."""
    good = np.flatnonzero(~np.isnan(numbers.values))
    last = good[-1] if len(good) else len(table.rows)
    lone = np.isnan(numbers.values) & (table.filled == 1)
    positions = np.flatnonzero(numbers.wrong | lone)[:200_000]
    own = table.columns.index(column)
    header = vocabulary.fold(column.name)
    found = {}
    for position, cells in zip(positions.tolist(), table.cells(positions), strict=True):
        below = position > last
        if cells[own] and column.name and vocabulary.fold(cells[own]) == header:
            found[position] = HEADER
        elif _is_empty_total(cells, own, apart=below or lone[position]):
            found[position] = TOTAL
        elif _is_remark(cells, numbers.wrong[position], below, lone[position]):
            found[position] = TEXT
    return found | dict.fromkeys(_repeated_series(table, column, numbers), HEADER)


def _repeated_series(table: Table, column: Column, numbers: Numbers) -> list[int]:
    """Repeats of a header such as "Claim, 12, 24", which has a number where the amount belongs."""
    positions = np.flatnonzero(numbers.values == rough_value(column.label))[:200_000]
    labels = tuple(each.label for each in table.columns)
    rows = zip(positions.tolist(), table.cells(positions), strict=True)
    return [position for position, cells in rows if cells == labels]


def _adds_up(value: float, total: float) -> bool:
    """Whether a value is a total to the cent, or to the unit if it is large and whole."""
    rounding = 0.5 if value == round(value) and value > 5000 else 0.011
    return value > 0 and abs(value - total) <= rounding + 1e-10 * value


def _has_reference(table: Table, position: int) -> bool:
    """Whether a row carries something like C0017, as a record would and a total would not."""
    cells = table.cells([position])[0]
    return any(kind(cell) == "?" and not vocabulary.is_total(cell) for cell in cells)


def _dated(table: Table, dates: Dates | None, records: int) -> np.ndarray:
    """Which rows are dated as records are. Among days, a bare year labels a summary."""
    if dates is None:
        return np.zeros(len(table.rows), bool)
    has_day = ~np.isnat(dates.days)
    return has_day if 2 * has_day.sum() > records else dates.years > 0


class _Clues:
    """What each row shows of being a total, before any adding up. Rows go by position."""

    def __init__(
        self,
        table: Table,
        column: Column,
        numbers: Numbers,
        dates: Dates | None,
        text_rows: dict[int, str],
    ) -> None:
        self.table = table
        has_number = ~np.isnan(numbers.values)
        has_number[list(text_rows)] = False
        self.values = np.where(has_number, numbers.values, 0)
        self.present = present = np.flatnonzero(has_number)
        self.years = dates.years if dates else np.zeros(len(table.rows), np.int16)
        self.breaks = table.filled == 0
        self.breaks[list(text_rows)] = True
        self.dated = _dated(table, dates, len(present))
        self.labelled = labelled_rows(table, self.dated if dates else None)
        # Where most rows have no date, their other cells or a total's label say more.
        usual = np.median(table.filled[present])
        has_other_clues = usual >= 2 or self.labelled[present[-1]]
        is_mostly_dated = 2 * self.dated.sum() > len(present)
        self.has_dates = dates is not None and (is_mostly_dated or not has_other_clues)

        # A bare row lacks its date or, in a file without dates, some of the usual cells.
        is_short = table.filled < usual
        self.bare = ~self.dated if self.has_dates else is_short
        self.unusual = self.bare | is_short
        self.referenced = np.zeros(len(table.rows), bool)
        if references := find_references(table, column):
            self.referenced = has_reference(references, self.dated) & has_number
            self.unusual |= ~self.referenced
            is_usual = self.referenced[present].mean() > 0.5
            self.bare = self.bare | (self.labelled & is_short & ~self.referenced & is_usual)
        self.suspect = self.labelled | self.bare
        self._find_ends()

    def subtotals(self) -> Subtotals:
        """Find the subtotals, and leave the sure ones out of all that follows."""
        found = find_subtotals(
            Rows(self.values, self.years, self.labelled, self.unusual, self.referenced, self.breaks)
        )
        if (aside := found.sure | found.lone).any():
            self.values = np.where(aside, 0, self.values)
            self.present = self.present[~aside[self.present]]
            self._find_ends()
        return found

    def _find_ends(self) -> None:
        present, size = self.present, len(self.values)
        unlabelled = present[~self.labelled[present]]
        self.first = int(unlabelled[0]) if len(unlabelled) else 0
        self.last = int(unlabelled[-1]) if len(unlabelled) else size
        self.largest = self.values[unlabelled].max(initial=0)
        # Records may have such labels too, as a client called "Total SA" does.
        self.records_have_labels = (self.labelled & ~self.bare)[self.first : self.last].any()

        # The foot is what lies under the last sure record. An empty row or text may break it.
        sure = present[~self.suspect[present]]
        self.end = sure[-1] if len(sure) else size
        foot = range(self.end, min(self.end + 50, size))
        self.first_break = next((p for p in foot if self.breaks[p]), size)

    def under_the_references(self) -> list[int]:
        """A few rows without references, set apart under a table whose records all have them."""
        referenced = np.flatnonzero(self.referenced)
        if len(referenced) < 0.6 * len(self.present) or not len(referenced):
            return []
        under = self.present[self.present > referenced[-1]]
        return under[running(self.breaks)[under] > self.breaks[: referenced[-1]].sum()].tolist()

    def in_foot(self, position: int) -> bool:
        return position > self.end

    def stands_outside(self, position: int) -> bool:
        """Whether a row has no date, and lies above or below all the rows without a label."""
        return not self.dated[position] and not self.first <= position <= self.last

    def is_largest(self, position: int) -> bool:
        """Whether a row's number is as large as any without a label, as their total must be."""
        return self.values[position] >= self.largest

    def has_reference(self, position: int) -> bool:
        if self.referenced[position] and not self.labelled[position] and position < self.end:
            return True
        return _has_reference(self.table, position)

    def names_a_statistic(self, position: int) -> bool:
        """Whether a row is labelled "Average" or the like, in a file whose records are not."""
        if self.records_have_labels:
            return False
        cells = self.table.cells([position])[0]
        return any(vocabulary.STATISTIC.search(vocabulary.fold(cell)) for cell in cells)

    def fewest_terms(self, position: int) -> int:
        """How many records a row must be the sum of, for that to be more than chance."""
        if self.labelled[position]:
            return 1 if self.bare[position] else 2
        if position >= self.end:
            return 2
        return 6 if self.values[position] % 10 == 0 else 3


class _Tally(NamedTuple):
    """The sum and the number of the records above a row. Totals are left out of both."""

    amount: float
    records: int


class _TotalSearch:
    """Sort the suspect rows into totals and records. Each list holds positions."""

    def __init__(self, clues: _Clues, trust_sums: bool) -> None:
        self.clues = clues
        self.trust_sums = trust_sums
        self.totals: list[int] = []  # those found on the way down
        self.tallies: list[_Tally] = []  # one for each of those
        self.unlabelled: list[int] = []  # set aside without a label
        self.unequal: list[int] = []  # set aside, though not the sum of the records
        self.doubtful: list[int] = []  # kept, though they may be totals
        self.subtotals: list[int] = []  # found beforehand, as a pattern
        self.last_subtotal = -1

    def run(self) -> list[int]:
        """The positions of all the totals. Any doubt about them is noted in the table."""
        if self.trust_sums:
            self._take_subtotals()
        self._go_down()
        remaining = self.clues.present
        if self.totals:
            remaining = np.setdiff1d(remaining, self.totals, assume_unique=True)
        self._judge_ends(remaining)
        self._judge_rows_under_lone_total(remaining)
        self.doubtful += self.clues.under_the_references()
        totals = self.subtotals + self.totals + self.unlabelled
        self._note_doubts(totals)
        return totals

    def _take_subtotals(self) -> None:
        labelled, found = self.clues.labelled, self.clues.subtotals()
        self.subtotals = np.flatnonzero(found.sure | found.lone).tolist()
        self.last_subtotal = max(self.subtotals, default=-1)
        self.unlabelled += np.flatnonzero(found.lone & ~labelled).tolist()
        self.doubtful += np.flatnonzero(found.unequal).tolist()
        sentence = "Set aside as subtotals, since each is the sum of other rows"
        self.clues.table.note(sentence, found.sure & ~labelled)

    def _go_down(self) -> None:
        """Judge each labelled or bare row in turn, keeping a tally of the records above it."""
        values, present = self.clues.values, self.clues.present
        sums_above = np.cumsum(values) - values
        sum_of_totals = 0.0
        is_open = self.clues.labelled | (self.clues.bare & ~self.clues.referenced)
        is_open[self.clues.end :] = self.clues.suspect[self.clues.end :]
        for rank in np.flatnonzero(is_open[present]).tolist():
            position = int(present[rank])
            above = _Tally(sums_above[position] - sum_of_totals, rank - len(self.totals))
            if self._judge(position, above):
                self.totals.append(position)
                self.tallies.append(above)
                sum_of_totals += values[position]

    def _judge(self, position: int, above: _Tally) -> bool:
        """Whether a row is a total. A grand total that does not add up is one, but is reported."""
        is_sum = self._is_sum(position, above)
        if self.clues.labelled[position]:
            is_total = is_sum or self._judge_by_label(position)
        else:
            is_total = self._judge_without_label(position, above, is_sum)
        if (
            is_total
            and not is_sum
            and self._could_be_grand_total(position)
            and not self._in_summary
        ):
            self.unequal.append(position)
        return is_total

    def _is_sum(self, position: int, above: _Tally) -> bool:
        """Whether a row adds up the records since the top, or since one of the last 30 totals."""
        value, fewest = self.clues.values[position], self.clues.fewest_terms(position)
        for start in [_Tally(0.0, 0), *self.tallies[-30:]]:
            enough = above.records - start.records >= fewest
            if enough and _adds_up(value, above.amount - start.amount):
                return True
        return False

    @property
    def _in_summary(self) -> bool:
        """Whether a total has already been found under the last sure record."""
        return self.clues.in_foot(max([self.last_subtotal, *self.totals[-1:]]))

    def _could_be_grand_total(self, position: int) -> bool:
        return self.trust_sums and self.clues.in_foot(position) and self.clues.is_largest(position)

    def _judge_by_label(self, position: int) -> bool:
        """Believe the label of a row that is bare, or that stands outside as a summary would."""
        clues = self.clues
        outside = clues.stands_outside(position)
        is_summary = outside and (
            self._in_summary or clues.is_largest(position) or clues.names_a_statistic(position)
        )
        if (clues.bare[position] or is_summary) and not clues.has_reference(position):
            return True
        if outside:
            self.doubtful.append(position)
        return False

    def _judge_without_label(self, position: int, above: _Tally, is_sum: bool) -> bool:
        """A bare row with no reference is a total if it adds up, or if it ends the table as one."""
        if is_sum or self._looks_like_a_footer(position, above):
            if self.clues.has_reference(position):
                return False
            self.unlabelled.append(position)
            return True
        if self._could_be_grand_total(position) and not self.clues.has_reference(position):
            self.doubtful.append(position)
        return False

    def _looks_like_a_footer(self, position: int, above: _Tally) -> bool:
        """Whether a row in the foot is set apart, or is near the sum as a stale total would be."""
        if not self.clues.in_foot(position):
            return False
        if self._in_summary or position > self.clues.first_break:
            return True
        is_near = 0.8 * above.amount < self.clues.values[position] < 1.25 * above.amount
        return self.trust_sums and above.records > 5 and is_near

    def _judge_ends(self, remaining: np.ndarray) -> None:
        """A total at either end need have no label, or may have one in an unknown language."""
        if len(remaining) <= 2:
            return
        values = self.clues.values
        whole = values[remaining].sum()
        for position in remaining[[-1, 0]].tolist():
            if _adds_up(values[position], whole - values[position]):
                self._judge_sum_of_the_rest(position, len(remaining))
                return

    def _judge_sum_of_the_rest(self, position: int, rows: int) -> None:
        """Among a few rows, one may be the sum of the others by chance."""
        clues = self.clues
        is_record = clues.dated[position] or clues.has_reference(position)
        if not is_record and (clues.suspect[position] or (self.trust_sums and rows > 5)):
            self.unlabelled.append(position)
        elif self.trust_sums and rows > 3:
            self.doubtful.append(position)

    def _judge_rows_under_lone_total(self, remaining: np.ndarray) -> None:
        """Without dates, a few rows under the only total are a summary if they lack references."""
        clues = self.clues
        totals = self.subtotals + self.totals
        if clues.has_dates or len(totals) != 1 or np.sum(remaining < totals[0]) <= 1:
            return
        under = remaining[remaining > totals[0]]
        unreferenced = [p for p in under[-10:].tolist() if not clues.has_reference(p)]
        if clues.has_reference(clues.first) and len(unreferenced) == len(under):
            self.unlabelled += unreferenced
        else:
            self.doubtful += unreferenced

    def _note_doubts(self, totals: list[int]) -> None:
        note = self.clues.table.note
        unlabelled, kept = sorted(set(self.unlabelled)), sorted(set(self.doubtful) - set(totals))
        note("Set aside as a total or summary, though not labelled as one", unlabelled, doubt=True)
        cure = "Check that no claim is missing."
        note("Not the sum of the rows above", self.unequal, cure, doubt=True)
        note(
            "Kept as data, but may be a total", kept, "Delete any total from the file.", doubt=True
        )


def find_other_rows(
    table: Table, column: Column, numbers: Numbers, dates: Dates | None, trust_sums: bool = True
) -> dict[int, str]:
    """The positions of rows that are not records, each with what it is.

    With `trust_sums` false, a full row is never taken for a total on arithmetic alone, since
    small counts add up by chance.
    """
    text_rows = _text_rows(table, column, numbers)
    if np.isnan(np.delete(numbers.values, list(text_rows))).all():
        return text_rows
    totals = _TotalSearch(_Clues(table, column, numbers, dates, text_rows), trust_sums).run()
    return text_rows | dict.fromkeys(totals, TOTAL)
