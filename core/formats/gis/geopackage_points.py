"""A GeoPackage's plain points in bulk, several times faster than feature by feature."""

from __future__ import annotations

import sqlite3
import struct
from collections.abc import Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array, FloatArray
from ...base.features import Features, stack_columns
from ...base.progress import SILENT, Progress
from .sql import quoted

_BATCH = 20_000
# A header without an envelope, then a little-endian two-dimensional point.
_POINT = np.dtype([("head", "S4"), ("srs", "<i4"), ("kind", "S5"), ("x", "<f8"), ("y", "<f8")])
_HEAD, _KIND = b"GP\x00\x01", b"\x01\x01"


def blob_header(srs_id: int) -> bytes:
    """What precedes the well-known binary of each shape."""
    return _HEAD + struct.pack("<i", srs_id)


def point_blobs(x: FloatArray, y: FloatArray, srs_id: int) -> Array:
    """Points as a GeoPackage stores them; None where there is no position."""
    points = np.empty(len(x), _POINT)
    for name, values in zip(_POINT.names or (), (_HEAD, srs_id, _KIND, x, y)):
        points[name] = values
    blobs = points.view(f"V{_POINT.itemsize}").astype(object)
    blobs[~np.isfinite(x + y)] = None
    return np.asarray(blobs)


def read_points(path: Path, table: str | None, progress: Progress = SILENT) -> Features | None:
    """The layer without its CRS and ``fid``; None if it needs a general reader."""
    try:
        address = f"{path.absolute().as_uri()}?mode=ro"
        with closing(sqlite3.connect(address, uri=True)) as database:
            return _read(database, table, progress)
    except (sqlite3.Error, TypeError, ValueError):
        return None


def _read(database: sqlite3.Connection, table: str | None, progress: Progress) -> Features | None:
    layers = dict(database.execute("SELECT table_name, column_name FROM gpkg_geometry_columns"))
    if table is None and len(layers) == 1:
        (table,) = layers
    if table not in layers:
        return None
    schema = database.execute("SELECT name, type FROM pragma_table_info(?)", [table]).fetchall()
    cursor = database.execute(f"SELECT * FROM {quoted(str(table))} ORDER BY rowid")  # nosec B608
    parts, shapes = [], []
    while rows := cursor.fetchmany(_BATCH):
        progress.check()
        cells = {name: (kind, values) for (name, kind), values in zip(schema, zip(*rows))}
        blobs = cells.pop(layers[table])[1]
        if set(map(len, blobs)) != {_POINT.itemsize}:
            return None
        shapes.append(np.frombuffer(b"".join(blobs), _POINT))
        parts.append({name: _column(*cell) for name, cell in cells.items() if name != "fid"})
    points = np.concatenate(shapes)
    if (points["head"] != _HEAD).any() or (points["kind"] != _KIND).any():
        return None
    x, y = (points[axis].astype(float) for axis in "xy")
    return Features(stack_columns(parts), "", x, y)


def _column(kind: str, values: Sequence[Any]) -> Array:
    if kind in ("REAL", "DOUBLE"):
        return np.array(values, float)
    if kind.startswith("TEXT"):
        return np.array(values, object)
    if kind in ("INTEGER", "INT", "MEDIUMINT", "SMALLINT"):
        numbers = np.array([value or 0 for value in values], np.int64)
        return np.ma.array(numbers, mask=[v is None for v in values]) if None in values else numbers
    if kind == "DATETIME" and all(value is None or value[-1:] == "Z" for value in values):
        return np.array([value[:-1] if value else "NaT" for value in values], "M8[ms]")
    raise ValueError(kind)
