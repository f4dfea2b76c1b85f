"""Scales, credits, spreadsheet errors, short dates and policy files. All figures are made up."""

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from crmlib.errors import InputError
from crmlib.reading import read_counts, read_listing
from crmlib.reading.numbers import read_numbers
from crmlib.reading.opening import open_table

AMOUNTS = [3930, 1241, 116157, 49557, 870, 25310]


@pytest.fixture
def save(tmp_path):
    def write(columns):
        rows = zip(*([name, *cells] for name, cells in columns.items()), strict=True)
        path = tmp_path / "file.csv"
        path.write_text("".join(";".join(map(str, row)) + "\n" for row in rows), encoding="utf-8")
        return path

    return write


def listing_of(amounts, header="Incurred"):
    return {"Claim": [f"K{7 * i + 100}" for i in range(len(amounts))], header: amounts}


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        ("1.2m|350k|42000|2bn|1.1M", [1_200_000, 350_000, 42_000, 2e9, 1_100_000]),
        ("1,5 Mio|350.000|2 Mio. €|80 Tsd.|40 TEUR", [1.5e6, 350_000, 2e6, 80_000, 40_000]),
        ("£4.35bn|£12,500.50|£75K|£2 million", [4.35e9, 12_500.5, 75_000, 2e6]),
        ("1,2 M€|350 k€|12 500|1 Md€", [1.2e6, 350_000, 12_500, 1e9]),
        ("₹5 lakh|₹1.2 crore|₹45,000.00", [500_000, 1.2e7, 45_000]),
        ("350K|20K|75K", [350_000, 20_000, 75_000]),
    ],
)
@pytest.mark.parametrize("header", ["Incurred", "Xyz"])
@pytest.mark.parametrize("alone", [False, True])
def test_scales_are_multiplied_out(save, cells, expected, header, alone):
    cells = cells.split("|")
    listing = read_listing(save({header: cells} if alone else listing_of(cells, header)))
    assert listing.claims.amount.tolist() == expected
    assert any("multiplied out" in note for note in listing.notes)


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("Paid (000s)", "1.2m|350|420", "so has the header"),
        ("Paid", "1.2MM|350M|42000", "M and MM"),
        ("Paid", "1.2m|350.000|42.000", "decimal="),
        ("Paid", "3 mil|35000|42000", "row 2.*not a number"),
        ("Paid", "1.2 Cr|4500000|820000", "crores"),
        ("Paid", "-500 CR|4500|820", "row 2.*not a number"),
    ],
)
def test_unclear_letters_are_refused(save, header, cells, message):
    with pytest.raises(InputError, match=message):
        read_listing(save(listing_of(cells.split("|"), header)))


def test_plain_amounts_that_may_have_lost_their_scale(save):
    listing = read_listing(save(listing_of(["1.2m", "0.8", "2.5m", "1.1"])))
    assert any("far smaller" in doubt and "rows 3 and 5" in doubt for doubt in listing.doubts)


@pytest.mark.parametrize("header", ["Incurred", "Xyz"])
def test_references_and_terms_are_not_amounts(save, header):
    columns = {
        "Claim": [f"CR{1000 + 37 * i}" for i in range(6)],
        "Term": ["12m", "6m"] * 3,
        "Cover": ["£1m", "£2.5m"] * 3,
        "Loss band": ["100k", "1m"] * 3,
        header: AMOUNTS,
    }
    if header == "Xyz":
        del columns["Loss band"]
    assert read_listing(save(columns)).claims.amount.tolist() == AMOUNTS


def test_debits_are_positive_and_credits_negative(save):
    cells = ["1,200.50 DR", "300.00CR", "Dr. 45.00", "CR 80.25", "£90 cr", "70", "5k Dr"]
    table = open_table(save(listing_of(cells)), {"amount"})
    numbers = read_numbers(table, table.columns[1], None)
    assert numbers.values[1:].tolist() == [1200.5, -300, 45, -80.25, -90, 70, 5000]
    assert numbers.credits.tolist() == [2, 4, 5]


@pytest.mark.parametrize(
    "error",
    [
        "#REF!",
        "#DIV/0!",
        "#VALUE!",
        "#N/A",
        "#NAME?",
        "#BEZUG!",
        "#WERT!",
        "#NV",
        "#VALEUR!",
        "#¡VALOR!",
        "#ЗНАЧ!",
        "#N/D",
        "#DĚLENÍ_NULOU!",
        "#####",
        "Err:502",
    ],
)
def test_spreadsheet_errors_are_doubts(save, error):
    listing = read_listing(save(listing_of([*AMOUNTS[:2], error, "NaN", error, *AMOUNTS[2:]])))
    assert listing.claims.amount.tolist() == AMOUNTS
    assert listing.set_aside.row.tolist() == [4, 5, 6]
    assert any("2 amounts are missing" in d and "rows 4 and 6" in d for d in listing.doubts)


