"""A book from a table of claims and a few keywords, for `fit_loss_model`."""

import warnings
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from crmlib.arguments import as_number, as_whole
from crmlib.arrays import as_column, refuse
from crmlib.errors import InputError
from crmlib.forecasting.book import Book, ExperiencePeriod, indexed_book, with_every_column
from crmlib.forecasting.thresholds import apparent_threshold, is_clear_move, moving_thresholds
from crmlib.period import count_by_year
from crmlib.wording import listed, plain

ByYear: TypeAlias = Mapping[int, float] | pd.Series


def plain_book(
    given: Any,
    threshold: float | ByYear | None = None,
    exposure: ByYear | None = None,
    next_exposure: float | None = None,
    inflation: float | None = None,
    years: float | None = None,
    for_year: int | None = None,
    policy_limit: float | None = None,
) -> Book:
    """The arguments are those of `fit_loss_model`."""
    table = _as_table(given)
    claims, periods = with_every_column(table), None
    for_year = None if for_year is None else as_whole(for_year, "for_year", 1000, 9999)
    if claims["year"].notna().any():
        if years is not None:
            raise InputError("The claims' dates give their period, so leave years out.")
        periods = _periods(table, exposure, next_exposure, inflation, for_year)
    elif years is None or not (exposure is next_exposure is inflation is None):
        raise InputError(
            "The claims have no column called year or date. Add one, or say how long they took to "
            "arise, as in years=5. exposure and inflation need each claim's year."
        )
    else:
        years = as_number(years, "years", above=0, most=500)
    if policy_limit is not None:
        policy_limit = as_number(policy_limit, "policy_limit", above=0)
    thresholds = _thresholds(claims, periods.table.index if periods else pd.Index([0]), threshold)
    if "open" in table and table["open"].any():
        _doubt(
            f"{table['open'].sum():,} claims are still open, and are taken as final, so the model "
            "is likely to be too low. crmlib.develop_claims allows for them."
        )
    book = indexed_book(claims, periods, thresholds, threshold is None, policy_limit, "The table")
    return book.with_experience(years, for_year)


def _doubt(sentence: str) -> None:
    warnings.warn(sentence, stacklevel=5)


def _as_table(given: Any) -> pd.DataFrame:
    if isinstance(given, pd.Series | np.ndarray | list | tuple):
        given = pd.DataFrame({"amount": as_column(given, "claims")})
    if not isinstance(given, pd.DataFrame) or "amount" not in given:
        raise InputError(
            "claims must be a table with a column called amount. crmlib.read_claims makes one from "
            "a file, or from a table with other headers."
        )
    amounts = as_column(given["amount"], "The amounts")
    refuse(amounts == 0, amounts, "The amounts must be above zero")
    if "date" in given and given["date"].dtype.kind != "M":
        raise InputError("The date column must hold dates. crmlib.read_claims converts it.")
    if "date" in given and "year" not in given:
        given = given.assign(year=given["date"].dt.year)
    if "year" in given:
        years = pd.to_numeric(given["year"], errors="coerce").astype(float)
        if not (years[given["year"].notna()] % 1 == 0).all() or years.max() - years.min() > 500:
            raise InputError("The year column must hold years, such as 2019.")
        given = given.assign(year=years)
    return given.assign(limit=given["limit"].fillna(np.inf)) if "limit" in given else given


def _periods(
    claims: pd.DataFrame,
    exposure: ByYear | None,
    next_exposure: float | None,
    inflation: float | None,
    for_year: int | None,
) -> ExperiencePeriod:
    counts, _ = count_by_year(claims)
    for_year = for_year or int(counts.index[-1]) + 1
    rate = 0 if inflation is None else as_number(inflation, "inflation", above=-1, most=1)
    table = counts[["covered"]].assign(index=(1 + rate) ** (for_year - counts.index.to_numpy()))
    if exposure is None and next_exposure is not None:
        raise InputError("next_exposure needs the past years' exposure to go with it.")
    sizes = (
        pd.Series(1.0, table.index)
        if exposure is None
        else _by_year(exposure, "exposure", table.index)
    )
    if not (sizes.loc[table.index] > 0).all():
        raise InputError("exposure must be above zero in every year of the claims.")
    if next_exposure is None:
        next_exposure = sizes.get(for_year, sizes[table.index[-1]])
    table["exposure"] = table["covered"] * sizes.loc[table.index]
    for doubt in count_by_year(claims, exposure=sizes)[1]:
        _doubt(doubt)
    return ExperiencePeriod(table, for_year, as_number(next_exposure, "next_exposure", above=0))


def _by_year(given: Any, name: str, years: pd.Index) -> pd.Series:
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{name} must be a Series or a dict by year, such as {{2023: 950, ...}}.")
    values = pd.Series(given)
    labels = pd.to_numeric(values.index.astype(str), errors="coerce")
    if missing := [year for year in years if year not in labels]:
        raise InputError(f"{name} has nothing for {listed(missing)}. It must be labelled by year.")
    if labels.has_duplicates:
        raise InputError(f"{name} must have one figure for each year.")
    return pd.Series(as_column(values, name), labels)


def _thresholds(claims: pd.DataFrame, years: pd.Index, given: Any) -> pd.Series:
    if isinstance(given, Mapping | pd.Series):
        return _by_year(given, "threshold", years).loc[years]
    if given is not None:
        return pd.Series(as_number(given, "threshold", least=0), years)
    moving = moving_thresholds(claims, years)
    if moving is not None and is_clear_move(moving, claims):
        _doubt(
            "The claims start abruptly at a different amount each year, so each year's smallest is "
            "taken as its reporting threshold. Give threshold by year to confirm or change them."
        )
        return moving
    if apparent := apparent_threshold(claims["listed"].to_numpy()):
        _doubt(
            f"The claims start abruptly, so {plain(apparent)} is taken as a reporting threshold. "
            f"Confirm it with threshold={apparent:g}, or give threshold=0."
        )
    return pd.Series(apparent, years, float)
