"""Dates and years in any usual spelling. Times and time zones are dropped, never applied."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache, lru_cache
from itertools import product

import numpy as np

from crmlib.errors import InputError
from crmlib.reading.numbers import ascii_digits
from crmlib.reading.period_numbers import could_be_quarters, spelt_out
from crmlib.reading.short_years import full_year, with_centuries
from crmlib.reading.table import POINT, Column, Table, quoted, shown
from crmlib.reading.vocabulary import fold, is_missing, role

_LANGUAGES = """de de_AT fr es it pt nl cs sk pl sl hr hu ro da no sv fi et lv lt tr ru uk bg el
    ca id sr_Latn"""
_TIME = re.compile(r"(?<=[\d.,日])(?:T\d{4,6}|[ T_:]+(?:at )?\d\d?:\d\d)[^\0]*")
_INNER_TIME = re.compile(r" \d\d:\d\d:\d\d(?: [A-Z]{3,4})?(?= \d{4}\b)")  # Apr 8 10:00:00 2019
_PART_OF_DAY = re.compile(rf"(?<![^\0])(\d{{5}})[.,{POINT}]\d+(?![^\0])")  # 43563.75
_FILLERS = {"st", "nd", "rd", "th", "er", "of", "de", "del", "r", "г", "года", "z"}
_FILLERS |= set(fold("年 月 日 년 월 일").split())
_PLACEHOLDER = re.compile(
    r"[0\W]+|1899-12-3[01]|3[01]\W12\W1899|12\W3[01]\W1899|1900-01-00|0?[01]\W0?[01]\W1900"
    r"|9999\W?12\W?31|(31\W(12|DEC)|12\W31)\W9999|31DEC9999|0001-01-01|1753-01-01"
)
_YEAR = re.compile(
    rf"(?:[A-Z]{{2,3}} ?)?((?:19|20)\d\d)(?:[.,{POINT}]0+|年|\*| ?[ABEFPefp]| ?\(\D+\))?"
)
_SEASON = re.compile(r"((?:19|20)\d\d) ?[-/–] ?(\d\d|\d{4})")
# 2019Q3, FY2019 H2, Q3 2019, Q3-19, 3Q19 and 2019M04. T and S are French and Spanish for Q and H.
_KIND = "[QTHSM]|QTR|QUARTER|HY|HALF"
_PART = rf"(?:(?P<kind>{_KIND}) ?(?P<number>\d\d?)|(?P<nth>[1-4]) ?(?P<of>[QTHS]))"
_YEAR_FIRST = re.compile(rf"(?:[A-Z]{{2,3}} ?)?(?P<year>(?:19|20)\d\d|\d\d)\W{{,3}}{_PART}")
_PART_FIRST = re.compile(rf"{_PART}\W{{,3}}(?:[A-Z]Y ?)?(?P<year>(?:19|20)\d\d|\d\d)")
_THREE_NUMBERS = re.compile(r"([0-9]+)[-/.]([0-9]+)[-/.]([0-9]+)")
_DAY_NUMBER = re.compile(rf"(\d{{5}})(?:[.,{POINT}]\d+)?")
_DAYS_TO_1904 = 1462
_EPOCHS = {"sas": 1960, "stata": 1960, "unix": 1970}
_COUNT = re.compile(rf"(\d{{3,5}}|\d{{9,10}}|\d{{12,13}})(?:[.,{POINT}]\d+)?")
_OTHER_EPOCHS = (
    "Those years are early, so the days may be counted from 1960, as in SAS and Stata, or from "
    "1970, as in R and Unix. If so, give --date-format sas or --date-format unix."
)
_ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}

Parsed = date | int | None  # a day or a longer period, a year alone, or neither
Readings = dict[str, list[Parsed]]  # a column's distinct cells, as read in each order


class _Period(date):
    """A month, a quarter or a half-year, which passes for its first day."""

    months: int


@dataclass
class Dates:
    """A column read as dates, with an entry in each array for each row."""

    days: np.ndarray  # NaT where missing, wrong, or only the year is known
    years: np.ndarray  # 0 where missing or wrong
    months: np.ndarray  # how many months a cell names, from its day on; 0 for one day
    wrong: np.ndarray
    order: str


@cache
def _calendar(language: str) -> dict[str, int]:
    """A language's month names with their numbers, and its weekdays with 0."""
    from babel import Locale

    names = dict(_calendar(language[:2])) if "_" in language else {}
    locale = Locale.parse(language)
    for is_month, table in enumerate((locale.days, locale.months)):
        for context, width in product(("format", "stand-alone"), ("wide", "abbreviated")):
            for number, name in table[context][width].items():
                names[fold(name).removeprefix("de ")] = number if is_month else 0
    for name, number in list(names.items()):  # spreadsheets cut names to three or four letters
        for short in (name[:3], name[:4]):
            meanings = {n for full, n in names.items() if full.startswith(short) and n}
            if number and meanings == {number}:
                names.setdefault(short, number)
    return names | ({"mrz": 3, "maerz": 3} if language == "de" else {})


