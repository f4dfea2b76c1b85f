"""Simulated years, for the treaties that have no formula: their claims, and the losses from them.

Each year's large claims are listed one by one. The smaller ones are counted in a few bands, and
stand at their band's average in that year. So the cost does not grow with the number of claims,
and a layer whose ends are edges of bands still gets exactly its part.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from crmlib.arrays import Array
from crmlib.errors import own_accuracy_checks
from crmlib.losses import Loss, TabulatedLoss, as_levels, plain
from crmlib.predictive import ClaimDraws
from crmlib.randomness import Random

_YEARS_AT_ONCE, _CLAIMS_AT_ONCE = 50_000, 2_000_000
_MOST_CLAIMS = 2_100_000  # listed in a table that is kept
_MOST_IF_ALL_ARE_LISTED = 8_000_000
_LEVELS = special.expit(np.arange(-9, 10.5, 0.05))  # at which a simulated loss is tabulated
_WINDOW = 0.2  # a quantile is averaged over this share of its chance to either side


class Detail(NamedTuple):
    """What treaties need to see of a year's claims."""

    edges: tuple[float, ...] = ()  # amounts that no band may straddle
    listed: float = 14.0  # about how many of the largest claims are listed. inf lists them all
    listed_above: float = np.inf  # and an amount above which all are

    @classmethod
    def for_all(cls, details: Iterable["Detail"]) -> "Detail":
        edges, listed, _ = zip(cls(), *details, strict=True)
        return cls(tuple(sorted({edge for own in edges for edge in own})), max(listed))


def years_to_simulate(expected_claims: float, detail: Detail) -> int:
    """200,000, or fewer where each has many claims to list."""
    most = _MOST_CLAIMS if detail.listed < np.inf else _MOST_IF_ALL_ARE_LISTED
    return int(np.clip(round(most / max(min(expected_claims, detail.listed), 1), -3), 2e3, 2e5))


@dataclass(frozen=True, eq=False)
class Years:
    """The claims of `size` years: entry i is `counts[i]` claims of `amounts[i]` in `year[i]`.

    The entries are in order of year, and largest first within each.
    """

    size: int
    year: Array
    amounts: Array
    counts: Array

    @classmethod
    def joined(cls, blocks: Iterable["Years"]) -> "Years":
        size, columns = 0, []
        for block in blocks:
            columns.append((block.year + size, block.amounts, block.counts))
            size += block.size
        return cls(size, *map(np.concatenate, zip(*columns, strict=True)))

    @classmethod
    def of_totals(cls, totals: Array) -> "Years":
        """Years of one claim each, for treaties that see only the total."""
        return cls(len(totals), np.arange(len(totals)), totals, np.ones(len(totals)))

    def above(self, amount: float) -> "Years":
        """With only the claims over this amount."""
        kept = np.flatnonzero(self.amounts > amount)
        return Years(self.size, self.year[kept], self.amounts[kept], self.counts[kept])

    def total(self, per_claim: Array) -> Array:
        """Each year's total of an amount that is given for one claim of each entry."""
        return np.bincount(self.year, per_claim * self.counts, self.size).astype(float)

    @cached_property
    def gross(self) -> Array:
        return self.total(self.amounts)

    def __iter__(self) -> Iterator[Array]:
        """Each year's claims."""
        ends = np.cumsum(self.total(np.ones(1))).astype(int)
        return iter(np.split(self.amounts.repeat(self.counts.astype(int)), ends[:-1]))

    @cached_property
    def _larger(self) -> Array:
        """How many claims of its year come before each entry."""
        numbers = self.total(np.ones(1))
        return np.cumsum(self.counts) - self.counts - (np.cumsum(numbers) - numbers)[self.year]

    def among_largest(self, k: int) -> Array:
        """The share of each entry's claims that are among the k largest of their year."""
        return ((k - self._larger) / self.counts).clip(0, 1)

    def largest(self, k: int) -> "Years":
        """With only the k largest claims of each year."""
        kept = np.flatnonzero(self._larger < k)
        counts = np.minimum(self.counts[kept], k - self._larger[kept])
        return Years(self.size, self.year[kept], self.amounts[kept], counts)

    def shared_out(self, paid: Array, basis: Array) -> Array:
        """Each year's amount `paid`, shared among its claims in proportion to `basis`."""
        whole = self.total(basis)
        return basis * (paid / np.where(whole > 0, whole, 1))[self.year]

    def less(self, recovered: Array) -> "Years":
        """The claims after an amount is recovered on each."""
        return replace(self, amounts=np.maximum(self.amounts - recovered, 0))

    def in_order(self) -> "Years":
        """With each year's largest claims first again."""
        order = np.lexsort((-self.amounts, self.year))
        return replace(self, amounts=self.amounts[order], counts=self.counts[order])


