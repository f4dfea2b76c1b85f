"""An executed notebook as one self-contained page."""

import base64
import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from html import escape, unescape
from itertools import groupby
from pathlib import Path
from string import Template
from typing import Any

from nbformat import NotebookNode

from crmlib.running import markup

_ASSETS = Path(__file__).parent / "assets"

Link = tuple[str, str]  # address, text


@dataclass(frozen=True)
class Links:
    """A page's neighbours, and the file names of all the pages that its text may link to."""

    index: Link | None = None
    previous: Link | None = None
    next: Link | None = None
    pages: Collection[str] = ()


_ALONE = Links()


def notebook_page(
    nb: NotebookNode, links: Links = _ALONE, fold_code: bool = False, notice: str = ""
) -> str:
    """The page of an executed notebook. `notice` is plain text to put under the title.

    `fold_code` leaves a clean report: the code moves to one fold at the end, without parameters.
    A notebook can ask for that itself, with the metadata `{"crmlib": {"fold_code": true}}`.
    """
    fold_code = fold_code or nb.metadata.get("crmlib", {}).get("fold_code", False)
    cells = _shown_cells(nb)
    body = ""
    for solution, run in groupby(cells, key=lambda cell: _tagged(cell, "solution")):
        html = "".join(_cell(cell, links.pages, fold_code) for cell in run)
        body += fold("Solution", html, "solution") if solution else html
    if fold_code:
        steps = [
            markup.code(cell.source)
            for cell in cells
            if cell.cell_type == "code" and not _tagged(cell, "parameters", "injected-parameters")
        ]
        body += fold("The code behind this report", "".join(steps), "source")
    if notice:
        before, end, after = body.partition("</h1>")
        html = f'<p class="notice">{escape(notice)}</p>'
        body = f"{before}{end}\n{html}{after}" if end else html + body
    return page(title_of(nb), body, links)


def page(title: str, body_html: str, links: Links = _ALONE) -> str:
    """A whole page round `body_html`, with style, navigation and contents. `title` is text."""
    body, contents = _with_anchors(body_html)
    style = (_ASSETS / "page.css").read_text(encoding="utf-8")
    if "<math" in body:
        font = base64.b64encode((_ASSETS / "maths.woff2").read_bytes()).decode()
        style += f"@font-face {{ font-family: Maths; src: url(data:font/woff2;base64,{font}); }}"
    return Template((_ASSETS / "page.html").read_text(encoding="utf-8")).substitute(
        title=escape(title),
        style=style,
        top=_nav("top", "Report", index=links.index),
        body=re.sub("<h2 ", lambda heading: contents + heading[0], body, count=1),
        bottom=_nav("bottom", "Pages", prev=links.previous, index=links.index, next=links.next),
    )


def fold(summary: str, html: str, kind: str) -> str:
    """`html` folded away under the text `summary`."""
    return f'<details class="{kind}"><summary>{escape(summary)}</summary>\n{html}</details>\n'


def table(caption: str, columns: dict[str, str], rows: Iterable[Iterable[object]]) -> str:
    """A table in the notebooks' style. `columns` maps headings to classes; cells are HTML."""

    def line(tag: str, cells: Iterable[object]) -> str:
        pairs = zip(columns.values(), cells, strict=True)
        return "<tr>" + "".join(f'<{tag} class="{k}">{c}</{tag}>' for k, c in pairs) + "</tr>\n"

    return (
        f'<div class="table"><table><caption>{caption}</caption><thead>{line("th", columns)}'
        f"</thead><tbody>{''.join(line('td', row) for row in rows)}</tbody></table></div>\n"
    )


def title_of(nb: NotebookNode) -> str:
    """The text of the first top heading, whether typed or computed."""
    return _text(_first("h1", nb)) or "Untitled"


def opening_of(nb: NotebookNode, pages: Collection[str]) -> str:
    """The HTML inside the first paragraph, whether typed or computed."""
    return _first("p", nb, pages)


def gathered(nb: NotebookNode, key: str) -> list[Any]:
    """What the notebook's outputs hand to the index: "reproduction" rows or "findings"."""
    outputs = [output for cell in nb.cells for output in cell.get("outputs", [])]
    return [x for out in outputs for x in out.get("metadata", {}).get("crmlib", {}).get(key, [])]


