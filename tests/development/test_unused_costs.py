"""Advice on columns that the amount leaves out never counts money twice."""

import re

import numpy as np
import pandas as pd
import pytest

from crmlib import read_listing
from crmlib.review.cautions import Remarks
from crmlib.review.unused_costs import check_unused_costs

PAID, FEES, OWED = np.random.default_rng(2).lognormal(8, 1, (3, 40)).round(2)
OWED = OWED * (np.arange(40) < 12)


@pytest.mark.parametrize(
    ("columns", "advised"),
    [
        ({"Paid": PAID, "Incurred": PAID + OWED}, ["Incurred"]),
        ({"Paid": PAID, "Reserve": OWED}, ["Paid + Reserve"]),
        ({"Paid": PAID, "Reserve": PAID + OWED}, []),
        ({"Paid": PAID, "Paid incl. expenses": PAID + FEES}, ["Paid incl. expenses"]),
        ({"Loss": PAID, "Loss and ALAE": PAID + FEES}, ["Loss and ALAE"]),
        ({"Loss and ALAE": PAID + FEES, "ALAE": FEES}, []),
        ({"Total": PAID + FEES, "Expenses": FEES}, []),
        ({"Paid": PAID, "Incurred ALAE": FEES}, ["Paid + Incurred ALAE"]),
    ],
)
def test_only_columns_that_do_not_overlap_are_added(columns, advised):
    listing = read_listing(pd.DataFrame(columns).round(2), amount=next(iter(columns)))
    (warning,) = Remarks.of(check_unused_costs(listing)).warnings
    assert re.findall('amount="(.*)"', warning) == advised
