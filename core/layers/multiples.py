"""Which echoes of a section have bounced off the surface, and so are no reflectors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from ..base.arrays import BoolArray, FloatArray, IntArray
from ..base.line import Line
from ..traces.windows import cut_windows, greatest_around
from .section import LEAD, Section

_UNKNOWN_DRAUGHT_M = 1.5  # allowed for when the file states none: a hull or a pole
_DRAUGHT_ERROR_M = 0.2  # of a stated draught
_UNKNOWN_TOW_M = 30.0  # allowed for over relief, where nothing but a multiple keeps that time
_RELIEF_WIDTHS = 4  # pulse widths that the middle 80 % of the seabed must span to be relief
_MARGIN_WIDTHS = 1.5  # either side of the multiple's onset: its rise and its crest
_MARGIN_SHARE = 0.02  # of the bounce time, for the longer oblique paths and errors of speed
_PEG_LEG = 4.0  # times the seabed's multiple: it has two paths, and spreads relatively less
_LOUDEST_BOUNCE = 1.25  # of its parent: a bounce loses energy, but gain may rise with time
_BOUNCE_COLUMNS = 5  # over which the strength of a bounce is taken at its greatest
_MIRRORED = 0.3  # of the seabed's relief; a reflector with less left over beyond twice that is none
_LEAST_RELIEF = 0.25  # pulse widths; less is lost in the scatter of the picks
_TRAIL_MS = 2.0  # there and back over the draught that a file may leave out
_MOSTLY = 0.7  # of its length; a reflector that only crosses the multiple has less there
_EARLY = 0.1  # of the seabed's time, by which a wrong delay may bring its multiple forward
_LEAST_COLUMNS = 10  # in which a multiple must be recorded, to be recognised
_MEDIAN_COLUMNS = 300  # are enough to tell what most of a line shows


@dataclass(frozen=True)
class Geometry:
    """What places a line's multiples, for each column of its section."""

    ms_per_m: float  # one way
    offset_m: float
    draught_m: FloatArray


def line_geometry(line: Line, section: Section) -> Geometry:
    """The geometry under a section's columns."""
    pings = section.ping.astype(int).clip(0, len(line) - 1)
    return Geometry(1000 / line.sound_speed_m_s, line.offset_m, line.draught_m[pings])


@dataclass(frozen=True)
class Multiples:
    """The seabed's first multiple along a section."""

    bin: FloatArray  # of its onset in each column
    margin: FloatArray  # in bins
    bounce_ms: FloatArray  # what a bounce adds to a vertical two-way time
    across_ms: float  # from source to receiver
    seen: bool  # whether an echo confirms it

    def cells(self, bins: int, ahead: int = 0) -> BoolArray:
        """Where it lies, and so many bins ``ahead`` of it."""
        at = np.arange(bins, dtype=np.float32)
        top, base = (
            (self.bin + sign * self.margin).astype(np.float32)[:, None] for sign in (-1, 1)
        )
        found, first = np.zeros((len(top), bins), bool), int(max(np.nanmin(top) - ahead, 0))
        np.logical_and(at[first:] >= top - ahead, at[first:] <= base, out=found[:, first:])
        return found

    def explained(
        self, image: FloatArray, section: Section, parents: BoolArray | None = None
    ) -> BoolArray:
        """The cells whose echo could be a bounce of an earlier one, or of one of ``parents``."""
        width, bins = section.width, image.shape[1]
        if self.bin.min() - self.margin.max() >= bins:
            return np.zeros(image.shape, bool)
        level = greatest_around(image, width, width)
        sources = level if parents is None else np.where(parents, level, 0)
        sources = greatest_around(sources, width, width)
        if self.across_ms:
            time_ms = section.delay_ms()[:, :bins] + section.seabed_ms.astype(np.float32)[:, None]
            across = np.float32(self.across_ms**2)
            vertical_ms = np.sqrt(np.maximum(time_ms**2 - across, 0))
            earlier_ms = np.maximum(vertical_ms - self.bounce_ms.astype(np.float32)[:, None], 0)
            shift = (time_ms - np.sqrt(earlier_ms**2 + across)) / np.float32(section.bin_ms)
            source = (np.arange(bins) - np.rint(shift).astype(int)).clip(0, bins - 1)
            earlier = np.take_along_axis(sources, source, axis=1)
        else:
            earlier = cut_windows(
                sources, -np.rint(self.bounce_ms / section.bin_ms).astype(int), bins
            )
        kept = (level * self.cells(bins)).max(axis=1) / np.maximum(level[:, LEAD + 1], 1e-9)
        loudest = np.minimum(_PEG_LEG * maximum_filter1d(kept, _BOUNCE_COLUMNS), _LOUDEST_BOUNCE)
        return np.asarray(loudest[:, None] * earlier > level)


