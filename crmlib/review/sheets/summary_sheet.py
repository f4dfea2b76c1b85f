"""The workbook's first sheet, which says what the report's first screen does."""

from collections.abc import Iterable
from typing import Any

from crmlib.review.assembly import Review
from crmlib.review.phrases import at_stake, in_unit, next_year, scope
from crmlib.review.sheets.price_sheet import PriceSheet
from crmlib.review.workbook import Formula, Sheet, Styled
from crmlib.wording import supported

_COLUMNS = {
    "burning": ("Burning cost", ""),
    "loss": ("Expected loss", ""),
    "premium": ("Premium", ""),
    "on_subject": ("Rate on subject premium", "rate"),
    "on_line": ("Rate on line", "percent"),
    "payback": ("Payback, years", ""),
    "status": ("", "alert"),
}


def summary_sheet(review: Review, price: PriceSheet) -> Sheet:
    sheet = Sheet("Summary", [32, 13, 14, 13, 10, 9, 10, 14])
    sheet.say(review.title, "title")
    sheet.say(scope(review))
    if price.prices:
        sheet.section(f"The reinsurance for {next_year(review)}, {in_unit(review)}")
        sheet.headings("Cover", *(label for label, _ in _COLUMNS.values()))
        for place, each in enumerate(price.prices):
            cells = [Styled(_linked(price, place, name), x[1]) for name, x in _COLUMNS.items()]
            sheet.add(each.name, *cells)
        sheet.say("These follow the Price sheet. Everything below stays as in the report.")

    sheet.section(f"The headline figures of {review.shown.name}, {in_unit(review)}")
    sheet.headings("Figure", "Estimate", "90% interval from", "to")
    figures, net = review.shown.figures, review.shown.net
    for headline in (each for each in review.headlines if not each.is_premium):
        figure = net.one_in_200 if net and headline.is_net else headline.of(figures)
        whose = "Gross loss: " if figures.gross and not headline.is_net else ""
        sheet.add(whose + headline.label, *_rounded(supported(*figure)))
    for each in price.prices:
        sheet.add(f"Premium, {each.name}", *_rounded(supported(*each.premium)))

    if leading := [each for each in review.cautions if each.leads]:
        sheet.section("Take care")
        for number, (caution, money, _) in enumerate(leading, 1):
            sheet.say(f"{number}. {at_stake(review, money)} {caution.finding}".replace("  ", " "))
    if len(leading) < len(review.cautions):
        sheet.say("The Notes sheet has every caution.")
    return sheet


def _rounded(texts: Iterable[str]) -> list[Styled]:
    """Numbers as the page has them. The Figures sheet has every digit."""
    cells = []
    for text in texts:
        if text[0].isdigit():
            value = float(text.replace(",", ""))
            cells.append(Styled(value, "" if value >= 1000 else "unpadded"))
        else:
            cells.append(Styled(text, "right"))
    return cells


def _linked(price: PriceSheet, place: int, name: str) -> Any:
    if (cell := price.values[place].get(name)) is None:
        return None
    return Formula(f"={price.cells(place)[name]}", getattr(cell, "value", cell))
