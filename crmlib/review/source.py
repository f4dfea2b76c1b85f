"""The listing under review: a whole file, or one segment cut from it."""

import io
import json
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from crmlib.period import NEW_YEAR, Extent, Stretch
from crmlib.reading import Listing, read_listing
from crmlib.reading.claim_names import ClaimNames
from crmlib.reading.table import Column, Note
from crmlib.reading.treaty_years import by_treaty_year
from crmlib.review.exclusions import left_out_note, with_changes, without_claims
from crmlib.review.options import Options

_WORDS: tuple[str, ...] = ("name", "sha256", "choices", "notes", "doubts", "other_columns")
_WORDS += ("row_is", "rows_merged", "paid_only", "parts_included", "noted")
_MOST_NAMES = 100_000  # that travel with a segment
_FOR_DEVELOPMENT = ("date", "reported", "open")
_VALUATIONS = "valuations "  # before the name of each of their columns, when packed


@dataclass(frozen=True)
class Source:
    listing: Listing
    extent: Extent
    segment: str | None = None
    share: float = 1.0  # of the whole file's claims
    file_threshold: float = 0.0  # where the whole file seems to be cut off
    left_out: pd.DataFrame | None = None  # the claims that the options exclude
    whole: Listing | None = None  # with those still in it

    @property
    def claims(self) -> pd.DataFrame:
        return self.listing.claims

    @classmethod
    def read(cls, options: Options) -> "Source":
        """The file that the options name."""
        return cls.of(str(options.claims_path), options)

    @classmethod
    def of(cls, claims: str | pd.DataFrame, options: Options) -> "Source":
        return cls.of_listing(read_listing(claims, by=options.by, **options.reading()), options)

    @classmethod
    def of_listing(cls, listing: Listing, options: Options) -> "Source":
        if options.year_start:
            listing = by_treaty_year(listing, options.year_start)
        extent = Extent.of(listing.claims, options.year_start or NEW_YEAR)
        if not options.exclude_claims:
            return cls(listing, extent)
        kept, left_out = without_claims(listing, options.exclude_claims)
        return cls(kept, extent, left_out=left_out, whole=listing)

    @classmethod
    def changed(
        cls, read: "Listing | Source", claims: pd.DataFrame
    ) -> "tuple[Listing | Source, list[str]]":
        """With the claims as a user has changed them, and the rows that are still to leave out."""
        if isinstance(read, Listing):
            return with_changes(read, claims)
        listing, dropped = with_changes(read.listing, claims)
        if not dropped:
            return replace(read, listing=listing), []
        kept, left_out = without_claims(listing, dropped)
        return replace(read, listing=kept, left_out=left_out, whole=listing), []

    def with_every_claim(self) -> "Source | None":
        """None unless some were left out."""
        return Source(self.whole, self.extent) if self.whole else None

    def cut(self, segment: str, claims: pd.DataFrame, file_threshold: float) -> "Source":
        """The part of a whole file that `claims` are."""
        none = self.listing.set_aside.iloc[:0]
        valuations = self.listing.valuations
        if valuations is not None:
            valuations = valuations[valuations["segment"] == segment]
        listing = replace(self.listing, claims=claims, set_aside=none, valuations=valuations)
        listing = replace(listing, rows_read=len(claims), rows_merged=0)
        if (out := self.left_out) is not None and len(own := out[out["segment"] == segment]):
            listing = listing.with_note(left_out_note(own))
        share = len(claims) / len(self.listing.claims)
        return Source(listing, self.extent.for_segment(claims), segment, share, file_threshold)

    def pack(self) -> bytes:
        """A segment as bytes, for a worker that cannot see the file."""
        about = {
            "listing": {name: getattr(self.listing, name) for name in _WORDS},
            "valuation_date": self.listing.valuation_date and str(self.listing.valuation_date),
            "claims_by_year": list(self.extent.claims_by_year.items()),
            "dates_by_year": list(self.extent.dates_by_year.items()),
            "extent": [self.extent.book_ends, self.extent.year_start],
            "names": self.claim_names(),
            "rest": [self.segment, self.share, self.file_threshold],
        }
        packed = io.BytesIO()
        arrays = self.columns() | self._history()
        np.savez(packed, about=json.dumps(about), allow_pickle=False, **arrays)
        return packed.getvalue()

    def claim_names(self) -> dict[int, str]:
        """The references of the largest claims by their rows, if the file has any."""
        if self.listing.names is None:
            return {}
        rows = self.listing.claims.nlargest(_MOST_NAMES, "amount")["row"].sort_values().tolist()
        return dict(zip(rows, self.listing.names.at(rows), strict=True))

    def columns(self) -> dict[str, np.ndarray]:
        """The columns that a review uses."""
        kinds = {"row": int, "amount": float, "year": float, "censored": bool, "limit": float}
        claims = self.listing.claims
        return {
            name: claims[name].astype(kinds[name]).to_numpy() for name in kinds if name in claims
        }

    def _history(self) -> dict[str, np.ndarray]:
        """The further columns that development uses."""
        claims, valuations = self.listing.claims, self.listing.valuations
        arrays = {name: claims[name].to_numpy() for name in _FOR_DEVELOPMENT if name in claims}
        if (owed := self.listing.outstanding) is not None:
            arrays["outstanding"] = claims["row"].map(owed).to_numpy()
        if valuations is not None:
            for name, column in valuations.drop(columns="segment", errors="ignore").items():
                column = column.astype(float) if name == "year" else column
                arrays[_VALUATIONS + name] = column.to_numpy()
        return arrays

    def history_bytes(self) -> list[bytes]:
        """All of that but the row numbers, which other segments' rows can move."""
        arrays = self._history()
        if (rows := arrays.get(_VALUATIONS + "row")) is not None:
            arrays[_VALUATIONS + "row"] = pd.factorize(rows)[0]
        return [str(self.listing.valuation_date).encode(), *(a.tobytes() for a in arrays.values())]

    @classmethod
    def unpack(cls, path: str) -> "Source":
        with np.load(path) as packed:
            about = json.loads(str(packed["about"]))
            arrays = {name: packed[name] for name in packed if name != "about"}
        history = [name for name in arrays if name.startswith(_VALUATIONS)]
        valuations = {name.removeprefix(_VALUATIONS): arrays.pop(name) for name in history}
        if "outstanding" in arrays:
            about["listing"]["outstanding"] = pd.Series(arrays.pop("outstanding"), arrays["row"])
        claims = pd.DataFrame(arrays)
        about["listing"]["valuations"] = pd.DataFrame(valuations) if valuations else None
        if day := about.get("valuation_date"):
            about["listing"]["valuation_date"] = pd.Timestamp(day)
        about["listing"]["noted"] = [Note(*each) for each in about["listing"]["noted"]]
        if names := about["names"]:
            about["listing"]["names"] = ClaimNames(
                Column.of("", 1, list(names.values())), np.array(list(names), int)
            )
        none = pd.DataFrame(columns=["row", "value", "reason"])
        listing = Listing(claims=claims, set_aside=none, rows_read=len(claims), **about["listing"])
        dates = {year: Stretch(*stretch) for year, stretch in about["dates_by_year"]}
        extent = Extent(dict(about["claims_by_year"]), dates, *about["extent"])
        return cls(listing, extent, *about["rest"])
