"""The insurer's annual loss after excess-of-loss recoveries.

Without annual terms it is the total of the retained parts of the claims. With them, the insurer
also keeps a part of each layer's annual loss L that is linear in L under the deductible, within
the cover and past it. The total is first taken as if L always fell in its usual one of these
three stretches. The other years are then put right by the numbers of claims that pass through the
layer and that end inside it, for given those numbers the slices of the claims are independent.
"""

from collections import defaultdict
from collections.abc import Iterable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy import fft, special, stats

from crmlib.errors import AccuracyError, InputError
from crmlib.models.annual import check_rtol
from crmlib.models.book import Book
from crmlib.models.compound import Total
from crmlib.models.curves import Array
from crmlib.models.frequencies import Count, as_count
from crmlib.models.grid import Grid
from crmlib.models.lattice import Lattice
from crmlib.models.severities import Severity, as_severity
from crmlib.models.treaties import Layer, as_layers, overlap

MOST_PAIRS = 40_000  # of claim numbers, for one layer
FAR = 1e200  # stands for any loss past the end of a lattice


class _Terms:
    """A layer whose annual terms can apply. Usually the insurer keeps `keeps` * L + `shift`."""

    def __init__(self, layer: Layer, book: Book, rtol: float, exhausted: bool = False) -> None:
        self.layer, self.gross = layer, book
        self.negligible = rtol * np.clip(rtol / 10, 1e-5, 1e-4) * book.any_claim
        self.low, self.high = layer.retention, layer.retention + layer.limit
        self.loss = Total(Book(book.count, book.claim.in_bands([(self.low, self.high)])), rtol)
        self.first = float(layer.aggregate_deductible)
        self.last = self.first + layer.cover
        self.edge = self.last if self.last < np.inf else self.first
        usual = self.loss.book.rough_quantile(0.5) if self.loss.book.any_claim > 0.5 else 0.0
        if self.last < np.inf and (usual >= self.last or exhausted):
            self.keeps, self.shift, self.usual = True, -layer.cover, (self.last, np.inf)
        elif usual >= self.first or (exhausted and self.last == np.inf):
            self.keeps, self.shift, self.usual = False, self.first, (self.first, self.last)
        else:
            self.keeps, self.shift, self.usual = True, 0.0, (0.0, self.first)

    def kept(self, loss: Any) -> Any:
        """The insurer's part of the layer's annual loss."""
        under = np.minimum(loss, self.first) if self.first else 0.0
        return under + (np.maximum(loss - self.last, 0) if self.last < np.inf else 0 * under)

    def mean_kept(self, aim: float) -> Array:
        """The mean of `kept`, and its error."""
        book, result = self.loss.book, np.zeros(2)
        for edge, sign in ((self.first, 1), (self.last, -1)):
            if edge < book.ceiling:
                value, error = self.loss.shortfall_at(edge, 1, aim)
                result += sign * (book.any_claim * edge - value), error
            if (edge < book.ceiling) == (sign < 0):
                result[0] += book.mean
        return result

    @cached_property
    def inside(self) -> Severity | None:
        """The layer's part of a claim that ends inside it."""
        return _slice(self.gross.claim, self.low, self.high, [])

    @cached_property
    def pairs(self) -> tuple[Array, Array, Array]:
        """The numbers of claims through the layer and inside it that may give an unusual year,
        and the chance of the first given their sum."""
        book, (least, most) = self.loss.book, self.usual
        if not book.any_claim or (book.window[0] >= least and book.ceiling <= most):
            return np.empty(0, int), np.empty(0, int), np.empty(0)
        through = min(self.gross.claim.sf(self.high) / self.gross.claim.sf(self.low), 1.0)
        limit = self.layer.limit if through else 0.0
        # Chernoff's bounds on the claims inside, rounded down or up to one of 64 quantiles.
        steps = self.inside.ppf(np.linspace(0, 1, 65)) if self.inside else np.zeros(65)
        rates = 2.0 ** np.arange(-6, 5)[:, None] / (steps[:-1].mean() or 1.0)
        down = special.logsumexp(-rates * steps[:-1], axis=1, b=1 / 64, keepdims=True)
        up = special.logsumexp(rates * np.minimum(steps[1:], 1e99), axis=1, keepdims=True)
        up -= np.log(64)
        numbers = np.unique(np.geomspace(1, 1e9, 200).round())
        m, n = (
            numbers[(book.count.at_least(numbers, share) < self.negligible / 10).argmax()]
            for share in (through, 1 - through)
        )
        if most >= book.ceiling:
            m = min(m, least // self.layer.limit + 1)
            enough = (np.log(self.negligible / 10) - rates * least) / np.minimum(down, -1e-9)
            n = min(n, enough.min() + 1)
        if m * n > 50 * MOST_PAIRS:
            raise self._too_many()
        m, n = np.indices((int(m), int(n))).reshape(2, -1)
        split = stats.binom.pmf(m, m + n, through)
        chance = split * book.count.exactly(np.arange((m + n).max() + 1))[m + n]
        m, n, split, chance = (part[chance > 1e-25] for part in (m, n, split, chance))
        under = np.exp((rates * (least - m * limit) + n * down).min(axis=0, initial=0.0))
        over = np.exp((rates * (m * limit - most) + n * up).min(axis=0, initial=0.0))
        largest = m * limit + np.where(n > 0, steps[-1], 0.0) * n
        chance *= under * (m * limit < least) + over * (largest > most)
        order = np.argsort(chance)
        chosen = order[np.cumsum(chance[order]) > self.negligible / 2]
        if len(chosen) > MOST_PAIRS:
            raise self._too_many()
        return m[chosen], n[chosen], split[chosen]

    def _too_many(self) -> AccuracyError:
        return AccuracyError(
            f"The annual terms of {self.layer} hang on too many claims for the net distribution"
            " to be computed. Its mean is still available."
        )

    def corrections(self, space: Any, above: Any) -> dict[int, Array]:
        """By the number of claims that reach the layer, the true transform of what is kept from
        its retention upwards, less the usual one. `above(m)` is the transform over the layer."""
        m, n, split = self.pairs
        result: dict[int, Any] = defaultdict(float)
        if not len(m):
            return result
        reach = self.edge if self.usual[1] == np.inf else self.edge + space.largest
        reach = min(reach, self.loss.book.ceiling, max(n.max(), 1) * self.layer.limit)
        step = reach / 4096 if space.step == np.inf else space.step
        step /= 2 ** np.ceil(np.log2(max(step * space.cells / 8 / reach, 1)))
        lattice = Lattice(step, 0, fft.next_fast_len(int(reach / step) + 16, real=True))
        one, direct = (1 + (x.claim(self.inside) if self.inside else 0.0) for x in (lattice, space))
        amounts = np.append(np.arange(-8, lattice.cells) * step, 2 * FAR)
        for number in np.unique(n):
            power = direct**number
            masses = lattice.masses(one**number * lattice.at(0.0))
            masses = masses[lattice.cells - 8 : 2 * lattice.cells]
            masses = np.append(masses, (1 - masses.sum()) * (self.usual[1] < np.inf))
            for passing, share in zip(m[n == number], split[n == number], strict=True):
                full = passing * self.layer.limit if passing else 0.0
                if full >= self.last:  # exhausted, whatever the claims inside
                    usual = space.at(self.keeps * full + self.shift) * (power if self.keeps else 1)
                    change = space.at(full - self.layer.cover) * power - usual
                else:
                    loss = amounts + full
                    odd = (loss > self.usual[1]) | ((loss < self.usual[0]) & (self.usual[0] > 0))
                    places = np.append(self.kept(loss[odd]), self.keeps * loss[odd] + self.shift)
                    change = space.points(places, np.append(masses[odd], -masses[odd]))
                result[passing + number] += share * change * above(passing)
        return result


def _slice(claim: Severity, low: float, high: float, ceded: list[Layer]) -> Any:
    """Of a claim in (low, high], the part above `low` and outside the ceded layers.

    None if there are no such claims.
    """
    try:
        claim = claim.between(low, high) if (low, high) != (-np.inf, np.inf) else claim
    except InputError:
        return None
    ends = [end for x in ceded for end in (x.retention, x.retention + x.limit)]
    edges = np.maximum([0.0, *ends, np.inf], low).reshape(-1, 2)
    return claim.in_bands([(start, end) for start, end in edges if start < end])


class _Series:
    """Stands in for a lattice, with transforms that are right to the second moment only.

    They are taken on a small circle round 0, from which an FFT gives the moments.
    """

    step = largest = np.inf
    cells, lift = 8, 0.0

    def __init__(self, scale: float) -> None:
        self.s = np.exp(2j * np.pi * np.arange(16) / 16) / scale

    def claim(self, claim: Severity) -> Array:
        return claim.mean() * self.s + claim.moment(2) * self.s**2 / 2

    def at(self, place: float) -> Array:
        return self.points(np.array([place]), np.ones(1))

    def points(self, places: Array, masses: Array) -> Array:
        places = np.where(places < FAR, places, 0.0)
        return masses.sum() + masses @ places * self.s + masses @ places**2 * self.s**2 / 2


class NetBook(Book):
    """`claim` is what is kept of a claim in a usual year."""

    plain = False

    def __init__(self, gross: Book, layers: list[Layer], terms: list[_Terms], rtol: float) -> None:
        self.gross, self.layers, self.terms, self.rtol = gross, layers, terms, rtol
        self.ceded = [x for x in layers if not any(t.keeps and t.layer is x for t in terms)]
        self.count, self.any_claim = gross.count, gross.any_claim
        self.slice = cache(lambda low, high: _slice(gross.claim, low, high, self.ceded))
        self.claim = self.slice(-np.inf, np.inf)
        self.least_claim = _slice(gross.claim, -np.inf, np.inf, layers)
        self.shift = sum(t.shift for t in terms)
        self.left_out = sum(t.negligible for t in terms)
        self.exact_years = self.claim.cdf(0.0) == 0 and not any(t.shift for t in terms)
        self.refund = -sum(min(t.shift, 0.0) for t in terms)

    @cached_property
    def _mean(self) -> Array:
        certain = Book(self.count, self.least_claim).mean
        scale = certain + sum(min(t.loss.mean(), t.edge) for t in self.terms)
        kept = [t.mean_kept(1e-3 * self.rtol * scale) for t in self.terms]
        return np.sum(kept, axis=0) + [certain, 0.0]

    @cached_property
    def mean(self) -> float:
        return float(self._mean[0])

    @cached_property
    def mean_error(self) -> float:
        return float(self._mean[1]) + 1e-12 * self.mean

    @cached_property
    def variance(self) -> float:
        # An unlimited layer is corrected from its far end, which leaves a bounded range to cover.
        terms = [_Terms(t.layer, self.gross, 1e-9, t.high == np.inf) for t in self.terms]
        book = NetBook(self.gross, self.layers, terms, self.rtol)
        usual = Book(book.count, book.claim)
        if usual.variance == np.inf or not any(len(t.pairs[0]) for t in terms):
            return usual.variance
        scale = ((usual.variance + usual.mean**2) / self.any_claim) ** 0.5
        scale = 10 * (scale + sum(t.edge for t in terms))
        _, first, half = fft.fft(book.transform(_Series(scale)))[:3].real / 16
        return max(2 * half - first**2, 0.0) * scale**2

    def support(self) -> tuple[float, float]:
        def net(number: float, claim: float, kept: float) -> float:
            parts = ((t, t.layer.claim_loss(min(claim, 1e300))) for t in self.terms)
            shares = [float(t.kept(number * part)) for t, part in parts if part and number]
            return (number * kept if number and kept else 0.0) + sum(shares)

        numbers = self.count.least, self.count.most
        low, high = map(net, numbers, self.gross.claim.support(), self.least_claim.support())
        return low, np.inf if high >= 1e299 else high

    def rough_quantile(self, p: float) -> float:
        book = Book(self.count, self.claim)
        usual = book.rough_quantile(p) if book.any_claim else 0.0
        return max(usual + self.shift, usual / 10)

    @cached_property
    def window(self) -> tuple[float, float]:
        start = self.terms[0].low
        small, floor, least = self.slice(-np.inf, start), 0.0, 0.0
        if small:
            floor, least = Book(self.count.thinned(self.gross.claim.cdf(start)), small).window
        edges = (t.edge / 8 for t in self.terms if len(t.pairs[0]) or t.shift)
        return floor, max(least, 2 * self.refund, *edges)

    @cached_property
    def ceiling(self) -> float:
        return min(self.gross.ceiling, self.support()[1])

    def transform(self, space: Any, usual: bool = True) -> Array:
        """The net loss's transform or, without `usual`, only the corrections to it."""
        claim, terms = self.gross.claim, self.terms
        sf = cache(claim.sf)

        @cache
        def part(low: float, high: float) -> Array:
            piece = self.slice(low, high)
            return space.claim(piece) if piece else 0 * space.at(0.0)

        @cache
        def corrections(j: int) -> dict[int, Array]:
            @cache
            def above(m: int) -> Array:
                return over(Count(m, -1 / m if m else 0.0), terms[j].high, j + 1, 0.0, True)

            return terms[j].corrections(space, above)

        def over(count: Count, level: float, first: int, lift: float, usual: bool) -> Array:
            """What is kept above `level`, of so many claims that pass it."""
            total, shift = 0 * space.at(0.0), 0.0
            for j, layer in enumerate(terms[first:], first):
                chance = min(sf(layer.low) / sf(level), 1.0) if count.mean else 0.0
                width = layer.low - max(level, 0.0)
                width -= sum(x.limit for x in self.ceded if level <= x.retention < layer.low)
                changes = corrections(j)
                weights = count.thinned(chance).exactly(np.array(list(changes)))
                for weight, (k, change) in zip(weights, changes.items(), strict=True):
                    if weight:
                        rest = count.others(k, chance).log_pgf(part(level, layer.low)) + lift
                        total += weight * np.exp(rest) * change * space.at(k * width + shift)
                shift += layer.shift
            if usual:
                total += np.exp(count.log_pgf(part(level, np.inf)) + lift) * space.at(shift)
            return total

        return over(self.count, -np.inf, 0, space.lift, usual)


class NetGrid(Grid):
    book: NetBook

    def _other_years(self, lattice: Lattice, listed: float) -> Array:
        book, usual = self.book, self.book.exact_years
        transform = book.transform(lattice, not usual)
        if usual:
            return super()._other_years(lattice, listed) + lattice.masses(transform)
        return lattice.masses(transform - (0.0 if lattice.first else book.count.exactly(0)))


class NetTotal(Total):
    method = "fast Fourier transform, by the numbers of claims in each layer"
    grid = NetGrid
    book: NetBook

    @property
    def most_cells(self) -> int:
        pairs = sum(len(t.pairs[0]) + 4 for t in self.book.terms)
        return 2**9 * 4 ** int(np.clip(np.log2(2**15 / pairs) / 2, 0, 4))

    def _quantile(self, p: Array) -> tuple[Array, Array]:
        """A layer from 0 leaves nothing in some years with claims, which a lattice would blur."""
        gross, lowest, nothing = self.book.gross, self.book.layers[0], 0.0
        if lowest.retention == lowest.aggregate_deductible == 0 and gross.claim.cdf(lowest.limit):
            passing = gross.claim.sf(lowest.limit)
            within = Book(gross.count.others(0, passing), gross.claim.between(0.0, lowest.limit))
            nothing = gross.count.fewer(1, passing) * Total(within, self.rtol).cdf(lowest.cover)
        values, errors = np.zeros((2, len(p)))
        values[p >= nothing], errors[p >= nothing] = super()._quantile(p[p >= nothing])
        return values, errors


def net_of_xl(
    frequency: Any, severity: Any, layers: Layer | Iterable[Layer], rtol: float = 1e-6
) -> Total:
    """The distribution of a year's claims less the recoveries from layers that do not overlap.

    Premiums, including those for reinstatements, are not part of the loss.

    >>> from scipy import stats
    >>> net = net_of_xl(stats.poisson(10), stats.expon(), Layer(2, 1, reinstatements=1))
    >>> round(net.mean(), 2)
    7.34
    """
    gross, rtol = Book(as_count(frequency), as_severity(severity)), check_rtol(rtol)
    tower = sorted(as_layers(layers), key=lambda layer: layer.retention)
    if pair := overlap(tower):
        raise InputError(f"{pair[0]} and {pair[1]} overlap, so a claim would be recovered twice.")
    reached = [x for x in tower if gross.any_claim and gross.claim.sf(x.retention)]
    terms = [_Terms(x, gross, rtol) for x in reached if x.has_annual_terms]
    terms = [t for t in terms if t.first or t.last < t.loss.book.ceiling]
    if terms:
        return NetTotal(NetBook(gross, tower, terms, rtol), rtol)
    return Total(Book(gross.count, _slice(gross.claim, -np.inf, np.inf, tower)), rtol)
