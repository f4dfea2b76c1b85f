"""Detect the columns of dates and of amounts where the user has not named them."""

import re
from collections.abc import Sequence

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.columns import Profile, only, required
from crmlib.reading.policy_files import refuse_policy_file
from crmlib.reading.table import UNCALCULATED, Column, Table
from crmlib.wording import listed

_LABEL = re.compile(r"\d{4}|\D{,4}[\d ,.]+(-|–|to)\D{,4}[\d ,.]+")  # a year or a band
_ONE_OR_A_SUM = '--amount, which also takes a sum such as "Paid + Outstanding"'

# How well a header suits the date of occurrence: "Report date", "Date" and "Loss date".
_LATER, _UNSPECIFIC, _OCCURRENCE = -1, 0, 1


def _date_rank(profile: Profile) -> int:
    if profile.says(vocabulary.LATER_DATE):
        return _LATER
    return _OCCURRENCE if profile.says(vocabulary.OCCURRENCE) else _UNSPECIFIC


def _holds_dates(profile: Profile) -> bool:
    if profile.role in ("date", "year") and profile.has_figures:
        return True
    return profile.dates and profile.role != "id"


def _date_candidates(profiles: list[Profile]) -> list[Profile]:
    """Columns named or written as dates. Failing those, plain numbers that could be dates."""
    possible = [p for p in profiles if p.cells and not p.says(vocabulary.UNRELATED_DATE)]
    found = list(filter(_holds_dates, possible))
    if found or sum(p.numeric for p in profiles) <= 1:  # a lone column of numbers is the amount
        return found
    return [p for p in possible if p.role in ("", "measure") and (p.years or p.date_numbers)]


def _best_dates(found: list[Profile]) -> list[Profile]:
    """Prefer a date of occurrence to other dates, and then a day to a year.

    "Date" beside "Report date" may be anything, so only a clear name settles it.
    """
    best = [p for p in found if _date_rank(p) == _OCCURRENCE] or found
    days = [p for p in best if p.role != "year" and not p.years]
    if len(days) == 1 and _date_rank(days[0]) == max(map(_date_rank, best)):
        return days
    return best


def find_date(
    table: Table, profiles: list[Profile], option: str, last_resort: Sequence[Profile] = ()
) -> Profile | None:
    """The column that says when each claim happened: a date if there is one, or else a year.

    Those of `last_resort`, such as dates of payment, give way to any but a year of underwriting.
    """
    found = _date_candidates(profiles)
    rest = [p for p in found if p not in last_resort or _date_rank(p) == _OCCURRENCE]
    if any(_date_rank(p) != _LATER or not p.years for p in rest):
        found = rest
    chosen = only(table, _best_dates(found), "the date of occurrence", option)
    if chosen and _date_rank(chosen) == _LATER:
        table.note(
            f"Claims are dated by {chosen}, which may not be when they happened.", doubt=True
        )
    elif chosen and len(found) > 1:
        others = listed([p for p in found if p is not chosen])
        table.note(f"Dates come from {chosen}, not {others}; {option} chooses another.")
    return chosen


def _could_rival(profile: Profile, best: Profile) -> bool:
    """Whether a column under an unknown header could be meant, rather than the one named best."""
    alike = 0.02 < np.abs(profile.values).mean() / (np.abs(best.values).mean() or 1) < 50
    if profile.signed or (alike and not profile.whole):
        return 2 * len(profile.values) >= len(best.values)
    return alike and best.says(vocabulary.PART)


def _holds_row_names(table: Table, column: Column) -> bool:
    """R and pandas write row names first, under an empty header or one that stands in for it."""
    is_first_and_unnamed = column.number == 1 and not column.name
    return table.has_header and (is_first_and_unnamed or column.name == "column 1")


def _leads_like_a_reference(table: Table, profile: Profile, money: int) -> bool:
    """Whether whole numbers, all different, stand to the left of the money as references do."""
    if not profile.whole or len(set(profile.cells)) < len(profile.cells):
        return False
    long = bool(np.median(profile.values) > 1e5)
    if profile.column.number >= money:
        return long and profile.column is table.columns[0] and profile.role == "claim"
    rising = len(profile.values) > 4 and bool(np.all(np.diff(profile.values) > 0))
    return long or rising or _holds_row_names(table, profile.column) or profile.even_length


def _could_be_amounts_alone(profile: Profile) -> bool:
    """The header of a file's only column may be a title, which can mention anything."""
    if not profile.numeric:
        return False
    if profile.role in ("date", "year", "id", "measure"):
        return not profile.whole
    return profile.role in ("", "claim")


def _is_quantity(profile: Profile) -> bool:
    """Whether a column's numbers measure something, rather than identify or classify."""
    return not profile.reference and not profile.codes


