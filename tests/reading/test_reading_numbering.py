"""References that start again in each policy, branch or year, and totals of rounded parts."""

import numpy as np
import pandas as pd
import pytest

from crmlib import InputError, read_listing

SIZE = 120


def numbered_within(header):
    random = np.random.default_rng(3)
    groups = {
        "Policy No": [f"P{n:04}" for n in random.integers(0, 300, SIZE)],
        "Branch": random.choice(["North", "South", "East"], SIZE, p=[0.5, 0.3, 0.2]),
    }
    book = pd.DataFrame({header: groups[header], "Amount": random.lognormal(8, 1, SIZE).round(2)})
    book.insert(1, "Claim No", [f"C{n + 1:02}" for n in book.groupby(header).cumcount()])
    return book


def with_credits(book):
    first_of_each = book.drop_duplicates("Claim No").index
    return book.assign(Amount=book.Amount.mask(book.index.isin(first_of_each), -40.5))


def as_payments(book):
    parts = [
        book.assign(Amount=book.Amount * share, **{"Payment Date": day})
        for share, day in ((0.75, "2021-03-15"), (0.25, "2021-09-20"))
    ]
    return pd.concat(parts, ignore_index=True)


def as_types(book):
    parts = [book.assign(Amount=book.Amount / 2, Type=kind) for kind in ("Paid", "Outstanding")]
    return pd.concat(parts, ignore_index=True)


def as_valuations(book):
    parts = [
        book.assign(Amount=book.Amount * share, **{"Valuation Date": day})
        for share, day in ((0.5, "2021-12-31"), (1, "2022-12-31"))
    ]
    return pd.concat(parts, ignore_index=True)


def test_credits_do_not_make_one_claim_of_every_policys_first():
    table = with_credits(numbered_within("Policy No"))
    listing = read_listing(table)
    assert listing.claims.amount.tolist() == table.Amount[table.Amount > 0].tolist()
    assert any('starts again for each "Policy No"' in note for note in listing.notes)


@pytest.mark.parametrize("header", ["Policy No", "Branch"])
@pytest.mark.parametrize("written", [as_payments, as_types, as_valuations])
def test_a_claim_is_its_number_within_its_group(header, written):
    book = numbered_within(header)
    listing = read_listing(written(book))
    assert sorted(listing.claims.amount) == pytest.approx(sorted(book.Amount))


@pytest.mark.parametrize("written", [with_credits, as_payments, as_types])
def test_without_the_policies_the_reading_stops(written):
    with pytest.raises(InputError, match=r'numbered within a policy.*row_is="claim"'):
        read_listing(written(numbered_within("Policy No")).drop(columns="Policy No"))


def test_the_options_settle_it():
    table = numbered_within("Policy No").drop(columns="Policy No")
    assert len(read_listing(table, row_is="claim").claims) == SIZE
    assert read_listing(table, row_is="payment").doubts
    merged = read_listing(table, row_is="payment", reference="Claim No")
    assert (len(merged.claims), merged.doubts) == (table["Claim No"].nunique(), [])


def test_a_group_under_an_unknown_header_is_named_in_a_doubt():
    table = as_payments(numbered_within("Branch")).rename(columns={"Branch": "Desk"})
    assert any('differ in their "Desk"' in doubt for doubt in read_listing(table).doubts)


def test_numbers_that_start_again_each_year_are_doubted_in_a_ledger():
    table = pd.DataFrame(
        [(2018 + i // 30, i % 30 + 1, f"T{i}", 900.5 + 7 * i) for i in range(SIZE)],
        columns=["Year", "Claim No", "Transaction ID", "Amount"],
    )
    assert any('each year of "Year"' in doubt for doubt in read_listing(table).doubts)


@pytest.mark.parametrize("has_loss_dates", [False, True])
def test_a_ledger_with_many_payments_to_a_claim_is_added_up(has_loss_dates):
    random = np.random.default_rng(4)
    claim = np.repeat(np.arange(1, 7), [90, 40, 150, 25, 60, 110])
    loss = pd.Timestamp("2020-01-01") + pd.to_timedelta(20 * claim, "D")
    table = pd.DataFrame(
        {
            "Claim No": [f"C{n:02}" for n in claim],
            "Payment Date": loss + pd.to_timedelta(random.integers(1, 900, len(claim)), "D"),
            "Payee": random.choice(["Doctor", "Lawyer", "Worker"], len(claim)),
            "Amount": random.lognormal(6, 1, len(claim)).round(2),
        }
    )
    listing = read_listing(table.assign(**{"Loss Date": loss}) if has_loss_dates else table)
    assert sorted(listing.claims.amount) == pytest.approx(sorted(table.Amount.groupby(claim).sum()))
    assert not [doubt for doubt in listing.doubts if "reference=" in doubt]


@pytest.mark.parametrize("header", ["Total", "Total paid"])
@pytest.mark.parametrize(("unit", "decimals"), [(1, -2), (1, 2), (1e3, 0), (1e4, 1), (1e6, 6)])
def test_a_total_of_rounded_parts_is_the_amount(header, unit, decimals):
    parts = np.random.default_rng(5).lognormal(9, 1, (60, 3)) / unit
    table = pd.DataFrame(parts.round(decimals), columns=["Building", "Contents", "Profits"])
    total = parts.sum(axis=1).round(decimals)
    listing = read_listing(table.assign(**{header: total}))
    assert listing.claims.amount.tolist() == pytest.approx(total.tolist())
    assert (listing.parts_included, listing.doubts) == (list(table), [])


def test_a_total_that_is_not_the_sum_must_be_chosen():
    parts = np.random.default_rng(5).lognormal(1, 1, (60, 2)).round(2)
    table = pd.DataFrame(parts, columns=["Building", "Contents"])
    with pytest.raises(InputError, match="amount="):
        read_listing(table.assign(Total=(1.1 * parts.sum(axis=1)).round(2)))
