"""Echoes at the size of a figure's pixels."""

from __future__ import annotations

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.line import Line, TraceKind
from ..base.progress import Progress
from ..pulse.recording import block_pings, read_pings
from ..traces.windows import cut_windows, envelope, without_offset

_RUN_IN = 32  # samples; an envelope is wrong near the ends of its window


def pixel_levels(
    line: Line, pings: IntArray, edges_ms: FloatArray, progress: Progress
) -> FloatArray:
    """For each of the rising ``pings``, the summed amplitude between two-way times.

    ``edges_ms`` has one row, or one for each ping. No thin echo falls between two pixels.
    """
    edges_ms = np.broadcast_to(edges_ms, (len(pings), edges_ms.shape[-1]))
    levels, signed = np.zeros((len(pings), edges_ms.shape[1] - 1)), line.kind is TraceKind.SIGNED
    usable = np.flatnonzero(line.interval_ms[pings] > 0)
    for rows in np.array_split(usable, len(usable) // block_pings(line) + 1) if len(usable) else ():
        progress.check()
        own = pings[rows, None]
        traces = read_pings(line, pings[rows])
        at = (edges_ms[rows] - line.delay_ms[own]) / line.interval_ms[own] + 0.5
        at = np.nan_to_num(at).clip(0, traces.shape[1])
        first = at[:, 0].astype(int) - _RUN_IN * signed
        at -= first[:, None]
        width = int(at.max()) + 1 + _RUN_IN * signed
        windows = cut_windows(without_offset(traces) if signed else traces, first, width)
        strength = envelope(windows) if signed else np.abs(windows)
        whole = at.astype(int)
        flat = whole + width * np.arange(len(rows))[:, None]
        sums = np.cumsum(strength, axis=1, dtype=float).take(flat)
        levels[rows] = np.diff(sums - (whole + 1 - at) * strength.take(flat))
    return np.asarray(levels.clip(0))
