"""The base of the soft layer: the first strong echo, or package of them, under a quieter cover."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ..base.arrays import FloatArray
from ..base.line import DB_PER_NEPER
from ..traces.windows import clamp, cut_windows, greatest_around, means_around
from .multiples import Geometry, is_multiple, place_multiples
from .paths import with_gaps
from .section import (
    LEAD,
    SEABED_WIDTHS,
    SIDE_LOBE,
    SIDE_LOBE_WIDTHS,
    Section,
    Trace,
    half_rise,
    runs,
)

SOFT_BINS = 400  # some 160 pulse widths: a short pulse is a high one, and is heard no deeper
_WINDOW_WIDTHS = 2  # pulse widths of the levels compared; more would blend in the next reflector
_NOISE = 0.01  # of a column's peak (-40 dB); a step between levels under this is not trusted
_FAINT_DB = 2.0  # the step at which a base is as likely as none; stacked speckle varies by 1 to 2
_STEP_DB = 2.0  # more than that, for each factor of e in the odds
_MOST_NATS = 1.5  # of evidence either way in one column, so that no few columns decide
_STRONG = 0.5  # of the greatest rise in a column; the first rise as great as this is the base
_SECOND = 0.5  # the odds of one under that: so mild that a short bright patch draws no base up
_AT_EDGE = 0.5  # of the sharpest rise nearby; a cell with less only has the echo in its window
_WANDER_WIDTHS = 0.35  # pulse widths by which the base usually moves from column to column
_FLANK_WIDTHS, _FLANK = 2.5, 0.05  # at most on a flank, and the share of it that is flank
_FLANK_REACH_WIDTHS = 10  # by which a steep base may dive under the deepest that lasts
_SWITCH = 0.02  # the chance that the base is lost in one column, or found within one pulse width
_LEAST_COLUMNS = 6  # of a stretch; a boulder or a fish's side echo is shorter
_JUMP_WIDTHS = 4  # a greater step is to another reflector
_SHARP = 2.5  # the rise within a pulse width (8 dB) of an echo that can be timed by its edge
_CLEAR_DB = 6.0  # a step that leaves no doubt
_END_COLUMNS = 5  # that give the trend of a stretch's end, and over which it is carried on
_HARDER_DB = 3.0  # by which bare ground outshines the soft seabed beside it


def soft_base(section: Section, geometry: Geometry) -> Trace:
    """The base along a section: 0 where the layer pinches out, and NaN where it is not seen."""
    width, image = section.width, section.image[:, :SOFT_BINS]
    step_db, rise, edge = _steps(section, image)
    multiples = place_multiples(section, geometry, step_db * (edge > _AT_EDGE), _FAINT_DB)
    rise *= ~multiples.cells(image.shape[1])
    rise *= (edge > _AT_EDGE) | ~multiples.cells(image.shape[1], _WINDOW_WIDTHS * width)
    rise *= ~multiples.explained(image, section)
    kept = slice(0, _deepest(step_db * (rise > 0), width))
    step_db, rise = step_db[:, kept], rise[:, kept]
    moves = np.arange(-int(_FLANK_WIDTHS * width), int(_FLANK_WIDTHS * width) + 1)
    steady = np.exp(-0.5 * (moves / (_WANDER_WIDTHS * width)) ** 2)
    kernel = (1 - _FLANK) * steady / steady.sum() + _FLANK / len(moves)
    chance = with_gaps(_odds(step_db, rise, width), kernel, _SWITCH, _SWITCH / width)
    path = chance.argmax(axis=1)
    near = cut_windows(chance, path - _WINDOW_WIDTHS * width, 2 * _WINDOW_WIDTHS * width + 1)
    sure = near.sum(axis=1)
    centre = path + near @ (np.arange(near.shape[1]) - _WINDOW_WIDTHS * width) / (sure + 1e-9)
    delay_ms, confidence = np.full((2, len(path)), np.nan)
    clarity = (step_db[np.arange(len(path)), path] / _CLEAR_DB).clip(0, 1)
    # The chain coasts over a few columns that show nothing; only single ones are kept.
    heard = step_db[np.arange(len(path)), path] > _FAINT_DB / 2
    heard[1:-1] |= heard[:-2] & heard[2:]
    timed = (_timed(image, centre, width) - section.seabed_bin) * section.bin_ms
    for run in runs((sure > 0.5) & heard):
        for part in np.split(
            run, np.flatnonzero(np.abs(np.diff(centre[run])) > _JUMP_WIDTHS * width) + 1
        ):
            if len(part) >= _LEAST_COLUMNS and not is_multiple(
                section, multiples, part, timed[part]
            ):
                delay_ms[part] = _smoothed(timed[part])
                confidence[part] = sure[part] * uniform_filter1d(clarity[part], _END_COLUMNS)
    return _with_pinch_outs(section, Trace(delay_ms, confidence.clip(0, 1)))


def _steps(section: Section, image: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The step up across each cell in dB, the rise in amplitude (both 0 in the seabed's echo), and
    its sharpness as a share of the greatest nearby."""
    width, span = section.width, _WINDOW_WIDTHS * section.width
    at = np.arange(image.shape[1], dtype=np.float32)
    top = int(np.median(section.seabed_bin) + SEABED_WIDTHS * width)
    # The window above never reaches into the seabed's echo, or a thin layer would show no step.
    first = top - width // 2
    above, below = means_around(image[:, first:], span, span)
    floor = _NOISE * image.max(axis=1, keepdims=True) + np.float32(1e-9)
    lobes = max(LEAD + SIDE_LOBE_WIDTHS * width - first, 0)
    rise = below - above
    above[:, :lobes] += SIDE_LOBE * image[:, :top].max(axis=1, keepdims=True)
    # A thin reflector anywhere in the window below makes the same step; its edge is the sharpest.
    edge = np.subtract(*means_around(image, width, width)[::-1])[:, first:].clip(0)
    edge /= greatest_around(edge, span, span) + floor
    # Near the end, the window below may hold an echo whose own cell is not there to outrank it.
    left = np.minimum(section.end_bin, len(at)).astype(np.float32)[:, None] - at[first:]
    rise *= (at[first:] >= top) & ((left > 2 * span) | ((left > span) & (edge > _AT_EDGE)))
    found = np.zeros((3, *image.shape), np.float32)
    above += floor
    ratio = np.add(np.divide(rise, above, out=above), 1, out=above)
    np.multiply(np.log(ratio, out=ratio), np.float32(DB_PER_NEPER), out=found[0, :, first:])
    found[1, :, first:], found[2, :, first:] = clamp(rise, 0, np.inf) * (1 + edge), edge
    return found[0], found[1], found[2]


