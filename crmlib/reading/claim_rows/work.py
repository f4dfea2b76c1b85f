"""The records on their way to becoming claims."""

from dataclasses import dataclass, field
from datetime import date

import numpy as np

from crmlib.reading import vocabulary
from crmlib.reading.claim_names import ClaimNames
from crmlib.reading.claim_rows import entry_types, same_claim, timing
from crmlib.reading.claim_rows.amount_columns import Amount
from crmlib.reading.claim_rows.row_amounts import RowAmounts
from crmlib.reading.claim_rows.row_options import Columns
from crmlib.reading.columns import Profile
from crmlib.reading.dates import Dates

TOO_LATE = "after the valuation date"


@dataclass
class Gathered:
    """The claims. Each array has an item for each row of the table."""

    amounts: np.ndarray  # a claim's amount, at the row that stands for it
    merged: np.ndarray  # the claim's other rows
    too_late: np.ndarray
    row_is: str = "claim"
    valuation_date: np.datetime64 | None = None
    paid_only: bool = False
    open: np.ndarray | None = None
    outstanding: np.ndarray | None = None
    reported: np.ndarray | None = None
    unique: bool = False  # whether each row has a reference of its own
    names: ClaimNames | None = None
    # Each claim at each date: the `position` that stands for it, `valued`, `amount` and `open`.
    history: dict[str, np.ndarray] = field(default_factory=dict)


class Work:
    """What is known of the records so far, which each step adds to, and the `result`."""

    def __init__(
        self,
        columns: Columns,
        amount: Amount,
        read: RowAmounts,
        dated_by: Profile | None,
        dates: Dates | None,
        records: np.ndarray,
    ) -> None:
        self.columns, self.table, self.amount, self.read = columns, columns.table, amount, read
        self.dated_by, self.dates, self.records = dated_by, dates, records
        self.given, self.day = columns.options.kind(), columns.options.day()
        self.values = read.numbers.values
        self.rows = records & ~np.isnan(self.values)  # those that have an amount
        self.loss = timing.first_days(dates) if dates else None
        self.timings = [] if amount.across else timing.timing_candidates(columns)
        self.transactions = same_claim.has_transactions(columns)
        self.is_ledger = bool(self.transactions) or read.has_credits
        self.told_to_merge = self.given in ("payment", "valuation")
        self.known_loss = self.loss if self._dates_losses() else None
        self.header = amount.column.name if amount.across else amount.title
        self.money = amount.kind
        self.timing: timing.Timing | None = None
        self.types: entry_types.Types | None = None
        self.result = Gathered(self.values, np.zeros_like(records), np.zeros_like(records))
        self.result.valuation_date = self.day

    def _dates_losses(self) -> bool:
        """Whether the claims' dates tell claims apart, rather than date each payment."""
        if self.dated_by is None or self.dated_by in self.timings:
            return False
        if vocabulary.OCCURRENCE.search(vocabulary.fold(self.dated_by.column.name)) or self.timings:
            return True
        return not (self.told_to_merge or self.is_ledger or timing.dates_what(self.dated_by))

    @property
    def dated_as(self) -> str | None:
        """Whether the rows' dates are headed as those of a "valuation" or a "payment"."""
        return "valuation" if self.amount.across else self.timing.says if self.timing else None

    def take_money_from(self, types: entry_types.Types | None) -> None:
        if types and (types.are("incurred") | types.are("outstanding"))[self.rows].any():
            self.money = "incurred"
        elif types and types.are("paid")[self.rows].any():
            self.money = self.money or "paid"

    def set_valuation_date(self, days: np.ndarray) -> None:
        days = days[timing.is_real(days)]
        if not len(days):
            return
        latest = days.max()
        if self.day is None:
            self.result.valuation_date = latest
            if latest > np.datetime64(date(date.today().year, 12, 31)):
                self.table.note(
                    f"The latest date, {latest}, is in a future year.",
                    cure="If the amounts from then are forecasts or slips, give --valuation-date.",
                    doubt=True,
                )
        elif self.result.row_is != "payment" and latest < self.day - 7:
            self.table.note(
                f"The latest valuation by {self.day} is that of {latest}, so the claims stand as "
                "they did then.",
                cure="Check --valuation-date.",
                doubt=True,
            )
