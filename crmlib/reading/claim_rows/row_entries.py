"""Turn rows, or the cells across them, into the payments or valuations of claims."""

import numpy as np
import pandas as pd

from crmlib.reading.claim_rows import entry_types, numbering, same_claim, timing
from crmlib.reading.claim_rows.entries import Entries
from crmlib.reading.claim_rows.row_meaning import decide
from crmlib.reading.claim_rows.same_claim import Reference, count
from crmlib.reading.claim_rows.single_rows import doubt_repeats
from crmlib.reading.claim_rows.work import Work
from crmlib.reading.table import Column


def _reserves(work: Work, columns: list[Column]) -> np.ndarray:
    inside = dict.fromkeys(columns, 1)
    return np.nan_to_num(work.read.sum_of(inside)) if inside else np.zeros(len(work.rows))


def entries_from_columns(work: Work, reference: Reference | None) -> Entries:
    """An entry for each filled cell under the valuations across the top."""
    across = work.amount.across
    assert across is not None
    cells = np.stack([work.read.sum_of(dict.fromkeys(g, 1)) for g in across.groups], axis=1)
    position, index = np.nonzero(~np.isnan(cells) & work.rows[:, None])
    if across.days is not None:
        days = across.days[index]
    else:
        days = timing.after_months(work.dates, position, np.asarray(across.months)[index])
    reserve = np.stack([_reserves(work, group[1:]) for group in across.groups])[index, position]
    entries = Entries(position, position, days, cells[position, index], reserve)
    if reference and reference.codes is not None and _holds_types(work, reference.codes):
        numbering.told_apart(work, reference, reference.codes[work.rows])
        entries = _typed(work, entries, reference.codes[position], by_day=True).in_order()
        work.take_money_from(work.types)
    elif reference and reference.codes is not None:
        doubt_repeats(work, reference, reference.codes)
    entries = _without_padding(work, entries)
    kind = work.given if work.told_to_merge else across.row_is
    work.result.row_is = kind or decide(work, entries, reference).replace("claim", "valuation")
    return entries


def entries_from_rows(work: Work, reference: Reference, codes: np.ndarray) -> Entries | None:
    """An entry for each row, unless the rows are to stay claims."""
    position, loss = np.flatnonzero(work.rows), work.known_loss
    claims = same_claim.by_loss(codes[position], None if loss is None else loss[position])
    if work.given == "claim" or (count(claims) == len(claims) and not work.told_to_merge):
        return None
    days = _read_days(work, position, claims)
    claims, suspicion = numbering.told_apart(work, reference, claims)
    reserve = _reserves(work, [c for c in work.amount.terms if c in work.amount.outstanding])
    entries = Entries(position, claims, days, work.values[position], reserve[position])
    is_vouched_for = work.given or work.is_ledger or work.dated_as == "valuation"
    if reference.rank == same_claim.UNNAMED and not is_vouched_for:
        return None  # the column may as well be of storms or of policies
    if _holds_types(work, codes):
        entries = _typed(work, entries, claims, by_day="valuation" in (work.dated_as, work.given))
    kind = work.result.row_is = work.given or decide(work, entries.in_order(), reference)
    if kind == "claim":
        work.money = work.amount.kind
        return None
    work.take_money_from(work.types)
    _say_what_was_used(work, reference)
    if kind == "valuation" and work.timing:
        entries.claim = _valued_claims(work, reference.column, entries, codes[position])
    if suspicion and count(entries.claim) < len(entries):
        numbering.doubt_merger(work, reference, entries.claim, suspicion)
    if shared := count(entries.claim) - count(codes[position]):
        work.table.note(
            f"{shared:,} of the claims share their {reference.column} with another, and were "
            "kept apart. To add them up, give that column to --event."
        )
    entries = entries.in_order()
    return _without_padding(work, entries) if kind == "valuation" and work.timing else entries


