"""The options that say what a row is, and the columns that they name."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from crmlib.errors import InputError
from crmlib.reading.columns import Choice, Profile, declined, named
from crmlib.reading.table import Column, Table, quoted


@dataclass(frozen=True)
class RowOptions:
    """What the user said, as `read_listing` describes it."""

    reference: Choice = None
    event: Choice = None
    valued: Choice = None
    status: Choice = None
    reported: Choice = None
    row_is: str | None = None
    where: str | Sequence[str] | None = None
    valuation_date: str | date | None = None
    date_format: str | None = None

    def kind(self) -> str | None:
        """What a row is, if the user said."""
        kind = str(self.row_is or "").strip().lower().removesuffix("s")
        if kind not in ("", "claim", "payment", "valuation"):
            raise InputError(
                f"--row-is must be claim, payment or valuation, not {quoted(str(self.row_is))}."
            )
        return kind or None

    def day(self) -> np.datetime64 | None:
        """The valuation date, if the user gave one."""
        given = self.valuation_date
        if given is None or given == "":
            return None
        try:
            day = given if isinstance(given, date) else date.fromisoformat(str(given).strip()[:10])
            return np.datetime64(date(day.year, day.month, day.day), "D")
        except (ValueError, TypeError):
            raise InputError(
                f"--valuation-date must be a day such as 2023-12-31, not {quoted(str(given))}."
            ) from None


@dataclass
class Columns:
    """A table's columns, with those that the user named and those that have found a use."""

    table: Table
    profiles: list[Profile]
    options: RowOptions
    given: dict[str, Profile | None] = field(default_factory=dict)  # None where declined
    used: list[Column] = field(default_factory=list)
    filters: list[Column] = field(default_factory=list)  # which may have another use too

    def __post_init__(self) -> None:
        for option in ("reference", "event", "valued", "status", "reported"):
            choice = getattr(self.options, option)
            profile = named(self.table, self.profiles, choice, f"--{option}")
            if profile or declined(choice):
                self.given[option] = profile

    def free(self, empty: bool = False) -> list[Profile]:
        """The columns that are neither used nor named for a use, with or without the empty ones."""
        unused = [p for p in self.profiles if p.column not in self.used]
        return [p for p in unused if p not in self.given.values() and (empty or p.cells)]

    def use(self, column: Column, purpose: str = "") -> None:
        self.used.append(column)
        if purpose:
            self.table.choices[f"{purpose} column"] = column.title
