"""Workbooks as other programs write them: xlsx, ods and xls. The claims are made up."""

import re
import zipfile

import pytest
import xlsxwriter
import xlwt

from crmlib.errors import InputError
from crmlib.reading import read_claims, read_listing

AMOUNTS = [120.5, 870.25, 33.1]
SHEET = "xl/worksheets/sheet1.xml"


@pytest.fixture
def xlsx(tmp_path):
    """Three claims and then the cell A5, given as XML. `change` takes each part's name and text."""

    def write(cell="", change=lambda name, text: (name, text), formats=("0.00",) * 3):
        with xlsxwriter.Workbook(tmp_path / "plain.xlsx") as book:
            sheet = book.add_worksheet("Claims")
            sheet.write(0, 0, "Amount")
            for row, (amount, code) in enumerate(zip(AMOUNTS, formats, strict=True), 1):
                sheet.write(row, 0, amount, book.add_format({"num_format": code}))
        path = tmp_path / "claims.xlsx"
        with zipfile.ZipFile(tmp_path / "plain.xlsx") as old, zipfile.ZipFile(path, "w") as new:
            for name in old.namelist():
                text = old.read(name).decode()
                text = text.replace("</sheetData>", f'<row r="5">{cell}</row></sheetData>')
                new.writestr(*change(name, text))
        return path

    return write


def prefixed(name, text):
    if name == SHEET:
        text = re.sub(r"<(/?)(?=\w)", r"<\1x:", text).replace("xmlns=", "xmlns:x=")
    return name, text


def calculated(name, text):
    return name, text.replace('fullCalcOnLoad="1"', 'fullCalcOnLoad="false"')


@pytest.mark.parametrize("change", [prefixed, calculated])
@pytest.mark.parametrize(
    "cell",
    [
        '<c r="A5"><f>A2*2</f></c>',
        '<c r="A5" t="str"><f>A2*2</f></c>',
        "<c t='n' r='A5'>\n <f t='shared' si='0'/>\n <v/>\n</c>",
        "<c><f>A2*2</f></c>",
    ],
)
def test_xlsx_formulas_with_no_result_are_refused(xlsx, cell, change):
    with pytest.raises(InputError, match="row 5.*never calculated"):
        read_claims(xlsx(cell, change))


@pytest.mark.parametrize("cell", ["<c><f>0*A2</f><v>0</v></c>", '<c t="str"><f>""</f><v/></c>'])
def test_zero_or_nothing_is_a_result_unless_the_workbook_asks_to_be_calculated(xlsx, cell):
    assert read_claims(xlsx(cell, calculated)).amount.tolist() == AMOUNTS
    with pytest.raises(InputError, match="row 5.*never calculated"):
        read_claims(xlsx(cell))


@pytest.mark.parametrize(
    "change",
    [
        prefixed,
        lambda name, text: (name.replace("sheet1", "Sheet1").replace("book", "Book"), text),
        lambda name, text: (name.replace("/", "\\"), text),
        lambda name, text: (name, text.replace('Target="worksheets', 'Target="/xl/worksheets')),
        lambda name, text: (name, re.sub(r' r="\w+"', "", text)),
    ],
)
def test_other_legal_workbooks_are_read_with_their_errors(xlsx, change):
    listing = read_listing(xlsx('<c r="A5" t="e"><v>#REF!</v></c>', change))
    assert listing.claims.amount.tolist() == AMOUNTS
    assert "#REF!" in listing.doubts[0]


def test_a_far_cell_is_refused_however_it_is_written(xlsx):
    with pytest.raises(InputError, match="corners of a sheet"):
        read_claims(xlsx("<c r = 'xfd1048576'><v>1</v></c>", prefixed))


