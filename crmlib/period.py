"""The period that a listing covers. The lessons, the review and `yearly_counts` all ask here.

A listing covers whole years, from that of its first claim to that of its last, unless
it leaves a gap at either end that chance does not explain.
"""

import math
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crmlib.arguments import as_whole
from crmlib.errors import InputError
from crmlib.wording import listed

# A stretch with no claim is taken as not covered if that had a chance under exp(-SURPRISING),
# which is 1 in 400: that of no claim where six were due.
SURPRISING = 6.0
START, END = 0, 1
NEW_YEAR = "01-01"

_SHORTEST_GAP = 14 / 365  # weekly dates and holidays leave less
_SEASON_VARIES = 0.08  # of a year: how far a season's first or last claim may stray
_NEARLY_ALL = 0.95


class Stretch(NamedTuple):
    """The first and last day on which a year's claims may have happened."""

    first: str
    last: str
    months: int  # that each date stands for; 0 for a day
    year_start: str = NEW_YEAR

    def gap(self, end: int) -> float:
        """The share of the year before the first day, or after the last."""
        day = pd.Timestamp(self[end])
        began = pd.Timestamp(f"{treaty_year(day, self.year_start)}-{self.year_start}")
        if self.months:
            months = (day.month - began.month) % 12
            return (months if end == START else 11 - months) / 12
        days = (day - began).days
        return (days if end == START else max(364 - days, 0)) / 365


def treaty_year(days: Any, year_start: str) -> Any:
    """Of a Timestamp or a DatetimeIndex. A treaty year bears the number of the year it starts in.

    >>> treaty_year(pd.Timestamp("2024-06-30"), "07-01")
    2023
    """
    return days.year - (100 * days.month + days.day < int(year_start.replace("-", "")))


def _months_per_date(claims_by_date: pd.Series) -> int:
    """12, 6, 3 or 1 if the dates stand for years, half-years, quarters or months, or else 0.

    They do if nearly all fall on the same day of the month, or on one day in each month.
    """
    dates, total = claims_by_date.index, claims_by_date.sum()

    def mostly_alike(values: pd.Index) -> bool:
        return claims_by_date.groupby(values).sum().max() >= _NEARLY_ALL * total

    busiest = claims_by_date.groupby([dates.year, dates.month]).max()
    one_a_month = busiest.sum() >= _NEARLY_ALL * total and total >= 3 * len(busiest)
    if not (one_a_month or mostly_alike(np.minimum(dates.day, 28))):
        return 0
    return next(months for months in (12, 6, 3, 1) if mostly_alike(dates.month % months))


def _stretches(claims: pd.DataFrame, counts: dict[int, int], year_start: str) -> dict[int, Stretch]:
    """A stretch for each year whose claims say more than the year."""
    by_date = claims["date"].value_counts().sort_index()
    by_date.index = pd.DatetimeIndex(by_date.index)
    years = pd.Index(treaty_year(by_date.index, year_start))
    labelled = claims.groupby("year")["months"].median() if "months" in claims else {}
    stretches = {}
    for year, own in by_date.groupby(years):
        if 2 * own.sum() < counts.get(year, 0):  # most of its claims give only the year
            continue
        near = by_date[abs(years - year) <= 1]
        months = int(labelled.get(year, 0)) or _months_per_date(near)
        if not months and 5 * own.sum() > near.sum() > 50:  # dated unlike the years beside it
            months = _months_per_date(own)
        first, last = own.index[[0, -1]]
        if months:
            first = pd.Timestamp(first.year, first.month - (first.month - 1) % months, 1)
            last = pd.Timestamp(last.year, min(last.month + -last.month % months, 12), 1)
            last += pd.offsets.MonthEnd()
        if months < 12:
            opens, next_opens = (pd.Timestamp(f"{y}-{year_start}") for y in (year, year + 1))
            first, last = max(first, opens), min(last, next_opens - pd.Timedelta(days=1))
            stretches[int(year)] = Stretch(str(first.date()), str(last.date()), months, year_start)
    return stretches


