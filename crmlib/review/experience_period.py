"""The experience period: the years a listing covers, with the exposure and prices of each."""

import math

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.forecasting.book import ExperiencePeriod
from crmlib.period import END, START, SURPRISING, Extent
from crmlib.review.cautions import Remarks, short_list
from crmlib.review.options import Options
from crmlib.review.yearly import exposures, index_factors
from crmlib.wording import plain


def find_experience_period(
    extent: Extent, name: str, options: Options, remarks: Remarks
) -> ExperiencePeriod | None:
    """The period of the listing called `name`, or None if it has no dates."""
    if not extent.claims_by_year:
        _refuse_yearly_options(name, options)
        return None
    years = _years_used(extent, name, options, remarks)
    for_year = _forecast_year(years[-1], extent, options)
    table = pd.DataFrame(index=pd.Index(years, name="year"))
    table["covered"] = _covered(years, extent, options, remarks)
    table["index"] = index_factors(years, for_year, options, remarks)
    whole = [year for year in extent.claims_by_year if not extent.missing_share(year, END)]
    table["exposure"], next_exposure = exposures(
        table["covered"], whole, for_year, options, remarks
    )
    return ExperiencePeriod(table, for_year, next_exposure)


def _forecast_year(last_used: int, extent: Extent, options: Options) -> int:
    """As asked, or else the first year that is neither in the file nor left out."""
    year = last_used + 1
    while (
        year in extent.claims_by_year or year <= extent.book_ends or year in options.exclude_years
    ):
        year += 1
    year = options.for_year or year
    if abs(year - last_used) > 100:
        raise InputError(f"--for-year {year} is too far from the last year used, {last_used}.")
    return year


def _refuse_yearly_options(name: str, options: Options) -> None:
    yearly = {
        "--inflation": options.inflation,
        "--index": options.index_path,
        "--exposure": options.exposure_path,
        "--thresholds": options.thresholds_path,
        "--exclude-year": options.exclude_years,
        "--first-year": options.first_year,
        "--last-year": options.last_year,
        "--trend": options.trend,
        "--development-pattern": options.development_pattern,
    }
    for flag, value in yearly.items():
        if value:
            raise InputError(
                f"{flag} needs the year of each claim, and {name} "
                f"has no date or year column. Name it with --date, or leave {flag} out."
            )


def _years_used(extent: Extent, name: str, options: Options, remarks: Remarks) -> list[int]:
    """Every year from the first to the last, claim-free or not, but for those left out."""
    counts = _counts_in_range(extent, name, options)
    first, last = options.first_year or min(counts), options.last_year or max(counts)
    _check_exclusions(first, last, extent, name, options, remarks)
    years = [year for year in range(first, last + 1) if year not in options.exclude_years]
    _check_claim_free_years(first, last, counts, name, options, remarks)
    earlier = math.ceil(options.years or 0) - (last - first + 1)
    if earlier > 0:
        remarks.assume(f"To make up --years, the {earlier} before {first} count as claim-free.")
        return [*range(first - earlier, first), *years]
    _check_period_is_known(first, last, counts, extent, options, remarks)
    return years


def _counts_in_range(extent: Extent, name: str, options: Options) -> dict[int, int]:
    """The number of claims in each year that has some, and that the options leave in."""
    listed = extent.claims_by_year
    inside = range(options.first_year or 0, (options.last_year or 9999) + 1)
    counts = {
        year: count
        for year, count in listed.items()
        if year in inside and year not in options.exclude_years
    }
    if not counts:
        raise InputError(
            f"No year of {name} ({min(listed)} to {max(listed)}) is left. "
            "Check --first-year, --last-year and --exclude-year."
        )
    return counts


def _check_exclusions(
    first: int, last: int, extent: Extent, name: str, options: Options, remarks: Remarks
) -> None:
    earliest, latest = min(first, *extent.claims_by_year), max(last, *extent.claims_by_year)
    for year in options.exclude_years:
        if not earliest <= year <= latest:
            raise InputError(f"--exclude-year {year}: {name} covers {first} to {last}.")
    if inner := [year for year in options.exclude_years if first < year < last]:
        remarks.warn(
            f"Left out, though earlier and later years are used: {short_list(inner)}.",
            "If that comes from an old parameter file, --exclude-year none clears it.",
            grave=True,
        )


