"""Notebooks 01 to 03 judge every printed result, and stay truthful on other people's data."""

import ast
import json
import re
from pathlib import Path

import nbformat
import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

import crmlib
from crmlib.running.execute import execute

ROOT = Path(__file__).resolve().parents[2]
COUNTS, SIZES, TOTAL = sorted((ROOT / "notebooks").glob("0[123]_*.ipynb"))
DANISH = ROOT / "data" / "danish_fire.csv"


def cells(path):
    return nbformat.read(path, as_version=4).cells


def shown(some_cells):
    outputs = [output for cell in some_cells for output in cell.get("outputs", [])]
    assert all(output.output_type == "display_data" for output in outputs)
    return "\n".join(output.data["text/plain"] for output in outputs)


def run(notebook, **parameters):
    """The text that a lesson shows on something other than the paper's data."""
    nb = execute(notebook, {k: str(v) if isinstance(v, Path) else v for k, v in parameters.items()})
    text = shown(nb.cells)
    assert not re.search(r"CZK|ynthetic|25,752|Printed|\b(nan|inf)\b|differ by more", text)
    return text


def row(text, name):
    """The numbers in the first table row called `name`."""
    found = re.search(rf"^{re.escape(name)} \| (.*)", text, re.M)[1].split(" | ")
    return [float(cell.replace(",", "")) for cell in found if re.fullmatch(r"[\d,.]+", cell)]


def write(folder, name, **columns):
    pd.DataFrame(columns).to_csv(folder / name, index=False)
    return folder / name


@pytest.fixture(scope="module")
def by_hand():
    """The functions that notebook 03 defines in its visible cells."""
    names = {"np": np, "special": special, "stats": stats}
    for cell in cells(TOTAL):
        if cell.cell_type == "code" and not cell.metadata.get("tags"):
            functions = [s for s in ast.parse(cell.source).body if isinstance(s, ast.FunctionDef)]
            exec(compile(ast.Module(functions, []), TOTAL.name, "exec"), names)
    return names


def test_each_printed_result_is_judged_once_and_as_the_reference_judges_it():
    outputs = [o for p in (COUNTS, SIZES, TOTAL) for c in cells(p) for o in c.get("outputs", [])]
    rows = [r for o in outputs for r in o.metadata.get("crmlib", {}).get("reproduction", [])]
    reference = pd.read_csv(ROOT / "tests" / "reference" / "figures.csv", index_col="id")
    reference = reference[reference.index.str.startswith("motor.")]
    assert [each["id"] for each in rows] == list(reference.index)
    for each in rows:
        expected = reference.loc[each["id"]]
        assert (float(each["printed"]), each["verdict"]) == (expected.printed, expected.verdict)
        if each["verdict"] != "needs_raw_data":
            assert each["recomputed"] == pytest.approx(expected.recomputed, rel=1e-6)


def test_the_exact_quantiles_are_the_reference_ones():
    reference = json.loads((ROOT / "tests" / "reference" / "reference.json").read_text("utf-8"))
    motor = list(reference["aggregate"]["motor"]["quantiles"].values())
    text = shown(cells(TOTAL))
    assert row(text, "Exact") == pytest.approx(motor, rel=1e-6)
    assert row(text, "Panjer") == pytest.approx(motor, rel=2e-4)
    assert row(text, "FFT, 8 times finer") == pytest.approx(motor, rel=1e-5)
    assert "translated gamma is **36% too high**" in text
    assert "That route gives the printed figures" in text


@pytest.mark.parametrize("method", ["panjer", "fourier"])
@pytest.mark.parametrize(("lam", "r"), [(3, 0.4), (3, np.inf), (2000, 5000), (2000, np.inf)])
def test_claims_of_zero_or_one_step_add_up_to_a_thinned_count(by_hand, method, lam, r):
    """In the large books the chance of a total of zero underflows."""
    f = np.zeros(4096)
    f[:2] = 0.25, 0.75
    mean = 0.75 * lam
    thinned = stats.poisson(mean) if r == np.inf else stats.nbinom(r, r / (r + mean))
    assert by_hand[method](f, lam, r) == pytest.approx(thinned.pmf(np.arange(4096)), abs=1e-9)


