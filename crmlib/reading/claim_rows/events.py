"""Add claims up by event."""

import numpy as np
import pandas as pd

from crmlib.reading.claim_rows.row_amounts import without_dust
from crmlib.reading.claim_rows.same_claim import combined, shared_codes
from crmlib.reading.table import Column, Table

_HOW = {"amount": "sum", "outstanding": "sum", "censored": "any", "open": "any", "reported": "min"}


def _events(table: Table, codes: np.ndarray, frame: pd.DataFrame) -> np.ndarray:
    """The event of each claim. One that spans segments is an event in each."""
    events = codes[np.searchsorted(table.rows, frame["row"].to_numpy())]
    if "segment" not in frame:
        return events
    return events * len(frame["segment"].cat.categories) + frame["segment"].cat.codes.to_numpy()


def _earliest_first(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.sort_values([key for key in ("year", "date", "row") if key in frame])


def _history(history: pd.DataFrame, leaders: pd.DataFrame) -> pd.DataFrame:
    """Each event's total at each date, with each claim at its latest valuation by then."""
    history = history.sort_values("valued", kind="stable")
    figures = history[[key for key in ("amount", "open") if key in history]].astype(float)
    moves = figures - figures.groupby(history["row"]).shift(fill_value=0)
    moves = moves.groupby([history["event"], history["valued"]]).sum()
    totals = moves.groupby("event").cumsum().reset_index()
    totals["amount"] = without_dust(totals["amount"].to_numpy())
    if "open" in totals:
        totals["open"] = totals["open"] > 0
    facts = [key for key in history if key not in totals]
    return totals.merge(leaders[["event", *facts]], on="event")[history.columns.drop("event")]


def add_up_events(
    table: Table, column: Column, claims: pd.DataFrame, history: pd.DataFrame | None
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """One claim for each event, with the row and the date of its earliest claim."""
    codes = shared_codes(column, table.filled > 0)
    if codes is None:
        table.note(f"No two rows share their {column}, so each claim is an event.")
        return claims, history
    claims = _earliest_first(claims.assign(event=_events(table, codes, claims)))
    groups = combined(claims["event"].to_numpy())
    events = claims.drop_duplicates("event").reset_index(drop=True)
    for key in _HOW.keys() & set(claims):
        events[key] = claims[key].groupby(groups).agg(_HOW[key]).to_numpy()
    table.note(f"{len(claims):,} claims were added up into {len(events):,} events by {column}.")
    if "limit" in events:
        table.note("Limits apply to claims, so an event of several claims has none.")
        events.loc[np.bincount(groups) > 1, "limit"] = np.inf
    if history is not None:
        history = history.assign(event=_events(table, codes, history))
        leaders = pd.concat([events, _earliest_first(history)]).drop_duplicates("event")
        history = _history(history, leaders).astype(history.dtypes.drop("event").to_dict())
    return events.drop(columns="event").sort_values("row", ignore_index=True), history
