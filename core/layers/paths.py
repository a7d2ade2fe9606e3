"""How likely a horizon is to pass through each cell, given all the columns of its line.

A horizon is a hidden Markov chain over the bins (Rabiner 1989): each cell has odds of lying on
it, and from column to column it moves with the dip, give or take a little.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import sgemm
from scipy.ndimage import correlate1d

from ..base.arrays import FloatArray, IntArray
from ..base.progress import SILENT, Progress
from .dips import Dips

_TINY = 1e-150  # keeps every cell possible, and a product of two such chances above zero
_RESCALED_COLUMNS = 16  # over which odds of up to 10 stay within single precision
_CHECK_COLUMNS = 2000  # between checks for cancel


def bell(sigma: float) -> FloatArray:
    """Normal weights that sum to 1, out to four standard deviations."""
    reach = int(np.ceil(4 * sigma))
    weights = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)
    return np.asarray(weights / weights.sum())


def _fitted(kernel: FloatArray, bins: int) -> FloatArray:
    """A kernel cut to no more than a column's length."""
    extra = max(len(kernel) - bins + 1, 0) // 2
    return kernel[extra : len(kernel) - extra]


def along_dips(
    odds: FloatArray, dips: Dips, tight: FloatArray, loose: FloatArray, progress: Progress = SILENT
) -> FloatArray:
    """The chance of each cell; each column's sum to 1.

    A step is scattered by the kernel ``tight``, and where the dip is in doubt by ``loose`` too.
    """
    columns, bins = odds.shape
    tight, loose = _fitted(tight, bins), _fitted(loose, bins)
    at = np.arange(bins, dtype=float)
    lands, doubt = (at + dips.shift).clip(0, bins - 1.001), 1.0 - dips.trust.astype(float)
    low = lands.astype(np.intp)
    share = lands - low
    chance = np.ones((columns, bins))
    # Backward: how well the rest of the line fits a horizon that is in each cell.
    for column in range(columns - 2, -1, -1):
        if column % _CHECK_COLUMNS == 0:
            progress.check()
        ahead = np.correlate(chance[column + 1] * odds[column + 1], tight, "same")
        ahead = np.interp(lands[column], at, ahead)
        ahead += doubt[column] * (np.correlate(ahead, loose, "same") - ahead)
        chance[column] = ahead / (np.add.reduce(ahead) + _TINY) + _TINY
    # Forward, by the transpose of the same steps.
    state = odds[0].copy()
    for column in range(columns):
        state /= np.add.reduce(state)
        chance[column] *= state
        if column + 1 < columns:
            unsure = state * doubt[column]
            state += np.correlate(unsure, loose, "same") - unsure
            lower = state * share[column]
            state = np.bincount(low[column], state - lower, bins)
            state[1:] += np.bincount(low[column], lower, bins)[:-1]
            state = (np.correlate(state, tight, "same") + _TINY) * odds[column + 1]
    return np.asarray(chance / np.maximum(chance.sum(axis=1, keepdims=True), 1e-300))


def with_gaps(odds: FloatArray, kernel: FloatArray, lost: float, found: float) -> FloatArray:
    """The chance of each cell, for a horizon that may be absent; the rest is the chance of that.

    In a gap the odds are even. In one column it is ``lost`` by that chance, and ``found`` in
    any one cell by that.
    """
    columns, bins = odds.shape
    step = np.zeros((bins + 1, bins + 1), np.float32)  # from row to column; the last is the gap
    step[:bins, :bins] = correlate1d(np.eye(bins, dtype=np.float32), kernel, mode="constant")
    step[bins], step[:, bins], step[bins, bins] = found, lost, 1
    # The chain looks the same both ways, so the two passes go in step.
    both = np.ones((columns, 2, bins + 1), np.float32)
    both[:, 0, :bins], both[:, 1, :bins] = odds, odds[::-1]
    before = np.ones((columns + 1, 2, bins + 1), np.float32)
    before[0, :, :bins] = found / lost
    turned, moves = before.transpose(0, 2, 1), step.T  # as Fortran has them
    for start in range(0, columns, _RESCALED_COLUMNS):
        before[start] /= before[start, :, bins:].copy()
        part, states = both[start : start + _RESCALED_COLUMNS].transpose(0, 2, 1), turned[start:]
        for rows, last, following in zip(part, states, states[1:]):
            rows *= last
            sgemm(1.0, moves, rows, 0.0, following, 0, 0, 1)  # in place; see ``traces.products``
    chance = both[:, 0] * before[-2::-1, 1]
    chance[:, bins] *= np.float32(found / lost)
    return np.asarray(chance[:, :bins] / chance.sum(axis=1, keepdims=True))


def steadiest(reward: FloatArray, shift: FloatArray, cost: float) -> IntArray:
    """The path with the most reward, less ``cost`` for each bin by which it leaves the dip."""
    columns, bins = reward.shape
    at = np.arange(bins, dtype=float)
    ramp, total = cost * at, np.empty((columns, bins))
    total[-1] = reward[-1]
    for column in range(columns - 2, -1, -1):
        ahead = total[column + 1]
        reach = np.maximum(
            np.maximum.accumulate(ahead + ramp) - ramp,
            np.maximum.accumulate((ahead - ramp)[::-1])[::-1] + ramp,
        )
        total[column] = reward[column] + np.interp(at + shift[column], at, reach)
    path = [int(total[0].argmax())]
    for column in range(1, columns):
        lands = path[-1] + shift[column - 1, path[-1]]
        path.append(int((total[column] - np.abs(ramp - cost * lands)).argmax()))
    return np.array(path)
