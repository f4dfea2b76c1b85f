"""Which rows belong to one claim: those that share a reference and a date of loss."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from crmlib.reading import vocabulary
from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.claim_rows.row_options import Columns
from crmlib.reading.columns import Profile
from crmlib.reading.table import Column

# How surely a header is that of a claim's reference: "Zeichen", "File No" and "Claim No".
UNNAMED, GENERAL, NAMED = 1, 2, 3


@dataclass
class Reference:
    """The column of references."""

    column: Column
    rank: int
    codes: np.ndarray | None  # equal on rows with the same reference; None if none repeats


def _rank(profile: Profile) -> int:
    name, cells = profile.column.name, profile.cells
    names_another_thing = words.NOT_A_CLAIM(name) or words.TRANSACTION(name)
    if names_another_thing or profile.role not in ("", "id", "claim"):
        return NAMED if _is_claim_number(name) and profile.role == "amount" else 0
    if 2 * sum(any(map(str.isdigit, cell)) for cell in cells) < len(cells):
        return NAMED if _is_claim_number(name) else 0
    if (profile.numeric and not profile.whole) or (profile.role != "id" and profile.dates):
        return 0
    if words.CLAIM(name) and (words.NUMBER(name) or not words.CLAIM.removed_from(name)):
        return NAMED
    is_number = words.NUMBER(name) and "code" not in name.lower()
    return GENERAL if words.FILE(name) or is_number else UNNAMED


def _is_claim_number(name: str) -> bool:
    rest = words.NUMBER.removed_from(words.CLAIM.removed_from(name))
    return words.CLAIM(name) and words.NUMBER(name) and not rest and "code" not in name.lower()


def shared_codes(column: Column, rows: np.ndarray) -> np.ndarray | None:
    """A code for each row's cell, if any is repeated. Empty cells are like no other."""
    hashes = column.hashes()
    if not (np.diff(np.sort(hashes[rows])) == 0).any():
        return None
    blanks = {"", "0", "?", "-", "n/a", "N/A", *filter(vocabulary.is_missing, column.sample)}
    if not column.sample or sum(map(str.isdecimal, column.sample)) > len(column.sample) / 2:
        blanks.remove("0")
    known = rows & ~np.isin(hashes, [hash(cell) for cell in blanks])
    codes = np.arange(len(rows))
    found, distinct = pd.factorize(hashes[known])
    codes[known] = len(rows) + found
    return codes if len(distinct) < len(found) else None


def _codes(
    columns: Columns, column: Column, loss: np.ndarray | None, rows: np.ndarray, carry: bool
) -> np.ndarray | None:
    """Shared codes. With `carry`, a reference and date given once cover the rows under them."""
    codes = shared_codes(column, rows)
    if not carry or loss is None or 10 * np.sum(rows & np.isnat(loss)) < rows.sum():
        return codes
    follows = rows & np.isnat(loss) & ~column.filled()
    if 10 * follows.sum() < rows.sum() or follows[np.argmax(rows)]:
        return codes
    columns.table.note(f"With no {column} or date, so read as part of the claim above", follows)
    positions = np.arange(len(rows))
    above = np.maximum.accumulate(np.where(column.filled() | (rows & ~follows), positions, 0))
    return (positions if codes is None else codes)[above]


def find_reference(
    columns: Columns, loss: np.ndarray | None, rows: np.ndarray, expected: bool
) -> Reference | None:
    """The column of claim references. An unnamed one is sought only if repeats are `expected`."""
    if "reference" in columns.given:
        given = columns.given["reference"]
        if given is None:
            return None
        return Reference(given.column, NAMED, _codes(columns, given.column, loss, rows, expected))
    event = columns.given.get("event")
    ranks = {p: _rank(p) for p in columns.profiles if p in (*columns.free(), event) and p.cells}
    unique = None
    for rank in (NAMED, GENERAL, UNNAMED)[: 3 if expected else 2]:
        found = []
        for profile in (p for p in ranks if ranks[p] == rank):
            codes = _codes(columns, profile.column, loss, rows, expected and rank == NAMED)
            # A header such as "Claims" or "No claims" may stand over counts.
            counts = profile.codes and not _is_claim_number(profile.column.name)
            if codes is None:
                unique = unique or Reference(profile.column, rank, None)
            elif rank == NAMED and not counts or _could_be(codes, loss, rows, rank):
                found.append(Reference(profile.column, rank, codes))
        if found:
            return max(found, key=lambda each: len(set(each.column.sample)))
        if unique and (rank == NAMED or words.FILE(unique.column.name) or not expected):
            break
    return unique


