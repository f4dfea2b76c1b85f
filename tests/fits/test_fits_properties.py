"""Seeded random cases, against SciPy's densities and a general optimiser."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

import crmlib

MODELS = {  # SciPy's family, its arguments from our parameters, and a true value
    "gamma": (stats.gamma, lambda a, b: (a, 0, b), (1.5, 700)),
    "lognormal": (stats.lognorm, lambda a, b: (b, 0, np.exp(a)), (6.5, 1.1)),
    "weibull": (stats.weibull_min, lambda a, b: (a, 0, b), (0.8, 900)),
    "lomax": (stats.lomax, lambda a, b: (a, 0, b), (2, 1500)),
    "pareto": (stats.pareto, lambda a, b: (a, 0, b), (1.8, 300)),
    "gpd": (stats.genpareto, lambda a, b: (a, 0, b), (0.4, 600)),
}


def frozen(family, values=None):
    model, arguments, truth = MODELS[family]
    return model(*arguments(*(values or truth)))


def listing(family, seed, thresholds=(0,), censoring=False, n=300):
    rng, truth = np.random.default_rng(seed), frozen(family)
    truncation = rng.choice(thresholds, n)
    amounts = truth.isf(rng.random(n) * truth.sf(truncation))
    limits = rng.uniform(1500, 6000, n) if censoring else np.inf
    return np.minimum(amounts, limits), truncation, amounts > limits


def assert_is_the_maximum(fit, loglik, start):
    """No worse than Nelder-Mead's, and with the standard errors of a numerical Hessian."""
    best = np.array(list(fit.params.values()))[: len(start)]
    assert fit.loglik == approx(loglik(best), abs=1e-6)
    rival = optimize.minimize(
        lambda p: np.nan_to_num(-loglik(p * start), nan=1e99, posinf=1e99),
        np.ones(len(start)),
        method="Nelder-Mead",
    )
    assert -1e-6 < fit.loglik + rival.fun < 1e-2
    steps = np.diag(best * 1e-4)
    differences = [
        [sum(s * t * loglik(best + s * i + t * j) for s in (1, -1) for t in (1, -1)) for i in steps]
        for j in steps
    ]
    stderr = np.sqrt(np.diag(np.linalg.inv(-np.array(differences) / 4))) * np.diag(steps)
    assert list(fit.stderr.values())[: len(start)] == approx(stderr, rel=5e-3)


@pytest.mark.parametrize("censoring", [False, True])
@pytest.mark.parametrize("thresholds", [(0,), (300,), (300, 450, 900)], ids=str)
@pytest.mark.parametrize("family", MODELS)
def test_likelihood_is_maximised(family, thresholds, censoring):
    x, t, censored = listing(family, len(thresholds) + 10 * censoring, thresholds, censoring)
    model, arguments, truth = MODELS[family]

    def loglik(p):
        shape, _, scale = arguments(*p, t.min() or x.min()) if len(p) == 1 else arguments(*p)
        given = shape, t.min() if family == "gpd" else 0, scale
        ends = np.where(censored, model.logsf(x, *given), model.logpdf(x, *given))
        return (ends - model.logsf(t, *given)).sum()

    fit = crmlib.fit_severity(x, family, truncation=t, censored=censored)
    assert_is_the_maximum(fit, loglik, truth[:1] if family == "pareto" else truth)


@pytest.mark.parametrize("family", ["gamma", "lognormal"])
def test_thousands_of_distinct_thresholds_and_limits(family):
    x, t, censored = listing(family, 1, np.linspace(1, 900, 10**5), True, n=3000)

    def loglik(p):
        dist = frozen(family, tuple(p))
        return dist.logpdf(x[~censored]).sum() + dist.logsf(x[censored]).sum() - dist.logsf(t).sum()

    fit = crmlib.fit_severity(x, family, truncation=t, censored=censored)
    assert_is_the_maximum(fit, loglik, MODELS[family][2])


@pytest.mark.parametrize("lowest", [0, 300])
@pytest.mark.parametrize("family", MODELS)
def test_band_likelihood_is_maximised(family, lowest):
    edges = np.array([lowest, 450, 700, 1200, 2000, 4000, np.inf])
    counts = np.histogram(listing(family, 2, [lowest], n=2000)[0], edges)[0]
    model, arguments, truth = MODELS[family]

    def loglik(p):
        shape, _, scale = arguments(*p, lowest) if len(p) == 1 else arguments(*p)
        sf = model.sf(edges, shape, lowest if family == "gpd" else 0, scale)
        return counts @ np.log(-np.diff(sf) / sf[0])

    fit = crmlib.fit_bands(edges, counts, family)
    assert_is_the_maximum(fit, loglik, truth[: fit.estimated])


