"""The page, workbook and JSON file that compare the segments of a review."""

import json
from dataclasses import dataclass
from html import escape
from typing import Any

import pandas as pd

from crmlib.reading import Listing
from crmlib.review.options import Options
from crmlib.review.remarks import listed
from crmlib.review.workbook import MOST_ROWS, as_csv, as_workbook
from crmlib.running import render
from crmlib.wording import number, rounded

INDEX_FILES = ("index.html", "segments.json", "results.xlsx", "set_aside.csv")
FORMAT = 1
_ROWS_SHOWN = 25


@dataclass
class Segment:
    """With neither `results` nor a `problem`, it has not been reviewed yet."""

    name: str
    folder: str
    count: int
    total: float
    results: dict[str, Any] | None = None
    problem: str | None = None

    @property
    def status(self) -> str:
        return "reviewed" if self.results else "failed" if self.problem else "unfinished"

    def estimates(self) -> dict[str, dict[str, float | None]]:
        if not self.results:
            return {}
        found = {"Mean claim": self.results["severity"]["mean"]}
        if self.results["frequency"]:
            loss = self.results["annual_loss"]
            found |= {"Mean annual loss": loss["mean"], "VaR 99.5%": loss["var"]["0.995"]}
            found |= {
                f"Premium, {each['name']}": each["premium"] for each in self.results["layers"]
            }
        return found


def index_files(listing: Listing, options: Options, segments: list[Segment]) -> dict[str, bytes]:
    rows = [
        {"Segment": s.name, "Claims": s.count, "Total": s.total, "Status": s.problem or s.status}
        | {
            name if end == "value" else f"{name}, 90% {end}": value
            for name, estimate in s.estimates().items()
            for end, value in estimate.items()
        }
        for s in segments
    ]
    summary = {
        "format": FORMAT,
        "source": {"file": listing.name, "sha256": listing.sha256, "by": options.by},
        "segments": [{**vars(segment), "status": segment.status} for segment in segments],
    }
    sheets = {"Segments": pd.DataFrame(rows), "Set aside": listing.set_aside.head(MOST_ROWS)}
    title = options.title or f"{listing.name} by {options.by}"
    files = {
        "index.html": render.page(title, _body(title, listing, options, segments)).encode(),
        "segments.json": (json.dumps(summary, indent=1) + "\n").encode(),
        "results.xlsx": as_workbook(sheets),
    }
    if len(listing.set_aside) > MOST_ROWS:
        files["set_aside.csv"] = as_csv(listing.set_aside)
    return files


def _body(title: str, listing: Listing, options: Options, segments: list[Segment]) -> str:
    done = [segment for segment in segments if segment.results]
    rest = [segment for segment in segments if not segment.results]
    names = list(done[0].estimates()) if done else []
    unit = escape(options.unit or "the listing's units")
    html = (
        f"<h1>{escape(title)}</h1><p>Segments reviewed: {len(done)} of {len(segments)}. Each is "
        "modelled alone. Mean annual losses add up over segments; VaRs and intervals do not, so "
        "review the whole file for those.</p><h2>Comparison</h2>"
    )
    html += render.table(
        f"Next year, in {unit}, with 90% intervals. Read the warnings below.",
        {"Segment": "text"}
        | dict.fromkeys(["Claims", "Of at least", *map(escape, names)], "number"),
        [
            [
                f'<a href="{s.folder}/index.html">{escape(s.name)}</a>',
                f"{s.count:,}",
                _rounded(s.results["claims"]["threshold"]),
                *map(_estimate, s.estimates().values()),
            ]
            for s in done
            if s.results
        ],
    )
    if rest:
        waiting = "Not finished. Run the same command again to go on."
        html += "<h2>Not reviewed</h2>" + render.table(
            "These claims are in none of the figures above.",
            {"Segment": "text", "Claims": "number", "Total": "number", "Why": "text"},
            [
                [escape(s.name), f"{s.count:,}", number(s.total), escape(s.problem or waiting)]
                for s in rest
            ],
        )
    warned: dict[str, list[str]] = {}
    for segment in done:
        for warning in segment.results["warnings"] if segment.results else ():
            warned.setdefault(warning, []).append(segment.name)
    html += "<h2>Take care</h2>" * bool(warned)
    for warning, whose in warned.items():
        who = "Every segment" if len(whose) == len(done) > 1 else listed(whose)
        html += f"<p><strong>{escape(who)}.</strong> {escape(warning)}</p>"
    aside = listing.set_aside
    html += (
        f"<h2>What was read</h2><p>{escape(listing.name)}, SHA-256 <code>{listing.sha256}</code>. "
        f"Of {listing.rows_read:,} rows, {len(listing.claims):,} are claims in a segment and "
        f"{len(aside):,} were set aside. {escape(' '.join(listing.notes))}</p>"
    )
    if older := [
        s.name for s in done if s.results and s.results["source"]["sha256"] != listing.sha256
    ]:
        html += (
            "<p>These segments were reviewed from an earlier file with the same claims, and their "
            f"pages give its checksum and row numbers: {escape(', '.join(older))}.</p>"
        )
    if len(aside):
        shown = aside[["row", "value", "reason"]].head(_ROWS_SHOWN).itertuples(index=False)
        where = "set_aside.csv" if len(aside) > MOST_ROWS else "results.xlsx"
        cells = [[escape(str(cell)) for cell in row] for row in shown]
        html += render.table(
            f"Rows set aside; {where} has them all.",
            {"Row": "number", "Value": "text", "Reason": "text"},
            cells,
        )
    return html


def _rounded(value: float | None) -> str:
    return "no end" if value is None else rounded(value)


def _estimate(estimate: dict[str, float | None]) -> str:
    if estimate["value"] is None:
        return "see below"
    value, low, high = map(_rounded, estimate.values())
    return value if estimate["low"] is None else f"{value}<br><small>{low} to {high}</small>"
