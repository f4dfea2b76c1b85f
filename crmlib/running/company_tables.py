"""The tables of the whole company, on the page that compares its segments."""

import math
from collections.abc import Iterable
from typing import Any

import pandas as pd

from crmlib.wording import adding_up, plain

_CASES = {"independent": "Independent", "as_one": "Moving as one"}


def _unit(company: dict[str, Any]) -> float:
    """One for both tables: the third digit of their largest figure."""
    return 10.0 ** (math.floor(math.log10(company["as_one"]["tvar"])) - 2)


def totals_table(company: dict[str, Any], shown: bool = True) -> pd.DataFrame:
    """The company's mean and its bad years in each case: as they are `shown`, or unrounded."""
    unit = _unit(company)
    rows = {
        name: [company["mean"], company[case]["var"], company[case]["tvar"]]
        for case, name in _CASES.items()
    }
    table = pd.DataFrame(rows, ["Mean", "1-in-200 year (VaR 99.5%)", "TVaR 99%"]).T
    if shown:
        table = table.map(lambda amount: plain(round(amount / unit) * unit))
    return table.rename_axis("If the segments are").reset_index()


def shares_table(company: dict[str, Any], shown: bool = True) -> pd.DataFrame:
    """Each segment's part of those. As shown, each column adds up to its last row."""
    unit = _unit(company)

    def column(amounts: Iterable[float]) -> list[Any]:
        total = sum(parts := list(amounts))
        if not shown:
            return [*parts, total]
        return list(map(plain, [*adding_up(parts, unit, total), round(total / unit) * unit]))

    columns = {"Segment": [*company["means"], "Company"], "Mean": column(company["means"].values())}
    for case, name in _CASES.items():
        columns[f"Share of TVaR 99%, {name.lower()}"] = column(company[case]["shares"].values())
    return pd.DataFrame(columns, dtype=object)
