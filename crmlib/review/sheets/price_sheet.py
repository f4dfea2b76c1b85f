"""The sheet that takes each cover from its terms to its premium."""

import math
from typing import Any

from xlsxwriter.utility import xl_col_to_name

from crmlib.review.assembly import Review
from crmlib.review.phrases import in_unit
from crmlib.review.pricing import CoverPrice
from crmlib.review.sheets.curves_sheet import Curves
from crmlib.review.sheets.layer_formulas import LayerFormulas, or_missing
from crmlib.review.workbook import Sheet, Styled

# Each row's name in a formula, its label and its style. A name in capitals opens a section.
_SHARED = {
    "LOADS": ("Loads, for every cover", ""),
    "subject_premium": ("Subject premium", "input right"),
    "sd_load": ("Risk load, on the standard deviation", "input percent"),
    "cost_of_capital": ("Risk load, on the 1-in-200 loss less the mean", "input percent"),
    "loading": ("Loading, on the expected loss", "input percent"),
    "expenses": ("Expenses, on the premium", "input percent"),
    "brokerage": ("Brokerage, on the premium", "input percent"),
}
_OWN = {
    "TERMS": ("Terms", ""),
    "limit": ("Limit", "input right"),
    "retention": ("Retention", "input"),
    "deductible": ("Annual aggregate deductible", "input"),
    "reinstatements": ("Reinstatements", "input right"),
    "aggregate_limit": ("Annual aggregate limit", "input right"),
    "low": ("Corridor, from", "input"),
    "high": ("Corridor, to", "input"),
    "share": ("Share placed", "input percent"),
    "basis": ("Priced on: model, burning-cost, exposure or blend", "input right"),
    "cover": ("The most that it pays in a year", "right"),
    "status": ("", "alert right"),
    "LOSS": ("Expected loss, for the share placed", ""),
    "burning": ("Burning cost", ""),
    "model": ("Model", ""),
    "exposure": ("Exposure rate", ""),
    "weight": ("Weight on the burning cost", "input percent"),
    "blend": ("Blend", ""),
    "STEPS": ("From expected loss to premium", ""),
    "loss": ("Expected loss", ""),
    "discount": ("Less interest until it is paid", ""),
    "later": ("Less what reinstatement premiums pay for", ""),
    "pure": ("Pure premium", "total"),
    "risk": ("Risk load", ""),
    "loaded": ("Loading", ""),
    "spent": ("Expenses", ""),
    "brokered": ("Brokerage", ""),
    "premium": ("Premium", "total"),
    "on_subject": ("Rate on subject premium", "rate"),
    "on_line": ("Rate on line", "percent"),
    "payback": ("Payback, years", ""),
    "RISK": ("Behind those steps", ""),
    "factor": ("Present value of the loss, as a share of it", "input percent"),
    "reinstated": ("Expected reinstatement premiums, on the premium", "percent"),
    "std": ("Standard deviation of a year's loss", ""),
    "rare": ("1-in-200 loss", ""),
}
_WITH_A_PROFILE = ("exposure", "weight", "blend")
# Rows that only some reviews have, and what stands for each in a formula if it is left out.
_OPTIONAL = {"discount": "0", "factor": "1", "low": "0", "high": "0"}
_FIRST_ROW = 4
_STEPS = {
    "discount": "{loss}*({factor}-1)",
    "later": "-({loss}+{discount})*(1-1/(1+{factor}*{reinstated}))",
    "pure": "{loss}+{discount}+{later}",
    "risk": "(IF({sd_load}=0,0,{sd_load}*{std})"
    "+IF({cost_of_capital}=0,0,{cost_of_capital}*MAX({rare}-{loss},0)))/(1+{factor}*{reinstated})",
    "loaded": "{loading}*{pure}",
    "spent": "{expenses}*{premium}",
    "brokered": "{brokerage}*{premium}",
    "premium": "({pure}+{risk}+{loaded})/(1-{expenses}-{brokerage})",
    "on_subject": "{premium}/{subject_premium}",
}


