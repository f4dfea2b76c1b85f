"""Rows that stay claims, and the signs that they may be something else."""

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import doubts
from crmlib.reading.claim_rows import entry_types, same_claim, timing
from crmlib.reading.claim_rows.work import Work


def check_single_rows(work: Work, reference: same_claim.Reference | None) -> None:
    table = work.table
    if reference is None and work.told_to_merge:
        raise InputError(
            f"{table.name}: no column looks like a claim reference, so the {work.given}s of a "
            "claim cannot be brought together. Name it with --reference."
        )
    _read_valuation_date(work)
    unsaid = reference is None and work.given is None and "reference" not in work.columns.given
    if (work.columns.options.where or unsaid) and (reference is None or reference.codes is None):
        types = entry_types.find_types(work.columns)
        if types and unsaid and types.are("incurred")[work.rows].any():
            cure = "If they repeat the other rows, name the claims' column with --reference."
            rest = work.rows & ~types.are("incurred")
            table.note(f"Not incurred amounts, by {types.column}", rest, cure, doubt=True)
        elif work.columns.options.where:
            work.take_money_from(types)
    days = work.timing.days[work.rows] if work.timing else None
    if unsaid and days is not None and same_claim.count(days[~np.isnat(days)]) > 1:
        table.note(
            "The rows have several valuation dates but no claim reference, so a claim may be "
            "counted at each.",
            cure="Name the references with --reference, or keep one valuation with --where; "
            "--row-is claim confirms that each row is a claim.",
            doubt=True,
        )
    elif unsaid and work.transactions:
        table.note(
            f"{work.transactions} suggests payments, but each row counts as a claim.",
            cure="Name the claims' column with --reference, or confirm with --row-is claim.",
            doubt=True,
        )


def _read_valuation_date(work: Work) -> None:
    """Read the valuation date of rows that are claims."""
    given, timings = "valued" in work.columns.given, work.timings
    dated = [p for p in timings if timing.dates_what(p) == "valuation" and not timing.holds_ages(p)]
    named = timings if given else dated
    work.timing = None
    if named:
        work.timing = timing.read_timing(work.columns, named[0], work.dates, work.rows, given)
    if work.timing:
        work.columns.use(work.timing.profile.column, "valuation date")


def doubt_repeats(work: Work, reference: same_claim.Reference, codes: np.ndarray) -> None:
    event = work.columns.given.get("event")
    if event and event.column is reference.column:
        return
    if reference.rank == same_claim.UNNAMED:
        if not work.given:
            work.table.note(
                f"Rows that share their {reference.column} also share a date of loss, but each "
                "counts as a claim.",
                cure="If it is the claim reference, give it to --reference; if not, give "
                "--row-is claim.",
                doubt=True,
            )
        return
    repeats = doubts.repeated(codes, work.rows & ~work.result.too_late & (work.values > 0))
    cure = "Each row counts as a claim."
    if work.amount.across:
        cure += f" To add them up, give --event {reference.column}."
    elif not work.given:
        cure += (
            " If they are payments or parts to add up, give --row-is payment; if valuations, "
            "--row-is valuation; if separate claims, --row-is claim. To keep one kind of "
            "row, use --where."
        )
    what = f"the same {reference.column} as an earlier one"
    doubts.note_claims(work.table, repeats, what, cure, doubt=work.given != "claim")


def leave_as_claims(work: Work, reference: same_claim.Reference | None) -> None:
    result = work.result
    if work.timing and work.day is not None:
        result.too_late |= work.records & (work.timing.days > work.day)
    if work.timing:
        work.set_valuation_date(work.timing.days[work.rows & ~result.too_late])
    if reference and reference.codes is not None:
        doubt_repeats(work, reference, reference.codes)
    if result.too_late.any() and not work.timing:
        work.table.note(
            f"The file has no earlier valuations, so the claims that were known by {work.day} "
            "keep their amounts as listed.",
            cure="Check --valuation-date.",
            doubt=True,
        )
