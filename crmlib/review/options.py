"""A review's options: one list serves the command line, the parameter file and notebook 08."""

import difflib
import hashlib
import json
import math
import os
import re
import tomllib
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import dataclass, field, fields
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from crmlib.arguments import unwrapped
from crmlib.errors import InputError
from crmlib.families import family_names
from crmlib.review.amounts import parse_amount, parse_rate
from crmlib.review.terms import (
    is_own_kind,
    parse_layer,
    parse_programme,
    parse_treaty,
    treaty_in_words,
)

PARAMETERS_FORMAT = 1
READING = (
    *("amount", "date", "censored", "limit", "sheet", "decimal", "date_format", "encoding"),
    *("row_is", "reference", "event", "where", "valued", "valuation_date", "status", "reported"),
    "undated",
)
INDEXING = (
    *("threshold", "thresholds_path", "threshold_column", "policy_limit", "inflation"),
    *("index_path", "index_column", "exposure_path", "exposure_column", "policies_path"),
    *("policy_count", "policy_exposure", "policy_years", "years", "first_year", "last_year"),
    *("exclude_years", "exclude_claims", "year_start", "for_year", "next_exposure"),
)
DEVELOPING = ("development", "development_pattern", "count_pattern", "development_spread", "seed")
MODELS = ("severity", "tail_threshold", "frequency", "trend")

Parser = Callable[[Any, str], Any]


def _as_text(value: Any, _flag: str) -> str:
    return str(value)


def _positive(value: Any, flag: str) -> float:
    if (amount := parse_amount(value, flag)) == 0:
        raise InputError(f"{flag} must be above zero.")
    return amount


def _number_of_years(value: Any, flag: str) -> float:
    if (years := _positive(value, flag)) > 500:
        raise InputError(f"{flag} needs a number of years, such as 5, not {value!r}.")
    return years


def _whole(low: int, high: int) -> Parser:
    def parse(value: Any, flag: str) -> int:
        if isinstance(value, float) and value.is_integer():
            value = int(value)
        if not str(value).strip().isdecimal() or not low <= int(value) <= high:
            raise InputError(f"{flag} needs a whole number from {low} to {high}, not {value!r}.")
        return int(value)

    return parse


def _one_of(*choices: str) -> Parser:
    def parse(value: Any, flag: str) -> str:
        if str(value).lower() not in choices:
            raise InputError(f"{flag} must be one of {', '.join(choices)}, not {value!r}.")
        return str(value).lower()

    return parse


def _yes_or_no(value: Any, flag: str) -> bool:
    return _one_of("true", "false")(value, flag) == "true"


def _day(value: Any, flag: str) -> str:
    try:
        return datetime.fromisoformat(str(value).strip()).date().isoformat()
    except ValueError:
        raise InputError(f"{flag} needs a day written as 2024-12-31, not {value!r}.") from None


def _day_of_year(value: Any, flag: str) -> str | None:
    """The month and then the day. 1 January is the default, and 29 February is no yearly day."""
    try:
        day = datetime.strptime(f"2023-{str(value).strip()}", "%Y-%m-%d").strftime("%m-%d")
    except ValueError:
        raise InputError(
            f"{flag} needs the month and then the day, such as 07-01 for 1 July, not {value!r}."
        ) from None
    return None if day == "01-01" else day


def _share(value: Any, flag: str) -> float:
    if (rate := parse_rate(value, flag)) < 0:
        raise InputError(f"{flag} cannot be negative.")
    return rate


def _curve(value: Any, flag: str) -> float:
    if (c := parse_amount(value, flag)) > 10:
        raise InputError(
            f"{flag} needs the c of a Swiss Re curve, such as 1.5 or 4, not {value!r}."
        )
    return c


