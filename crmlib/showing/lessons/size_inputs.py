"""A lesson's claim sizes: a listing, a stand-in for a paper's, or a model."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from crmlib.arrays import Array
from crmlib.errors import FitError, InputError
from crmlib.goodness import goodness_of_fit
from crmlib.locations import data_file
from crmlib.randomness import seeded
from crmlib.severity import above, fit_severity
from crmlib.showing.comparison import Comparison
from crmlib.showing.inputs import listed_claims
from crmlib.showing.lessons.given import FAMILIES, LISTING_OPTIONS
from crmlib.showing.text import note, say
from crmlib.tails import splice
from crmlib.wording import number, plain

if TYPE_CHECKING:
    from crmlib.showing.lessons.loading import LessonData

SIMULATED_CLAIMS = 300
FEWEST_AMOUNTS = 5
_NAMES = {"lomax": "Lomax", "pareto": "Pareto type I", "weibull": "Weibull"}
_STAND_INS = {
    "motor": "It prints only how many fall in each of six bands. This stand-in has the same band "
    "counts, and was built to give nearly the paper's fit.",
    "helicopter": "It prints only 14 of its 200 amounts. The other 186 here are invented, and "
    "were chosen to resemble its fit. Its yearly counts are real.",
    "losses": "This stand-in has the same count, band counts and extremes, and was tuned to come "
    "near the printed statistics.",
}


class ClaimSizes(NamedTuple):
    """A distribution of claim sizes, with what a lesson needs to know about it."""

    dist: Any
    name: str
    tail_shape: float = np.inf  # moments of this order and above are infinite
    fit: Any = None
    threshold: float | None = None  # where a spliced tail starts


class LayerTerms(NamedTuple):
    observation_point: float
    retention: float
    limit: float


def losses_facts() -> pd.Series:
    """The figures that the losses paper gives of its data and its treaty."""
    return pd.read_csv(data_file("losses_facts.csv"), index_col="fact")["value"]


def stand_in(paper: str) -> pd.DataFrame:
    amounts = pd.read_csv(data_file(f"{paper}_claims_synthetic.csv")).iloc[:, 0]
    note(
        f"The paper's claims were never published. {_STAND_INS[paper]} The synthetic claims show "
        "how the methods work, and reproduce nothing.",
        "synthetic",
    )
    return pd.DataFrame({"amount": np.sort(amounts).astype(float), "censored": False})


def simulated(data: "LessonData") -> pd.DataFrame:
    amounts = _given_model(data).dist.rvs(SIMULATED_CLAIMS, random_state=seeded(data.given.seed))
    note(
        f"You gave a model and no listing. The steps that need claims use {SIMULATED_CLAIMS} "
        "simulated from it. Prices use your own parameters.",
        "synthetic",
    )
    return pd.DataFrame({"amount": np.sort(amounts), "censored": False})


def whole_listing(data: "LessonData") -> pd.DataFrame:
    options = {name: str(value) for name, value in data.given.options(LISTING_OPTIONS).items()}
    claims = listed_claims(data.given.claims_path, **options)
    if "open" in claims and claims.open.any():
        share = claims.amount[claims.open].sum() / claims.amount.sum()
        data.warn(
            f"Claims with {share:.0%} of the money "
            "are still open, and this lesson takes them as final. Notebook 09 shows what that "
            "misses, and the command crmlib review allows for it."
        )
    return claims


def from_the_threshold(data: "LessonData", fewest: int) -> pd.DataFrame:
    """The listed claims that reach `truncation`, and any doubts about them."""
    threshold = data.given.truncation or 0
    claims = data.listing[data.listing.amount >= threshold].reset_index(drop=True)
    if claims.empty or claims.amount[~claims.censored].nunique() < fewest:
        cure = " Too few reach truncation: lower it." if len(claims) < len(data.listing) else ""
        need = f"at least {fewest} different uncapped amounts for a fit" if fewest else "a claim"
        raise InputError(f"{Path(data.given.claims_path).name} needs {need}.{cure}")
    data.warn_if(
        len(claims) < len(data.listing),
        f"Claims below {plain(threshold)} are left out: {len(data.listing) - len(claims):,} of "
        "them. Every count and total here, and any count you give, is of the larger claims only.",
    )
    data.warn_if(
        len(claims) < 100,
        f"With only {len(claims)} claims, a test can pass a poor model, and the tail is little "
        "more than a guess.",
    )
    repeats = claims.amount.value_counts()
    heaps = repeats[repeats >= max(5, 0.02 * len(claims))]
    data.warn_if(
        len(heaps),
        f"{heaps.sum() / len(claims):.0%} of the claims sit on a few exact amounts, led by "
        f"{repeats.iloc[0]:,} claims of {plain(repeats.index[0])}. No smooth curve has such heaps, "
        "so a test may reject a model for that reason alone.",
    )
    # The helicopter lesson, and any Pareto type I, expects a floor and estimates it.
    from_zero = data.paper_name != "helicopter" and data.given.claim_family != "pareto"
    data.warn_if(
        from_zero and data.given.truncation == 0 and starts_abruptly(claims.amount.to_numpy()),
        f"The listing starts abruptly at {plain(claims.amount[0])}, as if smaller claims were "
        "never reported. A distribution that starts at zero is bent out of shape, tail and all, to "
        "explain the empty stretch. If there is a reporting threshold, run again with it: "
        f"-p truncation {claims.amount[0]:.15g}.",
    )
    return claims


def starts_abruptly(amounts: Array) -> bool:
    """Whether sorted amounts have a hard floor, judged by the data and not by any fit.

    Complete claims thin out towards zero, so on a log scale their lowest tenth spreads wider than
    the two tenths above it. In a small listing that can fail by chance, so the lowest tenth must
    also lie within 25% of the floor.
    """
    n = len(amounts)
    floor, tenth, three_tenths = np.log(amounts[[0, n // 10, 3 * n // 10]])
    crowded = tenth - floor <= three_tenths - tenth
    return bool(crowded and (n >= 300 or (n > 50 and tenth - floor < np.log(1.25))))


def as_listed(amounts: Array) -> Any:
    values, repeats = np.unique(amounts, return_counts=True)
    return stats.rv_discrete(values=(values, repeats / len(amounts)))


def severity(data: "LessonData") -> Any:
    """`claim_family` fitted to the listing, or else the model given, or the paper's."""
    if not data.given.claims_path:
        return above(_announced_model(data).dist, 0)
    x, family, threshold = data.amounts, data.given.claim_family, data.given.truncation
    data.warn_if(
        data.capped.any(),
        f"Claims capped at a policy limit: {data.capped.sum():,}. They count at the amount paid, "
        "and no future claim is capped. The command crmlib review allows for limits.",
    )
    try:
        model = _fitted(x, family, threshold)
    except FitError as error:
        data.warn_if(
            True,
            f"{error.reason} Claim sizes are drawn from the listed amounts instead, so none can "
            f"exceed the largest. {_better_family(x, threshold, family, data.given.seed)}",
        )
        return above(as_listed(x), 0)
    estimates = " and ".join(f"{name} {number(value)}" for name, value in model.fit.params.items())
    start = f" from {plain(threshold)} upwards" if threshold else ""
    if threshold and family == "lomax":
        start = f" to each claim's excess over {plain(threshold)}"
    say(f"Claim sizes are **{model.name}** with {estimates}, fitted by maximum likelihood{start}.")
    if _is_rejected(model, x, data.given.seed):
        data.warn_if(
            True,
            f"A test of fit rejects the {model.name} for these claims, so do not rely on the "
            f"figures here. {_better_family(x, threshold, family, data.given.seed)}",
        )
    return above(model.dist, 0)  # unlike SciPy's, its moment(k) is inf where there is none


