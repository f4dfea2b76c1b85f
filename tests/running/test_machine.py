"""Runs that collide or are killed, and machines that fail."""

import errno
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest

from crmlib import InputError, executors
from crmlib.running import NotebookError, cli, locks, publish
from crmlib.running.execute import execute

on_posix = pytest.mark.skipif(sys.platform == "win32", reason="uses POSIX signals and limits")
WAITS = """
import pathlib, time
pathlib.Path("started").touch()
while not pathlib.Path("go").exists():
    time.sleep(0.05)
"""


@pytest.fixture
def study(tmp_path, monkeypatch, write_notebook):
    """A study whose review writes figures and then waits, with a temporary folder of its own."""
    (tmp_path / "data/printed").mkdir(parents=True)
    (tmp_path / "claims.csv").write_text("amount\n1\n")
    figures = "open(results_dir + '/results.json', 'w').write('{\"warnings\": []}')"
    for name, cells in {"01_wait": [], "08_portfolio_review": [figures]}.items():
        write_notebook(tmp_path / f"notebooks/{name}.ipynb", ("parameters", "x = 1"), *cells, WAITS)
    (tmp_path / "t").mkdir()
    monkeypatch.setenv("TMPDIR", str(tmp_path / "t"))
    return tmp_path


def started(*arguments, cwd):
    run = subprocess.Popen([sys.executable, "-m", "crmlib", *arguments], cwd=cwd)
    while not (cwd / "started").exists():
        assert run.poll() is None
        time.sleep(0.05)
    return run


@pytest.mark.parametrize("job", [["run", "01"], ["review", "claims.csv"]], ids=["run", "review"])
def test_the_second_run_into_a_folder_is_refused(study, command, job):
    first = started(*job, "--out", "out", cwd=study)
    try:
        second = command(*job, "--out", study / "out", cwd=study)
    finally:
        (study / "go").touch()
    assert (first.wait(), second.returncode) == (0, 2)
    assert "Another run is writing to" in second.stderr
    assert publish.is_whole(study / "out") and not (study / "out" / locks.LOCK).exists()


@on_posix
def test_the_next_run_clears_what_a_killed_one_left(study, command):
    killed = started("review", "claims.csv", "--out", "out", cwd=study)
    killed.kill()
    killed.wait()
    assert list(study.glob("t/**/results.json"))
    (study / "go").touch()
    assert command("review", "claims.csv", "--out", "out", cwd=study).returncode == 0
    assert list(study.glob("t/*")) == []


def test_a_held_lock_refuses_a_second_comer_and_is_free_afterwards(tmp_path):
    with locks.locked(tmp_path), pytest.raises(locks.Busy), locks.locked(tmp_path):
        pass
    with locks.locked(tmp_path):
        assert (tmp_path / locks.LOCK).exists()


def test_a_live_runs_folder_and_a_strangers_are_left_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    (tmp_path / "crmlib-mine/in").mkdir(parents=True)
    with locks.scratch_folder() as live, locks.scratch_folder():
        assert live.is_dir()
    assert [path.name for path in tmp_path.rglob("*")] == ["crmlib-mine", "in"]


@on_posix
@pytest.mark.parametrize("renames", range(7))
def test_a_run_killed_while_publishing_loses_no_report(tmp_path, renames):
    out = tmp_path / "out"
    publish.publish(out, {"a.html": b"old", "b.html": b"old"})
    dies = f"""
import os, sys, pathlib
from crmlib.running import publish
left, replace = [{renames}], os.replace
def counted(*paths):
    left[0] -= 1
    replace(*paths) if left[0] >= 0 else os._exit(9)
os.replace = counted
publish.publish(pathlib.Path(sys.argv[1]), {{"a.html": b"new", "b.html": b"new"}})
"""
    assert subprocess.run([sys.executable, "-c", dies, out]).returncode == 9
    with publish.reserved(out):
        assert publish.is_whole(out) and (out / "a.html").read_bytes() == b"old"
    assert not list(out.glob(".crmlib-*"))


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("import numpy; numpy.ones(2**58)", "ran out of memory"),
        (
            f"raise OSError({errno.ENOSPC}, 'Kein Platz')",
            "No space is left .* the temporary folder",
        ),
        pytest.param(
            "import os; os.kill(os.getpid(), 9)", "killed .* memory runs out", marks=on_posix
        ),
    ],
)
def test_a_failure_of_the_machine_is_not_blamed_on_a_cell(tmp_path, write_notebook, code, cause):
    with pytest.raises(NotebookError, match=f"a.ipynb could not finish. .*{cause}"):
        execute(write_notebook(tmp_path / "a.ipynb", code), {})


def test_a_kernel_that_exits_is_not_blamed_on_memory(tmp_path, write_notebook):
    with pytest.raises(NotebookError, match="failed in cell 1") as failure:
        execute(write_notebook(tmp_path / "a.ipynb", "import os; os._exit(3)"), {})
    assert "memory" not in str(failure.value)


def test_memory_running_out_in_the_command_itself(monkeypatch, capsys):
    monkeypatch.setattr("crmlib.reading.read_listing", lambda *_, **__: bytearray(2**62))
    assert cli.main(["inspect", "claims.csv"]) == 1
    assert "ran out of memory" in capsys.readouterr().err


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces this limit")
def test_a_limit_on_memory_is_named(root, tmp_path):
    review = f"'{sys.executable}' -m crmlib review '{root}/data/danish_fire.csv' --out out"
    done = subprocess.run(
        f"ulimit -v 409600; {review}", shell=True, cwd=tmp_path, capture_output=True, text=True
    )
    assert "limited to 400 MB" in done.stderr and "Traceback" not in done.stderr


def test_a_full_disk_is_named_and_the_last_report_stays(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    publish.publish(tmp_path, {"a.html": b"old"})
    monkeypatch.setattr(Path, "write_bytes", full)
    with pytest.raises(InputError, match="No space is left .* Free some space") as failure:
        publish.publish(tmp_path, {"a.html": b"new"})
    assert "another program" not in str(failure.value) and publish.is_whole(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems allow no such name")
def test_a_file_name_that_is_not_utf8(tmp_path, command):
    name = os.fsdecode(b"sch\xe4den.csv")
    (tmp_path / name).write_text("amount\n1\n")
    done = command("review", name, cwd=tmp_path)
    assert done.returncode == 2
    assert r"not valid UTF-8: sch\xe4den.csv" in done.stderr


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    asked = []

    class Recorded(executors.Executor):
        def __init__(self, workers, *_, **__):
            asked.append(workers)

    monkeypatch.setattr(executors, "ProcessPoolExecutor", Recorded)
    for platform in ("win32", "darwin"):
        monkeypatch.setattr(sys, "platform", platform)
        with executors.Pool(128).open():
            pass
    assert asked == [61, 128]


def test_the_kernel_gets_the_event_loop_that_windows_needs(tmp_path, write_notebook, monkeypatch):
    from crmlib.running import execute as module

    asked, ensure = [], module.ensure_event_loop
    monkeypatch.setattr(module, "ensure_event_loop", lambda **k: asked.append(k) or ensure(**k))
    execute(write_notebook(tmp_path / "a.ipynb", "1"), {})
    assert asked == [{"prefer_selector_loop": True}]