def _deepest(step_db: FloatArray, width: int) -> int:
    """How many bins hold all the steps that last; most of a section is noise under them."""
    lasting = step_db[: len(step_db) // _LEAST_COLUMNS * _LEAST_COLUMNS]
    lasting = lasting.reshape(-1, _LEAST_COLUMNS, step_db.shape[1]).mean(axis=1)
    live = np.flatnonzero((lasting > _FAINT_DB + _STEP_DB / 2).any(axis=0))
    return int(live.max(initial=LEAD)) + _FLANK_REACH_WIDTHS * width


def _odds(step_db: FloatArray, rise: FloatArray, width: int) -> FloatArray:
    """That the base lies in each cell, against there being none."""
    clear = clamp((step_db - _FAINT_DB) / _STEP_DB, -_MOST_NATS, _MOST_NATS)
    greatest = np.maximum.accumulate(rise * (clear > 0), axis=1)
    apart = 2 * _WINDOW_WIDTHS * width
    earlier = np.pad(greatest, ((0, 0), (apart, 0)))[:, :-apart]
    strong = np.minimum(rise / (_STRONG * greatest[:, -1:] + 1e-9), 1)
    first = clamp(_STRONG * rise / (earlier + 1e-9), _SECOND, 1)
    crest = rise / (greatest_around(rise, apart // 2, apart // 2) + 1e-9)
    odds = np.exp(clear) * strong * first * crest
    return np.asarray(np.maximum(odds, np.float32(np.exp(-_MOST_NATS))))


def _timed(image: FloatArray, bins: FloatArray, width: int) -> FloatArray:
    """Move each pick on a sharp echo to where that has risen half-way."""
    edge = half_rise(image, np.rint(bins), width)
    around = cut_windows(image, np.rint(edge).astype(int) - width, 2 * width + 1)
    sharp = around[:, width:].max(axis=1) > _SHARP * around[:, 0]
    return np.where(sharp & (np.abs(edge - bins) <= width), edge, bins)


def _smoothed(delay_ms: FloatArray) -> FloatArray:
    """Without single strays, and averaged over about a footprint; the ends keep their slope."""
    steady = np.pad(median_filter(delay_ms, 3, mode="nearest"), 2, "reflect", reflect_type="odd")
    return np.convolve(steady, np.array([1, 2, 3, 2, 1]) / 9, "valid")


def _with_pinch_outs(section: Section, base: Trace) -> Trace:
    """Carry a base that rises into the seabed's echo on to zero, and across the bare ground beyond.

    Ground is bare for as long as its echo is harder than the soft seabed's beside it.
    """
    delay_ms, confidence = base.delay_ms.copy(), base.confidence.copy()
    first = section.image[:, LEAD : LEAD + (SEABED_WIDTHS + _WINDOW_WIDTHS) * section.width]
    level_db = DB_PER_NEPER * np.log(first.mean(axis=1) + 1e-9) + section.gain_db
    level_db = median_filter(level_db, _END_COLUMNS, mode="nearest")
    blind_ms = (SEABED_WIDTHS + 1) * section.pulse_ms
    for run in runs(np.isfinite(base.delay_ms)):
        for way in (1, -1):
            end = run[::way][-_END_COLUMNS:]
            trend_ms = np.diff(base.delay_ms[end]).mean()
            last_ms, usual_ms = base.delay_ms[end[-1]], np.median(base.delay_ms[run])
            if last_ms + _END_COLUMNS * min(trend_ms, 0) > blind_ms or last_ms >= usual_ms:
                continue
            beyond = np.arange(end[-1] + way, len(delay_ms) if way > 0 else -1, way)
            beyond = beyond[np.logical_and.accumulate(np.isnan(base.delay_ms[beyond]))]
            hard = level_db[beyond] > np.median(level_db[run]) + _HARDER_DB
            if not hard[: 2 * _END_COLUMNS].any():
                continue
            hard[: hard.argmax()] = True
            bare = beyond[np.logical_and.accumulate(hard)]
            slope_ms = min(trend_ms, -last_ms / _END_COLUMNS)
            wedge_ms = np.maximum(last_ms + slope_ms * np.arange(1, len(bare) + 1), 0)
            delay_ms[bare] = np.fmax(delay_ms[bare], wedge_ms)
            confidence[bare] = np.median(base.confidence[run]) / 2  # inferred, not heard
    delay_ms[section.members == 0] = np.nan
    return Trace(delay_ms, confidence)
