"""Treaties and net losses against enumeration, closed forms and simulation claim by claim."""

import itertools
from functools import cache

import numpy as np
import pytest
from scipy import special, stats

import crmlib
from crmlib import Layer

pytestmark = pytest.mark.filterwarnings("error")
LEVELS = np.array([0.5, 0.9, 0.99, 0.995])
COUNTS = [stats.poisson(2), stats.nbinom(3, 0.65), stats.binom(7, 0.4)]
AMOUNTS, MASSES = np.array([1.0, 4, 7, 16]), np.array([0.5, 0.25, 0.15, 0.1])
DISCRETE = stats.rv_discrete(values=(AMOUNTS, MASSES))
TOWERS = [
    [Layer(3, 2)],
    [Layer(3, 2, reinstatements=1, reinstatement_rate=1.0)],
    [Layer(3, 2, 1, 0), Layer(8, 6, 2, 1, 0.5)],
    [Layer(2, 0, aggregate_limit=3), Layer(2, 3), Layer(np.inf, 5, 4, aggregate_limit=12)],
    [Layer(5, 3, aggregate_deductible=8)],
]


@cache
def every_year(count):
    """How many claims of each amount a year can have, and with what chance."""
    years = np.array([n for n in itertools.product(range(32), repeat=4) if sum(n) < 32])
    n = years.sum(axis=1)
    ways = special.gammaln(n + 1) - special.gammaln(years + 1).sum(axis=1)
    return years, count.pmf(n) * np.exp(ways + years @ np.log(MASSES))


def paid(layer, parts):
    """Written from the wording of a treaty, not with Layer's methods."""
    limits = np.inf if layer.reinstatements is None else layer.reinstatements + 1
    cover = min(limits * layer.limit, layer.aggregate_limit or np.inf)
    loss = parts(lambda x: np.clip(x - layer.retention, 0, layer.limit))
    return np.clip(loss - layer.aggregate_deductible, 0, cover), cover


def mean_and_std(values, chances):
    mean = values @ chances
    return pytest.approx([mean, ((values - mean) ** 2 @ chances) ** 0.5], rel=1e-5)


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("tower", TOWERS)
def test_prices_and_net_loss_by_enumeration(count, tower):
    years, chances = every_year(count)
    kept = years @ AMOUNTS
    for layer, price in zip(tower, crmlib.price_tower(count, DISCRETE, tower), strict=True):
        recovery, cover = paid(layer, lambda part: years @ part(AMOUNTS))
        kept = kept - recovery
        assert [price.expected_loss, price.std] == mean_and_std(recovery, chances)
        assert price.attach_probability == pytest.approx(chances[recovery > 0].sum())
        assert price.exhaust_probability == pytest.approx(chances[recovery == cover].sum())
        if layer.reinstatement_rate:
            again = np.minimum(recovery, cover - layer.limit) / layer.limit @ chances
            income = price.premium * (1 + layer.reinstatement_rate * again)
            assert income == pytest.approx(recovery @ chances)
    net = crmlib.net_of_xl(count, DISCRETE, tower, rtol=1e-2)
    assert [net.mean(), net.std()] == mean_and_std(kept, chances)
    truth = np.searchsorted(np.bincount(kept.astype(int), chances).cumsum(), LEVELS)
    assert np.all(np.abs(net.quantile(LEVELS) - truth) <= net.quantile_error(LEVELS))
    excess = np.maximum(kept - truth[:, None], 0) @ chances
    assert net.tvar(LEVELS) == pytest.approx(truth + excess / (1 - LEVELS), rel=10 * net.rtol)


@pytest.mark.parametrize("count", COUNTS)
@pytest.mark.parametrize("k", [1, 2, 4, 40])
def test_largest_claims_by_enumeration(count, k):
    years, chances = every_year(count)
    passing = np.cumsum(years[:, ::-1], axis=1)[:, ::-1]
    widths = np.diff(AMOUNTS, prepend=0)
    lcr, kth = np.minimum(passing, k) @ widths, (passing >= k) @ widths
    for pricer, payment in ((crmlib.price_lcr, lcr), (crmlib.price_ecomor, lcr - k * kth)):
        price = pricer(count, DISCRETE, k)
        assert [price.premium, price.std] == mean_and_std(payment, chances)
        assert price.attach_probability == pytest.approx(chances[payment > 0].sum())


