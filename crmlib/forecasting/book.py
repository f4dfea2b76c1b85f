"""A book of claims as the models need it: indexed, with its thresholds, limits and exposure."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.forecasting.experience import Experience, one_row
from crmlib.forecasting.thresholds import lowest_reliable_threshold
from crmlib.wording import number

FEWEST_CLAIMS = 10
OTHER_YEAR = "in a year left out"


@dataclass(frozen=True)
class ExperiencePeriod:
    """`table` has a row per year: `covered` (share of the year), `exposure` and `index` factor."""

    table: pd.DataFrame
    for_year: int
    next_exposure: float


@dataclass(frozen=True)
class Developed:
    """What stands behind a book of developed claims. Each of the `draws` completes `settled`."""

    as_reported: "Book"
    settled: pd.DataFrame
    draws: list[pd.DataFrame]
    shares_reported: np.ndarray  # of each year's claims, in each draw


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Book:
    """Past claims, ready to be fitted.

    Attributes
    ----------
    claims : DataFrame
        `row`, `listed` (the amount in the file), `year` (NaN if none), `censored` and `limit`, and
        `amount` and `threshold` in the forecast year's money.
    periods : ExperiencePeriod or None
        Its table also has each year's indexed `threshold` and its number of `claims`.
    experience : Experience or None
        The claims and exposure that the frequency is fitted to. None if the period is not known.
    threshold : float
        A model of the book describes the claims from here up.
    unused : DataFrame
        The `row`, `value` and `reason` of each claim that is outside the years or thresholds.
    """

    claims: pd.DataFrame
    periods: ExperiencePeriod | None
    experience: Experience | None = None
    threshold: float
    threshold_guessed: bool
    unused: pd.DataFrame
    undated_share: float = 1.0  # of the claims with no date, the share that arose in the years used
    developed: Developed | None = None  # if the claims are at their ultimate amounts
    within_limits: bool = False  # whether claims listed above their limits have been cut to them

    def __repr__(self) -> str:
        above = f" of {number(self.threshold)} or more" if self.threshold else ""
        when = f", in the money of {self.periods.for_year}" if self.periods else ""
        kind = "developed claims" if self.developed else "claims"
        return f"<book of {len(self.claims):,} {kind}{above}{when}>"

    @property
    def as_reported(self) -> "Book":
        return self.developed.as_reported if self.developed else self

    def completions(self) -> Iterator["Book"]:
        """The book as each draw of its development leaves it, or else the book itself."""
        if self.developed is None:
            yield self
            return
        for draw in self.developed.draws:
            claims = pd.concat([self.developed.settled, draw], ignore_index=True)
            yield replace(self, claims=claims, developed=None)

    @property
    def lowest_retention(self) -> float:
        """That can be priced. A threshold that was only guessed is not held against a layer."""
        return 0.0 if self.threshold_guessed else float(self.threshold)

    @property
    def paid(self) -> np.ndarray:
        """The indexed claims, which cannot pass their policy limits."""
        return np.minimum(self.claims["amount"], self.claims["limit"]).to_numpy()

    @property
    def average_paid(self) -> float:
        """NaN if thresholds differ, since the claims are then not a sample of any one year's."""
        return self.paid.mean() if self.claims["threshold"].nunique() == 1 else np.nan

    @property
    def dated_share(self) -> float:
        """Of the claims that arose in the years used, the share that has a date."""
        return float(self.claims["year"].count() / self.weights.sum())

    @property
    def weights(self) -> np.ndarray:
        """The chance that each claim arose in the years used."""
        return np.where(self.claims["year"].notna(), 1.0, self.undated_share)

    def by_year(self) -> pd.DataFrame:
        """Each year's `claims`, `exposure`, `index` factor and indexed `total`."""
        if self.periods is None:
            return pd.DataFrame({"claims": [len(self.claims)], "total": [self.paid.sum()]}, ["all"])
        sums = pd.Series(self.paid).groupby(self.claims["year"].to_numpy()).agg(["size", "sum"])
        sums = sums.reindex(self.periods.table.index, fill_value=0)
        table = self.periods.table[["exposure", "index"]]
        return pd.concat([sums["size"].rename("claims"), table], axis=1).assign(total=sums["sum"])

    def with_experience(self, years: float | None = None, for_year: int | None = None) -> Self:
        """With the claims and exposure of each year or, if they have no dates, of so many years."""
        if (periods := self.periods) is None:
            whole = one_row(len(self.claims), years or 1.0, self.threshold)
            found = Experience(whole, whole, 1.0, for_year, by_year=False) if years else None
            return replace(self, experience=found)
        counts = listing = periods.table[["claims", "exposure", "threshold"]].copy()
        listing["exposure"] *= self.dated_share
        if self.developed:  # a young year has shown only some of its claims, and weighs that much
            counts = listing.assign(exposure=listing["exposure"] * periods.table["share reported"])
            listing["claims"] = periods.table["ultimate claims"]
        found = Experience(counts, listing, periods.next_exposure, periods.for_year, by_year=True)
        return replace(self, experience=found)

    def stopped_at_limits(self) -> Self:
        """A claim listed above its limit, as a total loss with its costs is, has reached it."""
        if self.within_limits or not (self.claims["listed"] > self.claims["limit"]).any():
            return self
        if developed := self.developed:
            reported = developed.as_reported.stopped_at_limits()
            developed = replace(
                developed, as_reported=reported, settled=_stopped(developed.settled)
            )
        return replace(self, claims=_stopped(self.claims), developed=developed, within_limits=True)


