"""A lesson's model of next year's claims, fitted to a listing or invented, and a layer on it."""

from typing import TYPE_CHECKING

from scipy import stats

import crmlib
from crmlib.loss_model import LossModel
from crmlib.reinsurance import Layer
from crmlib.showing.lessons.skipping import needs

if TYPE_CHECKING:
    from crmlib.showing.lessons.loading import LessonData

INVENTED = "a synthetic liability book"


def loss_model(data: "LessonData") -> LossModel:
    given = data.given
    if not given.claims_path:
        return LossModel(stats.poisson(50), stats.lomax(2.5, scale=300))
    # Asking for the claims gives the warnings about their threshold and their number.
    claims = data.listing[data.listing.amount >= data.claims.amount.min()]
    top = (given.retention or 0) + (given.layer_limit or 0) if "loss_model" in data.wanted else 0
    years = given.years or (None if data.is_dated else 1)  # the sizes need no period
    return crmlib.fit_loss_model(
        claims, threshold=given.truncation or 0, years=years, reach=top, seed=given.seed
    )


def annual_model(data: "LessonData") -> LossModel:
    given = data.given
    has_period = not given.claims_path or given.years or data.is_dated
    needs(has_period, "This needs the number of claims a year: give dates, or set years.")
    return data.loss_model


def working_layer(data: "LessonData") -> Layer:
    """By default, one that a claim or two reach in a year, and that is twice its retention."""
    model, given = annual_model(data), data.given
    reached = model.severity.isf(min(1.3 / model.expected_claims, 0.25))
    retention = given.retention or float(f"{reached:.1g}")
    layer = Layer(given.layer_limit or 2 * retention, retention)
    needs(model.claims_above(retention) > 0.01, "Hardly any claim reaches the retention: lower it.")
    data.warn_if(
        retention < model.threshold,
        "The retention is under the threshold, so the layer also pays on claims that are unlisted.",
    )
    return layer
