"""`crmlib.review_portfolio` gives what the command gives, with no kernel."""

import json
import os
import subprocess
import sys
import tomllib
from html.parser import HTMLParser

import matplotlib
import nbformat
import openpyxl
import pandas as pd
import pytest

import crmlib
from crmlib.reading.option_names import naming_flags
from crmlib.running import publish
from crmlib.showing.output import collected

NOTEBOOK = "08_portfolio_review.ipynb"
OPTIONS = {"inflation": "3%", "layers": ["2000 xs 3000"], "unit": "EUR", "resamples": 20}
FLAGS = ["--inflation", "3%", "--layer", "2000 xs 3000", "--unit", "EUR", "--resamples", 20]
MARKUP = "<script>alert(1)</script><img src=x onerror=alert(1)> $5^$ & {0}"


@pytest.fixture(scope="module")
def desk(tmp_path_factory, book, command):
    """A listing, its exposure, and the command's report on them in "command"."""
    desk = tmp_path_factory.mktemp("desk")
    claims = book()
    claims.loc[3, "amount"] = 0
    claims.to_csv(desk / "claims.csv", index=False)
    exposure = pd.DataFrame({"year": range(2011, 2021), "exposure": range(100, 110)})
    exposure.to_csv(desk / "exposure.csv", index=False)
    flags = [*FLAGS, "--exposure", "exposure.csv", "--out", "command"]
    done = command("review", "claims.csv", *flags, cwd=desk)
    assert done.returncode == 0, done.stderr
    return desk


@pytest.fixture(scope="module")
def review(desk):
    """Made with relative paths, and then used from another folder. Its advice names flags."""
    with pytest.MonkeyPatch.context() as patch, naming_flags():
        patch.chdir(desk)
        return crmlib.review_portfolio("claims.csv", exposure_path="exposure.csv", **OPTIONS)


@pytest.fixture(scope="module")
def from_table(desk):
    claims = pd.read_csv(desk / "claims.csv", parse_dates=["date"])
    return crmlib.review_portfolio(claims, exposure_path=desk / "exposure.csv", **OPTIONS)


def saved_results(folder):
    return json.loads((folder / "results.json").read_bytes())


def cells_of(workbook):
    return {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(workbook)}


def test_a_path_gives_the_commands_results(review, desk):
    assert review.results == saved_results(desk / "command")
    assert repr(review).startswith("<Review of claims.csv: 599 claims, mean annual loss ")


def test_a_table_gives_the_figures_of_its_file(from_table, desk):
    expected = saved_results(desk / "command")
    for key in expected.keys() - {"source", "options", "assumptions"}:
        assert from_table.results[key] == expected[key], key
    assert from_table.results["source"]["file"] == "DataFrame"


def test_the_folder_written_is_the_commands(review, desk, monkeypatch, capfd):
    def no_process(*_, **__):
        pytest.fail("a process was started")

    monkeypatch.setattr(subprocess.Popen, "__init__", no_process)
    with matplotlib.rc_context({"font.size": 20, "axes.facecolor": "black"}):
        page = review.write(desk / "python")
    assert page == desk / "python" / "index.html"
    assert capfd.readouterr() == ("", "")
    assert sorted(os.listdir(desk / "python")) == sorted(os.listdir(desk / "command"))
    for name in ("index.html", "results.json", "parameters.toml"):
        assert (desk / "python" / name).read_bytes() == (desk / "command" / name).read_bytes(), name
    unrun, run = (nbformat.read(desk / each / NOTEBOOK, 4).cells for each in ("python", "command"))
    assert [cell.source for cell in unrun] == [cell.source for cell in run]
    assert not any(cell.get("execution_count") for cell in unrun)
    assert cells_of(desk / "python/results.xlsx") == cells_of(desk / "command/results.xlsx")


