"""One line's horizons, found on the pass that picks its seabed."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import cache

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.line import Line, TraceKind
from ..formats.edits import horizon_seeds
from ..formats.navigation.track import Track
from ..pulse.recording import find_sweep
from ..seabed.riders import PickedSpan
from ..seabed.survey import PickedLine, SurveySettings
from .character import describe_section
from .extending import extend_pieces
from .multiples import Geometry, line_geometry
from .points import given_times, imported_points, picks_on_line, seabed_points
from .reflectors import Piece, find_reflectors
from .return_base import return_base
from .section import Section, Trace
from .seeded import track_seeds
from .seeds import Refusal, Seed, place_seeds
from .soft_layer import soft_base
from .stacking import SEARCH_M, Stacker, line_stacker, no_seabed


class HorizonKind(Enum):
    """What is looked for where there are no seeds."""

    REFLECTORS = "reflectors"
    RETURN_BASE = "base of the return"


@dataclass(frozen=True)
class TrackSettings:
    """What decides the tracking of a line; ``HorizonSettings`` describes each."""

    count: int = 3
    search_m: float = SEARCH_M
    stack_pings: int | None = None
    kind: HorizonKind = HorizonKind.REFLECTORS
    return_db: float = 12.0  # unbiased against the surveyors of a 50 kHz line; 10 reads thin


@dataclass(frozen=True)
class ColumnPlaces:
    """Where the columns of a line's section lie."""

    ping: FloatArray
    places: Features
    stack: int
    pulse_ms: float
    column_m: float


@dataclass(frozen=True)
class LineHorizons:
    """What a line gives before it is tied to the others."""

    name: str
    seabed: Features  # its stations
    matched: tuple[int, ...] = ()  # the rows of the seeds or imported picks on this line
    imported: Features | None = None
    columns: ColumnPlaces | None = None
    pieces: list[Piece] = field(default_factory=list)
    base: Trace | None = None  # of the soft layer, or of the return
    seeds: list[Seed] = field(default_factory=list)
    seeded: dict[str, Trace] = field(default_factory=dict)  # from the top down
    refused: list[Refusal] = field(default_factory=list)
    kept: tuple[Section, Geometry] | None = None  # for seeds that other lines may bring
    raw: bool = False  # its echoes still hold a sweep


@dataclass(frozen=True)
class HorizonRider:
    """Stacks a line's section as it is picked, and tracks its horizons at the end."""

    tracking: TrackSettings
    swell_s: float
    seeds: Features | None
    imported: Features | None  # if given, nothing is tracked
    keep_section: bool

    def board(self, line: Line, track: Track, settings: SurveySettings) -> _Ride:
        """Start on a line."""
        length_m = float(track.distance_m[-1])
        stacker = line_stacker(line, length_m, self.tracking.search_m, self.tracking.stack_pings)
        return _Ride(self, stacker, horizon_seeds(settings.edits_path, line))


@dataclass(frozen=True)
class _Ride:
    rider: HorizonRider
    stacker: Stacker
    clicked: Sequence[tuple[str, int, float]]

    def take(self, span: PickedSpan) -> None:
        if self.rider.imported is None:
            self.stacker.take(span)

    def finish(self, picked: PickedLine, stations: IntArray) -> LineHorizons:
        rider, line, seabed_ms = self.rider, picked.line, picked.measures["twt_ms"]
        good = np.flatnonzero(np.isfinite(seabed_ms))
        if rider.imported is not None and len(good):
            seabed, imported, rows = imported_points(picked, rider.imported, rider.swell_s)
            return LineHorizons(line.name, seabed, tuple(rows.tolist()), imported)
        section = self.stacker.section()
        if section is None:
            raise SeabedError(no_seabed(line))
        given, rows = list(self.clicked), np.empty(0, int)
        if rider.seeds is not None:
            rows, pings = picks_on_line(rider.seeds, picked)
            times = given_times(rider.seeds.take(rows), np.interp(pings, good, seabed_ms[good]))
            given += zip(times["horizon"], pings.tolist(), times["twt_ms"].tolist())
        geometry, tracking = line_geometry(line, section), rider.tracking
        seeds, refused = place_seeds(given, line, seabed_ms, section)
        describe = cache(lambda: describe_section(section, geometry))
        seeded, idle = track_seeds(describe(), seeds) if seeds else ({}, [])
        base, pieces = None, []
        if tracking.kind is HorizonKind.RETURN_BASE:
            base = return_base(section, geometry, tracking.return_db)
        elif tracking.count or rider.keep_section:
            base = soft_base(section, geometry)
            pieces = find_reflectors(section, geometry, base, tracking.count)
            pieces = extend_pieces(pieces, section, describe, 2 * tracking.count)
        stations = stations[np.isfinite(seabed_ms[stations])]
        return LineHorizons(
            line.name,
            seabed_points(picked, stations, seabed_ms, section.pulse_ms, rider.swell_s),
            tuple(rows.tolist()),
            columns=_columns(picked, section),
            pieces=pieces,
            base=base,
            seeds=[seed for seed in seeds if seed.horizon in seeded],
            seeded=seeded,
            refused=refused + idle,
            kept=(replace(section, scatter=np.zeros((1, 1))), geometry)
            if rider.keep_section
            else None,
            raw=line.kind is TraceKind.SIGNED and find_sweep(line) is not None,
        )


def _columns(picked: PickedLine, section: Section) -> ColumnPlaces:
    track = picked.track
    placed = np.flatnonzero(np.isfinite(track.x))
    nearest = placed[np.searchsorted(placed, section.ping).clip(0, len(placed) - 1)]
    places = Features({}, track.crs, track.x[nearest], track.y[nearest])
    return ColumnPlaces(section.ping, places, section.stack, section.pulse_ms, section.column_m)
