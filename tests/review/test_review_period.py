"""One rule finds the period that a listing covers, however it is dated. All books are synthetic."""

import json
import re
import warnings

import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib import showing as show
from crmlib.period import Extent
from crmlib.review.cautions import Remarks
from crmlib.review.experience_period import find_experience_period
from crmlib.review.options import Options
from crmlib.running.execute import execute

pytestmark = pytest.mark.filterwarnings("ignore:.*(part year|looks i)")
MIDDLE = pd.Timedelta(days=44)


def listing(dates):
    amounts = np.random.RandomState(1).lognormal(7, 1, len(dates)).round(2)
    return pd.DataFrame({"Accident period": np.asarray(dates), "Amount": amounts})


def each(frequency, first, last, claims):
    return pd.period_range(first, last, freq=frequency).repeat(claims)


def dated(days):
    return pd.DataFrame({"date": days, "year": pd.DatetimeIndex(days).year})


def random_days(rng, claims_by_year, within=(0, 365)):
    years = pd.to_datetime(
        np.repeat(list(claims_by_year), list(claims_by_year.values())).astype(str)
    )
    return years + pd.to_timedelta(rng.randint(*within, size=len(years)), "D")


def shown(nb):
    outputs = [output for cell in nb.cells for output in cell.get("outputs", [])]
    return "\n".join(output.data["text/plain"] for output in outputs)


QUARTERS, MONTHS = each("Q", "2019Q3", "2024Q2", 100), each("M", "2019-07", "2024-06", 10)
HALVES = QUARTERS[QUARTERS.quarter % 2 == 1]
FIVE_YEARS = {
    **{
        form: QUARTERS.strftime(form)
        for form in ["%YQ%q", "%Y-Q%q", "Q%q %Y", "Q%q-%y", "%qQ%y", "%Y q%q", "T%q %Y", "FY%Y Q%q"]
    },
    **{form: MONTHS.strftime(form) for form in ["%Y-%m", "%b %Y", "%m/%Y", "%YM%m"]},
    "2019H2": [f"{q.year}H{1 + q.quarter // 2}" for q in HALVES],
    "H2 2019": [f"H{1 + q.quarter // 2} {q.year}" for q in HALVES],
    "first day of the half": HALVES.start_time,
    "first day of the quarter": QUARTERS.start_time,
    "middle of the quarter": QUARTERS.start_time + MIDDLE,
    "last day of the quarter": QUARTERS.end_time.normalize(),
    "first working day": QUARTERS.start_time + pd.offsets.BDay(0),
    "first day of the month": MONTHS.start_time,
    "last day of the month": MONTHS.end_time.normalize(),
    "quarters, with a few days": [*QUARTERS.start_time, *pd.date_range("2020-02-03", periods=9)],
}


@pytest.mark.parametrize("dates", FIVE_YEARS.values(), ids=FIVE_YEARS)
def test_july_2019_to_june_2024_is_five_years(dates, tmp_path):
    listing(dates).to_csv(tmp_path / "claims.csv", index=False)
    counts = crmlib.yearly_counts(crmlib.read_claims(tmp_path / "claims.csv"))
    assert counts.covered.to_dict() == {2019: 0.5, 2020: 1, 2021: 1, 2022: 1, 2023: 1, 2024: 0.5}


@pytest.mark.parametrize(
    ("dates", "years"),
    [
        (["2024Q1"] * 50, 0.25),
        (["2024-01"] * 50, 1 / 12),
        (["2024-01-01"] * 50, 1),
        (["2022-07-01", "2023-07-01"] * 50, 2),
        (["2021-07-01"] * 300 + list(pd.date_range("2022", "2022-12-31").astype(str)), 2),
        (["2021"] * 300 + ["2021-11-05", *pd.date_range("2022", "2022-12-31").astype(str)], 2),
        (pd.date_range("2021-01-04", "2022-12-26", freq="7D").repeat(90), 2),
        (each("M", "2023-01", "2023-11", 100).start_time, 11 / 12),
    ],
    ids=[
        "a quarter",
        "a month",
        "a year",
        "midyear",
        "mixed",
        "bare years",
        "weeks",
        "no December",
    ],
)
def test_other_ways_to_date(dates, years, tmp_path):
    listing(dates).to_csv(tmp_path / "claims.csv", index=False)
    counts = crmlib.yearly_counts(crmlib.read_claims(tmp_path / "claims.csv"))
    assert counts.covered.sum() == pytest.approx(years)


def test_quarter_starts_are_whole_years_of_a_poisson(reviewed):
    results = reviewed(listing(each("Q", "2021Q1", "2023Q4", 60).start_time))
    assert results["frequency"]["model"] == "poisson"
    assert results["frequency"]["mean"]["value"] == pytest.approx(240)


