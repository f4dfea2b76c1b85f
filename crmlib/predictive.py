"""Parameter uncertainty: many drawn models of a year's claims, and the totals under them.

Each draw is one model that the past claims allow. A figure's spread over the draws gives its
interval. The average of their distributions is the predictive distribution: the forecast.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from crmlib._numerics.batch import survival_table
from crmlib._numerics.mixed import Severity
from crmlib.arrays import Array, Distribution
from crmlib.losses import TabulatedLoss
from crmlib.severity import as_severity

FFT_ACCURACY = 2e-3
_RATIO = 1.03  # of each amount to the one before
_MOST_ATOMS = 200  # of a claim size, that its grid keeps exactly

# Draws are pooled between these values of the root of their contagion, and then between these
# quantiles of their ordinary claims and of their large ones. Bad years get the finer classes.
_NOISE_CLASSES = (0.04, 0.1, 0.2, 0.35)
_ORDINARY_CLASSES = (0.05, 0.3, 0.65, 0.9, 0.975, 0.993, 0.998)
_LARGE_CLASSES = (0.35, 0.7, 0.9, 0.98)


class CountDraws(NamedTuple):
    """For each draw, a count with variance mean + contagion * mean ** 2."""

    mean: Array
    contagion: Array


def amount_grid(
    smallest: float, largest: float, marks: Iterable[float], ratio: float = _RATIO
) -> Array:
    """Amounts from 0 to `largest`, 3% apart, with one at and just under each mark."""
    steps = np.arange(int(np.log(largest / smallest) / np.log(ratio)) + 1)
    exact = np.array([largest, *marks])
    points = np.concatenate([smallest * ratio**steps, exact, exact * (1 - 1e-6)])
    points = np.unique(np.append(0.0, points[points <= largest]))
    is_own = np.append(np.diff(points) > 1e-9 * points[1:], True)  # and not a rounding error
    return points[is_own]


@dataclass(frozen=True, eq=False)
class ClaimDraws:
    """A claim size distribution for each draw.

    `survival` has a row for each draw, with the average of S(x) between each two of the `points`.
    That keeps every layer's mean between them exactly. `beyond` is each mean's part past the last.
    """

    points: Array
    survival: Array
    beyond: Array

    @classmethod
    def of(cls, severities: Iterable[Distribution], points: Array) -> "ClaimDraws":
        claims = [as_severity(each) for each in severities]
        areas = np.array([claim.areas(points) for claim in claims])
        beyond = [claim.in_bands([(points[-1], np.inf)]).mean() for claim in claims]
        return cls(points, areas / np.diff(points), np.array(beyond))

    @classmethod
    def like(
        cls, severity: Distribution, marks: Iterable[float], fine: bool = True
    ) -> "ClaimDraws":
        """One draw: this claim size, on a grid that spans it and has the `marks`.

        A `fine` grid has steps of 1%, and keeps the likeliest atoms.
        """
        claim = as_severity(severity)
        low, middle, high = claim.isf(claim.sf(0.0) * np.array([0.999, 0.5, 1e-10]))
        atoms = claim.atoms[np.argsort(claim.masses)[-_MOST_ATOMS:]]
        smallest, high = max(low, middle / 1e6) / 2 or 1.0, high or 1.0
        marks, ratio = ([*marks, *atoms], 1.01) if fine else (marks, _RATIO)
        return cls.of([claim], amount_grid(smallest, high, marks, ratio))

    def split_at(self, marks: Iterable[float]) -> "ClaimDraws":
        """On a grid that also has the `marks`. Within a step, S(x) slopes as it does beside it."""
        marks = np.array([*marks, 0.0]).clip(max=self.points[-1])
        after = np.searchsorted(self.points, marks)
        gaps = np.minimum(self.points[after] - marks, abs(marks - self.points[after - 1]))
        points = np.union1d(self.points, marks[gaps > 1e-9 * marks])
        middles, new_middles = ((x[1:] + x[:-1]) / 2 for x in (self.points, points))
        slopes = np.pad(np.diff(self.survival) / np.diff(middles), [(0, 0), (1, 1)])
        gentler = np.maximum(slopes[:, 1:], slopes[:, :-1]).clip(max=0)
        step = np.searchsorted(self.points, new_middles) - 1
        survival = self.survival[:, step] + gentler[:, step] * (new_middles - middles[step])
        return ClaimDraws(points, survival, self.beyond)

    @cached_property
    def masses(self) -> Array:
        """The chance of each point, when a claim is shared between the two beside it."""
        return -np.diff(self.survival, prepend=1, append=0, axis=1)

    def dist(self, draw: int) -> Severity:
        return Severity(self.points, np.maximum(self.masses[draw], 0), [], f"draw {draw}")

    def share_from(self, amounts: Array) -> Array:
        """The chance of a claim of each amount or more. The amounts should be marks of the grid."""
        cell = np.searchsorted(self.points, np.asarray(amounts) * (1 - 1e-8))
        return np.pad(self.survival, [(0, 0), (1, 1)], constant_values=(1, 0))[:, cell]

    def quantile(self, p: float) -> Array:
        middles = (self.points[1:] + self.points[:-1]) / 2
        return np.array([np.interp(p, 1 - row, middles) for row in self.survival])

    def layer_mean(self, low: float, high: float) -> Array:
        """The expected part of a claim between two amounts."""
        within = self.survival @ np.diff(self.points.clip(low, high))
        return within + self.beyond if high == np.inf else within

    def capped(self, limits: Array, shares: Array) -> "ClaimDraws":
        """After a policy limit, drawn from the `limits` by their `shares`."""
        passing = (limits >= self.points[1:, None] * (1 - 1e-8)) @ shares
        unlimited = shares @ np.isinf(limits)
        beyond = self.beyond * unlimited if unlimited else np.zeros(len(self.beyond))
        return ClaimDraws(self.points, self.survival * passing, beyond)

    def stretched(self, start: float, factors: Array) -> "ClaimDraws":
        """With each draw's excess over `start` times its factor, up to the last point."""
        first = np.searchsorted(self.points, start, "right") - 1
        points, survival = self.points[first:], self.survival.copy()
        widths, passed = np.diff(points), (points - start).clip(0)
        excess = np.zeros(len(points))  # the expected part of a claim above each point
        for row in np.flatnonzero(factors != 1):
            excess[-2::-1] = (survival[row, first:] * widths)[::-1].cumsum()
            moved = factors[row] * np.interp(start + passed / factors[row], points, excess)
            survival[row, first:] = (moved[:-1] - moved[1:]) / widths
        return ClaimDraws(self.points, survival, self.beyond)

    def up_to(self, largest: float) -> "ClaimDraws":
        """With every claim stopped at `largest`, which should be a mark of the grid."""
        kept = np.count_nonzero(self.points <= largest * (1 + 1e-8))
        nothing = np.zeros(len(self.beyond))
        return ClaimDraws(self.points[:kept], self.survival[:, : kept - 1], nothing)


