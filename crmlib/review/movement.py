"""Analysis of change: what has moved since an earlier review, and why."""

import math
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from crmlib import Layer
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.intervals import IntervalEstimate
from crmlib.review.alternatives import Alternative
from crmlib.review.basis import Basis
from crmlib.review.cautions import Remarks
from crmlib.review.options import FLAGS, Options
from crmlib.review.previous import Previous, on_the_forecast, read_previous
from crmlib.review.walk import Walk
from crmlib.wording import listed, plain, rounded

_ANOTHER_BOOK = 5  # times the average claim, either way
_NO_EFFECT = {"claims_path", "previous_path", "title", "author", "unit", "seed", "resamples"}
_SHOWN_APART = {"basis", "layers", "treaties", "programmes", "retentions"}


@dataclass
class Movement:
    """`figures` has each as it was and as it is. Each column of `steps` adds up from one to the
    other, for an expected loss. `notes` say what the earlier file does not allow."""

    file: str
    for_year: float
    basis: Basis  # of both reviews' figures
    has_figures: bool = True
    remarks: Remarks = field(default_factory=Remarks)
    figures: dict[str, tuple[float, IntervalEstimate]] = field(default_factory=dict)
    steps: pd.DataFrame = field(default_factory=pd.DataFrame)
    notes: list[str] = field(default_factory=list)


def find_movement(
    model: FittedLossModel,
    options: Options,
    fitted: Basis,
    shown: Basis,
    alternatives: list[Alternative],
) -> Movement | None:
    """None unless there is an earlier review to compare with."""
    if options.previous_path is None:
        return None
    book: Any = model.book
    then = read_previous(Path(options.previous_path), book.source.segment)
    if then is None:
        remarks = Remarks(assumptions=["The last review has no figures for this segment."])
        return Movement("", math.nan, shown, has_figures=False, remarks=remarks)
    basis = fitted
    if shown is not fitted and (forecast := on_the_forecast(then.results)):
        then, basis = Previous(then.name, forecast), shown
    movement, figures = Movement(then.name, then.number("for_year"), basis), basis.figures
    unit = then.get("options", "unit")
    if unit and options.unit and unit != options.unit:
        movement.notes.append(f"It was in {unit}, so its figures cannot be set beside these.")
        return movement
    then_claim, claim = then.number("severity", "mean"), figures.mean_claim.value
    if max(then_claim, claim) > _ANOTHER_BOOK * min(then_claim, claim):
        movement.remarks.warn(
            f"The average claim is {rounded(claim, 3)}, against {rounded(then_claim, 3)} in the "
            "last review. Check that both are of one book, in one unit.",
            grave=True,
        )
    pairs = _matched(then.layers, figures.cover.tower)
    movement.figures = _side_by_side(then, len(book.as_reported.claims), basis, pairs)
    if unmatched := [each.name for place, each in enumerate(figures.layers) if place not in pairs]:
        movement.notes.append(f"It had no layer like {listed(unmatched, last='or')}.")
    if gone := [then.get("layers", i, "name") for i in then.layers if i not in pairs.values()]:
        movement.notes.append(f"This review has no layer like its {listed(gone, last='or')}.")
    if model.count and then.number("frequency", "mean") > 0:
        walk = Walk(then, model, options, figures, fitted.figures, alternatives)
        movement.steps = walk.table(pairs)
        movement.notes += walk.notes
    else:
        movement.notes.append("One review has no frequency, so the change cannot be explained.")
    movement.notes += _changed_options(then, options)
    return movement


def _matched(old: dict[int, Layer], new: list[Layer]) -> dict[int, int]:
    """For each layer's place, that of its forerunner: the same one, or the one most like it."""

    def likeness(one: Layer, other: Layer) -> float:
        """The share of their joint span that both cover."""
        low, high = sorted([one.retention, other.retention])
        near, far = sorted(min(x.retention + x.limit, 1e100) for x in (one, other))
        return (near - high) / (far - low) + (one == other)

    pairs: dict[int, int] = {}
    scores = {(i, j): likeness(layer, old[j]) for i, layer in enumerate(new) for j in old}
    for place, earlier in sorted(scores, key=lambda pair: -scores[pair]):
        is_free = place not in pairs and earlier not in pairs.values()
        if is_free and (scores[place, earlier] > 0 or len(old) == len(new)):
            pairs[place] = earlier
    # Where layers have been merged or split, no one of them is the forerunner.
    for (place, earlier), score in scores.items():
        if score <= 0:
            continue
        if earlier not in pairs.values():
            pairs = {i: j for i, j in pairs.items() if i != place or new[i] == old[j]}
        elif place not in pairs:
            pairs = {i: j for i, j in pairs.items() if j != earlier or new[i] == old[j]}
    return dict(sorted(pairs.items()))


def _side_by_side(
    then: Previous, claims: int, basis: Basis, pairs: dict[int, int]
) -> dict[str, tuple[float, IntervalEstimate]]:
    figures, prices = basis.figures, basis.pricing.layers
    rows = {
        "Claims used": (then.number("claims", "count"), IntervalEstimate(claims)),
        "Expected number of claims": (then.number("frequency", "mean"), figures.claims),
        "Average claim": (then.number("severity", "mean"), figures.mean_claim),
    }
    if gross := figures.gross:
        rows["Expected gross loss"] = (then.number("annual_loss", "mean"), gross.mean)
        rows["Gross VaR 99.5%"] = (then.number("annual_loss", "var", "0.995"), gross.one_in_200)
    if prices and then.layers and max(len(prices), len(then.layers)) > 1:
        before = sum(then.number("layers", old, "expected_loss") for old in then.layers)
        whole = IntervalEstimate(sum(each.modelled.expected_loss.value for each in prices))
        rows["Expected loss to all the layers"] = (before, whole)
    for place, old in pairs.items():
        price = prices[place]
        burning = IntervalEstimate(price.burning_cost)
        rows[f"Burning cost, {price.name}"] = (then.number("layers", old, "burning_cost"), burning)
        if then.get("layers", old, "quote"):
            quoted = then.number("layers", old, "quote", "premium")
            rows[f"Premium, {price.name}"] = (quoted, price.premium)
        else:
            pure = price.modelled.premium
            rows[f"Pure premium, {price.name}"] = (then.number("layers", old, "premium"), pure)
    return {label: pair for label, pair in rows.items() if math.isfinite(pair[0] + pair[1].value)}


def _changed_options(then: Previous, options: Options) -> list[str]:
    old, new = then.get("options"), options.recorded()
    old = old if isinstance(old, dict) else {}

    def setting(name: str, value: object) -> str:
        words = listed(value) if isinstance(value, list) else value
        words = plain(value) if isinstance(value, float) else words
        return f"{FLAGS[name].strip('-').replace('-', ' ')} {words}"

    differ = [x for x in FLAGS if x not in _NO_EFFECT | _SHOWN_APART and old.get(x) != new.get(x)]
    notes = []
    for whose, given in (("the last review", old), ("this review", new)):
        if own := [setting(name, given[name]) for name in differ if name in given]:
            notes.append(f"Only {whose} was made with: {'; '.join(own)}.")
    return notes
