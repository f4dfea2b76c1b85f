"""Listings whose figures, more than their headers, show what a row is."""

import pandas as pd
import pytest

import crmlib

CLAIMS = range(30)


def read(header, rows, **options):
    return crmlib.read_listing(pd.DataFrame(rows, columns=header.split(",")), **options)


def claim(i):
    return f"K-{400 + 3 * i}", f"2021-03-{i + 1:02}"


def cost(i):
    return 1000.5 + 137 * i


def amounts(listing):
    return sorted(listing.claims["amount"])


def doubted(listing, words):
    return any(words in doubt for doubt in listing.doubts)


COSTS = pytest.approx([cost(i) for i in CLAIMS])


@pytest.mark.parametrize(
    ("shares", "row_is", "other"),
    [((0.2, 0.5, 0.3), "payment", "valuation"), ((0.2, 0.7, 1), "valuation", "payment")],
)
def test_figures_say_what_a_bare_second_date_is(shares, row_is, other):
    rows = [
        (*claim(i), f"2022-0{j + 1}-{i % 28 + 1:02}", share * cost(i))
        for i in CLAIMS
        for j, share in enumerate(shares)
    ]
    listing = read("Claim,Loss Date,Date,Amount", rows)
    assert (listing.row_is, amounts(listing)) == (row_is, COSTS)
    assert doubted(listing, f'row_is="{other}"')


def test_a_bare_reference_with_only_payment_dates_is_not_merged():
    rows = [(f"P{100 + i % 11}", claim(i)[1], cost(i)) for i in CLAIMS]
    listing = read("Ref,Payment Date,Amount", rows)
    assert amounts(listing) == COSTS
    assert doubted(listing, 'row_is="payment"')
    assert len(read("Ref,Payment Date,Amount", rows, row_is="payment").claims) == 11


@pytest.mark.parametrize(("incurred", "count"), [(1, 30), (0.9, 90)])
def test_initials_are_types_only_if_they_add_up(incurred, count):
    shares = {"P": 0.25, "O": 0.75, "I": incurred}
    rows = [(*claim(i), kind, share * cost(i)) for i in CLAIMS for kind, share in shares.items()]
    listing = read("Claim No,Loss Date,Type,Amount", rows)
    assert len(listing.claims) == count
    assert amounts(listing) == COSTS if count == 30 else doubted(listing, "where=")


@pytest.mark.parametrize("options", [{}, {"amount": "Incurred"}])
def test_incurred_beside_paid_shows_the_open_claims(options):
    rows = [(*claim(i), cost(i) * (0.5 if i < 8 else 1), cost(i)) for i in CLAIMS]
    listing = read("Claim,Loss Date,Paid,Incurred", rows, **options)
    assert amounts(listing) == COSTS
    assert listing.claims["open"].tolist() == [i < 8 for i in CLAIMS]


def test_incurred_that_is_often_below_paid_must_be_named():
    rows = [(*claim(i), cost(i) * (2 if i < 8 else 1), cost(i)) for i in CLAIMS]
    with pytest.raises(crmlib.InputError, match="amount="):
        read("Claim,Loss Date,Paid,Incurred", rows)


def test_what_is_paid_in_each_year_is_added_up():
    rows = [(*claim(i), 0.25 * cost(i), 0.75 * cost(i)) for i in CLAIMS]
    assert amounts(read("Claim,Loss Date,Paid in 2021,Paid in 2022", rows)) == COSTS


def test_paid_totals_that_sometimes_fall_are_doubted():
    rows = [(*claim(i), cost(i) * (2 if i < 5 else 0.5), cost(i)) for i in CLAIMS]
    assert doubted(read("Claim,Loss Date,Paid 2021,Paid 2022", rows), 'row_is="payment"')


def test_a_credit_with_no_claim_is_doubted():
    rows = [(*claim(i), "Dr", cost(i)) for i in CLAIMS] + [("K-9", "2021-05-01", "Cr", 250.5)]
    listing = read("Claim,Loss Date,Dr/Cr,Amount", rows)
    assert amounts(listing) == COSTS
    assert doubted(listing, "250.50 match no claim")


def test_void_claims_are_doubted_until_left_out():
    rows = [(*claim(i), "Void" if i < 2 else "Closed", cost(i)) for i in CLAIMS]
    header = "Claim,Loss Date,Status,Incurred"
    assert doubted(read(header, rows), "Status!=Void")
    assert not read(header, rows, where="Status!=Void").doubts


def test_paid_amounts_with_no_closing_date_are_doubted():
    rows = [(*claim(i), "" if i < 5 else "2022-06-30", cost(i)) for i in CLAIMS]
    header = "Claim,Loss Date,Date Closed,Paid"
    assert doubted(read(header, rows), "open")
    assert not read(header, rows, status="none").doubts


def test_expenses_left_out_of_paid_and_outstanding_are_doubted():
    rows = [(*claim(i), cost(i), 900.5 * (i < 5), 40.5 + i, 70.5 * (i < 5)) for i in CLAIMS]
    header = "Claim,Loss Date,Indemnity Paid,Indemnity Reserve,Expense Paid,Expense Reserve"
    assert doubted(read(header, rows), "Expense Paid")
