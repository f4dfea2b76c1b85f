"""What the lessons do alike with a reader's own parameters and listing."""

import math
from numbers import Real
from typing import Any

import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import read_listing
from crmlib.showing.text import literal, note, say, table


def require(
    name: str,
    value: Any,
    least: float | None = None,
    most: float = math.inf,
    *,
    whole: bool = False,
    optional: bool = False,
) -> Any:
    """A parameter, checked to be a finite number from `least` (by default, above 0) to `most`."""
    if value is None and optional:
        return None
    usable = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
    inside = usable and value <= most and (value > 0 if least is None else value >= least)
    if not inside or (whole and value % 1):
        bounds = "above 0" if least is None else f"of {least:,} or more"
        bounds += f", up to {most:,}" if most < math.inf else ""
        raise InputError(f"{name} must be a {'whole ' * whole}number {bounds}, not {value!r}.")
    return int(value) if whole else value


def own_claims(path: str, **options: Any) -> pd.DataFrame:
    """Read a listing and say what was left out. Sorted by amount, and always with `censored`."""
    listing = read_listing(str(path), **options)
    claims = listing.claims.sort_values("amount", ignore_index=True)
    claims["censored"] = claims.get("censored", False)
    if claims.amount[~claims.censored].nunique() < 5:
        raise InputError(f"{listing.name} needs at least 5 different uncapped amounts for a fit.")
    say(
        f"**{literal(listing.name)}**: rows read {listing.rows_read:,}, used {len(claims):,}, "
        f"set aside {len(listing.set_aside):,}."
    )
    for sentence in listing.notes:
        note(sentence)
    if len(listing.set_aside):
        more = " (the first 10)" if len(listing.set_aside) > 10 else ""
        table(listing.set_aside.head(10), f"Rows set aside{more}.", {"row": "d"})
    return claims


def years_covered(claims: pd.DataFrame) -> float:
    """How many years a listing spans. Says what it assumed."""
    if "year" not in claims:
        note("The listing has no dates, so it counts as one year. If not, set years.", "warning")
        return 1
    first, last = int(claims.year.min()), int(claims.year.max())
    years: float = last - first + 1
    if "date" in claims and (31 * claims.date.dt.month + claims.date.dt.day).nunique() > 1:
        start, end = claims.date.min(), claims.date.max()
        # Claims arriving at random rarely leave a gap of five times the average.
        longest = max(35, 5 * (end - start).days / len(claims))
        gaps = start.day_of_year - 1, 365 - end.day_of_year
        years = round(max(years - sum(gap for gap in gaps if gap > longest) / 365, 0.01), 2)
    note(
        f"The claims run from {first} to {last}. Years covered, unless you set years: {years:g}. "
        "All years are taken to be in the same money, and from a book of the same size."
    )
    if (
        empty := last - first + 1 - claims.year.nunique()
    ) and claims.year.value_counts().median() > 5:
        note(f"Years with no claim: {empty}. Check for a mistyped date or a gap.", "warning")
    return years
