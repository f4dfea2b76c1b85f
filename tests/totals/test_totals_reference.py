"""The aggregates and treaty premiums of reference.json, which other programs computed."""

import json
from pathlib import Path

import pytest
from scipy import stats

import crmlib

pytestmark = pytest.mark.filterwarnings("error")
REFERENCE = json.loads((Path(__file__).parents[1] / "reference/reference.json").read_text("utf-8"))
ROUNDING = 5e-7  # premiums are given to six decimals


def model(case):
    count, size = case["frequency"], case["severity"]
    return (
        getattr(stats, count["name"])(*count["args"]),
        getattr(stats, size["name"])(*size["args"], scale=size["scale"]),
    )


@pytest.mark.parametrize("name", REFERENCE["aggregate"])
def test_quantiles(name):
    case = REFERENCE["aggregate"][name]
    total = crmlib.aggregate(*model(case))
    for level, truth in case["quantiles"].items():
        p = float(level)
        assert total.quantile(p) == pytest.approx(truth, rel=1e-6)
        assert abs(total.quantile(p) - truth) <= total.quantile_error(p) + 2e-8 * truth
        assert total.cdf(truth) == pytest.approx(p, abs=1e-6)


@pytest.mark.parametrize("row", REFERENCE["xl"]["rows"], ids=str)
def test_xl_premiums(row):
    case = REFERENCE["xl"]
    price = crmlib.price_xl(*model(case), case["limit"], case["retention"], *row[:3])
    assert price.premium == pytest.approx(row[3], rel=1e-6, abs=ROUNDING)


@pytest.mark.parametrize("case", REFERENCE["largest_claims"])
def test_lcr_and_ecomor(case):
    terms = *model(case), case["p"]
    assert crmlib.price_lcr(*terms).premium == pytest.approx(case["lcr"], abs=ROUNDING)
    assert crmlib.price_ecomor(*terms).premium == pytest.approx(case["ecomor"], abs=ROUNDING)
