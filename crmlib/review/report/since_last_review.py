"""What has moved since the last review, and why."""

import math

import pandas as pd

from crmlib import showing as show
from crmlib.review.assembly import Review
from crmlib.review.phrases import change, in_unit, interval_text
from crmlib.review.previous import NOW, THEN
from crmlib.review.report.layer_prices import show_by_cover
from crmlib.review.report.premiums import to_places_of
from crmlib.wording import number, rounded


def show_movement(review: Review) -> None:
    """Nothing unless an earlier review was given."""
    if (movement := review.movement) is None:
        return
    show.say("## What has moved")
    year = f", which was for {movement.for_year:.0f}" if math.isfinite(movement.for_year) else ""
    opening = f"The last review is that in {show.literal(movement.file)}{year}."
    if movement.basis is not review.shown:
        opening += (
            " It has figures only for its best fit. To compare like with like, this section uses "
            "this review's best fit too, and so differs from the rest of the report."
        )
    show.say(
        " ".join([opening, *(_finding(name, steps) for name, steps in movement.steps.items())])
    )
    rows = [
        {
            "Figure": label,
            THEN: number(then) if isinstance(now.value, int) else rounded(then, 3),
            NOW: number(now.value) if isinstance(now.value, int) else rounded(now.value, 3),
            "Change": change(now.value / then - 1) if then else "–",
            "90% interval now": interval_text(now),
        }
        for label, (then, now) in movement.figures.items()
    ]
    if rows:
        show.table(pd.DataFrame(rows), f"Each review's own figures, {in_unit(review)}.")
    if not movement.steps.empty:
        show_by_cover(
            list(movement.steps),
            [steps.map(to_places_of(steps[NOW])).to_dict() for _, steps in movement.steps.items()],
            "From one expected loss to the other, by cause. The size of claims takes what the "
            "other causes leave: new claims, moves in old ones, and any change of method.",
        )
    if movement.notes:
        show.say("\n".join(f"- {show.literal(note)}" for note in movement.notes))


def _finding(name: object, steps: pd.Series) -> str:
    what = "gross loss" if name == "Gross loss" else f"loss to {show.literal(name)}"
    causes = steps.drop([THEN, NOW])
    move = steps[NOW] - steps[THEN]
    if abs(move) <= 0.005 * steps[THEN] or not steps[THEN] or causes.empty:
        return f"The expected {what} is {'much as it was' if steps[THEN] else 'no longer nil'}."
    main = (causes * move).idxmax()
    return (
        f"The expected {what} is **{'up' if move > 0 else 'down'} "
        f"{abs(move) / steps[THEN]:.0%}** (main cause: {main.lower()})."
    )
