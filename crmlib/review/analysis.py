"""A whole review: the steps in order, and the same figures under other plausible choices."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from crmlib.errors import AccuracyError, InputError
from crmlib.executors import Pool
from crmlib.models.treaties import Layer
from crmlib.reading import read_listing
from crmlib.review import checks, history
from crmlib.review.book import Book, prepare
from crmlib.review.counts import CountModel, Experience, find_experience, fit_counts, trend_test
from crmlib.review.forecast import FINE, ROUGH, Cover, Figures, forecast
from crmlib.review.layers import parse_layer
from crmlib.review.options import Options
from crmlib.review.remarks import Remarks, listed
from crmlib.review.sizes import Sizes, fit_sizes
from crmlib.review.source import Source
from crmlib.review.uncertainty import Bootstrap, estimates, resampled


@dataclass(frozen=True)
class Model:
    """The fitted review, before intervals. `count` is None where there is no frequency."""

    options: Options
    book: Book
    sizes: Sizes
    experience: Experience | None
    count: CountModel | None
    cover: Cover

    def figures(self, rtol: float) -> Figures:
        return forecast(self.count, self.sizes.chosen.dist, self.cover, rtol, self.options.seed)

    def bootstrap(self) -> Bootstrap:
        # Workers need neither the claims that the fits hold nor the other candidates.
        sizes = replace(self.sizes, families=[], splices=[])
        poisson = self.options.frequency == "poisson"
        return Bootstrap(sizes, self.experience, self.count, poisson, self.cover, self.options.seed)


@dataclass(frozen=True)
class Review:
    model: Model
    figures: pd.DataFrame  # value, low and high, by subject and measure
    trend: tuple[float, float] | None
    burning: list[tuple[float, pd.DataFrame]]  # for each layer, if there is a frequency
    back_test: pd.DataFrame | None
    alternatives: dict[str, Figures]
    remarks: Remarks


def read_source(options: Options, segment_path: str | None = None) -> Source:
    if segment_path:
        return Source.unpack(Path(segment_path))
    return Source.whole(read_listing(options.claims_path, by=options.by, **options.reading()))


def fit(source: Source, options: Options, remarks: Remarks) -> Model:
    """Prepare the claims, and choose and fit the size and count models."""
    book = prepare(source, options, remarks)
    experience = find_experience(book, options, remarks)
    sizes = fit_sizes(book, options, remarks)
    count = experience and fit_counts(
        experience, sizes.chosen.dist, options.frequency, options.trend
    )
    layers = tuple(Layer(**parse_layer(text)) for text in options.layers)
    priced = tuple(book.threshold_guessed or layer.retention >= book.threshold for layer in layers)
    return Model(options, book, sizes, experience, count, Cover(book.limits, layers, priced))


def analyse(source: Source, options: Options, pool: Pool) -> Review:
    """Fit, forecast, resample, and check."""
    remarks = Remarks()
    model = fit(source, options, remarks)
    book, experience, count, cover = model.book, model.experience, model.count, model.cover
    size = model.sizes.chosen.dist
    resamples = resampled(model.bootstrap(), options.resamples, pool)
    figures = estimates(model.figures(FINE), resamples)
    checks.check_figures(figures, resamples.count({}) / len(resamples), remarks)

    trend, burning, back_test, doubtful = None, [], None, []
    if experience and count:
        trend = trend_test(experience, size)
        doubtful = checks.immature_year(experience, size, remarks)
        checks.check_counts(experience, count, trend, options, remarks)
        burning = [history.burning_cost(layer, book, experience, cover) for layer in cover.layers]
        if any(pd.isna(cost) for cost, _ in burning):
            remarks.warn(
                "A burning cost is missing: it needs claims listed from the retention up, and "
                "their dates if the layer has aggregate terms."
            )
        if experience.by_year:
            back_test = history.back_test(book, experience, count, size, cover)
            checks.check_back_test(back_test, remarks)
    checks.check_claims(book, model.sizes, options, remarks)
    checks.check_layers(book, cover, options.layers, remarks)
    if book.periods:
        doubtful += list(book.periods.table.query("covered < 1").index)
    others = _alternatives(model, trend is not None, sorted(set(doubtful)))
    return Review(model, figures, trend, burning, back_test, others, remarks)


def _alternatives(model: Model, has_trend: bool, doubtful: list[int]) -> dict[str, Figures]:
    """The figures with one choice changed at a time."""
    options, sizes, experience, count = model.options, model.sizes, model.experience, model.count

    def varied(
        chosen: Any = sizes.chosen, family: Any = options.frequency, trend: bool = options.trend
    ) -> Model:
        recount = experience and fit_counts(experience, chosen.dist, family, trend)
        return replace(model, sizes=replace(sizes, chosen=chosen), count=recount)

    def refitted(source: Source, **changes: Any) -> Model | None:
        """The chosen kind of size model on other claims, with all else held."""
        book, chosen = model.book, sizes.chosen
        held = {"severity": chosen.kind, "tail_threshold": chosen.start}
        if book.periods:
            held["for_year"] = book.periods.for_year
        try:
            return fit(source, replace(options, **held, **changes), Remarks())
        except InputError:  # too little is left
            return None

    models: dict[str, Model | None] = {}
    for size in sizes.families + sizes.splices:
        if size is not sizes.chosen and (
            not size.rejected or size in sizes.families[:1] + sizes.splices
        ):
            models[f"Sizes: {size.name}" + " (rejected)" * size.rejected] = varied(size)
    if count:
        other = varied(family="poisson" if count.family == "negbin" else "negbin")
        if other.count and other.count.family != count.family:
            models["Counts: " + ("Poisson" if count.contagion else "negative binomial")] = other
    if has_trend:
        name = "average frequency" if options.trend else "trend projected"
        models[f"Counts: {name}"] = varied(trend=not options.trend)
    source = model.book.source
    if doubtful and not options.years and not options.policies_path:
        years = (*options.exclude_years, *doubtful)
        models[f"Without {listed(doubtful)}"] = refitted(source, exclude_years=years)
    claims = model.book.claims
    if claims["amount"].max() > 0.02 * claims["amount"].sum():
        rest = source.listing.claims.query(f"row != {claims['row'][claims['amount'].idxmax()]}")
        fewer = replace(source, listing=replace(source.listing, claims=rest))
        models["Without the largest claim"] = refitted(fewer)
    figures = {}
    for name, each in models.items():
        try:
            if each:
                figures[name] = each.figures(ROUGH / 10)
        except AccuracyError:
            continue
    return figures
