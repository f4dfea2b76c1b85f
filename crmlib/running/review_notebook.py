"""Run notebook 08 in a kernel on one listing, and gather its report."""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import nbformat
from tqdm import tqdm

from crmlib.errors import InputError
from crmlib.executors import Pool
from crmlib.locations import shipped_study, study
from crmlib.review.options import Options
from crmlib.running import publish, render
from crmlib.running.execute import execute
from crmlib.running.locks import scratch_folder
from crmlib.running.passages import tagged
from crmlib.running.progress import Progress
from crmlib.running.review_folder import FILES, NOTEBOOK, PAGE, replace_review
from crmlib.wording import printable


def notebook_path() -> Path:
    """The user's own copy of the review notebook if there is one here, else the shipped one."""
    own = study() / "notebooks" / NOTEBOOK
    return own if own.is_file() else shipped_study() / "notebooks" / NOTEBOOK


def run_review(options: Options, pool: Pool, out: Path, record: dict[str, bytes]) -> int:
    """Publish the review in `out`, together with the files in `record`."""
    publish.check(out, [*FILES, *record])
    name = Path(str(options.claims_path)).name
    parameters = options.given() | {k: v for k, v in vars(pool).items() if v}
    print(f"Reviewing {name}", file=sys.stderr)
    steps = _steps(notebook_path())
    with Progress([name]) as progress:

        def advance(done: int, total: int) -> None:
            if done in steps:
                tqdm.write(f"  {steps.pop(done)}", file=sys.stderr)
            if done < total:
                progress.update(name, done, total)

        files = report_files(notebook_path(), parameters, None, advance)
    replace_review(out, files | record)
    for warning in json.loads(files["results.json"])["warnings"]:
        print(f"Take care: {printable(warning)}", file=sys.stderr)
    return 0


def _steps(path: Path) -> dict[int, str]:
    """The opening comment of each cell tagged "step", by its place once parameters are injected."""
    steps = {}
    for place, cell in enumerate(nbformat.read(path, as_version=4).cells, 1):
        if tagged(cell, "step"):
            steps[place] = cell.source.split("\n")[0].strip("# ")
    return steps


def report_files(
    path: Path,
    parameters: dict[str, Any],
    cwd: Path | None,
    progress: Callable[[int, int], None] | None,
    links: render.Links | None = None,
) -> dict[str, bytes]:
    """The files of one review, by name."""
    with scratch_folder() as folder:
        try:
            nb = execute(
                path, parameters | {"results_dir": folder}, cwd, progress, names_flags=True
            )
        except InputError as error:
            from crmlib.reading.option_names import in_flags  # here, since it loads pandas

            raise InputError(in_flags(str(error))) from None
        files = {file.name: file.read_bytes() for file in folder.iterdir()}
    # The saved notebook should run again, and not into a folder that has gone.
    del nb.metadata.papermill["parameters"]["results_dir"]
    for cell in nb.cells:
        if tagged(cell, "injected-parameters"):
            lines = cell.source.split("\n")
            cell.source = "\n".join(x for x in lines if not x.startswith("results_dir = "))
    page = report_page(nb.cells, links)
    return files | {PAGE: page, NOTEBOOK: (nbformat.writes(nb) + "\n").encode()}


def report_page(cells: list[nbformat.NotebookNode], links: render.Links | None = None) -> bytes:
    """The page has what is shown from the first cell tagged "report", and the code of them all."""
    first = next((place for place, cell in enumerate(cells) if tagged(cell, "report")), 0)
    steps = [nbformat.from_dict(cell | {"outputs": []}) for cell in cells[:first]]
    shown = [cell for cell in steps if cell.cell_type == "code"] + cells[first:]
    nb = nbformat.from_dict({"cells": shown, "metadata": {}})
    return render.notebook_page(nb, links or render.Links(), fold_code=True).encode()
