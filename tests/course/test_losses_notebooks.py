"""Notebooks 05 to 07 judge every printed result, and stay truthful on other people's data."""

from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib.running.execute import execute

ROOT = Path(__file__).resolve().parents[2]
NOTEBOOKS = {path.name[:2]: path for path in sorted(ROOT.glob("notebooks/0[567]_*.ipynb"))}
DANISH = ROOT / "data" / "danish_fire.csv"
FAILED_CHECKS = ("disagree", "do not match", "**not**", "**Not**", "**miss**", "**denies**", " nan")


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def committed(number):
    return outputs(nbformat.read(NOTEBOOKS[number], as_version=4).cells)


def run(number, **parameters):
    """The text that a lesson shows, up to its exercises, on something other than the paper."""
    cells = execute(NOTEBOOKS[number], parameters).cells
    end = next(i for i, cell in enumerate(cells) if "solution" in cell.metadata.get("tags", []))
    shown = outputs(cells[:end])
    assert all(each.output_type == "display_data" for each in shown)
    assert not any("crmlib" in each.metadata for each in shown)
    text = "\n".join(each.data["text/plain"] for each in shown)
    for stray in ("CZK", "paper", *FAILED_CHECKS):
        assert stray not in text
    assert "claims_path" not in parameters or "ynthetic" not in text
    return text


def listing(folder, amounts):
    pd.DataFrame({"amount": np.round(amounts, 2)}).to_csv(folder / "claims.csv", index=False)
    return folder / "claims.csv"


def test_each_printed_result_is_judged_once_and_as_the_reference_judges_it():
    found = [o.metadata.get("crmlib") for number in NOTEBOOKS for o in committed(number)]
    rows = [row for each in found if each for row in each["reproduction"]]
    reference = pd.read_csv(ROOT / "tests" / "reference" / "figures.csv", index_col="id")
    reference = reference[reference.index.str.startswith("losses.")]
    assert sorted(row["id"] for row in rows) == sorted(reference.index)
    for row in rows:
        expected = reference.loc[row["id"]]
        assert (float(row["printed"]), row["verdict"]) == (expected.printed, expected.verdict)
        if row["verdict"] != "needs_raw_data":
            assert row["recomputed"] == pytest.approx(expected.recomputed, rel=1e-6)


@pytest.mark.parametrize("number", NOTEBOOKS)
def test_every_second_check_in_a_committed_lesson_came_out_right(number):
    text = "\n".join(output.data["text/plain"] for output in committed(number))
    assert "agree" in text
    assert [word for word in (*FAILED_CHECKS, "Take care") if word in text] == []


def test_05_allows_for_the_danish_reporting_threshold():
    text = run("05", claims_path=DANISH, truncation=1, resamples=39)
    assert "No gamma fit exists" in text
    assert "Lomax | shape 1.636" in text  # R's actuar, truncated at 1
    assert "the **Lomax** has the lowest AIC" in text


def test_05_names_an_undeclared_threshold_and_its_cure_beside_the_answers_it_spoils():
    text = run("05", claims_path=DANISH, resamples=39)
    assert "The listing starts abruptly at 1," in text
    assert "(-p truncation 1)" in text.partition("1-in-1,000 claim")[2]
    assert "no family here describes" not in text


def test_05_is_right_that_the_printed_lomax_is_not_the_maximum():
    """A second proof, with no search, from Table 1 alone.

    The fourth derivative of ln(1 + y) is negative. So a cubic that meets it at 0 and at the largest
    claim, and touches it once between, lies below it, and three moments put a ceiling on B.
    """
    shape, scale = 13.19543, 14745.8
    mean, sd = 1220.95 / scale, 1521.07 * (744 / 745) ** 0.5 / scale
    skewness = 5.7  # under any usual reading of the printed 5.72352, and less raises the ceiling
    y = np.array([0, 2500, 22820]) / scale
    conditions = [*np.vander(y, 4, increasing=True), [0, 1, 2 * y[1], 3 * y[1] ** 2]]
    cubic = np.linalg.solve(conditions, [*np.log1p(y), 1 / (1 + y[1])])
    moments = [1, mean, mean**2 + sd**2, mean**3 + 3 * mean * sd**2 + skewness * sd**3]
    assert cubic[3] > 0
    assert 1 / (cubic @ moments) < shape - 0.005
    assert any("cannot be the maximum" in each.data["text/plain"] for each in committed("05"))