def _looks_like_money(profile: Profile) -> bool:
    return profile.signed or (not profile.whole and profile.values.max() > 100)


def _unnamed_amounts(table: Table, profiles: list[Profile], named: list[Profile]) -> list[Profile]:
    """The columns that could be amounts, though their headers do not say so as `named` do."""
    found = [p for p in profiles if p.role in ("", "claim") and p.numeric]
    found = list(filter(_is_quantity, found))
    found = [p for p in found if not p.even_length] or found
    money = [*filter(_looks_like_money, found), *(p for p in named if p.numeric)]
    if not money and len(found) != 1:
        return found
    first_money = min((p.column.number for p in money), default=0)
    return [p for p in found if not _leads_like_a_reference(table, p, first_money)]


def _is_sound_amount(profile: Profile) -> bool:
    """Whether a column that is named as an amount holds quantities, or formulas for them."""
    return (profile.numeric or UNCALCULATED in profile.cells) and _is_quantity(profile)


def _is_odd_amount(profile: Profile) -> bool:
    """Whether a column named as an amount stays a candidate, though odd, unreadable or empty.

    It must not give way to another in silence, unless it plainly counts the rows.
    """
    counts_rows = profile.serial and len(profile.cells) > 7
    return (profile.has_figures or not profile.cells) and not counts_rows


def _amount_candidates(table: Table, profiles: list[Profile]) -> list[Profile]:
    """The columns named as amounts, and any others that could be meant instead."""
    named = [p for p in profiles if p.role == "amount" and not p.dates]
    if len(table.columns) == 1:
        return named or list(filter(_could_be_amounts_alone, profiles))
    unnamed = _unnamed_amounts(table, profiles, named)
    if sound := list(filter(_is_sound_amount, named)):
        return sound + [p for p in unnamed if sound[0].numeric and _could_rival(p, sound[0])]
    return list(filter(_is_odd_amount, named)) + unnamed


def rival_amounts(table: Table, profiles: list[Profile], best: Profile) -> list[Profile]:
    """The columns that could be meant as the amounts, rather than the one that seems best."""
    named = [p for p in profiles if p.role == "amount" and not p.dates and _is_sound_amount(p)]
    unnamed = _unnamed_amounts(table, profiles, [best])
    return named + [p for p in unnamed if _could_rival(p, best)]


def _counts_claims(table: Table, profile: Profile, has_candidate: bool) -> bool:
    """Whether a column belongs in a file of claim counts, by its header or its small numbers."""
    if profile.role in ("count", "exposure", "policies"):
        return True
    if profile.whole and profile.says(vocabulary.CLAIMS):
        # "claims" beside years or bands that never repeat is a table of counts.
        labels = [c.sample for c in table.columns if c is not profile.column]
        if any(len(set(c)) == len(c) > 2 and all(map(_LABEL.fullmatch, c[1:-1])) for c in labels):
            return True
    return (
        profile.role in ("", "claim")
        and profile.codes
        and 0 in profile.values
        and not has_candidate
    )


def _refuse_claim_counts(table: Table, profiles: list[Profile], has_candidate: bool) -> None:
    """Stop at a file of policies or counts, whose whole numbers could pass for amounts."""
    if counts := [p for p in profiles if p.numeric and _counts_claims(table, p, has_candidate)]:
        raise InputError(
            f"{table.name} looks like a file of policies or claim counts ({listed(counts)}), "
            "not of claim amounts. Give it to --policies, or name a column of amounts with "
            "--amount."
        )


def _may_be_money(profile: Profile) -> bool:
    """Whether the user should be told that a column was passed over."""
    if not profile.numeric:
        return False
    if not profile.role:
        return _is_quantity(profile)
    return profile.role in ("amount", "expense", "limit", "other money")


def find_amount(table: Table, profiles: list[Profile]) -> Profile:
    """The column of claim amounts, among those that have no other use."""
    found = _amount_candidates(table, profiles)
    if all(p.whole and p.role != "amount" for p in found):
        _refuse_claim_counts(table, profiles, has_candidate=bool(found))
    what = "the claim amounts"
    chosen = required(table, only(table, found, what, _ONE_OR_A_SUM), what, "--amount")
    refuse_policy_file(table, profiles, chosen)
    if passed := [p for p in profiles if p is not chosen and _may_be_money(p)]:
        table.note(
            f"Claim amounts come from {chosen}, not {listed(passed)}; --amount chooses another."
        )
    elif chosen.role != "amount" and chosen.whole and len(table.columns) > 1:
        table.note(
            f"Claim amounts come from {chosen}, as no other column could hold them.", doubt=True
        )
    return chosen
