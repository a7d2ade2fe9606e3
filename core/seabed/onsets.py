"""Pings as a coarse image of levels, and of the steps up that may be a seabed.

Everything is a ratio of levels within one ping, so gain plays no part.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, FloatArray, IntArray, median
from ..base.line import DB_PER_NEPER
from ..traces.products import product
from ..traces.running import local_median
from ..traces.windows import as_floats, envelope, greatest_around, mean_below, means_around

ABOVE, BELOW = 6, 2  # bins over which the water above an edge, and its echo, are averaged
# An echo's rise and the relief within a footprint grow with depth, and so does a bin: from a
# sounder's pulse to a chirp's, and again in deep water.
_BIN_PER_TIME, _DEEP_BIN_PER_TIME = 0.02, 0.002
_BIN_MS = (0.1, 0.5)
_NARROW, _WIDE = 6, 16  # samples to a bin
_LEAST_BINS = 48  # in a record, however short
DYNAMIC_RANGE = 10 ** (-40 / 20)  # anything weaker, against a ping's peak, is a side lobe
_RANGE_POWER = 1.5  # 30 log R
_ECHO = 10 ** (6 / 20)  # over the quietest level before it; the transmit pulse has none before it
_SCATTER = 1.3  # the allowance for a level that rests on few samples
_PULSE_BY_MS = 2.5  # a transmit pulse may be recorded this late
_DIRECT_WAVE_MS = 0.8  # and the direct wave this long after it is due
_RINGS_MS, _BEAT_DB = 5.0, 15.0  # how long a transducer rings, and how high it beats
_STILL = 10 ** (-10 / 20)  # of the peak, in nearly every ping: only the instrument holds so still
_NEARLY_EVERY = 0.1  # the share of pings that may differ
_PREVIEW_PINGS = 64
_NOISE_CREST = 4.0  # times the lowest level of the noise, which it does not reach by chance
_SEARCH_BINS = 24  # below the loudest echo, for pings between those previewed
_BINS_AT_ONCE = 16  # in one matrix product; more would mostly multiply by zero
_TINY = np.finfo(np.float32).tiny


@dataclass(frozen=True)
class Onsets:
    """Each ping (row) at each bin's upper edge. Levels are shares of the ping's loudest echo."""

    edges: IntArray  # the first sample of each bin, and the end of the last
    steps_db: FloatArray  # from the water above to the echo below
    echo: FloatArray
    water: FloatArray
    peak: FloatArray  # of each ping, in its own units; 0 for a dead one
    gain: FloatArray  # of each bin: the level of the noise, where it only rises with time
    pulse_ms: float  # when the transmit pulse or the direct wave is loudest; 0 if not recorded


@dataclass(frozen=True)
class Preview:
    """What a few whole pings show of the instrument, and of how deep to search."""

    edges: IntArray
    pulse_ms: float
    own_db: FloatArray  # the steps that the instrument makes in each bin
    gain: FloatArray
    enough: int  # edges, down to a little below the loudest echo


def preview(
    traces: Array,
    interval_ms: float,
    delay_ms: FloatArray,
    signed: bool,
    direct_ms: float,
    least_ms: float,
) -> Preview:
    """Look through the whole record of every few pings."""
    edges = _bin_edges(traces.shape[1], interval_ms, delay_ms)
    earliest = np.flatnonzero(delay_ms == delay_ms.min())  # which hold the pulse, if any do
    rows = np.union1d(
        *(r[:: max(len(r) // _PREVIEW_PINGS, 1)] for r in (earliest, np.arange(len(traces))))
    )
    bins, flat = _binned(traces[rows], edges, signed), np.zeros(len(edges) - 1, np.float32)
    live = bins.max(axis=1) > bins.min(axis=1)
    if not live.any():
        return Preview(edges, 0.0, flat, flat + 1, len(edges))
    bins, delays_ms = bins[live], delay_ms[rows[live]]
    times_ms = (delays_ms[:, None] + interval_ms * edges[:-1]).astype(np.float32)
    pulse_ms = _pulse_ms(bins, times_ms, max(_PULSE_BY_MS, direct_ms + _DIRECT_WAVE_MS))
    _open_at(bins, edges, (pulse_ms - delays_ms) / interval_ms)
    echoes = _echoes(mean_below(bins, BELOW)) * (times_ms >= least_ms)
    peak = _peaks(bins, echoes, made_good(times_ms, 1.0))
    own_db, gain = _instrument(bins / peak[:, None], times_ms)
    # The seabed is no later than the loudest echo, whether or not spreading was made good.
    echoes *= echoes > _NOISE_CREST * peak[:, None] * (gain - np.float32(DYNAMIC_RANGE))
    loudest = np.maximum(echoes.argmax(axis=1), (echoes * (times_ms / gain)).argmax(axis=1))
    heard = echoes.any(axis=1)
    deepest = int(local_median(loudest.astype(float), heard, 3).max()) + _SEARCH_BINS
    whole = np.ptp(delay_ms) > 0 or heard.mean() < 0.5
    return Preview(edges, pulse_ms, own_db, gain, len(edges) if whole else min(deepest, len(edges)))


def find_onsets(
    traces: Array,
    interval_ms: float,
    delay_ms: FloatArray,
    signed: bool,
    least_ms: float,
    seen: Preview,
) -> Onsets:
    """The image of consecutive pings, as deep as is ``seen`` to be enough."""
    edges, pulse_ms, own_db, gain = seen.edges[: seen.enough], seen.pulse_ms, seen.own_db, seen.gain
    bins = _binned(traces, edges, signed)
    _open_at(bins, edges, (pulse_ms - delay_ms) / interval_ms)
    water, echo = _water_and_echo(bins)
    count = bins.shape[1]
    times_ms = median(delay_ms) + interval_ms * edges[:-1]
    weights = made_good(times_ms, gain[:count]) * (times_ms >= least_ms)
    peak = _strongest_echoes(bins, np.ascontiguousarray(echo[:, ::BELOW]), weights[::BELOW])
    for level in (water, echo):
        level *= (1 / np.where(peak > 0, np.maximum(peak, _TINY), np.inf))[:, None]
    steps_db = step_db(water, echo)
    steps_db -= own_db[:count]
    return Onsets(edges, steps_db, echo, water, peak, gain[:count], pulse_ms)


def made_good(times_ms: FloatArray, gain: FloatArray | float) -> FloatArray:
    """The factors that undo the receiver's gain and the loss with range of a rough bed's echo."""
    return np.asarray(np.maximum(times_ms, _BIN_MS[0]) ** _RANGE_POWER / gain, np.float32)


def _strongest_echoes(bins: FloatArray, levels: FloatArray, made_good: FloatArray) -> FloatArray:
    """``_peaks`` of the ``_echoes``. As a rule the strongest level is plainly one of them."""
    pings, at = np.arange(len(levels)), (levels * made_good).argmax(axis=1)
    peak = levels[pings, at]
    earlier = np.minimum(levels[pings, at // 2], levels[pings, np.maximum(at - ABOVE, 0)])
    if len(unsure := np.flatnonzero(peak <= _ECHO * earlier)):
        peak[unsure] = _peaks(bins[unsure], _echoes(levels[unsure]), made_good)
    return np.asarray(peak)


def _peaks(bins: FloatArray, echoes: FloatArray, made_good: FloatArray) -> FloatArray:
    """The level of each ping's strongest echo, or else its highest; 0 for a constant ping."""
    peak = echoes[np.arange(len(echoes)), (echoes * made_good).argmax(axis=1)]
    if len(flat := np.flatnonzero(peak == 0)):
        peak[flat] = bins[flat].max(axis=1) * (np.ptp(bins[flat], axis=1) > 0)
    return np.asarray(peak)