def test_05_explains_a_missing_lomax_and_runs_the_rest(tmp_path):
    amounts = np.random.default_rng(1).gamma(6, 100, 60)
    text = run("05", claims_path=listing(tmp_path, amounts), resamples=39)
    assert "Note. Lomax: No " in text
    assert "With only 60 claims, passing is weak evidence" in text


def test_06_prices_a_layer_on_the_danish_listing():
    terms = {"observation_point": 10, "retention": 20, "layer_limit": 30}
    text = run("06", claims_path=DANISH, resamples=39, **terms)
    losses = pd.read_csv(DANISH).loss
    shape = 1 / np.log(losses[losses > 10] / 10).mean()
    premium = 109 / 11 * 10**shape * (20 ** (1 - shape) - 50 ** (1 - shape)) / (shape - 1)
    assert f"30 xs 20 is **{(losses.clip(20, 50) - 20).sum() / 11:.2f}** a year" in text
    assert f"pure premium is **{premium:.2f}**" in text
    assert "$\\hat\\xi$ = 0.497" in text  # R's evd::fpot


def test_06_gives_sundts_reinstatement_premiums_from_a_model_alone():
    model = {"pareto_shape": 1.2, "pareto_min": 100, "expected_claims": 0.5}
    text = run("06", retention=100, aggregate_deductible=100, resamples=39, **model)
    for row in ("No reinstatement | 27.85", "free | 31.94", "100% | 24.98", "100 | 4.309"):
        assert row in text


def test_06_prices_layers_when_the_mean_is_infinite(tmp_path):
    amounts = 100 * ((np.arange(40) + 0.5) / 40) ** (-1 / 0.6)
    text = run("06", claims_path=listing(tmp_path, amounts), resamples=39)
    assert "unlimited cover has no finite price" in text
    assert "The mean loss is infinite with or without" in text


def test_07_sets_the_danish_years_beside_its_prices():
    text = run("07", claims_path=DANISH, largest=3, simulated_years=2000)
    losses = pd.read_csv(DANISH)
    paid = losses.groupby(losses.date.str[:4]).loss.nlargest(3).sum() / 11
    assert "We expect 197 claims a year" in text
    assert f"LCR would have paid {paid:.1f} a year" in text
    assert "Pareto, as in notebook 06" in text


def test_07_prices_a_model_alone():
    text = run("07", pareto_shape=2.5, pareto_min=1, expected_claims=10, largest=3)
    assert "LCR costs **7.777** and ECOMOR **2.399**" in text  # closed forms in gamma functions


def test_07_gives_no_premium_for_an_infinite_mean():
    text = run("07", lomax_shape=0.9, lomax_scale=50, expected_claims=30, simulated_years=2000)
    assert "no finite premium" in text
    assert "Exact premium | infinite | infinite" in text


def test_07_puts_no_pareto_tail_on_claims_that_stop_abruptly(tmp_path):
    claims_path = listing(tmp_path, np.linspace(100, 200, 401))
    text = run("07", claims_path=claims_path, simulated_years=2000)
    assert "uniform tail" in text
    # 40 of the 401 claims lie in the top 10, so ranks are 100.25 / 402 apart; 1 + ... + 9 is 45.
    assert "ECOMOR | Fixed | 11.22 | 11.22" in text


@pytest.mark.parametrize(
    ("number", "parameters", "message"),
    [
        ("05", {"claims_path": DANISH, "truncation": 2}, "below the truncation of 2"),
        ("06", {"claims_path": DANISH, "retention": 5, "observation_point": 10}, "Raise retention"),
        ("07", {"lomax_shape": 3}, "lomax_shape with lomax_scale"),
    ],
)
def test_an_unusable_parameter_is_named(number, parameters, message):
    with pytest.raises(crmlib.InputError, match=message):
        run(number, **parameters)
