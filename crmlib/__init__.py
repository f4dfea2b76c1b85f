"""The collective risk model: read claims, fit counts and sizes, aggregate, and price treaties.

The helper, in the order of a textbook:

    frequency        claim counts                 loss_sensitive   swings, corridors, commissions
    families         each claim size family       payments         discounting, the index clause
    severity         fitting claim sizes          slips            a treaty with such terms
    policy_terms     deductibles and limits       premium          loads, expenses and brokerage
    tails            tail estimates, splicing     exposure         the Swiss Re curves
    tail_posterior   a Bayesian tail              buhlmann_straub  credibility
    goodness         tests of fit                 engines          totals under one model or many
    drift, period    levels, and years covered    programme        several treaties together
    losses           a year's loss: VaR, TVaR     loss_model       `LossModel`: all of the above
    compound         its exact distribution       comparing        programmes side by side
    predictive       the same under many draws    forecasting      a `LossModel` from past claims
    simulated_years  the same by simulation       development      the chain ladder, on a triangle
    reinsurance      treaties                     expected_loss    Bornhuetter-Ferguson, Cape Cod
    treaty_prices    their prices in one call     run_off          development claim by claim
    dependence       copulas                      company          several lines, and their capital
    ruin             the chance of ruin

Built on it are `showing` (tables and plots), `reading` (files), `review` (a portfolio) and
`running` (commands).
`__init__.pyi` lists the public names.
"""

import lazy_loader

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts without loading SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
