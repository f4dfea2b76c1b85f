"""A review's best fit, read-only, in the shape that earlier releases had."""

from types import SimpleNamespace
from typing import Any

from crmlib.forecasting.limit_profile import within_limits
from crmlib.intervals import IntervalEstimate
from crmlib.review.assembly import Review
from crmlib.review.model_figures import Figures
from crmlib.review.phrases import why_this_size_model

Name = tuple[str | int, str]  # a subject, or a layer's place, and a measure


class OldModel:
    def __init__(self, review: Review) -> None:
        model, sizes = review.loss_model, review.loss_model.sizes
        self.review, self.options, self.remarks = review, review.options, review.remarks
        self.book, self.experience, self.count = review.book, review.book.experience, model.count
        self.development = review.book.development
        self.sizes = SimpleNamespace(
            **{name: getattr(sizes, name) for name in ("sample", "chosen", "families", "splices")},
            unfitted=sizes.unfitted,
            subsampled=sizes.subsampled,
            reason=why_this_size_model(sizes),
            failures={each.name: each.message for each in sizes.unfitted},
            rivals=(),  # the families that each resample chose among
        )
        self.cover = SimpleNamespace(
            layers=tuple(review.cover.tower),
            treaties=tuple(each.treaty for each in review.cover.treaties),
            has_net=bool(review.fitted.figures.net),
            paid=lambda size: within_limits(size, model.limits, model.best_fit_cap),
        )

    def estimates(self, pool: Any = None) -> dict[Name, IntervalEstimate]:
        return old_estimates(self.review.fitted.figures)


def old_estimates(figures: Figures, all_measures: bool = True) -> dict[Name, IntervalEstimate]:
    found: dict[Name, IntervalEstimate] = {("claim", "mean"): figures.mean_claim}
    found |= {("claim", f"quantile {p}"): x for p, x in figures.claim_quantiles.items()}
    found |= {(place, "per claim"): x.per_claim for place, x in enumerate(figures.layers)}
    if not figures.gross:
        return found
    found["count", "mean"] = figures.claims
    for subject, loss in (("gross", figures.gross), ("net", figures.net)):
        if loss:
            found[subject, "mean"] = loss.mean
            found |= {(subject, f"var {p}"): x for p, x in loss.var.items()}
            found |= {(subject, f"tvar {p}"): x for p, x in loss.tvar.items()}
    subjects: dict[str | int, Any] = dict(enumerate(figures.layers))
    subjects |= {f"treaty {place}": each for place, each in enumerate(figures.treaties)}
    for name, each in subjects.items():
        found[name, "premium"], found[name, "expected loss"] = each.premium, each.expected_loss
        if all_measures and figures.model.can_price(each.treaty):
            found[name, "std"] = IntervalEstimate(each.std)
            found[name, "attach"] = IntervalEstimate(each.attach_probability)
            found[name, "exhaust"] = IntervalEstimate(each.exhaust_probability)
    return found


def old_figures(figures: Figures) -> dict[Name, float]:
    return {name: each.value for name, each in old_estimates(figures, all_measures=False).items()}


def old_headlines(review: Review) -> dict[Name, str]:
    """Each headline's label, by the name of the very same estimate."""
    figures = review.fitted.figures
    names = {id(each): name for name, each in old_estimates(figures, all_measures=False).items()}
    return {names[id(each.of(figures))]: each.label for each in review.headlines}
