"""Messages name arguments in Python, parameters in a notebook, and flags on the command line."""

import json
import re

import pandas as pd
import pytest

import crmlib
from crmlib import showing as show
from crmlib.reading.option_names import ARGUMENTS, in_callers_terms, naming_flags
from crmlib.review.options import FLAGS
from crmlib.running.cli import main
from crmlib.running.execute import execute
from crmlib.running.review_notebook import report_files

TWO_AMOUNTS = "a;b\n10,5;20,25\n7,5;9,75\n"
TWO_COUNTS = "fire claims,theft claims\n0,1\n0,0\n1,1\n"
POLICIES = "Exposure,ClaimNb\n0.5,0\n1,1\n0.25,0\n"


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "file.csv").write_text(text)
        return str(tmp_path / "file.csv")

    return save


def test_the_table_has_every_flag_of_the_review():
    assert {flag: name for name, flag in FLAGS.items() if name != "claims_path"} == ARGUMENTS


@pytest.mark.parametrize(
    ("written", "in_python"),
    [
        ("give --exposure.", "give exposure_path."),
        ("use --exclude-year 2001.", "use exclude_years=[2001]."),
        ("--exclude-claim none puts them back", "exclude_claims=None puts them back"),
        ("--row-is claim; --row-is says otherwise", 'row_is="claim"; row_is says otherwise'),
        ("--no-development or --trend", "development=False or trend=True"),
        ('--amount "A + B" or --amount="-A"', 'amount="A + B" or amount="-A"'),
        ("--policy-limit 1,200,000, --years 2.5", "policy_limit=1200000, years=2.5"),
        ("Cannot read --layer '30 over 20'.", "Cannot read layers=['30 over 20']."),
        ("--event column 3, or --date none", 'event=3, or date="none"'),
        ("the claim's --where, a row's", "the claim's where=, a row's"),
        ("review each with --by.", "review each with crmlib review --by."),
        (
            '"--amount" in --amount.csv: --amount "--date"',
            '"--amount" in --amount.csv: amount="--date"',
        ),
        ("--amounts, a--date, x/--date, '--date'", "--amounts, a--date, x/--date, '--date'"),
    ],
)
def test_a_flag_becomes_what_one_would_type(written, in_python):
    assert in_callers_terms(written) == in_callers_terms(in_python) == in_python
    with naming_flags():
        assert in_callers_terms(written) == written


@pytest.mark.parametrize("guess", ["exposure", "thresholds", "index", "exclude_year", "treaty"])
def test_a_flags_name_suggests_its_argument(guess):
    argument = ARGUMENTS["--" + guess.replace("_", "-")]
    with pytest.raises(crmlib.InputError, match=f"Did you mean {argument}\\?"):
        crmlib.review_portfolio("claims.csv", **{guess: 1})


def test_the_function_that_was_called_decides(saved, book):
    path = saved(TWO_COUNTS)
    with pytest.raises(crmlib.InputError, match=r"with count=\.$"):
        crmlib.read_counts(path)
    with pytest.raises(crmlib.InputError, match=r"with policy_count\.$"):
        crmlib.review_portfolio(book(), policies_path=path)
    with pytest.raises(crmlib.InputError, match="Give it to read_counts"):
        crmlib.read_claims(saved(POLICIES))


def test_a_review_from_python_names_no_flag(root):
    results = crmlib.review_portfolio(root / "data/valuations_synthetic.csv", resamples=20).results
    text = json.dumps(results)
    assert "development=False" in text and "row_is says otherwise" in text
    assert not re.findall("--[a-z-]+", text)


def test_a_lesson_names_only_parameters_that_it_has(saved):
    parameters = {"seed": 1, "claims_path": saved(POLICIES), "amount": None}
    with pytest.raises(crmlib.InputError, match=r"to review_portfolio's policies_path.* amount="):
        show.lesson_data(dict(parameters), "listing")
    with pytest.raises(crmlib.InputError, match="to counts_path"):
        show.lesson_data(parameters | {"counts_path": None}, "listing")
    with pytest.raises(crmlib.InputError, match="with count="):
        show.lesson_data({"seed": 1, "counts_path": saved(TWO_COUNTS)}, "counts")


def test_the_commands_name_flags_and_leave_python_as_it_was(saved, tmp_path, capsys):
    path = saved(TWO_AMOUNTS)
    for command in (["inspect", path], ["review", path, "--by", "c", "--out", str(tmp_path / "o")]):
        assert main(command) == 2
        assert re.search("--amount|--by ", capsys.readouterr().err)
    with pytest.raises(crmlib.InputError, match="amount="):
        crmlib.read_listing(pd.read_csv(path, sep=";", decimal=","))


def test_only_a_kernel_of_the_review_command_names_flags(saved, tmp_path, write_notebook):
    code = f"import crmlib; crmlib.read_listing({saved(TWO_AMOUNTS)!r})"
    notebook = write_notebook(tmp_path / "n.ipynb", ("parameters", "results_dir = None"), code)
    with pytest.raises(crmlib.InputError, match="--amount"):
        report_files(notebook, {}, None, None)
    with pytest.raises(crmlib.InputError, match="amount="):
        execute(notebook, {})