class PriceSheet:
    """Its cells have their places from the start, so that other sheets can refer to them."""

    def __init__(self, review: Review) -> None:
        self.review, pricing = review, review.shown.pricing
        can_price = review.loss_model.count or pricing.exposure
        self.prices = [*pricing.layers, *pricing.treaties] if can_price else []
        self.sheet = Sheet("Price", [52, *[22] * max(len(self.prices), 2)])
        self.curves = Curves(review)
        unused = [] if pricing.exposure else [*_WITH_A_PROFILE]
        unused += [] if review.options.discount_rate else ["discount", "factor"]
        unused += [] if any(layer.corridor for layer in review.cover.tower) else ["low", "high"]
        self._rows = {name: row for name, row in (_SHARED | _OWN).items() if name not in unused}
        self._numbers = {name: number for number, name in enumerate(self._rows, _FIRST_ROW)}
        self.values: list[dict[str, Any]] = []

    def cells(self, place: int, sheet: str = "Price!") -> dict[str, str]:
        """The address of each row's cell for one cover."""
        own = xl_col_to_name(place + 1)
        return _OPTIONAL | {
            name: f"{sheet}${'B' if name in _SHARED else own}${number}"
            for name, number in self._numbers.items()
        }

    def fill(self, burning_costs: list[Any]) -> None:
        """`burning_costs` has the cell to show for each layer, if there are any."""
        if not self.prices:
            return
        sheet, review = self.sheet, self.review
        is_indexed = any(each.slip.clause for each in self.prices)
        sheet.say(f"The price, {in_unit(review)}", "title")
        sheet.say(
            "Change the shaded cells. The burning cost follows exactly, and so do the loads. On a "
            "new limit or retention the rest is approximate, so run the review again before "
            "quoting. On new annual terms it has no figure."
            + (" An indexed layer has its terms as they are expected to be raised." * is_indexed)
        )
        sheet.add()
        lowest = review.book.lowest_retention
        for place, price in enumerate(self.prices):
            values = self._steps(price, self.cells(place, ""))
            if place < len(review.shown.pricing.layers):
                values["burning"] = burning_costs[place] if burning_costs else math.nan
                values |= LayerFormulas(price, self.cells(place, ""), self.curves, lowest).values()
            self.values.append(values)
        shared = vars(review.shown.pricing.loadings)
        shared = shared | {"subject_premium": review.shown.pricing.subject_premium or "not given"}
        for name, (label, style) in self._rows.items():
            if name.isupper():
                names = [each.name if name in ("TERMS", "STEPS") else "" for each in self.prices]
                sheet.headings(label, *names)
            elif name in _SHARED:
                sheet.add(label, Styled(shared[name], style))
            else:
                cells = [Styled(each.get(name), style) for each in self.values]
                sheet.add(Styled(label, "total" if style == "total" else ""), *cells)

    def _steps(self, price: CoverPrice, cells: dict[str, str]) -> dict[str, Any]:
        """Every cover has these. A layer's expected loss and risk are then made live."""
        quote, risk = price.quote, price.risk
        results = {
            "discount": quote.discount,
            "later": quote.reinstatements,
            "pure": quote.pure_premium,
            "risk": quote.risk_load,
            "loaded": quote.loading,
            "spent": quote.expenses,
            "brokered": quote.brokerage,
            "premium": quote.premium,
            "on_subject": price.rate_on_subject,
        }
        if not math.isfinite(quote.expected_loss):
            results = dict.fromkeys(results, math.nan)
        values: dict[str, Any] = {
            name: or_missing(_STEPS[name].format(**cells), result)
            for name, result in results.items()
        }
        values["on_line"] = or_missing(f"{cells['premium']}/{price.line:.17g}", price.rate_on_line)
        values["payback"] = or_missing(f"1/{cells['on_line']}", price.payback)
        if math.isnan(price.line):
            values["on_line"] = math.nan
        later = -quote.reinstatements / quote.pure_premium if quote.reinstatements else 0.0
        factor = price.account.discount_factor
        held = {
            "factor": factor,
            "reinstated": later / factor,
            "rare": risk.one_in_200,
            "std": risk.std,
        }
        return values | held | {"model": risk.expected_loss, "loss": risk.expected_loss}
