"""Signs in the fitted model that a figure should not be taken at face value."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from crmlib import LossModel
from crmlib.drift import Trend
from crmlib.forecasting.count_model import SIGNIFICANCE, TrendTest
from crmlib.forecasting.experience import FEWEST_YEARS
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.forecasting.limit_profile import limit_mix, losses_follow_limits
from crmlib.forecasting.size_model import FIT_SIGNIFICANCE
from crmlib.policy_terms import layer_mean
from crmlib.review.alternatives import Alternative
from crmlib.review.cautions import Caution, Remarked, short_list
from crmlib.review.model_figures import LEVELS, Annual, Figures, headlines, or_nan
from crmlib.wording import above_or_below, number, p_is, plain, rounded


def check_sizes(model: FittedLossModel) -> Remarked:
    size = model.sizes.chosen
    if model.sizes.named:
        if size.rejected:
            finding = f"The size model asked for ({size.name}) is rejected by the tests of fit."
            yield Caution(finding, varies="severity")
    elif not size.automatic:
        yield Caution(
            "No tail can be fitted, so past claims stand for future ones. "
            "Treat the figures for rare years and high layers as lower bounds.",
            grave=True,
        )
    elif size.tail_p < FIT_SIGNIFICANCE / 5:
        yield Caution(
            "The generalised Pareto tail fits poorly, perhaps because large claims bunch at "
            "some amounts.",
            "Compare the other thresholds, and choose with --tail-threshold.",
            varies="severity",
        )


def check_limits(model: FittedLossModel) -> Remarked:
    claims = model.book.as_reported.claims
    capped, profile = int(claims["censored"].sum()), limit_mix(claims)
    if capped:
        yield f"{capped:,} claims stopped at a policy limit, and are fitted as at least that."
    if profile is None:
        if capped:
            yield Caution(
                f"{capped:,} claims were capped, but next year's limits are unknown, so the "
                "forecast is before policy limits and too high.",
                "Give them with --limit or --policy-limit.",
                grave=True,
            )
        return
    if len(profile) == 1:
        yield f"Next year's claims are capped at {plain(profile.index[0])}."
        return
    if np.inf in profile.index:
        yield Caution(
            f"{profile[np.inf]:.0%} of claims show no policy limit and are taken as unlimited, "
            "which can drive the figures for rare years.",
            "If they do have one, give --policy-limit.",
        )
    follow = losses_follow_limits(claims)
    if follow and not model.choices.names_sizes:
        yield (
            "The larger losses come from the risks with larger limits. So each of next year's "
            "claims is capped by the limits of past claims that grew as large. Limits are not "
            "indexed."
        )
        return
    yield (
        "Next year's claims are capped by the listing's mix of policy limits, which are not "
        "indexed, and are taken to be unrelated to the size of the loss."
    )
    if follow:
        yield Caution(
            "The larger losses come from the risks with larger limits, which a named size model "
            "ignores, so large claims and layers are understated.",
            "Leave --severity and --tail-threshold out to allow for it.",
            grave=True,
        )


def check_reach(model: FittedLossModel, shown: LossModel) -> Remarked:
    """Does the size model put too little, or very much, beyond the largest claim?"""
    claims, size, claim = model.book.claims, model.sizes.chosen.dist, shown.severity
    largest, is_forecast = claims["amount"].max(), shown is model
    has_no_mean = is_forecast and model.best_fit.severity.mean() == math.inf
    if model.best_fit_cap or has_no_mean:
        cap = model.largest_loss if is_forecast else model.best_fit_cap
        effect = "the average would rest on claims far beyond the largest seen"
        effect = f"{effect} ({rounded(largest, 3)})"
        if has_no_mean:
            effect = "its average claim is infinite"
        yield Caution(
            f"The tail is so heavy that {effect}. So no claim is taken to exceed "
            f"{plain(cap or 0)}. That is an assumption, and the mean and the rare years depend on "
            "it: what is the largest possible loss?",
            "Give it with --policy-limit.",
            grave=True,
            first=True,
            above=largest,
        )
    elif (end := size.support()[1]) < 3 * largest and model.best_fit.severity.support()[1] >= end:
        yield Caution(
            f"The size model allows no claim above {number(end)}. If larger ones can happen, it "
            "understates rare years and high layers.",
        )
    elif len(claims) * size.sf(largest) < 0.01:
        yield Caution(
            "The size model makes a claim as large as the largest seen very unlikely (under 1% "
            "in a listing of this length), so it may understate rare years.",
            varies="severity",
        )
    elif 0.1 < (share := 1 - layer_mean(claim, 0, largest) / layer_mean(claim, 0, np.inf)) < 1:
        yield Caution(
            f"{share:.0%} of the mean comes from amounts above the largest claim so far "
            f"({number(largest)}), where there is only the model to go on.",
            "If claims cannot be that large, give --policy-limit.",
            above=largest,
        )


def check_size_drift(model: FittedLossModel, is_indexed: bool) -> Remarked:
    """A named model gets Spearman's rank test of size against year, above every threshold."""
    book, level, indexed = model.book, model.sizes.level, " after indexing" if is_indexed else ""
    advice = (
        "Check the inflation (--inflation, --index) and whether the threshold has moved "
        "(--thresholds)."
    )
    if level:
        trend = level.trend
        found = f"Claim sizes {'have' if level.drift.drifts else 'may have'} drifted{indexed}"
        if trend.chance > 0.5:
            found += f": they {_rises(trend.growth, '')} by about {abs(trend.growth):.1%} a year"
            if trend.growth > 0 and not is_indexed:
                advice = (
                    "If that is inflation, give --inflation or --index, which is surer than a "
                    "fitted trend."
                )
        if abs(trend.adds) > (0.02 if level.drift.drifts else 0.1):
            what = "excess over the threshold" if book.threshold else "claims"
            share = abs(1 / (1 + trend.adds) - 1)
            yield Caution(f"{found}. {_allowed_for(trend, what)}", advice, share=share)
        return
    claims = book.claims
    claims = claims[claims["year"].notna() & (claims["amount"] >= claims["threshold"].max())]
    claims = claims.iloc[:: len(claims) // 100_000 + 1]
    amounts = claims["amount"].clip(upper=claims["amount"][claims["censored"]].min())
    if claims["year"].nunique() < 3 or amounts.nunique() < 10:
        return
    test = stats.spearmanr(claims["year"], amounts)
    if test.pvalue < 0.01:
        yield Caution(
            f"Claim sizes {'rise' if test.statistic > 0 else 'fall'} over the years{indexed} "
            f"(rank test, {p_is(test.pvalue)}), while the estimates take them as level.",
            advice,
            grave=True,
        )


def check_counts(model: FittedLossModel, trend: TrendTest | None, has_exposure: bool) -> Remarked:
    if (count := model.count) is None:
        return
    if model.choices.frequency == "negbin" and count.family == "poisson":
        yield Caution(
            "The counts show no more variation than a Poisson's, so the Poisson is used.",
            share=0,
        )
    if model.choices.frequency == "poisson" and count.dispersion_p < SIGNIFICANCE:
        yield Caution(
            "The Poisson was asked for, but the counts vary more than it allows.",
        )
    if not count.freedom or (count.freedom < FEWEST_YEARS - 1 and count.family == "poisson"):
        yield Caution(
            "There are too few years to measure how claim frequency varies from year to year "
            "(weather, the economy). The figures leave that out, and so understate bad years."
        )
    if count.trend:
        return
    is_significant = trend and trend.p < SIGNIFICANCE and abs(trend.growth) > 0.002
    if count.level and count.level.drift.trends.any():
        found = count.level.trend
        if (is_significant or (count.drifts and found.chance > 0.5)) and abs(found.adds) > 0.01:
            yield _trend_in_the_forecast(found, has_exposure, model.book.threshold > 0)
    elif trend and is_significant:
        basis = "uses the average of all years"
        if count.drifts:
            basis = "follows it only as far as the latest years"
        ending = "." if has_exposure else "; if the book changed size, give --exposure."
        yield Caution(
            f"Claim frequency {_rises(trend.growth)} by {abs(trend.growth):.1%} a year "
            f"({p_is(trend.p)}), but the forecast {basis}.",
            f"--trend projects it{ending}",
            varies="trend",
        )


def _trend_in_the_forecast(trend: Trend, has_exposure: bool, has_threshold: bool) -> Caution:
    advice = "If the book changed size, give --exposure, which is surer than a fitted trend."
    if has_exposure:
        advice = "Check the exposure. --frequency negbin keeps to the average of the years."
    if has_threshold and trend.growth > 0:
        advice += " Inflation also lifts claims over a threshold: see --inflation and --index."
    return Caution(
        f"Claim frequency {_rises(trend.growth)} by about {abs(trend.growth):.1%} a year. "
        f"{_allowed_for(trend, 'frequency')}",
        advice,
        share=abs(1 / (1 + trend.adds) - 1),
    )


def _rises(growth: float, ending: str = "s") -> str:
    return ("rise" if growth > 0 else "fall") + ending


def _allowed_for(trend: Trend, what: str) -> str:
    return (
        f"The forecast allows for that, and puts next year's {what} {above_or_below(trend.adds)} "
        "the average of the years."
    )


def check_rivals(fitted: Figures, others: list[Alternative]) -> Remarked:
    """Which figures do size models that also fit put far off, and outside the interval?"""
    rivals = [each.figures for each in others if each.varies == "severity" and not each.rejected]
    moved = []
    for headline in (each for each in headlines(fitted) if each.is_main):
        value, low, high = headline.of(fitted)
        theirs = np.array([headline.of(each).value for each in rivals])
        if ((theirs > np.fmax(1.4 * value, high)) | (theirs < np.fmin(value / 1.4, low))).any():
            moved.append(headline.label)
    if moved:
        yield Caution(
            f"Size models that also fit give quite different figures for: {'; '.join(moved)}. "
            "Quote the range under other plausible choices, and not the estimate alone.",
            varies="severity",
        )


def check_figures(model: FittedLossModel, figures: Figures) -> Remarked:
    """Explain each figure that is infinite, missing or rough."""
    if figures.mean_claim.value == math.inf:
        yield Caution(
            "The fitted tail is so heavy that the average claim is infinite, and so are the "
            "mean, TVaR and any unlimited layer.",
            "Give the largest possible claim with --policy-limit.",
            grave=True,
        )
    elif figures.mean_claim.high == math.inf:
        yield Caution(
            "The data do not rule out a tail with an infinite mean, so some intervals have no "
            "upper end.",
            "Give the largest possible claim with --policy-limit.",
        )
    if model.drawn is None:
        yield Caution(
            "The models could not be refitted to most resamples, so the intervals are missing, "
            "and the figures are those of the best fit alone.",
            grave=True,
        )
    elif (lost := 1 - len(model.drawn.weights) / model.draws_wanted) > 0.05:
        yield Caution(
            f"The models could not be refitted to {lost:.0%} of resamples, so the intervals are "
            "less reliable than 90%."
        )
    for subject, loss in (("gross", figures.gross), ("net", figures.net)):
        if loss:
            yield from _check_accuracy(subject, loss)


def _check_accuracy(subject: str, annual: Annual) -> Remarked:
    values = [annual.mean, *annual.var.values(), *annual.tvar.values()]
    if any(math.isnan(each.value) for each in values):
        yield Caution(f"Some {subject} figures could not be computed accurately, and are left out.")
        return
    var = np.array([each.value for each in annual.var.values()])
    errors = or_nan(lambda: annual.loss.quantile_error(np.array(LEVELS)), 0 * var)
    if (worst := np.max(errors[var > 0] / var[var > 0], initial=0)) > 0.01:
        yield Caution(f"The {subject} VaR has a numerical error of up to {worst:.0%}.", share=0)


def check_back_test(table: pd.DataFrame) -> Remarked:
    """Binomial test of the years outside the 90% range, and Bonferroni's of the furthest one."""
    if table.empty:
        return
    outside = table.index[~table["percentile"].between(0.05, 0.95)]
    extreme = table["percentile"].sub(0.5).abs().max() > 0.5 - 0.005 / len(table)
    if extreme or stats.binom.sf(len(outside) - 1, len(table), 0.1) < SIGNIFICANCE:
        yield Caution(
            f"The back-test is poor: {len(outside)} of {len(table)} years "
            f"({short_list(outside)}) fell outside the 90% range forecast from the years before, "
            "which is more often or further than chance explains."
        )
