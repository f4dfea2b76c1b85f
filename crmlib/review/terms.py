"""Amounts, rates, layers and other treaties as an actuary types them."""

import math
import re
from dataclasses import is_dataclass
from decimal import Decimal
from typing import Any

from crmlib.errors import InputError

_AMOUNT = r"(?:[1-9]\d{0,2}(?:[,_ ]\d{3})+|\d+)(?:\.\d+)?(?:e\+?\d+)?(?:\s*(?:k|m|bn)\b)?"
_SIZES = {"k": 1e3, "m": 1e6, "bn": 1e9}
_COVER = re.compile(rf"({_AMOUNT}|unlimited|inf)\s*xs\s*({_AMOUNT})(?=$|[\s;]|,\D)")
_PERCENT = r"\d+(?:\.\d+)?\s*%"
_RATES = rf"{_PERCENT}(?:\s*(?:,|/|,?\s*and|,?\s*then)\s*{_PERCENT}(?!\s*(?:placed|share)))*"
_TERM = re.compile(
    rf"[\s,;]*(?:(aad|aal)[\s=]*({_AMOUNT})"
    rf"|(\d+|no|unlimited)\s*(free\s+)?reinstatements?(?:\s*(?:at|@)\s*({_RATES}))?"
    rf"|({_PERCENT})\s*(?:placed|share)|(?:placed|share)[\s=]*({_PERCENT}))"
)
_PART_OF = re.compile(rf"({_PERCENT})\s*(?:part\s+)?of\s*")
_HOW = (
    'Write it as "30 xs 20", "2.5m xs 1,000,000", "unlimited xs 20" or '
    '"30 xs 20, aad 10, 2 reinstatements at 100% and 50%, 80% placed" (aal sets an aggregate '
    "limit)."
)
_QUOTA_SHARE = re.compile(r"quota[ -]share\s*(\d+(?:\.\d+)?)\s*%")
_STOP_LOSS = re.compile(rf"stop[ -]loss\s*({_AMOUNT}|unlimited|inf)\s*xs\s*({_AMOUNT})")
_LARGEST = re.compile(r"(lcr|ecomor)\s*([1-9]\d{0,2})")
_OTHER_KINDS = (_QUOTA_SHARE, _STOP_LOSS, _LARGEST)
# What joins two treaties of a programme, where the words after it begin a treaty.
_JOIN = re.compile(
    r"(?:\s*(?<!\de)\+\s*|\s*;\s*|,?\s+(?:and|with|then|plus)\s+|,\s+|,(?=[a-z]))"
    rf"(?=quota|stop|lcr|ecomor|{_PERCENT}\s*(?:part\s+)?of|(?:{_AMOUNT}|unlimited|inf)\s*xs)"
)


def parse_amount(value: object, option: str) -> float:
    """A non-negative amount such as 1200000, "1,200,000" or "1.2m"."""
    text = str(value).strip().lower()
    if isinstance(value, int | float) and not isinstance(value, bool) and 0 <= value < math.inf:
        return float(value)
    if re.fullmatch(r"[1-9]\d{0,2}\.\d\d0", text):
        raise InputError(
            f"{option}: the point in {text} could mark decimals or thousands. Write "
            f"{float(text):g} or {text.replace('.', '')}."
        )
    if not re.fullmatch(_AMOUNT, text):
        raise InputError(
            f"{option} needs an amount such as 1200000, 1,200,000 or 1.2m, with a point for "
            f"decimals, not {value!r}."
        )
    digits = text.rstrip("kmbn")
    return float(re.sub(r"[,_\s]", "", digits)) * _SIZES.get(text[len(digits) :], 1.0)


def parse_rate(value: object, option: str) -> float:
    """A rate such as 0.03 or "3%". A bare 3 could mean either, and is refused."""
    text = str(value).strip()
    try:
        rate = float(text[:-1]) / 100 if text.endswith("%") else float(text)
    except ValueError:
        rate = math.nan
    if not -1 < rate < (math.inf if text.endswith("%") else 1):
        raise InputError(f"{option} needs a rate such as 0.03 or 3%, not {value!r}.")
    return rate


def parse_layer(text: str) -> dict[str, Any]:
    """The arguments of a `Layer`, from words such as "30 xs 20, 1 reinstatement at 100%"."""
    words = str(text).strip().lower()
    part_of = _PART_OF.match(words)
    cover = _COVER.match(words, part_of.end() if part_of else 0)
    if any(kind.fullmatch(words) for kind in _OTHER_KINDS):
        raise InputError(f"{text!r} is not an excess-of-loss layer. Give it with --treaty.")
    if not cover:
        raise InputError(f"Cannot read --layer {text!r}. {_HOW}")
    terms: dict[str, Any] = {
        "limit": math.inf if cover[1].isalpha() else parse_amount(cover[1], "--layer"),
        "retention": parse_amount(cover[2], "--layer"),
    }
    if part_of:
        terms |= _placed(part_of[1], text)
    place = cover.end()
    while place < len(words):
        term = _TERM.match(words, place)
        found = _term(term, text) if term else {}
        if not term or found.keys() & terms.keys():
            raise InputError(f"Cannot read {words[place:].strip()!r} in --layer {text!r}. {_HOW}")
        terms |= found
        place = term.end()
    if terms["limit"] == 0 or terms.get("aggregate_limit") == 0:
        raise InputError(f"--layer {text!r} covers nothing: a limit must be above zero.")
    if math.isinf(terms["limit"]) and "reinstatements" in terms:
        raise InputError(f"--layer {text!r} is unlimited, so there is nothing to reinstate.")
    return terms


