"""Check that a reference identifies a claim, and does not start again in each policy or year."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.claim_rows.same_claim import Reference, by_loss, combined, count
from crmlib.reading.claim_rows.work import Work


def _are_borne_out(work: Work, references: np.ndarray, loss: np.ndarray | None) -> bool:
    """Whether each reference has one row at each of a few valuations, or one date of loss."""
    if work.timing and work.dated_as == "valuation":
        days = work.timing.days[work.rows]
        if 5 * count(days) <= len(days) == count(references, days):
            return True
    if loss is None or count(loss) < 2:
        return False
    slack = 1.1 if count(loss) > 30 else 1.01  # years agree by chance more often than days do
    return by_loss(references, loss).max() < slack * count(references)


def _restart(numbers: np.ndarray, groups: np.ndarray, is_likely: bool = False) -> bool:
    """Whether the numbers, from 0, run in each group from the first with few gaps.

    Groups that all hold every number may be types of payment, so count only if it `is_likely`.
    """
    found = count(groups, numbers)
    absent = count(groups) * count(numbers) - found
    gaps = (pd.Series(numbers).groupby(groups).max() + 1).sum() - found
    return found > 1.1 * count(numbers) and 5 * gaps <= absent and (is_likely or absent > found / 9)


def _groupings(work: Work) -> Iterator[tuple[str, bool, np.ndarray]]:
    """Each way to group the rows: its name, whether a claim belongs to one group, and its codes."""
    timed_by = work.timing.profile if work.timing else None
    for profile in work.columns.free():
        is_label = profile.role not in ("amount", "date") and profile.whole == profile.numeric
        is_full = len(profile.cells) > 0.9 * len(profile.column.sample)
        if is_label and is_full and profile not in (work.transactions, timed_by):
            yield str(profile), words.OWNER(profile.column.name), profile.column.hashes()[work.rows]


def told_apart(
    work: Work, reference: Reference, claims: np.ndarray
) -> tuple[np.ndarray, str | None]:
    """The rows' claims, parted by a policy or branch in which the references start again.

    The reference's codes are parted too. The text is any reason to think a claim is still several.
    """
    assert reference.codes is not None
    references = reference.codes[work.rows]
    loss = None if work.known_loss is None else work.known_loss[work.rows]
    if _are_borne_out(work, references, loss):
        return claims, None
    codes, cells = reference.column.factorise()
    order = sorted(np.unique(codes[work.rows]), key=lambda code: (len(cells[code]), cells[code]))
    numbers = pd.Index(order).get_indexer(codes[work.rows])
    from_one = len(numbers) >= 12 and bool(re.search(r"(^|\D|0)[01]$", cells[order[0]]))
    reason = None
    if from_one and _restart(numbers, np.arange(len(numbers))):
        reason = f"{np.sum(numbers == 0):,} rows have its lowest value, and few its highest"
    elif loss is not None and count(claims) > max(1.3 * count(references), 10):
        if count(loss) <= 30 and not _restart(numbers, loss.astype("M8[Y]"), is_likely=True):
            reason = "it also recurs under other periods of loss"
    elif from_one and work.timing and work.dated_as != "valuation":
        if _restart(numbers, work.timing.days[work.rows].astype("M8[Y]"), not work.dated_as):
            reason = f"it seems to start again in each year of {work.timing.profile}"
    elif from_one and not (work.timing or work.given) and len(claims) > 2 * count(claims):
        reason = "it counts from 1, and no date shows that rows which share it are one claim"
    for name, is_owner, groups in _groupings(work):
        if (more := count(claims, groups) / count(claims)) == 1:
            continue
        if is_owner and _restart(numbers, groups, is_likely=True):
            work.table.note(
                f"{reference.column} starts again for each {name}, so the two together identify "
                "a claim.",
                cure=f"To add up the claims that share it, give --event {reference.column}.",
                doubt=count(groups) < 20 and not work.given,  # so few may be parts of a claim
            )
            references = reference.codes[work.rows] = len(work.rows) + combined(references, groups)
            claims, from_one, reason = combined(claims, groups), False, None
        elif more > 1.02 and (is_owner or (from_one and _restart(numbers, groups))):
            reason = reason or f"rows that share it differ in their {name}"
    return claims, reason


def doubt_merger(work: Work, reference: Reference, claims: np.ndarray, reason: str) -> None:
    """Stop if a doubtful reference would leave very few claims, one of them huge. Or else warn."""
    told, most = [work.told_to_merge, "reference" in work.columns.given], np.bincount(claims).max()
    finding = (
        f"{reference.column} makes {count(claims):,} claims of {len(claims):,} rows, but {reason}, "
        "as when claims are numbered within a policy, a branch or a year."
    )
    cure = (
        "If each row is a claim, give --row-is claim; otherwise name a column that is unique to "
        f"each claim with --reference. If {reference.column} is one, give both --reference "
        f"{reference.column} and --row-is {work.result.row_is}."
    )
    if not any(told) and len(claims) > 10 * count(claims) and 3 * most > len(claims):
        raise InputError(f"{work.table.name}: {finding} {cure}")
    if not all(told):
        work.table.note(finding, cure=cure, doubt=True)
