"""Messages are written with the command's flags. In Python they name the arguments instead."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar

from crmlib.errors import InputError
from crmlib.families import family_names

_NAMED_LIKE_THEIR_FLAGS = """
    amount date censored limit sheet decimal date_format undated encoding row_is reference event
    where valued valuation_date status reported development development_pattern count_pattern
    development_spread threshold thresholds_path threshold_column policy_limit inflation index_path
    index_column exposure_path exposure_column policies_path policy_count policy_exposure
    policy_years years first_year last_year year_start for_year next_exposure frequency trend
    severity tail_threshold loading sd_load cost_of_capital expenses brokerage subject_premium
    risk_profile_path curve loss_ratio net_line exposure_error price_on previous_path by unit title
    author resamples seed basis payment_pattern discount_rate"""
_LISTS = {"--exclude-year": "exclude_years", "--exclude-claim": "exclude_claims"}
_LISTS |= {"--layer": "layers", "--treaty": "treaties", "--programme": "programmes"}
_LISTS |= {"--retention": "retentions"}
ARGUMENTS = _LISTS | {
    "--" + name.removesuffix("_path").replace("_", "-"): name
    for name in _NAMED_LIKE_THEIR_FLAGS.split()
}
_FIXED = {"--no-development": "development=False", "--trend": "trend=True"}
_FIXED |= {"--by": "crmlib review --by"}  # review_portfolio makes one review

_WORDS = "none|claim|payment|valuation|sas|unix|yyyyq|dd/mm/yyyy|drift|exposure|blend|spliced"
_QUOTED = r"""(?<!\w)(?:"[^"]*"|'[^']*')(?!\w)"""
_MENTION = re.compile(
    rf"{_QUOTED}|crmlib review --[a-z-]+"  # a user's own text and a whole command stay as they are
    r"|(?<![\w/\\.-])(?P<flag>--[a-z-]+)(?![\w-]|\.\w)"
    rf"(?:[ =](?:(?P<word>{_WORDS}|empirical|{'|'.join(family_names())})\b"
    rf"|(?P<text>{_QUOTED})|(?:column )?(?P<number>\d+(?:[,.]\d+)*(?:e[+-]\d+)?|N|FILE)\b))?"
)

_Caller = tuple[Mapping[str, str], Collection[str] | None]  # the arguments of `naming_arguments`
_COMMAND: _Caller = ({}, ())
# running/execute.py sets the variable for a kernel that works for `crmlib review`.
_caller: ContextVar[_Caller | None] = ContextVar(
    "caller", default=_COMMAND if os.environ.get("CRMLIB_NAMES_FLAGS") else None
)


def in_callers_terms(text: str) -> str:
    """`text` for whoever is calling: in Python, --exclude-year 2001 is exclude_years=[2001]."""
    if (caller := _caller.get()) is _COMMAND:
        return text
    return _MENTION.sub(lambda mention: _as_argument(mention, *caller or ({}, None)), text)


def in_flags(text: str) -> str:
    """The other way, for the helper's errors: tail_threshold=10 is --tail-threshold 10."""
    flags = {name: flag for flag, name in ARGUMENTS.items()}

    def as_flag(found: re.Match[str]) -> str:
        value = found["value"].strip('"')
        if value == "False":
            return "--no" + flags[found["name"]][1:]
        return flags[found["name"]] + ("" if value == "True" else f" {value}")

    names = "severity|tail_threshold|trend|policy_limit|development"
    return re.sub(rf'(?<![\w"\'])(?P<name>{names})=(?P<value>"\w+"|[\w.+]*\w)', as_flag, text)


def _as_argument(
    mention: re.Match[str], renamed: Mapping[str, str], takes: Collection[str] | None
) -> str:
    flag, word = mention.group("flag", "word")
    if fixed := renamed.get(flag) or _FIXED.get(flag):
        return fixed + mention[0].removeprefix(flag)
    if (name := ARGUMENTS.get(flag)) is None:
        return mention[0]
    owner = "" if takes is None or name in takes else "review_portfolio's "
    value = f'"{word}"' if word else mention["text"] or (mention["number"] or "").replace(",", "")
    if value and flag in _LISTS:
        value = "None" if word == "none" else f"[{value}]"
    # Without its "=", a name such as "where" would be read as a word of the sentence.
    return owner + (f"{name}={value}" if value or "_" not in name else name)


@contextmanager
def naming_arguments(
    renamed: Mapping[str, str] | None = None, takes: Collection[str] | None = None
) -> Iterator[None]:
    """Decorate an entry point, so that errors and notes name its arguments. The outermost decides.

    `renamed` has the words for flags that it knows by other names than `review_portfolio` does.
    If it `takes` only some of that function's arguments, the others are said to be that function's.
    """
    outer = _caller.get()
    token = _caller.set(outer or (renamed or {}, takes))
    try:
        yield
    except InputError as error:
        if outer is None:
            error.args = (in_callers_terms(str(error)),)
        raise
    finally:
        _caller.reset(token)


@contextmanager
def naming_flags() -> Iterator[None]:
    """Decorate a command that reads files in its own process, so that messages keep their flags."""
    token = _caller.set(_COMMAND)
    try:
        yield
    finally:
        _caller.reset(token)
