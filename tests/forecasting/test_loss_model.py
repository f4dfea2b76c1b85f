"""One model gives one answer: its totals, prices and simulated years agree with each other."""

import pickle
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import crmlib
from crmlib import Ecomor, InputError, LargestClaims, Layer, QuotaShare, StopLoss
from crmlib.randomness import seeded

DANISH = crmlib.read_claims(crmlib.data_file("danish_fire.csv"))


def synthetic(size, per_year, years=8):
    rng = seeded(5)
    year = np.repeat(np.arange(2011, 2011 + years), rng.poisson(per_year, years))
    return pd.DataFrame({"year": year, "amount": size.rvs(len(year), random_state=rng)})


MODELS = {
    "Danish": lambda: crmlib.fit_loss_model(DANISH, threshold=1),
    "thin and heavy": lambda: crmlib.fit_loss_model(synthetic(stats.lomax(1.2), 5), threshold=0),
    "large and light": lambda: crmlib.fit_loss_model(synthetic(stats.gamma(2), 3000), threshold=0),
    "named": lambda: crmlib.fit_loss_model(DANISH, threshold=1, severity="lomax", resamples=40),
    "assumed": lambda: crmlib.LossModel(stats.binom(40, 0.3), stats.lognorm(1.2)),
}


@pytest.fixture(scope="module", params=MODELS)
def model(request):
    return MODELS[request.param]()


@pytest.fixture(scope="module")
def danish():
    return MODELS["Danish"]()


def layer_of(model, **terms):
    """A layer that about one claim a year reaches."""
    retention = float(model.severity.isf(1 / model.expected_claims))
    return Layer(retention, retention, **terms)


def test_a_quota_share_cedes_its_share_of_everything(model):
    gross, share = model.aggregate(), QuotaShare(0.3)
    assert model.price(share).expected_loss == pytest.approx(0.3 * gross.mean(), rel=1e-9)
    assert model.price(share).std == pytest.approx(0.3 * gross.std(), rel=1e-4)
    assert model.ceded(share).quantile(0.995) == pytest.approx(0.3 * gross.quantile(0.995))
    assert model.aggregate(net_of=share).tvar(0.99) == pytest.approx(0.7 * gross.tvar(0.99), 1e-4)


def test_gross_is_net_plus_ceded(model):
    gross = model.aggregate()
    stop_loss = StopLoss(gross.quantile(0.8), limit=gross.mean())
    with_terms = layer_of(model, reinstatements=1, reinstatement_rate=1.0, share=0.8)
    for treaty in (layer_of(model), with_terms, stop_loss, LargestClaims(2), Ecomor(3)):
        parts = model.aggregate(net_of=[treaty]).mean() + model.price(treaty).expected_loss
        assert parts == pytest.approx(gross.mean(), rel=1e-4), treaty


def test_a_stop_loss_costs_the_integral_of_the_survival_function(model):
    gross = model.aggregate()
    low, high = gross.quantile([0.9, 0.999])
    x = np.linspace(low, high, 2001)
    price = model.price(StopLoss(low, limit=high - low))
    assert price.expected_loss == pytest.approx(integrate.simpson(gross.sf(x), x=x), rel=1e-4)
    assert [price.attach_probability, price.exhaust_probability] == pytest.approx([0.1, 1e-3], 1e-3)


def test_simulated_years_agree_with_the_totals(model):
    programme = [QuotaShare(0.2), layer_of(model, aggregate_deductible=0.1, reinstatements=1)]
    years = model.simulate(100_000, seed=2, programme=programme)
    assert np.allclose(years["gross"], years["net"] + years["ceded"])
    assert years["claims"].mean() == pytest.approx(model.expected_claims, rel=0.01)
    for column, total in (("gross", model.aggregate()), ("net", model.aggregate(programme))):
        for p in (0.05, 0.5, 0.9, 0.995):
            share = (years[column] <= total.quantile(p)).mean()
            assert share == pytest.approx(p, abs=4 * (p * (1 - p) / 1e5) ** 0.5 + 2e-3 * (1 - p))
    assert abs(years["gross"].rank().autocorr()) < 0.015


def test_a_seed_fixes_the_years_whatever_the_layer(danish):
    plain, covered = danish.simulate(500), danish.simulate(500, programme=Layer(30, 20))
    assert plain["gross"].equals(covered["gross"])
    assert not plain["gross"].equals(danish.simulate(500, seed=2)["gross"])


def test_assumptions_alone_give_the_closed_form():
    model = crmlib.LossModel(stats.poisson(5), stats.lomax(3, scale=2000))
    assert model.best_fit is model
    assert model.aggregate().std() == pytest.approx((5 * 4e6) ** 0.5)
    in_layer = 5 * 1000 * (0.5**2 - (1 / 3) ** 2)
    assert model.ceded(Layer(2000, 2000)).mean() == pytest.approx(in_layer)
    assert model.ceded(Layer(2000, 2000)).cdf(0) == pytest.approx(np.exp(-5 / 8))


def test_reinstatement_premiums_fall_due_in_the_bad_years():
    """Every claim takes the whole layer, so the year's figures follow from its number of claims."""
    model = crmlib.LossModel(stats.poisson(2), stats.randint(20, 21))
    layer = Layer(10, 10, reinstatements=1, reinstatement_rate=1.0)
    net = model.aggregate(net_of=layer, premiums=[7])
    claims = stats.poisson(2).ppf(0.99)
    assert net.quantile(0.99) == pytest.approx(20 * claims - 20 + 7)
    assert net.mean() == pytest.approx(model.aggregate(layer).mean() + 7 * (1 - np.exp(-2)))


