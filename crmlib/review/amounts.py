"""Amounts and rates as an actuary types them."""

import math
import re
import string

from crmlib.errors import InputError

_SIZES = {"k": 1e3, "bn": 1e9, "billion": 1e9} | dict.fromkeys(["m", "mn", "mio", "million"], 1e6)
AMOUNT = (
    r"(?:[1-9]\d{0,2}(?:[,_ ]\d{3})+|\d+)(?:\.\d+)?(?:e\+?\d+)?"
    rf"(?:\s*(?:{'|'.join(_SIZES)})(?![a-wyz0-9]))?"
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
    if not re.fullmatch(AMOUNT, text):
        raise InputError(
            f"{option} needs an amount such as 1200000, 1,200,000 or 1.2m, with a point for "
            f"decimals, not {value!r}."
        )
    digits = text.rstrip(string.ascii_lowercase)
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
