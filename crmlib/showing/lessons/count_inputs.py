"""A lesson's claim counts: a table, a history by year, or a model of next year's."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from crmlib.arrays import Array
from crmlib.errors import FitError, InputError
from crmlib.frequency import fit_frequency
from crmlib.locations import data_file
from crmlib.period import count_by_year
from crmlib.reading import read_counts, read_history
from crmlib.showing.comparison import Comparison
from crmlib.showing.inputs import claims_by_year, require, years_covered
from crmlib.showing.lessons.given import COUNT_OPTIONS
from crmlib.showing.lessons.size_inputs import SIMULATED_CLAIMS, losses_facts
from crmlib.showing.text import literal, note, say
from crmlib.wording import listed, number

if TYPE_CHECKING:
    from crmlib.showing.lessons.loading import LessonData

_ASSUMED_CLAIMS = 100


class ClaimCount(NamedTuple):
    """A negative binomial for the whole book. An infinite size makes it a Poisson."""

    mean: float
    size: float = np.inf


def count_table(data: "LessonData") -> pd.DataFrame:
    """How many `policies` had each number of `claims` on each `exposure`."""
    if data.given.counts_path:
        rows = _count_rows(data)
    else:
        rows = pd.read_csv(data_file("motor_counts.csv")).assign(exposure=1.0)
    rows = rows[(rows.exposure > 0) & (rows.policies > 0)]
    table = rows.groupby(["claims", "exposure"], as_index=False).policies.sum()
    if table.policies.sum() < 2 or table.claims.sum() == 0:
        raise InputError(
            f"{data.source}: comparing counts needs at least two policies or years, and a claim."
        )
    say(
        f"From {literal(data.source)}: {number(table.policies.sum())} records with "
        f"{number(table.policies @ table.claims)} claims, on a total exposure of "
        f"{number(table.policies @ table.exposure)}."
    )
    return table


def _file_options(data: "LessonData") -> dict:
    options = data.given.options(COUNT_OPTIONS)
    if data.given.claims_path:
        options.pop("sheet", None)  # it is the listing's
    return options


def _count_rows(data: "LessonData") -> pd.DataFrame:
    rows = read_counts(data.given.counts_path, weight=data.given.weight, **_file_options(data))
    _show_notes(data, rows)
    return rows


def _show_notes(data: "LessonData", rows: pd.DataFrame) -> None:
    for remark in rows.attrs.get("notes", []):
        tell = data.warn if remark in rows.attrs.get("doubts", []) else note
        tell(remark)


def count_model(data: "LessonData") -> ClaimCount:
    """The count given, or fitted to the counts or the listing's years, or else the paper's."""
    given = data.given
    if given.expected_claims:
        model, how = (
            ClaimCount(given.expected_claims, given.negbin_size or np.inf),
            "as you gave it",
        )
    elif given.counts_path:
        model, how = _from_count_file(data)
    elif given.claims_path and data.is_dated and not given.years:
        years = claims_by_year(data.claims, data.warn)
        model = _by_moments(years.claims.to_numpy(), years.exposure.to_numpy())
        how = f"fitted to the listing's counts by calendar year, of which there are {len(years)}"
        _doubt_the_average(data, years, as_poisson=False)
    elif given.claims_path:
        model, how = ClaimCount(len(data.claims) / data.years), "from the listing"
    else:
        policies = given.policies or pd.read_csv(data_file("motor_counts.csv")).policies.sum()
        size, p = policies * Comparison()["motor.negbin_size"], Comparison()["motor.negbin_prob"]
        model = ClaimCount(size * (1 - p) / p, size)
        how = f"for a book of {policies:,} of the paper's policies"
        data.warn_if(
            given.model,
            "You gave no counts, so the paper's are borrowed. Give expected_claims or counts_path.",
        )
    if not 0.001 <= model.mean <= 1e7:
        raise InputError(
            f"The book expects {number(model.mean)} claims; 0.001 to 10 million are allowed."
        )
    family = "**Poisson** with"
    if model.size < np.inf:
        family = f"**negative binomial** with size {number(model.size)} and"
    say(f"The count is {family} mean {number(model.mean)}, {how}.")
    return ClaimCount(float(model.mean), float(model.size))


def _by_moments(counts: Array, exposure: Array, weights: Array | None = None) -> ClaimCount:
    """For one unit of exposure, as in the motor paper. Without overdispersion, a Poisson."""
    try:
        fit = fit_frequency(counts, "negbin", "moments", exposure=exposure, weights=weights)
        return ClaimCount(fit.params["mean"], fit.params["size"])
    except FitError:
        return ClaimCount(np.average(counts, weights=weights) / np.average(exposure, None, weights))


def _from_count_file(data: "LessonData") -> tuple[ClaimCount, str]:
    given, rows = data.given, _count_rows(data)
    counts, exposure, weights = (rows[n].to_numpy() for n in ("claims", "exposure", "policies"))
    if not weights @ counts:
        raise InputError(f"{rows.attrs['name']} has no claims, so there is no total to model.")
    try:
        past = read_history(given.counts_path, date_format=given.date_format, **_file_options(data))
        guess, latest = "year", past.contracts.iloc[-1] if "contracts" in past else 1
        past = past.set_index("year").assign(exposure=np.asarray(past.get("contracts", 1.0)))
    except InputError:  # no column of years, so go by the look of the counts
        yearly = weights.sum() <= 100 and np.median(counts) >= 5
        guess, latest, past = "year" if yearly else "policy", exposure[-1], None
    counts_by = given.counts_by or guess
    rate, size = _by_moments(counts, exposure, weights)
    if counts_by == "year":
        book = given.policies or latest
        if past is not None:
            _doubt_the_average(data, past, as_poisson=False)
    else:
        book = given.policies or weights @ exposure
        size *= given.policies or book**2 / (weights @ exposure**2)  # the number of equal policies
    how = (
        f"fitted to {literal(rows.attrs['name'])} with each record taken as one **{counts_by}** "
        f"(`counts_by`), and next year's exposure as {number(book)} (`policies`)"
    )
    return ClaimCount(rate * book, size), how


def _doubt_the_average(data: "LessonData", years: pd.DataFrame, as_poisson: bool) -> None:
    """Warn of a trend in yearly counts, or of more spread than the lesson's count allows.

    The trend is the least-squares slope of the rates, weighted by exposure. The spread is Pearson's
    statistic.
    """
    years = years[years.exposure > 0]
    counts, exposure = years.claims.to_numpy(float), years.exposure.to_numpy(float)
    if len(years) < 2 or not counts.sum():
        return
    expected = exposure * counts.sum() / exposure.sum()
    pearson = np.sum((counts - expected) ** 2 / expected)
    time = years.index.to_numpy() - np.average(years.index, weights=exposure)
    trend = time @ counts / np.sqrt(time**2 @ expected)
    scatter = max((pearson - trend**2) / max(len(years) - 2, 1), 1)
    span = f"The yearly counts run from {counts.min():,.0f} to {counts.max():,.0f}"
    data.warn_if(
        len(years) > 2 and stats.t.sf(abs(trend) / scatter**0.5, len(years) - 2) < 0.025,
        f"{span}, and the rate {'rises' if trend > 0 else 'falls'} over time. This lesson takes "
        f"the average year, so it is likely to {'under' if trend > 0 else 'over'}state next "
        "year's claims, and it reads the trend as chance. "
        "Set expected_claims to your own forecast, or use crmlib review.",
    )
    data.warn_if(
        as_poisson and stats.chi2.sf(pearson, len(years) - 1) < 0.05,
        "The yearly counts vary more than a Poisson's. Wherever this lesson uses a Poisson count, "
        "it understates the spread of the year's losses.",
    )


def period(data: "LessonData") -> float:
    """How many years the claims cover."""
    given = data.given
    if given.model:
        return SIMULATED_CLAIMS / (given.expected_claims or _ASSUMED_CLAIMS)
    if given.years:
        return float(given.years)
    if given.claims_path:
        return years_covered(data.claims, data.warn)
    note("The paper gives no period, so we take its claims as one year's.")
    return 1


def claims_a_year(data: "LessonData") -> float:
    """The mean of a Poisson count."""
    given = data.given
    if given.claims_path and data.is_dated:
        _doubt_the_average(data, count_by_year(data.claims)[0], as_poisson=True)
    if given.expected_claims:
        return float(given.expected_claims)
    if given.model:
        data.warn(f"No count was given, so this lesson assumes {_ASSUMED_CLAIMS} claims a year.")
        return _ASSUMED_CLAIMS
    if not given.claims_path and "claims" not in data.wanted:
        return float(losses_facts()["simulated_claims"])
    return float(require("The number of claims a year", len(data.claims) / data.years, 0.01))


def history(data: "LessonData") -> pd.DataFrame:
    """The `claims` of each `year`, with its `contracts` where they are known. It may be empty."""
    if data.on_paper:
        return pd.read_csv(data_file("helicopter_history.csv"))
    past = pd.DataFrame({"year": [], "claims": []})
    if data.given.claims_path and data.is_dated:
        past = _whole_years(data)
    if data.given.history_path:
        in_listing = past.set_index("year").claims
        past = read_history(str(data.given.history_path)).sort_values("year", ignore_index=True)
        _show_notes(data, past)
        _doubt_the_history(data, past, in_listing)
    only_one = (data.given.contracts is None) != (data.given.claim_probability is None)
    if only_one and ("contracts" not in past or not past.claims.sum()):
        raise InputError(
            "Give contracts and claim_probability together, or a history_path with contracts."
        )
    return past.astype({"year": int})


def _doubt_the_history(data: "LessonData", past: pd.DataFrame, in_listing: pd.Series) -> None:
    shared = past[past.year.isin(in_listing.index)]
    theirs = in_listing[shared.year].sum()
    data.warn_if(
        theirs != shared.claims.sum(),
        f"In the years they share, the listing has {theirs:,.0f} claims and the history "
        f"{shared.claims.sum():,.0f}. The history's counts are used: check that both files "
        "describe the same claims.",
    )
    contracts = past.get("contracts", pd.Series(1, past.index))
    usual = (past.claims / contracts).iloc[-4:-1].mean() * contracts.iloc[-1]
    data.warn_if(
        past.claims.iloc[-1] < min(0.7 * usual, usual - 2 * np.sqrt(usual)),
        f"{past.year.iloc[-1]} has far fewer claims than the years just before it. If some are "
        "still to be reported, the forecasts here are too low.",
    )


def _whole_years(data: "LessonData") -> pd.DataFrame:
    """The listing's counts for a regression, which needs whole years that were really covered."""
    listing = data.listing[data.listing.year.notna()]
    years = claims_by_year(listing[listing.year.isin(_years_on_record(data))], data.warn)
    years = years[years.index.isin(_years_on_record(data))]
    undated = len(data.listing) - len(listing)
    data.warn_if(undated, f"Claims with no date, spread evenly over the years: {undated:,}.")
    counts = data.claims.year.dropna().astype(int).value_counts().reindex(years.index, fill_value=0)
    counts, whole = counts * len(data.listing) / len(listing), years.covered == 1
    if not whole.any() and years.covered.sum() >= 0.25:
        counts = pd.Series({counts.index[-1]: counts.sum() / years.covered.sum()})
        data.warn(
            "The dates cover no whole calendar year. Scaled to a year, which ignores any seasons, "
            f"the count is {counts.iloc[0]:,.0f}."
        )
    elif not whole.all():
        data.warn(f"Part years are left out of the counts: {listed(list(counts.index[~whole]))}.")
        counts = counts[whole]
    return pd.DataFrame({"year": counts.index, "claims": counts.round().astype(int).to_numpy()})


def _years_on_record(data: "LessonData") -> pd.Index:
    """In a busy book an empty year is a gap in the records, and a thin one beside it a slip."""
    years = data.listing.year.dropna().astype(int)
    seen = years.value_counts()
    counts = seen.reindex(range(years.min(), years.max() + 1), fill_value=0)
    typical = years.map(seen).median()
    if len(seen) == len(counts) or (typical < 6 and len(counts) <= 5 * len(seen) + 10):
        return counts.index
    beside_gap = (counts.shift(1) == 0) | (counts.shift(-1) == 0)
    counts = counts[(counts > 0) & ~(beside_gap & (counts < typical / 4))]
    data.warn(
        f"The listing runs from {years.min()} to {years.max()}, but only {len(counts)} of those "
        "years look covered. The rest are left out of the counts, with "
        f"{len(years) - counts.sum():,} of the claims. Look for a mistyped date; if the years "
        "really had no claims, say so in a history_path."
    )
    return counts.index
