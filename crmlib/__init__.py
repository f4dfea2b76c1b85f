"""The collective risk model: read claims, fit counts and sizes, aggregate, and price treaties.

The helper, in the order of a textbook:

    frequency        claim counts                 reinsurance      treaties
    families         each claim size family       treaty_prices    their pure prices in one call
    severity         fitting claim sizes          premium          loads, expenses and brokerage
    policy_terms     deductibles and limits       exposure         the Swiss Re curves
    tails            tail estimates, splicing     buhlmann_straub  credibility
    tail_posterior   a Bayesian tail              engines          totals under one model or many
    goodness         tests of fit                 programme        several treaties together
    drift, period    levels, and years covered    loss_model       `LossModel`: all of the above
    losses           a year's loss: VaR, TVaR     comparing        programmes side by side
    compound         its exact distribution       forecasting      a `LossModel` from past claims
    predictive       the same under many draws    development      the chain ladder, on a triangle
    simulated_years  the same by simulation       expected_loss    Bornhuetter-Ferguson, Cape Cod
                                                  run_off          development claim by claim

Built on it are `showing` (tables and plots), `reading` (files), `review` (a portfolio) and
`running` (commands).
`__init__.pyi` lists the public names.
"""

import lazy_loader

__version__ = "0.1.0"

# Each name is imported on first use, so that the command line starts without loading SciPy.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
