"""Markdown to HTML, with LaTeX as MathML: no script, and screen readers can speak it."""

import re
from collections.abc import Collection
from html import escape

import mistune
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


def slug(text: str) -> str:
    """The anchor of a heading, from its text or from JupyterLab's anchor for it."""
    return "-".join(re.findall(r"[^\W_]+", text.lower())) or "section"


def code(source: str) -> str:
    """Python, highlighted."""
    coloured = highlight(source, PythonLexer(), HtmlFormatter(nowrap=True))
    return f'<pre class="code"><code>{coloured.rstrip()}</code></pre>\n'


def markdown(text: str, pages: Collection[str] = (), authored: bool = True) -> str:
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
    return re.sub(r"<table>.*?</table>", r'<div class="table">\g<0></div>', html, flags=re.DOTALL)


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
