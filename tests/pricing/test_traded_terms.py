"""Terms that follow the losses, the index clause and discounting, against published figures,
closed forms and plain simulation."""

import json

import numpy as np
import pytest
from scipy import stats

import crmlib
from crmlib import Layer, Loadings, LossModel, QuotaShare, Slip, StopLoss
from crmlib.randomness import seeded

PATTERN = np.array([0.1, 0.3, 0.6, 0.85, 1])
PARETO = LossModel(stats.poisson(4), stats.pareto(2.5, scale=100))


@pytest.fixture(scope="module")
def published(root):
    found = json.loads((root / "tests/reference/traded_terms.json").read_bytes())
    return found["bear_nemlich_adjustable"] | {"clause": found["index_clause"]}


def layer_loss(treaty, losses, **terms):
    """Of Pareto classes above the retention, each with its expected loss to the layer."""
    layer, sizes = Layer(treaty["limit"], treaty["retention"], **terms), []
    for shape in treaty["shapes"]:
        sizes.append(stats.pareto(shape, scale=layer.retention))
    top = layer.retention + layer.limit
    counts = [
        loss / (crmlib.limited_expected_value(size, top) - layer.retention)
        for loss, size in zip(losses, sizes, strict=True)
    ]

    class Classes(stats.rv_continuous):
        def _sf(self, x):
            return np.average([size.sf(x) for size in sizes], 0, counts)

        def _cdf(self, x):
            return 1 - self._sf(x)

    return LossModel(stats.poisson(sum(counts)), Classes(a=layer.retention), rtol=1e-5).ceded(layer)


def lognormal(mean, cv):
    sigma = np.log1p(cv**2) ** 0.5
    return stats.lognorm(sigma, scale=mean * np.exp(-(sigma**2) / 2))


def test_treaty_iii_a_corridor(published):
    treaty = published["loss_corridor"]
    whole = layer_loss(treaty, treaty["expected_losses"])
    as_a_term = layer_loss(treaty, treaty["expected_losses"], corridor=(350, 700)).mean()
    found = [crmlib.loss_corridor(x, 350, 700) for x in (whole, lognormal(350, 0.905))]
    rates = np.array([as_a_term, *found]) / 0.7 / 10_000
    assert rates.round(4).tolist() == [treaty["printed_rate"]] * 2 + [treaty["printed_lognormal"]]
    assert rates[1] == pytest.approx(treaty["recomputed_rate"], abs=2e-6)


def test_treaty_iv_a_swing(published):
    treaty = published["swing"]
    losses = layer_loss(treaty, treaty["expected_losses"]), lognormal(450, 0.528)
    rates = [crmlib.swing_premium(loss, 100 / 75, 360, 1200) / 12_000 for loss in losses]
    assert rates == pytest.approx(
        [treaty["recomputed_rate"], treaty["recomputed_lognormal"]], abs=2e-6
    )


def test_treaty_v_a_profit_commission_over_three_years(published):
    treaty = published["profit_commission"]
    one, three = (
        layer_loss(treaty, years * np.array(treaty["expected_losses_a_year"]), share=0.8)
        for years in (1, 3)
    )
    rates = [
        crmlib.profit_commission(three, 4500, 0.25, 0.2) / 4500,
        crmlib.profit_commission(one, 1500, 0.25, 0.2, years=3) / 1500,
        crmlib.profit_commission(lognormal(2160, 0.444), 4500, 0.25, 0.2) / 4500,
    ]
    expected = [treaty["recomputed"], treaty["recomputed"], treaty["recomputed_lognormal"]]
    assert rates == pytest.approx(expected, abs=2e-5)


def test_treaty_vi_a_sliding_scale(published):
    """The paper prints 0.3104 from a rounded table, where its own inputs give 0.3106."""
    treaty = published["sliding_scale"]
    points = treaty["loss_ratios"][::-1], treaty["commissions"][::-1]
    rate = crmlib.sliding_commission(lognormal(2500, 0.485), 5000, *points) / 5000
    assert rate == pytest.approx(treaty["recomputed_lognormal"], abs=1e-6)


def test_pooled_exponential_years_are_a_gamma():
    pooled = crmlib.profit_commission(stats.expon(scale=50), 100, 0.3, 0.1, years=4)
    expected = stats.gamma(4, scale=50).expect(lambda x: 0.3 * (360 - x), ub=360) / 4
    assert pooled == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("kind", ["full", "franchise", "severe"])
def test_the_index_clause_has_the_published_factors(published, kind):
    case = published["clause"]
    margin, factors = case["margin"] * (kind != "full"), np.array(case[kind])
    found = crmlib.index_clause(case["payments"], case["index"], Layer(300, 500), kind, margin)
    expected = np.clip(np.cumsum(case["payments"]) - 500 * factors, 0, 300 * factors)
    assert found == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("clause", [None, ("full", 0), ("franchise", 0.1), ("severe", 0.1)])
def test_a_layers_payout_is_the_average_of_its_claims(clause):
    layer, index = Layer(200, 150, share=0.8), 1.06 ** (np.arange(5) + 0.5)
    claims = PARETO.severity.ppf((np.arange(2000) + 0.5) / 2000)
    prices, terms = (index, clause) if clause else (np.ones(5), ())
    paid = [
        crmlib.index_clause(x * np.diff(PATTERN, prepend=0), prices, layer, *terms) for x in claims
    ]
    slip = Slip(layer, clause=clause and (PATTERN, 0.06, *clause))
    payout = PARETO.payout(slip, PATTERN)
    assert payout.cumsum().to_numpy() == pytest.approx(4 * np.mean(paid, axis=0), abs=0.06)
    assert payout.sum() == pytest.approx(PARETO.price(slip).expected_loss)


