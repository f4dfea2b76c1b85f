"""The listing as it stood once a year: its triangles, its claims' moves, and its late arrivals."""

from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from crmlib.claim_projection import Arrivals, Moves
from crmlib.development import ChainLadder, chain_ladder
from crmlib.errors import InputError
from crmlib.period import NEW_YEAR, treaty_year
from crmlib.run_off.status_history import StatusHistory, with_statuses_checked

Basis = Literal["valuations", "payments", "report dates"]

UNREPORTED = 0  # the row of a claim that is not in the file yet

# A valuation stands for an anniversary if it was made this long before it, or after.
_EARLY, _LATE = pd.Timedelta(days=46), pd.Timedelta(days=15)
_MOST_AGES = 60
_REOPENING = 0.02  # of the reported cost: closed claims that moved by more may move again
_MOST_MOVES = 100_000  # in one year; more would only slow the draws


@dataclass(frozen=True, eq=False)
class Record:
    """What the listing shows of its own development.

    Claims are aged by origin years that end on the day and month of `year_end`, so that every year
    is whole. The triangles are for the reader: they have a row for each treaty year, and a column
    for each age in months from its start.
    """

    basis: Basis
    as_at: pd.Timestamp
    year_end: pd.Timestamp  # the latest that was valued
    amounts: pd.DataFrame
    counts: pd.DataFrame
    ladder: ChainLadder | None  # on the amounts by origin year
    moves: Moves | None
    arrivals: Arrivals
    late_claims: pd.DataFrame  # each arrival's `amount`, `open`, `row`, `origin`, `year`, `date`
    reopened: float  # how far closed claims went on to move, in all
    shortest_wait: pd.Timedelta  # from loss to listing, of all but the quickest 5% of claims
    statuses: StatusHistory = StatusHistory()

    @property
    def elapsed(self) -> float:
        """The share of a year from `year_end` to `as_at`."""
        gap = self.as_at - self.year_end
        return gap.days / 365 if gap > _LATE else 0.0

    @property
    def quiet_spell(self) -> pd.Timedelta:
        """How long before a valuation the last known claim may well have happened."""
        return self.shortest_wait + pd.Timedelta(days=31)

    @property
    def oldest_age(self) -> int:
        return len(self.arrivals.listed) - 1

    def ages(self, claims: pd.DataFrame) -> np.ndarray:
        """Each claim's age at `year_end`: -1 if it happened since, and NaN if it has no date."""
        return self.year_end.year - origin_years(claims, self.year_end)


def origin_years(claims: pd.DataFrame, year_end: pd.Timestamp) -> np.ndarray:
    years = claims["year"].astype(float).to_numpy()
    if "date" not in claims:
        return years
    years = np.where(claims["date"].isna(), years, claims["date"].dt.year)  # not the treaty year
    day = 100 * claims["date"].dt.month + claims["date"].dt.day
    return years + (day > 100 * year_end.month + year_end.day).to_numpy()


def find_record(
    claims: pd.DataFrame,
    valuations: pd.DataFrame | None,
    basis: Basis,
    as_at: pd.Timestamp | None,
    year_start: str = NEW_YEAR,
) -> Record | None:
    """None unless the claims can be seen as they stood on two days a year apart.

    `valuations` has their amounts at earlier dates, and `basis` says what those were made from.
    """
    if "year" not in claims:
        return None
    if valuations is not None:
        rows, statuses = with_statuses_checked(valuations, claims)
        if record := _record(rows, basis, as_at, year_start):
            return replace(record, statuses=statuses)
    if "reported" in claims:
        rows = claims.assign(valued=claims["reported"])
        # A claim with no report date is taken as known from the start.
        rows["valued"] = rows["valued"].fillna(rows["valued"].min())
        return _record(rows, "report dates", as_at, year_start)
    return None


