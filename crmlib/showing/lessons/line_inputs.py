"""A lesson's lines of business: the reader's, or the three parts of the Danish fire losses."""

from typing import TYPE_CHECKING

import pandas as pd

import crmlib
from crmlib.errors import FitError, InputError
from crmlib.loss_model import LossModel
from crmlib.period import count_by_year
from crmlib.showing.inputs import listed_claims
from crmlib.showing.lessons.given import LISTING_OPTIONS
from crmlib.showing.lessons.skipping import needs
from crmlib.wording import listed

if TYPE_CHECKING:
    from crmlib.showing.lessons.loading import LessonData

DANISH = "danish_fire_lines.csv"
_MOST_LINES = 8


def claims_by_line(data: "LessonData") -> pd.DataFrame:
    """The claims from the threshold up, in whole years, with the line of each as its `segment`."""
    given = data.given
    if not given.claims_path:
        return crmlib.read_listing(crmlib.data_file(DANISH), by="line").claims
    needs(given.by, "This needs several lines: set the parameter by to their column.")
    options = {name: str(value) for name, value in given.options((*LISTING_OPTIONS, "by")).items()}
    claims = listed_claims(given.claims_path, **options)
    needs("year" in claims and claims.year.notna().any(), "This needs a listing with dates.")
    years = count_by_year(claims)[0]
    is_used = claims.year.isin(years.index[years.covered == 1])
    is_used &= claims.amount >= (given.truncation or 0)
    data.warn_if(
        not is_used.all(),
        f"Claims that are undated, in part years or under the threshold are left out: "
        f"{(~is_used).sum():,} of them.",
    )
    data.warn_if(
        "open" in claims and claims.open.any(), "Some claims are open, and are taken as final."
    )
    return claims[is_used]


def line_models(data: "LessonData", claims: pd.DataFrame) -> dict[str, LossModel]:
    """The largest line first. Each is fitted over the years of the whole listing."""
    given = data.given
    totals = claims.groupby("segment", observed=True).amount.sum().sort_values(ascending=False)
    exposure = dict.fromkeys(data.past_totals.index, 1.0)
    models: dict[str, LossModel] = {}
    for line in totals.index[:_MOST_LINES]:
        own = claims[claims.segment == line].drop(columns="date", errors="ignore")
        try:
            models[str(line)] = crmlib.fit_loss_model(
                own, threshold=given.truncation or 0, exposure=exposure, seed=given.seed
            )
        except (FitError, InputError) as error:
            data.warn(f"{line} cannot be fitted. {error}")
    if left_out := [line for line in totals.index if str(line) not in models]:
        share = totals[left_out].sum() / totals.sum()
        data.warn(
            f"The company leaves out {listed(left_out)}: {share:.1%} of the claims by amount. "
            f"This lesson takes at most {_MOST_LINES} lines."
        )
    needs(len(models) > 1, "This needs two or more lines that can be fitted.")
    return models


def past_totals(claims: pd.DataFrame) -> pd.DataFrame:
    needs(len(claims), "The listing covers no whole calendar year.")
    totals = claims.groupby(["year", "segment"], observed=True).amount.sum().unstack(fill_value=0)
    years = pd.RangeIndex(int(claims.year.min()), int(claims.year.max()) + 1, name="year")
    return totals.rename(index=int, columns=str).reindex(years, fill_value=0)
