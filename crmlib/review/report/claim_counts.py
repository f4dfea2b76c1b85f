"""How many claims: the count model, and the claims of each past year."""

import pandas as pd

from crmlib import showing as show
from crmlib.forecasting.count_model import CountModel
from crmlib.forecasting.experience import Experience, seen_exposure
from crmlib.review.assembly import Review
from crmlib.review.phrases import in_unit, level_found, next_year, stated
from crmlib.showing.figures import BLUE, RED
from crmlib.wording import number, p_is

_COUNT_FAMILIES = {"poisson": "Poisson", "negbin": "negative binomial"}


def show_claim_counts(review: Review) -> None:
    """Nothing if the review has no frequency."""
    book, count, experience = review.book, review.loss_model.count, review.book.experience
    if count is None or experience is None:
        return
    show.say("## How many claims")
    show.say(" ".join(_findings(review, count, experience)))
    if experience.policy_fits is not None:
        _show_policy_fits(experience.policy_fits)
    if book.periods:
        _plot_counts(review, _by_year(review, count, experience), experience)
        _show_years(review, book.periods.table)


def _by_year(review: Review, count: CountModel, experience: Experience) -> pd.DataFrame:
    """Each year's claims, and how many the model gives it."""
    listing = experience.listing
    if count.trend or count.drifts:
        expected = count.fitted * listing["exposure"] / experience.counts["exposure"]
    else:
        rate = count.mean / experience.next_exposure
        expected = rate * seen_exposure(listing, review.loss_model.sizes.chosen.listed)
    return listing.assign(**{"expected claims": expected})


def _findings(review: Review, count: CountModel, experience: Experience) -> list[str]:
    when, options = next_year(review), review.options
    if options.exposure_path or options.policies_path:
        when += f", on an exposure of {number(experience.next_exposure)}"
    findings = [f"The model expects {stated(review.shown.figures.claims)} claims in {when}."]
    if level := count.level:
        findings.append(level_found(level.drift, level.trend, "the frequency"))
        follows = "follows the change too" if count.drifts else "keeps to that average"
        findings.append(f"The best fit {follows}.")
    if count.freedom and not count.drifts:
        findings.append(
            f"Yearly counts vary {count.dispersion:,.2f} times as much as a Poisson's would "
            f"(dispersion test, {p_is(count.dispersion_p)})."
        )
    if experience.policy_fits is not None:
        findings.append(
            "The policy file gives the frequency. The test of whether all policies are alike has "
            f"{p_is(experience.policy_p)}."
        )
    why = ""
    if count.family == review.options.frequency:
        why = ", as asked"
    elif count.drifts:
        why = " about that level"
    elif count.family == "negbin":
        why = ", because the test rejects the Poisson"
    findings.append(
        f"In the best fit the count is **{_COUNT_FAMILIES[count.family]}**{why}, with a standard "
        f"deviation of {number(float(count.dist.std()), 3)}."
    )
    if (trend := review.trend) and not (level and level.drift.trends.any()):
        use = "projected" if count.trend else "not projected"
        findings.append(
            f"The trend in frequency is {trend.growth:+.1%} a year ({p_is(trend.p)}), and is {use}."
        )
    return findings


def _show_policy_fits(fits: pd.DataFrame) -> None:
    columns = {"mean": "Claims per unit of exposure", "size": "Size parameter", "aic": "AIC"}
    show.table(
        fits.reindex(columns=list(columns)).rename(index=_COUNT_FAMILIES, columns=columns),
        "Counts per policy, by maximum likelihood. The lower AIC is the better.",
    )


def _plot_counts(review: Review, by_year: pd.DataFrame, experience: Experience) -> None:
    fig, ax = show.axes("Year", "Claims", height=2.8)
    name = "listed, and still to come" if review.book.development else "listed"
    ax.bar(by_year.index, by_year["claims"], color=BLUE, alpha=0.75, label=name)
    ax.plot(by_year.index, by_year["expected claims"], "o-", color=RED, label="model")
    expected = review.shown.figures.claims.value
    ax.plot(experience.for_year, expected, "D", color=RED, markersize=7, label="forecast")
    fig.legend(loc="outside upper left", ncols=3)
    show.figure(
        fig,
        "Claims by year. The model's line follows each year's exposure and threshold. A run of "
        "bars on one side of it points to a trend, and a short last bar to claims not yet "
        "reported.",
        "Bars of the number of claims in each year, with the model's expected number as a line.",
    )


def _show_years(review: Review, years: pd.DataFrame) -> None:
    """Columns that would say nothing are left out."""
    by_year = review.book.as_reported.claims.groupby("year")
    columns = {"Claims": years["claims"], "Total as listed": by_year["listed"].sum()}
    if (years["index"] != 1).any():
        columns["Index factor"] = years["index"]
        columns["Indexed total"] = by_year["amount"].sum()
    if years["threshold"].nunique() > 1:
        columns["Indexed threshold"] = years["threshold"]
    if years["exposure"].nunique() > 1 or review.options.exposure_path:
        columns["Exposure"] = years["exposure"]
    table = pd.DataFrame(columns, index=years.index).fillna(0).rename_axis("Year")
    show.table(table, f"The years used. Amounts are {in_unit(review)}.")
