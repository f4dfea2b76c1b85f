"""The terms that may follow a treaty's name on a slip, such as "1@100%, AAD 1m, quoted 900k".

Each kind of term has a pattern, a function that reads it, and a right spelling to show. Words that
match none are refused, and so is a term that is given twice.
"""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple

from crmlib.errors import InputError
from crmlib.review.amounts import AMOUNT, parse_amount

PERCENT = r"\d+(?:\.\d+)?\s*%"
BAD_SHARE = 'the share placed must be over 0%, and at most 100%: "80% placed".'
_SUM = rf"(?:{PERCENT}|{AMOUNT})"
_IS = r"\s*(?:of\s|[=:@]|at\s)?\s*"
_NUMBERS = {"no": 0, "nil": 0, "one": 1, "two": 2, "three": 3, "four": 4, "five": 5}
_COUNT = rf"\d+(?:st|nd|rd|th)?|unlimited|{'|'.join(_NUMBERS)}"
_NOUN = r"(?:reinstatements?|reinst?s?\.?|ris?|r/i)(?!\w)"
_NOT_A_RATE = r"(?!\s*(?:placed|share|order|rol|rate on|commission|ceding|profit))"
_RATES = rf"{PERCENT}(?:\s*(?:,|/|&|,?\s*and|,?\s*then)\s*{PERCENT}{_NOT_A_RATE})*"
_AAD = r"(?:aad|(?:annual\s+)?agg(?:regate|\.)?\s+ded(?:uctible|\.)?)"
_AAL = r"(?:aal|(?:annual\s+)?agg(?:regate|\.)?\s+limit)"
_ON_LINE = r"(?:rol|rate[ -]on[ -]line)"
_SUBJECT = r"(?:(?:rate\s+)?(?:of|on)\s+)?(?:the\s+)?(?:subject(?:\s+premium)?|gnpi|epi)"
_CLAUSE = r"(?:\s+index(?:ed|ation)?)?(?:\s+clause)?"
_POINT = rf"{PERCENT}\s*(?:at|@)\s*{PERCENT}"


class Share(NamedTuple):
    """An amount as a share `of` the "line", the "subject" premium or the "premium"."""

    rate: float
    of: str


def from_percent(percent: str) -> float:
    return float(Decimal(percent.rstrip("% ")) / 100)


def _money(words: str, of: str) -> float | Share:
    return Share(from_percent(words), of) if words.endswith("%") else parse_amount(words, "--layer")


def _reinstatements(found: re.Match[str]) -> dict[str, Any]:
    """One group of them, such as "2 @ 50%". `_merged` joins the groups."""
    word, rates = found["count"], re.findall(PERCENT, found["rates"] or "")
    rates = rates or ([f"{found['bare']}%"] if found["bare"] else [])
    is_free, has_noun = bool(found["free"] or found["free_after"]), bool(found["noun"])
    is_ordinal = word[0].isdigit() and not word.isdigit()
    count = None if word == "unlimited" else _NUMBERS.get(word, re.sub(r"\D", "", word))
    count = None if count is None else int(count)
    if (count == 0 and (rates or not has_noun)) or (count != 0 and is_free == bool(rates)):
        raise InputError(
            'it must say what reinstatements cost: "2 free reinstatements", "2 reinstatements at '
            '100%" or "2@100%".'
        )
    if len(rates) > 1 and (is_ordinal or len(rates) != count):
        raise InputError(
            f"it has {len(rates)} rates for {word} reinstatements. Give one rate for all, or one "
            'for each: "2 reinstatements at 100% and 50%".'
        )
    prices = tuple(map(from_percent, rates or ["0%"]))
    return {"group": (1 if is_ordinal else count, prices, count if is_ordinal else None)}


def _placed(found: re.Match[str]) -> dict[str, Any]:
    if not 0 < (share := from_percent(found[1] or found[2])) <= 1:
        raise InputError(BAD_SHARE)
    return {"share": share}


def _clause(found: re.Match[str]) -> dict[str, Any]:
    kind = "franchise" if found["franchise"] else "severe" if found["severe"] else "full"
    margin = found["before"] or found["margin"]
    if (kind == "full") == bool(margin) or (found["before"] and found["margin"]):
        raise InputError(
            'a full index clause has no margin, and the others need one: "indexed", "indexed at '
            '3%", "franchise 10%" or "severe inflation 30%".'
        )
    rate = from_percent(found["rate"]) if found["rate"] else None
    return {"clause": (kind, from_percent(margin or "0%"), rate)}