def _pattern(value: Any, flag: str, may_be_nil: bool = False) -> tuple[float, ...] | None:
    """Shares of the ultimate. Factors, which start above 1 and fall, are refused."""
    several = isinstance(value, Iterable) and not isinstance(value, str)
    parts = [str(unwrapped(v)) for v in value] if several else re.split(r"[,;\s]+", str(value))
    try:
        shares = [float(p[:-1]) / 100 if p.endswith("%") else float(p) for p in parts if p]
    except ValueError:
        shares = [math.nan]
    is_share = [0 < share < 1.5 or (may_be_nil and share == 0) for share in shares]
    if not all(is_share) or (shares and shares[0] > 1):
        raise InputError(
            f'{flag} needs the share known at 12, 24, ... months, such as "40%, 75%, 95%", not '
            f"{value!r}. For a factor to ultimate, give 1 over it."
        )
    return tuple(shares) or None


def _payment_pattern(value: Any, flag: str) -> tuple[float, ...] | None:
    shares = _pattern(value, flag, may_be_nil=True) or ()
    adds_to_one = len(shares) > 1 and abs(sum(shares) - 1) < 0.005 and shares[-1] < 0.7
    if adds_to_one or any(a > b for a, b in pairwise([*shares, 1 + 1e-9])):
        raise InputError(
            f'{flag} needs the share paid so far by the end of each year, such as "10%, 40%, 80%, '
            f"100%\", not {value!r}. If you have each year's own share, add them up first."
        )
    return shares or None


def _spread(value: Any, flag: str) -> float:
    if (spread := parse_amount(value, flag)) > 2:
        raise InputError(f"{flag} needs a number from 0 to 2, not {value!r}.")
    return spread


class Term(str):
    """The name of a cover that has a user's own kind of treaty, and so cannot be read from text."""

    treaties: tuple[Any, ...]


def _cover(parse: Callable[[str], Any], takes_own_kinds: bool = True) -> Parser:
    def as_text(value: Any, flag: str) -> str:
        if isinstance(value, Term):
            return value
        parts = getattr(value, "treaties", value if isinstance(value, list | tuple) else [value])
        text = " + ".join(map(treaty_in_words, parts))
        if not any(map(is_own_kind, parts)):
            parse(text)
            return text
        if not takes_own_kinds:
            raise InputError(f"{flag} takes plain layers. Give a kind of your own with --treaty.")
        term = Term(text)
        term.treaties = tuple(parts)
        return term

    return as_text


def _several(parse: Parser) -> Parser:
    def parse_all(values: Any, flag: str) -> tuple[Any, ...]:
        several = isinstance(values, Iterable) and not isinstance(values, str | Mapping)
        listed = map(unwrapped, values if several else [values])
        parsed = [parse(value, flag) for value in listed]
        if len({x for x in parsed if isinstance(x, Term)}) < sum(
            isinstance(x, Term) for x in parsed
        ):
            raise InputError(f"Two treaties in {flag} have one name. Tell them apart in __str__.")
        return tuple(dict.fromkeys(parsed))

    return parse_all


def _blank(value: Any) -> bool:
    return value is None or (isinstance(value, str) and not value)


_calendar_year = _whole(1000, 9999)


def _option(usage: str, about: str, parse: Parser = _as_text, default: Any = None) -> Any:
    flag, _, value = usage.partition(" ")
    return field(default=default, metadata=dict(flag=flag, value=value, about=about, parse=parse))


