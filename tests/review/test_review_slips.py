"""A slip's wording, and its terms on their way to the page, the workbook and results.json."""

import io
import re

import numpy as np
import openpyxl
import pandas as pd
import pytest

import crmlib
from crmlib import Layer, QuotaShare, Slip, StopLoss
from crmlib.review.results_file import as_files

SETTING = {"subject_premium": "40m", "pattern": [0.5], "inflation": 0.04}
FIVE = Layer(5e6, 5e6)


def five(**terms):
    return Layer(5e6, 5e6, **terms)


def paid(*rates):
    return five(reinstatements=len(rates), reinstatement_rate=rates)


READINGS = {
    FIVE: ["5m x 5m", "5MX5M", "5m XS. 5m", "EUR 5m xs EUR 5m", "€5mn in excess of €5,000,000"],
    paid(1): ["5m xs 5m, 1@100%", "5m xs 5m 1 @ 100 %", "5m xs 5m (1 RI at 100% AP)"]
    + ["5m xs 5m,1@100", "5m xs 5m, one reinstatement at 100% pro rata to amount"],
    paid(0.5, 0.5): ["5m xs 5m, 2 @ 50%", "5m xs 5m; 2 Reinst. @ 50%"],
    paid(1, 0.5): ["5m xs 5m, 1@100%, 1@50%", "5m xs 5m, 1st @ 100%, 2nd @ 50%"],
    paid(0, 1, 1): ["5m xs 5m, 1 free then 2@100%", "5m xs 5m, 1 free + 2@100%"],
    five(reinstatements=0): ["5m xs 5m, nil reinstatements"],
    five(aggregate_deductible=1e6): ["5m xs 5m, AAD 1m", "5m xs 5m with 1m aad", "5m xs 5m aad=1M"],
    five(reinstatements=1, reinstatement_rate=1, share=0.8): ["5m xs 5m, 1@100%, 80% placed"],
    five(corridor=(1e6, 2e6)): ["5m xs 5m, loss corridor 1m to 2m"],
    Slip(FIVE, 900_000): ["5m xs 5m, quoted 900k", "5m xs 5m, ROL 18%", "5m xs 5m, quoted 18% ROL"]
    + ["5m xs 5m, quoted 2.25% of subject premium", "5m xs 5m, premium 900,000"],
    Slip(five(share=0.5), 450_000): ["50% of 5m xs 5m, quoted 900k"],
    Slip(FIVE, clause=([0.5], 0.04)): ["5m xs 5m, indexed", "5m xs 5m, Full Index Clause"],
    Slip(FIVE, clause=([0.5], 0.03)): ["5m xs 5m, indexed at 3%"],
    Slip(FIVE, clause=([0.5], 0.04, "franchise", 0.1)): ["5m xs 5m, franchise 10%"]
    + ["5m xs 5m, 10% franchise index clause", "5m xs 5m, indexed franchise 10%"],
    Slip(FIVE, clause=([0.5], 0.02, "severe", 0.3)): ["5m xs 5m, SIC 30% at 2%"],
    Slip(FIVE, swing=(1.25, 4e5, 2e6)): ["5m xs 5m, swing 100/80ths, min 1%, max 2m"],
    Slip(FIVE, 1e6, profit_share=(0.25, 0.2, 3)): [
        "5m xs 5m, quoted 1m, profit commission 25% after 20% expenses over 3 years"
    ],
    Slip(QuotaShare(0.25), 1e7, 0.3): ["quota share 25%, commission 30%", "25% QS, 30% commission"],
    Slip(QuotaShare(0.25, corridor=(3e7, 4e7)), 1e7): ["quota share 25%, corridor 75% to 100%"],
    Slip(QuotaShare(0.25), 1e7, sliding_scale=([0.5, 0.7], [0.3, 0.2])): [
        "quota share 25%, sliding scale 30% at 50%, 20% at 70%"
    ],
    Slip(StopLoss(3e7, limit=1e7), 1e6): ["Stop Loss 10m x 30m, ROL 10%"],
}


@pytest.mark.parametrize(("text", "treaty"), [(x, k) for k, v in READINGS.items() for x in v])
def test_a_slip_is_read_as_a_broker_writes_it(text, treaty):
    assert crmlib.as_treaties(text, **SETTING) == {text: treaty}


