"""Indexing and developing a listing's claims, with the files and options of a review."""

import os
from dataclasses import replace
from typing import Any

import pandas as pd

from crmlib.errors import InputError
from crmlib.forecasting.book import (
    in_the_years,
    indexed_book,
    with_every_column,
)
from crmlib.period import NEW_YEAR
from crmlib.reading import Listing, read_listing
from crmlib.reading.option_names import naming_arguments
from crmlib.review.cautions import Remarks
from crmlib.review.experience_period import find_experience_period
from crmlib.review.listed_book import ListedBook
from crmlib.review.options import DEVELOPING, INDEXING, MODELS, READING, Options
from crmlib.review.policy_file import with_experience
from crmlib.review.source import Source
from crmlib.review.stated_thresholds import nominal_thresholds
from crmlib.run_off.given_pattern import Pattern
from crmlib.run_off.outcomes import Development, develop, up_to_the_valuation
from crmlib.run_off.triangles import Basis, find_record
from crmlib.run_off.ultimate_book import ultimate_book
from crmlib.wording import number


@naming_arguments()
def index_claims(
    listing: Listing | Source | pd.DataFrame | str | os.PathLike[str],
    claims: pd.DataFrame | None = None,
    **options: Any,
) -> ListedBook:
    """Bring a listing's claims to next year's money, and find each year's threshold and exposure.

    Parameters
    ----------
    listing : Listing, DataFrame or path
        From `read_listing`, or what to give to it.
    claims : DataFrame, optional
        The listing's `claims` after your own changes. Those that you have dropped are set aside,
        and a review says so.
    **options
        The review's options for thresholds, limits, inflation, the period and exposure, by their
        names in docs/options.md: `threshold`, `inflation`, `exposure_path` and so on.

    Returns
    -------
    ListedBook
        For `develop_claims`, `fit_loss_model` and `burning_cost`. `.claims` has each indexed
        `amount`, `.by_year()` their totals, and `.remarks.warnings` any doubts.

    Examples
    --------
    >>> import crmlib
    >>> index_claims(crmlib.data_file("danish_fire.csv"), threshold=1)
    <book of 2,167 claims of 1 or more, in the money of 1991>
    """
    checked = Options.of(options, only=(*READING, *INDEXING, *MODELS))
    checked.require_files()
    if not isinstance(listing, Listing | Source):
        if not isinstance(listing, pd.DataFrame):
            checked = replace(checked, claims_path=os.fspath(listing))
        listing = read_listing(listing, **checked.reading())
    if claims is not None:
        listing, dropped = Source.changed(listing, claims)
        checked = replace(checked, exclude_claims=(*checked.exclude_claims, *dropped))
    source = listing if isinstance(listing, Source) else Source.of_listing(listing, checked)
    return prepare(source, checked)


def prepare(source: Source, options: Options) -> ListedBook:
    """Index the listing, and set aside what the options put outside the review."""
    remarks, name = Remarks(), source.listing.name
    claims = with_every_column(source.listing.claims)
    periods = find_experience_period(source.extent, name, options, remarks)
    years = periods.table.index if periods else pd.Index([0])
    used = claims[in_the_years(claims, periods)]
    thresholds = nominal_thresholds(used, years, source.file_threshold, options, remarks)
    guessed = options.threshold is None and options.thresholds_path is None
    indexed = indexed_book(claims, periods, thresholds, guessed, options.policy_limit, name)
    book = ListedBook(**vars(indexed), source=source, options=options, on_claims=remarks)
    _remark_on_claims(book)
    return with_experience(book)


def _remark_on_claims(book: ListedBook) -> None:
    claims, remarks, options = book.claims, book.on_claims, book.options
    if claims["threshold"].max() > book.threshold:
        remarks.assume(
            f"In next year's money the reporting threshold runs from {number(book.threshold)} to "
            f"{number(claims['threshold'].max())}. Each claim is fitted above its own, and counts "
            "are grossed up for the claims that a higher threshold hid."
        )
    if book.periods and (missing := int(claims["year"].isna().sum())):
        share = book.undated_share
        remarks.warn(
            f"Claims with no date: {missing:,}. They are used at the average price level, and "
            "spread over the years in proportion to the dated ones"
            + (f", so {share:.0%} fall in the years used." if share < 1 else "."),
            rows=claims["row"][claims["year"].isna()].tolist(),
        )
    if book.source.segment is not None and (options.exposure_path or options.policies_path):
        remarks.warn(
            "Exposure is that of the whole file, so this segment is taken to be a steady share "
            "of the book.",
            "If it is not, review it alone with its own exposure.",
        )


@naming_arguments()
def develop_claims(book: ListedBook, **options: Any) -> ListedBook:
    """Take open claims to their ultimate amounts, and add those that are still to be reported.

    Each open claim borrows the moves of earlier claims like it, many times over, so a model that
    is fitted to the result allows for the error of development too. A book with no valuations,
    payments, report dates or pattern to go by comes back as it is.

    Parameters
    ----------
    book : ListedBook
        From `index_claims`.
    **options
        `development_pattern`, `count_pattern`, `development_spread` and `seed`, as in
        docs/options.md. `development=False` leaves the claims as they are.

    Returns
    -------
    ListedBook
        Its `.development` is None, or has the `.ultimate` with its interval, `.by_year()` and
        `.in_layer(layer)`.

    Examples
    --------
    >>> import crmlib
    >>> book = develop_claims(index_claims(crmlib.data_file("valuations_synthetic.csv")))
    >>> bool(book.development.ultimate.value > book.development.reported["amount"].sum())
    True
    """
    if not isinstance(book, ListedBook):
        raise InputError("develop_claims takes the result of index_claims.")
    given = Options.of(options, only=DEVELOPING)
    own = {name: getattr(given, name) for name in DEVELOPING}
    reported: Any = book.as_reported
    return developed(replace(reported, options=replace(book.options, **own)))


def developed(book: ListedBook, development: Development | None = None) -> ListedBook:
    """A `development` of the same listing, if there is one already, is used again."""
    options, source, listing = book.options, book.source, book.source.listing
    if not (options.development and book.periods):
        return book
    if development is None:
        basis: Basis = "payments" if listing.row_is == "payment" else "valuations"
        year_start, as_at = options.year_start or NEW_YEAR, listing.valuation_date
        record = find_record(listing.claims, listing.valuations, basis, as_at, year_start)
        if (extent := up_to_the_valuation(source.extent, record)) is not source.extent:
            book = prepare(replace(source, extent=extent), options)
        pattern = None
        if options.development_pattern:
            shares = options.development_pattern, options.count_pattern, options.development_spread
            pattern = Pattern(*shares, year_start, as_at)
        if not (record or pattern):
            return book
        assert book.periods
        index, limit = book.periods.table["index"], options.policy_limit
        development = develop(_with_payments(listing), record, pattern, index, limit, options.seed)
    book = ultimate_book(book, development, listing.claims["row"])
    return with_experience(replace(book, development=development))


def _with_payments(listing: Listing) -> pd.DataFrame:
    """The claims, with what is `paid` and what is `outstanding` on each, where that is known."""
    claims = listing.claims
    if listing.outstanding is None:
        return claims.assign(paid=claims["amount"]) if listing.paid_only else claims
    outstanding = claims["row"].map(listing.outstanding).fillna(0)
    return claims.assign(paid=claims["amount"] - outstanding, outstanding=outstanding)
