"""The local level, the tail's posterior and the batched FFT, against other programs."""

import numpy as np
import pytest
from scipy import integrate, stats
from statsmodels.tsa.statespace.structural import UnobservedComponents

import crmlib
from crmlib.drift import Prior, local_level, local_level_of_counts
from crmlib.frequency import panjer_count
from crmlib.predictive import ClaimDraws, CountDraws, Draws, amount_grid
from crmlib.randomness import seeded
from crmlib.tail_posterior import tail_posterior

YEARS = np.arange(2011, 2021)
LEVELS = np.array([0.05, 0.5, 0.95, 0.995])


def test_the_local_level_is_statsmodels_kalman_filter():
    observed = seeded(1).normal(0, 0.2, 10).cumsum()
    fit = local_level(YEARS, observed, np.full(10, 0.01), 2021, Prior(0.2))
    model = UnobservedComponents(observed, "llevel", use_exact_diffuse=True)
    logliks = []
    for row in (17, 55, 83):
        theirs = model.smooth([fit.noise[row] ** 2 + 0.01, fit.step[row] ** 2])
        assert fit.mean[row] == pytest.approx(theirs.predicted_state[0, -1])
        assert fit.std[row] ** 2 == pytest.approx(theirs.predicted_state_cov[0, 0, -1])
        assert fit.levels[row] == pytest.approx(theirs.smoothed_state[0])
        logliks.append(theirs.llf - fit.loglik[row])
    assert np.ptp(logliks) < 1e-8


def test_a_slope_is_statsmodels_drift_term_with_a_normal_prior():
    observed = 0.05 * np.arange(10) + seeded(1).normal(0, 0.1, 10)
    fit = local_level(YEARS, observed, np.full(10, 0.01), 2021, Prior(0.2, 0.2, 0.04, 0.03))
    model = UnobservedComponents(observed, "lldtrend")
    model.ssm.initialize_known(np.array([0, 0.04]), np.diag([1e6, 0.03**2]))
    for row in np.flatnonzero(fit.trends)[[0, 4, 8]]:
        theirs = model.smooth([fit.noise[row] ** 2 + 0.01, fit.step[row] ** 2])
        found = fit.mean[row], fit.slope[row], fit.std[row] ** 2
        expected = *theirs.predicted_state[:, -1], theirs.predicted_state_cov[0, 0, -1]
        assert found == pytest.approx(expected, rel=1e-4)


def test_a_slope_fades_in_a_forecast_of_the_far_future():
    near, far = (
        local_level(YEARS, 0.1 * (YEARS - 2020), np.full(10, 1e-6), when, Prior(0, 1)).mean[0]
        for when in (2021, 2121)
    )
    assert (near, far) == pytest.approx((0.1, 0.1 / (1 - 0.8)), rel=1e-3)


def test_with_no_drift_and_no_noise_the_level_is_the_pooled_frequency():
    counts, exposure = np.array([0, 3, 1, 0, 7, 2, 0, 0, 4, 1.0]), np.linspace(1, 3, 10)
    fit = local_level_of_counts(YEARS, counts, exposure, 2021, Prior(0.2, 0.2))
    assert np.exp(fit.mean[0]) == pytest.approx(18 / 20, rel=1e-3)
    assert fit.std[0] == pytest.approx(18**-0.5, rel=1e-2)


def test_the_weight_of_contagion_is_that_of_the_integrated_likelihood():
    counts = np.array([30, 55, 41, 22, 60, 38, 47, 29, 51, 35.0])
    fit = local_level_of_counts(YEARS, counts, np.ones(10), 2021, Prior(0.2))

    def evidence(contagion):
        def likelihood(level):
            return np.exp(panjer_count(np.exp(level), contagion).logpmf(counts).sum() + 40)

        return np.log(integrate.quad(likelihood, 3, 4.5)[0])

    rows = np.flatnonzero(fit.step == 0)[[0, 6, 8]]
    assert np.ptp([evidence(fit.noise[row] ** 2) - fit.loglik[row] for row in rows]) < 0.03


def test_the_tails_posterior_is_prior_times_scipys_likelihood():
    amounts = 10 + stats.genpareto(0.6, scale=5).rvs(300, random_state=1)
    entry = np.where(np.arange(300) % 2, 10, 13.0)
    amounts, entry = amounts[amounts > entry], entry[amounts > entry]
    capped, amounts = amounts > 60, amounts.clip(max=60)
    shapes, scales = np.linspace(0, 1.3, 131), np.geomspace(2, 12, 80)
    curve = stats.genpareto(shapes[:, None, None], 10, scales[:, None])
    terms = np.where(capped, curve.logsf(amounts), curve.logpdf(amounts)) - curve.logsf(entry)
    chance = np.exp(terms.sum(axis=2) - terms.sum(axis=2).max()).sum(axis=1)
    chance *= stats.norm(0.4, 0.22).pdf(shapes)
    expected = np.interp([0.05, 0.5, 0.95], chance.cumsum() / chance.sum(), shapes + 0.005)
    posterior = tail_posterior(amounts, 10.0, entry, capped)
    assert posterior.shape_quantile(np.array([0.05, 0.5, 0.95])) == pytest.approx(
        expected, abs=0.01
    )


@pytest.mark.parametrize(
    ("mean", "contagion", "size"),
    [
        (200, 0.02, stats.lomax(1.6)),
        (4, 0.0, stats.pareto(1.3)),
        (1e7, 0.0, stats.lomax(1.5)),
        (1e5, 0.05, stats.gamma(2)),
        (40, 0.0, stats.lomax(0.8)),
        (9, 0.5, crmlib.limited(stats.lognorm(2), 5)),
    ],
)
def test_the_batched_totals_are_those_of_the_exact_method(mean, contagion, size):
    claims = ClaimDraws.of([size], amount_grid(1e-3, 1e9, [5]))
    batch = Draws(
        CountDraws(np.array([mean]), np.array([contagion])), claims, np.ones(1)
    ).forecast()
    exact = crmlib.aggregate(panjer_count(mean, contagion), size, 1e-4)
    assert batch.mean() == pytest.approx(exact.mean())
    assert batch.quantile(LEVELS) == pytest.approx(exact.quantile(LEVELS), rel=0.01)
    assert batch.tvar(LEVELS) == pytest.approx(exact.tvar(LEVELS), rel=1e-3)


def test_poisson_means_drawn_from_a_gamma_predict_a_negative_binomial():
    means = stats.gamma(10, scale=5).ppf((np.arange(400) + 0.5) / 400)
    claims = ClaimDraws.of([stats.expon()] * 400, amount_grid(1e-3, 100, []))
    mixed = Draws(CountDraws(means, np.zeros(400)), claims, np.full(400, 1 / 400))
    exact = crmlib.aggregate(panjer_count(50, 0.1), stats.expon())
    for draws in (mixed, mixed.pooled()):
        assert draws.forecast().quantile(LEVELS) == pytest.approx(exact.quantile(LEVELS), rel=5e-3)


def test_a_light_draws_far_tail_still_counts_in_the_mixture():
    sizes = [stats.lomax(2), stats.lomax(2, scale=3)]
    claims = ClaimDraws.of(sizes, amount_grid(1e-3, 1e6, []))
    batch = Draws(CountDraws(np.full(2, 20.0), np.zeros(2)), claims, np.full(2, 0.5)).totals()
    exact = [crmlib.aggregate(stats.poisson(20), size).sf(400) for size in sizes]
    assert batch.sf(400) == pytest.approx(exact, rel=0.05)
