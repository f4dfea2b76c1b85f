"""Claim size estimators that match moments, the empirical distribution function or band counts."""

from collections.abc import Callable
from math import inf, log, nan, sqrt
from typing import Any

import numpy as np
from scipy import optimize, special

from crmlib.errors import FitError, InputError
from crmlib.models.families import Bands, Claims, Curve
from crmlib.models.fitted import Estimate
from crmlib.models.likelihood import TO_EXPONENTIAL, TOO_ALIKE
from crmlib.models.search import peak

LIMITS = {
    "gamma": "a shape of 0 or infinity",
    "lognormal": "the Pareto or a single point",
    "weibull": "the Pareto or a single point",
    "lomax": "the exponential or the Pareto",
    "pareto": "a single point",
    "gpd": "a single point, or a shape of -1",
}


def moments(claims: Claims, family: str) -> Estimate:
    """Match the mean and the n - 1 variance, with standard errors by the delta method."""
    x, lowest = claims.amounts, claims.lowest
    sample = np.array([x.mean() - lowest, x.var(ddof=1)])
    if family == "lomax" and sample[1] <= sample[0] ** 2 * (1 + 1e-4):
        raise FitError(TO_EXPONENTIAL)
    values = _from_moments(family, sample, lowest)
    slopes = _jacobian(lambda p: _from_moments(family, sample * np.exp(p), lowest), np.zeros(2))
    influence = (slopes / sample.clip(1e-300)) @ [x - x.mean(), (x - x.mean()) ** 2]
    stderr = influence.std(axis=1) / sqrt(x.size - 1)

    fixed = family == "pareto" and lowest > 0
    index = {"lomax": values[0], "pareto": values[0], "gpd": 1 / max(values[0], 1e-9)}
    notes: tuple[str, ...] = ()
    if index.get(family, inf) <= (2 if fixed else 4):
        stderr = np.array([nan, 0.0 if fixed else nan])
        moment = "second" if fixed else "fourth"
        notes = (
            f"There is no standard error: it needs a {moment} moment, which the fitted "
            "distribution lacks. Maximum likelihood is far more reliable for such a tail.",
        )
    return Estimate(values, stderr, Curve(family, values, lowest).loglik(claims), notes)


def _from_moments(family: str, sample: np.ndarray, lowest: float) -> np.ndarray:
    """The parameters that give the excess over `lowest` this mean and variance."""
    mean, ratio = sample[0], sample[1] / sample[0] ** 2
    if family == "gamma":
        values = 1 / ratio, mean * ratio
    elif family == "lognormal":
        values = log(mean) - np.log1p(ratio) / 2, sqrt(np.log1p(ratio))
    elif family == "weibull":

        def excess(p: float) -> float:
            k = np.exp(-p)
            return special.gammaln(1 + 2 * k) - 2 * special.gammaln(1 + k) - np.log1p(ratio)

        shape = np.exp(peak(excess, -log(ratio) / 2, -5, 12))
        if shape == inf:
            raise FitError(TOO_ALIKE.format(family))
        values = shape, mean / special.gamma(1 + 1 / shape)
    elif family == "lomax":
        values = 2 * ratio / (ratio - 1), mean * (ratio + 1) / (ratio - 1)
    elif family == "gpd":
        values = (1 - 1 / ratio) / 2, mean * (1 + 1 / ratio) / 2
    elif family != "pareto":
        raise InputError(f"A {family} has no fit by moments. Use method='mle'.")
    elif lowest:
        values = 1 + lowest / mean, lowest
    else:
        shape = 1 + sqrt(1 + 1 / ratio)
        values = shape, mean * (1 - 1 / shape)
    return np.array(values)


def cramer_von_mises(claims: Claims, family: str) -> Estimate:
    """Minimise the sum of (F(x_i) - (2i - 1) / 2n)^2, with sandwich standard errors."""
    n, lowest = claims.amounts.size, claims.lowest
    points = np.append(lowest, np.sort(claims.amounts))
    levels = (np.arange(n) + 0.5) / n

    def residuals(curve: Curve) -> np.ndarray:
        logsf = curve.logsf(points)
        return -np.expm1(logsf[1:] - logsf[0]) - levels

    chart = _Chart(family, lowest, points[1:], np.ones(n))
    if family == "pareto" and not lowest:
        chart.first = _pareto_guess(points[1:], levels)
    best = chart.least_squares(residuals)
    slopes = _jacobian(lambda p: residuals(chart.curve(p)), best)
    # Each claim lifts the empirical distribution function by 1 / n from there on.
    influence = np.linalg.solve(slopes.T @ slopes, np.cumsum(slopes[::-1], axis=0).T / n)
    covariance = n * np.atleast_2d(np.cov(influence))
    curve = chart.curve(best)
    return Estimate(curve.values, chart.stderr(best, covariance), curve.loglik(claims))


