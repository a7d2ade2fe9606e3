"""Cutting and summing windows of samples."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ..base.arrays import Array, FloatArray, IntArray
from .products import product

_SHORT_ROW = 128  # samples; up to this, a matrix product sums them sooner than ``cumsum`` does


def cut_windows(
    traces: Array, first: IntArray, width: int, rows: IntArray | None = None
) -> FloatArray:
    """``width`` samples of each trace (or of ``rows``) from its own ``first``; zeros outside.

    Windows of 16-bit samples come as float32.
    """
    rows = np.arange(len(traces)) if rows is None else rows
    last = traces.shape[1] - width  # at which a whole window starts
    if len(rows) == 0 or width == 0:
        out = np.empty((len(rows), width), traces.dtype)
    elif first.min() >= 0 and first.max() <= last:
        out = _cut_inside(traces, first, width, rows)
    elif len(over := np.flatnonzero((first < 0) | (first > last))) > len(rows) / 2:
        out = _cut_padded(traces, first, width, rows)
    else:
        out = _cut_inside(traces, first.clip(0, last), width, rows)
        out[over] = _cut_padded(traces, first[over], width, rows[over])
    return as_floats(out)


def as_floats(samples: Array) -> FloatArray:
    """16-bit samples, which ``read_compact`` may give, as float32; others as they are."""
    return samples.astype(np.float32) if samples.dtype == np.int16 else samples


def _cut_inside(traces: Array, first: IntArray, width: int, rows: IntArray) -> Array:
    if not traces.flags.c_contiguous:
        return np.asarray(sliding_window_view(traces, width, axis=1)[rows, first])
    # As one item each, windows are copied in half the time.
    shape, item = (len(traces), traces.shape[1] - width + 1), f"V{width * traces.itemsize}"
    windows: Array = np.ndarray(shape, item, traces, 0, (traces[0].nbytes, traces.itemsize))
    return np.asarray(windows[rows, first].view(traces.dtype).reshape(len(rows), width))


def _cut_padded(traces: Array, first: IntArray, width: int, rows: IntArray) -> Array:
    starts = first.clip(-width, traces.shape[1])
    top, end = int(starts.min()), int(starts.max()) + width
    low, high = max(top, 0), min(end, traces.shape[1])
    padded = np.zeros((len(starts), end - top), traces.dtype)
    padded[:, low - top : high - top] = traces[rows, low:high]
    return _cut_inside(padded, starts - top, width, np.arange(len(starts)))


def cut_between_samples(traces: Array, start: FloatArray, width: int, lobes: int = 3) -> FloatArray:
    """As ``cut_windows``, from a fractional sample, by Lanczos weights; one lobe is linear."""
    whole = np.floor(start).astype(int)
    windows = cut_windows(traces, whole - lobes + 1, width + 2 * lobes - 1)
    away = (np.arange(1 - lobes, lobes + 1) - (start - whole)[:, None]).astype(windows.dtype)
    weights = np.sinc(away) * np.sinc(away / lobes) if lobes > 1 else 1 - np.abs(away)
    weights /= weights.sum(axis=1, keepdims=True)
    return np.asarray((weights[:, None] @ sliding_window_view(windows, width, axis=1))[:, 0])


def envelope(traces: FloatArray) -> FloatArray:
    """The Hilbert envelope of signed traces (rows), in their own precision."""
    count = traces.shape[1]
    size = fft.next_fast_len(count + 16, real=True)
    quadrature = fft.irfft(fft.rfft(traces, size, axis=1) * np.complex64(-1j), size, axis=1)
    return np.asarray(np.hypot(traces, quadrature[:, :count]))


def without_offset(traces: FloatArray) -> FloatArray:
    """Signed traces less any constant that the digitiser added; muted samples stay zero."""
    sample = np.sort(traces[:, :: max(1, traces.shape[1] // 64) | 1], axis=1)
    low, middle, high = sample[:, [k * sample.shape[1] // 4 for k in (1, 2, 3)]].T
    offset = np.where(np.abs(middle) > high - low, middle, 0)[:, None]
    return np.asarray(traces - offset * (traces != 0)) if offset.any() else traces


def means_around(values: FloatArray, before: int, after: int) -> tuple[FloatArray, FloatArray]:
    """``mean_above`` and ``mean_below``."""
    return mean_above(values, before), mean_below(values, after)


def mean_above(values: FloatArray, width: int) -> FloatArray:
    """For each sample, the mean of the ``width`` above it, or of as many as its row has."""
    means, top = np.empty(values.shape, values.dtype), min(width, values.shape[1])
    if values.shape[1] > width:  # summed as one long trace; the tops are then put right
        sums = _running_sums(values.reshape(-1)[:-1], width)
        np.divide(sums, width, out=means.reshape(-1)[width:])
    means[:, :top] = sums_above(values[:, : top - 1]) / np.arange(top, dtype=values.dtype).clip(1)
    means[:, 0] = values[:, 0]
    return means


def mean_below(values: FloatArray, width: int) -> FloatArray:
    """For each sample, the mean of the ``width`` from it on; past the row's end they are zero."""
    means, short = np.empty(values.shape, values.dtype), min(width - 1, values.shape[1])
    if values.shape[1] >= width:
        sums = _running_sums(values.reshape(-1), width)
        np.divide(sums, width, out=means.reshape(-1)[: len(sums)])
    means[:, ::-1][:, :short] = sums_above(values[:, ::-1][:, :short])[:, 1:] / width
    return means


def sums_above(values: FloatArray) -> FloatArray:
    """The sum of each row's first 0, 1, 2 ... samples, up to all of them."""
    count = values.shape[1]
    if count > _SHORT_ROW:
        return np.pad(np.cumsum(values, axis=1), ((0, 0), (1, 0)))
    return product(np.ascontiguousarray(values), np.tri(count + 1, count, -1, values.dtype).T)


def greatest_around(values: FloatArray, before: int, after: int) -> FloatArray:
    """The greatest of each sample, the ``before`` above it and the ``after`` below it, by row.

    Doubling the reach at each pass is several times faster than SciPy's filter.
    """
    rows, count = values.shape
    padded = np.empty((rows, before + count + after), values.dtype)
    padded[:, before : before + count] = values
    padded[:, :before], padded[:, before + count :] = values[:, :1], values[:, -1:]
    flat, covered, width = padded.reshape(-1), 1, before + after + 1
    while 2 * covered < width:
        wider = np.empty_like(flat)
        np.maximum(flat[:-covered], flat[covered:], out=wider[:-covered])
        wider[-covered:] = flat[-covered:]
        flat, covered = wider, 2 * covered
    padded = flat.reshape(padded.shape)
    return np.maximum(padded[:, :count], padded[:, width - covered :][:, :count])


def clamp(values: FloatArray, low: float, high: float) -> FloatArray:
    """``clip``, in place. Against whole rows, NumPy 1 compares several samples at a time."""
    limits = np.empty((2, values.shape[-1]), values.dtype)
    limits[0], limits[1] = low, high
    return np.asarray(np.minimum(np.maximum(values, limits[0], out=values), limits[1], out=values))


def _running_sums(values: FloatArray, width: int) -> FloatArray:
    """Sums of ``width`` in a row, by doubling: several times faster than ``cumsum``."""
    if width == 1:
        return values
    half = _running_sums(values, width // 2)
    total = half[: -(width // 2)] + half[width // 2 :]
    return np.add(total[:-1], values[width - 1 :], out=total[:-1]) if width % 2 else total
