"""An executed notebook as one self-contained page."""

import base64
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from markupsafe import Markup
from nbformat import NotebookNode

from crmlib.running import markup
from crmlib.running.passages import handed_over, passages, shown_cells, tagged
from crmlib.running.templating import fill
from crmlib.showing.text import DESCRIPTION

_MATHS_FONT = Path(__file__).parent / "assets" / "maths.woff2"
_SAID = Markup('<div class="said">')

Link = tuple[str, str]  # address, text


@dataclass(frozen=True)
class Links:
    """A page's neighbours, and the file names of all the pages that its text may link to."""

    index: Link | None = None
    previous: Link | None = None
    next: Link | None = None
    pages: Collection[str] = ()


_ALONE = Links()


@dataclass
class _Output:
    """Finished "html", a "table" that lacks its box, a sentence "said", or text "printed"."""

    kind: Literal["html", "table", "said", "printed"]
    content: Markup | str


@dataclass
class _Picture:
    png: str  # in base 64
    alt: str
    size: dict[str, int]  # the width and height, as far as they are known
    caption: Markup | None = None
    kind: Literal["picture"] = "picture"


@dataclass
class _Cell:
    """Some "prose", or "code", which may be "folded" away or the parameters "injected" by a run."""

    kind: Literal["prose", "code", "folded", "injected"]
    source: Markup
    outputs: list[_Output | _Picture] = field(default_factory=list)
    more: Markup = Markup()  # the parameters that a first reading does not need


def notebook_page(
    nb: NotebookNode, links: Links = _ALONE, fold_code: bool = False, notice: str = ""
) -> str:
    """The page of an executed notebook. `notice` is plain text to put under the title.

    `fold_code` leaves a clean report: the code moves to one fold at the end, without parameters.
    A notebook can ask for that itself, with the metadata `{"crmlib": {"fold_code": true}}`.
    """
    fold_code = fold_code or nb.metadata.get("crmlib", {}).get("fold_code", False)
    runs = [
        (kind, [_cell(cell, links.pages) for cell in cells if _has_content(cell)])
        for kind, cells in passages(nb)
    ]
    steps = [markup.code(cell.source) for cell in shown_cells(nb) if fold_code and _is_step(cell)]
    body = fill("notebook.html", passages=runs, fold_code=fold_code, steps=steps, notice=notice)
    return page(title_of(nb), body, links, is_report=fold_code)


def page(title: str, body_html: str, links: Links = _ALONE, is_report: bool = False) -> str:
    """A whole page with style, navigation and contents. `title` is text; `body_html` is trusted."""
    body, headings = markup.with_anchors(body_html)
    opening, sections = markup.split_before(body, "<h2 ")
    if opening.endswith(_SAID):  # the first heading was computed, and its box goes with it
        opening, sections = opening.removesuffix(_SAID), _SAID + sections
    font = base64.b64encode(_MATHS_FONT.read_bytes()).decode() if "<math" in body else None
    html = fill(
        "page.html",
        title=title,
        links=links,
        opening=opening,
        is_report=is_report,
        headings=headings,
        sections=sections,
        maths_font=font,
    )
    return str(html)


def title_of(nb: NotebookNode) -> str:
    """The text of the first top heading, whether typed or computed."""
    return markup.text_of(_first(nb, "<h1>", "</h1>")) or "Untitled"


def opening_of(nb: NotebookNode, pages: Collection[str]) -> Markup:
    """The HTML inside the first paragraph, whether typed or computed."""
    return _first(nb, "<p>", "</p>", pages)


def gathered(nb: NotebookNode, key: str) -> list[Any]:
    """What the notebook's outputs hand to the index: "reproduction" rows or "findings"."""
    return handed_over(nb.cells, key)


