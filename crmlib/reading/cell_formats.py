"""The currencies that a workbook shows by the formats of its cells."""

import re
from contextlib import suppress
from locale import windows_locale

from crmlib.reading.numbers import currency

_LOCALES = windows_locale | {0x4809: "en_SG", 0x3C09: "en_HK"}  # which Python has wrong, or lacks
_LOCAL = "the local currency"  # of whoever opens the workbook
_BUILT_IN = dict.fromkeys((5, 6, 7, 8, 42, 44), _LOCAL)


def _in_locale(sign: str, tag: str) -> str:
    """The currency for which a sign such as $ or kr stands in a locale such as 409 or en-US."""
    from babel import Locale, UnknownLocaleError, numbers

    with suppress(ValueError, LookupError, UnknownLocaleError):
        name = tag.replace("-", "_") if "-" in tag else _LOCALES[int(tag, 16) & 0xFFFF]
        place = Locale.parse(name)
        code = numbers.get_territory_currencies(place.territory or "")[0]
        if currency(numbers.get_currency_symbol(code, place)).endswith(sign):
            return code
    return f"{sign} of locale {tag}"


def currency_of(code: str) -> str:
    """The currency in a number format such as [$€-2] #,##0, or "" if it has none."""
    for sign, tag in re.findall(r"\[\$([^\]-]+)-([^\]]+)\]", code):
        if found := currency(sign.strip()):
            return found if re.fullmatch("[A-Z]{3}", found) else _in_locale(found, tag)
    shown = re.sub(r'\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|[_*].|["\\\s]', r"\1", code)
    for text in re.split(r"[.,]?[#0?;()@+-][#0?.,]*", shown):
        if found := currency(text):
            return text if text == "kr." else found  # Danes write the point, and Swedes do not
    return ""


def style_currencies(formats: dict[int, str], styles: list[int]) -> dict[int, str]:
    """The currency of each style, given its format's number. Empty unless there are several."""
    shown = _BUILT_IN | {number: currency_of(code) for number, code in formats.items()}
    found = {style: shown[number] for style, number in enumerate(styles) if shown.get(number)}
    return found if len(set(found.values())) > 1 else {}


def distinct(currencies: set[str]) -> set[str]:
    """Without those that may well be another of them, as a bare $ is beside USD."""
    bare = {sign for sign, usual in (("$", "USD"), ("kr.", "DKK")) if usual in currencies}
    return currencies - bare - ({_LOCAL} if len(currencies - bare) == 2 else set())
