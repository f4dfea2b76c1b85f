"""Claim size models: the automatic one or the one named, and the families beside it."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from crmlib.errors import FitError, InputError
from crmlib.families import family_names, find_family
from crmlib.forecasting.automatic_sizes import (
    ENOUGH_IN_TAIL,
    WIDE_PRIOR_STD,
    AutomaticSizes,
    SizeLevel,
    claims_in_tail,
    round_start,
)
from crmlib.forecasting.book import Book
from crmlib.forecasting.limit_profile import losses_follow_limits
from crmlib.forecasting.sample import Sample, as_arguments
from crmlib.forecasting.size_tests import band_test, tail_test
from crmlib.randomness import Random, seeded
from crmlib.severity import SeverityFit, above, fit_severity
from crmlib.tail_posterior import PRIOR_STD
from crmlib.tails import fit_spliced, splice
from crmlib.wording import plain

# These are always fitted for comparison. Any other is fitted when it is asked for by name.
CANDIDATES = ("gamma", "lognormal", "weibull", "lomax", "pareto")

FIT_SIGNIFICANCE = 0.05
FEWEST_IN_TAIL = 15
# A tail that starts too low biases every rare figure, so mild doubt is enough to move it up.
TAIL_SIGNIFICANCE = 0.2
LARGEST_RESAMPLE = 20_000


@dataclass(frozen=True, eq=False)
class SizeModel:
    """`dist` is of claims above the book's threshold, before policy limits."""

    kind: str  # a family, "spliced" or "empirical"
    dist: Any
    fit: SeverityFit | None = None  # of the spliced model, its tail
    start: float | None = None  # of the tail
    overall_p: float = math.nan
    tail_p: float = math.nan
    level: float = FIT_SIGNIFICANCE
    automatic: AutomaticSizes | None = None

    @property
    def name(self) -> str:
        name = _model_name(self.kind, self.start)
        return f"Bayesian, {name}" if self.automatic else name

    @cached_property
    def listed(self) -> Any:
        """The sizes of the past years, where `dist` has been moved to next year's level."""
        return (
            self.automatic.dist(1.0) if self.automatic and self.automatic.factor != 1 else self.dist
        )

    @property
    def rejected(self) -> bool:
        return self.overall_p < self.level or self.tail_p < self.level

    @property
    def aic(self) -> float:
        return self.fit.aic if self.fit and self.start is None else math.nan

    def bare(self) -> "SizeModel":
        """The same with only its lowest-threshold claim, which is all that the curve needs."""
        if self.fit is None or self.automatic:
            return self
        one = self.fit.data[[self.fit.data.truncation.argmin()]]
        return replace(self, fit=replace(self.fit, data=one))


@dataclass(frozen=True)
class Unfitted:
    """A candidate that has no fit to these claims."""

    kind: str
    name: str
    reason: str
    message: str  # the reason, with advice on what to fit instead

    @classmethod
    def of(cls, kind: str, error: FitError, start: float | None = None) -> "Unfitted":
        return cls(kind, _model_name(kind, start), error.reason, str(error))


def _model_name(kind: str, start: float | None) -> str:
    if start is not None:
        return f"spliced at {plain(start)}"
    return find_family(kind).title if kind in family_names() else kind


class Sizes:
    """The size model that is named, or else the automatic one, and the candidates beside it.

    The candidates are fitted when they are first asked for.
    """

    def __init__(self, book: Book, severity: str | None, tail_threshold: float | None) -> None:
        if tail_threshold and severity not in (None, "spliced"):
            raise InputError(
                f"tail_threshold={tail_threshold:g} goes with the spliced model, and not with "
                f'severity="{severity}". Leave one out.'
            )
        self._book, self._tail_threshold = book, tail_threshold
        self._starts = _tail_starts(book.claims, tail_threshold)
        exact_above = min(self._starts, default=book.claims["amount"].max())
        self.sample = Sample.of(book.claims, exact_above)
        self.named = "spliced" if tail_threshold else severity
        self.chosen = self._as_asked(self.named) if self.named else _by_default(book, self.sample)

    @cached_property
    def _tails(self) -> tuple[list[SizeModel], list[Unfitted]]:
        return _fit_tails(self.sample, self._starts, self._tail_threshold)

    @cached_property
    def _families(self) -> tuple[list[SizeModel], list[Unfitted]]:
        return _fit_families(self._book, self.sample, next(iter(self.splices), None), self.named)

    @property
    def splices(self) -> list[SizeModel]:
        """The main one first."""
        return self._tails[0]

    @property
    def families(self) -> list[SizeModel]:
        """Best AIC first."""
        return self._families[0]

    @property
    def unfitted(self) -> list[Unfitted]:
        return self._tails[1] + self._families[1]

    @property
    def level(self) -> SizeLevel | None:
        """How the scale of the claims moves over the years, if the chosen model follows that."""
        return self.chosen.automatic.level if self.chosen.automatic else None

    @property
    def subsampled(self) -> bool:
        """Whether resamples are smaller than the listing, with their errors scaled down."""
        return _is_subsampled(self.chosen, self.sample)

    def _as_asked(self, kind: str) -> SizeModel:
        if kind == "empirical":
            return _empirical(self.sample)
        for model in self.splices if kind == "spliced" else self.families:
            if model.kind == kind:
                return model
        messages = (each.message for each in self.unfitted if each.kind == kind)
        why = next(messages, "There are too few claims.")
        raise InputError(f'severity="{kind}" cannot be used. {why}')