def simulate_claims(
    claims: ClaimDraws, draw: int, numbers: Array, detail: Detail, rng: Random
) -> Iterator[Years]:
    """Years with these `numbers` of one draw's claims, in blocks that fit in memory.

    The grid of the `claims` should have the edges of the `detail`.
    """
    amounts, masses = claims.points[::-1], claims.masses[draw, ::-1].clip(0)
    mean = max(numbers.mean(), 1e-9)
    rates = mean * np.cumsum(masses)
    first_band = max(np.sum(rates <= detail.listed), np.sum(amounts >= detail.listed_above))
    edges = np.searchsorted(-amounts, -np.array(detail.edges) * (1 + 1e-9))
    middling = np.searchsorted(rates, 4 * detail.listed)
    starts = np.unique(np.clip([first_band, middling, *edges, len(amounts)], first_band, None))
    each = int(np.clip(_CLAIMS_AT_ONCE / min(mean, detail.listed), 1, _YEARS_AT_ONCE))
    for first in range(0, len(numbers), each):
        yield _one_block(amounts, masses, starts, numbers[first : first + each], rng)


def _one_block(amounts: Array, masses: Array, starts: Array, numbers: Array, rng: Random) -> Years:
    """`amounts` fall, and each band runs from one of the `starts` to the next."""
    years, left = np.arange(len(numbers), dtype=np.uint16), numbers
    entries: list[tuple[Array, Array, Array]] = []
    for low, high in zip([0, *starts], starts, strict=False):
        if not (share := masses[low:high].sum()):
            continue
        counts = rng.binomial(left, min(share / masses[low:].sum(), 1))
        left = left - counts
        sizes, chances = amounts[low:high], masses[low:high] / share
        if high == starts[0]:
            # Systematic sampling gives each amount its due, which keeps noise out of the far tail.
            due = np.floor(np.cumsum(chances) * counts.sum() + rng.random()).astype(int)
            due = due.clip(max=counts.sum())
            due[-1] = counts.sum()
            listed = sizes.repeat(np.diff(due, prepend=0))
            entries.append((rng.permutation(years.repeat(counts)), listed, np.ones(len(listed))))
        else:
            some = counts[counts > 0]
            entries.append((years[counts > 0], _averages(sizes, chances, some, rng), some))
    year, sizes, counts = map(np.concatenate, zip(*entries, strict=True))
    order = np.argsort(year, kind="stable")
    return Years(len(numbers), year[order].astype(np.intp), sizes[order], counts[order] * 1.0)


def _averages(amounts: Array, chances: Array, counts: Array, rng: Random) -> Array:
    """The average of so many claims of a band: a beta with the right mean, variance and ends."""
    high, low = amounts[chances > 0][[0, -1]]
    mean = chances @ amounts
    variance = chances @ (amounts - mean) ** 2
    if variance <= (1e-6 * mean) ** 2 or not low < mean < high:
        return np.full(len(counts), mean)
    place = (mean - low) / (high - low)
    sizes = np.maximum((mean - low) * (high - mean) / variance * counts - 1, 1e-3)
    return low + (high - low) * rng.beta(place * sizes, (1 - place) * sizes)


