"""Fixtures for tests that go through notebooks or the command line."""

import os
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

for library in ("OMP", "OPENBLAS", "MKL"):
    os.environ.setdefault(f"{library}_NUM_THREADS", "1")


@pytest.fixture(scope="session")
def root():
    """The checkout."""
    return Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def command():
    """`command("run", "01", cwd=folder)` runs crmlib in a process of its own, as a user does."""

    def run(*arguments, cwd):
        return subprocess.run(
            [sys.executable, "-m", "crmlib", *map(str, arguments)],
            cwd=cwd,
            capture_output=True,
            encoding="utf-8",
            env={**os.environ, "PYTHONUTF8": "1"},
        )

    return run


@pytest.fixture(scope="session")
def write_notebook():
    """`write_notebook(path, *cells)`. A cell is code, or (tags, text), with "md" for Markdown."""

    def write(path, *cells):
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        nb = nbformat.v4.new_notebook(metadata={"kernelspec": kernel})
        for spec in cells:
            words, source = ("", spec) if isinstance(spec, str) else spec
            tags = [tag for tag in words.split() if tag != "md"]
            new = nbformat.v4.new_markdown_cell if "md" in words else nbformat.v4.new_code_cell
            nb.cells.append(new(source, metadata={"tags": tags} if tags else {}))
        path.parent.mkdir(parents=True, exist_ok=True)
        nbformat.write(nb, path)
        return path

    return write
