"""Any distribution that SciPy accepts gives the right answer, a warning or a refusal."""

import math
import warnings

import numpy as np
import pytest
from scipy import special, stats

import crmlib
from crmlib import AccuracyError, AccuracyWarning, InputError

pytestmark = pytest.mark.filterwarnings("error")
TEN = stats.poisson(10)


def own(a=0, b=np.inf, base=stats.rv_continuous, name="own", **formulas):
    """A user's subclass with just these formulas."""
    methods = {f"_{key}": staticmethod(formula) for key, formula in formulas.items()}
    return type("Own", (base,), methods)(a=a, b=b, name=name)


def test_a_lomax_given_by_its_cdf_alone():
    claim = own(cdf=lambda x: 1 - (1 + x / 1000) ** -1.1)
    total, same = (crmlib.aggregate(TEN, x) for x in (claim, stats.lomax(1.1, scale=1000)))
    assert (total.mean(), total.var()) == (pytest.approx(100_000, rel=1e-6), np.inf)
    assert total.quantile(0.995) == pytest.approx(same.quantile(0.995), rel=2e-6)
    assert total.tvar(0.99) == pytest.approx(same.tvar(0.99), rel=1e-5)


@pytest.mark.parametrize("given", ["cdf", "pdf", "sf", "cdf pdf"])
@pytest.mark.parametrize(
    ("truth", "index"),
    [
        (stats.lomax(0.8), 0.8),
        (stats.lomax(2, scale=1e6), 2),
        (stats.pareto(2.5, scale=1e-3), 2.5),
        (stats.fisk(1.8), 1.8),
        (stats.mielke(3, 1.2), 1.2),
        (stats.lognorm(2.5), np.inf),
        (stats.lognorm(0.01, scale=500), np.inf),
        (stats.weibull_min(0.3), np.inf),
        (stats.gamma(200), np.inf),
        (stats.truncpareto(1.1, 1e5), np.inf),
    ],
    ids=lambda each: each.dist.name if hasattr(each, "dist") else "",
)
def test_a_moment_is_right_or_warns(truth, index, given):
    claim = crmlib.above(own(**{name: getattr(truth, name) for name in given.split()}), 0)
    for k in (1, 2):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            moment = claim.moment(k)
        if caught:
            assert given == "cdf" or truth.dist.name == "mielke"  # whose sf is 1 - cdf
        else:
            assert moment == (pytest.approx(truth.moment(k), rel=2e-5) if k < index else np.inf)


@pytest.mark.parametrize(
    ("formulas", "mean"),
    [
        ({"pdf": lambda x: x * math.exp(-x)}, 2),
        ({"pdf": lambda x: 0.5 if x < 1 else 0.5 / math.exp(x - 1)}, 1.25),
        ({"cdf": lambda x: 1 - math.pow(1 + x, -2.5)}, 1 / 1.5),
    ],
)
def test_formulas_written_for_one_number(formulas, mean):
    claim = own(**formulas)
    assert crmlib.aggregate(TEN, claim).mean() == pytest.approx(10 * mean)
    assert np.median(crmlib.simulate(TEN, claim, 200)) == pytest.approx(10 * mean, rel=0.25)


@pytest.mark.parametrize("given", ["pdf", "cdf pdf"])
def test_a_rare_catastrophe_far_beyond_the_body(given):
    body, storm = stats.expon(), stats.lognorm(0.3, scale=1e10)

    def mixed(name):
        return lambda x: (1 - 1e-10) * getattr(body, name)(x) + 1e-10 * getattr(storm, name)(x)

    claim = own(**{name: mixed(name) for name in given.split()})
    assert crmlib.aggregate(TEN, claim).mean() == pytest.approx(10 * (1 + np.exp(0.045)))


@pytest.mark.parametrize("wrong", ["pdf", "ppf"])
def test_the_cdf_has_the_last_word(wrong):
    claim = crmlib.above(own(cdf=stats.expon.cdf, **{wrong: getattr(stats.expon(0, 2), wrong)}), 0)
    assert (claim.mean(), claim.median()) == pytest.approx((1, np.log(2)))


@pytest.mark.parametrize(
    ("claim", "said"),
    [
        (own(a=np.e, cdf=lambda x: 1 - np.e / x / np.log(x) ** 2), "extrapolated tail"),
        (own(a=1, pdf=lambda x: 1.1 * x**-2.1 * (x < 1e15)), "extrapolated tail"),
        (own(cdf=stats.lognorm(8).cdf), "seems infinite, but may be finite"),
        (own(cdf=lambda x: stats.expon.cdf(x) - 1e-12 * (x < 1e12) * (x > 9)), "far tail"),
        (own(b=2, cdf=stats.expon.cdf), "jumps by 0.14 at 2"),
        (own(cdf=lambda x: 0.3 + 0.7 * stats.expon.cdf(x)), "jumps by 0.3 at 0"),
        (type(stats.lomax)(a=0, b=5, name="lomax")(2), "jumps by 0.028 at 5"),
    ],
)
def test_what_cannot_be_known_warns(claim, said):
    with pytest.warns(AccuracyWarning, match=said):
        crmlib.aggregate(TEN, claim).mean()


def test_a_figure_from_beyond_the_cdfs_digits_warns():
    claim, far = own(cdf=stats.lognorm(1).cdf), stats.lognorm(1).isf(1e-14)
    with pytest.warns(AccuracyWarning, match="extrapolated tail"):
        assert crmlib.price_xl(TEN, claim, far, far).premium > 0
    with pytest.warns(AccuracyWarning, match="extrapolated tail"):
        crmlib.above(claim, far)