@pytest.mark.parametrize(
    ("terms", "spelling"),
    [
        ("1@", "1@100%"),
        ("1@1", "1@100%"),
        ("1@100% pro rata to time", "1@100%"),
        ("1@100%, 2@50%", "1@100% then 2@50%"),
        ("1@100%, no reinstatements", "1@100% then 2@50%"),
        ("2 free reinstatements at 100%", "2@100%"),
        ("aad 1m, AAD 2m", "AAD 1m"),
        ("aad 10%", "AAD 1m"),
        ("quoted 18%", "quoted 18% ROL"),
        ("quoted 900k, ROL 18%", "quoted 900k"),
        ("indexed, franchise 10%", "indexed"),
        ("franchise", "franchise 10%"),
        ("indexed 10%", "indexed at 3%"),
        ("swing 100/75", "min 3%, max 10%"),
        ("swing 100/75, min 10%, max 3%", "min 3%, max 10%"),
        ("corridor 70% to 80%", "corridor 350k to 700k"),
        ("hours clause 72", "5m xs 5m, 1@100%"),
        ("sliding scale 30% at 50%", "40% at 35%, 25% at 55%"),
        ("swing 100/75, min 3%, max 10%, quoted 1m", "cannot go with a quoted premium"),
        ("commission 20%, sliding scale 30% at 50%, 20% at 70%", "takes the place"),
        ("aad USD 1m, quoted EUR 1m", "two currencies"),
    ],
)
def test_no_term_is_ever_ignored(terms, spelling):
    with pytest.raises(crmlib.InputError, match=re.escape(spelling)):
        crmlib.as_treaties(f"5m xs 5m, {terms}", **SETTING)


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ({"layers": "5000 xs 5000, indexed at 3%"}, "payment_pattern"),
        ({"layers": "5000 xs 5000, indexed", "payment_pattern": "50%"}, "indexed at 3%"),
        ({"discount_rate": "3%"}, "payment_pattern"),
        ({"payment_pattern": "20%, 50%, 30%"}, "add them up"),
        ({"treaties": "quota share 30%, commission 25%"}, "subject_premium"),
        ({"treaties": "quota share 30%, 1@100%"}, "only a layer"),
        ({"treaties": "LCR 2, ROL 10%"}, "needs a limit"),
    ],
)
def test_what_a_term_needs_is_named(book, options, cure):
    with pytest.raises(crmlib.InputError, match=cure):
        crmlib.review_portfolio(book(), **options)


LAYER = "6000 xs 6000, 1@100%, indexed at 4%, quoted 40% ROL"
OPTIONS = {"payment_pattern": "10%, 40%, 80%", "discount_rate": "3%", "subject_premium": 200_000}
OPTIONS |= {"layers": [LAYER], "programmes": ["quota share 30%, commission 25%", "9000 xs 6000"]}


@pytest.fixture(scope="module")
def review(book):
    return crmlib.review_portfolio(book(), loading=0.2, **OPTIONS)


def test_the_figures_follow_from_the_terms_by_hand(review, book):
    results, model = review.results["forecast"], review.loss_model
    times = 1 / (np.array([0.1, 0.3, 0.4, 0.2]) @ 1.04 ** -(np.arange(4) + 0.5))
    raised = Layer(6000 * times, 6000 * times, reinstatements=1, reinstatement_rate=1)
    (layer,), price = results["layers"], model.price(raised)
    assert (layer["retention"], layer["index_factor"]) == pytest.approx((6000, times))
    assert layer["expected_loss"]["value"] == pytest.approx(price.expected_loss)
    past = book().groupby(book().date.dt.year).amount.apply(raised.ceded)
    assert layer["burning_cost"] == pytest.approx(past.mean())

    value, market = crmlib.present_value(layer["payout"], 0.03), layer["market"]
    later = (value / price.premium - value / price.expected_loss) * 2400
    assert (market["premium"], market["margin"]) == pytest.approx((2400, 2400 + later - value))
    assert market["technical_premium"] == pytest.approx(1.2 * value / (1 + later / 2400))
    row = results["layers_as_programme"]
    assert (row["margin"], row["quoted"]) == (pytest.approx(market["margin"]), True)
    assert row["cost_of_capital_saved"] == pytest.approx(market["cost_of_capital_saved"])
    share, plain = results["programmes"]
    assert (share["cost"], share["quoted"], plain["quoted"]) == (pytest.approx(45_000), True, False)


def test_the_terms_reach_the_page_and_the_workbook(review, tmp_path):
    page = review.write(tmp_path).read_text(encoding="utf-8")
    for words in ("When the cover pays", "Quoted premium", "(technical)", "(quoted)", "efficient"):
        assert words in page
    sheets = openpyxl.load_workbook(io.BytesIO(as_files(review)["results.xlsx"]), data_only=True)
    market = review.results["forecast"]["layers"][0]["market"]
    (row,) = [row for row in sheets["Decision"].values if row[0] == LAYER]
    assert (row[2], row[7]) == pytest.approx((2400, market["margin"]))


def test_nothing_has_moved_since_the_same_review(review, book, tmp_path):
    review.write_results(tmp_path)
    again = OPTIONS | {"programmes": [], "previous_path": tmp_path / "results.json"}
    steps = crmlib.review_portfolio(book(), **again).results["movement"]["steps"]
    assert list(steps[LAYER]) == ["Last review", "This review"]


def test_the_pattern_is_taken_from_the_listings_payments(book):
    claims = book().reset_index(names="Claim No").rename(columns={"date": "Date of Loss"})
    parts = [
        claims.assign(amount=claims.amount * share, year=claims["Date of Loss"].dt.year + lag)
        for lag, share in enumerate([0.2, 0.5, 0.3])
    ]
    ledger = pd.concat(parts).query("year <= 2020")
    ledger["Payment Date"] = ledger.pop("year").astype(str) + "-12-31"
    results = crmlib.review_portfolio(ledger, layers="6000 xs 6000", discount_rate=0.03).results
    assert results["payment_pattern"] == pytest.approx([0.2, 0.7, 1], abs=0.01)
