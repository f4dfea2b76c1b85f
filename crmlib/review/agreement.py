"""Does the model agree with experience: the past totals, and each layer's burning cost?"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from crmlib import Layer, LossModel
from crmlib.arrays import Array
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.predictive import ClaimDraws, CountDraws, Draws
from crmlib.review.cautions import Caution, Remarked
from crmlib.review.model_figures import Figures
from crmlib.wording import number, rounded

_SIGNIFICANCE = 0.025  # on each side
_MATERIAL = 0.05


class Past(NamedTuple):
    """A past year's average loss, at next year's exposure."""

    loss: float
    chance: float  # under the best fit, of past years as far from it on that side

    def disagrees_with(self, expected: float) -> bool:
        is_material = _MATERIAL * self.loss < abs(self.loss - expected) < math.inf
        return self.chance < _SIGNIFICANCE and is_material


def check_agreement(model: FittedLossModel, shown: Figures) -> Remarked:
    """Warn of each loss on which the past and the model differ by more than chance."""
    if (experience := model.book.experience) is None:
        return
    thresholds = experience.listing["threshold"].to_numpy()
    common = thresholds.max()
    claims = ClaimDraws.like(model.best_fit.severity, [*shown.cover.layer_ends, *thresholds], False)
    above = f" from claims of {number(common)} or more" if common > thresholds.min() else ""
    past = _past(model, claims, lambda x: x * (x >= common), thresholds <= common)
    if past.disagrees_with(expected := expected_from(shown.model, common)):
        share = abs(past.loss / expected - 1) if expected else None
        yield Caution(_finding(model, f"The annual loss{above}", past, expected), share=share)
    for each in shown.layers:
        layer, years = each.treaty, thresholds <= each.treaty.retention
        if not years.any():
            continue
        past = _past(model, claims, layer.claim_loss, years)
        expected = shown.model.price(Layer(layer.limit, layer.retention)).expected_loss
        if past.disagrees_with(expected):
            terms = ["its annual terms"] if layer.has_annual_terms else []
            terms += ["the share placed"] if layer.share < 1 else []
            before = f", before {' and '.join(terms)}," if terms else ""
            finding = _finding(model, f"The loss to layer {each.name}{before}", past, expected)
            yield Caution(finding, amount=layer.share * abs(expected - past.loss))


def expected_from(model: LossModel, amount: float) -> float:
    """The expected total of the year's claims that are this large or larger."""
    if amount <= model.threshold:
        return model.aggregate().mean()
    excess = model.price(Layer(math.inf, amount)).expected_loss
    return model.claims_above(amount) * amount + excess


def _past(
    model: FittedLossModel, claims: ClaimDraws, part: Callable[[Array], Array], years: Array
) -> Past:
    """Set the total of this `part` of each claim, over those years, against the best fit's."""
    experience, count, book = model.book.experience, model.count, model.book
    assert experience and count
    exposure = experience.listing["exposure"].to_numpy()[years] / experience.next_exposure
    past = experience.sums(part(book.paid), book.claims).to_numpy()[years].sum()
    years_of_experience = exposure.sum() ** 2 / (exposure @ exposure) if experience.by_year else 1
    counts = np.array([[count.mean * exposure.sum()], [count.contagion / years_of_experience]])
    above = Draws(CountDraws(*counts), claims, np.ones(1)).totals(part).sf(past)[0]
    return Past(past / exposure.sum(), min(above, 1 - above) if past else 1 - above)


def _finding(model: FittedLossModel, subject: str, past: Past, expected: float) -> str:
    assert model.count
    automatic = model.sizes.chosen.automatic
    moved = ["the number of claims"] if model.count.drifts or model.count.trend else []
    moved += ["the size of claims"] if automatic and automatic.factor != 1 else []
    reason = "Look at the largest claims and the plot of the tail before relying on either."
    if moved:
        reason = (
            f"The model allows for a change over the years in {' and '.join(moved)}, while the "
            "burning cost is an average of them all."
        )
    return (
        f"{subject} is {rounded(expected, 3)} in the model, against a burning cost of "
        f"{rounded(past.loss, 3)} in the past years. That is more than chance explains. {reason}"
    )
