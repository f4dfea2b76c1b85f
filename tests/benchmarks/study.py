"""Time the study against the same number of notebooks that only do its imports.

    python tests/benchmarks/study.py [--repeats 3]

Both sides go through `crmlib run` in a new process, on the same cores, turn and turn about, so
each pays for starting kernels, rendering and writing. A bare notebook holds just the import
statements of its counterpart. As crmlib loads its modules on first use, each `crmlib.name` that
the counterpart mentions is looked up too.
"""

import argparse
import ast
import os
import platform
import re
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nbformat

import crmlib
from crmlib.executors import cores
from crmlib.running import study


def imports_only(path):
    """Cut the notebook down to its imports, in place."""
    nb = nbformat.read(path, as_version=4)
    code = "\n".join(cell.source for cell in nb.cells if cell.cell_type == "code")
    nodes = [n for n in ast.walk(ast.parse(code)) if isinstance(n, ast.Import | ast.ImportFrom)]
    lazy = sorted(set(re.findall(r"\bcrmlib\.(\w+)", code)) & set(crmlib.__all__))
    lines = [*map(ast.unparse, nodes), *(f"from crmlib import {name}" for name in lazy)]
    nb.cells = [nbformat.v4.new_code_cell("\n".join(lines))]
    nbformat.write(nb, path)


def seconds(folder):
    """Wall time, and the processor time of the command and its kernels (0 on Windows)."""
    start, before = time.perf_counter(), os.times()
    subprocess.run(
        [sys.executable, "-m", "crmlib", "run"], cwd=folder, check=True, capture_output=True
    )
    return time.perf_counter() - start, sum(os.times()[2:4]) - sum(before[2:4])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--repeats", type=int, default=3)
    repeats = parser.parse_args().repeats
    with tempfile.TemporaryDirectory() as scratch:
        whole, bare = Path(scratch, "whole"), Path(scratch, "bare")
        study.init(whole)
        study.init(bare)
        notebooks = list(bare.glob("notebooks/*.ipynb"))
        for path in notebooks:
            imports_only(path)
        seconds(bare)  # warm the disk cache and the byte code
        runs = [(*seconds(whole), *seconds(bare)) for _ in range(repeats)]
    wall, cpu, bare_wall, bare_cpu = map(statistics.median, zip(*runs, strict=True))
    print(f"Python {platform.python_version()}, {platform.machine()}, {cores()} cores")
    print(f"{len(notebooks)} notebooks, median of {repeats}")
    print(f"The study:     {wall:5.1f} s ({cpu:.1f} s of processor time)")
    print(f"Imports only:  {bare_wall:5.1f} s ({bare_cpu:.1f} s of processor time)")
    print(f"Ratio:         {wall / bare_wall:5.2f} (target: at most 3)")


if __name__ == "__main__":
    main()
