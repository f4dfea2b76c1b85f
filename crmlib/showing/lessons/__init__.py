"""What every lesson needs around its own arithmetic.

loading.py            one call turns a lesson's parameters into its data
given.py              the parameters, checked
count_inputs.py       the counts: a table, a history, or a model of next year's
size_inputs.py        the sizes: a listing, a stand-in, or a model
valuation_inputs.py   the claims as they stood each year
book_inputs.py        whole years of claims to forecast from
profile_inputs.py     a risk profile, and a layer to rate on it
line_inputs.py        a model of each of several lines
model_inputs.py       a model of next year, and a layer to price on it
skipping.py           a cell that does not apply to the data is skipped, with its reason
working.py            a student's working leaves the lesson's names alone
exercises.py          checking a student's answer, and showing the worked solution
"""
