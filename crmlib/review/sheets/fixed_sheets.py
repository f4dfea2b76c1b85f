"""The sheets that hold the report's figures and tables as they are, with no formula."""

from typing import Any

import pandas as pd

from crmlib.intervals import IntervalEstimate
from crmlib.review.assembly import Review
from crmlib.review.decision import Compared
from crmlib.review.model_figures import Annual, TreatyFigures
from crmlib.review.options import FLAGS
from crmlib.review.phrases import in_unit
from crmlib.review.pricing import CoverPrice
from crmlib.review.workbook import MOST_ROWS, Sheet, Styled

_HEADINGS = {
    "covered": "Share of the year",
    "index": "Index factor",
    "threshold": "Indexed threshold",
    "total": "Actual",
    "low": "Forecast 5%",
    "median": "Forecast median",
    "high": "Forecast 95%",
    "name": "Change",
}
_FACTS = {
    "file": "Listing",
    "sha256": "Its SHA-256 checksum",
    "segment": "Segment",
    "rows_read": "Rows read",
    "count": "Claims used",
    "rows_merged": "Rows merged into claims",
    "set_aside": "Rows set aside",
    "total": "Total of the claims used, as listed",
}


def fixed_sheets(review: Review, results: dict[str, Any]) -> list[Sheet]:
    sheets = [
        _decision(review),
        _figures(review),
        _workings(review, results),
        _notes(review, results),
    ]
    if len(aside := review.book.set_aside.head(MOST_ROWS)):
        sheets.append(Sheet.of("Set aside", aside.rename(columns=str.capitalize), text_columns=3))
    return sheets


def _stacked(name: str, tables: dict[str, pd.DataFrame]) -> Sheet:
    tables = {title: table for title, table in tables.items() if len(table)}
    columns = max((table.shape[1] for table in tables.values()), default=2)
    sheet = Sheet(name, [38, *[14] * (columns - 1)])
    for title, table in tables.items():
        sheet.section(title)
        labelled = table.rename(columns=lambda x: _HEADINGS.get(x, x[:1].upper() + x[1:]))
        labelled.isetitem(0, labelled.iloc[:, 0].astype(str))
        sheet.table(labelled)
    return sheet


def _decision(review: Review) -> Sheet:
    tables = {
        f"{title}, {in_unit(review)}": _outcomes(review, outcomes)
        for title, outcomes in (
            ("Programmes", review.shown.compared),
            ("Retentions", review.shown.ladder),
        )
        if outcomes and review.loss_model.count
    }
    prices = [*review.shown.pricing.layers, *review.shown.pricing.treaties]
    tables[f"Quotes and commissions, {in_unit(review)}"] = _accounts(prices)
    payouts = {each.name: each.payout for each in prices if each.payout is not None}
    tables[f"Expected payments, {in_unit(review)}"] = pd.DataFrame(payouts).reset_index()
    if review.movement and not review.movement.steps.empty:
        steps = review.movement.steps.rename_axis("Cause").reset_index()
        basis = review.movement.basis.name
        tables[f"What moved the expected losses of {basis}, {in_unit(review)}"] = steps
    return _stacked("Decision", tables)


def _outcomes(review: Review, outcomes: list[Compared]) -> pd.DataFrame:
    premium = review.shown.pricing.subject_premium
    result, sign = ("Net result", 1) if premium else ("Net loss plus cost", -1)
    return pd.DataFrame(
        {
            "Cover": each.name,
            "Cost": each.outcome.cost,
            "Ceded loss": each.ceded.value,
            "Net loss": each.outcome.net.mean,
            result: sign * each.net_result(premium),
            "Net 1-in-200 year": each.one_in_200.value,
            "Capital saved": each.capital_saved,
            "Margin": each.outcome.margin,
            "Priced at": each.pricing,
            "Efficient": "yes" if review.shown.is_efficient(each) else "no",
        }
        for each in outcomes
    )


def _accounts(prices: list[CoverPrice]) -> pd.DataFrame:
    return pd.DataFrame(
        {
            "Cover": each.name,
            "Technical premium": each.account.technical_premium,
            "Quoted premium": each.account.premium if each.account.is_quoted else "not quoted",
            "Reinstatement premiums": each.account.reinstatement_premiums,
            "Commission": each.account.commission,
            "Expected loss": each.account.expected_loss,
            "Its present value": each.account.present_value,
            "Reinsurer's margin": each.account.margin,
            "Capital saved": each.capital_saved,
        }
        for each in prices
        if each.slip.is_quoted or each.slip.has_commission
    )


