"""Gather a table's records into claims, each of which is left standing at one of its rows."""

import numpy as np

from crmlib.errors import InputError
from crmlib.reading.claim_names import ClaimNames
from crmlib.reading.claim_rows import entry_types, same_claim, timing
from crmlib.reading.claim_rows.merging import merge
from crmlib.reading.claim_rows.row_entries import entries_from_columns, entries_from_rows
from crmlib.reading.claim_rows.single_rows import check_single_rows, leave_as_claims
from crmlib.reading.claim_rows.statuses import doubt_unclosed, find_status, open_rows
from crmlib.reading.claim_rows.work import Gathered, Work


def _outstanding(work: Work) -> np.ndarray | None:
    """Each row's case reserve, if the file shows it."""
    if paid := work.amount.paid:
        return work.values - np.nan_to_num(work.read.cells[paid].values)
    if not work.amount.outstanding:
        return None
    return np.nan_to_num(work.read.sum_of(dict.fromkeys(work.amount.outstanding, 1)))


def _doubt_claims(work: Work) -> None:
    """Point out credits that are left over, void claims, and claims that may be unfinished."""
    result, columns = work.result, work.columns
    standing = work.rows & ~result.merged & ~result.too_late
    if work.read.has_credits or result.row_is == "payment":
        over = standing & (result.amounts < 0)
        work.table.note(
            f"Credits of {-result.amounts[over].sum():,.2f} match no claim, or exceed theirs, and "
            "were set aside",
            over,
            "If they belong to claims in the file, name the column that links them with "
            "--reference; if not, --where leaves them out.",
            doubt=True,
        )
    claims = standing & (result.amounts > 0)
    if result.row_is != "payment" and (status := find_status(columns)):
        entry_types.doubt_void_rows(work.table, [status], claims)
    if result.paid_only and result.open is None and "status" not in columns.given:
        doubt_unclosed(columns, claims)


def gather(work: Work) -> Gathered:
    """Find out what the records are, and make claims of them.

    `work.dates` is changed so that the row which stands for a claim has the claim's date.
    """
    result, columns = work.result, work.columns
    expected = bool(work.timings or work.transactions) or work.told_to_merge
    reference = same_claim.find_reference(columns, work.known_loss, work.rows, expected)
    result.unique = reference is not None and reference.codes is None
    if reference:
        result.names = ClaimNames(reference.column, work.table.rows, reference.codes)
    entries = None
    if work.amount.across:
        entries = entries_from_columns(work, reference)
    elif reference and reference.codes is not None:
        entries = entries_from_rows(work, reference, reference.codes)
    if entries is None:
        check_single_rows(work, reference)
    result.reported = timing.read_reported(columns, work.dates, work.records)
    owed = result.outstanding = _outstanding(work)
    least = 0.011 if work.amount.paid else 0  # a difference of two columns may be a cent out
    result.open = open_rows(columns, work.rows, None if owed is None else owed > least)
    for days in (work.loss, result.reported):
        if work.day is not None and days is not None:
            result.too_late |= work.records & (days > work.day)
    if entries is None:
        leave_as_claims(work, reference)
    else:
        merge(work, entries)
    if not (work.records & ~result.too_late).any():
        raise InputError(
            f"{work.table.name} has no claim as it stood on {work.day}: every loss, report or "
            "valuation is later. Check --valuation-date."
        )
    result.paid_only = work.money == "paid"
    _doubt_claims(work)
    return result
