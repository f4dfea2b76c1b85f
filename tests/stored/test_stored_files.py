"""Reviews as earlier releases saved them. Add to these files; never edit them."""

import json
import shutil
import zipfile
from pathlib import Path

import pytest

import crmlib
from crmlib.review import options as parameter_file
from crmlib.running import publish
from crmlib.running.cli import main

HERE = Path(__file__).parent
# Sentences, what rests on random draws, and the comparisons with other models may be improved.
MAY_CHANGE = {"warnings", "assumptions", "cautions", "versions"}
MAY_CHANGE |= {"low", "high", "forecast", "simulation", "alternatives", "back_test"}


def leaves(value, path=()):
    """Every plain value in a JSON document, by the keys that lead to it."""
    if not isinstance(value, dict | list):
        return {path: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {at: leaf for key, item in items for at, leaf in leaves(item, (*path, key)).items()}


def shape(document):
    """Each key's place, with the kind of value that a program would find there."""
    return {
        (tuple("*" if isinstance(key, int) else key for key in path), isinstance(leaf, str))
        for path, leaf in leaves(document).items()
    }


def assert_same_estimates(then, now):
    assert shape(then) <= shape(now)
    found = leaves(now)
    for path, leaf in leaves(then).items():
        if MAY_CHANGE.isdisjoint(path):
            expected = pytest.approx(leaf, rel=1e-4) if isinstance(leaf, float) else leaf
            assert found[path] == expected, path


def rerun(parameters, out):
    assert main(["review", "--params", str(parameters), "--out", str(out)]) == 0


def test_a_format_1_parameter_file_runs_and_gives_every_format_1_result(tmp_path):
    rerun(HERE / "parameters-1.toml", tmp_path)
    then = json.loads((HERE / "results-1.json").read_bytes())
    now = json.loads((tmp_path / "results.json").read_bytes())
    assert shape(then) <= shape(now)
    assert (now["options"], now["claims"]) == (then["options"], then["claims"])


@pytest.mark.parametrize(
    "saved",
    sorted([*HERE.glob("format-*/*/results.json"), *HERE.glob("format-*/*/segments.json")]),
    ids=lambda path: "-".join(path.parts[-3:-1]),
)
def test_named_models_give_the_same_point_estimates(saved, tmp_path):
    rerun(saved.with_name("parameters.toml"), tmp_path)
    again = json.loads((tmp_path / saved.name).read_bytes())
    assert_same_estimates(json.loads(saved.read_bytes()), again)


def test_a_format_1_report_folder_is_recognised_and_can_be_renewed(tmp_path):
    shutil.copytree(HERE / "format-1/study/data", tmp_path / "study/data")
    folder = tmp_path / "lomax"
    with zipfile.ZipFile(HERE / "format-1/lomax-folder.zip") as archive:
        archive.extractall(folder)
    then = json.loads((folder / "results.json").read_bytes())
    assert publish.is_whole(folder)
    rerun(folder / "parameters.toml", folder)
    assert publish.is_whole(folder)
    assert_same_estimates(then, json.loads((folder / "results.json").read_bytes()))


def test_a_report_folder_of_f79b97a_serves_as_last_years_and_is_renewed_in_place(tmp_path):
    shutil.copytree(HERE / "format-1-f79b97a/study/data", tmp_path / "study/data")
    folder = tmp_path / "expiring"
    with zipfile.ZipFile(HERE / "format-1-f79b97a/expiring-folder.zip") as archive:
        archive.extractall(folder)
    assert publish.is_whole(folder)
    previous = shutil.copy(folder / "results.json", tmp_path)
    options = parameter_file.load(folder / "parameters.toml")
    review = crmlib.review_portfolio(options.pop("claims_path"), **options, previous_path=previous)
    then, now = json.loads(Path(previous).read_bytes()), review.results
    assert {path for path, _ in shape(then)} - {("movement",)} <= {path for path, _ in shape(now)}
    assert now["claims"] == then["claims"]
    assert then["annual_loss"]["mean"]["value"] in leaves(now["movement"]).values()
    review.write(tmp_path / "expiring")
    assert publish.is_whole(folder)
