"""A treaty as it is traded: with its index clause, its commissions and the market's premium."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from crmlib.arguments import as_number
from crmlib.arrays import Array
from crmlib.errors import InputError
from crmlib.loss_sensitive import as_scale, profit_commission, sliding_commission, swing_premium
from crmlib.losses import Loss
from crmlib.payments import IndexClause
from crmlib.reinsurance import Layer, Treaty
from crmlib.wording import plain


class Swing(NamedTuple):
    """The arguments of `swing_premium`."""

    load: float
    minimum: float
    maximum: float


class ProfitShare(NamedTuple):
    """The arguments of `profit_commission`. Any flat commission is deducted as well."""

    share: float
    expenses: float = 0.0
    years: int = 1


@dataclass(frozen=True)
class Slip:
    """A treaty with the terms of its slip. It can be given wherever a treaty can.

    `as_treaties` makes one from wording such as "5m xs 5m, indexed, quoted 900k".

    Parameters
    ----------
    written : Treaty
        The treaty as it is written, before any index clause.
    premium : float, optional
        The market's initial premium, for the share placed.
    commission : float
        A flat ceding commission, as a share of the premium.
    sliding_scale : (loss ratios, commissions), optional
        In place of that. See `sliding_commission`.
    profit_share : (share, expenses, years), optional
        See `profit_commission`.
    swing : (load, minimum, maximum), optional
        In place of a premium. See `swing_premium`.
    clause : (pattern, inflation, kind, margin), optional
        An index clause on a layer: the share of a claim paid by the end of each year, the yearly
        rise of the index, and then as for `index_clause`. Annual terms are indexed too.
    wording : str, optional
        Its name in tables. By default it is made from the terms.

    Attributes
    ----------
    treaty : Treaty
        What is expected to pay: the written treaty, after any index clause.

    Examples
    --------
    >>> print(Slip(Layer(500, 500), clause=([0, 1], 0.21)).treaty)
    665.5 xs 665.5
    """

    written: Treaty
    premium: float | None = None
    commission: float = 0.0
    sliding_scale: Any = None
    profit_share: Any = None
    swing: Any = None
    clause: Any = None
    wording: str | None = field(default=None, compare=False, repr=False)

    def __post_init__(self) -> None:
        if not isinstance(self.written, Treaty):
            raise InputError(
                f"{self.written!r} is not a treaty. Give one such as Layer(limit=30, retention=20) "
                "or QuotaShare(0.3), or a list of them."
            )
        checked: dict[str, Any] = {"commission": as_number(self.commission, "commission", least=0)}
        if self.premium is not None:
            checked["premium"] = as_number(self.premium, "premium", above=0)
        if self.sliding_scale is not None:
            checked["sliding_scale"] = tuple(
                tuple(x.tolist()) for x in as_scale(*self.sliding_scale)
            )
        if self.profit_share is not None:
            checked["profit_share"] = ProfitShare(*self.profit_share)
        if self.swing is not None:
            checked["swing"] = Swing(*self.swing)
        if self.clause is not None:
            pattern, *rest = self.clause
            checked["clause"] = IndexClause(tuple(pattern), *rest)
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self._check_they_agree()

    def _check_they_agree(self) -> None:
        is_reinstated = bool(getattr(self.written, "reinstatement_rate", 0))
        follows_losses = self.sliding_scale or self.profit_share
        if self.swing and (self.premium or follows_losses or is_reinstated):
            raise InputError(
                "A swing sets the premium from the losses, so it cannot go with a quoted premium, "
                "paid reinstatements, a sliding scale or a profit commission."
            )
        if self.sliding_scale and (self.commission or self.profit_share):
            raise InputError("A sliding scale takes the place of any other commission.")
        if self.commission + (self.profit_share.expenses if self.profit_share else 0) >= 1:
            raise InputError("Commission and expenses must be under 100% of the premium.")
        if self.clause and not self.written.on_each_claim():
            raise InputError("Only an excess-of-loss layer can have an index clause.")

    @classmethod
    def of(cls, treaty: "Treaty | Slip") -> "Slip":
        return treaty if isinstance(treaty, Slip) else cls(treaty)

    def __str__(self) -> str:
        if self.wording:
            return self.wording
        quoted = f", quoted {plain(self.premium)}" if self.premium else ""
        return f"{self.written}{', indexed' if self.clause else ''}{quoted}"

    @cached_property
    def treaty(self) -> Treaty:
        if self.clause and isinstance(self.written, Layer):
            return self.written.scaled(float(self.clause.factors[-1]))
        return self.written

    @property
    def is_quoted(self) -> bool:
        return bool(self.premium or self.swing)

    @property
    def has_commission(self) -> bool:
        return bool(self.commission or self.sliding_scale or self.profit_share)

    @property
    def follows_the_losses(self) -> bool:
        """Whether what the buyer pays in all depends on the year's claims."""
        layer = self.treaty.on_each_claim()
        is_reinstated = layer and layer.reinstatement_rate and layer.reinstatable
        return bool(is_reinstated or self.swing or self.sliding_scale or self.profit_share)

    def expected_premium(self, ceded: Loss) -> float | None:
        """The market's, if there is one. `ceded` is what the treaty pays in a year."""
        return swing_premium(ceded, *self.swing) if self.swing else self.premium

    def expected_commission(self, ceded: Loss, premium: float) -> float:
        """Of every kind, on this initial premium."""
        if premium <= 0:
            return 0.0
        if self.sliding_scale:
            return sliding_commission(ceded, premium, *self.sliding_scale)
        flat = self.commission * premium
        if not self.profit_share:
            return flat
        share, expenses, years = self.profit_share
        deducted = expenses + self.commission
        return flat + profit_commission(ceded, premium, share, deducted, years=years)

    def adjustments(self, paid: Array, premium: float) -> Array | None:
        """What the buyer pays more, up to a constant, in years in which the treaty pays so much.

        None if that is the same in all. A pooled profit commission has its other years as usual.
        """
        if self.swing:
            load, minimum, maximum = self.swing
            return (1 - self.commission) * np.clip(load * paid, minimum, maximum)
        if self.sliding_scale:
            return -premium * np.interp(paid / premium, *self.sliding_scale)
        if self.profit_share:
            share, expenses, years = self.profit_share
            room = years * premium * (1 - expenses - self.commission) - (years - 1) * paid.mean()
            return -share * (room - paid).clip(0)
        return None
