"""Choose the columns that make up the amount: one, a sum of several, or those across the top."""

import re
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from crmlib.errors import InputError
from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.claim_rows.across import Across, find_across
from crmlib.reading.claim_rows.column_sums import agree, parts_of, sample_values, sampled
from crmlib.reading.claim_rows.row_options import Columns
from crmlib.reading.claim_rows.statuses import find_status, read_status
from crmlib.reading.columns import Choice, Profile, named
from crmlib.reading.detection import find_amount, rival_amounts
from crmlib.reading.table import Column, quoted
from crmlib.wording import listed

Terms = dict[Column, int]  # each column's sign


@dataclass
class Amount:
    """Where the amount comes from."""

    terms: Terms
    kind: str  # "paid", "outstanding", "incurred" or, if the headers do not say, ""
    inside: list[Column] = field(default_factory=list)  # as arithmetic shows
    outstanding: list[Column] = field(default_factory=list)  # in the amount or not
    paid: Column | None = None  # if the rest of the amount is what is outstanding
    across: Across | None = None
    signed: bool = False  # whether the user gave the sign

    @property
    def column(self) -> Column:
        """The column that stands for the amount in messages."""
        return next(iter(self.terms))

    @property
    def title(self) -> str:
        if self.across:
            return self.across.title
        text = " ".join(f"{'+' if s > 0 else '-'} {c.title}" for c, s in self.terms.items())
        return text.removeprefix("+ ")

    @property
    def parts(self) -> list[Column]:
        """The columns that are already in the amount."""
        several = len(self.terms) > 1 and not self.across
        return [*(self.terms if several else []), *self.inside]


def _kind(column: Column) -> str:
    return words.money_kind(column.name)


def _kind_of_sum(terms: Terms) -> str:
    kinds = {_kind(c) for c, sign in terms.items() if sign > 0 or len(terms) == 1}
    if "outstanding" in kinds and len(terms) > 1:
        return "incurred"
    return next((kind for kind in ("incurred", "outstanding", "paid") if kind in kinds), "")


def _sum_given(columns: Columns, text: str) -> Terms:
    """Read "Paid + O-S - Recoveries", trying the longest header first at each place."""
    pieces = re.split(r"([-+−])", text if re.match(r"\s*[-+−]", text) else f"+{text}")[1:]
    terms: Terms = {}
    while pieces:
        for end in range(len(pieces), 0, -2):
            header = "".join(pieces[1:end]).strip().strip("\"'")
            if profile := _titled(columns, header):
                break
        else:
            end, profile = 2, named(columns.table, columns.profiles, header, "--amount")
        if not profile or profile.column in terms:
            raise InputError(
                f"--amount {quoted(text)} is not understood. Name each column once, as in "
                '"Paid + Outstanding - Recoveries".'
            )
        terms[profile.column] = 1 if pieces[0] == "+" else -1
        pieces = pieces[end:]
    return terms


def _titled(columns: Columns, header: str) -> Profile | None:
    """The one column with this header, whatever its case and spacing, but with the same signs."""
    plain = "".join(header.casefold().split())
    found = [p for p in columns.profiles if "".join(p.column.title.casefold().split()) == plain]
    return found[0] if len(found) == 1 else None


def given_amount(columns: Columns, choice: Choice) -> Amount | None:
    """The column, or the sum of columns, that the user named."""
    text, signed = str(choice), False
    if isinstance(choice, str) and re.search("[-+−]", text) and not _titled(columns, text):
        signed = text.strip()[0] in "-+−"
        try:
            terms = _sum_given(columns, text)
        except InputError:
            if signed or "+" in text or " - " in text:
                raise
        else:
            return Amount(terms, _kind_of_sum(terms), signed=signed)
    profile = named(columns.table, columns.profiles, choice, "--amount")
    return Amount({profile.column: 1}, _kind_of_sum({profile.column: 1})) if profile else None