def _fitted(x: Array, family: str, threshold: float) -> ClaimSizes:
    name = _NAMES.get(family, family)
    if family != "lomax":
        fit = fit_severity(x, family, truncation=threshold)
        return ClaimSizes(fit.observed, name, fit=fit)
    # Fitted to the excess over the threshold, as in lesson 02, where no excess may be zero.
    least = (x.mean() - threshold) / 1000 if x[0] == threshold else 0
    fit = fit_severity(np.maximum(x - threshold, least), "lomax")
    return ClaimSizes(
        stats.lomax(fit.params["shape"], threshold, fit.params["scale"]), name, fit=fit
    )


def _is_rejected(model: ClaimSizes, x: Array, seed: int) -> bool:
    """The naive test is too kind to a fitted model, so its rejection saves a bootstrap."""
    if stats.kstest(x, model.dist.cdf, method="asymp").pvalue < 0.05:
        return True
    return bool(goodness_of_fit(model.fit, 99, seed).bootstrap_p["Anderson-Darling"] <= 0.05)


def _better_family(x: Array, threshold: float, failed: str, seed: int) -> str:
    rivals = {}
    for family in FAMILIES:
        try:
            rivals[family] = _fitted(x, family, threshold)
        except FitError:
            continue
    for family, model in sorted(rivals.items(), key=lambda pair: pair[1].fit.aic):
        if family != failed and not _is_rejected(model, x, seed):
            return f"The {model.name} passes the tests: run again with -p claim_family {family}."
    if not threshold and starts_abruptly(x):
        return "No other claim_family passes either. Try the reporting threshold first."
    return "No other claim_family passes either. The command crmlib review can splice two models."


def _given_model(data: "LessonData") -> ClaimSizes:
    given = data.given
    if given.model == "sdlog":
        dist = stats.lognorm(given.sdlog, scale=np.exp(given.meanlog))
        return ClaimSizes(
            dist, f"**lognormal** with meanlog {given.meanlog} and sdlog {given.sdlog}"
        )
    if given.model == "pareto_shape":
        shape, least = given.pareto_shape, given.pareto_min
        name = f"**Pareto type I** with shape {shape:,} and minimum {least:,}"
        return ClaimSizes(stats.pareto(shape, scale=least), name, shape)
    shape, scale, whose = given.lomax_shape, given.lomax_scale, ""
    if given.model is None:
        printed = {"motor": "motor.lomax", "losses": "losses.lomax_moments"}[data.paper_name]
        shape, scale = (Comparison()[f"{printed}_{part}"] for part in ("shape", "scale"))
        whose = ", as printed in the paper"
    name = f"**Lomax** with shape {shape:,} and scale {scale:,}{whose}"
    return ClaimSizes(stats.lomax(shape, scale=scale), name, shape)


