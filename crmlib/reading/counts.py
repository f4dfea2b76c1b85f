"""Read claim counts by policy, in a frequency table or by year, and other figures by year."""

import re

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import words
from crmlib.reading.columns import Choice, Profile, declined, find_date, named, names, only, survey
from crmlib.reading.dates import Dates, read_dates
from crmlib.reading.numbers import check_numbers, read_numbers
from crmlib.reading.source import FilePath, decimal_mark, open_table
from crmlib.reading.table import JOIN, Table, listed
from crmlib.reading.totals import find_other_rows

_COUNT, _EXPOSURE = "--policy-count (count= in Python)", "--policy-exposure (exposure= in Python)"
_OPEN_BAND = re.compile(
    r"(?<![^\0])(?:(?:>=|≥) ?(\d+)|(\d+) ?(?:\+|or more|and (?:more|over)|und mehr|et plus|a v[ií]ce))"
    r"(?![^\0])"
)
_YEARLY_ROLES = {
    "exposure": [{"exposure"}, {"policies"}, {"other money"}],
    "index": [{"index"}],
    "threshold": [{"threshold"}],
}


def _required(table: Table, found: Profile | None, what: str, option: str) -> Profile:
    if found is None:
        columns = listed([str(column) for column in table.columns], 40)
        raise InputError(
            f"{table.name}: no column looks like {what}; the columns are {columns}. "
            f"Name the right one with {option}."
        )
    return found


def _by_role(profiles: list[Profile], *tiers: set[str]) -> list[Profile]:
    """The columns of numbers in the first set of roles that has any."""
    groups = ([p for p in profiles if p.role in roles and p.numeric] for roles in tiers)
    return next(filter(None, groups), [])


def _read(
    table: Table, chosen: list[Profile], decimal: str | None, dates: Dates | None = None
) -> tuple[list[np.ndarray], np.ndarray]:
    """The numbers in the chosen columns, and which rows are records."""
    if len(set(chosen)) < len(chosen):
        raise InputError(f"{table.name}: one column cannot be chosen for two purposes.")
    numbers = [read_numbers(table, profile.column, decimal) for profile in chosen]
    dated = dates.years > 0 if dates else None
    others = find_other_rows(table, chosen[-1].column, numbers[-1], dated, sums=False)
    records = table.filled > 0
    records[list(others)] = False
    for reason in sorted(set(others.values())):
        rows = table.name_rows(sorted(p for p in others if others[p] == reason))
        table.notes.append(f"Set aside in {table.name} ({reason}): {rows}.")
    for profile, found in zip(chosen, numbers, strict=True):
        check_numbers(table, profile.column, found, records)
        table.refuse(profile.column, records & (found.values < 0), "is negative")
    return [found.values for found in numbers], records


def _check_counts(table: Table, profile: Profile, values: np.ndarray, rows: np.ndarray) -> None:
    table.refuse(profile.column, rows & np.isnan(values), "is not a count", "Write 0 for none.")
    table.refuse(profile.column, rows & (values != np.round(values)), "is not a whole number")
    table.refuse(profile.column, rows & (values > 1e15), "is too large to be a count")


def _is_frequency_table(profile: Profile) -> bool:
    """Whether a column lists 0, 1, 2 ... claims, each once."""
    values = np.sort(profile.values)
    distinct = profile.whole and len(values) > 1 and bool(np.all(np.diff(values) > 0))
    return distinct and values[0] <= 1 and np.median(np.diff(values)) == 1 and len(values) < 200


def _find_count(table: Table, profiles: list[Profile], option: str) -> Profile:
    found = _by_role(profiles, {"count", "claim"})
    if not found:
        if amounts := _by_role(profiles, {"amount"}):
            raise InputError(
                f"{table.name} has amounts ({names(amounts)}) but no column of claim counts. "
                f"If it has one, name it with {option}."
            )
        found = [p for p in _by_role(profiles, {""}) if p.whole]
        found += [p for p in profiles if p.column.name in ("n", "N") and p.whole and not found]
    if len(found) > 1:
        found = [p for p in found if p.whole] or found
        tables = [p for p in found if _is_frequency_table(p) and (0 in p.values or p.role)]
        found = tables or [p for p in found if not p.serial] or found
    chosen = only(table, found, "the number of claims", option)
    return _required(table, chosen, "a number of claims", option)


def _close_open_band(table: Table) -> None:
    """Read the "4+" that ends a frequency table as 4."""
    for column in table.columns if len(table.rows) < 200 else ():
        if band := _OPEN_BAND.search(column.blocks[0]):
            if words.role(column.name) in ("", "count", "claim"):
                number = band[1] or band[2]
                column.blocks[0] = JOIN.join(
                    number if cell == band[0] else cell for cell in column.blocks[0].split(JOIN)
                )
                table.notes.append(
                    f'"{band[0]}" in {column} was read as exactly {number}, which understates '
                    "the mean and the variance if any policy had more."
                )