@dataclass(frozen=True)
class Extent:
    """When a whole file has claims. A thin segment was on risk in the file's quiet years too."""

    claims_by_year: dict[int, int]
    dates_by_year: dict[int, Stretch]
    book_ends: int = 0  # for a segment with a shorter period of its own, the file's last year
    year_start: str = NEW_YEAR

    @classmethod
    def of(cls, claims: pd.DataFrame, year_start: str = NEW_YEAR) -> "Extent":
        """The claims' `year` must be that which starts on `year_start`."""
        years = claims["year"].value_counts().sort_index() if "year" in claims else {}
        counts = {int(year): int(n) for year, n in years.items()}
        stretches = _stretches(claims, counts, year_start) if "date" in claims and counts else {}
        return cls(counts, stretches, year_start=year_start)

    def gap(self, year: int, end: int) -> float:
        """The share of a year before its first claim (`end` is START) or after its last (END)."""
        return self.dates_by_year[year].gap(end) if year in self.dates_by_year else 0.0

    def missing_share(self, year: int, end: int) -> float:
        """How much of a year the listing does not cover, if that year is its first or last."""
        gap, off_season = self.gap(year, end), [self._off_season(year, e) for e in (START, END)]
        if gap <= _SHORTEST_GAP or not self._is_surprising(year, end):
            return 0.0
        if not off_season[end]:
            return gap
        late = gap - off_season[end]
        return min(late / max(1 - sum(off_season), late), 1.0) if late > _SEASON_VARIES else 0.0

    def _is_surprising(self, year: int, end: int) -> bool:
        """Would the nearest claims, spread evenly over their time and the gap, all miss the gap?

        The nearest twenty or so are enough. Years further off say little of a changing book.
        """
        counts, step = self.claims_by_year, 1 if end == START else -1
        claims = counts.get(year, 0)
        time = max(1 - self.gap(year, START) - self.gap(year, END), 1 / 365)
        for other in range(year + step, year + 4 * step, step):
            if claims < 20 and min(counts) <= other <= max(counts):
                claims += counts.get(other, 0)
                is_far_end = other == (max(counts) if end == START else min(counts))
                time += 1 - self.gap(other, 1 - end) if is_far_end else 1
        return claims >= 10 and (claims - 1) * math.log1p(self.gap(year, end) / time) > SURPRISING

    def _off_season(self, year: int, end: int) -> float:
        """The gap that the other years leave at this end too, as those of hail claims do."""
        outermost = (min if end == START else max)(self.claims_by_year)
        others = [other for other in self.dates_by_year if other not in (year, outermost)]
        quiet = [other for other in others if self._is_surprising(other, end)]
        if 2 * len(quiet) <= len(others):
            return 0.0
        return float(np.median([self.gap(other, end) for other in others]))

    def covered(self, years: Sequence[int]) -> pd.Series:
        """The share of each of these years that is covered. Only the two ends can be short."""
        shares = pd.Series(1.0, index=years)
        for year, end in ((years[0], START), (years[-1], END)):
            shares[year] = max(shares[year] - self.missing_share(year, end), 1 / 365)
        return shares

    def part_year(self, year: int, share: float) -> str:
        """The sentence that tells a reader of a part year."""
        first, last, *_ = self.dates_by_year[year]
        return (
            f"{year} is a part year: its claims run from {first} to {last}. It counts as "
            f"{share:.0%} of a year."
        )

    @property
    def span(self) -> float:
        """The years from the first claim to the last: whole ones, if it is near a whole number."""
        if not self.claims_by_year:
            return 0.0
        first, last = min(self.claims_by_year), max(self.claims_by_year)
        years = last - first + 1 - self.gap(first, START) - self.gap(last, END)
        return float(round(years) if abs(years - round(years)) < 0.1 else years)

    def for_segment(self, claims: pd.DataFrame) -> "Extent":
        """The file's, unless the segment clearly began later or ended earlier."""
        own, years = Extent.of(claims, self.year_start), self.claims_by_year
        if counts := own.claims_by_year:
            idle = max(min(counts) - min(years), max(years) - max(counts))
            span = max(counts) - min(counts) + 1
            # The chance that claims spread over the longer period would all miss the idle years.
            if (span / (span + idle)) ** (sum(counts.values()) - 1) < np.exp(-SURPRISING):
                return replace(own, book_ends=max(years))
        return self


class ThinYear(NamedTuple):
    """A year at one end of a listing that has clearly fewer claims than those beside it."""

    year: int
    claims: int
    expected: float
    end: int

    def __str__(self) -> str:
        return (
            f"{self.year} looks {'immature' if self.end == END else 'incomplete'}: its claims "
            f"number {self.claims:,} where the years beside it suggest {self.expected:,.0f}."
        )


def thin_years(claims: pd.Series, exposure: np.ndarray, covered: np.ndarray) -> list[ThinYear]:
    """Test the first and the last year against the five beside it.

    A thin year or a part year can hide another, so the test then moves one year inwards.
    """
    table = pd.DataFrame({"claims": claims, "exposure": exposure, "covered": covered})
    found = []
    for end, usual_level in ((START, 0.002), (END, 0.02)):
        rows, level = table if end == END else table[::-1], usual_level
        for step in range(min(3, len(rows) - 1)):
            near = rows.iloc[: len(rows) - step].tail(6)
            expected, chance = _chance_of_so_few(near)
            if is_thin := chance < level:
                found.append(ThinYear(near.index[-1], int(near["claims"].iloc[-1]), expected, end))
            is_part = near["covered"].iloc[-1] < 1
            if not (is_thin or is_part):
                break
            level = usual_level if is_part else 0.002
    return found


