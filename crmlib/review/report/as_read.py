"""What was read and assumed: the listing, the assumptions, and the rows set aside."""

import numpy as np
import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.listed_book import ListedBook
from crmlib.review.workbook import MOST_ROWS
from crmlib.wording import number

_MOST_RUNS = 60
_ALWAYS_ASSUMED = (
    "Claims are taken as independent, so no single event, such as a storm, causes many of them."
)


def show_what_was_read(review: Review) -> None:
    book = review.book
    listing = book.source.listing
    show.say(
        f"The listing is {show.literal(listing.name)}, with the SHA-256 checksum "
        f"`{listing.sha256}`."
    )
    facts = _listing_facts(book)
    show.table(pd.DataFrame(facts.items(), columns=["Item", "As read"]), "The listing.")
    assumed = [*review.assumptions, _ALWAYS_ASSUMED]
    show.say("\n".join(f"- {show.literal(sentence)}" for sentence in assumed))
    if len(book.set_aside):
        _show_set_aside(book.set_aside)


def _listing_facts(book: ListedBook) -> dict[str, str]:
    listing, amounts = book.source.listing, book.as_reported.claims["listed"]
    facts = {}
    if book.source.segment:
        facts["Segment"] = book.source.segment
    merged = f" + {listing.rows_merged:,} merged into claims" if listing.rows_merged else ""
    used = f"{len(amounts):,} used{merged}"
    facts["Rows"] = f"{listing.rows_read:,} read = {used} + {len(book.set_aside):,} set aside"
    facts["Total of the claims used"] = f"{amounts.sum():,.2f}, as listed"
    facts["Smallest, median, largest"] = "; ".join(map(number, amounts.quantile([0, 0.5, 1])))
    facts |= {name.capitalize(): choice for name, choice in listing.choices.items()}
    if listing.other_columns:
        facts["Columns not used"] = ", ".join(listing.other_columns[:20])
    return facts


def _show_set_aside(set_aside: pd.DataFrame) -> None:
    by_reason = [
        {"Reason": reason, "Count": len(rows), "Rows of the file": _in_runs(rows.to_numpy())}
        for reason, rows in set_aside.groupby("reason")["row"]
    ]
    where = "set_aside.csv" if len(set_aside) > MOST_ROWS else "results.xlsx"
    show.table(pd.DataFrame(by_reason), f"Rows set aside. {where} lists each with its value.")


def _in_runs(rows: np.ndarray) -> str:
    """Row numbers, with each unbroken run as its first and last.

    >>> _in_runs(np.array([2, 3, 4, 9])), _in_runs(np.array([7]))
    ('rows 2–4, 9', 'row 7')
    """
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.append(0, breaks + 1)], rows[np.append(breaks, -1)]
    runs = zip(firsts[:_MOST_RUNS], lasts[:_MOST_RUNS], strict=True)
    words = ", ".join(f"{first}" if first == last else f"{first}–{last}" for first, last in runs)
    if len(firsts) > _MOST_RUNS:
        words += " and more"
    return f"rows {words}" if len(rows) > 1 else f"row {words}"
