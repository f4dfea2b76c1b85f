"""The first page of a run: the route through its notebooks, and the reproduction scorecard."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from decimal import Decimal
from html import escape
from pathlib import Path
from typing import Any

from nbformat import NotebookNode

from crmlib.running import markup, render

Run = dict[str, NotebookNode]  # executed notebooks, by file name without its ending

_BARE_INDEX = "# The collective risk model\n\n<!-- route -->\n\n<!-- scorecard -->\n"
_COLUMNS = ("id", "where", "what", "printed", "recomputed", "tolerance", "verdict", "stand_in")
_VERDICTS = {"reproduced": "Reproduced", "differs": "Differs", "needs_raw_data": "Needs raw data"}
_PAPERS = {"motor": "Motor claims", "helicopter": "Helicopter rescue", "losses": "Large losses"}


def index_page(text_path: Path, run: Run, pages: Sequence[str]) -> str:
    """The page made from the Markdown in `text_path`, with its two placeholders filled."""
    text = text_path.read_text(encoding="utf-8") if text_path.is_file() else _BARE_INDEX
    if "<!-- route -->" not in text:
        text += "\n\n<!-- route -->\n"
    body = markup.markdown(text, pages)
    body = body.replace("<!-- scorecard -->", _scorecard(run))
    body = body.replace("<!-- route -->", _route(run, pages))
    title = re.search(r"^# (.*)", text, re.MULTILINE)
    return render.page(title[1] if title else "Index", body)


def provenance(run: Run, name: str) -> str:
    """Whose data a notebook ran on, in words. Nothing needs saying in the study as it stands."""
    if not any(map(_given, run.values())):
        return ""
    given = _given(run[name])
    files = [Path(value).name for key, value in given.items() if key.endswith("_path")]
    values = [f"{key} = {value}" for key, value in given.items() if not key.endswith("_path")]
    settings = f", with {', '.join(values)}" if values else ""
    if files:
        return f"Run on your data, {' and '.join(files)}{settings}."
    if render.gathered(run[name], "reproduction"):
        return f"Run on the paper's data, not on yours{settings}."
    if set(given) - {"seed"}:
        return f"Run with your parameters ({', '.join(values)}); the rest are the study's own."
    return f"Run on the study's example data, not on yours{settings}."


def reproduction_csv(run: Run) -> bytes | None:
    """Every verdict of the run, or None if it has none or involves a user's file."""
    if not (rows := _verdicts(run)):
        return None
    text = io.StringIO()
    writer = csv.DictWriter(text, _COLUMNS, extrasaction="ignore", lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue().encode()


def _given(nb: NotebookNode) -> dict[str, Any]:
    return nb.metadata.get("papermill", {}).get("parameters", {})


def _verdicts(run: Run) -> list[dict[str, Any]]:
    if any(key.endswith("_path") for nb in run.values() for key in _given(nb)):
        return []
    rows = {
        row["id"]: {**row, "notebook": name}
        for name, nb in run.items()
        for row in render.gathered(nb, "reproduction")
    }
    return list(rows.values())


def _route(run: Run, pages: Sequence[str]) -> str:
    items = ""
    for name, nb in run.items():
        items += (
            f'<li><a href="{escape(name)}.html">{escape(name[:2])}&ensp;'
            f"{escape(render.title_of(nb))}</a><p>{render.opening_of(nb, pages)}</p>"
        )
        if whose := provenance(run, name):
            items += f"<small><strong>{escape(whose)}</strong></small>"
        items += "</li>\n"
    return f'<ol class="route">\n{items}</ol>\n'


def _scorecard(run: Run) -> str:
    if not (rows := _verdicts(run)):
        return ""
    tally = Counter((_paper(row), row["verdict"]) for row in rows)
    counts = {paper: [tally[paper, verdict] for verdict in _VERDICTS] for paper, _ in tally}
    if len(counts) > 1:
        counts["All"] = [sum(column) for column in zip(*counts.values(), strict=True)]
    checked_in = ", ".join(dict.fromkeys(_link(row["notebook"]) for row in rows))
    html = (
        "<h2>Reproduction scorecard</h2>\n"
        f"<p>This run set {len(rows)} printed results against recomputed ones (notebooks "
        f"{checked_in}). Each starts from the paper's own printed inputs, and is reproduced if it "
        "agrees within their rounding. Results that need unpublished claims get no verdict: "
        "synthetic data reproduces nothing. "
        'The figures are also in <a href="reproduction.csv">reproduction.csv</a>.</p>\n'
    ) + render.table(
        "Printed results by paper and verdict.",
        {"Paper": "text", **dict.fromkeys([*_VERDICTS.values(), "Total"], "number")},
        ([escape(paper), *found, sum(found)] for paper, found in counts.items()),
    )
    findings = "".join(
        f"<li>{escape(finding)} (Notebook&nbsp;{_link(name)})</li>\n"
        for name, nb in run.items()
        for finding in render.gathered(nb, "findings")
    )
    if findings:
        html += f"<h3>Main findings</h3>\n<ul>\n{findings}</ul>\n"
    if differing := [row for row in rows if row["verdict"] == "differs"]:
        html += "<h3>Results that differ</h3>\n"
        html += _results("Printed results that their own inputs do not give.", differing)
    everything = _results("Every printed result, in the order of the notebooks.", rows)
    return html + render.fold(f"All {len(rows)} results", everything, "results")


def _paper(row: dict[str, Any]) -> str:
    key = row["id"].partition(".")[0]
    return _PAPERS.get(key, key)


def _link(name: str) -> str:
    return f'<a href="{escape(name)}.html">{escape(name[:2])}</a>'


def _results(caption: str, rows: Iterable[dict[str, Any]]) -> str:
    def cells(row: dict[str, Any]) -> list[str]:
        printed, recomputed = Decimal(row["printed"]), row["recomputed"]
        decimals = max(0, -int(printed.as_tuple().exponent))
        return [
            _link(row["notebook"]),
            escape(row["what"]),
            escape(row["where"]),
            f"{printed:,f}",
            "–" if recomputed is None else f"{recomputed:,.{decimals}f}",
            _VERDICTS[row["verdict"]].lower(),
        ]

    words = dict.fromkeys(["Notebook", "Result", "Where"], "text")
    columns = {**words, "Printed": "number", "Recomputed": "number", "Verdict": "text"}
    return render.table(caption, columns, map(cells, rows))