def parse_treaty(text: str) -> tuple[str, dict[str, Any]]:
    """The name of a treaty's class in `crmlib`, and its arguments.

    >>> parse_treaty("quota share 30%"), parse_treaty("LCR 3")
    (('QuotaShare', {'share': 0.3}), ('LargestClaims', {'k': 3}))
    """
    words = str(text).strip().lower()
    if (found := _QUOTA_SHARE.fullmatch(words)) and 0 < float(found[1]) <= 100:
        return "QuotaShare", {"share": float(Decimal(found[1]) / 100)}
    if found := _STOP_LOSS.fullmatch(words):
        limit = math.inf if found[1].isalpha() else parse_amount(found[1], "--treaty")
        if limit > 0:
            return "StopLoss", {"limit": limit, "retention": parse_amount(found[2], "--treaty")}
    if found := _LARGEST.fullmatch(words):
        return "LargestClaims" if found[1] == "lcr" else "Ecomor", {"k": int(found[2])}
    if _COVER.match(words) or _PART_OF.match(words):
        return "Layer", parse_layer(text)
    raise InputError(
        f'Cannot read --treaty {text!r}. Write it as "quota share 30%" (up to 100%), '
        '"stop loss 200 xs 800" (in money), "LCR 3" or "ECOMOR 3" (up to 999), or "30 xs 20".'
    )


def parse_programme(text: str) -> list[tuple[str, dict[str, Any]]]:
    """What `parse_treaty` gives for each treaty of a programme, in order.

    >>> [kind for kind, _ in parse_programme("quota share 30% + 30 xs 20, aad 5 + 50 xs 50")]
    ['QuotaShare', 'Layer', 'Layer']
    """
    treaties = []
    for words in _JOIN.split(str(text).strip().lower()):
        try:
            treaties.append(parse_treaty(words))
        except InputError:
            raise InputError(
                f"Cannot read {words!r} in --programme {text!r}. Join treaties with +, as in "
                '"quota share 30% + 30 xs 20, 1 reinstatement at 100% + stop loss 200 xs 800". '
                '"LCR 3" and "ECOMOR 3" are treaties too.'
            ) from None
    return treaties


def is_own_kind(treaty: Any) -> bool:
    """Whether it is a user's own kind of `Treaty`, which no text describes."""
    return hasattr(treaty, "ceded") and not type(treaty).__module__.startswith("crmlib.")


def treaty_in_words(treaty: Any) -> str:
    """The text that `parse_treaty` reads back as this `Treaty`, with all its terms."""
    if isinstance(treaty, str) or is_own_kind(treaty):
        has_name = type(treaty).__str__ is not object.__str__ or is_dataclass(treaty)
        return " ".join(str(treaty).split()) if has_name else type(treaty).__name__
    from crmlib import Layer, QuotaShare, StopLoss  # here, so that the command starts quickly

    if isinstance(treaty, Layer):
        return _layer_in_words(treaty)
    if isinstance(treaty, StopLoss):
        return f"stop loss {_layer_in_words(Layer(treaty.limit, treaty.retention))}"
    if isinstance(treaty, QuotaShare):
        return f"quota share {_digits(treaty.share, 100)}%"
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
    return ", ".join(parts)


def _term(term: re.Match[str], text: str) -> dict[str, Any]:
    if term[1]:
        name = "aggregate_deductible" if term[1] == "aad" else "aggregate_limit"
        return {name: parse_amount(term[2], "--layer")}
    if share := term[6] or term[7]:
        return _placed(share, text)
    count = None if term[3] == "unlimited" else 0 if term[3] == "no" else int(term[3])
    if count != 0 and bool(term[4]) == bool(term[5]):
        raise InputError(
            f"--layer {text!r} must say what reinstatements cost: "
            '"2 free reinstatements" or "2 reinstatements at 100%".'
        )
    rates = tuple(map(_from_percent, re.findall(_PERCENT, term[5] or "0%")))
    if len(rates) not in (1, count):
        raise InputError(
            f"--layer {text!r} has {len(rates)} rates for {term[3]} reinstatements. Give one rate "
            'for all, or one for each: "2 reinstatements at 100% and 50%".'
        )
    return {"reinstatements": count, "reinstatement_rate": rates if rates[1:] else rates[0]}


def _from_percent(percent: str) -> float:
    return float(Decimal(percent.rstrip("% ")) / 100)


def _placed(percent: str, text: str) -> dict[str, float]:
    if not 0 < (share := _from_percent(percent)) <= 1:
        raise InputError(f"--layer {text!r}: the share placed must be over 0%, and at most 100%.")
    return {"share": share}
