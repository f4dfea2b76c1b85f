"""Synthetic books whose truth is known, for measuring intervals and forecasts.

The method was chosen on TUNING, and only then scored on FRESH and TRENDING.
"""

import zlib
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

import crmlib

NEXT_YEAR = 2021


@dataclass
class Kind:
    size: object  # ground-up claims in next year's money
    claims: float  # expected in a year, ground-up
    reach: float = 1.0  # claims a year that reach the layer, whose limit is twice its retention
    years: int = 10
    contagion: float = 0.0
    growth: float = 0.0  # of the exposure
    drift: float = 0.0  # the standard deviation of a year's step in the log of the frequency
    size_drift: float = 0.0  # the same for the scale of the claims
    count_trend: float = 0.0  # yearly growth in the number of claims, that no exposure shows
    size_trend: float = 0.0  # and in their scale, that no index shows
    options: dict = field(default_factory=dict)  # what an actuary would know

    @property
    def layer(self):
        retention = float(f"{self.size.isf(self.reach / self.claims):.2g}")
        return 2 * retention, retention

    def count(self, mean):
        if not self.contagion:
            return stats.poisson(mean)
        return stats.nbinom(1 / self.contagion, 1 / (1 + self.contagion * mean))


def _with_pareto_tail(body, share, shape):
    start = float(body.isf(share))
    return crmlib.splice(body, stats.pareto(shape, scale=start), start, share)


TUNING = {
    "Gamma 2": Kind(stats.gamma(2, scale=1000), 40, 2),
    "Weibull 0.7": Kind(stats.weibull_min(0.7, scale=1000), 60, 2),
    "Lognormal 1.2": Kind(stats.lognorm(1.2, scale=1000), 50),
    "Lognormal 2": Kind(stats.lognorm(2, scale=1000), 100, 2),
    "Lomax 2.5, contagion": Kind(stats.lomax(2.5, scale=3000), 150, contagion=0.03, growth=0.05),
    "Lognormal, threshold and limit": Kind(
        stats.lognorm(1.5, scale=1000),
        200,
        4,
        options={"threshold": 1500, "inflation": 0.04, "policy_limit": 100_000},
    ),
    "Pareto 2, small": Kind(stats.pareto(2, scale=1000), 10, years=8, options={"threshold": 1000}),
    "Pareto 1.5": Kind(stats.pareto(1.5, scale=1000), 30, options={"threshold": 1000}),
    "Pareto 1.2": Kind(stats.pareto(1.2, scale=1000), 40, options={"threshold": 1000}),
    "Log-logistic 1.8": Kind(stats.fisk(1.8, scale=1000), 40),
    "Inverse gamma 2.2": Kind(stats.invgamma(2.2, scale=3000), 25),
    "Burr": Kind(stats.burr12(3, 0.7, scale=1000), 150),
    "Inverse Gaussian": Kind(stats.invgauss(2, scale=1000), 50, 2),
}

FRESH = {
    "Gamma 0.8": Kind(stats.gamma(0.8, scale=5000), 80, 3),
    "Weibull 0.5, contagion": Kind(stats.weibull_min(0.5, scale=2000), 45, 1.5, contagion=0.04),
    "Lognormal 0.9, large": Kind(stats.lognorm(0.9, scale=3000), 400, 2, years=8),
    "Lognormal 1.6, threshold and inflation": Kind(
        stats.lognorm(1.6, scale=2000), 120, options={"threshold": 5000, "inflation": 0.03}
    ),
    "Lomax 1.9, growing": Kind(stats.lomax(1.9, scale=4000), 70, 2, years=12, growth=0.06),
    "Log-logistic 2.5, six years": Kind(stats.fisk(2.5, scale=2000), 35, years=6),
    "Pareto 1.4": Kind(stats.pareto(1.4, scale=500), 20, years=15, options={"threshold": 500}),
    "Fréchet 2*": Kind(stats.invweibull(2, scale=1500), 30, 0.7),
    "Dagum*": Kind(stats.burr(2.3, 0.5, scale=4000), 60, 1.5, contagion=0.02),
    "Generalised gamma*": Kind(stats.gengamma(3, 0.4, scale=100), 55),
    "Beta prime*": Kind(stats.betaprime(3, 3, scale=2000), 100, 2),
    "Log-Laplace 1.7, small*": Kind(stats.loglaplace(1.7, scale=1000), 12),
    "Birnbaum-Saunders*": Kind(stats.fatiguelife(1.5, scale=1000), 40, 2),
    "Lognormal with a Pareto tail*": Kind(
        _with_pareto_tail(stats.lognorm(0.8, scale=1000), 0.08, 1.8), 90
    ),
}

