"""Reserves that lean on an expected loss: the Bornhuetter-Ferguson and Cape Cod methods."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from crmlib import labels
from crmlib.arrays import Array, as_array, refuse
from crmlib.development import chain_ladder
from crmlib.errors import InputError
from crmlib.triangle import as_triangle, origins_of

_HIGHEST_LOSS_RATIO = 10  # above which it is more likely a percentage


@dataclass(frozen=True, eq=False, repr=False)
class ExpectedLossReserve:
    """What `bornhuetter_ferguson` and `cape_cod` return. The years are in the triangle's order.

    Attributes
    ----------
    latest, ultimate, reserves : ndarray
        For each origin year, its last known amount, its forecast at the oldest age, and the
        difference between the two.
    reserve : float
        That difference for all years together.
    share_known : ndarray
        The share of each year's ultimate that the chain ladder expects to be known by now.
    loss_ratio : float or ndarray
        The expected loss over the premium: as given, or as Cape Cod finds it.
    """

    latest: Array
    share_known: Array
    premium: Array
    loss_ratio: Any

    @property
    def reserves(self) -> Array:
        return (1 - self.share_known) * self.premium * self.loss_ratio

    @property
    def reserve(self) -> float:
        return float(self.reserves.sum())

    @property
    def ultimate(self) -> Array:
        return self.latest + self.reserves

    def __repr__(self) -> str:
        ratio = np.average(self.premium * self.loss_ratio) / self.premium.mean()
        return f"<reserve {self.reserve:,.6g}, on an expected loss ratio of {ratio:.1%}>"


def bornhuetter_ferguson(
    triangle: Any, premium: Any, loss_ratio: Any, *, incremental: bool | None = None
) -> ExpectedLossReserve:
    """The method of Bornhuetter and Ferguson (1972): what is known, plus the rest of a normal year.

        ultimate = latest + (1 - share known) × premium × loss ratio

    The share known is 1 over the chain ladder's factors ahead. So a young year's luck is kept, but
    is not multiplied. Nothing is added beyond the oldest age.

    Parameters
    ----------
    triangle, incremental
        As for `chain_ladder`.
    premium : float, list, or Series or dict by origin year
        Each year's premium, or one for all. If both it and the triangle have years as labels, they
        are matched by year. Otherwise it must be in the order of the triangle's rows.
    loss_ratio : float, list, or Series or dict by origin year
        The loss that was expected before any claim was known, over the premium, such as 0.7.

    Returns
    -------
    ExpectedLossReserve
        With each year's `.ultimate` and the total `.reserve`.

    Raises
    ------
    InputError
        If the triangle cannot be read, or the premiums do not match its years.

    Examples
    --------
    >>> result = bornhuetter_ferguson([[200, 400], [300]], premium=[600, 700], loss_ratio=0.6)
    >>> result.ultimate.tolist(), result.reserve
    ([400.0, 510.0], 210.0)
    """
    latest, share_known, premiums = _position(triangle, premium, incremental)
    ratios = _by_origin(loss_ratio, "loss_ratio", origins_of(triangle))
    refuse(ratios > _HIGHEST_LOSS_RATIO, ratios, "loss_ratio must be a share, such as 0.7 for 70%")
    is_one = np.ndim(loss_ratio) == 0 and not isinstance(loss_ratio, dict)
    return ExpectedLossReserve(
        latest, share_known, premiums, float(ratios[0]) if is_one else ratios
    )


def cape_cod(
    triangle: Any, premium: Any, *, incremental: bool | None = None
) -> ExpectedLossReserve:
    """The Cape Cod, or Stanard-Bühlmann, method: Bornhuetter-Ferguson at the triangle's own ratio.

        loss ratio = Σ latest / Σ (premium × share known)

    One ratio serves for all years, so the premiums should be on-level: at one year's rates, and
    moving with the claims' inflation.

    Parameters
    ----------
    triangle, premium, incremental
        As for `bornhuetter_ferguson`. Any measure of exposure can stand for the premium.

    Returns
    -------
    ExpectedLossReserve
        With each year's `.ultimate`, the total `.reserve`, and the `.loss_ratio` found.

    Examples
    --------
    >>> result = cape_cod([[200, 400], [300]], premium=[600, 800])
    >>> result.loss_ratio, result.reserve
    (0.7, 280.0)
    """
    latest, share_known, premiums = _position(triangle, premium, incremental)
    ratio = float(latest.sum() / (premiums @ share_known))
    return ExpectedLossReserve(latest, share_known, premiums, ratio)


def _position(triangle: Any, premium: Any, incremental: bool | None) -> tuple[Array, Array, Array]:
    """Each year's latest amount, its share known, and its premium."""
    known = as_triangle(triangle, incremental)
    ladder = chain_ladder(known, incremental=False)
    if not ladder.factors.all():
        raise InputError("Every year of the triangle falls to nil, so no share of one is known.")
    ages = known.shape[1] - 1 - np.isfinite(known)[:, ::-1].argmax(axis=1)
    to_ultimate = np.append(np.cumprod(ladder.factors[::-1])[::-1], 1)
    premiums = _by_origin(premium, "premium", origins_of(triangle))
    if not premiums.any():
        raise InputError("premium must be above zero in some year.")
    return ladder.latest, 1 / to_ultimate[ages], premiums


def _by_origin(given: Any, name: str, origins: pd.Index) -> Array:
    """A figure for each row of the triangle."""
    if isinstance(given, pd.DataFrame) and given.shape[1] == 1:
        given = given.iloc[:, 0]
    if isinstance(given, dict | pd.Series):
        given = _matched(pd.Series(given), name, origins)
    values = as_array(given, name)
    if values.shape not in ((), (len(origins),)):
        raise InputError(
            f"{name} needs one figure for each of the triangle's {len(origins)} origin years, or "
            f"one for all, and has {values.size}."
        )
    values = np.broadcast_to(values, len(origins))
    refuse(~(values >= 0) | (values == np.inf), values, f"{name} must be a number from 0 up")
    return values


def _matched(given: pd.Series, name: str, origins: pd.Index) -> pd.Series:
    """In the order of the `origins`, if both have labels that can be matched."""
    given = given[[not labels.is_total(label) for label in given.index]]
    if given.index.is_unique and set(origins) == set(given.index):
        return given[origins]
    if not (labels.are_times(origins) and labels.are_times(given.index)):
        return given.sort_index() if labels.are_times(given.index) else given
    given, years = given.rename(labels.year_of), origins.map(labels.year_of)
    if given.index.has_duplicates or years.has_duplicates:
        raise InputError(f"{name} must have the triangle's own labels, such as {origins[0]!r}.")
    if missing := [year for year in years if year not in given.index]:
        raise InputError(f"{name} has nothing for the origin year {missing[0]}.")
    return given[years]
