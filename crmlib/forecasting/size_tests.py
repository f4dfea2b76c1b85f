"""Two tests of a size model, which hold with thresholds and policy limits."""

from typing import Any

import numpy as np
from scipy import special, stats

from crmlib.forecasting.sample import Sample
from crmlib.severity import SeverityFit

# The share of the claims that lies above each edge of a band.
_BANDS = (0.9, 0.8, 0.65, 0.5, 0.35, 0.2, 0.1, 0.05, 0.02, 0.01, 0.005, 0.002, 0.001, 1e-4)


def _deviance(observed: Any, expected: Any) -> float:
    """Poisson deviance: 2 * sum(observed * log(observed / expected) - observed + expected)."""
    return 2 * float(np.sum(special.kl_div(observed, expected)))


def band_test(sample: Sample, fit: SeverityFit, start: float = 0.0) -> float:
    """Grouped deviance test on the cumulative hazard H = -log S. Gives the p-value.

    The claims that end in a band are set against the sum, over all claims, of the H that each
    passes through in that band. Unlike plain band counts, that holds with thresholds and limits.
    The deviance is chi-squared on the bands less the parameters. Bands narrow towards the tail,
    and have at least 10 claims.
    """

    def hazard(x: np.ndarray) -> np.ndarray:
        return -fit.curve.logsf(np.maximum(x, start))

    used = sample.amount > start
    weight, amount = sample.weight[used], sample.amount[used]
    ended = weight * ~sample.censored[used]
    larger = ended.sum() - ended.cumsum()
    edges, last = [0.0], ended.sum()
    for share in _BANDS:
        edge = sample.top[used][np.argmax(larger <= share * ended.sum())]
        beyond = ended[amount > edge].sum()
        if min(beyond, last - beyond) >= 10:
            edges, last = [*edges, edge], beyond
    entry, leave = hazard(sample.threshold[used]), hazard(amount)
    reached = [
        weight @ (np.clip(h, entry, leave) - entry) for h in hazard(np.array([*edges, np.inf]))
    ]
    observed = np.bincount(np.searchsorted(edges, amount) - 1, ended, len(edges))
    freedom = len(edges) - fit.estimated
    return float(stats.chi2.sf(_deviance(observed, np.diff(reached)), freedom))


def tail_test(sample: Sample, fit: SeverityFit, tail: SeverityFit) -> float:
    """Likelihood ratio test of a family's tail against the spliced model's. Gives the p-value.

    The statistic is the deviance of the number of tail claims, plus twice the log-likelihood that
    the generalised Pareto gains on their sizes. The spliced model spends three parameters on
    those, so it is taken as chi-squared on 3 degrees of freedom.
    """
    curve, start = fit.curve, tail.data.lowest
    shape = 2 * max(tail.loglik - curve.loglik(tail.data), 0)

    def reach(x: np.ndarray) -> np.ndarray:
        """The chance that a claim above x is in the tail."""
        return np.exp(curve.logsf(np.maximum(x, start)) - curve.logsf(x))

    weight = sample.weight * (sample.threshold < start)
    expected = weight @ reach(sample.threshold)
    observed = weight @ (reach(sample.amount) * (sample.censored | (sample.amount > start)))
    count = _deviance([observed, weight.sum() - observed], [expected, weight.sum() - expected])
    return float(stats.chi2.sf(np.nan_to_num(shape + count, nan=np.inf), 3))
