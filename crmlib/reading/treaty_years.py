"""A listing by treaty years, which start on a given day and bear the number of that day's year."""

from dataclasses import replace

import pandas as pd

from crmlib.errors import InputError
from crmlib.period import Extent, treaty_year
from crmlib.reading.listing import Listing
from crmlib.reading.table import Note

_PERIODS = {1: "month", 3: "quarter", 6: "half-year"}


def day_in_words(year_start: str) -> str:
    """
    >>> day_in_words("07-01")
    '1 July'
    """
    day = pd.Timestamp(f"2023-{year_start}")
    return f"{day.day} {day.month_name()}"


def by_treaty_year(listing: Listing, year_start: str) -> Listing:
    """With each claim's `year` changed to its treaty year. Its date stays as it is."""
    claims, day = listing.claims, day_in_words(year_start)
    if "year" not in claims:
        raise InputError(
            f"--year-start needs the date of each claim, and {listing.name} has none. Name its "
            "column with --date, or leave --year-start out."
        )
    stretches = Extent.of(claims).dates_by_year.values()
    if not stretches:
        finding = (
            f"The listing gives only years, which are taken to be treaty years from {day} already. "
            "If they are calendar years, its claims cannot be put into treaty years."
        )
        return listing.with_note(Note(finding, True, "Give the dates of loss with --date."))

    valuations = listing.valuations
    if valuations is not None and "date" in valuations:
        valuations = _relabelled(valuations, year_start)
    listing = replace(listing, claims=_relabelled(claims, year_start), valuations=valuations)
    finding = (
        f"Each year runs from {day}, and bears the number of the year in which it starts. The "
        "years in any file of exposure, prices or thresholds are taken to be the same."
    )
    listing = listing.with_note(Note(finding, False))

    month, day_of_month = map(int, year_start.split("-"))
    months = max(stretch.months for stretch in stretches)
    if months and (day_of_month > 1 or (month - 1) % months):
        finding = (
            f"The dates give only the {_PERIODS[months]}, and {day} falls inside one, so some "
            "claims may be in the wrong treaty year."
        )
        listing = listing.with_note(Note(finding, True))
    if len(rows := claims["row"][claims["date"].isna() & claims["year"].notna()]):
        finding = f"Claims with a year but no date, taken to be of that treaty year: {len(rows):,}."
        listing = listing.with_note(Note(finding, True, rows=tuple(rows.tolist())))
    return listing


def _relabelled(rows: pd.DataFrame, year_start: str) -> pd.DataFrame:
    years = pd.Series(treaty_year(pd.DatetimeIndex(rows["date"]), year_start), rows.index)
    return rows.assign(year=years.astype("Int64").fillna(rows["year"]))
