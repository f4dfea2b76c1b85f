"""How large the claims are: the candidates for the size model, and plots of their fit."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crmlib import showing as show
from crmlib.forecasting.automatic_sizes import AutomaticSizes
from crmlib.forecasting.size_model import SizeModel, Sizes
from crmlib.review.assembly import Review
from crmlib.review.model_figures import CLAIM_LEVELS
from crmlib.review.phrases import level_found, money_axis, stated, why_this_size_model
from crmlib.showing.figures import BLUE
from crmlib.tail_posterior import PRIOR_SHAPE, SHAPES
from crmlib.wording import number, p_value, plain, rounded


@dataclass(frozen=True)
class _Observed:
    """The Kaplan-Meier estimate: the chance of exceeding each of the distinct amounts."""

    amounts: np.ndarray
    survival: np.ndarray

    @property
    def midsteps(self) -> np.ndarray:
        """Plotting positions: the middle of each step of the survival function."""
        return (self.survival + np.append(1, self.survival[:-1])) / 2

    @property
    def points(self) -> np.ndarray:
        """The places to plot, largest first: all of the far tail, and a thinning of the rest."""
        count = len(self.amounts)
        return count - np.unique(np.geomspace(1, count, 500).astype(int))

    def quantile(self, p: float) -> float:
        """The first amount that at most 1 - p of claims exceed, or else the largest."""
        place = int(np.searchsorted(-self.survival, p - 1))
        return self.amounts[min(place, len(self.amounts) - 1)]


def show_claim_sizes(review: Review) -> None:
    sizes, average = review.loss_model.sizes, review.book.average_paid
    listing = "the developed listing" if review.book.development else "the listing"
    against = f", against {rounded(average)} in {listing}" if math.isfinite(average) else ""
    show.say(
        f"The size model is **{show.literal(sizes.chosen.name)}**. "
        f"{show.literal(why_this_size_model(sizes))} "
        f"The model's average claim is {stated(review.shown.figures.mean_claim)}{against}."
    )
    if automatic := sizes.chosen.automatic:
        show.say(_tail_and_level(automatic))
    observed = _Observed(*sizes.sample.survival())
    _show_candidates(sizes, observed)
    for each in sizes.unfitted:
        show.say(f"Not in the table: {show.literal(each.name)}. {show.literal(each.reason)}")
    _plot_tail(review, observed)
    _plot_diagnostics(review, observed)


def _tail_and_level(sizes: AutomaticSizes) -> str:
    low, shape, high = sizes.tail.shape_quantile(np.array([0.05, 0.5, 0.95]))
    sentences = [
        f"The tail has {sizes.central_tail.n:,} claims. Its shape is **{shape:.2f}** ({low:.2f} to "
        f"{high:.2f}), where 0 is an exponential tail, 0.5 has no variance and 1 has no mean.",
        f"The prior for the shape is normal, with mean {PRIOR_SHAPE} and standard deviation "
        f"{sizes.prior_std}, from {SHAPES[0]} to {SHAPES[1]}; that for the log of the scale is "
        "flat.",
    ]
    if level := sizes.level:
        subject = "a claim's excess over the threshold" if sizes.lowest else "the size of claims"
        sentences.append(level_found(level.drift, level.trend, subject))
    if sizes.factor != 1:
        sentences.append(
            f"In the best fit next year's claims exceed {plain(sizes.lowest)} by "
            f"{sizes.factor:.2f} times as much as the listed ones. The table and the plots below "
            "are of the listed ones."
        )
    return " ".join(sentences)


def _show_candidates(sizes: Sizes, observed: _Observed) -> None:
    candidates = sizes.families + sizes.splices
    if sizes.chosen not in candidates:
        candidates.append(sizes.chosen)
    # The furthest level that two of the listed claims exceed.
    far = max(p for p in (0.8, *CLAIM_LEVELS[1:]) if len(sizes.sample) * (1 - p) >= 1.99)
    one_in = f"1 claim in {1 / (1 - far):,.0f}"
    rows = [
        {
            "Model": each.name,
            "Parameters": _parameter_values(each),
            "AIC above best": _aic_above_best(each, sizes.families),
            "p, all claims": _short_p(each.overall_p),
            "p, tail": _short_p(each.tail_p),
            one_in: rounded(each.listed.ppf(far)),
            "Verdict": _standing(each, sizes.chosen),
        }
        for each in candidates
    ]
    show.table(
        pd.DataFrame(rows),
        f"Other size models, for comparison. A p-value under {candidates[0].level} rejects a "
        "family. A spliced model's parameters are those of its generalised Pareto tail. In the "
        "listing, "
        f"{one_in} exceeds {rounded(observed.quantile(far))}.",
    )


def _parameter_values(model: SizeModel) -> str:
    if model.fit is None:
        return "none"
    return ", ".join(f"{name}\xa0{rounded(value)}" for name, value in model.fit.params.items())


def _aic_above_best(model: SizeModel, families: list[SizeModel]) -> str:
    if model not in families:
        return "–"
    return number(round(model.aic - families[0].aic, 1), 2)


def _short_p(p: float) -> str:
    return "< 0.001" if p < 0.001 else p_value(p)


def _standing(model: SizeModel, chosen: SizeModel) -> str:
    if model is chosen:
        return "chosen"
    return "rejected" if model.rejected else "plausible"


def _plot_tail(review: Review, observed: _Observed) -> None:
    """The survival function on log scales, of the claims and of each model."""
    sizes, chosen = review.loss_model.sizes, review.loss_model.sizes.chosen
    amounts, steps, points = observed.amounts, observed.midsteps, observed.points
    x = np.geomspace(observed.quantile(0.02), 2 * amounts[-1], 200)
    fig, ax = show.axes(
        money_axis(review, "Claim size"), "Chance of a larger claim", xscale="log", yscale="log"
    )
    ax.plot(amounts[points], steps[points], ".", color="black", label="claims", zorder=3)
    ax.plot(x, chosen.listed.sf(x), label=f"{chosen.name} (chosen)", linewidth=2.6)
    for each in sizes.families + sizes.splices[:1]:
        if each is not chosen:
            ax.plot(x, each.dist.sf(x), label=each.name, linewidth=1.2, linestyle="--")
    ax.set(xlim=(x[0], x[-1]), ylim=(steps[-1] / 5, 1.3))
    ax.legend(loc="lower left")
    show.figure(
        fig,
        "The tail on log scales. A curve that falls below the dots on the right understates large "
        "claims, and so underprices high layers.",
        "The share of claims above each amount as dots, with a curve for each fitted model.",
    )


def _plot_diagnostics(review: Review, observed: _Observed) -> None:
    fig, (left, right) = show.axes(columns=2, height=3.1)
    _draw_quantiles(left, review, observed)
    _draw_mean_excess(right, review, observed)
    show.figure(
        fig,
        "Left: the dots follow the line where the chosen model fits, and the last few always "
        "stray. Right: a rising straight line is the mark of a Pareto tail.",
        "A quantile plot of the larger claims against the chosen model, beside a mean excess plot.",
    )


def _draw_quantiles(ax: Any, review: Review, observed: _Observed) -> None:
    """Q-Q plot of the largest 30% of claims, or of all if those are few."""
    amounts, steps, points = observed.amounts, observed.midsteps, observed.points
    larger = points[steps[points] < 0.3]
    if len(larger) > 5:
        points = larger
    ends = amounts[points[[0, -1]]]
    ax.plot(
        review.loss_model.sizes.chosen.listed.isf(steps[points]),
        amounts[points],
        ".",
        color="black",
    )
    ax.plot(ends, ends, color=BLUE)
    ax.set(xlabel=money_axis(review, "Model"), ylabel=money_axis(review, "Claim"))
    ax.set(xscale="log", yscale="log")
    ax.set_title("The larger claims against the model")


def _draw_mean_excess(ax: Any, review: Review, observed: _Observed) -> None:
    """Mean excess plot: e(u) is the area under the survival function beyond u, over S(u)."""
    amounts, survival, points = observed.amounts, observed.survival, observed.points
    areas = np.diff(amounts) * survival[:-1]
    beyond = np.append(np.cumsum(areas[::-1])[::-1], 0)
    solid = points[(points < len(amounts) - 4) & (survival[points] > 0)]
    ax.plot(amounts[solid], beyond[solid] / survival[solid], ".", color="black")
    if start := review.loss_model.sizes.chosen.start:
        ax.axvline(start, color=BLUE, linestyle=":", label="start of the tail")
        ax.legend()
    ax.set(xlabel=money_axis(review, "Threshold"), ylabel=money_axis(review, "Mean excess"))
    ax.set_ylim(0, None)
    ax.set_title("Mean excess over a threshold")
    ax.locator_params(axis="x", nbins=3)
