"""How fast a listing's claims are paid."""

import numpy as np
import pandas as pd
from scipy import optimize

from crmlib.run_off.outcomes import Development

_NEARLY_ALL = 0.995


def payment_pattern(development: Development, year_start: str) -> tuple[float, ...] | None:
    """The share paid by the end of each year from a treaty year's start. None with no payments.

    Each past year gives one point: what it has paid so far, over its ultimate. Isotonic regression
    keeps them from falling with age. Beyond the oldest, half of what is left is paid each year.
    """
    years = development.by_year().query("ultimate > 0")
    if "paid" not in years or not years["paid"].any():
        return None
    starts = pd.to_datetime([f"{year}-{year_start}" for year in years.index[::-1]])
    ages = ((development.as_at - starts).days.to_numpy() + 1) / 365.25
    paid, ultimate = years[["paid", "ultimate"]].to_numpy()[::-1].T
    # A year that is not over has only some of its claims, so it is left out.
    is_over = (ages > 0.99) | (ages == ages.max())
    ratios = (paid / ultimate).clip(0, 1)
    points = optimize.isotonic_regression(ratios[is_over], weights=ultimate[is_over]).x
    whole = np.arange(1, max(int(ages[-1] + 0.01), 1) + 1)
    shares = np.interp(whole, [0, *ages[is_over].round(2)], [0, *points]).tolist()
    while shares[-1] < _NEARLY_ALL:
        shares.append((1 + shares[-1]) / 2)
    return (*(round(share, 3) for share in shares if share < _NEARLY_ALL), 1.0)