class _Money:
    """The columns that may hold part of a claim's cost, and what arithmetic shows of them."""

    def __init__(self, columns: Columns, also: list[Column]) -> None:
        self.columns, self.table = columns, columns.table
        self.profiles = [p for p in columns.free() if p.numeric and self._is_money(p)]
        self.all = list(dict.fromkeys([*also, *(p.column for p in self.profiles)]))

    @staticmethod
    def _is_money(profile: Profile) -> bool:
        name = profile.column.name
        if profile.role in ("date", "year", "id", "count", "measure", "limit"):
            return False
        if _kind(profile.column) or words.DEDUCTIBLE(name) or profile.role == "expense":
            return True
        return profile.role in ("amount", "") and not (profile.codes and profile.values.max() < 10)

    @cached_property
    def values(self) -> dict[Column, np.ndarray]:
        return {column: sample_values(self.table, column) for column in self.all}

    def of_kind(self, *kinds: str) -> list[Column]:
        return [column for column in self.all if _kind(column) in kinds]

    def parts(self, total: Column) -> list[Column]:
        """The columns that are inside a total. One that is only a copy of it is not."""
        if len(self.all) < 3:
            return []
        parts, _ = parts_of(total, self.values)
        nil = [
            c for c in self.of_kind("outstanding") if not self.values[c].any() and c is not total
        ]
        return [*parts, *nil] if parts and len(parts) + len(nil) > 1 else []

    def rivals(self, chosen: Column, explained: list[Column]) -> bool:
        """Whether a column that is neither a part nor explained could be the amount instead."""
        explained = [chosen, *explained, *self.of_kind("paid", "outstanding", "recovery")]
        others = [p for p in self.columns.free() if p.column not in explained]
        best = next(p for p in self.columns.profiles if p.column is chosen)
        return bool(rival_amounts(self.table, others, best))

    def total(self) -> Amount | None:
        """The column named as a total that is the sum of the others."""
        named = self.of_kind("incurred", "total")
        if not named and not self.of_kind("outstanding"):
            named = [c for c in self.of_kind("paid") if words.TOTAL(c.name)]
        totals = {c: parts for c in named if (parts := self.parts(c))}
        for column in (p.column for p in self.profiles if p.role == "amount"):
            if not _kind(column) and {"paid", "outstanding"} <= set(map(_kind, self.parts(column))):
                totals[column] = self.parts(column)
        largest = sorted(totals, key=lambda c: (-self.values[c].sum(), _kind(c) != "incurred"))
        if not largest or self.rivals(largest[0], totals[largest[0]]):
            return None
        column, parts = largest[0], totals[largest[0]]
        if any(_kind(c) == "recovery" or words.DEDUCTIBLE(c.name) for c in parts) and largest[1:]:
            return None  # gross and net are both there, and the choice is the user's
        self.table.note(
            f"Claim amounts come from {column}, which is made up of {listed(parts)}; "
            "--amount chooses another."
        )
        if parts_of(column, self.values)[1] < 1:
            self.table.note(
                f"On some rows {column} is not the sum of its parts.",
                cure="To add them up instead, give the sum to --amount.",
                doubt=True,
            )
        return Amount({column: 1}, _kind_of_sum(dict.fromkeys([column, *parts], 1)), parts)

    def closed(self) -> np.ndarray | None:
        """Which of the sampled rows are of closed claims, if a column says."""
        status = find_status(self.columns)
        return None if status is None else read_status(sampled(status.column)) == 0

    def includes_paid(self, column: Column, paid: Column) -> bool:
        """Whether a column is never below what is paid, and equals it once a claim is closed."""
        whole, part, closed = self.values[column], self.values[paid], self.closed()
        equal = agree(whole, part)
        if np.mean((whole > part) | equal) < 0.97:
            return False
        if closed is not None and (settled := closed & (part > 0)).sum() >= 3:
            return bool(equal[settled].mean() > 0.9)
        return bool((equal & (part > 0)).sum() >= max(3, 0.2 * (part > 0).sum()))

    def paid_within(self, column: Column) -> list[Column]:
        """The one column of what is paid, if this column includes it."""
        paid = self.of_kind("paid")
        return paid if len(paid) == 1 and self.includes_paid(column, paid[0]) else []

    def paid_and_outstanding(self) -> Amount | None:
        """What is paid with what is outstanding, whether or not the second includes the first."""
        subtotals = [c for c in self.of_kind("paid", "outstanding") if words.TOTAL(c.name)]
        inside = [part for c in subtotals for part in self.parts(c) if _kind(part) == _kind(c)]
        main = [c for c in self.all if not words.EXPENSE(c.name) and c not in inside]
        paid = [c for c in main if _kind(c) == "paid"]
        rest = [c for c in main if _kind(c) in ("outstanding", "incurred")]
        if len(paid) != 1 or len(rest) != 1 or self.rivals(paid[0], rest):
            return None
        if self.includes_paid(rest[0], paid[0]):
            self.table.note(
                f"Claim amounts come from {rest[0]}. It includes {paid[0]}, as it is never less "
                "and the two are equal on settled claims; --amount chooses another."
            )
            return Amount({rest[0]: 1}, "incurred", paid)
        if _kind(rest[0]) == "incurred":
            return None
        self.table.note(f"Claim amounts are {paid[0]} plus {rest[0]}; --amount chooses otherwise.")
        self._doubt_reserve(paid[0], rest[0])
        return Amount({paid[0]: 1, rest[0]: 1}, "incurred", inside)

    def _doubt_reserve(self, paid: Column, reserve: Column) -> None:
        """A reserve that outlives its claim may be a first estimate, or include the payments."""
        held, closed = self.values[reserve] > 0, self.closed()
        if closed is not None and closed.any():
            odd = held[closed].mean() > 0.2
        else:
            odd = len(held) > 9 and held[self.values[paid] > 0].sum() > 0.9 * len(held)
        if odd:
            self.table.note(
                f"{reserve} is above zero on closed claims or on nearly all, so it may not be "
                "what is still to pay.",
                cure="If it is not, name one column with --amount.",
                doubt=True,
            )

    def debits_less_credits(self) -> Amount | None:
        """A ledger with a column for each side. Claims are on the larger."""
        numeric = [p.column for p in self.columns.free() if p.numeric and len(p.column.name) > 1]
        sides = [
            [column for column in numeric if side(words.FILLER.removed_from(column.name))]
            for side in (words.DEBIT, words.CREDIT)
        ]
        if [len(side) for side in sides] != [1, 1]:
            return None
        pair = [side[0] for side in sides]
        sums = {column: sample_values(self.table, column).sum() for column in pair}
        larger, smaller = sorted(pair, key=lambda column: -abs(sums[column]))
        if self.rivals(larger, pair):
            return None
        self.table.note(f"Amounts are {larger} less {smaller}; --amount chooses otherwise.")
        return Amount({larger: 1, smaller: 1 if sums[larger] * sums[smaller] < 0 else -1}, "")


