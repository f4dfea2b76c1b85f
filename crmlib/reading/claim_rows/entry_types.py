"""A ledger with a column that marks each row as paid, outstanding, incurred or recovered."""

from dataclasses import dataclass

import numpy as np

from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.claim_rows.column_sums import agree
from crmlib.reading.claim_rows.row_options import Columns
from crmlib.reading.claim_rows.same_claim import combined
from crmlib.reading.claim_rows.statuses import find_status
from crmlib.reading.columns import Profile
from crmlib.reading.table import Column, Table, quoted

_KINDS = ("", "paid", "outstanding", "incurred", "recovery", "reversal")
_INITIALS = {"P": "paid", "O": "outstanding", "R": "outstanding", "I": "incurred"}


@dataclass
class Types:
    """What kind of money each row holds."""

    column: Column
    codes: np.ndarray  # places in _KINDS

    def are(self, kind: str) -> np.ndarray:
        return self.codes == _KINDS.index(kind)


def _kind(cell: str) -> str:
    if words.REVERSAL(cell):
        return "reversal"
    kind = words.money_kind(cell)
    if kind == "total":  # but not a "Total loss"
        return "" if words.TOTAL.removed_from(cell) else "incurred"
    return kind


def _holds_types(profile: Profile, status: Profile | None) -> bool:
    cells = set(profile.cells)
    if len(cells) > 12 or profile.numeric:
        return False
    kinds = {cell: _kind(cell) for cell in cells}
    is_status = profile is status or words.STATUS(profile.column.name)
    if is_status and "incurred" not in kinds.values():
        return False
    credits = bool({"recovery", "reversal"} & set(kinds.values()))
    return credits or 2 * sum(bool(kinds[cell]) for cell in profile.cells) > len(profile.cells)


def find_types(columns: Columns) -> Types | None:
    """The column of types, even if it also serves as a filter."""
    named, status = columns.given.values(), find_status(columns)
    found = [p for p in columns.profiles if p.cells and p not in named and _holds_types(p, status)]
    if not found:
        return None
    column = max(found, key=lambda p: len(set(map(_kind, set(p.cells))))).column
    codes, cells = column.factorise()
    return Types(column, np.array([_KINDS.index(_kind(cell)) for cell in cells], np.int8)[codes])


def find_initials(
    columns: Columns, values: np.ndarray, rows: np.ndarray, claims: np.ndarray
) -> Types | None:
    """A column of P, O (or R) and I, if nearly every claim's I is the sum of its other rows."""
    for profile in columns.profiles:
        if {cell.upper() for cell in profile.cells} not in ({"P", "O", "I"}, {"P", "R", "I"}):
            continue
        codes, cells = profile.column.factorise()
        kinds = [_KINDS.index(_INITIALS.get(cell.upper(), "")) for cell in cells]
        types = Types(profile.column, np.array(kinds, np.int8)[codes])
        groups, stated = combined(claims[rows]), types.are("incurred")[rows]
        total, rest = (np.bincount(groups, values[rows] * which) for which in (stated, ~stated))
        if agree(total, rest).mean() > 0.9:
            return types
    return None


def with_credits(table: Table, types: Types, values: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """The amounts with recoveries and reversals negative, unless the file gives them a sign."""
    for kind in ("recovery", "reversal"):
        credits = types.are(kind) & rows
        if credits.any() and (values[credits] >= 0).all():
            values = np.where(credits, -values, values)
            table.note(
                f"Taken off their claims, as {types.column} marks each as a {kind}",
                credits,
                "--where leaves them out.",
            )
    return values


def counted(
    table: Table, types: Types, values: np.ndarray, rows: np.ndarray, groups: np.ndarray
) -> np.ndarray:
    """The amounts to add up in each group of `rows`: the incurred if it is there, or else all."""
    stated = types.are("incurred")[rows]
    has_total = np.bincount(groups, stated) > 0
    if not has_total.any():
        if types.are("outstanding")[rows].any():
            table.note(f"Rows that {types.column} marks as paid and outstanding were added up.")
        return values
    table.note(
        f"A row that {types.column} marks as incurred stands for its claim's paid and outstanding "
        "rows, which were not added to it."
    )
    table.note(
        "Added up as movements, since the claim has several incurred rows",
        rows[stated & (np.bincount(groups, stated) > 1)[groups]].tolist(),
        "If each replaces the last, keep them alone with --where and give --row-is valuation.",
        doubt=True,
    )
    parts = (types.are("paid") | types.are("outstanding"))[rows]
    total, every, main = (np.bincount(groups, values * which) for which in (stated, ~stated, parts))
    both = has_total & (np.bincount(groups, types.are("outstanding")[rows]) > 0)
    differs = both & ~agree(total, every) & ~agree(total, main)
    table.note(
        "The incurred amount is not the sum of the claim's other rows",
        rows[stated & differs[groups]].tolist(),
        f"To add those up instead, give --where {quoted(f'{types.column.title}!=Incurred')}.",
        doubt=True,
    )
    return np.where(stated | ~has_total[groups], values, 0.0)


def doubt_void_rows(table: Table, profiles: list[Profile], rows: np.ndarray) -> None:
    """Point out rows that count, though one of these columns marks them as cancelled."""
    for profile in profiles:
        cells = set(profile.cells)
        if len(cells) <= 12 and any(map(words.VOID, cells)):
            codes, found = profile.column.factorise()
            void = rows & np.array(list(map(words.VOID, found)))[codes]
            condition = f"{profile.column.title}!={found[codes[np.argmax(void)]]}"
            cure = f"If they do not count, give --where {quoted(condition)}."
            table.note(f"Added, though void by {profile}", void, cure, doubt=True)
