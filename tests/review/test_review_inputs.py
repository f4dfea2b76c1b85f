"""The files and objects beside the listing reach a review whole."""

import hashlib
import json
import sys

import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib.review import options as parameter_file
from crmlib.review.options import Options
from crmlib.running.execute import execute
from crmlib.running.review_notebook import notebook_path

YEARS = range(2011, 2022)


def test_a_layer_object_in_notebook_08_keeps_its_annual_terms(root, tmp_path):
    """An actuary sets it in JupyterLab, where a parameter need not be text."""
    text = notebook_path().read_text(encoding="utf-8")
    own = "import crmlib; layers = [crmlib.Layer(30, 20, 40, 1, 1.0)]"
    (tmp_path / "08.ipynb").write_text(text.replace("layers = []", own), encoding="utf-8")
    execute(tmp_path / "08.ipynb", {"resamples": 20, "results_dir": tmp_path, "tail_threshold": 10})
    (layer,) = json.loads((tmp_path / "results.json").read_bytes())["layers"]
    assert layer["name"] == "30 xs 20, aad 40, 1 reinstatement at 100%"
    assert layer["premium"]["value"] == pytest.approx(10.20, abs=0.005)


def test_a_named_index_may_have_a_year_of_hyperinflation(reviewed, book):
    index = pd.DataFrame({"year": YEARS, "cpi": [100.0] * 5 + [320.0] * 6})
    with pytest.raises(crmlib.InputError, match="factor of 3.20 in 2016.*index_column"):
        reviewed(book(), index_path=index)
    results = reviewed(book(), index_path=index, index_column="cpi", layers="unlimited xs 0")
    indexed = book().amount * np.where(book().date.dt.year < 2016, 3.2, 1)
    assert results["layers"][0]["burning_cost"] == pytest.approx(indexed.sum() / 10)


def test_two_inputs_with_one_name_keep_both_checksums(reviewed, book, tmp_path):
    paths = {}
    for what in ("index", "exposure"):
        paths[what] = tmp_path / what / "2021.csv"
        paths[what].parent.mkdir()
        pd.DataFrame({"year": YEARS, what: 100}).to_csv(paths[what], index=False)
    results = reviewed(book(), index_path=paths["index"], exposure_path=paths["exposure"])
    assert results["other_files"] == {
        f"2021.csv (--{what})": hashlib.sha256(path.read_bytes()).hexdigest()
        for what, path in paths.items()
    }


@pytest.mark.skipif(sys.platform == "win32", reason="links need a privilege there")
class TestBehindALink:
    @pytest.fixture(autouse=True)
    def folders(self, tmp_path, monkeypatch):
        (tmp_path / "disk/deep/report").mkdir(parents=True)
        (tmp_path / "desk").mkdir()
        (tmp_path / "desk/report").symlink_to(tmp_path / "disk/deep/report")
        (tmp_path / "desk/claims.csv").write_text("ours")
        monkeypatch.chdir(tmp_path / "desk")

    def found(self, path):
        with open(parameter_file.load(path)["claims_path"]) as file:
            return file.read()

    def test_saved_paths_are_found(self, tmp_path):
        folder = tmp_path / "desk/report"
        saved = folder / "parameters.toml"
        saved.write_text(parameter_file.dump(Options(claims_path="claims.csv"), folder))
        (tmp_path / "link.toml").symlink_to(saved)
        assert {self.found(x) for x in (saved, saved.resolve(), tmp_path / "link.toml")} == {"ours"}

    def test_a_path_written_as_it_looks_is_found_too(self, tmp_path):
        saved = tmp_path / "desk/report/parameters.toml"
        saved.write_text('claims_path = "../claims.csv"')
        assert self.found(saved) == "ours"
