"""Treaties and programmes as an actuary types them, and back into those words."""

import math
import re
from dataclasses import is_dataclass
from decimal import Decimal
from typing import Any

from crmlib.errors import InputError
from crmlib.review.amounts import AMOUNT, parse_amount
from crmlib.review.slip_wording import BAD_SHARE, EXAMPLE, PERCENT, from_percent, read_terms

_LIMIT = rf"(?:{AMOUNT}|unlimited|unltd|inf)"
_XS = r"\s*(?:(?:xs\.?|x/s|(?:in\s+)?excess)(?:\s+of)?|[x×])\s*"
_END = r"(?=$|[\s;(]|,(?!\d+\b(?!\s*(?:@|%|free|reinst))))"
_COVER = rf"({_LIMIT}){_XS}({AMOUNT}){_END}"
_PART_OF = rf"({PERCENT})\s*(?:part\s+)?of\s*"
_QUOTA = r"(?:quota[ -]?share|qs|q/s)"
_HEADS = {
    "Layer": rf"(?:{_PART_OF})?{_COVER}",
    "QuotaShare": rf"{_QUOTA}\s*({PERCENT})|({PERCENT})\s*{_QUOTA}",
    "StopLoss": rf"stop[ -]?loss\s*{_COVER}",
    "LargestClaims": r"lcr\s*([1-9]\d{0,2})\b",
    "Ecomor": r"ecomor\s*([1-9]\d{0,2})\b",
}
_CURRENCY = re.compile(r"[€£$]|\b(?:eur|usd|gbp|chf|dkk|nok|sek|czk|pln|jpy|aud|cad)(?![a-z])")
# What joins two treaties of a programme, where the words after it begin a treaty.
_JOIN = re.compile(
    r"(?:\s*(?<!\de)\+\s*|\s*;\s*|,?\s+(?:and|with|then|plus)\s+|,\s+|,(?=[a-z]))"
    rf"(?={_QUOTA}|stop|lcr|ecomor|{PERCENT}\s*{_QUOTA}|(?:{_PART_OF})?{_LIMIT}{_XS}\d)".replace(
        f"({PERCENT})", f"(?:{PERCENT})"
    )
)
_OF_A_LAYER = {"aggregate_deductible", "aggregate_limit", "reinstatements", "reinstatement_rate"}
_OF_A_LAYER |= {"share"}
_HOW = {
    "--layer": f'Write it as "30 xs 20", "unlimited xs 1,000,000" or "{EXAMPLE}".',
    "--treaty": 'Write it as "quota share 30%" (up to 100%), "stop loss 200 xs 800" (in money), '
    '"LCR 3" or "ECOMOR 3" (up to 999), or "30 xs 20".',
    "--programme": 'Join treaties with +, as in "quota share 30% + 30 xs 20, 1@100% + stop loss '
    '200 xs 800". "LCR 3" and "ECOMOR 3" are treaties too.',
}

Parsed = tuple[str, dict[str, Any]]


def parse_layer(text: str) -> dict[str, Any]:
    """The arguments of a `Layer`, from words such as "30 xs 20, 1 reinstatement at 100%"."""
    kind, terms = _parsed(_plain_words(text, "--layer"), text, "--layer")
    if kind != "Layer":
        raise InputError(f"{text!r} is not an excess-of-loss layer. Give it with --treaty.")
    return terms


def parse_treaty(text: str) -> Parsed:
    """The name of a treaty's class in `crmlib`, and its arguments.

    Any terms that the class does not take, such as a quote, are in a dict under the key "slip".

    >>> parse_treaty("quota share 30%"), parse_treaty("LCR 3")
    (('QuotaShare', {'share': 0.3}), ('LargestClaims', {'k': 3}))
    """
    return _parsed(_plain_words(text, "--treaty"), text, "--treaty")


def parse_programme(text: str) -> list[Parsed]:
    """What `parse_treaty` gives for each treaty of a programme, in order.

    >>> [kind for kind, _ in parse_programme("quota share 30% + 30 xs 20, aad 5 + 50 xs 50")]
    ['QuotaShare', 'Layer', 'Layer']
    """
    parts = _JOIN.split(_plain_words(text, "--programme"))
    return [_parsed(words, text, "--programme") for words in parts]


def _plain_words(text: str, flag: str) -> str:
    """In lower case, and without the currency if it names only one."""
    words = " ".join(str(text).lower().split())
    if len(set(_CURRENCY.findall(words))) > 1:
        raise InputError(f"{flag} {text!r} has two currencies. Give all in that of the claims.")
    return " ".join(_CURRENCY.sub(" ", words).split()).replace(" ,", ",")


