"""A count and a severity together: what can be known of their total before any grid is laid."""

from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from crmlib.models.curves import Array
from crmlib.models.frequencies import Count
from crmlib.models.severities import Severity

LOG_NEGLIGIBLE = np.log(1e-20)


class Moments(NamedTuple):
    mean: float
    variance: float
    skewness: float


class Book:
    """Claims of size 0 are thinned out, so the total is 0 only in a year with no claims."""

    def __init__(self, count: Count, claim: Severity) -> None:
        if len(claim.atoms) and claim.atoms[0] == 0:
            count = count.thinned(claim.sf(0.0))
            claim = claim.between(0.0, np.inf) if count.mean else claim
        self.count, self.claim = count, claim
        self.least_claim = claim  # what a claim adds to the total at the least
        self.any_claim = float(count.at_least(1))

    @cached_property
    def mean(self) -> float:
        return self.count.mean * self.claim.mean() if self.count.mean else 0.0

    @cached_property
    def mean_error(self) -> float:
        return 1e-12 * self.mean

    @cached_property
    def variance(self) -> float:
        if not self.count.mean:
            return 0.0
        second = self.claim.moment(2)
        if second == np.inf:
            return np.inf
        return max(self.count.mean * second + self.count.contagion * self.mean**2, 0.0)

    def moments(self) -> Moments:
        skewness, contagion = np.nan, self.count.contagion
        if 0 < self.variance < np.inf:
            second, third = (self.count.mean * self.claim.moment(k) for k in (2, 3))
            third += 3 * contagion * self.mean * second + 2 * contagion**2 * self.mean**3
            skewness = third / self.variance**1.5
        return Moments(self.mean, self.variance, skewness)

    def support(self) -> tuple[float, float]:
        low, high = self.claim.support()
        return self.count.least * low, self.count.most * high if self.count.mean else 0.0

    def _rough_moments(self, cap: float) -> tuple[float, float]:
        """The total's mean and standard deviation when claims are capped near `cap`."""
        x, weights = self.claim.pieces.nodes
        x, weights = x[x < cap] / cap, weights[x < cap] / cap
        atoms = np.minimum(self.claim.atoms / cap, 1.0)
        mean = self.count.mean * (weights.sum() + self.claim.masses @ atoms)
        second = self.count.mean * (2 * weights @ x + self.claim.masses @ atoms**2)
        return mean * cap, cap * max(second + self.count.contagion * mean**2, 1.0) ** 0.5

    def rough_quantile(self, p: float) -> float:
        largest = max(float(self.claim.isf(min((1 - p) / self.count.mean, 0.5))), 1e-250)
        if largest > 1e250:
            return np.inf
        mean, std = self._rough_moments(largest)
        return mean + std * max(special.ndtri(p), 1.0)

    def _chernoff(self, count: Count, rates: Array, cap: float) -> Array:
        """Bounds that the total falls below (rate < 0) or above (rate > 0) with negligible chance."""
        x, weights = self.claim.pieces.nodes
        with np.errstate(all="ignore"):
            w = rates * (np.exp(np.outer(rates, x[x < cap])) @ weights[x < cap])
            w += np.expm1(np.outer(rates, np.minimum(self.claim.atoms, cap))) @ self.claim.masses
            bounds = (count.log_pgf(np.maximum(w, 1e-9 - 1)) - LOG_NEGLIGIBLE) / rates
        return bounds[np.isfinite(bounds)]

    @cached_property
    def window(self) -> tuple[float, float]:
        """A floor that the total, less any one claim, all but never falls below; and the least
        reach above it that a grid may have."""
        if self.count.log_pgf(-1.0) > LOG_NEGLIGIBLE or self.count.mean < 2:
            return 0.0, 0.0
        mean, std = self._rough_moments(max(float(self.claim.isf(1 / self.count.mean)), 1e-250))
        count = self.count.others(1, 0.0) if self.count.contagion < 0 else self.count
        rates = -np.array([2.5, 5, 10, 20]) / std
        floor = float(self._chernoff(count, rates, 20 * std).max(initial=0.0))
        return floor, min(floor, max(mean - floor, std))

    @cached_property
    def ceiling(self) -> float:
        """A total that is all but never passed, and with no mean to speak of beyond it."""
        pieces, top = self.claim.pieces, self.support()[1]
        if top == 0 or (pieces.unbounded and pieces.list[-1].curve.tail_index < np.inf):
            return top
        cap = float(self.claim.isf(1e-30)) if pieces.unbounded else self.claim.support()[1]
        rates = 2.0 ** np.arange(-2, 7) / self._rough_moments(cap)[1]
        return float(self._chernoff(self.count, rates, cap).min(initial=top))

    @cached_property
    def span(self) -> float:
        """The largest step of which every atom is a multiple, or 0 if there is none to speak of."""
        atoms = self.claim.atoms
        step = atoms[0] if len(atoms) else 0.0
        while len(atoms) and step > 1e-9 * atoms[-1]:
            ratios = atoms / step
            off = ratios[np.abs(ratios - np.round(ratios)) > 1e-13 * ratios]
            if not len(off):
                return float(step)
            parts = Fraction(off[0]).limit_denominator(10**6).denominator
            if parts == 1:
                break
            step /= parts
        return 0.0

    @cached_property
    def combs(self) -> tuple[Array, Array, float]:
        """Periods at which totals may bunch, how much one claim keeps of each, and a large claim.

        Narrow or rounded claim sizes give the total a fine comb that a coarse grid cannot see.
        The first period is the median claim; the others come from the gaps between atoms.
        """
        claim = self.claim
        sample = claim.isf((np.arange(128) + 0.5) / 128)
        periods = [max(sample[64], 1e-250), self.span]
        if len(claim.atoms) > 1:
            gaps = np.diff(claim.atoms)
            keys = np.round(np.log(gaps), 6)
            _, first, repeats = np.unique(keys, return_index=True, return_counts=True)
            periods.extend(gaps[first[np.argsort(-repeats, kind="stable")[:2]]])
        lengths = np.array([period for period in dict.fromkeys(periods) if period])
        smooth = sample[~np.isin(sample, claim.atoms) & (sample < 1e250)]
        points = np.append(claim.atoms, smooth)
        masses = np.append(claim.masses, np.full(len(smooth), claim.pieces.total) / len(smooth))
        phases = 2 * np.pi * (np.outer(1 / lengths, points) % 1)
        kept = np.hypot(np.cos(phases) @ masses, np.sin(phases) @ masses)
        return lengths, np.minimum(kept, 1.0), float(sample[0])