def _annual(loss: Annual | None) -> dict[str, IntervalEstimate]:
    if loss is None:
        return {}
    var = {f"VaR {p:.1%}": each for p, each in loss.var.items()}
    return {"Mean": loss.mean} | var | {f"TVaR {p:.1%}": each for p, each in loss.tvar.items()}


def _of_treaty(figures: TreatyFigures) -> dict[str, Any]:
    return {
        "Pure premium": figures.premium,
        "Expected loss": figures.expected_loss,
        "Standard deviation": IntervalEstimate(figures.std),
        "Chance of paying": (Styled(figures.attach_probability, "percent"), None, None),
        "Chance of using all the cover": (
            Styled(figures.exhaust_probability, "percent"),
            None,
            None,
        ),
    }


def _figures(review: Review) -> Sheet:
    figures, with_premiums = review.shown.figures, review.shown.net_with_reinstatements
    quantiles = {f"Quantile {p:.1%}": each for p, each in figures.claim_quantiles.items()}
    subjects: dict[str, dict[str, Any]] = {
        "Annual loss, gross": _annual(figures.gross),
        "Annual loss, net": _annual(figures.net),
        "The same, with reinstatement premiums": _annual(with_premiums),
        "Number of claims": {"Mean": figures.claims} if figures.gross else {},
        "One claim": {"Mean": figures.mean_claim} | quantiles,
    }
    for each in figures.layers:
        annual = _of_treaty(each) if figures.gross else {}
        subjects[f"Layer {each.name}"] = {"Cost per claim": each.per_claim} | annual
    for each in figures.treaties if figures.gross else ():
        subjects[f"Treaty {each.name}"] = _of_treaty(each)
    rows = [
        [subject, measure, value, *([None, None] if pd.isna(low) else [low, high])]
        for subject, measures in subjects.items()
        for measure, (value, low, high) in measures.items()
    ]
    columns = ["Subject", "Figure", "Estimate", "90% low", "90% high"]
    return Sheet.of("Figures", pd.DataFrame(rows, columns=columns, dtype=object), text_columns=2)


def _workings(review: Review, results: dict[str, Any]) -> Sheet:
    book, tables = review.book, {}
    if book.periods:
        tables["The years used"] = book.periods.table.reset_index()
    if book.development:
        tables["Development, before indexing"] = book.development.by_year().reset_index()
    if book.development and (record := book.development.record):
        triangles = {"claims": record.counts}
        if record.basis != "report dates":
            triangles["amounts"] = record.amounts
        for what, triangle in triangles.items():
            cells = triangle.astype(object).where(triangle.notna().to_numpy(), None)
            tables[f"Triangle of {what}, by months"] = cells.reset_index()
    tables["The best fit's figures with one choice changed"] = pd.DataFrame(results["alternatives"])
    back_test = pd.DataFrame(results["back_test"])
    if len(back_test):
        back_test["percentile"] = [Styled(p, "percent") for p in back_test["percentile"]]
    return _stacked("Workings", tables | {"Back-test": back_test})


def _notes(review: Review, results: dict[str, Any]) -> Sheet:
    sheet = Sheet("Notes", [36, 70])
    cautions = [str(each.caution) for each in review.cautions]
    for title, sentences in (
        ("Cautions and advice", cautions),
        ("Assumptions", review.assumptions),
    ):
        if sentences:
            sheet.section(title)
        for sentence in sentences:
            sheet.say(sentence)
    sheet.section("Record")
    facts = results["source"] | results["claims"]
    for key, label in _FACTS.items():
        if (fact := facts.get(key)) is not None:
            sheet.add(label, f"{fact:,.2f}" if isinstance(fact, float) else str(fact))
    for name, checksum in results["other_files"].items():
        sheet.add(f"Checksum of {name}", checksum)
    for name, value in results["options"].items():
        if name != "claims_path":
            sheet.add(f"Option {FLAGS[name]}", value if isinstance(value, list) else str(value))
    sheet.add("Versions", [f"{name} {each}" for name, each in results["versions"].items()])
    return sheet
