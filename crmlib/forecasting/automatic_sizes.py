"""The automatic size model: the claims themselves, a Bayesian tail, and next year's level.

No family is chosen. Below the tail's start, the claims are reweighted by the Bayesian bootstrap.
Above it, a generalised Pareto is drawn from its posterior. Nobody knows where the tail starts, so
the draws take three starts in turn.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crmlib.arrays import Array
from crmlib.drift import LocalLevel, local_level
from crmlib.errors import FitError
from crmlib.forecasting.experience import FEWEST_TO_DRIFT
from crmlib.forecasting.sample import Sample
from crmlib.predictive import ClaimDraws
from crmlib.randomness import Random
from crmlib.severity import SeverityFit
from crmlib.tail_posterior import TailPosterior, hazard, tail_posterior
from crmlib.tails import splice

ENOUGH_IN_TAIL = 50
STEADY_SIZES = 0.9  # the prior chance that the level of sizes does not drift
# Risks of different sizes, each with its limit, can add up to a tail of any shape.
WIDE_PRIOR_STD = 0.5
_FEWEST_IN_TAIL = 3
_FEWEST_IN_A_YEAR = 5  # for its claims to say anything of their level


def claims_in_tail(claims: int) -> float:
    """The tail's share shrinks as the book grows: 2.3 sqrt(n) is 5% of 2,000 and 1% of 50,000."""
    return min(max(2.3 * math.sqrt(claims), ENOUGH_IN_TAIL), claims / 2)


def round_start(amounts: Array, count: float) -> float:
    """The roundest amount that about `count` of these sorted amounts exceed."""
    exact = float(amounts[-int(count) - 1])
    for digits in range(2, 18):
        start = float(f"{exact:.{digits}g}")
        if abs(len(amounts) - amounts.searchsorted(start, "right") - count) <= count / 10:
            return start
    return exact


def tail_starts(amounts: Array) -> list[float]:
    """From the sorted uncapped amounts: the main start, then with 2 and 3 times as many above."""
    count = claims_in_tail(len(amounts))
    starts = []
    for each in np.minimum([count, 2 * count, 3 * count], 0.9 * len(amounts)):
        if each >= _FEWEST_IN_TAIL:
            # Where the largest claims are all equal, the tail has to start under them.
            lower = amounts[: amounts.searchsorted(amounts[-_FEWEST_IN_TAIL])]
            starts += [min(round_start(amounts, each), float(lower[-1]))] if len(lower) else []
    return list(dict.fromkeys(starts))


@dataclass(frozen=True, eq=False)
class SizeLevel:
    """The drift of the log of the claims' scale. `shares` are each year's share of the claims."""

    drift: LocalLevel
    shares: Array

    @property
    def factor(self) -> float:
        """Next year's scale over that of all the claims together, if the drift is clear."""
        if not self.drift.drifts:
            return 1.0
        moving = self.drift.given_drift()
        return math.exp(moving.chance @ self._change(moving))

    @property
    def noise(self) -> float:
        """The standard deviation of one year's scale about the level."""
        return self.drift.typical_noise

    def at_chances(self, p: Array) -> Array:
        """Factors. The error of the pooled level is left out, as the claims' own draws hold it."""
        drift = self.drift
        spread = np.sqrt(np.maximum(drift.std**2 - drift.std[0] ** 2, 0))  # row 0 is that level
        return np.exp(drift.at_chances(p, self._change(drift) * (drift.step > 0), spread)[0])

    def _change(self, drift: LocalLevel) -> Array:
        return drift.mean - drift.levels @ self.shares


def size_level(sample: Sample, for_year: int | None) -> SizeLevel | None:
    """A local level of each year's mean log claim, among those over the highest threshold.

    The logs are clipped at both ends, so that no tiny, huge or capped claim moves a year. They are
    divided by how far their mean moves with the log of the scale of the excess over that threshold.
    """
    lowest = sample.threshold.max()
    sample = sample[(sample.year > 0) & (sample.amount > lowest)]
    if not for_year or len(sample) < FEWEST_TO_DRIFT * _FEWEST_IN_A_YEAR:
        return None
    logs, weight = np.log(sample.amount), sample.weight
    below = weight.cumsum() / weight.sum()
    clipped = [0.1, min(0.95, 1 - 2 * np.average(sample.censored, weights=weight))]
    low, high = logs[np.searchsorted(below, clipped).clip(max=len(logs) - 1)]
    inside = (logs > low) & (logs < high)
    years, place = np.unique(sample.year, return_inverse=True)
    counts = np.bincount(place, weight)
    if (
        weight @ inside < 0.3 * weight.sum()
        or np.count_nonzero(counts >= _FEWEST_IN_A_YEAR) < FEWEST_TO_DRIFT
    ):
        return None
    scores = logs.clip(low, high) / np.average(
        inside * (1 - lowest / sample.amount), weights=weight
    )
    means = np.bincount(place, weight * scores) / counts
    variance = weight @ (scores - means[place]) ** 2 / (weight.sum() - len(years))
    drift = local_level(years, means, variance / counts + 1e-12, for_year, STEADY_SIZES)
    return SizeLevel(drift, counts / counts.sum())