def _stopped(claims: pd.DataFrame) -> pd.DataFrame:
    over = claims["listed"] > claims["limit"]
    at_limit = (claims["amount"] * claims["limit"] / claims["listed"]).clip(claims["threshold"])
    amounts = claims["amount"].mask(over, at_limit)
    return claims.assign(amount=amounts, censored=claims["censored"] | over)


def with_every_column(claims: pd.DataFrame) -> pd.DataFrame:
    """A listing's claims, with the columns that a book needs and no others."""
    absent = {"row": np.arange(len(claims)) + 2, "year": np.nan, "censored": False, "limit": np.inf}
    kinds = {"row": int, "amount": float, "year": float, "censored": bool, "limit": float}
    columns = {
        name: claims[name].astype(kind).to_numpy() if name in claims else absent[name]
        for name, kind in kinds.items()
    }
    return pd.DataFrame(columns).rename(columns={"amount": "listed"})


def in_the_years(claims: pd.DataFrame, periods: ExperiencePeriod | None) -> pd.Series:
    """Whether each claim is in a year that is used, or has no date."""
    return claims["year"].isna() | claims["year"].isin(periods.table.index if periods else [])


def indexed_book(
    claims: pd.DataFrame,
    periods: ExperiencePeriod | None,
    thresholds: pd.Series,
    guessed: bool,
    policy_limit: float | None,
    name: str,
) -> Book:
    """The claims in the forecast year's money, less those outside its years or thresholds.

    `claims` are as from `with_every_column`, and `thresholds` are each year's in its own money.
    `name` is the listing's, for the messages.
    """
    unused = [pd.DataFrame({"row": 0, "value": 0.0, "reason": ""}, [])]

    def without(unwanted: pd.Series, reason: str) -> pd.DataFrame:
        rows = claims.loc[unwanted, ["row", "listed"]].rename(columns={"listed": "value"})
        unused.append(rows.assign(reason=reason))
        if (left := len(claims) - len(rows)) < FEWEST_CLAIMS:
            after = f" once those {reason} are set aside" if len(rows) else ""
            raise InputError(
                f"{name} has too few claims to fit a model to: {left}{after}. It takes at least "
                f"{FEWEST_CLAIMS}."
            )
        return claims[~unwanted] if len(rows) else claims

    left_out = ~in_the_years(claims, periods)
    undated_share = 1 - left_out.sum() / max(claims["year"].count(), 1)
    claims = without(left_out, OTHER_YEAR)
    nominal = claims["year"].map(thresholds).fillna(thresholds.min())
    claims = without(claims["listed"] < nominal, "under the reporting threshold")
    if (cap := policy_limit or np.inf) <= claims["listed"].min():
        raise InputError(
            f"policy_limit={cap:g} is no more than the smallest claim. Give it in the listing's "
            "units."
        )

    factor = claims["year"].map(periods.table["index"]) if periods else claims["year"]
    factor = factor.fillna(factor.mean() if factor.notna().any() else 1.0)
    claims = claims.assign(
        amount=claims["listed"] * factor,
        threshold=nominal[claims.index] * factor,
        censored=claims["censored"] | (claims["listed"] == cap),
        limit=np.minimum(claims["limit"], cap),
    )
    lowest = lowest_reliable_threshold(claims["amount"].to_numpy(), claims["threshold"].to_numpy())
    claims = without(claims["amount"] < lowest, "under the lowest usable indexed threshold")
    if periods:
        table = periods.table.assign(
            threshold=(thresholds * periods.table["index"]).clip(lower=lowest),
            claims=claims["year"].value_counts().reindex(periods.table.index, fill_value=0),
        )
        periods = replace(periods, table=table)
    return Book(
        claims=claims.assign(threshold=claims["threshold"].clip(lower=lowest)),
        periods=periods,
        threshold=lowest,
        threshold_guessed=guessed and lowest > 0,
        unused=pd.concat(unused),
        undated_share=undated_share,
    )