def _announced_model(data: "LessonData") -> ClaimSizes:
    model = _given_model(data)
    say(f"Claim sizes are {model.name}.")
    data.warn_if(
        data.given.model is None and (data.given.counts_path or data.given.expected_claims),
        "You gave no claim sizes, so the paper's are borrowed and every amount is only an "
        "illustration. Give claims_path, or lomax_shape and lomax_scale.",
    )
    return model


def tail_model(data: "LessonData") -> ClaimSizes:
    """The listing with a fitted tail, or else the model given, or the paper's."""
    if not data.given.claims_path:
        return _announced_model(data)
    u = data.given.observation_point or _tail_start(data)
    model, in_tail = spliced_at(data, u), np.sum(data.amounts > u)
    say(
        f"Claim sizes are your claims up to {number(u)}, with a **{model.name} tail** fitted to "
        f"the {in_tail:,} above."
    )
    if model.fit is None:
        doubt = "The claims stop abruptly, so the model allows none above the largest."
    elif goodness_of_fit(model.fit, 99, data.given.seed).bootstrap_p["Anderson-Darling"] <= 0.05:
        doubt = "The bootstrap Anderson-Darling test rejects the fitted tail."
    else:
        doubt = f"The tail rests on only {in_tail} claims." if in_tail < 30 else ""
    data.warn_if(doubt, f"{doubt} Treat the figures here as rough.")
    data.warn_if(
        data.capped.any(),
        f"Claims capped at a policy limit: {data.capped.sum():,}. The fit allows for the caps, and "
        "describes the losses behind them. Where limits apply, reinsurance costs less.",
    )
    return model


def spliced_at(data: "LessonData", u: float) -> ClaimSizes:
    """The claims up to `u` as they are, and above it the best tail that they can support."""
    _check_tail(data, u)
    x = data.amounts
    tail, capped = x[x > u], data.capped[x > u]
    fit = fit_severity(tail, "pareto", truncation=u, censored=capped)
    model = ClaimSizes(fit.dist, "Pareto", fit.params["shape"], fit)
    if len(tail) >= 20:  # fewer claims cannot support a second parameter
        try:
            fit = fit_severity(tail, "gpd", truncation=u, censored=capped)
            xi = fit.params["shape"]
            model = ClaimSizes(fit.dist, "generalised Pareto", 1 / xi if xi > 0 else np.inf, fit)
        except FitError:
            if not capped.any() and -len(tail) * np.log(tail[-1] - u) > fit.loglik:
                model = ClaimSizes(stats.uniform(u, tail[-1] - u), "uniform")  # an abrupt end
    return model._replace(dist=splice(x[x <= u], model.dist, u, len(tail) / len(x)), threshold=u)


def _tail_start(data: "LessonData") -> float:
    """An amount with about 2√n of the n claims above it."""
    x = data.amounts
    in_tail = min(max(int(2 * len(x) ** 0.5), 10), len(x) - 1)
    return float(min(x[-in_tail - 1], np.unique(x[~data.capped])[-4]))


def _check_tail(data: "LessonData", u: float) -> None:
    if np.sum(np.unique(data.amounts[~data.capped]) > u) < 3:
        raise InputError(
            f"Fewer than 3 different uncapped amounts exceed {number(u)}. Lower observation_point."
        )


def layer_terms(data: "LessonData") -> LayerTerms:
    """Those given or the paper's, or else a round retention that is passed about twice a year."""
    given, x = data.given, data.amounts
    u, d = given.observation_point, given.retention
    if given.model:
        u = given.pareto_min
    elif not given.claims_path:
        d = d or max(losses_facts()["retention"], u or 0)
        u = u or min(losses_facts()["observation_point"], d)
    u = u or min(_round_down(_tail_start(data), x[-1]), d or np.inf)
    passing = int(np.clip(2 * data.years, 5, len(x) // 3 + 2))
    d = d or max(_round_down(x[-passing], x[-1]), u)
    if d < u:
        raise InputError(
            f"The retention, {number(d)}, is below {number(u)}, where the Pareto tail starts. "
            "Raise retention, or lower observation_point (pareto_min, for a model)."
        )
    _check_tail(data, u)
    return LayerTerms(float(u), float(d), float(given.layer_limit or d))


def _round_down(amount: float, largest: float) -> float:
    """A rounder amount, near enough to leave about the same claims above it."""
    step = 10 ** np.floor(np.log10(min(amount, largest - amount) or amount) - 1)
    return float(f"{amount // step * step:.12g}")
