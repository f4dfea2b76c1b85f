"""A book's experience: from its dates, a stated period, or a policy file."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd
from scipy import stats

from crmlib import fit_frequency
from crmlib.errors import FitError, InputError
from crmlib.forecasting.experience import FEWEST_YEARS, Experience, one_row
from crmlib.reading import read_counts
from crmlib.review.cautions import Remarks, pass_on
from crmlib.review.listed_book import ListedBook
from crmlib.wording import number, plain


@dataclass(frozen=True)
class _Policies:
    """What a policy file says about frequency."""

    name: str
    count: float  # of policies
    claims: float
    exposure: float
    fits: pd.DataFrame  # a row for each family
    p: float  # of the test that all policies are alike
    excess_dispersion: float  # variance over mean of the total number of claims, less 1


def with_experience(book: ListedBook) -> ListedBook:
    """It has none if nothing says how long the claims took to arise."""
    options, remarks = book.options, Remarks()
    if options.next_exposure and not (options.exposure_path or options.policies_path):
        raise InputError(
            "--next-exposure needs past exposure to go with: --exposure or --policies."
        )
    if book.periods and not book.dated_share:
        raise InputError(
            f"No dated claim of {book.source.listing.name} is left. Date the claims, or give "
            "--date none and --years."
        )
    years = options.years or (1.0 if options.policies_path else None)
    book = book.with_experience(years, options.for_year)
    if book.experience is None:
        remarks.warn(
            "The listing has no dates, so this report covers claim sizes only.",
            "For next year's loss and layer prices, add --years N (how many years it covers) or "
            "--policies FILE.",
            grave=True,
        )
    elif options.policies_path:
        book = replace(book, experience=_from_policies(book, book.experience.listing, remarks))
    return replace(book, on_frequency=remarks)


def _years_in_words(years: float) -> str:
    return "one year" if years == 1 else f"{plain(round(years, 2))} years"


def _from_policies(book: ListedBook, listing: pd.DataFrame, remarks: Remarks) -> Experience:
    """The rate comes from the policies, and its spread between years from the listing."""
    options, policies = book.options, _read_policies(book, remarks)
    years, share = _reconcile(policies, book, remarks)
    next_exposure = options.next_exposure or policies.exposure / years
    remarks.assume(
        f"{policies.name} has {policies.count:,.0f} policies with an exposure of "
        f"{number(policies.exposure)}, taken as {_years_in_words(years)} of the book "
        f"(--policy-years changes that). Next year's exposure is {number(next_exposure)} "
        "(--next-exposure changes that)."
    )
    # On this exposure the listing shows the policies' rate, and its years show how that varies.
    rate = policies.claims * share / policies.exposure
    listing["exposure"] *= listing["claims"].sum() / rate / listing["exposure"].sum()
    whole = one_row(policies.claims * share, policies.exposure, book.claims["threshold"].median())
    return Experience(
        counts=listing if len(listing) >= FEWEST_YEARS else whole,
        listing=listing,
        next_exposure=next_exposure,
        for_year=book.periods.for_year if book.periods else options.for_year,
        by_year=book.periods is not None,
        policy_fits=policies.fits,
        policy_dispersion=1 + share * policies.excess_dispersion,
        policy_p=policies.p,
    )


def _read_policies(book: ListedBook, remarks: Remarks) -> _Policies:
    """Fit the counts per policy, with a likelihood ratio test of the Poisson.

    Under a negative binomial of size r, policies with exposures e and a rate of f claims have a
    total whose variance over its mean is 1 + f * sum(e ** 2) / (r * sum(e)).
    """
    options = book.options
    path = Path(str(options.policies_path))
    rows = read_counts(
        path, count=options.policy_count, exposure=options.policy_exposure, decimal=options.decimal
    )
    pass_on(rows.attrs, path.name, remarks)
    weights = rows["policies"]
    claims, exposure = weights @ rows["claims"], weights @ rows["exposure"]
    if claims == 0:
        raise InputError(f"{path.name} has no claims. Name its counts with --policy-count.")
    fits = {}
    for family in ("poisson", "negbin"):
        try:
            fits[family] = fit_frequency(
                rows["claims"], family, exposure=rows["exposure"], weights=weights
            )
        except FitError as error:
            if family == "poisson":
                raise InputError(f"{path.name}: {error}") from None
    # The Poisson is on the edge of the negative binomial's range, which halves the p-value.
    gain = fits.get("negbin", fits["poisson"]).loglik - fits["poisson"].loglik
    p = float(stats.chi2.sf(2 * gain, 1) / 2)
    size = fits["negbin"].params["size"] if "negbin" in fits else math.inf
    excess = claims / exposure * (weights @ rows["exposure"] ** 2) / (size * exposure)
    table = {f: {**fit.params, "loglik": fit.loglik, "aic": fit.aic} for f, fit in fits.items()}
    return _Policies(path.name, weights.sum(), claims, exposure, pd.DataFrame(table).T, p, excess)


def _reconcile(policies: _Policies, book: ListedBook, remarks: Remarks) -> tuple[float, float]:
    """The years that the policy file covers, and the share of its claims that the review models."""
    # The policy file counts claims of the kind listed, of which the review may use only a part.
    options, used = book.options, len(book.claims)
    share = book.source.share * used / (used + book.under_threshold)
    period = options.years or (book.periods.table["covered"].sum() if book.periods else 1.0)
    yearly = book.weights.sum() / share / period
    years = _years_of_policies(policies, yearly, book)
    counted = policies.claims / years
    cut_off = book.threshold and (options.years or book.periods or not book.threshold_guessed)
    if cut_off and counted > 1.5 * yearly:
        share *= yearly * years / policies.claims
        remarks.warn(
            f"{policies.name} counts {policies.claims:,.0f} claims, far more than the listing "
            f"suggests, so it is taken to include those under {number(book.threshold)}. The "
            f"frequency is the listing's, {number(yearly)} a year, and the policies give only the "
            "exposure.",
            grave=True,
        )
    elif abs(math.log(counted / yearly)) > (0.02 if years == period else 0.2):
        ending = f", none of them under {number(book.threshold)}." if book.threshold else "."
        remarks.warn(
            f"{policies.name} gives {counted:,.0f} claims a year where the listing has "
            f"{yearly:,.0f}. The forecast takes its frequency from the policies and its sizes "
            "from the listing. That is right only if the policy file covers "
            f"{_years_in_words(years)}, and the listing is a fair sample of its claims{ending}",
            "--policy-years gives its period.",
            share=abs(yearly / counted - 1),
        )
    return years, share


def _years_of_policies(policies: _Policies, yearly: float, book: ListedBook) -> float:
    """As stated, or else one year or the listing's span: whichever is nearer its `yearly` count."""
    if book.options.policy_years:
        return book.options.policy_years
    span = book.options.years or book.source.extent.span or 1.0
    return min((1.0, span), key=lambda years: abs(math.log(policies.claims / years / yearly)))
