"""The years a listing covers, with the exposure and the price level of each."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import read_yearly
from crmlib.review.options import Options
from crmlib.review.remarks import Remarks, listed, named
from crmlib.review.source import Extent
from crmlib.wording import number

# A stretch with no claim is taken as not covered when this many claims were due in it.
_SURPRISING = 6.0
# Listings dated by month leave the last 30 days of a year empty.
_SHORTEST_GAP = 35 / 365


@dataclass(frozen=True)
class Periods:
    """`table` has a row per year: `covered` (share of the year), `exposure` and `index` factor."""

    table: pd.DataFrame
    for_year: int
    next_exposure: float


def find_periods(extent: Extent, options: Options, remarks: Remarks) -> Periods | None:
    """None if the listing has no dates."""
    if not extent.claims_by_year:
        _refuse_yearly_options(options)
        return None
    years = _years(extent, options, remarks)
    for_year = years[-1] + 1
    while for_year in extent.claims_by_year or for_year in options.exclude_years:
        for_year += 1
    for_year = options.for_year or for_year
    table = pd.DataFrame(index=pd.Index(years, name="year"))
    table["covered"] = _covered(years, extent, options, remarks)
    table["index"] = _index_factors(years, for_year, options, remarks)
    table["exposure"], next_exposure = _exposure(table["covered"], for_year, options, remarks)
    return Periods(table, for_year, next_exposure)


def yearly_file(options: Options, what: str, years: list[int], remarks: Remarks) -> pd.Series:
    """The file of "exposure", "index" or "threshold" by year, which must have all of `years`."""
    path = getattr(options, "thresholds_path" if what == "threshold" else f"{what}_path")
    column = getattr(options, f"{what}_column")
    values = read_yearly(path, what, column=column, decimal=options.decimal)
    name = Path(path).name
    if missing := [year for year in years if year not in values.index]:
        raise InputError(
            f"{name} gives no {what} for {listed(missing)}. Add the missing years, or leave them "
            "out with --exclude-year, --first-year or --last-year."
        )
    for sentence in values.attrs.get("notes", []):
        remarks.assume(named(name, sentence))
    return values


def _refuse_yearly_options(options: Options) -> None:
    yearly = {
        "--inflation": options.inflation,
        "--index": options.index_path,
        "--exposure": options.exposure_path,
        "--thresholds": options.thresholds_path,
        "--exclude-year": options.exclude_years,
        "--first-year": options.first_year,
        "--last-year": options.last_year,
        "--trend": options.trend,
    }
    for flag, value in yearly.items():
        if value:
            raise InputError(
                f"{flag} needs the year of each claim, and {Path(str(options.claims_path)).name} "
                f"has no date or year column. Name it with --date, or leave {flag} out."
            )


def _years(extent: Extent, options: Options, remarks: Remarks) -> list[int]:
    counts = extent.claims_by_year
    name = Path(str(options.claims_path)).name
    inside = range(options.first_year or 0, (options.last_year or 9999) + 1)
    seen = [year for year in counts if year in inside and year not in options.exclude_years]
    if not seen:
        raise InputError(
            f"No year of {name} ({min(counts)} to {max(counts)}) is left. "
            "Check --first-year, --last-year and --exclude-year."
        )
    first, last = options.first_year or min(seen), options.last_year or max(seen)
    if stray := [
        y for y in options.exclude_years if not min(first, *counts) <= y <= max(last, *counts)
    ]:
        raise InputError(f"--exclude-year {stray[0]}: {name} covers {first} to {last}.")
    years = [year for year in range(first, last + 1) if year not in options.exclude_years]
    usual = float(np.median([counts[year] for year in seen]))
    empty = [year for year in years if year not in counts]
    mean = sum(counts[year] for year in seen) / len(years)
    if empty and (max(usual, mean) >= _SURPRISING or len(empty) > 3 * len(seen)):
        doubt = f"{name} runs from {first} to {last} but has no claim in {listed(empty)}"
        if len(empty) > 1 and not (options.first_year or options.last_year):
            raise InputError(
                f"{doubt}. If a date is mistyped, correct it. Otherwise give the period with "
                "--first-year and --last-year, and leave out years not covered with --exclude-year."
            )
        remarks.warn(f"{doubt}. That counts as claim-free; if it is a gap, use --exclude-year.")
    if options.years and (more := math.ceil(options.years) - (last - first + 1)) > 0:
        remarks.assume(f"To make up --years, the {more} before {first} count as claim-free.")
        return [*range(first - more, first), *years]
    if usual < _SURPRISING and not (options.years or options.first_year or options.last_year):
        remarks.warn(
            f"The period is taken as {first} to {last}, from the first claim to the last. If there "
            "were claim-free years before or after, give --first-year and --last-year."
        )
    return years


def _covered(years: list[int], extent: Extent, options: Options, remarks: Remarks) -> pd.Series:
    """The share of each year that the listing covers. Only the first and last can be short."""
    covered = pd.Series(1.0, index=years)
    for year, end in ((years[0], 0), (years[-1], 1)):
        if year in extent.dates_by_year:
            day = pd.Timestamp(extent.dates_by_year[year][end]).day_of_year
            gap = max(365 - day if end else day - 1, 0) / 365
            beside = years[max(len(years) - 2, 0) if end else min(1, len(years) - 1)]
            due = max(extent.claims_by_year[year] / (1 - gap), extent.claims_by_year.get(beside, 0))
            if gap > _SHORTEST_GAP and gap * due > _SURPRISING:
                covered[year] = max(covered[year] - gap, 1 / 365)
    # Dates that all fall on one day of the year stand for years.
    if len({day[5:] for ends in extent.dates_by_year.values() for day in ends}) == 1:
        covered[:] = 1.0
    if options.years:
        return _stretched(covered, options)
    for year, share in covered[covered < 1].items():
        first, last = extent.dates_by_year[year]
        remarks.warn(
            f"{year} is a part year: its claims run from {first} to {last}. It counts as "
            f"{share:.0%} of a year. Leave it out with --exclude-year {year}."
        )
    return covered


def _stretched(covered: pd.Series, options: Options) -> pd.Series:
    """Let the first and last year take up what is needed to make `--years` in all."""
    ends = covered.index[[0, -1]].unique()
    left_out = sum(ends[0] < year < ends[-1] for year in options.exclude_years)
    spare = (options.years or 0) - left_out - (len(covered) - len(ends))
    if spare <= 0 or len(options.exclude_years) > left_out:
        raise InputError(
            f"--years {number(options.years)} does not fit claims that run from {ends[0]} to "
            f"{ends[-1]}. The dates give the period, so leave --years out."
        )
    shares = covered[ends] * spare / covered[ends].sum()
    covered[ends] = shares if shares.max() <= 1 else np.where(shares == shares.max(), 1, spare - 1)
    return covered


def _index_factors(
    years: list[int], for_year: int, options: Options, remarks: Remarks
) -> np.ndarray:
    """What turns each year's money into that of `for_year`."""
    if options.index_path is None:
        if options.inflation:
            remarks.assume(f"Claims are indexed to {for_year} at {options.inflation:.2%} a year.")
        elif len(years) > 1:
            remarks.assume("Claims are not indexed: all years are taken to be in the same money.")
        return (1 + (options.inflation or 0.0)) ** (for_year - np.array(years))
    index = yearly_file(options, "index", years, remarks)
    name = Path(options.index_path).name
    if index.min() <= 0 or np.abs(np.diff(np.log(index.loc[years]))).max(initial=0) > math.log(2.5):
        raise InputError(
            f"{name} looks like yearly rates. --index needs price levels, such as 100, 103, 107.1."
        )
    remarks.assume(f"Claims are indexed to {for_year} with the index in {name}.")
    if for_year in index.index:
        return index[for_year] / index.loc[years].to_numpy()
    recent = index.sort_index().tail(4)
    growth = (recent.iloc[-1] / recent.iloc[0]) ** (1 / max(np.ptp(recent.index), 1))
    remarks.warn(
        f"{name} has no index for {for_year}, so it is carried on from {recent.index[-1]} at its "
        f"recent {growth - 1:.1%} a year. Add a row for {for_year} to use your own view."
    )
    return recent.iloc[-1] * growth ** (for_year - recent.index[-1]) / index.loc[years].to_numpy()