@pytest.mark.parametrize("shape", [1.02, 1.5, 2.05, 4])
@pytest.mark.parametrize(("mean", "k"), [(0.05, 1), (0.05, 3), (8, 3), (1e6, 1), (1e6, 500)])
def test_largest_pareto_claims_match_ammeters_formula(mean, k, shape):
    def moment(i, order):  # of the i-th largest claim
        power = order / shape
        return mean**power * special.poch(i, -power) * special.gammainc(i - power, mean)

    model, means = (stats.poisson(mean), stats.pareto(shape)), moment(np.arange(1, k + 1), 1)
    lcr, ecomor = crmlib.price_lcr(*model, k), crmlib.price_ecomor(*model, k)
    assert lcr.premium == pytest.approx(means.sum(), rel=1e-8)
    assert ecomor.premium == pytest.approx(means.sum() - k * means[-1], rel=1e-8)
    if shape < 2:
        assert lcr.std == np.inf
    elif k == 1 or mean > 1000:  # the other k - 1 are the k-th times independent Paretos
        claim = stats.pareto(shape)
        square = moment(k, 2) * ((k - 1) * claim.var() + (1 + (k - 1) * claim.mean()) ** 2)
        assert lcr.std == pytest.approx((square - means.sum() ** 2) ** 0.5, rel=1e-6)


def test_lcr_of_many_claims_with_many_atoms():
    amounts = np.arange(1.0, 501)
    reached = stats.poisson.sf(np.arange(3)[:, None], 300 * (501 - amounts) / 500)
    price = crmlib.price_lcr(stats.poisson(300), stats.randint(1, 501), 3)
    assert price.premium == pytest.approx(reached.sum(), rel=1e-12)
    passing = np.random.default_rng(1).poisson(300 / 500, (20_000, 40)).cumsum(axis=1)
    assert price.std == pytest.approx(np.minimum(passing, 3).sum(axis=1).std(), rel=0.05)


def test_ecomor_of_many_exponential_claims_is_gamma():
    price = crmlib.price_ecomor(stats.binom(1000, 1.0), stats.expon(scale=3), 10)
    assert [price.premium, price.std] == pytest.approx([27, 9], rel=1e-9)


def test_infinite_means_stay_infinite_unless_a_limit_cuts_them():
    model = stats.poisson(4), stats.lomax(0.9)
    assert crmlib.price_lcr(*model, 2).premium == crmlib.price_ecomor(*model, 2).premium == np.inf
    assert crmlib.price_xl(*model, np.inf, 5).premium == np.inf
    assert crmlib.price_stop_loss(*model, 50).std == np.inf
    assert crmlib.net_of_xl(*model, Layer(5, 5, reinstatements=1)).mean() == np.inf
    retained = 4 * (6**0.1 - 1) / 0.1
    assert crmlib.net_of_xl(*model, Layer(np.inf, 5)).mean() == pytest.approx(retained)
    assert retained < crmlib.net_of_xl(*model, Layer(np.inf, 5, 3)).mean() < retained + 3


@pytest.mark.parametrize("count", [stats.poisson(0.05), stats.nbinom(4, 0.1), stats.poisson(1e6)])
@pytest.mark.parametrize("far", [-0.2, 1, 3])
def test_stop_loss_matches_the_gamma_series(count, far):
    n = np.arange(max(count.ppf(1e-15), 1), count.isf(1e-15) + 1)
    a, chances, spread = 2 * n, count.pmf(n), (2 * count.mean() + 4 * count.var()) ** 0.5
    low = max(2 * count.mean() + far * spread, 0)

    def between(k):  # E[(S - low)^k; low < S <= low + spread]
        parts = (
            special.comb(k, j)
            * np.longdouble(-low) ** (k - j)
            * special.poch(a, j)
            * (special.gammaincc(a + j, low) - special.gammaincc(a + j, low + spread))
            for j in range(k + 1)
        )
        return float(chances @ sum(parts))

    full = chances @ special.gammaincc(a, low + spread)
    price = crmlib.price_stop_loss(count, stats.gamma(2), low, spread)
    assert price.premium == pytest.approx(between(1) + spread * full, rel=1e-5)
    assert price.attach_probability == pytest.approx(between(0) + full, rel=1e-5, abs=1e-9)
    assert price.exhaust_probability == pytest.approx(full, rel=1e-5, abs=1e-9)
    if count.mean() < 1000:  # the series itself cancels too much in a large book
        variance = between(2) + spread**2 * full - price.premium**2
        assert price.std == pytest.approx(variance**0.5, rel=1e-5)


@pytest.mark.parametrize("count", COUNTS)
def test_chances_at_multiples_of_the_limit(count):
    """Half the claims take the whole limit of 1, and the rest a uniform share of it."""
    n, full = np.indices((30, 30)).reshape(2, -1)
    chances = count.pmf(n + full) * stats.binom.pmf(n, n + full, 0.5)
    price = crmlib.price_xl(count, stats.uniform(3, 2), 1, 3, 1, reinstatements=1)
    attach, exhaust = (stats.irwinhall.sf(x - full, np.maximum(n, 1)) for x in (1, 3))
    assert price.attach_probability == pytest.approx(chances @ np.where(n, attach, full > 1))
    assert price.exhaust_probability == pytest.approx(chances @ np.where(n, exhaust, full >= 3))


