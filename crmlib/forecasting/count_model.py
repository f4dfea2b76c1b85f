"""Next year's number of claims, fitted to the experience."""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import optimize, special, stats

from crmlib.arrays import Array
from crmlib.drift import LocalLevel, Prior, Trend, local_level_of_counts
from crmlib.errors import InputError
from crmlib.forecasting.experience import FEWEST_TO_DRIFT, FEWEST_YEARS, Experience, seen_exposure
from crmlib.frequency import panjer_count
from crmlib.period import END, thin_years
from crmlib.predictive import CountDraws
from crmlib.randomness import Random

SIGNIFICANCE = 0.05
COUNT_PRIOR = Prior(drift=0.25, trend=0.2)
_STEEPEST = 5.0  # slope of a trend
_TOO_FEW = 0.01  # the chance under which a last year's claims are too few for drift


class TrendTest(NamedTuple):
    """The yearly growth in frequency, and the p-value of there being none."""

    growth: float
    p: float


class CountLevel(NamedTuple):
    """The drift of the log frequency, fitted to the rows of the experience that are `used`."""

    drift: LocalLevel
    used: np.ndarray
    followed: bool

    @property
    def trend(self) -> Trend:
        return self.drift.trend(self.drift.mean - self.drift.mean[0])  # case 0 is the average


@dataclass(frozen=True)
class CountModel:
    """A count with variance mean + contagion * mean ** 2: Poisson, or else negative binomial."""

    mean: float
    contagion: float
    family: str
    trend: bool
    fitted: np.ndarray  # the expected count in each row of the experience
    dispersion: float  # Pearson's statistic over its degrees of freedom
    freedom: int
    poisson_asked: bool = False
    level: "CountLevel | None" = None  # if the frequency is allowed to drift

    @property
    def drifts(self) -> bool:
        """Whether the mean is that of a level that has moved, and not the average of the years."""
        return self.level is not None and self.level.followed

    @property
    def dist(self) -> Any:
        return panjer_count(self.mean, self.contagion if self.contagion * self.mean >= 1e-6 else 0)

    @property
    def dispersion_p(self) -> float:
        return float(stats.chi2.sf(self.dispersion * self.freedom, self.freedom or np.nan))


def choose_count_model(
    experience: Experience, size: Any, frequency: str | None, trend: bool, may_drift: bool
) -> CountModel:
    """The frequency at next year's level if it clearly drifts, and otherwise its average.

    Either way, the draws allow for as much drift as the years leave possible.
    """
    family = None if frequency == "drift" else frequency
    model = _steady_model(experience, size, family, trend)
    if not may_drift or not can_drift(experience):
        return model
    table, exposure = experience.counts, seen_exposure(experience.counts, size)
    prior = COUNT_PRIOR._replace(trend=0) if frequency == "drift" else COUNT_PRIOR
    used = ~_immature(table["claims"], exposure, prior)
    drift = _local_level(table["claims"][used], exposure[used], experience.for_year, prior)
    level = CountLevel(drift, used, drift.drifts or frequency == "drift")
    if level.followed:
        drift = drift.given_drift()
    elif used.all():
        return replace(model, level=level)
    else:
        steady = _steady_model(replace(experience, counts=table[used]), size, None, False)
        return replace(
            steady, fitted=steady.mean / experience.next_exposure * exposure, level=level
        )
    contagion = drift.median(drift.noise) ** 2
    rates = np.interp(table.index, table.index[used], np.exp(drift.chance @ drift.levels))
    return replace(
        model,
        mean=math.exp(drift.chance @ drift.mean) * experience.next_exposure,
        contagion=contagion,
        family="negbin" if contagion else "poisson",
        fitted=rates * exposure,
        level=level,
    )


def can_drift(experience: Experience) -> bool:
    """A policy file fixes the frequency, and a level needs some years to follow."""
    has_years = experience.by_year and len(experience.counts) >= FEWEST_TO_DRIFT
    return has_years and experience.policy_fits is None


def _local_level(counts: pd.Series, exposure: np.ndarray, when: Any, prior: Prior) -> LocalLevel:
    years, claims = counts.index.to_numpy(), counts.to_numpy(float)
    return local_level_of_counts(years, claims, exposure, when, prior)


def _immature(counts: pd.Series, exposure: np.ndarray, prior: Prior) -> np.ndarray:
    """The last years, if they have fewer claims than even a drifting frequency explains.

    They more likely lack late claims than show a new level, and they would weigh the most.
    """
    found = thin_years(counts, exposure, np.ones(len(counts)))
    thin = counts.index.isin([each.year for each in found if each.end == END])
    if np.count_nonzero(counts[~thin]) < FEWEST_TO_DRIFT:
        return np.zeros(len(counts), bool)
    for row in np.flatnonzero(thin):
        chances = []
        for each in {prior, prior._replace(trend=0)}:  # since a rising trend may have ended
            drift = _local_level(counts[~thin], exposure[~thin], counts.index[row], each)
            expected = np.exp(drift.mean) * exposure[row]
            std = np.sqrt(drift.std**2 + drift.noise**2 + 1 / expected)
            shortfall = np.log((counts.iloc[row] + 0.5) / expected)
            chances.append(drift.chance @ special.ndtr(shortfall / std))
        thin[row] = max(chances) < _TOO_FEW
    return thin