@pytest.mark.parametrize("seed", range(5))
def test_negative_binomial_with_exposure_is_maximised(seed):
    rng = np.random.default_rng(seed)
    exposure, mean = rng.lognormal(size=200), 10.0**seed
    counts = rng.poisson(mean * exposure * rng.gamma(2, 0.5, 200))
    assert_is_the_maximum(
        crmlib.fit_frequency(counts, "negbin", exposure=exposure),
        lambda p: stats.nbinom.logpmf(counts, p[0], p[0] / (p[0] + p[1] * exposure)).sum(),
        (2, mean),
    )


@pytest.mark.parametrize("seed", range(5))
def test_binomial_trials_match_an_exhaustive_search(seed):
    counts = np.random.default_rng(seed).binomial(30, 0.6, 40)
    trials = np.arange(counts.max(), 2000)[:, None]
    loglik = stats.binom.logpmf(counts, trials, counts.mean() / trials).sum(axis=1)
    assert crmlib.fit_frequency(counts, "binomial").params["trials"] == trials[loglik.argmax(), 0]


@pytest.mark.parametrize("method", ["mle", "moments"])
@pytest.mark.parametrize("family", ["poisson", "negbin"])
def test_a_frequency_table_is_the_same_as_its_policies(family, method):
    weights = [500, 120, 40, 0, 6]
    table = crmlib.fit_frequency(range(5), family, method, weights=weights)
    assert repr(table) == repr(crmlib.fit_frequency(np.repeat(range(5), weights), family, method))


@pytest.mark.parametrize("method", ["mle", "moments", "cvm"])
@pytest.mark.parametrize("family", MODELS)
def test_the_unit_of_money_and_the_order_do_not_matter(family, method):
    x = listing(family, 3)[0]
    plain = crmlib.fit_severity(x, family, method)
    for unit in (1e-12, 1e12):
        fit = crmlib.fit_severity(x[::-1] * unit, family, method)
        assert fit.dist.ppf([0.1, 0.99]) / unit == approx(plain.dist.ppf([0.1, 0.99]), rel=1e-6)
        errors = np.divide([*fit.stderr.values()], [1, 1 if family == "lognormal" else unit])
        assert errors == approx([*plain.stderr.values()], rel=1e-5, nan_ok=True)


@pytest.mark.parametrize("family", MODELS)
def test_moments_are_matched(family):
    x = listing(family, 4)[0]
    dist = crmlib.fit_severity(x, family, "moments").dist
    assert (dist.mean(), dist.var()) == approx((x.mean(), x.var(ddof=1)), rel=1e-7)


@pytest.mark.parametrize("family", MODELS)
def test_distance_is_minimised(family):
    x, levels = np.sort(listing(family, 5)[0]), (np.arange(300) + 0.5) / 300
    model, arguments, truth = MODELS[family]
    rival = optimize.minimize(
        lambda p: ((model.cdf(x, *arguments(*p * truth)) - levels) ** 2).sum(),
        [1, 1],
        method="Nelder-Mead",
    )
    cdf = crmlib.fit_severity(x, family, "cvm").dist.cdf(x)
    assert ((cdf - levels) ** 2).sum() <= rival.fun + 1e-10


@pytest.mark.parametrize("n", [8, 14, 200])
def test_pareto_distance_finds_the_deepest_dip(n):
    rng, levels = np.random.default_rng(n), (np.arange(n) + 0.5) / n
    for _ in range(10):
        x = np.sort(rng.gamma(2, size=n))
        shape, least = np.geomspace(0.2, 9, 150)[:, None], np.linspace(x[0] / 3, x[n // 2], 150)
        grid = 1 - np.maximum(x / least[:, None, None], 1) ** -shape
        cdf = crmlib.fit_severity(x, "pareto", "cvm").dist.cdf(x)
        assert ((cdf - levels) ** 2).sum() <= ((grid - levels) ** 2).sum(axis=2).min()


@pytest.mark.parametrize(
    "fit",
    [
        lambda rng: crmlib.fit_severity(rng.gamma(2, 50, 1000), "gamma", "moments"),
        lambda rng: crmlib.fit_severity(rng.weibull(1.5, 500), "weibull", "cvm"),
        lambda rng: crmlib.fit_severity(1 + rng.pareto(5, 100), "pareto"),
        lambda rng: crmlib.fit_frequency(rng.negative_binomial(2, 0.4, 2000), "negbin", "moments"),
        lambda rng: crmlib.fit_frequency(rng.binomial(60, 0.7, 1000), "binomial"),
    ],
    ids=["moments", "distance", "pareto minimum", "count moments", "binomial trials"],
)
def test_standard_errors_match_the_spread_of_estimates(fit):
    rng = np.random.default_rng(6)
    fits = [fit(rng) for _ in range(400)]
    spread = np.std([list(each.params.values()) for each in fits], axis=0)
    stated = np.mean([list(each.stderr.values()) for each in fits], axis=0)
    assert stated == approx(spread, rel=0.15)


def test_observed_claims_start_at_the_threshold():
    fit = crmlib.fit_severity(listing("lognormal", 7, [300])[0], "lognormal", truncation=300)
    assert fit.observed.sf([300, 900]) == approx(fit.dist.sf([300, 900]) / fit.dist.sf(300))
