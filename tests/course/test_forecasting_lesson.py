"""Lesson 10: its arithmetic against other routes, its story, and other listings."""

import re

import numpy as np
import pytest
from scipy import integrate, stats

import crmlib
from crmlib.randomness import seeded


@pytest.fixture(scope="module")
def taught(lesson):
    return lesson("10").functions()


@pytest.mark.parametrize(
    ("lam", "noise", "size"),
    [
        (5, 0.5, stats.expon()),
        (50, 0, stats.fisk(1.8)),
        (200, 0.2, stats.genpareto(0.8)),
        (20_000, 0, stats.gamma(3)),
    ],
)
def test_its_quick_total_has_the_exact_quantiles(taught, lam, noise, size):
    count = stats.nbinom(noise**-2, 1 / (1 + noise**2 * lam)) if noise else stats.poisson(lam)
    levels = [0.25, 0.5, 0.95, 0.995]
    years = taught["likely_years"](lam, *taught["sliced"](size), noise)
    exact = crmlib.aggregate(count, size, rtol=1e-4).quantile(levels)
    assert np.quantile(years, levels, method="hazen") == pytest.approx(exact, rel=0.015)


def test_its_grid_gives_the_posterior_mean_that_integration_does(taught):
    excesses = stats.genpareto(0.6).ppf((np.arange(12) + 0.5) / 12)

    def density(log_scale, shape, power):
        base = 1 + shape * excesses / np.exp(log_scale)
        if base.min() <= 0:
            return 0.0
        loglik = -(1 + 1 / shape) * np.log(base).sum() - 12 * log_scale
        return shape**power * np.exp(20 + loglik - ((shape - 0.4) / 0.22) ** 2 / 2)

    area, moment = (
        integrate.dblquad(density, -0.4, 1.5, -4, 4, (power,), epsabs=1e-5)[0] for power in (0, 1)
    )
    grid = taught["tail_posterior"](excesses)
    assert grid.chance @ grid.xi == pytest.approx(moment / area, abs=0.002)


def test_its_filter_gives_the_weights_of_generalised_least_squares(taught):
    counts, ago = np.array([30.0, 22, 41, 38, 55]), np.arange(5, 0, -1)
    solved = np.linalg.solve(0.02 * np.minimum.outer(ago, ago) + np.diag(1 / counts), np.ones(5))
    found = taught["kalman"](np.log(counts), 1 / counts, 0.02)
    assert found["weights"] == pytest.approx(solved / solved.sum())
    assert found["level"] == pytest.approx(found["weights"] @ np.log(counts))
    assert found["variance"] == pytest.approx(1 / solved.sum())


def test_the_usual_recipe_passes_its_test_and_misses_the_truth_which_the_repair_holds(lesson, row):
    text = lesson("10").text
    truth = float(re.search(r"true VaR 99.5% is \*\*([\d,]+)", text)[1].replace(",", ""))
    assert row(text, "lognormal")[0] > 0.05
    assert truth > 2 * row(text, "One family")[2]
    _, low, high, _ = row(text, "Any tail, and drift")
    assert low < truth < high
    assert 2 * row(text, "Usual recipe")[0] < row(text, "Repaired")[0] < 200


def test_an_immature_last_year_is_not_taken_for_a_fall(lesson, csv):
    years = np.arange(2016, 2024).repeat([60] * 7 + [12])
    path = csv(year=years, amount=seeded(1).lognormal(7, 1, len(years)).round(2))
    text = lesson("10").run(claims_path=path)
    assert "2023 is left out" in text
    assert "expect about **60** claims next year" in text
    assert "The true VaR" not in text


def test_three_years_get_a_tail_but_no_drift_and_a_tail_with_no_mean_is_flagged(lesson, csv):
    amounts = 1000 * seeded(1).pareto(0.7, 600)
    text = lesson("10").run(claims_path=csv(year=[2021, 2022, 2023] * 200, amount=amounts.round(2)))
    assert "the tail may have no mean" in text
    assert "Skipped. The drift needs four years" in text
    assert "The predictive 99.5% point of `fit_loss_model`" in text
