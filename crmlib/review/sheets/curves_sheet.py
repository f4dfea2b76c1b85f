"""The tables from which the Price sheet works the model and the exposure rate out again."""

from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from xlsxwriter.utility import xl_col_to_name

from crmlib import Layer
from crmlib.arrays import Array
from crmlib.engines import EachDraw
from crmlib.errors import own_accuracy_checks
from crmlib.predictive import ClaimDraws, CountDraws, Draws
from crmlib.premium import CAPITAL_LEVEL
from crmlib.programme import Programme, UnderProgramme
from crmlib.review.assembly import Review
from crmlib.review.workbook import Sheet

_FIRST = 4  # the first row under the headings
_TIMES = 2 ** np.linspace(-5, 5, 41)  # as many claims as are expected


class Series(NamedTuple):
    """A column of the sheet."""

    cells: str
    values: Array


class Lookup(NamedTuple):
    """One column against another, with straight lines between the rows."""

    x: Series
    y: Series

    def formula(self, at: str, then: float, value: float) -> str:
        """The lookup, scaled so that it gives `value` at `then`. It fails outside the table."""
        found = np.interp(then, self.x.values, self.y.values, left=0, right=0)
        if not (found > 0 and value > 0):
            return "NA()"
        row = f"MATCH({at},{self.x.cells},1)"
        y, x = (f"INDEX({each.cells},{row}):INDEX({each.cells},{row}+1)" for each in self[::-1])
        return f"{value / found:.17g}*FORECAST({at},{y},{x})"


class Curves:
    """`sizes` has the amounts and the claims a year at each, for "model" and "exposure"."""

    def __init__(self, review: Review) -> None:
        model, rating = review.shown.figures.model, review.shown.pricing.exposure
        self._columns: list[tuple[str, Array]] = []
        self._models: dict[str, tuple[float, float, ClaimDraws]] = {}
        if model.has_frequency and review.cover.layers:
            limits = review.loss_model.limits
            marks = [*review.cover.layer_ends, *([] if limits is None else limits.index)]
            with own_accuracy_checks():
                claims = ClaimDraws.like(model.severity, filter(np.isfinite, marks), fine=False)
            mean = model.expected_claims
            self._models["model"] = (mean, max(model.frequency.var() - mean, 0) / mean**2, claims)
        if rating:
            self._models["exposure"] = (rating.count, 0.0, rating.claims)
        self.sizes: dict[str, tuple[Series, Series]] = {}
        for name, (count, _, claims) in self._models.items():
            rates = count * claims.masses[0]
            amounts = self._add(f"Amount, {name}", claims.points[rates > 1e-14])
            self.sizes[name] = amounts, self._add("Claims a year", rates[rates > 1e-14])

    def _add(self, heading: str, values: Array) -> Series:
        letter = xl_col_to_name(len(self._columns))
        self._columns.append((heading, values))
        return Series(f"Curves!${letter}${_FIRST}:${letter}${_FIRST + len(values) - 1}", values)

    def by_loss(self, layer: Layer, name: str, unit: float) -> dict[str, Lookup]:
        """How a layer's figures go with its expected loss, as its claims grow fewer or more.

        Moving its retention does much the same. "terms" leads from the loss before annual terms to
        that after, and "reinstated" and "rare" from there. Amounts are for 100%, over `unit`.
        """
        count, contagion, one = self._models[name]
        counts = CountDraws(count * _TIMES, np.full(len(_TIMES), contagion))
        claims = ClaimDraws(
            one.points, *(x.repeat(len(_TIMES), 0) for x in (one.survival, one.beyond))
        )
        totals = EachDraw(Draws(counts, claims, np.full(len(_TIMES), 1 / len(_TIMES))), seed=0)
        (price,) = UnderProgramme(Programme((layer,)), totals).prices
        total = totals.in_layer(layer).mean()
        loss, pure, rare = price.expected_loss, price.premium, price.quantile(CAPITAL_LEVEL)
        rising = (np.diff(loss, prepend=0) > 1e-3 * loss) & (loss > 1e-3 * layer.share * total)
        if rising.sum() < 2:
            return {}
        scale = layer.share * unit
        before = self._add(f"{layer}: loss before terms", total[rising] / unit)
        after = self._add("After them", loss[rising] / scale)
        reinstated = self._add("Reinstatement premiums", loss[rising] / pure[rising] - 1)
        return {
            "terms": Lookup(before, after),
            "reinstated": Lookup(after, reinstated),
            "rare": Lookup(after, self._add("1-in-200 loss", rare[rising] / scale)),
        }

    def sheet(self) -> Sheet:
        sheet = Sheet("Curves", [15] * max(len(self._columns), 6), long=True, frozen=_FIRST - 1)
        if self._columns:
            sheet.say("Tables that the Price sheet looks up", "section")
            sheet.say(
                "First the expected claims a year at each amount. Then, for each layer, its "
                "figures with fewer claims or more, as shares of any limit."
            )
            headings, columns = zip(*self._columns, strict=True)
            sheet.headings(*headings, text_columns=0)
            sheet.rows += zip_longest(*(each.tolist() for each in columns))
        return sheet