@dataclass(frozen=True)
class Franchise(crmlib.Treaty):
    """It pays the whole of each claim that passes the franchise."""

    franchise: float

    def ceded(self, amounts):
        return float(amounts[amounts > self.franchise].sum())


class FranchiseLayer(Layer):
    def ceded(self, amounts):
        return Franchise(self.retention).ceded(amounts)


@pytest.mark.parametrize("treaty", [Franchise(10), FranchiseLayer(5, 10)])
def test_a_users_own_treaty_is_priced_alone_and_in_a_programme(treaty):
    model = crmlib.LossModel(stats.poisson(3), stats.expon(scale=10), rtol=1e-4)
    assert model.price(treaty).expected_loss == pytest.approx(3 * 20 / np.e, rel=0.015)
    after_half = model.under([QuotaShare(0.5), treaty, StopLoss(5)]).prices[1]
    assert after_half.expected_loss == pytest.approx(3 * 15 / np.e**2, rel=0.03)


def test_a_treaty_that_pays_nonsense_is_refused():
    class Generous(crmlib.Treaty):
        def ceded(self, amounts):
            return amounts.sum() + 1

    with pytest.raises(InputError, match="Generous.ceded"):
        crmlib.LossModel(stats.poisson(1), stats.expon()).price(Generous())


def test_the_forecast_hardly_depends_on_the_seed():
    totals = [crmlib.fit_loss_model(DANISH, threshold=1, seed=s).aggregate() for s in range(2, 6)]
    for figures in ([each.mean() for each in totals], [each.quantile(0.995) for each in totals]):
        assert max(figures) < 1.01 * min(figures)


def test_the_forecast_is_the_mixture_of_its_draws():
    model = crmlib.fit_loss_model(DANISH, threshold=1, frequency="negbin", resamples=2048)
    layer = Layer(50, 50, reinstatements=1)
    assert model.price(layer).expected_loss == pytest.approx(
        model.draws.price(layer).expected_loss.mean(), rel=0.02
    )
    rare = model.aggregate().quantile(0.99)
    assert model.draws.aggregate().sf(rare).mean() == pytest.approx(0.01, rel=0.05)


def test_a_mean_that_does_not_exist_gets_a_stated_largest_loss():
    claims = synthetic(stats.pareto(0.8), 30)
    model = crmlib.fit_loss_model(claims, threshold=1, severity="pareto", resamples=20)
    assert model.best_fit.aggregate().mean() == np.inf
    assert model.largest_loss == pytest.approx(100 * claims["amount"].max(), rel=0.1)
    assert model.aggregate().mean() < model.expected_claims * model.largest_loss
    assert f"{model.largest_loss:,.0f}" in repr(model)


def test_exposure_and_inflation_scale_the_model():
    claims = synthetic(stats.lognorm(1), 60)
    level = dict.fromkeys(range(2011, 2019), 100)
    plain, doubled, indexed = (
        crmlib.fit_loss_model(claims, threshold=0, severity="lognormal", **more).best_fit
        for more in ({}, {"exposure": level | {2019: 200}}, {"inflation": 0.1})
    )
    assert doubled.frequency.mean() == pytest.approx(2 * len(claims) / 8)
    growth = np.exp((np.log(1.1) * (2019 - claims["year"])).mean())
    assert indexed.severity.median() == pytest.approx(growth * plain.severity.median())


def test_it_shows_itself_and_survives_pickling(danish):
    assert "Forecast" in danish._repr_html_() and "1 year in 200" in repr(danish)
    assert len(danish.plot().axes[0].lines) == 4
    assert pickle.loads(pickle.dumps(danish)).aggregate().mean() == danish.aggregate().mean()


@pytest.mark.parametrize(
    ("claims", "arguments", "words"),
    [
        ("claims.csv", {}, "read_claims"),
        (DANISH[["amount"]], {}, "years=5"),
        (DANISH.head(9), {}, "too few claims"),
        (DANISH.assign(amount=-1), {}, "negative"),
        (DANISH, {"exposure": [1, 2]}, "Series or a dict by year"),
        (DANISH, {"exposure": {1980: 1}}, "nothing for 1981"),
        (DANISH, {"severity": "cauchy"}, "Choose from"),
        (DANISH, {"severity": "gamma", "tail_threshold": 10}, "tail_threshold=10"),
        (DANISH, {"tail_threshold": 1e6}, "at least 5"),
        (DANISH, {"frequency": "binomial"}, "negbin"),
        (DANISH, {"inflation": 3}, "inflation must be"),
        (DANISH, {"policy_limit": 0.5}, "policy_limit=0.5"),
    ],
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_bad_arguments_are_refused_in_pythons_terms(claims, arguments, words):
    with pytest.raises(InputError, match=words) as refusal:
        crmlib.fit_loss_model(claims, threshold=1, **arguments)
    assert "--" not in str(refusal.value)


@pytest.mark.parametrize(
    ("treaty", "words"), [("30 xs 20", "not a treaty"), (Layer(1, 0.5), "under the threshold")]
)
def test_what_cannot_be_priced_is_refused(danish, treaty, words):
    for each in (danish, danish.best_fit):
        with pytest.raises(InputError, match=words):
            each.price(treaty)
