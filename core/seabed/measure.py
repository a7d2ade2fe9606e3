"""From a line's samples to the seabed pick and the measures of every ping, in one pass."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum

import numpy as np

from ..base.arrays import BoolArray, Columns, FloatArray, IntArray, median
from ..base.errors import SeabedError
from ..base.features import stack_columns
from ..base.line import Line, TraceKind, read_compact
from ..base.progress import SILENT, Progress
from ..equations.geometry import water_depth_m
from ..equations.picking import power_ratio_pick
from ..equations.similarity import similarity_index
from ..formats.edits import Overrides
from ..formats.navigation.stillness import lying_still
from ..jobs.blas import one_blas_thread
from ..traces.running import moving_average
from ..traces.windows import cut_between_samples, cut_windows, envelope, without_offset
from .echo import echo_features
from .gain import time_gain
from .ground import ECHO_MEASURES, GROUND_MEASURES, PickedPings, ground_measures
from .quality import Quality, has_depth, reject, screen_echoes, screen_picks
from .riders import PickedSpan, Ride
from .runs import plane_m, run_numbers
from .tracking import SeabedTrack, track_seabed

MARGIN = 160  # pings read on each side of a span, so that its results join up
DEFAULT_WINDOW_MS = 9.64
LEAST_WINDOW_SAMPLES = 4
_SPAN_SAMPLES = 8_000_000
_COARSE_SAMPLES = 40  # a window of fewer is undersampled, and a sharper interpolation would ring
_SIMILARITY = ("si", "si_smooth", "si_variability")
MEASURES = ("twt_ms", "depth_m", *_SIMILARITY, *GROUND_MEASURES, "pick_confidence")
SCALED_MEASURES = (*_SIMILARITY, *GROUND_MEASURES)  # which depend on the pulse and the instrument


class Method(Enum):
    """How the seabed is picked and its echoes compared."""

    ROBUST = "robust"
    PUBLISHED = "published"


@dataclass(frozen=True)
class SiSettings:
    """The SI window; its defaults are the paper's."""

    method: Method = Method.ROBUST
    window_ms: float = DEFAULT_WINDOW_MS
    window_pings: int = 9
    smooth_pings: int = 21
    min_depth_m: float = 0.0
    max_depth_m: float | None = None
    measures_version: int = 2  # 1: as release 0.1.0 defined them, for the calibrations it made


def measure_line(
    line: Line,
    settings: SiSettings = SiSettings(),
    overrides: Overrides | None = None,
    progress: Progress = SILENT,
    rides: Sequence[Ride] = (),
) -> Columns:
    """The ``MEASURES`` (NaN where there is none) and ``Quality`` code of every ping."""
    _check(line, settings)
    parts = []
    for start, stop in spans(line):
        progress.update(start / len(line))
        parts.append(measure_span(line, start, stop, settings, overrides, rides))
    return stack_columns(parts)


def _check(line: Line, settings: SiSettings) -> None:
    name = line.path.name
    if len(line) < settings.window_pings:
        raise SeabedError(
            f"{name}: the line has {len(line)} pings, fewer than the window of "
            f"{settings.window_pings}. Leave it out, or lower Pings in the window."
        )
    if settings.window_ms == DEFAULT_WINDOW_MS:  # which ``window.fitted`` will mend
        return
    if settings.window_ms / line.interval_ms.min() < LEAST_WINDOW_SAMPLES - 0.5:
        raise SeabedError(
            f"{name}: at {line.interval_ms.min():g} ms a sample, the {settings.window_ms:g} ms "
            f"window holds under {LEAST_WINDOW_SAMPLES} samples. Set Sample interval if the "
            "header is wrong, or lengthen the window."
        )
    if settings.window_ms > (record_ms := (line.sample_count * line.interval_ms).max()):
        raise SeabedError(
            f"{name}: the record of {record_ms:g} ms is shorter than the window of "
            f"{settings.window_ms:g} ms. Shorten the window, or set Sample interval."
        )


