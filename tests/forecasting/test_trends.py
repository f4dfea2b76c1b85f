"""Forecasts of synthetic books that trend, against the distributions that made them."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import crmlib
from crmlib.randomness import seeded

YEARS = np.arange(2011, 2021)
SIZE, LAYER = stats.lognorm(1.1, scale=1000), crmlib.Layer(10_000, 6000)


def listing(seed, more=0.0, dearer=0.0, threshold=0):
    """Ten years, that lead up to 200 claims of SIZE in 2021."""
    rng = seeded(seed)
    years = YEARS.repeat(rng.poisson(200 * (1 + more) ** (YEARS - 2021)))
    amounts = SIZE.rvs(len(years), random_state=rng) * (1 + dearer) ** (years - 2021)
    return pd.DataFrame({"year": years, "amount": amounts}).query(f"amount >= {threshold}")


@pytest.mark.parametrize(
    "kind",
    [{"dearer": 0.06}, {"more": 0.08}, {"more": -0.1}, {"dearer": 0.06, "threshold": 700}],
    ids=str,
)
def test_the_forecast_keeps_up_with_a_trend(kind):
    threshold = kind.get("threshold", 0)
    mean = 200 * SIZE.expect(lambda x: x, lb=threshold)
    layer = crmlib.price_xl(stats.poisson(200), SIZE, 10_000, 6000).premium
    models = [crmlib.fit_loss_model(listing(x, **kind), threshold=threshold) for x in range(25)]
    drawn = [model.draws for model in models]  # whose average is near the forecast, and quicker
    assert np.mean([x.aggregate().mean() for x in drawn]) == pytest.approx(mean, rel=0.1)
    assert np.mean([x.price(LAYER).premium for x in drawn]) == pytest.approx(layer, rel=0.2)


def test_the_report_names_the_trend_and_its_cure():
    results = crmlib.review_portfolio(listing(1, more=0.08, dearer=0.06), threshold=0).results
    number, size = results["forecast"]["trends"].values()
    assert (number["growth"], size["growth"]) == pytest.approx((0.08, 0.06), abs=0.015)
    assert size["adds"] == pytest.approx(1.06**5 - 1, abs=0.12)
    said = " ".join(results["warnings"])
    assert f"they rise by about {size['growth']:.1%} a year" in said and "give inflation" in said
    assert f"{number['adds']:.0%} above the average" in said and "give exposure_path" in said


def test_an_index_and_an_exposure_leave_no_trend_to_find():
    exposure = {year: 1.08**year / 1.08**2021 for year in range(2011, 2022)}
    claims = listing(1, more=0.08, dearer=0.06)
    trends = crmlib.fit_loss_model(claims, threshold=0, inflation=0.06, exposure=exposure).trends()
    assert (trends["chance"] < 0.25).all() and (trends["adds"].abs() < 0.02).all()
