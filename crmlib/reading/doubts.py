"""Signs that a listing's rows are not single claims in one currency."""

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.columns import Profile, currency_in
from crmlib.reading.kinds import kind
from crmlib.reading.numbers import currency
from crmlib.reading.table import Column, Table, quoted
from crmlib.wording import listed


def note_claims(
    table: Table,
    which: np.ndarray,
    what: str,
    cure: str = "",
    doubt: bool = False,
    noun: str = "claim",
) -> None:
    """Note how many claims have something, and in which rows, if any have."""
    claims = f"1 {noun} has" if which.sum() == 1 else f"{which.sum():,} {noun}s have"
    table.note(f"{claims} {what}", which, cure, doubt)


def check_currencies(
    table: Table, profiles: list[Profile], columns: dict[str, Column], used: np.ndarray
) -> None:
    """Stop if a column of currencies says that the amounts are in more than one."""
    for profile in profiles:
        cells = set(profile.cells)
        major = cells & {"EUR", "USD", "GBP", "CHF", "€", "$", "£"}
        if profile.role == "currency" or (major and all(map(currency, cells))):
            codes, cells_found = profile.column.factorise()
            present = [cells_found[code] for code in np.unique(codes[used])]
            found = sorted({currency(c) or quoted(c.upper()) for c in present if c})
            mixture = f"{profile} shows more than one currency ({listed(found)})"
            if len(found) < 2:
                table.choices.update(("currency", name) for name in found)
            elif profile.column is columns.get("by"):
                table.note(f"{mixture}, so the segments cannot be added together.", doubt=True)
            elif currency_in(columns["amount"].name):
                table.note(f"{mixture}; {columns['amount']} was taken as converted.", doubt=True)
            else:
                raise InputError(
                    f"{table.name}: {mixture}. Convert the amounts to one and name it in their "
                    'header, as in "Amount EUR", or review each currency with --by.'
                )


def repeated(hashes: np.ndarray, used: np.ndarray) -> np.ndarray:
    """Which of the used rows have the hash of an earlier one."""
    repeats = np.zeros(len(used), bool)
    if (np.diff(np.sort(hashes[used])) == 0).any():
        repeats[used] = pd.Series(hashes[used]).duplicated().to_numpy()
    return repeats


def _identifies_rows(profile: Profile) -> bool:
    """Whether a column has many different cells, and is named or written as references are."""
    if 3 * len(set(profile.cells)) <= len(profile.cells):
        return False
    if profile.role in ("", "claim"):
        return profile.reference or kind(profile.cells[0]) == "?"
    return profile.role == "id"


def note_duplicates(
    table: Table,
    profiles: list[Profile],
    columns: dict[str, Column],
    amounts: np.ndarray,
    used: np.ndarray,
    noun: str = "claim",
) -> None:
    """Note rows that are equal in every column, unless some column tells them all apart."""
    references = [p for p in profiles if p.column not in columns.values() and _identifies_rows(p)]
    references.sort(key=lambda p: not vocabulary.mentions(p.column.name, "claim"))
    if references:
        column = references[0].column
        if not repeated(column.hashes(), used & column.filled()).any():
            return
    if references or table.has_days:
        hashes = amounts.view(np.int64)
        for column in table.columns:
            if column is not columns["amount"]:
                hashes = hashes * 1_000_003 + column.hashes()
        what = "a duplicate, equal in every column, further up"
        repeats = repeated(hashes, used)
        many = 50 * repeats.sum() > used.sum()
        note_claims(table, repeats, what, "All were kept.", many, noun)


def check_one_claim_a_row(
    table: Table, profiles: list[Profile], column: Column, named_amount: bool
) -> None:
    """Stop if a column counts several claims in a row; only warn if the user named the amount."""
    for p in profiles:
        header = vocabulary.fold(p.column.name)
        counts = p.role == "count" and (vocabulary.mentions(header, "claim") or " " not in header)
        counts = counts or (p.codes and bool(vocabulary.CLAIMS.search(header)))
        if counts and p.whole and p.column is not column and not p.reference and p.values.max() > 1:
            problem = f"{p} counts claims, so {column} may hold totals of several claims"
            if not named_amount:
                raise InputError(
                    f"{table.name}: {problem}. Give a file of policies to --policies; if each row "
                    "is one claim, confirm the column with --amount."
                )
            table.note(f"{problem}. Each row was taken as one claim.", doubt=True)


def check_signs(table: Table, column: Column, amounts: np.ndarray) -> None:
    """Stop if no amount is above zero, and warn if most are negative."""
    positive, negative = np.sum(amounts > 0), np.sum(amounts < 0)
    cure = (
        f'If claims are booked as negative amounts, change their sign: --amount="-{column.title}".'
    )
    if not positive:
        cure = cure if negative else "Check the file, or choose another column with --amount."
        raise InputError(f"{table.name}: {column} has no amount above zero. {cure}")
    if negative > positive:
        table.note(
            f"Most amounts in {column} are negative and were set aside.",
            cure=cure,
            doubt=True,
        )


def check_whole_cost(table: Table, title: str, paid_only: bool, claims: pd.DataFrame) -> None:
    """Warn if claims are open and the amounts are only what has been paid on them."""
    if paid_only and "open" in claims and (still_open := int(claims["open"].sum())):
        table.note(
            f"{still_open:,} of the {len(claims):,} claims are open, but {quoted(title)} is only "
            "what has been paid, so they will cost more.",
            cure='Add what is outstanding, as in --amount "Paid + Outstanding", or name a column '
            "of incurred amounts.",
            doubt=True,
        )
