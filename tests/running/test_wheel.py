"""The built package holds the study and nothing of a user's, and works outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import venv
import zipfile
from pathlib import Path

import pytest

STRAYS = [
    "claims.csv",
    "crmlib/claims.xlsx",
    "crmlib/running/assets/claims.csv",
    "crmlib/running/templates/claims.csv",
    "data/mine.csv",
    "data/printed/mine.csv",
    "notebooks/out.ipynb",
    "notebooks/09_my_claims.ipynb",
    "notebooks/02_pareto_claim_sizes-Copy1.ipynb",
    "reports/runs/mine/index.html",
]


def run(*arguments, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(arguments, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def tracked(root):
    if not (root / ".git").exists():
        pytest.skip("not a git checkout")
    names = run("git", "ls-files", "--cached", "--others", "--exclude-standard", cwd=root)
    return [name for name in names.splitlines() if (root / name).is_file()]


@pytest.fixture(scope="module")
def built(root, tracked, tmp_path_factory):
    """A wheel and an sdist, both from a littered copy that has lost its .gitignore."""
    copy = tmp_path_factory.mktemp("littered")
    for name in {*tracked, *STRAYS} - {".gitignore"}:
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(root / ("README.md" if name in STRAYS else name), copy / name)
    run(sys.executable, "-m", "build", "--no-isolation", "--wheel", "--sdist", cwd=copy)
    return next(copy.glob("dist/*.whl")), next(copy.glob("dist/*.tar.gz"))


@pytest.fixture(scope="module")
def installed(built, tmp_path_factory):
    """The `crmlib` command of a new environment, which borrows this one's other packages."""
    home = tmp_path_factory.mktemp("environment")
    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": home, "platbase": home})
    python = shutil.which("python", path=paths["scripts"])
    pip = [sys.executable, "-m", "pip", "--python", python]
    run(*pip, "install", "--no-deps", "--no-index", built[0], cwd=home)
    # A folder named in a .pth file has its own .pth files ignored, so the checkout stays unseen.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    found = run(python, "-c", "import crmlib; print(crmlib.data_file('x'))", cwd=home)
    assert Path(found).is_relative_to(home.resolve())
    return shutil.which("crmlib", path=paths["scripts"])


def test_the_packages_hold_the_projects_files_and_no_others(built, tracked):
    expected = {name for name in tracked if name.startswith(("crmlib/", "notebooks/", "data/"))}
    with zipfile.ZipFile(built[0]) as wheel:
        names = [name for name in wheel.namelist() if ".dist-info/" not in name]
    assert {name.removeprefix("crmlib/study/") for name in names} == expected
    with tarfile.open(built[1]) as sdist:
        names = [name.partition("/")[2] for name in sdist.getnames()]
    assert set(names) - {"PKG-INFO", "README.md", "pyproject.toml", ".gitignore"} == expected


def test_run(installed, tmp_path):
    run(installed, "run", "01", "--out", "out", cwd=tmp_path)
    assert "motor.poisson_mean" in (tmp_path / "out/reproduction.csv").read_text(encoding="utf-8")
    assert "<math" in (tmp_path / "out/01_claim_counts.html").read_text(encoding="utf-8")


def test_init_then_inspect_and_review_the_danish_listing(installed, tmp_path):
    run(installed, "init", "mine", cwd=tmp_path)
    assert len(list(tmp_path.glob("mine/notebooks/*.ipynb"))) == 15
    listing = "mine/data/danish_fire.csv"
    assert json.loads(run(installed, "inspect", listing, "--json", cwd=tmp_path))["count"] == 2167
    run(installed, "review", listing, "--layer", "30 xs 20", "--out", "out", cwd=tmp_path)
    results = json.loads((tmp_path / "out/results.json").read_text(encoding="utf-8"))
    assert results["layers"][0]["burning_cost"] == pytest.approx(40.66, abs=0.005)
