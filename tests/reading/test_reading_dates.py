"""Placeholders, other epochs, fiscal periods and years that stand apart. The claims are made up."""

import json
from datetime import date

import pandas as pd
import pytest

from crmlib.errors import InputError
from crmlib.reading import read_claims, read_listing, read_yearly
from crmlib.review.options import Options
from crmlib.running.cli import main

DAYS = [date(2018, 1, 1), date(2019, 4, 18), date(2020, 2, 29), date(2021, 12, 31)]
AMOUNTS = [1204.5, 87.25, 3310.75, 950.1]
GROUPS = {2018: [120.5, 870.25, 33.1], 2019: [410.75], 2020: [95.4, 2210.3, 77.7, 640.15]}
YEARS = [2018] * 3 + [2019] + [2020] * 4


@pytest.fixture
def save(tmp_path):
    def write(rows):
        path = tmp_path / "claims.csv"
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows), "utf-8")
        return path

    return write


def listing_of(dates):
    return [["Loss date", "Amount"], *([day, 100.5 + i * i] for i, day in enumerate(dates))]


@pytest.mark.parametrize(
    "blank", ["(blank)", "(Leer)", "(vide)", "(en blanco)", "(空白)", "(пусто)"]
)
def test_a_pivot_tables_blank_is_an_empty_cell(save, blank):
    rows = [*zip(DAYS, AMOUNTS, strict=True), [blank, 15.5], [DAYS[0], blank], [DAYS[1], 7.5]]
    listing = read_listing(save([["Date", "Amount"], *rows]))
    assert listing.claims.amount.tolist() == [*AMOUNTS, 15.5, 7.5]
    assert listing.claims.date.isna().tolist() == [False] * 4 + [True, False]
    assert listing.set_aside.reason.tolist() == ["missing amount"]


@pytest.mark.parametrize(
    ("cell", "undated"),
    [
        *((cell, None) for cell in ("TBC", "1900-01-01", "01JAN1900", "19000101", "31/12/9999")),
        ("Pending", "pending"),
        ("31/12/2099", "2099-12-31"),
        ("2099-12-31 00:00:00", ["other", "31/12/2099"]),
        ("1970-01-01", date(1970, 1, 1)),
        ("2999-01-01", pd.Timestamp("2999-01-01")),
        ("99999", 99999),
    ],
)
def test_placeholders_mean_undated(save, cell, undated):
    claims = read_claims(save(listing_of([cell, *DAYS[:2], cell, *DAYS[2:]])), undated=undated)
    assert claims.year.fillna(0).tolist() == [0, 2018, 2019, 0, 2020, 2021]


def test_a_placeholder_follows_the_columns_order(save):
    path = save(listing_of(["01/02/2000", "02/01/2000", "25/03/2001"]))
    assert read_claims(path, undated="1/2/2000").date.isna().tolist() == [True, False, False]


def test_undated_is_named_as_a_cure_and_reaches_the_commands(save, capsys):
    path = save(listing_of([*DAYS, "pending", "ask broker", DAYS[0]]))
    with pytest.raises(InputError, match='row 6: "pending".*undated='):
        read_claims(path)
    main(["inspect", str(path), "--json", "--undated", "pending", "--undated", "ask broker"])
    assert json.loads(capsys.readouterr().out)["count"] == 7
    options = Options.of({"undated": ["pending", "ask broker"]}).reading()
    assert read_claims(path, **options).date.isna().sum() == 2


def test_dates_are_found_among_many_placeholders(save):
    claims = read_claims(save(listing_of([*DAYS, *["pending"] * 9])), undated="pending")
    assert claims.year.dropna().tolist() == [2018, 2019, 2020, 2021]


@pytest.mark.parametrize(("name", "year"), [("sas", 1960), ("Stata", 1960), ("unix", 1970)])
def test_days_counted_from_another_year(save, name, year):
    numbers = [(day - date(year, 1, 1)).days for day in DAYS]
    rows = [[n, n + 10, amount] for n, amount in zip(numbers, AMOUNTS, strict=True)]
    path = save([["Loss date", "Report date", "Amount"], *rows])
    assert 'date_format="sas" or date_format="unix"' in read_listing(path).doubts[0]
    listing = read_listing(path, date_format=name)
    assert listing.claims.date.dt.date.tolist() == DAYS
    assert (listing.claims.reported - listing.claims.date).dt.days.tolist() == [10] * 4
    assert listing.doubts == []


@pytest.mark.parametrize("per_day", [1, 86_400, 86_400_000])
def test_sas_and_stata_times_and_short_day_numbers(save, per_day):
    days = [date(1985, 6, 1), *DAYS]
    path = save(listing_of((day - date(1960, 1, 1)).days * per_day for day in days))
    assert read_claims(path, date_format="sas").date.dt.date.tolist() == days