def _could_be(codes: np.ndarray, loss: np.ndarray | None, rows: np.ndarray, rank: int) -> bool:
    """Whether a column under a vague header repeats as references do, and not as classes do."""
    distinct = count(codes[rows])
    if loss is None:
        return rank == GENERAL and 30 * distinct > rows.sum()
    losses = by_loss(codes[rows], loss[rows]).max() + 1
    return 200 * distinct > rows.sum() and losses <= (1.5 if rank == GENERAL else 1.1) * distinct


def has_transactions(columns: Columns) -> Profile | None:
    """A column that gives each row the number of a transaction."""
    for profile in columns.free():
        name = profile.column.name
        is_numbered = words.NUMBER(name) and profile.role in ("id", "")
        is_alone = not words.TRANSACTION.removed_from(name) and not profile.role
        is_code = is_alone and (profile.reference or not (profile.numeric or profile.dates))
        is_unique = is_code and len(set(profile.cells)) == len(profile.cells)
        if words.TRANSACTION(name) and (is_numbered or is_unique):
            return profile
    return None


def combined(*keys: np.ndarray) -> np.ndarray:
    """A code from 0 for each distinct combination of the keys."""
    codes = np.zeros(len(keys[0]), int)
    for key in keys:
        more, distinct = pd.factorize(key.view(np.int64) if key.dtype.kind == "M" else key)
        codes = pd.factorize(codes * len(distinct) + more)[0]
    return codes


def count(*keys: np.ndarray) -> int:
    """How many distinct combinations of the keys there are."""
    return int(combined(*keys).max(initial=-1)) + 1


def by_loss(references: np.ndarray, loss: np.ndarray | None) -> np.ndarray:
    """A code for each reference and date of loss. A row without the date takes its neighbour's."""
    if loss is None:
        return combined(references)
    if np.isnat(loss).any():
        filled = pd.Series(loss).groupby(references).ffill()
        loss = filled.groupby(references).bfill().to_numpy()
    return combined(references, loss)


def join_redated(
    claims: np.ndarray, references: np.ndarray, loss: np.ndarray, valued: np.ndarray
) -> tuple[np.ndarray, int]:
    """Join the valuations of a claim whose date of loss was corrected, and count such claims.

    They stop under one date and go on under another, which had passed by the time they stopped.
    """
    rows = pd.DataFrame({"reference": references, "loss": loss, "valued": valued})
    spans = rows.groupby(claims).agg(
        reference=("reference", "first"),
        loss=("loss", "first"),
        start=("valued", "min"),
        end=("valued", "max"),
    )
    spans = spans[spans["reference"].duplicated(keep=False)].rename_axis("claim").reset_index()
    pairs = pd.merge_asof(
        spans[["claim", "reference", "end"]].sort_values("end"),
        spans[["claim", "reference", "start", "loss"]].sort_values(["start", "loss"]),
        left_on="end",
        right_on="start",
        by="reference",
        direction="forward",
        allow_exact_matches=False,
    )
    pairs = pairs[pairs["loss"] <= pairs["end"]].drop_duplicates("claim_y", keep="last")
    successor = np.arange(claims.max() + 1)
    successor[pairs["claim_x"].to_numpy(int)] = pairs["claim_y"].to_numpy(int)
    while (successor[successor] != successor).any():
        successor = successor[successor]
    return successor[claims], len(pairs)
