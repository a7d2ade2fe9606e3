"""The seabed's path through an image of onsets.

One model scores every cell. The seabed is a clear step up to a strong echo, with no lasting step
and no far stronger echo above it, and not at twice the time of another. The path is the one that
gathers most of that score for the least climbing.
"""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import uniform_filter1d

from ..base.arrays import FloatArray, IntArray
from ..base.line import DB_PER_NEPER
from ..traces.running import local_median, median_of_five
from ..traces.windows import clamp, greatest_around, mean_above
from .onsets import ABOVE, BELOW, step_db

STACK = 5  # pings in a column; their median ignores two bad ones
LEAST_DB, CLEAR_DB = 2.5, 8.5  # steps out of still water: the least that counts, and a clear one
WATER_BINS = 24  # over which the water's own chance rises are averaged
CHANCE = 2.5  # times that average, which is 0.4 standard deviations; it is taken off every step
_WEAK_DB = (22.0, 34.0)  # under the strongest echo: the softest mud, and what can only be water
_BURIED_DB = 20.0  # under an echo this much stronger, a cell loses as much as a clear step gains
_LASTING_COLUMNS = 81  # what lies above the bed in most of these is no school of fish
# In units of a clear step, which scores 1 in each column:
_UNDER_LASTING, _UNDER_ANY, _MULTIPLE, _INSIDE = 1.2, 0.15, 0.9, 0.5
SLOPE_BINS = 7  # a column; more than this is a leap
_SLOPE_COST, _LEAP_COST = 0.05, 0.2  # for each bin
_STRETCH, _OVERLAP = 84, 28  # columns solved together, and on each side of them


def stacked(image: FloatArray) -> FloatArray:
    """The median of every ``STACK`` rows."""
    rows = np.minimum(np.arange(0, len(image), STACK), max(len(image) - STACK, 0))
    whole = len(image) % STACK == 0
    parts = (
        image[k::STACK] if whole else image[np.minimum(rows + k, len(image) - 1)]
        for k in range(STACK)
    )
    return median_of_five(*parts)


def stacked_loosely(steps_db: FloatArray) -> FloatArray:
    """``stacked``, and where that shows nothing, high steps that only nearly line up."""
    tight, loose = stacked(steps_db), stacked(greatest_around(steps_db, BELOW, BELOW)) - CLEAR_DB
    return np.where(loose > greatest_around(tight, ABOVE, ABOVE), loose, tight)


def seabed_score(
    steps_db: FloatArray, echo: FloatArray, made_good: FloatArray, times_ms: FloatArray
) -> FloatArray:
    """How like the seabed each cell (column, bin) is.

    ``made_good`` turns each bin's level into the strength of what made it.
    """
    strength = greatest_around(echo, 0, 2 * BELOW) * made_good + np.float32(1e-12)
    clear = _clarity(steps_db, echo, strength)
    # Above the first step that is at all clear, nothing scores or counts against anything.
    top = max(int(clear.any(axis=0).argmax()) - BELOW - 1, 0)
    halfway = np.searchsorted(times_ms, times_ms / 2).clip(0, len(times_ms) - 1)
    halfway[times_ms / 2 < times_ms[0]] = -1
    images = (np.ascontiguousarray(image[:, top:]) for image in (steps_db, strength, clear))
    score = np.zeros_like(clear)
    score[:, top:] = _score(*images, halfway=halfway[top:] - top)
    return score


def _score(
    steps_db: FloatArray, strength: FloatArray, clear: FloatArray, *, halfway: IntArray
) -> FloatArray:
    """``halfway`` is the bin at half of each one's time; negative if that is above them all."""
    # Noise is not repeated in the next column; an echo is, give or take its slope.
    near = greatest_around(clear, BELOW, BELOW)
    beside = np.pad(near, ((1, 1), (0, 0)), "reflect" if len(near) > 1 else "edge")
    repeated = np.minimum(clear, np.maximum(beside[:-2], beside[2:]))
    above = _greatest_above(repeated, BELOW + 1)
    share = uniform_filter1d(np.minimum(2 * above, 1), _LASTING_COLUMNS, axis=0)
    lasting = np.minimum(above, _ramp(share, 0.55, 0.9))
    stronger = clamp(
        _greatest_above(strength * clear, ABOVE) / strength, 1, 10 ** (_BURIED_DB / 20)
    )
    buried = np.log(stronger) * np.float32(DB_PER_NEPER / _BURIED_DB)
    multiple = np.minimum(near.take(halfway, axis=1, mode="clip"), above)
    multiple[:, halfway < 0] = 0
    # Among clear steps the highest is the edge itself.
    score = clear * (1 + _UNDER_ANY * _ramp(steps_db, 0, 3 * CLEAR_DB))
    score -= _UNDER_LASTING * lasting + _MULTIPLE * multiple + buried
    score -= _UNDER_ANY * above + _INSIDE * _greatest_above(clear, ABOVE) * (1 - near)
    return np.asarray(score)


