"""Point out columns of cost that the amount leaves out, without ever counting money twice."""

import re

from crmlib.reading import Listing
from crmlib.reading.claim_rows.claim_words import EARLIER, TOTAL, money_kind
from crmlib.reading.vocabulary import fold
from crmlib.review.cautions import Caution, Remarked, short_list

_EXPENSES = re.compile(r"alae|\blae\b|expense")
# As in "Loss and ALAE" or "Incurred excl. expenses": the column holds the loss itself.
_WITH_THE_LOSS = re.compile(r"\b(incl\w*|excl\w*|and|plus|with|without|net|gross|before|after)\b")


def _names_expenses(header: str) -> bool:
    return bool(_EXPENSES.search(fold(header)))


def _holds_the_loss(header: str) -> bool:
    if _names_expenses(header):
        return bool(_WITH_THE_LOSS.search(fold(header)) or re.search("[+&]", header))
    return money_kind(header) == "incurred"


def _can_be_added(header: str, listing: Listing) -> bool:
    """Whether a column is known to share no money with the amount."""
    if _holds_the_loss(header):
        return False
    if not _names_expenses(header):  # a reserve may include what is paid, or be a first estimate
        return header == listing.choices.get("outstanding column")
    amount = listing.choices["amount column"]
    has_expenses = any(map(_names_expenses, [amount, *listing.parts_included]))
    return not (has_expenses or TOTAL(amount))


def check_unused_costs(listing: Listing) -> Remarked:
    amount = listing.choices["amount column"]
    is_paid = listing.paid_only or ("paid" in amount.lower() and not listing.parts_included)
    unpaid = ("incurred", "outstanding") if is_paid else ()
    costs = [
        name
        for name in listing.other_columns
        if (_names_expenses(name) or money_kind(name) in unpaid) and not EARLIER(name)
    ]
    if not costs:
        return
    wholes = list(filter(_holds_the_loss, costs))
    addable = [name for name in costs if _can_be_added(name, listing)]
    advice = (
        "If the cost of a claim includes that, give --amount the one column that holds the whole "
        "cost, or a sum of columns that do not overlap."
    )
    if wholes or addable:
        better = wholes[0] if wholes else f"{amount} + {addable[0]}"
        advice = f'If the cost of a claim includes that, give --amount "{better}".'
    yield Caution(
        f"The amounts come from {amount} alone, without {short_list(costs)}.", advice, grave=True
    )