def _find_weight_and_exposure(
    table: Table, claims: Profile, rest: list[Profile], yearly: bool, has_exposure: bool
) -> tuple[Profile | None, Profile | None]:
    """A number of policies is a weight in a frequency table, and the exposure anywhere else."""
    exposure = only(table, _by_role(rest, {"exposure"}), "the exposure", _EXPOSURE)
    unnamed = [p for p in _by_role(rest, {""}) if not p.serial]
    if _is_frequency_table(claims) and not yearly:
        found = _by_role(rest, {"policies"}, {"count"})
        found = found or [p for p in rest if p.whole and not p.serial and p is not exposure]
        return only(table, found, "the number of policies", "weight="), exposure
    policies = only(table, _by_role(rest, {"policies"}), "the number of policies", "weight=")
    if policies and claims.codes and not yearly:
        if exposure and exposure.values.max() <= 1.01:
            return policies, exposure
        if not has_exposure and policies.values.max() > 1:
            raise InputError(
                f"{table.name}: {policies} could be how many policies each had {claims} claims "
                f"(say so with weight= in Python), or the exposure behind them ({_EXPOSURE})."
            )
    fractions = [p for p in unnamed if not p.whole and p.values.max() <= 1.01]
    found = [p for p in (exposure or policies,) if p] or fractions
    return None, None if has_exposure else only(table, found, "the exposure", _EXPOSURE)


