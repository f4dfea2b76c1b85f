"""The automatic model on synthetic books of known truth: tails, drift, limits and back-tests."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crmlib
from crmlib.randomness import seeded

YEARS = np.arange(2011, 2021)


def listing(size, per_year, seed=1, scales=1.0):
    rng = seeded(seed)
    counts = rng.poisson(per_year, 10)
    amounts = size.rvs(counts.sum(), random_state=rng) * np.broadcast_to(scales, 10).repeat(counts)
    return pd.DataFrame({"year": YEARS.repeat(counts), "amount": amounts})


def holds(estimate, truth):
    return estimate["low"] <= truth <= estimate["high"]


def warns(results, words):
    return any(words in warning for warning in results["warnings"])


@pytest.mark.parametrize(
    ("size", "per_year"), [(stats.fisk(1.8, scale=1000), 40), (stats.invgamma(2.2, scale=3000), 25)]
)
def test_intervals_hold_on_a_tail_that_passes_for_lognormal(size, per_year):
    truth = crmlib.aggregate(stats.poisson(per_year), size).quantile(0.995)
    held = 0
    for seed in range(20):
        model = crmlib.fit_loss_model(listing(size, per_year, seed), threshold=0)
        fitted, drawn = (each.aggregate().quantile(0.995) for each in (model.best_fit, model.draws))
        held += holds(crmlib.with_interval(fitted, drawn)._asdict(), truth)
    assert held >= 15  # of 20 at 90%, fewer happens once in a hundred


def test_the_forecast_is_wider_than_the_fitted_model(reviewed):
    results = reviewed(listing(stats.fisk(1.8, scale=1000), 40))
    quantiles = results["forecast"]["quantiles"]
    assert list(quantiles) == ["0.05", "0.25", "0.5", "0.75", "0.95", "0.995"]
    assert list(quantiles.values()) == sorted(quantiles.values())
    fitted = results["annual_loss"]["var"]["0.995"]
    assert fitted["value"] < quantiles["0.995"] < fitted["high"]


def test_on_a_huge_steady_book_the_forecast_is_the_true_distribution(reviewed):
    size = stats.gamma(2, scale=500)
    claims = listing(size, 20_000)[["amount"]]
    quantiles = reviewed(claims, years=2000 / 4)["forecast"]["quantiles"]
    truth = crmlib.aggregate(stats.poisson(400), size).quantile([float(p) for p in quantiles])
    assert list(quantiles.values()) == pytest.approx(truth, rel=0.01)


def test_the_frequency_follows_a_step_unless_a_model_is_named(reviewed):
    claims = listing(stats.lognorm(1, scale=1000), [200] * 7 + [100] * 3)
    results = reviewed(claims, layers="2000 xs 1000")
    assert results["frequency"]["drifts"] and holds(results["frequency"]["mean"], 100)
    assert results["frequency"]["mean"]["value"] == pytest.approx(100, rel=0.2)
    assert warns(results, "The annual loss is") and warns(results, "The loss to layer 2000 xs 1000")
    for named in ({"frequency": "poisson"}, {"severity": "lognormal"}):
        assert reviewed(claims, **named)["frequency"]["mean"]["value"] == pytest.approx(
            len(claims) / 10
        )
    asked = reviewed(claims, severity="lognormal", frequency="drift")
    assert asked["frequency"]["mean"]["value"] == pytest.approx(100, rel=0.1)


def test_a_steady_book_gets_its_average_and_no_warning(reviewed):
    claims = listing(stats.lognorm(1, scale=1000), 100)
    results = reviewed(claims, layers="5000 xs 5000")
    assert results["frequency"]["mean"]["value"] == pytest.approx(len(claims) / 10)
    assert (results["severity"]["level"], results["warnings"]) == (1, [])


def test_an_immature_last_year_does_not_set_the_level(reviewed):
    claims = listing(stats.lognorm(1, scale=1000), [100] * 9 + [30])
    results = reviewed(claims)
    assert results["frequency"]["mean"]["value"] == pytest.approx(sum(claims.year < 2020) / 9)
    assert warns(results, "left out of the frequency")


def test_sizes_are_forecast_at_their_latest_level(reviewed):
    size = stats.lognorm(1, scale=1000)
    results = reviewed(listing(size, 500, scales=[1] * 7 + [1.6] * 3))
    assert results["severity"]["mean"]["value"] == pytest.approx(1.6 * size.mean(), rel=0.08)
    assert holds(results["severity"]["mean"], 1.6 * size.mean())
    assert warns(results, "Claim sizes have drifted")


@pytest.mark.parametrize("damage", [stats.beta(0.6, 5), stats.lognorm(1.5, scale=0.1)])
def test_large_losses_come_from_large_risks(reviewed, damage):
    """The second kind of damage is often a total loss."""
    limits, shares = np.array([1e5, 1e6, 1e7]), [0.7, 0.25, 0.05]
    claims = listing(damage, 400)
    claims["limit"] = seeded(2).choice(limits, len(claims), p=shares)
    claims["amount"] = claims.limit * claims.amount.clip(1e-6, 1)
    results = reviewed(claims, layers="2m xs 500k", threshold=0)
    ratios = damage.ppf((np.arange(100_000) + 0.5) / 100_000).clip(max=1)[:, None]
    premium = 400 * (ratios * limits - 5e5).clip(0, 2e6).mean(axis=0) @ shares
    (layer,) = results["layers"]
    assert layer["premium"]["value"] == pytest.approx(premium, rel=0.2)
    assert holds(layer["premium"], premium)
    assert holds(results["annual_loss"]["mean"], 400 * ratios.mean() * limits @ shares)
    named = reviewed(claims, layers="2m xs 500k", threshold=0, severity="lognormal")
    assert warns(named, "which a named size model ignores")


def test_limits_that_have_nothing_to_do_with_the_loss_keep_their_mix(reviewed):
    size = stats.lognorm(1.5, scale=1000)
    claims = listing(size, 400)
    claims["limit"] = seeded(2).choice([5e3, 5e4], len(claims))
    claims["amount"] = claims[["amount", "limit"]].min(axis=1)
    results = reviewed(claims)
    assert any("unrelated to the size" in each for each in results["assumptions"])
    assert holds(results["severity"]["mean"], crmlib.limited(size, [5e3, 5e4]).mean())


def test_a_tail_with_no_mean_gets_a_stated_largest_loss(reviewed):
    claims = listing(stats.pareto(0.8), 200)
    results = reviewed(claims, threshold=1)
    cap, mean = results["severity"]["largest_loss"], results["annual_loss"]["mean"]
    assert cap == pytest.approx(10 * claims.amount.max(), rel=0.1)
    assert holds(mean, 200 * crmlib.limited(stats.pareto(0.8), cap).mean())
    assert mean["value"] < 3 * claims.amount.sum() / 10
    assert "largest possible loss" in results["warnings"][0]
    told = reviewed(claims, threshold=1, policy_limit=2 * cap)
    assert told["severity"]["largest_loss"] is None and not warns(told, "largest possible loss")
    high = reviewed(claims, threshold=1, layers=f"{cap:.0f} xs {2 * cap:.0f}")
    assert high["layers"][0]["premium"]["value"] > 0


@pytest.mark.parametrize("growth", [0.88, 1.06])
def test_a_threshold_that_moves_by_year_is_found(reviewed, growth):
    size = stats.pareto(1.8, scale=100)
    thresholds = pd.Series(400 * growth ** (YEARS - 2011), YEARS)
    claims = listing(size, 5000)
    claims = claims[claims.amount >= claims.year.map(thresholds)]
    results = reviewed(claims)
    assert results["claims"]["threshold"] == pytest.approx(thresholds.min(), rel=0.01)
    assert holds(results["frequency"]["mean"], 5000 * size.sf(thresholds.min()))
    assert warns(results, "is taken as its reporting threshold")
    assert not warns(results, "Claim frequency")
    assert warns(reviewed(claims, threshold=100), "If the threshold moved")


@pytest.mark.parametrize("size", [stats.lognorm(1), stats.gamma(3), stats.fisk(2), stats.expon()])
def test_rising_prices_are_not_taken_for_a_moving_threshold(reviewed, size):
    results = reviewed(listing(size, 150, scales=1000 * 1.2 ** np.arange(10)))
    assert results["claims"]["threshold"] == 0


@pytest.mark.parametrize("named", [{}, {"severity": "lognormal"}])
def test_the_back_test_sees_nothing_of_the_year_that_it_forecasts(reviewed, named):
    claims = listing(stats.lognorm(1, scale=1000), 80)
    worse = pd.concat([claims, claims.query("year == 2020").eval("amount = 0.9 * amount")])
    one, other = (pd.DataFrame(reviewed(each, **named)["back_test"]) for each in (claims, worse))
    assert list(one.year) == list(range(2014, 2021))
    assert one.total.to_numpy() == pytest.approx(claims.groupby("year").amount.sum().iloc[3:])
    ends = ["low", "median", "high"]
    assert other[ends].to_numpy() == pytest.approx(one[ends].to_numpy(), rel=0.04)
    assert other.percentile.iloc[-1] > 0.99
    earlier = reviewed(claims.query("year < 2020"), **named)["forecast"]["quantiles"]
    expected = [earlier[p] for p in ("0.05", "0.5", "0.95")]
    assert one[ends].iloc[-1].to_numpy() == pytest.approx(expected, rel=0.04)


def test_a_named_model_that_misses_the_burning_cost_is_flagged(reviewed):
    results = reviewed(
        listing(stats.pareto(1.5), 100), threshold=0, severity="gamma", layers="20 xs 20"
    )
    assert warns(results, "The loss to layer 20 xs 20")


@pytest.mark.parametrize(
    "amounts", [[5.0] * 12, [1, 2] * 6, [*range(3, 33, 3)], [1] * 9 + [1e9] * 3]
)
def test_the_smallest_and_oddest_books_get_a_finite_forecast(reviewed, amounts):
    claims = pd.DataFrame({"year": np.resize([2018, 2019, 2020], len(amounts)), "amount": amounts})
    results = reviewed(claims)
    assert 0 < results["forecast"]["quantiles"]["0.95"] < 1000 * sum(amounts)


def test_the_gross_figures_do_not_depend_on_the_cover(reviewed):
    claims = listing(stats.lognorm(1, scale=1000), [30] * 9 + [12])
    plain, covered = reviewed(claims), reviewed(claims, layers=["700 xs 900", "1m xs 5000"])
    assert covered["forecast"]["quantiles"] == pytest.approx(
        plain["forecast"]["quantiles"], rel=5e-3
    )
    assert covered["frequency"] == plain["frequency"]
    assert covered["annual_loss"]["mean"] == pytest.approx(plain["annual_loss"]["mean"], rel=5e-3)
