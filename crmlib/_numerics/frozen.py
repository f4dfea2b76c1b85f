"""Take a SciPy distribution of claim sizes apart into atoms and a continuous piece."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from crmlib._numerics.curves import Curve, Scaled
from crmlib._numerics.generic import Generic, is_scipys_own
from crmlib._numerics.pieces import Piece, Pieces
from crmlib._numerics.random_variables import as_frozen
from crmlib.arguments import unwrapped
from crmlib.arrays import Array
from crmlib.errors import AccuracyError, AccuracyWarning, InputError

MOST_VALUES = 2**22  # of a discrete severity
# From SciPy's name, the shapes, the loc and the scale: a curve with formulas of ours, or None.
OurFormulas = Callable[[str, list[float], float, float], Curve | None]


def arguments_of(frozen: Any) -> dict[str, float]:
    """A frozen distribution's arguments by name, however they were passed."""
    methods = [getattr(frozen, name, None) for name in ("cdf", "sf", "pdf", "pmf", "mean")]
    if not all(getattr(each, "__module__", "scipy").startswith("scipy") for each in methods):
        raise InputError(
            f"This {type(frozen).__name__} has formulas of its own beside those of its .dist, and "
            "they would be ignored. Write them in a subclass of rv_continuous or rv_discrete."
        )
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    ends = ("a", "b") if frozen.dist.name == "truncnorm" else ()  # which may be infinite
    values = {name: unwrapped(value) for name, value in given.items()}
    for name, value in values.items():
        if not (isinstance(value, int | float) and (np.isfinite(float(value)) or name in ends)):
            raise InputError(f"Each parameter of {frozen.dist.name} must be one finite number.")
    return {name: float(value) for name, value in values.items()}


def shapes_of(frozen: Any) -> list[float]:
    given = arguments_of(frozen)
    return [given[name] for name in (frozen.dist.shapes or "").replace(",", " ").split()]


def read_distribution(severity: Any, ours: OurFormulas) -> tuple[Array, Array, list[Piece], str]:
    """The atoms, their masses, the continuous pieces and a name."""
    families = (stats.rv_continuous, stats.rv_discrete)
    severity = as_frozen(severity)
    if not isinstance(getattr(severity, "dist", None), families):
        raise InputError(
            "A severity must be a frozen SciPy distribution, such as stats.lognorm(1.2, scale=900)"
            f" or a fit's .dist; got {type(severity).__name__}."
        )
    family, given = severity.dist, arguments_of(severity)
    shown = ", ".join(f"{key}={value:g}" for key, value in given.items())
    name = family.name if hasattr(family, "variable") else f"{family.name}({shown})"
    shapes, loc, scale = shapes_of(severity), given["loc"], given["scale"]
    try:
        low = loc + scale * float(family.support(*shapes)[0])
        if np.isnan(low) or scale <= 0:
            raise InputError(f"The parameters of this {family.name} distribution are not valid.")
        if hasattr(family, "xk"):  # listed values, of which the first may have no chance
            low = loc + family.xk[family.pk > 0].min()
        if low < 0:
            cure = "" if is_scipys_own(family) else " If it starts at 0, say so with a=0."
            raise InputError(f"Claims cannot be negative, but {name} starts at {low:g}.{cure}")
        if isinstance(family, stats.rv_discrete):
            values, masses = _discrete_values(family, shapes)
            return values + loc, masses, [], name
        curve = ours(family.name, shapes, loc, scale) if is_scipys_own(family) else None
        curve = curve or Scaled(Generic(family, shapes), scale, loc)
        piece = Piece(curve.low, curve.high, 1, curve, 0, 0, -np.inf)
        if not is_scipys_own(family):
            _check_for_jumps(piece, name)
    except (InputError, AccuracyError):
        raise
    except (ArithmeticError, AttributeError, LookupError, RuntimeError, TypeError, ValueError) as e:
        raise InputError(f"The formulas of {name} cannot be evaluated: {e!r}.") from e
    return np.empty(0), np.empty(0), [piece], name


def _check_for_jumps(piece: Piece, name: str) -> None:
    """A cdf written as continuous may jump, at a cap say. Quadrature closes in on such places."""
    whole = Pieces([piece])
    places = np.append(whole.knots, [piece.low, min(piece.high, whole.knots[-1])])
    reach = 1e-9 * places + 1e-300
    jumps = whole.sf(places - reach) - whole.sf(places + reach)
    if jumps.max() > 1e-5:
        warnings.warn(
            f"The cdf of {name} jumps by {jumps.max():.2g} at {places[jumps.argmax()]:.6g}, which "
            "is taken as a steep rise. Means are right, but chances and quantiles that hang on "
            "that exact amount are not. Build such a claim with limited or splice.",
            AccuracyWarning,
            stacklevel=4,
        )


def _discrete_values(family: Any, shapes: list[float]) -> tuple[Array, Array]:
    """Every value with its chance, until the chances add up to 1 and nothing is left to matter."""
    if hasattr(family, "xk"):
        return family.xk.astype(float), family.pk
    low, high = (float(end) for end in family.support(*shapes))
    count = 256
    while count <= MOST_VALUES:
        values = low + np.arange(min(count, high - low + 1))
        masses = chances_of(family, shapes, values)
        total, ended = masses.sum(), low + count > high
        if not (np.all(masses > -1e-15) and total < 1 + 1e-6) or (ended and total < 1 - 1e-6):
            raise InputError(
                f"The chances of this {family.name} must be 0 or more and add up to 1; they add "
                f"up to {total:.9g}. Check its formula."
            )
        # SciPy's own have no second hump. For another, the values beyond are not known to be rare.
        complete = total > 1 - (1e-3 if is_scipys_own(family) else 1e-13)
        if ended or (complete and masses[-1] < 1e-40):
            return values, np.maximum(masses, 0)
        count *= 4
    raise InputError(
        f"This {family.name} severity takes over {MOST_VALUES:,} values, or its chances do not add"
        " up to 1. Use a continuous family in its place."
    )


def chances_of(family: Any, shapes: list[float], values: Array) -> Array:
    with np.errstate(all="ignore"):
        try:
            return np.asarray(family.pmf(values, *shapes), dtype=float)
        except (TypeError, ValueError):  # a formula written for one whole number at a time
            return np.array([family._pmf(int(value), *shapes) for value in values], dtype=float)
