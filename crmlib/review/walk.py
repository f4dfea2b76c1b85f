"""From an earlier review's expected losses to this one's, a cause at a time."""

import math
from collections.abc import Callable
from contextlib import suppress

import pandas as pd

from crmlib import Layer
from crmlib.errors import AccuracyError
from crmlib.forecasting.fitted_model import FINE, FittedLossModel
from crmlib.intervals import IntervalEstimate
from crmlib.review.agreement import expected_from
from crmlib.review.alternatives import Alternative
from crmlib.review.model_figures import Figures
from crmlib.review.options import Options
from crmlib.review.previous import NOW, THEN, Previous
from crmlib.wording import listed, number, rounded

_STEPS = (
    *("Exposure", "Number of claims", "Size of claims", "Number, size and threshold"),
    *("Claims left out", "Size model", "Inflation", "Threshold", "Terms"),
)


class Walk:
    """From the earlier expected loss to this one, a cause at a time.

    Exposure and the number of claims scale it. This review's model then prices the old terms, first
    in the old money and then in the new. The size of claims takes what is left.
    """

    def __init__(
        self,
        then: Previous,
        model: FittedLossModel,
        options: Options,
        figures: Figures,
        fitted: Figures,
        alternatives: list[Alternative],
    ) -> None:
        assert model.count
        self.then, self.model, self.options = then, model, options
        self.figures, self.fitted = figures, fitted
        self.notes = notes = list[str]()
        self.prices, self.exposure = self._price_growth(), self._exposure_growth()
        self.threshold = (then.number("claims", "threshold") * self.prices) * (1 - 1e-9)
        self.is_comparable = self.threshold >= model.book.threshold * (1 - 1e-6)
        self.as_large = (
            figures.model.claims_above(self.threshold) if self.threshold >= 0 else math.nan
        )
        # This review with one choice put back as it was.
        self.undone = {"Size model": self._old_size_model(alternatives)}
        if not then.get("options", "exclude_claims"):
            whole = (each for each in alternatives if each.varies == "exclusions")
            self.undone["Claims left out"] = next(whole, None)
        if not self.is_comparable:
            notes.append(
                f"The threshold has risen to {number(model.book.threshold)}, so the effects of the "
                "number and the size of claims cannot be told apart."
            )
        if model.count.drifts != bool(then.get("frequency", "drifts")):
            which = "This" if model.count.drifts else "The last"
            notes.append(
                f"{which} review follows the latest level of frequency, and not its average."
            )

    def _price_growth(self) -> float:
        options, periods, year = self.options, self.model.book.periods, self.then.number("for_year")
        if (
            periods is None
            or year == periods.for_year
            or not (options.inflation or options.index_path)
        ):
            return 1.0
        if options.inflation and abs(periods.for_year - year) < 100:
            return (1 + options.inflation) ** (periods.for_year - year)
        if year in periods.table.index:
            return float(periods.table["index"][int(year)])
        self.notes.append("Its price level is not known, so inflation is in the size of claims.")
        return 1.0

    def _exposure_growth(self) -> float:
        options, experience = self.options, self.model.book.experience
        if not (experience and (options.exposure_path or options.policies_path)):
            return 1.0
        for old in (self.then.number("exposure"), self.then.number("options", "next_exposure")):
            if old > 0:
                return experience.next_exposure / old
        self.notes.append("It does not record its exposure, so that is in the number of claims.")
        return 1.0

    def _old_size_model(self, alternatives: list[Alternative]) -> Alternative | None:
        """This review's claims under the earlier kind of size model, if that was another."""
        kind, size = self.then.get("severity", "model"), self.model.sizes.chosen
        was_automatic = bool(self.then.get("severity", "automatic"))
        if kind == size.kind and was_automatic == bool(size.automatic):
            return None
        alike = [
            each for each in alternatives if each.varies == "severity" and each.subject == kind
        ]
        found = alike[0] if alike and not was_automatic else None
        where = "has its own row" if found else "is in the size of claims"
        old = "automatic" if was_automatic else kind
        self.notes.append(f"Its size model was {old}, and the change of model {where}.")
        return found

    def table(self, pairs: dict[int, int]) -> pd.DataFrame:
        columns = {"Gross loss": self._gross()}
        for place, old in pairs.items():
            with suppress(AccuracyError):
                columns[self.figures.layers[place].name] = self._layer(place, old)
        table = pd.DataFrame(columns, index=[THEN, *_STEPS, NOW], dtype=float)
        whole = [name for name, steps in columns.items() if math.isfinite(sum(steps.values()))]
        if missing := [name for name in columns if name not in whole]:
            self.notes.append(f"There are not the figures to explain {listed(missing, last='or')}.")
        table = table[whole].fillna(0.0)
        matters = (table.abs() > 10 * FINE * table.abs().max()).any(axis=1)
        table = table.where(table.abs() > 1e-9 * table.abs().max(), 0.0)
        return table[matters | table.index.isin([THEN, NOW])]

    def _gross(self) -> dict[str, float]:
        def mean(figures: Figures) -> IntervalEstimate:
            return figures.gross.mean if figures.gross else IntervalEstimate()

        now = like_for_like = mean(self.figures).value
        if self.is_comparable and self.threshold > self.model.book.threshold:
            like_for_like = expected_from(self.figures.model, self.threshold)
        before = self.then.number("annual_loss", "mean")
        steps = self._steps(mean, before, like_for_like / self.prices)
        inflation = like_for_like * (1 - 1 / self.prices)
        return steps | {"Inflation": inflation, "Threshold": now - like_for_like}

    def _layer(self, place: int, old: int) -> dict[str, float]:
        layer, new, model = self.then.layers[old], self.figures.layers[place], self.figures.model
        now, in_new_money = new.expected_loss.value, layer.scaled(self.prices)
        if not (model.can_price(layer) and model.can_price(in_new_money)):
            return {THEN: math.nan}

        def loss(terms: Layer) -> float:
            return now if terms == new.treaty else model.price(terms).expected_loss

        on_old_terms = loss(layer)
        before = self.then.number("layers", old, "expected_loss")
        in_old_money = loss(in_new_money) / self.prices
        steps = self._steps(lambda x: x.layers[place].expected_loss, before, in_old_money)
        if layer != new.treaty:
            self.notes.append(
                f"{new.name} is set against "
                f"{self.then.get('layers', old, 'name')}, "
                f"whose expected loss would now be {rounded(on_old_terms, 3)}."
            )
        return steps | {"Inflation": on_old_terms - in_old_money, "Terms": now - on_old_terms}

    def _steps(
        self, figure: Callable[[Figures], IntervalEstimate], before: float, in_old_money: float
    ) -> dict[str, float]:
        now = figure(self.figures).value
        steps = {THEN: before, "Exposure": before * (self.exposure - 1)}
        for cause, undone in self.undone.items():
            if undone and math.isfinite(move := undone.move(figure, self.fitted)):
                steps[cause] = -in_old_money * move
        if self.is_comparable:
            more = self.as_large / self.then.number("frequency", "mean")
            steps["Number of claims"] = before * (more - self.exposure)
        rest = "Size of claims" if self.is_comparable else "Number, size and threshold"
        return steps | {rest: in_old_money - sum(steps.values()), NOW: now}
