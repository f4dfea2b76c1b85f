"""results.xlsx, a sheet or two to a file. The price and the burning costs are live formulas."""

from typing import Any

from crmlib.review.assembly import Review
from crmlib.review.sheets.burning_sheets import BurningSheets
from crmlib.review.sheets.fixed_sheets import fixed_sheets
from crmlib.review.sheets.price_sheet import PriceSheet
from crmlib.review.sheets.summary_sheet import summary_sheet
from crmlib.review.workbook import Sheet


def review_sheets(review: Review, results: dict[str, Any]) -> list[Sheet]:
    """In the order of their tabs, without those that would be empty."""
    price = PriceSheet(review)
    burning = BurningSheets(review, price)
    price.fill(burning.costs)
    sheets = [summary_sheet(review, price), price.sheet, burning.years, burning.claims]
    sheets += [*fixed_sheets(review, results), burning.outcomes, price.curves.sheet()]
    return [sheet for sheet in sheets if sheet.rows]