def _pareto_guess(x: np.ndarray, levels: np.ndarray) -> tuple[float, float]:
    """Scan for the Pareto's min: the distance can have a dip in every gap between claims.

    Within one gap it is smooth, and log S is a line in log x, found by reweighted regression.
    """
    logs = np.log(x / x[0])

    def deepest(gaps: np.ndarray, most: int) -> tuple[float, float]:
        """Try these gaps at once, on about `most` of the claims."""
        rows = np.arange(0, x.size, 1 + x.size // most)
        y, level, beyond = logs[rows], levels[rows], rows >= gaps[:, None]
        terms, line = np.array([y**0, y, y**2]), -np.log1p(-level)
        for _ in range(7):
            sf = np.exp(-np.maximum(line, -1))
            w, wy, wyy = terms @ (beyond * sf**2).T
            wz, wyz = terms[:2] @ (beyond * sf * (sf * line + level - 1 + sf)).T
            shapes = (w * wyz - wy * wz) / (w * wyy - wy**2)
            starts = (wy - wz / shapes) / w
            line = shapes[:, None] * (y - starts[:, None])
        distance = ((np.expm1(-np.maximum(line, 0)) + level) ** 2).sum(axis=1)
        best = np.where(shapes > 0, distance, inf).argmin()
        return shapes[best], starts[best]

    shape, start = deepest(np.unique((np.linspace(0, 0.8, 40) ** 2 * x.size).astype(int)), 500)
    at = int(np.searchsorted(logs, start))
    if x.size > 50:  # the scan skipped some gaps
        shape, start = deepest(np.arange(max(at - 15, 0), min(at + 16, x.size)), 20_000)
    return shape, x[0] * np.exp(start)


def banded(bands: Bands, family: str) -> Estimate:
    """Maximise the multinomial likelihood, which is least squares on the deviance residuals."""
    edges, counts = bands
    observed = counts / counts.sum()

    def residuals(curve: Curve) -> np.ndarray:
        expected = np.maximum(curve.shares(edges), 1e-300)
        deviance = special.xlog1py(observed, (observed - expected) / expected) + expected - observed
        return np.sign(observed - expected) * np.sqrt(np.abs(deviance))

    def loglik(p: np.ndarray) -> float:
        return special.xlogy(counts, chart.curve(p).shares(edges)).sum()

    middles = np.where(np.isinf(edges[1:]), 2 * edges[:-1], (edges[:-1] + edges[1:]) / 2)
    chart = _Chart(family, bands.lowest, middles, counts)
    best = chart.least_squares(residuals)
    information = -_jacobian(lambda p: _jacobian(loglik, p, 1e-4), best, 1e-4)
    if not (np.isfinite(information).all() and np.linalg.eigvalsh(information)[0] > 0):
        raise chart.no_fit()
    stderr = chart.stderr(best, np.linalg.inv(information))
    return Estimate(chart.curve(best).values, stderr, loglik(best))


class _Chart:
    """Coordinates for a family that are free of units and bounds, with a first guess at zero."""

    def __init__(self, family: str, lowest: float, rising: np.ndarray, weights: np.ndarray):
        self.family, self.lowest = family, lowest
        self.size = 1 if family == "pareto" and lowest else 2
        logs = np.log(rising)
        centre = np.average(logs, weights=weights)
        spread = sqrt(np.average((logs - centre) ** 2, weights=weights)) or 1.0
        typical, shape = np.exp(centre), spread**-2 + 0.5 / spread
        least = lowest or 0.99 * rising[weights > 0][0]
        self.first = {
            "gamma": (shape, typical * np.exp(-special.digamma(shape))),
            "lognormal": (centre, spread),
            "weibull": (1.2 / spread, typical * np.exp(spread / 2)),
            "lomax": (2.0, 2 * typical),
            "pareto": (1 / np.log(typical / least), least),
            "gpd": (0.2, typical - lowest),
        }[family]

    def curve(self, p: np.ndarray) -> Curve:
        a, b = self.first
        if self.family == "lognormal":
            a += p[0] * b
        else:
            a = a + p[0] if self.family == "gpd" else a * np.exp(p[0])
        return Curve(self.family, (a, b * np.exp(p[1]) if self.size == 2 else b), self.lowest)

    def stderr(self, best: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        slopes = _jacobian(lambda p: np.array(self.curve(p).values), best)
        return np.sqrt(np.diag(slopes @ covariance @ slopes.T))

    def least_squares(self, residuals: Callable[[Curve], np.ndarray]) -> np.ndarray:
        def at(p: np.ndarray) -> np.ndarray:
            values = residuals(self.curve(p))
            return np.where(np.isfinite(values), values, 1e3)

        def cost(p: np.ndarray) -> float:
            return (at(p) ** 2).sum()

        def search(start: np.ndarray) -> np.ndarray:
            # MINPACK's steps and tolerances are relative, so it starts from 1 and not from 0.
            options = {"ftol": 1e-15, "xtol": 1e-10, "maxfev": 3000, "factor": 1, "full_output": 1}
            ones = np.ones(self.size)
            return optimize.leastsq(lambda p: at(start + p - 1), ones, **options)[0] + start - 1

        def settled(p: np.ndarray) -> bool:
            # On the way to a limit the optimiser stalls and reports success. There, one direction
            # has gone flat, or a further Gauss-Newton step would still be a long one.
            step, _, _, singular = np.linalg.lstsq(_jacobian(at, p), at(p))
            flat = singular[-1] <= 1e-6 * max(singular[0], 1e-2)
            beyond = np.abs(p).max() > 400 or self.family == "gpd" and self.curve(p).values[0] <= -1
            return not (flat or beyond or np.abs(step).max() > 0.05)

        best = search(np.zeros(self.size))
        if cost(best) < 0.1 and settled(best):
            return best
        # A family that fits badly can have a dip for each cluster of claims.
        starts = np.array([[1, -1], [-0.8, 0.8], [0.5, 0.5], [-0.5, -1]])[:, : self.size]
        for other in map(search, starts):
            if cost(other) < cost(best) * (1 - 1e-9):
                best = other
        if not settled(best):
            raise self.no_fit()
        return best

    def no_fit(self) -> FitError:
        return FitError(
            f"No {self.family} fit was found: the search runs off to a limit of the family "
            f"({LIMITS[self.family]}), or the data cannot tell its parameters apart. "
            "Try another family."
        )


def _jacobian(function: Callable[[np.ndarray], Any], at: np.ndarray, step: float = 1e-6) -> Any:
    """Central differences, with one column for each coordinate."""
    changes = [function(at + move) - function(at - move) for move in step * np.eye(at.size)]
    return np.array(changes).T / (2 * step)
