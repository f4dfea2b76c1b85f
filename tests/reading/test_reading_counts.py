"""Policy files, frequency tables and figures by year. All the figures are made up."""

import pytest

from crmlib.errors import InputError
from crmlib.reading import read_counts, read_history, read_yearly


@pytest.fixture
def save(tmp_path):
    def write(text):
        (tmp_path / "file.csv").write_text(text.replace(" / ", "\n") + "\n", encoding="utf-8")
        return tmp_path / "file.csv"

    return write


POLICIES = [[0, 1, 0.5], [1, 1, 1], [0, 1, 0.25], [1, 1, 0.75], [2, 1, 1]]
TABLE = [[0, 9000, 1], [1, 800, 1], [2, 70, 1], [3, 4, 1]]
YEARS = [[12, 1, 1500], [9, 1, 1610], [21, 1, 1800]]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Exposure,ClaimNb / 0.5,0 / 1,1 / 0.25,0 / 0.75,1 / 1,2", POLICIES),
        ("0.5,0 / 1,1 / 0.25,0 / 0.75,1 / 1,2", POLICIES),
        (
            "Police;Anzahl Schäden;Jahreseinheiten;Alter / 7;0;0,5;31 / 9;1;1;45 / 12;0;0,25;52 / "
            "15;1;0,75;19 / 21;2;1;60 / 22;0;0;33 / Summe;4;3,5;",
            POLICIES,
        ),
        (
            "policy_id,n_claims,claim_amount,policy_years / 1,0,0,0.5 / 2,1,50,1 / 3,0,0,0.25 / "
            "4,1,70,0.75 / 5,2,90,1",
            POLICIES,
        ),
        ("claims / 0 / 1 / 0 / 1 / 2", [[claims, 1, 1] for claims, _, _ in POLICIES]),
        ("claims,policies / 0,9000 / 1,800 / 2,70 / 3,4", TABLE),
        ('claims,policies / 0,"9,000" / 1,800 / 2,70 / 3,4', TABLE),
        ("claims,0,1,2,3 / policies,9000,800,70,4", TABLE),
        ("claims,exposure,weight / -,-,- / 0,0.5,900 / 1,1,1200 / 0,0.25,950", POLICIES[:3]),
        ("clm,numclaims,years insured / 0,0,0.5 / 1,1,1 / 0,0,0.25 / 1,1,0.75 / 1,2,1", POLICIES),
        ("0,9000 / 1,800 / 2,70 / 3,4", TABLE),
        ("k,n / 0,9000 / 1,800 / 2,70 / 3,4 / ,9874", TABLE),
        ("Number of claims;Frequency / 0;9 000 / 1;800 / 2;70 / 3+;4 / Total;9 874", TABLE),
        ("Number of claims,Number of policies / 0,9000 / 1,800 / 2,70 / 3 or more,4", TABLE),
        ("Počet škod;Počet smluv / 0;9000 / 1;800 / 2;70 / 3;4", TABLE),
        ("claims,policies,exposure / 0,100,50 / 1,10,8", [[0, 100, 0.5], [1, 10, 0.8]]),
        ("year,claims,contracts / 2019,12,1500 / 2020,9,1610 / 2021,21,1800", YEARS),
        ("region,claims,policies / N,12,1500 / S,9,1610 / W,21,1800", YEARS),
        ("year,claims,policies / 2019,0,50 / 2020,1,60", [[0, 1, 50], [1, 1, 60]]),
    ],
)
def test_counts(save, text, expected):
    counts = read_counts(save(text))
    assert list(counts) == ["claims", "policies", "exposure"]
    assert counts.values.tolist() == expected


def test_an_open_band_is_noted(save):
    notes = read_counts(save("claims,policies / 0,90 / 1,8 / 2+,1")).attrs["notes"]
    assert any("exactly 2" in note for note in notes)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("claims,exposure / 0,1 / 1.5,1 / 0,1", "row 3.*whole number"),
        ("claims,exposure / 0,1 / -1,1 / 0,1", "row 3.*negative"),
        ("claims,exposure / 0,1 / ,1 / 0,1", "row 3.*not a count"),
        ("claims,exposure / 0,1 / ,1 / 0,1 / O,1", "row 5.*not a number"),
        ("claims,exposure / 0,1 / 1,0 / 0,1", "row 3.*no exposure"),
        ("fire claims,theft claims / 0,1 / 0,0 / 1,1", "count="),
        ("claims,exposure,duration / 0,1,1 / 0,1,2", "exposure="),
        ("claims,days / 0,365 / 1,120 / 0,30", "may be the exposure.*exposure="),
        ("claims,exposure / 0,50% / 1,100%", "row 2.*not a number"),
        ("claims / 0 / 1 / 2 / 3", "how many policies"),
        ("date,amount / 2020-01-01,100 / 2020-01-02,250", "no column of claim counts"),
    ],
)
def test_bad_counts(save, text, words):
    with pytest.raises(InputError, match=words):
        read_counts(save(text))