@pytest.mark.parametrize(
    ("cells", "years"),
    [
        ("98 99 00 00 01 01", [1998, 1999, 2000, 2000, 2001, 2001]),
        ("98 99 0 0 1 1", [1998, 1999, 2000, 2000, 2001, 2001]),
        ("00 00 01 02 03 03", [2000, 2000, 2001, 2002, 2003, 2003]),
        ("FY98 FY99 FY00 FY00 FY01 FY01", [1998, 1999, 2000, 2000, 2001, 2001]),
        ("98/99 99/00 00/01 00/01 01/02 01/02", [1998, 1999, 2000, 2000, 2001, 2001]),
        ("18 19 00 19 20 20", [2018, 2019, 0, 2019, 2020, 2020]),
    ],
)
def test_two_digit_years(save, cells, years):
    listing = read_listing(save({"UW Year": cells.split(), "Paid": AMOUNTS}))
    assert listing.claims.year.fillna(0).tolist() == years


@pytest.mark.parametrize(
    ("header", "cells", "months", "length"),
    [
        ("Accident Month", "201801 201810 201912", [1, 10, 12], 1),
        ("Accident Month", "201,801 201,810 201,912", [1, 10, 12], 1),
        ("Loss Period", "201801 201810 201912", [1, 10, 12], 1),
        ("Schadenmonat", "2018,01 2018,10 2019,12", [1, 10, 12], 1),
        ("Date", "2018.01 2018.1 2019.12", [1, 10, 12], 1),
        ("Mois", "12018 102018 122019", [1, 10, 12], 1),
        ("Accident Quarter", "20181 20183 20194", [1, 7, 10], 3),
        ("Loss Qtr", "2018.1 2018.3 2019.4", [1, 7, 10], 3),
        ("Quartal", "201801 201803 201904", [1, 7, 10], 3),
        ("Half year", "20181 20182 20192", [1, 7, 7], 6),
    ],
)
def test_periods_written_as_numbers(save, header, cells, months, length):
    claims = read_listing(save({header: cells.split() * 2, "Paid": AMOUNTS})).claims
    assert claims.year.tolist() == [2018, 2018, 2019] * 2
    assert claims.date.dt.month.tolist() == months * 2
    assert set(claims.months) == {length}


def test_quarters_need_the_header_or_the_option(save):
    path = save({"Date": [20181, 20183, 20194] * 2, "Paid": AMOUNTS})
    with pytest.raises(InputError, match='date_format="yyyyq"'):
        read_listing(path)
    assert read_listing(path, date_format="yyyyq").claims.date.dt.month.tolist() == [1, 7, 10] * 2


def test_months_give_way_to_days_but_not_to_report_dates(save):
    months, days = [201801, 201810, 201912] * 2, ["2020-01-15", "2020-03-20", "2020-05-25"] * 2
    for header, chosen in (("Loss date", "Loss date"), ("Report date", "Accident month")):
        listing = read_listing(save({"Accident month": months, header: days, "Paid": AMOUNTS}))
        assert listing.choices["date column"] == chosen


@pytest.mark.parametrize("style", [{}, {"num_format": "yyyy-mm-dd"}])
def test_day_numbers_in_a_1904_workbook(tmp_path, style):
    days = pd.date_range("2018-01-01", periods=6, freq="100D")
    with xlsxwriter.Workbook(tmp_path / "mac.xlsx", {"date_1904": True}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["Date of loss", "Paid"])
        sheet.write_column(1, 0, (days - pd.Timestamp("1904-01-01")).days, book.add_format(style))
        sheet.write_column(1, 1, AMOUNTS)
    assert read_listing(tmp_path / "mac.xlsx").claims.date.tolist() == days.tolist()


def policies(header, idle=0):
    """400 policies with 100 claims, of which the first `idle` are on no exposure."""
    claims, exposure = np.tile([1, 0, 0, 0], 100), np.full(400, 0.5)
    exposure[: 4 * idle : 4] = 0
    density = np.random.default_rng(1).uniform(20, 9000, 400).round(1)
    return {"IDpol": range(1, 401), header: claims, "Exposure": exposure, "Density": density}


@pytest.mark.parametrize(
    "header", ["ClaimNb", "NbClaims", "claim_nb", "CLAIMNB", "nbsin", "Claims"]
)
def test_policies_are_not_claims(save, header):
    path = save(policies(header))
    with pytest.raises(InputError, match="read_counts"):
        read_listing(path)
    assert read_counts(path).claims.sum() == 100


def test_a_few_claims_on_no_exposure_are_set_aside(save):
    counts = read_counts(save(policies("ClaimNb", idle=3)))
    assert (len(counts), counts.claims.sum(), counts.exposure.sum()) == (397, 97, 198.5)
    assert "3 of the 100 claims (3.0%): rows 2, 6 and 10" in counts.attrs["doubts"][0]


def test_many_claims_on_no_exposure_are_refused(save):
    with pytest.raises(InputError, match="row 2.*15 of the 100 claims"):
        read_counts(save(policies("ClaimNb", idle=15)))
