"""The claims as the models need them: indexed, with their thresholds and limits."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.review.options import Options
from crmlib.review.periods import Periods, find_periods, yearly_file
from crmlib.review.remarks import Remarks
from crmlib.review.source import Source
from crmlib.wording import number, plain

FEWEST_CLAIMS = 10
_FEWEST_LINKS, _MOST_LIMITS = 5, 40


@dataclass(frozen=True)
class Book:
    """`claims` has `row`, `listed` (the amount in the file), `year` (NaN if none) and `censored`,
    and `amount` and `threshold` in the forecast year's money. The table of `periods` gains each
    year's indexed `threshold` and its number of `claims`.
    """

    source: Source
    claims: pd.DataFrame
    set_aside: pd.DataFrame
    periods: Periods | None
    threshold: float  # the model describes the claims from here up
    threshold_guessed: bool
    limits: pd.Series | None  # the share of claims that has each policy limit

    @property
    def dated_share(self) -> float:
        return float(self.claims["year"].notna().mean())


def prepare(source: Source, options: Options, remarks: Remarks) -> Book:
    """Index the listing, and set aside what the options put outside the review."""
    claims = pd.DataFrame(source.columns()).rename(columns={"amount": "listed"})
    for name, absent in (("year", np.nan), ("censored", False), ("limit", np.inf)):
        if name not in claims:
            claims[name] = absent
    aside = [source.listing.set_aside[["row", "value", "reason"]]]

    def without(unwanted: pd.Series, reason: str) -> pd.DataFrame:
        rows = claims.loc[unwanted, ["row", "listed"]].rename(columns={"listed": "value"})
        aside.append(rows.assign(reason=reason))
        if (left := len(claims) - len(rows)) < FEWEST_CLAIMS:
            after = f" once those {reason} are set aside" if len(rows) else ""
            raise InputError(
                f"{source.listing.name} has too few claims to fit a model to: {left}{after}. "
                f"A review needs at least {FEWEST_CLAIMS}."
            )
        return claims[~unwanted] if len(rows) else claims

    periods = find_periods(source.extent, options, remarks)
    table = periods.table if periods else pd.DataFrame({"index": [1.0]}, index=[0])
    claims = without(
        claims["year"].notna() & ~claims["year"].isin(table.index), "in a year left out"
    )

    stated = options.threshold is not None or options.thresholds_path is not None
    nominal = _nominal_thresholds(claims, table.index, options, remarks)
    undated = nominal.min()
    below = claims["listed"] < claims["year"].map(nominal).fillna(undated)
    claims = without(below, "under the reporting threshold")

    factor = claims["year"].map(table["index"])
    factor = factor.fillna(factor.mean() if periods and factor.notna().any() else 1.0)
    cap = options.policy_limit or np.inf
    claims = claims.assign(
        amount=claims["listed"] * factor,
        threshold=claims["year"].map(nominal).fillna(undated) * factor,
        censored=claims["censored"] | (claims["listed"] == cap),
        limit=np.minimum(claims["limit"] * factor, cap),
    )
    threshold = _lowest_reliable_threshold(claims)
    claims = without(claims["amount"] < threshold, "under the lowest usable indexed threshold")
    claims["threshold"] = claims["threshold"].clip(lower=threshold)
    if claims["threshold"].max() > threshold:
        remarks.assume(
            f"In next year's money the reporting threshold runs from {number(threshold)} to "
            f"{number(claims['threshold'].max())}. Each claim is fitted above its own, and counts "
            "are grossed up for the claims that a higher threshold hid."
        )
    if periods:
        table["threshold"] = (nominal * table["index"]).clip(lower=threshold)
        table["claims"] = claims["year"].value_counts().reindex(table.index, fill_value=0)
        if missing := int(claims["year"].isna().sum()):
            remarks.warn(
                f"Claims with no date: {missing:,}. They are used at the average price level, and "
                "spread over the years in proportion to the dated ones."
            )
    limits = _limit_profile(claims, options, remarks)
    set_aside = pd.concat([part for part in aside if len(part)] or aside[:1]).sort_values("row")
    guessed = threshold > 0 and not stated
    return Book(
        source, claims.drop(columns="limit"), set_aside, periods, threshold, guessed, limits
    )


def _nominal_thresholds(
    claims: pd.DataFrame, years: pd.Index, options: Options, remarks: Remarks
) -> pd.Series:
    """The reporting threshold of each year, in that year's money."""
    if options.thresholds_path:
        return yearly_file(options, "threshold", list(years), remarks).loc[years]
    threshold = options.threshold
    if threshold is None and (threshold := apparent_threshold(claims["listed"].to_numpy())):
        remarks.warn(
            f"The listing starts abruptly at {plain(claims['listed'].min())}, so "
            f"{plain(threshold)} is taken as a reporting threshold, and the figures leave out any "
            "smaller claims. Confirm or change it with --threshold (0 for none)."
        )
    elif threshold:
        remarks.assume(
            f"The reporting threshold is {plain(threshold)}; a claim equal to it counts."
        )
    return pd.Series(threshold, index=years, dtype=float)


