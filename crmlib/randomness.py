"""Random numbers that a seed fixes on every version of NumPy."""

from typing import Any

import numpy as np

from crmlib.arguments import as_whole

Random = np.random.RandomState


def seeded(seed: Any) -> Random:
    """A source of random numbers, which SciPy also takes as `random_state`.

    NumPy may change what `default_rng(seed)` draws in any release, and did for binomials in 2.5.
    It promises to keep the streams of `RandomState`, which here draws on the same modern bits.

    `seed` is a whole number, a list of them, None for fresh numbers, or a NumPy generator to go
    on from.

    >>> seeded(1).binomial(1192, 0.15, size=3).tolist()
    [175, 161, 180]
    """
    if isinstance(seed, Random):
        return seed
    if isinstance(seed, np.random.Generator):
        return Random(seed.bit_generator)
    if isinstance(seed, np.random.BitGenerator):
        return Random(seed)
    if np.ndim(seed) == 1:
        seed = [as_whole(part, "seed") for part in seed]
    elif not (seed is None or isinstance(seed, np.random.SeedSequence)):
        seed = as_whole(seed, "seed")
    return Random(np.random.PCG64(seed))


def evenly_spread(rng: Random, size: int, dimensions: int) -> np.ndarray:
    """Uniform numbers with a row for each dimension, which fill the space far more evenly than
    independent ones: Sobol's points, with their digits shifted at random."""
    from scipy.stats import qmc  # here, so that a seed needs no SciPy

    points = qmc.Sobol(dimensions, scramble=False).random_base2(int(size - 1).bit_length())
    digits = (points[:size].T * 2**30).astype(np.int64) ^ rng.randint(2**30, size=(dimensions, 1))
    return (digits + 0.5) / 2**30