def spans(line: Line) -> list[tuple[int, int]]:
    """Cut a line into pieces of bounded size, each with one sample interval.

    Pings added to the line never move an earlier cut.
    """
    edges = [0, *(np.flatnonzero(np.diff(line.interval_ms)) + 1).tolist(), len(line)]
    pieces = []
    for first, last in zip(edges, edges[1:]):
        size = int(np.clip(_SPAN_SAMPLES // max(line.sample_count[first], 1), 200, 4000)) // 5 * 5
        pieces += [(start, min(start + size, last)) for start in range(first, last, size)]
    return pieces


@one_blas_thread()
def measure_span(
    line: Line,
    start: int,
    stop: int,
    settings: SiSettings,
    overrides: Overrides | None = None,
    rides: Sequence[Ride] = (),
) -> Columns:
    """Measure one of the ``spans``. The result depends on ``MARGIN`` pings to either side."""
    interval_ms = float(line.interval_ms[start])
    low, high = max(start - MARGIN, 0), min(stop + MARGIN, len(line))
    other = low + np.flatnonzero(line.interval_ms[low:high] != interval_ms)
    low = int(other[other < start].max(initial=low - 1)) + 1
    high = int(other[other >= stop].min(initial=high))
    pings, own = slice(low, high), slice(start - low, stop - low)
    columns = {name: np.full(high - low, np.nan) for name in MEASURES}
    quality = np.where(line.damaged[pings], Quality.DAMAGED, Quality.OK).astype(np.uint8)
    if line.sample_count[pings].max() < LEAST_WINDOW_SAMPLES:
        reject(quality, quality == Quality.OK, Quality.SHORT_RECORD)
    else:
        span = _Span(line, pings, settings, quality)
        span.pick(overrides)
        for rows, found in span.measures():
            for name, values in found.items():
                columns[name][rows] = values
        for ride in rides:
            ride.take(PickedSpan(low, own, span.linear, columns["twt_ms"], quality))
    return {name: values[own] for name, values in {**columns, "quality": quality}.items()}


class _Span:
    """Consecutive pings of one sample interval. Picking and measuring update their ``quality``."""

    def __init__(self, line: Line, pings: slice, settings: SiSettings, quality: IntArray) -> None:
        self.line, self.pings, self.settings, self.quality = line, pings, settings, quality
        self.interval_ms = float(line.interval_ms[pings.start])
        self.signed, self.robust = line.kind is TraceKind.SIGNED, settings.method is Method.ROBUST
        self.linear = read_compact(line, pings.start, pings.stop)
        if self.signed and self.robust:
            self.linear = without_offset(self.linear)
        # What SI is worked out from: the paper, and release 0.1.0, took the samples as stored.
        self.traces = self.linear
        if line.decibels:
            published = not (self.robust or line.decibels.stated)
            if published or settings.measures_version == 1:
                self.traces = line.read_stored(pings.start, pings.stop)
        self.width = max(round(settings.window_ms / self.interval_ms), 1)

    def pick(self, overrides: Overrides | None) -> None:
        """Find each ping's seabed, cut its echo and judge both."""
        line, pings, quality = self.line, self.pings, self.quality
        track, delay_ms = self._track(), line.delay_ms[pings]
        self.sample, self.confidence = track.sample, np.asarray(track.confidence)
        drawn = np.zeros(len(quality), bool)
        if overrides:
            drawn = np.isfinite(overrides.twt_ms[pings])
            drawn_at = (overrides.twt_ms[pings] - delay_ms) / self.interval_ms
            self.sample = np.where(drawn, drawn_at, self.sample)
        np.copyto(quality, track.quality, where=(quality == Quality.OK) & ~drawn)
        self.twt_ms = delay_ms + self.sample * self.interval_ms
        first = np.ceil(self.sample - 1e-6).astype(int)
        self.echoes = cut_windows(self.traces, first, self.width)
        self.amplitude = envelope(self.echoes) if self.signed else np.abs(self.echoes)
        self.noise = track.noise
        if self.robust:
            screened = self.amplitude
            if self.traces is not self.linear:
                screened = cut_windows(self.linear, first, self.width)
            mistimed = quality.copy()
            screen_picks(mistimed, self.twt_ms, self.interval_ms)
            np.copyto(quality, mistimed, where=~drawn)
            screen_echoes(quality, screened, track.noise, drawn)
        if overrides:
            quality[overrides.restored[pings] & ~line.damaged[pings]] = Quality.OK
            quality[overrides.rejected[pings]] = Quality.EDITED
        level = self.echoes[:, 0] == self.echoes[:, -1]
        level[level] = np.ptp(self.echoes[level], axis=1) == 0
        if self.robust:  # a drawn or clipped pick keeps its depth
            reject(quality, level & (self.width >= LEAST_WINDOW_SAMPLES), Quality.FAINT)
        else:
            reject(quality, level, Quality.DEAD)
        short = (first < 0) | (first + self.width > line.sample_count[pings])
        reject(quality, short | (self.width < LEAST_WINDOW_SAMPLES), Quality.SHORT_RECORD)
        if self.robust:
            reject(quality, lying_still(plane_m(line, pings), line.time_s[pings]), Quality.STILL)
            self.confidence = np.where(drawn, 1.0, self.confidence)

    def _track(self) -> SeabedTrack:
        line, pings, settings = self.line, self.pings, self.settings
        ms_per_metre, draught_m = 2000 / line.sound_speed_m_s, median(line.draught_m[pings])
        top_ms, base_ms = (
            ms_per_metre * float(np.hypot(max(depth - draught_m, 0), line.offset_m / 2))
            for depth in (settings.min_depth_m, settings.max_depth_m or np.inf)
        )
        delay_ms, direct_ms = line.delay_ms[pings], ms_per_metre * line.offset_m / 2
        if self.robust:
            return track_seabed(
                self.linear, self.interval_ms, delay_ms, self.signed, direct_ms, (top_ms, base_ms)
            )
        searched, counts, top = self.traces, line.sample_count[pings], np.zeros(1, int)
        if settings.min_depth_m or settings.max_depth_m:
            top, base = (
                np.clip((limit - delay_ms) / self.interval_ms, 0, counts).astype(int)
                for limit in (top_ms, base_ms)
            )
            counts = base - top
            searched = cut_windows(self.traces, top, max(int(counts.max()), 1))
        sample = (top + power_ratio_pick(searched, counts)).astype(float)
        return SeabedTrack(sample, 0 * sample, np.zeros(len(sample), np.uint8), np.nan * sample)

    def measures(self) -> list[tuple[IntArray, Columns]]:
        """Groups of measures, each with the rows that have them."""
        line, pings, quality = self.line, self.pings, self.quality
        good = np.flatnonzero(quality == Quality.OK)
        runs = run_numbers(line, pings, good)
        short = np.bincount(runs)[runs] < self.settings.window_pings
        quality[good[short]] = Quality.SHORT_RUN
        good, runs = good[~short], runs[~short]
        picked = np.flatnonzero(has_depth(quality))
        twt_ms = self.twt_ms[picked]
        draught_m = line.draught_m[pings][picked]
        depth_m = water_depth_m(twt_ms, line.sound_speed_m_s, line.offset_m, draught_m)
        confidence = self.confidence[picked]
        groups: list[tuple[IntArray, Columns]] = [
            (picked, {"twt_ms": twt_ms, "depth_m": depth_m, "pick_confidence": confidence}),
            (good, self._similarity(good, runs)),
        ]
        if self.robust and len(heard := picked[_HEARD[quality[picked]]]):
            groups.append((heard, self._ground(heard, depth_m[np.searchsorted(picked, heard)])))
        if not self.robust or self.settings.measures_version == 1:
            echo = echo_features(self.amplitude[good], self.interval_ms, self.twt_ms[good])
            echo["echo_energy_db"] -= line.gain_db[pings][good]
            groups.append((good, echo))
        return groups

    def _similarity(self, good: IntArray, runs: IntArray) -> Columns:
        if not self.robust:
            echoes = self.echoes[good]
        else:
            # Aligned to whole samples, a sharp echo's SI would follow the heave, not the seabed.
            lobes = 1 if self.width < _COARSE_SAMPLES else 3
            echoes = cut_between_samples(self.traces, self.sample, self.width, lobes)[good]
            peak = self.amplitude.max(axis=1, initial=np.finfo(np.float32).tiny)[good]
            echoes /= peak[:, None]
            echoes /= np.maximum(np.sqrt(np.einsum("ij,ij->i", echoes, echoes)), 1e-6)[:, None]
        count, smooth_pings = self.settings.window_pings, self.settings.smooth_pings
        si = similarity_index(echoes, count)
        if len(si):
            windows = len(si) - count + 1
            si[count // 2 :][:windows][runs[:windows] != runs[count - 1 :]] = np.nan
        smooth = moving_average(si, smooth_pings, runs)
        spread = moving_average(si**2, smooth_pings, runs) - smooth**2
        return dict(zip(_SIMILARITY, (si, smooth, np.sqrt(np.maximum(spread, 0)))))

    def _ground(self, rows: IntArray, depth_m: FloatArray) -> Columns:
        line, pings, quality = self.line, self.pings, self.quality[rows]
        twt_ms = np.full(len(self.quality), np.nan)
        twt_ms[rows] = self.twt_ms[rows]
        picked = PickedPings(
            traces=self.linear,
            rows=rows,
            sample=self.sample[rows],
            samples=line.sample_count[pings][rows],
            twt_ms=twt_ms[rows],
            depth_m=depth_m if line.heave_m is None else depth_m - line.heave_m[pings][rows],
            noise=self.noise[rows],
            clipped=quality == Quality.CLIPPED,
            runs=run_numbers(line, pings, rows),
            interval_ms=self.interval_ms,
            signed=self.signed,
            gain=time_gain(self.linear, self.interval_ms, line.delay_ms[pings], twt_ms),
            stated_gain_db=line.gain_db[pings][rows] if line.gain_db[pings].any() else None,
        )
        settings = self.settings
        scale = settings.window_ms / DEFAULT_WINDOW_MS
        found = ground_measures(picked, settings.window_ms, scale, settings.smooth_pings)
        for name in ECHO_MEASURES:
            found[name][quality != Quality.OK] = np.nan
        return found


# Whether a ping of each quality still says something of the ground.
_HEARD: BoolArray = np.isin(
    list(Quality), [Quality.OK, Quality.CLIPPED, Quality.SHORT_RECORD, Quality.SHORT_RUN]
)