def _is_subsampled(size: SizeModel, sample: Sample) -> bool:
    return not math.isnan(size.aic) and len(sample) > LARGEST_RESAMPLE


def _fit_families(
    book: Book, sample: Sample, spliced: SizeModel | None, asked: str | None
) -> tuple[list[SizeModel], list[Unfitted]]:
    """Each family by maximum likelihood, with its two tests, best AIC first."""
    claims = book.claims
    arguments = as_arguments(*(claims[c].to_numpy() for c in ("amount", "threshold", "censored")))
    # With few claims the spliced model is a poor refuge, so it takes more to reject a family.
    level = FIT_SIGNIFICANCE if len(claims) >= 2 * ENOUGH_IN_TAIL else FIT_SIGNIFICANCE / 5
    families, unfitted = [], []
    named = [asked] if asked and asked in family_names() and asked not in CANDIDATES else []
    for family in [*CANDIDATES, *named]:
        if family == "pareto" and book.threshold == 0 and asked != family:
            continue
        try:
            fit = fit_severity(family=family, **arguments)
        except FitError as error:
            unfitted.append(Unfitted.of(family, error))
            continue
        model = SizeModel(family, fit.observed, fit, level=level)
        tail_p = tail_test(sample, fit, spliced.fit) if spliced and spliced.fit else math.nan
        families.append(replace(model, overall_p=band_test(sample, fit), tail_p=tail_p))
    return sorted(families, key=lambda model: model.aic), unfitted


def _by_default(book: Book, sample: Sample) -> SizeModel:
    """The automatic model or, if no tail can be fitted, the claims as they are."""
    prior_std = WIDE_PRIOR_STD if losses_follow_limits(book.as_reported.claims) else PRIOR_STD
    reported, known = book.as_reported.claims, None
    if book.developed and len(book.developed.settled) == len(reported):
        # Late claims are copies of these, and a copy more or less should not move the tail's start.
        known = np.sort(reported["amount"][~reported["censored"]])
    with suppress(FitError):
        for_year = book.periods.for_year if book.periods else None
        model = _automatic(sample, for_year, prior_std, known)
        assert model.fit and model.start
        return replace(model, tail_p=band_test(sample, model.fit, model.start))
    return _empirical(sample)


def _automatic(
    sample: Sample, for_year: int | None, prior_std: float, known: np.ndarray | None = None
) -> SizeModel:
    sizes = AutomaticSizes.fit(sample, for_year, prior_std, known)
    dist = sizes.dist(sizes.factor)
    return SizeModel("spliced", dist, sizes.central_tail, sizes.starts[0], automatic=sizes)


def refit_sizes(size: SizeModel, sample: Sample, for_year: int) -> SizeModel:
    """The same kind of model on other claims, untested. Raises FitError if there is no fit."""
    if size.automatic:
        return _automatic(sample, for_year, size.automatic.prior_std)
    if size.fit is None:
        return _empirical(sample)
    if size.start is not None:
        return _spliced(sample, size.start)
    if len(sample) > 10 * LARGEST_RESAMPLE:
        sample = sample.resample(seeded(for_year), 10 * LARGEST_RESAMPLE)
    fit = fit_severity(family=size.kind, **sample.claims())
    return SizeModel(size.kind, fit.observed, fit)


