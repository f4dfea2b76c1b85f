"""The workbook's formulas, worked out by LibreOffice, give what a review of the same terms does."""

import re
import shutil
import subprocess

import numpy as np
import openpyxl
import pandas as pd
import pytest

import crmlib
from crmlib.review.results_file import as_files
from crmlib.review.sheets import burning_sheets

LOADS = {"sd_load": "10%", "expenses": "5%", "brokerage": "10%", "subject_premium": "300k"}
TOWER = ["3000 xs 3000", "6000 xs 6000, aad 500, 2 reinstatements at 100% and 50%, 80% placed"]


@pytest.fixture(scope="module")
def office(tmp_path_factory):
    """`office(path, "pdf")` converts a file, and gives the new one's path."""
    if not (soffice := shutil.which("soffice")):
        pytest.skip("there is no LibreOffice on the PATH")
    profile = f"-env:UserInstallation={tmp_path_factory.mktemp('office').as_uri()}"

    def convert(path, kind):
        out = path.parent / "converted"
        arguments = [profile, "--headless", "--convert-to", kind, "--outdir", out, path]
        subprocess.run([soffice, *arguments], check=True, capture_output=True, timeout=600)
        return out / f"{path.stem}.{kind}"

    return convert


@pytest.fixture
def recalculated(office, tmp_path):
    """The workbook as written, and as worked out afresh with these changes to its first cover."""

    def run(review, changes=()):
        path = tmp_path / "results.xlsx"
        path.write_bytes(as_files(review)["results.xlsx"])
        stored, book = (openpyxl.load_workbook(path, data_only=flag) for flag in (True, False))
        for label, value in dict(changes).items():
            next(row for row in book["Price"] if row[0].value == label)[1].value = value
        book.save(path)  # which drops the stored results
        return stored, openpyxl.load_workbook(office(path, "xlsx"), data_only=True)

    return run


def as_shown(review):
    return review.results["forecast"] or review.results


def prices(book):
    return {row[0]: row[1] for row in book["Price"].values}


def assert_same(stored, fresh):
    for sheet in stored:
        for row in sheet:
            for cell in row:
                found = fresh[sheet.title][cell.coordinate].value
                if isinstance(cell.value, int | float):
                    assert found == pytest.approx(cell.value, rel=1e-7, abs=1e-7), cell
                else:
                    assert (found or "").strip() == (cell.value or "").strip(), cell


@pytest.fixture
def cases(book, tmp_path):
    pd.DataFrame({"year": range(2011, 2022), "exposure": range(90, 101)}).to_csv(tmp_path / "e.csv")
    (tmp_path / "profile.csv").write_text("from,to,premium\n0,9000,200000\n9000,60000,70000\n")
    profile = {"risk_profile_path": tmp_path / "profile.csv", "curve": 3, "loss_ratio": 0.5}
    some_undated = book().assign(date=lambda table: table["date"].where(table.index % 9 > 0))
    growing = {"exposure_path": tmp_path / "e.csv", "inflation": "5%", "threshold": 2200}
    developed = {"layers": ["250k xs 250k, aad 100k, aal 500k", "unlimited xs 500k"]}
    traded = {"layers": ["3000 xs 3000, 2@50%, indexed at 4%, corridor 2000 to 4000", "9k xs 9k"]}
    return {
        "years under the threshold": (
            book(),
            growing | {"treaties": ["stop loss 9k xs 90k", "LCR 2"]},
        ),
        "blended": (book(), profile | {"price_on": "blend", "sd_load": 0, "cost_of_capital": "8%"}),
        "on the burning cost": (book(), {"price_on": "burning-cost", "loading": "7%"}),
        "some undated": (some_undated, {}),
        "all undated": (book()[["amount"]], {"years": 10}),
        "traded": (book(), traded | {"payment_pattern": "20%, 60%", "discount_rate": "3%"}),
        "no frequency": (book()[["amount"]], profile | {"price_on": "exposure"}),
        "developed": (
            crmlib.data_file("valuations_synthetic.csv"),
            developed | {"inflation": "3%"},
        ),
    }


@pytest.mark.parametrize(
    "case",
    [
        *("years under the threshold", "blended", "on the burning cost", "some undated"),
        *("all undated", "no frequency", "developed", "traded"),
    ],
)
def test_every_formula_gives_the_reports_figure(cases, recalculated, case):
    claims, options = cases[case]
    review = crmlib.review_portfolio(claims, **LOADS | {"layers": TOWER} | options)
    stored, fresh = recalculated(review)
    assert_same(stored, fresh)
    quote = as_shown(review)["layers"][0]["quote"]
    assert prices(fresh)["Premium"] == pytest.approx(quote["premium"]["value"])