def test_a_spreadsheets_day_numbers_and_plain_years_are_left_alone(save):
    listing = read_listing(save(listing_of([43101, 43573, 29221])))
    assert (listing.claims.year.tolist(), listing.doubts) == ([2018, 2019, 1980], [])
    path = save([["Year", "Exposure"], [2018, 5], [2019, 6]])
    assert read_yearly(path, "exposure", date_format="sas").to_dict() == {2018: 5, 2019: 6}


def outline(form, groups=GROUPS):
    rows, number = [["Year", "Claim", "Sum of Amount"]], 100
    for year, amounts in groups.items():
        total = round(sum(amounts), 2)
        if form in ("above", "alone", "both"):
            rows.append([year, "", total if form == "above" else ""])
        for i, amount in enumerate(amounts):
            rows.append([year if form == "beside" and not i else "", f"C{number + i}", amount])
        if form in ("below", "both"):
            rows.append([year if form == "below" else f"{year} Total", "", total])
        number += 10
    return [*rows, ["Grand Total", "", round(sum(map(sum, groups.values())), 2)]]


@pytest.mark.parametrize("form", ["above", "alone", "below", "both", "beside"])
@pytest.mark.parametrize("blank", [{}, {"(blank)": [55.5, 61.2]}])
def test_a_pivot_table_in_outline_form(save, form, blank):
    listing = read_listing(save(outline(form, GROUPS | blank)))
    assert listing.claims.amount.tolist() == sum((GROUPS | blank).values(), [])
    assert listing.claims.year.fillna(0).tolist() == YEARS + [0, 0] * len(blank)
    assert listing.doubts == []


@pytest.mark.parametrize("form", ["above", "below"])
def test_an_outline_that_starts_with_the_undated(save, form):
    claims = read_claims(save(outline(form, {"(blank)": [55.5, 61.2]} | GROUPS)))
    assert claims.year.fillna(0).tolist() == [0, 0, *YEARS]


def test_a_compact_pivots_blank_group_takes_no_year(save):
    rows = outline("above", GROUPS | {"(blank)": [55.5, 61.2]})[1:]
    claims = read_claims(save([["Row Labels", "Amount"], *([a or b, c] for a, b, c in rows)]))
    assert claims.year.fillna(0).tolist() == [*YEARS, 0, 0]


def test_a_total_and_an_average_under_claims_that_are_mostly_undated(save):
    rows = [[DAYS[0], 120.5], *(["", amount] for amount in AMOUNTS), [DAYS[1], 7.5], ["", 19.25]]
    claims = read_claims(save([["Date", "Amount"], *rows, ["", 5699.85], ["", 814.26]]))
    assert claims.amount.tolist() == [120.5, *AMOUNTS, 7.5, 19.25]


def test_a_summary_by_year_dates_no_claim(save):
    header, *rows, _ = outline("above", {year: GROUPS[2020] + [year / 8] for year in GROUPS})
    claims = read_claims(save([header, *sorted(rows, key=lambda row: bool(row[0]))]))
    assert len(claims) == 15
    assert "year" not in claims


@pytest.mark.parametrize("freq", ["Q-MAR", "Q-JUN", "Q-JAN", "Q-DEC", "Y-JUN", "M", "W", "D"])
@pytest.mark.parametrize("dtype", [None, object, "category"])
def test_periods_are_dated_by_their_start(freq, dtype):
    periods = pd.Series(pd.to_datetime(DAYS)).dt.to_period(freq)
    column = periods.astype(dtype) if dtype else periods
    claims = read_claims(pd.DataFrame({"date": column, "amount": AMOUNTS}))
    assert claims.date.tolist() == periods.dt.start_time.tolist()


def test_a_fiscal_quarter_in_the_index_keeps_its_length():
    index = pd.PeriodIndex(["2018Q4", "2019Q1"], freq="Q-MAR", name="quarter")
    claims = read_claims(pd.DataFrame({"amount": [10.5, 20.25]}, index))
    assert claims.date.astype(str).tolist() == ["2018-01-01", "2018-04-01"]
    assert claims.months.tolist() == [3, 3]


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_parquet_text_stored_as_bytes(tmp_path, encoding):
    pytest.importorskip("pyarrow")
    texts = {"date": map(str, DAYS), "amount": map(str, AMOUNTS), "line": ["Vol", "Grêle"] * 2}
    frame = pd.DataFrame({key: [each.encode(encoding) for each in texts[key]] for key in texts})
    frame.to_parquet(tmp_path / "claims.parquet")
    claims = read_claims(tmp_path / "claims.parquet", by="line")
    assert (claims.date.dt.date.tolist(), claims.amount.tolist()) == (DAYS, AMOUNTS)
    assert claims.segment.tolist() == ["Vol", "Grêle"] * 2
