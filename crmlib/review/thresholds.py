"""Reporting thresholds: as stated, as they appear in the amounts, and the lowest usable one."""

import math

import numpy as np
import pandas as pd

from crmlib.review.options import Options
from crmlib.review.remarks import Remarks
from crmlib.review.yearly import yearly_file
from crmlib.wording import plain

_FEWEST_LINKS = 5


def nominal_thresholds(
    amounts: np.ndarray, years: pd.Index, at_least: float, options: Options, remarks: Remarks
) -> pd.Series:
    """The reporting threshold of each year, in that year's money. A guess is `at_least` that."""
    if options.thresholds_path:
        return yearly_file(options, "threshold", list(years), remarks).loc[years]
    threshold, apparent = options.threshold, max(apparent_threshold(amounts), at_least)
    if threshold:
        remarks.assume(
            f"The reporting threshold is {plain(threshold)}; a claim equal to it counts."
        )
        if apparent > 1.2 * threshold:
            remarks.warn(
                f"--threshold is {plain(threshold)}, but the listing starts abruptly at "
                f"{plain(amounts.min())}. If claims between the two were not listed, raise it."
            )
    elif threshold is None and apparent:
        remarks.warn(
            f"The listing starts abruptly at {plain(amounts.min())}, so {plain(apparent)} is taken "
            "as a reporting threshold, and the figures leave out any smaller claims. Confirm or "
            "change it with --threshold (0 for none)."
        )
    elif threshold is None and len(amounts) >= 200:
        most = amounts[amounts >= np.quantile(amounts, 0.01)]
        if apparent_threshold(most, clear=0.22):
            remarks.warn(
                f"Apart from a few claims, the listing starts abruptly near {plain(most.min())}. "
                "It is "
                "taken as complete from zero. If smaller claims were not listed, give --threshold."
            )
    return pd.Series(apparent if threshold is None else threshold, index=years, dtype=float)


def apparent_threshold(amounts: np.ndarray, clear: float = 0.32) -> float:
    """The round number that a listing seems to be cut off at, or 0 if it thins out naturally.

    On a log scale, the lowest tenth of ground-up claims takes up half of the way to the median,
    or more. Above a threshold it takes up about a sixth.
    """
    smallest, near, tenth, median = np.quantile(amounts, [0, 0.02, 0.1, 0.5])
    clear = clear if len(amounts) >= 100 else 0.2
    if len(amounts) < 30 or math.log(tenth / smallest) >= clear * math.log(median / smallest):
        return 0.0
    for digits in (1, 2, 3):
        step = 10.0 ** (math.floor(math.log10(smallest)) + 1 - digits)
        rounded = float(f"{math.floor(smallest / step + 1e-9) * step:.3g}")
        if 0 <= smallest - rounded <= near - smallest:
            return rounded
    return float(smallest)


def lowest_reliable_threshold(claims: pd.DataFrame) -> float:
    """The lowest threshold from which enough claims link each threshold to the next one up.

    How many claims lie between two thresholds is known only from the years with the lower one.
    """
    amount, own = claims["amount"].to_numpy(), claims["threshold"].to_numpy()
    steps = np.sort(claims["threshold"].unique())
    for step in steps[:0:-1]:
        if np.count_nonzero((own < step) & (amount >= step)) < _FEWEST_LINKS:
            return float(step)
    return float(steps[0])
