"""The steps of a portfolio review, from a listing and options to figures with intervals.

options, source -> book (periods, thresholds) -> experience -> sizes, counts ->
forecast -> uncertainty -> results.
`analysis` joins them into the four steps that notebook 08 runs and shows.
"""
