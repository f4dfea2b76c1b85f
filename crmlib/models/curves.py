"""A continuous SciPy distribution as a log survival function and its inverse.

Logs keep a tail usable where its probability underflows. The families that crmlib fits have
their own formulas, because one call to a frozen distribution costs more than a whole FFT grid.
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import special, stats

from crmlib.errors import InputError

Array = np.ndarray


def parameters(frozen: Any) -> dict[str, float]:
    """A frozen distribution's arguments by name, however they were passed."""
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    if any(np.ndim(value) or not np.isfinite(value) for value in given.values()):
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
    def tail_index(self) -> float:  # type: ignore[override]
        """Read off the slope of the log density, as far out as it can be computed."""
        if np.isfinite(self.high):
            return np.inf
        with np.errstate(all="ignore"):
            y = max(self._call("isf", 0.01), 1e-30) * 2.0 ** np.arange(200)
            heights = self._call("logpdf", y)
            heights = heights[np.logical_and.accumulate(heights > -600)]
        index = (heights[-2] - heights[-1]) / np.log(2) - 1 if len(heights) > 12 else np.inf
        return round(float(index), 9) if index < 50 else np.inf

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
        height = self._call("logpdf", y)
        rate = (height - self._call("logpdf", y * np.exp(1e-4))) / 1e-4 - 1
        steps = nodes / rate[:, None]
        terms = self._call("logpdf", y[:, None] * np.exp(steps)) - height[:, None] + steps + nodes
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
    tail_index = np.inf

    def _call(self, method: str, values: Any) -> Any:
        shape, y = self.shapes[0], np.maximum(values, 0.0)
        if method == "logpdf":
            return special.xlogy(shape - 1, y) - y - special.gammaln(shape)
        return self.SPECIAL[method](shape, y)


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
    else:
        curve = (Gamma if name == "gamma" else Generic)(frozen.dist, shapes, loc, scale)
    if curve is None or np.isnan(curve.low):
        raise InputError(f"The parameters of this {frozen.dist.name} distribution are not valid.")
    return curve
