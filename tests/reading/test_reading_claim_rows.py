"""One seeded book, written as payments, valuations and ledgers, must give the same claims."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from crmlib import InputError, read_listing
from crmlib.reading import describe, describe_text

SIZE = 40
YEARS = range(2019, 2024)


def make_book():
    random = np.random.default_rng(7)
    days = np.sort(random.integers(0, 5 * 365 - 120, SIZE))
    cost = np.round(random.lognormal(9, 1, SIZE), 2)
    is_open = random.random(SIZE) < 0.4
    paid = np.where(is_open, np.round(cost * random.uniform(0, 0.8, SIZE), 2), cost)
    return pd.DataFrame(
        {
            "ref": [f"K-{7 * i + 103}" for i in range(SIZE)],
            "loss": pd.Timestamp("2019-01-01") + pd.to_timedelta(days, "D"),
            "cost": cost,
            "paid": paid,
            "owing": np.round(cost - paid, 2),
            "status": np.where(is_open, "Open", "Closed"),
        }
    )


BOOK = make_book()


def as_at(claim, year):
    return round(claim.cost * (1 - 0.15 * (2023 - year)), 2)


def valuations():
    rows = [
        (c.ref, c.loss, pd.Timestamp(year, 12, 31), as_at(c, year))
        for c in BOOK.itertuples()
        for year in range(c.loss.year, 2024)
    ]
    return pd.DataFrame(rows, columns=["Claim No", "Loss Date", "Valuation Date", "Incurred"])


def payments():
    rows = []
    for c in BOOK.itertuples():
        parts = [round(c.cost * share, 2) for share in (0.55, 0.1, 0.3)[: c.Index % 4]]
        for n, part in enumerate([*parts, round(c.cost - sum(parts), 2)], 1):
            rows.append((c.ref, c.loss, c.loss + pd.Timedelta(days=23 * n), part))
    return pd.DataFrame(rows, columns=["Claim No", "Loss Date", "Payment Date", "Amount"])


def listing_of(**columns):
    return pd.DataFrame({"Claim No": BOOK.ref, "Loss Date": BOOK.loss, **columns})


def across(label, by_age=False):
    table = listing_of()
    for n, year in enumerate(YEARS):
        years = BOOK.loss.dt.year + n if by_age else [year] * SIZE
        table[label(n)] = [
            as_at(c, y) if c.loss.year <= y <= 2023 else None
            for c, y in zip(BOOK.itertuples(), years, strict=True)
        ]
    return table


def read(table, **options):
    listing = read_listing(table.reset_index(drop=True), **options)
    assert listing.rows_read == len(listing.claims) + listing.rows_merged + len(listing.set_aside)
    return listing


def assert_book(listing, doubts=0):
    claims = listing.claims.sort_values("amount")
    book = BOOK.sort_values("cost")
    assert claims.amount.tolist() == pytest.approx(book.cost.tolist(), abs=1e-6)
    assert claims.year.tolist() == book.loss.dt.year.tolist()
    assert len(listing.doubts) == doubts, listing.doubts


def assert_history(listing):
    expected = valuations().groupby("Valuation Date")["Incurred"].sum()
    totals = listing.valuations.groupby("valued")["amount"].sum()
    assert totals.to_dict() == pytest.approx(expected.to_dict())
    assert set(listing.valuations.row) == set(listing.claims.row)
    assert listing.valuation_date == pd.Timestamp("2023-12-31")


def has_doubt(listing, words):
    return any(words in doubt for doubt in listing.doubts)


@pytest.mark.parametrize(
    "header",
    [
        "Claim No,Loss Date,Valuation Date,Incurred",
        "claim_id,accident_date,as_of,total_incurred",
        "Ref,DOL,Evaluation,Amount",
        "File Number,Date,Snapshot date,Gross incurred",
        "Schadennummer,Schadendatum,Stichtag,Schadenaufwand",
        "N° sinistre,Date de survenance,Date d'arrêté,Charge",
        "Siniestro,Fecha de ocurrencia,Fecha de valoración,Importe",
        "Číslo škody,Datum vzniku,Období,Částka",
        "Claim,Date of loss,Period,Paid to date",
    ],
)
def test_the_latest_valuation_is_taken_in_any_order(header):
    listing = read(valuations().sample(frac=1, random_state=1).set_axis(header.split(","), axis=1))
    assert_book(listing)
    assert_history(listing)
    assert (listing.row_is, listing.other_columns) == ("valuation", [])


@pytest.mark.parametrize(
    ("header", "first", "step"),
    [("Dev month", 12, 12), ("Development year", 0, 1), ("DevelopmentLag", 1, 1)],
)
def test_valuations_may_be_dated_by_age(header, first, step):
    table = valuations()
    table[header] = first + step * (
        table.pop("Valuation Date").dt.year - table["Loss Date"].dt.year
    )
    assert_history(read(table))


def test_valuations_may_be_dated_by_year():
    table = valuations()
    table["Valuation year"] = table.pop("Valuation Date").dt.year
    assert_history(read(table))


@pytest.mark.parametrize(
    ("label", "by_age"),
    [
        (lambda n: str(12 * n + 12), True),
        (lambda n: f"{12 * n + 12} months", True),
        (lambda n: f"Dev {n}", True),
        (lambda n: f"Year {n + 1}", True),
        (lambda n: f"Incurred_{12 * n + 12}m", True),
        (lambda n: str(2019 + n), False),
        (lambda n: f"Incurred {2019 + n}", False),
        (lambda n: f"31/12/{2019 + n}", False),
        (lambda n: f"Dec-{19 + n}", False),
        (lambda n: f"{2019 + n}Q4", False),
        (lambda n: f"Aufwand zum 31.12.{2019 + n}", False),
    ],
)
@pytest.mark.parametrize("blank", [np.nan, 0.0])
def test_valuations_across_the_top(label, by_age, blank):
    table = across(label, by_age).fillna(blank)
    listing = read(table[[*table.columns[:2], *table.columns[:1:-1]]])
    assert_book(listing)
    assert_history(listing)


def test_paid_and_outstanding_across_the_top():
    table = across(lambda n: f"Paid {2019 + n}")
    for year in YEARS:
        table[f"O/S {year}"] = (table[f"Paid {year}"] * 0.25 * (BOOK.owing > 0)).round(2)
        table[f"Paid {year}"] = (table[f"Paid {year}"] - table[f"O/S {year}"]).round(2)
    listing = read(table)
    assert_book(listing)
    assert listing.claims.open.tolist() == (BOOK.owing > 0).tolist()


def test_a_total_shows_that_columns_across_the_top_are_payments():
    first = (BOOK.cost * 0.3).round(2)
    parts = {"2023": first, "2024": (BOOK.cost - first).round(2), "Total": BOOK.cost}
    listing = read(listing_of(**parts))
    assert_book(listing)
    assert listing.row_is == "payment"


def test_the_listing_as_it_stood_on_an_earlier_day():
    expected = [as_at(c, 2021) for c in BOOK.itertuples() if c.loss.year <= 2021]
    for table in (valuations(), across(lambda n: str(12 * n + 12), True)):
        listing = read(table, valuation_date=date(2021, 12, 31))
        assert listing.claims.amount.tolist() == expected
        assert set(listing.set_aside.reason) == {"after the valuation date"}
        assert listing.valuations.valued.max() == listing.valuation_date
    assert has_doubt(read(valuations(), valuation_date="2022-06-30"), "2021-12-31")
    table = payments()
    cut = read(table, valuation_date=pd.Timestamp("2021-06-30")).claims.amount.sum()
    assert cut == pytest.approx(table.Amount[table["Payment Date"] <= "2021-06-30"].sum())


def test_later_reports_are_set_aside_from_a_single_valuation():
    table = listing_of(Reported=BOOK.loss + pd.Timedelta(days=200), Amount=BOOK.cost)
    stated = read(table, valuation_date="2024-12-31")
    assert_book(stated)
    assert stated.claims.reported.tolist() == table.Reported.tolist()
    cut = read(table, valuation_date="2021-12-31")
    assert len(cut.claims) == (table.Reported <= "2021-12-31").sum()
    assert has_doubt(cut, "valuation_date")


def small(*rows, header="Claim No,Loss Date,Valuation Date,Status,Incurred"):
    return pd.DataFrame([row.split(",") for row in rows], columns=header.split(","))


def test_claims_that_share_a_number_drop_out_or_end_at_nil():
    listing = read(
        small(
            *("A1,2020-03-01,2020-12-31,Open,10", "A1,2020-03-01,2021-12-31,Re-opened,11"),
            *("A1,2020-07-01,2020-12-31,Open,20", "A1,2020-07-01,2021-12-31,Closed,22"),
            *("B2,2020-04-02,2020-12-31,Open,30", "B2,2020-04-01,2021-12-31,Open,33"),
            *("C3,2020-05-01,2020-12-31,Open,40", "C3,2020-05-01,2021-12-31,Closed,0"),
            *("D4,2020-06-01,2020-12-31,Closed,50", "E5,2020-06-02,2020-12-31,Open,60"),
        )
    )
    claims = listing.claims
    assert claims.amount.tolist() == [11, 22, 33, 50, 60]
    assert claims.open.tolist() == [True, False, True, False, True]
    assert claims.date[2] == pd.Timestamp("2020-04-01")
    assert listing.set_aside.values.tolist() == [[9, "0", "zero amount"]]
    assert listing.valuations.query("row == 9").amount.tolist() == [40, 0]
    assert ["row 11" in doubt for doubt in listing.doubts] == [True]


def test_claimants_stay_apart_until_added_up():
    table = pd.concat([valuations(), valuations().assign(Incurred=1.0)])
    listing = read(table)
    assert len(listing.claims) == 2 * SIZE
    assert has_doubt(listing, "event=")
    events = read(table, event="Claim No")
    assert events.claims.amount.sum() == pytest.approx(BOOK.cost.sum() + SIZE)
    assert (len(events.claims), len(events.valuations)) == (SIZE, len(valuations()))


@pytest.mark.parametrize(
    "header",
    [
        "Claim No,Loss Date,Payment Date,Amount",
        "Case,Accident date,Transaction date,Paid",
        "ClaimRef,IncidentDate,PostedOn,Value",
        "Schaden-Nr.,Schadentag,Buchungsdatum,Betrag",
        "Dossier,Date de survenance,Date de règlement,Montant",
        "Claim No,Loss Date,Valuation Date,Incurred movement",
    ],
)
@pytest.mark.parametrize("numbered", [False, True])
def test_payments_are_added_up(header, numbered):
    table = payments().sample(frac=1, random_state=2).set_axis(header.split(","), axis=1)
    if numbered:
        table.insert(0, "Transaction ID", [f"T{900 + n}" for n in range(len(table))])
    listing = read(table)
    assert_book(listing)
    assert (listing.row_is, listing.paid_only) == ("payment", "Incurred" not in header)
    last = listing.valuations.sort_values("valued").groupby("row").amount.last()
    assert last.to_dict() == listing.claims.set_index("row").amount.to_dict()


def test_payments_without_a_date_of_loss_are_dated_by_the_first():
    listing = read(payments().drop(columns="Loss Date"))
    assert listing.claims.date.tolist() == (BOOK.loss + pd.Timedelta(days=23)).tolist()
    assert has_doubt(listing, "Payment Date")


def test_repeats_that_nothing_explains_stay_claims():
    table = payments().drop(columns="Payment Date")
    listing = read(table)
    assert (len(listing.claims), listing.row_is) == (len(table), "claim")
    assert has_doubt(listing, 'row_is="payment"')
    assert_book(read(table, row_is="payment"))
    assert not read(table, row_is="claim").doubts
    assert_book(read(valuations().drop(columns="Valuation Date"), row_is="valuation"))


def test_a_policy_is_not_a_claim():
    table = payments().rename(columns={"Claim No": "Policy No"})
    assert len(read(table).claims) == len(table)
    assert_book(read(table, reference="Policy No"))
    assert len(read(payments(), reference="none").claims) == len(table)


def test_valuations_without_references_raise_a_doubt():
    assert has_doubt(read(valuations().drop(columns="Claim No")), "reference=")


@pytest.mark.parametrize("sides", [("DR", "CR"), ("C", "D"), ("Soll", "Haben")])
def test_credits_are_taken_off(sides):
    debits = listing_of(Amount=(BOOK.cost + 50).round(2), **{"D/C": sides[0]})
    assert_book(read(pd.concat([debits, listing_of(Amount=50.0, **{"D/C": sides[1]})])))
    assert_book(read(pd.concat([debits, listing_of(Amount=-50.0, **{"D/C": sides[1]})])))


def test_credits_in_a_column_of_their_own_and_reversals():
    debits = listing_of(Debit=(BOOK.cost + 50).round(2))
    assert_book(read(pd.concat([debits, listing_of(Credit=50.0)])))
    reversed_ = [listing_of(Amount=amount) for amount in (BOOK.cost, 70.1, -70.1)]
    assert_book(read(pd.concat(reversed_)))


def test_a_ledger_of_negative_amounts():
    table = payments().assign(Amount=lambda t: -t.Amount)
    assert_book(read(table))
    assert_book(read(table, amount="-Amount"))
    with pytest.raises(InputError, match="no amount above zero"):
        read(table, amount="+Amount")


@pytest.mark.parametrize(
    "types",
    [
        {"Paid": "paid", "Outstanding": "owing", "Incurred": "cost"},
        {"Total": "cost", "Reserve": "owing", "Payments": "paid"},
        {"Zahlung": "paid", "Reserve": "owing"},
    ],
)
def test_a_ledger_of_types(types):
    table = pd.concat([listing_of(Type=name, Amount=BOOK[key]) for name, key in types.items()])
    listing = read(table)
    assert_book(listing)
    assert listing.claims.open.sum() == (BOOK.owing > 0).sum()
    assert not listing.paid_only


def test_types_at_each_valuation():
    whole = valuations().rename(columns={"Incurred": "Amount"})
    paid = (whole.Amount / 3).round(2)
    parts = {"Paid": paid, "OS": (whole.Amount - paid).round(2), "Incurred": whole.Amount}
    table = pd.concat([whole.assign(Measure=name, Amount=part) for name, part in parts.items()])
    assert_history(read(table))
    assert_history(read(table, where="Measure!=Incurred"))
    assert read(table, where="Measure=paid").paid_only


@pytest.mark.parametrize(
    "header", ["Paid,Outstanding", "paid_to_date,O/S", "Zahlungen,Reserve", "Réglé,Provision"]
)
def test_paid_and_outstanding_are_added(header):
    paid, owing = header.split(",")
    listing = read(listing_of(**{paid: BOOK.paid, owing: BOOK.owing.replace(0, np.nan)}))
    assert_book(listing)
    assert listing.claims.open.tolist() == (BOOK.owing > 0).tolist()
    assert listing.parts_included == [paid, owing]


def test_a_total_is_preferred_where_arithmetic_bears_it_out():
    parts = {"Paid": (BOOK.paid - 20).round(2), "Reserve": BOOK.owing, "Expenses": 45.0}
    table = listing_of(**parts, Recoveries=25.0, **{"Total Incurred": BOOK.cost})
    for amount in (None, "Total Incurred", "Paid + Reserve + Expenses - Recoveries"):
        listing = read(table, amount=amount)
        assert_book(listing)
        assert listing.parts_included == [*parts, "Recoveries"]
    with pytest.raises(InputError, match="amount="):
        read(table.assign(**{"Total Incurred": (BOOK.cost * 1.1).round(2)}))


def test_a_reserve_that_includes_the_payments_is_not_added_to_them():
    assert_book(read(listing_of(Paid=BOOK.paid, Reserve=BOOK.cost)))


def test_headers_with_signs_in_a_sum():
    table = listing_of(**{"Paid - net": BOOK.paid, "O-S": BOOK.owing, "Loss + ALAE": BOOK.cost})
    assert_book(read(table, amount="Paid - net + O-S"))
    assert_book(read(table, amount="Loss + ALAE"))


def test_open_claims_with_only_what_is_paid():
    listing = read(listing_of(Status=BOOK.status, Paid=BOOK.paid))
    assert listing.paid_only
    assert has_doubt(listing, "are open")
    assert not read(listing_of(Status="Closed", Paid=BOOK.paid)).doubts
    assert "open" not in read(listing_of(Status=BOOK.status, Paid=BOOK.paid), status="none").claims


def test_events_and_filters():
    table = small(
        *("A1,2020-03-02,Storm,Home,10", "B2,2020-03-01,Storm,Farm,20", "C3,2020-04-01,,Home,40"),
        *("D4,2020-05-01,,Home,80", "E5,2020-06-01,Hail,Car,x"),
        header="Claim No,Loss Date,Event,Line,Amount",
    )
    listing = read(table, event="Event", where="Line=home|Farm")
    assert listing.claims[["row", "amount"]].values.tolist() == [[3, 30], [4, 40], [5, 80]]
    assert listing.set_aside.reason.tolist() == ["filtered out by Line=home|Farm"]
    assert read(table, where=["Line!=Car", "Event="]).claims.amount.tolist() == [40, 80]


def test_the_history_has_segments():
    table = valuations().assign(Line=lambda t: np.where(t["Loss Date"].dt.day > 15, "a", "b"))
    listing = read(table, by="Line")
    both = listing.valuations.merge(listing.claims, on="row")
    assert (both.segment_x == both.segment_y).all()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"row_is": "policy"}, "row_is must be"),
        ({"row_is": "payment", "reference": "none"}, "reference="),
        ({"valuation_date": "31/12/2021"}, "such as 2023-12-31"),
        ({"valuation_date": "2001-12-31"}, "valuation_date"),
        ({"where": "Incurred>5"}, "not understood"),
        ({"where": "Claim No=Z"}, "never holds"),
        ({"amount": "Incurred + Fees"}, 'no column "Fees"'),
        ({"status": "Claim No"}, "not open or closed"),
    ],
)
def test_mistaken_options_are_refused(options, words):
    with pytest.raises(InputError, match=words):
        read(valuations(), **options)


def test_the_summary_reconciles():
    listing = read(valuations())
    facts, rows = describe(listing), len(valuations())
    assert (facts["count"], facts["rows_merged"]) == (SIZE, rows - SIZE)
    assert facts["total"] == pytest.approx(BOOK.cost.sum())
    assert f"{rows} read = 40 claims + {rows - SIZE} merged + 0 set aside" in describe_text(listing)


def test_a_reference_and_date_given_once_cover_the_rows_under_them():
    table = payments()
    table.loc[table["Claim No"].duplicated(), ["Claim No", "Loss Date"]] = None
    assert_book(read(table))


@pytest.mark.parametrize("header", ["Code", "Storm", "ID"])
def test_a_class_is_not_a_reference(header):
    table = listing_of(**{"Date Paid": BOOK.loss + pd.Timedelta(days=9), "Amount": BOOK.cost})
    table["Claim No"] = [f"A{n % 3}" for n in range(SIZE)]
    table["Loss Date"] = BOOK.loss.dt.year
    assert_book(read(table.rename(columns={"Claim No": header, "Loss Date": "Accident Year"})))


def test_subtotals_of_what_is_paid_and_outstanding_are_added():
    fees = (BOOK.paid / 10).round(2)
    parts = {"Loss Paid": (BOOK.paid - fees).round(2), "Fees Paid": fees, "Total Paid": BOOK.paid}
    listing = read(listing_of(**parts, Reserve=BOOK.owing))
    assert_book(listing)
    assert listing.other_columns == ["Claim No"]
