"""Draws of the models that the past claims allow."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crmlib.arrays import Array
from crmlib.errors import FitError, own_accuracy_checks
from crmlib.executors import Pool, completed
from crmlib.forecasting.count_model import CountModel, draw_counts
from crmlib.forecasting.experience import Experience, seen_exposure
from crmlib.forecasting.outcome_factors import OutcomeFactors
from crmlib.forecasting.sample import Sample
from crmlib.forecasting.size_model import SizeModel, resample_sizes
from crmlib.predictive import ClaimDraws, CountDraws, Draws, amount_grid
from crmlib.randomness import Random, evenly_spread, seeded

_FAR = 1e4  # times the largest claim, where a named model's grid ends
_IN_THE_FORECAST = 3 * 2048  # draws of the automatic model
_LEAN = 2.0  # how strongly those draws lean to bad years; 1 is not at all
_REFITS_IN_A_BATCH = 20
_WORTH_A_POOL = 6.0  # seconds: starting a local process and its imports takes about two


@dataclass(frozen=True)
class Drawing:
    """All that a worker needs to make draws. A batch depends on the seed and its numbers alone."""

    sample: Sample
    size: SizeModel
    experience: Experience | None
    count: CountModel | None
    limits: pd.Series | None
    largest: float  # possible loss
    seed: int
    development: OutcomeFactors | None = None  # if the claims are developed

    def for_intervals(self, draws: int, pool: Pool) -> Draws | None:
        """So many draws of equal weight, less any that cannot be refitted. None if all are lost."""
        if self.size.automatic:
            return self.draw(range(draws))
        size = _REFITS_IN_A_BATCH
        batches = [range(first, min(first + size, draws)) for first in range(0, draws, size)]
        done = [batch for batch in self._all(batches, pool) if batch]
        return Draws.joined(done) if done else None

    def for_the_forecast(self) -> Draws:
        """Enough draws of the automatic model that the forecast hardly depends on the seed.

        A few bad models decide its far tail. So those with heavy tails, many claims and large
        claims are drawn more often, and weigh less: that is importance sampling.
        """
        return self.draw(range(_IN_THE_FORECAST), _LEAN)

    def as_next_year(self, draws: Draws) -> Draws:
        """With no claim above the largest possible loss, and with the year's own noise.

        A whole year's claims may be dearer or cheaper than the level. To the total, that is
        much the same as more contagion.
        """
        level = self.size.automatic and self.size.automatic.level
        noise = level.noise**2 if level else 0
        counts = CountDraws(draws.counts.mean, draws.counts.contagion + noise)
        return Draws(counts, draws.claims.up_to(self.largest), draws.weights)

    def draw(self, numbers: range, lean: float = 1.0) -> Draws:
        """With no frequency, each draw has one claim a year.

        Raises FitError if a named model cannot be refitted to any of the resamples.
        """
        rng = seeded([self.seed, numbers.start])
        p = evenly_spread(rng, len(numbers), 5)
        weights = ((1 - p[:3]) ** (lean - 1)).prod(axis=0)
        count_p, level_p, shape_p = 1 - (1 - p[:3]) ** lean
        claims = self._past_claims(np.array([shape_p, p[3]]), rng)
        size, developed = len(claims.beyond), self.development
        outcomes = (p[4, :size] * len(developed.body)).astype(int) if developed else None
        counts = CountDraws(np.ones(size), np.zeros(size))
        if self.experience and self.count:
            table = self.experience.counts
            exposure = table["exposure"].to_numpy()
            if developed and self.experience.policy_fits is None:
                shares = developed.shares_reported[outcomes]
                exposure = self.experience.listing["exposure"].to_numpy() * shares
            seen = exposure * claims.share_from(table["threshold"].to_numpy())
            central = seen_exposure(table, self.size.listed)
            counts = draw_counts(self.experience, self.count, central, seen, count_p[:size], rng)
        automatic, factors = self.size.automatic, np.ones(size)
        if automatic and automatic.level:
            factors = automatic.level.at_chances(level_p)
        if developed:
            claims = claims.stretched(developed.start, (developed.tail / developed.body)[outcomes])
            factors = factors * developed.body[outcomes]
        claims = claims.stretched(self.sample.threshold.min(), factors)
        if automatic:
            claims = claims.up_to(self.largest)
        if self.limits is not None:
            claims = claims.capped(self.limits.index.to_numpy(), self.limits.to_numpy())
        return Draws(counts, claims, weights[:size] / weights[:size].sum())

    def _past_claims(self, p: Array, rng: Random) -> ClaimDraws:
        """Sizes at the level of the past years."""
        if automatic := self.size.automatic:
            return automatic.draw(self._points(), p, rng)
        refits = []
        for _ in p.T:
            with suppress(FitError):
                refits.append(resample_sizes(self.sample, self.size, rng))
        if not refits:
            raise FitError("The size model could not be refitted.")
        with own_accuracy_checks():
            return ClaimDraws.of(refits, self._points())

    def _points(self) -> Array:
        amounts, automatic = self.sample.amount, self.size.automatic
        marks = [self.largest, *np.unique(self.sample.threshold)]
        marks += [] if self.limits is None else [*self.limits.index[self.limits.index < np.inf]]
        if self.experience:
            marks += [*self.experience.counts["threshold"], *self.experience.listing["threshold"]]
        marks += automatic.starts if automatic else []
        marks += [self.development.start] if self.development else []
        largest = max(_FAR * amounts[-1], *marks)
        if automatic:  # which keeps to the largest loss, with room for a level that falls
            largest = 4 * max(marks)
        return amount_grid(max(amounts[0], amounts[-1] * 1e-9) / 2, largest, marks)

    def _batch(self, numbers: range) -> Draws | None:
        try:
            return self.draw(numbers)
        except FitError:
            return None

    def _all(self, batches: list[range], pool: Pool) -> list[Draws | None]:
        """Here if that is quick, and otherwise on the pool."""
        began = time.process_time()
        done = [self._batch(batches.pop(0))]
        remaining = (time.process_time() - began) * len(batches)
        if pool.scheduler or (pool.size > 1 and remaining > _WORTH_A_POOL):
            with pool.open() as executor:
                futures = [executor.submit(self._batch, batch) for batch in batches]
                for future in completed(futures):
                    future.result()
                return done + [future.result() for future in futures]
        return done + list(map(self._batch, batches))