@dataclass(frozen=True)
class Options:
    """Checked options. Build them with `Options.of`, which accepts text as users type it."""

    claims_path: str | None = _option("CLAIMS", "the claim listing")
    amount: str | None = _option(
        "--amount COLUMN", 'the column of claim amounts, or a sum: "A + B"'
    )
    date: str | None = _option("--date COLUMN", "the column of loss dates or years")
    censored: str | None = _option("--censored COLUMN", "marks claims capped at their limit")
    limit: str | None = _option("--limit COLUMN", "the column of policy limits")
    sheet: str | None = _option("--sheet NAME", "the workbook's sheet")
    decimal: str | None = _option("--decimal MARK", "the decimal mark, . or ,")
    date_format: str | None = _option("--date-format FORMAT", "such as %d/%m/%Y, or sas")
    undated: tuple[str, ...] = _option(
        "--undated TEXT", "stands for a date that is not known (repeatable)", _several(_as_text), ()
    )
    encoding: str | None = _option("--encoding NAME", "such as cp1250")

    row_is: str | None = _option(
        "--row-is KIND", "claim, payment or valuation", _one_of("claim", "payment", "valuation")
    )
    reference: str | None = _option("--reference COLUMN", "the column of claim references")
    event: str | None = _option("--event COLUMN", "add the claims up by this column")
    where: tuple[str, ...] = _option(
        "--where COLUMN=VALUE", "use only these rows (repeatable)", _several(_as_text), ()
    )
    valued: str | None = _option("--valued COLUMN", "the column of valuation or payment dates")
    valuation_date: str | None = _option(
        "--valuation-date DATE", "take the listing as it stood on this day: 2024-12-31", _day
    )
    status: str | None = _option("--status COLUMN", "says whether a claim is open or closed")
    reported: str | None = _option("--reported COLUMN", "the column of report dates")

    development: bool = _option(
        "--development", "allow for open claims and late ones", _yes_or_no, True
    )
    development_pattern: tuple[float, ...] | None = _option(
        "--development-pattern SHARES",
        'of a year\'s cost known at 12, 24, ... months: "40%, 75%, 95%"',
        _pattern,
    )
    count_pattern: tuple[float, ...] | None = _option(
        "--count-pattern SHARES", "with that, the same for its number of claims", _pattern
    )
    development_spread: float = _option(
        "--development-spread X",
        "with that, the standard deviation of the log of an open claim's outcome",
        _spread,
        0.7,
    )

    threshold: float | None = _option(
        "--threshold X", "claims under this were not listed; 0 for none", parse_amount
    )
    thresholds_path: str | None = _option("--thresholds FILE", "the reporting threshold by year")
    threshold_column: str | None = _option("--threshold-column COLUMN", "its column")
    policy_limit: float | None = _option(
        "--policy-limit X", "one limit that caps every claim, past and future", _positive
    )
    inflation: float | None = _option("--inflation RATE", "yearly: 0.03 or 3%", parse_rate)
    index_path: str | None = _option("--index FILE", "a price index by year, instead of a rate")
    index_column: str | None = _option("--index-column COLUMN", "its column")

    exposure_path: str | None = _option("--exposure FILE", "exposure by year")
    exposure_column: str | None = _option("--exposure-column COLUMN", "its column")
    policies_path: str | None = _option("--policies FILE", "a count and exposure per policy")
    policy_count: str | None = _option("--policy-count COLUMN", "its column of claim counts")
    policy_exposure: str | None = _option("--policy-exposure COLUMN", "its column of exposure")
    policy_years: float | None = _option(
        "--policy-years N", "how many years it covers", _number_of_years
    )
    years: float | None = _option(
        "--years N", "how many years the listing covers", _number_of_years
    )
    first_year: int | None = _option("--first-year YEAR", "the first year to use", _calendar_year)
    last_year: int | None = _option("--last-year YEAR", "the last year to use", _calendar_year)
    exclude_years: tuple[int, ...] = _option(
        "--exclude-year YEAR", "leave this year out (repeatable)", _several(_calendar_year), ()
    )
    exclude_claims: tuple[str, ...] = _option(
        "--exclude-claim CLAIM",
        'leave this claim out: its reference, or "row 17" (repeatable)',
        _several(_as_text),
        (),
    )
    year_start: str | None = _option(
        "--year-start MM-DD", "the day on which each treaty year starts: 07-01", _day_of_year
    )
    for_year: int | None = _option("--for-year YEAR", "the year to forecast", _calendar_year)
    next_exposure: float | None = _option("--next-exposure X", "that year's exposure", _positive)

    frequency: str | None = _option(
        "--frequency NAME",
        "poisson or negbin at the average of the years, or drift to follow the level",
        _one_of("poisson", "negbin", "drift"),
    )
    trend: bool = _option("--trend", "project the trend in frequency", _yes_or_no, False)
    severity: str | None = _option(
        "--severity NAME",
        f"override the choice: {', '.join(family_names())}, spliced or empirical",
        _one_of(*family_names(), "spliced", "empirical"),
    )
    tail_threshold: float | None = _option(
        "--tail-threshold X", "use the spliced model, with its tail starting here", _positive
    )

    layers: tuple[str, ...] = _option(
        "--layer TERMS",
        'such as "30 xs 20" (repeatable)',
        _several(_cover(parse_layer, takes_own_kinds=False)),
        (),
    )
    treaties: tuple[str, ...] = _option(
        "--treaty TERMS",
        'priced alone: "quota share 30%", "stop loss 200 xs 800", "LCR 3" or "ECOMOR 3" '
        "(repeatable)",
        _several(_cover(parse_treaty)),
        (),
    )
    loading: float = _option("--loading RATE", "added to premiums: 0.2 or 20%", parse_rate, 0.0)
    sd_load: float = _option(
        "--sd-load RATE", "risk load, as a share of the standard deviation", _share, 0.0
    )
    cost_of_capital: float = _option(
        "--cost-of-capital RATE", "risk load, on the 1-in-200 loss less the mean", _share, 0.0
    )
    expenses: float = _option("--expenses RATE", "as a share of the premium", _share, 0.0)
    brokerage: float = _option("--brokerage RATE", "as a share of the premium", _share, 0.0)
    subject_premium: float | None = _option(
        "--subject-premium X", "next year's premium of the book that is protected", _positive
    )
    payment_pattern: tuple[float, ...] | None = _option(
        "--payment-pattern SHARES",
        'the share of a claim paid by the end of each year, such as "10%, 40%, 80%"',
        _payment_pattern,
    )
    discount_rate: float = _option(
        "--discount-rate RATE", "price at present value, at this rate of interest", parse_rate, 0.0
    )
    risk_profile_path: str | None = _option(
        "--risk-profile FILE", "premium by band of sum insured, for exposure rating"
    )
    curve: float | None = _option(
        "--curve C", "its Swiss Re curve, if it has no column of c", _curve
    )
    loss_ratio: float | None = _option("--loss-ratio RATE", "its expected loss ratio", _share)
    net_line: float | None = _option(
        "--net-line X", "its larger risks are first ceded down to this sum insured", _positive
    )
    exposure_error: float = _option(
        "--exposure-error RATE", "the standard error of its rates, for the blend", _share, 0.3
    )
    price_on: str | None = _option(
        "--price-on BASIS",
        "quote from the model, burning-cost, exposure or blend",
        _one_of("model", "burning-cost", "exposure", "blend"),
    )
    programmes: tuple[str, ...] = _option(
        "--programme TERMS",
        'an alternative to compare: "quota share 30% + 30 xs 20" (repeatable)',
        _several(_cover(parse_programme)),
        (),
    )
    retentions: tuple[float, ...] = _option(
        "--retention X", "a rung of the ladder of retentions (repeatable)", _several(_positive), ()
    )
    previous_path: str | None = _option(
        "--previous FILE", "last year's results.json, to say what has moved"
    )

    basis: str = _option(
        "--basis NAME",
        "forecast, which allows for error in the model, or fitted for the best fit alone",
        _one_of("forecast", "fitted"),
        "forecast",
    )
    by: str | None = _option("--by COLUMN", "write one review for each value of this column")
    unit: str | None = _option("--unit TEXT", 'the unit of money, such as "EUR million"')
    title: str | None = _option("--title TEXT", "the report's title")
    author: str | None = _option("--author TEXT", "who prepared it")
    resamples: int = _option(
        "--resamples N", "draws of the model, for the intervals", _whole(20, 100_000), 200
    )
    seed: int = _option("--seed N", "the seed of all randomness", _whole(0, 2**63 - 1), 1)

    @classmethod
    def of(cls, values: Mapping[str, Any], only: Collection[str] = ()) -> "Options":
        """Check and convert `values`. None or an empty text means the default.

        If `only` names some options, the others are refused.
        """
        known = {x.name: x.metadata for x in fields(cls) if x.name in only or not only}
        for name in sorted(values.keys() - known.keys()):
            near = _meant_by(name)
            cure = f"Did you mean {near[0]}?" if near else f"The names are {', '.join(known)}."
            raise InputError(f"There is no option {name!r}. {cure}")
        given = {name: unwrapped(value) for name, value in values.items() if not _blank(value)}
        options = cls(**{n: known[n]["parse"](v, known[n]["flag"]) for n, v in given.items()})
        for one, other in _RIVALS:
            if one in options.given() and other in options.given():
                raise InputError(f"Give {known[one]['flag']} or {known[other]['flag']}, not both.")
        if options.trend and options.frequency == "drift":
            raise InputError("Give --trend or --frequency drift, not both.")
        if options.loading < 0:
            raise InputError("--loading cannot be negative.")
        if options.expenses + options.brokerage >= 1:
            raise InputError("--expenses and --brokerage must add up to less than 100%.")
        for name, needed in _GOES_WITH.items():
            if name in options.given() and needed not in options.given():
                raise InputError(f"{known[name]['flag']} goes with {known[needed]['flag']}.")
        if options.price_on in ("exposure", "blend") and not options.risk_profile_path:
            raise InputError(f"--price-on {options.price_on} needs --risk-profile.")
        if options.by and (options.risk_profile_path or options.subject_premium):
            raise InputError(
                "--risk-profile and --subject-premium describe one book, so they cannot go with "
                "--by. Review each segment alone, with --where."
            )
        return options

    def given(self) -> dict[str, Any]:
        """The options that differ from their defaults, and the seed, as plain values."""
        values = {o.name: getattr(self, o.name) for o in fields(self)}
        kept = [o.name for o in fields(self) if values[o.name] != o.default or o.name == "seed"]
        return {n: list(values[n]) if isinstance(values[n], tuple) else values[n] for n in kept}

    @property
    def names_sizes(self) -> bool:
        """Whether the user has named the size model, in place of the automatic one."""
        return bool(self.severity or self.tail_threshold)

    @property
    def lets_frequency_drift(self) -> bool:
        """A review that names any model keeps to the average of the years, unless it asks."""
        return self.frequency == "drift" or not (self.frequency or self.trend or self.names_sizes)

    def reading(self) -> dict[str, Any]:
        """The arguments of `read_listing`."""
        return {name: getattr(self, name) or None for name in READING}

    def named(self, names: Iterable[str]) -> dict[str, Any]:
        """Those of these options that were given."""
        return {name: value for name, value in self.given().items() if name in names}

    def files(self) -> dict[str, Path]:
        """Every input file, by option name."""
        return {name: Path(value) for name, value in self.given().items() if name.endswith("_path")}

    def recorded(self) -> dict[str, Any]:
        """The options as a report shows them: those given, with files by their names alone."""
        return self.given() | {name: path.name for name, path in self.files().items()}

    def checksums(self) -> dict[str, str]:
        """The SHA-256 of each input beside the listing, by file name.

        Where different files share a name, each has its flag after it: "2024.csv (--index)".
        """
        inputs = [
            (path.name, FLAGS[option], hashlib.sha256(path.read_bytes()).hexdigest())
            for option, path in self.files().items()
            if option != "claims_path"
        ]
        found = {}
        for name, flag, checksum in inputs:
            shared = any(other == name and theirs != checksum for other, _, theirs in inputs)
            found[f"{name} ({flag})" if shared else name] = checksum
        return found

    def require_files(self) -> None:
        """Raise `InputError` unless every input file is there."""
        for path in self.files().values():
            if not path.is_file():
                raise InputError(f"There is no file {path}. Check its name and folder.")


