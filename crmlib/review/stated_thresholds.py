"""Each year's reporting threshold: as stated, or as it appears in the amounts."""

import numpy as np
import pandas as pd

from crmlib.forecasting.thresholds import apparent_threshold, is_clear_move, moving_thresholds
from crmlib.review.cautions import Remarks
from crmlib.review.options import Options
from crmlib.review.yearly import yearly_file
from crmlib.wording import plain


def nominal_thresholds(
    claims: pd.DataFrame, years: pd.Index, at_least: float, options: Options, remarks: Remarks
) -> pd.Series:
    """The reporting threshold of each year, in that year's money. A guess is `at_least` that."""
    if options.thresholds_path:
        return yearly_file(options, "threshold", list(years), remarks).loc[years]
    amounts = claims["listed"].to_numpy()
    moving = None if options.threshold == 0 else moving_thresholds(claims, years)
    if moving is not None and _takes_moving(moving, claims, options, remarks):
        return moving
    threshold, apparent = options.threshold, max(apparent_threshold(amounts), at_least)
    if threshold:
        remarks.assume(
            f"The reporting threshold is {plain(threshold)}; a claim equal to it counts."
        )
        if apparent > 1.2 * threshold:
            remarks.warn(
                f"The threshold given is {plain(threshold)}, but the listing starts abruptly at "
                f"{plain(amounts.min())}.",
                "If claims between the two were not listed, raise --threshold.",
            )
    elif threshold is None and apparent:
        remarks.warn(
            f"The listing starts abruptly at {plain(amounts.min())}, so {plain(apparent)} is "
            "taken as a reporting threshold, and the figures leave out any smaller claims.",
            "Confirm or change it with --threshold (0 for none).",
        )
    elif threshold is None and len(amounts) >= 200:
        most = amounts[amounts >= np.quantile(amounts, 0.01)]
        if apparent_threshold(most, clear=0.22):
            remarks.warn(
                f"Apart from a few claims, the listing starts abruptly near {plain(most.min())}. "
                "It is taken as complete from zero.",
                "If smaller claims were not listed, give --threshold.",
            )
    return pd.Series(apparent if threshold is None else threshold, index=years, dtype=float)


def _takes_moving(
    moving: pd.Series, claims: pd.DataFrame, options: Options, remarks: Remarks
) -> bool:
    """A small move is only reported, if the years have few claims or a model has been named."""
    found = (
        f"The listing starts abruptly at a different amount each year, from {plain(moving.min())} "
        f"in {moving.idxmin()} to {plain(moving.max())} in {moving.idxmax()}."
    )
    if options.threshold is None and is_clear_move(moving, claims, options.lets_frequency_drift):
        remarks.warn(
            f"{found} Each year's smallest claim is taken as its reporting threshold, and the "
            "figures leave out smaller claims.",
            "Confirm or change them with --thresholds.",
        )
        return True
    remarks.warn(
        f"{found} One threshold is used for all years, so some may lack their smaller claims.",
        "If the threshold moved, give --thresholds.",
    )
    return False