def _steady_model(experience: Experience, size: Any, family: str | None, trend: bool) -> CountModel:
    """The rate is total claims over total exposure, or follows a log-linear trend.

    With no `family`, the negative binomial is chosen if Pearson's dispersion test rejects the
    Poisson. That sets sum((count - mean) ** 2 / mean) against a chi-squared distribution.
    """
    counts = experience.counts["claims"].to_numpy(float)
    if trend and len(counts) < FEWEST_YEARS:
        raise InputError(f"trend=True needs at least {FEWEST_YEARS} years of claims.")
    mean, fitted = _means(experience, counts, seen_exposure(experience.counts, size), trend)
    parameters = 2 if trend else 1
    freedom = len(counts) - parameters
    pearson = float(np.sum((counts - fitted) ** 2 / np.maximum(fitted, 1e-300)))
    dispersion = pearson / freedom if freedom else experience.policy_dispersion
    model = CountModel(
        mean, 0.0, "poisson", trend, fitted, dispersion, freedom, family == "poisson"
    )
    p = model.dispersion_p if freedom else experience.policy_p
    if dispersion > 1 and (family == "negbin" or (family is None and p < SIGNIFICANCE)):
        return replace(model, family="negbin", contagion=_contagion(model, dispersion))
    return model


def draw_counts(
    experience: Experience, model: CountModel, central: Array, seen: Array, p: Array, rng: Random
) -> CountDraws:
    """Next year's mean count and its contagion, for each row of `seen`.

    That row is the exposure on which the past claims were seen, as the draw has it. The model was
    fitted on the `central` one. A level that may drift is taken at its quantiles `p`.
    """
    if model.level is None:
        return CountDraws(*np.transpose([_resample(experience, model, row, rng) for row in seen]))
    drift, used, _ = model.level
    levels, rows = drift.at_chances(p, drift.mean, drift.std)
    more_seen = np.log(np.maximum(seen / central, 1e-3))[:, used]
    levels -= (drift.weights[rows] * more_seen).sum(axis=1)
    return CountDraws(np.exp(levels) * experience.next_exposure, drift.noise[rows] ** 2)


def _resample(
    experience: Experience, model: CountModel, exposure: np.ndarray, rng: Random
) -> tuple[float, float]:
    """Parametric bootstrap: draw new counts from the model, and refit them.

    A few years say little about dispersion, so it is first drawn from the values that could
    have given the estimate: dispersion * freedom / chi-squared(freedom). That widens intervals
    as Student's t does.
    """
    contagion = model.contagion
    is_measured = model.freedom and (contagion or model.freedom >= FEWEST_YEARS - 1)
    if is_measured and not model.poisson_asked:
        contagion = _contagion(
            model, model.dispersion * model.freedom / rng.chisquare(model.freedom)
        )
    # Years vary by the contagion; within one total, policies vary by their own dispersion.
    spread = contagion if model.freedom else contagion * model.mean / model.fitted.sum()
    mix = rng.gamma(1 / spread, spread, len(model.fitted)) if spread else 1.0
    counts = rng.poisson(model.fitted * mix).astype(float)
    if counts.sum() == 0:  # a rate of zero would leave nothing to forecast
        counts[0] = 0.5
    mean, _ = _means(experience, counts, np.maximum(exposure, 1e-9 * exposure.max()), model.trend)
    return mean, contagion


def trend_test(experience: Experience, size: Any) -> TrendTest | None:
    """Quasi-Poisson t-test of b in log(frequency) = a + b * year. None with too few years.

    The standard error of b is scaled up by the square root of any overdispersion.
    """
    counts = experience.counts["claims"].to_numpy(float)
    if len(counts) < FEWEST_YEARS or np.count_nonzero(counts) < 2:
        return None
    time, slope, fitted = _regression(experience, counts, seen_exposure(experience.counts, size))
    freedom = len(counts) - 2
    dispersion = np.sum((counts - fitted) ** 2 / np.maximum(fitted, 1e-300)) / freedom
    information = fitted @ (time - np.average(time, weights=fitted)) ** 2
    error = math.sqrt(max(dispersion, 1) / information)
    p = 2 * stats.t.sf(abs(slope) / error, freedom)
    return TrendTest(math.expm1(slope), float(p))


def _means(
    experience: Experience, counts: np.ndarray, exposure: np.ndarray, trend: bool
) -> tuple[float, np.ndarray]:
    if trend:
        time, slope, fitted = _regression(experience, counts, exposure)
        rate = counts.sum() / (exposure @ np.exp(slope * time))
        return rate * experience.next_exposure, fitted
    rate = counts.sum() / exposure.sum()
    return rate * experience.next_exposure, rate * exposure


def _regression(
    experience: Experience, counts: np.ndarray, exposure: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """Poisson regression on time from the forecast year: the times, the slope and the means.

    The likelihood is greatest where the fitted claims have the same mean time as the real ones.
    """
    time = experience.counts.index.to_numpy(float) - (experience.for_year or 0)

    def fitted(slope: float) -> np.ndarray:
        return counts.sum() * special.softmax(np.log(exposure) + slope * time)

    def misfit(slope: float) -> float:
        return (fitted(slope) - counts) @ time

    if misfit(-_STEEPEST) * misfit(_STEEPEST) >= 0:  # every claim is in the first year or the last
        slope = math.copysign(_STEEPEST, -misfit(0))
    else:
        slope = optimize.brentq(misfit, -_STEEPEST, _STEEPEST)
    return time, slope, fitted(slope)


def _contagion(model: CountModel, dispersion: float) -> float:
    """Method of moments: each row adds contagion times its mean m to Pearson's statistic.

    Over n rows, contagion = (dispersion - 1) * (n - 1) / (sum(m) - sum(m ** 2) / sum(m)).
    """
    m = model.fitted
    typical = (m.sum() - m @ m / m.sum()) / (len(m) - 1) if model.freedom else model.mean
    return max(dispersion - 1, 0.0) / typical
