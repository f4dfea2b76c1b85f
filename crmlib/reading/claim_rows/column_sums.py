"""Find by arithmetic, on a sample of the rows, which columns are the sums of others."""

from dataclasses import replace
from itertools import product

import numpy as np

from crmlib.errors import InputError
from crmlib.reading.claim_rows import claim_words as words
from crmlib.reading.numbers import read_numbers
from crmlib.reading.table import Column, Table

_MOST_SUMS = 20_000


def sampled(column: Column) -> Column:
    """A column's first, middle and last blocks, which are the same rows in every column."""
    count = len(column.blocks)
    return replace(column, blocks=[column.blocks[i] for i in sorted({0, count // 2, count - 1})])


def sample_values(table: Table, column: Column) -> np.ndarray:
    """The numbers in the sampled rows, with 0 for anything else."""
    scratch = replace(table, noted=[], choices={})
    try:
        numbers = read_numbers(scratch, sampled(column), table.decimal)
    except InputError:  # the mark is in doubt, which matters only if the column is used
        numbers = read_numbers(scratch, sampled(column), table.decimal, "whole")
    return np.nan_to_num(numbers.values)


def agree(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Where two amounts are equal but for rounding, to the cent or, if large, to the unit."""
    size = np.abs(one)
    return np.abs(one - other) <= np.where(size > 500, 1.01, np.minimum(0.021, size / 100))


def _rounding(values: np.ndarray) -> float:
    """Half of the largest power of ten that the values are all multiples of."""
    units = 10.0 ** np.arange(-6, 7)
    multiples = values / units[:, None]
    return units[(abs(multiples - multiples.round()) < 1e-4).all(axis=1)].max(initial=0) / 2


def _signs(column: Column) -> tuple[int, ...]:
    if words.money_kind(column.name) == "recovery" or words.DEDUCTIBLE(column.name):
        return (0, -1, 1)
    return (0, 1)


def parts_of(total: Column, values: dict[Column, np.ndarray]) -> tuple[list[Column], float]:
    """The columns that add up to a column on nine rows in ten, and the share on which they do.

    Where several sums hold equally well, as with subtotals, the columns of them all are given.
    """
    rows = np.flatnonzero(values[total])
    rows = rows[:: len(rows) // 300 + 1]
    others = [c for c in values if c is not total and values[c][rows].any()]
    while np.prod([float(len(_signs(c))) for c in others]) > _MOST_SUMS:
        others.pop()
    if not others:
        return [], 0.0
    signs = np.array(list(product(*map(_signs, others))))[1:]  # all but the empty sum
    whole, parts = values[total][rows], np.array([values[c][rows] for c in others])
    # A part that is always round, such as a fixed fee, was not rounded more than the others.
    finest = np.where(signs, list(map(_rounding, parts)), np.inf).min(axis=1)[:, None]
    slack = abs(signs).sum(axis=1)[:, None] * finest + _rounding(whole)
    sums, slack = signs @ parts, np.minimum(slack, np.median(abs(whole)) / 4)
    shares = (agree(whole, sums) | (abs(whole - sums) <= slack)).mean(axis=1)
    if shares.max() < 0.9:
        return [], 0.0
    inside = signs[shares == shares.max()].any(axis=0)
    return [c for c, is_in in zip(others, inside, strict=True) if is_in], float(shares.max())
