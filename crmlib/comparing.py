"""Programmes side by side: what each costs, what it leaves, and the capital that it saves."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import pandas as pd

from crmlib.errors import InputError
from crmlib.loss_model import LossModel, Treaties
from crmlib.premium import CAPITAL_LEVEL, Loadings
from crmlib.programme import Programme

_NUMERICAL_ERROR = 1e-3  # of the capital


class Retained(NamedTuple):
    """What the insurer is left with. Capital is the 1-in-200 loss less the mean."""

    mean: float = math.nan
    one_in_200: float = math.nan
    capital_saved: float = math.nan


class Outcome(NamedTuple):
    """One programme's yearly figures."""

    ceded: float = math.nan  # the expected loss to all its treaties
    cost: float = math.nan  # all its premiums, with those expected for reinstatements
    reinstatement_premiums: float = math.nan  # that are expected
    net: Retained = Retained()  # of recoveries, and before all premiums
    with_reinstatements: Retained = Retained()  # and after their premiums, which bad years bring

    @property
    def margin(self) -> float:
        """What the buyer gives up in an average year."""
        return self.cost - self.ceded


def outcome_of(model: LossModel, programme: Treaties, loadings: Loadings) -> Outcome:
    """Each treaty is quoted alone, on what those before it leave."""
    under, gross = model.under(programme), model.aggregate()
    quotes = [loadings.quote(price) for price in under.prices]
    capital = gross.quantile(CAPITAL_LEVEL) - gross.mean()

    def retained(net: Any) -> Retained:
        mean, rare = net.mean(), net.quantile(CAPITAL_LEVEL)
        saved = capital - (rare - mean) if math.isfinite(capital) else math.nan
        return Retained(mean, rare, 0.0 if abs(saved) < _NUMERICAL_ERROR * capital else saved)

    later = sum(quote.cost - quote.premium for quote in quotes if quote.reinstatements)
    net = after = retained(under.net)
    if later:
        after = retained(under.net_with_reinstatements([quote.premium for quote in quotes]))
    return Outcome(under.ceded, sum(quote.cost for quote in quotes), later, net, after)


def compare_programmes(
    model: LossModel,
    programmes: Mapping[str, Treaties] | Iterable[Treaties],
    loadings: Loadings | None = None,
) -> pd.DataFrame:
    """Set reinsurance programmes side by side.

    Parameters
    ----------
    model : LossModel
        Next year's claims.
    programmes : list, or dict by name
        Each is a treaty, or a list of treaties in their inuring order.
    loadings : Loadings, optional
        The reinsurer's terms. By default the premiums are pure.

    Returns
    -------
    DataFrame
        For each programme: its `cost`, which includes the expected reinstatement premiums; the
        expected loss `ceded`; the expected `net loss`; the `net 1-in-200` year, with the
        reinstatement premiums that fall due in it; and the `capital saved`, where capital is the
        1-in-200 loss less the mean.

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
        named = [(str(each), each) for each in map(Programme.of, programmes)]
    rows = []
    for _, programme in named:
        found = outcome_of(model, programme, loadings or Loadings())
        rows.append([found.cost, found.ceded, found.net.mean, *found.with_reinstatements[1:]])
    columns = ["cost", "ceded", "net loss", "net 1-in-200", "capital saved"]
    return pd.DataFrame(rows, [name for name, _ in named], columns, dtype=float)