def _record(
    rows: pd.DataFrame, basis: Basis, as_at: pd.Timestamp | None, year_start: str
) -> Record | None:
    rows = rows[rows["year"].notna() & rows["valued"].notna()]
    if rows.empty:
        return None
    if as_at is None:
        as_at = rows["valued"].max() + pd.offsets.MonthEnd(0)
    if basis == "valuations":  # nothing is known of the time since the last
        as_at = min(as_at, rows["valued"].max() + pd.offsets.MonthEnd(0))
    year_ends = _year_ends(rows["valued"], as_at, every_day=basis != "valuations")
    if not (np.diff([day.year for day in year_ends]) == 1).any():
        return None
    claims = _Claims(rows, year_ends[-1])
    years = _Years(claims.origin, year_ends[-1].year)
    by_origin = _Triangles(claims.origin, year_ends[-1].year)
    shown = _Triangles(claims.first["year"].to_numpy(int), treaty_year(year_ends[-1], year_start))
    before = None
    for day in year_ends:
        now = claims.as_at(day + _LATE if basis == "valuations" else day, day.year)
        by_origin.add(now, day.year)
        shown.add(now, shown.last_year - (year_ends[-1].year - day.year))
        if before is not None and before.year == now.year - 1:
            years.add_step(before, now)
        before = now
    if before is None or not years.listed.any():
        return None
    late = pd.concat(years.late, ignore_index=True)
    lenders = claims.first.iloc[late.pop("claim")].reset_index(drop=True)
    every = pd.concat(years.moves)
    opened, closed = every[every["was_open"]], every[~every["was_open"]]
    moves = _as_moves(opened) if basis != "report dates" and len(opened) else None
    if moves and abs(years.reopened) > _REOPENING * before.amount.sum():
        moves = replace(moves, of_closed=_as_moves(closed))
    months = round((year_ends[-1] - pd.Timestamp(f"{shown.last_year}-{year_start}")).days / 30.5)
    return Record(
        basis=basis,
        as_at=as_at,
        year_end=year_ends[-1],
        amounts=shown.table(shown.amounts, months),
        counts=shown.table(shown.counts, months),
        ladder=None if basis == "report dates" else _ladder(by_origin.amounts),
        moves=moves,
        arrivals=Arrivals(late["age"].to_numpy(), years.listed, years.arrived, years.kept),
        late_claims=late.join(lenders[lenders.columns.intersection(_COPIED)]),
        reopened=years.reopened,
        shortest_wait=claims.shortest_wait(),
    )


def _ladder(amounts: np.ndarray) -> ChainLadder | None:
    with suppress(InputError):  # a gap in the valuations leaves no factor
        return chain_ladder(amounts, incremental=False)
    return None


def _as_moves(table: pd.DataFrame) -> Moves:
    columns = ("age", "before", "after", "stays_open", "year")
    return Moves(*(table[name].to_numpy() for name in columns))


_COPIED = ["row", "origin", "year", "date"]


def _year_ends(valued: pd.Series, as_at: pd.Timestamp, every_day: bool) -> list[pd.Timestamp]:
    """Days a whole number of years apart on which the listing can be seen, earliest first.

    They lead up to `as_at` if they can. But a listing valued each December and last in June has
    to be seen in its Decembers.
    """
    days = pd.DatetimeIndex(valued.unique()).sort_values()

    def anniversaries(last: pd.Timestamp) -> list[pd.Timestamp]:
        back = [last - pd.DateOffset(years=k) for k in range(_MOST_AGES, -1, -1)]
        if every_day:
            return [day for day in back if day >= days[0]]
        return [d for d in back if days.searchsorted(d - _EARLY) < days.searchsorted(d + _LATE)]

    recent = days[days > as_at - pd.DateOffset(years=1)][::-1][:12]
    return max(map(anniversaries, [as_at] if every_day else [as_at, *recent]), key=len)


@dataclass(frozen=True)
class _Valuation:
    """Every claim on one day. One that is not yet listed has the amount 0."""

    year: int
    age: np.ndarray
    amount: np.ndarray
    is_open: np.ndarray

    @property
    def listed(self) -> np.ndarray:
        return (self.amount > 0) & (self.age >= 0)


