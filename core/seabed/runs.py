"""Which pings may be compared with their neighbours along track."""

from __future__ import annotations

import numpy as np

from ..base.arrays import BoolArray, FloatArray, IntArray
from ..base.line import Line

_MOST_SKIPPED = 10  # a window may bridge this many rejected pings in a row
_LEAST_PAUSE_S = 3.0  # clocks count whole seconds, so most steps are 0 or 1 s
_PAUSE_PINGS = 4  # usual waits between pings
_LEAP_M, _LEAP_PINGS = 20.0, 10  # a leap exceeds any GPS jitter, and this many usual steps
_WILD_PINGS = 160  # a fix that leaps back within these was wrong
_METRES_PER_DEGREE = 111e3


def run_numbers(line: Line, pings: slice, good: IntArray) -> IntArray:
    """The number of the unbroken run that each of the ``good`` among ``pings`` belongs to.

    A run ends at a pause, a long stretch of rejects, a gap in the track or a change of pulse.
    """
    if len(good) < 2:
        return np.zeros(len(good), int)
    skipped = np.diff(good)
    elapsed = np.abs(np.diff(line.time_s[pings][good])) / skipped
    broken = skipped > _MOST_SKIPPED + 1
    if (paused := elapsed > _LEAST_PAUSE_S).any():
        broken |= paused & (elapsed > _PAUSE_PINGS * np.nanquantile(elapsed, 0.75))
    broken |= np.diff(line.pulse[pings][good]) != 0
    broken |= _position_gaps(plane_m(line, pings).take(good, axis=1), good)
    return np.concatenate([[0], np.cumsum(broken)])


def plane_m(line: Line, pings: slice) -> FloatArray:
    """The recorded positions (2 by pings), in roughly true metres."""
    x, y = line.x[pings], line.y[pings]
    if not line.geographic or not (fixed := np.isfinite(x + y)).any():
        return np.array([x, y])
    east = (x - x[fixed][0] + 180) % 360 - 180
    return np.asarray(_METRES_PER_DEGREE * np.array([east * np.cos(np.radians(y)), y]))


def _position_gaps(xy: FloatArray, good: IntArray) -> BoolArray:
    """Where the track resumes somewhere else; a fix that jumps and comes back is no gap."""
    gaps = np.zeros(len(good) - 1, bool)
    fixed = np.flatnonzero(np.isfinite(xy).all(axis=0))
    moves = np.diff(xy[0, fixed] + 1j * xy[1, fixed])
    step = np.abs(moves) / np.diff(good[fixed])
    if not (step > _LEAP_M).any():
        return gaps
    leaps = np.flatnonzero(step > _LEAP_M + _LEAP_PINGS * np.median(step[step > 0]))
    moves = moves[leaps]
    returns = np.abs(moves[1:] + moves[:-1]) < np.abs(moves[1:]) / 2
    returns &= np.diff(leaps) < _WILD_PINGS
    wild = np.r_[returns, False][: len(leaps)] | np.r_[False, returns][: len(leaps)]
    gaps[fixed[leaps[~wild] + 1] - 1] = True
    return gaps
