"""A report is replaced whole or not at all, and the user's files are never touched."""

import json
import os

import pytest

from crmlib import InputError
from crmlib.running.publish import MANIFEST, check, is_whole, publish, withdraw

FIRST = {"index.html": b"one\n", "01.html": b"page\n", "part/a.html": b"a\n"}
SECOND = {"index.html": b"two\n", "02.html": b"page\n"}


def contents(folder):
    files = [path for path in folder.rglob("*") if path.is_file()]
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def test_a_new_report_leaves_nothing_of_the_old(tmp_path):
    publish(tmp_path, FIRST)
    publish(tmp_path, SECOND)
    assert {path.name for path in tmp_path.iterdir()} == {*SECOND, ".gitignore", MANIFEST}
    assert contents(tmp_path).items() >= {**SECOND, ".gitignore": b"*\n"}.items()


@pytest.mark.parametrize("name", ["index.html", "01.html", "02.html", MANIFEST])
def test_changed_and_foreign_files_stop_the_run(tmp_path, name):
    publish(tmp_path, FIRST)
    (tmp_path / name).write_bytes(b"mine")
    before = contents(tmp_path)
    for attempt in (check, publish):
        with pytest.raises(InputError, match=name):
            attempt(tmp_path, SECOND)
    assert contents(tmp_path) == before


def test_files_of_the_user_are_kept_and_not_hidden_from_git(tmp_path):
    (tmp_path / "notes.md").write_bytes(b"mine")
    publish(tmp_path, SECOND)
    rules = (tmp_path / ".gitignore").read_text().split()
    assert set(rules) == {"/index.html", "/02.html", "/.gitignore", f"/{MANIFEST}"}
    (tmp_path / ".gitignore").write_bytes(b"my rules")
    publish(tmp_path, FIRST)
    assert contents(tmp_path).items() >= {"notes.md": b"mine", ".gitignore": b"my rules"}.items()


def test_reports_inside_another_are_left_alone_and_count_as_ours(tmp_path):
    publish(tmp_path / "segments" / "motor", FIRST)
    before = contents(tmp_path / "segments")
    publish(tmp_path, SECOND)
    publish(tmp_path, SECOND)
    assert contents(tmp_path / "segments") == before
    assert (tmp_path / ".gitignore").read_bytes() == b"*\n"


def test_a_report_is_whole_until_a_file_changes_or_goes(tmp_path):
    assert not is_whole(tmp_path / "none")
    publish(tmp_path, FIRST)
    assert is_whole(tmp_path)
    (tmp_path / "01.html").write_bytes(b"mine")
    assert not is_whole(tmp_path)
    (tmp_path / "01.html").unlink()
    assert not is_whole(tmp_path)


def test_withdrawing_removes_only_our_unchanged_files(tmp_path):
    for name in ("untouched", "edited"):
        publish(tmp_path / name, FIRST)
    mine = {"edited/01.html": b"changed", "edited/notes.md": b"new", "file": b"no report"}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    for path in list(tmp_path.iterdir()):
        withdraw(path)
    assert contents(tmp_path) == mine
    assert not (tmp_path / "untouched").exists()


@pytest.mark.parametrize("failing", range(9))
@pytest.mark.parametrize("error", [PermissionError, KeyboardInterrupt])
def test_a_failure_at_any_step_restores_the_earlier_report(tmp_path, monkeypatch, failing, error):
    publish(tmp_path, FIRST)
    before, replace, calls = contents(tmp_path), os.replace, iter(range(100))

    def flaky(source, target):
        if next(calls) == failing:
            raise error
        replace(source, target)

    monkeypatch.setattr(os, "replace", flaky)
    with pytest.raises(InputError if error is PermissionError else error):
        publish(tmp_path, SECOND)
    assert contents(tmp_path) == before


def test_a_failed_first_report_leaves_no_folder(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "replace", full)
    with pytest.raises(InputError, match="No space"):
        publish(tmp_path / "new" / "report", SECOND)
    assert not list(tmp_path.iterdir())


def test_a_manifest_cannot_claim_files_outside_its_folder(tmp_path):
    out = tmp_path / "out"
    publish(out, SECOND)
    manifest = json.loads((out / MANIFEST).read_text())
    manifest["files"]["../mine"] = manifest["files"]["index.html"]
    (out / MANIFEST).write_text(json.dumps(manifest))
    (tmp_path / "mine").write_bytes(SECOND["index.html"])
    with pytest.raises(InputError, match="damaged"):
        publish(out, FIRST)
    assert (tmp_path / "mine").exists()


def test_a_file_is_not_a_folder(tmp_path):
    (tmp_path / "claims.csv").touch()
    with pytest.raises(InputError, match="not a folder"):
        check(tmp_path / "claims.csv" / "report", SECOND)


def test_only_the_study_replaces_the_committed_study(tmp_path):
    (tmp_path / ".git").mkdir()
    out = tmp_path / "reports"
    publish(out, FIRST, private=False)
    assert not (out / ".gitignore").exists()
    with pytest.raises(InputError, match="committed study"):
        publish(out, SECOND)
    (out / "index.html").write_bytes(b"one\r\n")  # as git may check it out on Windows
    publish(out, SECOND, private=False)
    assert (out / "index.html").read_bytes() == b"two\n"
