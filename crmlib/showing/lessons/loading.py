"""One call turns a lesson's parameters into its data: the paper's, a file's or a model's."""

from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from crmlib.arrays import Array
from crmlib.loss_model import LossModel
from crmlib.period import count_by_year
from crmlib.reading import read_listing
from crmlib.reading.count_files import COUNT_ARGUMENTS
from crmlib.reading.option_names import naming_arguments
from crmlib.reinsurance import Layer
from crmlib.showing.comparison import Comparison
from crmlib.showing.figures import label
from crmlib.showing.lessons import (
    book_inputs,
    count_inputs,
    line_inputs,
    model_inputs,
    profile_inputs,
    size_inputs,
    valuation_inputs,
)
from crmlib.showing.lessons.book_inputs import Invented
from crmlib.showing.lessons.count_inputs import ClaimCount
from crmlib.showing.lessons.given import LISTING_OPTIONS, MODELS, Given
from crmlib.showing.lessons.size_inputs import FEWEST_AMOUNTS, ClaimSizes, LayerTerms
from crmlib.showing.lessons.skipping import NotApplicable, needs, start_lesson
from crmlib.showing.lessons.valuation_inputs import Valuations
from crmlib.showing.text import literal, note, say
from crmlib.wording import number

_UNITS = {"motor": "CZK", "helicopter": "euros", "losses": "thousand CZK"}


def lesson_data(parameters: dict[str, Any], *wanted: str, paper: str | None = None) -> "LessonData":
    """Check a lesson's parameters, load what they describe, and say what was loaded.

    From here on, a cell that does not apply to the data is skipped with its reason.

    Parameters
    ----------
    parameters : dict
        The notebook's `globals()`, where the parameters are. Whole numbers among them are
        turned into `int`.
    *wanted : str
        The attributes of `LessonData` that the lesson works on, such as "claims" or "counts".
    paper : {"motor", "helicopter", "losses"}, optional
        Whose data to use where the parameters give none.

    Returns
    -------
    LessonData
    """
    start_lesson()
    data = LessonData(Given(parameters, paper), paper, wanted)
    renamed = {"--policies": "counts_path"} if "counts_path" in data.given.names else {}
    with naming_arguments(COUNT_ARGUMENTS | renamed, takes=data.given.names):
        for name in wanted:
            with suppress(NotApplicable):  # the cell that asks for it will say so
                getattr(data, name)
    return data