def _first(nb: NotebookNode, opening: str, closing: str, pages: Collection[str] = ()) -> Markup:
    for cell in shown_cells(nb):
        typed = cell.cell_type == "markdown"
        computed = [out.get("data", {}).get("text/markdown", "") for out in cell.get("outputs", [])]
        for text in [cell.source] if typed else computed:
            html = markup.markdown(text, pages, authored=typed)
            if (found := markup.inside(html, opening, closing)) is not None:
                return found
    return Markup()


def _is_step(cell: NotebookNode) -> bool:
    is_code = cell.cell_type == "code" and bool(cell.source)
    return is_code and not tagged(cell, "parameters", "injected-parameters")


def _source(cell: NotebookNode) -> str:
    # JupyterLab shows the first line of a folded cell, so such a cell may open with a label.
    if tagged(cell, "parameters") and cell.metadata.get("jupyter", {}).get("source_hidden"):
        return re.sub(r"\A#.*\n", "", cell.source)
    return cell.source.removeprefix("# Solution\n") if tagged(cell, "solution") else cell.source


def _has_content(cell: NotebookNode) -> bool:
    has_text = bool(_source(cell).strip() or cell.get("outputs"))
    return cell.cell_type in ("markdown", "code") and has_text


def _cell(cell: NotebookNode, pages: Collection[str]) -> _Cell:
    if cell.cell_type == "markdown":
        return _Cell("prose", markup.markdown(_source(cell), pages))
    outputs = _outputs(cell, pages)
    if tagged(cell, "parameters"):  # an empty line ends the main ones
        main, _, more = _source(cell).partition("\n\n")
        return _Cell("code", markup.code(main), outputs, markup.code(more) if more else Markup())
    source = markup.code(_source(cell)) if cell.source else Markup()
    if tagged(cell, "hide-code", "varies"):
        return _Cell("folded", source, outputs)
    if tagged(cell, "injected-parameters"):
        return _Cell("injected", source, outputs)
    return _Cell("code", source, outputs)


def _outputs(cell: NotebookNode, pages: Collection[str]) -> list[_Output | _Picture]:
    """A cell's outputs, with each caption joined to the picture before it."""
    shown: list[_Output | _Picture] = []
    for stored in cell.outputs:
        output = _output(stored, pages)
        if output is None:
            continue
        previous = shown[-1] if shown else None
        caption = _caption(output)
        if caption is not None and isinstance(previous, _Picture) and previous.caption is None:
            previous.caption = caption
        else:
            shown.append(output)
    return shown


def _output(output: NotebookNode, pages: Collection[str]) -> _Output | _Picture | None:
    data = output.get("data", {})
    if "image/png" in data:
        return _picture(data["image/png"], output.metadata.get("image/png", {}))
    if "text/html" in data:
        html = Markup(data["text/html"])  # the notebook's own code wrote it, and escaped its text
        is_bare_table = "<table" in html and 'class="table"' not in html
        return _Output("table" if is_bare_table else "html", html)
    if text := data.get("text/markdown") or data.get("text/latex"):
        return _Output("said", markup.markdown(text, pages, authored=False))
    text = output.get("text") or data.get("text/plain", "")
    return _Output("printed", text.rstrip()) if text.strip() else None


def _picture(png: str, about: dict[str, Any]) -> _Picture:
    return _Picture(
        png="".join(png.split()),
        alt=about.get("alt", "A figure drawn by the code beside it"),
        size={side: int(about[side]) for side in ("width", "height") if side in about},
    )


def _caption(output: _Output | _Picture) -> Markup | None:
    """The caption, if the output is one that `show.figure` wrote and nothing more."""
    if isinstance(output, _Picture) or not isinstance(output.content, Markup):
        return None
    opening, closing = '<p class="caption">', "</p>"
    html = output.content
    if html.startswith(opening) and html.endswith(closing) and html.count(closing) == 1:
        caption = markup.inside(html, opening, closing) or Markup()
        return markup.split_before(caption, DESCRIPTION)[0]  # a page's picture has its own alt text
    return None
