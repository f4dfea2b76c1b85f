"""What must hold for any book, tried on seeded random ones; and the simulator."""

import multiprocessing
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import crmlib
from crmlib import Layer

pytestmark = pytest.mark.filterwarnings("error")
LEVELS = np.array([0.5, 0.9, 0.99, 0.999])
books = pytest.mark.parametrize("seed", range(21))


def book(seed, unit=1.0):
    """Each count family with each kind of severity, of a size near `unit`."""
    rng = np.random.default_rng(seed)
    mean, shape = 10 ** rng.uniform(-0.5, 2), rng.uniform(0.4, 1.6)
    counts = [
        stats.poisson(mean),
        stats.nbinom(3 * shape, 3 * shape / (3 * shape + mean)),
        stats.binom(int(2 * mean) + 1, 0.45),
    ]
    tail = stats.genpareto(shape / 5, 2 * unit, unit)
    claims = [
        stats.gamma(shape, scale=unit),
        stats.lognorm(shape, scale=unit),
        stats.weibull_min(shape, scale=unit),
        stats.pareto(2 + shape, scale=unit),
        stats.fisk(2 + shape, scale=unit),
        crmlib.limited(stats.lomax(shape, scale=unit), [4 * unit, 10 * unit]),
        crmlib.splice(rng.integers(1, 200, 80) / 100 * unit, tail, 2 * unit, 0.2),
    ]
    return counts[seed % 3], claims[seed % 7]


@books
def test_the_unit_of_money_does_not_matter(seed):
    def figures(unit):
        model = book(seed, unit)
        total = crmlib.aggregate(*model)
        price = crmlib.price_xl(*model, 2 * unit, unit, unit / 2, 1, 1.0)
        prices = [price.premium, price.std, crmlib.price_ecomor(*model, 3).premium]
        return np.concatenate([total.quantile(LEVELS), total.tvar(LEVELS), prices]) / unit

    assert figures(1e-7 if seed % 2 else 3e9) == pytest.approx(figures(1), rel=1e-5)


@books
def test_quantiles_rise_and_invert_the_cdf(seed):
    total, levels = crmlib.aggregate(*book(seed), rtol=1e-4), np.linspace(0.3, 0.999, 60)
    values, errors = total.quantile(levels), total.quantile_error(levels)
    assert np.all(np.diff(values) >= 0)
    assert np.all(np.diff(total.tvar(levels)) > 0)
    assert np.all(total.tvar(levels) >= np.maximum(values, total.mean()))
    assert np.all(total.cdf(values + errors) >= levels - 1e-4)
    assert np.all(total.cdf(values - errors - 1e-9) <= levels + 1e-4)


@books
def test_layers_add_up(seed):
    model = book(seed)
    tower = [Layer(1, 0), Layer(0.5, 1), Layer(4, 1.5), Layer(np.inf, 5.5)]
    parts = [price.premium for price in crmlib.price_tower(*model, tower)]
    assert sum(parts) == pytest.approx(model[0].mean() * model[1].mean(), rel=1e-9)
    annual = [Layer(2, 1, aggregate_limit=3), Layer(2, 1, 3, 1), Layer(2, 1, 7), Layer(2, 1)]
    *parts, whole = (price.premium for price in crmlib.price_tower(*model, annual))
    assert sum(parts) == pytest.approx(whole, rel=1e-5)


@books
def test_gross_is_ceded_plus_net(seed):
    model, tower = book(seed), [Layer(1, 1.5, 0.5, 2), Layer(3, 3, reinstatements=0)]
    ceded = sum(price.expected_loss for price in crmlib.price_tower(*model, tower))
    gross = crmlib.aggregate(*model)
    assert ceded + crmlib.net_of_xl(*model, tower).mean() == pytest.approx(gross.mean(), rel=1e-6)
    saved = gross.quantile(0.99) - crmlib.net_of_xl(*model, tower, rtol=1e-3).quantile(0.99)
    assert -1e-3 < saved / gross.quantile(0.99) < 6 / gross.quantile(0.99) + 1e-3


@books
def test_exact_agrees_with_simulated(seed):
    years = np.sort(crmlib.simulate(*book(seed), 40_000, seed=seed))
    total, points = crmlib.aggregate(*book(seed), rtol=1e-4), years[200::400] * (1 + 1e-10)
    simulated = np.searchsorted(years, points, side="right") / len(years)
    assert np.abs(total.cdf(points) - simulated).max() < stats.kstwobign.isf(1e-4) / 200


@pytest.mark.parametrize("claim", [stats.pareto(0.7, scale=3), stats.lomax(40), stats.lomax(0.05)])
def test_simulated_pareto_claims_have_the_right_body_and_far_tail(claim):
    chances = claim.sf(crmlib.simulate(stats.binom(1, 1.0), claim, 1_000_001))
    assert stats.kstest(chances, "uniform").pvalue > 1e-3
    assert stats.kstest(chances[chances < 5e-4] / 5e-4, "uniform").pvalue > 1e-3


def test_simulation_is_the_same_on_any_executor():
    model = book(6)
    alone = crmlib.simulate(*model, 140_000, seed=3)
    spawn = multiprocessing.get_context("spawn")
    for executor in (ThreadPoolExecutor(3), ProcessPoolExecutor(2, spawn)):
        with executor:
            assert np.array_equal(crmlib.simulate(*model, 140_000, 3, executor), alone)
    assert not np.array_equal(crmlib.simulate(*model, 140_000, seed=4), alone)


def test_simulation_needs_little_memory_for_many_claims():
    tracemalloc.start()
    years = crmlib.simulate(stats.poisson(1e7), stats.expon(), 2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2**20
    assert years == pytest.approx(1e7, rel=2e-3)


@pytest.mark.parametrize(("years", "seed"), [(-1, 1), (2.5, 1), ("9", 1), (9, None), (9, -1)])
def test_simulation_refuses_bad_years_and_seeds(years, seed):
    with pytest.raises(crmlib.InputError):
        crmlib.simulate(stats.poisson(1), stats.expon(), years, seed)
