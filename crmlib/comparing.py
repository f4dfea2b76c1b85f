"""Programmes side by side: what each costs, what it leaves, and the capital that it saves."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from crmlib.accounts import Account, Discounting, accounts_of
from crmlib.errors import InputError
from crmlib.loss_model import LossModel
from crmlib.losses import Loss
from crmlib.premium import CAPITAL_LEVEL, Loadings
from crmlib.programme import Treaties, slips_of

_NUMERICAL_ERROR = 1e-3  # of the capital


class Retained(NamedTuple):
    """What the insurer is left with. Capital is the 1-in-200 loss less the mean."""

    mean: float = math.nan
    one_in_200: float = math.nan
    capital_saved: float = math.nan


def retained(gross: Loss, net: Loss) -> Retained:
    capital = gross.quantile(CAPITAL_LEVEL) - gross.mean()
    mean, rare = net.mean(), net.quantile(CAPITAL_LEVEL)
    saved = capital - (rare - mean) if math.isfinite(capital) else math.nan
    return Retained(mean, rare, 0.0 if abs(saved) < _NUMERICAL_ERROR * capital else saved)


class Outcome(NamedTuple):
    """One programme's yearly figures."""

    ceded: float = math.nan  # the expected loss to all its treaties
    cost: float = math.nan  # all its premiums, with reinstatements, less any commission
    reinstatement_premiums: float = math.nan  # that are expected
    net: Retained = Retained()  # of recoveries, and before all premiums
    with_reinstatements: Retained = Retained()  # and with what a bad year adds to the premiums

    accounts: tuple[Account, ...] = ()  # of each treaty
    gross_value: float = math.nan  # the present value of the expected gross loss

    @property
    def is_quoted(self) -> bool:
        """Whether every treaty has the market's premium."""
        return bool(self.accounts) and all(each.is_quoted for each in self.accounts)

    @property
    def margin(self) -> float:
        """What the buyer gives up in an average year."""
        return sum(each.margin for each in self.accounts) if not math.isnan(self.cost) else math.nan

    @property
    def cost_of_capital_saved(self) -> float:
        """The margin for each unit of capital saved."""
        saved = self.with_reinstatements.capital_saved
        return self.margin / saved if saved > 0 else math.nan

    @property
    def expected_result(self) -> float:
        """Before the subject premium: minus the net loss and the cost, at present value."""
        if self.gross_value == math.inf:
            return -(self.net.mean + self.cost)
        return -(self.gross_value + self.margin)

    @property
    def result_1_in_200(self) -> float:
        """The expected result, less the capital, which is not discounted."""
        mean, one_in_200, _ = self.with_reinstatements
        return self.expected_result - (one_in_200 - mean)


def efficient(results: Sequence[tuple[float, float]]) -> list[bool]:
    """For each expected and 1-in-200 result: is no other as good in both, and better in one?

    >>> efficient([(10, -50), (8, -20), (7, -30)])
    [True, True, False]
    """
    points = np.array(results, float).reshape(-1, 2)
    near = (
        _NUMERICAL_ERROR / 10 * np.nan_to_num(abs(points), nan=0, posinf=0).max(axis=0, initial=0)
    )

    def is_beaten(point: np.ndarray) -> bool:
        return any((points >= point - near).all(axis=1) & (points > point + near).any(axis=1))

    return [bool(np.isfinite(point).all()) and not is_beaten(point) for point in points]


def outcome_of(
    model: LossModel, programme: Treaties, loadings: Loadings, discounting: Discounting
) -> Outcome:
    """Each treaty costs what is quoted for it, or else its technical price."""
    slips = slips_of(programme)
    under, gross = model.under(slips), model.aggregate()
    accounts = tuple(accounts_of(model, slips, loadings, discounting))
    adjusted = under.net_with_reinstatements([each.premium for each in accounts], slips)
    net = retained(gross, under.net)
    return Outcome(
        ceded=under.ceded,
        cost=sum(each.cost for each in accounts),
        reinstatement_premiums=sum(each.reinstatement_premiums for each in accounts),
        net=net,
        with_reinstatements=net if adjusted is under.net else retained(gross, adjusted),
        accounts=accounts,
        gross_value=gross.mean() * discounting.factor(model, None),
    )


def compare_programmes(
    model: LossModel,
    programmes: Mapping[str, Treaties] | Iterable[Treaties],
    loadings: Loadings | None = None,
    *,
    pattern: ArrayLike | None = None,
    discount_rate: float = 0.0,
) -> pd.DataFrame:
    """Set reinsurance programmes side by side.

    Parameters
    ----------
    model : LossModel
        Next year's claims.
    programmes : list, or dict by name
        Each is a treaty, or a list of treaties in their inuring order.
    loadings : Loadings, optional
        The reinsurer's terms, for any treaty that is not a `Slip` with a quote. By default its
        premium is pure.
    pattern, discount_rate : optional
        Take costs and margins at present value. See `LossModel.payout` and `present_value`.

    Returns
    -------
    DataFrame
        For each programme: its `cost`, which includes the expected reinstatement premiums; the
        expected loss `ceded`; the expected `net loss`; the `net 1-in-200` year, with the
        reinstatement premiums that fall due in it; and the `capital saved`, where capital is the
        1-in-200 loss less the mean. Then the reinsurers' expected `margin`, whether every treaty is
        `quoted`, and whether it is `efficient`: that no other, nor buying nothing, is better in one
        of the expected and the 1-in-200 result and as good in the other.

    Examples
    --------
    >>> from scipy import stats
    >>> from crmlib import QuotaShare
    >>> model = LossModel(stats.poisson(10), stats.expon(scale=5))
    >>> table = compare_programmes(model, [QuotaShare(0.3)], Loadings(loading=0.2))
    >>> table[["cost", "ceded", "net loss"]].round(6).to_numpy().tolist()
    [[18.0, 15.0, 35.0]]
    """
    if not isinstance(model, LossModel) or not isinstance(programmes, Iterable):
        raise InputError("compare_programmes takes a LossModel and a list of programmes.")
    if isinstance(programmes, Mapping):
        named = list(programmes.items())
    else:
        named = [(" + ".join(map(str, each)), each) for each in map(slips_of, programmes)]
    terms = loadings or Loadings(), Discounting(pattern, discount_rate)
    outcomes = [outcome_of(model, programme, *terms) for _, programme in named]
    rows = [[x.cost, x.ceded, x.net.mean, *x.with_reinstatements[1:], x.margin] for x in outcomes]
    columns = ["cost", "ceded", "net loss", "net 1-in-200", "capital saved", "margin"]
    table = pd.DataFrame(rows, [name for name, _ in named], columns, dtype=float)
    every = [outcome_of(model, None, *terms), *outcomes]
    is_efficient = efficient([(x.expected_result, x.result_1_in_200) for x in every])
    return table.assign(quoted=[x.is_quoted for x in outcomes], efficient=is_efficient[1:])