@pytest.mark.parametrize(
    ("one", "other", "mixed"),
    [
        ("[$$-409]0.00", "[$$-1004]0.00", "SGD and USD"),
        ("[$$-en-US]0.00", "[$$-en-SG]0.00", "SGD and USD"),
        ("[$$-4809]0.00", '"$"0.00', r"\$ and SGD"),
        ("[$$-409]0.00", "[$$-3C09]0.00", "HKD and USD"),
        ('"S"\\$0.00', '"US$"0.00', r"S\$ and USD"),
        ("0.00\\ [$kr.-406]", "0.00\\ [$kr-41D]", "DKK and SEK"),
        ("0.00\\ [$kr.-da-DK]", "0.00\\ [$kr-sv-SE]", "DKK and SEK"),
        ('0.00\\ "kr."', '0.00\\ "kr"', r"kr and kr\."),
        ("[$¥-411]0", "[$¥-804]0", "CNY and JPY"),
        ("[$$-409]0.00", '_("$"* #,##0.00_);_("$"* "-"??_)', None),
        ("[$$-1009]0.00", "0.00\\ [$$-C0C]", None),
        ("[$€-2]\\ 0.00", "0.00\\ [$€-407];[Red]\\-0.00\\ [$€-407]", None),
        ("[$SEK]\\ 0.00", "0.00\\ [$kr-41D]", None),
    ],
)
def test_currencies_that_share_a_sign(xlsx, one, other, mixed):
    doubts = read_listing(xlsx(formats=(one, other, one))).doubts
    assert re.search(rf"more than one currency \({mixed}\)", doubts[0]) if mixed else not doubts


@pytest.mark.parametrize(("number", "code"), [(-1e15, "yyyy-mm-dd"), (1e15, "[h]:mm")])
def test_a_number_too_large_for_a_date(tmp_path, number, code):
    with xlsxwriter.Workbook(tmp_path / "claims.xlsx") as book:
        sheet = book.add_worksheet("Claims")
        sheet.write_column(1, 1, ["Amount", *AMOUNTS])
        sheet.write(3, 2, number, book.add_format({"num_format": code}))
    with pytest.raises(InputError, match='claims.xlsx, sheet "Claims", row 4: .*Correct'):
        read_claims(tmp_path / "claims.xlsx")


def test_errors_and_currencies_in_xls(tmp_path):
    book = xlwt.Workbook()
    sheet = book.add_sheet("Claims")
    sheet.write(0, 1, "Amount")
    for row, code in enumerate(["[$€-407]0.00", "[$£-809]0.00", "0.00"], 1):
        sheet.write(row, 1, AMOUNTS[row - 1], xlwt.easyxf(num_format_str=code))
    sheet.row(4).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "claims.xls")
    listing = read_listing(tmp_path / "claims.xls")
    assert listing.claims.amount.tolist() == AMOUNTS
    assert "EUR and GBP" in listing.doubts[0]
    assert '"#DIV/0!": row 5' in listing.doubts[1]
    (tmp_path / "cut.xls").write_bytes((tmp_path / "claims.xls").read_bytes()[:1500])
    with pytest.raises(InputError, match="damaged"):
        read_claims(tmp_path / "cut.xls")


def ods_cell(value):
    """Text, a number, or a pair of the cell's attributes and its content."""
    if isinstance(value, str):
        value = 'office:value-type="string"', f"<text:p>{value}</text:p>"
    elif not isinstance(value, tuple):
        value = f'office:value-type="float" office:value="{value}"', ""
    return f"<table:table-cell {value[0]}>{value[1]}</table:table-cell>"


def day(text):
    return f'office:value-type="date" office:date-value="{text}"', ""


def money(amount, code):
    return f'office:value-type="currency" office:currency="{code}" office:value="{amount}"', ""


@pytest.fixture
def ods(tmp_path):
    """Sheets of rows. A number in place of a row stands for so many empty ones."""

    def row_of(cells):
        if isinstance(cells, int):
            start = f'<table:table-row table:number-rows-repeated="{cells}">'
            return f"{start}<table:table-cell/></table:table-row>"
        return f"<table:table-row>{''.join(map(ods_cell, cells))}</table:table-row>"

    def write(sheets, settings="", manifest="", styles="", columns=""):
        spaces = " ".join(
            f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
            for name in ("office", "table", "text", "manifest", "style", "datastyle")
        )
        tables = "".join(
            f'<table:table table:name="{title}">{columns}{"".join(map(row_of, rows))}</table:table>'
            for title, rows in sheets.items()
        )
        with zipfile.ZipFile(tmp_path / "claims.ods", "w") as archive:
            archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
            archive.writestr(
                "META-INF/manifest.xml",
                f"<manifest:manifest {spaces}>{manifest}</manifest:manifest>",
            )
            archive.writestr(
                "content.xml",
                f'<office:document-content {spaces} xmlns:calcext="urn:calcext">'
                f"<office:automatic-styles>{styles}</office:automatic-styles><office:body>"
                f"<office:spreadsheet>{settings}{tables}</office:spreadsheet></office:body>"
                "</office:document-content>",
            )
        return tmp_path / "claims.ods"

    return write


