"""Measures of the ground under each ping, with the instrument taken out.

Each is a ratio within one ping, so the receiver's gain cancels. Time-varied gain, spreading and
the water's noise are removed first, and the seabed's multiple is never taken for the ground.
To add a measure, name it in ``GROUND_MEASURES`` and return it from ``ground_measures``.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.arrays import Array, BoolArray, Columns, FloatArray, IntArray
from ..base.line import DB_PER_NEPER
from ..traces.products import product
from ..traces.running import moving_average
from ..traces.windows import clamp, cut_windows, sums_above
from .gain import TimeGain

ECHO_MEASURES = ("echo_energy_db", "echo_length_ms", "echo_centre_ms")
GROUND_MEASURES = (*ECHO_MEASURES, "layering", "multiple_db", "tail_db", "roughness_m")
# Times below the seabed, for the default window; they shrink and grow with it.
_BIN_MS = 0.25
_FIRST_MS = 2.5  # the echo of the surface, right under the boat
_TAIL_MS = (3.0, 9.0)
_LAYERS_MS, _TREND_MS = (2.0, 18.0), 3.5
_FOOTPRINT = 0.06  # of the two-way time: the edge of a beam 40 degrees wide answers this late
_CLEAR_OF_MULTIPLE = 0.95  # of the two-way time; a draught brings the multiple forward
_LEAST_BINS = 4  # for a mean level
_NO_TAIL_DB, _SILENT_DB = -30.0, -50.0  # under the first echo: lost in noise, and in side lobes
_LAYER_LAGS = (2, 4)  # pings apart; nearer ones share their speckle
_FLAT_DB = 1.0  # layers of less contrast than this count for little
_ROUGH_PINGS = 15
_ECHO_SHARE = 0.9  # of the window's energy, which has arrived at the echo's length
_TINY = 1e-12


@dataclass(frozen=True)
class PickedPings:
    """Pings with a seabed, in order. Every array but ``traces`` has an entry for each."""

    traces: Array  # these and the pings between them
    rows: IntArray  # of ``traces``
    sample: FloatArray  # of the leading edge
    samples: IntArray  # in the record
    twt_ms: FloatArray
    depth_m: FloatArray
    noise: FloatArray  # mean amplitude of the water just above
    clipped: BoolArray
    runs: IntArray
    interval_ms: float
    signed: bool
    gain: TimeGain
    stated_gain_db: FloatArray | None


def ground_measures(
    pings: PickedPings, window_ms: float, scale: float, smooth_pings: int
) -> Columns:
    """The ``GROUND_MEASURES``. ``scale`` is the window's length over the default one."""
    echoes = _Echoes(pings, scale, smooth_pings)
    layering = echoes.layering()
    echoes.make_good()
    rough_m = pings.depth_m - moving_average(pings.depth_m, _ROUGH_PINGS, pings.runs)
    return {
        **echoes.size_and_shape(window_ms),
        "layering": layering,
        "multiple_db": echoes.multiple_db(),
        "tail_db": echoes.tail_db(),
        "roughness_m": np.sqrt(echoes.smooth(rough_m**2).clip(0)),
    }


