"""The formulas that take a layer on the Price sheet from its terms to its expected loss."""

import math
from typing import Any

import numpy as np

from crmlib import Layer
from crmlib.review.pricing import CoverPrice
from crmlib.review.sheets.curves_sheet import Curves, Lookup
from crmlib.review.workbook import MISSING, Formula

_UNLIMITED = "unlimited"
_SAME_WITHIN = 1e-12
_CHANGED = "Changed: approximate"
_COVER = (
    "=IF(COUNT({limit},{reinstatements})=2,MIN(({reinstatements}+1)*{limit},{aggregate_limit}),"
    'IF(ISNUMBER({aggregate_limit}),{aggregate_limit},"unlimited"))'
)
_BLEND = "IF({weight}=0,0,{weight}*{burning})+(1-{weight})*{exposure}"
_ROW_OF_BASIS = {
    "model": "model",
    "burning-cost": "burning",
    "exposure": "exposure",
    "blend": "blend",
}


def in_layer(amounts: str, cells: dict[str, str]) -> str:
    """An array formula for each amount's part in a layer. MIN passes over the word "unlimited"."""
    low = cells["retention"]
    top = f"({low}+MIN({cells['limit']},1E+99))"
    return f"(({amounts}>{low})*({amounts}-{low})-({amounts}>{top})*({amounts}-{top}))"


def or_missing(text: str, value: float) -> Formula:
    return Formula(f'=IFERROR({text},"{MISSING}")', value if math.isfinite(value) else math.nan)


def _or_unlimited(value: float | None) -> Any:
    return _UNLIMITED if value in (None, math.inf) else value


def _equals(cell: str, value: float | str) -> str:
    """Excel keeps only 15 digits of a number in a formula, so a fraction needs a tolerance."""
    if isinstance(value, str):
        return f'{cell}="{value}"'
    if value == round(value) and value < 1e15:
        return f"{cell}={value:.0f}"
    return f"ABS(N({cell})/{value:.15g}-1)<{_SAME_WITHIN}"


