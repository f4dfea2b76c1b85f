"""Tell a file of policies, with each one's number of claims, from a listing of claims."""

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.columns import Profile
from crmlib.reading.numbers import read_numbers
from crmlib.reading.table import Table


def _counts_claims(profile: Profile) -> bool:
    """Whether a column is named for claims and holds small counts, 0 among them."""
    if profile.role not in ("count", "claim", "id") or not profile.whole:
        return False
    header = profile.column.name
    named = vocabulary.mentions(header, "claim") or vocabulary.CLAIM_COUNT.search(header)
    return bool(named) and profile.values.min() == 0 and np.median(profile.values) <= 1


def _are_not_single_claims(table: Table, count: Profile, amount: Profile) -> bool:
    """Whether any row has several claims, or most of those with none have an amount."""
    counts = read_numbers(table, count.column, None, hint="whole").values
    has_amount = read_numbers(table, amount.column, None, hint=".").values > 0
    return bool((counts > 1).any() or has_amount[counts == 0].mean() > 0.5)


def refuse_policy_file(table: Table, profiles: list[Profile], amount: Profile) -> None:
    """Stop if the rows are policies, and `amount` would be read as claims for want of better."""
    has_exposure = any(p.role == "exposure" and p.numeric for p in profiles)
    if amount.role == "amount" and not has_exposure:
        return
    for count in filter(_counts_claims, profiles):
        if count is amount or _are_not_single_claims(table, count, amount):
            raise InputError(
                f"{table.name} looks like a file of policies: {count} counts claims, and some "
                "rows have none. Give it to --policies, or name a column of single claims with "
                "--amount."
            )
