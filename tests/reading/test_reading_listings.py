"""A synthetic listing, saved the ways people save it, must always give the same claims."""

import hashlib
import json
import random
import subprocess
import sys
from datetime import date, timedelta

import numpy as np
import pytest

from crmlib.errors import InputError
from crmlib.reading import UNUSABLE_AMOUNT, describe, describe_text, read_claims, read_listing

AMOUNTS = [2933.11, 5711.66, 871.5, 291.66, 1234567.8, 15000.0, 6422.09, 48.25]
DAYS = [
    date(2019, 4, 8),
    date(2019, 5, 27),
    date(2020, 2, 29),
    date(2020, 12, 1),
    date(2021, 3, 15),
    date(2022, 8, 31),
    date(2023, 9, 2),
    date(2023, 11, 1),
]
TOTAL = "1265846.07"


def rows(money=str, day=str, separator=","):
    pairs = enumerate(zip(DAYS, AMOUNTS, strict=True), 1)
    return [separator.join([f"C{i:04}", day(d), money(a)]) for i, (d, a) in pairs]


def marks(thousands, decimal, pattern="{}"):
    table = str.maketrans({",": thousands, ".": decimal})
    return lambda amount: pattern.format(f"{amount:,.2f}".translate(table))


def named_months(names, pattern="{d} {m} {y}"):
    return lambda day: pattern.format(d=day.day, m=names.split()[day.month - 1], y=day.year)


HEADER = "claim,date,amount"
CLEAN = [HEADER, *rows()]


@pytest.fixture
def save(tmp_path):
    def write(lines, encoding="utf-8", end="\n", name="claims.csv"):
        text = lines if isinstance(lines, str) else end.join(lines) + end
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


def assert_clean(listing, dated=True):
    assert listing.claims.amount.tolist() == AMOUNTS
    if dated:
        assert listing.claims.date.dt.date.tolist() == DAYS
        assert listing.claims.year.tolist() == [day.year for day in DAYS]
    assert listing.rows_read == len(AMOUNTS) + len(listing.set_aside)


def test_clean_file_is_described(save):
    path = save(CLEAN)
    listing = read_listing(path)
    assert_clean(listing)
    assert listing.claims.row.tolist() == list(range(2, 10))
    assert listing.sha256 == hashlib.sha256(path.read_bytes()).hexdigest()
    assert (listing.name, listing.notes, listing.other_columns) == ("claims.csv", [], ["claim"])
    facts = json.loads(json.dumps(describe(listing)))
    assert (facts["count"], facts["total"]) == (8, float(TOTAL))
    assert (facts["first_date"], facts["last_date"]) == ("2019-04-08", "2023-11-01")
    assert "8 read = 8 used + 0 set aside" in describe_text(listing)


@pytest.mark.parametrize(
    "money",
    [
        marks(".", ",", "{} €"),
        marks("\u00a0", ",", "{} Kč"),
        marks("\u202f", ","),
        marks(" ", ".", "EUR {}"),
        marks("'", ".", "Fr. {}"),
        lambda a: marks("’", ".", "CHF {}")(a).replace(".00", ".–"),
        lambda a: marks(".", ",", "kr. {}")(a).replace(",00", ",-"),
        lambda a: marks(",", ".", "₹{}")(a).replace("1,234,", "12,34,"),
        marks(",", ".", " US$  {} "),
        marks(".", ",", "R$ {}"),
        marks("", ",", "+{}"),
        marks("", ".", '="{}"'),
        lambda a: f"{a:.8e}",
        lambda a: f"{a:.8E}".replace(".", ","),
        lambda a: str(a).translate({ord("0") + i: 0xFF10 + i for i in range(10)}),
    ],
)
def test_spellings_of_money(save, money):
    assert_clean(read_listing(save(["claim;date;amount", *rows(money, separator=";")])))


