"""A folder that an earlier `crmlib init` made still runs and reviews, edited or not."""

import csv
import json
import shutil
from pathlib import Path

import nbformat
import pytest

HERE = Path(__file__).parent
DANISH = "data/danish_fire.csv"
of_f79b97a = pytest.mark.parametrize("study", ["format-1-f79b97a"], indirect=True)


@pytest.fixture
def study(request, tmp_path):
    """The first release's copy, unless the test names another."""
    release = getattr(request, "param", "format-1")
    return shutil.copytree(HERE / release / "study", tmp_path / "study")


@pytest.fixture
def run(command, study):
    def in_the_folder(*arguments):
        done = command(*arguments, cwd=study)
        assert done.returncode == 0, done.stderr

    return in_the_folder


def verdicts(path):
    with path.open(encoding="utf-8", newline="") as file:
        return {row["id"]: row["verdict"] for row in csv.DictReader(file)}


def edit(path, change):
    nb = nbformat.read(path, as_version=4)
    change(nb.cells)
    nbformat.write(nb, path)


def test_the_whole_study_gives_the_same_verdicts(run, study, root):
    run("run")
    expected = verdicts(root / "tests/reference/figures.csv")
    assert verdicts(study / "reports/reproduction.csv") == expected


def test_the_lessons_run_on_a_listing(run, study):
    lessons = ["02", "03", "04", "05", "06", "07"]
    run("run", *lessons, "-p", "claims_path", DANISH, "-p", "truncation", 1, "--out", "fire")
    pages = sorted((study / "fire").glob("0*.html"))
    assert [page.name[:2] for page in pages] == lessons
    assert all("2,167" in page.read_text(encoding="utf-8") for page in pages)


def test_a_review_uses_the_copy_edited_or_not(run, study):
    review = ["review", DANISH, "--layer", "30 xs 20", "--resamples", 20]
    run(*review, "--out", "plain")
    own = "show.say(f'{model.book.paid.size:,} claims, {len(review.burning)} layer.')"
    edit(
        study / "notebooks/08_portfolio_review.ipynb",
        lambda cells: cells.append(nbformat.v4.new_code_cell(own)),
    )
    run(*review, "--out", "edited")
    for name in ("plain", "edited"):
        (layer,) = json.loads((study / name / "results.json").read_bytes())["layers"]
        assert layer["burning_cost"] == pytest.approx(40.66, abs=0.005)
        page = (study / name / "index.html").read_text(encoding="utf-8")
        assert ("2,167 claims, 1 layer." in page) == (name == "edited")


def test_a_copy_develops_open_claims_and_owns_up_that_it_cannot_show_how(run, study, root):
    run("review", root / "data/valuations_synthetic.csv", "--resamples", 20, "--out", "out")
    results = json.loads((study / "out/results.json").read_bytes())
    assert results["development"]["ultimate"]["low"] > results["development"]["reported"]
    assert "older than claims development" in (study / "out/index.html").read_text("utf-8")


def test_a_copy_prices_a_renewal_and_owns_up_that_it_cannot_show_it(run, study):
    layer = "30 xs 20, 2 reinstatements at 100% and 50%, 80% placed"
    run("review", DANISH, "--layer", layer, "--programme", "quota share 30%", "--out", "out")
    results = json.loads((study / "out/results.json").read_bytes())
    gross = results["annual_loss"]["mean"]["value"]
    assert results["programmes"][0]["ceded"]["value"] == pytest.approx(0.3 * gross)
    assert "older than some of the options" in (study / "out/index.html").read_text("utf-8")


def test_segments_are_reviewed_by_the_copy(run, study):
    listing = HERE / "format-1/inputs/claims_synthetic.csv"
    run("review", listing, "--by", "class", "--resamples", 20, "--out", "out")
    segments = json.loads((study / "out/segments.json").read_bytes())["segments"]
    assert {each["name"]: each["status"] for each in segments} == {
        "motor": "reviewed",
        "property": "reviewed",
    }


def test_an_edited_lesson_and_a_new_one_run(run, study, write_notebook):
    own = "show.say(f'Seed {seed} of my own.')"
    edit(
        study / "notebooks/01_claim_counts.ipynb",
        lambda cells: cells.append(nbformat.v4.new_code_cell(own)),
    )
    write_notebook(study / "notebooks/20_mine.ipynb", ("md", "# Mine"), "print(6 * 7)")
    run("run", "01", "20", "-p", "seed", 5, "--out", "out")
    assert "Seed 5 of my own." in (study / "out/01_claim_counts.html").read_text(encoding="utf-8")
    assert ">42<" in (study / "out/20_mine.html").read_text(encoding="utf-8")


def code(path):
    cells = nbformat.read(path, as_version=4).cells if path.exists() else []
    return [cell.source for cell in cells if cell.cell_type == "code"]


@of_f79b97a
def test_the_copied_lessons_give_the_same_verdicts(run, study, root):
    """nbval runs today's lessons, so only those whose code has since changed are run here."""
    lessons = [path for path in study.glob("notebooks/*.ipynb") if path.name[:2] != "08"]
    changed = [p.name[:2] for p in lessons if code(p) != code(root / "notebooks" / p.name)]
    run("run", *{"01", *changed}, "--out", "out")
    expected = verdicts(root / "tests/reference/figures.csv")
    assert verdicts(study / "out/reproduction.csv").items() <= expected.items()
    assert not any("Skipped" in page.read_text("utf-8") for page in study.glob("out/[01]*.html"))


@of_f79b97a
def test_the_copied_review_shows_every_section_of_each_segment(run, study):
    own = "show.say(f\"{review.results['claims']['count']} claims of my own.\")"
    edit(
        study / "notebooks/08_portfolio_review.ipynb",
        lambda cells: cells.append(nbformat.v4.new_code_cell(own)),
    )
    listing = HERE / "format-1/inputs/claims_synthetic.csv"
    cover = ["--layer", "30k xs 20k", "--programme", "quota share 30%"]
    one = ["--by", "class", "--where", "class=motor"]
    run("review", listing, *one, *cover, "--resamples", 20, "--out", "out")
    (segment,) = json.loads((study / "out/segments.json").read_bytes())["segments"]
    page = (study / "out" / segment["folder"] / "index.html").read_text(encoding="utf-8")
    assert f"{segment['count']} claims of my own." in page
    for shown in ("30k xs 20k", "quota share 30%", "How large they are", "SHA-256"):
        assert shown in page
