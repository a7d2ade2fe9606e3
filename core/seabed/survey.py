"""A survey from files to stations: read, locate and measure each line, then join them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import Array, Columns, FloatArray, IntArray, median, repeated
from ..base.crs import WGS84, is_geographic, transform, utm_crs
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features, stack_columns
from ..base.findings import Finding
from ..base.line import Line, ReadSettings, TraceKind
from ..base.progress import SILENT, Progress
from ..equations.si_limits import published_limits
from ..formats.edits import Overrides, edit_overrides, line_edits
from ..formats.navigation.track import Track, locate
from ..formats.readers import find_lines, open_line
from ..jobs.runner import Execution, Skipped
from .coverage import coverage_warnings, describe_coverage, describe_setups, setups, why_no_depth
from .depth import DepthSettings, check_tide_covers, corrected_depths, describe_depths
from .lines import each_line, log_lines
from .measure import SCALED_MEASURES, Method, SiSettings, measure_line
from .pick_warnings import fixed_pick_warnings, weak_pick_warnings
from .quality import Quality, quality_names, reject
from .riders import Ride, Rider
from .tracklines import LineSummary, summarise
from .window import fitted_window, room_ms

_LEAST_STATIONS = 8
_FOOTPRINT_PER_DEPTH = 0.25  # a beam of about 14 degrees


@dataclass(frozen=True)
class SurveySettings:
    """Everything that decides a line's stations."""

    read: ReadSettings = field(default_factory=ReadSettings)
    si: SiSettings = field(default_factory=SiSettings)
    spacing_m: float | None = None  # None: about a footprint; 0: every ping
    edits_path: str = ""  # the corrections saved by the profile dock
    depth: DepthSettings = field(default_factory=DepthSettings)


@dataclass(frozen=True)
class PickedLine:
    """A line with its seabed: the starting point of every measure along track."""

    line: Line
    track: Track
    measures: Columns  # per ping, from ``measure_line``

    def stations(self, pings: IntArray, columns: Columns) -> Features:
        """Points at the given pings: the shared station fields, then ``columns`` (per station)."""
        time_s = self.line.time_s[pings] if self.line.dated else np.full(len(pings), np.nan)
        time: Array = np.where(np.isfinite(time_s), time_s * 1000, 0).astype("M8[ms]")
        time[~np.isfinite(time_s)] = np.datetime64("NaT", "ms")
        shared = {
            "line": repeated(self.line.name, len(pings)),
            "ping": pings,
            "time": time,
            "distance_m": self.track.distance_m[pings],
            "twt_ms": self.measures["twt_ms"][pings],
            "depth_m": self.measures["depth_m"][pings],
            "quality": quality_names(self.measures["quality"][pings]),
        }
        x, y = self.track.x[pings], self.track.y[pings]
        return Features({**shared, **columns}, self.track.crs, x, y)

    def footprint_m(self) -> float:
        """The default spacing of stations: about the width of seabed that a ping sounds."""
        good = np.isfinite(self.measures["twt_ms"])
        depths = self.measures["twt_ms"][good] * self.line.sound_speed_m_s / 2000
        footprint = _FOOTPRINT_PER_DEPTH * median(depths) if good.any() else 0
        return float(np.clip(footprint, 1.0, 50.0))

    def station_pings(self, spacing_m: float | None) -> IntArray:
        """The ping nearest the middle of each stretch of track, a good one if there is one."""
        if spacing_m == 0:
            return np.arange(len(self.line))
        good = self.measures["quality"] == Quality.OK
        if spacing_m is None:
            # However short the line, it keeps enough stations to be mapped.
            spacing_m = min(
                self.footprint_m(), self.track.distance_m[-1] / _LEAST_STATIONS or np.inf
            )
        placed = np.flatnonzero(np.isfinite(self.track.x))
        stretch, within = np.divmod(self.track.distance_m[placed] / spacing_m, 1)
        rank = np.abs(within - 0.5) + ~good[placed] + ~np.isfinite(self.measures["si"][placed])
        rank += ~np.isfinite(self.measures["twt_ms"][placed])
        starts = np.flatnonzero(np.diff(stretch, prepend=-np.inf))  # the distance never falls
        least = np.minimum.reduceat(rank, starts).repeat(np.diff(starts, append=len(rank)))
        best = np.flatnonzero(rank == least)
        return np.asarray(placed[best[np.searchsorted(best, starts)]])