def _quote(found: re.Match[str]) -> dict[str, Any]:
    if rate := found["line"] or found["line_after"]:
        return {"premium": Share(from_percent(rate), "line")}
    if rate := found["subject"]:
        return {"premium": Share(from_percent(rate), "subject")}
    if found["amount"].endswith("%"):
        raise InputError(
            f'it must say what the {found["amount"]} is of: "quoted 18% ROL" or "quoted 2.5% of '
            'subject premium".'
        )
    if not (amount := parse_amount(found["amount"], "--layer")):
        raise InputError('a quote must be above zero: "quoted 900k".')
    return {"premium": amount}


def _swing(found: re.Match[str]) -> dict[str, Any]:
    if found["under"] and float(found["under"]):
        load = float(found["over"]) / float(found["under"])
    else:
        load = from_percent(found["percent"]) if found["percent"] else 0
    if load < 1:
        raise InputError(
            'a swing multiplies the losses by 1 or more: "swing 100/75, min 3%, max 10%".'
        )
    return {"swing": (load, _money(found["min"], "subject"), _money(found["max"], "subject"))}


def _profit_share(found: re.Match[str]) -> dict[str, Any]:
    expenses = from_percent(found["expenses"] or found["expenses_after"] or "0%")
    share, years = from_percent(found["share"] or found["share_before"]), int(found["years"] or 1)
    if not (0 < share <= 1 and 0 < years <= 100):
        raise InputError(
            'a profit commission is at most 100%: "profit commission 25% after 20% expenses over '
            '3 years".'
        )
    return {"profit_share": (share, expenses, years)}


def _scale(found: re.Match[str]) -> dict[str, Any]:
    rates = list(map(from_percent, re.findall(PERCENT, found[1])))
    return {"sliding_scale": (rates[1::2], rates[::2])}


def _amount(name: str) -> Callable[[re.Match[str]], dict[str, Any]]:
    return lambda found: {name: parse_amount(found[1] or found[2], "--layer")}


class _Kind(NamedTuple):
    pattern: str
    read: Callable[[re.Match[str]], dict[str, Any]]
    hint: str  # words by which a misspelt term is taken to be of this kind
    spelling: str


_KINDS = [
    _Kind(
        rf"{_AAD}{_IS}({AMOUNT})|({AMOUNT})\s*{_AAD}",
        _amount("aggregate_deductible"),
        "aad|deduct",
        "AAD 1m",
    ),
    _Kind(
        rf"{_AAL}{_IS}({AMOUNT})|({AMOUNT})\s*{_AAL}", _amount("aggregate_limit"), "aal", "AAL 10m"
    ),
    _Kind(
        rf"({PERCENT})\s*(?:placed|share|order)|(?:placed|share|order){_IS}({PERCENT})",
        _placed,
        "place|share",
        "80% placed",
    ),
    _Kind(
        rf"(?:index(?:ed)?(?:\s+clause)?\s+(?:with\s+)?(?:an?\s+)?)?(?:(?P<before>{PERCENT})\s*)?"
        rf"(?:(?P<franchise>franchise)|(?P<severe>sic|severe(?:\s+inflation)?)"
        rf"|fully\s+indexed|full\s+index(?:ation)?|fic|index(?:ed|ation)?){_CLAUSE}"
        rf"(?:\s*(?:margin\s*)?(?P<margin>{PERCENT}){_NOT_A_RATE})?"
        rf"(?:\s*(?:indexed\s+)?(?:at|@)\s*(?P<rate>{PERCENT}))?",
        _clause,
        "index|franch|severe|stabil",
        'indexed", "indexed at 3%", "franchise 10%" or "severe inflation 30%',
    ),
    _Kind(
        rf"(?:quoted?|premium|rate)?{_IS}(?:(?P<line>{PERCENT})\s*{_ON_LINE}"
        rf"|{_ON_LINE}{_IS}(?P<line_after>{PERCENT})|(?P<subject>{PERCENT})\s*{_SUBJECT})"
        rf"|(?:quoted?|premium){_IS}(?P<amount>{_SUM})",
        _quote,
        "quot|premium|rol|rate",
        'quoted 900k", "quoted 18% ROL" or "quoted 2.5% of subject premium',
    ),
    _Kind(
        rf"(?:loss\s+)?corridor{_IS}(?:from\s+|between\s+)?({_SUM})\s*(?:to|-|–|and)\s*({_SUM})",
        lambda found: {"corridor": (_money(found[1], "premium"), _money(found[2], "premium"))},
        "corri",
        'corridor 350k to 700k" or, in loss ratios, "corridor 70% to 80%',
    ),
    _Kind(
        rf"swing(?:[ -]rat(?:ed|e|ing))?{_IS}"
        rf"(?:(?P<over>\d+)\s*/\s*(?P<under>\d+)(?:ths?)?|(?P<percent>{PERCENT}))"
        rf"[\s,]*min(?:imum)?{_IS}(?P<min>{_SUM})[\s,]*max(?:imum)?{_IS}(?P<max>{_SUM})",
        _swing,
        "swing",
        "swing 100/75, min 3%, max 10%",
    ),
    _Kind(
        rf"(?:(?:profit\s+commission|pc){_IS}(?P<share>{PERCENT})"
        rf"|(?P<share_before>{PERCENT})\s*(?:profit\s+commission|pc))"
        rf"(?:,?\s*(?:after\s+)?(?:(?P<expenses>{PERCENT})\s*expenses"
        rf"|expenses{_IS}(?P<expenses_after>{PERCENT})))?(?:,?\s*over\s+(?P<years>\d+)\s*years?)?",
        _profit_share,
        "profit",
        "profit commission 25% after 20% expenses over 3 years",
    ),
    _Kind(
        rf"sliding(?:[ -]scale)?(?:\s+commission)?{_IS}"
        rf"({_POINT}(?:\s*(?:,|to|,?\s*and)\s*{_POINT})+)",
        _scale,
        "slid",
        "sliding scale 40% at 35%, 25% at 55%, 20% at 65%",
    ),
    _Kind(
        rf"(?:ceding\s+)?commission{_IS}({PERCENT})|({PERCENT})\s*(?:ceding\s+)?commission",
        lambda found: {"commission": from_percent(found[1] or found[2])},
        "comm",
        "commission 25%",
    ),
    _Kind(
        rf"(?P<count>{_COUNT})\s*(?=free|@|at\s|{_NOUN})(?P<free>free)?\s*(?P<noun>{_NOUN})?"
        rf"(?:\s*(?P<free_after>free)|\s*(?:at|@)\s*(?:(?P<rates>{_RATES})|(?P<bare>0|[1-9]\d+)))?"
        r"(?:\s*(?:ap|additional premium))?(?:,?\s*pro[ -]rata(?: as)? to amount(?: only)?)?",
        _reinstatements,
        "@|reinst|free|rata",
        '1@100%", "2 free reinstatements" or "1@100% then 2@50%',
    ),
]
_BETWEEN = re.compile(r"(?:[\s,;()+&]|(?<!\w)(?:and|with|then)(?!\w))*")
_ENDS = r"(?=$|[\s;()+&]|,(?!\d{3}\b))"
EXAMPLE = "5m xs 5m, 1@100%, AAD 1m, 80% placed, indexed, quoted 900k"


