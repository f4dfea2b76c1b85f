"""An allowance for the error of the method, since claims seldom develop just as they did before.

Borrowing the moves of earlier claims assumes that prices, reserving and the speed of settlement
have stayed the same. Each sign that they have not moves the ultimate part of the way, and widens
its interval. The multiples here are judgements, fixed on the tuning books of
tests/benchmarks/developing_books.py.
"""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from crmlib.claim_projection import Moves
from crmlib.drift import SLOPE_STD
from crmlib.run_off.triangles import Record

UNSEEN = 0.035  # the standard error, as a share of the unsettled claims, that every listing gets
YEARS_OPEN = 2.5  # for which a yearly effect is taken to act on an open claim
_MOST_LASTING = 0.05  # of such an effect; any more is taken to act once, as new reserves do
_FEWEST_LATE, _FEWEST_MOVES = 20, 30  # to measure inflation, and a calendar year's effect


class Allowance(NamedTuple):
    """What one doubt adds to the ultimate on average, and the standard error that it brings."""

    shift: float = 0.0
    error: float = 0.0


class CalendarEffect(NamedTuple):
    """How much more the open claims grew in each of the last `years` than in those before."""

    growth: float = 0.0
    years: int = 0
    is_confirmed: bool = False  # by more than the last year alone


class MethodError(NamedTuple):
    """The allowance for each doubt, and what was found."""

    ladder: Allowance  # the chain ladder disagrees
    calendar: Allowance  # the latest years' moves are unlike the earlier ones
    prices: Allowance  # claims inflate, and the index does not show it
    tail: Allowance  # what happens beyond the record is assumed
    unseen: Allowance  # a change may not show yet
    effect: CalendarEffect
    inflation: float

    @property
    def total(self) -> Allowance:
        shifts, errors = zip(*self[:5], strict=True)
        return Allowance(sum(shifts), math.hypot(*errors))


def method_error(
    record: Record,
    ultimate: float,
    tail: float,
    may_move: float,
    unsettled: float,
    inflation: float,
) -> MethodError:
    """From the expected `ultimate` of the dated claims by borrowed moves, and the `tail` in it.

    `may_move` is its part on the claims that are open or late, and `unsettled` its part on those
    that do go on to move. They differ in a ledger with no statuses.
    """
    gap = 0.0
    if (ladder := record.ladder) and not record.elapsed and np.isfinite(ladder.stderr):
        gap = _beyond_chance(ladder.ultimate.sum() + tail - ultimate, ladder.stderr)
    effect = calendar_effect(record.moves) if record.moves else CalendarEffect()
    lasting = float(np.clip(effect.growth, -_MOST_LASTING, _MOST_LASTING))
    carried_on, priced = YEARS_OPEN * lasting * may_move, inflation * unsettled
    once = (effect.growth - lasting) * may_move
    return MethodError(
        ladder=Allowance(gap / 2, abs(gap) / 2),
        # One odd year may be reserves put right, which will not recur, or the start of inflation.
        calendar=Allowance(carried_on * effect.is_confirmed, abs(carried_on + once)),
        prices=Allowance(priced / 2, abs(priced) / 2),
        tail=Allowance(0.0, abs(tail)),
        unseen=Allowance(0.0, UNSEEN * unsettled),
        effect=effect,
        inflation=inflation,
    )


def _beyond_chance(value: float, error: float) -> float:
    """A value shrunk by its credibility, which is nil unless it exceeds its standard error."""
    return value - error**2 / value if abs(value) > error else 0.0


def calendar_effect(moves: Moves) -> CalendarEffect:
    """The clearest difference between the moves of the last one to three years and the earlier.

    Each move's log ratio is set against those of claims of its age and about its size.
    """
    ratios = (moves.after / moves.before).clip(0.2, 5)
    table = pd.DataFrame({"year": moves.year, "age": moves.age.clip(max=5), "size": moves.before})
    third = np.ceil(3 * table.groupby(["year", "age"])["size"].rank(pct=True))
    weights = np.sqrt(table["size"])
    weights /= weights.groupby(table["year"]).transform("mean")
    logs, alike = weights * np.log(ratios), [table["age"], third]
    usual = logs.groupby(alike).transform("sum") / weights.groupby(alike).transform("sum")
    excess, back = logs - weights * usual, table["year"].max() - table["year"]

    def contrast(chosen: pd.Series, earlier: pd.Series) -> float:
        if min(chosen.sum(), earlier.sum()) < _FEWEST_MOVES:
            return 0.0
        gap = excess[chosen].mean() - excess[earlier].mean()
        error = math.hypot(excess[chosen].sem(), excess[earlier].sem())
        return _beyond_chance(gap, 2 * error)  # since several years are tried

    found = {years: contrast(back < years, back >= years) for years in (1, 2, 3)}
    years = max(found, key=lambda years: abs(found[years]) * years**0.5)
    is_confirmed = years > 1 or any(contrast(back == each, back > each) for each in (1, 2))
    return CalendarEffect(found[years], years, is_confirmed) if found[years] else CalendarEffect()


def inflation_beyond(index: pd.Series, late: pd.DataFrame) -> float:
    """The yearly growth in the first amounts of `late` claims that the `index` does not explain.

    It is measured on square roots, so that no one claim decides it. Its prior is nil with an even
    chance, and otherwise that of any slope in the forecast.
    """
    late = late[late["year"].isin(index.index)]
    roots = np.sqrt(late["amount"] * late["year"].map(index))
    relative = roots / roots.groupby(late["age"]).transform("mean") - 1
    years = late["year"] - late["year"].groupby(late["age"]).transform("mean")
    if len(late) < _FEWEST_LATE or not (spread := years @ years):
        return 0.0
    slope, variance = 2 * years @ relative / spread, 4 * relative.var() / spread + 1e-12
    credibility = SLOPE_STD**2 / (SLOPE_STD**2 + variance)
    chance = special.expit((np.log1p(-credibility) + credibility * slope**2 / variance) / 2)
    return float(np.expm1(chance * credibility * slope))
