"""The distribution of a year's loss: what every kind offers, and the kinds made from tables.

`compound.AnnualLoss` is the exact kind. As with a SciPy distribution that has arrays for its
parameters, a table may hold a loss for each of many draws, and then each figure is an array too.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from crmlib.arrays import Array, as_array
from crmlib.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Loss(ABC):
    """The distribution of a year's loss. Its methods take a number or an array.

    Attributes
    ----------
    method : str
        How the figures are made, in a few words.
    rtol : float
        The relative accuracy of its quantiles.
    """

    method: str
    rtol: float

    @abstractmethod
    def sf(self, x: ArrayLike) -> Any:
        """The chance that the loss exceeds x."""

    @abstractmethod
    def quantile(self, p: ArrayLike) -> Any:
        """The value at risk, VaR: the least loss that is not exceeded with probability p."""

    @abstractmethod
    def layer_moment(self, low: ArrayLike, width: ArrayLike, k: int = 1) -> Any:
        """E[min((S - low)+, width) ** k] for k of 1 or 2: a moment of `width` xs `low`."""

    def mean(self) -> Any:
        """The expected loss: the pure premium."""
        return self.layer_moment(0.0, np.inf)

    def var(self) -> Any:
        """The variance. For the value at risk, see `quantile`."""
        second = self.layer_moment(0.0, np.inf, 2)
        if np.all(second == np.inf):
            return second
        return plain(np.fmax(second - self.layer_moment(0.0, np.inf) ** 2, 0))

    def std(self) -> Any:
        """The standard deviation."""
        return self.var() ** 0.5

    def cdf(self, x: ArrayLike) -> Any:
        """The chance that the loss is x or less."""
        return 1 - self.sf(x)

    def quantile_error(self, p: ArrayLike) -> Any:
        """How far `quantile(p)` may be from the truth, in money."""
        return self.rtol * self.quantile(p)

    def cell_areas(self, points: Array) -> Array:
        """The expected part of the loss between each two of many close, rising points."""
        middles = (points[1:] + points[:-1]) / 2
        return self.sf(middles) * np.diff(points)

    def stop_loss(self, d: ArrayLike) -> Any:
        """The stop-loss premium, E[(S - d)+]."""
        amounts = as_amounts(d)
        return plain(self.layer_moment(amounts.clip(0), np.inf) - amounts.clip(max=0))

    def tvar(self, p: ArrayLike) -> Any:
        """The tail value at risk, or expected shortfall: VaR + E[(S - VaR)+] / (1 - p)."""
        var = self.quantile(p)
        return plain(var + self.stop_loss(var) / np.maximum(1 - as_levels(p), 1e-300))

    def plot(self, longest: float = 1000, unit: str = "") -> "Figure":
        """Draw the VaR and the TVaR by return period.

        Parameters
        ----------
        longest : float
            The longest return period, in years.
        unit : str
            The unit of money, for the axis.

        Returns
        -------
        matplotlib.figure.Figure
            It shows itself in a notebook. In a script, call its `savefig`.
        """
        from crmlib.showing.plots import return_periods  # here, so that a total needs no matplotlib

        return return_periods(self, longest, unit)

    def __repr__(self) -> str:
        mean = self.mean()
        about = f"in each of {len(mean):,} draws" if np.ndim(mean) else f"with mean {mean:,.6g}"
        return f"<annual loss {about}, by {self.method}>"


class TabulatedLoss(Loss):
    """A survival function that runs straight between the `chances` of passing rising `amounts`.

    Both may have a row for each draw. The amounts start at 0, and one that comes twice is an atom.
    `exact_mean` is used for the mean, `beyond` is the part of it past the last amount, and
    `variance` gives the variance if the table alone does not.
    """

    def __init__(
        self,
        amounts: Array,
        chances: Array,
        exact_mean: Any,
        beyond: Any,
        method: str,
        rtol: float,
        variance: Callable[[], Any] | None = None,
    ) -> None:
        self.amounts, self.chances = amounts, chances
        self._mean, self._beyond, self._variance = exact_mean, beyond, variance
        self.method, self.rtol = method, rtol

    def _look_up(self, at: Array, keys: Array, values: Array) -> Any:
        if keys.ndim == 1:
            return np.interp(at, keys, values)
        at = np.broadcast_to(at, np.broadcast_shapes(np.shape(at), (len(keys),)))
        rows = zip(np.moveaxis(at, -1, 0), keys, values, strict=True)
        return np.stack([np.interp(*row) for row in rows], axis=-1)

    def mean(self) -> Any:
        return self._mean

    def sf(self, x: ArrayLike) -> Any:
        x = as_amounts(x)
        within = self._look_up(x, self.amounts, self.chances)
        return plain(np.where(x < 0, 1.0, within * (x < self.amounts[..., -1])))

    def quantile(self, p: ArrayLike) -> Any:
        # The least amount is wanted where the chance is level, so look just short of the level.
        return plain(self._look_up((as_levels(p) - 1) - 1e-15, -self.chances, self.amounts))

    @cached_property
    def _areas(self) -> Array:
        """The area under the survival function from each amount on."""
        middles = (self.chances[..., 1:] + self.chances[..., :-1]) / 2
        return _from_the_top(middles * np.diff(self.amounts))

    @cached_property
    def _volumes(self) -> Array:
        """The same for 2 x S(x)."""
        x, s = self.amounts, self.chances
        left, right = 2 * x[..., :-1] + x[..., 1:], x[..., :-1] + 2 * x[..., 1:]
        return _from_the_top((s[..., :-1] * left + s[..., 1:] * right) * np.diff(x) / 3)

    def _above(self, x: Array, k: int) -> Array:
        """The integral of k t ** (k - 1) S(t) from x to the last amount."""
        x = np.minimum(x, self.amounts[..., -1])
        places = np.broadcast_to(np.arange(self.amounts.shape[-1]), self.amounts.shape)
        after = np.ceil(self._look_up(x, self.amounts, places)).astype(int)
        at = after if self.amounts.ndim == 1 else (np.arange(len(self.amounts)), after)
        top, last = self.amounts[at], self.chances[at]
        first = self._look_up(x, self.amounts, self.chances)
        if k == 1:
            return self._areas[at] + (first + last) * (top - x) / 2
        return self._volumes[at] + (first * (2 * x + top) + last * (x + 2 * top)) * (top - x) / 3

    def layer_moment(self, low: ArrayLike, width: ArrayLike, k: int = 1) -> Any:
        low, width = as_amounts(low), as_amounts(width)
        is_open = width == np.inf
        first = self._above(low, 1) - self._above(low + width, 1)
        if k == 1:
            return plain(first + np.where(is_open & (low < np.inf), self._beyond, 0))
        second = self._above(low, 2) - self._above(low + width, 2) - 2 * low * first
        if self._variance and is_open.any():  # what the table lacks lies past its end
            missing = self._variance() - self._volumes[..., 0] + self._areas[..., 0] ** 2
            second = second + np.where(is_open & (low < np.inf), np.fmax(missing, 0), 0)
        return plain(second)

    def mixed(self, weights: Array, atoms: Array) -> "TabulatedLoss":
        """The mixture of the rows. `atoms` are the amounts at which they may all jump."""
        every = np.sort(self.amounts[np.diff(self.amounts, prepend=-1) > 0])
        thinned = every[:: len(weights) // 4 + 1]
        x = np.unique(np.concatenate([thinned, every[-1:], atoms, atoms * (1 - 2e-10)]))
        x = x[x <= every[-1]]
        chances = np.minimum.accumulate(
            self._look_up(x[:, None], self.amounts, self.chances) @ weights
        )
        mean, beyond = float(weights @ self._mean), float(weights @ self._beyond)
        method = f"{self.method} in each of {len(weights):,} weighted models"
        return TabulatedLoss(x, chances.clip(max=1), mean, beyond, method, self.rtol)


class SlicedLoss(Loss):
    """Some share of each slice of another loss: `shares[i]` of it from `edges[i]` to the next edge.

    A quota share is one slice, and what a stop loss leaves is the two slices beside it. The result
    never falls as the loss rises, so quantiles carry over. `rest` is the loss that the other shares
    make up, if the two means are to add up exactly.
    """

    def __init__(
        self, whole: Loss, edges: list[float], shares: list[float], rest: Loss | None = None
    ) -> None:
        self._rest = rest
        self._whole, self.method, self.rtol = whole, whole.method, whole.rtol
        self._slices: list[tuple[float, float, float, float]] = []
        below = 0.0  # what the earlier slices come to when they are full
        for (low, high), share in zip(pairwise(edges), shares, strict=True):
            if share and low < high:
                self._slices.append((low, high - low, share, below))
                below += share * (high - low)

    def mean(self) -> Any:
        if self._rest and np.all(np.isfinite(whole := self._whole.mean())):
            return plain(np.maximum(whole - self._rest.mean(), 0))
        match self._slices:
            case [(0, np.inf, share, _)]:
                return share * self._whole.mean()
        return super().mean()

    def of(self, whole: ArrayLike) -> Any:
        """What it comes to when the other loss is `whole`."""
        whole = as_amounts(whole)
        parts = (share * np.clip(whole - low, 0, width) for low, width, share, _ in self._slices)
        return plain(sum(parts, np.zeros(whole.shape)))

    def sf(self, x: ArrayLike) -> Any:
        x = as_amounts(x)
        chance = (x < 0) * np.ones(np.shape(self._whole.mean()))
        for low, width, share, below in self._slices:
            if (inside := (below <= x) & (x < below + share * width)).any():
                at = np.where(inside, low + (x - below) / share, low)
                chance = np.where(inside, self._whole.sf(at), chance)
        return plain(chance)

    def quantile(self, p: ArrayLike) -> Any:
        return self.of(self._whole.quantile(p))

    def quantile_error(self, p: ArrayLike) -> Any:
        whole, error = self._whole.quantile(p), self._whole.quantile_error(p)
        return (self.of(whole + error) - self.of(whole - error)) / 2

    def layer_moment(self, low: ArrayLike, width: ArrayLike, k: int = 1) -> Any:
        low, width = as_amounts(low), as_amounts(width)
        total = passed = np.zeros(np.broadcast(low, self._whole.mean()).shape)
        for start, span, share, below in self._slices:
            first, last = (np.clip((x - below) / share, 0, span) for x in (low, low + width))
            taken = np.where(first < last, last - np.minimum(first, 1e300), 0)
            mean = share * self._whole.layer_moment(start + first, taken)
            if k == 1:
                total = total + mean
            else:  # this slice is reached only when all those before it are full
                total = total + share**2 * self._whole.layer_moment(start + first, taken, 2)
                total = total + 2 * passed * np.where(passed, mean, 0)
            passed = passed + share * taken
        return plain(total)


def _from_the_top(pieces: Array) -> Array:
    padded = np.concatenate([pieces, np.zeros((*pieces.shape[:-1], 1))], axis=-1)
    return np.cumsum(padded[..., ::-1], axis=-1)[..., ::-1]


def plain(values: Any) -> Any:
    """A Python float for one number, and otherwise the array."""
    return values if np.ndim(values) else float(values)


def as_amounts(values: ArrayLike) -> Array:
    amounts = as_array(values, "Amounts")
    if np.isnan(amounts).any():
        raise InputError("An amount must be a number, not NaN.")
    return amounts


def as_levels(values: ArrayLike) -> Array:
    levels = as_array(values, "Probabilities")
    if not np.all((levels >= 0) & (levels <= 1)):
        raise InputError("A probability must be from 0 to 1: write 0.995, not 99.5.")
    return levels