def test_net_of_a_stop_loss_is_a_function_of_the_gross_total():
    model, levels = (stats.nbinom(5, 0.4), stats.lognorm(1)), np.array([0.3, 0.5, 0.99, 0.999])
    gross = crmlib.aggregate(*model, rtol=1e-8).quantile(levels)
    net = crmlib.net_of_xl(*model, Layer(np.inf, 0, 15, aggregate_limit=10), rtol=1e-5)
    truth = gross - np.clip(gross - 15, 0, 10)
    assert np.all(np.abs(net.quantile(levels) - truth) <= net.quantile_error(levels))


def test_net_of_one_limit_matches_a_series():
    """Claims are 1 plus an exponential, and the insurer keeps what passes 2 in the year."""
    count, n = stats.poisson(6), np.arange(1, 60)
    net = crmlib.net_of_xl(count, stats.expon(1), Layer(np.inf, 1, aggregate_limit=2))
    for p, x, error in zip(LEVELS, net.quantile(LEVELS), net.quantile_error(LEVELS), strict=True):
        low, high = (
            count.pmf(0) + count.pmf(n) @ (special.gammainc(n, np.maximum(y - n + 2, 0)) * (y >= n))
            for y in (x - error, x + error)
        )
        assert low < p <= high


def test_a_layer_that_is_always_exhausted_takes_its_cover_off_a_large_book():
    model = stats.poisson(1e6), stats.lognorm(1.2)
    gross, net = crmlib.aggregate(*model), crmlib.net_of_xl(*model, Layer(30, 20, 10, 2))
    assert net.quantile(LEVELS) == pytest.approx(gross.quantile(LEVELS) - 90, rel=2e-6)
    assert [net.mean(), net.std()] == pytest.approx([gross.mean() - 90, gross.std()], rel=1e-9)


def test_annual_terms_on_very_many_claims_are_refused_but_keep_their_mean():
    model, layer = (stats.poisson(1e6), stats.expon()), Layer(1, 1, 232_500)
    net = crmlib.net_of_xl(*model, layer)
    assert net.mean() + crmlib.price_xl(*model, **vars(layer)).premium == pytest.approx(1e6)
    with pytest.raises(crmlib.AccuracyError, match="too many claims"):
        net.quantile(0.9)


@pytest.mark.parametrize("count", [stats.poisson(0.8), stats.nbinom(3, 0.2), stats.binom(20, 0.5)])
@pytest.mark.parametrize("tower", TOWERS)
def test_against_simulated_claims(count, tower):
    rng, claim, years = np.random.default_rng(5), stats.weibull_min(0.8, scale=3), 100_000
    year = np.repeat(np.arange(years), count.rvs(years, random_state=rng))
    x = claim.rvs(len(year), random_state=rng)

    def assert_near(mean, std, sample):
        assert abs(sample.mean() - mean) < 4 * std / years**0.5
        squares = (sample - mean) ** 2
        assert abs(squares.mean() - std**2) < 4 * squares.std() / years**0.5

    kept = np.bincount(year, x, years)
    for layer, price in zip(tower, crmlib.price_tower(count, claim, tower), strict=True):
        recovery = paid(layer, lambda part: np.bincount(year, part(x), years))[0]
        assert_near(price.expected_loss, price.std, recovery)
        kept -= recovery
    net = crmlib.net_of_xl(count, claim, tower, rtol=1e-2)
    assert_near(net.mean(), net.std(), kept)
    levels = LEVELS[1:]
    values, errors = net.quantile(levels), net.quantile_error(levels)
    slack = 4 * (levels * (1 - levels) / years) ** 0.5
    assert np.all(values + errors >= np.quantile(kept, levels - slack) - 1e-9)
    assert np.all(values - errors <= np.quantile(kept, levels + slack) + 1e-9)


@pytest.mark.parametrize(
    "call",
    [
        lambda *model: crmlib.price_xl(*model, 0, 5),
        lambda *model: crmlib.price_xl(*model, 5, -1),
        lambda *model: crmlib.price_xl(*model, None, 5),
        lambda *model: crmlib.price_xl(*model, 5, 5, reinstatements=1.5),
        lambda *model: crmlib.price_xl(*model, np.inf, 5, reinstatement_rate=1),
        lambda *model: crmlib.price_lcr(*model, 0),
        lambda *model: crmlib.price_ecomor(*model, 2.5),
        lambda *model: crmlib.price_tower(*model, [(5, 5)]),
        lambda *model: crmlib.net_of_xl(*model, [Layer(5, 5), Layer(5, 8)]),
    ],
)
def test_bad_terms(call):
    with pytest.raises(crmlib.InputError):
        call(stats.poisson(1), stats.expon())
