"""Attenuation at a map's stations, from the samples of the pass that picks the seabed.

Which pings become stations is known only at the end of a line. So the ride keeps the part of
every ping that the method needs, and estimates afterwards.
"""

from __future__ import annotations

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..base.arrays import Array, Columns, FloatArray, IntArray
from ..base.errors import Cancelled, SeabedError
from ..base.line import Line, TraceKind
from ..base.progress import SILENT, Progress
from ..formats.navigation.track import Track
from ..formats.segy.sections import stated_processing
from ..pulse.echoes import Echoes
from ..pulse.recording import as_signed, find_sweep
from ..seabed.quality import Quality
from ..seabed.riders import PickedSpan
from ..seabed.survey import PickedLine, SurveySettings
from ..traces.windows import cut_windows
from .along_track import Picks, estimate_line
from .decay import NOISE_STRETCHES, noise_samples
from .estimates import labelled
from .settings import DECAY_WINDOW_M, AttenuationSettings

RIDE = "attenuation"  # its name among a survey's rides
_STATIONS_IN_STACK = 7  # the fewest that average speckle away
_KEPT_SAMPLES = 16_000_000  # of a line, 64 MB; beyond that, its stations' pings are read again
_SPARE_SAMPLES = 4  # for windows that start between samples
# These pings have a depth, but what lies under it is noise. The methods see to clipping and
# short records themselves, in their own windows.
SPOILT = (Quality.NOISY, Quality.SPIKE, Quality.FAINT)
_FIELDS = ("atten_db_m", "atten_db_m_khz", "atten_n", "atten_q")


@dataclass(frozen=True)
class LineAttenuation:
    """The estimates at one line's stations, or why there are none."""

    name: str
    pings: IntArray
    columns: Columns = field(default_factory=dict)
    cause: str = ""


@dataclass(frozen=True)
class AttenuationRider:
    """Estimates by the method that each file supports, with its default window."""

    as_stored: bool = False  # even logarithmic samples, as release 0.1.0 did

    def board(self, line: Line, track: Track, settings: SurveySettings) -> AttenuationRide:
        return self.ride(line)

    def ride(self, line: Line) -> AttenuationRide:
        """The work on a line, whose pings are read again unless it is given their spans."""
        if self.as_stored and line.decibels:  # the spans are linear, so none is kept
            return AttenuationRide(replace(line, decibels=None), 0)
        return AttenuationRide(line, _KEPT_SAMPLES)


@dataclass(frozen=True)
class _Kept:
    """Part of each of some consecutive pings."""

    ping: int  # of the first row
    first: IntArray  # the sample at which each row starts
    windows: Array
    # Each ping's loudest sample shows the recorder's limit, wherever it lies.
    loudest_at: IntArray
    loudest: Array


