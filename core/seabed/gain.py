"""The receiver's gain, as its noise shows it.

Noise arrives at a steady level. Where the recorded noise rises with time, so does the gain.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, FloatArray, IntArray
from ..traces.windows import as_floats

_SAMPLED_PINGS = 48
_BLOCKS_TO_AN_OCTAVE = 3
_FIRST_MS = 1.0
_LEAST_SAMPLES, _LEAST_PINGS = 6, 8  # in a block, and behind a slope
_ECHO_MS = 12.0  # after the seabed and each multiple, in which no noise is to be seen
_MULTIPLES = 3
# Powers of time. Scatter stays under the first, and the second is a little over 40 log R.
_LEAST_POWER, _MOST_POWER = 0.3, 2.5


@dataclass(frozen=True)
class TimeGain:
    """Gain against two-way time."""

    log_ms: FloatArray
    nepers: FloatArray

    def at(self, times_ms: FloatArray) -> FloatArray:
        """The factor on amplitude; 1 at the start of the record."""
        log_ms = np.log(np.maximum(times_ms, _FIRST_MS))
        return np.exp(np.interp(log_ms, self.log_ms, self.nepers).astype(np.float32))

    @property
    def rises(self) -> bool:
        """Whether there is any."""
        return bool(self.nepers[-1] > 0)


def time_gain(
    traces: Array, interval_ms: float, delay_ms: FloatArray, twt_ms: FloatArray
) -> TimeGain:
    """From the slope of the noise in a few pings, carried across the times that echoes hide."""
    picked = np.flatnonzero(np.isfinite(twt_ms))
    rows = picked[:: max(len(picked) // _SAMPLED_PINGS, 1)]
    end_ms = max(float(delay_ms.max()) + interval_ms * traces.shape[1], 4 * _FIRST_MS)
    count = int(np.ceil(_BLOCKS_TO_AN_OCTAVE * np.log2(end_ms / _FIRST_MS)))
    edges_ms = _FIRST_MS * 2 ** (np.arange(count + 1) / _BLOCKS_TO_AN_OCTAVE)
    at = np.rint((edges_ms - delay_ms[rows, None]) / interval_ms).astype(int)
    levels = _block_levels(np.abs(as_floats(traces[rows])), at)
    for bounces in range(1, _MULTIPLES + 1):
        echo_ms = bounces * twt_ms[rows, None]
        levels[(edges_ms[1:] > 0.95 * echo_ms) & (edges_ms[:-1] < echo_ms + _ECHO_MS)] = np.nan
    step = np.log(2) / _BLOCKS_TO_AN_OCTAVE
    slopes = np.sort(np.diff(levels, axis=1) / step, axis=0)
    seen = np.isfinite(slopes).sum(axis=0)
    power = slopes[seen // 2, np.arange(len(seen))] if len(rows) > 1 else seen * np.nan
    # What falls is ringing or an echo.
    noise = np.flatnonzero((seen >= _LEAST_PINGS) & (power > -_LEAST_POWER))
    log_ms = np.log(edges_ms[:-1]) + step / 2
    if not len(noise):
        return TimeGain(log_ms, np.zeros(count))
    # Only a law that holds from first to last is carried beyond what is seen.
    beyond = power[noise[[0, -1]]].min()
    power = np.interp(np.arange(len(power)), noise, power[noise], beyond, beyond)
    power = np.where(power > _LEAST_POWER, np.minimum(power, _MOST_POWER), 0)
    return TimeGain(log_ms, step * np.r_[0, np.cumsum(power)])


def _block_levels(amplitude: FloatArray, at: IntArray) -> FloatArray:
    """The log of the mean between each row's samples ``at``; NaN for padding or too few."""
    count, recorded = amplitude.shape[1], amplitude > 0
    first, end = recorded.argmax(axis=1), count - recorded[:, ::-1].argmax(axis=1)
    # As one long trace. A block of no samples gives a wrong sum, but is not usable anyway.
    starts = at.clip(0, count) + count * np.arange(len(at))[:, None]
    flat = np.append(amplitude.astype(float), 0)
    sums = np.add.reduceat(flat, starts.ravel()).reshape(at.shape)[:, :-1]
    whole = (at[:, :-1] >= first[:, None]) & (at[:, 1:] <= end[:, None])
    usable = whole & (np.diff(at) >= _LEAST_SAMPLES) & (sums > 0)
    return np.log(sums / np.maximum(np.diff(at), 1), where=usable, out=np.full(sums.shape, np.nan))
