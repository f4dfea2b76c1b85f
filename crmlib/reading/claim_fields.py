"""The columns of a listing's claims and of their valuations."""

import re
from datetime import date as calendar_date
from typing import Any

import numpy as np
import pandas as pd

from crmlib.reading import doubts, vocabulary
from crmlib.reading.claim_rows.work import Gathered
from crmlib.reading.columns import (
    Profile,
)
from crmlib.reading.dates import Dates
from crmlib.reading.numbers import check_numbers, read_numbers
from crmlib.reading.table import Column, Table, shown

_YES = {"1", "1 0", "true", "t", "yes", "y", "x", "ja", "j", "oui", "si", "ano", "tak", "wahr"}
_YES |= {"vrai", "pravda", "censored", "capped"}
_NO = {"0", "0 0", "false", "f", "no", "n", "nein", "non", "ne", "nie", "nee", "falsch", "faux"}
_NO |= {"nepravda", "uncensored"}
_NO_LIMIT = re.compile(r"inf(inity)?|unlimited|no limit|unbegrenzt|illimite|")


def holds_flags(profile: Profile) -> bool:
    return {vocabulary.fold(cell) for cell in profile.cells} <= _YES | _NO


def _date_fields(table: Table, dates: Dates, used: np.ndarray) -> dict[str, Any]:
    """The claims' `date`, `months` and `year`, as far as the column gives them."""
    given = dates.years[used & (dates.years > 0)]
    if len(set(given[:500])) == len(given) > 3 and np.isnat(dates.days).all():
        finding = "Each year has one row. Check that these are claims, not yearly totals."
        table.note(finding, doubt=True)
    doubts.note_claims(table, used & (dates.years == 0), "no date")
    doubts.note_claims(
        table,
        used & (dates.years > calendar_date.today().year),
        "a date in a future year",
        doubt=True,
    )
    years, days = dates.years[used], dates.days[used]
    fields: dict[str, Any] = {}
    if not np.isnat(days).all():
        fields["date"] = days
        table.has_days = True
        table.choices["dates"] = dates.order
    if dates.months[used].any():
        fields["months"] = dates.months[used]
    if years.any():
        fields["year"] = pd.arrays.IntegerArray(years.astype(np.int64), years == 0)
    return fields


def _limit_fields(
    table: Table, columns: dict[str, Column], amounts: np.ndarray, used: np.ndarray
) -> dict[str, np.ndarray]:
    """The claims' `censored` and `limit`. Without flags, a claim at its limit is censored."""
    fields = {}
    if column := columns.get("censored"):
        codes, cells = column.factorise()
        flags = [vocabulary.fold(cell) for cell in cells]
        unknown = np.array([f not in _YES | _NO and not vocabulary.is_missing(f) for f in flags])
        table.refuse(column, unknown[codes] & used, "is not yes or no", "Use 1 and 0.")
        fields["censored"] = np.isin(flags, list(_YES))[codes][used]
    if column := columns.get("limit"):
        numbers = read_numbers(table, column, table.decimal)
        wrong = np.flatnonzero(numbers.wrong)
        numbers.wrong[wrong] = [
            not _NO_LIMIT.fullmatch(vocabulary.fold(c)) for c in column.take(wrong)
        ]
        check_numbers(table, column, numbers, used)
        limits = np.where(numbers.values > 0, numbers.values, np.inf)
        at_limit = np.isclose(amounts, limits, rtol=1e-9, atol=0) & used
        if "censored" not in fields:
            fields["censored"] = at_limit[used]
            doubts.note_claims(
                table, at_limit, f"reached the limit in {column}", "Those count as censored."
            )
        beyond = (amounts > limits) & ~at_limit & used
        cure = "Check that the limit applies to these amounts."
        doubts.note_claims(
            table, beyond, f"an amount above the limit in {column}", cure, doubt=True
        )
        fields["limit"] = limits[used]
    return fields


def _segments(column: Column, used: np.ndarray) -> pd.Categorical:
    codes, cells = column.factorise()
    labels = pd.Categorical([shown(cell) or "(blank)" for cell in cells])
    return labels.take(codes[used]).remove_unused_categories()


def claims_frame(
    table: Table, columns: dict[str, Column], dates: Dates | None, found: Gathered, used: np.ndarray
) -> pd.DataFrame:
    fields = {"row": table.rows[used].astype(np.int64), "amount": found.amounts[used]}
    if dates:
        fields |= _date_fields(table, dates, used)
    fields |= _limit_fields(table, columns, found.amounts, used)
    if "by" in columns:
        fields["segment"] = _segments(columns["by"], used)
    if found.open is not None:
        fields["open"] = found.open[used]
    if found.outstanding is not None and not found.paid_only:
        fields["outstanding"] = found.outstanding[used]
    if found.reported is not None:
        fields["reported"] = found.reported[used].astype("M8[s]")
    return pd.DataFrame(fields, copy=False)


def valuations_frame(
    table: Table, columns: dict[str, Column], dates: Dates | None, found: Gathered
) -> pd.DataFrame | None:
    """The claims' history, with the date and the segment of each."""
    if not found.history:
        return None
    fields: dict[str, Any] = dict(found.history)
    owner = fields.pop("position")
    fields = {"row": table.rows[owner].astype(np.int64), **fields}
    fields["valued"] = fields["valued"].astype("M8[s]")
    if dates and table.has_days:
        fields["date"] = dates.days[owner]
    if dates and (years := dates.years[owner]).any():
        fields["year"] = pd.arrays.IntegerArray(years.astype(np.int64), years == 0)
    if "by" in columns:
        fields["segment"] = _segments(columns["by"], owner)
    return pd.DataFrame(fields, copy=False)
