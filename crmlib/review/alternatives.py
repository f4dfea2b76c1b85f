"""Sensitivity testing: the best fit's figures again, with one choice changed at a time."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

from crmlib.errors import FitError, InputError
from crmlib.forecasting.count_model import CountModel, can_drift
from crmlib.forecasting.fitted_model import FINE, FittedLossModel
from crmlib.forecasting.size_model import SizeModel
from crmlib.intervals import IntervalEstimate
from crmlib.review.cover import Cover
from crmlib.review.model_figures import Figures
from crmlib.review.preparing import developed, prepare
from crmlib.review.source import Source

REJECTED_SUFFIX = " (rejected)"
WITHOUT_LARGEST = "Without the largest claim"

Varied = Literal[
    "severity", "frequency", "trend", "years", "largest claim", "development", "exclusions"
]
_ONLY_TESTS = ("largest claim", "development", "exclusions")


@dataclass(frozen=True)
class Alternative:
    """The figures after one change. `rejected` says that a test rejects the changed model."""

    varies: Varied
    description: str
    rejected: bool
    figures: Figures
    subject: str | int | None = None  # the kind of size model, or the year left out

    @property
    def label(self) -> str:
        return self.description + REJECTED_SUFFIX if self.rejected else self.description

    @property
    def plausible(self) -> bool:
        """Whether an actuary could as well have chosen it."""
        return not self.rejected and self.varies not in _ONLY_TESTS

    def move(self, figure: Callable[[Figures], IntervalEstimate], fitted: Figures) -> float:
        """How far it moves a figure of the best fit, as a share of that figure."""
        before, after = figure(fitted).value, figure(self.figures).value
        if after == before:
            return 0.0
        return after / before - 1 if 0 < before < math.inf else math.nan


class _Change(NamedTuple):
    varies: Varied
    description: str
    model: FittedLossModel
    size: SizeModel
    counts: CountModel | None
    rejected: bool = False
    subject: str | int | None = None


def find_alternatives(
    model: FittedLossModel, cover: Cover, has_trend: bool, doubtful_years: list[int]
) -> list[Alternative]:
    """Other size and count models, then the same models without the claims that are in doubt."""
    changes = [*_other_sizes(model), *_other_counts(model, has_trend)]
    changes += _other_claims(model, doubtful_years)
    # A comparison needs only a tenth of the least sampling error in any figure.
    rtol = min(max(0.1 / math.sqrt(len(model.book.claims)), 2 * FINE), 1e-3)
    return [
        Alternative(
            varies, words, rejected, Figures(other.best_fit_with(size, count, rtol), cover), subject
        )
        for varies, words, other, size, count, rejected, subject in changes
    ]


def _other_sizes(model: FittedLossModel) -> Iterator[_Change]:
    """Every candidate that is not rejected, and those rejected ones that come near the choice."""
    sizes, experience = model.sizes, model.book.experience
    for size in sizes.families + sizes.splices:
        near = size in sizes.families[:1] + sizes.splices
        if size is not sizes.chosen and (near or not size.rejected):
            count = model.choices.count_model(experience, size) if experience else None
            words = f"Sizes: {size.name}"
            yield _Change("severity", words, model, size, count, size.rejected, size.kind)


def _other_counts(model: FittedLossModel, has_trend: bool) -> Iterator[_Change]:
    count, size, choices = model.count, model.sizes.chosen, model.choices
    if count is None or (experience := model.book.experience) is None:
        return

    def changed(varies: Varied, words: str, rejected: bool = False, **changes: Any) -> _Change:
        other = replace(choices, **changes).count_model(experience, size)
        return _Change(varies, f"Counts: {words}", model, size, other, rejected)

    if count.drifts:
        yield changed("trend", "average frequency", not choices.frequency, frequency="negbin")
    elif count.family == "negbin":
        yield changed("frequency", "Poisson", not choices.frequency, frequency="poisson")
    else:
        other = changed("frequency", "negative binomial", frequency="negbin")
        if other.counts and other.counts.family == "negbin":  # it needs some overdispersion
            yield other
    if not choices.lets_frequency_drift and can_drift(experience):
        other = changed("trend", "latest level", frequency="drift", trend=False)
        if other.counts and other.counts.level and other.counts.level.drift.drifts:
            yield other
    if has_trend:
        family = None if choices.frequency == "drift" else choices.frequency
        family = family or ("negbin" if choices.trend else None)
        words = "average frequency" if choices.trend else "trend projected"
        yield changed("trend", words, frequency=family, trend=not choices.trend)


def _other_claims(model: FittedLossModel, years: list[int]) -> Iterator[_Change]:
    """The chosen kind of size model on other claims, with all else held."""
    book: Any = model.book
    options, source, chosen = book.options, book.source, model.sizes.chosen
    held = {"severity": chosen.kind, "tail_threshold": chosen.start} if model.sizes.named else {}
    options = replace(options, for_year=book.periods.for_year) if book.periods else options

    def refitted(varies: Varied, words: str, source: Source, *year: int) -> Iterator[_Change]:
        changed = replace(options, exclude_years=(*options.exclude_years, *year))
        development = None if varies == "exclusions" else book.development
        try:
            other_book = prepare(source, changed)
            if book.development and varies != "development":
                other_book = developed(other_book, development)
            other = model.refitted(other_book, **held)
        except (InputError, FitError):  # too few claims are left
            return
        yield _Change(varies, words, other, other.sizes.chosen, other.count, False, *year)

    if not (options.years or options.policies_path):  # these fix the period
        for year in years:
            yield from refitted("years", f"Without {year}", source, year)
    claims, listed = book.as_reported.claims, source.listing.claims
    if claims["amount"].max() > 0.02 * claims["amount"].sum():
        fewer = listed[listed["row"] != claims["row"][claims["amount"].idxmax()]]
        without = replace(source, listing=replace(source.listing, claims=fewer))
        yield from refitted("largest claim", WITHOUT_LARGEST, without)
    if book.development:
        yield from refitted("development", "Without development", source)
    if whole := source.with_every_claim():
        yield from refitted("exclusions", "With the claims left out", whole)
