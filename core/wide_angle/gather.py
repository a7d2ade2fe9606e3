"""A wide-angle gather: its traces by range, timed from the direct wave, and its seabed echo."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
from pyproj import Geod

from ..base.arrays import Array, BoolArray, FloatArray, IntArray
from ..base.crs import WGS84, is_geographic, mean_position, metres_per_unit
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.line import Line, ReadSettings, TraceKind
from ..base.progress import SILENT, Progress
from ..formats.readers import open_line
from ..formats.segy.fields import (
    TRACE_FIELDS,
    apply_scalar,
    header_dtype,
    parse_overrides,
    ping_positions,
)
from ..formats.segy.index import index_traces
from ..formats.segy.reader import settle_traces, stated_layout
from ..traces.windows import cut_windows, envelope

_LEAST_TRACES = 6  # twice the unknowns of the direct wave's fit
_MAX_SAMPLES = 60_000_000  # a gather is held whole: 240 MB, and as much again for its envelope
_RECEIVER_ELEVATION = (41, "i4")
_PLAUSIBLE_M_S = (1390.0, 1600.0)  # from fresh water at 0 C to the warmest, saltiest sea
_WEAKEST_SEABED = 0.01  # a reflection coefficient; 40 dB of loss
_FOOT_M = 0.3048
_FULL_SCALE, _FLAT_TOP = 0.9999, 3  # so many samples at the gather's greatest value are clipped
_SAME_OFFSET_M = 1.5  # the offset field's rounding, and that of two positions
_CLEAR_OF_NOISE = 6  # times a trace's median envelope, which noise exceeds once in 10^10 samples
_FIRST_ARRIVAL = 0.4  # of a trace's peak: over a pulse's side lobes, though an echo may be louder
_SIGMA_PER_MAD = 1.48  # of a normal distribution
_POOR_OFFSETS_M = 2.0  # RMS; more than rounding and ordinary positioning explain
_OUTLIER_SIGMAS, _LEAST_OUTLIER_M = 5, 1.0  # a direct wave farther from the fit is another arrival
_CLEAR_PULSES = 3  # by which the seabed's echo must follow the direct wave
_SURFACE_SLACK, _DEPTH_SLACK = 0.03, 0.05  # of a path, for errors in the depths that were given
# A peak of a scan, against the median within 15 pulses and the greatest value within 6.
_FLOOR_STEPS, _OVER_FLOOR = 60, 2.5
_BESIDE_STEPS, _OVER_BESIDE = 24, 0.25
_PROMINENCE = 0.5  # of its height; less is a shoulder of another echo


@dataclass(frozen=True)
class GatherSettings:
    """None means: take it from the headers, or else measure it on the arrivals."""

    read: ReadSettings = field(default_factory=ReadSettings)
    source_depth_m: float | None = None
    receiver_depth_m: float | None = None
    water_depth_m: float | None = None


@dataclass(frozen=True)
class Gather:
    """The usable traces, in order of offset. Times count from the peak of the direct wave."""

    line: Line
    trace: IntArray  # each row's place in the file
    samples: FloatArray
    amplitude: FloatArray  # their envelope
    interval_ms: float
    direct: FloatArray  # the sample of the direct wave's peak
    pulse_ms: float  # its width at half height
    offset_m: FloatArray
    water_speed_m_s: float
    rise_m: float  # the difference in depth of source and receiver
    depths_m: tuple[float, float]  # of source and receiver; NaN if not known
    position: tuple[float, float, str]  # of the middle reflection point; no CRS if not known
    notes: tuple[str, ...] = ()
    height_m: float = np.nan  # source to seabed plus seabed to receiver

    @property
    def direct_m(self) -> FloatArray:
        """The length of the direct path."""
        return np.asarray(np.hypot(self.offset_m, self.rise_m))

    def water_time_ms(self, height_m: float) -> FloatArray:
        """The time from the shot, for a path in water that goes ``height_m`` down and up."""
        return np.asarray(1000 * np.hypot(self.offset_m, height_m) / self.water_speed_m_s)

    def sample_at(self, time_ms: FloatArray) -> FloatArray:
        """The sample of each trace at a time from the shot."""
        return self.direct + (time_ms - self.water_time_ms(self.rise_m)) / self.interval_ms

    def level_at(self, time_ms: FloatArray) -> FloatArray:
        """The envelope at times (..., trace), against the direct wave's and without spreading."""
        at, rows = np.rint(self.sample_at(time_ms)).astype(int), np.arange(len(self.trace))
        inside = (at >= 0) & (at < self.amplitude.shape[1])
        direct = self.amplitude[rows, np.rint(self.direct).astype(int)]
        spreading = time_ms / np.maximum(self.water_time_ms(self.rise_m), self.interval_ms)
        return np.asarray(self.amplitude[rows, at * inside] * inside * spreading / direct)

    def pick_near(self, time_ms: FloatArray, slack_ms: float) -> FloatArray:
        """The time of each trace's peak within ``slack_ms`` of these; NaN if it has none."""
        half, expected = max(round(slack_ms / self.interval_ms), 2), self.sample_at(time_ms)
        first = np.rint(expected).astype(int) - half
        peak = _peaks(cut_windows(self.amplitude, first, 2 * half + 1))
        return np.asarray(time_ms + (first + peak - expected) * self.interval_ms)

    def surface_paths_m(self, height_m: float) -> list[float]:
        """The heights of the paths that add bounces off the surface to a seabed at ``height_m``."""
        source, receiver = np.nan_to_num(self.depths_m)
        ghosts = (0, 2 * source, 2 * receiver, 2 * (source + receiver))
        bounce = height_m + source + receiver
        paths = [height_m + n * bounce + ghost for n in range(4) for ghost in ghosts]
        return [path for path in paths if path > height_m]