def _exposure(
    covered: pd.Series, for_year: int, options: Options, remarks: Remarks
) -> tuple[pd.Series, float]:
    """Each year's exposure over the part that is covered, and the exposure to forecast for."""
    if options.exposure_path is None:
        if not options.policies_path:
            remarks.assume(
                "With no --exposure file, the book is taken as the same size every year."
            )
        return covered, 1.0
    years = list(covered.index)
    given = yearly_file(options, "exposure", years, remarks)
    name = Path(options.exposure_path).name
    if idle := [year for year in years if not given[year] > 0]:
        raise InputError(f"{name} has no exposure in {idle[0]}. Use --exclude-year {idle[0]}.")
    annual = given.loc[years].astype(float)
    for year, share in covered[covered < 1].items():
        beside = years[min(1, len(years) - 1)] if year == years[0] else years[-2]
        earned = given[year] < given[beside] * (1 + share) / 2
        annual[year] /= share if earned else 1
        meaning = "already that of the part" if earned else "a full year's, and cut pro rata"
        remarks.assume(f"The exposure given for the part year {year} is taken as {meaning}.")
    if unused := [year for year in given.index if year < for_year and year not in years]:
        remarks.assume(
            f"{name} also has {listed(unused)}, which the review does not use. To count a "
            "claim-free year at either end, give --first-year or --last-year."
        )
    if options.next_exposure:
        projected, origin = options.next_exposure, "as given"
    elif for_year in given.index and given[for_year] > 0:
        projected, origin = given[for_year], f"from {name}"
    else:
        latest = max(
            year for year in given.index if given[year] > 0 and year < max(for_year, years[0] + 1)
        )
        projected = annual.get(latest, given[latest])
        origin = f"the same as in {latest}; --next-exposure changes it"
    remarks.assume(f"Exposure in {for_year} is {number(projected)}, {origin}.")
    return annual * covered, float(projected)