class LayerFormulas:
    """`cells` has the address of each row, by the names that stand in braces in the formulas.

    The model prices no retention under `lowest`.
    """

    def __init__(
        self, price: CoverPrice, cells: dict[str, str], curves: Curves, lowest: float
    ) -> None:
        layer = price.treaty
        assert isinstance(layer, Layer)
        self.price, self.layer, self.cells, self.curves = price, layer, cells, curves
        self.lowest = {"model": lowest, "exposure": 0.0}
        self.terms = {
            "limit": _or_unlimited(layer.limit),
            "retention": layer.retention,
            "deductible": layer.aggregate_deductible,
            "reinstatements": _or_unlimited(layer.reinstatements),
            "aggregate_limit": _or_unlimited(layer.aggregate_limit),
            "share": layer.share,
            "basis": price.basis,
        }
        if cells["low"] != "0":  # the sheet has rows for a corridor
            self.terms |= dict(zip(("low", "high"), layer.corridor or (0, 0), strict=True))
        losses = {"model": price.modelled.expected_loss.value, "exposure": price.blend.exposure}
        self.losses = {name: loss for name, loss in losses.items() if 0 < loss < math.inf}
        # Amounts are looked up as shares of the limit, so that it may change too.
        self.unit, self.line = (layer.limit, "{limit}") if layer.limit < math.inf else (1.0, "1")
        source = next(iter(self.losses), None)
        self.lookups = curves.by_loss(layer, source, self.unit) if source else {}

    def _same(self, *names: str) -> str:
        """Whether those terms are still the report's."""
        return "AND(" + ",".join(_equals(f"{{{name}}}", self.terms[name]) for name in names) + ")"

    @property
    def _same_annual_terms(self) -> str:
        names = ["deductible", "reinstatements", "aggregate_limit"]
        if self.layer.aggregate_deductible or self.layer.aggregate_limit or self.layer.corridor:
            names.append("limit")
        names += ["low", "high"] * ("low" in self.terms)
        return self._same(*names)

    def _formula(self, text: str, value: float) -> Formula:
        return or_missing(text.format(**self.cells), value)

    def _looked_up(self, what: str, at: str, then: float, value: float) -> str:
        lookup: Lookup | None = self.lookups.get(what)
        return lookup.formula(at, then, value) if lookup else "NA()"

    def values(self) -> dict[str, Any]:
        """The content of each cell, by its row's name."""
        price, blend = self.price, self.price.blend
        modelled = price.modelled.expected_loss.value
        values: dict[str, Any] = {"model": modelled, "exposure": blend.exposure}
        values |= {name: self._expected_loss(name, loss) for name, loss in self.losses.items()}
        chosen = "NA()"
        for basis, row in _ROW_OF_BASIS.items():
            if row in self.cells:
                chosen = f'IF({{basis}}="{basis}",{{{row}}},{chosen})'
        if "blend" in self.cells:
            values |= {"weight": blend.weight, "blend": self._formula(_BLEND, blend.value)}
        status = f'=IF({self._same(*self.terms)}," ","{_CHANGED}")'
        values["status"] = Formula(status.format(**self.cells), " ")
        values["cover"] = Formula(_COVER.format(**self.cells), _or_unlimited(self.layer.cover))
        values["loss"] = self._formula(chosen, price.risk.expected_loss)
        raised = f"*{price.slip.clause.factors[-1]:.17g}" if price.slip.clause else ""
        on_line = "{premium}/({share}*{limit})" + raised  # on the limit as it is written
        values["on_line"] = self._formula(on_line, price.rate_on_line)
        return self.terms | values | self._risk()

    def _expected_loss(self, name: str, loss: float) -> Formula:
        """Expected claims times the part of each in the layer, and then the annual terms."""
        amounts, rates = self.curves.sizes[name]
        plain = float(rates.values @ self.layer.claim_loss(amounts.values))
        live = f"SUMPRODUCT({rates.cells}*{in_layer(amounts.cells, self.cells)})"
        whole = loss / self.layer.share
        if self.layer.has_annual_terms:
            at = f"{live}/{self.line}"
            moved = f"{self.line}*" + self._looked_up(
                "terms", at, plain / self.unit, whole / self.unit
            )
        else:
            moved = f"{whole / plain:.17g}*{live}" if plain else "NA()"
        lowest = self.lowest[name] * (1 - _SAME_WITHIN)
        holds = f"AND({self._same_annual_terms},{{retention}}>={lowest:.15g})"
        live = f"IF({self._same('limit', 'retention')},{whole:.17g},{moved})"
        return self._formula(f"IF({holds},{{share}}*{live},NA())", loss)

    def _risk(self) -> dict[str, Any]:
        """The reinstatement premiums, the 1-in-200 loss and the standard deviation."""
        risk, share = self.price.risk, self.layer.share
        if not (self.losses and risk.pure_premium > 0):
            return {}
        unmoved = self._same("limit", "retention", "basis")
        at, then = f"{{loss}}/{{share}}/{self.line}", risk.expected_loss / share / self.unit

        def live(held: float, moved: str, value: float, times: str = "") -> Formula:
            text = f"IF({self._same_annual_terms},{times}IF({unmoved},{held:.17g},{moved}),NA())"
            return self._formula(text, value)

        values = {}
        if self.layer.reinstatement_rate:
            later = risk.expected_loss / risk.pure_premium - 1
            values["reinstated"] = live(
                later, self._looked_up("reinstated", at, then, later), later
            )
        if math.isfinite(rare := risk.one_in_200 / share):
            moved = f"{self.line}*" + self._looked_up("rare", at, then, rare / self.unit)
            values["rare"] = live(rare, f"MIN({moved},{{cover}})", risk.one_in_200, "{share}*")
        amounts, rates = self.curves.sizes[source := next(iter(self.losses))]
        plain = np.sqrt(rates.values @ self.layer.claim_loss(amounts.values) ** 2)
        if plain and math.isfinite(std := risk.std / share):
            # Its variance goes with the number of claims, which another basis scales.
            more = f"{{loss}}/{{{source}}}/{risk.expected_loss / self.losses[source]:.17g}"
            squares = f"SUMPRODUCT({rates.cells}*{in_layer(amounts.cells, self.cells)}^2)"
            moved = f"{std / plain:.17g}*SQRT({more}*{squares})"
            values["std"] = live(std, moved, risk.std, "{share}*")
        return values
