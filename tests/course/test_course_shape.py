"""Every lesson, as committed, has the parts that the course promises."""

import ast
import re
from pathlib import Path

import nbformat
import pytest

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"


@pytest.fixture(scope="module", params=["01", "02", "03", "04", "05", "06", "07"])
def cells(request):
    (path,) = NOTEBOOKS.glob(f"{request.param}_*.ipynb")
    return nbformat.read(path, as_version=4).cells


def tagged(cell, tag):
    return tag in cell.metadata.get("tags", [])


def prose(cell):
    return cell.source if cell.cell_type == "markdown" else ""


def outputs(cells):
    return [output for cell in cells for output in cell.get("outputs", [])]


def test_it_opens_with_a_title_and_a_question(cells):
    assert prose(cells[0]).startswith("# ")
    assert "?" in prose(cells[0])


def test_one_cell_lists_the_parameters_and_says_what_each_is(cells):
    (cell,) = [cell for cell in cells if tagged(cell, "parameters")]
    lines = [line for line in cell.source.splitlines() if line and not line.startswith("#")]
    assert lines
    for line in lines:
        assert re.fullmatch(r"\w+ = [^=]+  # [^=]{5,}", line), line


def test_it_has_a_summary(cells):
    assert any(re.search(r"^## Summary", prose(cell), re.M) for cell in cells)


def test_three_or_more_exercises_each_have_an_executed_folded_solution(cells):
    heading = re.compile(r"^(#+ |\*\*)Exercise \d", re.M)
    starts = [place for place, cell in enumerate(cells) if heading.search(prose(cell))]
    assert len(starts) >= 3
    for start, end in zip(starts, [*starts[1:], len(cells)], strict=True):
        solution = [cell for cell in cells[start:end] if tagged(cell, "solution")]
        assert outputs(solution), cells[start].source
        assert all(cell.metadata["jupyter"]["source_hidden"] for cell in solution)


def test_a_folded_solution_gives_nothing_away_in_the_line_jupyterlab_still_shows(cells):
    for cell in cells:
        if tagged(cell, "solution"):
            assert cell.source.splitlines()[0] in ("<!-- Solution -->", "# Solution")


def test_every_code_cell_was_run_in_order(cells):
    counts = [cell.execution_count for cell in cells if cell.cell_type == "code"]
    assert counts == list(range(1, len(counts) + 1))


def test_only_the_version_record_escapes_comparison(cells):
    for cell in cells:
        if any(tag.startswith("nbval-") for tag in cell.metadata.get("tags", [])):
            assert ast.unparse(ast.parse(cell.source)) == "show.versions()"


def test_no_output_is_an_error_a_warning_or_a_raw_repr(cells):
    for output in outputs(cells):
        assert output.output_type in ("display_data", "execute_result"), output
        assert {"text/markdown", "text/html", "image/png"} & set(output.data), output


def test_every_figure_has_alt_text(cells):
    figures = [output for output in outputs(cells) if "image/png" in output.get("data", {})]
    assert figures
    for figure in figures:
        assert len(figure.metadata["image/png"]["alt"].split()) >= 5
