"""Every lesson, as committed, has the parts that the course promises, and is fit to work in."""

import ast
import builtins
import re
import symtable

import nbconvert
import nbformat
import pandas as pd
import pytest

from crmlib.running.passages import handed_over, tagged
from crmlib.showing.lessons.exercises import Solution

LESSONS = ["00", "01", "02", "03", "04", "05", "06", "07", "09", "10", "11", "12", "13", "14"]
EXERCISE = re.compile(r"### Exercise (\d+\.\d+)")


@pytest.fixture(params=LESSONS)
def number(request):
    return request.param


@pytest.fixture
def cells(lesson, number):
    return lesson(number).cells


def prose(cell):
    return cell.source if cell.cell_type == "markdown" else ""


def code(cells):
    return [cell for cell in cells if cell.cell_type == "code" and not tagged(cell, "parameters")]


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def names(source):
    """The notebook's names that some code sets, and those that it reads."""
    top = symtable.symtable(source, "cell", "exec")
    tree = ast.parse(source)
    loops = [n for n in ast.walk(tree) if isinstance(n, ast.comprehension)]
    local = {n.id for loop in loops for n in ast.walk(loop.target) if isinstance(n, ast.Name)}
    made = {s.get_name() for s in top.get_symbols() if s.is_assigned() or s.is_imported()}
    read, scopes = set(), [top]
    while scopes:
        scope = scopes.pop()
        scopes += scope.get_children()
        read |= {s.get_name() for s in scope.get_symbols() if s.is_referenced() and s.is_global()}
    return made - local, read - local - set(dir(builtins))


def test_each_printed_result_is_judged_once_and_as_the_reference_judges_it(lesson, root):
    rows = [row for n in LESSONS for row in handed_over(lesson(n).cells, "reproduction")]
    reference = pd.read_csv(root / "tests" / "reference" / "figures.csv", index_col="id")
    assert sorted(row["id"] for row in rows) == sorted(reference.index)
    for row in rows:
        expected = reference.loc[row["id"]]
        assert (float(row["printed"]), row["verdict"]) == (expected.printed, expected.verdict)
        if row["verdict"] != "needs_raw_data":
            assert row["recomputed"] == pytest.approx(expected.recomputed, rel=1e-6)
        if row["verdict"] != "needs_raw_data" and row["id"].startswith("helicopter."):
            assert row["tolerance"] == pytest.approx(expected.tolerance, rel=0.15)


def test_it_opens_with_a_question_and_ends_with_a_summary_exercises_and_reading(cells):
    assert prose(cells[0]).startswith("# ")
    assert "?" in prose(cells[0])
    headings = [prose(cell).partition("\n")[0] for cell in cells if prose(cell).startswith("## ")]
    assert headings[-3:] == ["## Summary", "## Exercises", "## Further reading"]


def test_no_wrapped_line_starts_a_list_by_accident(cells):
    assert re.findall(r"[a-z,]\n(?:1\.|[-+]) .*", "\n\n".join(map(prose, cells))) == []


def test_every_heading_opens_a_cell_so_that_a_page_can_fold_its_section(cells):
    assert [cell.source for cell in cells if re.search(r"\n#+ ", prose(cell))] == []


@pytest.mark.parametrize("number", LESSONS[1:])
def test_a_few_parameters_come_first_and_each_says_what_it_is(cells):
    (cell,) = [cell for cell in cells if tagged(cell, "parameters")]
    main, more = (
        [s for s in part.splitlines() if s[0] != "#"] for part in cell.source.split("\n\n")
    )
    assert 1 <= len(main) <= 4
    for line in main + more:
        assert re.fullmatch(r"\w+ = [^=]+  # [^=]{5,}", line), line


@pytest.mark.parametrize("number", LESSONS[1:])
def test_one_visible_call_loads_the_data_and_no_parameter_is_set_again(cells):
    (loader,) = [cell for cell in code(cells) if "show.lesson_data(" in cell.source]
    assert not loader.metadata.get("tags")
    (parameters,) = [names(cell.source)[0] for cell in cells if tagged(cell, "parameters")]
    assert {name for cell in code(cells) for name in names(cell.source)[0]} & parameters == set()


