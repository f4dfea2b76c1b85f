"""The local level model: a level that moves by a random step each year, and is seen with noise.

    level[t + 1] = level[t] + step,    observed[t] = level[t] + noise + sampling error

A Kalman filter gives next year's level as a weighted mean of the past years, with the recent ones
weighing more. With so few years it is plainer to find those weights by generalised least squares.
The sizes of the step and of the noise are unknown, so every pair on a grid is weighed by Bayes'
rule.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from crmlib.arrays import Array

# The prior of each standard deviation: 0 with a stated chance, and otherwise any of these alike.
SPREADS = np.geomspace(0.01, 0.5, 9)
_HALF_A_STEP = (SPREADS[1] / SPREADS[0]) ** 0.5
STEADY = 0.8  # the prior chance that the level does not move at all


@dataclass(frozen=True)
class LocalLevel:
    """The posterior. Each array has a row for each pair of a `step` and a `noise` on the grid."""

    step: Array
    noise: Array
    prior: Array
    loglik: Array  # of the past years, whatever the level was
    mean: Array  # of the level at the time asked for
    std: Array
    weights: Array  # of the past years in that mean
    levels: Array  # of the past years, smoothed

    @property
    def chance(self) -> Array:
        return special.softmax(self.loglik + np.log(self.prior))

    @property
    def chance_of_drift(self) -> float:
        return float(self.chance[self.step > 0].sum())

    @property
    def drifts(self) -> bool:
        """Whether drift is more likely than not."""
        return self.chance_of_drift > 0.5

    def given_drift(self) -> "LocalLevel":
        return LocalLevel(**{name: rows[self.step > 0] for name, rows in vars(self).items()})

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
    years: Array, observed: Array, variance: Array, when: float, steady: float = STEADY
) -> LocalLevel:
    """The level in the year `when`, from values with normal sampling errors of known `variance`.

    The level has a flat prior. `steady` is the prior chance that it does not move at all.
    `observed` and `variance` may have a row for each row of the grid.
    """
    step, noise = (each.ravel() for each in np.meshgrid(*[np.append(0.0, SPREADS)] * 2))
    prior = _prior(step, steady) * _prior(noise, 0.5)
    # Two years on the same side of `when` share the steps between it and the nearer of them.
    apart = np.asarray(years, float) - when
    shared = np.minimum.outer(abs(apart), abs(apart)) * (np.outer(apart, apart) > 0)
    own = noise[:, None] ** 2 + variance
    covariance = step[:, None, None] ** 2 * shared + own[:, :, None] * np.eye(len(apart))

    observed = np.broadcast_to(observed, own.shape)
    solved = np.linalg.solve(covariance, np.stack([np.ones_like(own), observed], axis=2))
    information = solved[:, :, 0].sum(axis=1)
    weights = solved[:, :, 0] / information[:, None]
    mean = (weights * observed).sum(axis=1)
    scaled_errors = solved[:, :, 1] - mean[:, None] * solved[:, :, 0]
    misfit = ((observed - mean[:, None]) * scaled_errors).sum(axis=1)
    loglik = -(np.linalg.slogdet(covariance)[1] + np.log(information) + misfit) / 2
    levels = observed - own * scaled_errors
    return LocalLevel(step, noise, prior, loglik, mean, information**-0.5, weights, levels)


def local_level_of_counts(
    years: Array, counts: Array, exposure: Array, when: float, steady: float = STEADY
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
        fit = local_level(years, levels + counts / means - 1, 1 / means, when, steady)
        change = np.clip(fit.levels - levels, -1, 1)  # a long stride could overshoot
        moved, levels = np.abs(change).max(), levels + change
        if moved < 0.01:
            break
    means, contagion = exposure * np.exp(levels), fit.noise[:, None] ** 2
    variance = 1 / means + contagion
    as_normal = -(np.log(variance) + (counts / means - 1) ** 2 / variance) / 2
    correction = _count_loglik(counts, means, contagion) - as_normal
    return replace(fit, loglik=fit.loglik + correction.sum(axis=1))


def _prior(spread: Array, chance_of_zero: float) -> Array:
    return np.where(spread == 0, chance_of_zero, (1 - chance_of_zero) / len(SPREADS))


def _count_loglik(counts: Array, means: Array, contagion: Array) -> Array:
    """The negative binomial's, or the Poisson's at no contagion, without the term in N! alone."""
    size = 1 / np.where(contagion > 0, contagion, 1.0)
    mixed = special.gammaln(counts + size) - special.gammaln(size) - counts * np.log(size)
    mixed = mixed - (counts + size) * np.log1p(means / size)
    return counts * np.log(means) + np.where(contagion > 0, mixed, -means)
