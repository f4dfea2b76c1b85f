"""For whoever runs a review: every caution with its advice, the options, and the checksums."""

import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.options import FLAGS
from crmlib.review.phrases import at_stake


def show_advice(review: Review) -> None:
    if review.cautions:
        show.say("### Cautions and advice")
        lines = [
            f"- {at_stake(review, x.at_stake)} {show.literal(x.caution)}" for x in review.cautions
        ]
        show.say("\n".join(lines))


def show_record(review: Review) -> None:
    rows = []
    for name, value in review.options.recorded().items():
        values = value if isinstance(value, list) else [value]
        rows += [(FLAGS[name], str(each)) for each in values]
    show.table(
        pd.DataFrame(rows, columns=["Option", "Value"]),
        "The options of this run. The same files, options and versions give the same figures.",
    )
    for name, checksum in review.checksums.items():
        show.say(f"{show.literal(name)} has the SHA-256 checksum `{checksum}`.")