@pytest.mark.parametrize(
    "day",
    [
        *(
            lambda d, pattern=pattern: d.strftime(pattern)
            for pattern in [
                *["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d. %m. %Y", "%Y/%m/%d", "%Y. %m. %d."],
                *["%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%Y%m%d", "%d%m%Y", "%d-%b-%y", "%d%b%Y"],
                *["%B %d, %Y", "%A, %d %B %Y", "%Y-%m-%dT23:30:00-05:00", "%m/%d/%Y 1:05 PM"],
                *["%Y-%m-%d 00:00:00.000", "%d%b%Y:10:00:00", "%a %b %d 10:00:00 UTC %Y"],
            ]
        ),
        lambda d: f"{d.year}年{d.month}月{d.day}日",
        lambda d: str((d - date(1899, 12, 30)).days),
        lambda d: f"{(d - date(1899, 12, 30)).days}.75",
        lambda d: str((d - date(1970, 1, 1)).days * 86400),
        named_months("Jan Feb Mrz Apr Mai Jun Jul Aug Sep Okt Nov Dez", "{d}. {m} {y}"),
        named_months("janv. févr. mars avr. mai juin juil. août sept. oct. nov. déc."),
        named_months("- února března dubna května - - srpna září - listopadu prosince"),
        named_months(
            "- febrero marzo abril mayo - - agosto septiembre - noviembre diciembre",
            "{d} de {m} de {y}",
        ),
        named_months("I II III IV V VI VII VIII IX X XI XII", "{d}.{m}.{y}"),
    ],
)
def test_spellings_of_dates(save, day):
    assert_clean(read_listing(save(["claim;date;amount", *rows(day=day, separator=";")])))


@pytest.mark.parametrize(
    ("header", "encoding"),
    [
        ("Číslo škody;Datum;Výše škody (Kč)", "cp1250"),
        ("Nr szkody;Data zdarzenia;Wartość szkody", "cp1250"),
        ("Schaden-Nr.;Schadentag;Schadenhöhe", "cp1252"),
        ("N° sinistre;Date de survenance;Coût réglé", "cp1252"),
        ("Номер;Дата;Сумма убытка", "cp1251"),
        ("Αριθμός;Ημερομηνία;Ποσό", "cp1253"),
        ("编号;出险日期;赔款金额", "gbk"),
        ("番号;事故日;支払金額", "cp932"),
        ("번호;사고일자;지급금액", "cp949"),
        ("Rhif;Dyddiad;Swm", "utf-8-sig"),
        ("Uimhir;Dáta;Méid", "utf-16"),
        ("Nambari;Tarehe;Kiasi", "utf-16-be"),
        ("<b>a</b>;=1+1;<script>alert(1)</script> amount", "utf-32"),
    ],
)
def test_languages_and_encodings(save, header, encoding):
    lines = [row.removeprefix("C") for row in rows(marks("", ","), separator=";")]
    listing = read_listing(save([header, *lines], encoding, "\r\n"))
    assert_clean(listing)
    assert listing.choices["amount column"] == header.split(";")[2]


