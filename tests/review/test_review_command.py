"""`crmlib review` from the command line to the files it leaves."""

import hashlib
import json
import shutil
from html.parser import HTMLParser

import nbformat
import openpyxl
import pytest

from crmlib.running.cli import main

MARKUP = "<script>alert(1)</script> ![x](http://x.test/a.png) $5^$ and $10 {0} '''\\"
FORMULA = '=HYPERLINK("http://x.test")'
LISTING = "[a](b) $x^$ & 'q'.csv"


@pytest.fixture(scope="module")
def folder(tmp_path_factory, book, command):
    """A review of a listing whose name, header and options are all markup."""
    folder = tmp_path_factory.mktemp("review")
    claims = book().assign(note=FORMULA)
    claims.loc[[3, 7], "amount"] = [0, -5]
    claims.columns = ["date", f"{MARKUP} amount", FORMULA]
    claims.to_csv(folder / LISTING, index=False)
    options = ["--layer", "2000 xs 3000", "--title", MARKUP, "--unit", FORMULA + MARKUP]
    done = command("review", LISTING, *options, "--resamples", 20, "--out", "{out}", cwd=folder)
    assert done.returncode == 0, done.stderr
    return folder


def results_in(out):
    return json.loads((out / "results.json").read_bytes())


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def test_the_report_accounts_for_the_file(folder):
    results, text = results_in(folder / "{out}"), Page(folder / "{out}" / "index.html").text
    checksum = hashlib.sha256((folder / LISTING).read_bytes()).hexdigest()
    assert results["source"] == {"file": LISTING, "sha256": checksum, "segment": None}
    assert checksum in text
    assert "600 read = 598 used + 2 set aside" in text
    assert "row 5" in text and "row 9" in text
    assert text.index("This review rests on") < text.index(checksum)


def test_users_text_stays_text_in_the_page(folder):
    page = Page(folder / "{out}" / "index.html")
    assert MARKUP in page.text and LISTING in page.text
    assert not {"script", "math"} & {tag for tag, _ in page.tags}
    for _, attributes in page.tags:
        assert attributes.get("src", "data:").startswith("data:")
        assert attributes.get("href", "#").startswith(("#", "data:"))


def test_users_text_stays_text_in_the_notebook_and_the_workbook(folder):
    nb = nbformat.read(folder / "{out}" / "08_portfolio_review.ipynb", as_version=4)
    (cell,) = [c for c in nb.cells if "injected-parameters" in c.metadata.get("tags", [])]
    values = {}
    exec(cell.source, {"__builtins__": {}}, values)
    assert (values["title"], values["claims_path"]) == (MARKUP, LISTING)
    workbook = openpyxl.load_workbook(folder / "{out}" / "results.xlsx")
    cells = [cell for sheet in workbook for row in sheet for cell in row]
    assert FORMULA + MARKUP in [cell.value for cell in cells]
    formulas = "".join(cell.value for cell in cells if cell.data_type == "f")
    assert "HYPERLINK" not in formulas and "script" not in formulas
    assert not any(cell.hyperlink for cell in cells)


def test_the_workbook_has_the_figures_of_the_json(folder):
    rows = openpyxl.load_workbook(folder / "{out}" / "results.xlsx")["Figures"].values
    (row,) = [row for row in rows if row[:2] == ("Annual loss, gross", "VaR 99.5%")]
    expected = results_in(folder / "{out}")["forecast"]["annual_loss"]["var"]["0.995"]
    assert row[2:] == pytest.approx(tuple(expected.values()))


def test_the_saved_parameters_repeat_the_review_from_anywhere(folder, tmp_path, command):
    done = command("review", "--params", folder / "{out}" / "parameters.toml", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    (out,) = tmp_path.glob("reports/runs/*")
    assert results_in(out) == results_in(folder / "{out}")
    assert (out / ".gitignore").read_text() == "*\n"


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv"], "no file missing.csv"),
        ([LISTING, "--layer", "30 over 20"], "30 xs 20"),
        ([LISTING, "--amount", "paid"], "paid"),
        ([LISTING, "--threshold", "1bn"], "too few claims"),
        (["{out}/results.xlsx"], "its own input"),
    ],
)
def test_bad_input_exits_2_and_leaves_the_last_report(
    folder, monkeypatch, capsys, arguments, words
):
    monkeypatch.chdir(folder)
    before = snapshot(folder)
    assert main(["review", *arguments, "--out", "{out}"]) == 2
    assert words in capsys.readouterr().err
    assert snapshot(folder) == before


def test_a_file_that_is_not_ours_is_never_replaced(folder, tmp_path, capsys):
    shutil.copytree(folder / "{out}", tmp_path / "edited")
    (tmp_path / "edited" / "results.xlsx").write_text("my own workings")
    (tmp_path / "index.html").write_text("my own page")
    before = snapshot(tmp_path)
    for out in (tmp_path, tmp_path / "edited"):
        assert main(["review", str(folder / LISTING), "--out", str(out)]) == 2
        assert "--out" in capsys.readouterr().err
    assert snapshot(tmp_path) == before
