"""A review as its reader sees it: one section to a file, each a function of the `Review`.

`PARTS` has them in order. A section that depends on the listing shows its own heading, or nothing.
"""

from collections.abc import Callable

import matplotlib

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.report.annual_loss import show_annual_loss
from crmlib.review.report.as_read import show_what_was_read
from crmlib.review.report.claim_counts import show_claim_counts
from crmlib.review.report.claim_sizes import show_claim_sizes
from crmlib.review.report.developed_claims import show_development
from crmlib.review.report.first_screen import show_first_screen, show_headlines, show_title
from crmlib.review.report.large_claims import show_largest_losses
from crmlib.review.report.past_years import show_back_test
from crmlib.review.report.premiums import show_prices
from crmlib.review.report.programme_choice import show_programmes
from crmlib.review.report.record import show_advice, show_record
from crmlib.review.report.sensitivity import show_sensitivity
from crmlib.review.report.since_last_review import show_movement
from crmlib.showing.output import collected
from crmlib.showing.text import as_html

__all__ = [
    "show_advice",
    "show_annual_loss",
    "show_back_test",
    "show_claim_counts",
    "show_claim_sizes",
    "show_development",
    "show_first_screen",
    "show_headlines",
    "show_largest_losses",
    "show_movement",
    "show_prices",
    "show_programmes",
    "show_record",
    "show_sensitivity",
    "show_title",
    "show_what_was_read",
]

# Each part is a list of sections, and of the headings of those that every report has.
PARTS: dict[str, list[Callable[[Review], None] | str]] = {
    "summary": [show_title, show_first_screen, show_movement, show_prices],
    "losses": [show_programmes, show_largest_losses, show_annual_loss, show_development],
    "model": [
        show_claim_counts,
        "## How large they are",
        show_claim_sizes,
        "## How far the figures could move",
        show_sensitivity,
        show_back_test,
    ],
    "appendix": [
        "## Appendix",
        show_advice,
        "### What was read and assumed",
        show_what_was_read,
        "### The record of this run",
        show_record,
    ],
}


def show_parts(review: Review, parts: list[str]) -> None:
    """With the settings that a fresh kernel draws with, whatever the caller's are."""
    with matplotlib.rc_context():
        matplotlib.rc_file_defaults()
        for section in (section for part in parts for section in PARTS[part]):
            if isinstance(section, str):
                show.say(section)
            else:
                section(review)


def summary_html(review: Review) -> str:
    """The title, the headline figures and the warnings."""
    with collected() as outputs:
        show_headlines(review)
    title = f"<h3>{as_html(review.title)}</h3>"
    shown = (each.data.get("text/html") or as_html(each.data["text/plain"]) for each in outputs)
    return "\n".join([title, *shown])
