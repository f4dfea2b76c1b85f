"""The repository as a whole: layers, declared dependencies, and what git holds."""

import ast
import doctest
import re
import subprocess
import sys
import tomllib
from importlib import import_module
from importlib.metadata import packages_distributions
from pathlib import Path

import nbformat
import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

ROOT = Path(__file__).resolve().parents[2]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
SOURCES = sorted(ROOT.glob("crmlib/**/*.py"))

needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="not a git checkout")


def imports(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def requirements(lines):
    return {canonicalize_name(r.name): r.specifier for r in map(Requirement, lines)}


def git(*arguments):
    done = subprocess.run(["git", *arguments], cwd=ROOT, capture_output=True, encoding="utf-8")
    assert not done.stderr
    return done.stdout.splitlines()


def part(path):
    return path.relative_to(ROOT / "crmlib").parts[0]


def imported(path, *prefixes):
    return [name for name in imports(path.read_text("utf-8")) if name.startswith(prefixes)]


def test_the_helper_needs_no_jupyter_and_no_command_line():
    for path in SOURCES:
        if part(path) not in ("reading", "showing", "review", "running"):
            assert not imported(path, "papermill", "nbformat", "argparse"), path


def test_fitting_and_pricing_load_no_plotting():
    code = (
        "import sys, crmlib\n"
        "crmlib.fit_severity, crmlib.aggregate, crmlib.price_xl, crmlib.read_claims\n"
        "assert not {'matplotlib', 'IPython', 'papermill'} & sys.modules.keys()"
    )
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def undeclared(code, extra):
    used = {name.partition(".")[0] for source in code for name in imports(source)}
    declared = requirements(PROJECT["dependencies"] + PROJECT["optional-dependencies"][extra])
    providers = packages_distributions()
    return {
        module
        for module in used - sys.stdlib_module_names - {"crmlib"}
        if not declared.keys() & set(map(canonicalize_name, providers.get(module, [])))
    }


def test_the_package_and_the_notebooks_import_only_what_is_declared():
    code = [path.read_text(encoding="utf-8") for path in [*SOURCES, *ROOT.glob("data/*.py")]]
    for path in ROOT.glob("notebooks/[0-9][0-9]_*.ipynb"):
        code += [c.source for c in nbformat.read(path, as_version=4).cells if c.cell_type == "code"]
    assert undeclared(code, "dask") & undeclared(code, "parquet") == set()


def test_the_tests_import_only_what_is_declared():
    code = [path.read_text(encoding="utf-8") for path in ROOT.glob("tests/**/test_*.py")]
    assert undeclared(code, "dev") <= {path.stem for path in ROOT.glob("tests/**/*.py")}


def test_every_dependency_is_pinned_without_a_url():
    lines = re.findall(r"(?m)^[^#\n].*", (ROOT / "constraints.txt").read_text(encoding="utf-8"))
    assert all(
        re.fullmatch(r'[\w.-]+==[\w.]+(; python_version [<>=]+ "[\d.]+")?', x) for x in lines
    )
    pins = [line.partition(";")[0].split("==") for line in lines]
    declared = sum(PROJECT["optional-dependencies"].values(), PROJECT["dependencies"])
    for name, allowed in requirements(declared).items():
        own = [pin for other, pin in pins if canonicalize_name(other) == name]
        assert own and all(pin in allowed for pin in own), name


def test_every_dependency_has_a_lowest_version_and_numpy_no_highest():
    allowed = requirements(PROJECT["dependencies"])
    assert [name for name, versions in allowed.items() if ">=" not in str(versions)] == []
    assert "99" in allowed["numpy"]


def test_no_result_rests_on_a_stream_that_numpy_may_change():
    code = {path.name: path.read_text("utf-8") for path in [*SOURCES, *ROOT.glob("data/*.py")]}
    code |= {path.name: path.read_text("utf-8") for path in ROOT.glob("notebooks/[0-9]*.ipynb")}
    assert [
        name for name, text in code.items() if re.search(r"\.(default_rng|Generator)\(", text)
    ] == []


def test_the_conda_environment_is_in_step():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text(encoding="utf-8"))
    *from_conda, from_pip = environment["dependencies"]
    *from_pip, project = from_pip["pip"]
    assert project == "-e ."
    listed = requirements(from_conda + from_pip)
    assert PROJECT["requires-python"] in str(listed.pop("python"))
    assert listed == requirements([*PROJECT["dependencies"], "pip"])


def test_the_examples_in_docstrings_hold():
    names = [".".join(path.relative_to(ROOT).with_suffix("").parts) for path in SOURCES]
    results = [doctest.testmod(import_module(name.removesuffix(".__init__"))) for name in names]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


@needs_git
def test_git_ignores_users_files_and_none_of_ours():
    theirs = [
        *("claims.csv", "Claims.XLSX", "out.ipynb", "book/2024.ods", "data/mine.csv"),
        *("data/printed/mine.csv", "notebooks/claims.txt", "notebooks/out.ipynb"),
        *("reports/runs/02/index.html", "reports/results.json", "review/results.xlsx"),
        *("reports/01_claim_counts.ipynb", "reports/runs/notebooks/01_claim_counts.ipynb"),
    ]
    assert git("check-ignore", *theirs) == theirs
    assert git("ls-files", "--cached", "--ignored", "--exclude-standard") == []


@needs_git
def test_no_committed_file_names_a_path_of_a_machine():
    # Spelt in pieces, so that this file does not match.
    folders = "|".join(["home", "Users", "root", "work", "tmp", "var/folders"])
    pattern = rf"(^|[ \"'(=])/({folders})/|ipykernel[_][0-9]|site[-]packages/|[A-Z]:\\+Users"
    assert git("grep", "-I", "-l", "-E", pattern) == []
