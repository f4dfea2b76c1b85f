"""Claims development one claim at a time, by resampling what earlier claims did.

A layer's loss is not linear in the claim, so an average factor on each open claim misprices it.
Here an open claim borrows, a year at a time, the move of an earlier claim that was open at the same
age and about the same size. Claims still to be reported are copies of earlier late ones.

Ages are in whole years, and a claim is of age 0 at its first valuation. Each draw gives the earlier
claims fresh random weights (the Bayesian bootstrap), so the spread between draws holds the error of
estimation as well as chance.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from crmlib.arrays import Array
from crmlib.randomness import Random

# Beyond the oldest age on record, each year's move is this share of the year's before.
TAIL_DECAY = 0.6
_TAIL_YEARS = 12
_FEWEST_MOVES, _FEWEST_ARRIVALS = 20, 10  # to borrow from; other ages make up the number
_FEWEST_NEIGHBOURS = 8  # on each side


@dataclass(frozen=True, eq=False)
class Moves:
    """What open claims did in a year: each one's age and amount at its start, and at its end."""

    age: Array
    before: Array
    after: Array
    stays_open: Array
    year: Array | None = None  # in which each move was made
    of_closed: "Moves | None" = None  # what closed claims did, if they too are to move

    @cached_property
    def _lenders(self) -> list[Array]:
        """For each age on record, the moves that may be borrowed, from the smallest claim up."""
        pools = [_of_about_the_age(self.age, a, _FEWEST_MOVES) for a in range(self.age.max() + 1)]
        return [pool[np.argsort(self.before[pool], kind="stable")] for pool in pools]

    def run_off(
        self, amounts: Array, ages: Array, rng: Random, reweigh: bool = True, is_open: Any = True
    ) -> tuple[Array, float]:
        """One outcome for each claim, and how much of their sum came beyond the record.

        Unless they are to be reweighed, all the earlier claims are as likely to be borrowed.
        """
        amounts, is_open = amounts.copy(), np.broadcast_to(is_open, len(amounts)).copy()
        kinds = [(self, True), *([(self.of_closed, False)] if self.of_closed else [])]
        sizes = (len(moves.age) for moves, _ in kinds)
        weights = [rng.exponential(size=n) if reweigh else np.ones(n) for n in sizes]
        oldest, tail = len(self._lenders) - 1, 0.0
        for age in range(oldest + 1 + _TAIL_YEARS):
            was_open, may_move = is_open.copy(), (ages <= age) & (amounts > 0)
            for (moves, status), own in zip(
                kinds if age <= oldest else kinds[:1], weights, strict=False
            ):
                if not len(moving := np.flatnonzero(may_move & (was_open == status))):
                    continue
                lenders = moves._lenders[min(age, len(moves._lenders) - 1)]
                lent = moves._borrow(amounts[moving], lenders, own, rng)
                change = amounts[moving] * (moves.after[lent] / moves.before[lent] - 1)
                if age > oldest:
                    change *= TAIL_DECAY ** (age - oldest)
                    tail += change.sum()
                amounts[moving] += change
                is_open[moving] = moves.stays_open[lent]
        return amounts, tail

    def _borrow(self, amounts: Array, lenders: Array, weights: Array, rng: Random) -> Array:
        """For each amount, one of the 2√n of the n lenders that are nearest to it in size."""
        n, sizes = len(lenders), self.before[lenders]
        reach = max(int(n**0.5), _FEWEST_NEIGHBOURS)
        # Among lenders of exactly its size, as at a standard reserve, a claim stands anywhere.
        place = rng.randint(sizes.searchsorted(amounts), sizes.searchsorted(amounts, "right") + 1)
        first = np.clip(place - reach, 0, max(n - 2 * reach, 0))
        edges = np.append(0, weights[lenders].cumsum())
        drawn = rng.uniform(edges[first], edges[np.minimum(first + 2 * reach, n)])
        return lenders[np.clip(edges.searchsorted(drawn) - 1, 0, n - 1)]


@dataclass(frozen=True, eq=False)
class Arrivals:
    """Claims that came into the listing late, by being reported or by crossing its threshold.

    `age` is each one's on arrival. The others are by age: how many claims were `listed` at it in
    years that were seen again, how many `arrived` by the next, and how many were then `kept`.
    """

    age: Array
    listed: Array
    arrived: Array
    kept: Array

    def draw(
        self, now: Array, elapsed: float, rng: Random, reweigh: bool = True
    ) -> tuple[Array, Array, Array]:
        """The claims still to come, by the chain ladder on their numbers.

        `now` is the number listed at each age, which was reached the share `elapsed` of a year
        ago. For each new claim this gives its year's age now, its own on arrival, and the earlier
        arrival that it copies.
        """
        weights = rng.exponential(size=len(self.age)) if reweigh else np.ones(len(self.age))
        expected = now.astype(float)
        found: list[tuple[Array, ...]] = [(np.zeros(0, int),) * 3]
        for age in np.flatnonzero(self.listed).tolist():
            lost = 1 - (self.kept[age] - self.arrived[age]) / self.listed[age]
            rate = weights[self.age == age + 1].sum() / self.listed[age]
            years = np.arange(min(age + 1, len(now)))
            to_come = np.where(years == age, (1 - elapsed) / (1 + elapsed * rate), 1)
            numbers = rng.poisson(expected[years] * rate * to_come)
            expected[years] += numbers - expected[years] * lost * to_come
            if total := numbers.sum():
                pool = _of_about_the_age(self.age, age + 1, _FEWEST_ARRIVALS)
                copied = rng.choice(pool, total, p=weights[pool] / weights[pool].sum())
                found.append((years.repeat(numbers), np.full(total, age + 1), copied))
        ages_now, ages_then, copies = map(np.concatenate, zip(*found, strict=True))
        return ages_now, ages_then, copies


def _of_about_the_age(ages: Array, age: int, fewest: int) -> Array:
    """The places of those of this age. If they are few, older ones join them, and then younger."""
    counts = np.bincount(ages)
    low = high = min(age, len(counts) - 1)
    while counts[low : high + 1].sum() < min(fewest, len(ages)):
        if high < len(counts) - 1:
            high += 1
        else:
            low -= 1
    return np.flatnonzero((ages >= low) & (ages <= high))