def test_the_saved_parameters_repeat_the_review(review, tmp_path, command):
    review.write(tmp_path / "first")
    done = command("review", "--params", "first/parameters.toml", "--out", "again", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert saved_results(tmp_path / "again") == review.results


def test_a_table_is_not_saved_and_its_notebook_asks_for_it(from_table, desk, tmp_path, command):
    out = from_table.write(tmp_path / "out").parent
    assert sorted(os.listdir(out)) == sorted(os.listdir(desk / "command"))
    assert "claims_path" not in tomllib.loads((out / "parameters.toml").read_text("utf-8"))
    nb = nbformat.read(out / NOTEBOOK, as_version=4)
    with pytest.raises(crmlib.InputError, match="DataFrame or the path"):
        exec("\n".join(cell.source for cell in nb.cells if cell.cell_type == "code"), {})
    flags = ["--params", out / "parameters.toml", "--out", "again"]
    assert command("review", desk / "claims.csv", *flags, cwd=tmp_path).returncode == 0
    assert saved_results(tmp_path / "again") == saved_results(desk / "command")


def test_writing_replaces_only_its_own_report(review, tmp_path):
    page = review.write(tmp_path)
    assert review.write(tmp_path) == page
    with publish.reserved(tmp_path), pytest.raises(crmlib.InputError, match="Another run"):
        review.write(tmp_path)
    page.write_text("my own page")
    with pytest.raises(crmlib.InputError, match="has changed"):
        review.write(tmp_path)
    assert page.read_text() == "my own page"


def test_show_gives_the_outputs_of_the_notebooks_report(review, desk):
    cells = nbformat.read(desk / "command" / NOTEBOOK, as_version=4).cells
    report = [cell for cell in cells if "report" in cell.metadata.get("tags", [])]
    expected = [output.data["text/plain"] for cell in report for output in cell.outputs]
    with collected() as outputs:
        review.show()
    assert [output.data["text/plain"] for output in outputs] == expected


def test_a_script_keeps_its_plot_settings_and_needs_no_main_guard(desk, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, matplotlib, crmlib\n"
        "matplotlib.rcParams['font.size'] = 20\n"
        "before = matplotlib.rcParams.copy()\n"
        "review = crmlib.review_portfolio(sys.argv[1], resamples=20)\n"
        "review._repr_html_()\n"
        "review.write(sys.argv[2])\n"
        "assert all(matplotlib.rcParams[k] == before[k] for k in before if k != 'backend')\n"
    )
    arguments = [tmp_path / "script.py", desk / "claims.csv", tmp_path / "out"]
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


class Fragment(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.text = set(), ""
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.text += data


def test_users_text_stays_text_in_a_notebook(book):
    claims = book().assign(**{f"expense {MARKUP}": "none"})
    review = crmlib.review_portfolio(
        claims, amount="amount", title=f"title {MARKUP}", unit=f"unit {MARKUP}", resamples=20
    )
    shown = Fragment(review._repr_html_())
    assert not {"script", "img"} & shown.tags
    for place in ("title", "unit", "expense"):  # the heading, the caption and a warning
        assert f"{place} {MARKUP}" in shown.text
    assert "table" in shown.tags and "90% interval" in shown.text


@pytest.mark.parametrize(
    ("claims", "options", "words"),
    [
        ("claims.csv", {"by": "class"}, "crmlib review --by"),
        ("claims.csv", {"treshold": 1}, "Did you mean threshold"),
        ("claims.csv", {"claims_path": "claims.csv"}, "first argument"),
        ("claims.csv", {"index_path": "cpi.csv"}, "no file cpi.csv"),
        ("claims.csv", {"exposure_path": pd.DataFrame()}, "exposure_path must be the path"),
        ("claims.csv", {"policies_path": 5}, "policies_path must be the path"),
        ("claims.csv", {"workers": 0}, "workers"),
        ("missing.csv", {}, "no file missing.csv"),
        ("", {}, "no file"),
        ([1.0, 2.0], {}, "DataFrame or the path of a file, not a value of type list"),
        (pd.DataFrame({"amount": range(1, 50)}), {"inflation": 0.03}, "DataFrame has no date"),
    ],
)
def test_bad_input_is_named(desk, monkeypatch, claims, options, words):
    monkeypatch.chdir(desk)
    with pytest.raises(crmlib.InputError, match=words):
        crmlib.review_portfolio(claims, **options)