def _chance_of_so_few(rows: pd.DataFrame) -> tuple[float, float]:
    """The last row's expected claims, going by the others, and the chance of no more than its."""
    counts, exposure = rows["claims"].to_numpy(float), rows["exposure"].to_numpy(float)
    if not counts[:-1].any():
        return 0.0, 1.0
    fitted = counts[:-1].sum() / exposure[:-1].sum() * exposure
    dispersion = np.sum((counts - fitted)[:-1] ** 2 / fitted[:-1]) / max(len(rows) - 2, 1)
    # Square roots of counts have a steady variance.
    error = math.sqrt(max(dispersion, 1) * (1 + exposure[-1] / exposure[:-1].sum())) / 2
    score = (math.sqrt(counts[-1] + 0.375) - math.sqrt(fitted[-1])) / error
    return float(fitted[-1]), NormalDist().cdf(score)


def count_by_year(
    claims: pd.DataFrame,
    first_year: int | None = None,
    last_year: int | None = None,
    exposure: pd.Series | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """The table of `yearly_counts`, and the doubts that a reader should be told of.

    `exposure` is the size of the book in each whole year, if that varies.
    """
    if "year" not in claims and "date" in claims:
        claims = claims.assign(year=claims["date"].dt.year)
    extent = Extent.of(claims)
    if not (counts := extent.claims_by_year):
        raise InputError("The claims need a column of years or dates, as read_claims gives.")
    years = list(range(first_year or min(counts), (last_year or max(counts)) + 1))
    if not years:
        raise InputError(f"No year is left: the claims run from {min(counts)} to {max(counts)}.")
    table = pd.DataFrame(
        {"claims": [counts.get(y, 0) for y in years]}, pd.Index(years, name="year")
    )
    table["covered"] = extent.covered(years)
    table["exposure"] = table["covered"] * sum(counts.values()) / len(claims)
    if exposure is not None:
        table["exposure"] *= exposure.loc[years].to_numpy()
    thin = thin_years(table["claims"], table["exposure"].to_numpy(), table["covered"].to_numpy())
    table["immature"] = table.index.isin([each.year for each in thin if each.end == END])
    doubts = [extent.part_year(*part) for part in table["covered"][table["covered"] < 1].items()]
    doubts += [f"{each} If claims are missing, any average over it is too low." for each in thin]
    empty = [year for year in years if year not in counts]
    if empty and np.median(list(counts.values())) >= SURPRISING:
        doubts.append(
            f"Years with no claim: {len(empty)} ({listed(empty, 5)}). They count as claim-free, so "
            "check for a mistyped date or a gap."
        )
    return table, doubts


def yearly_counts(
    claims: pd.DataFrame, first_year: int | None = None, last_year: int | None = None
) -> pd.DataFrame:
    """The number of claims in each year of a listing, claim-free years included.

    Parameters
    ----------
    claims : DataFrame
        One row for each claim, with a `year` or a `date` column, as from `read_claims`.
    first_year : int, optional
        The first year to count. By default, that of the first claim.
    last_year : int, optional
        The last year to count. By default, that of the last claim.

    Returns
    -------
    DataFrame
        For each year, its `claims`, the share of it that is `covered`, whether it looks
        `immature`, and the `exposure` to give to `fit_frequency`: the share covered, times the
        share of claims that have a date.

    Raises
    ------
    InputError
        If the claims have no years or dates, or no year is left.

    Warns
    -----
    UserWarning
        For a part year, a thin one or a gap.

    Examples
    --------
    >>> import crmlib
    >>> years = crmlib.yearly_counts(crmlib.read_claims(crmlib.data_file("danish_fire.csv")))
    >>> years.claims.loc[1980:1982].tolist()
    [166, 170, 181]

    >>> import pandas as pd
    >>> crmlib.yearly_counts(pd.DataFrame({"year": [2021, 2021, 2024]})).claims.tolist()
    [2, 0, 0, 1]
    """
    if not isinstance(claims, pd.DataFrame):
        raise InputError("claims must be a table with years or dates, as read_claims gives.")
    if "date" in claims and claims["date"].dtype.kind != "M":
        raise InputError("The date column must hold dates. Convert it with pandas.to_datetime.")
    first = None if first_year is None else as_whole(first_year, "first_year", 1000)
    last = None if last_year is None else as_whole(last_year, "last_year", 1000)
    table, doubts = count_by_year(claims, first, last)
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    return table