def apparent_threshold(amounts: np.ndarray) -> float:
    """The round number that a listing seems to be cut off at, or 0 if it thins out naturally.

    On a log scale, the lowest tenth of ground-up claims takes up half of the way to the median,
    or more. Above a threshold it takes up about a sixth.
    """
    smallest, near, tenth, median = np.quantile(amounts, [0, 0.02, 0.1, 0.5])
    clear = 0.32 if len(amounts) >= 100 else 0.2
    if len(amounts) < 30 or math.log(tenth / smallest) >= clear * math.log(median / smallest):
        return 0.0
    for digits in (1, 2, 3):
        step = 10.0 ** (math.floor(math.log10(smallest)) + 1 - digits)
        rounded = float(f"{math.floor(smallest / step + 1e-9) * step:.3g}")
        if 0 <= smallest - rounded <= near - smallest:
            return rounded
    return float(smallest)


def _lowest_reliable_threshold(claims: pd.DataFrame) -> float:
    """The lowest threshold from which enough claims link each threshold to the next one up.

    How many claims lie between two thresholds is known only from the years with the lower one.
    """
    amount, own = claims["amount"].to_numpy(), claims["threshold"].to_numpy()
    steps = np.sort(claims["threshold"].unique())
    for step in steps[:0:-1]:
        if np.count_nonzero((own < step) & (amount >= step)) < _FEWEST_LINKS:
            return float(step)
    return float(steps[0])


def _limit_profile(claims: pd.DataFrame, options: Options, remarks: Remarks) -> pd.Series | None:
    capped = int(claims["censored"].sum())
    if capped:
        remarks.assume(
            f"{capped:,} claims stopped at a policy limit, and are fitted as at least that."
        )
    if np.isinf(claims["limit"]).all():
        if capped:
            remarks.warn(
                f"{capped:,} claims were capped, but next year's limits are unknown, so the "
                "forecast is before policy limits and too high. Give them with --limit or "
                "--policy-limit."
            )
        return None
    limits = claims["limit"]
    if limits.nunique() > _MOST_LIMITS:  # stand each band of similar limits on its average
        bands = pd.cut(np.log(limits[np.isfinite(limits)]), _MOST_LIMITS, labels=False)
        limits = limits.groupby(bands).transform("mean").fillna(np.inf)
    profile = limits.value_counts(normalize=True).sort_index()
    if len(profile) == 1:
        remarks.assume(f"Next year's claims are capped at {plain(profile.index[0])}.")
        return profile
    remarks.assume(
        "Next year's claims are capped by the listing's mix of policy limits, which are taken to "
        "keep pace with inflation and to be unrelated to the size of the loss."
    )
    if np.inf in profile.index:
        remarks.warn(
            f"{profile[np.inf]:.0%} of claims show no policy limit and are taken as unlimited, "
            "which drives the figures for rare years. If they do have one, give --policy-limit."
        )
    return profile