def test_the_review_and_every_lesson_count_quarters_alike(reviewed, root, tmp_path):
    claims = listing(QUARTERS.astype(str))
    results = reviewed(claims)
    assert results["frequency"]["mean"]["value"] == pytest.approx(400)
    assert any(warning.startswith("2019 is a part year") for warning in results["warnings"])
    claims.to_csv(tmp_path / "quarters.csv", index=False)
    said = {
        "03": "**Poisson** with mean 400",
        "04": "".join(f"{year} | 400 | 1\n" for year in range(2020, 2024)),
        "06": "unless you set years: 5.",
        "07": "unless you set years: 5.",
    }
    for number, words in said.items():
        (lesson,) = root.glob(f"notebooks/{number}_*.ipynb")
        text = shown(execute(lesson, {"claims_path": tmp_path / "quarters.csv"}))
        assert words in text and "2024 is a part year" in text, number


def test_a_growing_book_has_whole_years_for_the_lessons_and_the_review(monkeypatch):
    monkeypatch.setattr("crmlib.showing.text.display", lambda *_, **__: None)
    rng, whole = np.random.RandomState(1), 0
    for _ in range(200):
        claims = dated(random_days(rng, {2015 + i: 1 + rng.poisson(8 * 1.5**i) for i in range(8)}))
        periods = find_experience_period(Extent.of(claims), "claims.csv", Options(), Remarks())
        assert show.years_covered(claims) == periods.table.covered.sum()
        whole += periods.table.covered.sum() == 8
    assert whole >= 195  # each end is allowed to mislead once in 400


def test_a_season_is_not_a_part_year_but_half_a_season_is():
    days = random_days(np.random.RandomState(1), dict.fromkeys(range(2015, 2021), 200), (90, 270))
    assert crmlib.yearly_counts(dated(days)).covered.sum() == 6
    cut = crmlib.yearly_counts(dated(days[days < "2020-06-30"]))
    assert cut.covered.tolist() == pytest.approx([1, 1, 1, 1, 1, 0.5], abs=0.02)


@pytest.mark.parametrize(
    "years", [{}, {"first_year": 2022}, {"last_year": 2016}, {"exclude_years": [2015, 2016]}]
)
def test_undated_claims_are_spread_over_the_years_left_out_too(reviewed, years):
    claims = listing(pd.array([*range(2015, 2025), *[None] * 10] * 20, "Int64")).assign(
        Amount=np.repeat(np.arange(1, 21) * 100.5, 20)  # the same in every year, and with no year
    )
    results = reviewed(
        claims.rename(columns={"Accident period": "Year"}), layers="1k xs 0", **years
    )
    assert results["frequency"]["mean"]["value"] == pytest.approx(40)
    by_hand = 2 * np.minimum(np.arange(1, 21) * 100.5, 1000).sum()
    assert results["layers"][0]["burning_cost"] == pytest.approx(by_hand)


@pytest.mark.parametrize("by_day", [True, False])
def test_a_few_days_of_a_new_year_do_not_hide_an_immature_one(reviewed, by_day):
    counts = dict.fromkeys(range(2017, 2024), 200) | {2024: 90}
    days = random_days(np.random.RandomState(1), counts).append(pd.date_range("2025", periods=2))
    claims = listing(days) if by_day else listing(days.year).set_axis(["Year", "Amount"], axis=1)
    assert any(text.startswith("2024 looks immature") for text in reviewed(claims)["warnings"])
    with pytest.warns(UserWarning, match="2024 looks immature"):
        counts = crmlib.yearly_counts(dated(days) if by_day else pd.DataFrame({"year": days.year}))
    assert counts.immature[2024] and not counts.immature[2023]


def test_the_manuals_recipe_counts_claim_free_years(root):
    claims = pd.DataFrame({"year": [2015, 2018, 2018, 2021, 2024]})
    manual = (root / "docs/python.md").read_text(encoding="utf-8")
    recipe = "\n".join(re.findall(r"^(?:years|count) = crmlib.*", manual, re.M)[:2])
    names = {"crmlib": crmlib, "claims": claims}
    with warnings.catch_warnings(action="error"):
        exec(recipe.replace("negbin", "poisson"), names)
    assert names["count"].params["mean"] == 0.5


@pytest.mark.parametrize("count", [lambda x: x.groupby(x).size(), pd.Series.value_counts])
def test_counts_that_skip_years_warn(count):
    with pytest.warns(UserWarning, match="no row for 2016, 2017, 2019"):
        fit = crmlib.fit_frequency(count(pd.Series([2015, 2018, 2018, 2021, 2024])), "poisson")
    assert "yearly_counts" in fit.notes[-1]


def test_a_segment_keeps_the_files_quarters(command, tmp_path):
    claims = listing(QUARTERS.astype(str)).assign(Line=["a", "b"] * 1000)
    claims.to_csv(tmp_path / "claims.csv", index=False)
    arguments = ["claims.csv", "--by", "Line", "--resamples", 20, "--out", "out"]
    assert command("review", *arguments, cwd=tmp_path).returncode == 0
    segments = json.loads((tmp_path / "out/segments.json").read_bytes())["segments"]
    assert [s["results"]["frequency"]["mean"]["value"] for s in segments] == [200, 200]
