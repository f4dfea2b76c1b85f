"""Numbers as a reader wants them, for sentences, tables and messages."""

import math


def number(value: float | None, digits: int = 4) -> str:
    """At least `digits` significant digits, with thousands separators.

    >>> number(1862623.66), number(0.04092886), number(30), number(float("inf"))
    ('1,862,624', '0.04093', '30', 'infinite')
    """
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