def _parsed(words: str, text: str, flag: str) -> Parsed:
    heads = ((kind, re.match(head, words)) for kind, head in _HEADS.items())
    kind, head = next(((kind, head) for kind, head in heads if head), ("", None))
    own = _head(kind, head, flag) if head else {}
    is_share = 0 < own.get("share", 1) <= 1
    if kind == "Layer" and not is_share:
        raise InputError(f"Cannot read {flag} {text!r}: {BAD_SHARE}")
    if not (head and is_share):
        part = f"{words!r} in " if flag == "--programme" else ""
        raise InputError(f"Cannot read {part}{flag} {text!r}. {_HOW[flag]}")
    try:
        return kind, _with_terms(kind, own, read_terms(words[head.end() :]))
    except InputError as error:
        raise InputError(f"Cannot read {flag} {text!r}: {error}") from None


def _head(kind: str, head: re.Match[str], flag: str) -> dict[str, Any]:
    if kind == "QuotaShare":
        return {"share": from_percent(head[1] or head[2])}
    if kind in ("LargestClaims", "Ecomor"):
        return {"k": int(head[1])}
    *part, limit, retention = head.groups()
    cover = {
        "limit": math.inf if limit.isalpha() else parse_amount(limit, flag),
        "retention": parse_amount(retention, flag),
    }
    return cover | ({"share": from_percent(part[0])} if any(part) else {})


def _with_terms(kind: str, own: dict[str, Any], terms: dict[str, Any]) -> dict[str, Any]:
    if kind != "Layer" and terms.keys() & {*_OF_A_LAYER, "clause"}:
        raise InputError(
            f'only a layer has annual terms, a share placed or an index clause, as in "{EXAMPLE}".'
        )
    if "corridor" in terms and kind not in ("Layer", "QuotaShare"):
        raise InputError(
            'only a layer or a quota share has a corridor: "400 xs 100, corridor 350 to 700".'
        )
    if "share" in own and "share" in terms:
        raise InputError('it gives the share placed twice. Give one: "30 xs 20, 80% placed".')
    slip = {name: terms.pop(name) for name in list(terms) if name not in _OF_A_LAYER}
    terms = own | terms
    if 0 in (terms.get("limit"), terms.get("aggregate_limit")):
        raise InputError('it covers nothing, as a limit must be above zero: "30 xs 20".')
    if terms.get("limit") == math.inf and "reinstatements" in terms:
        raise InputError('it is unlimited, so there is nothing to reinstate: "unlimited xs 20".')
    return terms | ({"slip": slip} if slip else {})


def is_own_kind(treaty: Any) -> bool:
    """Whether it is a user's own kind of `Treaty`, which no text describes."""
    return hasattr(treaty, "ceded") and not type(treaty).__module__.startswith("crmlib.")


def treaty_in_words(treaty: Any) -> str:
    """The text that `parse_treaty` reads back as this `Treaty`, with all its terms."""
    if hasattr(treaty, "written"):
        if not treaty.wording:
            raise InputError(f'Give a review the wording of a Slip, such as "{EXAMPLE}".')
        return treaty.wording
    if isinstance(treaty, str) or is_own_kind(treaty):
        has_name = type(treaty).__str__ is not object.__str__ or is_dataclass(treaty)
        return " ".join(str(treaty).split()) if has_name else type(treaty).__name__
    from crmlib import Layer, QuotaShare, StopLoss  # here, so that the command starts quickly

    if isinstance(treaty, Layer):
        return _layer_in_words(treaty)
    if isinstance(treaty, StopLoss):
        return f"stop loss {_layer_in_words(Layer(treaty.limit, treaty.retention))}"
    if isinstance(treaty, QuotaShare):
        return ", ".join([f"quota share {_digits(treaty.share, 100)}%", *_corridor(treaty)])
    return str(treaty)


def _digits(value: float, times: int = 1) -> str:
    return f"{(Decimal(repr(value)) * times).normalize():,f}"


def _layer_in_words(layer: Any) -> str:
    limited = layer.limit < math.inf
    parts = [f"{_digits(layer.limit) if limited else 'unlimited'} xs {_digits(layer.retention)}"]
    if layer.aggregate_deductible:
        parts.append(f"aad {_digits(layer.aggregate_deductible)}")
    if layer.aggregate_limit not in (None, math.inf):
        parts.append(f"aal {_digits(layer.aggregate_limit)}")
    count = "unlimited" if layer.reinstatements in (None, math.inf) else layer.reinstatements
    noun = "reinstatement" if count == 1 else "reinstatements"
    if layer.reinstatement_rate:
        rates = layer.reinstatement_rate
        rates = rates if isinstance(rates, tuple) else [rates]
        percents = [_digits(rate, 100).replace(",", "") + "%" for rate in rates]
        parts.append(f"{count} {noun} at {' and '.join(percents)}")
    elif limited and count != "unlimited":
        parts.append(f"{count} free {noun}" if count else "no reinstatements")
    if layer.share < 1:
        parts.append(f"{_digits(layer.share, 100)}% placed")
    return ", ".join(parts + _corridor(layer))


def _corridor(treaty: Any) -> list[str]:
    return [f"corridor {' to '.join(map(_digits, treaty.corridor))}"] if treaty.corridor else []
