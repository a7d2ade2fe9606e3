"""Tell envelope, signed and analytic traces apart by their samples."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import FloatArray, median
from ..base.line import SampleSource, TraceKind, read_apart

_SAMPLED_PINGS = 12
_BLOCKS = 16  # parts of a record, each of several cycles of any pulse
_BALANCED = 0.15  # of an echo's energy on its weaker side; a Ricker wavelet has 0.27 there
# The share of a waveform's power in the means of its blocks: at worst, if aliased, and as a rule.
_MOST_TREND, _NO_TREND = 0.6, 0.05
_LOUD = 10.0  # times the usual power; the speckle of a logarithm never gets there
_CORRELATED = 0.15  # chance stays under this in a dozen pings
_UNCORRELATED = 0.1


def detect_kind(traces: FloatArray) -> TraceKind:
    """Classify a sample of traces (rows), whatever their offset and even in decibels."""
    rows = traces[traces.max(axis=1) > traces.min(axis=1)].astype(float)
    if not len(rows):
        return TraceKind.ENVELOPE
    recorded = rows != 0  # padding and mutes lack the offset
    offsets = np.array([[median(row[kept])] for row, kept in zip(rows, recorded)])
    rows = (rows - offsets) * recorded
    centred = median(np.abs(offsets[:, 0]) - np.abs(rows).mean(axis=1)) < 0 > traces.min()
    rows /= np.maximum(np.abs(rows).max(axis=1, keepdims=True), np.finfo(float).tiny)
    swings = _swings(rows, bool(centred))
    unpaired = TraceKind.SIGNED if swings else TraceKind.ENVELOPE
    if rows.shape[1] % 2 or rows.shape[1] < 32 or not traces.min() < 0 < traces.max():
        return unpaired
    return TraceKind.ANALYTIC if _interleaved(rows, swings) else unpaired


def _swings(rows: FloatArray, centred: bool) -> bool:
    """Whether the loudest echo goes both ways about the median, as a waveform does."""
    # The start of the record is left out, as a transmit pulse may be one-sided.
    body = rows[:, rows.shape[1] // 10 :]
    width = min(max(body.shape[1] // _BLOCKS, 16), body.shape[1])
    blocks = sliding_window_view(body, width, axis=1)[:, :: max(width // 2, 1)]
    power = np.mean(blocks**2, axis=2)
    echo = blocks[np.arange(len(rows)), power.argmax(axis=1)]
    loudest = np.maximum(power.max(axis=1), np.finfo(float).tiny)
    upward = np.mean(np.mean(np.maximum(echo, 0) ** 2, axis=1) / loudest)
    trend = np.mean(blocks.mean(axis=2) ** 2) / max(power.mean(), np.finfo(float).tiny)
    if centred:
        return bool(upward < 1 - _BALANCED and trend < _MOST_TREND)
    # Logarithms also lie to both sides of a median that is far from zero, so ask for more.
    loud = median(loudest - _LOUD * np.median(power, axis=1)) > 0
    return bool(_BALANCED < upward < 1 - _BALANCED and trend < _NO_TREND and loud)


def _interleaved(rows: FloatArray, swings: bool) -> bool:
    """In a real signal a sample is as like the next as the one before. Real and imaginary parts
    in turn break that symmetry or, at baseband, correlate only two samples apart."""
    # Compress, so that one strong echo at a fixed sample does not decide.
    rows = np.sign(rows) * np.sqrt(np.abs(rows))
    even, odd, power = rows[:, 0::2], rows[:, 1::2], np.mean(rows**2)
    if not power:
        return False
    within, between = np.mean(even * odd) / power, np.mean(odd[:, :-1] * even[:, 1:]) / power
    two_apart = np.mean(rows[:, 2:] * rows[:, :-2]) / power
    # Near four samples a cycle a real echo from a level seabed is lopsided too, but then samples
    # two apart are opposed still more.
    lopsided = abs(within) < _UNCORRELATED and abs(between - within) > max(_CORRELATED, -two_apart)
    baseband = two_apart > _CORRELATED and abs(within + between) < 1.5 * two_apart
    return bool(baseband or (lopsided and swings))


def sample_kind(samples: SampleSource, ping_count: int) -> TraceKind:
    """Classify a line by a few of its pings, spread along it."""
    pings = np.unique(np.linspace(0, ping_count - 1, _SAMPLED_PINGS).astype(int))
    traces = read_apart(samples, pings)
    width = min(map(len, traces))
    return detect_kind(np.array([trace[:width] for trace in traces]))
