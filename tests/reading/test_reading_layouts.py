"""Headers across the top, joined sheets and tables, packed files and fixed-width text."""

import bz2
import gzip
import hashlib
import lzma
import sys
import zipfile
from datetime import date

import openpyxl
import pandas as pd
import pytest
import xlwt

from crmlib.errors import InputError
from crmlib.reading import read_listing
from crmlib.reading.joining import period_of
from crmlib.reading.opening import open_table
from crmlib.reading.table import LIMITS

HEADER = ["Claim", "Date of loss", "Incurred"]
CLAIMS = [[f"K{700 + i}", date(2019 + i // 6, 1 + i % 12, 14), 913 + 37 * i**3] for i in range(18)]
AMOUNTS = [amount for *_, amount in CLAIMS]
YEARS = [day.year for _, day, _ in CLAIMS]
BY_YEAR = {year: [row for row in CLAIMS if row[1].year == year] for year in (2019, 2020, 2021)}
CSV = "\n".join(",".join(map(str, row)) for row in [HEADER, *CLAIMS]).encode()


@pytest.fixture
def save(tmp_path):
    def write(content, formats=None):
        path = tmp_path / "claims"
        if isinstance(content, dict):
            book = openpyxl.Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
                for cell, code in (formats or {}).items():
                    sheet[cell].number_format = code
            book.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
        return path

    return write


def check(listing):
    assert listing.claims.amount.tolist() == AMOUNTS
    assert listing.claims.year.tolist() == YEARS
    assert listing.doubts == []


@pytest.mark.parametrize(
    ("top", "names"),
    [
        (["Claim,Date,12,24,36"], "12 24 36"),
        (["Period,2019,2021", "Sinistre,Survenance,2021,2020,2019"], "2021 2020 2019"),
        (["Nr,Datum,31.12.2019,31.12.2020,31.12.2021"], "31.12.2019 31.12.2020 31.12.2021"),
        (
            ["Nr,Datum,Stand 31.12.2019,Stand 31.12.2020,Total"],
            "Stand 31.12.2019 Stand 31.12.2020 Total",
        ),
        ([",,Months,,", "Claim,Date,0,1,2"], "0 1 2"),
        (["Claim,Date,Paid,,", ",,6,12,24"], "Paid 6 Paid 12 Paid 24"),
    ],
)
def test_time_across_the_top_is_a_header(save, top, names):
    table = open_table(save(top + [f"{r},{d},{a},{a + 9},{a + 70}" for r, d, a in CLAIMS]), set())
    assert " ".join(column.name for column in table.columns[2:]) == names
    assert (table.filled > 0).sum() == len(CLAIMS)


@pytest.mark.parametrize(
    ("title", "period"),
    [
        *[(title, "2019") for title in ("2019", "AY2019", "Claims 2019", "2019-20", "FY19")],
        *[(title, "2019-06-30") for title in ("As at 30.06.2019", "Jun 2019", "2019Q2")],
        *[(title, "") for title in ("Sheet1", "2018-2023", "Motor", "Sheet 12")],
    ],
)
def test_the_period_in_a_title(title, period):
    assert period_of(title) == period


def test_a_sheet_for_each_year(save):
    sheets = {"Overview": [["Year", "Incurred"], *([y, 5000] for y in BY_YEAR)]}
    for year, rows in BY_YEAR.items():
        sheets[f"Claims {year}"] = [HEADER, *rows, ["Total", None, sum(row[2] for row in rows)]]
    sheets["Claims 2020"] = [row[::-1] for row in sheets["Claims 2020"]]
    listing = read_listing(save(sheets))
    check(listing)
    assert listing.claims.row.tolist() == [1000 * n + r for n in (1, 2, 3) for r in range(2, 8)]
    assert len(read_listing(save(sheets), sheet="Claims 2020").claims) == 6
    sheets["Claims 2021"][2] = ["K1", date(2021, 1, 1), "12x"]
    with pytest.raises(InputError, match='row 3 of sheet "Claims 2021"'):
        read_listing(save(sheets))


@pytest.mark.parametrize("columns", [[0, 2], [2]])
def test_sheets_are_dated_by_their_names(save, columns):
    sheets = {str(y): [[row[j] for j in columns] for row in [HEADER, *BY_YEAR[y]]] for y in BY_YEAR}
    check(read_listing(save(sheets)))


def test_unnamed_sheets_are_joined_only_if_their_years_differ(save):
    check(read_listing(save({f"S{y % 10}": [HEADER, *rows] for y, rows in BY_YEAR.items()})))
    with pytest.raises(InputError, match="sheet="):
        read_listing(save({"Motor": [HEADER, *CLAIMS[::2]], "Fire": [HEADER, *CLAIMS[1::2]]}))


def test_a_year_with_other_columns_is_not_lost(save):
    sheets = {str(year): [HEADER, *rows] for year, rows in BY_YEAR.items()}
    sheets["2020"][0] = ["Claim", "Date of loss", "Paid"]
    with pytest.raises(InputError, match="sheet="):
        read_listing(save(sheets))


def test_a_sheet_for_each_valuation(save):
    sheets = {
        f"As at 31.12.{year}": [HEADER]
        + [[r, day, a - 50 * (2021 - year)] for r, day, a in CLAIMS if day.year <= year]
        for year in BY_YEAR
    }
    assert sorted(read_listing(save(sheets)).claims.amount) == AMOUNTS


@pytest.mark.parametrize("gap", [[], [None]])
def test_tables_side_by_side(save, gap):
    right = CLAIMS[11:] + [[]] * 4
    rows = [[*a, *gap, *b] for a, b in zip([HEADER, *CLAIMS[:11]], [HEADER, *right], strict=True)]
    check(read_listing(save({"Data": [["Motor", None, None, *gap, "Fire"], *rows]})))


def test_tables_side_by_side_are_dated_by_their_titles(save):
    rows = [[2019, None, None, 2020, None, None, 2021], ["Claim", "Incurred", None] * 3]
    for across in zip(*BY_YEAR.values(), strict=True):
        rows.append([cell for r, _, a in across for cell in (r, a, None)])
    check(read_listing(save({"Data": rows})))


def test_a_summary_beside_the_listing(save):
    beside = [["Year", "Total"], *([year, 70_000] for year in BY_YEAR)] + [[]] * 15
    rows = [[*a, None, *b] for a, b in zip([HEADER, *CLAIMS], beside, strict=True)]
    check(read_listing(save({"Data": rows})))


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_text(save, packer):
    data = packer.compress(CSV)
    listing = read_listing(save(data))
    check(listing)
    assert listing.sha256 == hashlib.sha256(data).hexdigest()
    with pytest.raises(InputError, match="cut short"):
        read_listing(save(data[:-20]))


def test_compressed_text_keeps_to_the_limits(save, monkeypatch):
    with pytest.raises(InputError, match="too large.*unpacked"):
        read_listing(save(gzip.compress(b"1\n" * 30_000_000)))
    monkeypatch.setitem(LIMITS, "bytes", len(CSV) - 1)
    with pytest.raises(InputError, match="too large"):
        read_listing(save(gzip.compress(CSV)))


def test_parquet(save, monkeypatch):
    pytest.importorskip("pyarrow")
    data = pd.DataFrame(CLAIMS, columns=HEADER).to_parquet()
    check(read_listing(save(data)))
    with pytest.raises(InputError, match="damaged"):
        read_listing(save(data[:-30]))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="pip install pyarrow"):
        read_listing(save(data))


@pytest.mark.parametrize("every", [2, 9])
@pytest.mark.parametrize(
    "line",
    [
        "{:<10}{:<14}{:>10}{:>14}  {}",
        "{:>8} {:<12} {:<10} {:>12} {}",
        "{:<9}  {:^16}  {:>12}  {:<12}  {}",
    ],
)
@pytest.mark.parametrize(("day", "number"), [("%Y-%m-%d", ".2f"), ("%d %b %Y", ",.2f")])
def test_fixed_width_text_with_empty_cells(save, line, every, day, number):
    lines = ["Claims listing for the whole of the account", ""]
    lines += [line.format("Claim no", "Date of loss", "Deductible", "Incurred", "Cause"), "-" * 60]
    for i, (r, when, amount) in enumerate(CLAIMS):
        cells = (500 if i % every else "", format(amount, number), "burst pipe" if i % 3 else "")
        lines.append(line.format(r, when.strftime(day), *cells))
    check(read_listing(save(lines)))


def test_currencies_in_cell_formats(save):
    sheets = {"Data": [HEADER, *CLAIMS]}
    mixed = read_listing(save(sheets, {"C2": '#,##0 "CHF"', "C3": "[$£-809]#,##0"}))
    assert "more than one currency (CHF and GBP)" in mixed.doubts[0]
    check(read_listing(save(sheets, {"C2": "[$€-407]#,##0", "C3": '0.00\\ "EUR"', "A2": '"$"0'})))


def test_error_cells_reach_the_table(save):
    rows = [HEADER, *CLAIMS, ["K1", date(2020, 1, 1), "#REF!"], ["K2", date(2020, 1, 1), "#DIV/0!"]]
    assert read_listing(save({"Data": rows})).set_aside.value.tolist() == ["#REF!", "#DIV/0!"]


@pytest.mark.parametrize("epoch_1904", [False, True])
def test_the_epoch_of_an_xls_workbook(tmp_path, epoch_1904):
    book = xlwt.Workbook()
    book.dates_1904 = epoch_1904
    book.add_sheet("Data").write(0, 0, 5)
    book.save(tmp_path / "claims.xls")
    assert open_table(tmp_path / "claims.xls", set()).epoch == (1904 if epoch_1904 else 1900)


def test_a_password_is_named(save, tmp_path):
    with zipfile.ZipFile(tmp_path / "claims.ods", "w") as archive:
        archive.writestr("META-INF/manifest.xml", "<manifest:encryption-data/>")
    xlsx = save(b"\xd0\xcf\x11\xe0" + bytes(1020) + "EncryptedPackage".encode("utf-16-le"))
    for path in (xlsx, tmp_path / "claims.ods"):
        with pytest.raises(InputError, match="password"):
            read_listing(path)