def test_a_new_retention_and_new_loads_give_the_new_reviews_price(book, recalculated):
    review = crmlib.review_portfolio(book(), layers=TOWER, **LOADS)
    changes = {"Retention": 4200, "Share placed": 0.5, "Brokerage, on the premium": 0.2}
    found = prices(recalculated(review, changes)[1])
    other = crmlib.review_portfolio(
        book(), layers="50% of 3000 xs 4200", **LOADS | {"brokerage": 0.2}
    )
    (layer,) = as_shown(other)["layers"]
    assert found["Burning cost"] == pytest.approx(
        (book()["amount"] - 4200).clip(0, 3000).sum() / 20
    )
    assert found["Premium"] == pytest.approx(layer["quote"]["premium"]["value"], rel=2e-3)
    assert found[None] == "Changed: approximate"


@pytest.mark.parametrize(
    ("terms", "changes", "new_terms"),
    [
        ("3000 xs 5000, 3 reinstatements at 100%", {"Retention": 9000}, "3000 xs 9000"),
        ("9000 xs 12000, 2 reinstatements at 100% and 50%", {"Retention": 6500}, "9000 xs 6500"),
        ("9000 xs 12000, 1 reinstatement at 100%", {"Limit": 6000}, "6000 xs 12000"),
        ("5000 xs 5000, aad 2500", {"Retention": 6500, "Share placed": 0.4}, "40% of 5000 xs 6500"),
    ],
)
@pytest.mark.parametrize(
    "loads", [{"cost_of_capital": "8%"}, {"sd_load": "15%", "price_on": "burning-cost"}], ids=str
)
def test_under_annual_terms_it_comes_near(book, recalculated, terms, changes, new_terms, loads):
    review = crmlib.review_portfolio(book(), layers=terms, **loads)
    other = crmlib.review_portfolio(book(), layers=new_terms + terms[terms.index(",") :], **loads)
    expected = as_shown(other)["layers"][0]["quote"]["premium"]["value"]
    assert prices(recalculated(review, changes)[1])["Premium"] == pytest.approx(expected, rel=0.05)


def test_new_annual_terms_move_the_burning_cost_and_withdraw_the_models_price(recalculated):
    listing = crmlib.data_file("valuations_synthetic.csv")
    review = crmlib.review_portfolio(listing, layers="250k xs 250k")
    found = prices(recalculated(review, {"Retention": 300_000, "Reinstatements": 1})[1])
    other = crmlib.review_portfolio(listing, layers="250k xs 300k, 1 free reinstatement")
    assert found["Burning cost"] == pytest.approx(other.results["layers"][0]["burning_cost"])
    assert found["Premium"] == "n/a"


def test_a_long_listing_keeps_the_claims_that_matter(book, recalculated):
    claims = book(per_year=700)
    review = crmlib.review_portfolio(claims, layers="10k xs 10k")
    stored, fresh = recalculated(review, {"Retention": 5000})
    assert len(claims) > burning_sheets.ALL_CLAIMS_UP_TO > stored["Claims"].max_row
    expected = np.clip(claims["amount"] - 5000, 0, 10_000).sum() / 10
    assert prices(fresh)["Burning cost"] == pytest.approx(expected)
    assert prices(recalculated(review, {"Retention": 4000})[1])["Burning cost"] == "n/a"


def test_with_too_many_in_the_layer_the_burning_cost_is_not_live(book, recalculated, monkeypatch):
    monkeypatch.setattr(burning_sheets, "ALL_CLAIMS_UP_TO", 50)
    monkeypatch.setattr(burning_sheets, "MOST_CLAIMS", 100)
    review = crmlib.review_portfolio(book(), layers="1000 xs 1000")
    assert_same(*recalculated(review))
    assert prices(recalculated(review, {"Retention": 1500})[1])["Burning cost"] == "n/a"


def test_references_that_look_like_formulas_stay_text(book, recalculated):
    claims = book().assign(**{"claim no": lambda table: [f"=1+{i}" for i in table.index]})
    review = crmlib.review_portfolio(claims, layers=TOWER, author="=2+2", title="=3+3")
    _, fresh = recalculated(review)
    assert fresh["Claims"]["A4"].value == f"=1+{claims['amount'].idxmax()}"
    assert fresh["Summary"]["A1"].value == "=3+3"


def test_each_sheet_prints_on_one_page(book, office, tmp_path):
    crmlib.review_portfolio(book(), layers=TOWER, **LOADS).write(tmp_path)
    pages = re.findall(rb"/Type ?/Page\b", office(tmp_path / "results.xlsx", "pdf").read_bytes())
    assert len(pages) == len(openpyxl.load_workbook(tmp_path / "results.xlsx").sheetnames)


def test_no_formula_tests_equality_with_more_digits_than_excel_keeps(book, tmp_path):
    review = crmlib.review_portfolio(book(), layers=["3000.1 xs 3000.3, 95% placed"], resamples=20)
    (tmp_path / "results.xlsx").write_bytes(as_files(review)["results.xlsx"])
    cells = openpyxl.load_workbook(tmp_path / "results.xlsx")["Price"].values
    formulas = " ".join(str(getattr(cell, "text", cell)) for row in cells for cell in row)
    compared = re.findall(r"\$\d+>?=([\d.]+)", formulas)
    assert compared and all(len(number.replace(".", "").lstrip("0")) <= 15 for number in compared)
