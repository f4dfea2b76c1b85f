"""Read claim listings, and count, history and yearly files, as people have them.

Start with listing.py, whose `read_listing` calls each step in turn.

A file becomes a table of text:
    opening       tells text from a workbook, and is the one place where files are opened
    packed        gzip and Parquet
    decoding      the encoding of text
    delimited     its separator and its rows
    fixed_width   text in columns, with no separator
    archives      a workbook's size, formulas and errors, checked before it is opened
    sheets        its cells, and which sheet holds the data
    cell_formats  currencies that only their formats show
    joining       a sheet for each year, as one table
    side_by_side  tables beside each other, as one
    frames        a DataFrame as CSV
    header        which rows are titles, and which the header; header_series, if it is of times
    outlines      years that stand apart from their claims, as in a pivot table
    layout        packs the rows under the header
    table         the result, with the notes made on the way

The table's columns and rows are understood:
    vocabulary    what headers and labels mean
    numbers       numbers in any spelling
    dates         dates and years in any spelling
    kinds         whether a cell is a value or text
    columns       what each column seems to hold
    detection     which holds the dates, and which the amounts
    totals        rows that are not records
    subtotals     those found by arithmetic, using sums and references

The records become a result:
    claim_rows/   what a row is: payments added up, the latest valuations, sums of columns
    listing       a listing's claims, by way of listing_columns, claim_fields and set_aside
    doubts        signs that the rows are not single claims in one currency
    summary       how a listing was read, for people and for programs
    treaty_years  the claims by years that start on another day
    claim_names   the claims' references
    risk_profile  premium by band of sum insured
    count_files   claim counts by policy or in a frequency table
    yearly_files  claim counts, exposure, an index or thresholds by year
    records       the steps that those three share

Messages are written with flags, and option_names turns those into arguments for Python.
"""

from crmlib.period import yearly_counts
from crmlib.reading.count_files import read_counts
from crmlib.reading.listing import Listing, read_claims, read_listing
from crmlib.reading.set_aside import UNUSABLE_AMOUNT
from crmlib.reading.summary import describe, describe_text
from crmlib.reading.yearly_files import read_history, read_yearly

__all__ = [
    "UNUSABLE_AMOUNT",
    "Listing",
    "describe",
    "describe_text",
    "read_claims",
    "read_counts",
    "read_history",
    "read_listing",
    "read_yearly",
    "yearly_counts",
]