def _clarity(steps_db: FloatArray, echo: FloatArray, strength: FloatArray) -> FloatArray:
    """From 0 for a step that the water above it makes by chance, to 1 for a clear, strong one."""
    chance_db = np.zeros_like(steps_db)
    rises = clamp(steps_db.copy(), 0, CLEAR_DB - LEAST_DB)
    chance_db[:, BELOW:] = CHANCE * mean_above(rises, WATER_BINS)[:, :-BELOW]
    # The echo of a slope builds up slowly, so a step counts up to double if the rise goes on.
    whole_db = step_db(mean_above(echo, 2 * ABOVE), greatest_around(echo, 0, ABOVE))
    gradual = greatest_around(steps_db, 0, ABOVE) < 2 * steps_db
    steps_db = np.maximum(steps_db, np.minimum(whole_db, 2 * steps_db) * gradual)
    clear = _ramp(steps_db - chance_db, LEAST_DB, CLEAR_DB)
    strongest = local_median((strength * clear).max(axis=1), np.ones(len(echo), bool), 9)
    weak_db = DB_PER_NEPER * np.log(np.maximum(strongest.astype(np.float32)[:, None] / strength, 1))
    return np.asarray(clear * _ramp(weak_db, _WEAK_DB[1], _WEAK_DB[0]))


def _ramp(values: FloatArray, zero_at: float, one_at: float) -> FloatArray:
    share = values - np.float32(zero_at)
    share *= np.float32(1 / (one_at - zero_at))
    return clamp(share, 0, 1)


def _greatest_above(values: FloatArray, gap: int) -> FloatArray:
    """Of the bins that lie ``gap`` or more above each one, and so are no part of its echo."""
    greatest = np.zeros_like(values)
    np.maximum.accumulate(values[:, :-gap], axis=1, out=greatest[:, gap:])
    return greatest


def best_path(score: FloatArray) -> IntArray:
    """The bin of each column on the path with the highest score less its costs (Viterbi).

    Overlapping stretches of the line are solved side by side, to keep the Python loop short.
    """
    # Only the times between the first and the last onset can be on the path.
    wanted = np.flatnonzero(score.max(axis=0) > 0)
    first, last = (wanted[0], wanted[-1] + 1) if len(wanted) else (0, score.shape[1])
    columns, width = len(score), last - first
    length = min(_STRETCH + 2 * _OVERLAP, columns)
    starts = (np.arange(0, columns, _STRETCH) - _OVERLAP).clip(0, columns - length)
    # Bins before stretches, so that a move along the bins shifts one block of memory.
    total = score[starts + np.arange(length)[:, None], first:last].transpose(0, 2, 1).copy()
    _gather(total)
    moves = np.abs(np.arange(1 - width, width))
    cost = _SLOPE_COST * moves + (_LEAP_COST - _SLOPE_COST) * (moves - SLOPE_BINS).clip(0)
    cost_to = sliding_window_view(cost.astype(np.float32), width)[::-1]
    paths = np.empty((length, len(starts)), int)
    paths[-1], by_stretch = total[-1].argmax(axis=0), total.transpose(0, 2, 1).copy()
    for column in range(length - 2, -1, -1):
        paths[column] = (by_stretch[column] - cost_to[paths[column + 1]]).argmax(axis=1)
    stretch = np.arange(columns) // _STRETCH
    return np.asarray(paths[np.arange(columns) - starts[stretch], stretch] + first)


def _gather(total: FloatArray) -> None:
    """Add to each cell (column, bin, stretch) the score of the best path that leads to it."""
    ramp = np.empty_like(total[0])
    ramp[:] = _LEAP_COST * np.arange(len(ramp), dtype=np.float32)[:, None]
    best, moved = np.empty_like(ramp), np.empty_like(ramp)
    upward = best[::-1]
    # Any move of up to SLOPE_BINS is a sum of these.
    slopes = [
        (
            np.full_like(ramp, _SLOPE_COST * bins),
            best[bins:],
            moved[:-bins],
            best[:-bins],
            moved[bins:],
        )
        for bins in (1, 2, 4)
    ]
    for before, column in zip(total, total[1:]):
        np.maximum.accumulate(np.add(before, ramp, out=moved), out=best)
        best -= ramp
        np.maximum.accumulate(np.subtract(best, ramp, out=moved)[::-1], out=upward)
        best += ramp
        for cost, lower, from_above, upper, from_below in slopes:
            np.subtract(best, cost, out=moved)
            np.maximum(lower, from_above, out=lower)
            np.maximum(upper, from_below, out=upper)
        column += best
