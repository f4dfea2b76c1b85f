"""The local level model with a trend: a level that moves each year, and is seen with noise.

    level[t + 1] = level[t] + slope + step,    observed[t] = level[t] + noise + sampling error

A level has random steps, or one slope for all the years, or neither. A Kalman filter gives next
year's level as a weighted mean of the past years, with the recent ones weighing more. With so few
years it is plainer to find those weights by generalised least squares. The sizes of the step and of
the noise are unknown, and so is whether there is a slope. So every case on a grid is weighed by
Bayes' rule.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import special

from crmlib.arrays import Array

# The standard deviation of a step or of the noise is 0, or one of these. Any noise is as likely as
# another, and steps have a lognormal prior with a median of 9%.
SPREADS = np.geomspace(0.01, 0.5, 9)
_STEPS = np.exp(-((np.log(SPREADS / 0.09) / 0.75) ** 2) / 2)
_HALF_A_STEP = (SPREADS[1] / SPREADS[0]) ** 0.5
SLOPE_STD = 0.07  # of a slope's normal prior, unless another is given
CLEAR = 4  # a move is clear if it makes the past years so many times as likely as no move does
DAMPING = 0.8  # beyond next year, each year keeps this share of the slope of the year before


class Prior(NamedTuple):
    """Before any claims are seen: the chance of a `trend`, and of `drift` by steps if none."""

    drift: float
    trend: float = 0.0
    slope: float = 0.0  # the mean of the slope's normal prior, if there is one
    slope_std: float = SLOPE_STD


class Trend(NamedTuple):
    """What the past years show of a level."""

    growth: float  # a year, if there is a trend
    chance: float  # that there is one
    chance_of_drift: float  # that the level moves at all, by a trend or by steps
    adds: float  # to next year's level, as a share of the average of the years


@dataclass(frozen=True)
class LocalLevel:
    """The posterior. Each array has a row for each case on the grid."""

    step: Array
    noise: Array
    trends: Array  # whether the case has a slope
    prior: Array
    loglik: Array  # of the past years, whatever the level was
    mean: Array  # of the level at the time asked for
    std: Array
    weights: Array  # of the past years in that mean
    levels: Array  # of the past years, smoothed
    slope: Array

    @property
    def chance(self) -> Array:
        return special.softmax(self.loglik + np.log(self.prior))

    @property
    def moves(self) -> Array:
        """Whether the level moves in each case, by steps or by a slope."""
        return (self.step > 0) | self.trends

    @property
    def chance_of_drift(self) -> float:
        """That the level moves at all."""
        return float(self.chance[self.moves].sum())

    @property
    def chance_of_trend(self) -> float:
        return float(self.chance[self.trends].sum())

    @property
    def drifts(self) -> bool:
        """Whether the years show clearly that the level moves, by their Bayes factor."""
        after, before = self.chance_of_drift, self.prior[self.moves].sum()
        return bool(after * (1 - before) > CLEAR * before * (1 - after))

    @property
    def growth(self) -> float:
        """The yearly growth, if there is a trend: its posterior mean."""
        return float(np.expm1(self.chance @ self.slope / (self.chance_of_trend or 1)))

    def trend(self, changes: Array) -> Trend:
        """`changes` are each case's next level less that of all the past years together."""
        adds = np.expm1(self.chance @ (changes * self.moves))
        return Trend(self.growth, self.chance_of_trend, self.chance_of_drift, float(adds))

    def given_drift(self) -> "LocalLevel":
        return LocalLevel(**{name: rows[self.moves] for name, rows in vars(self).items()})

    def median(self, values: Array) -> float:
        """The posterior median of something that has a value for each row."""
        order = np.argsort(values, kind="stable")
        return float(values[order][np.searchsorted(self.chance[order].cumsum(), 0.5)])

    @property
    def typical_noise(self) -> float:
        """The noise's posterior median, between the values of the grid, so that it has no jumps."""
        values, place = np.unique(self.noise, return_inverse=True)
        below = np.bincount(place, self.chance).cumsum()
        return float(np.interp(0.5, below, np.append(0, values[1:] * _HALF_A_STEP)))

    def at_chances(self, p: Array, means: Array, stds: Array) -> tuple[Array, Array]:
        """Quantiles of something that is normal in each row of the grid, and a row for each."""
        z = np.linspace(-5, 5, 201)
        values = (means[:, None] + stds[:, None] * z).ravel()
        order = np.argsort(values, kind="stable")
        below = np.outer(self.chance, special.softmax(-(z**2) / 2)).ravel()[order].cumsum()
        chosen = order[np.searchsorted(below[:-1], p)]
        return values[chosen], chosen // len(z)