FLAGS = {option.name: option.metadata["flag"] for option in fields(Options)}

_RIVALS = [
    ("threshold", "thresholds_path"),
    ("inflation", "index_path"),
    ("policies_path", "exposure_path"),
    ("sd_load", "cost_of_capital"),
]
_GOES_WITH = {
    **dict.fromkeys(("count_pattern", "development_spread"), "development_pattern"),
    **dict.fromkeys(("curve", "loss_ratio", "net_line", "exposure_error"), "risk_profile_path"),
}


def _meant_by(guess: str) -> list[str]:
    """The option, if any, whose name or flag is nearest: "exposure" means exposure_path."""
    names = {flag.lstrip("-").replace("-", "_"): name for name, flag in FLAGS.items()}
    names |= {name: name for name in FLAGS}
    return [names[near] for near in difflib.get_close_matches(guess, names, n=1)]


def overridden(saved: dict[str, Any], typed: dict[str, Any]) -> dict[str, Any]:
    """A typed option replaces a saved one and its rival, and "none" clears it."""
    rivals = {other for one, other in _RIVALS if one in typed}
    rivals |= {one for one, other in _RIVALS if other in typed}
    # For these, "none" does without the column.
    columns = set(READING) - {"row_is", "where", "valuation_date", "undated"}
    cleared = {n for n, value in typed.items() if value in ("none", ["none"]) and n not in columns}
    values = {name: value for name, value in saved.items() if name not in rivals} | typed
    return {name: value for name, value in values.items() if name not in cleared}


