"""A `LossModel` fitted to past claims: one best fit, and the forecast that allows for its error."""

import warnings
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from crmlib.arguments import as_number, as_whole, check_choice
from crmlib.drift import Trend
from crmlib.engines import EachDraw, Mixture
from crmlib.errors import FitError, InputError
from crmlib.executors import Pool
from crmlib.families import family_names
from crmlib.forecasting.back_test import back_test
from crmlib.forecasting.book import FEWEST_CLAIMS, Book
from crmlib.forecasting.count_model import CountModel, choose_count_model
from crmlib.forecasting.drawing import Drawing
from crmlib.forecasting.experience import Experience
from crmlib.forecasting.limit_profile import (
    ASSUMED_LARGEST,
    assumed_largest_loss,
    find_limits,
    largest_possible,
    within_limits,
)
from crmlib.forecasting.outcome_factors import outcome_factors
from crmlib.forecasting.plain_book import ByYear, plain_book
from crmlib.forecasting.size_model import SizeModel, Sizes, refit_sizes
from crmlib.loss_model import DrawnModel, LossModel
from crmlib.predictive import Draws
from crmlib.programme import Treaties, UnderProgramme
from crmlib.wording import plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FINE = 1e-5  # the relative accuracy of the best fit's figures
FEWEST_AUTOMATIC = 200  # draws, which cost so little that fewer would save nothing


@dataclass(frozen=True)
class Choices:
    """How a model was to be fitted. The fields are arguments of `fit_loss_model`."""

    severity: str | None = None
    tail_threshold: float | None = None
    frequency: str | None = None
    trend: bool = False
    resamples: int = 200
    seed: int = 1
    reach: float = 0.0

    @property
    def names_sizes(self) -> bool:
        """Whether the size model is named, in place of the automatic one."""
        return bool(self.severity or self.tail_threshold)

    @property
    def lets_frequency_drift(self) -> bool:
        """Naming any model keeps the frequency to the average of the years, unless asked."""
        return self.frequency == "drift" or not (self.frequency or self.trend or self.names_sizes)

    def count_model(self, experience: Experience, size: SizeModel) -> CountModel:
        """The size model says how many claims each year's threshold hid."""
        may_drift = self.lets_frequency_drift
        return choose_count_model(experience, size.listed, self.frequency, self.trend, may_drift)


