"""A whole review: its steps in order, and the `Review` that the report is made from."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from crmlib import LossModel, burning_cost, fit_loss_model
from crmlib.errors import own_accuracy_checks
from crmlib.executors import Pool
from crmlib.forecasting.burning_cost import BurningCost
from crmlib.forecasting.count_model import TrendTest, trend_test
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.review import checks, model_checks
from crmlib.review.agreement import check_agreement
from crmlib.review.alternatives import Alternative, find_alternatives
from crmlib.review.basis import Basis, on_basis
from crmlib.review.cautions import Remarked, Remarks
from crmlib.review.cover import Cover
from crmlib.review.decision import check_programmes
from crmlib.review.exposure_rating import rate_by_exposure
from crmlib.review.listed_book import ListedBook
from crmlib.review.maturity import check_maturity
from crmlib.review.model_figures import Drawn, Figures, Headline, headlines
from crmlib.review.movement import Movement, find_movement
from crmlib.review.options import MODELS, Options
from crmlib.review.preparing import developed, prepare
from crmlib.review.source import Source
from crmlib.review.stakes import RankedCaution, Stakes


@dataclass(frozen=True, eq=False)
class Review:
    """All that the report and results.json are made from."""

    options: Options
    book: ListedBook
    loss_model: FittedLossModel
    cover: Cover
    fitted: Basis
    forecast: Basis | None  # None without a frequency, or without draws
    shown: Basis  # the one that the page and the workbook are on
    trend: TrendTest | None
    burning: list[BurningCost]  # for each layer, if there is a frequency
    back_test: pd.DataFrame | None
    alternatives: list[Alternative]  # on the best fit
    headlines: list[Headline]
    checksums: dict[str, str]  # of the files beside the listing, when they were read
    movement: Movement | None
    remarks: Remarks
    cautions: list[RankedCaution]
    stake_measure: str  # the figure that the money at stake in a caution is part of

    @property
    def title(self) -> str:
        source = self.book.source
        title = self.options.title or f"Review of {source.listing.name}"
        return f"{title}: {source.segment}" if source.segment else title

    @property
    def assumptions(self) -> list[str]:
        """What was assumed in reading the listing, and then in modelling it."""
        listing = self.book.source.listing
        reading = [note for note in listing.notes if note not in listing.doubts]
        return [*reading, *self.remarks.assumptions]


def fit_listing(source: Source, options: Options, pool: Pool) -> FittedLossModel:
    """Index, develop and fit."""
    book = developed(prepare(source, options))
    choices = options.named([*MODELS, "resamples", "seed"])
    return fit_loss_model(book, reach=Cover.of(options, book).reach, **choices, **vars(pool))


def assemble(model: FittedLossModel, options: Options, more: Remarks | None = None) -> Review:
    """Total, price and compare on both bases, and check the result. `more` remarks may be added."""
    book: Any = model.book
    cover, drawn = Cover.of(options, book), Drawn(model)
    burning = [burning_cost(layer, book) for layer in cover.tower] if book.experience else []
    rating = rate_by_exposure(model, cover, burning, options)

    def on(name: str, basis: LossModel) -> Basis:
        return on_basis(name, Figures(basis, cover, drawn), burning, rating, options)

    with own_accuracy_checks():
        # A new best fit, since its last digits depend on what it has already been asked.
        fitted = on("the best fit", model.best_fit_with(model.sizes.chosen, model.count))
        forecast = on("the forecast", model) if model.has_frequency and model.drawn else None
        shown = forecast if forecast and options.basis == "forecast" else fitted
        trend = book.experience and trend_test(book.experience, model.sizes.chosen.listed)
        others = find_alternatives(model, cover, trend is not None, checks.doubtful_years(model))
        movement = find_movement(model, options, fitted, shown, others)
        remarks = book.remarks + Remarks.of(
            _checks(model, options, fitted, shown, trend, burning, others)
        )
    remarks += shown.pricing.remarks + (rating.remarks if rating else Remarks())
    remarks = (more or Remarks()) + remarks + (movement.remarks if movement else Remarks())
    stakes, past_years = Stakes(book, shown.figures, fitted.figures, others), model.back_test()
    return Review(
        options=options,
        book=book,
        loss_model=model,
        cover=cover,
        fitted=fitted,
        forecast=forecast,
        shown=shown,
        trend=trend,
        burning=burning,
        back_test=past_years if len(past_years) else None,
        alternatives=others,
        headlines=headlines(fitted.figures),
        checksums=options.checksums(),
        movement=movement if movement and movement.has_figures else None,
        remarks=remarks,
        cautions=stakes.ranked(remarks.cautions),
        stake_measure=stakes.measure,
    )


def _checks(
    model: FittedLossModel,
    options: Options,
    fitted: Basis,
    shown: Basis,
    trend: TrendTest | None,
    burning: list[BurningCost],
    others: list[Alternative],
) -> Remarked:
    book: Any = model.book
    figures = shown.figures
    yield from check_maturity(book)
    yield from model_checks.check_sizes(model)
    yield from model_checks.check_limits(model)
    yield from model_checks.check_figures(model, figures)
    yield from checks.check_ends(model)
    has_exposure = bool(options.exposure_path or options.policies_path)
    yield from model_checks.check_counts(model, trend, has_exposure)
    yield from checks.check_burning_costs(burning)
    yield from model_checks.check_back_test(model.back_test())
    yield from check_agreement(model, figures)
    yield from checks.check_claims(book)
    yield from model_checks.check_size_drift(model, bool(options.inflation or options.index_path))
    yield from model_checks.check_reach(model, figures.model)
    yield from checks.check_layers(model, figures.cover)
    yield from checks.check_treaties(model, figures.cover)
    yield from model_checks.check_rivals(fitted.figures, others)
    yield from check_programmes([*shown.compared, *shown.ladder], figures)
