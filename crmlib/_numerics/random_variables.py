"""SciPy's newer random variables, such as `stats.Normal()`, as frozen distributions."""

from copy import copy
from typing import Any

import numpy as np
from scipy import stats

from crmlib._numerics.generic import LADDER
from crmlib.errors import InputError


class _ByDensity(stats.rv_continuous):
    variable: Any

    def _pdf(self, x: Any) -> Any:
        return self.variable.pdf(x)


class _ByCdf(_ByDensity):
    def _cdf(self, x: Any) -> Any:
        return self.variable.cdf(x)

    def _sf(self, x: Any) -> Any:
        return self.variable.ccdf(x)


class _Discrete(stats.rv_discrete):
    variable: Any

    def _pmf(self, k: Any) -> Any:
        return self.variable.pmf(k)

    def _stats(self) -> tuple[Any, Any, None, None]:
        return self.variable.mean(), self.variable.variance(), None, None


def as_frozen(given: Any) -> Any:
    """A random variable, or a family that takes no parameters, frozen. Anything else as it is."""
    if isinstance(given, stats.rv_continuous | stats.rv_discrete) and not given.shapes:
        return _frozen_whole(copy(given))  # such as rv_histogram(...), or a user's own class
    if isinstance(given, type) or not hasattr(given, "iccdf"):
        return given
    low, high = given.support()
    if getattr(low, "ndim", 0):
        raise InputError(f"Each parameter of {given} must be one finite number.")
    # SciPy does not export the class that its discrete variables share.
    if "DiscreteDistribution" in [base.__name__ for base in type(given).__mro__]:
        family: Any = _Discrete
    else:
        family = _ByCdf if _has_sound_cdf(given, low, high) else _ByDensity
    wrapper = family(a=low, b=high, name=str(given))
    wrapper.variable = given
    return _frozen_whole(wrapper)


def _frozen_whole(family: Any) -> Any:
    """SciPy freezes by making a new instance, which would lose any parameter kept on this one."""
    frozen = stats.poisson(1) if isinstance(family, stats.rv_discrete) else stats.expon()
    frozen.dist, frozen.args = family, ()
    frozen.a, frozen.b = family.support()
    return frozen


def _has_sound_cdf(variable: Any, low: float, high: float) -> bool:
    """SciPy finds the cdf of a truncated variable by quadrature, which fails at odd points."""
    with np.errstate(all="ignore"):
        cdf = variable.cdf(np.minimum(max(low, 0) + LADDER, high))
    return bool(np.all(np.diff(cdf) > -1e-9))
