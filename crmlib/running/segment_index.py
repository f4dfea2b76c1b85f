"""The page, workbook and JSON file that compare the segments of a review."""

import json
import math
from dataclasses import dataclass
from typing import Any

import pandas as pd
from markupsafe import Markup

from crmlib.reading import Listing
from crmlib.review.cautions import short_list
from crmlib.review.options import Options
from crmlib.review.previous import NOW, THEN, on_the_forecast
from crmlib.review.whole_company import is_usable, whole_company
from crmlib.review.workbook import MOST_ROWS, Sheet, as_csv, as_workbook
from crmlib.running import render
from crmlib.running.company_tables import shares_table, totals_table
from crmlib.running.templating import fill, macros
from crmlib.wording import rounded, supported

INDEX_FILES = ("index.html", "segments.json", "results.xlsx", "set_aside.csv")
FORMAT = 1
_ROWS_SHOWN = 25
_MOVED = "Mean against the last review"
_CREDIBILITY_HEADINGS = {
    "claims": "Claims used",
    "own_average": "Own average claim",
    "z": "Credibility",
    "average": "Weighted average claim",
    "annual_loss": "Weighted loss in a past year",
}


@dataclass
class Segment:
    """With neither `results` nor a `problem`, it has not been reviewed yet."""

    name: str
    folder: str
    count: int
    total: float
    results: dict[str, Any] | None = None
    problem: str | None = None
    credibility: dict[str, float] | None = None  # its row from `segment_credibility`

    @property
    def status(self) -> str:
        if self.results:
            return "reviewed"
        return "failed" if self.problem else "unfinished"

    def estimates(self) -> dict[str, dict[str, float | None]]:
        if not self.results:
            return {}
        results = self.results
        if results.get("options", {}).get("basis") != "fitted":
            results = on_the_forecast(results) or results
        found = {"Mean claim": results["severity"]["mean"]}
        if results["frequency"]:
            loss = results["annual_loss"]
            found |= {"Mean annual loss": loss["mean"], "VaR 99.5%": loss["var"]["0.995"]}
            found |= {f"Premium, {each['name']}": each["premium"] for each in results["layers"]}
        return found


def index_files(listing: Listing, options: Options, segments: list[Segment]) -> dict[str, bytes]:
    """The files that stand beside the segments' own folders, by name."""
    rows = [_sheet_row(segment) for segment in segments]
    company = _company(segments, options.seed)
    summary = {
        "format": FORMAT,
        "source": {"file": listing.name, "sha256": listing.sha256, "by": options.by},
        "segments": [{**vars(segment), "status": segment.status} for segment in segments],
        "company": company,
    }
    sheets = [Sheet.of("Segments", pd.DataFrame(rows))]
    if company:
        totals, shares = totals_table(company, False), shares_table(company, False)
        if company["left_out"]:
            totals["Segments left out"] = ", ".join(company["left_out"])
        sheets += [Sheet.of("Company", totals), Sheet.of("Shares", shares)]
    if len(weighted := _credibility(segments)):
        sheets.append(Sheet.of("Credibility", weighted))
    aside = listing.set_aside.head(MOST_ROWS).rename(columns=str.capitalize)
    sheets.append(Sheet.of("Set aside", aside, text_columns=3))
    title = options.title or f"{listing.name} by {options.by}"
    body = _body(title, listing, options, segments, company)
    files = {
        "index.html": render.page(title, body).encode(),
        "segments.json": (json.dumps(summary, indent=1) + "\n").encode(),
        "results.xlsx": as_workbook(sheets),
    }
    if len(listing.set_aside) > MOST_ROWS:
        files["set_aside.csv"] = as_csv(listing.set_aside)
    return files


def _company(segments: list[Segment], seed: int) -> dict[str, Any] | None:
    """None until every segment has been tried, or if under two have an annual loss."""
    found = {each.name: (each.results or {}).get("curve") for each in segments}
    curves = {name: curve for name, curve in found.items() if curve and is_usable(curve)}
    if len(curves) < 2 or any(each.status == "unfinished" for each in segments):
        return None
    left_out = {each.name: each.total for each in segments if each.name not in curves}
    share = sum(left_out.values()) / sum(each.total for each in segments)
    return whole_company(curves, seed) | {"left_out": list(left_out), "share_left_out": share}


def _sheet_row(segment: Segment) -> dict[str, Any]:
    row: dict[str, Any] = {
        "Segment": segment.name,
        "Claims": segment.count,
        "Total": segment.total,
        "Status": segment.problem or segment.status,
    }
    for name, estimate in segment.estimates().items():
        for end, value in estimate.items():
            row[name if end == "value" else f"{name}, 90% {end}"] = value
    return row