TUNING_TRENDS = {
    "t: Sizes 6%": Kind(stats.lognorm(1.3, scale=1000), 100, 3, size_trend=0.06),
    "t: Sizes 6%, Lomax": Kind(stats.lomax(2.5, scale=3000), 60, 2, size_trend=0.06),
    "t: Sizes 6%, threshold": Kind(
        stats.lognorm(1.5, scale=1000), 400, 3, size_trend=0.06, options={"threshold": 3000}
    ),
    "t: Claims 8%": Kind(stats.lognorm(1.2, scale=1000), 60, 2, count_trend=0.08),
    "t: Claims -10%": Kind(stats.weibull_min(0.7, scale=1000), 40, 2, count_trend=-0.1),
    "t: Frequency drifts": Kind(stats.weibull_min(0.7, scale=1000), 80, 2, 12, drift=0.1),
    "t: Sizes drift": Kind(stats.lognorm(1.2, scale=1000), 200, 3, 12, size_drift=0.08),
}

TRENDING = {
    "Sizes inflate 6% a year": Kind(stats.fisk(2.2, scale=1000), 120, 3, size_trend=0.06),
    "Sizes inflate 6%, with 40 claims a year": Kind(
        stats.gengamma(3, 0.5, scale=100), 40, 2, size_trend=0.06
    ),
    "Sizes inflate 6%, over a fixed threshold": Kind(
        stats.lomax(2.4, scale=4000), 300, 3, size_trend=0.06, options={"threshold": 4000}
    ),
    "Claims grow 8% a year": Kind(
        stats.betaprime(3, 3, scale=2000), 150, 3, contagion=0.01, count_trend=0.08
    ),
    "Claims fall 10% a year": Kind(stats.lognorm(1.4, scale=1000), 50, 2, count_trend=-0.1),
    "Claims grow 4% and sizes 4%": Kind(
        stats.invgamma(2.8, scale=3000), 90, 2, count_trend=0.04, size_trend=0.04
    ),
    "Frequency drifts 10% a year": Kind(stats.lognorm(1.3, scale=1000), 100, 2, 12, drift=0.1),
    "Sizes drift 8% a year": Kind(stats.lomax(3, scale=5000), 200, 3, 12, size_drift=0.08),
}

KINDS = TUNING | FRESH | TUNING_TRENDS | TRENDING


def write_book(name, number, folder):
    """Save a new book in `folder`, and give the options that review it."""
    kind = KINDS[name]
    rng = np.random.RandomState([zlib.crc32(name.encode()), number])
    years = np.arange(NEXT_YEAR - kind.years, NEXT_YEAR + 1)
    exposure = (1 + kind.growth) ** (years - NEXT_YEAR)
    walks = rng.standard_normal((2, kind.years))[:, ::-1].cumsum(axis=1)[:, ::-1]  # 0 next year
    means = kind.claims * exposure[:-1] * np.exp(kind.drift * walks[0])
    means *= (1 + kind.count_trend) ** (years[:-1] - NEXT_YEAR)
    counts = kind.count(means).rvs(random_state=rng)
    prices = (1 + kind.options.get("inflation", 0.0)) ** (years[:-1] - NEXT_YEAR)
    prices *= (1 + kind.size_trend) ** (years[:-1] - NEXT_YEAR)
    scales = (prices * np.exp(kind.size_drift * walks[1])).repeat(counts)
    amount = kind.size.rvs(counts.sum(), random_state=rng) * scales
    amount = np.minimum(amount, kind.options.get("policy_limit", np.inf))
    listing = pd.DataFrame({"year": years[:-1].repeat(counts), "amount": amount})
    options = {"threshold": 0} | kind.options
    listing[amount >= options["threshold"]].to_csv(folder / "claims.csv", index=False)
    pd.DataFrame({"year": years, "exposure": exposure}).to_csv(folder / "exposure.csv", index=False)
    return options | {
        "claims_path": str(folder / "claims.csv"),
        "exposure_path": str(folder / "exposure.csv"),
        "first_year": int(years[0]),
        "last_year": int(years[-2]),
        "layers": ["{} xs {}".format(*map(round, kind.layer))],
    }


def truth(name):
    """Next year's true total and layer premium, for the claims over the indexed threshold."""
    kind = KINDS[name]
    threshold = kind.options.get("threshold", 0) * (1 + kind.options.get("inflation", 0.0))
    count = kind.count(kind.claims * kind.size.sf(threshold))
    size = crmlib.above(kind.size, threshold)
    size = crmlib.limited(size, kind.options.get("policy_limit", np.inf))
    return crmlib.aggregate(count, size, 1e-4), crmlib.price_xl(count, size, *kind.layer).premium
