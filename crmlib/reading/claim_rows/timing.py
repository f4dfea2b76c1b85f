"""When each row was valued or paid, and when its claim was reported."""

from dataclasses import dataclass, replace

import numpy as np

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.claim_rows.row_options import Columns
from crmlib.reading.columns import Profile
from crmlib.reading.dates import Dates, read_dates
from crmlib.reading.numbers import read_numbers

NO_DAY = np.datetime64("NaT", "D")
# Development months of a claim with no year of loss count from here, so that they keep their order.
_NO_YEAR = 1000


@dataclass
class Timing:
    """A column that dates each row's valuation or payment."""

    profile: Profile
    says: str | None  # "valuation" or "payment", if its header does
    days: np.ndarray


def _month_starts(years: np.ndarray, months: np.ndarray | int) -> np.ndarray:
    return ((years.astype(np.int64) - 1970) * 12 + months).astype("M8[M]").astype("M8[D]")


def first_days(dates: Dates) -> np.ndarray:
    """Each row's day, or the first of its period or year."""
    days = dates.days.astype("M8[D]")
    yearly = np.isnat(days) & (dates.years > 0)
    days[yearly] = _month_starts(dates.years[yearly], 0)
    return days


def last_days(dates: Dates) -> np.ndarray:
    """Each row's day, or the last of its period or year."""
    days = first_days(dates)
    months = np.where(np.isnat(dates.days) & (dates.years > 0), 12, dates.months)
    long = months > 0
    days[long] = (days[long].astype("M8[M]") + months[long].astype(int)).astype("M8[D]") - 1
    return days


def in_months(ages: np.ndarray, header: str) -> np.ndarray:
    """Development periods as months from the start of the year of loss. Years start at 0 or 1."""
    known = ages[~np.isnan(ages)]
    in_years = words.YEARS(header) or "jahr" in header.lower()
    if words.MONTHS(header) or not (in_years or words.QUARTERS(header) or (known % 3).any()):
        return ages
    return (ages + (known.min() == 0)) * (3 if words.QUARTERS(header) else 12)


def after_months(loss: Dates | None, rows: np.ndarray, months: np.ndarray) -> np.ndarray:
    """The day on which each row's claim is so many months old: 12 is the end of its year."""
    years = loss.years[rows] if loss else np.zeros(len(rows), int)
    whole = np.nan_to_num(months).astype(np.int64)
    days = _month_starts(np.where(years > 0, years, _NO_YEAR), whole) - 1
    return np.where(np.isnan(months), NO_DAY, days)


def is_real(days: np.ndarray) -> np.ndarray:
    """Which days are known, unlike those counted from an unknown year of loss."""
    return days > np.datetime64(f"{_NO_YEAR + 500}-01-01")


def holds_ages(profile: Profile) -> bool:
    return profile.whole and profile.values.min() >= 0 and profile.values.max() < 1000


def _holds_times(profile: Profile) -> bool:
    named = profile.role in ("date", "year") and profile.has_figures
    return named or profile.years or profile.date_numbers or profile.dates


def dates_what(profile: Profile) -> str | None:
    """Whether a column's header says that it dates a "valuation" or a "payment"."""
    name = profile.column.name
    aged = holds_ages(profile)
    if words.DEVELOPMENT(name) and not words.REPORT(name) and (aged or _holds_times(profile)):
        return "valuation"
    if words.FIRST_OR_LAST(name) or profile.role == "id" or aged:
        return None
    says = "valuation" if words.VALUATION(name) else "payment" if words.PAYMENT(name) else None
    is_money = profile.role == "amount" and profile.numeric and says == "payment"
    return says if says and not is_money and _holds_times(profile) else None


def timing_candidates(columns: Columns) -> list[Profile]:
    """The columns that may date the rows: those named for it, valuations first, then any others."""
    if "valued" in columns.given:
        return list(filter(None, [columns.given["valued"]]))
    free = columns.free()
    named = [p for says in ("valuation", "payment") for p in free if dates_what(p) == says]
    named.sort(key=lambda p: (len(set(p.cells)) == 1, p.numeric))
    return named + [p for p in free if p not in named and _is_unexplained_date(p)]


def _is_unexplained_date(profile: Profile) -> bool:
    header = vocabulary.fold(profile.column.name)
    known = (vocabulary.LATER_DATE, vocabulary.UNRELATED_DATE, vocabulary.OCCURRENCE)
    explained = any(kind.search(header) for kind in known) and not words.RECURRING(header)
    return not explained and _holds_times(profile)


def _read(
    columns: Columns, profile: Profile, loss: Dates | None, rows: np.ndarray, strict: bool
) -> Dates | None:
    """A column of dates, in their own order or else that of the dates of loss.

    Unless it is read strictly, a fault makes a date missing, or the whole column.
    """
    table = columns.table if strict else replace(columns.table, noted=[])
    order = loss.order if loss and loss.order in ("day first", "month first") else None
    try:
        dates = read_dates(table, profile.column, None)
    except InputError:
        if not (order := columns.options.date_format or order):
            if strict:
                raise
            return None
        dates = read_dates(table, profile.column, order)
    if strict:
        table.refuse(profile.column, dates.wrong & rows, "is not a date or a year")
    return dates


def read_timing(
    columns: Columns, profile: Profile, loss: Dates | None, rows: np.ndarray, strict: bool
) -> Timing | None:
    """The day of each row's valuation or payment. A period or a year stands for its last day."""
    column = profile.column
    if holds_ages(profile) and (words.DEVELOPMENT(column.name) or profile.role != "year"):
        ages = np.where(rows, read_numbers(columns.table, column, None, "whole").values, np.nan)
        if np.isnan(ages).all():
            return None
        days = after_months(loss, np.arange(len(rows)), in_months(ages, column.name))
    elif dates := _read(columns, profile, loss, rows, strict):
        days = last_days(dates)
    else:
        return None
    return None if np.isnat(days[rows]).all() else Timing(profile, dates_what(profile), days)


def read_reported(columns: Columns, loss: Dates | None, rows: np.ndarray) -> np.ndarray | None:
    """The day on which each row's claim was reported, if a column says."""
    given = "reported" in columns.given
    named = [p for p in columns.free() if words.REPORT(p.column.name) and _holds_times(p)]
    found = [columns.given["reported"]] if given else [p for p in named if not p.years] or named
    if len(found) != 1 or not (profile := found[0]) or profile.column in columns.used:
        return None
    dates = _read(columns, profile, loss, rows, strict=given)
    if dates is None or not dates.years[rows].any():
        columns.table.note(f"{profile} could not be read as report dates; --reported says why.")
        return None
    days = first_days(dates)
    if loss:  # a month or a year of report starts no sooner than the loss
        happened = first_days(loss)
        days = np.where((days < happened) & (happened <= last_days(dates)), happened, days)
    columns.use(profile.column, "report date")
    return days