def _peaks(windows: FloatArray) -> FloatArray:
    """The maximum of each row, between samples; NaN if it lies at either end."""
    rows, top = np.arange(len(windows)), windows.argmax(axis=1)
    inner = top.clip(1, windows.shape[1] - 2)
    left, middle, right = (windows[rows, inner + k].astype(float) for k in (-1, 0, 1))
    shift = 0.5 * (right - left) / np.maximum(2 * middle - left - right, 1e-300)
    return np.where(top == inner, top + shift.clip(-1, 1), np.nan)


def open_gather(
    file: SurveyFile, settings: GatherSettings = GatherSettings(), progress: Progress = SILENT
) -> Gather:
    """Read a gather, pick its direct wave and find its seabed."""
    line, name = open_line(file, settings.read, progress.part(0, 0.1)), file.path.name
    if len(line) * int(line.sample_count.max()) > _MAX_SAMPLES:
        raise SeabedError(f"{name}: too large for one gather. Split it, a receiver to a file.")
    notes = list(line.warnings)
    offset_m, depths_m, position = _geometry(line, settings, notes)
    interval_ms = float(np.median(line.interval_ms))
    samples = line.read(0, len(line))
    if line.kind is TraceKind.SIGNED:
        samples = samples - np.median(samples[:, ::7], axis=1)[:, None]
    samples /= np.maximum(np.abs(samples).max(), np.finfo(np.float32).tiny)
    amplitude = np.abs(samples)
    for start in range(0, len(line) if line.kind is TraceKind.SIGNED else 0, 32):
        progress.update(0.1 + 0.4 * start / len(line))
        amplitude[start : start + 32] = envelope(samples[start : start + 32])
    direct, pulse = _direct_waves(amplitude)
    usable = np.isfinite(direct + offset_m) & ~line.damaged & (line.interval_ms == interval_ms)
    # A clipped direct wave is no measure of the source.
    full = np.count_nonzero(np.abs(samples) >= _FULL_SCALE, axis=1) >= _FLAT_TOP
    rows = np.flatnonzero(usable & ~full)
    rows = rows[np.argsort(offset_m[rows], kind="stable")]
    if len(rows) < _LEAST_TRACES:
        raise SeabedError(
            f"{name}: {len(rows)} of {len(line)} traces have a clear, unclipped direct wave, and "
            f"a gather needs {_LEAST_TRACES}. Record from before the direct wave, with less gain."
        )
    arrival_ms = line.delay_ms[rows] + direct[rows] * interval_ms
    speed, rise_m, ranges_m, kept = _fit_direct(
        offset_m[rows], arrival_ms, depths_m, settings.read.sound_speed_m_s, name, notes
    )
    rows = rows[kept]
    if len(rows) < len(line):
        notes.append(
            f"{len(line) - len(rows)} of {len(line)} traces were left out: dead, clipped or "
            "without a direct wave at their range."
        )
    if np.isnan(depths_m[1]) and np.isfinite(depths_m[0]):
        depths_m = (depths_m[0], depths_m[0] + rise_m)
    gather = Gather(
        line,
        rows,
        samples[rows],
        amplitude[rows],
        interval_ms,
        direct[rows],
        pulse * interval_ms,
        ranges_m[kept],
        speed,
        rise_m,
        depths_m,
        position,
        tuple(notes),
    )
    return replace(gather, height_m=_seabed_height(gather, settings, progress.part(0.6, 1)))