class SimulatedLoss(Loss):
    """A loss that is known from its simulated `years`, with a row of them for each draw.

    `guide` is a loss that is known exactly, and `guide_years` its value in the same years. It
    serves as a control variate: a figure is β times the guide's, plus the simulated gap between
    the two, where β is how far the loss follows the guide in the worst years. `mean` and `std`
    are the exact ones, if they are known.
    """

    def __init__(
        self, years: Array, guide: Loss, guide_years: Array, mean: Any = None, std: Any = None
    ) -> None:
        self._size, self._guide, self._std = years.shape[-1], guide, std
        self.method, self.rtol = f"simulation of {self._size:,} years", 2 / self._size**0.5
        self._beta = _slope_in_the_worst_years(years, guide_years)
        self._own, self._followed = np.sort(years), self._beta * np.sort(guide_years)
        self._gaps = np.insert(np.cumsum(self._own - self._followed, axis=-1), 0, 0, axis=-1)
        if mean is None:
            mean = np.maximum(self._gaps[..., -1] / self._size + self._of_guide(guide.mean), 0)
        self._mean = plain(mean)

    def _of_guide(self, figure: Callable[[], Any]) -> Any:
        if not self._beta:
            return 0.0
        with own_accuracy_checks():
            return self._beta * figure()  # whose error is far under the simulation's

    def _at(self, values: Array, rank: Array) -> Array:
        return values[rank] if values.ndim == 1 else values[np.arange(len(values)), rank]

    def _rank(self, p: Array) -> Array:
        return np.minimum((self._size * p).astype(int), self._size - 1)

    def _mean_gap(self, first: Array, last: Array) -> Array:
        return (self._at(self._gaps, last + 1) - self._at(self._gaps, first)) / (last + 1 - first)

    def mean(self) -> Any:
        return self._mean

    def var(self) -> Any:
        if self._std is not None:
            return self._std**2
        missed = self._beta * self._of_guide(self._guide.var) - self._followed.var(axis=-1)
        return plain(np.maximum(self._own.var(axis=-1) + missed, 0))

    def quantile(self, p: ArrayLike) -> Any:
        p = as_levels(p)
        first, last = (self._rank(p + side * _WINDOW * np.minimum(p, 1 - p)) for side in (-1, 1))
        amounts = self._mean_gap(first, last) + self._of_guide(lambda: self._guide.quantile(p))
        # An atom, such as nothing or a cover's limit, stays exact.
        rank = self._rank(p)
        here, near = self._at(self._own, rank), np.maximum(rank - self._size // 10_000 - 3, 0)
        is_atom = (here == 0) | ((rank > near) & (self._at(self._own, near) == here))
        return plain(np.where(is_atom, here, amounts.clip(0)))

    def tvar(self, p: ArrayLike) -> Any:
        p = as_levels(p)
        gap = self._mean_gap(self._rank(p), np.array(self._size - 1))
        return plain(np.fmax(gap + self._of_guide(lambda: self._guide.tvar(p)), self.quantile(p)))

    @cached_property
    def _table(self) -> TabulatedLoss:
        levels = _LEVELS
        if self._own.ndim == 1:
            nil = np.mean(self._own <= 0)
            levels = np.union1d(levels, np.clip([nil - 1e-12], 0, 1))
        amounts = self.quantile(levels if self._own.ndim == 1 else levels[:, None])
        beyond = (1 - levels[-1]) * (self.tvar(levels[-1]) - amounts[-1])
        amounts = np.maximum.accumulate([0 * amounts[0], *amounts, amounts[-1]]).T
        chances = np.broadcast_to([1, *(1 - levels), 0], amounts.shape)
        return TabulatedLoss(amounts, chances, self._mean, beyond, self.method, self.rtol, self.var)

    def sf(self, x: ArrayLike) -> Any:
        return self._table.sf(x)

    def layer_moment(self, low: ArrayLike, width: ArrayLike, k: int = 1) -> Any:
        return self._table.layer_moment(low, width, k)


def _slope_in_the_worst_years(years: Array, guide_years: Array) -> float:
    """By least squares, on the guide's worst year in a thousand. Under 2% is taken as none."""
    count = min(max(years.shape[-1] // 1000, 20), years.shape[-1])
    worst = np.argpartition(guide_years, -count)[..., -count:]
    x, y = (np.take_along_axis(each, worst, -1) for each in (guide_years, years))
    x, y = x - x.mean(-1, keepdims=True), y - y.mean(-1, keepdims=True)
    slope = (x * y).sum() / ((x * x).sum() or 1)
    return min(float(slope), 1.0) if slope > 0.02 else 0.0