def place_multiples(
    section: Section, geometry: Geometry, onset: FloatArray, faint: float
) -> Multiples:
    """Each bounce off the surface adds twice the water depth to the vertical path.

    The first multiple itself, as an ``onset`` over ``faint`` that keeps its time along the line,
    shows how much of the draught the file leaves out.
    """
    ms_per_m, bin_ms, draught_m = geometry.ms_per_m, section.bin_ms, geometry.draught_m
    across_ms = geometry.offset_m * ms_per_m
    down_ms = np.sqrt(np.maximum(section.seabed_ms**2 - across_ms**2, bin_ms**2))
    bounce_ms = down_ms + 2 * draught_m * ms_per_m

    def bin_of(vertical_ms: FloatArray) -> FloatArray:
        delay_ms = np.hypot(vertical_ms, across_ms) - section.seabed_ms
        return np.asarray(section.seabed_bin + delay_ms / bin_ms)

    first = np.rint(bin_of(down_ms + bounce_ms)).astype(int)
    rows = np.arange(0, len(first), len(first) // _MEDIAN_COLUMNS + 1)
    lags = np.arange(min(round(2 * _UNKNOWN_TOW_M * ms_per_m / bin_ms), onset.shape[1]))
    # Only the columns in which a lag lies within the section have a say on it.
    inside = first[rows, None] + lags < onset.shape[1]
    along = cut_windows(onset, first[rows], len(lags), rows)
    count, shallow_ms = inside.sum(axis=0), np.sort(down_ms[rows])
    relief_ms = shallow_ms[count * 9 // 10] - shallow_ms[count // 10]
    slack_m = _DRAUGHT_ERROR_M if draught_m.any() else _UNKNOWN_DRAUGHT_M
    possible = lags <= section.width + 2 * slack_m * ms_per_m / bin_ms
    possible |= relief_ms > _RELIEF_WIDTHS * section.pulse_ms
    possible &= count >= min(_LEAST_COLUMNS, len(rows))
    seen, tried = np.full(len(lags) + 1, -np.inf), np.flatnonzero(possible)
    ranked = np.sort(np.where(inside[:, tried], along[:, tried], np.inf), axis=0)
    seen[tried] = ranked[count[tried] // 2, np.arange(len(tried))]
    peaks = np.flatnonzero((seen[:-1] > faint) & (seen[:-1] >= seen[1:]))
    bounce_ms = bounce_ms + (peaks[0] * bin_ms if len(peaks) else 0)
    # On a slope the multiple comes from farther up it, and so arrives early.
    slope = np.abs(np.gradient(bounce_ms)) if len(bounce_ms) > 1 else np.zeros(1)
    margin = _MARGIN_WIDTHS * section.width + (_MARGIN_SHARE * bounce_ms + slope) / bin_ms
    return Multiples(bin_of(down_ms + bounce_ms), margin, bounce_ms, across_ms, len(peaks) > 0)


def is_multiple(
    section: Section, multiples: Multiples, columns: IntArray, delay_ms: FloatArray
) -> bool:
    """Whether picks keep to the seabed's multiple, just outside its own cells.

    One that could not be placed, as under a towfish of unknown depth, still doubles the seabed's
    relief. And echoes off the hull and the transducer trail it, no louder than the seabed's.
    """
    seabed_ms = section.seabed_ms[columns]
    relief, beyond = float(seabed_ms.std()), delay_ms - seabed_ms
    doubles = relief > _LEAST_RELIEF * section.pulse_ms and beyond.std() < _MIRRORED * relief
    if doubles and beyond.mean() > -_EARLY * seabed_ms.mean() and not multiples.seen:
        return True
    bins, margin = (
        section.seabed_bin[columns] + delay_ms / section.bin_ms,
        multiples.margin[columns],
    )
    late = bins - multiples.bin[columns]
    trailing = (late > -margin) & (late < margin + _TRAIL_MS / section.bin_ms)
    level, seabed = (
        cut_windows(section.image, first.astype(int), 2 * section.width, columns).max(axis=1)
        for first in (bins, section.seabed_bin[columns])
    )
    return bool(np.mean(trailing & (level < _LOUDEST_BOUNCE * seabed)) > _MOSTLY)