def _geometry(
    line: Line, settings: GatherSettings, notes: list[str]
) -> tuple[FloatArray, tuple[float, float], tuple[float, float, str]]:
    """Each trace's offset, the depths of source and receiver, and the gather's position."""
    layout, read = stated_layout(line.path, settings.read), settings.read
    fields = {
        **TRACE_FIELDS,
        "elevation": _RECEIVER_ELEVATION,
        **parse_overrides(read.header_bytes),
    }
    traces = index_traces(line.path, layout, header_dtype(fields, layout.order))
    headers = settle_traces(line.path, layout, traces, read)[1].headers  # the line's own traces
    unit_m = _FOOT_M if layout.in_feet else 1.0
    stated = np.abs(headers["offset"].astype(float)) * unit_m
    between, middle = _between_positions(line, headers, read)
    if np.ptp(stated) == 0 and not np.ptp(np.nan_to_num(between)) > 1:
        raise SeabedError(
            f"{line.path.name}: every trace has the same offset, so this is not a wide-angle "
            "gather. Write the offsets in bytes 37 to 40, or set Header bytes (offset=...)."
        )
    # Positions are finer than the offset field, which holds whole metres.
    finer = np.ptp(stated) == 0 or bool(
        np.all(np.abs(between - stated)[stated > 0] < _SAME_OFFSET_M)
    )
    offset_m = between if finer else stated

    def depth(given: float | None, name: str) -> float:
        value = np.median(np.abs(apply_scalar(headers[name], headers["depth_scalar"]))) * unit_m
        return given if given is not None else float(value) or np.nan

    depths = (
        depth(settings.source_depth_m, "source_depth"),
        depth(settings.receiver_depth_m, "elevation"),
    )
    named = bool(read.source_crs) and is_geographic(read.source_crs) == line.geographic
    crs = read.source_crs if named else WGS84 if line.geographic else ""
    if not crs or np.isnan(middle[0]):
        why = "has no coordinates" if np.isnan(middle[0]) else "needs Source CRS"
        notes.append(f"The gather {why}, so its results have no place on the map.")
        return offset_m, depths, (np.nan, np.nan, "")
    scale = _FOOT_M if line.in_feet and not line.geographic and metres_per_unit(crs) == 1 else 1
    return offset_m, depths, (middle[0] * scale, middle[1] * scale, crs)