@pytest.mark.parametrize(
    "programme",
    [
        [Layer(200, 120, aggregate_deductible=30, reinstatements=1, corridor=(50, 120))],
        [QuotaShare(0.3, corridor=(500, 700)), StopLoss(400, limit=300)],
        [QuotaShare(0.5), Layer(100, 60)],
        [crmlib.LargestClaims(2)],
    ],
    ids=lambda programme: " + ".join(map(str, programme)),
)
def test_a_payout_under_annual_terms_is_what_the_paid_claims_recover(programme):
    rng, paid = seeded(1), np.zeros(2)
    years = [PARETO.severity.rvs(n, random_state=rng) for n in rng.poisson(4, 4000)]
    for place, share in enumerate([0.7, 1]):
        for claims in years:
            left = share * claims
            if len(programme) > 1 and len(left):
                left = left * (1 - programme[0].ceded(left) / left.sum())
            paid[place] += programme[-1].ceded(left) / len(years)
    assert PARETO.payout(programme, [0.7]).cumsum().tolist() == pytest.approx(paid, rel=0.08)
    net = PARETO.aggregate(net_of=programme).mean()
    assert net == pytest.approx(PARETO.simulate(200_000, 1, programme)["net"].mean(), rel=0.005)


def test_the_gross_claims_are_paid_by_the_pattern():
    payout = PARETO.payout(None, PATTERN[:-1])
    assert payout.cumsum().to_numpy() == pytest.approx(PATTERN * 4 * 100 * 2.5 / 1.5)
    expected = sum(x / 1.04 ** (year - 0.5) for year, x in payout.items())
    assert crmlib.present_value(payout, 0.04) == pytest.approx(expected)


def test_discounted_premiums_pay_for_the_discounted_loss():
    price = PARETO.price(Layer(200, 150, reinstatements=2, reinstatement_rate=1.0))
    quote, later = Loadings().quote(price, 0.8), price.expected_loss / price.premium - 1
    assert quote.premium * (1 + 0.8 * later) == pytest.approx(0.8 * price.expected_loss)
    assert quote.cost == pytest.approx(0.8 * price.expected_loss)


def test_programmes_are_compared_on_their_quotes():
    layer = Layer(np.inf, 200)
    loss = 4 * 100**2.5 * 200**-1.5 / 1.5
    table = crmlib.compare_programmes(
        PARETO, {"cheap": Slip(layer, 120), "dear": Slip(layer, 150), "own": layer}, Loadings(0.5)
    )
    assert table["margin"].tolist() == pytest.approx([120 - loss, 150 - loss, loss / 2])
    assert table["quoted"].tolist() == [True, True, False]
    assert table["efficient"].tolist() == [True, False, False]


def test_a_swing_gives_back_the_capital_that_the_layer_saved():
    """With no bounds and no load, the buyer pays every loss back as premium."""
    layer = Layer(500, 150)
    slips = {"flat": Slip(layer, 100), "swing": Slip(layer, swing=(1, 0, np.inf))}
    saved = crmlib.compare_programmes(PARETO, slips)["capital saved"]
    assert abs(saved["swing"]) < 0.05 * saved["flat"]


def test_an_unquoted_commission_is_paid_for_by_the_premium():
    slips = [QuotaShare(0.3), Slip(QuotaShare(0.3), commission=0.2, profit_share=(0.5, 0.05))]
    costs = crmlib.compare_programmes(PARETO, dict(enumerate(slips)), Loadings(0.1))["cost"]
    assert costs.tolist() == pytest.approx([1.1 * 0.3 * 4 * 100 * 2.5 / 1.5] * 2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: crmlib.loss_corridor(stats.expon(), 2, 1), "from low up to high"),
        (lambda: crmlib.loss_corridor(PARETO, 1, 2), "model.ceded"),
        (lambda: crmlib.swing_premium(stats.expon(), 1.3, 5, 4), "under the minimum"),
        (lambda: crmlib.profit_commission(stats.expon(), 2, 25, 0.1), "share"),
        (lambda: crmlib.sliding_commission(stats.expon(), 2, [35, 65], [40, 20]), "0.4 for 40%"),
        (lambda: crmlib.sliding_commission(stats.expon(), 2, [0.3, 0.6], [0.2, 0.4]), "must fall"),
        (lambda: crmlib.index_clause([1, 2], [104, 110], Layer(1, 1)), "1 at the base date"),
        (lambda: crmlib.index_clause([1, 2], [1], Layer(1, 1)), "2 are needed"),
        (lambda: crmlib.index_clause([1], [1], Layer(1, 1), margin=0.1), "has no margin"),
        (lambda: PARETO.payout(None, [0.2, 0.5, 0.3]), "add them up"),
        (lambda: PARETO.payout(None, [0.2, 0.3, 0.5]), "add them up"),
        (
            lambda: crmlib.net_of_xl(stats.poisson(1), stats.expon(), Layer(1, 1, corridor=(1, 2))),
            "no corridor",
        ),
    ],
)
def test_unusable_arguments_are_explained(call, message):
    with pytest.raises(crmlib.InputError, match=message):
        call()
