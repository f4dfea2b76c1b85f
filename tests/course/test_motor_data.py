"""The motor paper's tables, and the stand-in for its unpublished claims."""

import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

ROOT = Path(__file__).parents[2]
DATA = ROOT / "data"


@pytest.fixture(scope="module")
def stand_in():
    return pd.read_csv(DATA / "motor_claims_synthetic.csv")


def test_counts_give_the_papers_totals():
    counts = pd.read_csv(DATA / "motor_counts.csv")
    assert counts.policies.sum() == 25_752
    assert counts.policies[counts.claims > 0].sum() == 979
    assert np.average(counts.claims, weights=counts.policies) == pytest.approx(0.0409289, abs=5e-8)


def test_stand_in_has_the_band_counts_of_table_5(stand_in):
    table_5 = [741, 155, 46, 20, 9, 8]
    bands = pd.read_csv(DATA / "motor_claim_bands.csv")
    assert bands.claims.tolist() == table_5
    for right in (True, False):
        band = pd.cut(stand_in.synthetic_amount, [*bands.lower, np.inf], right=right)
        assert band.value_counts(sort=False).tolist() == table_5
    assert len(stand_in) == 979


def test_stand_in_comes_near_the_printed_fit(stand_in):
    x = stand_in.synthetic_amount
    shape, _, scale = stats.lomax.fit(x, 4, floc=0, scale=5000)
    assert (shape, scale) == pytest.approx((5.608, 7511.3), rel=0.001)
    assert x.mean() == pytest.approx(1630.0288, rel=0.01)


def test_stand_in_is_what_its_script_makes(stand_in):
    make = runpy.run_path(str(DATA / "make_motor_stand_in.py"))["make"]
    pd.testing.assert_frame_equal(make(), stand_in, check_dtype=False)


def test_printed_values_are_the_reference_ones_digit_for_digit():
    columns = ["id", "where", "printed"]
    printed = pd.read_csv(DATA / "printed" / "motor.csv", dtype=str)
    reference = pd.read_csv(ROOT / "tests" / "reference" / "figures.csv", dtype=str)
    reference = reference[reference.id.str.startswith("motor.")]
    assert printed[columns].to_numpy().tolist() == reference[columns].to_numpy().tolist()
