"""Ruin against actuar's examples, closed forms and plain simulation."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import crmlib
from crmlib import InputError, LossModel, adjustment_coefficient, ruin_probability, ruin_within
from crmlib.randomness import seeded


@pytest.fixture(scope="module")
def actuar(root):
    return json.loads((root / "tests/reference/ruin.json").read_bytes())


class TwoExponentials(stats.rv_continuous):
    def _sf(self, x):
        return (np.exp(-3 * x) + np.exp(-7 * x)) / 2

    def _cdf(self, x):
        return 1 - self._sf(x)


def test_actuars_exponential_claims(actuar):
    case = actuar["exponential"]
    found = ruin_probability(case["surplus"], stats.expon(scale=0.2), 1 / 0.6 - 1)
    assert found == pytest.approx(case["printed"], rel=3e-4)  # it prints four digits


def test_actuars_mixture_of_exponentials():
    u, claims = np.array([0, 0.5, 1, 2, 5]), TwoExponentials(a=0)
    exact = (24 * np.exp(-u) + np.exp(-6 * u)) / 35
    assert ruin_probability(u, claims, 0.4) == pytest.approx(exact, rel=1e-4)
    assert adjustment_coefficient(claims, 0.4) == pytest.approx(1, rel=1e-5)


@pytest.mark.parametrize("bounds", ["printed", "fine"])
def test_actuars_pareto_claims_lie_within_the_bounds(actuar, bounds):
    case = actuar["pareto_bounds"]
    found = ruin_probability(case["surplus"], stats.lomax(5, scale=4), 0.2)
    assert (found >= case[f"{bounds}_lower"]).all()
    assert (found - 5e-6 <= case[f"{bounds}_upper"]).all()


def test_actuars_coefficients_under_a_quota_share(actuar):
    case = actuar["quota_share"]
    found = [
        adjustment_coefficient(stats.expon(scale=kept), (2.6 * kept - 0.2) / (2 * kept) - 1)
        for kept in case["retained"]
    ]
    assert np.round(found, 4).tolist() == case["printed"]


@pytest.mark.parametrize("loading", [0.01, 0.2, 5])
def test_tiny_chances_keep_their_digits(loading):
    u = np.array([1e-3, 3, 100]) * 1e6
    exact = np.exp(-u / 1e6 * loading / (1 + loading)) / (1 + loading)
    found = ruin_probability(u, stats.expon(scale=1e6), loading)
    assert found == pytest.approx(exact, rel=1e-4, abs=0)


def test_claims_of_one_size_follow_erlangs_formula():
    def exact(u, rho=0.8):
        terms = (
            (rho * (k - u)) ** k / math.factorial(k) * np.exp(rho * (u - k))
            for k in range(int(u) + 1)
        )
        return 1 - (1 - rho) * sum(terms)

    u = [0.5, 1, 2, 2.5, 9]
    assert ruin_probability(u, stats.randint(1, 2), 0.25) == pytest.approx([*map(exact, u)], 1e-4)


def test_far_out_a_heavy_tail_ruins_by_one_claim():
    found = ruin_probability(1e7, stats.lomax(2.5), 0.2)
    assert found == pytest.approx((1 + 1e7) ** -1.5 / 0.2, rel=1e-4, abs=0)


def test_the_edges():
    claims = stats.lomax(1.2)
    assert ruin_probability([-1, 0, np.inf], claims, 0.25).tolist() == [1, 0.8, 0]
    assert [ruin_probability(1e9, claims, loading) for loading in (0, -0.1)] == [1, 1]
    with pytest.raises(InputError, match="finite mean"):
        ruin_probability(10, stats.lomax(0.9), 0.2)
    with pytest.raises(InputError, match="ruin is certain"):
        adjustment_coefficient(stats.expon(), 0)


@pytest.mark.parametrize("claims", [stats.lomax(50), stats.lognorm(0.3), stats.weibull_min(0.9)])
def test_a_heavy_tail_has_no_coefficient(claims):
    with pytest.raises(InputError, match="heavy tail"):
        adjustment_coefficient(claims, 0.2)


@pytest.mark.parametrize("shape", [0.1, 3, 50])
def test_gamma_coefficients_solve_lundbergs_equation(shape):
    exact = optimize.brentq(lambda r: (1 - r) ** -shape - 1 - 1.2 * shape * r, 1e-6, 0.99)
    assert adjustment_coefficient(stats.gamma(shape), 0.2) == pytest.approx(exact, rel=1e-6)


def test_ruin_within_a_few_years_net_of_a_layer():
    rng, shape = seeded(5), (30_000, 4)
    counts = rng.poisson(3, shape).ravel()
    kept = np.minimum(rng.pareto(2, counts.sum()), 2)
    totals = np.bincount(np.arange(counts.size).repeat(counts), kept, counts.size).reshape(shape)
    plain = (np.minimum.accumulate(2 + (2.3 - totals).cumsum(axis=1), axis=1) < 0).mean(axis=0)
    model, layer = LossModel(stats.poisson(3), stats.lomax(2)), crmlib.Layer(np.inf, 2)
    found = ruin_within(2, model, 2.3, 4, programme=layer, paths=30_000)
    assert (abs(found.chance - plain) < 5 * found.stderr).all()


def test_a_path_keeps_its_draw_of_the_model():
    amounts = seeded(1).exponential(size=60)
    model = crmlib.fit_loss_model(pd.DataFrame({"amount": amounts}), years=1, threshold=0)
    ranks = model.simulate_paths(20_000, 3).corr("spearman").to_numpy()
    # One year's claims fix the mean about as well as one year varies, so years are much alike.
    assert ranks[np.triu_indices(3, 1)].min() > 0.2
    certain = model.best_fit.simulate_paths(20_000, 2).corr("spearman")
    assert abs(certain.iloc[0, 1]) < 0.03
