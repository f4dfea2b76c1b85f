"""The layers, treaties, programmes and ladder of retentions that a review is asked about."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from crmlib import Layer, Slip, Treaty
from crmlib.accounts import Discounting
from crmlib.errors import InputError
from crmlib.forecasting.book import Book
from crmlib.period import NEW_YEAR
from crmlib.programme import Programme, slips_of
from crmlib.reading.option_names import naming_arguments
from crmlib.reinsurance import overlap
from crmlib.review.listed_book import ListedBook
from crmlib.review.options import FLAGS, Options, Term
from crmlib.review.slip_amounts import Setting, as_slip
from crmlib.review.terms import parse_programme
from crmlib.run_off.payment_pattern import payment_pattern

_RUNGS = (0.5, 0.75, 1, 1.5, 2, 3)  # times the lowest retention
QUOTED = "The layers quoted"


@dataclass(frozen=True, eq=False)
class Named:
    """One treaty or several, under the name that the report gives them."""

    name: str
    slips: tuple[Slip, ...]

    @classmethod
    def read(cls, text: str, setting: Setting, flag: str = "--programme") -> "Named":
        slips: list[Slip] = []
        try:
            parts: Any = text.treaties if isinstance(text, Term) else [text]
            for part in parts:
                parsed = parse_programme(part) if isinstance(part, str) else ()
                slips += [as_slip(*each, setting) for each in parsed] or [Slip.of(part)]
        except InputError as error:
            raise InputError(f"{flag} {str(text)!r}: {error}") from None
        try:
            Programme.of(slips)
        except InputError as error:
            cure = "Each treaty applies to what the earlier ones leave. Give a separate "
            cure += "--programme for each alternative."
            if any(slip.clause for slip in slips):
                cure = "Those are their terms once indexed. Give both the same index clause."
            raise InputError(f"{flag} {str(text)!r}: {error} {cure}") from None
        return cls(str(text), tuple(slips))

    @cached_property
    def programme(self) -> Programme:
        return Programme.of(self.slips)

    @property
    def slip(self) -> Slip:
        (only,) = self.slips
        return only

    @property
    def treaty(self) -> Any:
        """After any index clause."""
        return self.slip.treaty


@naming_arguments()
def as_treaties(
    texts: str | Iterable[Any],
    subject_premium: float | None = None,
    pattern: Any = None,
    inflation: float | None = None,
) -> dict[str, Any]:
    """Treaties from their wording on a slip.

    Parameters
    ----------
    texts : str or list of str
        Such as "5m xs 5m, 1@100%, quoted 900k" or "quota share 30% + 30 xs 20".
        docs/options.md has the wording.
    subject_premium : float, optional
        For a rate on it, or for a quota share that has a commission.
    pattern, inflation : optional
        For an index clause: the share of a claim that is paid by the end of each year, and the
        yearly rise of the index if the wording does not give it.

    Returns
    -------
    dict
        For each text its `Treaty`, or a list of them if it joins several. One with a premium, a
        commission or an index clause is a `Slip`.

    Examples
    --------
    >>> as_treaties("30 xs 20")["30 xs 20"].retention
    20.0
    >>> as_treaties("30 x 20, 1@100%, ROL 40%").popitem()[1].premium
    12.0
    """
    given = {"subject_premium": subject_premium, "payment_pattern": pattern, "inflation": inflation}
    options = Options.of(given | {"programmes": texts})
    setting = Setting(options.subject_premium, options.payment_pattern, options.inflation)
    found: dict[str, Any] = {}
    for named in (Named.read(text, setting, "The wording") for text in options.programmes):
        slips = [x.written if x == Slip(x.written) else x for x in named.slips]
        if len(slips) == 1 and isinstance(slips[0], Slip):
            slips[0] = replace(slips[0], wording=named.name)
        found[named.name] = slips if len(slips) > 1 else slips[0]
    return found


def as_given(named: Mapping[str, Any], setting: Setting) -> list[Any]:
    """Each name that is the wording of its treaties, and otherwise the treaties themselves."""

    def says(name: str, treaties: Any) -> bool:
        try:
            return list(Named.read(name, setting).slips) == slips_of(treaties)
        except InputError:
            return False

    return [name if says(name, treaties) else treaties for name, treaties in named.items()]


def setting_of(options: Options, book: ListedBook) -> Setting:
    """The payment pattern is the one given, or else the listing's own."""
    pattern = options.payment_pattern
    if pattern is None and book.development:
        pattern = payment_pattern(book.development, options.year_start or NEW_YEAR)
    return Setting(options.subject_premium, pattern, options.inflation)


@dataclass(frozen=True)
class Cover:
    """The reinsurance of a review. Each layer and each treaty is priced alone."""

    layers: list[Named]
    treaties: list[Named]
    programmes: list[Named]  # alternatives to compare
    setting: Setting
    discounting: Discounting
    rungs: Sequence[Named] = ()  # the ladder of retentions, with one layer in each

    @classmethod
    def of(cls, options: Options, book: ListedBook) -> "Cover":
        setting = setting_of(options, book)
        layers, treaties, programmes = (
            [Named.read(text, setting, FLAGS[name]) for text in getattr(options, name)]
            for name in ("layers", "treaties", "programmes")
        )
        pattern = setting.needed_pattern("--discount-rate") if options.discount_rate else None
        discounting = Discounting(pattern, options.discount_rate)
        cover = cls(layers, treaties, programmes, setting, discounting)
        return replace(cover, rungs=_ladder(cover, book, options.retentions))

    @property
    def tower(self) -> list[Layer]:
        return [each.treaty for each in self.layers]

    @cached_property
    def quoted(self) -> Named | None:
        """The layers as one programme, unless there are none or they overlap."""
        if not self.layers or overlap(self.tower):
            return None
        return Named(QUOTED, tuple(each.slip for each in self.layers))

    @property
    def every_slip(self) -> list[Slip]:
        return [x for each in (*self.layers, *self.treaties, *self.programmes) for x in each.slips]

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
    written = [[slip.written for slip in each.slips] for each in cover.layers or cover.programmes]
    layers = [layer for each in written for layer in Programme.of(each).tower]
    top = max((layer.retention + layer.limit for layer in layers), default=math.inf)
    if not retentions:
        middle = min((layer.retention for layer in layers), default=0) or _yearly_largest(book)
        rungs = [middle if times == 1 else float(f"{times * middle:.2g}") for times in _RUNGS]
        retentions = [each for each in rungs if book.threshold <= each < top]
    elif max(retentions) >= top:
        top = math.inf
    ladder = [Layer(top - each, each) for each in sorted(retentions)]
    return [Named(str(layer), (Slip(layer),)) for layer in ladder]


def _yearly_largest(book: Book) -> float:
    years = len(book.periods.table) if book.periods else 5
    return float(f"{np.sort(book.paid)[-years:][0]:.1g}")
