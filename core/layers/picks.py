"""Horizon picks and seed points that were made elsewhere, from a table."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ..base.arrays import Array, Columns, FloatArray
from ..base.errors import SeabedError
from ..base.features import Features
from ..formats.tables.quantities import (
    LAYER,
    M_PER_S,
    METRES,
    MILLISECONDS,
    labels,
    or_missing,
    quantity,
    row_error,
)
from ..formats.tables.table import Table
from ..formats.tables.values import name_key
from ..mapping.crossovers import line_numbers

SEABED = "seabed"
_SEABED_NAMES = (
    "seabed",
    "seafloor",
    "water",
    "waterbottom",
    "lakebed",
    "lakefloor",
    "riverbed",
    "bottom",
)
_LINE = ("line", "line_name", "profile", "file", "filename")
_PING = ("ping", "trace", "shot", "shot_point", "station")
_HORIZON = (*LAYER, "name")
_TWT = ("twt_ms", "twt", "two_way_time", "twtt", "time_ms")
_BELOW = ("below_seabed_ms", "below_seabed_twt")
_ONE_WAY = ("one_way_ms_to_base",)
_APPARENT = ("apparent_m", "apparent_depth")
PICK_COLUMNS = (*_LINE, *_PING, *_HORIZON, *_TWT, *_BELOW, *_APPARENT, SEABED)
# What a horizons layer carries besides its picks, and how a table may give it.
CARRIED = {
    "confidence": {},
    "error_ms": MILLISECONDS,
    "heave_m": METRES,
    "tide_m": METRES,
    "offset_m": METRES,
    "draught_m": METRES,
    "water_speed_m_s": M_PER_S,
}
_NOT_HORIZONS = {name_key(name) for name in (*_LINE, *_PING, *CARRIED)} | {
    *("x", "y", "lon", "lat", "long", "longitude", "latitude", "east", "north", "easting"),
    *("northing", "time", "date", "datetime", "fid", "id", "distance", "distancem", "kp", ""),
}


def horizon_names(names: Array) -> Array:
    """Names as given, but with the usual ones for the seabed made ``seabed``."""
    same = {name: SEABED if name_key(name or "") in _SEABED_NAMES else name for name in set(names)}
    return np.array([same[name] for name in names], object)


def read_picks(
    table: Table, places: Features, speeds_m_s: tuple[float, float] | None = None, unnamed: str = ""
) -> Features:
    """A point for each pick, with ``line``, ``ping`` (NaN if not given), ``horizon``, ``twt_ms``
    and ``below_seabed_ms`` (one of which may be NaN), and the ``CARRIED`` fields.

    The table has a row per pick, or a row per station with a column for each horizon.
    ``apparent_m``, the depth of water and of each horizon below the seabed as interpretation
    software gives it, needs the ``speeds_m_s`` in water and sediment that it assumed.
    """
    rows, names, twt_ms, below_ms = _times(table, speeds_m_s, unnamed)
    known = np.isfinite(twt_ms) | np.isfinite(below_ms)
    if not known.any():
        raise SeabedError(f"{table.name}: no row has a time. Choose another table.")
    for k in np.flatnonzero(known & ((names == "") | (twt_ms < 0) | (below_ms < 0))):
        problem = "its time is negative. Give times as positive numbers."
        raise row_error(table, rows[k], problem if names[k] else "it names no horizon. Name it.")
    ping = table.find(*_PING)
    columns: Columns = {
        "line": labels(table, _LINE),
        "ping": np.full(len(table), np.nan) if ping is None else _pings(table, ping),
        # A shapefile keeps ten letters of a name.
        **{name: or_missing(table, (name, name[:10]), units) for name, units in CARRIED.items()},
    }
    stamp = table.find("time", "datetime", "timestamp")
    seconds = np.full(len(table), np.nan)
    if stamp is not None and table.dated(stamp):
        seconds = table.times(stamp, strict=False)
    columns["time"] = np.where(
        np.isfinite(seconds),
        np.nan_to_num(seconds * 1000).astype("M8[ms]"),
        np.datetime64("NaT", "ms"),
    )
    picks = replace(places, columns=columns).take(rows)
    if len(rows) > len(table) and ping is None and np.isnan(places.x).all():
        picks = picks.with_columns({"ping": rows.astype(float)})
    times = {"horizon": names, "twt_ms": twt_ms, "below_seabed_ms": below_ms}
    return picks.with_columns(times).take(known)


def _pings(table: Table, column: int) -> FloatArray:
    """Ping numbers; stations that have names instead are numbered in order."""
    numbers = table.numbers(column, strict=name_key(table.header[column]) != "station")
    if np.isfinite(numbers).any():
        return numbers
    seen: dict[str, int] = {}
    return np.array(
        [seen.setdefault(t, len(seen)) if t else np.nan for t in table.texts(column)], float
    )


def _times(
    table: Table, speeds_m_s: tuple[float, float] | None, unnamed: str
) -> tuple[Array, Array, FloatArray, FloatArray]:
    """For each pick: its row, horizon, two-way time and two-way time below the seabed."""
    if table.find(*_HORIZON) is None and not unnamed:
        return _wide_times(table)
    rows, names = np.arange(len(table)), horizon_names(labels(table, _HORIZON, unnamed))
    twt_ms, below_ms = (or_missing(table, form, MILLISECONDS) for form in (_TWT, _BELOW))
    if np.isfinite(twt_ms).any() or np.isfinite(below_ms).any():
        return rows, names, twt_ms, below_ms
    if (one_way_ms := quantity(table, _ONE_WAY, {})) is not None:
        return rows, names, twt_ms, 2 * one_way_ms
    if speeds_m_s and (depth_m := quantity(table, _APPARENT, METRES)) is not None:
        water, time_ms = names == SEABED, 2000 * depth_m / np.where(names == SEABED, *speeds_m_s)
        return rows, names, np.where(water, time_ms, np.nan), np.where(water, np.nan, time_ms)
    table.require(*_TWT)
    return rows, names, twt_ms, below_ms


def _wide_times(table: Table) -> tuple[Array, Array, FloatArray, FloatArray]:
    columns = [k for k, name in enumerate(table.header) if name_key(name) not in _NOT_HORIZONS]
    stems = [
        table.header[k].split("(")[0].strip().removesuffix("_ms").removesuffix("_twt")
        for k in columns
    ]
    names = horizon_names(np.array(stems, object))
    if SEABED not in names:
        table.require(*_HORIZON)
    for column in columns:
        if table.unit(column).lower() in METRES:
            raise SeabedError(
                f"{table.name}: {table.label(column)} holds depths. Export two-way times."
            )
    scales = [MILLISECONDS.get(table.unit(k).lower(), 1.0) for k in columns]
    twt_ms = np.hstack([table.numbers(k) * scale for k, scale in zip(columns, scales)])
    rows = np.tile(np.arange(len(table)), len(columns))
    return rows, names.repeat(len(table)), twt_ms, np.full(len(rows), np.nan)


def station_numbers(picks: Features) -> Array:
    """A number from 0 for each pick's station: by line and ping, or else by line and position."""
    lines = line_numbers(picks.columns["line"])
    ping = picks.numbers("ping")
    by_place = np.isnan(ping)
    keys = np.nan_to_num([picks.y * by_place, picks.x * by_place, ping, lines], nan=-1)
    order = np.lexsort(keys)
    group = np.empty(len(order), int)
    group[order] = np.cumsum(np.r_[0, np.diff(keys[:, order]).any(axis=0)])
    # Numbered as they first appear, which keeps stations without pings in order along the line.
    first = np.unique(group, return_index=True)[1]
    return np.asarray(np.argsort(np.argsort(first))[group])


def tidy_picks(layer: Features, name: str) -> Features:
    """A horizons layer without the points that a user's editing left with no horizon or time."""
    named = {
        key: np.array([str(value or "") for value in layer.columns[key].tolist()], object)
        for key in ("line", "horizon")
    }
    kept = (named["horizon"] != "") & np.isfinite(layer.numbers("twt_ms"))
    if not kept.any():
        raise SeabedError(f"{name}: the layer has no picks. Choose another, or clear its filter.")
    return layer.with_columns({**named, "horizon": horizon_names(named["horizon"])}).take(kept)
