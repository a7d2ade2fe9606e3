"""A default window that does not fit a survey's records gives way to one that does."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..base.arrays import Columns, FloatArray
from ..base.line import Line
from .measure import DEFAULT_WINDOW_MS, LEAST_WINDOW_SAMPLES, Method, SiSettings
from .tracklines import LineSummary

_QUANTILES = 50  # stand for a line's pings
_MAY_NOT_FIT = 0.1  # of the pings, whose records end inside the window
_WANTED_SAMPLES = 2 * LEAST_WINDOW_SAMPLES
_RUNGS = 2  # windows to an octave, so that like surveys get the same one


def room_ms(line: Line, measures: Columns) -> FloatArray:
    """Quantiles of the time from the seabed to the record's end, and to its multiple."""
    twt_ms, at = measures["twt_ms"], (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    picked = np.isfinite(twt_ms)
    left_ms = line.delay_ms + line.sample_count * line.interval_ms - twt_ms
    ranks = np.arange(np.count_nonzero(picked))
    rooms = (np.sort(time_ms[picked]) for time_ms in (left_ms, twt_ms))
    return np.array([np.interp(at * ranks[-1], ranks, room) for room in rooms])


def fitted_window(lines: Sequence[LineSummary], settings: SiSettings) -> tuple[float, str]:
    """The window for all the lines, and why if it is not that of ``settings``."""
    if settings.window_ms != DEFAULT_WINDOW_MS or settings.measures_version == 1:
        return settings.window_ms, ""
    weights = np.repeat([line.picked for line in lines], _QUANTILES)
    record_ms, multiple_ms = np.hstack([np.asarray(line.room_ms) for line in lines])
    intervals_ms = np.repeat([line.facts["interval_us"] / 1000 for line in lines], _QUANTILES)
    interval_ms = _quantile(intervals_ms, weights, 1 - _MAY_NOT_FIT)
    shortest = _rung(_WANTED_SAMPLES * interval_ms, math.ceil)
    if round(DEFAULT_WINDOW_MS / interval_ms) < LEAST_WINDOW_SAMPLES:
        return shortest, "the pulse is sampled too coarsely for it"
    limits = {"the records end inside it": _quantile(record_ms, weights, _MAY_NOT_FIT)}
    if settings.method is Method.ROBUST:
        limits["it would mostly hold the seabed's multiple"] = _quantile(multiple_ms, weights, 0.5)
    reason, longest_ms = min(limits.items(), key=lambda item: item[1])
    window_ms = max(_rung(max(longest_ms, interval_ms), math.floor), shortest)
    return (window_ms, reason) if window_ms < DEFAULT_WINDOW_MS else (DEFAULT_WINDOW_MS, "")


def _rung(time_ms: float, rounding: Callable[[float], int]) -> float:
    rungs = rounding(_RUNGS * math.log2(time_ms / DEFAULT_WINDOW_MS))
    return float(f"{DEFAULT_WINDOW_MS * 2 ** (rungs / _RUNGS):.3g}")


def _quantile(values: FloatArray, weights: FloatArray, share: float) -> float:
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(weights[order]), share * weights.sum())])