def test_visible_code_shows_a_result_and_uses_only_names_that_the_reader_has_seen(cells):
    seen = set()
    for cell in cells:
        if cell.cell_type != "code":
            continue
        made, read = names(cell.source)
        if tagged(cell, "hide-code"):
            seen -= made
            continue
        assert read - made <= seen, cell.source
        assert cell.outputs or tagged(cell, "parameters") or "import " in cell.source, cell.source
        seen |= made


def test_the_code_is_mostly_visible_and_runs_straight(cells):
    lengths = {cell.id: len([s for s in cell.source.splitlines() if s]) for cell in code(cells)}
    folded = sum(lengths[cell.id] for cell in code(cells) if tagged(cell, "hide-code"))
    assert folded < 0.4 * sum(lengths.values())
    assert max(lengths.values()) <= 25
    nodes = [node for cell in code(cells) for node in ast.walk(ast.parse(cell.source))]
    assert sum(isinstance(node, ast.If | ast.IfExp) for node in nodes) <= 15
    assert not any(isinstance(node, ast.Try) for node in nodes)


def test_every_second_check_came_out_right(cells):
    assert len(handed_over(cells, "agree")) >= 2
    assert all(handed_over(cells, "agree"))


def test_each_exercise_has_a_hint_a_cell_to_work_in_and_a_sound_solution(cells, number, root):
    starts = [place for place, cell in enumerate(cells) if EXERCISE.match(prose(cell))]
    labels = [EXERCISE.match(cells[start].source)[1] for start in starts]
    assert labels == [f"{int(number)}.{k + 1}" for k in range(max(len(starts), 5))]
    (solutions,) = root.glob(f"notebooks/solutions/{number}_*.md")
    assert re.findall(r"(?m)^## (\S+)", solutions.read_text("utf-8")) == labels
    for label, start in zip(labels, starts, strict=True):
        assert "<details><summary>Hint</summary>" in cells[start].source
        assert re.search(rf'show\.check\(\s*"{label}"', cells[start + 1].source)
        assert handed_over([cells[start + 1]], "sound") == [True]
        stored = [
            p.get("prose", p.get("code")) for p in handed_over([cells[start + 1]], "solution")
        ]
        assert stored == [passage.strip() for passage in Solution.of(label).passages]


def test_references_to_exercises_lead_somewhere(cells):
    for label in re.findall(r"[Ee]xercises? (\d+(?:\.\d+)?)", " ".join(map(prose, cells))):
        assert Solution.of(label).answers


def test_every_code_cell_was_run_in_order(cells):
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


def test_only_the_version_record_escapes_comparison(cells):
    for cell in cells:
        if any(tag.startswith("nbval-") for tag in cell.metadata.get("tags", [])):
            assert ast.unparse(ast.parse(cell.source)) == "show.versions()"


def test_no_output_is_an_error_a_warning_or_a_raw_repr(cells):
    for output in outputs(cells):
        assert output.output_type == "display_data", output
        assert {"text/markdown", "text/html", "image/png"} & set(output.data), output


def test_plain_nbconvert_describes_every_figure_and_spoils_no_solution(cells):
    html, _ = nbconvert.HTMLExporter().from_notebook_node(nbformat.v4.new_notebook(cells=cells))
    figures = [output for output in outputs(cells) if "image/png" in output.data]
    assert html.count("The figure: ") == len(figures) > 0
    assert all(len(each.metadata["image/png"]["alt"].split()) >= 5 for each in figures)
    assert "Answer:" not in html
    hints = " ".join(map(prose, cells))
    for part in handed_over(cells, "solution"):
        for words in re.findall(r"(?:[a-z]+ ){9}", part.get("prose", "")):
            assert words not in html or words in hints