@dataclass(frozen=True)
class Survey:
    """Every usable line of a survey, in one projected CRS."""

    stations: Features
    lines: list[LineSummary]
    skipped: list[Skipped]
    settings: SurveySettings
    # What each rider made of each of the ``lines``, by its name.
    rides: Mapping[str, list[Any]] = field(default_factory=dict)
    refitted: str = ""  # why the window of ``settings`` took the default's place

    @property
    def main_lines(self) -> list[LineSummary]:
        """The largest group of lines whose echoes can be compared; usually all."""
        return setups(self.lines)[0]

    @property
    def signed(self) -> bool:
        """Whether SI is on the scale of signed traces rather than of envelopes."""
        return self.main_lines[0].kind is TraceKind.SIGNED

    def acquisition(self) -> dict[str, object]:
        """What SI values depend on besides the seabed; stored with every output."""
        first, si = self.main_lines[0].facts, self.settings.si
        as_stored, steps = keeps_stored_scale(self.settings), first["db_per_step"]
        return {
            **{key: first[key] for key in ("instrument", "trace_kind", "interval_us", "sweep")},
            "amplitude_scale": "linear" if as_stored else first["amplitude_scale"],
            "db_per_step": None if as_stored or np.isnan(steps) else float(steps),
            "measures_version": si.measures_version,
            "method": si.method.value,
            "window_ms": si.window_ms,
            "window_pings": si.window_pings,
            "smooth_pings": si.smooth_pings,
        }


def keeps_stored_scale(settings: SurveySettings) -> bool:
    """Whether echoes are measured on the file's own numbers, even if those are logarithms."""
    told = settings.read.scale or settings.read.db_per_step
    published = settings.si.method is Method.PUBLISHED
    return settings.si.measures_version == 1 or (published and not told)


def pick_line(
    file: SurveyFile,
    settings: SurveySettings = SurveySettings(),
    progress: Progress = SILENT,
    overrides: Overrides | None = None,
) -> PickedLine:
    """Open, locate and measure one file, with its saved edits unless ``overrides`` are given."""
    line = open_line(file, settings.read, progress)
    return _pick_opened(line, locate(line, settings.read), settings, progress, overrides)


def _pick_opened(
    line: Line,
    track: Track,
    settings: SurveySettings,
    progress: Progress,
    overrides: Overrides | None,
    rides: Sequence[Ride] = (),
) -> PickedLine:
    overrides = overrides or edit_overrides(line_edits(settings.edits_path, line), len(line))
    measures = measure_line(line, settings.si, overrides, progress, rides)
    return picked_line(line, track, measures, settings.depth)


def picked_line(
    line: Line, track: Track, measures: Columns, depth: DepthSettings = DepthSettings()
) -> PickedLine:
    """Join a line's parts: correct its depths, and reject the pings that have no position."""
    quality = measures["quality"].copy()
    reject(quality, ~np.isfinite(track.x), Quality.NO_POSITION)
    depths = corrected_depths(line, float(track.distance_m[-1]), measures, depth)
    return PickedLine(line, track, {**measures, **depths, "quality": quality})


def line_stations(
    file: SurveyFile, progress: Progress, settings: SurveySettings
) -> tuple[LineSummary, Features]:
    """One line's summary, and its stations in its own CRS."""
    summary, (stations, _) = _line_job(file, progress, settings, {})
    return summary, stations


def _line_job(
    file: SurveyFile, progress: Progress, settings: SurveySettings, riders: Mapping[str, Rider]
) -> tuple[LineSummary, tuple[Features, dict[str, Any]]]:
    line = open_line(file, settings.read, progress)
    track = locate(line, settings.read)
    rides = {name: rider.board(line, track, settings) for name, rider in riders.items()}
    picked = _pick_opened(line, track, settings, progress, None, list(rides.values()))
    summary, stations = si_stations(picked, settings.spacing_m)
    # Not in si_stations, which live mode calls too: this reads old pings again.
    doubts = weak_pick_warnings(picked.line, picked.measures)
    made = {name: ride.finish(picked, stations.columns["ping"]) for name, ride in rides.items()}
    return replace(summary, warnings=summary.warnings + doubts), (stations, made)


def si_stations(picked: PickedLine, spacing_m: float | None) -> tuple[LineSummary, Features]:
    """A picked line's summary and SI stations. Refuses a line without a seabed."""
    tally = np.bincount(picked.measures["quality"], minlength=len(Quality))
    counts = {reason.name.lower(): int(tally[reason]) for reason in Quality if tally[reason]}
    depths = int(np.isfinite(picked.measures["twt_ms"]).sum())
    if not depths:
        raise SeabedError(
            f"{picked.line.path.name}: every ping was rejected "
            f"({', '.join(f'{n} {reason}' for reason, n in counts.items())}): "
            f"{why_no_depth(counts)}."
        )
    pings = picked.station_pings(spacing_m)
    summary = summarise(picked.line, picked.track)
    doubts = coverage_warnings(counts, depths) + fixed_pick_warnings(picked.line, picked.measures)
    summary = replace(
        summary,
        quality_counts=counts,
        warnings=summary.warnings + doubts,
        picked=depths,
        room_ms=room_ms(picked.line, picked.measures),
    )
    return summary, picked.stations(pings, si_columns(picked, pings))


