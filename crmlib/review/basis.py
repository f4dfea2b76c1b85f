"""Every figure of a review on one basis: the totals, the prices and the programmes."""

from dataclasses import dataclass
from functools import cached_property

from crmlib import Loadings
from crmlib.comparing import Outcome, efficient, outcome_of
from crmlib.forecasting.burning_cost import BurningCost
from crmlib.review.decision import Compared, compare
from crmlib.review.exposure_rating import Rating
from crmlib.review.model_figures import Annual, Figures
from crmlib.review.options import Options
from crmlib.review.pricing import Pricing, price_covers


@dataclass(frozen=True, eq=False)
class Basis:
    """Every figure of a review, on the forecast or on the best fit."""

    name: str  # as in a sentence
    figures: Figures
    pricing: Pricing
    net_with_reinstatements: Annual | None  # of the layers, on their quoted premiums
    quoted: Compared | None  # the layers as a programme, if there are others to compare with
    programmes: list[Compared]
    ladder: list[Compared]

    @property
    def net(self) -> Annual | None:
        """After the layers' recoveries and any reinstatement premiums."""
        return self.net_with_reinstatements or self.figures.net

    @property
    def compared(self) -> list[Compared]:
        """The layers that are quoted, and then the programmes."""
        return [self.quoted, *self.programmes] if self.quoted else self.programmes

    @cached_property
    def without_cover(self) -> Outcome:
        return outcome_of(self.figures.model, None, Loadings(), self.figures.cover.discounting)

    def is_efficient(self, chosen: Compared | None) -> bool:
        """Among all the programmes, the ladder and no reinsurance, for which None stands."""
        if not self.figures.model.has_frequency:
            return False
        every = [None, *self.compared, *self.ladder]
        outcomes = [each.outcome if each else self.without_cover for each in every]
        found = efficient([(x.expected_result, x.result_1_in_200) for x in outcomes])
        return next(result for result, each in zip(found, every, strict=True) if each is chosen)


def on_basis(
    name: str, figures: Figures, burning: list[BurningCost], rating: Rating | None, options: Options
) -> Basis:
    loadings, cover = Loadings(**options.named(vars(Loadings()))), figures.cover
    pricing = price_covers(
        figures,
        loadings,
        burning,
        rating,
        options.price_on,
        options.subject_premium,
        bool(options.payment_pattern),
    )
    is_compared = cover.programmes or cover.rungs or any(x.slip.is_quoted for x in cover.layers)
    quoted = cover.quoted if figures.net and is_compared else None
    return Basis(
        name=name,
        figures=figures,
        pricing=pricing,
        net_with_reinstatements=figures.net_with_reinstatements(
            [x.account.premium for x in pricing.layers]
        ),
        quoted=compare(quoted, figures, loadings) if quoted else None,
        programmes=[compare(each, figures, loadings) for each in cover.programmes],
        ladder=[compare(each, figures, loadings, checked=False) for each in cover.rungs],
    )
