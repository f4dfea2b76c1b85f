"""A report has one basis, and each of its figures can be had from the model behind it."""

import io
import json
import re

import nbformat
import openpyxl
import pytest

import crmlib
from crmlib.review.results_file import as_files
from crmlib.running.cli import main
from crmlib.running.review_notebook import notebook_path

DANISH = crmlib.data_file("danish_fire.csv")
LAYER = "50 xs 50, 1 reinstatement at 100%"
COVER = {"layers": [LAYER], "treaties": ["stop loss 300 xs 1,000"], "threshold": 1}
COVER |= {"programmes": ["unlimited xs 20"], "retentions": [30], "loading": 0.2}


@pytest.fixture(scope="module")
def review():
    return crmlib.review_portfolio(DANISH, **COVER)


def keys(value):
    if isinstance(value, list):
        return [keys(each) for each in value]
    return {key: keys(each) for key, each in value.items()} if isinstance(value, dict) else None


def test_the_forecast_has_the_shape_of_the_best_fit(review):
    results = review.results
    for key in ("annual_loss", "net_annual_loss", "layers", "treaties", "programmes"):
        assert keys(results["forecast"][key]) == keys(results[key])
    forecast = results["forecast"]
    assert forecast["quantiles"]["0.995"] == forecast["annual_loss"]["var"]["0.995"]["value"]


def test_both_bases_come_from_a_few_public_calls(review):
    model = crmlib.fit_loss_model(crmlib.read_claims(DANISH), threshold=1)
    layer = crmlib.Layer(50, 50, reinstatements=1, reinstatement_rate=1.0)
    for each, results in ((model, review.results["forecast"]), (model.best_fit, review.results)):
        assert results["annual_loss"]["mean"]["value"] == pytest.approx(each.aggregate().mean())
        premium = crmlib.Loadings(loading=0.2).quote(each.price(layer)).premium
        assert results["layers"][0]["quote"]["premium"]["value"] == pytest.approx(premium)
        row = crmlib.compare_programmes(each, [layer], crmlib.Loadings(loading=0.2)).iloc[0]
        quoted = results["layers_as_programme"]
        assert quoted["cost"] == pytest.approx(row["cost"])
        saved = quoted["with_reinstatement_premiums"]["capital_saved"]
        assert saved == pytest.approx(row["capital saved"], rel=1e-4)
        assert saved < quoted["capital_saved"]


def test_a_stop_loss_costs_at_least_what_the_forecasts_own_odds_imply(review):
    forecast = review.results["forecast"]
    least = 0.005 * min(forecast["quantiles"]["0.995"] - 1000, 300)
    least += 0.045 * (forecast["quantiles"]["0.95"] - 1000)
    assert forecast["treaties"][0]["expected_loss"]["value"] > least > 0


@pytest.mark.parametrize("basis", ["forecast", "fitted"])
def test_the_page_and_the_workbook_keep_to_their_basis(review, basis, tmp_path):
    if basis == "fitted":
        review = crmlib.review_portfolio(DANISH, **COVER, basis=basis)
    results = review.results["forecast"] if basis == "forecast" else review.results
    page = re.sub("<[^>]+>", "", review.write(tmp_path).read_text(encoding="utf-8"))
    mean, rare = (float(x.replace(",", "")) for x in re.search(
        r"expected to be ([\d,]+) .*? passing ([\d,]+)", page
    ).groups())  # fmt: skip
    assert mean == pytest.approx(results["annual_loss"]["mean"]["value"], abs=5)
    assert rare == pytest.approx(results["annual_loss"]["var"]["0.995"]["value"], abs=50)
    assert "What uncertainty adds" in page and "The layers quoted" in page
    book = openpyxl.load_workbook(io.BytesIO(as_files(review)["results.xlsx"]), data_only=True)
    price = {row[0]: row[1] for row in book["Price"].values}
    assert price["Premium"] == pytest.approx(results["layers"][0]["quote"]["premium"]["value"])


@pytest.mark.parametrize("basis", ["forecast", "fitted"])
def test_what_has_moved_compares_like_with_like(review, basis, tmp_path):
    then = dict(review.results)
    if basis == "fitted":  # as earlier releases wrote it
        then["forecast"] = {"quantiles": then["forecast"]["quantiles"]}
    (tmp_path / "then.json").write_text(json.dumps(then))
    again = {"threshold": 1, "layers": [LAYER], "loading": 0.2}
    results = crmlib.review_portfolio(DANISH, **again, previous_path=tmp_path / "then.json").results
    figures = results["movement"]["figures"]
    assert results["movement"]["basis"] == basis
    assert [x["now"] for x in figures] == pytest.approx([x["then"] for x in figures])
    assert list(results["movement"]["steps"]["Gross loss"]) == ["Last review", "This review"]


def test_a_users_own_treaty_is_reviewed(book):
    class HalfOfEachClaim(crmlib.Treaty):
        def ceded(self, amounts):
            return sum(amounts) / 2

    half = HalfOfEachClaim()
    claims = book(per_year=4)
    results = crmlib.review_portfolio(claims, treaties=[half], programmes=[[half]]).results
    for each in (results, results["forecast"]):
        gross = each["annual_loss"]["mean"]["value"]
        assert each["treaties"][0]["expected_loss"]["value"] == pytest.approx(gross / 2, rel=1e-3)
        assert each["programmes"][0]["net_loss"] == pytest.approx(gross / 2, rel=1e-3)


def test_the_later_cells_follow_a_changed_step(tmp_path, monkeypatch):
    nb = nbformat.read(notebook_path(), as_version=4)
    for cell in (cell for cell in nb.cells if cell.cell_type == "code"):
        cell.source = cell.source.replace("severity=severity", 'severity="lomax"')
        cell.source = cell.source.replace("= listing.claims", '= listing.claims.query("row != 83")')
    nb.cells.append(nbformat.v4.new_code_cell('show.say("A word of my own.")'))
    for folder in ("notebooks", "data/printed"):  # which mark a copy of the study
        (tmp_path / folder).mkdir(parents=True)
    nbformat.write(nb, tmp_path / "notebooks" / notebook_path().name)
    monkeypatch.chdir(tmp_path)
    assert main(["review", str(DANISH), "--threshold", "1", "--resamples", "20", "--out", "o"]) == 0
    results = json.loads((tmp_path / "o/results.json").read_bytes())
    assert (results["claims"]["count"], results["severity"]["model"]) == (2166, "lomax")
    assert results["options"]["exclude_claims"] == ["row 83"]
    page = (tmp_path / "o/index.html").read_text(encoding="utf-8")
    assert "A word of my own." in page and "Burning cost</h2>" not in page
