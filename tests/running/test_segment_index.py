"""The page that compares segments says what happened to each, and users' text stays text."""

import json
import re
from html import unescape

import numpy as np
import pytest
from scipy import stats

import crmlib
from crmlib.reading import read_listing
from crmlib.review.options import Options
from crmlib.review.whole_company import as_curve
from crmlib.running.segment_index import Segment, index_files

TAGGED = "<b>Fire</b> & $5"


@pytest.fixture
def listing(tmp_path):
    (tmp_path / "claims.csv").write_text("amount\n10\n20\n30\n40\n50\n0\n")
    return read_listing(tmp_path / "claims.csv")


def page_of(listing, *segments):
    options = Options(claims_path="claims.csv", by="class", title=TAGGED, unit=TAGGED)
    return index_files(listing, options, list(segments))["index.html"].decode()


def words(html):
    return unescape(re.sub(r"<[^>]*>", "", html.replace("<br>", " ")))


def rows(html):
    found = re.findall("<tr>(.*?)</tr>", html)
    return [[words(cell) for cell in re.findall("<t[dh] .*?</t[dh]>", row)] for row in found]


def test_reviewed_failed_and_waiting_segments(listing):
    results = {
        "source": {"sha256": "of an earlier file"},
        "claims": {"threshold": 10.0},
        "severity": {"mean": {"value": 1234.56, "low": 1000.0, "high": None}},
        "frequency": None,
        "warnings": [TAGGED],
    }
    html = page_of(
        listing,
        Segment(TAGGED, "segments/fire", 2020, 1.0, results),
        Segment("2019", "segments/2019", 3, 1500.0, problem=TAGGED),
        Segment("Motor", "segments/motor", 2, 40.0),
    )
    assert rows(html)[:5] == [
        ["Segment", "Claims", "Of at least", "Mean claim"],
        [TAGGED, "2,020", "10", "1,200 1,000 to no end"],
        ["Segment", "Claims", "Total", "Why"],
        ["2019", "3", "1,500", TAGGED],
        ["Motor", "2", "40", "Not finished. Run the same command again to go on."],
    ]
    assert '<a href="segments/fire/index.html">' in html
    assert "<b>Fire" not in html
    for sentence in (
        "Segments reviewed: 1 of 3.",
        f"Next year, in {TAGGED}, with",
        f"{TAGGED}. {TAGGED}",
        "Of 6 rows, 5 are claims in a segment and 1 were set aside.",
        f"checksum and row numbers: {TAGGED}.",
    ):
        assert sentence in words(html)


def test_the_page_before_any_segment_is_reviewed(listing):
    html = page_of(listing, Segment("Motor", "segments/motor", 2, 40.0))
    assert rows(html)[0] == ["Segment", "Claims", "Of at least"]
    assert "Segments reviewed: 0 of 1." in html
    assert "Take care" not in html


def test_the_company_adds_up_and_names_what_it_leaves_out(listing):
    def segment(name, shape):
        total = crmlib.aggregate(stats.poisson(shape), stats.expon(scale=1000))
        results = {"source": {"sha256": ""}, "claims": {"threshold": 0}, "frequency": None}
        results |= {"severity": {"mean": {"value": 1000, "low": None}}, "warnings": []}
        return Segment(name, name, 100, 45.0, results | {"curve": as_curve(total)})

    segments = [
        segment(TAGGED, 30),
        segment("Motor", 70),
        Segment("Thin", "t", 3, 10.0, None, "Few"),
    ]
    files = index_files(listing, Options(claims_path="claims.csv", by="class"), segments)
    company, html = json.loads(files["segments.json"])["company"], files["index.html"].decode()
    parts = [crmlib.aggregate(stats.poisson(n), stats.expon(scale=1000)) for n in (30, 70, 100)]
    *apart, merged = (each.quantile(0.995) for each in parts)
    assert company["independent"]["var"] == pytest.approx(merged, rel=0.003)
    assert company["as_one"]["var"] == pytest.approx(sum(apart))
    assert "leave out Thin" in html and "10% of the listed claims" in html and TAGGED not in html
    last = [row[0] for row in rows(html)].index("Company")
    printed = np.array(
        [[int(x.replace(",", "")) for x in row[1:]] for row in rows(html)[last - 2 : last + 1]]
    )
    assert (printed[0] + printed[1] == printed[2]).all() and printed[2, 0] == 100_000
