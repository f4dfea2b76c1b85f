"""The collective risk model: read claims, fit counts and sizes, aggregate, and price treaties.

The helper, in the order of a textbook:

    frequency        claim counts                 compound         the year's total: VaR, TVaR
    families         each claim size family       predictive       totals under many drawn models
    severity         fitting claim sizes          reinsurance      treaties and their pure prices
    policy_terms     deductibles and limits       premium          loads, expenses and brokerage
    tails            tail estimates, splicing     programme        several treaties together
    tail_posterior   a Bayesian tail              exposure         the Swiss Re curves
    goodness         tests of fit                 buhlmann_straub  credibility
    drift            the local level model        showing          sentences, tables and plots
    development      the chain ladder             simulated_years  a check on programmes
    triangle         the layouts of a triangle

The application built on it: `reading` (files), `review` (a portfolio) and `running` (commands).
`__init__.pyi` lists the public names.
"""

import lazy_loader

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts without loading SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
