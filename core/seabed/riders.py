"""Work that rides along on the one pass over a line's samples."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

from ..base.arrays import Array, FloatArray, IntArray
from ..base.errors import Cancelled, SeabedError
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


@dataclass(frozen=True)
class Harmless:
    """A rider whose failure gives the reason as text, and leaves the line to the main map."""

    rider: Rider

    def board(self, line: Line, track: Track, settings: SurveySettings) -> Ride:
        """Start on a line."""
        return _HarmlessRide(lambda: self.rider.board(line, track, settings))


class _HarmlessRide:
    def __init__(self, board: Callable[[], Ride]) -> None:
        self._failure = ""
        self._ride = self._attempt(board)

    def take(self, span: PickedSpan) -> None:
        self._attempt(lambda: self._ride.take(span))

    def finish(self, picked: PickedLine, stations: IntArray) -> Any:
        return self._attempt(lambda: self._ride.finish(picked, stations)) or self._failure

    def _attempt(self, step: Callable[[], Any]) -> Any:
        try:
            return None if self._failure else step()
        except Cancelled:
            raise
        except Exception as error:
            self._failure = cause_of(error)
            return None


def cause_of(error: Exception) -> str:
    """Why an extra map could not be made, to follow a colon."""
    return str(error) if isinstance(error, SeabedError) else f"it failed with {error!r}."
