"""Bornhuetter-Ferguson and Cape Cod, against published results."""

import json

import numpy as np
import pandas as pd
import pytest

import crmlib

SMALL = pd.DataFrame([[200, 320, 352], [300, 430, None], [260, None, None]], [2021, 2022, 2023])
PREMIUM = pd.Series([500, 600, 700], SMALL.index)
# By hand: the factors are 1.5 and 1.1, so 1/11 of 2022 and 13/33 of 2023 are still unknown.
RESERVE = 0.7 * (600 / 11 + 700 * 13 / 33)


def test_the_raa_triangle_of_the_chainladder_user_guide(root):
    """Its section on VotingChainladder gives 1985 to 1987 by the one and the rest by the other."""
    raa = json.loads((root / "tests/reference/triangles.json").read_bytes())["peer"]["raa"]
    triangle = raa["cumulative"]
    premium = crmlib.chain_ladder(triangle).ultimate.mean()
    found = crmlib.bornhuetter_ferguson(triangle, premium, 1).ultimate[4:7]
    assert found == pytest.approx([28203.700714, 19840.005163, 18840.362337], abs=1e-6)
    found = crmlib.cape_cod(triangle, premium).ultimate[7:]
    assert found == pytest.approx([23106.943030, 20004.502125, 21605.832631], abs=1e-6)


def test_cape_cod_on_unequal_premiums():
    found = crmlib.cape_cod(SMALL, PREMIUM)
    ratio = (352 + 430 + 260) / (500 + 600 * 10 / 11 + 700 * 20 / 33)
    assert (found.loss_ratio, found.reserve) == pytest.approx((ratio, RESERVE * ratio / 0.7))


def test_the_chain_ladders_own_ultimates_give_the_chain_ladder():
    ladder = crmlib.chain_ladder(SMALL)
    found = crmlib.bornhuetter_ferguson(SMALL, PREMIUM, ladder.ultimate / PREMIUM)
    assert found.ultimate == pytest.approx(ladder.ultimate)


@pytest.mark.parametrize(
    ("triangle", "premium"),
    [
        (SMALL, [500, 600, 700]),
        (SMALL, PREMIUM[::-1]),
        (SMALL[::-1], PREMIUM),
        (SMALL.T, PREMIUM[::-1].to_frame()),
        (SMALL.to_numpy(), PREMIUM[::-1]),
        (SMALL, {"AY 2024": 9, "AY 2023": 700, "AY 2022": 600, "AY 2021": 500, "Total": 1809}),
    ],
)
def test_premiums_are_matched_to_their_years(triangle, premium):
    assert crmlib.bornhuetter_ferguson(triangle, premium, 0.7).reserve == pytest.approx(RESERVE)


def test_increments_are_taken_when_it_is_told():
    increments = SMALL.diff(axis=1).fillna({0: SMALL[0]})
    found = crmlib.bornhuetter_ferguson(increments, PREMIUM, 0.7, incremental=True)
    assert found.reserve == pytest.approx(RESERVE)


@pytest.mark.parametrize(
    ("premium", "ratio", "message"),
    [
        ([500, 600], 0.7, "each of the triangle's 3 origin years"),
        (PREMIUM[1:], 0.7, "nothing for the origin year 2021"),
        ([500, np.nan, 700], 0.7, "premium must be a number"),
        (0, 0.7, "above zero"),
        (PREMIUM, 70, "0.7 for 70%"),
        (PREMIUM, -1, "loss_ratio must be a number"),
    ],
)
def test_unusable_arguments_are_explained(premium, ratio, message):
    with pytest.raises(crmlib.InputError, match=message):
        crmlib.bornhuetter_ferguson(SMALL, premium, ratio)