def load(path: Path) -> dict[str, Any]:
    """The options in a parameter file. Its paths are relative to its own folder."""
    try:
        raw = path.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        values = tomllib.loads(text)
    except OSError as error:
        raise InputError(f"Cannot open the parameter file {path}: {error.strerror}.") from None
    except ValueError as error:
        raise InputError(
            f'{path}: {error}. Save it as UTF-8, with lines such as inflation = "3%", '
            "and write paths with forward slashes."
        ) from None
    if values.pop("format", PARAMETERS_FORMAT) != PARAMETERS_FORMAT:
        raise InputError(f"{path} is not in format {PARAMETERS_FORMAT}. Upgrade crmlib to read it.")
    try:
        files = Options.of(values).files()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return values | {name: _locate(file, path) for name, file in files.items()}


def _locate(file: Path, parameters: Path) -> str:
    """Behind a link, ".." leads out of the real folder, as `dump` meant it to.

    The path as it is spelt is kept if that is the same file, or the only one.
    """
    spelt = os.path.normpath(parameters.parent / file)
    for folder in (parameters.parent.resolve(), parameters.resolve().parent):
        if (real := Path(os.path.realpath(folder / file))).exists():
            if os.path.exists(spelt) and real.samefile(spelt):
                return spelt
            return str(real)
    return spelt


def dump(options: Options, folder: Path) -> str:
    """The text of a parameter file that, saved in `folder`, repeats this review."""
    values = options.given()
    for name, file in options.files().items():
        try:
            values[name] = Path(os.path.relpath(file.resolve(), folder.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            values[name] = file.resolve().as_posix()
    lines = [f"{name} = {json.dumps(value, ensure_ascii=False)}" for name, value in values.items()]
    head = ["# crmlib review [CLAIMS] --params THIS_FILE", f"format = {PARAMETERS_FORMAT}"]
    return "\n".join([*head, *lines, ""]).replace("\x7f", r"\u007f")
