"""Fits against R, tests/reference/reference.json and closed forms."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import crmlib

FILE = Path(__file__).parent.parent / "reference" / "reference.json"
REFERENCE = json.loads(FILE.read_text(encoding="utf-8"))["fits"]
DANISH = pd.read_csv(crmlib.data_file("danish_fire.csv")).loss


def check(fit, params, stderr, loglik):
    assert list(fit.params.values()) == approx(params, rel=1e-5)
    assert list(fit.stderr.values()) == approx(stderr, rel=1e-3)
    assert fit.loglik == approx(loglik, abs=1e-3)
    assert fit.aic == approx(4 - 2 * loglik, abs=2e-3)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e8])
@pytest.mark.parametrize("family", ["lognormal", "lomax", "pareto"])
def test_truncated_danish_losses_in_any_unit(family, unit):
    expected = REFERENCE["danish_fire"]["severity"][family]
    shape, second = expected["params"].values()
    params = [shape + np.log(unit), second] if family == "lognormal" else [shape, second * unit]
    fit = crmlib.fit_severity(DANISH * unit, family, truncation=unit)
    assert list(fit.params) == list(expected["params"])
    assert list(fit.params.values()) == approx(params, rel=1e-6, abs=0)
    assert fit.loglik + len(DANISH) * np.log(unit) == approx(expected["loglik"], abs=1e-3)


@pytest.mark.parametrize("threshold", [10, 20])
def test_generalised_pareto_over_a_threshold(threshold):
    expected = REFERENCE["danish_fire"]["gpd_over_threshold"][str(threshold)]
    fit = crmlib.fit_severity(DANISH[threshold < DANISH], "gpd", truncation=threshold)
    found = {"claims": fit.n, **fit.params, "loglik": fit.loglik}
    assert found == approx(expected, rel=1e-5)
    assert fit.dist.support()[0] == threshold


def test_pareto_by_minimum_distance():
    fit = crmlib.fit_severity(DANISH, "pareto", "cvm")
    found = {**fit.params, "statistic": stats.cramervonmises(DANISH, fit.dist.cdf).statistic}
    assert found == approx(REFERENCE["danish_fire"]["pareto_cramer_von_mises"], rel=1e-5)


# The R figures below are from optim and optimHess on the densities of stats and actuar.
@pytest.mark.parametrize(
    "family, truncation, limit, params, stderr, loglik",
    [
        ("gamma", 0, np.inf, [1.297608, 2.608714], [0.035485, 0.086657], -4767.0957),
        ("gamma", 0, 10, [2.158832, 1.273533], [0.063422, 0.042701], -3908.9041),
        ("lognormal", 0, np.inf, [0.7869501, 0.7165545], [0.015393, 0.010884], -4057.8975),
        ("lognormal", 0, 10, [0.7666971, 0.6478721], [0.013954, 0.010283], -3579.1048),
        ("lognormal", 1, 10, [-3.965138, 2.056493], [1.4978, 0.29343], -2967.3636),
        ("weibull", 0, np.inf, [0.9585205, 3.290749], [0.012215, 0.07847], -4803.6213),
        ("weibull", 0, 10, [1.326892, 3.034928], [0.020853, 0.052641], -4054.214),
        ("lomax", 0, np.inf, [5.368927, 13.84132], [0.48176, 1.4305], -4622.8332),
        ("lomax", 1, 10, [1.621686, 0.506555], [0.10111, 0.13588], -2963.7992),
    ],
)
def test_sizes_agree_with_r(family, truncation, limit, params, stderr, loglik):
    fit = crmlib.fit_severity(DANISH.clip(upper=limit), family, "mle", truncation, limit <= DANISH)
    check(fit, params, stderr, loglik)


def test_tail_agrees_with_r():
    fit = crmlib.fit_spliced(DANISH, 10, truncation=1).tail
    check(fit, [0.4969858, 6.975468], [0.13628, 1.1135], -374.893)


@pytest.mark.parametrize("unit", [1e-6, 1, 100])
def test_band_counts_of_the_motor_paper(unit):
    case = REFERENCE["grouped_lomax_table_5"]
    fit = crmlib.fit_bands(np.multiply(case["edges"], unit), case["counts"], "lomax")
    shape, scale = case["params"].values()
    check(fit, [shape, scale * unit], [1.0056, 1516.6 * unit], -791.5273)


def test_negative_binomials_agree_with_r():
    table = crmlib.fit_frequency([0, 1, 2, 3], "negbin", weights=[24773, 909, 65, 5])
    check(table, [0.3602036, 0.04092886], [0.058767, 0.0013304], -4431.8374)
    counts, exposure = [12, 30, 9, 41, 22, 60, 35, 18], [100, 120, 130, 150, 170, 200, 220, 260]
    years = crmlib.fit_frequency(counts, "negbin", exposure=exposure)  # also MASS::glm.nb
    check(years, [4.305483, 0.1712626], [2.4223, 0.031453], -31.9367)
    assert years.dist.mean() == approx(0.1712626, rel=1e-6)


def test_closed_forms():
    poisson = crmlib.fit_frequency([3, 5, 8], "poisson", exposure=[10, 10, 20])
    assert (poisson.params["mean"], poisson.stderr["mean"]) == approx((0.4, 0.1))
    binomial = crmlib.fit_frequency([10, 30], "binomial", exposure=[150, 250])
    assert (binomial.params["prob"], binomial.stderr["prob"]) == approx((0.1, 0.015))
    # Two uncensored claims, and log(amount / threshold) adds up to 1 + 2 + 1.
    amounts, thresholds = np.exp([1, 3, 2]), np.exp([0, 1, 1])
    pareto = crmlib.fit_severity(amounts, "pareto", "mle", thresholds, [False, False, True])
    assert (pareto.params["shape"], pareto.stderr["shape"]) == approx((0.5, 0.5 / 2**0.5))
    assert pareto.estimated == 1


def test_statistics_agree_with_fitdistrplus():
    lognormal, weibull = (
        crmlib.goodness_of_fit(crmlib.fit_severity(DANISH, family), 0).statistic.tolist()[1:]
        for family in ("lognormal", "weibull")
    )
    assert lognormal == approx([0.137461881, 87.193330929, 14.791146740], rel=1e-6)
    assert weibull[::2] == approx([0.273323006, 36.254115342], rel=1e-5)
    assert np.isfinite(weibull[1])  # R's is infinite: its cdf rounds to 1 at the largest claim
