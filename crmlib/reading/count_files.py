"""Read claim counts: by policy, in a frequency table or by year."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import vocabulary
from crmlib.reading.columns import Choice, Profile, declined, named, only, survey
from crmlib.reading.opening import FileOrFrame
from crmlib.reading.option_names import naming_arguments
from crmlib.reading.records import (
    by_role,
    check_counts,
    find_count,
    is_frequency_table,
    open_upright,
    provenance,
    read_records,
)
from crmlib.reading.table import JOIN, Table
from crmlib.wording import listed

_COUNT, _EXPOSURE = "--policy-count", "--policy-exposure"
COUNT_ARGUMENTS = {_COUNT: "count=", _EXPOSURE: "exposure="}
_WEIGHT = "weight= in read_counts or a lesson, or delete the others"
_ONE_YEAR = 1.01  # the most exposure that one policy has, allowing for a leap year
_OPEN_BAND = re.compile(
    r"(?:>=|≥) ?(\d+)|(\d+) ?(?:\+|or more|and (?:more|over)|und mehr|et plus|a v[ií]ce)"
)


def _close_open_band(table: Table) -> None:
    """Read the "4+" that ends a frequency table as 4."""
    for column in table.columns if len(table.rows) < 200 else ():
        cells = column.blocks[0].split(JOIN)
        band = next(filter(None, map(_OPEN_BAND.fullmatch, cells)), None)
        if band and vocabulary.role(column.name) in ("", "count", "claim"):
            number = band[1] or band[2]
            column.blocks[0] = JOIN.join(number if cell == band[0] else cell for cell in cells)
            vars(column).pop("sample", None)
            table.note(
                f'"{band[0]}" in {column} was read as exactly {number}, which understates the '
                "mean and the variance if any policy had more."
            )


class _CountColumns(NamedTuple):
    """The columns of a file of claim counts."""

    claims: Profile
    weight: Profile | None  # how many policies a row stands for
    exposure: Profile | None
    rest: list[Profile]  # those among which the last two were looked for


def _named_exposure(table: Table, profiles: list[Profile]) -> Profile | None:
    return only(table, by_role(profiles, {"exposure"}), "the exposure", _EXPOSURE)


def _frequency_weight(
    table: Table, claims: Profile, rest: list[Profile], exposure: Profile | None
) -> Profile | None:
    """The column of a frequency table that says how many policies had each number of claims."""
    found = by_role(rest, {"policies"}, {"count"})
    found = found or [p for p in rest if p.whole and not p.serial and p is not exposure]
    if not found and not exposure and len(claims.values) > 3 and claims.values.min() == 0:
        raise InputError(
            f"{table.name}: {claims} lists 0, 1, 2 ... claims, but no column says how many "
            'policies had each. Add one headed "policies".'
        )
    return only(table, found, "the number of policies", _WEIGHT)


def _unnamed_exposure(table: Table, rest: list[Profile]) -> Profile | None:
    """Fractions of a year are the exposure. Days or months may be, so the user must say."""
    spans = [p for p in rest if p.says(vocabulary.SPAN) and p.numeric]
    if spans:
        raise InputError(
            f"{table.name}: {listed(spans, last='or')} may be the exposure. Say so with "
            f"{_EXPOSURE}, or give that option as none."
        )
    unnamed = [p for p in by_role(rest, {""}) if not p.serial]
    fractions = [p for p in unnamed if not p.whole and p.values.max() <= _ONE_YEAR]
    return only(table, fractions, "the exposure", _EXPOSURE)


def _find_weight_and_exposure(
    table: Table, claims: Profile, rest: list[Profile], yearly: bool, exposure_given: bool
) -> tuple[Profile | None, Profile | None]:
    """A number of policies is a weight in a frequency table, and the exposure anywhere else."""
    exposure = _named_exposure(table, rest)
    if is_frequency_table(claims) and not yearly:
        return _frequency_weight(table, claims, rest, exposure), exposure
    policies = only(table, by_role(rest, {"policies"}), "the number of policies", _WEIGHT)
    if policies and claims.codes and not yearly:  # each row may be a group of like policies
        if exposure and exposure.values.max(initial=0) <= _ONE_YEAR:
            return policies, exposure
        if not exposure_given and policies.values.max(initial=0) > 1:
            raise InputError(
                f"{table.name}: {policies} could be how many policies each had {claims} claims "
                f"(say so with weight= in read_counts or a lesson), or the exposure behind them "
                f"({_EXPOSURE})."
            )
    if exposure_given:
        return None, None
    return None, exposure or policies or _unnamed_exposure(table, rest)


def _holds_years(profile: Profile) -> bool:
    """Whether a column is named for years, or counts them up under an unknown header."""
    if profile.role == "year":
        return profile.years or not profile.numeric
    return not profile.role and profile.years and profile.serial


def _choose_columns(table: Table, count: Choice, exposure: Choice, weight: Choice) -> _CountColumns:
    """The columns that the user named, and the others as detected."""
    profiles = survey(table)
    weights = named(table, profiles, weight, "weight=")
    exposures = named(table, profiles, exposure, _EXPOSURE)
    years = list(filter(_holds_years, profiles))
    rest = [p for p in profiles if p not in (weights, exposures, *years)]
    claims = named(table, profiles, count, _COUNT) or find_count(table, rest, _COUNT)
    rest = [p for p in rest if p is not claims]
    if weights or declined(weight):
        detected = _named_exposure(table, rest) if exposure is None else None
    else:
        candidates = [p for p in rest if not (exposure and p.role == "exposure")]
        weights, detected = _find_weight_and_exposure(
            table, claims, candidates, yearly=bool(years), exposure_given=bool(exposure)
        )
    return _CountColumns(claims, weights, exposures or detected, rest)


def _check_claims_without_exposure(
    table: Table,
    exposure: Profile,
    claims: np.ndarray,
    policies: np.ndarray,
    rows: np.ndarray,
    idle: np.ndarray,
) -> None:
    """Claims on no exposure give no rate. A few are set aside, with a doubt; many stop the run."""
    totals = claims * policies
    stray = idle & (totals > 0)
    if not stray.any():
        return
    lost, whole = totals[stray].sum(), totals[rows].sum()
    share = f"{lost:,.0f} of the {whole:,.0f} claims ({lost / whole:.1%})"
    most = 0.2 if stray.sum() <= 5 else 0.05
    if lost > most * whole or policies[stray].sum() > 0.05 * policies[rows].sum():
        cure = (
            f"Such rows hold {share}, too many to set aside. Correct them, or give none to "
            f"{_EXPOSURE}."
        )
        table.refuse(exposure.column, stray, "gives no exposure to a row with claims", cure)
    table.note(
        f"Set aside, with no exposure in {exposure} but {share}",
        stray,
        f"If those claims belong to the other rows' exposure, the frequency is "
        f"{lost / (whole - lost):.1%} higher than shown.",
        doubt=True,
    )


def _read_rows(table: Table, columns: _CountColumns) -> pd.DataFrame:
    """The `claims`, `policies` and `exposure` of each usable row."""
    chosen = {"claims": columns.claims, "exposure": columns.exposure, "policies": columns.weight}
    present = {key: profile for key, profile in chosen.items() if profile}
    numbers, rows = read_records(table, list(present.values()))
    values = dict(zip(present, numbers, strict=True))
    claims = values["claims"]
    policies = values.get("policies", np.ones(len(rows)))
    exposure = values.get("exposure", np.ones(len(rows)))

    check_counts(table, columns.claims, claims, rows)
    if columns.weight:
        check_counts(table, columns.weight, policies, rows)
    if columns.exposure:
        idle = rows & ~(exposure > 0)
        _check_claims_without_exposure(table, columns.exposure, claims, policies, rows, idle)
        table.note("Set aside, with no exposure or claims", idle & (claims * policies == 0))
        rows &= ~idle
        if (
            columns.weight
            and is_frequency_table(columns.claims)
            and exposure[rows].max() > _ONE_YEAR
        ):
            exposure = exposure / np.maximum(policies, 1)
            table.note(f"{columns.exposure} was read as the total for each row's policies.")
    if not policies[rows].sum():
        raise InputError(f"{table.name} has no usable rows of claim counts. Check the file.")
    frame = pd.DataFrame(
        {"claims": claims[rows], "policies": policies[rows], "exposure": exposure[rows]}
    )
    return frame.astype({"claims": "int64", "policies": "int64"})


def _describe_columns(table: Table, columns: _CountColumns) -> str:
    """Say where the figures come from and, if there is no exposure, what was passed over."""
    sources = [f"claim counts from {columns.claims}"]
    if columns.exposure:
        sources.append(f"exposure from {columns.exposure}")
    if columns.weight:
        sources.append(f"numbers of policies from {columns.weight}")
    sentences = [f"{table.name} gives {listed(sources)}."]
    if not columns.exposure:
        sentences.append("Each policy or period counts as one unit of exposure.")
        if unused := [p for p in columns.rest if p is not columns.weight and p.role != "id"]:
            sentences.append(f"Not used: {listed(unused)}.")
    return " ".join(sentences)


@naming_arguments(COUNT_ARGUMENTS)
def read_counts(
    path: FileOrFrame,
    *,
    count: Choice = None,
    exposure: Choice = None,
    weight: Choice = None,
    **options: Any,
) -> pd.DataFrame:
    """Read claim counts from a policy file, a frequency table or counts by year.

    Give a column as its header or its number from 1. Those not given are detected.

    Parameters
    ----------
    path : str, path or DataFrame
        Delimited text, a workbook or a table, as for `read_listing`.
    count : str or int, optional
        The column of numbers of claims.
    exposure : str or int, optional
        The column of exposure, such as years on risk, or "none" to count each policy as 1.
    weight : str or int, optional
        The column that says how many policies each row stands for, or "none" for one each.
    **options
        `sheet`, `decimal` and `encoding`, as for `read_listing`, except that `decimal` applies
        only where the file leaves doubt.

    Returns
    -------
    DataFrame
        Each row says that `policies` policies, each with the given `exposure`, had `claims`
        claims each. The first two are 1 where the file has none. `.attrs` holds the file's `name`
        and `sha256`, `notes` on what was assumed, and the `doubts` among them.

    Raises
    ------
    InputError
        If a column is in doubt, a count is not a whole number, or many claims have no exposure.

    Examples
    --------
    >>> import crmlib
    >>> counts = crmlib.read_counts(crmlib.data_file("motor_counts.csv"))
    >>> counts.claims.tolist(), counts.policies.tolist()
    ([0, 1, 2, 3], [24773, 909, 65, 5])
    """
    table = open_upright(path, {"count", "claim"}, options)
    _close_open_band(table)
    columns = _choose_columns(table, count, exposure, weight)
    frame = _read_rows(table, columns)
    frame.attrs = provenance(table, _describe_columns(table, columns))
    return frame
