"""What the lessons do alike with a reader's own parameters and listing."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from crmlib.arguments import as_number, unwrapped
from crmlib.errors import InputError
from crmlib.period import count_by_year
from crmlib.randomness import seeded as seeded  # lessons know it as show.seeded
from crmlib.reading import Listing, read_listing
from crmlib.showing.tables import table
from crmlib.showing.text import literal, note, say

Warn = Callable[[str], None]
_warn: Warn = partial(note, kind="warning")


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
    if isinstance(value, bool | list | tuple):  # which `-p` can give, and would pass for numbers
        value = str(value)
    above, highest = 0 if least is None else None, most if most < math.inf else None
    as_number(value, name, above=above, least=least, most=highest, whole=whole)
    return int(unwrapped(value)) if whole else unwrapped(value)


def own_claims(path: str, **options: Any) -> pd.DataFrame:
    """`listed_claims`, refusing a listing that is too small to fit."""
    claims = listed_claims(path, **options)
    if claims.amount[~claims.censored].nunique() < 5:
        name = Path(path).name
        raise InputError(f"{name} needs at least 5 different uncapped amounts for a fit.")
    return claims


def listed_claims(path: str, **options: Any) -> pd.DataFrame:
    """The claims of `announced_listing`, sorted by amount, and always with `censored`."""
    claims = announced_listing(path, **options).claims.sort_values("amount", ignore_index=True)
    claims["censored"] = claims.get("censored", False)
    return claims


def announced_listing(path: str, **options: Any) -> Listing:
    """Read a listing, and say what was assumed and what was left out."""
    listing = read_listing(str(path), **options)
    merged = f"merged into those {listing.rows_merged:,}, " if listing.rows_merged else ""
    say(
        f"**{literal(listing.name)}**: rows read {listing.rows_read:,}, "
        f"used {len(listing.claims):,}, {merged}set aside {len(listing.set_aside):,}."
    )
    for sentence in listing.notes:
        note(sentence)
    if len(listing.set_aside):
        more = " (the first 10)" if len(listing.set_aside) > 10 else ""
        table(listing.set_aside.head(10), f"Rows set aside{more}.", {"row": "d"})
    return listing


def claims_by_year(claims: pd.DataFrame, warn: Warn = _warn) -> pd.DataFrame:
    """The table of `crmlib.yearly_counts`, with its doubts shown on the page."""
    by_year, doubts = count_by_year(claims)
    for doubt in doubts:
        warn(doubt)
    return by_year


def years_covered(claims: pd.DataFrame, warn: Warn = _warn) -> float:
    """How many years a listing spans. Says what it assumed."""
    if "year" not in claims or claims["year"].isna().all():
        warn("The listing has no dates, so it counts as one year. If not, set years.")
        return 1
    by_year, doubts = count_by_year(claims)
    first, last = by_year.index[[0, -1]]
    years = float(by_year["covered"].sum())
    note(
        f"The claims run from {first} to {last}. Years covered, unless you set years: "
        f"{round(years, 2):g}. All years are taken to be in the same money, and from a book of the "
        "same size."
    )
    for doubt in doubts:
        warn(doubt)
    return int(years) if years.is_integer() else years