class LessonData:
    """A lesson's data, and what the lesson has concluded about them.

    Asking for something that these data do not have skips the cell.

    Attributes
    ----------
    given : Given
        The parameters that are in force.
    on_paper : bool
        Whether the lesson is working on its paper's own figures.
    source, unit, about : str
        Where the data came from, their money if it is known, and both as a caption. Plain text.
    in_unit : str
        Such as ", in CZK", to end a caption with, or else empty.
    """

    def __init__(self, given: Given, paper: str | None, wanted: tuple[str, ...]) -> None:
        self.given, self.paper_name, self.wanted = given, paper or "", wanted
        self.on_paper = bool(paper) and given.as_in_the_paper
        self._conclusions: dict[str, str] = {}
        self._warnings: list[str] = []
        if paper == "losses" and given.claims_path and given.model:
            self.warn("With a listing to fit, the model parameters that you gave are not used.")
            given.values |= dict.fromkeys([*MODELS, *MODELS.values()])
        borrows = self.on_paper or paper in ("motor", "losses")
        self._papers_sizes = borrows and not (given.claims_path or given.model)
        self._made_up = ""
        if "claims" in wanted and borrows and not given.claims_path:
            self._made_up = "simulated" if given.model else "synthetic"
        if {"valuations", "book", "loss_model"} & set(wanted) and not given.claims_path:
            self._made_up = "synthetic"
        self.unit = given.unit or ""
        if self._papers_sizes and "counts" not in wanted:
            self.unit = _UNITS[self.paper_name]
        if "lines" in wanted and not given.claims_path:
            self.unit = "DKK million"
        self.source = self._source()
        self.in_unit = f", in {self.unit}" if self.unit else ""
        self._concluded_from = self.source
        if self.on_paper and "history" in wanted:  # the stand-in only illustrates the fitting
            self._concluded_from = "the paper's counts and its printed Pareto"
        self.about = f"From {self.source}{self.in_unit}."

    def _source(self) -> str:
        paths = self.given.options(("claims_path", "counts_path", "history_path")).values()
        if "profile" in self.wanted:
            path = self.given.profile_path
            return Path(path).name if path else "Swiss Re's example"
        if paths:
            return " and ".join(Path(path).name for path in paths)
        if "lines" in self.wanted:
            return "the Danish fire losses"
        if self._made_up:
            return f"{self._made_up} claims"
        if "counts" in self.wanted:
            return "the paper's counts"
        return "the paper's model" if self._papers_sizes else "your model"

    # The paper

    @cached_property
    def paper(self) -> Comparison:
        """The paper's printed results, and this lesson's verdicts on them."""
        needs(self.on_paper, "This part concerns the published study, not your data or terms.")
        return Comparison()

    # Sizes

    @cached_property
    def listing(self) -> pd.DataFrame:
        """Every claim in `claims_path`, whatever its size."""
        needs(self.given.claims_path, "This needs a listing of real claims: set claims_path.")
        return size_inputs.whole_listing(self)

    @cached_property
    def claims(self) -> pd.DataFrame:
        """Each claim's `amount`, whether it is `censored`, and any `year`, in rising order."""
        if self._made_up == "synthetic":
            return size_inputs.stand_in(self.paper_name)
        if self._made_up == "simulated":
            return size_inputs.simulated(self)
        # A history is worth studying even when its listing is too small to fit.
        fewest = 0 if "history" in self.wanted else FEWEST_AMOUNTS
        return size_inputs.from_the_threshold(self, fewest)

    @property
    def amounts(self) -> Array:
        """The claims' amounts, in rising order."""
        enough = self.claims.amount.nunique() >= FEWEST_AMOUNTS
        needs(enough, "With fewer than five different amounts there is too little to fit.")
        return self.claims.amount.to_numpy(float)

    @property
    def capped(self) -> Array:
        """Whether each of those was capped at a policy limit."""
        return self.claims.censored.to_numpy(bool)

    @cached_property
    def severity(self) -> Any:
        """The distribution of a claim: `claim_family` fitted to the listing, or a given model."""
        return size_inputs.severity(self)

    @property
    def listed_severity(self) -> Any:
        """The distribution that gives each listed amount the same chance."""
        return size_inputs.as_listed(self.amounts)

    @cached_property
    def tail_model(self) -> ClaimSizes:
        """The listing with a fitted tail, or a given model."""
        return size_inputs.tail_model(self)

    def spliced_at(self, threshold: float) -> ClaimSizes:
        """The listing with a tail fitted above another threshold."""
        return size_inputs.spliced_at(self, threshold)

    @cached_property
    def layer(self) -> LayerTerms:
        """The observation point, the retention and the limit."""
        return size_inputs.layer_terms(self)

    # Counts

    @cached_property
    def counts(self) -> pd.DataFrame:
        """How many `policies` had each number of `claims` on each `exposure`."""
        return count_inputs.count_table(self)

    @cached_property
    def count_model(self) -> ClaimCount:
        """The mean and the size of next year's negative binomial count, for the whole book."""
        return count_inputs.count_model(self)

    @cached_property
    def claims_a_year(self) -> float:
        """The mean of next year's count, where the lesson takes it to be Poisson."""
        return count_inputs.claims_a_year(self)

    @cached_property
    def years(self) -> float:
        """How many years the claims cover."""
        return count_inputs.period(self)

    @property
    def is_dated(self) -> bool:
        """Whether any listed claim has a year."""
        return "year" in self.listing and bool(self.listing.year.notna().any())

    @property
    def claims_in_whole_years(self) -> pd.DataFrame:
        """The listed claims of the years that are wholly covered, with `year` as a category."""
        needs(self.is_dated, "This needs a listing with dates or years.")
        years = count_by_year(self.listing)[0]
        whole = years.index[years.covered == 1]
        needs(len(whole), "The listing covers no whole calendar year.")
        claims = self.claims[self.claims.year.isin(whole)]
        return claims.assign(year=pd.Categorical(claims.year.astype(int), whole))

    @cached_property
    def _history(self) -> pd.DataFrame:
        return count_inputs.history(self)

    @property
    def history(self) -> pd.DataFrame:
        """The `claims` and `contracts` of each past `year`. Unknown contracts count as 1."""
        needs(
            self._history.claims.sum(),
            "No past year has any claims counted in it. Give a history_path or a listing with "
            "dates, or for the total alone expected_claims. "
            "Nothing is borrowed from the published study.",
        )
        return self._history.assign(contracts=self._history.get("contracts", 1))

    @property
    def has_contracts(self) -> bool:
        """Whether the history gives each year's contracts."""
        return "contracts" in self._history

    # Development

    @cached_property
    def _valuations(self) -> Valuations | str:
        return valuation_inputs.valuations(self)

    @property
    def valuations(self) -> Valuations:
        """Each claim's amount at each age, and whether it was open."""
        if isinstance(self._valuations, str):
            raise NotApplicable(self._valuations)
        return self._valuations

    @property
    def file(self) -> dict[str, Any]:
        """The file of those valuations and how it is read, as arguments of `review_portfolio`."""
        path = valuation_inputs.path_of_valuations(self)
        return {"claims": path, **self.given.options(LISTING_OPTIONS)}

    @cached_property
    def valued_listing(self) -> Any:
        """That file as `read_listing` gives it."""
        options = self.file
        return read_listing(options.pop("claims"), **options)

    @property
    def true_ultimates(self) -> Array:
        """What the synthetic claims cost in the end, with those not yet reported."""
        return valuation_inputs.true_ultimates(self)

    # Forecasting

    @cached_property
    def book(self) -> pd.DataFrame:
        """The `year` and `amount` of each claim in whole years. Claim-free years are categories."""
        return book_inputs.book(self)

    @cached_property
    def truth(self) -> Invented:
        """The model behind the synthetic book."""
        return book_inputs.truth(self)

    # Exposure rating

    @cached_property
    def profile(self) -> pd.DataFrame:
        """Each band's `top`, typical `sum_insured`, `premium`, `loss_ratio` and curve's `c`."""
        return profile_inputs.profile(self)

    @cached_property
    def profile_layer(self) -> Layer:
        """The layer to rate on that profile."""
        return profile_inputs.profile_layer(self)

    # Next year

    @cached_property
    def loss_model(self) -> LossModel:
        """The automatic model of the listing, or an invented liability book."""
        return model_inputs.loss_model(self)

    @property
    def annual_model(self) -> LossModel:
        """The same, for a cell that needs to know how many claims there are in a year."""
        return model_inputs.annual_model(self)

    @property
    def about_the_model(self) -> str:
        """Where that came from, as a caption."""
        path = self.given.claims_path
        return f"From {Path(path).name if path else model_inputs.INVENTED}."

    @cached_property
    def working_layer(self) -> Layer:
        """The layer to price on that model."""
        return model_inputs.working_layer(self)

    # Several lines

    @cached_property
    def _claims_by_line(self) -> pd.DataFrame:
        return line_inputs.claims_by_line(self)

    @cached_property
    def lines(self) -> dict[str, LossModel]:
        """The automatic model of each line of business, by its name."""
        return line_inputs.line_models(self, self._claims_by_line)

    @cached_property
    def past_totals(self) -> pd.DataFrame:
        """Each line's total in each past year."""
        return line_inputs.past_totals(self._claims_by_line)

    # Saying things about the data

    def label(self, name: str, of_claims: bool = True) -> str:
        """The label of an axis of money, with its unit.

        Made-up claims are marked as such, unless `of_claims` says that it does not rest on them.
        """
        remarks = ", ".join(filter(None, [self.unit, self._made_up if of_claims else ""]))
        return label(f"{name} ({remarks})" if remarks else name)

    def money(self, amount: float, digits: int = 4) -> str:
        """An amount with its unit, for a sentence in Markdown."""
        return f"{number(amount, digits).replace('-', '−')} {literal(self.unit)}".strip()

    def warn(self, text: str) -> None:
        """Show a warning in plain text, once, and keep it for the summary."""
        if text not in self._warnings:
            self._warnings.append(text)
            note(text, "warning")

    def warn_if(self, condition: object, text: str) -> None:
        """Warn if `condition` holds."""
        if condition:
            self.warn(text)

    def conclude(self, topic: str, sentence: str) -> None:
        """Show a conclusion in Markdown, and keep it for the summary."""
        self._conclusions[topic] = sentence
        marked = self._made_up and self._concluded_from == self.source
        say(f"From {self.source}: {sentence}" if marked else sentence)

    def summarise(self) -> None:
        """Repeat every conclusion, with the warnings that bear on them."""
        lines = [f"- *{topic}.* {sentence}" for topic, sentence in self._conclusions.items()]
        lines = lines or ["- The steps that lead to a conclusion were skipped."]
        say("\n".join([f"**From {literal(self._concluded_from)}:**", "", *lines]))
        for text in self._warnings:
            note(text, "warning")
