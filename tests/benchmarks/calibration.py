"""How often each test of fit rejects a true model at the 5% level.

    python tests/benchmarks/calibration.py [SAMPLES] [CASE ...]

Samples come from SciPy, not from the bootstrap's own generator. Each is fitted, then tested with
39 resamples: the test rejects when the p-value is at most 2 / 40, which is a 5% test.
"""

import sys
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

import crmlib


class Case(NamedTuple):
    family: str
    truth: Any
    claims: int = 200
    method: str = "mle"
    thresholds: tuple = (0,)
    limits: tuple = (np.inf,)
    rounding: float = 0


CASES = {
    "gamma": Case("gamma", stats.gamma(1.3, scale=900)),
    "lognormal, 30 claims": Case("lognormal", stats.lognorm(0.9, scale=800), claims=30),
    "Lomax": Case("lomax", stats.lomax(5.6, scale=7500)),
    "Pareto, minimum distance": Case("pareto", stats.pareto(5, scale=3), 100, "cvm"),
    "Weibull, truncated": Case("weibull", stats.weibull_min(0.7, scale=1000), thresholds=(500,)),
    "GPD, three thresholds, 14% censored": Case(
        "gpd", stats.genpareto(0.5, 10, 7), thresholds=(10, 12, 15), limits=(25, 50, np.inf)
    ),
    "lognormal, rounded to 100": Case("lognormal", stats.lognorm(0.9, scale=800), rounding=100),
    "Weibull, 20,000 claims": Case("weibull", stats.weibull_min(0.7, scale=1000), claims=20_000),
}


def sample(case, rng):
    truncation = rng.choice(case.thresholds, case.claims)
    amounts = case.truth.isf(rng.random(case.claims) * case.truth.sf(truncation))
    if case.rounding:
        amounts = np.maximum(np.round(amounts / case.rounding), 1) * case.rounding
    limits = rng.choice(case.limits, case.claims)
    return np.minimum(amounts, limits), truncation, amounts > limits


def rejection_rates(case, samples, resamples=39, seed=1):
    """The share of samples rejected: a row for each test, and columns naive_p and bootstrap_p."""
    rng = np.random.default_rng(seed)
    rejected = []
    while len(rejected) < samples:
        amounts, truncation, censored = sample(case, rng)
        try:
            fit = crmlib.fit_severity(amounts, case.family, case.method, truncation, censored)
        except crmlib.FitError:
            continue
        tests = crmlib.goodness_of_fit(fit, resamples, seed=int(rng.integers(2**32)))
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
            print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
