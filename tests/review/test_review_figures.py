"""A review's figures against sums by hand, closed forms and books of known truth."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.genmod.families import Poisson
from statsmodels.genmod.generalized_linear_model import GLM

from crmlib import InputError, data_file, review_portfolio
from crmlib.period import Extent
from crmlib.review.cautions import Remarks
from crmlib.review.experience_period import find_experience_period
from crmlib.review.options import Options

DANISH = data_file("danish_fire.csv")


def warns(results, words):
    return any(words in warning for warning in results["warnings"])


def test_danish_30_xs_20(reviewed):
    results = reviewed(DANISH, layers="30 xs 20", tail_threshold=10)
    (layer,) = results["layers"]
    assert (results["claims"]["count"], results["claims"]["threshold"]) == (2167, 1)
    assert (results["severity"]["model"], results["severity"]["tail_threshold"]) == ("spliced", 10)
    assert layer["burning_cost"] == pytest.approx(40.66, abs=0.005)
    assert layer["premium"]["value"] == pytest.approx(44.6, abs=0.05)
    assert layer["premium"]["low"] < 44.6 < layer["premium"]["high"]
    gross, net = (results[key]["mean"]["value"] for key in ("annual_loss", "net_annual_loss"))
    assert gross - net == pytest.approx(44.6, abs=0.05)
    assert warns(results, "Claim frequency rises")
    assert len(results["back_test"]) == 8  # all but the first three years


def test_burning_cost_applies_aggregate_terms_year_by_year(reviewed):
    claims = pd.read_csv(DANISH, parse_dates=["date"])
    yearly = (claims.iloc[:, 1] - 20).clip(0, 30).groupby(claims.date.dt.year).sum()
    results = reviewed(DANISH, layers="30 xs 20, aad 10, 1 reinstatement at 100%", threshold=1)
    (layer,) = results["layers"]
    assert layer["burning_cost"] == pytest.approx((yearly - 10).clip(0, 60).mean())
    assert layer["premium"]["value"] < layer["expected_loss"]["value"] < 44.6


def test_the_mean_is_the_count_times_the_lognormals_mean(reviewed, book):
    claims = book()
    logs = np.log(claims.amount)
    results = reviewed(claims, severity="lognormal", loading="25%", layers="1000 xs 2000")
    mean = 60 * np.exp(logs.mean() + logs.var(ddof=0) / 2)
    assert results["annual_loss"]["mean"]["value"] == pytest.approx(mean, rel=1e-6)
    (layer,) = results["layers"]
    assert layer["loaded_premium"]["value"] == pytest.approx(1.25 * layer["premium"]["value"])
    assert layer["rate_on_line"] == pytest.approx(layer["premium"]["value"] / 1000)
    assert results["claims"]["threshold"] == 0


def test_the_interval_of_the_mean_has_the_width_that_theory_gives(reviewed, book):
    results = reviewed(book(), severity="lognormal", frequency="poisson", resamples=400)
    mean = results["annual_loss"]["mean"]
    error = np.sqrt((1 + 1 + 1 / 2) / 600)  # of the logs of the rate, exp(mu) and exp(sigma^2 / 2)
    assert np.log(mean["high"] / mean["low"]) == pytest.approx(2 * 1.645 * error, rel=0.12)


def test_figures_follow_the_unit_of_money(reviewed, book):
    claims = book(sdlog=1.5)
    one = reviewed(claims, layers="5000 xs 5000")
    other = reviewed(claims.assign(amount=claims.amount * 1000), layers="5m xs 5m")
    for small, large in (
        (one["annual_loss"]["var"]["0.995"], other["annual_loss"]["var"]["0.995"]),
        (one["layers"][0]["premium"], other["layers"][0]["premium"]),
    ):
        assert large == pytest.approx({end: 1000 * x for end, x in small.items()}, rel=2e-3)


def test_inflation_moves_each_years_threshold(reviewed, book):
    claims = book(per_year=3000)
    prices = 1.08 ** (claims.date.dt.year - 2021)
    listed = claims.assign(amount=claims.amount * prices).query("amount >= 1000")
    results = reviewed(listed, threshold=1000, inflation="8%", layers="3000 xs 3000")
    size = stats.lognorm(1, scale=np.exp(7))
    assert results["claims"]["threshold"] == pytest.approx(1080)
    assert results["frequency"]["mean"]["value"] == pytest.approx(3000 * size.sf(1080), rel=0.03)
    truth = 3000 * size.expect(lambda x: min(x - 3000, 3000), lb=3000)
    assert results["layers"][0]["premium"]["value"] == pytest.approx(truth, rel=0.05)
    assert not warns(results, "Claim frequency")


def test_an_index_does_what_the_same_rate_does(reviewed, book):
    years = np.arange(2011, 2022)
    index = pd.DataFrame({"year": years, "index": 100 * 1.05 ** (years - 2011)})
    by_rate, by_index = reviewed(book(), inflation=0.05), reviewed(book(), index_path=index)
    assert by_index["annual_loss"]["mean"] == pytest.approx(by_rate["annual_loss"]["mean"])


def test_exposure_is_projected(reviewed, book):
    exposure = pd.DataFrame({"year": range(2011, 2022), "exposure": [100] * 10 + [150]})
    results = reviewed(book(), exposure_path=exposure, layers="1000 xs 2000")
    assert results["frequency"]["mean"]["value"] == pytest.approx(90)
    burning = 1.5 * (book().amount - 2000).clip(0, 1000).sum() / 10
    assert results["layers"][0]["burning_cost"] == pytest.approx(burning)
    with pytest.raises(InputError, match="exposure.csv gives no exposure for 2011"):
        reviewed(book(), exposure_path=exposure[1:])


@pytest.mark.parametrize("excluded", [[], [2020]])
def test_a_part_years_earned_exposure_is_not_next_years(reviewed, book, excluded):
    policies = np.round(100 * 1.2 ** np.arange(10))
    claims = book(per_year=policies.astype(int)).query("date < '2020-10-01'")
    exposure = pd.DataFrame({"year": range(2011, 2021), "exposure": policies * ([1] * 9 + [0.75])})
    results = reviewed(claims, exposure_path=exposure, exclude_years=excluded)
    expected = policies[-1 - len(excluded)]
    assert results["frequency"]["mean"]["value"] == pytest.approx(expected, rel=0.02)


def test_doubtful_exposure_is_flagged(reviewed, book):
    premium = pd.DataFrame({"year": range(2011, 2021), "earned premium": 1000})
    results = reviewed(book(), exposure_path=premium, next_exposure=1.05)
    assert warns(results, "is money") and warns(results, "against 1,000")


def test_years_must_agree_with_the_dates(reviewed, book):
    with pytest.raises(InputError, match="years=9 does not fit"):
        reviewed(book(), years=9)
    by_year = book(per_year=[60] * 9 + [30]).assign(date=lambda table: table.date.dt.year)
    results = reviewed(by_year.rename(columns={"date": "year"}), years=9.5)
    assert results["back_test"][-1]["expected claims"] == pytest.approx(
        30, rel=0.01
    )  # a median of draws


def test_a_thin_book_of_whole_years_is_rarely_given_a_part_year(book):
    extents = [Extent.of(book(per_year=2, seed=i).eval("year = date.dt.year")) for i in range(40)]
    periods = [find_experience_period(e, "claims.csv", Options(), Remarks()) for e in extents]
    assert all(period.table.covered.min() == 1 for period in periods)


def test_a_segment_that_began_late_has_its_own_period(book):
    whole = book().eval("year = date.dt.year")
    extent = Extent.of(whole)
    assert list(extent.for_segment(whole.query("year > 2017")).claims_by_year) == [2018, 2019, 2020]
    assert extent.for_segment(whole.query("year > 2011")[::50]) is extent
    run_off = extent.for_segment(whole.query("year < 2014"))
    periods = find_experience_period(run_off, "claims.csv", Options(), Remarks())
    assert (len(periods.table), periods.for_year) == (3, 2021)


@pytest.mark.parametrize("policy_years", [1, 10])
def test_a_policy_file_covers_one_year_or_the_listings_period(reviewed, book, policy_years):
    claims = book(per_year=[30, 90] * 5)
    policies = pd.DataFrame({"exposure": 1, "claims": ([0] * 9 + [1]) * 60 * policy_years})
    results = reviewed(claims, policies_path=policies, first_year=2015)
    assert results["frequency"]["mean"]["value"] == pytest.approx(60)
    assert results["frequency"]["model"] == "negbin"  # the years vary, though the policies do not


def test_ground_up_counts_are_not_multiplied_by_large_claims(reviewed, book):
    large = book()[["amount"]].query("amount >= 2000")
    policies = pd.DataFrame({"exposure": 1, "claims": ([0] * 9 + [1]) * 600})
    results = reviewed(large, policies_path=policies, threshold=2000)
    assert results["frequency"]["mean"]["value"] == pytest.approx(len(large))


def test_indexed_claims_stay_under_their_policy_limits(reviewed, book):
    claims = book().assign(limit=[2000, 3000] * 300)
    claims["amount"] = claims[["amount", "limit"]].min(axis=1)
    (layer,) = reviewed(claims, inflation="5%", layers="1000 xs 3000")["layers"]
    assert layer["burning_cost"] == layer["premium"]["value"] == 0


def test_a_threshold_that_is_too_low_or_has_strays_is_flagged(reviewed, book):
    claims = book(per_year=200).query("amount >= 1000").reset_index(drop=True)
    assert warns(reviewed(claims, threshold=500), "raise threshold=")
    claims.loc[:2, "amount"] = [150, 400, 700]
    assert warns(reviewed(claims), "Apart from a few claims")


def test_a_trend_is_projected_only_when_asked(reviewed, book):
    claims = book(range(2015, 2021), per_year=20 * 2 ** np.arange(6))
    assert reviewed(claims)["frequency"]["mean"]["value"] == pytest.approx(20 * 32, rel=0.05)
    projected = reviewed(claims[["amount"]].assign(year=claims.date.dt.year), trend=True)
    assert projected["frequency"]["mean"]["value"] == pytest.approx(20 * 64)


def test_a_part_year_is_flagged_and_counts_as_a_part(reviewed, book):
    claims = book(per_year=400).query("date < '2020-04-01'")
    results = reviewed(claims)
    assert warns(results, "2020 is a part year")
    assert results["frequency"]["mean"]["value"] == pytest.approx(400, rel=0.01)
    without = reviewed(claims, exclude_years=2020)
    assert (without["claims"]["count"], without["for_year"]) == (3600, 2021)
    assert without["claims"]["rows_read"] == 3600 + without["claims"]["set_aside"] == len(claims)


def test_an_immature_last_year_is_flagged(reviewed, book):
    results = reviewed(book(per_year=[60] * 9 + [20]))
    assert warns(results, "2020 looks immature")
    assert "Without 2020" in [each["name"] for each in results["alternatives"]]
    assert not warns(reviewed(book()), "immature")


def test_a_claim_free_year_counts(reviewed, book):
    results = reviewed(book([2011, 2012, 2014, 2015, 2016], per_year=3))
    assert results["frequency"]["mean"]["value"] == pytest.approx(15 / 6)


def test_with_no_frequency_only_sizes_are_reported(reviewed, book):
    results = reviewed(book()[["amount"]], layers="1000 xs 2000")
    assert warns(results, "years=") and warns(results, "policies_path")
    assert results["annual_loss"]["mean"]["value"] is None
    assert results["severity"]["mean"]["value"] == pytest.approx(np.exp(7.5), rel=0.15)
    assert reviewed(book()[["amount"]], years=4)["frequency"]["mean"]["value"] == 150


def test_a_policy_file_gives_the_frequency(reviewed, book):
    policies = pd.DataFrame({"exposure": [0.5, 1] * 2000, "claims": [0] * 3400 + [1] * 600})
    results = reviewed(book()[["amount"]], policies_path=policies, next_exposure=6000)
    assert results["frequency"]["mean"]["value"] == pytest.approx(600 / 3000 * 6000)


def test_a_policy_limit_is_carried_into_the_fit_and_the_forecast(reviewed, book):
    claims = book(per_year=500)
    capped = claims.assign(amount=claims.amount.clip(upper=3000))
    results = reviewed(capped, policy_limit=3000, layers="unlimited xs 3000", severity="lognormal")
    assert results["severity"]["params"] == pytest.approx({"meanlog": 7, "sdlog": 1}, abs=0.05)
    assert results["severity"]["mean"]["value"] == pytest.approx(capped.amount.mean(), rel=0.02)
    assert results["layers"][0]["premium"]["value"] == 0
    assert warns(reviewed(capped), "If it is a policy limit")


def test_a_named_models_infinite_mean_is_null_and_explained(reviewed, book):
    claims = book().assign(amount=stats.pareto(0.7).rvs(600, random_state=1))
    results = reviewed(claims, threshold=1, layers="30 xs 20", severity="pareto")
    assert results["annual_loss"]["mean"]["value"] is None
    assert results["annual_loss"]["tvar"]["0.99"]["value"] is None
    assert results["annual_loss"]["var"]["0.995"]["value"] > (60 * 200) ** (1 / 0.8)
    assert warns(results, "average claim is infinite")


def test_when_no_family_fits_the_claims_stand_for_themselves(reviewed, book):
    claims = book(per_year=300)
    claims.loc[::3, "amount"] = 1200.0
    results = reviewed(claims)
    assert results["severity"]["model"] == "spliced"
    assert warns(results, "1,000 are exactly 1,200")
    assert results["severity"]["mean"]["value"] == pytest.approx(claims.amount.mean(), rel=0.02)


def test_a_layer_under_the_threshold_has_no_price(reviewed):
    results = reviewed(DANISH, threshold=2, layers="4 xs 1")
    assert results["layers"][0]["premium"]["value"] is results["layers"][0]["burning_cost"] is None
    assert warns(results, "starts under the threshold")


def test_too_few_claims_are_refused(reviewed, book):
    with pytest.raises(InputError, match="claims.csv has too few claims"):
        reviewed(book([2020], per_year=5))


def test_a_large_listing_keeps_the_interval_that_theory_gives(reviewed, book):
    results = reviewed(book(per_year=10_000), severity="lognormal", resamples=200)
    mean = results["severity"]["mean"]
    error = np.sqrt((1 + 1 / 2) / 100_000)
    assert np.log(mean["high"] / mean["low"]) == pytest.approx(2 * 1.645 * error, rel=0.2)


def test_an_unused_incurred_column_replaces_the_paid_one_and_is_not_added(reviewed, book):
    claims = book().rename(columns={"amount": "Paid"}).eval("Incurred = 2 * Paid")
    results = reviewed(claims, amount="Paid")
    assert warns(results, 'amount="Incurred"') and not warns(results, "Paid + Incurred")


def test_the_trend_is_statsmodels_poisson_regression(book):
    counts = np.array([31, 44, 38, 61, 52, 70, 59, 88, 75, 97])
    review = review_portfolio(book(per_year=counts), trend=True, resamples=20)
    line = GLM(counts, np.vander(np.arange(-10, 0), 2), Poisson()).fit(scale="X2", use_t=True)
    assert review.model.count.mean == pytest.approx(np.exp(line.params[1]))
    assert review.trend == pytest.approx((np.expm1(line.params[0]), line.pvalues[0]))
