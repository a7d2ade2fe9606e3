"""Running medians and means along track."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import BoolArray, FloatArray, IntArray


def local_median(values: FloatArray, usable: BoolArray, width: int = 31) -> FloatArray:
    """The running median of the usable pings, at every ping."""
    if not usable.any():
        return values
    # A wide median changes slowly, so it is worked out at every few pings only.
    stride = width // 6 + 1
    known, half = values[usable], width // 2
    if len(known) > half:  # the same as np.pad, without its overhead
        padded = np.concatenate([known[half:0:-1], known, known[-2 : -half - 2 : -1]])
    else:
        padded = np.pad(known, half, "reflect")
    if width == 5:
        middle = median_of_five(*(padded[k : k + len(known)] for k in range(width)))
    else:
        middle = np.partition(sliding_window_view(padded, width)[::stride], half, axis=1)[:, half]
    return np.interp(np.arange(len(values)), np.flatnonzero(usable)[::stride], middle)


def median_of_five(
    a: FloatArray, b: FloatArray, c: FloatArray, d: FloatArray, e: FloatArray
) -> FloatArray:
    """Element by element, without sorting."""
    low, high = np.minimum(a, b), np.maximum(a, b)
    spare = np.minimum(c, d)
    np.maximum(low, spare, out=low)
    np.minimum(high, np.maximum(c, d, out=spare), out=high)
    np.minimum(np.maximum(low, high, out=spare), e, out=spare)
    return np.asarray(np.maximum(np.minimum(low, high, out=low), spare, out=low))


def moving_average(values: FloatArray, width: int = 21, runs: IntArray | None = None) -> FloatArray:
    """Smooth along track, ignoring rejected (NaN) pings.

    The window shrinks at the ends of a line, and of each of the ascending ``runs``.

    >>> moving_average(np.array([1.0, np.nan, 3.0, 5.0]), 3).tolist()
    [1.0, 2.0, 4.0, 4.0]
    """
    index = np.arange(len(values))
    low, high = np.maximum(index - width // 2, 0), np.minimum(index + width // 2 + 1, len(values))
    if runs is not None and len(runs) and runs[0] != runs[-1]:
        low = np.maximum(low, np.searchsorted(runs, runs, "left"))
        high = np.minimum(high, np.searchsorted(runs, runs, "right"))
    known = np.isfinite(values)
    total = np.concatenate([[0], np.cumsum(np.where(known, values, 0))])
    count = np.concatenate([[0], np.cumsum(known)])
    with np.errstate(invalid="ignore"):
        return np.asarray((total[high] - total[low]) / (count[high] - count[low]))
