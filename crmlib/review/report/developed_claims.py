"""Claims development: reported against ultimate, the triangles and their factors."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from crmlib import chain_ladder
from crmlib import showing as show
from crmlib.errors import InputError
from crmlib.review.assembly import Review
from crmlib.review.phrases import in_unit, money_axis, stated
from crmlib.run_off.outcomes import Development
from crmlib.showing.figures import BLUE
from crmlib.wording import adding_up, number, rounded

_MOST_AGES = 10  # that fit across a page
_FORMATS: dict[str, Any] = {"Reported": rounded, "Ultimate": rounded, "Factor": ".3f"}

_DOUBTS = {
    "ladder": "The chain ladder disagrees",
    "calendar": "The latest years' moves are unlike the earlier ones",
    "prices": "Late claims show a trend in prices",
    "tail": "Growth beyond the triangle is assumed",
    "unseen": "A change may not show yet",
}


def show_development(review: Review) -> None:
    """Nothing unless the claims were developed."""
    if (development := review.book.development) is None:
        return
    show.say("## How the claims develop")
    show.say(_findings(development))
    years = development.by_year()
    _plot_years(review, years)
    _show_years(review, years)
    _show_layers(review, development)
    _show_allowances(review, development)
    if record := development.record:
        _show_triangle(record.counts, "Claims listed")
        if record.basis != "report dates":
            what = "Paid" if record.basis == "payments" else "Cost"
            _show_triangle(record.amounts, f"{what}, {in_unit(review)}")


def _findings(development: Development) -> str:
    record, reported = development.record, development.reported["amount"].sum()
    if record is None:
        how = "Each year is taken to its ultimate by the pattern that was given."
    elif record.moves is None:
        how = "Claims still to be reported are copies of those that were reported as late before."
    else:
        how = (
            "Each open claim borrows, a year at a time, the move of an earlier claim of about its "
            "age and size. Claims still to come are copies of earlier late ones."
        )
    findings = [
        f"{how} In {len(development.draws)} draws, the {rounded(reported)} listed ends on average "
        f"at {stated(development.ultimate)}."
    ]
    if development.tail:
        findings.append(f"Of that, {rounded(development.tail, 2)} arises beyond the triangle.")
    if record and (ladder := record.ladder):
        error = f", with a standard error of {rounded(ladder.stderr, 2)} by Mack's method"
        findings.append(
            f"As a check, the chain ladder on whole years to {record.year_end.date()} gives "
            f"{rounded(ladder.ultimate.sum())}{error if np.isfinite(ladder.stderr) else ''}."
        )
    return " ".join(findings)


def _plot_years(review: Review, years: pd.DataFrame) -> None:
    fig, ax = show.axes("Year", money_axis(review, "Cost"), height=2.8)
    ax.bar(years.index, years["reported"], color=BLUE, alpha=0.75, label="reported")
    ax.plot(years.index, years["ultimate"], "o", color="black", markersize=6, label="ultimate")
    fig.legend(loc="outside upper left", ncols=2)
    show.figure(
        fig,
        "Each year's cost, before any indexing. The further a dot is from its bar, the more of "
        "that year is an estimate.",
        "Bars of the cost reported for each year, with a dot at its expected ultimate.",
    )


def _show_years(review: Review, years: pd.DataFrame) -> None:
    """Each column is rounded so that it adds up, and each row adds up too."""
    unit = 10.0 ** (np.floor(np.log10(years["ultimate"].sum())) - 3)
    parts = years.columns.intersection(["paid", "case reserves", "IBNR", "unpaid"]).tolist()
    parts = parts if "paid" in parts else ["reported", *parts]
    totals = np.diff(np.round(years[parts].sum().cumsum() / unit) * unit, prepend=0)
    table = years[["reported claims", "ultimate claims"]].copy()
    table["ultimate claims"] = adding_up(
        table["ultimate claims"].tolist(), 0.1, years["ultimate claims"].sum()
    )
    for name, total in zip(parts, totals, strict=True):
        table[name] = adding_up(years[name].tolist(), unit, total)
    table["ultimate"] = table[parts].sum(axis=1)
    table = table.rename(index=str, columns=lambda name: name[0].upper() + name[1:])
    table.loc["All"] = table.sum()
    rest = "IBNR is the cost of late claims, and the growth of open ones beyond their reserves."
    if "unpaid" in parts:
        rest = "The listing has only payments, so what is unpaid includes the case reserves."
    money = f",.{max(-int(np.log10(unit)), 0)}f"
    formats = dict.fromkeys(table, money) | {"Reported claims": ",.0f", "Ultimate claims": ",.1f"}
    caption = f"Every dated claim of the listing, {in_unit(review)}, before any indexing. {rest}"
    show.table(table.rename_axis("Year"), caption, formats)


def _show_allowances(review: Review, development: Development) -> None:
    if rows := {_DOUBTS[name]: each for name, each in development.allowances.items()}:
        show.table(
            pd.DataFrame(rows, ["Added", "Standard error"]).T.rename_axis("Doubt"),
            f"What the ultimate and its interval already allow for, {in_unit(review)}, in case "
            "claims do not develop as they did before.",
            lambda amount: rounded(amount, 2),
        )


def _show_layers(review: Review, development: Development) -> None:
    """A layer develops far more than the total, which is why each claim has an outcome."""
    rows = {}
    for name, layer in zip(review.options.layers, review.cover.tower, strict=True):
        reported, ultimate = development.in_layer(layer).values()
        rows[name] = [reported, ultimate, ultimate / reported if reported else np.nan]
    if rows:
        show.table(
            pd.DataFrame(rows, ["Reported", "Ultimate", "Factor"]).T.rename_axis("Layer"),
            "The whole of each layer, before its aggregate terms.",
            _FORMATS,
        )


def _show_triangle(triangle: pd.DataFrame, what: str) -> None:
    scale = 1000 ** int(np.clip(np.log10(max(triangle.max(axis=None), 1)) // 3 - 1, 0, 3))
    units = {1: "", 1e3: ", in thousands", 1e6: ", in millions", 1e9: ", in billions"}[scale]
    table = (triangle / scale).rename(index=str).map(_cell).astype(object)
    with suppress(InputError):  # a gap in the valuations leaves no factor
        factors = chain_ladder(triangle, incremental=False).factors
        table.loc["Factor"] = [*(f"{factor:.3f}" for factor in factors), ""]
    cut = " The rest is in results.xlsx." if table.shape[1] > _MOST_AGES else ""
    show.table(
        table.iloc[:, :_MOST_AGES].rename_axis("Year"),
        f"{what}{units}, by months from the start of the year. Each factor leads to the next "
        f"column.{cut}",
    )


def _cell(amount: float) -> str:
    return "" if np.isnan(amount) else number(amount, 3)
