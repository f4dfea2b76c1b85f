"""Under the project's own pytest settings, a changed number fails the notebook."""

import subprocess
import sys

import nbformat

from crmlib.running.execute import execute

CELLS = [
    "from crmlib import showing as show\nshow.say(f'The premium is {1111.25:,}.')",
    "show.table({'Premium': [2222.25]}, 'Premiums.', ',.2f')",
    "print(3333.25)",
]


def test_a_changed_digit_fails_in_a_sentence_a_table_and_a_print(tmp_path, root, write_notebook):
    text = nbformat.writes(execute(write_notebook(tmp_path / "same.ipynb", *CELLS), {}))
    (tmp_path / "same.ipynb").write_text(text, encoding="utf-8")
    changed = nbformat.reads(text.replace(".25", ".26"), as_version=4)
    for cell, source in zip(changed.cells, CELLS, strict=True):
        cell.source = source
    nbformat.write(changed, tmp_path / "changed.ipynb")
    settings = ["-c", root / "pyproject.toml", "--rootdir", tmp_path, "-p", "no:cacheprovider"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *settings, "-rA", "same.ipynb", "changed.ipynb"],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.stdout.count("PASSED same.ipynb") == 3
    assert done.stdout.count("FAILED changed.ipynb") == 3


def test_no_notebook_escapes_the_comparison(root):
    paths = list(root.glob("notebooks/[0-9][0-9]_*.ipynb"))
    assert paths
    for path in paths:
        for cell in nbformat.read(path, as_version=4).cells:
            if cell.cell_type != "code":
                continue
            assert cell.execution_count, f"{path.name}: nbval skips a cell that was never run"
            marks = f"{cell.metadata.get('tags')} {cell.source}".lower()
            if "nbval" in marks or "raises-exception" in marks:
                assert cell.source == "show.versions()", path.name