def _first(tag: str, nb: NotebookNode, pages: Collection[str] = ()) -> str:
    for cell in _shown_cells(nb):
        typed = cell.cell_type == "markdown"
        computed = [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", [])]
        for text in [cell.source] if typed else computed:
            html = markup.markdown(text, pages, authored=typed)
            if found := re.search(f"<{tag}>(.*?)</{tag}>", html, re.DOTALL):
                return found[1]
    return ""


def _shown_cells(nb: NotebookNode) -> list[NotebookNode]:
    """Cells about the paper's data are shown only if the run was compared with the paper."""
    on_paper = bool(gathered(nb, "reproduction"))
    return [cell for cell in nb.cells if on_paper or not _tagged(cell, "paper")]


def _tagged(cell: NotebookNode, *tags: str) -> bool:
    return any(tag in cell.metadata.get("tags", []) for tag in tags)


def _cell(cell: NotebookNode, pages: Collection[str], fold_code: bool) -> str:
    # JupyterLab shows the first line of a folded cell, so a solution opens with a label for it.
    text = cell.source.removeprefix("# Solution\n") if _tagged(cell, "solution") else cell.source
    if cell.cell_type == "markdown":
        return markup.markdown(text, pages)
    if cell.cell_type != "code" or not text.strip():
        return ""
    outputs = "".join(_output(output, pages) for output in cell.outputs)
    captioned = r'(<img [^>]*>)\n(?:<p class="caption">(.*?)</p>\n)'
    outputs = re.sub(captioned, r"<figure>\1<figcaption>\2</figcaption></figure>\n", outputs)
    if fold_code:
        return outputs
    source = markup.code(text)
    if _tagged(cell, "hide-code", "varies"):
        return outputs + fold("Code", source, "source")
    if _tagged(cell, "injected-parameters"):
        return f"<p>This run replaced some of those values:</p>\n{source}"
    return source + outputs


def _output(output: NotebookNode, pages: Collection[str]) -> str:
    data = output.get("data", {})
    if "image/png" in data:
        about = output.metadata.get("image/png", {})
        size = "".join(f' {key}="{int(about[key])}"' for key in ("width", "height") if key in about)
        png = "".join(data["image/png"].split())
        alt = escape(about.get("alt", "A figure drawn by the code beside it"))
        return f'<img alt="{alt}"{size} src="data:image/png;base64,{png}">\n'
    if "text/html" in data:
        html = data["text/html"]
        bare_table = "<table" in html and 'class="table"' not in html
        return f'<div class="table">{html}</div>\n' if bare_table else f"{html}\n"
    if text := data.get("text/markdown") or data.get("text/latex"):
        return f'<div class="said">{markup.markdown(text, pages, authored=False)}</div>\n'
    text = output.get("text") or data.get("text/plain", "")
    return f'<pre class="printed">{escape(text.rstrip())}</pre>\n' if text.strip() else ""


def _text(html: str) -> str:
    return unescape(re.sub(r"<[^>]*>", "", html)).strip()


def _with_anchors(body: str) -> tuple[str, str]:
    """The body with an id on each heading, and the list of contents."""
    entries: dict[str, str] = {}

    def anchor(heading: re.Match[str]) -> str:
        level, inner = heading.groups()
        name = markup.slug(_text(inner))
        while name in entries:
            name += "-again"
        label = re.sub(r"</?a\b[^>]*>", "", inner)
        entries[name] = f'<li class="level-{level}"><a href="#{name}">{label}</a></li>\n'
        return f'<h{level} id="{name}">{inner}</h{level}>'

    body = re.sub(r"<h([23])>(.*?)</h\1>", anchor, body, flags=re.DOTALL)
    listed = "".join(entries.values())
    contents = f'<nav class="contents" aria-label="Contents"><b>Contents</b><ol>{listed}</ol></nav>'
    return body, contents if len(entries) > 1 else ""


def _nav(place: str, label: str, **links: Link | None) -> str:
    anchors = "".join(
        f'<a rel="{rel}" href="{escape(link[0])}">{escape(link[1])}</a>'
        for rel, link in links.items()
        if link
    )
    return f'<nav class="{place}" aria-label="{label}">{anchors}</nav>' if anchors else ""