class _Echoes:
    """Each ping's power in bins from the seabed down, as a share of its first echo's peak."""

    def __init__(self, pings: PickedPings, scale: float, smooth_pings: int) -> None:
        self.pings, self.scale, self.smooth_pings = pings, scale, smooth_pings
        self.width = max(round(scale * _BIN_MS / pings.interval_ms), 1)
        self.bin_ms = self.width * pings.interval_ms
        near = self._cut(pings.sample, self.bins(_LAYERS_MS[1]))
        first = np.abs(near[:, : self.bins(_FIRST_MS) * self.width]).max(axis=1)
        self.unit = np.maximum(first, np.finfo(np.float32).tiny)[:, None]
        self.power = self._power(near)
        recorded = (pings.samples - np.ceil(pings.sample)) // self.width
        self.end = np.minimum(recorded, _CLEAR_OF_MULTIPLE * pings.twt_ms // self.bin_ms).clip(0)
        self.at = np.arange(self.power.shape[1], dtype=np.float32)
        # The mean square of Gaussian or Rayleigh noise, from its mean size.
        square = np.pi / 2 if pings.signed else 4 / np.pi
        self.noise = square * self.smooth(pings.noise / self.unit[:, 0].astype(float)) ** 2

    def bins(self, time_ms: float) -> int:
        return max(round(self.scale * time_ms / self.bin_ms), 1)

    def smooth(self, values: FloatArray, usable: BoolArray | bool = True) -> FloatArray:
        mean = moving_average(np.where(usable, values, np.nan), self.smooth_pings, self.pings.runs)
        return np.where(usable, mean, np.nan)

    def _cut(self, start: Array, count: int) -> FloatArray:
        first = np.ceil(start - 1e-6).astype(int)
        return cut_windows(self.pings.traces, first, count * self.width, self.pings.rows)

    def _power(self, near: FloatArray) -> FloatArray:
        np.divide(near, self.unit, out=near)
        np.square(clamp(near, -1 / _TINY, 1 / _TINY), out=near)
        parts = [near.reshape(-1)[sample :: self.width] for sample in range(self.width)]
        total = reduce(np.add, parts).reshape(len(near), -1)
        total *= np.float32(1 / self.width)
        return np.asarray(total)

    def layering(self) -> FloatArray:
        """The correlation between nearby pings of the level in dB, less its running mean."""
        # Neither the seabed's own echo nor its multiple may reach into the running mean.
        top, trend = self.bins(_LAYERS_MS[0]), self.bins(_TREND_MS) | 1
        level = np.log(self.power[:, top:] + np.float32(10 ** (_SILENT_DB / 10)))
        each = np.eye(level.shape[1], dtype=np.float32) * np.float32(DB_PER_NEPER / 2)
        level = product(level, each - uniform_filter1d(each, trend, axis=1, mode="nearest"))
        count = (self.end - trend // 2 - top).clip(0, level.shape[1])
        if count.min() < level.shape[1]:
            level *= self.at[: level.shape[1]] < count.astype(np.float32)[:, None]
        own = np.einsum("ij,ij->i", level, level)
        shared, total = np.zeros(len(level)), len(_LAYER_LAGS) * _FLAT_DB**2 * count.clip(1)
        for lag in _LAYER_LAGS:
            if len(level) > lag:
                shared[lag // 2 : -lag // 2] += np.einsum("ij,ij->i", level[lag:], level[:-lag])
                total[lag // 2 : -lag // 2] += (own[lag:] + own[:-lag]) / 2
        return self.smooth(shared / total, count >= 2 * _LEAST_BINS).clip(0, 1)

    def make_good(self) -> None:
        """Take gain, noise and spreading out of ``power``, relative to those at the seabed."""
        twt_ms = np.maximum(self.pings.twt_ms, self.bin_ms).astype(np.float32)[:, None]
        times_ms, gain = twt_ms + self.at * np.float32(self.bin_ms), self.pings.gain
        if gain.rises:
            self.power *= np.square(gain.at(twt_ms) / gain.at(times_ms))
        self.power -= self.noise.astype(np.float32)[:, None]
        self.power *= np.square(np.divide(times_ms, twt_ms, out=times_ms), out=times_ms)
        if self.end.min() < len(self.at):
            self.power *= self.at < self.end.astype(np.float32)[:, None]

    def tail_db(self) -> FloatArray:
        """What goes on arriving once the footprint has answered, against the first echo."""
        later = np.rint(_FOOTPRINT * self.pings.twt_ms / self.bin_ms).clip(
            0, self.bins(_TAIL_MS[1])
        )
        ends = later + np.array([[self.bins(ms)] for ms in (_FIRST_MS, *_TAIL_MS)])
        ends = np.minimum(ends, self.end.clip(0, len(self.at))).astype(int)
        running = sums_above(self.power[:, : ends.max()])
        first, top, base = running[np.arange(len(running)), ends]
        count = ends[2] - ends[1]
        share = (base - top) / count.clip(1) / np.maximum(first / self.bins(_FIRST_MS), _TINY)
        tail_db = 10 * np.log10(np.maximum(share, 10 ** (_NO_TAIL_DB / 10)))
        return self.smooth(tail_db, ~self.pings.clipped & (count >= _LEAST_BINS))

    def multiple_db(self) -> FloatArray:
        """The first multiple over the level just before it, where the record holds both."""
        pings, count = self.pings, self.bins(_FIRST_MS)
        due, reach = pings.sample + pings.twt_ms / pings.interval_ms, 2 * count * self.width
        power = self._power(self._cut(due - reach, 4 * count)) + np.float32(_TINY)
        # A draught or a slope moves it, so the loudest of a few windows counts.
        since = np.arange(4 * count) - np.r_[0, count + 1 : 3 * count + 1][:, None]
        sums = product(((since >= 0) & (since < count)).astype(np.float32), power.T)
        before, loudest = sums[0], sums[1:].max(axis=0)
        if pings.gain.rises:
            early, late = (2 * pings.twt_ms + k * count * self.bin_ms for k in (-1.5, 0.5))
            before = before * (pings.gain.at(late) / pings.gain.at(early)) ** 2
        seen = (due + reach <= pings.samples) & (pings.twt_ms > 3 * count * self.bin_ms)
        return self.smooth(10 * np.log10(np.maximum(loudest, _TINY) / before), seen)

    def size_and_shape(self, window_ms: float) -> Columns:
        """The window's energy, made good to 1 ms; when most has come; and its centre."""
        pings = self.pings
        power = np.maximum(self.power[:, : max(round(window_ms / self.bin_ms), 1)], 0)
        running = sums_above(power)[:, 1:]
        energy = np.maximum(running[:, -1].astype(float), _TINY)
        end = np.arange(len(power)), (running >= _ECHO_SHARE * running[:, -1:]).argmax(axis=1)
        length = end[1] + 1 - (running[end] - _ECHO_SHARE * energy) / np.maximum(power[end], _TINY)
        centre = np.einsum("ij,j->i", power, self.at[: power.shape[1]] + 0.5) / energy
        if pings.stated_gain_db is None:  # the noise has been through the same gain
            reference = np.where(self.noise > 0, self.noise, np.nan)
        else:
            gain = pings.gain.at(pings.twt_ms) * 10 ** (pings.stated_gain_db / 20)
            reference = (gain / self.unit[:, 0]) ** 2
        level = energy * self.bin_ms * np.maximum(pings.twt_ms, self.bin_ms) ** 2 / reference
        measures = (10 * np.log10(level), length * self.bin_ms, centre * self.bin_ms)
        return dict(zip(ECHO_MEASURES, measures))