def _between_positions(
    line: Line, headers: Array, read: ReadSettings
) -> tuple[FloatArray, tuple[float, float]]:
    """The distance from source to receiver by their coordinates, and the usual mid-point."""
    unknown = np.full(len(line), np.nan)
    if not np.isfinite(line.x).any():
        return unknown, (np.nan, np.nan)
    swapped = headers.copy()
    swapped["x"], swapped["y"] = headers["group_x"], headers["group_y"]
    x, y = line.x, line.y
    if swapped["x"].any() or swapped["y"].any():
        degrees = not read.source_crs or is_geographic(read.source_crs)
        x, y, _ = ping_positions(swapped, read.coordinate_units, degrees, [])
    if line.geographic:
        geod = Geod(ellps="WGS84")
        middle = mean_position(line.x + ((x - line.x + 180) % 360 - 180) / 2, (line.y + y) / 2)
        return np.asarray(geod.inv(line.x, line.y, x, y)[2]), middle
    middle = float(np.nanmedian(line.x + x) / 2), float(np.nanmedian(line.y + y) / 2)
    return np.hypot(line.x - x, line.y - y) * (_FOOT_M if line.in_feet else 1), middle


def _direct_waves(amplitude: FloatArray) -> tuple[FloatArray, float]:
    """The peak of each trace's first strong arrival (NaN if none), and its width in samples."""
    peak = amplitude.max(axis=1)
    clear = peak > _CLEAR_OF_NOISE * np.median(amplitude[:, ::3], axis=1)
    picks, widths = np.full(len(amplitude), np.nan), []
    for row in np.flatnonzero(clear):
        trace = amplitude[row]
        first = int((trace >= _FIRST_ARRIVAL * peak[row]).argmax())
        tail = trace[first:]
        length = max(int((tail < 0.5 * np.maximum.accumulate(tail)).argmax()), 1)
        start = max(first - 1, 0)
        lobe = trace[start : first + length + 1]
        if len(lobe) > 2:
            picks[row] = start + _peaks(lobe[None])[0]
            widths.append(np.count_nonzero(lobe >= 0.5 * lobe.max()))
    return picks, max(float(np.median(widths)) if widths else 0.0, 2.0)


def _fit_direct(
    offset_m: FloatArray,
    arrival_ms: FloatArray,
    depths_m: tuple[float, float],
    given_speed: float | None,
    name: str,
    notes: list[str],
) -> tuple[float, float, FloatArray, BoolArray]:
    """The water's speed, the difference in depth, each trace's range, and which traces fit."""
    from scipy.optimize import least_squares  # slow to import

    known_m = abs(depths_m[1] - depths_m[0])

    def unpack(guess: FloatArray) -> tuple[float, float]:
        return given_speed or guess[1], known_m if np.isfinite(known_m) else abs(guess[2])

    def late_ms(guess: FloatArray) -> FloatArray:
        speed, rise_m = unpack(guess)
        return np.asarray(arrival_ms - guess[0] - 1000 * np.hypot(offset_m, rise_m) / speed)

    start = np.array([0.0, 1500.0, max(offset_m[0], 5.0)])
    start[0] = np.median(late_ms(start))
    fit = least_squares(late_ms, start, loss="soft_l1", f_scale=0.3, x_scale=[1, 10, 10])
    speed, rise_m = unpack(fit.x)
    scatter_m = _SIGMA_PER_MAD * float(np.median(np.abs(fit.fun))) * speed / 1000
    if not (given_speed or _PLAUSIBLE_M_S[0] < speed < _PLAUSIBLE_M_S[1]):
        raise SeabedError(
            f"{name}: the first arrivals travel at {speed:.0f} m/s, which is not the speed of "
            "water. Check the offsets, their unit and the sample interval, or set Sound speed."
        )
    if not given_speed:
        notes.append(f"The direct wave gives a sound speed in water of {speed:.1f} m/s.")
    if np.isnan(known_m):
        notes.append(f"The direct wave puts source and receiver {rise_m:.1f} m apart in depth.")
    if scatter_m > _POOR_OFFSETS_M:
        notes.append(
            f"Direct arrivals miss the offsets by {scatter_m:.1f} m (RMS). Check the offsets, "
            "the depths and the sound speed."
        )
    kept = np.abs(fit.fun) * speed / 1000 <= max(_OUTLIER_SIGMAS * scatter_m, _LEAST_OUTLIER_M)
    # Where the misses are only those of offsets rounded to metres, time gives the finer range.
    if scatter_m < 0.5 and not np.any(offset_m % 1):
        path_m = (arrival_ms - fit.x[0]) * speed / 1000
        timed_m = np.sqrt(np.maximum(path_m**2 - rise_m**2, 0))
        offset_m = np.clip(timed_m, offset_m - 0.5, offset_m + 0.5)
    return float(speed), float(rise_m), offset_m, kept