def test_named_columns(save):
    path = save("a,b,c / 0,5,0.5 / 0,7,1 / 1,2,1")
    assert read_counts(path, count="A", weight=2, exposure="c").values.tolist() == [
        [0, 5, 0.5],
        [0, 7, 1],
        [1, 2, 1],
    ]


@pytest.mark.parametrize(
    "text",
    [
        "year,claims,contracts / 2020,9,1610 / 2019,12,1500 / 2021,21,1800",
        "Rok;Smluv;Počet škod / 2019;1 500;12 / 2020;1 610;9 / 2021;1 800;21 / Celkem;4 910;42",
        "Period,Exposure,No. of losses / 2019/20,1500,12 / 2020/21,1610,9 / 2021/22,1800,21",
    ],
)
def test_history(save, text):
    history = read_history(save(text))
    assert list(history) == ["year", "claims", "contracts"]
    assert history.values.tolist() == [[2019, 12, 1500], [2020, 9, 1610], [2021, 21, 1800]]


def test_history_without_contracts_notes_a_gap(save):
    history = read_history(save("year,claims / 2019,12 / 2021,0"))
    assert history.to_dict("list") == {"year": [2019, 2021], "claims": [12, 0]}
    assert "no figure for 2020" in history.attrs["notes"][-1]


@pytest.mark.parametrize(
    ("what", "text"),
    [
        ("exposure", "year,exposure,premium / 2019,100,7 / 2020,103.5,8 / 2021,203.5,9"),
        ("exposure", "Year,Earned premium / 2019,€100 / 2020,€103.50 / 2021,€203.50 / Total,€407"),
        ("exposure", "year,claims,vehicle years / 2019,3,100 / 2020,4,103.5 / 2021,9,203.5"),
        ("exposure", "year,2019,2020,2021 / exposure,100,103.5,203.5"),
        ("exposure", "year, exposure / 2019, 100 / 2020, 103.5 / 2021 (plan), 203.5"),
        ("exposure", "2019,100 / 2020,103.5 / 2021,203.5"),
        ("index", "Jahr;VPI (2019=100) / 2021;203,5 / 2020;103,5 / 2019;100,0 / 2022;"),
        ("index", "date,value / 01/07/2019,100 / 01/07/2020,103.5 / 01/07/2021,203.5"),
        ("threshold", "FY,index,threshold / FY2019,1,100 / FY2020,2,103.5 / FY2021,3,203.5"),
    ],
)
def test_yearly(save, what, text):
    assert read_yearly(save(text), what).to_dict() == {2019: 100, 2020: 103.5, 2021: 203.5}


@pytest.mark.parametrize(
    ("what", "text", "words"),
    [
        ("exposure", "year,motor,fire / 2019,10,20 / 2020,11,22", "column="),
        ("exposure", "year,exposure / 2019,10 / 2019,11", "row 3.*repeats a year"),
        ("exposure", "year,exposure / 2019,10 / 2020,0", "row 3.*above zero"),
        ("exposure", "region,exposure / N,10 / S,11", "no column of years"),
        ("index", "year,inflation / 2019,0.02 / 2020,0.03", "levels"),
        ("index", "year,CPI / 2019,2.1 / 2020,0.5 / 2021,7.9", "levels"),
        ("index", "year,factor / 2019,1.1 / 2020,1.05 / 2021,1", "factors"),
        ("threshold", "year,threshold / 2019,1000 / 2O20,1000 / 2021,1000", "row 3.*not a year"),
    ],
)
def test_bad_yearly_files(save, what, text, words):
    with pytest.raises(InputError, match=words):
        read_yearly(save(text), what)


def test_yearly_column_option(save):
    path = save("year,motor,fire / 2019,10,20 / 2020,11,22")
    assert read_yearly(path, "exposure", column="Fire").tolist() == [20, 22]


def test_the_decimal_option_only_settles_doubt(save):
    path = save("year;exposure / 2019;10,250 / 2020;11,000")
    with pytest.raises(InputError, match="decimal="):
        read_yearly(path, "exposure")
    assert read_yearly(path, "exposure", decimal=".").tolist() == [10250, 11000]
    assert read_yearly(save("year;index / 2019;99,5"), "index", decimal=".").tolist() == [99.5]


@pytest.mark.parametrize(
    ("text", "header"),
    [
        ("year,Earned premium / 2019,150.5 / 2020,170.5", "Earned premium"),
        ("2019;150,5 / 2020;170,5", ""),
    ],
)
def test_a_yearly_figure_carries_the_header_of_its_column(save, text, header):
    assert read_yearly(save(text), "exposure").attrs["column"] == header
