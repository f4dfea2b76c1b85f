"""How far the seed moves the forecast: the range over eight seeds, as a share of their average.

python tests/benchmarks/seeds.py FILE[:THRESHOLD] ...
"""

import sys
from pathlib import Path

import numpy as np

import crmlib


def figures(book, seed):
    total = crmlib.fit_loss_model(crmlib.develop_claims(book, seed=seed), seed=seed).aggregate()
    return total.mean(), total.quantile(0.995)


def main(arguments):
    print("| Book | Mean | 1 in 200 |\n| --- | --- | --- |")
    for path, _, threshold in (argument.partition(":") for argument in arguments):
        listing = crmlib.read_listing(path)
        period = {} if "year" in listing.claims else {"years": 1}
        book = crmlib.index_claims(listing, threshold=threshold or None, **period)
        found = np.array([figures(book, seed) for seed in range(1, 9)])
        mean, rare = np.ptp(found, axis=0) / found.mean(axis=0)
        print(f"| {Path(path).stem} | {mean:.2%} | {rare:.2%} |", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:])