def _bin_edges(count: int, interval_ms: float, delay_ms: FloatArray) -> IntArray:
    """Widths stay the same for an octave of time, and throughout if the record moves."""
    start_ms, moves = max(float(delay_ms.min()), 0), np.ptp(delay_ms) > 0
    parts, at, (least_ms, most_ms) = [], 0, _BIN_MS
    while at < count:
        time_ms = start_ms + interval_ms * (count / 2 if moves else at)
        wanted_ms = max(
            min(_BIN_PER_TIME * time_ms, most_ms), least_ms, _DEEP_BIN_PER_TIME * time_ms
        )
        width = max(1, min(round(wanted_ms / interval_ms), count // _LEAST_BINS))
        length = count if moves else max(round(time_ms / interval_ms / 2), _LEAST_BINS // 4)
        parts.append(np.arange(at, min(at + length, count), width))
        at = int(parts[-1][-1]) + width
    edges = np.concatenate([*parts, [at]])
    return edges[edges <= count]


def _binned(traces: Array, edges: IntArray, signed: bool) -> FloatArray:
    """The mean amplitude between edges."""
    widths = np.diff(edges)
    bins = np.empty((len(traces), len(widths)), np.float32)
    changes = [0, *(np.flatnonzero(np.diff(widths)) + 1).tolist(), len(widths)]
    if signed:
        end = int(edges[1:][widths < _NARROW].max(initial=1))
        smooth = envelope(traces[:, : end + 8 * _NARROW])[:, :end] * np.float32(2 / np.pi)
    for first, last in zip(changes, changes[1:]):
        width, out = int(widths[first]), bins[:, first:last]
        block = traces[:, edges[first] : edges[last]]
        if signed:
            # The size of a waveform ripples in narrow bins, and beats near the Nyquist frequency.
            narrow = edges[last] <= smooth.shape[1]
            block = smooth[:, edges[first] : edges[last]] if narrow else np.abs(block)
        share = np.float32(1 / width)
        if width == 1:
            out[:] = block
        elif width > _WIDE:
            by_bin = as_floats(block).reshape(len(bins), -1, width)
            np.multiply(np.einsum("ijk->ij", by_bin), share, out=out)
        else:
            adding = np.eye(_BINS_AT_ONCE, dtype=np.float32).repeat(width, axis=0)
            for at in range(0, last - first, _BINS_AT_ONCE):
                part = as_floats(block[:, at * width : (at + _BINS_AT_ONCE) * width])
                sums = product(part, adding[: part.shape[1], : part.shape[1] // width])
                out[:, at : at + _BINS_AT_ONCE] = np.multiply(sums, share, out=sums)
    return np.abs(bins, out=bins)


def _open_at(bins: FloatArray, edges: IntArray, sample: FloatArray) -> None:
    """Hold each ping at its pulse's level up to its ``sample``, so that the pulse is no step."""
    crest = np.searchsorted(edges, sample - 0.5).clip(0, bins.shape[1] - 1)
    early = np.arange(crest.max()) < crest[:, None]
    np.copyto(bins[:, : crest.max()], bins[np.arange(len(bins)), crest][:, None], where=early)


def _water_and_echo(bins: FloatArray) -> tuple[FloatArray, FloatArray]:
    water, echo = means_around(bins, ABOVE, BELOW)
    # Close under fish, or while the pulse still rings, the nearest water is the quietest.
    top, later = water[:, :BELOW].copy(), water.reshape(-1)[BELOW:]
    np.minimum(later, _SCATTER * echo.reshape(-1)[:-BELOW], out=later)
    water[:, :BELOW] = top
    return water, echo


def step_db(water: FloatArray, echo: FloatArray) -> FloatArray:
    """The step between two levels, both as shares of their ping's peak."""
    floor = np.float32(DYNAMIC_RANGE)
    step = echo + floor
    step /= water + floor
    return np.asarray(np.multiply(np.log(step, out=step), np.float32(DB_PER_NEPER), out=step))


def _echoes(levels: FloatArray) -> FloatArray:
    """The levels that have risen out of quieter water; 0 elsewhere."""
    return np.asarray(levels * (levels > _ECHO * np.minimum.accumulate(levels, axis=1)))


def _pulse_ms(bins: FloatArray, times_ms: FloatArray, latest_ms: float) -> float:
    """When the first thing that is early, and loud in nearly every ping, has its crest.

    If a direct wave is due later than any pulse, it is the last such thing.
    """
    earliest = times_ms[:, 0] <= times_ms[:, 0].min() + _BIN_MS[1]
    bins, times_ms = bins[earliest], times_ms[earliest]
    usual = np.zeros(bins.shape[1])
    if (early := times_ms.max(axis=0) <= latest_ms).any():
        shares = bins[:, early] / bins.max(axis=1, keepdims=True)
        usual[early] = np.quantile(shares, _NEARLY_EVERY, axis=0)
    loud = np.flatnonzero(usual > _STILL)
    if not len(loud):
        return 0.0
    crest = loud[-1] if latest_ms > _PULSE_BY_MS else loud[0]
    while crest < loud[-1] and usual[crest + 1] > usual[crest]:
        crest += 1
    return float(times_ms[:, crest].max())


def _instrument(bins: FloatArray, times_ms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The steps that the instrument makes, which come at one time in nearly every ping.

    The end of a mute, a fade-in and time-varied gain never fall back, as an echo does, and
    leave the noise well under the peak. The beats of a ringing transducer are early and low.
    """
    usual, middle = np.quantile(bins, [_NEARLY_EVERY, 0.5], axis=0).astype(np.float32)
    recorded = np.flatnonzero(usual)
    if not len(recorded):
        return usual, usual + 1
    usual[recorded[-1] :] = usual[recorded[-1]]  # padding
    usual *= median(middle[recorded] / usual[recorded])
    lasting = np.minimum.accumulate(usual[::-1])[::-1]
    gain_db, still_db = step_db(*_water_and_echo(np.array([lasting.clip(0, _STILL), usual])))
    highest_db = greatest_around(still_db[None], BELOW, BELOW)[0]
    beats = (times_ms.max(axis=0) <= _RINGS_MS) & (highest_db < _BEAT_DB)
    own_db = np.maximum(_SCATTER * greatest_around(gain_db[None], 1, 1)[0], still_db * beats)
    return own_db.clip(0), lasting + np.float32(DYNAMIC_RANGE)
