"""The words that the report's sections and the workbook share."""

import math
from collections.abc import Callable

from crmlib import showing as show
from crmlib.drift import LocalLevel, Trend
from crmlib.forecasting.size_model import Sizes
from crmlib.intervals import IntervalEstimate
from crmlib.reading.treaty_years import day_in_words
from crmlib.review.assembly import Review
from crmlib.review.cautions import short_list
from crmlib.wording import above_or_below, number, plain, rounded, supported

_LONG = 16  # characters


def in_unit(review: Review) -> str:
    """The unit of money in a sentence, as plain text."""
    unit = review.options.unit
    return f"in {unit}" if unit else "in the listing's units"


def money_axis(review: Review, quantity: str) -> str:
    """The label of an axis of amounts."""
    unit = review.options.unit
    return show.label(f"{quantity} ({unit})" if unit else quantity)


def next_year(review: Review) -> str:
    experience, start = review.book.experience, review.options.year_start
    if not (experience and experience.for_year):
        return "the coming year"
    if start:
        return f"the year from {day_in_words(start)} {experience.for_year}"
    return str(experience.for_year)


def short_names(review: Review) -> list[str]:
    """The layers without their annual terms, for headings, if that tells them apart."""
    names = [f"{x.slip.written}{', indexed' * bool(x.slip.clause)}" for x in review.cover.layers]
    return names if len(set(names)) == len(names) else list(review.options.layers)


def scope(review: Review) -> str:
    """What was reviewed, as at when and by whom, in plain text."""
    book, source, development = review.book.as_reported, review.book.source, review.book.development
    listing, options = source.listing, review.options
    words = f"This review rests on {len(book.claims):,} claims"
    if book.threshold:
        words += f" of {number(book.threshold)} or more"
    words += f" in {listing.name}"
    if book.periods:
        years = book.periods.table.index
        words += f", from {years[0]} to {years[-1]}" if len(years) > 1 else f", from {years[0]}"
        if options.year_start:
            words += f" (years from {day_in_words(options.year_start)})"
        if left_out := sorted(set(source.extent.claims_by_year) - set(years)):
            words += f", leaving out {short_list(left_out)}"
    day = development.as_at if development else listing.valuation_date
    if day is not None:
        words += f", as at {day.day} {day.month_name()} {day.year}."
    else:
        words += ", as at a date that is not stated."
    done = []
    if development and development.moves_open_claims:
        done.append("developed to their ultimate cost")
    if options.inflation:
        done.append(f"indexed at {percent(options.inflation)} a year")
    elif options.index_path:
        done.append("indexed")
    if done:
        words += f" They are {' and '.join(done)}."
    if development and not development.moves_open_claims:
        words += " Claims still to be reported are added."
    return f"{words} {f'Prepared by {options.author}' if options.author else 'No author is named'}."


def at_stake(review: Review, money: float) -> str:
    """A sentence, or nothing if the sum is nil or not known."""
    if not money > 0:
        return ""
    return f"About {rounded(money, 2)}{' a year' if review.loss_model.count else ''}."


def percent(share: float, digits: int = 3) -> str:
    """
    >>> percent(0.12345), percent(0.2), percent(0.12345, 2)
    ('12.3%', '20%', '12%')
    """
    if not math.isfinite(share):
        return "–"
    text = rounded(100 * share, digits)
    return f"{text.rstrip('0') if '.' in text and 'e' not in text else text}%"


def _is_range(low: float) -> bool:
    return not math.isnan(low) and low != math.inf


def estimate_text(figure: IntervalEstimate) -> str:
    """To the digits that its interval supports, or three if it has none."""
    return supported(*figure)[0]


def to_digits_of(figure: IntervalEstimate, amount: float) -> str:
    """An amount with no interval of its own, rounded as if it had that of a like figure."""
    value, low, high = figure
    return supported(amount, amount + low - value, amount + high - value)[0]


def interval_text(figure: IntervalEstimate) -> str:
    """Its interval, or a dash if there is none.

    >>> interval_text(IntervalEstimate(2, 1, 2.52)), interval_text(IntervalEstimate(4, 3, math.inf))
    ('1 to 2.5', '3 or more')
    """
    if not _is_range(figure.low):
        return "–"
    _, low, high = supported(*figure)
    if figure.high == math.inf:
        return f"{low} or more"
    return low if low == high else f"{low} to {high}"


def with_interval(figure: IntervalEstimate) -> str:
    """For one cell of a table. A long interval goes on a line of its own."""
    estimate, interval = estimate_text(figure), interval_text(figure)
    if interval in ("–", estimate):
        return estimate
    gap = "\n" if len(interval) > _LONG else " "
    return f"{estimate}{gap}({interval})"


def stated(figure: IntervalEstimate) -> str:
    """A figure in a Markdown sentence: the estimate in bold, then its interval."""
    if math.isnan(figure.value):
        return "not available"
    if not _is_range(figure.low):
        return f"**{estimate_text(figure)}**"
    return f"**{estimate_text(figure)}** ({interval_text(figure)})"


def why_this_size_model(sizes: Sizes) -> str:
    if sizes.named:
        return "It was asked for."
    if sizes.chosen.start is None:
        return "Nothing else fits."
    return (
        f"The claims stand for themselves up to {plain(sizes.chosen.start)}, and a generalised "
        "Pareto carries on from there. No one family is relied on."
    )


def change(share: float) -> str:
    """
    >>> change(0.126), change(-0.004), change(-0.5)
    ('+13%', '0%', '−50%')
    """
    if not abs(share) < 1e4:
        return "–"
    return f"{share:+,.0%}".replace("-", "−") if round(share, 2) else "0%"


def level_found(drift: LocalLevel, trend: Trend, subject: str) -> str:
    """What the years show of the level of the `subject`, and what the forecast makes of it."""

    def chance(p: float) -> str:
        return f"{min(max(p, 0.01), 0.99):.0%}"

    found = (
        f"The chance that {subject} changes over the years is put at "
        f"{chance(trend.chance_of_drift)}, from {chance(drift.prior[drift.moves].sum())} before "
        "seeing the claims."
    )
    if drift.trends.any():
        found += (
            f" The chance of a steady trend is {chance(trend.chance)}, and if there is one it is "
            f"about {trend.growth:+.1%} a year."
        )
    return (
        f"{found} In all, the forecast puts next year **{above_or_below(trend.adds)}** the average "
        "of the years."
    )


def places_of(total: float) -> int:
    """The decimal places of its third digit."""
    return 2 - math.floor(math.log10(total)) if 0 < total < math.inf else 0


def to_places_of(total: float) -> Callable[[float], str]:
    """Every step gets the places of the total's third digit, so that they can be added up."""
    places = places_of(total)

    def text(amount: float) -> str:
        if not math.isfinite(amount):
            return number(amount)
        return f"{round(amount, places) + 0.0:,.{max(places, 0)}f}".replace("-", "−")

    return text
