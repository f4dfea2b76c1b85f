"""The Jinja templates in `templates/`. They escape every value that is not `Markup`."""

from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from crmlib.running import markup
from crmlib.wording import number


def _table(*arguments: Any, **options: Any) -> Markup:
    from crmlib.showing.tables import table_html  # here, as a review's page needs no pandas

    return table_html(*arguments, **options)


_TEMPLATES = Environment(
    loader=PackageLoader("crmlib.running"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.globals.update(table=_table)
_TEMPLATES.filters.update(number=number, split_after=markup.split_after, demoted=markup.demoted)

# The macros of macros.html as functions, each of which returns Markup.
macros: Any = _TEMPLATES.get_template("macros.html").module


def fill(template: str, **values: object) -> Markup:
    """The HTML of the named template, with these values."""
    return Markup(_TEMPLATES.get_template(template).render(values))