def resample_sizes(sample: Sample, chosen: SizeModel, rng: Random) -> Any:
    """Nonparametric bootstrap: a named model refitted to a resample of the claims.

    A large listing takes an m-out-of-n bootstrap. Raises FitError if there is no fit.
    """
    if chosen.fit is None:
        return _empirical(sample.resample(rng)).dist
    if chosen.start is not None:
        sample = sample.resample(rng)
        try:
            return _spliced(sample, chosen.start).dist
        except FitError:  # the tail's best fit ends at its largest claim, or it has too few
            return _empirical(sample).dist
    if _is_subsampled(chosen, sample):
        # An estimate's error falls as 1 / sqrt(n), so a smaller resample's error is scaled down.
        fit = fit_severity(family=chosen.kind, **sample.resample(rng, LARGEST_RESAMPLE).claims())
        curve, shrink = chosen.fit.curve, math.sqrt(LARGEST_RESAMPLE / len(sample))
        values = np.add(curve.values, shrink * np.subtract(fit.curve.values, curve.values))
        lowest = chosen.fit.data.lowest
        return above(curve.family.member(values, lowest).freeze(), lowest)
    claims, fits = sample.resample(rng).claims(), []
    # A family with no fit has run to its limit, for which another family stands in.
    for families in ((chosen.kind,), CANDIDATES[:-1]):
        for family in families:
            with suppress(FitError):
                fits.append(fit_severity(family=family, **claims))
        if fits:
            return min(fits, key=lambda fit: fit.aic).observed
    raise FitError("No family could be refitted.")


def _tail_starts(claims: pd.DataFrame, asked: float | None) -> list[float]:
    """Where the tail may start: the first choice, a lower rival, then ever higher ones."""
    amounts = np.sort(claims["amount"][~claims["censored"]].to_numpy())
    n = len(amounts)

    def over(start: float) -> int:
        return n - int(amounts.searchsorted(start, "right"))

    k = over(asked) if asked else claims_in_tail(n)
    if asked and not 5 <= k < n:
        raise InputError(
            f"tail_threshold={asked:g} needs at least 5 uncensored claims above it and some "
            f"at or below. Indexed, the claims run up to {plain(claims['amount'].max())}."
        )
    others = [2 * k, k / 2, k / 4, k / 8, k / 16]
    starts = [asked] if asked else []
    for count in others if asked else [k, *others]:
        if FEWEST_IN_TAIL <= count < 0.8 * n:
            starts.append(round_start(amounts, count))
    return list(dict.fromkeys(starts))


def _fit_tails(
    sample: Sample, starts: list[float], asked: float | None
) -> tuple[list[SizeModel], list[Unfitted]]:
    """The main spliced model, then those that start next below and next above it."""
    tails, unfitted = [], []
    for start in starts:
        try:
            model = _spliced(sample, start)
            assert model.fit
            tails.append(replace(model, tail_p=band_test(sample, model.fit, start)))
        except FitError as error:
            if asked and start == asked:
                raise InputError(f"tail_threshold={asked:g}: {error}") from None
            if start == starts[0]:
                unfitted.append(Unfitted.of("spliced", error, start))
    if not tails:
        return [], unfitted
    main = tails[0]
    tails.sort(key=lambda model: model.start or 0)
    if not asked and main.tail_p < TAIL_SIGNIFICANCE:
        main = _moved_up(main, tails[tails.index(main) + 1 :])
    place = tails.index(main)
    return [main, *tails[max(place - 1, 0) : place], *tails[place + 1 : place + 2]], unfitted


def _moved_up(doubtful: SizeModel, higher: list[SizeModel]) -> SizeModel:
    """The first higher tail that has enough claims and fits, or else the one that fits best."""
    usable = [model for model in higher if model.fit and model.fit.n >= ENOUGH_IN_TAIL]
    for model in usable:
        if model.tail_p >= TAIL_SIGNIFICANCE:
            return model
    return max([doubtful, *usable], key=lambda model: model.tail_p)


def _spliced(sample: Sample, start: float) -> SizeModel:
    fit = fit_spliced(
        sample.amount, start, "empirical", sample.threshold, sample.censored, sample.weight
    )
    return SizeModel("spliced", fit.dist, fit.tail, start)


def _empirical(sample: Sample) -> SizeModel:
    """The Kaplan-Meier distribution of the claims, with nothing beyond the largest."""
    amounts, survival = sample.survival()
    if not survival[:-1].all():
        raise FitError("The claims with low thresholds all stop short of the others.")
    survival[-1] = 0  # what censoring leaves over goes to the largest amount
    weights = -np.diff(survival, prepend=1)
    largest = float(amounts[-1])
    return SizeModel("empirical", splice(amounts, stats.expon(largest), largest, 0.0, weights))
