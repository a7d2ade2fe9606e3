"""What was read from each file, as a line on the map."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from ..base.arrays import FloatArray, median
from ..base.crs import transform
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features, lines_wkb, rows_to_columns
from ..base.line import Line, ReadSettings, TraceKind
from ..base.progress import Progress
from ..formats.navigation.track import Track, locate
from ..formats.readers import open_line
from ..jobs.runner import Skipped
from .depth import heave_notes

_MAX_VERTICES = 2000


@dataclass(frozen=True)
class LineSummary:
    """A line without its pings; small enough to keep for every file of an archive."""

    name: str
    path: Path
    kind: TraceKind
    facts: dict[str, Any]
    x: FloatArray  # thinned; NaN breaks the line
    y: FloatArray
    crs: str
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    quality_counts: dict[str, int] = field(default_factory=dict)
    picked: int = 0  # pings with a depth
    room_ms: FloatArray | None = None  # see ``window.room_ms``


_NO_FACTS: dict[str, object] = {
    "format": None,
    "instrument": None,
    "trace_kind": None,
    "amplitude_scale": None,
    "db_per_step": np.nan,
    "sweep": None,
    **dict.fromkeys(("pings", "samples", "interval_us", "delay_min_ms", "delay_max_ms"), np.nan),
    **dict.fromkeys(("sound_speed_m_s", "length_m"), np.nan),
    **dict.fromkeys(("start_time", "end_time"), np.datetime64("NaT", "s")),
}


def summarise(line: Line, track: Track | None) -> LineSummary:
    """Condense a line and its track, if it has one."""
    times = line.time_s[np.isfinite(line.time_s)] if line.dated else np.empty(0)
    facts = {
        **_NO_FACTS,
        "format": line.encoding,
        "instrument": line.instrument or None,
        "trace_kind": line.kind.value,
        "amplitude_scale": "logarithmic" if line.decibels else "linear",
        "db_per_step": line.decibels.per_step if line.decibels else np.nan,
        "sweep": "{:g}-{:g} Hz, {:g} ms".format(*line.sweep) if line.sweep else None,
        "pings": len(line),
        "samples": int(line.sample_count.max()),
        "interval_us": median(line.interval_ms) * 1000,
        "delay_min_ms": float(line.delay_ms.min()),
        "delay_max_ms": float(line.delay_ms.max()),
        "sound_speed_m_s": float(line.sound_speed_m_s),
    }
    if len(times):
        facts["start_time"], facts["end_time"] = times[[0, -1]].astype("M8[s]")
    x = y = np.empty(0)
    if track:
        facts["length_m"] = float(track.distance_m[-1])
        edge = np.diff(np.isfinite(track.x))
        keep = np.r_[edge, True] | np.r_[True, edge]
        keep[:: -(-len(line) // _MAX_VERTICES)] = True
        x, y = track.x[keep], track.y[keep]
    crs, notes = (track.crs, line.notes + track.notes) if track else ("", line.notes)
    notes += heave_notes(line)
    return LineSummary(line.name, line.path, line.kind, facts, x, y, crs, notes, line.warnings)


def inspect_line(file: SurveyFile, progress: Progress, settings: ReadSettings) -> LineSummary:
    """The job that reads one file's headers. A line that cannot be placed is still described."""
    line = open_line(file, settings, progress)
    try:
        return summarise(line, locate(line, settings))
    except SeabedError as error:
        problem = str(error).removeprefix(f"{file.path.name}: ")
        return LineSummary(**{**vars(summarise(line, None)), "warnings": (*line.warnings, problem)})


def tracklines(lines: Sequence[LineSummary], skipped: Sequence[Skipped], crs: str) -> Features:
    """A row for every file; those that were skipped or have no track have no geometry."""
    rows, shapes = [], []
    for line in lines:
        counts = line.quality_counts
        rejected = ", ".join(f"{n} {reason}" for reason, n in counts.items() if reason != "ok")
        rows.append(
            {
                "line": line.name,
                "file": str(line.path),
                "status": "ok" if line.crs else "no_position",
                **line.facts,
                "kept_pct": 100 * counts.get("ok", 0) / sum(counts.values()) if counts else np.nan,
                "picked_pct": 100 * line.picked / line.facts["pings"] if counts else np.nan,
                "rejected": rejected or None,
                "notes": " ".join(line.notes) or None,
                "problems": " ".join(line.warnings) or None,
            }
        )
        xy = np.column_stack(transform(line.x, line.y, line.crs or crs, crs))
        parts = np.split(xy, np.flatnonzero(np.isnan(xy[:, 0])))
        shapes.append(lines_wkb([part[np.isfinite(part[:, 0])] for part in parts]))
    for item in skipped:
        named = {"line": item.file.name, "file": str(item.file.path), "status": "skipped"}
        blank = {"kept_pct": np.nan, "picked_pct": np.nan, "rejected": None, "notes": None}
        rows.append({**named, **_NO_FACTS, **blank, "problems": item.reason})
        shapes.append(None)
    columns = rows_to_columns(rows)
    for name in ("pings", "samples"):
        columns[name] = np.ma.masked_equal(np.nan_to_num(columns[name]).astype(int), 0)
    return Features(columns, crs, wkb=tuple(shapes), geometry="MultiLineString")
