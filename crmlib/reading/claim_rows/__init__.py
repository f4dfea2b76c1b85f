"""The step between the table and the claims: find out what a row is, and make claims of the rows.

Start with gathering.py, whose `gather` calls the others in turn.

What the columns say:
    claim_words      what headers and cells mean
    row_options      the user's options, and the columns that they name
    amount_columns   which columns make up the amount
    column_sums      which columns are the sums of others
    across           valuations in columns across the top
    row_amounts      the amount of each row, with its sign
    same_claim       which rows belong together
    numbering        references that start again in each policy, branch or year
    timing           when a row was valued, paid or reported
    statuses         which claims are open

What is done with the rows:
    row_filters      rows that the user leaves out
    entry_types      rows marked as paid, outstanding or incurred
    work             what the steps below share, and their result
    row_entries      rows, or cells across the top, as payments or valuations
    row_meaning      whether a row is a claim, a payment or a valuation
    entries          amounts in order of claim and time, and their running totals
    merging          one claim, and its history, from those
    single_rows      rows that stay claims, and doubts about them
    events           claims added up by event
"""
