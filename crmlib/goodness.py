"""Goodness of fit: tests with bootstrap p-values, and the comparison of families."""

from collections.abc import Callable, Iterable
from math import sqrt
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special, stats

from crmlib._numerics.count_estimates import CountSample
from crmlib._numerics.null_distributions import anderson_darling_sf, cramer_von_mises_sf
from crmlib._numerics.resampling import Resampler
from crmlib._numerics.samples import Bands, Claims
from crmlib.arguments import as_number, as_whole
from crmlib.arrays import as_column, as_edges, check_order
from crmlib.errors import FitError, InputError
from crmlib.families import family_names, find_family
from crmlib.families.base import Member
from crmlib.fits import Fit
from crmlib.frequency import FrequencyFit, fit_count_sample
from crmlib.randomness import Random, seeded
from crmlib.severity import FamilyChoice, SeverityFit, as_severity, fit_severity, fit_size_sample
from crmlib.wording import rounded

TESTS = ["Chi-square", "Kolmogorov-Smirnov", "Anderson-Darling", "Cramér-von Mises"]


class ChiSquare(NamedTuple):
    """Pearson's statistic, its degrees of freedom and p-value, and the bands that gave them."""

    statistic: float
    df: int
    p_value: float
    table: pd.DataFrame


def chi_square(
    observed: ArrayLike, expected: ArrayLike, estimated: int = 0, min_expected: float = 5
) -> ChiSquare:
    """Pearson's chi-square test: the sum of (observed - expected)^2 / expected over bands.

    Parameters
    ----------
    observed, expected : array_like
        The numbers in bands that cover every outcome.
    estimated : int
        How many parameters were fitted. Each takes one degree of freedom.
    min_expected : float
        From the last band backwards, bands are merged until each expects this many.

    Returns
    -------
    ChiSquare
        `statistic`, `df`, `p_value` (nan with no degree of freedom left) and `table`. The table has
        the `first` and `last` band of each merged one (labels, if `observed` is a Series), and its
        `observed`, `expected` and `contribution`.

    Examples
    --------
    >>> test = chi_square([30, 14, 4, 2], [25, 17, 5, 3])
    >>> round(test.statistic, 3), test.df
    (2.029, 2)
    """
    check_order(observed=observed, expected=expected)
    seen = as_column(observed, "observed")
    due = as_column(expected, "expected", seen.size)
    if not (seen.any() and abs(due.sum() - seen.sum()) <= 1e-3 * seen.sum()):
        raise InputError(
            f"The expected counts add up to {due.sum():,.6g} and the observed to "
            f"{seen.sum():,.6g}. Give numbers, not probabilities, and leave the last band open."
        )
    estimated = as_whole(estimated, "estimated, the number of fitted parameters,")
    labels = observed.index if isinstance(observed, pd.Series) else pd.RangeIndex(seen.size)
    first = _merge(due, as_number(min_expected, "min_expected", least=0))
    table = pd.DataFrame(
        {
            "first": labels[first],
            "last": labels[np.append(first[1:], seen.size) - 1],
            "observed": np.add.reduceat(seen, first),
            "expected": np.add.reduceat(due, first),
        }
    )
    table["contribution"] = (table.observed - table.expected) ** 2 / table.expected
    statistic, df = float(table.contribution.sum()), max(len(table) - 1 - estimated, 0)
    return ChiSquare(statistic, df, float(stats.chi2.sf(statistic, df)), table)


def _merge(expected: np.ndarray, least: float) -> np.ndarray:
    """The position at which each merged band starts."""
    starts, total = [], 0.0
    for position, value in reversed(list(enumerate(expected.tolist()))):
        total += value
        if total > 0 and total >= least * (1 - 1e-12):
            starts.append(position)
            total = 0.0
    return np.array([0, *starts[-2::-1]])  # a thin remainder joins the band above it


def _pearson(cells: tuple, first: np.ndarray, estimated: int) -> tuple[float, float]:
    """The statistic and naive p-value of (observed, expected), merged into bands at `first`."""
    seen, due = np.add.reduceat(cells, first, axis=1)
    statistic, df = ((seen - due) ** 2 / due).sum(), first.size - 1 - estimated
    return statistic, special.chdtrc(df, statistic) if df > 0 else np.nan


