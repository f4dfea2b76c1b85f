"""How often each test of fit rejects a true model at the 5% level.

    python tests/benchmarks/calibration.py [SAMPLES] [CASE NUMBER ...]

Samples come from SciPy, not from the bootstrap's own generator. Each is fitted, then tested with
19 resamples: the test rejects when the p-value is 1 / 20, which is a 5% test.
"""

import sys

import numpy as np
import pandas as pd
from scipy import stats

import crmlib

LOGNORMAL = stats.lognorm(0.9, scale=800)
LOMAX = stats.lomax(4.4, scale=5300)
WEIBULL = stats.weibull_min(0.7, scale=1000)


def listing(family, truth, claims=200, method="mle", thresholds=(0,), limits=(np.inf,), unit=0):
    def fit(rng):
        truncation = rng.choice(thresholds, claims)
        amounts = truth.isf(rng.random(claims) * truth.sf(truncation))
        if unit:
            amounts = np.maximum(np.round(amounts / unit), 1) * unit
        limit = rng.choice(limits, claims)
        paid = np.minimum(amounts, limit)
        return crmlib.fit_severity(paid, family, method, truncation, amounts > limit)

    return fit


def bands(rng):
    edges = [0, 1000, 2000, 4000, 6000, 10_000, np.inf]
    return crmlib.fit_bands(edges, rng.multinomial(1000, np.diff(LOMAX.cdf(edges))), "lomax")


def policies(rng):
    exposure = rng.choice([0.25, 0.5, 1], 2000)
    counts = rng.poisson(exposure * rng.gamma(1.5, 0.5, exposure.size))
    return crmlib.fit_frequency(counts, "negbin", exposure=exposure)


CASES = {
    "Gamma": listing("gamma", stats.gamma(1.3, scale=900)),
    "Lognormal, 30 claims": listing("lognormal", LOGNORMAL, 30),
    "Lomax": listing("lomax", LOMAX),
    "Pareto by minimum distance, 50 claims": listing("pareto", stats.pareto(5, scale=3), 50, "cvm"),
    "Weibull, truncated": listing("weibull", WEIBULL, thresholds=[500]),
    "Lognormal, 24% censored": listing("lognormal", LOGNORMAL, limits=[1500]),
    "GPD, three thresholds, 14% censored": listing(
        "gpd", stats.genpareto(0.5, 10, 7), thresholds=[10, 12, 15], limits=[25, 50, np.inf]
    ),
    "Lognormal, rounded to 100": listing("lognormal", LOGNORMAL, unit=100),
    "Weibull, 20,000 claims": listing("weibull", WEIBULL, 20_000),
    "Lomax, 1,000 claims in 6 bands": bands,
    "Negative binomial, 2,000 policies with exposure": policies,
}


def rejection_rates(case, samples, seed=1):
    """The share of samples rejected: a row for each test, and columns naive_p and bootstrap_p."""
    rng = np.random.default_rng(seed)
    rejected = []
    while len(rejected) < samples:
        try:
            fit = case(rng)
        except crmlib.FitError:
            continue
        tests = crmlib.goodness_of_fit(fit, 19, seed=int(rng.integers(2**32)))
        rejected.append(tests[["naive_p", "bootstrap_p"]] <= 0.05)
    return pd.concat(rejected).groupby(level=0, sort=False).mean()


def main(samples=1000, *numbers):
    print("Per cent rejected, bootstrap (naive)\n")
    print("| True model | Chi-square | Kolmogorov-Smirnov | Anderson-Darling | Cramér-von Mises |")
    print("| --- | --- | --- | --- | --- |")
    for number, (name, case) in enumerate(CASES.items(), 1):
        if number in numbers or not numbers:
            rates = 100 * rejection_rates(case, samples, seed=number)
            cells = [f"{row.bootstrap_p:.1f} ({row.naive_p:.1f})" for row in rates.itertuples()]
            print(f"| {name} | {' | '.join(cells + [''] * (4 - len(cells)))} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
