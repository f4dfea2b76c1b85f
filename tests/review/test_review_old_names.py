"""The names that copied notebooks use, beyond those that a plain review of theirs reaches."""

import subprocess
import sys

import pandas as pd
import pytest
from scipy import stats

import crmlib


def test_they_cost_the_command_line_no_heavy_import():
    code = (
        "import sys, crmlib.running.cli\n"
        "assert not {'numpy', 'scipy'} & set(sys.modules)\n"
        "from crmlib.review.sizes import LARGEST_RESAMPLE\n"
        "assert LARGEST_RESAMPLE == 20_000\n"
        "assert not [hook for hook in sys.meta_path if 'crmlib' in repr(hook)]\n"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_other_names_are_still_missing():
    with pytest.raises(ImportError):
        from crmlib.review.analysis import UNHEARD_OF  # noqa: F401


def test_a_family_with_no_fit_is_listed_by_name_with_its_message():
    # A Lomax has a coefficient of variation above 1, and these claims have one of a half.
    amounts = stats.gamma(4).ppf([(i + 0.5) / 200 for i in range(200)])
    review = crmlib.review_portfolio(pd.DataFrame({"amount": amounts}), threshold=0, resamples=20)
    assert "exponential limit" in review.model.sizes.failures["Lomax"]
