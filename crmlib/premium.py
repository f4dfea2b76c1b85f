"""Premium principles: from a cover's expected loss to the premium that is quoted."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from crmlib.arguments import as_number
from crmlib.errors import InputError

CAPITAL_LEVEL = 0.995


class CededRisk(NamedTuple):
    """What a reinsurer takes on in a year."""

    expected_loss: float
    pure_premium: float  # up front: less than that if reinstatement premiums bring in the rest
    std: float
    one_in_200: float

    @property
    def capital(self) -> float:
        return max(self.one_in_200 - self.expected_loss, 0.0)


class Quote(NamedTuple):
    """The steps of an initial premium, which add up to it."""

    expected_loss: float
    reinstatements: float  # negative: the part of that loss which they are expected to pay for
    risk_load: float
    loading: float
    expenses: float
    brokerage: float
    discount: float = 0.0  # negative: the interest that is earned before the loss is paid

    @property
    def premium(self) -> float:
        return sum(self)

    @property
    def pure_premium(self) -> float:
        return self.expected_loss + self.discount + self.reinstatements

    @property
    def cost(self) -> float:
        """What the buyer expects to pay in all, with the reinstatement premiums."""
        if not self.reinstatements:
            return self.premium
        return self.premium * (self.expected_loss + self.discount) / self.pure_premium


@dataclass(frozen=True)
class Loadings:
    """A reinsurer's terms.

    The initial premium P solves P (1 + r) (1 - expenses - brokerage) = (1 + loading) E + risk load,
    where E is the expected loss and r P the expected reinstatement premiums. The risk load is
    `sd_load` standard deviations, or `cost_of_capital` times the 1-in-200 loss less E.
    With discounting, E and r are at their present values, and the risk load is not.

    Parameters
    ----------
    loading : float
        A share of the expected loss, such as 0.2.
    sd_load, cost_of_capital : float
        The risk load, as a share of the standard deviation or of the capital.
    expenses, brokerage : float
        Shares of the premium.

    Examples
    --------
    >>> Loadings(sd_load=0.1, expenses=0.25).quote(CededRisk(100, 80, 250, 900)).cost
    166.66666666666669
    """

    loading: float = 0.0
    sd_load: float = 0.0
    cost_of_capital: float = 0.0
    expenses: float = 0.0
    brokerage: float = 0.0

    def __post_init__(self) -> None:
        for name, rate in vars(self).items():
            object.__setattr__(self, name, as_number(rate, name, least=0))
        if self.expenses + self.brokerage >= 1:
            raise InputError("expenses and brokerage must add up to less than 1.")

    def __bool__(self) -> bool:
        return any(vars(self).values())

    def risk_of(self, price: Any) -> CededRisk:
        """What these terms need to know of a price. The figures that they do not use are NaN."""
        if self.cost_of_capital and not hasattr(price, "quantile"):
            raise InputError(
                "A cost of capital needs the treaty's 1-in-200 loss, which this price lacks. Quote "
                "model.under(treaty).prices[0]."
            )
        std = price.std if self.sd_load else math.nan
        rare = price.quantile(CAPITAL_LEVEL) if self.cost_of_capital else math.nan
        return CededRisk(price.expected_loss, price.premium, std, rare)

    def quote(self, risk: Any, discount_factor: float = 1.0) -> Quote:
        """The steps from a price, as `LossModel.price` gives it, to the initial `premium`.

        `discount_factor` is the present value of the treaty's payout over its expected loss.
        """
        risk = risk if isinstance(risk, CededRisk) else self.risk_of(risk)
        factor, loss = as_number(discount_factor, "discount_factor", above=0), risk.expected_loss
        is_reinstated = 0 < risk.pure_premium < loss
        later = factor * (loss / risk.pure_premium - 1) if is_reinstated else 0.0
        up_front = 1 / (1 + later)  # reinstatements bring in the rest
        pure = factor * loss * up_front
        risk_load = _part(self.sd_load, risk.std) + _part(self.cost_of_capital, risk.capital)
        risk_load *= up_front
        loading = _part(self.loading, pure)
        premium = (pure + risk_load + loading) / (1 - self.expenses - self.brokerage)
        return Quote(
            expected_loss=loss,
            reinstatements=pure - factor * loss if later else 0.0,
            risk_load=risk_load,
            loading=loading,
            expenses=_part(self.expenses, premium),
            brokerage=_part(self.brokerage, premium),
            discount=_part(factor - 1, loss),
        )


def _part(rate: float, amount: float) -> float:
    """A rate of 0 adds nothing, even on an amount that is infinite or unknown."""
    return rate * amount if rate else 0.0
