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
from scipy import special

from crmlib.arrays import Array
from crmlib.drift import LocalLevel, Prior, Trend, local_level, local_level_of_counts
from crmlib.errors import FitError
from crmlib.forecasting.experience import FEWEST_TO_DRIFT
from crmlib.forecasting.sample import Sample
from crmlib.predictive import ClaimDraws
from crmlib.randomness import Random
from crmlib.severity import SeverityFit
from crmlib.tail_posterior import TailPosterior, hazard, tail_posterior
from crmlib.tails import splice

ENOUGH_IN_TAIL = 50
SIZE_PRIOR = Prior(drift=0.55, trend=0.2, slope=0.05, slope_std=0.03)  # prices mostly rise
_WITH_THE_COUNT = 0.9  # the prior chance of a trend in sizes, if ever more claims pass a threshold
# Risks of different sizes, each with its limit, can add up to a tail of any shape.
WIDE_PRIOR_STD = 0.5
_POWERS = (0, 0.25, 0.5, 0.75, 1)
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
    years: Array
    shares: Array

    @property
    def factor(self) -> float:
        """Next year's scale over that of all the claims together, if the drift is clear."""
        if not self.drift.drifts:
            return 1.0
        moving = self.drift.given_drift()
        return math.exp(moving.chance @ self._change(moving))

    @property
    def trend(self) -> Trend:
        return self.drift.trend(self._change(self.drift))

    @property
    def noise(self) -> float:
        """The standard deviation of one year's scale about the level."""
        return self.drift.typical_noise

    def at_chances(self, p: Array) -> Array:
        """Factors. The error of the pooled level is left out, as the claims' own draws hold it."""
        drift = self.drift
        spread = np.sqrt(np.maximum(drift.std**2 - drift.std[0] ** 2, 0))  # row 0 is that level
        return np.exp(drift.at_chances(p, self._change(drift) * drift.moves, spread)[0])

    def _change(self, drift: LocalLevel) -> Array:
        return drift.mean - special.logsumexp(drift.levels, axis=1, b=self.shares)


def size_level(sample: Sample, for_year: int | None) -> SizeLevel | None:
    """A local level of each year's average claim, among those over the highest threshold.

    The claims are clipped at both ends, so that no tiny, huge or capped one moves a year. Over a
    threshold the smaller half are, since how fully they were listed often changes. The average is
    of their logs, or of whichever power varies least. It is divided by how far it moves with the
    log of the scale of the excess over that threshold.
    """
    lowest = sample.threshold.max()
    sample = sample[(sample.year > 0) & (sample.amount > lowest)]
    if not for_year or len(sample) < FEWEST_TO_DRIFT * _FEWEST_IN_A_YEAR:
        return None
    amounts, weight = sample.amount, sample.weight
    below = weight.cumsum() / weight.sum()
    top = min(0.95, 1 - 2 * np.average(sample.censored, weights=weight))
    clipped = [max(top - 0.45, 0.1) if lowest else 0.1, top]
    low, high = amounts[np.searchsorted(below, clipped).clip(max=len(amounts) - 1)]
    inside = (amounts > low) & (amounts < high)
    years, place = np.unique(sample.year, return_inverse=True)
    counts = np.bincount(place, weight)
    if (
        weight @ inside < 0.3 * weight.sum()
        or np.count_nonzero(counts >= _FEWEST_IN_A_YEAR) < FEWEST_TO_DRIFT
    ):
        return None

    def yearly(power: float) -> tuple[float, Array]:
        """The variance of one claim's score, and each year's mean score."""
        sizes = amounts.clip(low, high) / high
        moves = np.average(inside * sizes**power * (1 - lowest / amounts), weights=weight)
        scores = special.boxcox(sizes, power) / moves
        means = np.bincount(place, weight * scores) / counts
        return weight @ (scores - means[place]) ** 2 / (weight.sum() - len(years)), means

    variance, means = min(map(yearly, _POWERS), key=lambda found: found[0])
    prior = SIZE_PRIOR
    if lowest > 0:
        # Over a threshold, inflation shows mostly as more claims. So a rising trend in their
        # number makes one in their size likelier.
        number = local_level_of_counts(years, counts, np.ones(len(years)), for_year, prior)
        trend = np.interp(number.chance_of_trend, [prior.trend, 1], [prior.trend, _WITH_THE_COUNT])
        prior = prior._replace(trend=float(trend))
    drift = local_level(years, means, variance / counts + 1e-12, for_year, prior)
    return SizeLevel(drift, years, counts / counts.sum())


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