LAYOUTS = {
    "no header": rows(),
    "sep line": ["sep=^", "claim^date^amount", *rows(separator="^")],
    "tabs": ["claim\tdate\tamount", *rows(marks(",", ".", "${}"), separator="\t")],
    "bars": ["claim | date | amount", *rows(separator=" | ")],
    "spaces": ["claim date amount", *rows(separator=" ")],
    "lined up": ["Claim no   Loss date   Amount", *rows(marks(" ", ","), separator="    ")],
    "quoted": [HEADER, *rows(marks(",", ".", '"${}"'))],
    "titles": ["Motor claims, 2019 to 2023", "Run on,2024-01-31", "Threshold,,10", "", *CLEAN],
    "title, no header": ["Motor claims 2019 to 2023", *rows()],
    "units": [HEADER, ",yyyy-mm-dd,EUR", *rows()],
    "two header rows": ["Claim,Loss,Paid", "no,date,amount", *rows()],
    "margins": [",,,,", *(f",{line},," for line in CLEAN), ",,,,"],
    "row names": ['"a" "date" "x"', *(f'"{i}" {r}' for i, r in enumerate(rows(separator=" "), 1))],
    "ragged": [f"{HEADER},remark", *rows()[:7], rows()[7] + ",glass, then theft"],
    "total": [*CLEAN, f"Total,,{TOTAL}"],
    "total in the date column": [*CLEAN, f",Grand total,{TOTAL}"],
    "dated total": [*CLEAN, f"Total,2023-12-31,{TOTAL}"],
    "total first": [HEADER, f"All,,{TOTAL}", *rows()],
    "unlabelled total": [*CLEAN, "", f",,{TOTAL}"],
    "foreign total": [*CLEAN, f"Cyfanswm,,{TOTAL}"],
    "total with a count": [*CLEAN, f"8 claims,,{TOTAL}"],
    "stale total": [*CLEAN, "Total,,999"],
    "statistics": [*CLEAN, f"Sum,,{TOTAL}", "Average,,158230.63", "Exchange rate,,1.1"],
    "subtotals": [
        *[HEADER, *rows()[:2], "2019 Total,,8644.77", *rows()[2:4], ",,1163.16"],
        *[*rows()[4:], "Subtotal,,1256038.14", f"Total,,{TOTAL}"],
    ],
    "stale total with no label": [*CLEAN, ",,1265000"],
    "summary by year": [*CLEAN, "", "By year", ",2019,8644.77", ",2020,1163.16"],
    "lines in quotes": [f'"{line}"' for line in CLEAN],
    "comments": ["# Exported: 2024-01-05", "# Source: claims system", *CLEAN],
    "line breaks in cells": [f"note,{HEADER}", *(f'"wet\nfloor, hall",{row}' for row in rows())],
    "space after commas": ["claim, date, amount", *rows(separator=", ")],
    "pages": [*CLEAN[:4], "Page 2 of 2", *CLEAN[:1], *CLEAN[4:]],
    "footnotes": [*CLEAN, "", "* Gross of reinsurance, in euro, at 31 December 2023"],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    assert_clean(read_listing(save(LAYOUTS[layout])))


@pytest.mark.parametrize(
    "lines",
    [
        list(map(str, AMOUNTS)),
        list(map(marks("", ","), AMOUNTS)),
        [
            str(amount).replace(".0", "").replace(".", ",")
            if amount == 15000
            else str(amount).replace(".", ",")
            for amount in AMOUNTS
        ],
        ["Betrag", *map(marks(".", ","), AMOUNTS)],
        ["Amount, EUR", *map(marks("", ","), AMOUNTS)],
        ["Claim amount", *map(marks(" ", ","), AMOUNTS)],
        list(map(marks(",", ".", "${}"), AMOUNTS)),
        ["amount", *map(str, AMOUNTS), TOTAL],
        ["amount", *map(str, AMOUNTS), f"Total: {TOTAL}", "Source: the claims system"],
        [f"{i},{amount}" for i, amount in enumerate(AMOUNTS, 1)],
        [f"{7100000 + 1337 * i**2};{amount}" for i, amount in enumerate(AMOUNTS)],
        ["IDpol,x", *(f"{3**i},{amount}" for i, amount in enumerate(AMOUNTS))],
        ["Threshold,10", "Claim,Amount", *(f"C{i},{amount}" for i, amount in enumerate(AMOUNTS))],
        ["claim,amount", *(f"C{i}0,{a}" for i, a in enumerate(AMOUNTS)), f"Total,{TOTAL}", "Net,9"],
        ["insured,amount", *(f"{'Total SA' if a < 3e3 else 'Acme'},{a}" for a in AMOUNTS)],
        ["insured,amount", *(f"{'Max Power' if a < 3e3 else 'Acme'},{a}" for a in AMOUNTS)],
        ["Rhif,Swm", *(f"{7**i + 100_000},{amount}" for i, amount in enumerate(AMOUNTS, 3))],
        ["claim,paid", *(f"{10_000 + 7919 * i % 89_000},{a}" for i, a in enumerate(AMOUNTS, 9))],
        ["Engine size,claim", *(f"{1000 + 50 * (i % 3)},{a}" for i, a in enumerate(AMOUNTS))],
        *(
            [f"Discount,{header}", *(f"{3 * i},{a}" for i, a in enumerate(AMOUNTS))]
            for header in ["Amount (no VAT)", "Indexed loss", "Amount in local currency"]
        ),
        ["cause,amount", *(f"Total loss,{amount}" for amount in AMOUNTS)],
        ["kind,amount", *(f"{'Total' if a > 5e3 else 'Partial'},{a}" for a in AMOUNTS)],
    ],
)
def test_files_without_dates(save, lines):
    assert_clean(read_listing(save(lines)), dated=False)


def test_rows_set_aside_are_listed_as_an_editor_numbers_them(save):
    odd = ['"two\nlines",2021-01-01,0', "", "C10,,(250.00)", "C11,,75-", "C12,,$ -", "C13,,#N/A"]
    listing = read_listing(save([*CLEAN, *odd, "C14"]))
    assert_clean(listing)
    assert listing.set_aside.values.tolist()[:5] == [
        [10, "0", "zero amount"],
        [13, "(250.00)", "negative amount"],
        [14, "75-", "negative amount"],
        [15, "$ -", "missing amount"],
        [16, "#N/A", "missing amount"],
    ]
    assert listing.rows_read == 14


def test_a_claim_that_happens_to_equal_a_sum_is_kept(save):
    lines = [HEADER, "C1,2020-01-01,100", "C2,2020-01-02,200", "C3,,300", "C4,2020-01-04,600"]
    assert read_claims(save(lines)).amount.tolist() == [100, 200, 300, 600]


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["date,paid,incurred", "2020-01-01,1.5,2.5"], ["paid", "incurred", "amount="]),
        (["a;b", "10,5;20,25", "7,5;9,75"], ["amount="]),
        (["€ 3,067", "€ 3,102"], ["row 1", "decimal="]),
        (["id;amount", "a;3.067", "b;950"], ["row 2", "decimal="]),
        (["amount", *["3,067"] * 50, "12,34"], ["decimal="]),
        (["date,amount", "01/02/2020,5", "03/04/2020,6"], ["row 2", "date_format"]),
        (["date,amount", "19-04-08,5", "20-11-23,6", "21-01-15,7"], ["date_format"]),
        (["date,report date,amount", "2020-01-01,2020-02-01,5"], ["report date", "date="]),
        ([*CLEAN, "C9,2021-01-01,12O4.50"], ["row 10", "12O4.50"]),
        ([HEADER, "C9,2021-01-01,pending", *rows()], ["row 2", "pending"]),
        (["12O4.50", "100.5", "200.5"], ["row 1", "12O4.50"]),
        (["amount", "100.5", "200.5", "about 300", "50.5"], ["row 4"]),
        ([*CLEAN, "C9,2021-01-01,1.2x"], ["row 10"]),
        ([*CLEAN, "C9,2021-01-01,1e999"], ["row 10"]),
        ([*CLEAN, "C9,2021-01-01,12²"], ["row 10"]),
        ([*CLEAN, 'C9,2021-01-01,"12,50"'], ["row 10", "12,50"]),
        ([*CLEAN, "C9,2021-01-01,1,204.50"], ["row 10", "4 cells"]),
        ([HEADER, *rows(marks("", ","))], ["row 2", "4 cells"]),
        ([*CLEAN, "C9,2021-02-30,5"], ["row 10", "2021-02-30"]),
        ([*CLEAN[:3], '"' + CLEAN[3], *CLEAN[4:]], ["row 4", "quotation mark"]),
        (["amount", "€10.50", "$20.50"], ["currencies"]),
        (["amount,ccy", "10.5,EUR", "20.5,USD"], ["EUR", "USD"]),
        (["claim no,date", "1001,2020-01-01", "1077,2020-01-02"], ["amount="]),
        (["x,date", *(f"{i},2020-01-01" for i in range(1001, 1009))], ["amount="]),
        (["Exposure,ClaimNb", "0.5,0", "1,1", "0.25,0"], ["read_counts"]),
        (["year,claims", "2019,166", "2020,170", "2021,181"], ["read_counts"]),
        (["exposure,numclaims,cost", "0.5,0,0", "1,2,800.5", "1,0,0"], ["read_counts"]),
        (["claim,date", *(f"{100200 + 37 * i},2020-01-01" for i in range(8))], ["amount="]),
        (["claim,date", *(f"{7**i},2020-01-01" for i in range(5, 11))], ["amount="]),
        (["claim,Oed", *(f"{7**i},{30 + 3 * i}" for i in range(5, 11))], ["Oed", "amount="]),
        (["Paid loss,Loss and ALAE", "500,700", "900,920"], ["ALAE", "amount="]),
        (["amount,frequency", "10.5,1", "20.5,3", "30.5,1"], ["counts claims"]),
        (["band,claims", "0-100,741", "100-200,155", "200-300,40"], ["read_counts"]),
        (["1,500", "2,750", "3,125"], ["decimal="]),
        ([f"{HEADER},note", *(f"{r}," for r in rows()), "C9,2021-01-01,1,204.50,"], ["row 10"]),
        ([f"{HEADER},note", *rows(), "C9,2021-01-01,1,204.50"], ["row 10"]),
        (["kind,amount,excess", *(f"fire,{a},500" for a in AMOUNTS), "777,500"], ["row 10"]),
        (["id  paid  excess", *(f"C1  {a}  500" for a in AMOUNTS), "C9        500"], ["row 10"]),
        (["kind,amount", "fire,inf", "theft,20.5", "fire,7"], ["row 2"]),
        ([HEADER], ["no rows"]),
        ("", ["no rows"]),
        (["<html><table><tr><td>5</td></tr></table></html>"], ["save it as"]),
    ],
)
def test_doubt_and_mistakes_stop_the_run(save, lines, words):
    with pytest.raises(InputError) as raised:
        read_listing(save(lines))
    assert all(word in str(raised.value) for word in ["claims.csv", *words]), raised.value