def amount_across(columns: Columns) -> Amount | None:
    """The valuations across the top, if there are any."""
    if not (across := find_across(columns)):
        return None
    terms = {column: 1 for group in across.groups for column in group}
    return Amount(terms, across.kind, across=across)


def _detected(columns: Columns) -> Amount:
    money = _Money(columns, [])
    if amount := money.total() or money.paid_and_outstanding() or money.debits_less_credits():
        costs = [c for c in money.all if words.EXPENSE(c.name) or _kind(c) == "recovery"]
        if left := [c for c in costs if c not in (*amount.terms, *amount.inside)]:
            columns.table.note(
                f"The amounts are without {listed(left)}.",
                cure="--amount takes a sum.",
                doubt=any(_kind(c) in ("paid", "outstanding") for c in left),
            )
        return amount
    column = find_amount(columns.table, columns.free(empty=True)).column
    return Amount({column: 1}, _kind_of_sum({column: 1}))


def choose_amount(columns: Columns, given: Amount | None) -> Amount:
    """The amount that was given or else detected, with the columns that are inside it."""
    amount = given or _detected(columns)
    money = _Money(columns, list(amount.terms))
    if len(amount.terms) == 1 and not amount.inside:
        column = amount.column
        paid = money.paid_within(column) if amount.kind == "outstanding" else []
        amount.inside = paid or money.parts(column)
        if amount.inside and amount.kind != "paid":
            amount.kind = _kind_of_sum(dict.fromkeys([column, *amount.inside], 1))
    if not amount.across:
        reserves = [c for c in money.of_kind("outstanding") if [c] != list(amount.terms)]
        within = [c for c in reserves if c in amount.parts]
        if amount.kind == "paid" and len(reserves) == 1 and len(amount.terms) == 1:
            within = [] if money.includes_paid(reserves[0], amount.column) else reserves
            columns.table.choices.update(("outstanding column", c.title) for c in within)
        amount.outstanding = within
        paid = money.paid_within(amount.column) if amount.kind == "incurred" and not within else []
        amount.paid = paid[0] if paid and amount.parts in ([], paid) else None
    for column in (*amount.terms, *amount.inside):
        columns.use(column)
    return amount
