"""The time and memory of combining twenty lines over a million years, and allocating their TVaR.

python tests/benchmarks/many_lines.py

Beside it is the time that statsmodels takes only to draw from the same copula.
"""

import time
import tracemalloc

import numpy as np
from scipy import stats
from statsmodels.distributions.copula import api as copulas

import crmlib

LINES, YEARS = 20, 1_000_000
RULES = {
    "Gaussian": copulas.GaussianCopula(np.where(np.eye(LINES), 1, 0.3), k_dim=LINES),
    "Gumbel": copulas.GumbelCopula(1.4, k_dim=LINES),
}

print("| Copula | Seconds | Memory, MB | statsmodels' draws alone, seconds |")
print("| --- | --- | --- | --- |")
for name, copula in RULES.items():
    models = {
        k: crmlib.LossModel(stats.poisson(10 + 20 * k), stats.lomax(2 + k / 5))
        for k in range(LINES)
    }
    tracemalloc.start()
    began = time.perf_counter()
    crmlib.allocate(crmlib.combine(models, copula, YEARS))
    ours, most = time.perf_counter() - began, tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    began = time.perf_counter()
    copula.rvs(YEARS, (), 1)
    print(f"| {name} | {ours:.1f} | {most / 1e6:.0f} | {time.perf_counter() - began:.1f} |")
