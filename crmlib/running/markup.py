"""Markdown and code as HTML for the templates, and the few edits made to finished HTML.

LaTeX becomes MathML, which needs no script and which screen readers can speak.
"""

import re
from collections.abc import Collection
from html import escape, unescape
from typing import NamedTuple

import mistune
from markupsafe import Markup
from math_core import LatexError, LatexToMathML
from pygments import highlight
from pygments.formatters import HtmlFormatter
from pygments.lexers import PythonLexer

# As in Jupyter, formulas are lifted out before Markdown can read their `_`, `*` and `|`.
# A closing dollar follows no space and precedes no digit, so "$5 and $10" is money.
_FORMULA = re.compile(
    r"""(?P<ticks>`+)(?!`).+?(?<!`)(?P=ticks)(?!`)
      | (?P<environment>\\begin\{(?P<name>[a-z]+\*?)\}.+?\\end\{(?P=name)\})
      | \\.
      | \$\$(?P<display>.+?)\$\$
      | \$(?!\s)(?P<inline>(?:\\.|[^$\\\n]|\n(?!\n))+?)(?<!\s)\$(?!\d)""",
    re.DOTALL | re.VERBOSE,
)
_MARK = "\ue000"
_HARMLESS_TAG = re.compile(r"</?(span|br|sub|sup) ?/?>")
_LONG_FORMULA = 24


class Heading(NamedTuple):
    """An entry in a page's contents."""

    level: int
    anchor: str
    label: Markup


def slug(text: str) -> str:
    """The anchor of a heading, from its text or from JupyterLab's anchor for it."""
    return "-".join(re.findall(r"[^\W_]+", text.lower())) or "section"


def code(source: str) -> Markup:
    """Python, highlighted."""
    coloured = highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))
    return Markup(f'<pre class="code"><code>{coloured.rstrip()}</code></pre>\n')


def markdown(text: str, pages: Collection[str] = (), authored: bool = True) -> Markup:
    """HTML for a Markdown cell, or for a computed output, whose raw HTML is shown as text.

    A link to a notebook leads to its page if that is among `pages`. Any other link to a file
    would break when the report is sent, so it becomes plain text.
    """
    formulas: list[str] = []

    def lift(found: re.Match[str]) -> str:
        latex = found["inline"] or found["display"] or found["environment"]
        if latex is None:
            return found[0]
        formulas.append(_formula(latex, display=not found["inline"]))
        return f"{_MARK}{len(formulas) - 1}{_MARK}"

    lifted = _FORMULA.sub(lift, text.replace(_MARK, ""))
    parse = mistune.create_markdown(renderer=_Renderer(pages, authored), plugins=["table"])
    html = re.sub(f"{_MARK}(\\d+){_MARK}", lambda mark: formulas[int(mark[1])], str(parse(lifted)))
    html = re.sub(r"<table>.*?</table>", r'<div class="table">\g<0></div>', html, flags=re.DOTALL)
    return Markup(html)


def text_of(html: str) -> str:
    """The words of `html`, without its tags."""
    return unescape(re.sub(r"<[^>]*>", "", html)).strip()


def inside(html: Markup, opening: str, closing: str) -> Markup | None:
    """What lies between the first `opening` tag and the next `closing` one, if both are there."""
    _, _, rest = str(html).partition(opening)
    inner, closed, _ = rest.partition(closing)
    return Markup(inner) if closed else None


def split_before(html: Markup, tag: str) -> tuple[Markup, Markup]:
    """`html` cut where `tag` first starts. Without that tag, the second part is empty."""
    before, found, after = str(html).partition(tag)
    return Markup(before), Markup(found + after)


def split_after(html: Markup, tag: str) -> tuple[Markup, Markup]:
    """`html` cut where `tag` first ends. Without that tag, the first part is empty."""
    before, found, after = str(html).partition(tag)
    if not found:
        return Markup(), html
    return Markup(before + found), Markup(after)


def replace_comment(html: Markup, comment: str, replacement: Markup) -> Markup:
    """`html` with `replacement` wherever it has this comment."""
    return Markup(str(html).replace(comment, replacement))


def with_anchors(html: str) -> tuple[Markup, list[Heading]]:
    """Finished HTML with an id on each heading of a section or subsection, and those headings."""
    headings: dict[str, Heading] = {}

    def anchored(found: re.Match[str]) -> str:
        level, inner = found.groups()
        anchor = slug(text_of(inner))
        while anchor in headings:
            anchor += "-again"
        without_links = re.sub(r"</?a\b[^>]*>", "", inner)
        headings[anchor] = Heading(int(level), anchor, Markup(without_links))
        return f'<h{level} id="{anchor}">{inner}</h{level}>'

    html = re.sub(r"<h([23])>(.*?)</h\1>", anchored, html, flags=re.DOTALL)
    return Markup(html), list(headings.values())


def _formula(latex: str, display: bool) -> str:
    tags = re.findall(r"\\tag\{([^{}]*)\}", latex)
    if len(tags) == 1:
        latex = latex.replace(f"\\tag{{{tags[0]}}}", "")
    converter = LatexToMathML(allow_unreliable_rendering=True, fancy_error=False)
    try:
        mathml = converter.convert_with_local_state(latex, displaystyle=display)
    except LatexError as error:
        return f'<code class="bad-formula" title="{escape(str(error))}">{escape(latex)}</code>'
    if display:
        number = f'<span class="tag">({escape(tags[0])})</span>' if len(tags) == 1 else ""
        return f'<span class="formula">{mathml}{number}</span>'
    return f'<span class="long-formula">{mathml}</span>' if len(latex) > _LONG_FORMULA else mathml


class _Renderer(mistune.HTMLRenderer):
    def __init__(self, pages: Collection[str], authored: bool) -> None:
        super().__init__(escape=False)
        self.pages, self.authored = pages, authored

    def link(self, text: str, url: str, title: str | None = None) -> str:
        target, _, anchor = url.partition("#")
        if re.match(r"https?://", url):
            return f'<a href="{escape(url)}">{text}</a>'
        page = re.sub(r"\.(ipynb|md)$", ".html", target.removeprefix("./"))
        if page and page not in self.pages:
            return text
        return f'<a href="{escape(page)}{"#" + slug(anchor) if anchor else ""}">{text}</a>'

    def image(self, text: str, url: str, title: str | None = None) -> str:
        return text  # a page is one file, and fetches nothing

    def inline_html(self, html: str) -> str:
        return html if self.authored or _HARMLESS_TAG.fullmatch(html) else escape(html)

    def block_html(self, html: str) -> str:
        return f"{html}\n" if self.authored else f"<p>{escape(html)}</p>\n"

    def block_code(self, code: str, info: str | None = None) -> str:
        return f'<pre class="code"><code>{escape(code.rstrip())}</code></pre>\n'


def demoted(html: str) -> Markup:
    """With each top heading as a section's, since a page has only one title."""
    return Markup(str(html).replace("<h1>", "<h2>").replace("</h1>", "</h2>"))