@pytest.mark.parametrize(
    ("claim", "said"),
    [
        (own(), "needs a _cdf or a _pdf"),
        (own(a=-np.inf, cdf=stats.expon.cdf), "say so with a=0"),
        (own(pdf=lambda x: 2 * np.exp(-x)), "integrates to 2, not 1"),
        (own(cdf=lambda x: 0.9 * stats.expon.cdf(x)), "never reaches 1"),
        (own(cdf=lambda x: 1 - np.exp(-x) * np.cos(3 * x) ** 2), "does not rise steadily"),
        (own(cdf=stats.expon.cdf, sf=stats.expon(0, 2).sf), "differs by up to 0.25"),
        (own(cdf=lambda x: x * np.nan), "gives nan"),
        (own(cdf=lambda x: x.no_such_thing), "cannot be evaluated"),
        (own(b=9, base=stats.rv_discrete, pmf=lambda k: 0 * k + 0.05), "add up to 0.5"),
    ],
)
def test_what_is_no_distribution_is_refused(claim, said):
    with pytest.raises((InputError, AccuracyError), match=said):
        crmlib.aggregate(TEN, claim)


@pytest.mark.parametrize(
    ("pmf", "mean"),
    [
        (lambda k: 0.9995 * (k == 1) + 0.0005 * (k == 20_000), 10.9995),
        (lambda k: math.exp(-3 + k * math.log(3) - math.lgamma(k + 1)), 3),
    ],
)
def test_own_discrete_claims(pmf, mean):
    claim = own(base=stats.rv_discrete, pmf=pmf)
    assert crmlib.aggregate(TEN, claim).mean() == pytest.approx(10 * mean)


def test_a_count_is_not_taken_for_scipys_by_its_name():
    class Shifted(stats.rv_discrete):
        def _pmf(self, k, mu):
            return stats.poisson.pmf(k - 1, mu)

    total = crmlib.aggregate(Shifted(name="poisson")(3), stats.expon())
    assert total.mean() == pytest.approx(4)


@pytest.mark.parametrize(
    "claim",
    [stats.invgauss(0.002), stats.mielke(3, 1.2), stats.invgamma(1.01), stats.gengamma(3, 0.1)],
    ids=lambda claim: claim.dist.name,
)
def test_scipys_families_whose_formulas_break_down(claim):
    assert crmlib.aggregate(TEN, claim).mean() == pytest.approx(10 * claim.mean(), rel=1e-7)


@pytest.mark.parametrize("family", ["gamma", "lognormal", "weibull", "lomax"])
def test_a_truncated_fit_answers_as_a_scipy_distribution(family):
    amounts = stats.lognorm(1).ppf(np.linspace(0.2, 0.998, 300))
    fit = crmlib.fit_severity(amounts, family, truncation=0.4)
    seen, whole, x = fit.observed, fit.dist, np.array([0.1, 0.5, 2, 30])
    kept = whole.sf(0.4)
    assert seen.pdf(x) == pytest.approx(whole.pdf(x) / kept * (x > 0.4))
    assert seen.logpdf(x[1:]) == pytest.approx(whole.logpdf(x[1:]) - np.log(kept))
    assert seen.logsf(x) == pytest.approx(np.minimum(whole.logsf(x) - np.log(kept), 0))
    assert seen.logcdf(2) == pytest.approx(np.log(1 - whole.sf(2) / kept))
    assert seen.interval(0.9) == pytest.approx(tuple(whole.isf(kept * np.array([0.95, 0.05]))))
    assert seen.expect(np.log) == pytest.approx(whole.expect(np.log, lb=0.4, conditional=True))
    assert seen.expect(ub=2) == pytest.approx(whole.expect(lb=0.4, ub=2) / kept)


def test_shaped_claims_against_closed_forms():
    shifted, capped = crmlib.above(stats.expon(), 3), crmlib.limited(stats.expon(), 2)
    assert shifted.stats("mvsk") == pytest.approx((4, 1, 2, 6))
    assert (shifted.entropy(), shifted.logsf(5000)) == pytest.approx((1, -4997))
    assert capped.pdf([1, 3]) == pytest.approx([np.exp(-1), 0])
    assert capped.pmf([1, 2]) == pytest.approx([0, np.exp(-2)])
    assert capped.logsf([1, 2]).tolist() == [pytest.approx(-1), -np.inf]
    assert crmlib.above(own(cdf=lambda x: special.erf(x)), 1).pdf(2) == pytest.approx(
        2 / np.sqrt(np.pi) * np.exp(-4) / special.erfc(1)
    )


class WithItsMean(stats.rv_continuous):
    def __init__(self, mean=1, **others):
        super().__init__(**{"a": 0, **others})
        self.scale = mean

    def _cdf(self, x):
        return -np.expm1(-x / self.scale)


class CountWithItsMean(stats.rv_discrete):
    expected = 1

    def _pmf(self, k):
        return stats.poisson.pmf(k, self.expected)


def test_a_parameter_kept_on_the_instance_is_used():
    count, size = CountWithItsMean(a=0), WithItsMean(70)
    count.expected = 5
    total = crmlib.aggregate(count, size)
    size.scale = 1  # too late to matter
    assert total.mean() == pytest.approx(350)
    assert total.stop_loss(0) == pytest.approx(350)


def test_formulas_on_a_frozen_distribution_are_not_silently_ignored():
    class Stretched(type(stats.expon())):
        def sf(self, x):
            return np.exp(-x / 70)

    with pytest.raises(crmlib.InputError, match="would be ignored"):
        crmlib.aggregate(stats.poisson(5), Stretched(stats.expon))
