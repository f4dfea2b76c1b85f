"""The layers, treaties, programmes and ladder of retentions that a review is asked about."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import crmlib
from crmlib import Layer, Treaty
from crmlib.errors import InputError
from crmlib.forecasting.book import Book
from crmlib.programme import Programme
from crmlib.reading.option_names import naming_arguments
from crmlib.reinsurance import overlap
from crmlib.review.options import Options, Term
from crmlib.review.terms import parse_programme

_RUNGS = (0.5, 0.75, 1, 1.5, 2, 3)  # times the lowest retention
QUOTED = "The layers quoted"


@dataclass(frozen=True, eq=False)
class Named:
    """One treaty or several, under the name that the report gives them."""

    name: str
    programme: Programme

    @classmethod
    def read(cls, text: str) -> "Named":
        parts = text.treaties if isinstance(text, Term) else [text]
        treaties: list[Any] = []
        for part in parts:
            terms = parse_programme(part) if isinstance(part, str) else ()
            treaties += [getattr(crmlib, kind)(**each) for kind, each in terms] or [part]
        try:
            return cls(str(text), Programme(tuple(treaties)))
        except InputError as error:
            raise InputError(
                f"--programme {str(text)!r}: {error} Each treaty applies to what the earlier ones "
                "leave. Give a separate --programme for each alternative."
            ) from None

    @property
    def treaty(self) -> Any:
        (only,) = self.programme.treaties
        return only


@naming_arguments()
def as_treaties(texts: str | Iterable[Any]) -> dict[str, Any]:
    """Treaties from their wording on a slip.

    Parameters
    ----------
    texts : str or list of str
        Such as "30 xs 20, 1 reinstatement at 100%" or "quota share 30% + 30 xs 20".
        docs/options.md has the wording.

    Returns
    -------
    dict
        For each text its `Treaty`, or a list of them if it joins several.

    Examples
    --------
    >>> as_treaties("30 xs 20")["30 xs 20"].retention
    20.0
    """
    named = map(Named.read, Options.of({"programmes": texts}).programmes)
    found = {each.name: list(each.programme.treaties) for each in named}
    return {name: each if len(each) > 1 else each[0] for name, each in found.items()}


def as_given(named: Mapping[str, Any]) -> list[Any]:
    """Each name that is the wording of its treaties, and otherwise the treaties themselves."""

    def says(name: str, treaties: Any) -> bool:
        try:
            return Named.read(name).programme == Programme.of(treaties)
        except InputError:
            return False

    return [name if says(name, treaties) else treaties for name, treaties in named.items()]


@dataclass(frozen=True)
class Cover:
    """The reinsurance of a review. Each layer and each treaty is priced alone."""

    layers: list[Named]
    treaties: list[Named]
    programmes: list[Named]  # alternatives to compare
    rungs: Sequence[Named] = ()  # the ladder of retentions, with one layer in each

    @classmethod
    def of(cls, options: Options, book: Book) -> "Cover":
        given = options.layers, options.treaties, options.programmes
        layers, treaties, programmes = ([Named.read(text) for text in each] for each in given)
        cover = cls(layers, treaties, programmes)
        return replace(cover, rungs=_ladder(cover, book, options.retentions))

    @property
    def tower(self) -> list[Layer]:
        return [each.treaty for each in self.layers]

    @cached_property
    def quoted(self) -> Named | None:
        """The layers as one programme, unless there are none or they overlap."""
        if not self.layers or overlap(self.tower):
            return None
        return Named(QUOTED, Programme(tuple(self.tower)))

    @property
    def every_treaty(self) -> list[Treaty]:
        """Those priced alone, and those of the programmes."""
        return [x for each in (*self.treaties, *self.programmes) for x in each.programme.treaties]

    @property
    def layer_ends(self) -> list[float]:
        """The retention of every layer, and its top if it has one."""
        every = (*self.layers, *self.treaties, *self.programmes, *self.rungs)
        return [end for each in every for layer in each.programme.tower for end in layer.ends]

    @property
    def reach(self) -> float:
        """Whoever buys a layer thinks that a claim can reach its top."""
        return max(self.layer_ends, default=0.0)


def _ladder(cover: Cover, book: Book, retentions: Sequence[float]) -> list[Named]:
    """Cover from each retention up to the top of the layers. None unless something is compared.

    By default the rungs stand about the lowest retention, or else about the size that one claim
    in each past year reached.
    """
    if not retentions and not cover.programmes:
        return []
    layers = cover.tower or [layer for each in cover.programmes for layer in each.programme.tower]
    top = max((layer.retention + layer.limit for layer in layers), default=math.inf)
    if not retentions:
        middle = min((layer.retention for layer in layers), default=0) or _yearly_largest(book)
        rungs = [middle if times == 1 else float(f"{times * middle:.2g}") for times in _RUNGS]
        retentions = [each for each in rungs if book.threshold <= each < top]
    elif max(retentions) >= top:
        top = math.inf
    ladder = [Layer(top - each, each) for each in sorted(retentions)]
    return [Named(str(layer), Programme((layer,))) for layer in ladder]


def _yearly_largest(book: Book) -> float:
    years = len(book.periods.table) if book.periods else 5
    return float(f"{np.sort(book.paid)[-years:][0]:.1g}")
