"""From past claims to a model of next year's. Start with fitted_model.py.

book, thresholds   the claims in next year's money, and how many arose on how much exposure
size_model         the claim size models, using sample, size_tests and automatic_sizes
count_model        the model of next year's number of claims
limit_profile      what caps next year's claims
outcome_factors    how far developed claims may be from their true ends
drawing            the other models that the past claims allow
fitted_model       all of those as a `LossModel`: `fit_loss_model`
back_test          each past year, forecast from the years before it
burning_cost       what a layer would have paid in the past years
"""