def _seabed_height(gather: Gather, settings: GatherSettings, progress: Progress) -> float:
    """The first path after the direct one along which the near traces share an echo."""
    name, speed = gather.line.path.name, gather.water_speed_m_s
    pulse_m = gather.pulse_ms * speed / 1000
    near = np.arange(len(gather.trace)) < max(_LEAST_TRACES, len(gather.trace) // 3)
    longest_m = gather.direct_m[0] + gather.amplitude.shape[1] * gather.interval_ms * speed / 1000
    heights = np.arange(gather.rise_m + pulse_m, longest_m, pulse_m / 4)
    stack = scan(gather, near, heights, gather.water_time_ms, progress)
    found = strong_peaks(stack, _WEAKEST_SEABED)
    beyond_direct = np.hypot(np.median(gather.offset_m[near]), heights[found])
    found = found[beyond_direct - np.median(gather.direct_m[near]) > _CLEAR_PULSES * pulse_m]
    # The surface echo of the direct wave looks just like a seabed.
    surface_m = sum(gather.depths_m)
    found = found[~(np.abs(heights[found] - surface_m) < 2 * pulse_m + _SURFACE_SLACK * surface_m)]
    if settings.water_depth_m:
        if not np.isfinite(surface_m):
            surface_m = 2 * np.nan_to_num(gather.depths_m[0]) + gather.rise_m
        stated_m = 2 * settings.water_depth_m - surface_m
        apart = np.abs(heights[found] - stated_m)
        found = found[np.argsort(apart)][np.sort(apart) < _DEPTH_SLACK * stated_m + 2 * pulse_m]
    if len(found) == 0:
        raise SeabedError(
            f"{name}: no seabed echo follows the direct wave"
            f"{' at the given water depth' if settings.water_depth_m else ''}. Check the water "
            "depth, the offsets, and that the record is long enough."
        )
    height_m = float(heights[found[0]])
    for _ in range(2):
        picks = gather.pick_near(gather.water_time_ms(height_m), gather.pulse_ms)[near]
        each = np.sqrt(np.maximum((picks * speed / 1000) ** 2 - gather.offset_m[near] ** 2, 0))
        height_m = float(np.nanmedian(each)) if np.isfinite(each).any() else height_m
    return height_m


def scan(
    gather: Gather,
    traces: BoolArray,
    trials: FloatArray,
    times_ms: Callable[[float], FloatArray],
    progress: Progress = SILENT,
) -> FloatArray:
    """The median level of some traces along the curve ``times_ms(trial)``, for each trial."""
    stack = []
    for start in range(0, len(trials), 100):
        progress.check()
        curves = np.array([times_ms(trial) for trial in trials[start : start + 100]])
        stack.append(np.median(gather.level_at(curves)[:, traces], axis=1))
    return np.hstack([[], *stack])


def strong_peaks(stack: FloatArray, weakest: float) -> IntArray:
    """The peaks of a scan at four steps to the pulse that are neither noise nor side lobes."""
    from scipy.signal import find_peaks  # slow to import

    peaks, found = find_peaks(stack, height=weakest, prominence=0, distance=4)
    floor = np.array(
        [np.median(stack[max(at - _FLOOR_STEPS, 0) : at + _FLOOR_STEPS]) for at in peaks]
    )
    beside = np.array(
        [stack[max(at - _BESIDE_STEPS, 0) : at + _BESIDE_STEPS + 1].max() for at in peaks]
    )
    height = stack[peaks]
    real = (height > _OVER_FLOOR * floor) & (height > _OVER_BESIDE * beside)
    real &= found["prominences"] > _PROMINENCE * height
    return np.asarray(peaks[real])