def goodness_of_fit(
    fit: Fit, resamples: int = 499, seed: int = 1, edges: ArrayLike | None = None
) -> pd.DataFrame:
    """Chi-square, Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises tests of a fit.

    The textbook p-values take the parameters as known, and so pass too many models. A parametric
    bootstrap allows for their being estimated: it draws samples from the fit, under the same
    truncation, censoring and rounding, and refits each by the same method.

    Parameters
    ----------
    fit : SeverityFit or FrequencyFit
        It is tested against its own data. Fits to counts or bands get only the chi-square test.
    resamples : int
        The bootstrap p-value is never below 1 / (resamples + 1).
    seed : int
        Of the resamples.
    edges : array_like, optional
        The lower edges of the chi-square bands, which hold their upper edge. By default the bands
        are equally likely.

    Returns
    -------
    pandas.DataFrame
        A row for each test, with `statistic`, `naive_p` and `bootstrap_p`; use the last.
        `.attrs["notes"]` lists what a reader should know about the result.

    Examples
    --------
    >>> import crmlib
    >>> claims = crmlib.read_claims(crmlib.data_file("danish_fire.csv"))
    >>> fit = crmlib.fit_severity(claims.amount, "lognormal")
    >>> float(goodness_of_fit(fit, resamples=99).bootstrap_p["Anderson-Darling"])
    0.01
    """
    if not isinstance(fit, SeverityFit | FrequencyFit):
        raise InputError(
            "fit must come from fit_severity, fit_bands or fit_frequency, or be a spliced model's "
            ".tail."
        )
    resamples = as_whole(resamples, "resamples")
    if edges is not None and not isinstance(fit.data, Claims):
        raise InputError("edges apply only to a fit to individual claim amounts.")
    rng = seeded(seed)
    test = {Claims: _test_claims, Bands: _test_bands, CountSample: _test_counts}[type(fit.data)]
    statistics, naive, observed, resample, notes = test(fit, rng, edges)

    # The test is only made when the fit exists, so resamples are held to the same condition.
    draws: list[Any] = []
    failures = 0
    while len(draws) < resamples and failures < 5 * resamples:
        try:
            draws.append(resample())
        except FitError:
            failures += 1
    if failures:
        notes.append(f"{failures:,} resamples had no {fit.family} fit; {len(draws):,} were used.")
    null = np.reshape(draws, (len(draws), len(statistics)))
    usable = np.isfinite(naive) & (len(draws) > 0)
    extreme = (null >= observed - 1e-9 * np.abs(np.nan_to_num(observed))).sum(axis=0)
    bootstrap = np.where(usable, (1 + extreme) / (1 + (~np.isnan(null)).sum(axis=0)), np.nan)
    if np.isnan(naive[0]):
        notes.append("Too few bands expect five or more for a chi-square test.")
    result = pd.DataFrame(
        {"statistic": statistics, "naive_p": naive, "bootstrap_p": bootstrap},
        index=TESTS[: len(statistics)],
    )
    result.attrs["notes"] = notes
    return result


def compare_fits(
    amounts: ArrayLike,
    families: Iterable[FamilyChoice] | None = None,
    truncation: ArrayLike | None = 0,
    censored: ArrayLike | None = None,
    resamples: int = 99,
    seed: int = 1,
) -> pd.DataFrame:
    """Fit several families to the same claims by maximum likelihood, and rank them by AIC.

    The best of a bad set is still bad, so each is also tested. Families that fit about as well can
    differ widely in the tail, which the last two figures show.

    Parameters
    ----------
    amounts, truncation, censored : array_like
        As for `fit_severity`.
    families : list of str or Family, optional
        By default, every family in `crmlib/families`.
    resamples, seed : int
        For the bootstrap p-value. With 0 resamples it is left out, which is much faster.

    Returns
    -------
    pandas.DataFrame
        A row for each family: `parameters`, `loglik`, `aic`, `above_best` (AIC), `bic`, the
        `anderson_darling` statistic and its `bootstrap_p`, and the `mean` and `one_in_1000` claim
        above the lowest truncation point. A family with no fit comes last, and `note` says why.

    Examples
    --------
    >>> import crmlib
    >>> claims = crmlib.read_claims(crmlib.data_file("danish_fire.csv"))
    >>> table = compare_fits(claims.amount, ["gamma", "pareto", "lomax"], truncation=1, resamples=0)
    >>> table.index.tolist()
    ['lomax', 'pareto', 'gamma']
    """
    if isinstance(families, str):
        families = [families]
    rows: dict[str, dict[str, Any]] = {}
    for family in map(find_family, family_names() if families is None else families):
        try:
            fit = fit_severity(amounts, family, "mle", truncation, censored)
        except FitError as error:
            rows[family.name] = {"note": error.reason}
        else:
            rows[family.name] = _summary(fit, resamples, seed)
    columns = ["parameters", "loglik", "aic", "above_best", "bic", "anderson_darling"]
    columns += ["bootstrap_p", "mean", "one_in_1000", "note"]
    table = pd.DataFrame(rows.values(), pd.Index(rows, name="family"), columns)
    table["above_best"] = table["aic"] - table["aic"].min()
    return table.sort_values("aic", kind="stable")


