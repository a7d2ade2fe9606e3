"""Follow the seabed from ping to ping.

``onsets`` makes a coarse image of the steps in level, ``path`` finds the seabed's way through it,
and ``edges`` picks each ping on its own leading edge near that way.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from ..base.arrays import Array, BoolArray, FloatArray, IntArray, median
from ..traces.windows import cut_windows
from .confidence import LEAST_CONFIDENCE, SURE, chance_db, follow_flanks, path_confidence
from .edges import leading_edges, nearest_steps
from .onsets import ABOVE, BELOW, Preview, find_onsets, made_good, preview, step_db
from .path import STACK, best_path, seabed_score, stacked, stacked_loosely
from .quality import Quality, reject

_MOST_SHIFT_MS = 1000.0  # a delay farther from the others is a broken header
_RUNG_DOWN_MS = 4.0  # after the pulse; it decides only which reason a lost ping is given
_FORBIDDEN = -1e3


@dataclass(frozen=True)
class SeabedTrack:
    """The pick of each ping."""

    sample: FloatArray  # of the leading edge, with its fraction
    noise: FloatArray  # mean amplitude in the water above it
    quality: IntArray
    confidence: FloatArray | None = None  # from 0 to 1


def track_seabed(
    traces: Array,
    interval_ms: float,
    delay_ms: FloatArray,
    signed: bool = False,
    direct_ms: float = 0.0,
    limits_ms: tuple[float, float] = (0.0, np.inf),
) -> SeabedTrack:
    """Pick consecutive pings (rows) that share a sample interval.

    ``direct_ms`` is when the direct wave reaches the receiver, and ``limits_ms`` bounds the
    two-way time of the seabed.
    """
    delay_ms, usable = _believable(delay_ms)
    seen = preview(traces, interval_ms, delay_ms, signed, direct_ms, limits_ms[0])
    search = partial(_track, traces, interval_ms, delay_ms, usable, signed, limits_ms)
    track = search(seen, stacked)
    lost = track.quality == Quality.NO_SEABED
    if minimum_filter1d(lost, STACK).any():
        # The bed may lie in a hole between the previewed pings, or heave too fast to stack.
        again = search(replace(seen, enough=len(seen.edges)), stacked_loosely)
        found = lost & (np.asarray(again.confidence) >= SURE)
        for name, values in vars(track).items():
            values[found] = getattr(again, name)[found]
    return track


def _track(
    traces: Array,
    interval_ms: float,
    delay_ms: FloatArray,
    usable: BoolArray,
    signed: bool,
    limits_ms: tuple[float, float],
    seen: Preview,
    stack: Callable[[FloatArray], FloatArray],
) -> SeabedTrack:
    pings, quality = np.arange(len(traces)), np.zeros(len(traces), np.uint8)
    onsets = find_onsets(traces, interval_ms, delay_ms, signed, limits_ms[0], seen)
    reject(quality, onsets.peak == 0, Quality.DEAD)
    # Records that start at different times have bins of one width, and so fit on a common axis.
    bin_ms = interval_ms * float(onsets.edges[-1] - onsets.edges[-2])
    shift = np.rint((delay_ms - delay_ms.min()) / bin_ms).astype(int)
    times_ms = interval_ms * onsets.edges[:-1] + delay_ms.min()
    times_ms = np.r_[times_ms, times_ms[-1] + bin_ms * np.arange(1, shift.max() + 1)]
    outside = (times_ms < max(onsets.pulse_ms, limits_ms[0]) - 1e-6) | (times_ms > limits_ms[1])
    steps_db, echo = (_on_common_axis(v, shift, usable) for v in (onsets.steps_db, onsets.echo))
    steps_db[:, outside] = 0
    stacked_db, gain = stack(steps_db), 1.0 if shift.any() else onsets.gain
    score = seabed_score(stacked_db, stacked(echo), made_good(times_ms, gain), times_ms)
    score[:, outside] = _FORBIDDEN
    path = best_path(score)

    def at_pings(values: Array) -> FloatArray:
        return np.interp(pings, STACK * np.arange(len(values)) + STACK // 2, values)

    path_db = at_pings(stacked_db[np.arange(len(path)), path])
    relief = maximum_filter1d(maximum_filter1d(path, 3) - minimum_filter1d(path, 3), 3)
    common = nearest_steps(steps_db, at_pings(path), at_pings(relief), path_db)
    crest = cut_windows(echo, common, ABOVE + 1).max(axis=1)
    bins = (common - shift).clip(0, onsets.echo.shape[1] - 1)
    own_db, chance = step_db(onsets.water[pings, bins], crest), chance_db(steps_db, common)
    live = (onsets.peak > 0) & usable & ~outside[common]
    confidence = path_confidence(common, path_db, own_db, chance, live)
    follow_flanks(steps_db, common, confidence, chance)
    bins = (common - shift).clip(0, onsets.echo.shape[1] - 1)
    # A bed within the pulse's ringing has no edge, and leaves the record at its loudest there.
    rung = min(int(np.searchsorted(times_ms, _RUNG_DOWN_MS + onsets.pulse_ms)), len(times_ms) - 1)
    lost, in_pulse = confidence < LEAST_CONFIDENCE, np.zeros(len(pings), bool)
    in_pulse[lost] = echo[lost, rung] > echo[lost, rung:].max(axis=1) / 2
    reject(quality, in_pulse & (onsets.pulse_ms > limits_ms[0]), Quality.TOO_SHALLOW)
    reject(quality, lost, Quality.NO_SEABED)
    sample = leading_edges(traces, signed, interval_ms, delay_ms, onsets, bins)
    water = np.minimum(onsets.water[pings, bins], onsets.water[pings, (bins - BELOW).clip(0)])
    return SeabedTrack(sample, water * onsets.peak, quality, confidence)


def _on_common_axis(image: FloatArray, shift: IntArray, usable: BoolArray) -> FloatArray:
    """Rows moved down by their own ``shift`` bins; zeros where a row has no record."""
    if not shift.any() and usable.all():
        return image
    return cut_windows(image, -shift, image.shape[1] + int(shift.max())) * usable[:, None]


def _believable(delay_ms: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The delays, with the usual one in place of any that is far from all others."""
    usual = median(delay_ms)
    usable = np.abs(delay_ms - usual) <= max(_MOST_SHIFT_MS, usual)
    return np.where(usable, delay_ms, usual), usable
