"""Why a ping has no SI, and whether it still has a depth."""

from __future__ import annotations

from enum import IntEnum

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.arrays import Array, BoolArray, FloatArray, IntArray
from ..traces.running import local_median
from ..traces.windows import cut_windows

_MOST_NOISE = 0.2  # of the echo's peak: under 14 dB, SI measures the noise
_BURST, _BURST_SHARE = 3.0, 0.4  # times the neighbours' noise, and of the echo's own mean
_CLIPPED_SHARE, _CLIPPED_SAMPLES = 0.3, 3  # of the window at one height; speckle has a few
_FEW_STEPS = 8  # of the digitiser in an echo's peak; rounding then adds 4 % to every sample
_FAINT_PINGS = 101  # gain is set for a stretch, so most of these decide
_SPIKE, _SPIKE_OVER_NEIGHBOURS = 8.0, 4.0  # times the window's mean, and the pings beside it
_MISTIMED_STEPS, _MISTIMED_MS, _MISTIMED_SAMPLES = 6, 1.0, 3  # a pick stands off by more than each


class Quality(IntEnum):
    """A ping's standing; the lower-case name is the ``quality`` field."""

    OK = 0
    DAMAGED = 1  # its header or bytes are broken
    DEAD = 2  # constant or not a number
    NO_POSITION = 3
    NO_SEABED = 4  # no echo where the seabed should be
    NOISY = 5  # far more noise, against its echo, than its neighbours
    SPIKE = 6  # an impulse outweighs the echo
    CLIPPED = 7
    MISTIMED = 8  # its echo stands apart from those on both sides
    TOO_SHALLOW = 9  # the seabed is inside the transmit pulse
    SHORT_RECORD = 10  # the record ends inside the window
    SHORT_RUN = 11  # too few good pings in a row to fill a window
    EDITED = 12  # rejected by the user
    FAINT = 13  # the gain is so low that the echo is a few digitiser steps high
    STILL = 14  # the boat lies still, so that its pings are alike on any ground


_NAMES = np.array([reason.name.lower() for reason in Quality], object)
_NO_DEPTH = ("DAMAGED", "DEAD", "NO_SEABED", "MISTIMED", "TOO_SHALLOW", "EDITED")
_HAS_DEPTH = np.array([reason.name not in _NO_DEPTH for reason in Quality])


def has_depth(codes: IntArray) -> BoolArray:
    """Whether each ping's pick holds; a clipped, faint or short echo still has its edge."""
    return np.asarray(_HAS_DEPTH[codes])


def quality_names(codes: IntArray) -> Array:
    """The text of the ``quality`` field for each code."""
    return np.asarray(_NAMES[codes])


def reject(quality: IntArray, where: BoolArray, reason: Quality) -> None:
    """Reject pings in place; a ping keeps its first reason."""
    quality[where & (quality == Quality.OK)] = reason


def screen_echoes(
    quality: IntArray, amplitude: FloatArray, noise: FloatArray, drawn: BoolArray | None = None
) -> None:
    """Reject pings whose seabed window is unusable. No test depends on a ping's scale.

    ``amplitude`` holds the envelope windows, ``noise`` the level in the water above each. A pick
    that the user has ``drawn`` may have no echo at all, so each is judged on its own.
    """
    crest, drawn = amplitude.argmax(axis=1), np.zeros(len(noise), bool) if drawn is None else drawn
    peak = amplitude[np.arange(len(crest)), crest]
    reject(quality, (peak <= 0) & ~drawn, Quality.NO_SEABED)
    mean = np.maximum(np.einsum("ij->i", amplitude) / amplitude.shape[1], np.finfo(np.float32).tiny)
    with np.errstate(over="ignore"):
        share = np.minimum(noise / mean, 1e6)
    of_peak, usable = share * mean / np.maximum(peak, mean), quality == Quality.OK
    at_pick = amplitude[drawn, : amplitude.shape[1] // 3 + 1].max(axis=1)
    unheard = drawn.copy()
    unheard[drawn] = noise[drawn] >= _MOST_NOISE * at_pick
    reject(quality, unheard, Quality.FAINT)
    at_peak = np.count_nonzero(amplitude >= peak[:, None], axis=1)
    flat = at_peak > max(_CLIPPED_SHARE * amplitude.shape[1], _CLIPPED_SAMPLES)
    reject(quality, flat, Quality.CLIPPED)
    burst = share > np.maximum(_BURST * local_median(share, usable), _BURST_SHARE)
    reject(quality, burst | (local_median(of_peak, usable) > _MOST_NOISE), Quality.NOISY)
    reject(quality, _faint(amplitude, peak), Quality.FAINT)
    reject(quality, _spiked(amplitude, crest, mean), Quality.SPIKE)


def _faint(amplitude: FloatArray, peak: FloatArray) -> BoolArray:
    """Stretches recorded at so low a gain that an echo is a few steps of the digitiser."""
    rows = np.flatnonzero((amplitude.min(axis=1) <= 0) & (peak > 0))
    rises = np.diff(np.sort(amplitude[rows], axis=1))
    low = np.zeros(len(peak))
    step = np.where(rises > 0, rises, np.inf).min(axis=1, initial=np.inf)
    low[rows] = peak[rows] < _FEW_STEPS * step
    return np.asarray(uniform_filter1d(low, _FAINT_PINGS) > 0.5)


def _spiked(amplitude: FloatArray, at: IntArray, mean: FloatArray) -> BoolArray:
    """Pings with a lone peak ``at`` a sample where their neighbours have nothing like it."""
    rows = np.arange(len(mean))
    height = amplitude[rows, at] / mean
    tall = rows[height > _SPIKE]
    # Most tall peaks are the seabed's own, and the next ping shows that at once.
    after = np.minimum(tall + 1, len(rows) - 1)
    alike = height[tall] <= _SPIKE_OVER_NEIGHBOURS * (amplitude[after, at[tall]] / mean[after])
    tall = tall[~alike | (after == tall)]
    beside = np.zeros(len(tall))
    for shift in (-2, -1, 1, 2):
        other = (tall + shift).clip(0, len(rows) - 1)
        level = cut_windows(amplitude, at[tall] - 2, 5, other).max(axis=1) / mean[other]
        np.maximum(beside, level, out=beside, where=other != tall)
    return np.isin(rows, tall[height[tall] > _SPIKE_OVER_NEIGHBOURS * beside])


def screen_picks(quality: IntArray, twt_ms: FloatArray, interval_ms: float) -> None:
    """Reject picks that stand off from their neighbours' by far more than is usual there."""
    usable = quality == Quality.OK
    offset = np.abs(twt_ms - local_median(twt_ms, usable, 5))
    step = np.zeros(len(twt_ms))
    step[np.flatnonzero(usable)[1:]] = np.abs(np.diff(twt_ms[usable]))
    least_ms = max(_MISTIMED_MS, _MISTIMED_SAMPLES * interval_ms)
    allowed = np.maximum(_MISTIMED_STEPS * local_median(step, usable, 15), least_ms)
    reject(quality, offset > allowed, Quality.MISTIMED)
