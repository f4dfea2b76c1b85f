"""Files as earlier releases wrote them. Add to these; never edit them."""

import json
from pathlib import Path

from crmlib.running.cli import main

HERE = Path(__file__).parent


def shape(value, path=""):
    """Each key's place, with the kind of value that a program would find there."""
    if isinstance(value, dict):
        return {place for key, item in value.items() for place in shape(item, f"{path}/{key}")}
    if isinstance(value, list):
        return {place for item in value for place in shape(item, f"{path}/*")}
    return {(path, isinstance(value, str))}


def test_a_format_1_parameter_file_runs_and_gives_every_format_1_result(tmp_path):
    assert (
        main(["review", "--params", str(HERE / "parameters-1.toml"), "--out", str(tmp_path)]) == 0
    )
    then = json.loads((HERE / "results-1.json").read_bytes())
    now = json.loads((tmp_path / "results.json").read_bytes())
    assert shape(then) <= shape(now)
    assert (now["options"], now["claims"]) == (then["options"], then["claims"])
