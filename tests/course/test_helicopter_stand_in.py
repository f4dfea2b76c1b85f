"""The helicopter data agree with what Škerlep prints."""

import runpy

import numpy as np
import pandas as pd
import pytest

import crmlib

STAND_IN = pd.read_csv(crmlib.data_file("helicopter_claims_synthetic.csv"))
TABLE_1 = [3067, 3102, 3441, 3448, 3026, 3346, 3133, 3328, 3434, 4325, 3973, 4048, 3291, 3628]


def test_the_stand_in_is_what_its_script_makes():
    script = runpy.run_path(str(crmlib.data_file("make_helicopter_stand_in.py")))
    pd.testing.assert_frame_equal(script["stand_in"](), STAND_IN)


def test_the_stand_in_keeps_the_printed_claims_and_labels_the_rest():
    assert STAND_IN["amount"][STAND_IN["origin"] == "printed"].tolist() == TABLE_1
    assert STAND_IN["origin"].value_counts().to_dict() == {"synthetic": 186, "printed": 14}


def test_the_stand_in_honours_section_4():
    amounts = STAND_IN["amount"]
    assert pd.api.types.is_integer_dtype(amounts)
    assert amounts.min() >= 3000
    assert (amounts < 4000).mean() > 0.5
    assert 2 <= (amounts > 7000).sum() <= 5
    assert amounts.mean() == pytest.approx(3768.6, abs=1e-9)


def test_the_stand_in_comes_near_the_printed_fit():
    fit = crmlib.fit_severity(STAND_IN["amount"] / 1000, "pareto", method="cvm")
    found = [fit.params["shape"], fit.params["min"]]
    assert found == pytest.approx([4.9712, 2.9831], rel=0.005)
    # R's fitdistrplus 1.1-8: mgedist(x, "pareto1", gof = "CvM") on the same file.
    assert found == pytest.approx([4.9624935, 2.9849173], rel=1e-5)


def test_the_history_adds_up_to_the_printed_totals():
    history = pd.read_csv(crmlib.data_file("helicopter_history.csv"))
    assert np.array_equal(history["year"], np.arange(1995, 2020))
    assert (history["claims"].sum(), history["contracts"].sum()) == (3797, 25410)