ROWS = [["Date", "Amount"], [day("2019-04-08"), 120.5], [day("2020-05-27T13:30:00"), 870.25]]


def test_ods_dates_and_row_numbers(ods):
    claims = read_claims(ods({"Claims": [2, *ROWS, 3, ["28.03.2021", "33,10"], 1_000_000]}))
    assert claims.date.astype(str).tolist() == ["2019-04-08", "2020-05-27", "2021-03-28"]
    assert (claims.amount.tolist(), claims.row.tolist()) == (AMOUNTS, [4, 5, 9])


def test_ods_day_numbers_from_1904(ods):
    start = '<table:null-date table:date-value="1904-01-01"/>'
    settings = f"<table:calculation-settings>{start}</table:calculation-settings>"
    path = ods({"Cover": [["Claims"]], "Data": [ROWS[0], [42101, 5.5]]}, settings)
    assert read_claims(path).date.astype(str).tolist() == ["2019-04-08"]


def test_ods_sheets(ods):
    yearly = {"2019": [["Amount"], [120.5], [870.25]], "2020": [["Amount"], [33.1], [7.5]]}
    assert read_claims(ods(yearly)).year.tolist() == [2019, 2019, 2020, 2020]
    path = ods({"Motor": ROWS, "Fire": [*ROWS, [day("2019-01-01"), 33.1]]})
    with pytest.raises(InputError, match='"Motor" and "Fire".*sheet='):
        read_claims(path)
    assert read_claims(path, sheet="Fire").amount.tolist() == AMOUNTS


def test_ods_errors_and_currencies(ods):
    error = 'office:value-type="string" office:string-value="" calcext:value-type="error"'
    cells = [money(5.5, "USD"), money(7.5, "SGD"), (error, "<text:p>#DIV/0!</text:p>")]
    listing = read_listing(ods({"Claims": [*ROWS, *([day("2021-01-01"), c] for c in cells)]}))
    assert "SGD and USD" in listing.doubts[0]
    assert '"#DIV/0!": row 6' in listing.doubts[1]


def test_ods_dollars_go_by_their_style_and_that_of_their_column(ods):
    """LibreOffice gives both cells the code USD."""
    styles = "".join(
        f'<datastyle:currency-style style:name="N{place}"><datastyle:currency-symbol '
        f'datastyle:language="en" datastyle:country="{place}">$</datastyle:currency-symbol>'
        f'</datastyle:currency-style><style:style style:name="{place}" '
        f'style:data-style-name="N{place}"/>'
        for place in ("US", "SG")
    )
    styled = f'table:style-name="US" {money(5.5, "USD")[0]}', ""
    column = '<table:table-column table:default-cell-style-name="SG"/>'
    path = ods({"S": [["Amount"], [styled], [money(7.5, "USD")]]}, styles=styles, columns=column)
    assert "SGD and USD" in read_listing(path).doubts[0]


def test_ods_formulas(ods):
    formula = 'table:formula="of:=[.B2]"'
    results = [(f"{formula} {ods_kind}", "<text:p/>") for ods_kind in ("", money(33.1, "EUR")[0])]
    rows = [*ROWS, *([day("2021-01-01"), cell] for cell in results)]
    assert read_claims(ods({"Claims": rows})).amount.tolist() == AMOUNTS
    with pytest.raises(InputError, match="row 6.*never calculated"):
        read_claims(
            ods({"Claims": [*rows, [(f'{formula} table:number-columns-repeated="2"', "")]]})
        )


def test_ods_with_a_password(ods):
    entry = "<manifest:file-entry><manifest:encryption-data/></manifest:file-entry>"
    with pytest.raises(InputError, match="password"):
        read_claims(ods({"Claims": ROWS}, manifest=entry))
