"""Leaving single claims out of a review, by their references or their rows."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from crmlib.errors import InputError
from crmlib.reading import Listing
from crmlib.reading.table import Note, quoted
from crmlib.review.cautions import short_list
from crmlib.wording import plain

LEFT_OUT = "left out on request"


def without_claims(listing: Listing, names: Sequence[str]) -> tuple[Listing, pd.DataFrame]:
    """The listing with those claims set aside, and the claims themselves with their `name`."""
    claims, valuations = listing.claims, listing.valuations
    rows = np.concatenate([_rows_of(listing, name.strip()) for name in names])
    is_out = claims["row"].isin(rows)
    out = claims[is_out].assign(name=listing.names_of(claims["row"][is_out].tolist()))
    if valuations is not None:
        valuations = valuations[~valuations["row"].isin(rows)]
    aside = pd.DataFrame({"row": out["row"], "value": out["amount"].map(plain), "reason": LEFT_OUT})
    if len(listing.set_aside):
        aside = pd.concat([listing.set_aside, aside]).sort_values("row", ignore_index=True)
    return replace(listing, claims=claims[~is_out], valuations=valuations, set_aside=aside), out


def with_changes(listing: Listing, claims: pd.DataFrame) -> tuple[Listing, list[str]]:
    """The listing with a user's own table of its claims, and the rows that the table lacks."""
    listed = listing.claims
    if claims is listed:
        return listing, []
    has_columns = isinstance(claims, pd.DataFrame) and set(listed) <= set(claims)
    if not (has_columns and claims["row"].is_unique and claims["row"].isin(listed["row"]).all()):
        raise InputError(
            "claims must be the listing's own table, with all its columns and no new rows. To add "
            "claims, add them to the file."
        )
    is_kept = listed["row"].isin(claims["row"])
    changed = pd.concat([claims[listed.columns], listed[~is_kept]]).sort_values("row")
    if not (changed["amount"] > 0).all():
        raise InputError("Every amount in claims must be above zero. Drop those that are not.")
    if not changed.reset_index(drop=True).equals(listed.sort_values("row", ignore_index=True)):
        finding = f"The claims were changed after they were read, and differ from {listing.name}."
        cure = "Change the file itself, so that the parameter file repeats this review."
        listing = replace(listing, claims=changed).with_note(Note(finding, True, cure))
    return listing, [f"row {row}" for row in listed["row"][~is_kept]]


def left_out_note(out: pd.DataFrame) -> Note:
    named = short_list(f"{each.name} ({plain(each.amount)})" for each in out.itertuples())
    finding = (
        f"Left out on request: {named}. Nothing is added back, so the figures hold only if such "
        "claims cannot recur or are not covered."
    )
    return Note(finding, True, "--exclude-claim none puts them back.")


def _rows_of(listing: Listing, name: str) -> np.ndarray:
    """A bare number is a row only in a listing with no references."""
    rows = listing.claims["row"].to_numpy()
    if listing.names and name and len(found := listing.names.find(name, rows)):
        return found
    row = re.fullmatch(r"row\s*(\d+)" if listing.names else r"(?:row\s*)?(\d+)", name.lower())
    if row and int(row[1]) in rows:
        return np.array([int(row[1])])
    (example,) = listing.names_of([rows[listing.claims["amount"].argmax()]])
    references = "" if listing.names else " --reference names a column of references."
    raise InputError(
        f"--exclude-claim: {listing.name} has no claim {quoted(name)}. Write it as the report's "
        f"largest losses do, such as {quoted(example)}, or clear a saved one with --exclude-claim "
        f"none.{references}"
    )
