"""Reviews of listings that are still developing, against the ultimates that made them."""

import json
import runpy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crmlib

BOOKS = runpy.run_path(str(Path(__file__).parents[1] / "benchmarks/developing_books.py"))
Kind = BOOKS["Kind"]
LAYER = "400k xs 100k"


def review(listing, **options):
    options = {"resamples": 20, "severity": "lognormal", "layers": [LAYER]} | options
    return crmlib.review_portfolio(listing, **options).results


def latest(listing):
    return listing.groupby("Claim No").tail(1).drop(columns="Valuation Date")


def in_layer(amounts):
    return np.clip(amounts - 100_000, 0, 400_000).sum()


@pytest.fixture(scope="module")
def book():
    return Kind(claims=300).book(5)


@pytest.fixture(scope="module")
def developed(book):
    return review(book[0])


def test_development_reaches_counts_sizes_and_burning_costs(book, developed):
    listing, ultimates = book
    found, (layer,) = developed["development"], developed["layers"]
    assert found["reported"] == developed["claims"]["total"] == latest(listing).Incurred.sum()
    assert found["reported"] < 0.9 * ultimates.sum()
    assert found["ultimate"]["value"] == pytest.approx(ultimates.sum(), rel=0.05)
    assert found["ultimate"]["low"] < found["ultimate"]["value"] < found["ultimate"]["high"]
    assert developed["frequency"]["mean"]["value"] == pytest.approx(len(ultimates) / 10, rel=0.02)
    assert developed["severity"]["mean"]["value"] == pytest.approx(ultimates.mean(), rel=0.06)
    assert layer["burning_cost"] == pytest.approx(in_layer(ultimates) / 10, rel=0.1)
    assert not [text for text in developed["warnings"] if "immature" in text or "part year" in text]


def test_it_can_be_turned_off_and_then_says_so_first(book, developed):
    plain, claims = review(book[0], development=False), latest(book[0])
    share = claims.Incurred[claims.Status == "Open"].sum() / claims.Incurred.sum()
    assert plain["development"] is None
    assert plain["layers"][0]["burning_cost"] == pytest.approx(in_layer(claims.Incurred) / 10, 0.02)
    assert f"with {share:.0%} of the money, are still open" in plain["warnings"][0]
    (without,) = [each for each in developed["alternatives"] if "development" in each["name"]]
    assert without["Mean"] == pytest.approx(plain["annual_loss"]["mean"]["value"], rel=0.02)


def test_open_claims_with_nothing_to_develop_them_by_head_the_warnings(book):
    results = review(latest(book[0]))
    assert results["development"] is None
    assert "are still open" in results["warnings"][0]
    assert "development_pattern" in results["warnings"][0]


def test_a_listing_of_settled_claims_alone_is_doubted(book):
    results = review(latest(book[0]).query("Status == 'Closed'"))
    assert any("Every claim is closed" in text for text in results["warnings"])


def says(results, words):
    return any(words in text for text in results["warnings"])


def test_todays_status_on_every_row_gives_the_same_layer(book, developed):
    listing, ultimates = book
    results = review(listing.assign(Status=listing.groupby("Claim No").Status.transform("last")))
    (layer,) = results["development"]["layers"]
    assert layer["ultimate"] == pytest.approx(in_layer(ultimates), rel=0.08)
    assert says(results, "No claim's status ever changes")
    assert not says(developed, "status")


@pytest.mark.parametrize("closed_early", ["0123456789", "01234"], ids=["all", "half"])
def test_closed_claims_that_move_are_developed(book, closed_early):
    listing, ultimates = book
    is_wrong = listing["Claim No"].str[-1].isin(list(closed_early))
    results = review(listing.assign(Status=listing.Status.mask(is_wrong, "Closed")))
    ultimate = results["development"]["ultimate"]
    assert ultimate["value"] == pytest.approx(ultimates.sum(), rel=0.05)
    assert ultimate["low"] < ultimate["high"]
    assert says(results, "marked as closed went on to move")
    assert not says(results, "Every claim is closed")


def test_payments_with_only_todays_status_reach_their_ultimate(book):
    ledger, ultimates = Kind(claims=300, rows="payments").book(5)  # the same claims as the book's
    status = ledger["Claim No"].map(latest(book[0]).set_index("Claim No").Status)
    found = review(ledger.assign(Status=status))["development"]
    assert found["ultimate"]["value"] == pytest.approx(ultimates.sum(), rel=0.05)


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (Kind(claims=900, threshold=50_000), {"threshold": 50_000}),
        (Kind(claims=300, years=8.5), {}),
        (Kind(claims=300, rows="payments"), {}),
        (Kind(claims=300, rows="reports"), {}),
        (Kind(claims=300, bias=0.4, nil=0.15), {}),
    ],
    ids=["threshold", "June", "payments", "report dates", "nil claims"],
)
def test_other_kinds_of_listing_find_next_years_count_and_cost(kind, options):
    listing, ultimates = kind.book(6)
    ultimates = ultimates[ultimates >= kind.threshold]
    results = review(listing, **options)
    count, mean = results["frequency"]["mean"]["value"], results["annual_loss"]["mean"]["value"]
    assert count == pytest.approx(len(ultimates) / kind.years, rel=0.04)
    assert mean == pytest.approx(ultimates.sum() / kind.years, rel=0.1)


