"""Taylor and Ashe's triangle as people hold it: Mack's reserve, or a message with the cause."""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib.randomness import seeded

CASE = json.loads((Path(__file__).parents[1] / "reference/triangles.json").read_bytes())
CASE = CASE["taylor_ashe"]
TRIANGLE = pd.DataFrame(map(pd.Series, CASE["cumulative"]), range(2001, 2011), dtype=float)
TRIANGLE.columns = range(12, 121, 12)
TRIANGLE = TRIANGLE.rename_axis(index="origin", columns="age")
INCREMENTS = TRIANGLE - TRIANGLE.shift(axis=1, fill_value=0)
LONG = TRIANGLE.stack().dropna().rename("paid").reset_index()
LONG["valued"] = LONG.origin + LONG.age // 12 - 1
CALENDAR = LONG.pivot(index="origin", columns="valued", values="paid")
pytestmark = pytest.mark.filterwarnings("error")


def sorted_as_text(label):
    return TRIANGLE.rename(columns=label).sort_index(axis=1)


READ = {
    "ages as text": sorted_as_text(str),
    "ages with a unit": sorted_as_text("{} months".format),
    "ages with a prefix": sorted_as_text(lambda age: f"Dev {age // 12}"),
    "ages in two units": sorted_as_text(lambda age: f"{age}m" if age < 36 else f"{age // 12}y"),
    "oldest age first": TRIANGLE.iloc[:, ::-1],
    "origins as text": TRIANGLE.rename(index=lambda year: str(year - 2000)).sort_index(),
    "zeros to come": TRIANGLE.fillna(0),
    "zeros to come, as an array": TRIANGLE.fillna(0).to_numpy(dtype=int),
    "zeros to come, youngest first": TRIANGLE.fillna(0).iloc[::-1],
    "a diagonal of zeros": TRIANGLE.fillna(0 * TRIANGLE.shift(axis=1)),
    "zeros and text": sorted_as_text(str).fillna(0),
    "empty text to come": TRIANGLE.astype(object).fillna(""),
    "origins in a column": TRIANGLE.reset_index(),
    "origins in an unnamed column": TRIANGLE.rename_axis("Unnamed: 0").reset_index(),
    "origins in an array": TRIANGLE.reset_index().to_numpy(),
    "origins as words": TRIANGLE.rename(index="AY {}".format).reset_index(),
    "pivoted without values": LONG.drop(columns="valued").pivot(index="origin", columns="age"),
    "margins": LONG.pivot_table("paid", "origin", "age", "sum", margins=True),
    "grouped": LONG.groupby(["origin", "age"]).paid.sum(),
    "turned": TRIANGLE.T,
    "turned, with zeros": TRIANGLE.T.fillna(0),
    "calendar years": CALENDAR,
    "calendar years, with zeros": CALENDAR.fillna(0),
    "calendar years, turned": CALENDAR.T,
    "year ends": CALENDAR.rename(columns=lambda year: pd.Timestamp(year, 12, 31)),
}
REFUSED = {
    "increments": (INCREMENTS, "incremental=True"),
    "increments with zeros": (INCREMENTS.fillna(0), "incremental=True"),
    "summed over zeros": (INCREMENTS.fillna(0).cumsum(axis=1), "filled in"),
    "filled forward, youngest first": (TRIANGLE.ffill(axis=1).iloc[::-1], "filled in"),
    "a row for each cell": (LONG.drop(columns="valued"), "pivot"),
    "a row for each cell, as an array": (LONG.drop(columns="valued").to_numpy(), "pivot"),
    "text order, unlabelled": (sorted_as_text(str).to_numpy(), "must be ages"),
    "calendar years, unlabelled": (CALENDAR.to_numpy(), "must be ages"),
    "calendar years with zeros, unlabelled": (CALENDAR.fillna(0).to_numpy(), "must be ages"),
    "a column of premium": (TRIANGLE.assign(Premium=1e7), "'Premium'"),
    "a column of ultimates": (TRIANGLE.assign(Ultimate=6e6), "ultimates"),
    "a row of factors": (pd.concat([TRIANGLE, TRIANGLE[:1].rename({2001: "LDF"})]), "'LDF'"),
    "a row of sums": (np.vstack([TRIANGLE, TRIANGLE.sum()]), "sum of the others"),
    "a row of ages": (np.vstack([TRIANGLE.columns, TRIANGLE]), "holds the ages"),
    "origins from 1": (np.column_stack([range(1, 11), TRIANGLE]), "numbers the origin years"),
    "paid and incurred": (pd.concat({"paid": TRIANGLE, "inc": TRIANGLE}, axis=1), "Choose one"),
    "separators": (TRIANGLE.map("{:,.0f}".format), "row 1, column 1"),
}


