"""Ultimates of synthetic books whose prices or practice changed, and the table of them by year."""

import re
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib.review.report import show_development
from crmlib.review.source import Source
from crmlib.showing.output import collected

Kind = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/developing_books.py"))["Kind"]
QUICK = {"resamples": 20, "severity": "lognormal", "threshold": 0}


def developed(listing, **options):
    return crmlib.develop_claims(crmlib.index_claims(listing, threshold=0, **options)).development


@pytest.mark.parametrize(
    ("kind", "doubt"),
    [
        (Kind(claims=300, settling=2, on_small_claims=0.3), "Late claims have grown dearer"),
        (Kind(claims=300, settling=2, stronger=0.5, since=2), "less than like claims did before"),
    ],
)
def test_a_change_is_named_and_the_interval_holds(kind, doubt):
    listing, ultimates = kind.book(3)
    results = crmlib.review_portfolio(listing, **QUICK).results
    ultimate = results["development"]["ultimate"]
    assert ultimate["low"] < ultimates.sum() < ultimate["high"]
    assert any(doubt in warning for warning in results["warnings"])


def test_a_regular_book_keeps_a_narrow_interval():
    listing, ultimates = Kind(claims=300).book(3)
    _, low, high = developed(listing).ultimate
    assert 0.04 < (high - low) / ultimates.sum() < 0.12


def test_closed_claims_reopen_as_earlier_ones_did():
    listing, ultimates = Kind(claims=400, settling=1, reopen=0.2).book(
        3
    )  # enough to be allowed for
    found = developed(listing)
    assert found.ultimate.value == pytest.approx(ultimates.sum(), rel=0.04)
    closed = found.reported[~found.reported["may move"]].set_index("row")["amount"]
    ends = pd.concat(found.draws).groupby("row")["amount"].sum() / len(found.draws)
    assert 1.003 < ends[closed.index].sum() / closed.sum() < 1.03


@pytest.fixture(scope="module")
def with_payments():
    """Valued each June. A third of each open claim has been paid."""
    listing, _ = Kind(claims=60, years=6.5).book(3)
    owed = (listing.Incurred * (listing.Status == "Open") * 2 / 3).round()
    return listing.assign(Paid=listing.Incurred - owed, Outstanding=owed)


@pytest.mark.parametrize("lacks", [[], ["Incurred"], ["Outstanding"]], ids=str)
def test_paid_case_reserves_and_ibnr_make_up_the_ultimate(with_payments, lacks):
    years = developed(with_payments.drop(columns=lacks)).by_year()
    latest = with_payments.groupby("Claim No").tail(1)
    sums = latest.groupby(latest["Date of Loss"].dt.year)[["Paid", "Outstanding"]].sum()
    assert years[["paid", "case reserves"]].to_numpy() == pytest.approx(sums.to_numpy())
    parts = years[["paid", "case reserves", "IBNR"]].sum(axis=1)
    assert parts.to_numpy() == pytest.approx(years["ultimate"].to_numpy())


def test_a_segment_keeps_its_case_reserves(with_payments, tmp_path):
    listing = crmlib.read_listing(with_payments)
    (tmp_path / "packed").write_bytes(crmlib.index_claims(listing).source.pack())
    assert Source.unpack(tmp_path / "packed").listing.outstanding.equals(listing.outstanding)


def test_a_ledger_has_no_case_reserves_and_claims_no_ibnr():
    years = developed(Kind(claims=60, rows="payments").book(3)[0]).by_year()
    assert list(years)[2:] == ["paid", "reported", "unpaid", "ultimate"]
    assert (years["unpaid"] >= 0).all()


def test_the_printed_table_adds_up_both_ways(with_payments):
    review = crmlib.review_portfolio(with_payments, **QUICK)
    with collected() as outputs:
        show_development(review)
    (text,) = [x.data["text/plain"] for x in outputs if "Case reserves" in x.data["text/plain"]]
    rows = [re.sub(",", "", line).replace("−", "-").split(" | ") for line in text.splitlines()[2:]]
    cells = np.array([row[1:] for row in rows], float)
    assert cells[:-1].sum(axis=0) == pytest.approx(cells[-1], rel=1e-12)
    assert cells[:, 2:5].sum(axis=1) == pytest.approx(cells[:, 5], rel=1e-12)
    assert cells[-1, -1] == float(f"{review.book.development.ultimate.value:.4g}")


@pytest.mark.parametrize(("start", "first_age"), [("01-01", "6"), ("07-01", "12"), ("10-01", "9")])
def test_triangles_follow_the_treaty_year(with_payments, start, first_age):
    found = developed(with_payments, year_start=start)
    days, months = with_payments["Date of Loss"], int(start[:2]) - 1
    years = (days - pd.DateOffset(months=months)).dt.year
    first = with_payments["Valuation Date"] <= pd.to_datetime((years + 1).astype(str) + f"-{start}")
    expected = with_payments[first].groupby(years)["Incurred"].sum()
    triangle = found.record.amounts
    assert triangle[first_age].dropna().loc[lambda x: x > 0].to_dict() == expected.to_dict()
    latest = triangle.ffill(axis=1).iloc[:, -1]
    assert (
        latest[latest > 0].to_dict() == found.by_year()["reported"].loc[lambda x: x > 0].to_dict()
    )
