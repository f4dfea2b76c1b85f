"""Decide whether rows that share a claim are its payments or its valuations.

Headers speak first, and the figures are checked against them. Where neither settles it, each row
stays a claim.
"""

import numpy as np

from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.claim_rows.entries import Entries
from crmlib.reading.claim_rows.same_claim import NAMED, Reference
from crmlib.reading.claim_rows.work import Work

_CURES = {
    "valuation": "If they are payments or movements to be added up, give --row-is payment.",
    "payment": "If each is the claim's total so far, give --row-is valuation.",
}

Verdict = tuple[str, str]  # what a row is, and any reason to doubt it


class _Shape:
    """How a claim's amounts move from one day to the next."""

    def __init__(self, days: Entries) -> None:
        moves = days.moves(days.amount - days.reserve)
        self.steps = len(moves)
        self.falls = np.sum(moves < -0.011) / max(self.steps, 1)  # shares of the steps
        self.stays = np.sum(abs(moves) <= 0.011) / max(self.steps, 1)
        self.like_payments = self.steps >= 8 and self.falls > 0.35 and self.stays < 0.15
        self.like_totals = self.steps >= 20 and self.falls < 0.02


def _are_snapshots(days: Entries) -> bool:
    """Whether nearly every claim is listed on each of a few days, from its first to the last."""
    dates, index = np.unique(days.day, return_inverse=True)
    if not 1 < len(dates) <= len(days) / 5:
        return False
    to_the_end = index[days.ends_claim()] == len(dates) - 1
    return bool(to_the_end.mean() > 0.9 and np.mean(days.moves(index) == 1) > 0.9)


def _dated_as_valuations(work: Work, days: Entries, shape: _Shape) -> Verdict:
    if words.MOVEMENT(work.header):
        return "payment", ""
    if words.CUMULATIVE(work.header):
        return "valuation", ""
    ends_nil = np.mean(days.amount[days.ends_claim()] == 0) > 0.5
    if work.money == "paid" and shape.steps >= 8 and shape.falls > 0.25:
        return "payment", (
            "What is paid on a claim often falls from one date to the next, so each amount was "
            "read as that period's payments."
        )
    wavers = shape.like_payments and work.money != "incurred"
    wavers |= work.money == "paid" and shape.falls > 0.1
    if wavers or ends_nil or np.mean(days.amount < 0) > 0.05:
        return "valuation", "The amounts were read as valuations, but often fall or end at nil."
    return "valuation", ""


def _dated_as_payments(work: Work, days: Entries, shape: _Shape) -> Verdict:
    if words.CUMULATIVE(work.header):
        return "valuation", ""
    if words.MOVEMENT(work.header) or work.types or (days.amount < 0).any():
        return "payment", ""
    if work.money == "incurred" and not days.reserve.any():
        if shape.like_payments:
            return "payment", "Incurred amounts were added up as movements."
        return "valuation", "Each incurred amount was read as a total so far."
    if shape.like_totals and not work.is_ledger:
        return "payment", "The amounts were added up as payments, but a claim's never fall."
    return "payment", ""


def _dated_without_a_name(work: Work, days: Entries, shape: _Shape) -> Verdict:
    """Go by the figures, if it is usual for a claim to have rows on several days."""
    if 3 * shape.steps < days.ends_claim().sum():
        return "claim", ""
    if shape.like_totals and shape.stays < 0.9:
        doubt = "A claim's amounts rise from date to date, so each was read as a total so far."
        return "valuation", doubt
    if shape.like_payments and work.money in ("", "paid"):
        doubt = "A claim's amounts fall about as often as they rise, so were added up as payments."
        return "payment", doubt
    return "claim", ""


def _has_reversals(entries: Entries) -> bool:
    """Whether most claims with several rows have a negative one, which no claim can be."""
    several = np.bincount(entries.claim) > 1
    negative = np.bincount(entries.claim, entries.amount < 0) > 0
    return bool(2 * np.sum(several & negative) >= several.sum() > 0)


def _is_one_loss(work: Work, reference: Reference | None) -> bool:
    """Whether rows that share a reference are of one loss. A bare "Ref" needs a day to show it."""
    if reference is None or reference.rank == NAMED or words.FILE(reference.column.name):
        return True
    losses = None if work.known_loss is None else work.dates
    return losses is not None and bool((~np.isnat(losses.days) & (losses.months == 0)).any())


def decide(work: Work, entries: Entries, reference: Reference | None) -> str:
    """What a row is, from entries that are in order and of which some share a claim."""
    kind, doubt = _verdict(work, entries, _is_one_loss(work, reference))
    if doubt:
        work.table.note(doubt, cure=_CURES[kind], doubt=True)
    moves = entries.moves(entries.amount)
    if kind == "payment" and not work.types and len(moves) > 4 and not moves.any():
        work.table.note(
            "A claim's rows all have the same amount, and were added up as equal payments.",
            cure="If they repeat the claim's total, give --row-is valuation.",
            doubt=True,
        )
    return kind


def _verdict(work: Work, entries: Entries, is_one_loss: bool) -> Verdict:
    days = entries.by_day()
    shape = _Shape(days)
    if (shape.steps or work.types) and work.dated_as == "valuation":
        return _dated_as_valuations(work, days, shape)
    if shape.steps and work.dated_as == "payment":
        if not (is_one_loss or work.is_ledger or work.types):
            return "claim", ""  # they may be a policy's claims, each with its day of payment
        return _dated_as_payments(work, days, shape)
    if shape.steps and not work.is_ledger and _are_snapshots(days):
        return _dated_as_valuations(work, days, shape)
    if words.CUMULATIVE(work.header) and not work.types:
        return "valuation" if shape.steps else "claim", ""
    named = words.ONE_PAYMENT(work.header) or words.MOVEMENT(work.header)
    if work.is_ledger or work.types or named or _has_reversals(entries):
        return _dated_as_payments(work, days, shape) if shape.steps else ("payment", "")
    return _dated_without_a_name(work, days, shape) if is_one_loss else ("claim", "")