class FittedLossModel(DrawnModel):
    """What `fit_loss_model` returns. Its figures are those of the forecast.

    Attributes
    ----------
    best_fit : LossModel
        The one most likely count and claim size, taken as certain.
    draws : LossModel
        The drawn models kept apart, so that each figure is an array. See `with_interval`.
    largest_loss : float
        No claim in the forecast is larger. A mean needs such a bound, as some tails have none.
    book : Book
        The claims that were fitted, in next year's money.
    sizes, count
        The claim size model, with the other candidates, and the count model.
    limits : Series or None
        The share of next year's claims that each policy limit applies to.
    """

    def __init__(self, book: Book, choices: Choices, pool: Pool) -> None:
        self.book = book = book if choices.names_sizes else book.stopped_at_limits()
        self.choices, self._pool, self.threshold = choices, pool, book.lowest_retention
        self.sizes = Sizes(book, choices.severity, choices.tail_threshold)
        size, reported = self.sizes.chosen, book.as_reported.claims
        self.count = choices.count_model(book.experience, size) if book.experience else None
        self.limits = find_limits(reported, may_follow=not choices.names_sizes)
        self.largest_loss = largest_possible(reported["amount"].max(), self.limits, choices.reach)
        # The best fit has a cap only if its tail is so heavy that the mean would hang on it.
        at = max(ASSUMED_LARGEST * book.paid.max(), choices.reach)
        self.best_fit_cap = (
            assumed_largest_loss(size.dist, self.limits, at) if size.automatic else None
        )

    @property
    def has_frequency(self) -> bool:
        return self.count is not None

    @cached_property
    def best_fit(self) -> LossModel:
        return self.best_fit_with(self.sizes.chosen, self.count)

    def best_fit_with(
        self, size: SizeModel, count: CountModel | None, rtol: float = FINE
    ) -> LossModel:
        """One size model and one count model, under this book's limits."""
        claim = within_limits(size.dist, self.limits, self.best_fit_cap)
        frequency, seed = count.dist if count else None, self.choices.seed
        return LossModel(frequency, claim, rtol=rtol, seed=seed, threshold=self.threshold)

    def refitted(self, book: Book, **changes: Any) -> "FittedLossModel":
        """A fit to another book, or with other `Choices`."""
        return FittedLossModel(book, replace(self.choices, **changes), self._pool)

    @property
    def draws_wanted(self) -> int:
        fewest = FEWEST_AUTOMATIC if self.sizes.chosen.automatic else 0
        return max(self.choices.resamples, fewest)

    @cached_property
    def drawn(self) -> Draws | None:
        """The draws behind the intervals. None if the model could be refitted to under half."""
        drawn = self._drawing.for_intervals(self.draws_wanted, self._pool)
        return drawn if drawn and 2 * len(drawn.weights) > self.draws_wanted else None

    def _enough_drawn(self) -> Draws:
        if self.drawn is None:
            raise FitError(
                "The size model could not be refitted to most resamples, so there is no forecast.",
                "Use .best_fit, or another severity.",
            )
        return self.drawn

    @cached_property
    def draws(self) -> LossModel:
        totals = EachDraw(self._enough_drawn(), self.choices.seed)
        return DrawnModel(totals, self.best_fit, self.threshold)

    @cached_property
    def _totals(self) -> Mixture:  # type: ignore[override]
        is_automatic = self.sizes.chosen.automatic
        draws = self._drawing.for_the_forecast() if is_automatic else self._enough_drawn()
        return Mixture(self._drawing.as_next_year(draws).pooled(), self.choices.seed)

    @cached_property
    def _drawing(self) -> Drawing:
        # Workers do not need the claims that the fit holds.
        models = self.sizes.sample, self.sizes.chosen.bare(), self.book.experience, self.count
        factors = outcome_factors(self.book, self.sizes.level)
        limits = self.limits, self.largest_loss
        return Drawing(*models, *limits, self.choices.seed, factors)

    def under(self, programme: Treaties) -> UnderProgramme:
        under = super().under(programme)
        for layer in under.programme.tower:
            if layer.retention >= self.largest_loss and self.limits is None:
                warnings.warn(
                    f"No claim is taken to exceed {plain(self.largest_loss)}, so none reaches the "
                    f"layer {layer}. Check its unit, or fit again with reach= its top.",
                    stacklevel=3,
                )
        return under

    def compare_sizes(self) -> pd.DataFrame:
        """The claim size model beside the usual families, with the tests of each.

        Returns
        -------
        DataFrame
            For each model, its `aic`, the p-values of its fit to `all claims` and to the `tail`,
            and the size of `1 claim in 100`.
        """
        sizes = self.sizes
        models = dict.fromkeys([sizes.chosen, *sizes.families, *sizes.splices])
        rows = {x.name: [x.aic, x.overall_p, x.tail_p, x.listed.ppf(0.99)] for x in models}
        return pd.DataFrame(rows, ["aic", "p, all claims", "p, tail", "1 claim in 100"]).T

    def trends(self) -> pd.DataFrame:
        """The trends that the forecast allows for, beyond any exposure and index that were given.

        Returns
        -------
        DataFrame
            A row for the `number` of claims and one for their `size`, if the model lets them move.
            Each has the yearly `growth` if there is a trend, the `chance` that there is one, the
            `chance_of_drift` of any kind, and what all that `adds` to the average of the years.
            Sizes are measured by their excess over any threshold.
        """
        levels = {"number": self.count and self.count.level, "size": self.sizes.level}
        found = {name: level.trend for name, level in levels.items() if level}
        return pd.DataFrame(found.values(), list(found), Trend._fields)

    def back_test(self) -> pd.DataFrame:
        """Forecast each past year from the years before it alone, by the same method.

        Only the year's exposure, prices and threshold are taken as known. Developed claims count at
        their expected ultimate amounts.

        Returns
        -------
        DataFrame
            For each year with enough before it: its `claims` and `total`, the forecast's `low`
            (5%), `median` and `high` (95%), and the `percentile` at which the total fell.
        """
        return self._back_test.copy()

    @cached_property
    def _back_test(self) -> pd.DataFrame:
        return back_test(self.book, self._as_it_stood)

    def _as_it_stood(self, year: int) -> Drawing:
        """The same kinds of model, fitted to the years before this one."""
        assert self.book.experience
        sample, claims = self.sizes.sample.before(year), self.book.claims
        if len(sample) < FEWEST_CLAIMS:
            raise FitError("There are too few claims.")
        size = refit_sizes(self.sizes.chosen, sample, year)
        experience = self.book.experience.before(year, sample)
        count, limits = self.choices.count_model(experience, size), self.limits
        if limits is not None:
            limits = find_limits(claims[claims["year"] < year], not self.choices.names_sizes)
        largest = largest_possible(sample.amount[-1], limits)
        return Drawing(sample, size, experience, count, limits, largest, self.choices.seed)

    def summary(self) -> pd.DataFrame:
        """The main figures of the forecast, beside those of the best fit."""
        best = self.best_fit.summary()["Model"]
        if not self.has_frequency:
            return pd.DataFrame({"Best fit": best})
        return pd.DataFrame({"Forecast": super().summary()["Model"], "Best fit": best})

    def plot(self, longest: float = 1000, unit: str = "") -> "Figure":
        """Draw the forecast's gross loss by return period, with the best fit's beside it."""
        from crmlib.showing.plots import return_periods  # here, so that a fit needs no matplotlib

        return return_periods(self.aggregate(), longest, unit, self.best_fit.aggregate())

    def _description(self) -> str:
        when = f" for {self.book.periods.for_year}" if self.book.periods else ""
        above = f" of {plain(self.book.threshold)} or more" if self.book.threshold else ""
        return (
            f"A loss model{when}, fitted to {len(self.book.as_reported.claims):,} claims{above}. "
            "The forecast allows for error in the best fit, and takes no claim to exceed "
            f"{plain(self.largest_loss)}."
        )