@dataclass(frozen=True, eq=False)
class Draws:
    """Models of a year's claims: for each, a count, a claim size and a share of the weight."""

    counts: CountDraws
    claims: ClaimDraws
    weights: Array

    @classmethod
    def joined(cls, batches: list["Draws"]) -> "Draws":
        """Batches of draws on one grid, all with the same weight."""
        counts = CountDraws(*np.hstack([each.counts for each in batches]))
        survival = np.vstack([each.claims.survival for each in batches])
        beyond = np.hstack([each.claims.beyond for each in batches])
        claims = ClaimDraws(batches[0].claims.points, survival, beyond)
        return cls(counts, claims, np.full(len(beyond), 1 / len(beyond)))

    def split_at(self, amounts: Iterable[float]) -> "Draws":
        """On a grid that has each amount, and a point just to either side of it."""
        marks = np.outer([*amounts], [1 - 1e-6, 1, 1 + 1e-6]).ravel()
        return replace(self, claims=self.claims.split_at(marks)) if len(marks) else self

    def scaled(self, times: float | Array) -> "Draws":
        """With so many times as many claims."""
        return replace(self, counts=CountDraws(times * self.counts.mean, self.counts.contagion))

    @cached_property
    def rates(self) -> Array:
        """The expected claims a year above each step of the grid, in each draw."""
        return self.counts.mean[:, None] * self.claims.survival

    def totals(self, part: Callable[[Array], Array] = np.asarray) -> TabulatedLoss:
        """In each draw, the year's total of some `part` of each claim: by default, all of it.

        The part must not fall as the claim rises.
        """
        claims, mean = self.claims, self.counts.mean
        amounts = np.maximum.accumulate(part(claims.points))
        far = claims.points[-1]
        slope = (part(np.array([2 * far]))[0] - amounts[-1]) / far
        beyond = mean * claims.beyond * slope if slope > 1e-9 else np.zeros(len(mean))
        table = survival_table(amounts, claims.masses, *self.counts)
        exact_mean = mean * (claims.masses @ amounts) + beyond
        # A year passes the table's end by one huge claim, on top of its usual ones.
        room = table[0][:, -1] - np.minimum(exact_mean, table[0][:, -1] / 2)
        beyond = beyond + mean * (claims.masses * (amounts - room[:, None]).clip(0)).sum(axis=1)
        return TabulatedLoss(*table, exact_mean, beyond, "fast Fourier transform", FFT_ACCURACY)

    def forecast(self, part: Callable[[Array], Array] = np.asarray) -> TabulatedLoss:
        """The predictive distribution of that total: the weighted mixture of the draws'."""
        largest = part(self.claims.points[-1:])
        return self.totals(part).mixed(self.weights, atoms=largest * np.arange(1, 130))

    def excess_over_rank(self, k: int) -> tuple[Array, Array]:
        """In each draw, the mean of the year's excesses over its k-th largest claim, and of that.

        With N(x) claims above x, those are the integrals of E[N(x); N(x) < k] and P(N(x) >= k).
        """
        rates, size = self.rates.clip(0), 1 / self.counts.contagion[:, None].clip(1e-7)
        share, widths = rates / (size + rates), np.diff(self.claims.points)
        if k == 1:
            excess = np.zeros(len(rates))
        else:
            excess = (rates * (1 - special.betainc(k - 1, size + 1, share))) @ widths
        kth = special.betainc(k, size, share) @ widths
        far = self.counts.mean * self.claims.beyond  # which only the largest claim reaches
        return (excess, kth + far) if k == 1 else (excess + far, kth)

    def any_claim(self) -> ClaimDraws:
        """The size of a claim of the mixture. A draw with more claims has more say in it."""
        shares = self.weights * self.counts.mean / (self.weights @ self.counts.mean)
        claims = self.claims
        return ClaimDraws(
            claims.points, (shares @ claims.survival)[None], (shares @ claims.beyond)[None]
        )

    def pooled(self) -> "Draws":
        """Thousands of draws as a hundred or two, by pooling those that are alike.

        A pool keeps its draws' expected claims at every amount, and so the mean of every layer and
        the chance of every huge claim. What they differ by in ordinary years joins its contagion.
        """
        weights, contagion, widths = (
            self.weights,
            self.counts.contagion,
            np.diff(self.claims.points),
        )
        average = weights @ self.rates
        is_ordinary = average >= min(1.0, average[0] / 2)
        ordinary, large = (self.rates @ (widths * part) for part in (is_ordinary, ~is_ordinary))
        pool = np.searchsorted(_NOISE_CLASSES, contagion**0.5)
        for values, classes in ((ordinary, _ORDINARY_CLASSES), (large, _LARGE_CLASSES)):
            pool = pool * (len(classes) + 1) + np.searchsorted(
                classes, _ranks(values, weights, pool)
            )
        shares = (np.unique(pool)[:, None] == pool) * weights
        pooled_weights = shares.sum(axis=1)
        shares /= pooled_weights[:, None]

        mean = shares @ self.counts.mean
        spread = shares @ (ordinary**2 * (1 + contagion)) / (shares @ ordinary) ** 2 - 1
        survival = shares @ self.rates / mean[:, None]
        claims = ClaimDraws(self.claims.points, survival, np.zeros(len(mean)))
        # A bad year may be little more than one claim, so rare amounts get a finer grid.
        rare = np.flatnonzero((average < 5) & (widths > 0.01 * self.claims.points[1:]))
        thirds = self.claims.points[rare] + widths[rare] * np.array([[1 / 3], [2 / 3]])
        counts = CountDraws(mean, spread.clip(0))
        return Draws(counts, claims.split_at(thirds.ravel()), pooled_weights)


def _ranks(values: Array, weights: Array, groups: Array) -> Array:
    """The share of its group's weight that lies under each value."""
    ranks = np.empty(len(values))
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        own = own[np.argsort(values[own], kind="stable")]
        ranks[own] = (np.cumsum(weights[own]) - weights[own] / 2) / weights[own].sum()
    return ranks