def test_the_moments_are_those_of_a_geometric_sum_of_exponentials(by_hand):
    # With chance 4/5 there is a claim, and the total is then exponential with mean 5.
    first, second, third = (0.8 * special.factorial(k) * 5**k for k in (1, 2, 3))
    sigma = np.sqrt(second - first**2)
    skew = (third - 3 * first * second + 2 * first**3) / sigma**3
    assert by_hand["total_moments"](4, 1, 1, 2, 6) == pytest.approx((first, sigma, skew))


def test_a_missing_moment_never_becomes_an_approximation(by_hand):
    for raw, methods in [((1, 4, np.inf), ["Normal"]), ((1, np.inf, np.inf), [])]:
        moments = by_hand["total_moments"](10, np.inf, *raw)
        assert list(by_hand["approximations"](0.95, *moments)) == methods


def test_the_danish_years_are_overdispersed():
    text = run(COUNTS, counts_path=ROOT / "data" / "danish_fire_years.csv", resamples=39)
    assert row(text, "Negative binomial, likelihood")[:3:2] == [197, 55.47]  # as MASS::glm.nb
    assert "vary more than luck alone explains" in text


def test_counts_that_never_vary_are_explained(tmp_path):
    counts = write(tmp_path, "flat.csv", year=range(2010, 2020), claims=[50] * 10)
    text = run(COUNTS, counts_path=counts, resamples=39)
    assert "No negative binomial can be fitted" in text
    assert "underdispersed" in text


def test_the_danish_claims_have_no_variance_above_their_threshold():
    text = run(SIZES, claims_path=DANISH, truncation=1, resamples=39)
    excess = pd.read_csv(DANISH).loss - 1
    shape, _, scale = stats.lomax.fit(excess, 2, floc=0, scale=1)
    assert row(text, "Maximum likelihood")[::2] == pytest.approx([shape, scale], rel=2e-3)
    assert "no finite variance" in text
    assert "-p truncation" not in text


def test_a_forgotten_threshold_is_named_with_its_cure():
    text = run(SIZES, claims_path=DANISH, resamples=39)
    assert "-p truncation 1." in text.partition("**For danish")[2]
    assert "standard errors above 3" not in text  # a claim that only a sound fit can make


def test_light_tailed_claims_have_no_lomax(tmp_path):
    amounts = np.random.default_rng(1).gamma(6, 200, 300).round(2)
    text = run(SIZES, claims_path=write(tmp_path, "light.csv", amount=amounts), resamples=39)
    assert "**no Lomax fit**, and the chi-square test rejects the exponential" in text


def test_the_danish_listing_gives_its_own_counts_and_owns_up_to_a_bad_fit():
    text = run(TOTAL, claims_path=DANISH)
    assert "mean 197, fitted to the listing's 11 calendar years" in text
    assert "do not rely on this" in text
    assert "-p truncation 1." in text.partition("**For your book")[2]
    assert "paper" not in text


def test_a_policy_table_is_summed_and_a_missing_moment_explained(tmp_path):
    counts = write(tmp_path, "table.csv", claims=[0, 1, 2, 3], policies=[900, 80, 15, 5])
    text = run(TOTAL, counts_path=counts, lomax_shape=2.5, lomax_scale=30)
    assert row(text, "Mean μ")[0] == 125 * 30 / 1.5
    assert "no finite third moment" in text
    assert "The translated gamma has" not in text
    assert row(text, "Panjer") == pytest.approx(row(text, "Exact"), rel=1e-3)


def test_a_listing_from_july_to_june_counts_as_one_year(tmp_path):
    dates = pd.date_range("2022-07-01", "2023-06-30")
    amounts = (1 + 900 * np.random.default_rng(1).pareto(5, 365)).round(2)
    text = run(TOTAL, claims_path=write(tmp_path, "half.csv", date=dates, amount=amounts))
    assert "**Poisson** with mean 365" in text


@pytest.mark.parametrize(
    ("notebook", "parameters", "message"),
    [
        (SIZES, {"claims_path": DANISH, "truncation": 200}, "reach truncation"),
        (TOTAL, {"level": 95}, "level must be"),
    ],
)
def test_bad_input_is_refused_with_its_cure(notebook, parameters, message):
    with pytest.raises(crmlib.InputError, match=message):
        run(notebook, **parameters)
