"""One treaty's expected account: its technical price beside the market's, and who gains."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from crmlib.errors import InputError
from crmlib.loss_model import LossModel
from crmlib.losses import Loss
from crmlib.payments import present_value
from crmlib.premium import Loadings, Quote
from crmlib.programme import Treaties
from crmlib.slips import Slip


class Discounting(NamedTuple):
    """The share of a claim that is paid by the end of each year, and the rate of interest."""

    pattern: ArrayLike | None = None
    rate: float = 0.0

    def factor(self, model: LossModel, programme: Treaties) -> float:
        """The present value of what `model.payout` gives, over its sum."""
        if not self.rate:
            return 1.0
        if self.pattern is None:
            raise InputError("A discount rate needs a payment pattern.")
        payments = model.payout(programme, self.pattern)
        total = payments.sum(skipna=False)
        return present_value(payments, self.rate) / total if 0 < total < math.inf else 1.0


class Account(NamedTuple):
    """A treaty's average year. With no quote, the premium is the technical one."""

    is_quoted: bool
    technical_premium: float  # initial, and high enough to pay any commission
    premium: float  # initial or, under a swing, expected
    reinstatement_premiums: float = math.nan
    commission: float = math.nan
    expected_loss: float = math.nan
    discount_factor: float = 1.0  # of that loss, and so of the reinstatement premiums

    @property
    def cost(self) -> float:
        """The present value of all the premiums, less the commission."""
        return self.premium + self.discount_factor * self.reinstatement_premiums - self.commission

    @property
    def present_value(self) -> float:
        return self.discount_factor * self.expected_loss

    @property
    def margin(self) -> float:
        """What the reinsurer expects to keep, before its expenses and any brokerage."""
        return self.cost - self.present_value


def account_of(slip: Slip, ceded: Loss, quote: Quote) -> Account:
    """`ceded` is what the treaty pays in a year, and `quote` is its technical price."""
    loss = quote.expected_loss
    factor = 1 + quote.discount / loss if quote.discount else 1.0
    later = -quote.reinstatements / quote.pure_premium / factor if quote.reinstatements else 0.0
    technical = quote.premium
    if slip.has_commission and 0 < technical < math.inf:

        def shortfall(premium: float) -> float:
            net = premium * (1 + factor * later) - slip.expected_commission(ceded, premium)
            return quote.cost - net

        # Under a commission that returns nearly all the profit, no premium is enough.
        highs = [high for high in technical * np.array([2, 10, 1000]) if shortfall(high) < 0]
        technical = optimize.brentq(shortfall, technical / 2, highs[0]) if highs else math.nan
    market = slip.expected_premium(ceded)
    premium = technical if market is None else market
    commission = slip.expected_commission(ceded, premium) if 0 < premium < math.inf else 0.0
    later = premium * later if later else 0.0
    return Account(market is not None, technical, premium, later, commission, loss, factor)


def accounts_of(
    model: LossModel, slips: Sequence[Slip], loadings: Loadings, discounting: Discounting
) -> list[Account]:
    """Of each treaty of a programme, priced alone on what those before it leave."""
    accounts = []
    for place, price in enumerate(model.under(slips).prices):
        quote = loadings.quote(price, discounting.factor(model, slips[: place + 1]))
        accounts.append(account_of(slips[place], price.ceded, quote))
    return accounts
