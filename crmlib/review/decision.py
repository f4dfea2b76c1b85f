"""Programmes side by side, with their intervals and a check against simulation."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crmlib import Loadings, with_interval
from crmlib.comparing import Outcome, outcome_of
from crmlib.intervals import IntervalEstimate
from crmlib.premium import CAPITAL_LEVEL
from crmlib.programme import UnderProgramme
from crmlib.review.cautions import Caution, Remarked
from crmlib.review.cover import Named
from crmlib.review.model_figures import Figures, or_nan
from crmlib.wording import rounded

_ERRORS = 4  # standard errors of the simulation, and then this share for its grid:
_GRID = 0.01


class SimulationCheck(NamedTuple):
    years: int
    ceded: float
    net_one_in_200: float
    agrees: bool


@dataclass(frozen=True)
class Compared:
    """One programme's outcome. Its ceded loss and its net 1-in-200 year have intervals."""

    cover: Named
    outcome: Outcome = Outcome()
    ceded: IntervalEstimate = IntervalEstimate()
    net_one_in_200: IntervalEstimate = IntervalEstimate()  # before all premiums
    check: SimulationCheck | None = None

    @property
    def name(self) -> str:
        return self.cover.name

    @property
    def pricing(self) -> str:
        """Whether its treaties cost what is "quoted", or their "technical" prices."""
        quoted = [slip.is_quoted for slip in self.cover.slips]
        return "quoted" if all(quoted) else "part quoted" if any(quoted) else "technical"

    @property
    def one_in_200(self) -> IntervalEstimate:
        """With the reinstatement premiums that fall due in such a year."""
        value, low, high = self.net_one_in_200
        after = self.outcome.with_reinstatements.one_in_200
        return IntervalEstimate(after, low + (after - value), high + (after - value))

    @property
    def capital_saved(self) -> float:
        """Allowing for those premiums."""
        return self.outcome.with_reinstatements.capital_saved

    def net_result(self, subject_premium: float | None) -> float:
        """The subject premium, or 0 if there is none, less the cost and the net loss."""
        return (subject_premium or 0.0) + self.outcome.expected_result


def compare(cover: Named, figures: Figures, loadings: Loadings, checked: bool = True) -> Compared:
    model, drawn = figures.model, figures.drawn
    if not (figures.gross and model.can_price(cover.programme)):
        return Compared(cover)
    terms = loadings, figures.cover.discounting
    if (outcome := or_nan(lambda: outcome_of(model, cover.slips, *terms), None)) is None:
        return Compared(cover)
    ceded = with_interval(outcome.ceded, drawn.under(cover, lambda under: under.ceded))
    rare = drawn.under(cover, lambda under: under.net.quantile(CAPITAL_LEVEL))
    check = _simulation_check(model.under(cover.programme), outcome) if checked else None
    return Compared(cover, outcome, ceded, with_interval(outcome.net.one_in_200, rare), check)


def _simulation_check(under: UnderProgramme, outcome: Outcome) -> SimulationCheck:
    gross, ceded = under.simulated()
    years, p = len(gross), CAPITAL_LEVEL
    step = _ERRORS * math.sqrt(p * (1 - p) / years)
    low, rare, high = np.quantile((gross - ceded).clip(0), [p - step, p, min(p + step, 1)])
    least = 1e-3 * gross.mean()
    agrees = low * (1 - _GRID) - least <= outcome.net.one_in_200 <= high * (1 + _GRID) + least
    if outcome.ceded == math.inf:  # no simulation can show that
        return SimulationCheck(years, math.nan, float(rare), bool(agrees))
    # Under a heavy tail, the simulated years' own spread understates the error of their mean.
    spread = max(ceded.std(), or_nan(lambda: under.prices[-1].std, 0.0))
    allowed = _ERRORS * spread / math.sqrt(years) + _GRID * ceded.mean() + least
    agrees = agrees and abs(ceded.mean() - outcome.ceded) <= allowed
    return SimulationCheck(years, float(ceded.mean()), float(rare), bool(agrees))


def check_programmes(compared: list[Compared], figures: Figures) -> Remarked:
    for each in compared if figures.gross else ():
        if not figures.model.can_price(each.cover.programme):
            yield Caution(
                f"{each.name} has no figures: a layer starts under the reporting threshold, and "
                "smaller claims are not in the listing.",
                grave=True,
            )
        elif math.isnan(each.ceded.value):
            yield Caution(f"{each.name} could not be computed accurately.", grave=True)
        elif each.check and not each.check.agrees:
            yield Caution(
                f"A simulation of {each.name} does not bear out its figures: it cedes "
                f"{rounded(each.check.ceded, 3)} and leaves {rounded(each.check.net_one_in_200, 3)}"
                " in the 1-in-200 year. Rely on neither.",
                grave=True,
            )