def fit_loss_model(
    claims: pd.DataFrame | Book,
    *,
    threshold: float | ByYear | None = None,
    exposure: ByYear | None = None,
    next_exposure: float | None = None,
    inflation: float | None = None,
    years: float | None = None,
    for_year: int | None = None,
    policy_limit: float | None = None,
    severity: str | None = None,
    tail_threshold: float | None = None,
    frequency: str | None = None,
    trend: bool = False,
    reach: float = 0.0,
    resamples: int = 200,
    seed: int = 1,
    workers: int | None = 1,
    scheduler: str | None = None,
) -> FittedLossModel:
    """Fit a model of next year's claims that allows for parameter error, model error and drift.

    By default no family is chosen. Small claims stand for themselves, large ones get a Bayesian
    generalised Pareto tail, and the number and size of claims may drift or trend.
    docs/review.md has the method, and lesson 10 works it by hand.

    Parameters
    ----------
    claims : DataFrame or Book
        A row for each claim, as from `read_claims`: its `amount`, its `year` or `date`, and any
        `limit` and whether it is `censored`. A book from `index_claims` or `develop_claims` has
        been prepared already, and takes none of the next seven arguments.
    threshold : float, or Series or dict by year, optional
        Claims under this were not listed. By default, one is looked for.
    exposure : Series or dict by year, optional
        The size of the book in each whole year. By default it is the same in all.
    next_exposure : float, optional
        That of the year forecast. By default it is taken from `exposure`, or is the last year's.
    inflation : float, optional
        The yearly rate, such as 0.03, at which claims are indexed to the year forecast.
    years : float, optional
        How many years the claims cover, if they have no dates.
    for_year : int, optional
        The year to forecast. By default, that after the last claim.
    policy_limit : float, optional
        One limit that caps every claim, past and future: the largest possible loss.
    severity : str, optional
        A family such as "lognormal", or "spliced" or "empirical", in place of the automatic model.
    tail_threshold : float, optional
        Use the spliced model, with its tail starting here.
    frequency : {"poisson", "negbin", "drift"}, optional
        A count at the average of the years, or one that follows the latest level.
    trend : bool
        Project the frequency by a regression on time, however weak the evidence of a trend.
    reach : float
        An amount that a claim can reach, such as the top of a layer. No lower cap is assumed.
    resamples : int
        The number of draws behind an interval, and behind the forecast of a named size model.
    seed : int
        Of all the draws.
    workers, scheduler
        Where a named size model is refitted, as for `review_portfolio`.

    Returns
    -------
    FittedLossModel
        A `LossModel` that also has `best_fit`, `draws`, `trends`, `compare_sizes` and `back_test`.

    Raises
    ------
    InputError
        If the claims or an argument cannot be used.

    Examples
    --------
    >>> import crmlib
    >>> claims = crmlib.read_claims(crmlib.data_file("danish_fire.csv"))
    >>> model = fit_loss_model(claims, threshold=1)
    >>> [round(each.aggregate().quantile(0.995), -2) for each in (model.best_fit, model)]
    [1400.0, 2100.0]
    """
    about_the_claims = threshold, exposure, next_exposure, inflation, years, for_year, policy_limit
    if not isinstance(claims, Book):
        claims = plain_book(claims, *about_the_claims)
    elif any(each is not None for each in about_the_claims):
        raise InputError(
            "This book is prepared already. Give its threshold, exposure, inflation, period and "
            "limit to index_claims."
        )
    if severity is not None:
        check_choice("severity", severity, [*family_names(), "spliced", "empirical"])
    if frequency is not None:
        check_choice("frequency", frequency, ["poisson", "negbin", "drift"])
    if tail_threshold is not None:
        tail_threshold = as_number(tail_threshold, "tail_threshold", above=0)
    if trend not in (True, False) or (trend and frequency == "drift"):
        raise InputError('trend must be True or False, and cannot go with frequency="drift".')
    counts = as_whole(resamples, "resamples", 20, 100_000), as_whole(seed, "seed")
    reach = as_number(reach, "reach", least=0)
    choices = Choices(severity, tail_threshold, frequency, bool(trend), *counts, reach)
    return FittedLossModel(claims, choices, Pool(workers, scheduler))
