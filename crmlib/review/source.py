"""The listing under review: a whole file, or one segment cut from it."""

import io
import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crmlib.reading import Listing, read_listing
from crmlib.review.options import Options

_WORDS = ("name", "sha256", "choices", "notes", "doubts", "other_columns")

# A stretch with no claim is taken as not covered when this many claims were due in it.
SURPRISING = 6.0


@dataclass(frozen=True)
class Extent:
    """When the whole file has claims. A thin segment was on risk in its quiet years too."""

    claims_by_year: dict[int, int]
    dates_by_year: dict[int, tuple[str, str]]  # the first and the last
    book_ends: int = 0  # for a segment with a shorter period of its own, the file's last year

    @classmethod
    def of(cls, claims: pd.DataFrame) -> "Extent":
        counts = claims["year"].value_counts().sort_index() if "year" in claims else {}
        dates = {}
        if "date" in claims:
            ends = claims.groupby("year")["date"].agg(["min", "max"]).dropna()
            dates = {int(y): (str(a.date()), str(b.date())) for y, a, b in ends.itertuples()}
        if len({day[5:] for ends in dates.values() for day in ends}) == 1:
            dates = {}  # dates that all fall on one day of the year stand for years
        return cls({int(year): int(n) for year, n in counts.items()}, dates)

    @property
    def span(self) -> float:
        """The years from the first claim to the last: whole ones, if it is near a whole number."""
        if not self.dates_by_year:
            return float(np.ptp(list(self.claims_by_year)) + 1) if self.claims_by_year else 0.0
        days = np.array(list(self.dates_by_year.values()), "datetime64[D]")
        years = (np.ptp(days).astype(int) + 1) / 365.25
        return float(round(years) if abs(years - round(years)) < 0.1 else years)

    def for_segment(self, claims: pd.DataFrame) -> "Extent":
        """The file's, unless the segment clearly began later or ended earlier."""
        own, years = Extent.of(claims), self.claims_by_year
        if counts := own.claims_by_year:
            idle = max(min(counts) - min(years), max(years) - max(counts))
            span = max(counts) - min(counts) + 1
            # The chance that claims spread over the longer period would all miss the idle years.
            if (span / (span + idle)) ** (sum(counts.values()) - 1) < np.exp(-SURPRISING):
                return replace(own, book_ends=max(years))
        return self


@dataclass(frozen=True)
class Source:
    listing: Listing
    extent: Extent
    segment: str | None = None
    share: float = 1.0  # of the whole file's claims
    file_threshold: float = 0.0  # where the whole file seems to be cut off

    @classmethod
    def read(cls, options: Options) -> "Source":
        listing = read_listing(str(options.claims_path), by=options.by, **options.reading())
        return cls(listing, Extent.of(listing.claims))

    def cut(self, segment: str, claims: pd.DataFrame, file_threshold: float) -> "Source":
        """The part of a whole file that `claims` are."""
        none = self.listing.set_aside.iloc[:0]
        listing = replace(self.listing, claims=claims, set_aside=none, rows_read=len(claims))
        share = len(claims) / len(self.listing.claims)
        return Source(listing, self.extent.for_segment(claims), segment, share, file_threshold)

    def pack(self) -> bytes:
        """A segment as bytes, for a worker that cannot see the file."""
        about = {
            "listing": {name: getattr(self.listing, name) for name in _WORDS},
            "claims_by_year": list(self.extent.claims_by_year.items()),
            "dates_by_year": list(self.extent.dates_by_year.items()),
            "book_ends": self.extent.book_ends,
            "rest": [self.segment, self.share, self.file_threshold],
        }
        packed = io.BytesIO()
        np.savez(packed, about=json.dumps(about), allow_pickle=False, **self.columns())
        return packed.getvalue()

    def columns(self) -> dict[str, np.ndarray]:
        """The columns that a review uses."""
        kinds = {"row": int, "amount": float, "year": float, "censored": bool, "limit": float}
        claims = self.listing.claims
        return {
            name: claims[name].astype(kinds[name]).to_numpy() for name in kinds if name in claims
        }

    @classmethod
    def unpack(cls, path: str) -> "Source":
        with np.load(path) as packed:
            about = json.loads(str(packed["about"]))
            claims = pd.DataFrame({name: packed[name] for name in packed if name != "about"})
        none = pd.DataFrame(columns=["row", "value", "reason"])
        listing = Listing(claims=claims, set_aside=none, rows_read=len(claims), **about["listing"])
        counts, dates = dict(about["claims_by_year"]), dict(about["dates_by_year"])
        extent = Extent(counts, dates, about["book_ends"])
        return cls(listing, extent, *about["rest"])