@pytest.mark.parametrize("form", READ)
def test_a_layout_gives_macks_reserve(form):
    ladder = crmlib.chain_ladder(READ[form])
    assert [round(ladder.reserve), round(ladder.stderr)] == [CASE["reserve"], CASE["stderr"]]


@pytest.mark.parametrize("form", REFUSED)
def test_a_layout_is_refused_with_its_cause(form):
    triangle, cause = REFUSED[form]
    with pytest.raises(crmlib.InputError, match=cause):
        crmlib.chain_ladder(triangle)


def test_an_unlabelled_triangle_that_is_turned_round_is_doubted():
    with pytest.warns(UserWarning, match="triangle.T"):
        crmlib.chain_ladder(TRIANGLE.to_numpy().T)


def test_increments_are_added_up_when_told():
    assert round(crmlib.chain_ladder(INCREMENTS, incremental=True).reserve) == CASE["reserve"]
    with pytest.raises(crmlib.InputError, match="filled in"):
        crmlib.chain_ladder(INCREMENTS.fillna(0), incremental=True)
    recovered = crmlib.chain_ladder([[100, 50, -15], [120, 60], [110]], incremental=True)
    assert recovered.ultimate == pytest.approx([135, 162, 148.5])


@pytest.mark.parametrize(
    ("triangle", "reserve"),
    [
        ([[10, 20, 30], [20, 40, 60], [5, 10, 15]], 0),  # finished years
        ([[10, 20, 20, 20], [20, 40, 40, 40], [5, 10, 10, 10]], 0),
        ([[10, 20, 20], [10, 0, 0], [10, 40], [10]], 10),  # a year that truly falls to nil
        ([[100, 95, 85.5], [200, 190], [100]], -33.5),  # estimates that were too high
        ([[1, 2], [2, 4], [3, 6], [4, 8], [5]], 5),  # more years than ages
        ([[1, 2, 3, 4, 5, 6, 7, 8], [2, 4, 6, 8]], 8),  # quarterly ages
        ([[None, None, 30], [None, 20, 30], [10, 20], [10]], 30),  # valuations that began late
    ],
)
def test_unusual_triangles_are_taken_as_they_are(triangle, reserve):
    assert crmlib.chain_ladder(triangle).reserve == pytest.approx(reserve)


def test_a_triangle_that_truly_falls_away_can_be_vouched_for():
    ladder = crmlib.chain_ladder([[100, 50, 25], [80, 40], [40]], incremental=False)
    assert ladder.reserve == -50


def test_no_paid_triangle_of_any_shape_raises_a_false_alarm():
    rng = seeded(1)
    for _ in range(150):
        years, ages, step = rng.randint(3, 15), rng.randint(3, 12), rng.choice([1, 1, 4])
        paid = rng.poisson(rng.choice([3, 300]) * 0.7 ** np.arange(ages), (years, ages)) * 1.0
        paid[:, 0] += 1
        known = np.arange(ages) < step * np.arange(years, 0, -1)[:, None]
        triangle = np.where(known, paid.cumsum(axis=1), np.nan)[:, known.any(axis=0)]
        both = ~np.isnan(triangle[:, 1:])
        factors = np.nansum(triangle[:, 1:], axis=0) / np.nansum(triangle[:, :-1] * both, axis=0)
        with warnings.catch_warnings(action="error"):
            assert crmlib.chain_ladder(triangle).factors == pytest.approx(factors)