def local_level(
    years: Array, observed: Array, variance: Array, when: float, prior: Prior
) -> LocalLevel:
    """The level in the year `when`, from values with normal sampling errors of known `variance`.

    The level has a flat prior. `observed` and `variance` may have a row for each case on the grid.
    """
    step, noise, trends, chances = _grid(prior)
    # Two years on the same side of `when` share the steps between it and the nearer of them.
    apart = np.asarray(years, float) - when
    shared = np.minimum.outer(abs(apart), abs(apart)) * (np.outer(apart, apart) > 0)
    own = noise[:, None] ** 2 + variance
    covariance = step[:, None, None] ** 2 * shared + own[:, :, None] * np.eye(len(apart))
    further = max(-apart.max() - 1, 0)  # years beyond the one after the last
    time = apart + further - DAMPING * (1 - DAMPING**further) / (1 - DAMPING)
    covariance[trends] += prior.slope_std**2 * np.outer(time, time)
    expected = np.outer(trends, prior.slope * time)

    observed = observed - expected
    solved = np.linalg.solve(covariance, np.stack([np.ones_like(own), observed], axis=2))
    information = solved[:, :, 0].sum(axis=1)
    weights = solved[:, :, 0] / information[:, None]
    mean = (weights * observed).sum(axis=1)
    scaled_errors = solved[:, :, 1] - mean[:, None] * solved[:, :, 0]
    misfit = ((observed - mean[:, None]) * scaled_errors).sum(axis=1)
    loglik = -(np.linalg.slogdet(covariance)[1] + np.log(information) + misfit) / 2
    levels = observed + expected - own * scaled_errors
    slope = trends * (prior.slope + prior.slope_std**2 * (scaled_errors @ time))
    std = information**-0.5
    return LocalLevel(step, noise, trends, chances, loglik, mean, std, weights, levels, slope)


def local_level_of_counts(
    years: Array, counts: Array, exposure: Array, when: float, prior: Prior
) -> LocalLevel:
    """The same for the log of a claim frequency. The noise squared is the counts' contagion.

    As in a generalised linear model, each count N with mean m stands as a normal value of
    level + (N - m) / m and variance 1 / m, until the levels settle. The likelihood is then put
    right by Laplace's approximation (Durbin and Koopman, Time Series Analysis by State Space
    Methods).
    """
    levels = np.log((counts + 0.5) / exposure)
    for _ in range(30):
        means = exposure * np.exp(levels)
        fit = local_level(years, levels + counts / means - 1, 1 / means, when, prior)
        change = np.clip(fit.levels - levels, -1, 1)  # a long stride could overshoot
        moved, levels = np.abs(change).max(), levels + change
        if moved < 0.01:
            break
    means, contagion = exposure * np.exp(levels), fit.noise[:, None] ** 2
    variance = 1 / means + contagion
    as_normal = -(np.log(variance) + (counts / means - 1) ** 2 / variance) / 2
    correction = _count_loglik(counts, means, contagion) - as_normal
    return replace(fit, loglik=fit.loglik + correction.sum(axis=1))


def _grid(prior: Prior) -> tuple[Array, Array, Array, Array]:
    """Each case's step, noise, whether it has a slope, and prior chance. The first has none."""
    spreads = np.append(0.0, SPREADS)
    trends, noise, step = np.meshgrid([False, True], spreads, spreads, indexing="ij")
    steps = np.append(1 - prior.drift, prior.drift * _STEPS / _STEPS.sum())
    chances = np.where(trends, prior.trend * (step == 0), (1 - prior.trend) * steps)
    chances = chances * np.where(noise == 0, 0.5, 0.5 / len(SPREADS))
    possible = chances > 0
    return step[possible], noise[possible], trends[possible], chances[possible]


def _count_loglik(counts: Array, means: Array, contagion: Array) -> Array:
    """The negative binomial's, or the Poisson's at no contagion, without the term in N! alone."""
    size = 1 / np.where(contagion > 0, contagion, 1.0)
    mixed = special.gammaln(counts + size) - special.gammaln(size) - counts * np.log(size)
    mixed = mixed - (counts + size) * np.log1p(means / size)
    return counts * np.log(means) + np.where(contagion > 0, mixed, -means)
