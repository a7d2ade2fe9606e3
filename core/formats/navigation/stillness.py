"""Where a boat lies still, so that ping after ping sounds the same ground."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d, uniform_filter1d

from ...base.arrays import BoolArray, FloatArray

_PINGS = 81  # over which the way made good is judged; GPS jitter is small beside it
_LEAST_STEP_M = 0.05  # a ping; any slower and ten pings share one footprint
_LEAST_SPEED_M_S = 0.15  # unless they come so fast that this is exceeded: no boat steers slower
_JITTER_PINGS = 9  # averaged into a position


def lying_still(xy: FloatArray, time_s: FloatArray) -> BoolArray:
    """Judged from positions (2 by pings, metres), which may be NaN or repeat between fixes."""
    count = xy.shape[1]
    fixed = np.flatnonzero(np.isfinite(xy).all(axis=0))
    updates = fixed[np.r_[True, np.diff(xy.take(fixed, axis=1)).any(axis=0)][: len(fixed)]]
    still = np.zeros(count, bool)
    if len(updates) < 2 or count < _PINGS:
        return still
    x, y = (np.interp(np.arange(count), updates, axis[updates]) for axis in xy)
    place = uniform_filter1d(x, _JITTER_PINGS) + 1j * uniform_filter1d(y, _JITTER_PINGS)
    last = _PINGS - 1
    # By way of the middle, so that a tight turn is not taken for a stop.
    start, middle, end = place[:-last], place[last // 2 : -last // 2], place[last:]
    moved = np.abs(middle - start) + np.abs(end - middle)
    quick = moved > _LEAST_SPEED_M_S * np.abs(time_s[last:] - time_s[:-last])
    first = np.arange(count - last)
    seen = (first >= updates[0]) & (first + last <= updates[-1])
    timed = time_s[last:] != time_s[:-last]
    still[last // 2 : -last // 2] = (moved < _LEAST_STEP_M * last) & ~(quick & timed) & seen
    return np.asarray(maximum_filter1d(still, _PINGS))
