"""The standard plots: a fit against its data, and an annual loss by return period."""

import io
from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from crmlib.arguments import as_number
from crmlib.arrays import Array
from crmlib.fits import Fit
from crmlib.frequency import FrequencyFit
from crmlib.losses import Loss
from crmlib.severity import as_severity
from crmlib.showing.figures import BLUE, PALE, RED, STYLE, label, tidy_ticks
from crmlib.tails import SplicedFit, kaplan_meier

MOST_DOTS = 400  # in each tail of a panel


class Plot(Figure):
    """A figure that shows itself in a notebook, without pyplot."""

    def _repr_png_(self) -> bytes:
        png = io.BytesIO()
        self.savefig(png, format="png", dpi=110)
        return png.getvalue()


class _Match(NamedTuple):
    """The data's survival function at rising `values`, and the model's `sf` and its inverse."""

    values: Array
    survival: Array
    sf: Callable[[Array], Array]
    isf: Callable[[Array], Array]
    places: Array  # the plotting positions: where each value stands among the data, from the top
    smooth: bool = False  # whether the model has a density everywhere


def fit_against_data(fit: Fit | SplicedFit, unit: str = "") -> Figure:
    """Four panels for any fit. `Fit.plot` calls this."""
    with mpl.rc_context(STYLE):
        fig = Plot(figsize=(7.2, 6), layout="constrained")
        (density, survival), (quantiles, probabilities) = fig.subplots(2, 2)
        if isinstance(fit, FrequencyFit):
            match, name, scale = _match_counts(fit), "Number of claims", "linear"
            _draw_probabilities(density, match)
        else:
            match, name, scale = _match_sizes(fit), _in_unit("Claim size", unit), "log"
            _draw_density(density, match, banded=_is_banded(fit))
        density.set(xlabel=name, xscale=scale)
        _draw_survival(survival, match, name, scale)
        _draw_quantiles(quantiles, match, name, scale)
        _draw_percentiles(probabilities, match)
        fig.legend(*survival.get_legend_handles_labels(), loc="outside upper left", ncols=2)
        return _finished(fig)


def _is_banded(fit: Any) -> bool:
    return isinstance(fit, Fit) and fit.method == "bands"


def _match_sizes(fit: Any) -> _Match:
    model = as_severity(fit.observed)
    smooth = not len(model.atoms)
    if _is_banded(fit):
        edges, counts = fit.data
        survival = 1 - np.cumsum(counts)[:-1] / counts.sum()
        sf_end = model.sf(edges[-1])  # the bands of a spliced model's body stop at its threshold

        def sf(x: Array) -> Array:
            return np.maximum(model.sf(x) - sf_end, 0) / (1 - sf_end)

        def isf(p: Array) -> Array:
            return model.isf(sf_end + p * (1 - sf_end))

        return _Match(edges[1:-1], survival, sf, isf, survival, smooth)
    if isinstance(fit, SplicedFit):
        data = fit.survival
    else:
        data = kaplan_meier(fit.data.amounts, fit.data.truncation, fit.data.censored)
    data = data[data.diff().fillna(data.iloc[0] - 1) < 0]  # a censored claim makes no step
    values, survival = data.index.to_numpy(), data.to_numpy()
    return _Match(values, survival, model.sf, model.isf, _middles(survival), smooth)


def _match_counts(fit: FrequencyFit) -> _Match:
    """Rows differ in exposure, so the model is the mixture of their distributions."""
    data = fit.data
    rows = pd.Series(data.weights).groupby(data.claims).sum()
    shares = pd.Series(data.weights / fit.n).groupby(data.exposure).sum()
    family, arguments = fit.for_exposure(shares.index.to_numpy())

    def sf(counts: Array) -> Array:
        return np.array([family.sf(count, *arguments) @ shares.to_numpy() for count in counts])

    low, high = (
        family.ppf(1e-3 / fit.n, *arguments).min(),
        family.isf(0.1 / fit.n, *arguments).max(),
    )
    grid = np.unique(np.linspace(low, high, MOST_DOTS).round())
    on_grid = sf(grid)

    def isf(chances: Array) -> Array:
        return grid[np.minimum(np.searchsorted(-on_grid, -chances), len(grid) - 1)]

    survival = 1 - rows.to_numpy().cumsum() / fit.n
    return _Match(rows.index.to_numpy(), survival, sf, isf, _middles(survival))


def _middles(survival: Array) -> Array:
    return (survival + np.append(1, survival[:-1])) / 2


def _dots(match: _Match) -> Array:
    """The rows to draw: all near both ends, and a thinning of the rest."""
    n = len(match.values)
    ranks = np.geomspace(1, n, MOST_DOTS).astype(int)
    return np.unique(np.concatenate([ranks - 1, n - ranks, np.linspace(0, n - 1, 100).astype(int)]))


