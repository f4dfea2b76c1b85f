"""Numbers, lists and text as a reader wants them, for sentences, tables and messages."""

import math
from collections.abc import Sequence

from crmlib.arguments import unwrapped


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separators.

    >>> number(1862623.66), number(0.04092886), number(30), number(float("inf"))
    ('1,862,624', '0.04093', '30', 'infinite')
    """
    value = unwrapped(value)
    if value is None or math.isnan(value):
        return "–"
    if math.isinf(value):
        return "infinite" if value > 0 else "minus infinity"
    if value != 0 and not 1e-6 <= abs(value) < 1e15:
        return f"{value:.{min(digits, 3) - 1}e}"
    if value == round(value):
        return f"{round(value):,}"
    magnitude = math.floor(math.log10(abs(float(f"{value:.{digits}g}"))))
    return f"{value:,.{max(digits - 1 - magnitude, 0)}f}"


def rounded(value: float, digits: int = 4) -> str:
    """An estimate to no more than `digits` digits. Four is more than any can be trusted to.

    >>> rounded(1862623.66), rounded(44.6104)
    ('1,863,000', '44.61')
    """
    return number(float(f"{value:.{digits}g}"), digits)


def supported(value: float, low: float, high: float) -> tuple[str, str, str]:
    """An estimate and the ends of its interval, each to the digits that the interval supports.

    The last digit is the first of a quarter of the interval's width, but there are two at least.
    Where one end is far off, the nearer one counts.

    >>> supported(753.21, 641.9, 934.4), supported(12.14, 4.234, 31.7)
    (('750', '640', '930'), ('12', '4.2', '32'))
    """
    reach = min((high - low) / 4, value - low or math.inf, high - value or math.inf)

    def text(amount: float) -> str:
        if not 0 < reach < math.inf or not 0 < abs(amount) < math.inf:
            return rounded(amount, 3)
        digits = 1 + math.floor(math.log10(abs(amount))) - math.floor(math.log10(reach))
        return rounded(amount, min(max(digits, 2), 2 if amount > 2 * value else 6))

    return text(value), text(low), text(high)


def plain(value: float) -> str:
    """An amount that somebody chose or listed, with no padding zeros.

    >>> plain(5.6), plain(1200000.0), plain(353.76999998)
    ('5.6', '1,200,000', '353.77')
    """
    return f"{float(f'{value:.7g}') if value < 1e5 else round(value, 2):,.15g}"


def p_value(p: float) -> str:
    """A p-value to three decimals, or "below 0.001"."""
    if math.isnan(p):
        return "–"
    return "below 0.001" if p < 0.001 else f"{p:.3f}"


def p_is(p: float) -> str:
    """A p-value in a sentence: "p = 0.031" or "p below 0.001"."""
    return f"p {'' if p < 0.001 else '= '}{p_value(p)}"


def verdict(p: float) -> str:
    """What a test at the 5% level does with its model.

    >>> verdict(0.04), verdict(0.05), verdict(0.2), verdict(float("nan"))
    ('rejects', 'rejects', 'does not reject', 'cannot judge')
    """
    if math.isnan(p):
        return "cannot judge"
    return "rejects" if p <= 0.05 else "does not reject"


def listed(items: Sequence[object], most: int = 8, last: str = "and") -> str:
    """Join items as "a, b and c", cutting a long list short."""
    words = [str(item) for item in items[:most]]
    if len(items) > most:
        words.append(f"{len(items) - most:,} more")
    return (
        f" {last} ".join([", ".join(words[:-1]), words[-1]]) if len(words) > 1 else "".join(words)
    )


def printable(text: str) -> str:
    """Users' text without the control characters that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def above_or_below(change: float) -> str:
    """
    >>> above_or_below(0.314), above_or_below(-0.05), above_or_below(0.002)
    ('31% above', '5% below', 'at')
    """
    if abs(change) < 0.005:
        return "at"
    return f"{abs(change):.0%} {'above' if change > 0 else 'below'}"


def adding_up(values: Sequence[float], unit: float, total: float) -> list[float]:
    """Values in whole units that add up to the `total`, by the method of largest remainders.

    >>> adding_up([14, 14, 0, 13], 10, 40)
    [20, 10, 0, 10]
    """
    wholes = [round(value / unit) for value in values]
    short = round(total / unit) - sum(wholes)
    step = 1 if short > 0 else -1
    order = sorted(range(len(wholes)), key=lambda i: step * (wholes[i] - values[i] / unit))
    for place in [i for i in order if values[i]][: abs(short)]:
        wholes[place] += step
    return [whole * unit for whole in wholes]
