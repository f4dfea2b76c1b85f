"""Tail diagnostics, and the spliced model in every place that takes a severity."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import crmlib

DANISH = pd.read_csv(crmlib.data_file("danish_fire.csv")).loss.to_numpy()
COUNT = stats.poisson(197)


@pytest.fixture(scope="module", params=["empirical", "lognormal"])
def model(request):
    return crmlib.fit_spliced(DANISH, 10, request.param, truncation=1)


def test_mean_excess_and_hill_follow_their_definitions():
    for row in crmlib.mean_excess(DANISH)[::97].itertuples():
        excess = DANISH[row.threshold < DANISH] - row.threshold
        assert (row.claims, row.mean_excess) == approx((excess.size, excess.mean()))
        assert row.high == approx(stats.ttest_1samp(excess, 0).confidence_interval().high)
    for row in crmlib.hill(DANISH)[::97].itertuples():
        logs = np.log(DANISH[row.threshold < DANISH] / row.threshold)
        assert row.alpha == approx(1 / logs.mean())
        assert row.low == approx(stats.chi2.ppf(0.025, 2 * logs.size) / (2 * logs.sum()))


def test_layer_in_the_tail_has_the_generalised_pareto_price(model):
    tail = stats.genpareto(0.49698773, 10, 6.9754506)  # R's evd::fpot, on 109 claims in 11 years
    expected = 109 / 11 * integrate.quad(tail.sf, 20, 50)[0]
    assert crmlib.price_xl(COUNT, model.dist, 30, 20).premium == approx(expected, rel=1e-5)


def test_annual_total_agrees_with_simulation(model):
    total = crmlib.aggregate(COUNT, model.dist)
    years = crmlib.simulate(COUNT, model.dist, 20_000, seed=1)
    body = DANISH[DANISH <= 10].sum() / 11
    assert total.mean() == approx(body + 109 / 11 * (10 + 6.9754506 / (1 - 0.49698773)), rel=2e-3)
    for p in (0.5, 0.9, 0.995):
        assert np.mean(years <= total.quantile(p)) == approx(p, abs=4 * (p * (1 - p) / 2e4) ** 0.5)
    layer = crmlib.Layer(30, 20)
    net = crmlib.net_of_xl(COUNT, model.dist, layer, rtol=1e-3).mean()
    assert net + crmlib.price_xl(COUNT, model.dist, 30, 20).premium == approx(total.mean())


def test_largest_claims_agree_with_quadrature(model):
    def at_least(k, x):
        return stats.poisson.sf(k - 1, 197 * model.dist.sf(x))

    x = np.append(0, np.geomspace(1, 1e9, 40_000))
    largest = [integrate.trapezoid(at_least(k, x), x) for k in (1, 2, 3)]
    assert crmlib.price_lcr(COUNT, model.dist, 3).premium == approx(sum(largest), rel=1e-5)
    ecomor = sum(largest) - 3 * largest[2]
    assert crmlib.price_ecomor(COUNT, model.dist, 3).premium == approx(ecomor, rel=1e-5)


def test_empirical_body_is_the_claims():
    dist, x = crmlib.fit_spliced(DANISH, 10, truncation=1).dist, np.array([1, 1.5, 4, 10])
    assert dist.cdf(x) == approx(stats.ecdf(DANISH).cdf.evaluate(x))


@pytest.mark.parametrize("body", ["empirical", "lomax"])
def test_truth_is_recovered_under_thresholds_and_limits(body):
    rng, truth = np.random.default_rng(2), stats.lomax(2, scale=10)
    truncation, limits = rng.choice([1, 4, 30], 40_000), rng.choice([15, 80, np.inf], 40_000)
    limits = np.where(limits > truncation, limits, np.inf)
    x = truth.isf(rng.random(40_000) * truth.sf(truncation))
    fit = crmlib.fit_spliced(np.minimum(x, limits), 20, body, truncation, x > limits)
    points = np.array([2, 5, 18, 50, 100])
    assert fit.dist.sf(points) == approx(truth.sf(points) / truth.sf(1), rel=0.06)
