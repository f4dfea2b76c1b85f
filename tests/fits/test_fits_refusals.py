"""Fits that do not exist, bad arguments, and awkward input that must work."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from crmlib import FitError, InputError, fit_bands, fit_frequency, fit_severity, fit_spliced

LIGHT = np.linspace(1, 2, 50)
HEAVY = np.exp(np.random.default_rng(1).pareto(4, 300))  # heavier than any Pareto, from 1
SERIES = pd.Series([3.0, 1.0, 2.0, 7.0])


@pytest.mark.parametrize(
    "call, why",
    [
        (lambda: fit_severity(LIGHT, "lomax"), "exponential limit"),
        (lambda: fit_severity(LIGHT, "lomax", "moments"), "exponential limit"),
        (lambda: fit_severity(LIGHT, "lomax", "cvm"), "limit of the family"),
        (lambda: fit_severity(LIGHT, "gpd"), "below -1"),
        (lambda: fit_severity(HEAVY, "lognormal", truncation=1), "Pareto limit"),
        (lambda: fit_severity(HEAVY, "weibull", truncation=1), "Pareto limit"),
        (lambda: fit_severity(HEAVY, "lomax", truncation=1), "Pareto limit"),
        (lambda: fit_severity(HEAVY, "gamma", truncation=1), "shape runs to 0"),
        (lambda: fit_severity([5], "weibull"), "all equal"),
        (lambda: fit_severity([5, 5, 5], "gamma", "moments"), "all equal"),
        (lambda: fit_severity([5, 5], "pareto", truncation=5), "equals its truncation"),
        (lambda: fit_severity([1, 2], "gamma", censored=True), "every claim is censored"),
        (lambda: fit_bands([0, 1, 2], [5, 3, 0], "gamma"), "at least 3 bands"),
        (lambda: fit_bands([0, 1, 2, 3], [5, 30, 20, 1], "lomax"), "limit of the family"),
        (lambda: fit_frequency([3, 4, 5, 4], "negbin"), "Poisson limit"),
        (lambda: fit_frequency([3, 4, 5, 4], "negbin", "moments"), "Poisson limit"),
        (lambda: fit_frequency([0, 9, 1, 20], "binomial"), "trials runs to infinity"),
        (lambda: fit_frequency([0, 0], "poisson"), "no claims"),
        (lambda: fit_spliced(LIGHT, 5), "3 claims above"),
    ],
)
def test_a_fit_that_does_not_exist_says_why(call, why):
    with pytest.raises(FitError, match=why):
        call()


@pytest.mark.parametrize(
    "call, why",
    [
        (lambda: fit_severity([], "gamma"), "not empty"),
        (lambda: fit_severity([1, 0, 2], "gamma"), "above zero.*position 1"),
        (lambda: fit_severity([1, -2], "gamma"), "negative"),
        (lambda: fit_severity([1, np.nan], "gamma"), "missing"),
        (lambda: fit_severity([1, np.inf], "gamma"), "infinite"),
        (lambda: fit_severity(pd.Series([1, None], dtype="Int64"), "gamma"), "missing"),
        (lambda: fit_severity(np.ma.array([1, 2, 9], mask=[0, 0, 1]), "gamma"), "missing"),
        (lambda: fit_severity(["1", "two"], "gamma"), "must be numbers"),
        (lambda: fit_severity(pd.date_range("2020", periods=3), "gamma"), "must be numbers"),
        (lambda: fit_severity([[1, 2], [3, 4]], "gamma"), "one column"),
        (lambda: fit_severity([1e200, 3e200], "gamma"), "another unit"),
        (lambda: fit_severity(LIGHT, "normal"), "Choose from"),
        (lambda: fit_severity(LIGHT, "gamma", truncation=1.5), "below their truncation"),
        (lambda: fit_severity(LIGHT, "gamma", truncation=[0, 0]), "50 are needed"),
        (lambda: fit_severity(LIGHT, "gamma", censored=LIGHT), "True or False"),
        (lambda: fit_severity(LIGHT, "gamma", "cvm", censored=LIGHT > 1.9), "method='mle'"),
        (lambda: fit_severity(LIGHT, "gamma", "moments", truncation=1), "method='mle'"),
        (lambda: fit_severity(SERIES.sort_values(), "gamma", censored=SERIES > 5), "orders"),
        (lambda: fit_bands([0, 2, 1], [1, 2, 3], "gamma"), "must rise"),
        (lambda: fit_bands([0, 1], [1, 2, 3], "gamma"), "one lower edge"),
        (lambda: fit_frequency([1, 2.5], "poisson"), "whole numbers"),
        (lambda: fit_frequency([1, 2], "poisson", exposure=[1, 0]), "no exposure"),
        (lambda: fit_frequency([1, 9], "binomial", exposure=5), "exceed its trials"),
    ],
)
def test_bad_arguments_say_what_is_wrong(call, why):
    with pytest.raises(InputError, match=why):
        call()


def test_a_claim_within_rounding_of_its_threshold_is_on_it():
    fit = fit_severity([0.3, 0.6, 1.2], "pareto", truncation=0.1 * 3)
    assert (fit.n, fit.params["shape"]) == approx((3, 1 / np.log(2)))


def test_two_claims_and_nullable_columns_are_enough():
    fit = fit_severity(pd.Series([1, 100], [7, 3], dtype="Int64"), "lognormal")
    assert fit.params == approx({"meanlog": np.log(10), "sdlog": np.log(10)})


def test_a_fit_keeps_its_own_copy_of_the_claims():
    amounts = np.array([1.0, 2.0, 6.0])
    fit = fit_severity(amounts, "gamma")
    amounts[:] = 0
    assert fit.data.amounts.tolist() == [1, 2, 6]


def test_a_standard_error_that_does_not_exist_is_explained():
    fit = fit_severity(HEAVY, "lomax", "moments")
    assert np.isnan(fit.stderr["shape"])
    for shown in (repr(fit), fit._repr_html_()):
        assert "fourth moment" in shown and "AIC" in shown and "nan" not in shown