def _summary(fit: SeverityFit, resamples: int, seed: int) -> dict[str, Any]:
    test = goodness_of_fit(fit, resamples, seed).loc["Anderson-Darling"]
    claim = as_severity(fit.observed)
    return {
        "parameters": ", ".join(f"{name} {rounded(value)}" for name, value in fit.params.items()),
        "loglik": fit.loglik,
        "aic": fit.aic,
        "bic": fit.estimated * np.log(fit.n) - 2 * fit.loglik,
        "anderson_darling": test["statistic"],
        "bootstrap_p": test["bootstrap_p"],
        "mean": claim.mean(),
        "one_in_1000": float(claim.isf(0.001)),
        "note": " ".join(fit.notes),
    }


class _Test(NamedTuple):
    statistics: list[float]
    naive: list[float]
    observed: np.ndarray  # large when the fit is bad, and on one scale for every resample
    resample: Callable[[], np.ndarray]  # the same for a new sample
    notes: list[str]


def _test_claims(fit: Any, rng: Random, edges: Any) -> _Test:
    """All four tests, on each claim's place in the fitted distribution above its own threshold."""
    n, lowest = fit.n, fit.data.lowest
    bands = int(np.clip(min(2 * n**0.4, n // 5), 1, 20))
    if edges is not None:
        edges = as_edges(edges)[1:]
        edges = np.append(lowest, edges[edges > lowest])
    source = Resampler(fit.curve, fit.data, fit.method, rng)

    def measure(curve: Member, claims: Claims) -> tuple[list[float], np.ndarray]:
        size, (thresholds, counts) = claims.amounts.size, claims.thresholds
        logsf = curve.logsf(claims.amounts)
        logsf[claims.censored] -= rng.exponential(size=size - claims.exact.size)
        entry = curve.logsf(claims.truncation if thresholds.size > 1 else thresholds)
        given = np.minimum(logsf - entry, 0)
        if edges is None:
            cell = np.minimum(-np.expm1(given) * bands, bands - 1)
            due = np.full(bands, size / bands)
        else:
            cuts = curve.logsf(edges)
            cell = np.searchsorted(-cuts[1:-1], -logsf)
            start = curve.logsf(thresholds)
            due = -np.diff([counts @ np.exp(np.minimum(cut - start, 0)) for cut in cuts])
        seen = np.bincount(cell.astype(int), minlength=due.size)
        chi, p = _pearson((seen, due), _merge(due, 5), fit.estimated)
        d, a, w = _distances(given)
        return [chi, d, a, w], np.array([-p, sqrt(size) * d + 1 / (6 * sqrt(size)), a, w])

    def resample() -> np.ndarray:
        claims = source.draw()
        return measure(
            fit_size_sample(claims, fit.curve.family, fit.method).curve, source.unround(claims)
        )[1]

    statistics, observed = measure(fit.curve, fit.data)
    _, d, a, w = statistics
    naive = [-observed[0], stats.kstwo.sf(d, n), anderson_darling_sf(a), cramer_von_mises_sf(w)]
    if source.unit:
        observed = measure(fit.curve, source.unround(fit.data))[1]
    notes = source.notes()
    if fit.method == "moments" and np.isnan(list(fit.stderr.values())).any():
        notes.append(
            "The moments of so heavy a tail are erratic, so even the bootstrap rejects a true "
            "model too often. Test the maximum likelihood fit."
        )
    if edge := np.count_nonzero(
        fit.curve.logsf(fit.data.exact) >= source.entry[~fit.data.censored]
    ):
        notes.append(
            f"The fitted cdf is 0 at {edge:,} of the claims, which would make Anderson-Darling "
            "infinite. For that test they count as halfway to the next claim."
        )
    return _Test(statistics, naive, observed, resample, notes)


def _distances(logsf: np.ndarray) -> tuple[float, float, float]:
    """The Kolmogorov-Smirnov, Anderson-Darling and Cramér-von Mises statistics.

    With F_i the fitted cdf at the i-th smallest claim and u_i = (i - 1/2) / n, they are
    D = max |F_i - u_i| + 1 / 2n, A^2 = -n - 2 sum u_i (log F_i + log(1 - F_(n+1-i))) and
    W^2 = sum (F_i - u_i)^2 + 1 / 12n.
    """
    n, logsf = logsf.size, -np.sort(-logsf)
    cdf, levels = -np.expm1(logsf), (np.arange(n) + 0.5) / n
    gaps = cdf - levels
    # A claim on the threshold would make A^2 infinite, so there it counts as halfway to the next.
    least = cdf.min(where=cdf > 0, initial=1) / 2
    logs = np.log(np.maximum(cdf, least)) + np.minimum(logsf, np.log1p(-least))[::-1]
    anderson = -n - 2 * levels @ logs
    return np.abs(gaps).max() + 0.5 / n, anderson, gaps @ gaps + 1 / (12 * n)


def _chi_square_only(fit: Any, cells: Callable[[Any], tuple], refit: Callable[[], Any]) -> _Test:
    """`cells` gives a fit's observed and expected counts. Resamples keep the same merged bands."""
    first = _merge(cells(fit)[1], 5)
    statistic, p = _pearson(cells(fit), first, fit.estimated)

    def resample() -> np.ndarray:
        return np.array(_pearson(cells(refit()), first, fit.estimated)[:1])

    return _Test([statistic], [p], np.array([statistic]), resample, [])


def _test_bands(fit: Any, rng: Random, _: Any) -> _Test:
    edges = fit.data.edges
    shares = fit.curve.shares(edges)
    return _chi_square_only(
        fit,
        lambda new: (new.data.counts, new.n * new.curve.shares(edges)),
        lambda: fit_size_sample(
            Bands(edges, rng.multinomial(fit.n, shares)), fit.curve.family, "bands"
        ),
    )


def _test_counts(fit: Any, rng: Random, _: Any) -> _Test:
    """Chi-square on bands of counts, whose expected numbers add up over the rows' exposures."""
    levels, level = np.unique(fit.data.exposure, return_inverse=True)
    rows, claims = np.bincount(level, fit.data.weights).astype(int), fit.data.claims
    # Even steps for large counts, and quantiles so that one outlier cannot lump the rest together.
    even = np.linspace(max(claims.min() - 1, 0), claims.max(), 50).round()
    ranks = np.linspace(0, fit.n, 50)[:-1]
    common = claims[np.searchsorted(fit.data.weights.cumsum(), ranks)]
    cuts = np.unique([*even, *common, *np.minimum(even[0] + np.arange(16), even[-1])])
    model, arguments = fit.for_exposure(levels[:, None])
    most = model.isf(1e-12, *arguments).max()

    def cells(new: FrequencyFit) -> tuple[np.ndarray, np.ndarray]:
        each = new.for_exposure(levels)[1]
        below = model.cdf(cuts[:, None], *each) @ rows
        cell = np.searchsorted(cuts, new.data.claims)
        seen = np.bincount(cell, new.data.weights, cuts.size + 1)
        return seen, np.diff(below, prepend=0, append=fit.n)

    def refit() -> FrequencyFit:
        if levels.size * (most + 1) < fit.n:  # a table is quicker to draw than each policy
            k, e = np.meshgrid(np.arange(most + 1), levels)
            w = np.array([*map(rng.multinomial, rows, model.pmf(k, *arguments))])
        else:
            e, w = np.repeat(levels, rows), np.ones(fit.n)
            k = model.rvs(*fit.for_exposure(e)[1], random_state=rng) * 1.0
        data = CountSample.grouped(k[w > 0], e[w > 0], w[w > 0], fit.data.exposed)
        return fit_count_sample(data, fit.family, fit.method)

    return _chi_square_only(fit, cells, refit)