class _Claims:
    """Each claim's valuations, in order of time."""

    def __init__(self, rows: pd.DataFrame, year_end: pd.Timestamp) -> None:
        order = np.lexsort((rows["valued"].to_numpy(), rows["row"].to_numpy()))
        self.valued = rows["valued"].to_numpy()[order]
        self.amount = rows["amount"].to_numpy(float)[order].clip(0)
        # Where nothing says that a claim is closed, it may still move.
        self.is_open = rows["open"].to_numpy(bool)[order] if "open" in rows else None
        self.starts = np.flatnonzero(np.diff(rows["row"].to_numpy()[order], prepend=-1))
        self.first = rows.iloc[order[self.starts]].reset_index(drop=True)
        origin = origin_years(self.first, year_end).astype(int)
        self.origin = origin.clip(year_end.year - _MOST_AGES + 1)
        self.first["origin"] = self.origin

    def as_at(self, day: pd.Timestamp, year: int) -> _Valuation:
        made = np.add.reduceat(self.valued <= day.to_datetime64(), self.starts, dtype=np.int64)
        latest = self.starts + made - 1
        is_open = np.ones(len(made), bool) if self.is_open is None else self.is_open[latest]
        return _Valuation(year, year - self.origin, self.amount[latest] * (made > 0), is_open)

    def shortest_wait(self) -> pd.Timedelta:
        if "date" not in self.first or self.first["date"].isna().all():
            return pd.Timedelta(0)
        return (self.first["valued"] - self.first["date"]).quantile(0.05)


class _Triangles:
    """The cost and the number of claims by these `years`, gathered one valuation at a time."""

    def __init__(self, years: np.ndarray, last_year: int) -> None:
        self.years, self.last_year = years.clip(last_year - _MOST_AGES + 1), last_year
        self.rows = np.arange(min(self.years.min(), last_year), last_year + 1)
        self.amounts, self.counts = np.full((2, len(self.rows), len(self.rows)), np.nan)

    def add(self, now: _Valuation, year: int) -> None:
        """`year` is the one in which the valuation falls."""
        ages = np.arange(year - self.rows[0] + 1)
        listed = (now.amount > 0) & (self.years <= year)
        for cells, weights in ((self.amounts, now.amount[listed]), (self.counts, None)):
            cells[ages[::-1], ages] = np.bincount(year - self.years[listed], weights, len(ages))

    def table(self, cells: np.ndarray, first_age: int) -> pd.DataFrame:
        months = first_age + 12 * np.arange(len(self.rows))
        return pd.DataFrame(cells, pd.Index(self.rows, name="year"), months.astype(str))


class _Years:
    """The moves and arrivals, gathered one year at a time."""

    def __init__(self, origin: np.ndarray, last_year: int) -> None:
        self.ages = ages = last_year - min(origin.min(), last_year) + 1
        self.listed, self.arrived, self.kept = np.zeros((3, ages))
        self.moves: list[pd.DataFrame] = []
        self.late: list[pd.DataFrame] = []
        self.reopened = 0.0

    def _by_age(self, ages: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
        return np.bincount(ages, weights, self.ages)

    def add_step(self, before: _Valuation, now: _Valuation) -> None:
        seen_twice = before.age >= 0
        new = np.flatnonzero(seen_twice & now.listed & ~before.listed)
        self.listed += self._by_age(before.age[before.listed])
        self.arrived += self._by_age(before.age[new])
        self.kept += self._by_age(before.age[seen_twice & now.listed])
        late = {"age": now.age[new], "amount": now.amount[new], "open": now.is_open[new]}
        self.late.append(pd.DataFrame(late | {"claim": new}))
        both = (np.flatnonzero(before.listed & x) for x in (before.is_open, ~before.is_open))
        moved = np.concatenate([each[:: len(each) // _MOST_MOVES + 1] for each in both])
        moves = {"age": before.age, "before": before.amount, "after": now.amount}
        moves |= {"was_open": before.is_open, "stays_open": now.is_open}
        table = pd.DataFrame({name: column[moved] for name, column in moves.items()})
        self.moves.append(table.assign(year=now.year))
        self.reopened += (now.amount - before.amount)[before.listed & ~before.is_open].sum()
