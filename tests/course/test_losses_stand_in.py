"""The synthetic claims of notebooks 05 and 06 against what Pacáková and Brebera (2015) print."""

import runpy

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from crmlib import data_file

STAND_IN = pd.read_csv(data_file("losses_claims_synthetic.csv"))
X = STAND_IN["synthetic_amount"].to_numpy()


def test_it_has_the_count_median_and_extremes_of_table_1():
    assert (len(X), X.min(), np.median(X), X.max()) == (745, 24.42, 739.84, 22820)


def test_it_has_the_band_counts_of_table_4():
    printed = [466, 165, 53, 28, 14, 8, 4, 2, 5]
    bands = pd.read_csv(data_file("losses_bands.csv"))
    assert bands["claims"].tolist() == printed
    edges = [*range(0, 8001, 1000), np.inf]
    assert np.bincount(pd.cut(X, edges, labels=False)).tolist() == printed


@pytest.mark.parametrize(("point", "at_or_above"), [(4000, 34), (8000, 6)])
def test_one_claim_lies_on_each_threshold(point, at_or_above):
    assert (np.sum(point <= X), np.sum(point == X)) == (at_or_above, 1)


def test_it_comes_near_tables_1_and_2():
    found = [X.mean(), X.std(ddof=1), np.log(X).mean(), np.log(X).std()]
    assert found == pytest.approx([1220.95, 1521.07, 6.67928, 0.9080], rel=0.002)
    shape = [stats.skew(X, bias=False), stats.kurtosis(X, bias=False)]
    assert shape == pytest.approx([5.72352, 60.6561], rel=0.01)
    assert stats.gamma.fit(X, floc=0)[0] == pytest.approx(1.30953, rel=0.002)
    assert stats.weibull_min.fit(X, floc=0)[::2] == pytest.approx([1.0647, 1257.15], rel=0.002)


@pytest.mark.parametrize(
    ("point", "shape", "gap"), [(4000, 2.80078, 0.0985791), (8000, 3.74093, 0.384835)]
)
def test_its_tail_comes_near_tables_5_6_9_and_10(point, shape, gap):
    large = X[point <= X]
    fitted = stats.pareto.fit(large, floc=0, fscale=point)
    assert fitted[0] == pytest.approx(shape, rel=0.002)
    assert stats.kstest(large, stats.pareto(*fitted).cdf).statistic == pytest.approx(gap, rel=0.01)


def test_the_script_makes_the_committed_file():
    script = runpy.run_path(str(data_file("make_losses_stand_in.py")))
    np.testing.assert_allclose(script["make"](), X, rtol=0, atol=1e-9)