def test_a_last_valuation_in_mid_year_is_developed_from_the_decembers():
    june, _ = Kind(claims=300, years=8.5).book(7)
    # The same claims, since a book's first draws do not depend on when it is valued.
    december, ultimates = Kind(claims=300 * 8.5 / 8, years=8).book(7)
    last = december.groupby("Claim No").tail(1).assign(**{"Valuation Date": june.iloc[:, 2].max()})
    found = review(pd.concat([december, last]))["development"]
    assert found["as_at"] == "2023-06-30"
    assert found["reported"] < found["ultimate"]["value"] < ultimates.sum()


def test_a_day_between_valuations_takes_the_one_before(book):
    on, after = (review(book[0], valuation_date=day) for day in ("2021-12-31", "2022-08-15"))
    assert after["development"] == on["development"]


def test_a_pattern_takes_each_year_to_its_ultimate(book):
    claims = latest(book[0])
    results = review(claims, development_pattern="25%, 60%, 80%", count_pattern=[0.5, 0.9])
    years = pd.DataFrame(results["development"]["by_year"]).set_index("year").tail(4)
    shares = years["reported"] / years["ultimate"]
    assert shares.tolist() == pytest.approx([1, 0.8, 0.6, 0.25], rel=0.04)
    counted = years["reported claims"] / years["ultimate claims"]
    assert counted.tolist() == pytest.approx([1, 1, 0.9, 0.5], rel=0.02)


def test_the_spread_of_open_claims_costs_a_high_layer_money(book):
    options = {"development_pattern": "25%, 60%, 80%", "layers": ["5m xs 1m"]}
    tight, wide = (review(latest(book[0]), development_spread=s, **options) for s in (0, 1.2))
    assert wide["layers"][0]["burning_cost"] > 1.2 * tight["layers"][0]["burning_cost"]


def test_no_claim_develops_past_its_policy_limit(book):
    listing = book[0].assign(Incurred=book[0].Incurred.clip(upper=100_000))
    results = review(listing, policy_limit=100_000)
    assert results["development"]["layers"][0]["ultimate"] == 0
    capped = np.minimum(book[1], 100_000).sum()
    assert results["development"]["ultimate"]["value"] == pytest.approx(capped, rel=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"development_pattern": "2.5, 1.4, 1.1"}, "give 1 over it"),
        ({"development_pattern": "40, 75"}, "share known at 12"),
        ({"count_pattern": "50%"}, "goes with development_pattern"),
        ({"valuation_date": "31/12/2020"}, "2024-12-31"),
    ],
)
def test_unusable_options_are_explained(book, options, message):
    with pytest.raises(crmlib.InputError, match=message):
        review(book[0], **options)


@pytest.mark.parametrize("is_inside", [True, False])
def test_expenses_are_asked_after_only_if_the_amount_lacks_them(book, is_inside):
    claims = latest(book[0]).drop(columns="Status").rename(columns={"Incurred": "Indemnity"})
    claims["Expenses"] = np.random.default_rng(1).integers(100, 900, len(claims))
    claims["Total Incurred"] = claims.Indemnity + claims.Expenses
    amount = "Total Incurred" if is_inside else "Indemnity"
    advice = [text for text in review(claims, amount=amount)["warnings"] if "Expenses" in text]
    assert ['amount="Indemnity + Expenses"' in text for text in advice] == [True] * (not is_inside)


def test_segments_are_developed_each_from_its_own_record(book, command, tmp_path):
    listing = book[0].assign(Class=np.where(book[0]["Claim No"].str[-1] < "5", "low", "high"))
    listing.to_csv(tmp_path / "claims.csv", index=False)
    options = ["--resamples", 20, "--severity", "lognormal", "--layer", LAYER, "--out", "out"]
    done = command("review", "claims.csv", "--by", "Class", *options, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    segments = json.loads((tmp_path / "out/segments.json").read_bytes())["segments"]
    (low,) = [each for each in segments if each["name"] == "low"]
    alone = review(listing, where="Class=low")["development"]
    assert low["results"]["development"]["ultimate"] == pytest.approx(alone["ultimate"])
    page = (tmp_path / "out" / low["folder"] / "index.html").read_text("utf-8")
    assert "How the claims develop" in page
    assert "Factor" in page


def test_the_shipped_listing_is_what_its_script_makes():
    made = runpy.run_path(str(crmlib.data_file("make_valuations.py")))["make"]()
    for table, name in zip(made, ("", "_ultimates"), strict=True):
        stored = crmlib.data_file(f"valuations_synthetic{name}.csv").read_text("utf-8")
        assert table.to_csv(index=False, lineterminator="\n") == stored
