"""Work that rides along on the one pass over a line's samples."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from ..base.arrays import Array, FloatArray, IntArray
from ..base.line import Line
from ..formats.navigation.track import Track

if TYPE_CHECKING:
    from .survey import PickedLine, SurveySettings


@dataclass(frozen=True)
class PickedSpan:
    """Consecutive pings of one sample interval, just picked. Every array has a row for each."""

    first: int  # the number of the first row's ping
    own: slice  # the rows that no other span owns; the others are neighbours, for context
    traces: Array  # as ``read_compact`` gives them; not to be changed
    twt_ms: FloatArray  # NaN without a seabed
    quality: IntArray


class Ride(Protocol):
    """One rider's work on one line."""

    def take(self, span: PickedSpan) -> None:
        """Keep what is needed of a span. Spans come in order."""

    def finish(self, picked: PickedLine, stations: IntArray) -> Any:
        """The line's result, which ``jobs.packing`` must be able to store."""


class Rider(Protocol):
    """A frozen dataclass of settings, so that it is part of a job's identity."""

    def board(self, line: Line, track: Track, settings: SurveySettings) -> Ride:
        """Start on a line."""
