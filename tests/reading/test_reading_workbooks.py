"""Workbooks, made here from synthetic claims."""

import zipfile
from datetime import date, datetime
from pathlib import Path

import openpyxl
import pandas as pd
import pytest
import xlsxwriter
import xlwt

from crmlib.errors import InputError
from crmlib.reading import read_claims, read_listing, read_yearly
from crmlib.reading.table import LIMITS

ODS = Path(__file__).with_name("claims.ods")  # ROWS, as pandas and odfpy save them
ROWS = [
    ["Claim", "Date", "Amount"],
    [1001, date(2019, 4, 8), 3.067],
    [1005, datetime(2020, 5, 27, 13, 30), 1250],
    [1042, date(2021, 1, 2), 4.125],
]
AMOUNTS = [3.067, 1250, 4.125]


@pytest.fixture
def save(tmp_path):
    def write(name="claims.xlsx", hidden=(), **sheets):
        book = openpyxl.Workbook()
        book.remove(book.active)
        for title, rows in sheets.items():
            sheet = book.create_sheet(title)
            sheet.sheet_state = "hidden" if title in hidden else "visible"
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / name)
        return tmp_path / name

    return write


def test_cover_sheet_margins_and_wrong_extension(save):
    cover = [["Claims listing"], ["Prepared", date(2024, 1, 5)], ["Threshold", 1000]]
    table = [[], [], *([None, None, *row] for row in ROWS)]
    listing = read_listing(save("claims.csv", Cover=cover, Empty=[], Data=table))
    assert listing.claims.amount.tolist() == AMOUNTS
    assert listing.claims.row.tolist() == [4, 5, 6]
    assert listing.claims.date[1] == pd.Timestamp("2020-05-27")
    assert listing.choices["sheet"] == "Data"
    assert read_claims(save(Data=table), amount=5).amount.tolist() == AMOUNTS


def test_numbers_as_text_beside_real_numbers(save):
    rows = [*ROWS, [1050, "27.03.2021", "2.933,11 €"], [1051, None, -0.5], [1052, None, "#N/A"]]
    listing = read_listing(save(Data=rows))
    assert listing.claims.amount.tolist() == [*AMOUNTS, 2933.11]
    assert listing.set_aside.value[0] == "-0.5"
    assert listing.set_aside.row.tolist() == [6, 7]


def test_several_sheets_of_data(save):
    path = save(Motor=ROWS, Fire=ROWS[:3])
    with pytest.raises(InputError, match='"Motor" and "Fire".*sheet='):
        read_claims(path)
    assert len(read_claims(path, sheet="fire")) == len(read_claims(path, sheet=2)) == 2
    with pytest.raises(InputError, match='no sheet "Marine"'):
        read_claims(path, sheet="Marine")
    assert len(read_claims(save(hidden=["Old"], Motor=ROWS, Old=ROWS[:3]))) == 3


def test_formulas_that_were_never_calculated(save, tmp_path):
    with pytest.raises(InputError, match="row 5.*never calculated"):
        read_claims(save(Data=[*ROWS, [1050, date(2021, 3, 4), "=C2*2"]]))
    assert len(read_claims(save(Data=[*ROWS, ["Total", None, "=SUM(C2:C4)"]]))) == 3
    for value in (0, 21):
        with xlsxwriter.Workbook(tmp_path / f"{value}.xlsx") as book:
            sheet = book.add_worksheet()
            sheet.write_column(0, 0, ["amount", 10.5, 30])
            sheet.write_formula(3, 0, "=A2*2", None, value)
    assert read_claims(tmp_path / "21.xlsx").amount.tolist() == [10.5, 30, 21]
    with pytest.raises(InputError, match="row 4.*never calculated"):
        read_claims(tmp_path / "0.xlsx")


def test_xls_and_ods(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    for i, row in enumerate(ROWS):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell, xlwt.easyxf(num_format_str="dd/mm/yy" if j == 1 else "0.0"))
    book.save(tmp_path / "claims.xls")
    for path in (tmp_path / "claims.xls", ODS):
        claims = read_claims(path)
        assert claims.amount.tolist() == AMOUNTS
        assert claims.year.tolist() == [2019, 2020, 2021]


def test_damaged_workbook_and_other_archives(save, tmp_path):
    path = save(Data=ROWS)
    path.write_bytes(path.read_bytes()[:2000])
    with pytest.raises(InputError, match="damaged"):
        read_claims(path)
    with zipfile.ZipFile(tmp_path / "claims.zip", "w") as archive:
        archive.writestr("claims.csv", "amount\n1\n")
    with pytest.raises(InputError, match="Unpack"):
        read_claims(tmp_path / "claims.zip")


@pytest.mark.parametrize("what", ["bytes", "bytes when unpacked"])
def test_limits_on_size(save, monkeypatch, what):
    monkeypatch.setitem(LIMITS, what, 3000)
    with pytest.raises(InputError, match=f"too large.*{what}"):
        read_claims(save(Data=ROWS))


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    for name, stray in (("formatted.xlsx", None), ("stray.xlsx", "x")):
        with xlsxwriter.Workbook(tmp_path / name) as book:
            sheet = book.add_worksheet()
            sheet.write_column(0, 0, ["amount", 10.5, 30])
            sheet.write("XFD1048576", stray, book.add_format({"bold": True}))
    assert len(read_claims(tmp_path / "formatted.xlsx")) == 2
    with pytest.raises(InputError, match="corners of a sheet"):
        read_claims(tmp_path / "stray.xlsx")


def test_ods_cells_repeated_over_a_whole_sheet_are_refused(tmp_path):
    with (
        zipfile.ZipFile(ODS) as small,
        zipfile.ZipFile(tmp_path / "huge.ods", "w") as huge,
    ):
        for member in small.namelist():
            content = small.read(member)
            if member == "content.xml":
                for tag, repeats in (
                    (b"row", b'rows-repeated="500000"'),
                    (b"cell", b'columns-repeated="999"'),
                ):
                    start = b"<table:table-" + tag
                    content = content.replace(start, start + b" table:number-" + repeats)
            huge.writestr(member, content)
    with pytest.raises(InputError, match="corners of a sheet"):
        read_claims(tmp_path / "huge.ods")


def test_one_workbook_can_hold_claims_and_exposure(save):
    path = save(Claims=ROWS, Volume=[["Year", "Exposure"], [2019, 100], [2020, 110]])
    assert read_claims(path).amount.tolist() == AMOUNTS
    assert read_yearly(path, "exposure").to_dict() == {2019: 100, 2020: 110}


def test_a_cover_is_not_read_in_place_of_an_empty_listing(save):
    with pytest.raises(InputError, match="sheet="):
        read_claims(save(Cover=[["Threshold", 1000]], Data=ROWS[:1]))


def test_a_small_workbook_that_unpacks_hugely_is_refused(save):
    path = save(Data=ROWS)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 60_000_000)
    with pytest.raises(InputError, match="too large.*unpacked"):
        read_claims(path)
