"""A lesson's parameters, checked one by one and against each other."""

import math
from typing import Any, NamedTuple

from crmlib.errors import InputError
from crmlib.showing.inputs import require
from crmlib.wording import listed

FAMILIES = ("lomax", "pareto", "lognormal", "gamma", "weibull")
LISTING_OPTIONS = ("amount", "date", "censored", "sheet", "decimal", "date_format", "encoding")
COUNT_OPTIONS = ("count", "exposure", "sheet", "decimal", "encoding")
MODELS = {"lomax_shape": "lomax_scale", "pareto_shape": "pareto_min", "sdlog": "meanlog"}


class _Range(NamedTuple):
    least: float | None = None  # None means above 0
    most: float = math.inf
    whole: bool = False


_NUMBERS = {
    "seed": _Range(0, whole=True),
    "resamples": _Range(39, whole=True),
    "simulated_years": _Range(1000, 10**8, whole=True),
    "level": _Range(0.5, 0.9999),
    "truncation": _Range(0),
    "years": _Range(),
    "lomax_shape": _Range(0.1),  # a heavier tail overflows the arithmetic
    "lomax_scale": _Range(),
    "pareto_shape": _Range(0.1),
    "pareto_min": _Range(),
    "sdlog": _Range(most=6),
    "meanlog": _Range(-40, 40),
    "policies": _Range(),
    "expected_claims": _Range(),
    "negbin_size": _Range(0.01),
    "contracts": _Range(whole=True),
    "claim_probability": _Range(most=1),
    "observation_point": _Range(),
    "retention": _Range(),
    "layer_limit": _Range(),
    "aggregate_deductible": _Range(0),
    "reinstatements": _Range(0, whole=True),
    "reinstatement_rate": _Range(0, 10),
    "largest": _Range(1, 100, whole=True),
    "loss_ratio": _Range(most=5),
    "curve_c": _Range(0, 10),
    "inflation": _Range(0, 0.5),
    "discount_rate": _Range(0, 0.5),
    "loading": _Range(0.01, 2),
}
_SHAPE = _Range(0.2, 1000)
_NARROWER = {
    "helicopter": {"pareto_shape": _Range(0.1, 1000)},
    "losses": {"lomax_shape": _SHAPE, "pareto_shape": _SHAPE, "expected_claims": _Range(0.01, 1e6)},
}
_NEVER_NONE = {"seed", "resamples", "simulated_years", "level", "reinstatement_rate"}
_NEVER_NONE |= {"inflation", "discount_rate", "loading"}
_TEXTS = ("claims_path", "counts_path", "history_path", "claim_family", "counts_by", "unit", "by")
_TEXTS_AND_OPTIONS = {*_TEXTS, "profile_path", *LISTING_OPTIONS, *COUNT_OPTIONS, "weight"}
_PAPERS_CHOICES = {"level": 0.95, "truncation": 0, "claim_family": "lomax"}
# With any other parameter set, a lesson no longer works on its paper's figures.
_HARMLESS = {"seed", "resamples", "simulated_years", "unit", "counts_by", "weight", "layer_limit"}
_HARMLESS |= {"aggregate_deductible", "reinstatements", "reinstatement_rate"}
_HARMLESS |= {*LISTING_OPTIONS, *COUNT_OPTIONS}


class Given:
    """Each parameter as an attribute. One that the lesson does not have is None."""

    def __init__(self, namespace: dict[str, Any], paper: str | None) -> None:
        if "seed" not in namespace:  # which every lesson with parameters has
            raise InputError("Run the cell of parameters first. It is the folded one above.")
        # Noted at the first call, so that no variable from further down is ever taken for one.
        present = [name for name in (*_NUMBERS, *sorted(_TEXTS_AND_OPTIONS)) if name in namespace]
        self.names: list[str] = namespace.setdefault("_parameter_names", present)
        self.values = {name: namespace.get(name) for name in self.names}
        if "truncation" in self.values:
            self.values["truncation"] = self.truncation or 0
        for name, limits in (_NUMBERS | _NARROWER.get(paper or "", {})).items():
            if name in self.values:
                least, most, whole = limits
                optional = name not in _NEVER_NONE
                value = self.values[name]
                self.values[name] = require(
                    name, value, least, most, whole=whole, optional=optional
                )
        self._check_together(paper)
        namespace.update(self.values)

    def __getattr__(self, name: str) -> Any:
        if name not in _NUMBERS and name not in _TEXTS_AND_OPTIONS:
            raise AttributeError(name)
        return self.values.get(name)

    @property
    def model(self) -> str | None:
        """The first parameter of the model of claim sizes, if one was given."""
        return next((name for name in MODELS if self.values.get(name)), None)

    @property
    def as_in_the_paper(self) -> bool:
        changed = {n for n, value in self.values.items() if value != _PAPERS_CHOICES.get(n)}
        return changed <= _HARMLESS

    def options(self, names: tuple[str, ...]) -> dict[str, Any]:
        """Those of a reader's options that were set."""
        return {name: self.values[name] for name in names if self.values.get(name) is not None}

    def _check_together(self, paper: str | None) -> None:
        for first, second in MODELS.items():
            paired = (self.values.get(first) is None) == (self.values.get(second) is None)
            _insist(paired, f"Give {first} with {second}: they go together.")
        sizes = [name for name in MODELS if self.values.get(name)]
        if self.claims_path and paper == "motor":
            sizes.append("claims_path")
        _insist(len(sizes) < 2, f"Give only one of {listed(sizes)}.")
        for name in ("counts_path", "contracts", "claim_probability"):
            both = self.expected_claims and self.values.get(name)
            _insist(not both, f"Give expected_claims or {name}, not both.")
        _insist(self.expected_claims or not self.negbin_size, "negbin_size needs expected_claims.")
        _insist(
            self.counts_path or not self.policies or not (self.expected_claims or self.claims_path),
            "policies scales the counts in counts_path. Without that file, set expected_claims.",
        )
        _insist(
            self.claim_family in FAMILIES or "claim_family" not in self.names,
            f"claim_family must be one of: {', '.join(FAMILIES)}.",
        )
        _insist(self.counts_by in (None, "policy", "year"), "counts_by must be policy or year.")
        of_a_listing = {
            "motor": ("truncation", "claim_family", "years"),
            "helicopter": ("truncation", *LISTING_OPTIONS),
            "losses": ("truncation",),
        }
        for name, value in self.options(of_a_listing.get(paper or "", ())).items():
            stray = value != _PAPERS_CHOICES.get(name) and not self.claims_path
            _insist(not stray, f"{name} describes a listing, so give claims_path too.")


def _insist(condition: object, otherwise: str) -> None:
    if not condition:
        raise InputError(otherwise)
