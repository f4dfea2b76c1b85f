"""A review takes any family by name, and any kind of treaty."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import optimize, stats

import crmlib
from crmlib.errors import InputError

TRUTHS = {
    "loglogistic": (stats.fisk, [3.0]),
    "burr": (stats.burr12, [2.5, 1.5]),
    "invgamma": (stats.invgamma, [3.5]),
    "invgauss": (stats.invgauss, [1.2]),
}
TREATIES = ["quota share 30%", "stop loss 20k xs 100k", "LCR 3", "ECOMOR 3", "2000 xs 3000"]


@pytest.mark.parametrize("family", TRUTHS)
def test_a_named_family_gives_the_claims_of_an_independent_fit(family, book, reviewed):
    law, shapes = TRUTHS[family]
    claims = book()
    claims["amount"] = law(*shapes, scale=2000).rvs(len(claims), random_state=4).round(2)
    claims = claims[claims["amount"] > 300]

    def fitted(logs):
        return law(*np.exp(logs[:-1]), scale=np.exp(logs[-1]))

    def cost(logs):
        return len(claims) * fitted(logs).logsf(300) - fitted(logs).logpdf(claims["amount"]).sum()

    tight = {"xatol": 1e-8, "fatol": 1e-10}
    best = optimize.minimize(cost, np.log([*shapes, 2000]), method="Nelder-Mead", options=tight)
    truth = fitted(best.x)
    severity = reviewed(claims, severity=family, threshold=300)["severity"]
    rare = severity["quantiles"]["0.99"]
    assert severity["model"] == family
    assert rare["value"] == pytest.approx(truth.isf(0.01 * truth.sf(300)), rel=1e-4)
    assert rare["low"] < rare["value"] < rare["high"]


def test_the_automatic_choice_keeps_to_its_five_families(book):
    review = crmlib.review_portfolio(book(), threshold=100, resamples=20)
    tried = [*review.model.sizes.families, *review.model.sizes.unfitted]
    assert {each.kind for each in tried} == {"gamma", "lognormal", "weibull", "lomax", "pareto"}


def test_each_kind_of_treaty_costs_what_simulated_years_cede(book, reviewed):
    results = reviewed(book(), severity="lognormal", threshold=0, treaties=TREATIES, loading=0.2)
    meanlog, sdlog = results["severity"]["params"].values()
    rng = np.random.RandomState(1)
    claims = rng.lognormal(meanlog, sdlog, (40_000, 110))
    claims *= np.arange(110) < rng.poisson(60, (40_000, 1))
    largest, total = -np.sort(-claims)[:, :3], claims.sum(axis=1)
    ceded = [
        0.3 * total,
        np.clip(total - 100_000, 0, 20_000),
        largest.sum(axis=1),
        largest.sum(axis=1) - 3 * largest[:, 2],
        np.clip(claims - 3000, 0, 2000).sum(axis=1),
    ]
    assert [treaty["name"] for treaty in results["treaties"]] == TREATIES
    for treaty, years in zip(results["treaties"], ceded, strict=True):
        premium = treaty["premium"]
        assert premium["value"] == pytest.approx(years.mean(), abs=4 * stats.sem(years))
        assert premium["low"] < premium["value"] < premium["high"]
        assert treaty["loaded_premium"]["value"] == pytest.approx(1.2 * premium["value"])
        assert treaty["std"] == pytest.approx(years.std(), rel=0.05)
    assert results["net_annual_loss"] is None


def test_treaty_objects_are_saved_as_words_and_reach_the_report(book, tmp_path):
    objects = [crmlib.QuotaShare(0.125), crmlib.StopLoss(1e5), crmlib.Ecomor(2)]
    words = ["quota share 12.5%", "stop loss unlimited xs 100,000", "ECOMOR 2"]
    review = crmlib.review_portfolio(book(), treaties=objects, threshold=100, resamples=20)
    assert review.results["options"]["treaties"] == words
    assert review.model.cover.treaties == tuple(objects)
    assert any("above the threshold of 100" in text for text in review.results["warnings"])
    page = review.write(tmp_path).read_text(encoding="utf-8")
    sheet = openpyxl.load_workbook(tmp_path / "results.xlsx")["Summary"]
    assert [row[0] for row in sheet.values if row[0] in words] == words
    assert ">Treaties<" in page and all(name in page for name in words)


def test_treaties_without_a_frequency_have_no_price(book, reviewed):
    results = reviewed(book()[["amount"]], treaties="LCR 2")
    assert results["treaties"][0]["premium"]["value"] is None
    assert any("treaties have no price" in text for text in results["warnings"])


@pytest.mark.parametrize(
    "text", ["quota share 0.3", "quota share 130%", "stop loss 120% xs 80%", "LCR 0", "surplus 9"]
)
def test_unclear_terms_are_refused(text):
    with pytest.raises(InputError, match="Cannot read treaties="):
        crmlib.review_portfolio(pd.DataFrame(), treaties=[text])


@pytest.mark.parametrize("treaty", ["stop loss 200 xs 800", crmlib.QuotaShare(0.3)])
def test_another_kind_is_not_taken_for_a_layer(treaty):
    with pytest.raises(InputError, match="Give it with treaties="):
        crmlib.review_portfolio(pd.DataFrame(), layers=[treaty])
