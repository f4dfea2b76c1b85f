"""Lessons 13 and 14 on a reader's own claims."""

import numpy as np

from crmlib import data_file
from crmlib.randomness import seeded


def test_a_line_that_is_too_thin_is_named(lesson, csv):
    amounts = (100 * seeded(1).pareto(3, 603) + 1).round(2)
    lines = ["home"] * 300 + ["motor"] * 300 + ["boats"] * 3
    path = csv(year=np.arange(603) % 6 + 2015, amount=amounts, product=lines)
    text = lesson("13").run(claims_path=path, by="product")
    assert "The company leaves out boats" in text and "of the capital" in text
    assert "These differ" not in text and "Danish fire losses," not in text
    assert "needs several lines" in lesson("13").run(claims_path=path)


def test_ruin_on_real_claims(lesson):
    text = lesson("14").run(claims_path=data_file("danish_fire.csv"), truncation=1)
    assert "within ten years" in text and "From danish_fire.csv" in text
    assert "These differ" not in text and "synthetic" not in text.lower()
