"""A book of claims together with the listing and the options that it came from."""

from dataclasses import dataclass, field

import pandas as pd

from crmlib.forecasting.book import OTHER_YEAR, Book
from crmlib.review.cautions import Remarks
from crmlib.review.options import Options
from crmlib.review.source import Source
from crmlib.run_off.outcomes import Development


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class ListedBook(Book):
    """A book that remembers its listing, the options that prepared it, and what they left in doubt.

    `development` has each year's reported and ultimate cost, if the claims were developed.
    """

    source: Source
    options: Options
    on_claims: Remarks
    on_frequency: Remarks = field(default_factory=Remarks)
    development: Development | None = None

    @property
    def remarks(self) -> Remarks:
        return self.on_claims + self.on_frequency

    @property
    def set_aside(self) -> pd.DataFrame:
        """Every row of the listing that is not among the claims, with the reason."""
        parts = [self.source.listing.set_aside[["row", "value", "reason"]], self.unused]
        return pd.concat([part for part in parts if len(part)] or parts[:1]).sort_values("row")

    @property
    def under_threshold(self) -> int:
        """How many claims were set aside as too small."""
        return int((self.unused["reason"] != OTHER_YEAR).sum())
