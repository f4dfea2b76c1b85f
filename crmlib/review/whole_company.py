"""The segments of a review added up to one company, from the results of each."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import special

from crmlib import allocate, combine
from crmlib.errors import own_accuracy_checks
from crmlib.losses import Loss, TabulatedLoss

VAR_LEVEL, TVAR_LEVEL = 0.995, 0.99
_LEVELS = np.union1d(special.expit(np.arange(-60, 96) / 10).round(7), [TVAR_LEVEL, VAR_LEVEL])
_MOST_YEARS, _MOST_LOSSES = 400_000, 20_000_000


def as_curve(total: Loss) -> dict[str, Any]:
    """Enough of a year's gross loss to add it to others, as results.json keeps it."""
    with own_accuracy_checks():
        return {
            "mean": total.mean(),
            "tvar": total.tvar(TVAR_LEVEL),
            "levels": _LEVELS.tolist(),
            "quantiles": total.quantile(_LEVELS).tolist(),
            "mean_beyond": total.tvar(_LEVELS[-1]),
        }


def is_usable(curve: Mapping[str, Any] | None) -> bool:
    """Whether there is a curve, and all its figures are finite."""
    return bool(curve and None not in (*curve.values(), *curve["quantiles"]))


def _as_loss(curve: Mapping[str, Any]) -> Loss:
    """The years beyond the last level stand at their mean."""
    chances, last = 1 - np.array(curve["levels"]), curve["mean_beyond"]
    amounts = np.maximum.accumulate([0, curve["quantiles"][0], *curve["quantiles"], last, last])
    chances = np.array([1, 1, *chances, chances[-1], 0])
    return TabulatedLoss(amounts, chances, curve["mean"], 0, "its stored quantiles", 1e-3)


def whole_company(curves: Mapping[str, Mapping[str, Any]], seed: int) -> dict[str, Any]:
    """The company's figures with its segments independent, and moving as one."""
    losses = {name: _as_loss(curve) for name, curve in curves.items()}
    years = combine(losses, None, min(_MOST_YEARS, _MOST_LOSSES // len(losses)), seed)
    shares, alone = allocate(years, TVAR_LEVEL), {name: x["tvar"] for name, x in curves.items()}
    return {
        "mean": sum(curve["mean"] for curve in curves.values()),
        "means": {name: curve["mean"] for name, curve in curves.items()},
        "independent": {
            "var": float(years.sum(axis=1).quantile(VAR_LEVEL)),
            "tvar": float(shares.sum()),
            "shares": shares.to_dict(),
            "stderr": shares.attrs["stderr"],
            "years": len(years),
        },
        # Quantiles add when the segments move as one, and so do their TVaRs.
        "as_one": {
            "var": sum(loss.quantile(VAR_LEVEL) for loss in losses.values()),
            "tvar": sum(alone.values()),
            "shares": alone,
        },
    }
