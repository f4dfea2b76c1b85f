"""Notebooks run on the right kernel, fail clearly, and leave no kernel behind."""

import json
import signal
import subprocess
import sys
import time
from concurrent.futures import CancelledError, ThreadPoolExecutor
from pathlib import Path

import nbformat
import psutil
import pytest

from crmlib import InputError
from crmlib.running import NotebookError
from crmlib.running.execute import execute, stop_kernels

SIGN_IN = "import os, pathlib; pathlib.Path(f'{os.getpid()}.pid').touch()"
FOR_EVER = "import time; time.sleep(600)"


def kernels(folder):
    """The processes that ran SIGN_IN in this folder."""
    return [int(path.stem) for path in folder.glob("*.pid")]


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_parameters_arrive_as_given_and_runs_are_identical(tmp_path, write_notebook):
    given = {
        "text": '007 {x} "q" \\ \n%ls\n"; raise SystemExit # ž😀',
        "pair": (1, 2.5),
        "path": Path("a b"),
        "limit": float("inf"),
    }
    notebook = write_notebook(
        tmp_path / "{braces}" / "n.ipynb",
        ("parameters", "text = pair = path = limit = None"),
        "import json; print(json.dumps([text, pair, path, limit]))",
    )
    steps = []
    first = execute(notebook, given, progress=lambda *step: steps.append(step))
    arrived = json.loads(first.cells[-1].outputs[0].text)
    assert arrived == [given["text"], [1, 2.5], "a b", float("inf")]
    assert list(dict.fromkeys(steps)) == [(0, 3), (1, 3), (2, 3), (3, 3)]
    assert steps.index((3, 3)) == len(steps) - 1
    written = nbformat.writes(first)
    assert written == nbformat.writes(execute(notebook, given))
    assert tmp_path.name not in written
    json.loads(written, parse_constant=pytest.fail)


def test_the_users_own_kernel_and_profile_are_not_used(tmp_path, write_notebook, monkeypatch):
    spec = tmp_path / "jupyter" / "kernels" / "python3" / "kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text('{"argv": ["no-such-python"], "display_name": "x", "language": "python"}')
    script = tmp_path / "ipython" / "profile_default" / "startup" / "mine.py"
    script.parent.mkdir(parents=True)
    script.write_text("mine = 1")
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    code = "import sys; print(sys.prefix, 'mine' in dir())"
    nb = execute(write_notebook(tmp_path / "n.ipynb", code), {})
    assert nb.cells[0].outputs[0].text == f"{sys.prefix} False\n"


def test_a_temporary_folder_too_long_for_a_socket(tmp_path, write_notebook, monkeypatch):
    (tmp_path / ("x" * 90)).mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path / ("x" * 90)))
    nb = execute(write_notebook(tmp_path / "n.ipynb", "print(6 * 7)"), {})
    assert nb.cells[0].outputs[0].text == "42\n"


@pytest.mark.parametrize(
    ("code", "kind", "message"),
    [
        ("import crmlib; raise crmlib.InputError('Row 7 is bad.')", InputError, "^Row 7 is bad.$"),
        ("1 / 0", NotebookError, r"n.ipynb failed in cell 3:\n    1 / 0\nZeroDivisionError"),
        ("raise SystemExit(0)", NotebookError, r"(?s)n.ipynb failed in cell 3.*SystemExit: 0"),
        ("os._exit(9)", NotebookError, r"(?s)n.ipynb failed in cell 3.*Kernel died"),
    ],
)
def test_failures(tmp_path, write_notebook, code, kind, message):
    notebook = write_notebook(tmp_path / "n.ipynb", ("parameters", "x = 1"), SIGN_IN, code, "x")
    with pytest.raises(kind, match=message):
        execute(notebook, {"x": 2}, cwd=tmp_path)
    (pid,) = kernels(tmp_path)
    assert not alive(pid)


def test_a_cell_that_is_meant_to_fail_does_not_stop_the_run(tmp_path, write_notebook):
    notebook = write_notebook(tmp_path / "n.ipynb", ("raises-exception", "1 / 0"), "print(6 * 7)")
    failed, after = execute(notebook, {}).cells
    assert (failed.outputs[0].ename, after.outputs[0].text) == ("ZeroDivisionError", "42\n")


def test_a_run_prints_nothing_and_leaves_no_kernel(tmp_path, write_notebook):
    # papermill warns of a line with two equals signs, and of a parameter that it has not seen.
    write_notebook(tmp_path / "n.ipynb", ("parameters", "x = y = 1"), SIGN_IN, "os.write(2, b'!')")
    script = (
        "import psutil; from crmlib.running.execute import execute;"
        "execute('n.ipynb', {'x': 2, 'z': 3}); assert not psutil.Process().children()"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True)
    assert (done.returncode, done.stdout, done.stderr) == (0, b"", b"")
    assert len(kernels(tmp_path)) == 1


def test_progress_can_stop_a_kernel_in_the_middle_of_a_cell(tmp_path, write_notebook):
    def progress(_done, _total):
        if kernels(tmp_path):
            raise LookupError

    notebook = write_notebook(tmp_path / "n.ipynb", f"{SIGN_IN}; {FOR_EVER}")
    with pytest.raises(LookupError):
        execute(notebook, {}, tmp_path, progress)
    (pid,) = kernels(tmp_path)
    assert not alive(pid)


def test_kernels_in_threads_can_be_stopped(tmp_path, write_notebook):
    notebook = write_notebook(tmp_path / "n.ipynb", SIGN_IN, FOR_EVER)
    with ThreadPoolExecutor(2) as pool:
        futures = [pool.submit(execute, notebook, {}, tmp_path) for _ in range(2)]
        try:
            until(lambda: len(kernels(tmp_path)) == 2)
        finally:
            stop_kernels()
    assert all(isinstance(future.exception(), CancelledError) for future in futures)
    assert not any(map(alive, kernels(tmp_path)))


@pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_no_kernel_survives_the_command(tmp_path, write_notebook, name):
    (tmp_path / "data" / "printed").mkdir(parents=True)
    for number in range(1, 4):
        write_notebook(tmp_path / "notebooks" / f"0{number}_slow.ipynb", SIGN_IN, FOR_EVER)
    # A test run started in the background would hand down an ignored SIGINT.
    start = (
        "import signal, sys; signal.signal(signal.SIGINT, signal.default_int_handler);"
        "from crmlib.running.cli import main; sys.exit(main(['run']))"
    )
    process = subprocess.Popen([sys.executable, "-c", start], cwd=tmp_path, stderr=subprocess.PIPE)
    try:
        until(lambda: kernels(tmp_path))
        process.send_signal(getattr(signal, name))
        said = process.communicate(timeout=120)[1].decode()
    finally:
        process.kill()
    if name == "SIGINT":
        assert process.returncode == 130
        assert said.splitlines() == ["Running 01, 02, 03", "crmlib: interrupted"]
        assert not any(map(alive, kernels(tmp_path)))
    until(lambda: not any(map(alive, kernels(tmp_path))))
    left = [path.name for path in tmp_path.glob("reports/*")]
    assert left == ([] if name == "SIGINT" else [".crmlib.lock"])  # which the next run takes over
    assert (tmp_path / "reports").exists() == bool(left)


def test_a_notebook_with_no_language_takes_parameters(tmp_path, write_notebook):
    path = write_notebook(tmp_path / "bare.ipynb", ("parameters", "x = 1"), "print(x + 1)")
    nb = nbformat.read(path, as_version=4)
    nb.metadata.clear()
    nbformat.write(nb, path)
    assert execute(path, {"x": 41}).cells[-1].outputs[0].text == "42\n"
