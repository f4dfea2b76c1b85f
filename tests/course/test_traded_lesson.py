"""Lesson 12, and lesson 11's increased limit factors, on their own book and on a reader's."""

import re

import pytest

from crmlib import data_file


def test_the_layer_and_its_clause_match_the_lomax_closed_form(lesson):
    def expected_loss(f):
        return 50 * 200 * ((1 + f * 1000 / 300) ** -1.5 - (1 + f * 3000 / 300) ** -1.5)

    shares = [5, 10, 15, 15, 15, 12, 10, 8, 6, 4]
    f = 100 / sum(share / 1.04 ** (year + 0.5) for year, share in enumerate(shares))
    found = re.search(r"expected loss of ([\d.]+)\. An .* that ([\d.]+),", lesson("12").text)
    assert list(map(float, found.groups())) == pytest.approx(
        [expected_loss(1), expected_loss(f)], abs=0.05
    )


def test_on_real_claims_every_check_agrees(lesson):
    text = lesson("12").run(claims_path=data_file("danish_fire.csv"), truncation=1, unit="m DKK")
    assert "From danish_fire.csv" in text and "saves capital most cheaply" in text
    assert "synthetic" not in text.lower() and "These differ" not in text


def test_undated_claims_give_limit_factors_but_no_price(lesson, csv):
    path = csv(amount=[round(1000 * (400 / k) ** 0.5 - 990, 2) for k in range(1, 401)])
    assert "give dates, or set years" in lesson("12").run(claims_path=path)
    text = lesson("11").run(claims_path=path)
    assert "Policy limit" in text and "These differ" not in text
