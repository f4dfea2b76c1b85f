"""`crmlib.review.analysis` of the first release, whose notebook 08 writes its own sentences."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from crmlib.compat.view import OldModel, old_figures, old_headlines
from crmlib.executors import Pool
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.review.alternatives import REJECTED_SUFFIX as REJECTED
from crmlib.review.alternatives import WITHOUT_LARGEST as NO_LARGEST
from crmlib.review.assembly import assemble, fit_listing
from crmlib.review.cautions import Caution, Remarked, Remarks
from crmlib.review.cover import Cover
from crmlib.review.options import Options
from crmlib.review.source import Source

__all__ = ["NO_LARGEST", "REJECTED", "examine", "fit"]

_RENEWAL_OPTIONS = {"sd_load", "cost_of_capital", "expenses", "brokerage", "subject_premium"}
_RENEWAL_OPTIONS |= {"risk_profile_path", "price_on", "programmes", "retentions", "previous_path"}


def fit(source: Source, options: Options) -> OldModel:
    """That notebook shows the best fit, so its workbook and cautions are on that basis too."""
    model = fit_listing(source, options, Pool(1))
    remarks = Remarks.of(_what_the_page_lacks(model, options))
    return OldModel(assemble(model, replace(options, basis="fitted"), remarks))


def examine(model: OldModel, figures: Any) -> SimpleNamespace:
    review = model.review
    return SimpleNamespace(
        whole=review,
        model=model,
        figures=figures,
        trend=review.trend,
        burning=review.burning,
        back_test=review.back_test,
        alternatives={each.label: old_figures(each.figures) for each in review.alternatives},
        headlines=old_headlines(review),
    )


def _what_the_page_lacks(model: FittedLossModel, options: Options) -> Remarked:
    book: Any = model.book
    if book.development:
        listed = book.as_reported.claims["listed"]
        yield Caution(
            f"The {len(listed):,} claims listed, of {listed.sum():,.2f}, were developed to their "
            "ultimate amounts, and the figures allow for that. But this copy of notebook 08 is "
            "older than claims development: it describes the developed claims as if they were "
            "listed, and wrongly says that amounts are taken as final. For the triangles, review "
            "outside this folder, or make a new copy with crmlib init.",
            grave=True,
            first=True,
        )
    is_part_placed = any(layer.share < 1 for layer in Cover.of(options, book).tower)
    if _RENEWAL_OPTIONS & options.given().keys() or is_part_placed:
        yield Caution(
            "This copy of notebook 08 is older than some of the options given. Its page has no "
            "quote, exposure rate, programme or comparison with last year, and takes a rate on "
            "line on the whole limit. results.xlsx and results.json have them right. For the "
            "page, review outside this folder, or make a new copy with crmlib init.",
            grave=True,
            first=True,
        )
    if model.sizes.chosen.automatic:
        yield Caution(
            "This copy of notebook 08 is older than the method used. Whatever it says below, the "
            "tail is Bayesian, the frequency may follow its latest level, and the back-test "
            "forecasts each year from those before it. Its figures are those of the best fit, and "
            "results.json has the forecast. For a page that explains them, make a new copy with "
            "crmlib init."
        )