def si_columns(picked: PickedLine, pings: IntArray) -> Columns:
    """The measures and the uncalibrated class at the given pings."""
    columns = {k: v[pings] for k, v in picked.measures.items() if k != "quality"}
    limits = published_limits(picked.line.kind is TraceKind.SIGNED)
    return {**columns, "class": limits.labels(limits.codes(columns["si_smooth"]))}


def measure_survey(
    inputs: Iterable[str | Path],
    settings: SurveySettings = SurveySettings(),
    crs: str = "",
    execution: Execution = Execution(),
    progress: Progress = SILENT,
) -> Survey:
    """Stations with SI for files and folders. Unusable files are skipped and listed."""
    return measure_files(find_lines(inputs), settings, crs, execution, progress)


def measure_files(
    files: Sequence[SurveyFile],
    settings: SurveySettings,
    crs: str,
    execution: Execution,
    progress: Progress,
    riders: Mapping[str, Rider] | None = None,
) -> Survey:
    """``measure_survey``, once its files have been found."""
    settings = replace(settings, depth=settings.depth.loaded(progress))
    job = partial(_line_job, riders=dict(riders or {}))
    lines = each_line(partial(job, settings=settings), files, execution, progress, logged=False)
    window_ms, reason = fitted_window(lines.summaries, settings.si)
    if reason:
        settings = replace(settings, si=replace(settings.si, window_ms=window_ms))
        quiet = Progress(is_cancelled=progress.is_cancelled)
        lines = each_line(partial(job, settings=settings), files, execution, quiet)
    log_lines(lines.summaries, progress)
    stations = join_stations([stations for stations, _ in lines.results], crs)
    check_tide_covers(stations, settings.depth)
    rides = {name: [made[name] for _, made in lines.results] for name in riders or ()}
    return Survey(stations, lines.summaries, lines.skipped, settings, rides, reason)


def describe_survey(survey: Survey) -> list[Finding]:
    """How much was read and kept, on what scale and window, and what depths are measured from."""
    findings = describe_coverage(survey.lines, survey.skipped) + describe_setups(survey.lines)
    if survey.refitted:
        text = (
            f"The window is {survey.settings.si.window_ms:g} ms on every line, and not the "
            f"default, because {survey.refitted}. WINDOW_MS sets another. SI depends on it."
        )
        findings.append(Finding("Inputs", text, headline=True))
    logarithmic = any(line.facts["amplitude_scale"] == "logarithmic" for line in survey.lines)
    if logarithmic and keeps_stored_scale(survey.settings):
        text = (
            "The published method takes the samples as stored, and these are logarithmic, so its "
            "SI follows the gain. Set AMPLITUDE_SCALE to Logarithmic to have them made linear."
        )
        findings.append(Finding("Inputs", text, headline=True))
    return findings + describe_depths(survey.stations, survey.settings.depth)


def on_one_scale(survey: Survey) -> Features:
    """The stations, without echo measures on any line that is not among the ``main_lines``."""
    stations, main = survey.stations, {line.name for line in survey.main_lines}
    if len(main) == len(survey.lines):
        return stations
    kept = np.array([name in main for name in stations.columns["line"].tolist()])
    return stations.with_columns(
        {name: np.where(kept, stations.numbers(name), np.nan) for name in SCALED_MEASURES}
    )


def output_crs(parts: Sequence[tuple[FloatArray, FloatArray, str]], wanted: str = "") -> str:
    """The user's CRS, else the survey's own projected one, else its UTM zone."""
    projected = [crs for _, _, crs in parts if not is_geographic(crs)]
    if wanted or projected:
        return wanted or projected[0]
    lon, lat = np.hstack([transform(x[::8], y[::8], crs, WGS84) for x, y, crs in parts])
    if not np.isfinite(lon).any():
        lon, lat = np.hstack([transform(x, y, crs, WGS84) for x, y, crs in parts])
    return utm_crs(lon, lat)


def join_stations(parts: Sequence[Features], crs: str = "") -> Features:
    """Join the stations of several lines in ``output_crs``."""
    crs = output_crs([(part.x, part.y, part.crs) for part in parts], crs)
    x, y = np.hstack([transform(part.x, part.y, part.crs, crs) for part in parts])
    if len(x) and not np.isfinite(x).any():
        raise SeabedError("The survey lies outside the output CRS. Check Source CRS and CRS.")
    return Features(stack_columns([part.columns for part in parts]), crs, x, y)
