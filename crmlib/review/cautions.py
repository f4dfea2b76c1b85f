"""What a review has to tell its reader besides figures."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from crmlib import wording
from crmlib.reading.option_names import in_callers_terms


@dataclass(frozen=True)
class Caution:
    """A `finding` in the reader's words, and `advice` for whoever runs the review.

    Only the advice may name options. One of the other fields says how to put money on it.
    """

    finding: str
    advice: str = ""
    grave: bool = False  # it belongs on the first screen, even if it cannot be measured
    first: bool = False  # it goes above all the others
    share: float | None = None  # of the expected loss, by which that could move
    amount: float | None = None  # the same in money a year
    rows: Collection[int] = ()  # it rests on the claims at these rows
    above: float | None = None  # it rests on the parts of claims above this amount
    layer: str | None = None  # it is within the interval of the layer of this name
    varies: str | None = None  # the alternatives of this kind measure it
    year: int | None = None  # the alternative without this year does

    def __post_init__(self) -> None:
        for part in ("finding", "advice"):
            object.__setattr__(self, part, in_callers_terms(getattr(self, part)))

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}".strip()


@dataclass
class Remarks:
    """What one step has to say: cautions on why a figure may mislead, and assumptions."""

    cautions: list[Caution] = field(default_factory=list)
    assumptions: list[str] = field(default_factory=list)

    def __add__(self, other: "Remarks") -> "Remarks":
        """Those of two steps, with no caution twice."""
        cautions = {str(each): each for each in [*self.cautions, *other.cautions]}.values()
        in_order = sorted(cautions, key=lambda caution: not caution.first)
        return Remarks(in_order, [*self.assumptions, *other.assumptions])

    @classmethod
    def of(cls, remarks: Iterable["Caution | str"]) -> "Remarks":
        """From what a check yields: cautions, and sentences that are assumptions."""
        found = list(remarks)
        cautions = [each for each in found if isinstance(each, Caution)]
        return cls() + cls(cautions, [in_callers_terms(x) for x in found if isinstance(x, str)])

    @property
    def warnings(self) -> list[str]:
        """Each caution with its advice."""
        return list(map(str, self.cautions))

    def warn(self, finding: str, advice: str = "", **measure: Any) -> None:
        """`measure` takes the other fields of a `Caution`."""
        if str(caution := Caution(finding, advice, **measure)) not in self.warnings:
            self.cautions.append(caution)

    def assume(self, sentence: str) -> None:
        self.assumptions.append(in_callers_terms(sentence))


Remarked = Iterator[Caution | str]  # what a check yields


def pass_on(about: Mapping[Any, Any], file: str, remarks: Remarks) -> None:
    """A reader's notes on a file become assumptions, and its doubts cautions."""
    for sentence in about.get("notes", []):
        if sentence in about.get("doubts", []):
            cure = about["cures"][sentence]
            finding = sentence.removesuffix(cure).strip()
            remarks.warn(_with_file_name(file, finding), cure, grave=True)
        else:
            remarks.assume(_with_file_name(file, sentence))


def _with_file_name(file: str, sentence: str) -> str:
    """A reader's note about a file, led by the file's name unless that would repeat it."""
    return sentence if file in sentence else f"{file}: {sentence}"


def short_list(items: Iterable[object]) -> str:
    """Up to six items as in a sentence, or else five and how many more."""
    words = list(items)
    return wording.listed(words, 6 if len(words) <= 6 else 5)