def _calendar_for(words: frozenset[str]) -> dict[str, int]:
    """The calendar that explains most of the words. English is tried first, as it loads fast."""
    if not words:
        return {}
    if words <= _calendar("en").keys():
        return _calendar("en")
    numerals = ["i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii"]
    known = [_calendar(language) for language in ["en", *_LANGUAGES.split()]]
    known.append({numeral: month for month, numeral in enumerate(numerals, 1)})
    return max(known, key=lambda names: len(words & names.keys()))


def _without_time(text: str) -> str:
    text = ascii_digits(text)
    if _PART_OF_DAY.search(text[:200]):
        text = _PART_OF_DAY.sub(r"\1", text)
    if ":" not in text and "T" not in text:
        return text
    return _TIME.sub("", _INNER_TIME.sub("", text))


@lru_cache(maxsize=65536)
def _tokens(text: str) -> list[str]:
    return [word for word in fold(text).split() if word not in _FILLERS]


def _words(text: str) -> set[str]:
    """The words of a cell that could be a date with a named month."""
    tokens = _tokens(text) if len(text) < 50 and text.strip("0123456789-/. ") else []
    words = {token for token in tokens if not token.isdecimal()}
    numbers = len(tokens) - len(words)
    return words if len(words) <= 2 and numbers == 2 or len(words) == numbers == 1 else set()


def _day(year: str, month: str | int, day: str | int) -> date | None:
    number = full_year(year)
    try:
        return date(number, int(month), int(day)) if 1900 <= number <= 2100 else None
    except (ValueError, OverflowError):
        return None


def _period(year: str, number: str | int, months: int = 1) -> date | None:
    """The `number`th period of so many months in a year."""
    if not (first := _day(year, (int(number) - 1) * months + 1, 1)):
        return None
    period = _Period(first.year, first.month, 1)
    period.months = months
    return period


def _named_period(text: str) -> date | None:
    found = _YEAR_FIRST.fullmatch(text.upper()) or _PART_FIRST.fullmatch(text.upper())
    if not found:
        return None
    months = {"Q": 3, "T": 3, "H": 6, "S": 6, "M": 1}[(found["kind"] or found["of"])[0]]
    return _period(found["year"], found["number"] or found["nth"], months)


def _in_order(numbers: Sequence[str], order: str) -> date | None:
    if len(order) != 3:
        return None
    parts = dict(zip("ymd" if len(numbers[0]) == 4 else order, numbers, strict=True))
    return _day(parts["y"], parts["m"], parts["d"])


