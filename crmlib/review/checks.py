"""Signs in the data that a figure should not be taken at face value."""

import math

import numpy as np
import pandas as pd
from scipy import stats

from crmlib import QuotaShare, StopLoss
from crmlib.policy_terms import layer_mean
from crmlib.reading import UNUSABLE_AMOUNT
from crmlib.reading.period import END, thin_years
from crmlib.review.book import Book
from crmlib.review.count_model import SIGNIFICANCE, CountModel, Trend
from crmlib.review.exclusions import left_out_note
from crmlib.review.experience import FEWEST_YEARS, Experience, seen_exposure
from crmlib.review.forecast import LEVELS, Cover, Figures, Name
from crmlib.review.limit_profile import CONCEIVABLE
from crmlib.review.options import Options
from crmlib.review.remarks import Remarks, short_list
from crmlib.review.size_model import SizeModel
from crmlib.review.uncertainty import IntervalEstimate
from crmlib.review.unused_costs import check_unused_costs
from crmlib.wording import number, p_is, plain, rounded


def check_claims(book: Book, remarks: Remarks) -> None:
    """Is anything in the listing itself likely to mislead?"""
    n = len(book.as_reported.claims)
    for note in book.source.listing.noted:
        if note.is_doubt:
            remarks.warn(note.finding, note.cure, rows=note.rows, grave=not note.rows)
    if (out := book.source.left_out) is not None:
        note = left_out_note(out)
        remarks.warn(note.finding, note.cure, grave=True, varies="exclusions")
    if unusable := int(book.source.listing.set_aside["reason"].isin(UNUSABLE_AMOUNT).sum()):
        remarks.warn(
            f"Rows set aside for a zero, negative or missing amount: {unusable:,}.",
            "They are listed under What was read.",
            share=0,
        )
    if n < 50:
        remarks.warn(
            f"With only {n} claims the tests of fit can reject little, and the figures for rare "
            "years depend more on the model than on the data.",
            varies="severity",
        )
    _check_ties(book.as_reported.claims, remarks)
    _check_largest(book, remarks)
    check_unused_costs(book.source.listing, remarks)


def _check_ties(claims: pd.DataFrame, remarks: Remarks) -> None:
    n = len(claims)
    ties = claims["listed"][~claims["censored"]].value_counts().head(3)
    ties = ties[(ties >= 10) & (ties >= 0.05 * n)]
    if len(ties):
        piles = short_list(
            f"{count:,} are exactly {plain(amount)}" for amount, count in ties.items()
        )
        remarks.warn(
            f"{ties.sum() / n:.0%} of claims sit on fixed amounts, as with standard settlements or "
            f"reserves: {piles}. No smooth family describes that.",
            rows=claims["row"][claims["listed"].isin(ties.index)].tolist(),
        )


def _check_largest(book: Book, remarks: Remarks) -> None:
    claims = book.as_reported.claims
    top = claims.loc[claims["listed"].idxmax()]
    at_top = int((claims["listed"] == top["listed"]).sum())
    if at_top >= 3 and not top["censored"]:
        remarks.warn(
            f"The largest amount, {plain(top['listed'])}, occurs {at_top:,} times. If it is a "
            "policy limit, the tail is too light.",
            "If so, give --policy-limit or --censored.",
            rows=claims["row"][claims["listed"] == top["listed"]].tolist(),
        )
    second = claims["listed"].nlargest(2).iloc[-1]
    if (share := top["listed"] / claims["listed"].sum()) > 0.05 and top["listed"] > 2.5 * second:
        (name,) = book.source.listing.names_of([int(top["row"])])
        remarks.warn(
            f"One claim of {plain(top['listed'])} ({name}) is {share:.0%} of the total and "
            f"{top['listed'] / second:,.1f} times the next. Check that it is right.",
            "--exclude-claim leaves a claim out.",
            varies="largest claim",
        )


def check_reach(book: Book, size: SizeModel, cover: Cover, remarks: Remarks) -> None:
    """Does the size model put too little, or very much, beyond the largest claim?"""
    largest, claim = book.claims["amount"].max(), cover.paid(size.dist)
    if cover.largest_loss:
        remarks.warn_first(
            "The tail is so heavy that the average would rest on claims far beyond the largest "
            f"seen ({rounded(largest, 3)}). So no claim is taken to exceed "
            f"{plain(cover.largest_loss)}, and the intervals and the forecast allow for up to "
            f"{CONCEIVABLE} times the largest. That is an assumption: what is the largest "
            "possible loss?",
            "Give it with --policy-limit.",
            above=largest,
        )
    elif (end := size.dist.support()[1]) < 3 * largest and claim.support()[1] >= end:
        remarks.warn(
            f"The size model allows no claim above {number(end)}. If larger ones can happen, it "
            "understates rare years and high layers.",
        )
    elif len(book.claims) * size.dist.sf(largest) < 0.01:
        remarks.warn(
            "The size model makes a claim as large as the largest seen very unlikely (under 1% "
            "in a listing of this length), so it may understate rare years.",
            varies="severity",
        )
    elif 0.1 < (share := 1 - layer_mean(claim, 0, largest) / layer_mean(claim, 0, np.inf)) < 1:
        remarks.warn(
            f"{share:.0%} of the mean comes from amounts above the largest claim so far "
            f"({number(largest)}), where there is only the model to go on.",
            "If claims cannot be that large, give --policy-limit.",
            above=largest,
        )


