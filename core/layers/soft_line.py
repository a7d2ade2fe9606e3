"""The soft layer alone, tracked as a line is picked: quick, and in bounded memory."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.features import Features
from ..base.line import Line
from ..formats.navigation.track import Track
from ..seabed.riders import PickedSpan
from ..seabed.survey import PickedLine, SurveySettings
from .multiples import line_geometry
from .points import horizon_points, seabed_points
from .section import Trace
from .soft_layer import SOFT_BINS, soft_base
from .stacking import SEARCH_M, line_stacker

SOFT_BASE = "soft_base"
_HELD_COLUMNS = 3000  # some 12 km; a longer line is tracked in parts, which bounds the memory


@dataclass(frozen=True)
class SoftRider:
    """Gives a line's points of the seabed and of the soft layer's base."""

    least_confidence: float

    def board(self, line: Line, track: Track, settings: SurveySettings) -> _Ride:
        """Start on a line."""
        return _Ride(line, track, settings, self.least_confidence)


class _Ride:
    def __init__(
        self, line: Line, track: Track, settings: SurveySettings, least_confidence: float
    ) -> None:
        self._line, self._swell_s, self._least = line, settings.depth.swell_s, least_confidence
        length_m = float(track.distance_m[-1])
        self._stacker = line_stacker(line, length_m, SEARCH_M, most_bins=SOFT_BINS)
        self._stack, self._pulse_ms = self._stacker.stack, np.nan
        columns = -(-len(line) // self._stack)
        self._pings: FloatArray = (np.arange(columns, dtype=float) + 0.5) * self._stack
        self._base = Trace(*np.full((2, columns), np.nan))

    def take(self, span: PickedSpan) -> None:
        self._stacker.take(span)
        left = (len(self._line) - span.first - span.own.stop) // self._stack
        if self._stacker.waiting() >= _HELD_COLUMNS and left >= _HELD_COLUMNS // 2:
            self._track(last=False)

    def finish(self, picked: PickedLine, stations: IntArray) -> list[Features]:
        self._track(last=True)
        seabed_ms = picked.measures["twt_ms"]
        pings = stations[np.isfinite(seabed_ms[stations])]
        seabed = seabed_points(picked, pings, seabed_ms, self._pulse_ms, self._swell_s)
        picks = self._base.at(self._pings, self._stack, pings)
        picks.delay_ms[picks.confidence < self._least] = np.nan
        return [seabed, horizon_points(seabed, SOFT_BASE, picks, self._pulse_ms, "automatic")]

    def _track(self, last: bool) -> None:
        if (section := self._stacker.section(last)) is None:
            return
        base = soft_base(section, line_geometry(self._line, section))
        own = slice(first := int(section.ping[0]) // self._stack, first + len(section.ping))
        self._pings[own], self._pulse_ms = section.ping, section.pulse_ms
        self._base.delay_ms[own], self._base.confidence[own] = base.delay_ms, base.confidence
