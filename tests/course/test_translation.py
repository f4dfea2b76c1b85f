"""The index's tables of parameters say the same in the papers, crmlib, SciPy, R and Excel."""

import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import crmlib

HERE = Path(__file__).resolve().parent
INDEX = (HERE.parents[1] / "notebooks" / "index.md").read_text(encoding="utf-8")
CASES = json.loads((HERE / "translation_reference.json").read_text(encoding="utf-8"))["cases"]


def table(heading):
    section = INDEX.split(f"### {heading}\n")[1].split("\n#")[0]
    lines = [line.strip("| ").split(" | ") for line in section.splitlines() if line[:1] == "|"]
    return {row[0]: dict(zip(lines[0], row, strict=True)) for row in lines[2:]}


SOURCES = table("The papers and crmlib")
PROGRAMS = table("SciPy, R and Excel")


def evaluate(code, values):
    return eval(code.strip("`"), {**vars(stats), "exp": math.exp}, dict(values))


def scipy_cdf(name, **values):
    return evaluate(PROGRAMS[name]["SciPy"], values)


def test_both_tables_list_the_nine_families():
    assert list(SOURCES) == list(PROGRAMS)
    assert len(PROGRAMS) == 9


@pytest.mark.parametrize("program", ["R", "Excel"])
@pytest.mark.parametrize("name", PROGRAMS)
def test_scipy_agrees_with_what_the_other_program_gave(name, program):
    for case in CASES:
        stored = case[program][PROGRAMS[name][program].strip("`")]
        assert 0.01 < stored < 0.99
        assert scipy_cdf(name, **case["parameters"]) == pytest.approx(stored, rel=1e-10)


@pytest.mark.parametrize("name", SOURCES)
def test_crmlib_recovers_the_parameters_under_the_names_given(name):
    family, params = re.findall(r"`(.+?)`", SOURCES[name]["crmlib family: `params`"])
    for case in CASES:
        values = case["parameters"]
        truth = evaluate(PROGRAMS[name]["SciPy"].replace(".cdf(x)", ""), values)
        sample = truth.ppf((np.arange(5000) + 0.5) / 5000)
        if family in ("poisson", "negbin", "binomial"):
            fit = crmlib.fit_frequency(sample, family)
        else:
            fit = crmlib.fit_severity(sample, family, truncation=truth.support()[0])
        assert dict(fit.params) == pytest.approx(evaluate(f"dict({params})", values), rel=0.01)


def from_paper(name, paper, printed):
    """Our parameters from a paper's, by the table's own words: "its $b$ is $\\alpha$"."""
    words = SOURCES[name]["In the papers"].split(f"{paper}: ")[1].split(". ")[0]
    ours = {}
    for clause in words.replace("\\", "").split(", "):
        theirs, *_, symbol = re.findall(r"\$(.+?)\$", clause)
        value = printed[theirs]
        ours[symbol.removeprefix("1/")] = 1 / value if symbol.startswith("1/") else value
    return ours


def test_motor_negative_binomial_gives_its_table_4():
    ours = from_paper("Negative binomial", "Motor", {"alpha": 0.369005, "pi": 0.900157})
    assert 25752 * scipy_cdf("Negative binomial", x=0, **ours) == pytest.approx(24771.61, abs=0.02)


def test_motor_lomax_gives_its_table_5():
    ours = from_paper("Lomax", "Motor", {"beta": 7511.3})
    assert scipy_cdf("Lomax", x=2000, alpha=5.608, **ours) == pytest.approx(0.733906, abs=4e-5)


def test_motor_gamma_gives_its_95th_percentile():
    ours = from_paper("Gamma", "Motor", {"beta": 0.000213})  # three digits, so a wide margin
    assert scipy_cdf("Gamma", x=1733540.578, alpha=338.2, **ours) == pytest.approx(0.95, abs=0.01)


def test_losses_gamma_gives_its_average_claim():
    ours = from_paper("Gamma", "Losses", {"lambda": 0.001073})
    assert 1.30953 * ours["theta"] == pytest.approx(1220.95, rel=5e-4)


def test_losses_lognormal_gives_its_table_4():
    below = scipy_cdf("Lognormal", x=1000, mu=6.67928, sigma=0.9080)
    assert 745 * below == pytest.approx(446.50, abs=0.02)


def test_losses_pareto_gives_its_table_8():
    ours = from_paper("Pareto type I", "Losses", {"b": 2.80078, "a": 4000})
    assert scipy_cdf("Pareto type I", x=8000, **ours) == pytest.approx(0.856491, abs=1e-6)


def test_helicopter_binomial_gives_its_expected_count():
    ours = from_paper("Binomial", "Helicopter", {"n": 1192, "p": 0.1494})
    mean = np.sum(1 - scipy_cdf("Binomial", x=np.arange(1192), **ours))
    assert mean == pytest.approx(178.0848, abs=1e-4)
