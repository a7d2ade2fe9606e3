"""The points of a horizons layer, for one line: its seabed, and picks from a table or a trace."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.spatial import cKDTree

from ..base.arrays import FloatArray, IntArray, repeated
from ..base.crs import WGS84, transform, utm_crs
from ..base.features import Features
from ..equations.geometry import water_depth_m
from ..seabed.survey import PickedLine
from ..seabed.swell import line_swell_m
from .picks import SEABED
from .section import Trace

SNAP_M = 15.0  # how far from a line a pick given by position may lie: a click on the map, or a fix
_HEARD_PINGS = 15  # the seabed's confidence is the share of so many that have a pick
_SEABED_ERROR = 0.25  # pulse widths: the standard error of a pick on a clear rise
_DOUBTFUL_ERROR = 0.5  # and of one that has no confidence


def seabed_points(
    picked: PickedLine,
    pings: IntArray,
    seabed_ms: FloatArray,
    pulse_ms: float,
    swell_s: float,
) -> Features:
    """The seabed at some pings, with the geometry that turns times under it into depths."""
    line, count = picked.line, len(pings)
    depth_m = water_depth_m(seabed_ms, line.sound_speed_m_s, line.offset_m, line.draught_m)
    recorded = np.zeros(len(line)) if line.heave_m is None else line.heave_m
    length_m = float(picked.track.distance_m[-1])
    heave = recorded + line_swell_m(depth_m - recorded, line.time_s, length_m, swell_s)
    heard = uniform_filter1d(np.isfinite(seabed_ms).astype(float), _HEARD_PINGS)
    return picked.stations(
        pings,
        {
            "horizon": repeated(SEABED, count),
            "twt_ms": seabed_ms[pings],
            "confidence": heard[pings].clip(0, 1).round(3),
            "below_seabed_ms": np.zeros(count),
            "error_ms": np.full(count, _SEABED_ERROR * pulse_ms),
            "origin": repeated("automatic", count),
            "water_depth_m": depth_m[pings] - heave[pings],
            "heave_m": heave[pings],
            "offset_m": np.full(count, float(line.offset_m)),
            "draught_m": line.draught_m[pings].astype(float),
            "water_speed_m_s": np.full(count, float(line.sound_speed_m_s)),
        },
    )


def horizon_points(
    seabed: Features, name: str, picks: Trace, pulse_ms: float, origin: str
) -> Features:
    """A horizon under those of the ``seabed``'s stations at which it has ``picks``."""
    widths = _DOUBTFUL_ERROR + (_SEABED_ERROR - _DOUBTFUL_ERROR) * picks.confidence
    columns = {
        "horizon": repeated(name, len(seabed)),
        "twt_ms": seabed.columns["twt_ms"] + picks.delay_ms,
        "confidence": picks.confidence.round(3),
        "below_seabed_ms": picks.delay_ms,
        "error_ms": pulse_ms * widths,
        "origin": repeated(origin, len(seabed)),
    }
    return seabed.with_columns(columns).take(np.isfinite(picks.delay_ms))


def given_times(picks: Features, seabed_ms: FloatArray) -> dict[str, FloatArray]:
    """The fields of picks from a table, with both kinds of time."""
    twt_ms = picks.columns["twt_ms"]
    twt_ms = np.where(np.isnan(twt_ms), seabed_ms + picks.columns["below_seabed_ms"], twt_ms)
    return {
        **{name: picks.columns[name] for name in ("horizon", "confidence", "error_ms")},
        "twt_ms": twt_ms,
        "below_seabed_ms": twt_ms - seabed_ms,
        "origin": repeated("imported", len(picks)),
    }


def picks_on_line(picks: Features, picked: PickedLine) -> tuple[IntArray, IntArray]:
    """The rows that belong to a line, by its name or by position, and the ping of each."""
    line, track = picked.line, picked.track
    known = {name.casefold() for name in (line.name, line.path.name, line.path.stem)}
    names = np.array([name.casefold() for name in picks.columns["line"]], object)
    ping = picks.columns["ping"].copy()
    own = np.isin(names, list(known))
    placed = np.isfinite(picks.x) & bool(picks.crs)
    ping[~(own | ((names == "") & ~placed))] = np.nan
    asked = np.flatnonzero(np.isnan(ping) & placed & (own | (names == "")))
    if len(asked):
        fixed = np.flatnonzero(np.isfinite(track.x))
        local = utm_crs(*transform(track.x[fixed], track.y[fixed], track.crs, WGS84))
        along = np.column_stack(transform(track.x[fixed], track.y[fixed], track.crs, local))
        wanted = np.column_stack(transform(picks.x[asked], picks.y[asked], picks.crs, local))
        distance, index = cKDTree(along).query(np.nan_to_num(wanted, nan=1e9))
        ping[asked] = np.where(distance <= SNAP_M, fixed[index], np.nan)
    rows = np.flatnonzero((ping >= 0) & (ping <= len(line) - 1))
    return rows, np.rint(ping[rows]).astype(int)


def imported_points(
    picked: PickedLine, table: Features, swell_s: float
) -> tuple[Features, Features, IntArray]:
    """The seabed, a table's picks under it, and the rows that lie on this line.

    The seabed is the table's own where it has one, and else ours.
    """
    seabed_ms = picked.measures["twt_ms"]
    rows, pings = picks_on_line(table, picked)
    picks, good = table.take(rows), np.flatnonzero(np.isfinite(seabed_ms))
    theirs = (picks.columns["horizon"] == SEABED) & np.isfinite(picks.columns["twt_ms"])
    seabed_ms = seabed_ms.copy()
    seabed_ms[pings] = np.interp(pings, good, seabed_ms[good])
    seabed_ms[pings[theirs]] = picks.columns["twt_ms"][theirs]
    stations = np.unique(pings)
    seabed = seabed_points(picked, stations, seabed_ms, np.nan, swell_s)
    seabed.columns["origin"][np.isin(stations, pings[theirs])] = "imported"
    below = picks.columns["horizon"] != SEABED
    given = given_times(picks.take(below), seabed_ms[pings[below]])
    imported = seabed.take(np.searchsorted(stations, pings[below])).with_columns(given)
    return seabed, imported, rows
