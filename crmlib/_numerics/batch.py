"""The compound sums of many models at once: tilted FFTs, with a row for each model.

Each row has its own lattices, each six times as wide as the last, so that ordinary years and the
far tail are both resolved. The figures are good to about a thousandth, and far quicker than
`Solver`'s.
"""

import numpy as np
from scipy import fft

from crmlib.arrays import Array

_CELLS, _PERIOD = 512, 1024
_TILT = 20.0  # what wraps round the period is damped by exp(-_TILT)
_MARGIN = 8  # cells beyond each end of the range
_REACH = 7.0  # standard deviations from the mean to each end of the first range
_WIDER, _MOST_LATTICES = 6.0, 12
_NEGLIGIBLE = 1e-9  # the chance at which a row's table may end


def survival_table(
    amounts: Array, masses: Array, mean: Array, contagion: Array
) -> tuple[Array, Array]:
    """For each row, rising totals from 0 and the chance of exceeding each.

    A row's claims have these `masses` at the rising `amounts`, and its count is Poisson or negative
    binomial, of this `mean` and `contagion`.
    """
    amounts, first = np.unique(amounts, return_index=True)
    masses = np.add.reduceat(masses, first, axis=1)
    reaching = np.pad(np.cumsum(masses[:, ::-1], axis=1)[:, ::-1], [(0, 0), (0, 1)])
    mixing = np.maximum(contagion, 1e-12)[:, None]
    by_one = -np.expm1(-np.log1p(mixing * mean[:, None] * reaching) / mixing)
    totals, chances = [np.zeros((len(mean), 1))], [by_one[:, [amounts.searchsorted(0, "right")]]]
    low, high = _usual_range(amounts, masses, mean, contagion)
    start, high = low, np.where(low > 0, high, high / _WIDER)  # totals near nil need finer steps
    for _ in range(_MOST_LATTICES):
        reached, left = totals[-1][:, -1:], chances[-1][:, -1:]
        if not (rows := left[:, 0] > _NEGLIGIBLE).any():
            break
        x, sf = reached.repeat(_CELLS, 1), left.repeat(_CELLS, 1)
        model = masses[rows], mean[rows], contagion[rows]
        x[rows], sf[rows] = _one_lattice(amounts, *model, start[rows], high[rows])
        is_new = x > reached
        used = is_new.any(axis=0)
        if used.any():
            # Ripples on a coarse lattice must not hide a year that one claim alone takes so far.
            sf = np.maximum(sf, np.take_along_axis(by_one, amounts.searchsorted(x, "right"), 1))
            totals.append(np.where(is_new, x, reached)[:, used])
            chances.append(_levelled(np.where(is_new, sf.clip(0, left), left)[:, used]))
        high = low + _WIDER * (high - low)
        start = np.maximum(low - (high - low) / 5, 0)  # a coarse lattice blurs the ordinary years
    return np.hstack([*totals, totals[-1][:, -1:]]), np.hstack([*chances, 0 * chances[0]])


def _usual_range(
    amounts: Array, masses: Array, mean: Array, contagion: Array
) -> tuple[Array, Array]:
    """A very low total and a very high one, but for claims that come under once in five years."""
    above = np.cumsum(masses[:, ::-1], axis=1)[:, ::-1]
    rare = np.minimum(0.2 / np.maximum(mean, 1e-300), masses @ (amounts > 0) / 2)
    cap = amounts[np.maximum((above > rare[:, None]).sum(axis=1) - 1, 0)]
    capped = np.minimum(amounts, cap[:, None])
    centre = mean * (masses * capped).sum(axis=1)
    std = np.sqrt(mean * (masses * capped**2).sum(axis=1) + contagion * centre**2)
    return np.maximum(centre - _REACH * std, 0), centre + _REACH * std + cap


def _one_lattice(
    amounts: Array, masses: Array, mean: Array, contagion: Array, low: Array, high: Array
) -> tuple[Array, Array]:
    """Totals from `low` to `high` in each row, and the chance of exceeding each.

    The step divides the largest amount, such as a layer's limit, so that its multiples stay atoms.
    """
    step = np.maximum(high - low, 1e-100)[:, None] / (_CELLS - 2 * _MARGIN)
    in_largest = np.floor(amounts[-1] / step)
    step = np.where(in_largest >= 4, amounts[-1] / np.maximum(in_largest, 1), step)
    first = np.floor(low[:, None] / step).astype(np.int64) - _MARGIN
    cells = first + np.arange(_CELLS)
    w = fft.rfft(_on_lattice(amounts / step, masses))
    logs = _log_pgf(w, mean[:, None], contagion[:, None]) + _TILT * first / _PERIOD
    tilted = np.take_along_axis(fft.irfft(np.exp(logs)), cells % _PERIOD, axis=1)
    chance = tilted * np.exp(_TILT / _PERIOD * np.arange(_CELLS))

    totals = (cells + 0.5) * step
    is_atom = (in_largest >= 4) & (cells % np.maximum(in_largest, 1) == 0) & (cells > 0)
    is_atom &= chance > abs(np.roll(chance, 1, 1)) + abs(np.roll(chance, -1, 1)) + _NEGLIGIBLE
    row, cell = np.nonzero(is_atom[:, 1:])
    at = cells[row, cell + 1] / in_largest[row, 0] * amounts[-1]
    totals[row, cell], totals[row, cell + 1] = at * (1 - 1e-10), at * (1 - 1e-13)

    return totals, 1 - np.cumsum(chance, axis=1)


def _levelled(sf: Array) -> Array:
    """Interpolation leaves ripples, which are levelled from both sides."""
    rising = np.maximum.accumulate(sf[:, ::-1], axis=1)[:, ::-1]
    return (np.minimum.accumulate(sf, axis=1) + rising) / 2


def _on_lattice(position: Array, masses: Array) -> Array:
    """One claim's tilted masses, less 1 at 0. Claims beyond the range are left out.

    Each is shared among its four nearest points with the weights of cubic interpolation, which
    keeps three moments even for claims far smaller than a step.
    """
    inside = position < _CELLS + _MARGIN
    cell = np.where(inside, position, 0).astype(np.intp)
    t, kept = np.where(inside, position - cell, 0), masses * inside
    left, right = kept * (t - 1) * (t - 2), kept * t * (t + 1)
    shares = (-left * t / 6, left * (t + 1) / 2, -right * (t - 2) / 2, right * (t - 1) / 6)
    rows = np.arange(len(masses))[:, None] * _PERIOD
    lattice: Array = np.zeros(rows.size * _PERIOD)
    for j, share in enumerate(shares):  # the point -1 is kept first, and moved to the end below
        lattice += np.bincount((rows + cell + j).ravel(), share.ravel(), lattice.size)
    lattice = lattice.reshape(-1, _PERIOD)
    lattice[:, 1] = 0
    lattice[:, 1] = -lattice.sum(axis=1) - (masses * ~inside).sum(axis=1)  # keeps the small digits
    return np.roll(lattice * np.exp(-_TILT / _PERIOD * np.arange(-1, _PERIOD - 1)), -1, axis=1)


def _log_pgf(w: Array, mean: Array, contagion: Array) -> Array:
    """log E[(1 + w) ** N]. A Poisson is a negative binomial of vanishing contagion."""
    contagion = np.maximum(contagion, 1e-12 / np.maximum(mean, 1e-12))
    inner = -contagion * mean * w
    a, b = inner.real, inner.imag
    return (np.log1p(a * (2 + a) + b * b) / 2 + 1j * np.arctan2(b, 1 + a)) / -contagion
