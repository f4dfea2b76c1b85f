"""The README and the manual: their commands and examples run, and their links lead somewhere."""

import json
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from crmlib.review.options import Options
from crmlib.running import study

ROOT = Path(__file__).resolve().parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def commands(page):
    text = "".join(blocks(page, "sh")).replace("\\\n", " ")
    lines = [shlex.split(line, comments=True) for line in text.splitlines()]
    return [[words[0].removeprefix(".venv/bin/"), *words[1:]] for words in lines if words]


def ours(page):
    # A bare `crmlib run` is the whole study, which the wheel's test runs.
    chosen = [words for words in commands(page) if words[0] in ("crmlib", "papermill")]
    return [words for words in chosen if words != ["crmlib", "run"]]


def pages(wanted):
    return pytest.mark.parametrize("page", list(filter(wanted, PAGES)), ids=lambda page: page.name)


@pages(ours)
def test_the_commands_run(page, tmp_path):
    study.init(tmp_path)
    for words in ours(page):
        done = subprocess.run([sys.executable, "-m", *words], cwd=tmp_path, capture_output=True)
        assert done.returncode == 0, (words, done.stderr.decode(errors="replace"))
    if page.name == "renewal.md":
        check_the_worked_renewal(page, tmp_path / "renewal")
        check_the_quotes(tmp_path / "quotes")


def check_the_quotes(folder):
    """What the page says of the long-tail renewal is so."""
    layers = json.loads((folder / "results.json").read_bytes())["forecast"]["layers"]
    assert [round(each["index_factor"], 2) for each in layers] == [1.11, 1.11]
    markets = [each["market"] for each in layers]
    assert [round(x["premium"] / x["technical_premium"], 2) for x in markets] == [1.09, 0.91]
    assert [round(x["cost_of_capital_saved"], 2) for x in markets] == [0.4, 0.06]


def check_the_worked_renewal(page, folder):
    """Its table is the report's, and what it says of the rest is so."""
    html = (folder / "index.html").read_text("utf-8")
    shown = " ".join(re.sub(r"<[^>]*>", " ", html.partition("<h2")[0]).split())
    rows = re.findall(r"(?m)^\| \d.*", page.read_text("utf-8"))
    assert len(rows) == 2 and all(" ".join(row.replace("|", "").split()) in shown for row in rows)
    results = json.loads((folder / "results.json").read_bytes())
    lower = results["forecast"]["layers"][0]
    assert -lower["quote"]["reinstatements"] > lower["quote"]["expected_loss"] / 2
    assert "reached by 2 of" in results["cautions"][0]["finding"]
    steps = results["movement"]["steps"][lower["name"]]
    assert min(steps, key=steps.get) == "Terms"
    programmes = results["forecast"]["programmes"]
    cheapest = min(programmes, key=lambda x: (x["cost"] - x["ceded"]["value"]) / x["capital_saved"])
    widest = max(programmes, key=lambda each: each["ceded"]["high"] / each["ceded"]["low"])
    assert cheapest["name"] == widest["name"] == "stop loss 3m xs 7m"


@pages(lambda page: blocks(page, "python"))
def test_the_python_examples_run_and_print_what_they_say(page, monkeypatch, capsys):
    """A comment after `print(...)` is what it prints."""
    monkeypatch.chdir(ROOT)
    source = "".join(blocks(page, "python"))
    exec(compile(source, page.name, "exec"), {"__name__": "example"})
    printed = capsys.readouterr().out.splitlines()
    for said in re.findall(r"^print\(.*\)  # ([-\d].*)$", source, re.M):
        assert said in printed


def test_the_parameter_file_shown_is_valid():
    (text,) = blocks(ROOT / "docs" / "options.md", "toml")
    values = tomllib.loads(text)
    assert values.pop("format") == 1
    assert Options.of(values).inflation == 0.03


@pages(bool)
def test_links_targets_and_scripts_exist(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
    for words in commands(page):
        if words[0] == "make":
            assert re.search(rf"(?m)^[\w ]*\b{words[1]}\b[\w ]*:", (ROOT / "Makefile").read_text())
        for script in (word for word in words if word.startswith("tests/")):
            assert (ROOT / script).exists()


def test_the_readme_lists_every_page_and_the_manual_every_public_name():
    import crmlib

    assert all(f"(docs/{page.name})" in PAGES[0].read_text("utf-8") for page in PAGES[1:])
    manual = (ROOT / "docs" / "python.md").read_text("utf-8")
    assert [name for name in crmlib.__all__ if f"`{name}" not in manual] == []
