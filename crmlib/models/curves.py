"""A continuous SciPy distribution as a log survival function and its inverse.

Logs keep a tail usable where its probability underflows. The families that crmlib fits have
their own formulas, because one call to a frozen distribution costs more than a whole FFT grid.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from crmlib.errors import AccuracyError, InputError

Array = np.ndarray


def parameters(frozen: Any) -> dict[str, float]:
    """A frozen distribution's arguments by name, however they were passed."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    ends = ("a", "b") if frozen.dist.name == "truncnorm" else ()  # which may be infinite
    if any(np.ndim(x) or not (np.isfinite(x) or name in ends) for name, x in given.items()):
        raise InputError(f"Each parameter of {frozen.dist.name} must be one finite number.")
    return {name: float(value) for name, value in given.items()}


class Curve:
    """Subclasses work on the standardised claim (x - loc) / scale."""

    tail_index = np.inf  # moments of this order and higher are infinite

    def __init__(self, shape: float, loc: float, scale: float) -> None:
        self.shape, self.loc, self.scale = shape, loc, scale
        self.low, self.high = loc, np.inf

    def logsf(self, x: Any) -> Array:
        with np.errstate(all="ignore"):
            return self._logsf(np.maximum((x - self.loc) / self.scale, 0.0))

    def inverse(self, level: Any) -> Array:
        """The claim whose log survival probability is `level`."""
        with np.errstate(all="ignore"):
            return self.loc + self.scale * self._inverse(level)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.inverse(-rng.standard_exponential(size))

    def _logsf(self, y: Array) -> Array:
        raise NotImplementedError

    def _inverse(self, level: Array) -> Array:
        raise NotImplementedError