@dataclass(frozen=True, eq=False)
class AutomaticSizes:
    """Fitted to a `sample`, with a tail from each of the `starts`. The first is the main one."""

    sample: Sample
    starts: list[float]
    level: SizeLevel | None
    prior_std: float  # of the tail's shape

    @classmethod
    def fit(
        cls, sample: Sample, for_year: int | None, prior_std: float, known: Array | None = None
    ) -> "AutomaticSizes":
        """Raises FitError if the claims leave no tail to fit.

        The starts go by the `known` uncapped amounts, in order. By default those are the sample's.
        """
        ended = ~sample.censored
        known = sample.amount[ended].repeat(sample.weight[ended]) if known is None else known
        amounts, survival = sample.survival()
        starts = [
            start
            for start in tail_starts(known)
            if start >= amounts[0] and survival[amounts <= start][-1] > 0
        ]
        if not starts:
            raise FitError("Too few of the claims differ, or are under their limits.")
        return cls(sample, starts, size_level(sample, for_year), prior_std)

    @property
    def lowest(self) -> float:
        return float(self.sample.threshold.min())

    @property
    def factor(self) -> float:
        return self.level.factor if self.level else 1.0

    @cached_property
    def tail(self) -> TailPosterior:
        return _tail(self.sample, self.starts[0], self.prior_std)

    @cached_property
    def central_tail(self) -> SeverityFit:
        return self.tail.central()

    def dist(self, factor: float) -> Any:
        """The central model, with each claim's excess over the threshold times `factor`."""
        amounts, survival = self.sample.survival()
        in_body, fit = amounts <= self.starts[0], self.central_tail
        body = amounts[in_body] + (factor - 1) * (amounts[in_body] - self.lowest)
        start = self.starts[0] + (factor - 1) * (self.starts[0] - self.lowest)
        tail = fit.curve.family.member([fit.params["shape"], factor * fit.params["scale"]], start)
        weights = -np.diff(survival[in_body], prepend=1)
        return splice(body.clip(max=start), tail.freeze(), start, survival[in_body][-1], weights)

    def draw(self, points: Array, p: Array, rng: Random) -> ClaimDraws:
        """Draws at the level of the past years, on a grid of `points` that has each start.

        `p` has a row each for the quantiles of the tail's shape and scale, and a column for each
        draw. The draws take the starts in turn.
        """
        tails = [self.tail, *(_tail(self.sample, x, self.prior_std) for x in self.starts[1:])]
        shared_out = zip(tails, np.array_split(p, len(tails), axis=1), strict=True)
        survival = [_spliced(self.sample, tail, points, own, rng) for tail, own in shared_out]
        return ClaimDraws(points, np.vstack(survival), np.zeros(p.shape[1]))


def _tail(sample: Sample, start: float, prior_std: float) -> TailPosterior:
    large = sample[sample.amount > start]
    amounts, thresholds, censored = (
        column.repeat(large.weight) for column in (large.amount, large.threshold, large.censored)
    )
    return tail_posterior(amounts, start, thresholds, censored, prior_std)


def _spliced(
    sample: Sample, posterior: TailPosterior, points: Array, p: Array, rng: Random
) -> Array:
    """Each draw's average survival between the points."""
    start = posterior.start
    edges = points[points <= start * (1 + 1e-8)]
    body, reaching = _bayesian_bootstrap(sample, edges, rng, p.shape[1])
    shape, scale = (each[:, None] for each in posterior.at_chances(*p))
    excess = np.maximum(points[len(edges) - 1 :] - start, 0)
    ends = np.exp(-hazard(excess, shape, scale))
    middles = np.exp(-hazard((excess[1:] + excess[:-1]) / 2, shape, scale))
    tail = (ends[:, 1:] + 4 * middles + ends[:, :-1]) / 6  # Simpson's rule
    return np.hstack([body, reaching[:, None] * tail])


def _bayesian_bootstrap(
    sample: Sample, edges: Array, rng: Random, size: int
) -> tuple[Array, Array]:
    """The average survival between the edges, and the chance of passing the last.

    Of r claims that reach a cell, d end in it. The chance of ending there is drawn from a
    beta(d, r - d), which for a plain listing gives each claim a Dirichlet weight (Rubin, 1981).
    Within a cell, the claims keep their own proportions.
    """
    amounts, survival = sample.survival()
    reaching = np.append(1, survival)[np.searchsorted(amounts, edges, side="right")]
    ended = np.bincount(np.searchsorted(edges, sample.amount), sample.weight * ~sample.censored)
    ended = np.pad(ended, (0, len(edges)))[1 : len(edges)]
    fall = -np.diff(reaching)
    used = (ended > 0) & (fall > 0)
    going_on = ended[used] * reaching[1:][used] / fall[used]
    ending = np.zeros((size, len(fall)))
    ending[:, used] = rng.beta(ended[used], np.maximum(going_on, 1e-9), (size, used.sum()))
    left = np.cumprod(np.hstack([np.ones((size, 1)), 1 - ending]), axis=1)

    step, mass = np.searchsorted(edges, amounts) - 1, -np.diff(survival, prepend=1)
    widths = np.diff(edges)
    passed = np.bincount(step, mass * (amounts - edges[step]), len(edges))[: len(widths)] / widths
    fallen = (1 - passed / np.where(used, fall, 1)).clip(0, 1)
    return left[:, :-1] * (1 - ending * fallen), left[:, -1]
