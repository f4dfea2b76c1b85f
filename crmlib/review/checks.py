"""Signs in the claims, or in the cover, that a figure should not be taken at face value."""

import math

import pandas as pd

from crmlib.forecasting.burning_cost import BurningCost
from crmlib.forecasting.experience import seen_exposure
from crmlib.forecasting.fitted_model import FittedLossModel
from crmlib.period import END, ThinYear, thin_years
from crmlib.reading import UNUSABLE_AMOUNT
from crmlib.review.cautions import Caution, Remarked, short_list
from crmlib.review.cover import Cover
from crmlib.review.exclusions import left_out_note
from crmlib.review.listed_book import ListedBook
from crmlib.review.terms import is_own_kind
from crmlib.review.unused_costs import check_unused_costs
from crmlib.wording import number, plain


def check_claims(book: ListedBook) -> Remarked:
    """Is anything in the listing itself likely to mislead?"""
    n = len(book.as_reported.claims)
    for note in book.source.listing.noted:
        if note.is_doubt:
            yield Caution(note.finding, note.cure, rows=note.rows, grave=not note.rows)
    if (out := book.source.left_out) is not None:
        note = left_out_note(out)
        yield Caution(note.finding, note.cure, grave=True, varies="exclusions")
    if unusable := int(book.source.listing.set_aside["reason"].isin(UNUSABLE_AMOUNT).sum()):
        yield Caution(
            f"Rows set aside for a zero, negative or missing amount: {unusable:,}.",
            "They are listed under What was read.",
            share=0,
        )
    if n < 50:
        yield Caution(
            f"With only {n} claims the tests of fit can reject little, and the figures for rare "
            "years depend more on the model than on the data.",
            varies="severity",
        )
    yield from _check_ties(book.as_reported.claims)
    yield from _check_largest(book)
    yield from check_unused_costs(book.source.listing)


def _check_ties(claims: pd.DataFrame) -> Remarked:
    n = len(claims)
    ties = claims["listed"][~claims["censored"]].value_counts().head(3)
    ties = ties[(ties >= 10) & (ties >= 0.05 * n)]
    if len(ties):
        piles = short_list(
            f"{count:,} are exactly {plain(amount)}" for amount, count in ties.items()
        )
        yield Caution(
            f"{ties.sum() / n:.0%} of claims sit on fixed amounts, as with standard settlements or "
            f"reserves: {piles}. No smooth family describes that.",
            rows=claims["row"][claims["listed"].isin(ties.index)].tolist(),
        )


def _check_largest(book: ListedBook) -> Remarked:
    claims = book.as_reported.claims
    top = claims.loc[claims["listed"].idxmax()]
    at_top = int((claims["listed"] == top["listed"]).sum())
    if at_top >= 3 and not top["censored"]:
        yield Caution(
            f"The largest amount, {plain(top['listed'])}, occurs {at_top:,} times. If it is a "
            "policy limit, the tail is too light.",
            "If so, give --policy-limit or --censored.",
            rows=claims["row"][claims["listed"] == top["listed"]].tolist(),
        )
    second = claims["listed"].nlargest(2).iloc[-1]
    if (share := top["listed"] / claims["listed"].sum()) > 0.05 and top["listed"] > 2.5 * second:
        (name,) = book.source.listing.names_of([int(top["row"])])
        yield Caution(
            f"One claim of {plain(top['listed'])} ({name}) is {share:.0%} of the total and "
            f"{top['listed'] / second:,.1f} times the next. Check that it is right.",
            "--exclude-claim leaves a claim out.",
            varies="largest claim",
        )


def _thin_years(model: FittedLossModel) -> list[ThinYear]:
    """The years at either end that have clearly fewer claims than those beside them suggest."""
    book = model.book
    if not (book.periods and book.experience):
        return []
    table, years = book.experience.listing, book.periods.table
    if book.developed:  # is a year thin even for its age?
        seen = table["exposure"] * years["share reported"]
        table = table.assign(claims=years["claims"], exposure=seen)
    exposure = seen_exposure(table, model.sizes.chosen.listed)
    return thin_years(table["claims"], exposure, years["covered"].to_numpy())


def doubtful_years(model: FittedLossModel) -> list[int]:
    """The thin years and the part years."""
    periods = model.book.periods
    parts = periods.table.query("covered < 1").index if periods else []
    return sorted({int(year) for year in [*parts, *(thin.year for thin in _thin_years(model))]})


def check_ends(model: FittedLossModel) -> Remarked:
    experience, level = model.book.experience, model.count and model.count.level
    unused = experience.counts.index[~level.used] if experience and level else []
    for thin in _thin_years(model):
        if thin.year in unused:
            yield Caution(
                f"{thin} So it is left out of the frequency, though not of the claim sizes or any "
                "burning cost. If the book really shrank, the forecast is too high.",
                f"--exclude-year {thin.year} leaves it out of all. If the book shrank, give "
                "--exposure.",
                share=1 - thin.claims / thin.expected,
            )
            continue
        yield Caution(
            f"{thin} It is included, which lowers the forecast.",
            f"If claims are {'still to be reported' if thin.end == END else 'missing'}, leave it "
            f"out with --exclude-year {thin.year}.",
            year=thin.year,
        )


def check_burning_costs(burning: list[BurningCost]) -> Remarked:
    if any(math.isnan(each.cost) for each in burning):
        yield Caution(
            "A burning cost is missing: it needs claims listed from the retention up, and "
            "their dates if the layer has aggregate terms."
        )


def check_layers(model: FittedLossModel, cover: Cover) -> Remarked:
    book = model.book
    for each in cover.layers:
        name, retention = each.name, each.treaty.retention
        reached = int((book.as_reported.paid > retention).sum())
        if retention < book.threshold:
            ending = "So it has no price, and there are no net figures."
            if retention >= book.lowest_retention:
                ending = "Its price is too low if there are any."
            yield Caution(
                f"Layer {name} starts under the threshold of {number(book.threshold)}, and smaller "
                f"claims are not in the listing. {ending}",
                grave=True,
            )
        elif retention >= model.largest_loss:
            what = "the largest loss assumed" if model.limits is None else "the policy limits"
            yield Caution(f"Layer {name} lies above {what}, so no claim can reach it.", grave=True)
        elif reached < 5:
            advice = "" if reached else " Check that it is in the listing's units."
            yield Caution(
                f"Layer {name} was reached by {reached or 'none'} of the past claims, so the "
                f"model's price rests on extrapolating the size model.{advice}",
                layer=name,
                grave=not reached,
            )
    if cover.layers and not cover.quoted:
        yield Caution("The layers overlap, so each is priced alone and there are no net figures.")


def check_treaties(model: FittedLossModel, cover: Cover) -> Remarked:
    treaties, threshold = cover.every_treaty, model.book.threshold
    if treaties and not model.has_frequency:
        yield Caution(
            "The treaties have no price, since that needs the yearly number of claims.", grave=True
        )
    elif treaties and threshold > 0:
        yield Caution(
            f"The treaties are priced on the claims above the threshold of "
            f"{number(threshold)} alone. If they also cover smaller claims, the prices do "
            "not hold: a quota share or a stop loss would cost more.",
            grave=any(each.on_the_total() for each in treaties),
            share=0,
        )
    for each in cover.treaties if model.has_frequency else ():
        if not model.can_price(each.programme):
            yield Caution(
                f"{each.name} starts under the threshold, so it has no price.", grave=True
            )
    if any(map(is_own_kind, treaties)):
        yield (
            "A treaty of your own kind is priced by simulation. The parameter file has only its "
            "name, so repeat this review from Python."
        )
