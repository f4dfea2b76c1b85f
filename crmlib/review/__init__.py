"""The steps of a portfolio review, from a listing and options to figures with intervals.

options -> book and periods -> sizes and counts -> forecast -> uncertainty -> results.
`analysis.analyse` runs them in order, and notebook 08 shows what it returns.
"""
