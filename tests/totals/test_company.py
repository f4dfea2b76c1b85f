"""Several lines together, against closed forms."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.distributions.copula import api as copulas
from statsmodels.distributions.copula.depfunc_ev import AsymLogistic

import crmlib
from crmlib import InputError, LossModel, allocate, combine

NORMALS = {"a": stats.norm(100, 30), "b": stats.norm(200, 40), "c": stats.norm(50, 10)}
MATRIX = np.array([[1, 0.5, -0.2], [0.5, 1, 0], [-0.2, 0, 1]])
FIRE = LossModel(stats.poisson(20), stats.lomax(2.5, scale=15))


def test_normal_lines_under_a_gaussian_copula():
    covariances = (MATRIX * np.outer([30, 40, 10], [30, 40, 10])).sum(axis=1)
    exact = [100, 200, 50] + covariances / covariances.sum() ** 0.5 * stats.norm.pdf(
        2.326348
    ) / 0.01
    copula = copulas.GaussianCopula(MATRIX, k_dim=3)
    runs = [allocate(combine(NORMALS, copula, 20_000, seed)) for seed in range(40)]
    errors = np.mean([list(run.attrs["stderr"].values()) for run in runs], axis=0)
    assert (abs(np.mean(runs, axis=0) - exact) < 4 * errors / 40**0.5).all()
    # The stated error is that of plain draws, so it may overstate but must not understate.
    assert (ratio := np.std(runs, axis=0) / errors).max() < 1.3 and ratio.min() > 0.4


def test_independent_compound_poissons_are_their_merged_book():
    lines = {rate: LossModel(stats.poisson(rate), stats.gamma(2, scale=5)) for rate in (0.5, 3, 8)}
    merged = LossModel(stats.poisson(11.5), stats.gamma(2, scale=5))
    years, levels, cover = combine(lines), [0.1, 0.5, 0.995], crmlib.StopLoss(150, limit=60)
    total = years.sum(axis=1)
    assert total.mean() == pytest.approx(115, rel=1e-4)
    assert total.quantile(levels).tolist() == pytest.approx(
        merged.aggregate().quantile(levels), 0.01
    )
    assert (years[0.5] == 0).mean() == pytest.approx(np.exp(-0.5), abs=1e-5)
    found, exact = crmlib.price_company_cover(years, cover), merged.price(cover)
    for figure in "expected_loss", "std", "attach_probability":
        assert getattr(found, figure) == pytest.approx(getattr(exact, figure), rel=0.02)


def test_quantiles_add_when_gross_and_net_lines_move_as_one():
    net = FIRE.aggregate(net_of=[crmlib.Layer(100, 30), crmlib.StopLoss(350)])
    years = combine({"gross": FIRE, "net": net}, copula=1)
    for level in 0.3, 0.9, 0.995:
        exact = FIRE.aggregate().quantile(level) + net.quantile(level)
        assert years.sum(axis=1).quantile(level) == pytest.approx(exact, rel=1e-3)
    assert allocate(years).tolist() == pytest.approx(
        [FIRE.aggregate().tvar(0.99), net.tvar(0.99)], 1e-3
    )


@pytest.mark.parametrize(
    ("copula", "tau"),
    [
        (copulas.IndependenceCopula(), 0),
        (copulas.ClaytonCopula(2), 0.5),
        (copulas.ClaytonCopula(-0.4), -0.25),
        (copulas.GumbelCopula(2), 0.5),
        (copulas.FrankCopula(-5.736), -0.5),
        (copulas.StudentTCopula(0.5, df=4), 1 / 3),
        (copulas.ExtremeValueCopula(AsymLogistic(), args=(1, 1, 0.5)), 0.5),
    ],
)
def test_each_copula_gives_its_tau_and_keeps_each_line(copula, tau):
    lines = {"a": stats.expon(), "b": stats.lognorm(1)}
    years = combine(lines, copula, 8000)
    assert stats.kendalltau(years.a, years.b).statistic == pytest.approx(tau, abs=0.03)
    assert stats.kstest(years.b, lines["b"].cdf).statistic < 2e-4
    assert years.equals(combine(lines, copula, 8000))


def test_a_labelled_matrix_is_matched_by_name():
    shuffled = pd.DataFrame(MATRIX, list("abc"), list("abc")).loc[list("cab"), list("bca")]
    assert combine(NORMALS, shuffled, 1000).equals(combine(NORMALS, MATRIX, 1000))


@pytest.mark.parametrize("level", [0, 0.3, 0.5, 0.6, 0.9, 0.999])
def test_shares_add_up_with_ties_in_any_order(level):
    years = pd.DataFrame({"a": [0, 0.1, 0.3, 0, 2], "b": [0, 0.2, 0, 0.3, 1]})
    totals = np.sort(years.sum(axis=1)).repeat(1000)
    shares = allocate(years, level)
    assert shares.sum() == pytest.approx(totals[round(5000 * level) :].mean())
    assert shares.tolist() == pytest.approx(allocate(years[::-1], level).tolist())
    if level == 0.6:
        assert shares.a == pytest.approx((2 + 0.4 / 3) / 2)


@pytest.mark.parametrize(
    ("copula", "said"),
    [
        (np.eye(2), "3 by 3"),
        (4 * np.eye(3), "diagonal"),
        (np.tril(MATRIX), "symmetric"),
        (-0.9, "negative eigenvalue"),
        (copulas.GumbelCopula(2), "k_dim=3"),
        (copulas.GaussianCopula(2 * MATRIX, k_dim=3), "covariances"),
        (copulas.GumbelCopula(k_dim=3), "cannot"),
        ("gaussian", "statsmodels"),
    ],
)
def test_a_wrong_copula_is_refused(copula, said):
    with pytest.raises(InputError, match=said):
        combine(NORMALS, copula, 100)


def test_other_slips_are_refused():
    years = combine(NORMALS, years=100)
    for said, call in {
        "dict of models": lambda: combine([FIRE]),
        "no finite mean": lambda: combine({"a": stats.lomax(0.9)}),
        "sum of the others": lambda: allocate(years.assign(total=years.sum(axis=1))),
        "lacks a finite loss": lambda: allocate(years.assign(d=np.nan)),
        "StopLoss or a QuotaShare": lambda: crmlib.price_company_cover(years, crmlib.Layer(5, 5)),
    }.items():
        with pytest.raises(InputError, match=said):
            call()