def read_counts(
    path: FilePath,
    *,
    count: Choice = None,
    exposure: Choice = None,
    weight: Choice = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a policy file, a frequency table or counts by year.

    Each row says that `policies` policies, each with the given `exposure`, had `claims` claims
    each. The first two are 1 where the file has none. `.attrs["notes"]` says what was assumed.
    """
    decimal = decimal_mark(decimal)
    table = open_table(path, {"count", "claim"}, sheet, decimal, encoding)
    _close_open_band(table)
    profiles = survey(table)
    weights = named(table, profiles, weight, "weight=")
    exposures = named(table, profiles, exposure, _EXPOSURE)
    years = [p for p in profiles if p.role == "year" or (p.role == "" and p.years and p.serial)]
    rest = [p for p in profiles if p not in (weights, exposures, *years)]
    claims = named(table, profiles, count, _COUNT) or _find_count(table, rest, _COUNT)
    rest = [p for p in rest if p is not claims]
    if weights or declined(weight):
        found = _by_role(rest, {"exposure"}) if exposure is None else []
        exposures = exposures or only(table, found, "the exposure", _EXPOSURE)
    else:
        candidates = [p for p in rest if not (exposure and p.role == "exposure")]
        weights, other = _find_weight_and_exposure(
            table, claims, candidates, bool(years), bool(exposure)
        )
        exposures = exposures or other

    chosen = {"claims": claims, "exposure": exposures, "policies": weights}
    present = {key: profile for key, profile in chosen.items() if profile}
    columns, rows = _read(table, list(present.values()), decimal)
    values = dict.fromkeys(chosen, np.ones(len(rows))) | dict(zip(present, columns, strict=True))
    _check_counts(table, claims, values["claims"], rows)
    if weights:
        _check_counts(table, weights, values["policies"], rows)
    if exposures:
        idle = rows & ~(values["exposure"] > 0)
        had_claims = values["claims"] * values["policies"] > 0
        table.refuse(exposures.column, idle & had_claims, "gives no exposure to a row with claims")
        if idle.any():
            table.notes.append(f"Set aside, with no exposure or claims: {table.name_rows(idle)}.")
        rows &= ~idle
        if weights and _is_frequency_table(claims) and values["exposure"][rows].max() > 1.01:
            values["exposure"] = values["exposure"] / np.maximum(values["policies"], 1)
            table.notes.append(f"{exposures} was read as the total for each row's policies.")
    if not values["policies"][rows].sum():
        raise InputError(f"{table.name} has no usable rows of claim counts. Check the file.")

    uses = {"claims": "claim counts", "exposure": "exposure", "policies": "numbers of policies"}
    sources = listed([f"{uses[key]} from {profile}" for key, profile in present.items()])
    equal = "" if exposures else " Each policy or period counts as one unit of exposure."
    frame = pd.DataFrame({key: values[key][rows] for key in ("claims", "policies", "exposure")})
    frame = frame.astype({"claims": "int64", "policies": "int64"})
    frame.attrs = _attrs(table, f"{table.name} gives {sources}.{equal}")
    return frame


def _attrs(table: Table, first_note: str) -> dict:
    return {"name": table.name, "sha256": table.sha256, "notes": [first_note, *table.notes]}


def _find_year(table: Table, profiles: list[Profile], year: Choice) -> Profile:
    found = named(table, profiles, year, "year=") or find_date(table, profiles, "year= in Python")
    table.notes[:] = [note for note in table.notes if not note.startswith("Claims are dated")]
    if found is None:
        raise InputError(
            f"{table.name} has no column of years; the columns are {names(profiles, 40)}. "
            'Give it one row for each year, with a column headed "year".'
        )
    return found


def _by_year(
    table: Table,
    years: Profile,
    chosen: list[Profile],
    decimal: str | None,
    date_format: str | None,
) -> tuple[np.ndarray, list[np.ndarray], np.ndarray]:
    """Each row's year, the numbers in the chosen columns, and the rows to use."""
    dates = read_dates(table, years.column, date_format, years_only=True)
    columns, rows = _read(table, chosen, decimal, dates)
    if (blank := rows & np.isnan(columns[0])).any():
        table.notes.append(f"Set aside, with nothing in {chosen[0]}: {table.name_rows(blank)}.")
    rows &= ~blank
    if not rows.any():
        raise InputError(f"{table.name}: {chosen[0]} has no numbers. Check the file.")
    table.refuse(years.column, rows & (dates.years == 0), "is not a year")
    repeated = pd.Series(np.where(rows, dates.years, 0)).duplicated().to_numpy() & rows
    table.refuse(years.column, repeated, "repeats a year", "Give one row for each year.")
    present = dates.years[rows].astype(int)
    if gaps := sorted(set(range(present.min(), present.max())) - set(present)):
        table.notes.append(f"{table.name} has no figure for {listed(gaps)}.")
    return dates.years.astype(np.int64), columns, rows


def read_history(
    path: FilePath,
    *,
    year: Choice = None,
    count: Choice = None,
    exposure: Choice = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read `year`, `claims` and, if the file has them, `contracts`, in order of year."""
    decimal = decimal_mark(decimal)
    table = open_table(path, {"count", "claim"}, sheet, decimal, encoding)
    profiles = survey(table)
    years = _find_year(table, profiles, year)
    contracts = named(table, profiles, exposure, "exposure=")
    rest = [p for p in profiles if p not in (years, contracts)]
    claims = named(table, profiles, count, "count=") or _find_count(table, rest, "count= in Python")
    if not exposure:
        found = _by_role([p for p in rest if p is not claims], {"exposure"}, {"policies"}, {""})
        contracts = only(table, found, "the number of contracts", "exposure= in Python")
    chosen = [claims, contracts] if contracts else [claims]
    when, columns, rows = _by_year(table, years, chosen, decimal, date_format)
    _check_counts(table, claims, columns[0], rows)
    frame = pd.DataFrame({"year": when[rows], "claims": columns[0][rows].astype(np.int64)})
    source = f"{table.name} gives claim counts from {claims}"
    if contracts:
        table.refuse(contracts.column, rows & ~(columns[1] > 0), "is not a number above zero")
        values = columns[1][rows]
        frame["contracts"] = (
            values.astype(np.int64) if contracts.whole and not (values % 1).any() else values
        )
        source += f" and contracts from {contracts}"
    frame = frame.sort_values("year", ignore_index=True)
    frame.attrs = _attrs(table, source + ".")
    return frame


def read_yearly(
    path: FilePath,
    what: str,
    *,
    column: Choice = None,
    year: Choice = None,
    sheet: str | int | None = None,
    decimal: str | None = None,
    date_format: str | None = None,
    encoding: str | None = None,
) -> pd.Series:
    """Read one figure for each year: `what` is "exposure", "index" or "threshold"."""
    if what not in _YEARLY_ROLES:
        raise InputError(f'what must be "exposure", "index" or "threshold", not {what!r}.')
    decimal, option, tiers = decimal_mark(decimal), f"--{what}-column", _YEARLY_ROLES[what]
    table = open_table(path, set().union(*tiers), sheet, decimal, encoding)
    profiles = survey(table)
    chosen = named(table, profiles, column, option)
    years = _find_year(table, [p for p in profiles if p is not chosen], year)
    if chosen is None:
        rest = [p for p in profiles if p is not years]
        vague = {"", "amount", "measure", "id", "year", "limit", "other money"}
        found = _by_role(rest, *tiers, vague) or [
            p for p in _by_role(rest, {"count"}) if not words.mentions(p.column.name, "claim")
        ]
        chosen = _required(table, only(table, found, f"the {what}", option), f"the {what}", option)
        header = chosen.column.name
        is_rate = "%" in header or words.CHANGE.search(words.fold(header))
        if what == "index" and is_rate and np.median(chosen.values) < 50:
            raise InputError(
                f"{table.name}: {chosen} looks like yearly rates, but an index gives levels, such "
                f"as 100, 103, 107. Convert it, or confirm that it holds levels with {option}."
            )
    when, (values,), rows = _by_year(table, years, [chosen], decimal, date_format)
    if what != "threshold":
        table.refuse(chosen.column, rows & (values == 0), "must be above zero")
    series = pd.Series(values[rows], pd.Index(when[rows], name="year"), name=what).sort_index()
    series.attrs = _attrs(table, f"{table.name} gives the {what} from {chosen}.")
    return series
