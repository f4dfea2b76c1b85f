"""Next year's number of claims, from counts by year, a stated period or a policy file."""

import math
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from crmlib.errors import FitError, InputError
from crmlib.models.counts import fit_frequency
from crmlib.reading import read_counts
from crmlib.review.book import Book
from crmlib.review.options import Options
from crmlib.review.remarks import Remarks, named
from crmlib.wording import number

LEVEL = 0.05
FEWEST_YEARS = 4  # to estimate a trend, or a dispersion that no test has shown


@dataclass(frozen=True)
class Experience:
    """Claims and exposure. Both tables have the columns `claims`, `exposure` and `threshold`."""

    counts: pd.DataFrame  # what the frequency is fitted to: a row per year, or one in all
    listing: pd.DataFrame  # what the listing stands for: a row per year, or one in all
    next_exposure: float
    for_year: int | None
    by_year: bool  # whether `listing` is
    policy_fits: pd.DataFrame | None = None
    policy_dispersion: float = 1.0  # variance over mean of the total, from mixed policies
    policy_p: float = math.nan


@dataclass(frozen=True)
class CountModel:
    """A count with variance mean + contagion * mean ** 2: Poisson, or else negative binomial."""

    mean: float
    contagion: float
    family: str
    trend: bool
    fitted: np.ndarray  # the expected count in each row of the experience
    dispersion: float  # Pearson's statistic over its degrees of freedom
    freedom: int

    @property
    def dist(self) -> Any:
        return self.dist_for(self.mean)

    def dist_for(self, mean: float) -> Any:
        if self.contagion * mean < 1e-6:
            return stats.poisson(mean)
        return stats.nbinom(1 / self.contagion, 1 / (1 + self.contagion * mean))

    @property
    def dispersion_p(self) -> float:
        return float(stats.chi2.sf(self.dispersion * self.freedom, self.freedom or np.nan))


def find_experience(book: Book, options: Options, remarks: Remarks) -> Experience | None:
    """None if nothing says how long the claims took to arise."""
    if options.next_exposure and not (options.exposure_path or options.policies_path):
        raise InputError(
            "--next-exposure needs past exposure to go with: --exposure or --policies."
        )
    periods, listing = book.periods, None
    if periods:
        listing = periods.table[["claims", "exposure", "threshold"]].copy()
        listing["exposure"] *= book.dated_share
    elif options.years or options.policies_path:
        listing = _one_row(len(book.claims), options.years or 1.0, book.threshold)
    if listing is None:
        remarks.warn(
            "The listing has no dates, so this report covers claim sizes only. For next year's "
            "loss and layer prices, add --years N (how many years it covers) or --policies FILE."
        )
        return None
    if options.policies_path:
        return _from_policies(book, listing, options, remarks)
    if periods is None:
        return Experience(listing, listing, 1.0, options.for_year, by_year=False)
    return Experience(listing, listing, periods.next_exposure, periods.for_year, by_year=True)


def _one_row(claims: float, exposure: float, threshold: float) -> pd.DataFrame:
    return pd.DataFrame({"claims": [claims], "exposure": [exposure], "threshold": [threshold]})


def _from_policies(
    book: Book, listing: pd.DataFrame, options: Options, remarks: Remarks
) -> Experience:
    path = Path(str(options.policies_path))
    policies = read_counts(
        path, count=options.policy_count, exposure=options.policy_exposure, decimal=options.decimal
    )
    for sentence in policies.attrs.get("notes", []):
        remarks.assume(named(path.name, sentence))
    weights = policies["policies"]
    total, exposure = weights @ policies["claims"], weights @ policies["exposure"]
    if total == 0:
        raise InputError(f"{path.name} has no claims. Name its counts with --policy-count.")
    fits = {}
    for family in ("poisson", "negbin"):
        try:
            fits[family] = fit_frequency(
                policies["claims"], family, exposure=policies["exposure"], weights=weights
            )
        except FitError as error:
            if family == "poisson":
                raise InputError(f"{path.name}: {error}") from None
    # The Poisson is on the edge of the negative binomial's range, which halves the p-value.
    gain = fits.get("negbin", fits["poisson"]).loglik - fits["poisson"].loglik
    p = float(stats.chi2.sf(2 * gain, 1) / 2)
    size = fits["negbin"].params["size"] if "negbin" in fits else math.inf
    extra = total / exposure * (weights @ policies["exposure"] ** 2) / (size * exposure)

    # The policy file counts claims of the kind listed, of which the review may use only a part.
    source = book.source
    small = int(book.set_aside["reason"].str.contains("threshold").sum())
    share = source.share * len(book.claims) / (len(book.claims) + small)
    listed = len(book.claims) / share
    years = options.years or (book.periods.table["covered"].sum() if book.periods else 1.0)
    if not options.years and total < listed / math.sqrt(years):
        years, listed = 1.0, listed / years
    if abs(math.log(total / listed)) > 0.02:
        remarks.warn(
            f"{path.name} counts {total:,.0f} claims where the listing has {listed:,.0f}. The "
            "forecast takes its frequency from the policies and its sizes from the listing, which "
            "is right only if the listing is a fair sample of those claims"
            + (f" and none of them is under {number(book.threshold)}." if book.threshold else ".")
        )
    next_exposure = options.next_exposure or exposure / years
    remarks.assume(
        f"{path.name} has {weights.sum():,.0f} policies with an exposure of {number(exposure)}, "
        f"taken as {number(years)} year(s) of the book (--years changes that). Next year's "
        f"exposure is {number(next_exposure)} (--next-exposure changes that)."
    )
    listing["exposure"] *= (
        exposure
        * len(book.claims)
        / (total * share)
        / (listing["exposure"].sum() / (book.dated_share or 1.0))
    )
    table = {f: {**fit.params, "loglik": fit.loglik, "aic": fit.aic} for f, fit in fits.items()}
    return Experience(
        counts=_one_row(total * share, exposure, book.claims["threshold"].median()),
        listing=listing,
        next_exposure=next_exposure,
        for_year=book.periods.for_year if book.periods else options.for_year,
        by_year=book.periods is not None,
        policy_fits=pd.DataFrame(table).T,
        policy_dispersion=1 + share * extra,
        policy_p=p,
    )