def _counted_from(epoch: int, number: str) -> date:
    """The day so many days, seconds or milliseconds after a year began, going by their digits."""
    per_day = 1 if len(number) <= 5 else 86_400 if len(number) <= 10 else 86_400_000
    return date(epoch, 1, 1) + timedelta(int(number) // per_day)


def _from_digits(text: str, order: str) -> Parsed:
    """20190408, 08042019, 190408, 201904, a spreadsheet's day number or a Unix time."""
    if len(text) == 5:
        return date(1899, 12, 30) + timedelta(int(text)) if int(text) < 73000 else None
    if len(text) in (9, 10, 12, 13) and not text.startswith(("19", "20")):
        return day if (day := _counted_from(1970, text)) < date(2033, 5, 18) else None
    if len(text) in (8, 12, 14) and (found := _day(text[:4], text[4:6], text[6:8])):
        return found
    if len(text) == 6 and order == "ym":
        return _period(text[:4], text[4:])
    text = text.zfill(8) if len(text) == 7 else text
    return _in_order([text[:2], text[2:4], text[4:]], order) if len(text) in (6, 8) else None


def _year_alone(text: str, order: str, calendar: dict[str, int]) -> int | None:
    """2019, FY2019 or the season 2019/20, but not the month MAY 2019."""
    year = _YEAR.fullmatch(text)
    if year and not calendar.get(text[:3].lower()):
        return int(year[1])
    season = _SEASON.fullmatch(text)
    if season and order != "ym" and (int(season[1]) + 1) % 100 == int(season[2]) % 100:
        return int(season[1])
    return None


def _with_named_month(month: int, numbers: list[str], order: str) -> date | None:
    """Apr 2019, 8 Apr 2019 or 2019 Apr 8. The 19 of Apr-19 is a year only in a column of months."""
    if len(numbers) not in (1, 2):
        return None
    starts_with_year = len(numbers[0]) == 4
    if len(numbers) == 1:
        return _period(numbers[0], month) if starts_with_year or order == "ym" else None
    year, day = numbers if starts_with_year or order == "ymd" else numbers[::-1]
    return _day(year, month, day)


def _from_tokens(tokens: list[str], order: str, calendar: dict[str, int]) -> date | None:
    """A date from its separate numbers and words. Each word must be a month or a weekday."""
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if not calendar.keys() >= set(words):
        return None
    if months := [calendar[word] for word in words if calendar[word]]:
        return _with_named_month(months[-1], numbers, order)
    if len(numbers) == 2 and order == "ym" and not words:
        month, year = sorted(numbers, key=len)
        return _period(year, month) if len(year) == 4 else None
    return _in_order(numbers, order) if len(numbers) == 3 else None


def _parse(text: str, order: str, calendar: dict[str, int]) -> Parsed:
    """Read one cell in an order: "dmy", "mdy", "ymd", or "ym" for a column of months."""
    if three := _THREE_NUMBERS.fullmatch(text):  # the usual case, and the quickest
        return _in_order(three.groups(), order)
    if period := _named_period(text):
        return period
    if year := _year_alone(text, order, calendar):
        return year
    if digits := re.fullmatch(rf"([0-9]{{5,14}})([.,{POINT}]\d+)?", text):
        return _from_digits(digits[1], order)
    return _from_tokens(_tokens(text), order, calendar) if len(text) < 50 else None


@lru_cache(maxsize=8192)
def is_date(cell: str) -> bool:
    """Whether a cell that is not a plain number can be read as a date or a year."""
    text = _without_time(cell)
    if re.fullmatch(r"[\d\s.]*,[\d\s.,]*|\D+\d+[.,]\d\d?\W*", text):  # 2019,10,20 or R12.10
        return False
    if not re.search(r"\d\d", text) or re.fullmatch(r"[^\W\d]*\W?\d+", text) and " " not in text:
        return bool(re.fullmatch(r"(FY|AY|UY)\d{4}|[A-Z][a-z]{2}-(\d\d|\d{4})", text))
    if _named_period(text):  # with a short year, T1-19 or S2 19 is as likely to be a reference
        return "Q" in text.upper() or bool(re.search(r"\d{4}", text))
    calendar = _calendar_for(frozenset(_words(text)))
    return any(_parse(text, order, calendar) for order in (*_ORDERS, "ym"))


def is_date_number(value: float) -> bool:
    """Whether a number is a past day, written as 20190408 or as a spreadsheet counts days."""
    text = f"{value:.0f}"
    found = _from_digits(text, "") if len(text) in (5, 8) and value > 0 else None
    return isinstance(found, date) and 1980 <= found.year <= date.today().year + 1


def _order_of(date_format: str) -> str:
    text = re.sub(r"%[HMSfzZpIaA]|[ T]hh?:.*", "", date_format).lower()
    named = {"day": "dmy", "month": "mdy", "year": "ymd", "iso": "ymd"}
    order = named.get(re.sub(r"[\W_]*first", "", text))
    order = order or "".join(dict.fromkeys(re.findall("[dmy]", text.replace("%b", "m"))))
    if order not in (*_ORDERS, "ym", "my", "y"):
        raise InputError(
            f"--date-format {quoted(date_format)} is not understood. "
            "Give a pattern such as dd/mm/yyyy, mm/dd/yyyy or %d.%m.%Y, or else sas, stata or unix."
        )
    return order if order in _ORDERS else "ym"


def take_epoch(table: Table, date_format: str | None) -> str | None:
    """A format such as "sas" holds for all the table's dates. Any other is handed back."""
    epoch = _EPOCHS.get(str(date_format).strip().lower())
    table.epoch = epoch or table.epoch
    return None if epoch else date_format


def _year(parsed: Parsed) -> int:
    return parsed.year if isinstance(parsed, date) else parsed or 0


def _year_first_is_unlikely(readings: Readings) -> bool:
    """08/04/19 can be read year first too, but then its days are spread out as years."""
    years = {order: [_year(p) for p in parsed if p] or [0] for order, parsed in readings.items()}
    year_first = years.get("ymd")
    year_last = years.get("dmy") or years.get("mdy")
    if not year_first or not year_last:
        return False
    return np.ptp(year_first) >= np.ptp(year_last) or max(year_first) > date.today().year


def _likely(readings: Readings, texts: list[str]) -> Readings:
    """Of the orders that read the most cells, those that someone could have meant."""
    read = {order: sum(map(bool, parsed)) for order, parsed in readings.items()}
    best = {order: readings[order] for order in read if read[order] == max(read.values())}
    if "dmy" in best and not any(re.search(r"[-/]|^\d+$", text) for text in texts):
        best.pop("mdy", None)  # dates written with points have the day first
    if _year_first_is_unlikely(best):
        del best["ymd"]
    if "ym" in best and len(best) > 1:
        if not all(re.fullmatch(r"(19|20)\d{4}", text) for text in texts):
            del best["ym"]
        elif read["ym"]:
            return {"ym": best["ym"]}
    return best


def _is_blank(text: str) -> bool:
    """Whether a cell is missing, or is a placeholder such as 1900-01-00."""
    return bool(_PLACEHOLDER.fullmatch(text)) or (not text[:1].isdigit() and is_missing(text))


def _with_full_years(table: Table, column: Column, texts: list[str]) -> list[str]:
    """In a column of years, 19 is 2019 if all the numbers have two digits."""
    full = with_centuries(texts)
    if years := [new[:4] for new, old in zip(full, texts, strict=True) if new != old]:
        table.note(f"The two-digit years in {column} were read as {min(years)} to {max(years)}.")
    return full


def _with_named_periods(
    table: Table, column: Column, texts: list[str], quarters: bool
) -> list[str]:
    """Write 201804 as 2018M04, and 20182 as 2018Q2 if the header or the user says so."""
    named = spelt_out(column.name, texts, 0.75, quarters)
    if named is None and could_be_quarters(texts):
        cure = "If they are quarters, give --date-format yyyyq; or else use --date none."
        table.refuse(column, column.filled(), "could be a quarter or a day in the 1950s", cure)
    if named is None:
        return texts
    old, new = next(pair for pair in zip(texts, named, strict=True) if pair[0] != pair[1])
    table.note(f"Numbers in {column} were read as periods, so that {quoted(old)} is {new}.")
    return named


def _in_epoch(epoch: int, texts: list[str]) -> list[str]:
    """Write a 1904 workbook's day numbers as the others do, and those of SAS or Unix as dates."""
    if epoch == 1900 or all(_YEAR.fullmatch(text) for text in texts if _COUNT.fullmatch(text)):
        return texts
    if epoch == 1904:
        return [
            str(int(n[1]) + _DAYS_TO_1904) if (n := _DAY_NUMBER.fullmatch(t)) else t for t in texts
        ]
    return [str(_counted_from(epoch, n[1])) if (n := _COUNT.fullmatch(t)) else t for t in texts]


def _placeholders(table: Table, parsed: list[Parsed], order: str) -> list[int]:
    """The cells that are 1 January 1900, or a day given as --undated in another spelling."""
    given = _readings(["1900-01-01", *table.undated], None)
    spellings = zip(given.get(order, given["ymd"]), *given.values(), strict=True)
    days = {next(filter(None, each), 0) for each in spellings}
    return [code for code, each in enumerate(parsed) if each in days]


def _in_plain_forms(
    table: Table, column: Column, texts: list[str], date_format: str | None
) -> list[str]:
    """Settle what only the whole column, its header or its workbook can tell. Blanks become ""."""
    letters = set(re.findall("[dmqy]", (date_format or "").lower()))
    if role(column.name) == "year" or letters == {"y"}:
        texts = _with_full_years(table, column, texts)
    given = {_without_time(text.upper()).casefold() for text in table.undated}
    texts = ["" if _is_blank(text) or shown(text).casefold() in given else text for text in texts]
    if table.epoch in _EPOCHS.values():
        return _in_epoch(table.epoch, texts)
    if not date_format or _order_of(date_format) == "ym":
        texts = _with_named_periods(table, column, texts, quarters="q" in letters)
    return _in_epoch(table.epoch, texts)


def _readings(texts: list[str], date_format: str | None) -> Readings:
    """Read the cells in the order given, or else in each order that they could have."""
    if date_format:
        orders = [_order_of(date_format)]
    elif all(re.fullmatch(r"\d{4}-\d\d-\d\d|", text) for text in texts):
        orders = ["ymd"]
    else:
        orders = [*_ORDERS, "ym"]
    calendar = _calendar_for(frozenset(word for text in texts for word in _words(text)))
    return {order: [_parse(text, order, calendar) for text in texts] for order in orders}


def _first_conflict(parsed: list[Parsed], rival: list[Parsed], years_only: bool) -> int | None:
    """The first cell that two orders both read, but differently."""
    for code, (one, other) in enumerate(zip(parsed, rival, strict=True)):
        differ = _year(one) != _year(other) if years_only else one != other
        if one and other and differ:
            return code
    return None


def _order_in_words(order: str, texts: list[str], date_format: str | None) -> str:
    """The order for the user, who need not be told of one where it made no difference."""
    if any(re.fullmatch(r"\d{4}[QH]\d", text) for text in texts):
        return "as written"
    if order == "ym" or (texts and all(re.fullmatch(r"\d{4}M\d+", text) for text in texts)):
        return "months only"
    if date_format or any(re.match(r"\d\d?\W+\d", text) for text in texts):
        return _ORDERS[order]
    return "as written"


def _note_assumed_years(table: Table, column: Column, read: dict[str, Parsed]) -> None:
    """Tell of years that are not written out: day numbers, two digits and seasons."""
    years = {text: _year(parsed) for text, parsed in read.items()}
    span = f"{min(years.values(), default=0)} to {max(years.values(), default=0)}"
    if counted := [years[text] for text in read if _DAY_NUMBER.fullmatch(text)]:
        start = " counted from 1904, as this workbook's are" if table.epoch == 1904 else ""
        finding = f"Numbers in {column} were read as spreadsheet dates{start}, giving {span}."
        is_early = np.median(counted) + 1960 - table.epoch <= date.today().year
        table.note(finding, cure=_OTHER_EPOCHS if is_early else "", doubt=bool(is_early))
    elif any(re.fullmatch(r"(?!19|20)(\d{9,10}|\d{12,13})", text) for text in read):
        finding = f"Numbers in {column} were read as times counted from 1970, giving {span}."
        table.note(finding, cure="If they count from 1960, give --date-format sas.")
    elif any(not re.search(r"\d{4}", text) for text in read):
        table.note(f"The two-digit years in {column} were read as {span}.")
    if any(isinstance(p, int) and _SEASON.fullmatch(text) for text, p in read.items()):
        table.note(f"In {column}, a period such as 2019/20 counts as its first year.")


def _note_swapped_days(table: Table, column: Column, texts: list[str]) -> None:
    """A spreadsheet that expects the other order converts days 1 to 12 and leaves the rest."""
    days = [int(text[8:]) for text in texts if re.fullmatch(r"\d{4}-\d\d-\d\d", text)]
    if 3 <= len(days) < len(texts) and max(days) <= 12:
        table.note(
            f"Some dates in {column} are text and the others all fall on days 1 to 12, so the "
            "spreadsheet may have swapped their days and months. The years are not affected."
        )


def read_dates(
    table: Table, column: Column, date_format: str | None, years_only: bool = False
) -> Dates:
    """Convert a whole column, finding the order of day and month unless that is given.

    Each distinct cell is read once. With `years_only`, orders that agree on the years will do.
    """
    codes, texts = column.factorise(_without_time)
    texts = _in_plain_forms(table, column, texts, date_format)
    readings = _readings(texts, date_format)
    dated = [text for text, *found in zip(texts, *readings.values(), strict=True) if any(found)]
    (order, parsed), *rivals = _likely(readings, dated).items()
    for _, rival in rivals:
        if (code := _first_conflict(parsed, rival, years_only)) is not None:
            raise InputError(
                f"{table.name}, {table.name_rows([int(np.argmax(codes == code))])}: "
                f"{quoted(texts[code])} in {column} could be {parsed[code]} or {rival[code]}, and "
                "no other date settles it. Say which with --date-format dd/mm/yyyy, mm/dd/yyyy or "
                "yy/mm/dd."
            )
    for code in _placeholders(table, parsed, order):
        texts[code], parsed[code] = "", None
    _note_assumed_years(table, column, {t: p for t, p in zip(texts, parsed, strict=True) if p})
    if table.sheet is not None:
        _note_swapped_days(table, column, dated)

    days = np.array([p if isinstance(p, date) else None for p in parsed], "datetime64[s]")
    years = np.array([_year(p) for p in parsed], np.int16)
    months = np.array([getattr(p, "months", 0) for p in parsed], np.int8)
    wrong = (years == 0) & np.array(list(map(bool, texts)))
    how = _order_in_words(order, dated, date_format)
    return Dates(days[codes], years[codes], months[codes], wrong[codes], how)