class AttenuationRide:
    """The work on one line."""

    def __init__(self, line: Line, room: int) -> None:
        self._line, self._room = line, room
        self._kept: list[_Kept] = []

    def take(self, span: PickedSpan) -> None:
        line, traces, twt_ms = self._line, span.traces[span.own], span.twt_ms[span.own]
        if line.kind is TraceKind.ANALYTIC or self._room <= 0:  # a span has lost their phase
            return
        ping, first = span.first + span.own.start, np.zeros(len(traces), int)
        # The spectral methods listen to the whole record, and the last span need make no room.
        if line.kind is TraceKind.SIGNED or ping + len(traces) == len(line):
            self._kept.append(_Kept(ping, first, traces, first, traces[:, 0]))
        else:
            interval_ms = float(line.interval_ms[ping])
            above = NOISE_STRETCHES * noise_samples(interval_ms) + _SPARE_SAMPLES
            below_ms = 2000 * DECAY_WINDOW_M[1] / AttenuationSettings.sediment_speed_m_s
            width = min(above + int(below_ms / interval_ms) + _SPARE_SAMPLES, traces.shape[1])
            seabed = np.nan_to_num(twt_ms - line.delay_ms[ping : ping + len(traces)]) / interval_ms
            first = (seabed.astype(int) - above).clip(0, traces.shape[1] - width)
            at = traces.argmax(axis=1)
            loudest = traces[np.arange(len(at)), at]
            self._kept.append(_Kept(ping, first, cut_windows(traces, first, width), at, loudest))
        self._room -= self._kept[-1].windows.size

    def finish(self, picked: PickedLine, stations: IntArray) -> LineAttenuation:
        twt_ms, quality = (picked.measures[name][stations] for name in ("twt_ms", "quality"))
        return self.estimate(stations, np.where(np.isin(quality, SPOILT), np.nan, twt_ms))

    def estimate(
        self, stations: IntArray, twt_ms: FloatArray, progress: Progress = SILENT
    ) -> LineAttenuation:
        """At the pings ``stations``. A failure costs the line its attenuation, and no more."""
        line = self._line
        try:
            columns = self._columns(stations, twt_ms, progress)
        except Cancelled:
            raise
        except SeabedError as error:
            return LineAttenuation(line.name, stations, cause=str(error))
        except Exception as error:
            cause = f"{line.path.name}: it failed with {error!r}."
            return LineAttenuation(line.name, stations, cause=cause)
        finally:
            self._kept = []
        return LineAttenuation(line.name, stations, columns)

    def _columns(self, stations: IntArray, twt_ms: FloatArray, progress: Progress) -> Columns:
        good = np.isfinite(twt_ms)
        if not good.any():
            raise SeabedError(f"{self._line.path.name}: no station has a seabed.")
        # Stations lie some pings apart; a stack of them covers about as much ground as a full one.
        apart = float(np.median(np.diff(stations))) if len(stations) > 1 else 1.0
        size = max(_STATIONS_IN_STACK, round(AttenuationSettings.stack_pings / apart) // 2 * 2 + 1)
        picks, settings = Picks(stations[good], twt_ms[good]), AttenuationSettings(stack_pings=size)
        echoes, some = self._echoes(picks.pings)
        found = estimate_line(echoes, picks, stations, settings, progress, some.rows)
        wanted = ("atten_reason", *(name + part for name in _FIELDS for part in ("", "_se")))
        return labelled({name: found.columns[name] for name in wanted}, found.method)

    def _echoes(self, pings: IntArray) -> tuple[Echoes, _SomePings]:
        """The line, of which only ``pings`` can be read; and its samples."""
        line, stated = self._line, stated_processing(self._line)
        short = as_signed(line, stated.sweep) if line.kind is TraceKind.ANALYTIC else line
        some = _SomePings(short, pings, self._kept)
        short = replace(short, samples=some, decibels=None)
        # Only a line's own stations are at hand, so they stand for it in the search for a sweep.
        others = ~np.isin(np.arange(len(line)), pings)
        searched = replace(short, damaged=line.damaged | others)
        if line.kind is not TraceKind.ENVELOPE and find_sweep(searched):
            raise SeabedError(
                f"{line.path.name}: it holds raw chirp, so its picks do not mark the seabed's "
                "echo. Run Optimal chirplet first, and map its output."
            )
        stored = replace(line, samples=_SomePings(line, pings, self._kept), decibels=None)
        if line.kind is TraceKind.ANALYTIC:  # it is read for its envelope, to see clipping
            stored = replace(stored, kind=TraceKind.ENVELOPE)
        return Echoes(stored, short, stated), some


class _SomePings:
    """Linear samples of some pings, from what was kept or else from the file. Others are zero."""

    def __init__(self, line: Line, pings: IntArray, kept: list[_Kept]) -> None:
        self._line, self._pings, self._kept = line, pings, kept
        self._width = int(line.sample_count.max())

    def read(self, start: int, stop: int) -> FloatArray:
        traces = np.zeros((stop - start, self._width), np.float32)
        pings = self._pings[slice(*np.searchsorted(self._pings, [start, stop]))]
        traces[pings - start] = self.rows(pings)
        return traces

    def rows(self, pings: IntArray) -> FloatArray:
        """The traces of these pings alone, in rising order."""
        traces, lacking = np.zeros((len(pings), self._width), np.float32), np.ones(len(pings), bool)
        for kept in self._kept:
            rows = np.arange(*np.searchsorted(pings, [kept.ping, kept.ping + len(kept.first)]))
            own = pings[rows] - kept.ping
            traces[rows, kept.loudest_at[own]] = kept.loudest[own]
            windows = sliding_window_view(traces, kept.windows.shape[1], axis=1, writeable=True)
            windows[rows, kept.first[own]] = kept.windows[own]
            lacking[rows] = False
        rows = np.flatnonzero(lacking)
        for run in np.split(rows, np.flatnonzero(np.diff(pings[rows]) > 1) + 1):
            if len(run):
                block = self._line.read(int(pings[run[0]]), int(pings[run[-1]]) + 1)
                traces[run, : block.shape[1]] = block
        return traces
