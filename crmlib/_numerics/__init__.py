"""The hard numerics behind the helper: fast, careful and rarely read. Nothing here is public.

Claim sizes   curves, generic, frozen, random_variables, pieces, mixed, incomplete_gamma
Counts        counts, tabulated_count, count_estimates
Fitting       samples, coordinates, maximum_likelihood, profiles, least_squares, line_search
Testing       resampling, null_distributions
Totals        compound_moments, fft, grid, refinement, simulation, batch
Treaties      recoveries, order_statistics, net, annual_terms, unusual_years
Ruin          ladder
"""
