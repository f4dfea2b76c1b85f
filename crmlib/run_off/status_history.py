"""Whether a listing's statuses show which claims could still move at each earlier date."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

# Statuses are set aside if closed claims moved by this share of the reported cost, net,
_MOST_NET = 0.05
# or made this share of all the movement, up or down.
_MOST_GROSS = 0.25
# Claims that moved in the last year were open a year ago. At least this share of their number
# should be open now, if the statuses are today's.
_FEWEST_OPEN = 2 / 3


@dataclass(frozen=True)
class StatusHistory:
    """What was made of the statuses.

    They are used "as given", or the earlier ones are "inferred" from today's and from the amounts,
    or they are "unused", so that every claim may move.
    """

    use: Literal["as given", "inferred", "unused"] = "as given"
    never_change: bool = False  # although the file gives one at each valuation
    closed_moves: float = 0.0  # how far claims went on to move when the file had them as closed


def with_statuses_checked(
    rows: pd.DataFrame, claims: pd.DataFrame
) -> tuple[pd.DataFrame, StatusHistory]:
    """The valuations `rows` of these claims, with `open` only as far as the amounts bear it out."""
    if "open" not in claims:
        return rows, StatusHistory()
    rows = rows.sort_values(["row", "valued"], ignore_index=True)
    following = rows.groupby("row")[["valued", "amount"]].shift(-1)
    move = (following["amount"] - rows["amount"]).fillna(0)
    if not move.any():
        return rows, StatusHistory()
    if "open" not in rows:  # as in a ledger of payments, which gives only today's status
        today = rows["row"].isin(claims["row"][claims["open"]])
        return _inferred(rows.assign(open=today), move), StatusHistory("inferred")

    closed = move[~rows["open"]]
    net = float(closed.sum())
    if not rows.groupby("row")["open"].nunique().gt(1).any():
        last_year = following["valued"] > rows["valued"].max() - pd.DateOffset(years=1)
        moved_lately = rows["row"][last_year & (move != 0)].nunique()
        if claims["open"].sum() > _FEWEST_OPEN * moved_lately:
            return _inferred(rows, move), StatusHistory("inferred", True, net)
        return rows.drop(columns="open"), StatusHistory("unused", True, net)
    is_large = abs(net) > _MOST_NET * claims["amount"].sum()
    if is_large or closed.abs().sum() > _MOST_GROSS * move.abs().sum():
        return rows.drop(columns="open"), StatusHistory("unused", False, net)
    return rows, StatusHistory()


def _inferred(rows: pd.DataFrame, move: pd.Series) -> pd.DataFrame:
    """A claim that is closed today is taken to have been open until its amount last moved."""
    moves_later = (move != 0)[::-1].groupby(rows["row"]).cummax()
    return rows.assign(open=rows["open"] | moves_later.sort_index())