def _body(
    title: str,
    listing: Listing,
    options: Options,
    segments: list[Segment],
    company: dict[str, Any] | None,
) -> Markup:
    done = [(segment, segment.results) for segment in segments if segment.results]
    from_earlier_file = [
        segment.name for segment, results in done if results["source"]["sha256"] != listing.sha256
    ]
    return fill(
        "segments.html",
        title=title,
        unit=options.unit or "the listing's units",
        listing=listing,
        reviewed=_comparison(done),
        company=company and _company_parts(company),
        not_reviewed=_not_reviewed([segment for segment in segments if not segment.results]),
        credibility=_credibility(segments, shown=True),
        warnings=_warnings(done),
        from_earlier_file=from_earlier_file,
        set_aside=_set_aside(listing),
        set_aside_file="set_aside.csv" if len(listing.set_aside) > MOST_ROWS else "results.xlsx",
    )


def _company_parts(company: dict[str, Any]) -> dict[str, Any]:
    simulated = company["independent"]
    return {
        "totals": totals_table(company),
        "shares": shares_table(company),
        "years": simulated["years"],
        "error": rounded(max(simulated["stderr"].values()), 1),
        "left_out": company["left_out"] and short_list(company["left_out"]),
        "share_left_out": f"{rounded(100 * company['share_left_out'], 2)}%",
    }


def _comparison(done: list[tuple[Segment, dict[str, Any]]]) -> pd.DataFrame:
    headings = ["Segment", "Claims", "Of at least"]
    rows = []
    for segment, results in done:
        row = {
            "Segment": macros.segment_link(segment),
            "Claims": segment.count,
            "Of at least": _rounded(results["claims"]["threshold"]),
        }
        for name, estimate in segment.estimates().items():
            row[name] = _estimate(estimate)
            if name not in headings:
                headings.append(name)
        steps = (results.get("movement") or {}).get("steps", {}).get("Gross loss", {})
        if steps.get(THEN):
            row[_MOVED] = f"{steps[NOW] / steps[THEN] - 1:+.0%}"
        rows.append(row)
    headings += [_MOVED] if any(_MOVED in row for row in rows) else []
    return pd.DataFrame(rows, columns=headings, dtype=object)


def _credibility(segments: list[Segment], shown: bool = False) -> pd.DataFrame:
    rows = [{"Segment": each.name, **each.credibility} for each in segments if each.credibility]
    table = pd.DataFrame(rows).dropna(axis=1)
    for name in table.columns[2:] if shown else ():
        table[name] = table[name].map("{:.0%}".format if name == "z" else lambda x: rounded(x, 3))
    return table.rename(columns=_CREDIBILITY_HEADINGS)


def _not_reviewed(segments: list[Segment]) -> pd.DataFrame:
    waiting = "Not finished. Run the same command again to go on."
    rows = [[each.name, each.count, each.total, each.problem or waiting] for each in segments]
    return pd.DataFrame(rows, columns=["Segment", "Claims", "Total", "Why"])


def _warnings(done: list[tuple[Segment, dict[str, Any]]]) -> list[tuple[str, str]]:
    """Each warning once, after the names of the segments that have it."""
    warned: dict[str, list[str]] = {}
    for segment, results in done:
        findings = [each["finding"] for each in results.get("cautions", [])]
        for warning in findings or results["warnings"]:  # which is all that older results have
            warned.setdefault(warning, []).append(segment.name)
    found = []
    for warning, names in warned.items():
        is_general = len(done) > 1 and len(names) == len(done)
        found.append(("Every segment" if is_general else short_list(names), warning))
    return found


def _set_aside(listing: Listing) -> pd.DataFrame:
    shown = listing.set_aside[["row", "value", "reason"]].head(_ROWS_SHOWN)
    rows = [[str(cell) for cell in row] for row in shown.itertuples(index=False)]
    return pd.DataFrame(rows, columns=["Row", "Value", "Reason"])


def _rounded(value: float | None) -> str:
    return "no end" if value is None else rounded(value)


def _estimate(estimate: dict[str, float | None]) -> str:
    if estimate["value"] is None:
        return "see below"
    if estimate["low"] is None:
        return rounded(estimate["value"], 3)
    value, low, high = supported(
        estimate["value"],
        estimate["low"],
        math.inf if estimate["high"] is None else estimate["high"],
    )
    return macros.interval(value, low, "no end" if estimate["high"] is None else high)
