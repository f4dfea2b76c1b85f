"""Treaty years, claims left out, quotes, blends, programmes and what has moved."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import crmlib
from crmlib import InputError
from crmlib.review.options import Options
from crmlib.review.source import Source
from crmlib.review.thin_segments import segment_credibility

VALUATIONS = crmlib.data_file("valuations_synthetic.csv")
STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("start", ["07-01", "04-15", "12-31"])
def test_treaty_years_hold_the_claims_between_their_anniversaries(book, reviewed, start):
    claims = book(range(2010, 2021))
    edges = pd.to_datetime([f"{year}-{start}" for year in range(2010, 2021)])
    claims["period"] = pd.cut(claims["date"], edges, right=False, labels=False)
    claims = claims.dropna()
    indexed = claims["amount"] * 1.05 ** (10 - claims["period"])
    by_year = (indexed - 5000).clip(0, 4000).groupby(claims["period"]).sum()
    options = {"layers": "4000 xs 5000, aad 6000", "inflation": "5%", "frequency": "poisson"}
    results = reviewed(claims[["date", "amount"]], year_start=start, **options)
    assert results["for_year"] == 2020
    assert results["frequency"]["mean"]["value"] == pytest.approx(len(claims) / 10)
    assert results["layers"][0]["burning_cost"] == pytest.approx((by_year - 6000).clip(0).mean())


def test_a_listing_of_calendar_years_has_two_half_treaty_years(book, reviewed):
    results = reviewed(book(), year_start="07-01", frequency="poisson")
    assert results["frequency"]["mean"]["value"] == pytest.approx(60, rel=0.01)
    assert any("2010 is a part year: its claims run from 2011-01" in x for x in results["warnings"])


def test_years_alone_cannot_be_moved(book, reviewed):
    claims = book().assign(year=lambda table: table["date"].dt.year).drop(columns="date")
    results = reviewed(claims, year_start="07-01")
    assert results["for_year"] == 2021 and "gives only years" in results["cautions"][0]["finding"]
    with pytest.raises(InputError, match="year_start needs the date"):
        reviewed(claims[["amount"]], year_start="07-01")


def test_the_year_start_hardly_changes_how_a_listing_develops(reviewed):
    plain, moved = (reviewed(VALUATIONS, year_start=day)["development"] for day in (None, "07-01"))
    # The claims move alike, but their inflation is measured by treaty year.
    width = plain["ultimate"]["high"] - plain["ultimate"]["low"]
    assert moved["reported"] == plain["reported"]
    assert moved["ultimate"]["value"] == pytest.approx(plain["ultimate"]["value"], abs=width / 20)
    assert [row["year"] for row in moved["by_year"]] == list(range(2016, 2025))


def test_a_pattern_is_read_at_the_age_of_the_treaty_year(book, reviewed):
    claims = book(range(2015, 2021), 300)
    claims = claims[claims["date"].between("2015-07-01", "2020-06-30")]
    options = {"development_pattern": "50%", "development_spread": 0, "year_start": "07-01"}
    development = reviewed(claims, **options)["development"]
    factors = [row["ultimate"] / row["reported"] for row in development["by_year"]]
    assert development["as_at"] == "2020-06-30"
    assert factors == pytest.approx([1, 1, 1, 1, 2], rel=0.02)


def test_leaving_a_claim_out_is_deleting_its_rows(reviewed):
    rows = pd.read_csv(VALUATIONS)
    largest = reviewed(VALUATIONS)["largest_losses"][0]["claim"]
    left_out = reviewed(VALUATIONS, exclude_claims=largest.lower(), layers="500k xs 250k")
    deleted = reviewed(rows[rows["claim_no"] != largest], layers="500k xs 250k")
    assert left_out["layers"] == deleted["layers"]
    assert left_out["claims"]["set_aside"] == deleted["claims"]["set_aside"] + 1
    (caution,) = [each for each in left_out["cautions"] if largest in each["finding"]]
    assert caution["leads"] and caution["at_stake"] > 0
    with pytest.raises(InputError, match=f"no claim .17.*{largest[:3]}"):
        reviewed(VALUATIONS, exclude_claims="17")


def test_the_largest_losses(book, reviewed):
    claims = book()
    indexed = claims["amount"] * 1.1 ** (2021 - claims["date"].dt.year)
    first, second = indexed.nlargest(2).index
    options = {"inflation": "10%", "layers": "50% of 9000 xs 20000"}
    top = reviewed(claims, exclude_claims=f"row {first + 2}", **options)["largest_losses"][0]
    assert (top["claim"], top["date"]) == (f"row {second + 2}", str(claims["date"][second].date()))
    assert (top["reported"], top["indexed"]) == pytest.approx(
        (claims["amount"][second], indexed[second])
    )
    assert top["layers"] == pytest.approx([np.clip(indexed[second] - 20000, 0, 9000) / 2])


def test_a_quote_and_a_share_of_it(book, reviewed):
    layer = "5000 xs 5000, 2 reinstatements at 100% and 50%"
    loads = {"sd_load": "10%", "expenses": "5%", "brokerage": "10%", "subject_premium": "200k"}
    whole, part = (reviewed(book(), layers=x, **loads) for x in (layer, f"{layer}, 40% placed"))
    (full,), (placed,) = whole["layers"], part["layers"]
    loss, quote = full["expected_loss"]["value"], full["quote"]
    premium = (loss + 0.1 * full["std"]) / 0.85 * full["premium"]["value"] / loss
    assert quote["premium"]["value"] == pytest.approx(premium)
    rates = [quote[key] for key in ("rate_on_line", "rate_on_subject_premium", "payback_years")]
    assert rates == pytest.approx([premium / 5000, premium / 200_000, 5000 / premium])
    assert placed["quote"]["premium"] == pytest.approx(
        {k: 0.4 * v for k, v in quote["premium"].items()}
    )
    assert placed["quote"]["rate_on_line"] == pytest.approx(quote["rate_on_line"])
    assert placed["burning_cost"] == pytest.approx(0.4 * full["burning_cost"])
    gross, net = part["annual_loss"], part["net_annual_loss"]
    assert net["mean"]["value"] == pytest.approx(gross["mean"]["value"] - 0.4 * loss, rel=1e-4)
    rare = [each["var"]["0.995"] for each in (whole["net_annual_loss"], net, gross)]
    assert rare[0]["value"] < rare[1]["value"] < rare[2]["value"]
    assert rare[1]["low"] < rare[1]["value"] < rare[1]["high"] <= rare[2]["high"]


def test_the_blend_has_buhlmanns_weight(book, reviewed):
    """Two total losses a year for ten years, against an error of 25%: z = 20 / (20 + 16)."""
    profile = pd.DataFrame({"sum insured": [30_000], "premium": [120_000]})
    options = {"curve": 0, "loss_ratio": "50%", "exposure_error": "25%", "frequency": "poisson"}
    options |= {"risk_profile_path": profile, "layers": "5000 xs 5000", "price_on": "blend"}
    (layer,) = reviewed(book(), **options)["layers"]
    assert (layer["exposure_rate"], layer["credibility"]) == pytest.approx(
        (10_000, 20 / 36), rel=1e-5
    )
    blend = (20 * layer["burning_cost"] + 16 * 10_000) / 36
    assert (layer["blend"], layer["quote"]["premium"]["value"]) == pytest.approx(
        (blend, blend), rel=1e-5
    )


def test_a_profile_in_another_unit_gives_no_rate(book, reviewed):
    profile = pd.DataFrame({"sum insured": [30, 40], "premium": [120, 70]})
    options = {"risk_profile_path": profile, "layers": "5000 xs 5000", "price_on": "blend"}
    results = reviewed(book(), curve=3, loss_ratio=0.5, **options)
    assert (results["layers"][0]["blend"], results["layers"][0]["quote"]["basis"]) == (
        None,
        "model",
    )
    assert any(
        "different units" in each["finding"] and each["leads"] for each in results["cautions"]
    )
    with pytest.raises(InputError, match="no column for the loss ratio"):
        reviewed(book(), curve=3, **options)


def test_programmes_reconcile_with_the_rest_of_the_review(book, reviewed):
    names = ["quota share 30%", "5000 xs 5000", "LCR 2", "5000 xs 5000 + stop loss 50k xs 110k"]
    options = {
        "layers": names[1],
        "treaties": "LCR 2",
        "expenses": "20%",
        "subject_premium": "150k",
    }
    results = reviewed(book(), programmes=names, **options)
    share, layer, largest, stopped = found = results["programmes"]
    gross = results["annual_loss"]
    assert [each["name"] for each in found] == names
    assert share["ceded"] == pytest.approx({k: 0.3 * v for k, v in gross["mean"].items()})
    capital = gross["var"]["0.995"]["value"] - gross["mean"]["value"]
    assert share["capital_saved"] == pytest.approx(0.3 * capital, rel=1e-4)
    assert layer["ceded"] == pytest.approx(results["layers"][0]["expected_loss"])
    assert largest["ceded"] == pytest.approx(results["treaties"][0]["expected_loss"])
    net = results["net_annual_loss"]["var"]["0.995"]["value"]
    assert layer["net_1_in_200"]["value"] == pytest.approx(net, rel=1e-4)
    assert stopped["net_1_in_200"]["value"] == pytest.approx(max(110_000, net - 50_000), rel=1e-4)
    for each in found:
        ceded = each["ceded"]
        assert each["simulation"]["agrees"] and ceded["low"] < ceded["value"] < ceded["high"]
        result = 150_000 - gross["mean"]["value"] - ceded["value"] / 4
        assert each["net_result"] == pytest.approx(result, rel=1e-4)
    rungs = {each["name"]: each for each in results["retentions"]}
    assert list(rungs) == ["7,500 xs 2,500", "6,200 xs 3,800", "5,000 xs 5,000", "2,500 xs 7,500"]
    assert rungs["5,000 xs 5,000"]["ceded"] == layer["ceded"]


def test_a_programme_that_cannot_be_priced_has_no_figures(book, reviewed):
    options = {"programmes": ["500 xs 500", "quota share 50% + 900 xs 500"], "threshold": 1000}
    under, over = reviewed(book(), **options)["programmes"]
    assert under["ceded"]["value"] is None and over["ceded"]["value"] > 0
    undated = reviewed(book()[["amount"]], **options)
    assert [each["ceded"]["value"] for each in undated["programmes"]] == [None, None]


@pytest.fixture
def moved(reviewed, tmp_path):
    """`moved(claims, then, now)`: the steps from one review to the next, as shares of the first."""

    def run(claims, then, now):
        (tmp_path / "last.json").write_text(json.dumps(reviewed(claims, **then)))
        results = reviewed(**{"claims": claims} | then | now, previous_path=tmp_path / "last.json")
        steps = pd.DataFrame(results["movement"]["steps"])
        assert steps.iloc[:-1].sum().tolist() == pytest.approx(steps.iloc[-1].tolist(), rel=1e-3)
        return (steps / steps.iloc[0]).iloc[1:-1]

    return run


def test_each_cause_of_a_move_is_found_alone(book, moved):
    claims = book()
    exposure = pd.DataFrame({"year": range(2011, 2022), "exposure": 100})
    then = {"layers": "5000 xs 5000", "severity": "lognormal", "inflation": "4%"}
    then["exposure_path"] = exposure
    assert moved(claims, then, {}).empty
    steps = moved(claims, then, {"next_exposure": 110})
    assert steps.index.tolist() == ["Exposure"] and steps.iloc[0].tolist() == pytest.approx(
        [0.1] * 2
    )
    steps = moved(claims, then, {"for_year": 2022})
    assert steps.index.tolist() == ["Inflation"]
    assert steps.iloc[0, 0] == pytest.approx(0.04) and steps.iloc[0, 1] > 0.06  # a layer is geared
    steps = moved(claims, then, {"layers": "5000 xs 5000, 75% placed"})
    assert steps.loc["Terms"].tolist() == pytest.approx([0, -0.25])
    then["basis"] = "fitted"  # since twice the claims also make the forecast's sizes surer
    steps = moved(claims, then, {"claims": pd.concat([claims, claims])})
    assert steps.index.tolist() == ["Number of claims"]
    steps = moved(claims, then, {"claims": claims.assign(amount=1.2 * claims["amount"])})
    assert steps["Gross loss"].to_dict() == pytest.approx({"Size of claims": 0.2}, rel=1e-4)
    steps = moved(claims, then, {"severity": None, "frequency": "poisson"})
    assert steps["Gross loss"].drop("Size model").abs().sum() < 0.002


@pytest.mark.parametrize("step", [1, -1], ids=["merged", "split"])
def test_merged_or_split_layers_are_compared_as_a_tower(book, reviewed, tmp_path, step):
    then, now = (["3000 xs 2000", "5000 xs 5000"], ["8000 xs 2000"])[::step]
    (tmp_path / "last.json").write_text(json.dumps(reviewed(book(), layers=then)))
    movement = reviewed(book(), layers=now, previous_path=tmp_path / "last.json")["movement"]
    tower = movement["figures"][-1]
    assert list(movement["steps"]) == ["Gross loss"] and "all the layers" in tower["name"]
    assert tower["now"] == pytest.approx(tower["then"])


@pytest.mark.parametrize(
    "saved", sorted(STORED.glob("format-1/*/results.json")), ids=lambda x: x.parent.name
)
def test_a_format_1_review_has_not_moved_from_its_own_rerun(saved):
    from crmlib.review.options import load

    options = load(saved.with_name("parameters.toml"))
    review = crmlib.review_portfolio(options.pop("claims_path"), **options, previous_path=saved)
    figures = review.results["movement"]["figures"]
    assert [x["now"] for x in figures] == pytest.approx([x["then"] for x in figures], rel=1e-4)
    assert len(figures) > 1 and len(review.movement.steps) <= 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("<html>", "not a JSON file"),
        ("[1]", "does not hold the results"),
        ('{"format": 1, "segments": []}', "does not hold the results"),
        ('{"format": 2}', "later format"),
        ('{"format": 1, "claims": {"count": 9}, "layers": [{"limit": "x"}]}', "layer 1"),
    ],
)
def test_a_wrong_previous_file_is_named(book, reviewed, tmp_path, text, words):
    (tmp_path / "last.json").write_text(text)
    with pytest.raises(InputError, match=f"last.json.*{words}"):
        reviewed(book(), previous_path=tmp_path / "last.json")


def test_segments_get_hachemeisters_credibility():
    table = pd.read_csv(crmlib.data_file("hachemeister.csv"))
    table = table.loc[table.index.repeat(table["claims"])]
    claims = {
        "year": 2000 + table["quarter"],
        "amount": table["average_claim"],
        "state": table["state"],
    }
    options = Options.of({"by": "state", "threshold": 0, "amount": "amount"})
    found = segment_credibility(
        Source.of(pd.DataFrame(claims).reset_index(drop=True), options), options
    )
    published = json.loads((STORED.parent / "reference/pricing.json").read_bytes())["hachemeister"]
    assert [found[state]["average"] for state in "12345"] == pytest.approx(published["premiums"])