def _read_days(work: Work, position: np.ndarray, claims: np.ndarray) -> np.ndarray:
    """Each row's day, from the first column that differs among the rows of some claim."""
    timings = work.timings
    if work.dated_by and work.known_loss is None and "valued" not in work.columns.given:
        timings = timings or [work.dated_by]
    found = None
    for profile in timings:
        strict = "valued" in work.columns.given or bool(timing.dates_what(profile))
        read = timing.read_timing(work.columns, profile, work.dates, work.rows, strict)
        if read and count(claims, read.days[position]) > count(claims):
            found = read
            break
        found = found or (read if strict else None)
    work.timing = found
    if found is None:
        return np.full(len(position), timing.NO_DAY)
    days = found.days[position]
    undated = np.isnat(days)
    work.table.note(
        f"Taken as the latest, having no {found.profile}",
        position[undated & (np.bincount(claims)[claims] > 1)],
        f'If they do not count, give --where "{found.profile.column.title}!=".',
        doubt=True,
    )
    return np.where(undated, days[~undated].max(), days)


def _holds_types(work: Work, codes: np.ndarray) -> bool:
    """Whether a column marks a claim's rows as different kinds of money."""
    types = entry_types.find_types(work.columns)
    types = types or entry_types.find_initials(work.columns, work.values, work.rows, codes)
    if types is None:
        return False
    if count(codes[work.rows], types.codes[work.rows]) == count(codes[work.rows]):
        work.take_money_from(types)
        return False
    work.types = types
    return True


def _typed(work: Work, entries: Entries, claims: np.ndarray, by_day: bool) -> Entries:
    """The entries as they count towards their claims, given their types."""
    types, rows = work.types, entries.position
    assert types is not None
    work.columns.use(types.column, "type")
    values = entries.amount
    if not work.amount.across:
        values = entry_types.with_credits(work.table, types, work.values, work.rows)[rows]
    groups = same_claim.combined(claims, *([entries.day] if by_day else []))
    reserve = np.where(types.are("outstanding")[rows], values, 0.0)
    values = entry_types.counted(work.table, types, values, rows, groups)
    return Entries(rows, same_claim.combined(claims), entries.day, values, reserve)


def _valued_claims(work: Work, name: Column, entries: Entries, own: np.ndarray) -> np.ndarray:
    """Follow each claim through a change in its date of loss, and past others of its number."""
    claims, loss = entries.claim, work.known_loss
    if loss is not None and count(claims) > count(own):
        claims, redated = same_claim.join_redated(claims, own, loss[entries.position], entries.day)
        if redated:
            work.table.note(
                f"A date of loss changes between valuations {redated:,} times; the latest is used."
            )
    equals = same_claim.combined(claims, entries.day)
    if work.types or work.dated_as == "payment" or count(equals) == len(own):
        return claims
    sizes = pd.Series(entries.amount).groupby(equals)
    rank = sizes.rank(method="first", ascending=False).to_numpy(int) - 1
    work.table.note(
        f"Kept as separate claims, though another row has the same {name}, date of loss and "
        "valuation",
        entries.position[rank > 0],
        "They are matched between valuations by size. If they are parts of one claim, add "
        f"them up with --event {name}.",
        doubt=work.columns.given.get("event") is None,
    )
    return same_claim.combined(claims, rank)


def _without_padding(work: Work, entries: Entries) -> Entries:
    """Drop the noughts that fill a triangle beyond its last valuation or before a loss."""
    real = timing.is_real(entries.day)
    if not (known := real & (entries.amount != 0)).any():
        return entries
    last = entries.day[known].max()
    padding = late = real & (entries.day > last)
    if work.loss is not None:
        padding = late | real & (entries.amount == 0) & (entries.day < work.loss[entries.position])
    if not work.amount.across and padding.sum() < 5:  # a few may be claims closed at nil
        return entries
    if late.any():
        work.table.note(
            f"Valuations after {last} are all nil, and were read as not yet made "
            f"({late.sum():,} of them)."
        )
    return entries[~padding]


def _say_what_was_used(work: Work, reference: Reference) -> None:
    columns, kind = work.columns, work.result.row_is
    columns.use(reference.column, "reference")
    if work.timing:
        columns.use(work.timing.profile.column, f"{kind} date")
    if reference.rank == same_claim.UNNAMED:
        work.table.note(
            f"{reference.column} was read as the claim reference, as its rows share a date of "
            "loss.",
            cure="--reference names another column, or none.",
            doubt=True,
        )
    if kind == "payment":
        entry_types.doubt_void_rows(work.table, columns.profiles, work.rows)
        if work.transactions:
            columns.use(work.transactions.column)
        if work.dated_as == "payment" or work.is_ledger:
            work.money = work.money or "paid"