def read_terms(words: str) -> dict[str, Any]:
    """Every term of these lower-case words, by its name in `Layer` or in `Slip`.

    An error's message is a clause, for the caller to say whose wording it was.

    >>> read_terms(", 2 @ 50%, aad 1m")
    {'aggregate_deductible': 1000000.0, 'reinstatements': 2, 'reinstatement_rate': 0.5}
    """
    terms: dict[str, Any] = {}
    groups = []
    while words[len(joint := re.match(_BETWEEN, words)[0]) :]:  # type: ignore[index]
        words = words[len(joint) :]
        matches = ((re.match(f"(?:{kind.pattern}){_ENDS}", words), kind) for kind in _KINDS)
        found, kind = next(((m, kind) for m, kind in matches if m), (None, None))
        if not (found and kind):
            hints = [(m.start(), x.spelling) for x in _KINDS if (m := re.search(x.hint, words))]
            spelling = min(hints, default=(0, EXAMPLE))[1]
            raise InputError(f'{words!r} is not a term that is known. Write it as "{spelling}".')
        new = kind.read(found)
        if "group" in new:
            groups.append((*new["group"], bool(re.search(r"then|and|[+&]", joint))))
        elif new.keys() & terms.keys():
            raise InputError(
                f'{found[0]!r} repeats or contradicts an earlier term. Give one: "{kind.spelling}".'
            )
        else:
            terms |= new
        words = words[found.end() :]
    return terms | _merged(groups)


def _merged(groups: list[tuple[Any, ...]]) -> dict[str, Any]:
    """Groups of reinstatements in turn. After a comma, "2@50%" could be two more or the second."""
    if not groups:
        return {}
    count, rates, ordinal, _ = groups[0]
    if len(groups) > 1 or ordinal:
        rates = ()
        for place, (count, own, ordinal, follows) in enumerate(groups):
            is_clear = ordinal == len(rates) + 1 if ordinal else not place or follows or count == 1
            if not (count and is_clear and count < 100):
                raise InputError(
                    "its reinstatements contradict each other, or could be read in two ways. Give "
                    'them in turn: "1@100% then 2@50%", or "3 reinstatements at 100%, 50% and 50%".'
                )
            rates += own * count if len(own) == 1 else own
        count = len(rates)
    return {"reinstatements": count, "reinstatement_rate": rates if rates[1:] else rates[0]}