class GeneralisedPareto(Curve):
    """Also the exponential, the Lomax and the Pareto of type I."""

    def __init__(self, shape: float, loc: float, scale: float) -> None:
        super().__init__(shape, loc, scale)
        if shape > 0:
            self.tail_index = 1 / shape
        elif shape < 0:
            self.high = loc - scale / shape

    def _logsf(self, y: Array) -> Array:
        return np.log1p(np.maximum(self.shape * y, -1.0)) / -self.shape if self.shape else -y

    def _inverse(self, level: Array) -> Array:
        return np.expm1(-self.shape * level) / self.shape if self.shape else -level

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        if not 1e-2 <= self.shape <= 10:
            return super().draw(rng, size)
        # Random bits are the main cost, so a claim takes 32: the middle of one of 2^32 equally
        # likely cells. The rare cells of the far tail, which are wide, get a uniform draw besides.
        cells = rng.bit_generator.random_raw(-(-size // 2)).view(np.uint32)[:size]
        x, far = cells.astype(float), np.flatnonzero(cells < 2**20)
        x += 0.5
        x[far] = cells[far] + (1 - rng.random(len(far)))
        np.log2(x, out=x)  # in place, and faster than a power
        x *= -self.shape
        np.exp2(x, out=x)
        x *= 2 ** (32 * self.shape) * self.scale / self.shape
        x += self.loc - self.scale / self.shape
        return x


class Lognormal(Curve):
    def _logsf(self, y: Array) -> Array:
        return special.log_ndtr(np.log(y) / -self.shape)

    def _inverse(self, level: Array) -> Array:
        return np.exp(-self.shape * special.ndtri_exp(level))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.loc + self.scale * np.exp(self.shape * rng.standard_normal(size))


class Weibull(Curve):
    def _logsf(self, y: Array) -> Array:
        return -(y**self.shape)

    def _inverse(self, level: Array) -> Array:
        return (-level) ** (1 / self.shape)


class Generic(Curve):
    """Any other family. Many have sf = 1 - cdf, so the far tail is taken from the density."""

    FAR = np.log(1e-6)
    LAGUERRE = special.roots_laguerre(20)

    def __init__(self, family: Any, shapes: list[float], loc: float, scale: float) -> None:
        self.family, self.shapes, self.loc, self.scale = family, shapes, loc, scale
        self.low, self.high = (loc + scale * float(end) for end in family.support(*shapes))

    def logsf(self, x: Any) -> Array:
        with np.errstate(all="ignore"):
            return self._logsf(np.ravel((x - self.loc) / self.scale)).reshape(np.shape(x))

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        return self.loc + self.scale * self.family.rvs(*self.shapes, size=size, random_state=rng)

    @cached_property
    def _tail(self) -> tuple[float, float]:
        """The tail index, read off the slope of the log density as far out as it can be computed,
        and the point from which that slope has to stand in for SciPy's formula."""
        if np.isfinite(self.high):
            return np.inf, np.inf
        with np.errstate(all="ignore"):
            y = max(self._call("isf", 0.01), 1e-30) * 2.0 ** np.arange(200)
            heights = self._call("logpdf", y)
        usable = np.logical_and.accumulate((heights > -600) & (heights < np.inf)).sum()
        slopes = -np.diff(heights[:usable]) / np.log(2) - 1
        if usable < 13 or slopes[-1] >= 50:
            return np.inf, np.inf
        if np.isfinite(heights[min(usable, 199)]):
            return round(float(slopes[-1]), 9), np.inf
        # The formula breaks down far out, so take the slope from where it first settles.
        settled = np.maximum(np.abs(np.diff(slopes)), 1e-7).argmin()
        return round(float(slopes[settled + 1]), 6), y[settled + 1]

    @property
    def tail_index(self) -> float:  # type: ignore[override]
        return self._tail[0]

    def _logpdf(self, y: Array) -> Array:
        index, start = self._tail
        if start == np.inf:
            return self._call("logpdf", y)
        near = np.minimum(y, start)
        return self._call("logpdf", near) - (index + 1) * np.log(y / near)

    def _call(self, method: str, values: Any) -> Any:
        return getattr(self.family, method)(values, *self.shapes)

    def _logsf(self, y: Array) -> Array:
        level = np.log(self._call("sf", y))
        near = level > -1e-3
        level[near] = np.log1p(-self._call("cdf", y[near]))
        far = ~(level > self.FAR) & (y > 0) & np.isinf(self.high)
        if far.any():
            blocks = np.array_split(y[far], 1 + far.sum() // 50_000)
            level[far] = np.concatenate([self._integrate_density(block) for block in blocks])
        return np.where(np.isnan(level), -np.inf, level)

    def _integrate_density(self, y: Array) -> Array:
        """The log of the integral beyond y, by Gauss-Laguerre quadrature in log y."""
        nodes, weights = self.LAGUERRE
        height = self._logpdf(y)
        rate = (height - self._logpdf(y * np.exp(1e-4))) / 1e-4 - 1
        steps = nodes / rate[:, None]
        terms = self._logpdf(y[:, None] * np.exp(steps)) - height[:, None] + steps + nodes
        return height + np.log(y / rate * (np.exp(np.nan_to_num(terms, nan=-np.inf)) @ weights))

    def _inverse(self, level: Array) -> Array:
        levels = np.ravel(level)
        y = np.empty(len(levels))
        near = levels > -1e-3
        y[near] = self._call("ppf", -np.expm1(levels[near]))
        far = (levels < self.FAR) & np.isfinite(levels) & np.isinf(self.high)
        y[~near & ~far] = self._call("isf", np.exp(levels[~near & ~far]))
        if far.any():
            low = np.full(far.sum(), np.log(max(self._call("isf", np.exp(self.FAR)), 1e-300)))
            for step in 2.0 ** np.arange(9, -48, -1):  # bisection in log y
                low += step * (self._logsf(np.exp(low + step)) >= levels[far])
            y[far] = np.exp(low)
        return y.reshape(np.shape(level))


class Gamma(Generic):
    FAR = np.log(1e-290)
    SPECIAL = {
        "sf": special.gammaincc,
        "cdf": special.gammainc,
        "isf": special.gammainccinv,
        "ppf": special.gammaincinv,
    }
    _tail = np.inf, np.inf

    def _call(self, method: str, values: Any) -> Any:
        shape, y = self.shapes[0], np.maximum(values, 0.0)
        if method == "logpdf":
            return special.xlogy(shape - 1, y) - y - special.gammaln(shape)
        return self.SPECIAL[method](shape, y)


class Integrated(Generic):
    """A family whose cdf SciPy finds by one quadrature for each point, which is slow and can miss
    the mass. Here the density is integrated once, over panels that close in on the ends."""

    RULE = special.roots_legendre(12)

    def draw(self, rng: np.random.Generator, size: int) -> Array:
        if self.family.name == "geninvgauss":
            return super().draw(rng, size)
        return Curve.draw(self, rng, size)

    def _area(self, left: Array, right: Array) -> Array:
        half = (right - left) / 2
        heights = super()._call("pdf", left[..., None] + half[..., None] * (self.RULE[0] + 1))
        return half * (np.nan_to_num(heights, posinf=0.0) @ self.RULE[1])

    @cached_property
    def _panels(self) -> tuple[Array, Array, Array]:
        """Edges, and the probability below and above each."""
        low, high = self.family.support(*self.shapes)
        ladder = 2.0 ** np.arange(-200, 200, 0.25)
        edges = np.unique(np.clip([low + ladder, high - ladder], low, min(high, 2.0**200)))
        for _ in range(40):
            middles = (edges[:-1] + edges[1:]) / 2
            areas = self._area(edges[:-1], middles) + self._area(middles, edges[1:])
            rough = np.abs(areas - self._area(edges[:-1], edges[1:])) > 1e-15 + 1e-11 * areas
            if not rough.any() or len(edges) > 20_000:
                break
            edges = np.union1d(edges, middles[rough])
        areas = self._area(edges[:-1], edges[1:])
        if not abs(areas.sum() - 1) < 1e-8:
            raise AccuracyError(
                f"The density of this {self.family.name} integrates to {areas.sum():.9g}, not 1."
                " Check it, or give the family a _cdf."
            )
        areas /= areas.sum()
        return edges, np.append(0.0, areas.cumsum()), np.append(areas[::-1].cumsum()[::-1], 0.0)

    def _call(self, method: str, values: Any) -> Any:
        if method == "logpdf":
            return super()._call(method, values)
        edges, below, above = self._panels
        if method in ("cdf", "sf"):
            y = np.clip(values, edges[0], edges[-1])
            i = np.searchsorted(edges[1:-1], y)
            if method == "cdf":
                return below[i] + self._area(edges[i], y)
            return above[i + 1] + self._area(y, edges[i + 1])
        sign, name, table = (1, "cdf", below) if method == "ppf" else (-1, "sf", above)
        i = np.searchsorted(sign * table[1:-1], sign * values)
        y, width = edges[i], edges[i + 1] - edges[i]
        for step in 2.0 ** -np.arange(1, 45):  # bisection
            y = y + step * width * (sign * self._call(name, y + step * width) < sign * values)
        return y


def as_curve(frozen: Any) -> Curve:
    given = parameters(frozen)
    loc, scale = given.pop("loc"), given.pop("scale")
    shapes = [given[name] for name in (frozen.dist.shapes or "").replace(",", " ").split()]
    # The type is compared, since a user's own family may carry any name.
    name = frozen.dist.name
    if type(frozen.dist) is not type(getattr(stats, name, None)):
        name = ""
    curve: Curve | None = None
    if scale <= 0:
        pass
    elif name in ("expon", "genpareto"):
        curve = GeneralisedPareto(shapes[0] if shapes else 0.0, loc, scale)
    elif name in ("lomax", "pareto") and shapes[0] > 0:
        curve = GeneralisedPareto(
            1 / shapes[0], loc + scale * (name == "pareto"), scale / shapes[0]
        )
        curve.tail_index = shapes[0]
    elif name in ("lognorm", "weibull_min") and shapes[0] > 0:
        curve = (Lognormal if name == "lognorm" else Weibull)(shapes[0], loc, scale)
    elif name == "geninvgauss" or type(frozen.dist)._cdf is stats.rv_continuous._cdf:
        curve = Integrated(frozen.dist, shapes, loc, scale)
    else:
        curve = (Gamma if name == "gamma" else Generic)(frozen.dist, shapes, loc, scale)
    if curve is None or np.isnan(curve.low):
        raise InputError(f"The parameters of this {frozen.dist.name} distribution are not valid.")
    return curve
