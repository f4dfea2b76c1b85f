"""Make one claim, and its history, of each claim's payments or valuations."""

import numpy as np
import pandas as pd

from crmlib.reading import doubts
from crmlib.reading.claim_rows import timing
from crmlib.reading.claim_rows.entries import Entries
from crmlib.reading.claim_rows.work import Work


def _as_at_day(work: Work, entries: Entries) -> Entries:
    """The entries made by the valuation date. Rows that have none left are too late."""
    result = work.result
    if work.day is None:
        return entries
    late = result.too_late[entries.position] | (entries.day > work.day)
    result.too_late[entries.position[late]] = True
    result.too_late[entries.position[~late]] = False
    has_own_status = result.row_is == "valuation" and not work.amount.across
    if late.any() and result.open is not None and not has_own_status:
        result.open = None
        work.table.note(f"The file's statuses are later than {work.day}, and were not used.")
    return entries[~late]


def _stated(work: Work, entries: Entries) -> Entries:
    """Each claim's cost at each of its dates."""
    if work.result.row_is == "valuation":
        return entries.by_day() if work.types else entries[entries.ends_day()]
    stand = not work.types and entries.reserve.any() and (entries.reserve >= 0).all()
    if stand and work.timing:
        work.table.note(
            "What is outstanding is never negative, so only each claim's latest figure was added "
            "to its payments.",
            cure="To add them all, give --row-is claim, and the claims' column to --event.",
            doubt=True,
        )
    elif work.types and (reserves := entries.reserve[entries.reserve != 0]).size:
        several = np.bincount(entries.claim, entries.reserve != 0).max() > 1
        if several and work.timing and (reserves > 0).all():
            work.table.note(
                f"The reserves in {work.types.column} were added up as movements, but none is "
                "negative.",
                cure="If each replaces the last, leave them out with --where.",
                doubt=True,
            )
    return entries.accumulated(bool(stand and (work.timing or work.amount.across)))


def merge(work: Work, entries: Entries) -> None:
    result = work.result
    entries = _as_at_day(work, entries)
    if not len(entries):
        return
    stated = _stated(work, entries)
    ends = stated.ends_claim()
    latest = stated[ends]
    result.amounts = work.values.copy()
    result.amounts[latest.position] = latest.amount
    result.merged = work.rows & ~result.too_late
    result.merged[latest.position] = False
    if work.amount.across:  # a row of nothing but padding is a nil claim
        result.merged &= np.bincount(entries.position, minlength=len(work.rows)) > 0
    if stated.reserve.any():
        result.outstanding = np.zeros(len(work.rows))
        result.outstanding[latest.position] = latest.reserve
    elif result.row_is == "payment" or work.types:  # a row is then only part of its claim
        result.outstanding = None
    owner = latest.position[np.cumsum(ends) - ends]
    is_open = _open_entries(work, stated, latest)
    _date_claims(work, entries, latest)
    work.set_valuation_date(stated.day)
    dated = timing.is_real(stated.day)
    if dated.any() and (stated.day[dated] != stated.day[dated][0]).any():
        history = {"position": owner, "valued": stated.day, "amount": stated.amount}
        history |= {} if is_open is None else {"open": is_open}
        result.history = {key: values[dated] for key, values in history.items()}
    _say_what_was_done(work, entries, latest)


def _open_entries(work: Work, stated: Entries, latest: Entries) -> np.ndarray | None:
    """Whether each claim was open at each date, if the file says. Settles the claims' too."""
    result = work.result
    by_status = "status column" in work.table.choices and result.open is not None
    in_rows = result.row_is == "valuation" and not work.amount.across
    if not by_status and stated.reserve.any() and "status" not in work.columns.given:
        result.open = np.zeros(len(work.rows), bool)
        result.open[latest.position] = latest.reserve > 0
        return stated.reserve > 0
    return result.open[stated.position] if in_rows and result.open is not None else None


def _date_claims(work: Work, entries: Entries, latest: Entries) -> None:
    """Give each claim its earliest report and, unless it has one of its own, earliest date."""
    starts = np.flatnonzero(np.append(True, entries.ends_claim()[:-1]))
    if (reported := work.result.reported) is not None:
        reported[latest.position] = np.fmin.reduceat(reported[entries.position], starts)
    if work.dates is None or work.loss is None:
        return
    days = np.where(np.isnat(work.loss), np.datetime64("9999-01-01"), work.loss)
    earliest = pd.Series(days[entries.position]).groupby(entries.claim).idxmin().to_numpy()
    source = entries.position[earliest]
    is_timed_by_it = work.timing and work.timing.profile is work.dated_by
    if work.result.row_is == "valuation" and not is_timed_by_it:
        source = np.where(np.isnat(work.loss[latest.position]), source, latest.position)
    for values in (work.dates.days, work.dates.years, work.dates.months):
        values[latest.position] = values[source]


def _say_what_was_done(work: Work, entries: Entries, latest: Entries) -> None:
    table, result = work.table, work.result
    place = " across the top" if work.amount.across else ""
    figures = f"{len(entries):,} {'cells' if place else 'rows'}{place}"
    if result.row_is == "payment":
        credits = entries.amount[entries.amount < 0]
        net = f", net of {len(credits):,} credits of {-credits.sum():,.2f}" * bool(len(credits))
        verb = "added up into" if work.types is None else "combined into"
        table.note(f"{figures} were {verb} {len(latest):,} claims{net}; --row-is says otherwise.")
        return
    order = "latest" if work.timing or place else "last in the file"
    table.note(
        f"{figures} are valuations of {len(latest):,} claims, and each claim's {order} was "
        "taken; --row-is says otherwise."
    )
    real = timing.is_real(latest.day)
    if not real.any():
        return
    last = latest.day[real].max()
    gone = real & (latest.day < last) & (latest.amount > 0)
    unsettled = gone if result.open is None else gone & result.open[latest.position]
    for which, doubt in ((gone & ~unsettled, False), (unsettled, True)):
        state = "not known to be closed" if doubt else "closed"
        doubts.note_claims(
            table,
            np.isin(np.arange(len(work.rows)), latest.position[which]),
            f"no valuation at {last}, being {state} at an earlier one",
            f"They keep their last amounts, {latest.amount[which].sum():,.2f} in all."
            + " If they were withdrawn, keep the last valuation alone with --where." * doubt,
            doubt=doubt and 2 * gone.sum() < real.sum(),
        )