def test_options_settle_doubt(save):
    path = save(["When;Paid Amount;Incurred", "01/02/2020;3,067;4,100"])
    claims = read_claims(path, amount=" paid amount", decimal=",", date_format="dd/mm/yyyy")
    assert (claims.amount[0], claims.date[0].date()) == (3.067, date(2020, 2, 1))
    claims = read_claims(path, amount=3, decimal=".", date_format="%m/%d/%Y")
    assert (claims.amount[0], claims.date[0].date()) == (4100, date(2020, 1, 2))
    assert "date" not in read_claims(path, amount="3", decimal=".", date="none")


@pytest.mark.parametrize(
    ("options", "word"),
    [
        ({"amount": "cost"}, '"amount"'),
        ({"decimal": ";"}, "decimal="),
        ({"encoding": "klingon"}, "encoding="),
        ({"date_format": "soon"}, "date_format"),
        ({"censored": "claim"}, "row 2"),
    ],
)
def test_bad_options_are_named(save, options, word):
    with pytest.raises(InputError, match=word):
        read_listing(save(CLEAN), **options)


def test_missing_file_and_folder(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_listing(tmp_path / "absent.csv")
    with pytest.raises(InputError, match="not a file"):
        read_listing(tmp_path)


def test_date_of_loss_is_preferred_to_other_dates(save):
    lines = ["Birth date,Reported,Date of loss,Loss year,Paid to date"]
    lines += [f"1970-01-01,2024-01-01,{d},{d.year},{a}" for d, a in zip(DAYS, AMOUNTS, strict=True)]
    assert_clean(read_listing(save(lines)))


def test_years_and_blank_dates(save):
    listing = read_listing(save(["Year,Loss", "1990,7898639", ",1500000", "1988,2020"]))
    assert listing.claims.year.fillna(0).tolist() == [1990, 0, 1988]
    assert "date" not in listing.claims
    assert listing.notes == ["1 claim has no date: row 3."]


def test_short_years_and_years_given_once_for_each_group(save):
    assert read_claims(save(["Year,Loss", "99,5", "03,7"])).year.tolist() == [1999, 2003]
    claims = read_claims(save(["Year,Loss", "2019,50", ",6", ",7", "2020,8", ",9"]))
    assert claims.year.tolist() == [2019, 2019, 2019, 2020, 2020]


def test_doubts_are_the_notes_that_could_make_figures_wrong(save):
    listing = read_listing(save(["Loss,ALAE,Limit", "10,3,500", "900,5,500"]))
    assert len(listing.doubts) == 1 < len(listing.notes)
    assert "above the limit" in listing.doubts[0]
    assert "may be a total: row 10" in read_listing(save([*CLEAN, ",,9000000"])).doubts[0]


def test_subtotals_deep_in_a_long_file(save):
    group = ["fire,10.25"] * 3000
    listing = read_listing(save(["cause,amount", *[*group, "Součet,30750"] * 3]))
    assert listing.set_aside.row.tolist() == [3002, 6003, 9004]


def test_limits_and_censoring(save):
    lines = ["Loss,ALAE,Limit", "10,3806,5e+05", "5e+05,5,5e+05", "70,9,-99", "80,0,", "9,1,0"]
    listing = read_listing(save(lines))
    assert listing.claims.limit.tolist() == [5e5, 5e5, np.inf, np.inf, np.inf]
    assert listing.claims.censored.tolist() == [False, True, False, False, False]
    assert 'not "ALAE" and "Limit"' in listing.notes[0]
    assert "censored" not in read_claims(save(lines), limit="none")
    flagged = read_claims(save(["Loss,Censored", "10,no", "20,YES", "35,"]))
    assert flagged.censored.tolist() == [False, True, False]


def test_segments_stay_text(save):
    claims = read_claims(save(["branch,amount", "007,1.5", "NA,2.5", ",3.5", "7,4.5"]), by="Branch")
    assert claims.segment.tolist() == ["007", "NA", "(blank)", "7"]


def test_duplicates_are_kept_and_noted(save):
    listing = read_listing(save([*CLEAN, CLEAN[1]]))
    assert len(listing.claims) == 9
    assert [("row 10" in note) for note in listing.notes] == [True, True]


def test_evidence_and_mistakes_far_down_a_file_count(save):
    lines = ["date;amount", *["01/02/2020;3.067"] * 9000, "13/02/2020;1.234.567"]
    claims = read_claims(save(lines))
    assert (claims.amount[0], claims.date[0].month) == (3067, 2)
    with pytest.raises(InputError, match="row 9003"):
        read_claims(save([*lines, "13/02/2020;1.2E"]))


@pytest.mark.parametrize("seed", range(10))
def test_every_row_is_used_or_listed(save, seed):
    pick = random.Random(seed)
    money = pick.choice([marks("", "."), marks(".", ",", "{} €"), marks(",", ".", "£{}")])
    pattern = pick.choice(["%d/%m/%Y", "%m/%d/%y", "%Y%m%d", "%d %b %Y"])
    lines, amounts, aside = ["ref;date;paid"], [], []
    for number in range(2, pick.choice([60, 2050, 4200])):
        amount = round(pick.lognormvariate(7, 2) + 1, 2)
        cell = pick.choices([money(amount), "", "0", "-" + money(amount)], [20, 1, 1, 1])[0]
        day = date(2015, 1, 1) + timedelta(pick.randrange(3000))
        lines.append(f"K{number};{day.strftime(pattern) if pick.random() > 0.05 else ''};{cell}")
        amounts.append(amount) if cell == money(amount) else aside.append(number)
    listing = read_listing(save(lines))
    assert listing.claims.amount.tolist() == amounts
    assert listing.set_aside.row.tolist() == aside
    assert listing.rows_read == len(lines) - 1


def test_too_many_rows_or_columns_are_refused(save):
    with pytest.raises(InputError, match="25,000,000"):
        read_listing(save("1\n" * 25_000_001))
    with pytest.raises(InputError, match="columns"):
        read_listing(save(["a;" * 3000, "1;" * 3000]))


def test_reading_does_not_import_scipy():
    code = "import sys, crmlib.reading; print('scipy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"


@pytest.mark.parametrize("steps", ["read(); babel()", "babel(); read(); babel()"])
def test_reading_month_names_and_using_babel_leave_each_other_alone(tmp_path, steps):
    for name, day in {"en": "8 Apr 2019", "de": "8. März 2019"}.items():
        (tmp_path / f"{name}.csv").write_text(f"date,amount\n{day},10.5\n", encoding="utf-8")
    program = f"""
import datetime, crmlib
from babel.dates import format_date
def read():
    assert [crmlib.read_claims(n).date[0].month for n in ("en.csv", "de.csv")] == [4, 3]
def babel():
    day = datetime.date(2019, 4, 8)
    found = [format_date(day, "long", locale) for locale in ("en", "en_US", "de_AT")]
    assert found == ["April 8, 2019", "April 8, 2019", "8. April 2019"]
{steps}
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr


def test_unusable_amounts_are_told_from_rows_that_are_not_records(save):
    unusable = ["C0009,2023-11-02,", "C0010,2023-11-03,0", "C0011,2023-11-04,-5"]
    reasons = read_listing(save([*CLEAN, f"Total,,{TOTAL}", *unusable])).set_aside.reason
    assert reasons.isin(UNUSABLE_AMOUNT).tolist() == [False, True, True, True]
    assert {"missing amount", "zero amount", "negative amount"} == UNUSABLE_AMOUNT
