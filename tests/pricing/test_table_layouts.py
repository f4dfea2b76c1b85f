"""Tables for credibility and banded fits as people hold them: the right answer, or the cause."""

import numpy as np
import pandas as pd
import pytest

import crmlib

LONG = pd.read_csv(crmlib.data_file("hachemeister.csv"))
RISK, PERIOD, RATIO, WEIGHT = LONG.columns
RATIOS, WEIGHTS = (LONG.pivot(index=RISK, columns=PERIOD, values=v) for v in (RATIO, WEIGHT))
PREMIUMS = [2055.16535, 1523.706278, 1793.443604, 1442.966549, 1603.285404]  # actuar's vignette
EDGES, COUNTS = [0, 2000, 4000, 6000, 8000, 10000], [741, 155, 46, 20, 9, 8]
BANDS = pd.Series(COUNTS, pd.IntervalIndex.from_breaks([*EDGES, np.inf]))
NAMED = pd.Series(COUNTS, ["under 2k", "2k-4k", "4k-6k", "6k-8k", "8k-10k", "10k+"])
pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("ratios", "weights"),
    [
        (RATIOS.reset_index(), WEIGHTS.reset_index()),
        (RATIOS, WEIGHTS.rename(index=str, columns=str).sort_index(axis=1).iloc[::-1]),
        (RATIOS, WEIGHTS.T),
        (RATIOS.stack(), WEIGHTS.stack()),
        [LONG.pivot_table(v, RISK, PERIOD, "sum", margins=True) for v in (RATIO, WEIGHT)],
        (RATIOS.add_prefix("ratio."), WEIGHTS.add_prefix("weight.")),
    ],
)
def test_a_layout_gives_hachemeisters_premiums(ratios, weights):
    assert list(crmlib.credibility(ratios, weights).premiums) == pytest.approx(PREMIUMS)


@pytest.mark.parametrize(
    ("tables", "cause"),
    [
        ([LONG], "pivot"),
        ([RATIOS.add_prefix("ratio.").join(WEIGHTS.add_prefix("weight."))], "two tables"),
        ([RATIOS, WEIGHTS.rename(index={5: 6})], "'5' where weights has '6'"),
    ],
)
def test_a_layout_for_credibility_is_refused(tables, cause):
    with pytest.raises(crmlib.InputError, match=cause):
        crmlib.credibility(*tables)


@pytest.mark.parametrize(
    ("ratios", "doubt"),
    [(RATIOS.rename(columns=lambda q: 2000 + q).T, r"ratios\.T"), (RATIOS.assign(Size=9), "Size")],
)
def test_a_layout_for_credibility_is_doubted(ratios, doubt):
    with pytest.warns(UserWarning, match=doubt):
        crmlib.credibility(ratios)


@pytest.mark.parametrize(
    "counts",
    [BANDS.sort_values(), NAMED.sort_index(), pd.concat([NAMED, pd.Series({"Total": 979})])],
)
def test_labelled_bands_in_any_order_give_the_same_fit(counts):
    expected = crmlib.fit_bands(EDGES, COUNTS, "lomax").params
    assert crmlib.fit_bands(EDGES, counts, "lomax").params == expected


def test_upper_edges_are_refused():
    upper = [*EDGES[1:], 50_000]
    with pytest.raises(crmlib.InputError, match="lower ends"):
        crmlib.fit_bands(pd.Series(upper, name="Upper"), COUNTS, "lomax")
    with pytest.raises(crmlib.InputError, match="lower ends"):
        crmlib.fit_bands(upper, BANDS, "lomax")


@pytest.mark.parametrize(
    ("edges", "counts", "doubt"),
    [(EDGES, np.cumsum(COUNTS), "running totals"), ([*EDGES, 5e4], [*COUNTS, 979], "a total")],
)
def test_totals_among_the_counts_are_doubted(edges, counts, doubt):
    with pytest.warns(UserWarning, match=doubt):
        crmlib.fit_bands(edges, counts, "lognormal")
