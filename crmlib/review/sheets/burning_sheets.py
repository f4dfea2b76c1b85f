"""The prepared claims, the outcomes of the open ones, and burning costs that follow from both."""

import math
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from crmlib.review.assembly import Review
from crmlib.review.largest_losses import prepared_claims
from crmlib.review.phrases import in_unit, short_names
from crmlib.review.sheets.layer_formulas import in_layer
from crmlib.review.sheets.price_sheet import PriceSheet
from crmlib.review.workbook import MISSING, Formula, Sheet, Styled
from crmlib.wording import plain

ALL_CLAIMS_UP_TO = 5_000  # a longer listing keeps those that matter to the layers
MOST_CLAIMS = 50_000  # with more than this in the layers, burning costs are plain figures
_FEWEST_KEPT = 1_000
_OUTCOMES_PER_CLAIM = 5  # cells, which cost that much less than a row of formulas
_WIDEST_ROW = 16_000  # a sheet has few more columns
_FIRST = 4  # the first row under the headings, in each sheet
_NO_YEAR = "none"


class BurningSheets:
    """`costs` has each layer's burning cost, as a cell of the Price sheet."""

    def __init__(self, review: Review, price: PriceSheet) -> None:
        self.review, self.book = review, review.book
        self.layers = review.cover.tower if review.burning else ()
        self.names = short_names(review)[: len(self.layers)]
        self.terms = [price.cells(place) for place in range(len(self.layers))]
        self.drawn = self._drawn()
        self.floor, self.is_live = self._floor()
        self.claims = Sheet("Claims", [], long=True, frozen=_FIRST - 1)
        self.outcomes = Sheet("Outcomes", [14] * 8, long=True, frozen=_FIRST - 1)
        self.years = Sheet("Burning cost", [14, 11, 11, *[14] * 2 * len(self.layers)])
        self.costs: list[Any] = []
        self._fill_claims()
        if self.layers:
            if self.is_live and self.book.developed:
                self._fill_outcomes()
            self._fill_years()

    def _drawn(self) -> pd.DataFrame:
        """The `draw`, `year` and indexed amount `paid` of each outcome of development."""
        developed = self.book.developed
        if not (developed and self.layers):
            return pd.DataFrame({"draw": [], "year": [], "paid": []})
        drawn = pd.concat(developed.draws, keys=range(len(developed.draws)), names=["draw", None])
        return drawn.assign(paid=np.minimum(drawn["amount"], drawn["limit"])).reset_index("draw")

    def _floor(self) -> tuple[float, bool]:
        """The amount above which every claim is kept, and whether that takes in all the layers."""
        paid, drawn = self.book.as_reported.paid, self.drawn

        def size(floor: float) -> float:
            kept = drawn[drawn["paid"] > floor]
            if len(kept) and kept.value_counts(["year", "draw"]).max() > _WIDEST_ROW:
                return math.inf
            return max((paid > floor).sum(), len(kept) / _OUTCOMES_PER_CLAIM)

        lowest = min((layer.retention for layer in self.layers), default=math.inf)
        for floor in (0.0, *(share * lowest for share in (0.5, 0.75, 0.9))):
            if size(floor) <= ALL_CLAIMS_UP_TO:
                return floor, True
        return (lowest, True) if size(lowest) <= MOST_CLAIMS else (math.inf, False)

    def _fill_claims(self) -> None:
        sheet, book = self.claims, self.book
        paid = book.as_reported.paid
        kept = len(paid) if len(paid) <= ALL_CLAIMS_UP_TO else _FEWEST_KEPT
        claims = prepared_claims(book, self.review.cover.tower, kept, also_over=self.floor)
        by_year = not book.experience or book.experience.by_year
        undated = _NO_YEAR if by_year else "all"
        years = [undated if math.isnan(year) else int(year) for year in claims["year"]]
        columns: dict[str, Any] = {"Claim": claims["claim"], "Date": claims["date"]}
        columns |= {"Row": claims["row"], "Year": [Styled(year, "right") for year in years]}
        columns |= {"As reported": claims["reported"], "Indexed": claims["indexed"]}
        if book.development:
            columns["Still to develop"] = [
                Styled("yes" if x else "no", "right") for x in claims["developing"]
            ]
            columns["Developed, on average"] = claims["developed"]
        self._layer_column, self._last = len(columns), _FIRST + len(claims) - 1
        rows = range(_FIRST, self._last + 1)
        for name, layer, terms in zip(self.names, self.layers, self.terms, strict=True):
            text = f"=MIN(MAX(F{{}}-{terms['retention']},0),{terms['limit']})"
            losses = zip(rows, layer.claim_loss(claims["indexed"]).tolist(), strict=True)
            columns[f"Whole loss, {name}"] = [Formula(text.format(row), x) for row, x in losses]

        sheet.widths = [16, 11, 8, 7, *[14] * (len(columns) - 4)]
        sheet.say(f"The claims used, largest first, {in_unit(self.review)}", "section")
        which = f"All {len(paid):,} are here."
        if len(claims) < len(paid):
            which = f"Of {len(paid):,}, these are the largest {len(claims):,}"
            which += f", with all those over {plain(self.floor)}." if self.floor < math.inf else "."
        sheet.say(f"{which} Indexed amounts are in next year's money, within any limit.")
        sheet.headings(*columns, text_columns=2)
        sheet.rows += zip(*columns.values(), strict=True)

    def _settled(self, place: int, year: str) -> str:
        """The formula for a layer's loss in a year, from the claims that do not develop."""

        def column(letter: str) -> str:
            return f"Claims!${letter}${_FIRST}:${letter}${self._last}"

        settled = f',{column("G")},"no"' if self.book.development else ""
        losses = column(xl_col_to_name(self._layer_column + place))
        return f"SUMIFS({losses},{column('D')},{year}{settled})"

    def _restated(self, place: int, loss: str, row: int) -> str:
        """That loss at next year's exposure and after the annual terms, for the year in `row`."""
        terms, years = self.terms[place], "'Burning cost'!"
        scaled = f"{loss}*{years}$B${self._next_row}/{years}$B${row}"
        due = f"{scaled}-{terms['deductible']}"
        if terms["low"] != "0":  # the Price sheet has rows for a corridor
            due += f"-MEDIAN({due},{terms['low']},{terms['high']})+{terms['low']}"
        return f"{terms['share']}*MIN(MAX({due},0),{terms['cover']})"

    @property
    def _listing(self) -> pd.DataFrame:
        assert self.book.experience
        return self.book.experience.listing

    @property
    def _next_row(self) -> int:
        return _FIRST + len(self._listing)

    def _fill_outcomes(self) -> None:
        """A row for each year in each draw, with the outcomes of its claims across the sheet."""
        sheet, book, developed = self.outcomes, self.book, self.book.developed
        assert developed and book.experience
        sheet.say("Outcomes of the claims that are open or still to be reported", "section")
        sheet.say("Each row is one way in which a year may end. Its burning cost is their average.")
        titles = [f"{what} {name}" for name in self.names for what in ("Whole loss,", "Restated,")]
        sheet.headings("Year", "Outcome", *titles, "Indexed claims", text_columns=0)
        sheet.widths = [14] * (len(titles) + 6)
        kept = self.drawn[self.drawn["paid"] > self.floor].sort_values("paid", ascending=False)
        groups = {key: each.to_numpy() for key, each in kept.groupby(["year", "draw"])["paid"]}
        settled = np.minimum(developed.settled["amount"], developed.settled["limit"])
        first = 2 + len(titles)
        for years_row, (year, exposure) in enumerate(self._listing["exposure"].items(), _FIRST):
            own = settled[developed.settled["year"] == year]
            known = [layer.claim_loss(own).sum() for layer in self.layers]
            for draw in range(len(developed.draws)):
                amounts, row = groups.get((year, draw), np.zeros(0)), len(sheet.rows) + 1
                last = xl_col_to_name(first + max(len(amounts), 1) - 1)
                across, cells = f"{xl_col_to_name(first)}{row}:{last}{row}", []
                for place, layer in enumerate(self.layers):
                    loss = known[place] + layer.claim_loss(amounts).sum()
                    parts = in_layer(across, self.terms[place])
                    cells.append(
                        Formula(f"={self._settled(place, f'A{row}')}+SUMPRODUCT({parts})", loss)
                    )
                    text = self._restated(place, f"{xl_col_to_name(2 + 2 * place)}{row}", years_row)
                    paid = layer.recovery(loss * book.experience.next_exposure / exposure)
                    cells.append(Formula(f"={text}", paid))
                sheet.add(int(year), draw + 1, *cells, *amounts.tolist())

    def _fill_years(self) -> None:
        sheet, experience = self.years, self.book.experience
        assert experience
        sheet.say(f"Burning costs, {in_unit(self.review)}", "section")
        sheet.say(
            "A restated loss is at next year's exposure, after the annual terms, for the share "
            "placed. Years are averaged by exposure, but for any whose claims are not complete "
            "from the retention up."
            + ("" if self.is_live else " Too many claims reach the layers to work these out here.")
        )
        titles = [f"{what} {name}" for name in self.names for what in ("Whole loss,", "Restated,")]
        sheet.headings("Year", "Exposure", "Complete from", *titles)
        for year, about in self._listing.iterrows():
            row = len(sheet.rows) + 1
            cells = [
                cell for place in range(len(self.layers)) for cell in self._year(place, year, row)
            ]
            lowest = max(about["threshold"], self.floor if self.is_live else 0.0)
            label = Styled(int(year) if experience.by_year else "all", "right")
            sheet.add(label, float(about["exposure"]), float(lowest), *cells)
        sheet.add("Next year", Styled(float(experience.next_exposure), ""))
        totals: list[Any] = ["Burning cost", "", ""]
        for place, burning in enumerate(self.review.burning):
            cell = f"'Burning cost'!{xl_col_to_name(4 + 2 * place)}{self._next_row + 1}"
            cost = Formula(self._average(place), burning.cost) if self.is_live else burning.cost
            totals += ["", cost]
            unmoved = f'=IF({self.terms[place]["status"]}=" ",{cell},"{MISSING}")'
            self.costs.append(Formula(f"={cell}" if self.is_live else unmoved, burning.cost))
        sheet.add(*(Styled(cell, "total") for cell in totals))

    def _year(self, place: int, year: Any, row: int) -> list[Any]:
        loss, restated = self.review.burning[place].by_year.loc[year, ["loss", "restated"]]
        if not self.is_live:
            return [loss, restated]
        book, terms = self.book, self.terms[place]
        if book.developed:
            draws = len(book.developed.draws)
            first = _FIRST + (row - _FIRST) * draws
            letters = (xl_col_to_name(column + 2 * place) for column in (2, 3))
            plain_loss, paid = (
                f"AVERAGE(Outcomes!{x}{first}:{x}{first + draws - 1})" for x in letters
            )
        else:
            plain_loss = self._settled(place, f"A{row}")
            paid = self._restated(place, f"{xl_col_to_name(3 + 2 * place)}{row}", row)
        allowed = book.threshold if book.threshold_guessed else 0
        complete = f"C{row}<=MAX({terms['retention']},{allowed:.17g})"
        if self.book.experience and not self.book.experience.by_year:
            complete = f"AND({complete},{self._has_no_terms(place)})"
        return [
            Formula(f"={plain_loss}", loss),
            Formula(f'=IF({complete},{paid},"{MISSING}")', restated),
        ]

    def _has_no_terms(self, place: int) -> str:
        terms = self.terms[place]
        return f"AND({terms['deductible']}+{terms['high']}=0,NOT(ISNUMBER({terms['cover']})))"

    def _average(self, place: int) -> str:
        last, book = self._next_row - 1, self.book
        exposure, losses, restated = (
            f"{letter}{_FIRST}:{letter}{last}"
            for letter in map(xl_col_to_name, (1, 3 + 2 * place, 4 + 2 * place))
        )
        text = f'SUMPRODUCT({restated},{exposure})/SUMIF({restated},">=0",{exposure})'
        if 0 < book.dated_share < 1:  # claims with no date count too, wherever they can
            undated = self._settled(place, f'"{_NO_YEAR}"')
            total = f"(SUM({losses})+{book.undated_share:.17g}*{undated})"
            years = f"(SUM({exposure})/{book.dated_share:.17g}/B{self._next_row})"
            can = f"AND(COUNT({restated})={len(self._listing)},{self._has_no_terms(place)})"
            text = f"IF({can},{self.terms[place]['share']}*{total}/{years},{text})"
        return f'=IFERROR({text},"{MISSING}")'
