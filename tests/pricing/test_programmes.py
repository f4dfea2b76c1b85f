"""Programmes against a simulation that follows each contract's wording, one claim at a time."""

import numpy as np
import pytest
from scipy import stats

import crmlib
from crmlib import InputError, LargestClaims, Layer, QuotaShare, StopLoss
from crmlib.programme import Programme
from crmlib.review.options import Options

YEARS = 400_000
BOOKS = {
    "contagious Lomax": (stats.nbinom(8, 0.4), stats.lomax(2.5, scale=15), np.inf),
    "few claims at a limit": (stats.poisson(2.5), stats.lognorm(1.3, scale=15), 60),
}
PROGRAMMES = [
    "quota share 30%",
    "20 xs 10, aad 5, 1 reinstatement at 100% + 70 xs 30",
    "quota share 40% + 20 xs 10, aal 30",
    "20 xs 10, aal 30 + quota share 40%",
    "20 xs 10, 1 free reinstatement, 60% placed + 80% of unlimited xs 30",
    "stop loss 100 xs 150",
    "quota share 20% + 50 xs 20 + stop loss 60 xs 50",
    "LCR 1",
    "quota share 50% + LCR 3",
    "ECOMOR 2",
    "ECOMOR 4",
    "20 xs 10 + LCR 2",
    "20 xs 10, 50% placed + ECOMOR 3 + stop loss 30 xs 40",
    "5 xs 5 + quota share 10% + 30 xs 20",
    "LCR 1 + 10 xs 5",
    "quota share 100% + 30 xs 20",
]


def as_programme(words):
    return Programme.of(crmlib.as_treaties(words)[words])


@pytest.fixture(scope="module", params=BOOKS)
def book(request):
    count, size, limit = BOOKS[request.param]
    rng = np.random.RandomState(3)
    numbers = count.rvs(YEARS, random_state=rng)
    claims = np.zeros((YEARS, numbers.max()))
    claims[np.arange(numbers.max()) < numbers[:, None]] = size.rvs(numbers.sum(), random_state=rng)
    return count, crmlib.limited(size, limit), -np.sort(-claims.clip(max=limit))


def net_of(treaties, claims):
    """Layers that follow one another all see the claims that the treaties before them leave."""
    net, seen = claims.sum(axis=1), claims
    for each in treaties:
        if isinstance(each, Layer):
            loss = (seen - each.retention).clip(0, each.limit)
            net = net - each.share * (loss.sum(axis=1) - each.aggregate_deductible).clip(
                0, each.cover
            )
            claims = claims - each.share * loss  # which no programme here uses under annual terms
            continue
        if isinstance(each, QuotaShare):
            claims, net = claims * (1 - each.share), net * (1 - each.share)
        elif isinstance(each, StopLoss):
            net = net - (net - each.retention).clip(0, each.limit)
        else:
            is_lcr = isinstance(each, LargestClaims)
            claims = claims[:, each.k :] if is_lcr else np.minimum(claims, claims[:, [each.k - 1]])
            net = claims.sum(axis=1)
        seen = claims
    return net


@pytest.mark.parametrize("words", PROGRAMMES)
def test_a_programme_cedes_and_leaves_what_its_wording_does(book, words):
    count, size, claims = book
    programme = as_programme(words)
    model = crmlib.LossModel(count, size, rtol=1e-5)
    under, net = model.under(programme), net_of(programme.treaties, claims)
    ceded = claims.sum(axis=1) - net
    error = ceded.std() * (1 / YEARS + 1 / 150_000) ** 0.5  # ours may be simulated too
    assert under.ceded == pytest.approx(ceded.mean(), abs=4 * error)
    assert under.net.mean() + under.ceded == pytest.approx(count.mean() * size.mean(), rel=1e-4)
    assert under.net.quantile(0.995) == pytest.approx(np.quantile(net, 0.995), rel=0.02)
    simulated = model.simulate(50_000, programme=programme)
    assert simulated["ceded"].mean() == pytest.approx(under.ceded, rel=0.04)


def test_lcr_and_ecomor_on_exponential_claims():
    """With 10,000 of them, LCR 2 takes off about two claims of ln(10,000) + 0.577 and 1 less."""
    count, size = stats.poisson(10_000), stats.expon()
    gross = crmlib.aggregate(count, size).quantile(0.995)
    for words, ceded in (("LCR 2", 2 * (np.log(1e4) + np.euler_gamma) - 1), ("ECOMOR 4", 3)):
        net = crmlib.LossModel(count, size).aggregate(net_of=as_programme(words))
        assert net.quantile(0.995) == pytest.approx(gross - ceded, abs=2.5)


@pytest.mark.parametrize(
    ("words", "treaties"),
    [
        ("Quota share 30%, 1m xs 1,000,000", [QuotaShare(0.3), Layer(1e6, 1e6)]),
        ("30 xs 20, aad 10, 50 xs 50", [Layer(30, 20, 10), Layer(50, 50)]),
        ("quota share 30% with 1e+3 xs 20", [QuotaShare(0.3), Layer(1000, 20)]),
        (
            "30 xs 20, 2 reinstatements at 100% and 50% and 80% of 50 xs 50; stop loss 9 xs 8",
            [Layer(30, 20, 0, 2, (1, 0.5)), Layer(50, 50, share=0.8), StopLoss(8, limit=9)],
        ),
        (
            "30 xs 20, 2 reinstatements at 100%, 50%, 75% placed",
            [Layer(30, 20, 0, 2, (1, 0.5), None, 0.75)],
        ),
    ],
)
def test_programmes_in_words_and_back(words, treaties):
    assert list(as_programme(words).treaties) == treaties
    (saved,) = Options.of({"programmes": [treaties]}).programmes
    assert list(as_programme(saved).treaties) == treaties


@pytest.mark.parametrize(
    ("words", "problem"),
    [
        ("30 xs 20 + 30 xs 40", "overlap"),
        ("surplus 3 lines", "Cannot read"),
    ],
)
def test_a_programme_that_makes_no_sense_is_refused(words, problem):
    with pytest.raises(InputError, match=problem):
        as_programme(words)


@pytest.mark.parametrize(
    "words",
    ["30 xs 20, 120% placed", "0% of 30 xs 20", "30 xs 20, 3 reinstatements at 100% and 50%"],
)
def test_bad_terms_are_refused(words):
    with pytest.raises(InputError, match="share placed|rates for"):
        Options.of({"layers": words})