def seen_exposure(table: pd.DataFrame, size: Any) -> np.ndarray:
    """Exposure times the share of claims that were large enough to be listed."""
    return table["exposure"].to_numpy() * size.sf(table["threshold"].to_numpy() * (1 - 1e-12))


def fit_counts(
    experience: Experience, size: Any, family: str | None = None, trend: bool = False
) -> CountModel:
    """The rate is total claims over total exposure, or follows a log-linear trend.

    With no `family`, the negative binomial is chosen if the dispersion test rejects the Poisson.
    """
    counts = experience.counts["claims"].to_numpy(float)
    if trend and len(counts) < FEWEST_YEARS:
        raise InputError(f"--trend needs at least {FEWEST_YEARS} years of claims.")
    mean, fitted = _means(experience, counts, seen_exposure(experience.counts, size), trend)
    freedom = len(counts) - 1 - trend
    pearson = float(np.sum((counts - fitted) ** 2 / np.maximum(fitted, 1e-300)))
    dispersion = pearson / freedom if freedom else experience.policy_dispersion
    model = CountModel(mean, 0.0, "poisson", trend, fitted, dispersion, freedom)
    p = model.dispersion_p if freedom else experience.policy_p
    if dispersion > 1 and (family == "negbin" or (family is None and p < LEVEL)):
        return replace(model, family="negbin", contagion=_contagion(model, dispersion))
    return model


def resample_counts(
    experience: Experience, model: CountModel, size: Any, poisson: bool, rng: np.random.Generator
) -> CountModel:
    """Draw new counts and refit them.

    A few years say little about dispersion, so it is first drawn from the values that could
    have given the estimate. That widens intervals as Student's t does.
    """
    contagion = model.contagion
    if model.freedom and not poisson and (contagion or model.freedom >= FEWEST_YEARS - 1):
        contagion = _contagion(
            model, model.dispersion * model.freedom / rng.chisquare(model.freedom)
        )
    # Years vary by the contagion; within one total, policies vary by their own dispersion.
    spread = contagion if model.freedom else contagion * model.mean / model.fitted.sum()
    mix = rng.gamma(1 / spread, spread, len(model.fitted)) if spread else 1.0
    counts = rng.poisson(model.fitted * mix).astype(float)
    counts[0] += 0.5 * (counts.sum() == 0)
    mean, _ = _means(experience, counts, seen_exposure(experience.counts, size), model.trend)
    return replace(model, mean=mean, contagion=contagion)


def trend_test(experience: Experience, size: Any) -> tuple[float, float] | None:
    """The yearly growth in frequency and its p-value, allowing for overdispersion."""
    counts = experience.counts["claims"].to_numpy(float)
    if len(counts) < FEWEST_YEARS or np.count_nonzero(counts) < 2:
        return None
    line = _regression(experience, counts, seen_exposure(experience.counts, size))
    error = line.bse[1] * math.sqrt(max(line.pearson_chi2 / line.df_resid, 1))
    return math.expm1(line.params[1]), float(
        2 * stats.t.sf(abs(line.params[1]) / error, line.df_resid)
    )


def _means(
    experience: Experience, counts: np.ndarray, exposure: np.ndarray, trend: bool
) -> tuple[float, np.ndarray]:
    if trend:
        line = _regression(experience, counts, exposure)
        return math.exp(line.params[0]) * experience.next_exposure, line.fittedvalues
    rate = counts.sum() / exposure.sum()
    return rate * experience.next_exposure, rate * exposure


def _regression(experience: Experience, counts: np.ndarray, exposure: np.ndarray) -> Any:
    """A Poisson regression on time, measured from the forecast year."""
    from statsmodels.genmod.families import Poisson
    from statsmodels.genmod.generalized_linear_model import GLM
    from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

    time = experience.counts.index.to_numpy(float) - (experience.for_year or 0)
    design = np.column_stack([np.ones_like(time), time])
    with warnings.catch_warnings():  # equal counts lie on the line, which is no fault
        warnings.simplefilter("ignore", PerfectSeparationWarning)
        return GLM(counts, design, family=Poisson(), exposure=exposure).fit()


def _contagion(model: CountModel, dispersion: float) -> float:
    """The moment estimate: each row adds contagion times its mean to Pearson's statistic."""
    m = model.fitted
    typical = (m.sum() - m @ m / m.sum()) / (len(m) - 1) if model.freedom else model.mean
    return max(dispersion - 1, 0.0) / typical
