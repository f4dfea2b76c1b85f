"""What a treaty's pure price offers, by formula or from the distribution of what it pays."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from crmlib._numerics.recoveries import Recoveries
from crmlib._numerics.refinement import Solver
from crmlib.compound import AnnualLoss
from crmlib.losses import Loss

if TYPE_CHECKING:
    from crmlib.reinsurance import Layer, Treaty


class LayerPrice:
    """The price of a layer or a stop loss. Each figure is worked out when it is first asked for."""

    def __init__(self, loss: Solver, layer: "Layer") -> None:
        self._recoveries, self._layer = Recoveries(loss, layer.aggregate_deductible), layer
        self._loss, self.method = AnnualLoss(loss), loss.method

    def __repr__(self) -> str:
        return f"Price(premium={self.premium:,.6g}, expected_loss={self.expected_loss:,.6g})"

    @cached_property
    def expected_loss(self) -> float:
        """The reinsurer's expected payment in a year."""
        return self._layer.share * self._recoveries.moment(self._layer.cover, 1)

    @cached_property
    def premium(self) -> float:
        """The initial premium P that, with expected reinstatement premiums, pays for the losses.

        P (1 + rate E[amount reinstated] / limit) = expected loss, as in Sundt (1991).
        """
        later = self._layer.reinstatement_premiums(lambda most: self._recoveries.moment(most, 1))
        return self.expected_loss / (1 + later)

    @cached_property
    def std(self) -> float:
        """The standard deviation of the reinsurer's payment, before reinstatement premiums."""
        layer = self._layer
        return layer.share * self._recoveries.std(layer.cover, self.expected_loss / layer.share)

    def quantile(self, p: float) -> float:
        """The reinsurer's payment that is not exceeded in a year with probability p."""
        return float(self._layer.recovery(self._loss.quantile(p)))

    @cached_property
    def attach_probability(self) -> float:
        """The chance that the reinsurer pays anything in a year."""
        return self._recoveries.exceeds(self._layer.aggregate_deductible, self._layer.limit)

    @cached_property
    def exhaust_probability(self) -> float:
        """The chance that the year's whole cover is used; 0 if the cover has no end."""
        end = self._layer.aggregate_deductible + self._layer.cover
        return self._recoveries.exceeds(end * (1 - 1e-11), self._layer.limit)


class OpenPrice(NamedTuple):
    """The price of a cover with no end and no reinstatements, in the terms of `LayerPrice`."""

    expected_loss: float
    std: float
    attach_probability: float

    @property
    def premium(self) -> float:
        return self.expected_loss

    @property
    def exhaust_probability(self) -> float:
        return 0.0


class TreatyPrice:
    """A treaty's pure price, from the distribution of what it pays.

    Attributes
    ----------
    ceded : Loss
        That distribution, before any reinstatement premiums.
    """

    def __init__(self, treaty: "Treaty", ceded: Loss) -> None:
        self.treaty, self.ceded, self.method = treaty, ceded, ceded.method

    def __repr__(self) -> str:
        if np.ndim(self.expected_loss):
            return f"<price of {self.treaty} in each of {len(self.expected_loss):,} draws>"
        return f"Price(premium={self.premium:,.6g}, expected_loss={self.expected_loss:,.6g})"

    @cached_property
    def expected_loss(self) -> Any:
        """The reinsurer's expected payment in a year."""
        return self.ceded.mean()

    @cached_property
    def premium(self) -> Any:
        """The initial premium that, with the expected reinstatement premiums, pays for that."""
        if not (layer := self.treaty.on_each_claim()):
            return self.expected_loss

        def used_up_to(most: float) -> Any:
            return self.ceded.layer_moment(0.0, layer.share * most) / layer.share

        return self.expected_loss / (1 + layer.reinstatement_premiums(used_up_to))

    @cached_property
    def std(self) -> Any:
        """The standard deviation of the reinsurer's payment, before reinstatement premiums."""
        return self.ceded.std()

    def quantile(self, p: float) -> Any:
        """The reinsurer's payment that is not exceeded in a year with probability p."""
        return self.ceded.quantile(p)

    @cached_property
    def attach_probability(self) -> Any:
        """The chance that the reinsurer pays anything in a year."""
        return self.ceded.sf(0.0)

    @cached_property
    def exhaust_probability(self) -> Any:
        """The chance that the year's whole cover is used; 0 if the cover has no end."""
        layer, of_total = self.treaty.on_each_claim(), self.treaty.on_the_total()
        most = layer.share * layer.cover if layer else of_total.limit if of_total else np.inf
        return self.ceded.sf(most * (1 - 1e-9))


Price = LayerPrice | OpenPrice | TreatyPrice
