"""Tell logarithmic samples from linear ones, and how many decibels their step is.

Speckle spreads in proportion to its mean. After a logarithm its spread is the same at any level,
and known in decibels.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..base.arrays import FloatArray, median
from ..base.errors import SeabedError
from ..base.line import AmplitudeScale, Decibels, Line, ReadSettings, TraceKind, read_apart
from .segy import stratabox

_SAMPLED_PAIRS = 10  # of consecutive pings, or up to twice as many
# The mean absolute difference between two independent Rayleigh amplitudes, in dB.
_SPECKLE_DB = 20 * math.log10(2)
_BLOCK = 12  # samples in which a level and its spread are measured
_LEAST_BLOCKS, _ENOUGH = 20, 1500
_LOUDEST_SHARE = 0.03  # of the blocks: the echoes, which are compared with the quieter half
# Spread grows as the level to the power 1 if linear and 0 if logarithmic. Speckle's lean is +0.2
# if linear and -0.25 if logarithmic, and counts double. Echoes raise the lower sum.
_MOST_GROWTH = 0.65
# A linear record's echoes stand out by more than this many times its median; if none does, the
# sum need only be under that of plain linear noise, 1.4.
_COMPRESSED, _MOST_GROWTH_IF_COMPRESSED = 4.0, 1.0
_FEW_LEVELS_DB = 3.0  # the usual step of such a display
_FEW_LEVELS = range(5, 17)  # four bits cannot hold an echo and its noise on a linear scale
_MOST_DB = 128.0  # across all the levels that whole numbers can take; no receiver has more
_DECIBEL_SPAN = (20.0, 300.0)  # of fractional numbers that are taken to be in dB
# Its noise allows at most 4 to 5 dB, less for the smoothing that it evidently applies.
_STRATABOX = Decibels(3.0, 2048.0)
_RUNGS = 4  # to an octave; estimates are rounded so that a survey's lines get the same one


def with_scale(line: Line, settings: ReadSettings) -> Line:
    """The line, with its scale settled and noted."""
    wanted = settings.scale or (AmplitudeScale.LOGARITHMIC if settings.db_per_step else None)
    if line.kind is not TraceKind.ENVELOPE:
        if wanted is AmplitudeScale.LOGARITHMIC:
            raise SeabedError(
                f"{line.path.name}: its traces are {line.kind.value}, and only an envelope can be "
                "logarithmic. Set TRACE_KIND to Envelope, or clear AMPLITUDE_SCALE and DB_PER_STEP."
            )
        return line
    if wanted is AmplitudeScale.LINEAR:
        return _noted(line, None, "Samples are linear amplitudes, as set.")
    pairs = _sampled_pairs(line)
    # Its silent water leaves too little speckle to give each line the same estimate.
    stratabox_levels = (
        line.instrument == stratabox.INSTRUMENT and not (pairs % _STRATABOX.step).any()
    )
    known = _STRATABOX if stratabox_levels else None
    if not (wanted or known or is_logarithmic(pairs)):
        text = "Samples look like linear amplitudes. If they are not, set AMPLITUDE_SCALE."
        return _noted(line, None, text)
    found = replace(known or estimate_decibels(pairs), stated=wanted is not None)
    if settings.db_per_step:
        found, source = replace(found, per_step=settings.db_per_step), "as set"
    else:
        source = "as assumed for this instrument" if known else "estimated"
        source += "; AMPLITUDE_SCALE and DB_PER_STEP override"
    step = "unit" if found.step == 1 else f"step of {found.step:g}"
    text = f"Samples are logarithmic, with {found.per_step:g} dB to a {step} ({source})."
    return _noted(line, found, text)


def is_logarithmic(pairs: FloatArray) -> bool:
    """Whether the spread of envelopes (pair, ping, sample) fails to grow with their level."""
    values = pairs[pairs != 0]
    if len(values) < _BLOCK or (silence := values.min()) == (top := values.max()):
        return False
    some = values[:: len(values) // _ENOUGH + 1]
    floor, most = np.quantile(some, [0.01, 0.75])
    if most < 0:  # an amplitude is never negative, but for ripples
        return True
    levels = np.unique(np.append(some, top))
    if len(levels) in _FEW_LEVELS and _evenly_spaced(levels):
        return True
    blocks = pairs[..., : pairs.shape[2] // _BLOCK * _BLOCK].reshape(-1, _BLOCK)
    blocks = blocks[:: len(blocks) // _ENOUGH | 1]
    ranked = np.sort(blocks, axis=1)
    kept = blocks.all(axis=1) & (ranked[:, -1] < top) & (ranked[:, 0] > silence)
    kept &= ranked[:, -1] > ranked[:, 0]
    blocks, ranked = blocks[kept] - min(floor, 0), ranked[kept]
    if len(blocks) < _LEAST_BLOCKS:
        return False
    # Two samples apart, since a record may have been resampled.
    level, spread = blocks.mean(axis=1), np.abs(blocks[:, 2:] - blocks[:, :-2]).mean(axis=1)
    usual = median(level)
    quiet, loud = level <= usual, level >= np.quantile(level, 1 - _LOUDEST_SHARE)
    with np.errstate(all="ignore"):
        spreads, levels = (np.log(v[loud].mean() / v[quiet].mean()) for v in (spread, level))
        growth = spreads / levels
    lowest, below, above, highest = ranked[:, [0, _BLOCK // 2 - 1, _BLOCK // 2, -1]].T
    lean = np.mean((highest + lowest - below - above) / (highest - lowest))
    compressed = level.max() < _COMPRESSED * usual
    return bool(growth + 2 * lean < (_MOST_GROWTH_IF_COMPRESSED if compressed else _MOST_GROWTH))


def _evenly_spaced(levels: FloatArray) -> bool:
    """Whether they fit a ladder of as many rungs as few levels have, give or take rounding."""
    rungs = (levels - levels[0]) / np.median(np.diff(levels))
    return bool(
        rungs[-1] < _FEW_LEVELS.stop and np.abs(np.diff(rungs) - np.diff(rungs).round()).max() < 0.2
    )


def estimate_decibels(pairs: FloatArray) -> Decibels:
    """The scale under which the noise of envelopes (pair, ping, sample) is Rayleigh speckle.

    An instrument that averages its samples narrows the spread, and then this is too large.
    """
    values = np.unique(pairs[pairs != 0])
    if len(values) < 2:
        return Decibels(1.0)
    negative = bool(np.median(pairs[pairs != 0]) < 0)
    whole = _whole_step(values)
    step = whole or 1.0
    if not whole and _DECIBEL_SPAN[0] <= np.ptp(values) <= _DECIBEL_SPAN[1]:
        return Decibels(1.0, step, negative)
    # The ends of the scale cut the spread short.
    inside = (pairs.min(axis=1) > values[0]) & (pairs.max(axis=1) < values[-1])
    spread = np.abs(pairs[:, 1] - pairs[:, 0])[inside & (pairs != 0).all(axis=1)] / step
    levels = 2 ** math.ceil(math.log2(np.ptp(values) / step + 1)) if whole else np.ptp(values)
    per_step = _MOST_DB / levels
    if spread.any():
        per_step = min(per_step, _SPECKLE_DB / spread.mean())
    if len(values) in _FEW_LEVELS:  # rounding and the floor narrow the spread: meet half-way
        per_step = math.sqrt(per_step * _FEW_LEVELS_DB / (np.median(np.diff(values)) / step))
    rung = 2 ** (round(_RUNGS * math.log2(per_step)) / _RUNGS)
    return Decibels(float(f"{rung:.2g}"), step, negative)


def _whole_step(values: FloatArray) -> float:
    """What whole numbers go up by; 0 if they are not whole."""
    if np.abs(values).max() >= 2**31 or (values != np.rint(values)).any():
        return 0.0
    return float(np.gcd.reduce((values - values.min()).astype(np.int64)))


def sampling_step(pings: int) -> int:
    """The pings between the pairs that tell a line's scale. A longer line's are among them."""
    return 2 ** max((pings // _SAMPLED_PAIRS).bit_length() - 1, 1)


def _sampled_pairs(line: Line) -> FloatArray:
    firsts = np.arange(0, max(len(line) - 1, 1), sampling_step(len(line)))
    pings = np.minimum(firsts[:, None] + [0, 1], len(line) - 1)
    traces = read_apart(line.samples, pings.ravel())
    width = int(np.reshape([len(trace) for trace in traces], (-1, 2)).max(axis=1).min())
    pairs = np.zeros((len(traces), width))
    for row, trace in zip(pairs, traces):
        row[: len(trace)] = trace[:width]
    return pairs.reshape(len(pings), 2, width)


def _noted(line: Line, decibels: Decibels | None, note: str) -> Line:
    return replace(line, decibels=decibels, notes=(*line.notes, note))
