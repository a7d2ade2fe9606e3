"""Read a SEG-Y file as a ``Line``."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path

import numpy as np

from ...base.arrays import Array, FloatArray, median
from ...base.crs import is_geographic
from ...base.discovery import SurveyFile
from ...base.errors import SeabedError
from ...base.line import CoordinateUnits, Line, ReadSettings, TraceKind
from ...base.progress import SILENT, Progress
from ..trace_kind import sample_kind
from . import stratabox
from .channels import DEAD_ID, is_auxiliary, take_pings
from .extension import EXTENSION_FIELDS, extended
from .fields import (
    TRACE_FIELDS,
    apply_scalar,
    format_name,
    format_override,
    header_dtype,
    parse_overrides,
    ping_positions,
    ping_times,
)
from .index import TraceIndex, index_traces
from .layout import TRACE_HEADER_BYTES, SegyLayout, read_layout
from .mislabelled import true_format
from .samples import SAMPLE_FORMATS, SegySamples
from .timing import trace_timing
from .unused import UNUSED_FIELDS, unused_notes

_FEET = (CoordinateUnits.FEET, CoordinateUnits.US_FEET)


def open_segy(
    file: SurveyFile, settings: ReadSettings = ReadSettings(), progress: Progress = SILENT
) -> Line:
    """Read the headers of a SEG-Y file; its samples are read when asked for."""
    layout = stated_layout(file.path, settings)
    index = index_traces(file.path, layout, wanted_fields(layout, settings), progress)
    return line_from_index(file, *settle_traces(file.path, layout, index, settings), settings)


def stated_layout(path: Path, settings: ReadSettings) -> SegyLayout:
    """The file header, with the sample format that the user gives in place of its own."""
    layout = read_layout(path)
    return replace(layout, format_code=format_override(settings.header_bytes) or layout.format_code)


def wanted_fields(layout: SegyLayout, settings: ReadSettings) -> np.dtype[np.void]:
    """The trace header fields that a ``Line`` is built from."""
    fields = {**TRACE_FIELDS, **UNUSED_FIELDS, **parse_overrides(settings.header_bytes)}
    if stratabox.wrote(layout.text):
        fields.update(stratabox.FIELDS)
    if layout.header_bytes > TRACE_HEADER_BYTES:
        fields.update(EXTENSION_FIELDS)
    return header_dtype(fields, layout.order)


@np.errstate(invalid="ignore", over="ignore")
def settle_traces(
    path: Path, layout: SegyLayout, index: TraceIndex, settings: ReadSettings
) -> tuple[SegyLayout, TraceIndex]:
    """Decide what only the whole file shows: its true sample format, and which traces are pings.

    An ordinary file comes back as it went in.
    """
    notes, stated = list(layout.notes), layout.format_code
    code = stated if format_override(settings.header_bytes) else true_format(path, layout, index)
    if code != stated:
        notes.append(
            f"The samples are marked as {SAMPLE_FORMATS[stated].name}, but their bits are those "
            f"of {SAMPLE_FORMATS[code].name}; read as such. To read them as marked, set "
            f"HEADER_BYTES to format={format_name(stated)}."
        )
    layout = replace(layout, format_code=code)
    samples = _samples(path, layout, index, np.ones(len(index.offsets), np.float32))
    by_header = "channel" in parse_overrides(settings.header_bytes)
    index = take_pings(index, samples, layout.traces_per_ping, settings.channel, by_header, notes)
    return replace(layout, notes=tuple(notes)), index


@np.errstate(invalid="ignore", over="ignore")  # damaged headers hold any bit pattern
def line_from_index(
    file: SurveyFile, layout: SegyLayout, index: TraceIndex, settings: ReadSettings
) -> Line:
    """Interpret the indexed traces, each as a ping."""
    if index.damaged.all():
        raise SeabedError(f"{file.path.name}: not SEG-Y: no whole trace found. Export it again.")
    notes = list(layout.notes)
    headers = extended(index.headers, parse_overrides(settings.header_bytes), notes)
    index = replace(index, headers=headers)
    samples = _samples(file.path, layout, index, _weights(headers, notes))
    kind = settings.kind or sample_kind(samples, len(headers))
    if not settings.kind:
        notes.append(f"The samples look like {kind.value} traces; read as such (TRACE_KIND).")
    if kind is TraceKind.ANALYTIC:
        notes.append("Samples are real and imaginary pairs, one pair per sample interval.")
    delay_ms, interval_ms, speed = trace_timing(file.path, layout, index, settings, notes)
    time_s, dated = ping_times(headers)
    if not dated:
        notes.append("The headers have no date; times are left empty.")
    may_be_degrees = not settings.source_crs or is_geographic(settings.source_crs)
    x, y, geographic = ping_positions(headers, settings.coordinate_units, may_be_degrees, notes)
    sweep = np.array([headers[f"sweep_{part}"] for part in ("start", "end", "length")], np.int64)
    start_hz, end_hz, length_ms = map(median, sweep)
    draught_m = _draught_m(headers, layout, settings, notes)
    notes += unused_notes(headers.compress(~index.damaged), layout, settings)
    units = settings.coordinate_units
    return Line(
        path=file.path,
        name=file.name,
        samples=samples,
        kind=kind,
        time_s=time_s,
        dated=dated,
        x=x,
        y=y,
        geographic=geographic,
        delay_ms=delay_ms,
        interval_ms=interval_ms,
        sample_count=index.counts // 2 if kind is TraceKind.ANALYTIC else index.counts,
        damaged=index.damaged,
        pulse=sweep[0] << 32 | sweep[1] << 16 | sweep[2],
        gain_db=headers["gain"].astype(float),
        draught_m=draught_m,
        sound_speed_m_s=speed,
        offset_m=settings.offset_m,
        in_feet=units in _FEET if units else layout.in_feet,
        sweep=(start_hz, end_hz, length_ms) if start_hz and end_hz else None,
        instrument=stratabox.INSTRUMENT if stratabox.wrote(layout.text) else "",
        encoding=layout.describe(),
        notes=tuple(notes),
        warnings=_losses(index),
    )


def _samples(path: Path, layout: SegyLayout, index: TraceIndex, weights: FloatArray) -> SegySamples:
    return SegySamples(
        path,
        layout.format_code,
        layout.order,
        layout.header_bytes,
        index.offsets,
        index.counts,
        index.damaged,
        weights,
    )


def _weights(headers: Array, notes: list[str]) -> FloatArray:
    exponent = headers["weight"].astype(float)
    usable = np.abs(exponent) <= 60
    if not usable.all():
        notes.append(f"Ignored an impossible trace weighting on {np.sum(~usable)} pings.")
    if exponent[usable].any():
        notes.append("Applied the trace weighting factors.")
    weights = 2.0 ** -np.where(usable, exponent, 0)
    dead = headers["trace_id"] == DEAD_ID
    auxiliary = is_auxiliary(headers)
    silent = dead | auxiliary
    if silent.all():
        flag = "dead" if dead.all() else "auxiliary"
        notes.append(f"Every trace is flagged {flag}; the flag was ignored.")
    elif auxiliary.any():
        notes.append(f"{auxiliary.sum()} auxiliary traces (bytes 29-30) count as dead pings.")
    return np.where(silent & ~silent.all(), 0, weights).astype(np.float32)


def _draught_m(
    headers: Array, layout: SegyLayout, settings: ReadSettings, notes: list[str]
) -> FloatArray:
    if settings.draught_m is not None:
        return np.full(len(headers), settings.draught_m)
    depth = apply_scalar(headers["source_depth"], headers["depth_scalar"])
    depth = np.where((depth > 0) & (depth < 11000), depth * (0.3048 if layout.in_feet else 1), 0)
    if depth.any():
        notes.append(
            f"Depths include the headers' source depth (median {np.median(depth):.2f} m; DRAUGHT)."
        )
    return depth


def _losses(index: TraceIndex) -> tuple[str, ...]:
    losses = []
    if index.damaged.any():
        losses.append(
            f"{index.damaged.sum()} damaged traces were left out, "
            f"the first at ping {index.damaged.argmax()}."
        )
    if index.leftover_bytes:
        losses.append(
            f"The file is cut short: its last {index.leftover_bytes} bytes are not a whole trace."
        )
    return tuple(losses)