def check_size_drift(book: Book, size: SizeModel, options: Options, remarks: Remarks) -> None:
    """Spearman's rank test of size against year, on the claims that every year could list."""
    indexed = " after indexing" if options.inflation or options.index_path else ""
    advice = (
        "Check the inflation (--inflation, --index) and whether the threshold has moved "
        "(--thresholds)."
    )
    if size.automatic and (factor := size.automatic.factor) != 1:
        if abs(factor - 1) > 0.02:
            remarks.warn(
                f"Claim sizes have drifted{indexed}, so next year's are taken at the latest "
                f"level: {abs(factor - 1):.0%} {'above' if factor > 1 else 'below'} that of all "
                "the years "
                f"together{', in their excess over the threshold' if book.threshold else ''}. No "
                "further change is projected.",
                advice,
                share=abs(1 / factor - 1),
            )
        return
    claims = book.claims
    claims = claims[claims["year"].notna() & (claims["amount"] >= claims["threshold"].max())]
    claims = claims.iloc[:: len(claims) // 100_000 + 1]
    amounts = claims["amount"].clip(upper=claims["amount"][claims["censored"]].min())
    if claims["year"].nunique() < 3 or amounts.nunique() < 10:
        return
    test = stats.spearmanr(claims["year"], amounts)
    if test.pvalue < 0.01:
        remarks.warn(
            f"Claim sizes {'rise' if test.statistic > 0 else 'fall'} over the years{indexed} "
            f"(rank test, {p_is(test.pvalue)}), while the estimates take them as level.",
            advice,
            grave=True,
        )


def check_counts(
    count: CountModel,
    trend: Trend | None,
    options: Options,
    remarks: Remarks,
) -> None:
    if options.frequency == "negbin" and count.family == "poisson":
        remarks.warn(
            "The counts show no more variation than a Poisson's, so the Poisson is used.",
            share=0,
        )
    if options.frequency == "poisson" and count.dispersion_p < SIGNIFICANCE:
        remarks.warn(
            "The Poisson was asked for, but the counts vary more than it allows.",
        )
    if not count.freedom or (count.freedom < FEWEST_YEARS - 1 and count.family == "poisson"):
        remarks.warn(
            "There are too few years to measure how claim frequency varies from year to year "
            "(weather, the economy). The figures leave that out, and so understate bad years."
        )
    if trend and not count.trend:
        _check_trend(trend, count, options, remarks)


def _check_trend(trend: Trend, count: CountModel, options: Options, remarks: Remarks) -> None:
    if trend.p < SIGNIFICANCE and abs(trend.growth) > 0.002:
        has_exposure = options.exposure_path or options.policies_path
        ending = "." if has_exposure else "; if the book changed size, give --exposure."
        basis = "uses the average of all years"
        if count.drifts:
            basis = "follows it only as far as the latest years"
        remarks.warn(
            f"Claim frequency {'rises' if trend.growth > 0 else 'falls'} by "
            f"{abs(trend.growth):.1%} a year ({p_is(trend.p)}), but the forecast {basis}.",
            f"--trend projects it{ending}",
            varies="trend",
        )


def check_ends(
    book: Book, experience: Experience, count: CountModel, size: object, remarks: Remarks
) -> list[int]:
    """The years at either end that have clearly fewer claims than those beside them suggest."""
    if book.periods is None:
        return []
    table, covered = experience.listing, book.periods.table["covered"].to_numpy()
    if book.developed:  # is a year thin even for its age?
        years = book.periods.table
        seen = table["exposure"] * years["share reported"]
        table = table.assign(claims=years["claims"], exposure=seen)
    found = thin_years(table["claims"], seen_exposure(table, size), covered)
    unused = experience.counts.index[~count.level.used] if count.level else []
    for thin in found:
        if thin.year in unused:
            remarks.warn(
                f"{thin} So it is left out of the frequency, though not of the claim sizes or any "
                "burning cost. If the book really shrank, the forecast is too high.",
                f"--exclude-year {thin.year} leaves it out of all. If the book shrank, give "
                "--exposure.",
                share=1 - thin.claims / thin.expected,
            )
            continue
        remarks.warn(
            f"{thin} It is included, which lowers the forecast.",
            f"If claims are {'still to be reported' if thin.end == END else 'missing'}, leave it "
            f"out with --exclude-year {thin.year}.",
            year=thin.year,
        )
    return [int(thin.year) for thin in found]


def check_rivals(
    labels: dict[Name, str],
    figures: dict[Name, IntervalEstimate],
    rivals: list[Figures],
    remarks: Remarks,
) -> None:
    """Which figures do size models that also fit put far off, and outside the interval?"""
    moved = []
    for name, label in labels.items():
        value, low, high = figures[name]
        others = np.array([each.get(name, np.nan) for each in rivals])
        apart = (others > np.fmax(1.4 * value, high)) | (others < np.fmin(value / 1.4, low))
        if apart.any() and name[0] != "net" and name[1] != "tvar 0.99":
            moved.append(label)
    if moved:
        remarks.warn(
            f"Size models that also fit give quite different figures for: {'; '.join(moved)}. "
            "Quote the range under other plausible choices, and not the estimate alone.",
            varies="severity",
        )


def check_layers(book: Book, cover: Cover, names: tuple[str, ...], remarks: Remarks) -> None:
    amounts = book.as_reported.paid
    for place, layer in enumerate(cover.layers):
        name, priced = names[place], cover.priced[place]
        reached = int((amounts > layer.retention).sum())
        if layer.retention < book.threshold:
            remarks.warn(
                f"Layer {name} starts under the threshold of {number(book.threshold)}, and smaller "
                "claims are not in the listing. "
                + (
                    "Its price is too low if there are any."
                    if priced
                    else "So it has no price, and there are no net figures."
                ),
                grave=True,
            )
        elif cover.limits is not None and layer.retention >= cover.limits.index.max():
            remarks.warn(
                f"Layer {name} lies above the policy limits, so no claim can reach it.",
                grave=True,
            )
        elif reached < 5:
            advice = "" if reached else " Check that it is in the listing's units."
            remarks.warn(
                f"Layer {name} was reached by {reached or 'none'} of the past claims, so the "
                f"model's price rests on extrapolating the size model.{advice}",
                layer=place,
                grave=not reached,
            )
    if cover.layers and all(cover.priced) and not cover.has_net:
        remarks.warn("The layers overlap, so each is priced alone and there are no net figures.")


def check_treaties(book: Book, cover: Cover, has_frequency: bool, remarks: Remarks) -> None:
    """Those priced alone, and those of the programmes."""
    treaties = [*cover.treaties, *(t for each in cover.programmes for t in each.treaties)]
    if treaties and not has_frequency:
        remarks.warn(
            "The treaties have no price, since that needs the yearly number of claims.", grave=True
        )
    elif treaties and book.threshold > 0:
        remarks.warn(
            f"The treaties are priced on the claims above the threshold of "
            f"{number(book.threshold)} alone. If they also cover smaller claims, the prices do "
            "not hold: a quota share or a stop loss would cost more.",
            grave=any(isinstance(each, QuotaShare | StopLoss) for each in treaties),
            share=0,
        )


def check_figures(figures: dict[Name, IntervalEstimate], lost: float, remarks: Remarks) -> None:
    """Explain each figure that is infinite, missing or rough. `lost` is the share of resamples."""
    if figures["claim", "mean"].value == math.inf:
        remarks.warn(
            "The fitted tail is so heavy that the average claim is infinite, and so are the "
            "mean, TVaR and any unlimited layer.",
            "Give the largest possible claim with --policy-limit.",
            grave=True,
        )
    elif any(figure.high == math.inf for figure in figures.values()):
        remarks.warn(
            "The data do not rule out a tail with an infinite mean, so some intervals have no "
            "upper end.",
            "Give the largest possible claim with --policy-limit.",
        )
    if lost > 0.05:
        remarks.warn(
            f"The models could not be refitted to {lost:.0%} of resamples, so the intervals are "
            + ("missing." if lost >= 0.5 else "less reliable than 90%."),
            grave=lost >= 0.5,
        )
    for subject in ("gross", "net"):
        if (subject, "mean") in figures:
            _check_accuracy(subject, figures, remarks)


def _check_accuracy(subject: str, figures: dict[Name, IntervalEstimate], remarks: Remarks) -> None:
    values = {measure: each.value for (whose, measure), each in figures.items() if whose == subject}
    if any(map(math.isnan, values.values())):
        remarks.warn(f"Some {subject} figures could not be computed accurately, and are left out.")
        return
    pairs = [(values[f"var {p}"], values[f"error {p}"]) for p in LEVELS]
    worst = max(error / var if var else 0 for var, error in pairs)
    if worst > 0.01:
        remarks.warn(
            f"The {subject} VaR has a numerical error of up to {worst:.0%}.",
            share=0,
        )


def check_back_test(table: pd.DataFrame, remarks: Remarks) -> None:
    """Binomial test of the years outside the 90% range, and Bonferroni's of the furthest one."""
    if table.empty:
        return
    outside = table.index[~table["percentile"].between(0.05, 0.95)]
    extreme = table["percentile"].sub(0.5).abs().max() > 0.5 - 0.005 / len(table)
    if extreme or stats.binom.sf(len(outside) - 1, len(table), 0.1) < SIGNIFICANCE:
        remarks.warn(
            f"The back-test is poor: {len(outside)} of {len(table)} years "
            f"({short_list(outside)}) fell outside the 90% range forecast from the years before, "
            "which is more often or further than chance explains."
        )
