"""Credibility across the segments of a listing, for those with too few claims to stand alone."""

import pandas as pd

from crmlib import credibility
from crmlib.errors import InputError
from crmlib.review.options import Options
from crmlib.review.preparing import prepare
from crmlib.review.source import Source

_FEWEST_YEARS = 3
_GROUPS = 10  # that stand in for years where there are fewer


def segment_credibility(source: Source, options: Options) -> dict[str, dict[str, float]]:
    """Bühlmann-Straub on each segment's average claim by year, weighted by its number of claims.

    Each segment gets its `claims`, `own_average`, `z`, weighted `average` and, if the period is
    known, that times its claims in an average year: `annual_loss`. Empty if there is no fit.
    """
    try:
        book = prepare(source, options)
        segments = source.listing.claims.set_index("row")["segment"]
        claims = pd.DataFrame({"paid": book.paid, "period": book.claims["year"].to_numpy()})
        claims["segment"] = segments[book.claims["row"]].to_numpy()
        if claims["period"].nunique() < _FEWEST_YEARS:
            claims["period"] = claims.groupby("segment").cumcount() % _GROUPS
        cells = claims.fillna({"period": 0}).groupby(["segment", "period"])["paid"]
        fit = credibility(cells.mean().unstack(), cells.size().unstack())
    except InputError:
        return {}
    table = claims.groupby("segment")["paid"].agg(claims="size", own_average="mean")
    table = table.assign(z=fit.z, average=fit.premiums)
    if years := (book.periods.table["covered"].sum() if book.periods else options.years):
        table["annual_loss"] = table["average"] * table["claims"] / years
    return table.to_dict("index")
