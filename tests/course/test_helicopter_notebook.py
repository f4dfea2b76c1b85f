"""Notebook 04 judges every printed result, and stays truthful on other people's data."""

from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import special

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


def test_the_trend_and_its_cost_agree_with_r():
    cells = nbformat.read(NOTEBOOK, as_version=4).cells
    text = " ".join(o.data["text/plain"] for c in cells for o in c.get("outputs", []))
    # R 4.2.2, glm(cbind(claims, contracts - claims) ~ I(year - 2020), binomial): p = 0.00208,
    # and an intercept of -1.648366 with standard error 0.034033.
    rate = special.expit(-1.648366)
    assert "**The rate is rising** (p-value 0.002)" in text
    assert f"rate of {rate:.3f} (standard error {0.034033 * (1 - rate):.1%}" in text
    mean = 1274 * rate * 4.9712 * 2983.1 / 3.9712
    assert f"Repaired forecast | {round(mean, -2):,.0f} |" in text


def test_the_danish_listing_gives_its_own_counts():
    text = run(claims_path=crmlib.data_file("danish_fire.csv"), unit="million kroner")
    assert "Poisson. Its mean is **197**" in text  # 2,167 claims in 11 years
    assert "no line to fit" in text
    assert "The rate is rising" in text
    assert "should not be relied on" in text
    assert "Percentiles of the total (million kroner)" in text
    assert "from the listing | 666.9 |" in text  # 7,335.49 in 11 years
    assert "This method cannot say" in text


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


def test_neither_a_part_year_nor_a_mistyped_one_dilutes_the_count(tmp_path):
    dates = pd.date_range("2021-01-01", "2023-03-01", freq="MS").repeat(5)
    dates = dates.insert(0, pd.Timestamp("1991-06-01"))
    amounts = np.round(100 * np.random.default_rng(1).pareto(4, len(dates)) + 100, 2)
    text = run(claims_path=write(tmp_path, "part.csv", date=dates, amount=amounts))
    assert "only part of 2023" in text
    assert "mistyped date" in text
    assert "Its mean is **60**" in text
    assert "three years or more" in text


def test_years_with_no_claim_above_the_threshold_still_count(tmp_path):
    years = [*range(2011, 2021), *[2015] * 5, *[2016] * 5]
    amounts = [*[40] * 10, 101, 108, 115, 125, 133, 150, 170, 210, 260, 420]
    text = run(claims_path=write(tmp_path, "l.csv", year=years, amount=amounts), truncation=100)
    assert "left out: 10 of them" in text
    assert "Its mean is **1** " in text  # ten claims in ten years, not in two
    assert "agree to one part in 10,000" in text


def test_a_book_too_large_to_simulate_still_gets_its_percentiles():
    text = run(pareto_shape=5, pareto_min=4, expected_claims=1_000_000)
    assert "too many claims to simulate" in text
    assert "needs **5,013,000**" in text  # nearly normal: 5e6 + 2.576 * sqrt(1e6 * 80 / 3)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [({"pareto_shape": 3}, "together"), ({"claim_probability": 15}, "up to 1")],
)
def test_an_unusable_parameter_is_named(parameters, message):
    with pytest.raises(crmlib.InputError, match=message):
        run(**parameters)
