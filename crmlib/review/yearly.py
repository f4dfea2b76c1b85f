"""What a review is told about each year: its price level and its exposure."""

import math
import re
from pathlib import Path

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import read_yearly
from crmlib.review.cautions import Remarks, pass_on, short_list
from crmlib.review.options import Options
from crmlib.wording import number

_MONEY = re.compile(
    r"(?i)premi|pr[aä]e?mie|primes?\b|pojistn|turnover|payroll|sums? insured|g[ewn]+p"
)


def yearly_file(options: Options, what: str, years: list[int], remarks: Remarks) -> pd.Series:
    """The file of "exposure", "index" or "threshold" by year, which must have all of `years`."""
    path = getattr(options, "thresholds_path" if what == "threshold" else f"{what}_path")
    column = getattr(options, f"{what}_column")
    values = read_yearly(path, what, column=column, decimal=options.decimal)
    name = Path(path).name
    if missing := [year for year in years if year not in values.index]:
        raise InputError(
            f"{name} gives no {what} for {short_list(missing)}. Add the missing years, or leave "
            "them out with --exclude-year, --first-year or --last-year."
        )
    pass_on(values.attrs, name, remarks)
    return values


def index_factors(
    years: list[int], for_year: int, options: Options, remarks: Remarks
) -> np.ndarray:
    """On-level factors, which turn each year's money into that of `for_year`.

    They are (1 + inflation) ** (for_year - year), or else index[for_year] / index[year].
    """
    if options.index_path is None:
        if options.inflation:
            remarks.assume(f"Claims are indexed to {for_year} at {options.inflation:.2%} a year.")
        elif len(years) > 1:
            remarks.assume("Claims are not indexed: all years are taken to be in the same money.")
        return (1 + (options.inflation or 0.0)) ** (for_year - np.array(years))
    index = yearly_file(options, "index", years, remarks)
    name = Path(options.index_path).name
    steps = np.abs(np.diff(np.log(index.loc[years])))
    if steps.max(initial=0) > math.log(2.5):
        year = years[steps.argmax() + 1]
        jump = f"{name} moves by a factor of {number(math.exp(steps.max()), 3)} in {year}"
        if not options.index_column:
            raise InputError(
                f"{jump}, so it looks like yearly rates. --index needs price levels, such as 100, "
                "103, 107.1. If it does hold levels, confirm its column with --index-column."
            )
        remarks.warn(
            f"{jump}, and is read as price levels, as asked. Claims are indexed by whole years, "
            "which is rough when prices move so fast.",
            grave=True,
        )
    if index.between(100.01, 115).all() and not index.is_monotonic_increasing:
        remarks.warn(
            f"{name} is read as price levels, which rise and fall.",
            "If each figure is on the year before = 100, chain them into levels first.",
            grave=True,
        )
    remarks.assume(f"Claims are indexed to {for_year} with the index in {name}.")
    if for_year in index.index:
        return index[for_year] / index.loc[years].to_numpy()
    recent = index.sort_index().tail(4)
    growth = (recent.iloc[-1] / recent.iloc[0]) ** (1 / max(np.ptp(recent.index), 1))
    remarks.warn(
        f"{name} has no index for {for_year}, so it is carried on from {recent.index[-1]} at its "
        f"recent {growth - 1:.1%} a year.",
        f"Add a row for {for_year} to use your own view.",
        share=abs(growth ** (for_year - recent.index[-1]) - 1),
    )
    return recent.iloc[-1] * growth ** (for_year - recent.index[-1]) / index.loc[years].to_numpy()


def exposures(
    covered: pd.Series, whole_years: list[int], for_year: int, options: Options, remarks: Remarks
) -> tuple[pd.Series, float]:
    """Each year's exposure over the part that is covered, and the exposure to forecast for.

    `whole_years` are the listing's years, used or not, that it does not show to be part years.
    """
    if options.exposure_path is None:
        if not options.policies_path:
            remarks.assume(
                "With no --exposure file, the book is taken as the same size every year."
            )
        return covered, 1.0
    years = list(covered.index)
    given = yearly_file(options, "exposure", years, remarks)
    name = Path(options.exposure_path).name
    if _MONEY.search(given.attrs["column"]):
        remarks.warn(
            f"The exposure in {name} is money. It must be at one level of prices and rates, or its "
            "growth counts as more risk, on top of any inflation of the claims.",
            share=abs(given.loc[years].mean() / given[years[-1]] - 1),
        )
    annual = _annualised(given, covered, remarks)
    if unused := [year for year in given.index if year < years[0]]:
        remarks.assume(
            f"{name} also has {short_list(unused)}, before the first claim used. To count those "
            "years as claim-free, give --first-year."
        )
    if options.next_exposure:
        projected, origin = options.next_exposure, "as given"
    elif for_year in given.index:
        projected, origin = given[for_year], f"from {name}"
    else:
        year, projected = _latest_exposure(given, annual, whole_years, for_year)
        origin = f"the same as in {year}; --next-exposure changes it"
    remarks.assume(f"Exposure in {for_year} is {number(projected)}, {origin}.")
    last = annual.iloc[-1]
    if not 2 / 3 < projected / last < 3 / 2:
        remarks.warn(
            f"Exposure in {for_year} is {number(projected)}, against {number(last)} for a whole "
            f"year in {years[-1]}, and the forecast is in proportion.",
            "Check it (--next-exposure).",
            share=abs(last / projected - 1),
        )
    return annual * covered, float(projected)


def _annualised(given: pd.Series, covered: pd.Series, remarks: Remarks) -> pd.Series:
    """The exposure of each year used, as for a whole year.

    A part year's figure is taken as earned if it is nearer to that part of a full year than to
    all of it. The full year is carried on geometrically from the two years beside it.
    """
    years = list(covered.index)
    annual = given.loc[years].astype(float)
    for year, share in covered[covered < 1].items():
        beside = years[1:3] if year == years[0] else years[-2:-4:-1]  # the nearer one first
        full_year = float(given[beside[0]]) ** 2 / given[beside[-1]] if beside else 0
        if given[year] < full_year * (1 + share) / 2:
            annual[year] /= share
            meaning = "already that of the part"
        else:
            meaning = "a full year's, and cut pro rata"
        remarks.warn(
            f"The exposure given for the part year {year} is taken as {meaning}.",
            f"If that is wrong, use --exclude-year {year}.",
            year=year,
        )
    return annual


def _latest_exposure(
    given: pd.Series, annual: pd.Series, whole_years: list[int], for_year: int
) -> tuple[int, float]:
    """The latest year that shows the size of the book, and its exposure.

    That may be a later year that was left out, unless it looks like a part year.
    """
    last_used, last = annual.index[-1], annual.iloc[-1]
    for year in reversed(whole_years):
        if last_used < year < for_year and given.get(year, 0) > 0.8 * last:
            return year, given[year]
    return last_used, last