def _check_claim_free_years(
    first: int, last: int, counts: dict[int, int], name: str, options: Options, remarks: Remarks
) -> None:
    """In a busy book, a year with no claim is more likely a gap or a mistyped date."""
    years = [year for year in range(first, last + 1) if year not in options.exclude_years]
    empty = [year for year in years if year not in counts]
    usual = max(np.median(list(counts.values())), sum(counts.values()) / len(years))
    surprising = usual >= SURPRISING or len(empty) > 3 * len(counts)
    if not empty or not surprising:
        return
    doubt = f"{name} runs from {first} to {last} but has no claim in {short_list(empty)}"
    if len(empty) > 1 and not (options.first_year or options.last_year):
        raise InputError(
            f"{doubt}. If a date is mistyped, correct it. Otherwise give the period with "
            "--first-year and --last-year, and leave out years not covered with --exclude-year."
        )
    remarks.warn(
        f"{doubt}. That counts as claim-free.",
        "If it is a gap, use --exclude-year.",
        share=len(empty) / len(counts),
    )


def _check_period_is_known(
    first: int,
    last: int,
    counts: dict[int, int],
    extent: Extent,
    options: Options,
    remarks: Remarks,
) -> None:
    """The claims of a thin book, or of a segment, may not reach the ends of its period."""
    if extent.book_ends:
        listed = extent.claims_by_year
        remarks.warn(
            f"This segment has claims only from {min(listed)} to {max(listed)}, less than the "
            "whole file. It is taken as written in those years alone, and the forecast is for a "
            "further year like them.",
        )
    stated = options.years or options.first_year or options.last_year
    if np.median(list(counts.values())) < SURPRISING and not stated:
        remarks.warn(
            f"The period is taken as {first} to {last}, from the first claim to the last.",
            "If there were claim-free years before or after, give --first-year and --last-year.",
            share=1 / (last - first + 2),
        )


def _covered(years: list[int], extent: Extent, options: Options, remarks: Remarks) -> pd.Series:
    """The share of each year that the listing covers."""
    if options.years:
        return _shortened(pd.Series(1.0, index=years), extent, options, remarks)
    covered = extent.covered(years)
    for year, share in covered[covered < 1].items():
        cure = f"Leave it out with --exclude-year {year}." if len(years) > 1 else ""
        remarks.warn(extent.part_year(year, share), cure, year=year)
    return covered


def _shortened(covered: pd.Series, extent: Extent, options: Options, remarks: Remarks) -> pd.Series:
    """Take what `--years` leaves out from the first and last year, where their claims allow."""
    stated = options.years or 0
    first, last = covered.index[[0, -1]]
    left_out = sum(first < year < last for year in options.exclude_years)
    short = len(covered) + left_out - stated
    room = _room_at_ends(first, last, short, extent)
    if short > room.sum() + 1e-9 or len(options.exclude_years) > left_out:
        raise InputError(
            f"--years {plain(stated)} does not fit claims that run from {first} to "
            f"{last}. The dates give the period, so leave --years out."
        )
    for year, gap in zip((first, last), short * room / (room.sum() or 1), strict=True):
        covered[year] = max(covered[year] - gap, 1 / 365)
    if parts := [f"{year} counts as {share:.0%}" for year, share in covered[covered < 1].items()]:
        remarks.warn(
            f"To make up the {plain(stated)} years stated, {short_list(parts)} of a year.",
            share=0,
        )
    return covered


def _room_at_ends(first: int, last: int, short: float, extent: Extent) -> np.ndarray:
    """The shares of the first and last year that could be outside a period `short` years less."""
    if first not in extent.claims_by_year:
        return np.array([0.999, 0])
    if not extent.dates_by_year:
        return np.array([0.999 if short >= 1 else 0, 0.999])
    # A listing may also stop inside the month or quarter that dates its last claims.
    months = max(stretch.months for stretch in extent.dates_by_year.values())
    room = np.array([extent.gap(first, START), extent.gap(last, END)])
    if short > room.sum() + 1e-9 or not months:
        room += max(months / 12, 0.02)
    return room