def _draw_density(ax: Axes, match: _Match, banded: bool) -> None:
    """On a log axis, so that the area of a bar is its share of the claims."""
    if banded:
        edges, above = match.values, match.survival
    else:
        bars = int(np.clip(2 * len(match.values) ** (1 / 3), 5, 40))
        edges = np.geomspace(match.values[0], match.values[-1] * (1 + 1e-9), bars + 1)
        above = np.append(1, match.survival)[np.searchsorted(match.values, edges)]
    ax.stairs(-np.diff(above) / np.diff(np.log(edges)), edges, fill=True, color=PALE)
    if match.smooth:
        edges = np.geomspace(edges[0], edges[-1], 300)
    model = -np.diff(match.sf(edges * (1 - 1e-12))) / np.diff(np.log(edges))
    ax.plot(np.sqrt(edges[1:] * edges[:-1]), model, color=BLUE)
    ax.set(title="Density", ylabel="Density of the log claim")


def _draw_probabilities(ax: Axes, match: _Match) -> None:
    low, high = match.values[0], match.values[-1]
    bars = 40 if high - low < 40 else np.clip(len(match.values) // 2, 5, 40)
    width = np.ceil((high - low + 1) / bars)
    tops = np.arange(low - 1, high + width, width)  # the largest count in each bar
    above = np.append(1, match.survival)[np.searchsorted(match.values, tops, side="right")]
    middles = tops[1:] - (width - 1) / 2
    ax.bar(middles, -np.diff(above), 0.9 * width, color=PALE)
    ax.plot(middles, -np.diff(match.sf(tops)), "o-", color=BLUE)
    ax.set(title="Probabilities", ylabel="Share of rows")
    ax.locator_params(axis="x", integer=True)


def _draw_survival(ax: Axes, match: _Match, name: str, scale: str) -> None:
    rows = _dots(match)
    x, heights = match.values[rows], match.survival[rows]
    line = x
    if scale == "log":
        heights, line = match.places[rows], np.geomspace(x[0], x[-1], 300)
    ax.plot(x[heights > 0], heights[heights > 0], ".", color="black", label="data", zorder=3)
    ax.plot(line, match.sf(line), color=BLUE, label="model")
    ax.set(title="Survival function", xlabel=name, ylabel="Chance of more", xscale=scale)
    ax.set(yscale="log", ylim=(heights[heights > 0].min(initial=1) / 10, 1.3))


def _draw_quantiles(ax: Axes, match: _Match, name: str, scale: str) -> None:
    rows = _dots(match)
    rows = rows[(match.places[rows] > 0) & (match.places[rows] < 1)]
    data = match.values[rows]
    ax.plot(match.isf(match.places[rows]), data, ".", color="black", zorder=3)
    ax.plot(data[[0, -1]], data[[0, -1]], color=BLUE)
    ax.set(title="Q-Q plot", xlabel=f"{name}, model", ylabel=f"{name}, data")
    ax.set(xscale=scale, yscale=scale)


def _draw_percentiles(ax: Axes, match: _Match) -> None:
    rows = _dots(match)
    data = match.places if match.smooth else match.survival  # steps are compared at their tops
    ax.plot(1 - match.sf(match.values[rows]), 1 - data[rows], ".", color="black", zorder=3)
    ax.plot([0, 1], [0, 1], color=BLUE)
    ax.set(title="P-P plot", xlabel="Share up to each value, model", ylabel="The same, data")


def return_periods(
    total: Loss, longest: float, unit: str = "", best_fit: Loss | None = None
) -> Figure:
    """The VaR and the TVaR from 2 years to `longest`. `Loss.plot` calls this."""
    longest = as_number(longest, "longest", above=2, most=10**6)
    years = np.geomspace(2, longest, 30)
    with mpl.rc_context(STYLE):
        fig = Plot(figsize=(7.2, 3.6), layout="constrained")
        ax = fig.subplots()
        var = total.quantile(1 - 1 / years)
        ax.plot(years, var, color=BLUE, label="VaR: the loss exceeded this often")
        if best_fit:
            fitted = best_fit.quantile(1 - 1 / years)
            ax.plot(years, fitted, color=PALE, label="VaR of the best fit, taken as certain")
        if total.mean() < np.inf:
            tvar = total.tvar(1 - 1 / years)
            ax.plot(years, tvar, "--", color=RED, label="TVaR: the average of those years")
            ax.axhline(total.mean(), color="black", linestyle=":", linewidth=1, label="mean")
        ax.set(xlabel="Return period (years)", ylabel=_in_unit("Annual loss", unit), xscale="log")
        if 0 < 100 * var[0] < var[-1]:
            ax.set_yscale("log")
        marks = [
            m * 10**power for power in range(7) for m in (1, 2, 5) if 2 <= m * 10**power <= longest
        ]
        marks = marks if len(marks) < 11 else marks[2::3]
        ax.set_xticks(marks, [f"{mark:,}" for mark in marks])
        ax.minorticks_off()
        ax.legend(loc="upper left")
        return _finished(fig)


def _in_unit(name: str, unit: str) -> str:
    return f"{name} ({label(unit)})" if unit else name


def _finished(fig: Figure) -> Figure:
    for ax in fig.axes:
        tidy_ticks(ax.xaxis)
        tidy_ticks(ax.yaxis)
    fig.draw_without_rendering()  # which makes the ticks while the style still applies
    return fig
