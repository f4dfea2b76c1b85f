"""Notebook 04 judges every printed result, and stays truthful on other people's data."""

from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib.running.execute import execute

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOK = ROOT / "notebooks" / "04_helicopter_rescue.ipynb"


def run(**parameters):
    """The text that the lesson shows, up to its exercises, on something other than the paper."""
    parameters = {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()}
    nb = execute(NOTEBOOK, {"simulated_years": 2000, "resamples": 39, **parameters})
    lines = []
    for cell in nb.cells:
        if "solution" in cell.metadata.get("tags", []):
            break
        for output in cell.get("outputs", []):
            assert output.output_type == "display_data", output
            assert "crmlib" not in output.metadata
            lines.append(output.data["text/plain"])
    text = "\n".join(lines)
    for stray in ("euros", "ynthetic", "paper's", " nan"):
        assert stray not in text
    return text


def write(folder, name, **columns):
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return folder / name


def test_each_printed_result_is_judged_once_and_as_the_reference_judges_it():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    found = [o.get("metadata", {}).get("crmlib") for c in cells for o in c.get("outputs", [])]
    rows = [row for each in found if each for row in each["reproduction"]]
    reference = pd.read_csv(ROOT / "tests" / "reference" / "figures.csv", index_col="id")
    reference = reference[reference.index.str.startswith("helicopter.")]
    assert [row["id"] for row in rows] == list(reference.index)
    for row in rows:
        expected = reference.loc[row["id"]]
        assert (float(row["printed"]), row["verdict"]) == (expected.printed, expected.verdict)
        if row["verdict"] != "needs_raw_data":
            assert row["recomputed"] == pytest.approx(expected.recomputed, rel=1e-6)
            assert row["tolerance"] == pytest.approx(expected.tolerance, rel=0.15)


def test_the_danish_listing_gives_its_own_counts():
    text = run(claims_path=crmlib.data_file("danish_fire.csv"), unit="million kroner")
    assert "Poisson. Its mean is **197**" in text  # 2,167 claims in 11 years
    assert "no line to fit" in text
    assert "The rate is rising" in text
    assert "should not be relied on" in text
    assert "Percentiles of the total (million kroner)" in text


def test_a_model_alone_with_an_infinite_mean_still_has_percentiles():
    text = run(pareto_shape=0.8, pareto_min=1, contracts=1, claim_probability=0.16)
    assert "infinite, and so is $E[S]$" in text
    assert "needs **76.11**" in text  # one claim at most: 0.16 x^-0.8 = 0.005


def test_a_tiny_undated_listing_borrows_nothing_and_shows_what_was_set_aside(tmp_path):
    text = run(claims_path=write(tmp_path, "few.csv", amount=[120, 0, 450, 300]))
    assert "rows read 4, used 3, set aside 1" in text
    assert "too little to fit" in text
    assert "Nothing is borrowed" in text


def test_more_claims_than_contracts_get_a_poisson(tmp_path):
    history = write(
        tmp_path, "fleet.csv", year=[2020, 2021, 2022], claims=[60, 40, 20], contracts=[30, 25, 20]
    )
    text = run(history_path=history, pareto_shape=3, pareto_min=100)
    assert "falls by 5" in text
    assert "more claims than contracts" in text
    assert "or **3,600**" in text  # 15 contracts, 120 / 75 claims on each, 150 a claim


def test_a_part_year_is_not_counted_as_a_whole_one(tmp_path):
    dates = pd.date_range("2021-01-01", "2023-03-01", freq="MS").repeat(5)
    amounts = np.round(100 * np.random.default_rng(1).pareto(4, len(dates)) + 100, 2)
    text = run(claims_path=write(tmp_path, "part.csv", date=dates, amount=amounts))
    assert "only part of 2023" in text
    assert "Its mean is **60**" in text
    assert "three years or more" in text


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"pareto_shape": 3}, "together"), ({"claim_probability": 15}, "below 1")],
)
def test_an_unusable_parameter_is_named(parameters, message):
    with pytest.raises(crmlib.InputError, match=message):
        run(**parameters)
