"""Fill a GeoPackage's spatial index in bulk, some ten times as fast as box by box.

The boxes are packed into nodes by sort-tile-recursive (Leutenegger et al. 1997), and the nodes are
written as SQLite's ``rtree.c`` lays them out. GDAL does likewise from its release 3.8.
"""

from __future__ import annotations

import math
import sqlite3

import numpy as np

from ...base.arrays import Array, FloatArray, IntArray
from .sql import insert_rows, quoted

_CELL = np.dtype([("id", ">i8"), ("box", ">f4", 4)])  # west, east, south, north
_HEAD_BYTES = 4  # of a node: the tree's depth if it is the root, and its count of cells
_ROOT = 1
_FEW_BOXES = 500  # are inserted in the usual way
_BATCH = 50_000


def fill_rtree(database: sqlite3.Connection, name: str, ids: IntArray, boxes: FloatArray) -> None:
    """Fill an empty R-tree with rows of west, east, south and north."""
    cells = np.empty(len(ids), _CELL)
    cells["id"], cells["box"] = ids, _rounded_outward(boxes)
    if len(cells) > _FEW_BOXES and _may_write_nodes(database, name):
        _pack(database, name, cells)
    else:
        rows = zip(ids.tolist(), *boxes.T.tolist())
        database.executemany(f"INSERT INTO {quoted(name)} VALUES (?, ?, ?, ?, ?)", rows)  # nosec B608


def _rounded_outward(boxes: FloatArray) -> Array:
    with np.errstate(over="ignore"):
        single, way = boxes.astype(np.float32), np.array([-1, 1, -1, 1], np.float32)
        return np.where((single - boxes) * way < 0, np.nextafter(single, way * np.inf), single)


def _may_write_nodes(database: sqlite3.Connection, name: str) -> bool:
    """Some builds of SQLite, such as Apple's, guard the tables behind an R-tree."""
    try:
        database.execute(f"DELETE FROM {quoted(name + '_rowid')}")  # nosec B608
    except sqlite3.OperationalError:
        return False
    return True


def _pack(database: sqlite3.Connection, name: str, cells: Array) -> None:
    """Level by level, from the leaves up to the root."""
    nodes = quoted(f"{name}_node")
    size = database.execute(f"SELECT length(data) FROM {nodes}").fetchone()[0]  # nosec B608
    room, depth, free = (size - _HEAD_BYTES) // _CELL.itemsize, 0, _ROOT + 1
    while True:
        cells, starts = _tiled(cells, room)
        numbers = free + np.arange(len(starts)) if len(starts) > 1 else np.array([_ROOT])
        counts = np.diff(starts, append=len(cells))
        head = (depth if len(starts) == 1 else 0).to_bytes(2, "big")
        blobs = (
            (head + count.to_bytes(2, "big") + cells[at : at + count].tobytes()).ljust(size, b"\0")
            for at, count in zip(starts.tolist(), counts.tolist())
        )
        database.executemany(f"REPLACE INTO {nodes} VALUES (?, ?)", zip(numbers.tolist(), blobs))
        links = np.column_stack([cells["id"], numbers.repeat(counts)])
        table = f"{name}_parent" if depth else f"{name}_rowid"
        links = links[links[:, 0].argsort()]
        for start in range(0, len(links), _BATCH):
            insert_rows(database, f"INSERT INTO {quoted(table)}", links[start : start + _BATCH])
        if len(starts) == 1:
            return
        boxes, cells = cells["box"].astype(np.float32), np.empty(len(starts), _CELL)
        cells["id"] = numbers
        cells["box"][:, 0::2] = np.minimum.reduceat(boxes[:, 0::2], starts)
        cells["box"][:, 1::2] = np.maximum.reduceat(boxes[:, 1::2], starts)
        depth, free = depth + 1, free + len(starts)


def _tiled(cells: Array, room: int) -> tuple[Array, IntArray]:
    """The cells in strips from west to east, each from south to north; and each node's first."""
    count, boxes = math.ceil(len(cells) / room), cells["box"].astype(float)
    starts = np.arange(count, dtype=np.int64) * len(cells) // count
    strip = np.empty(len(cells), int)
    strips = np.searchsorted(starts[:: math.ceil(math.sqrt(count))], np.arange(len(cells)), "right")
    strip[np.argsort(boxes[:, 0] + boxes[:, 1])] = strips
    return cells.take(np.lexsort((boxes[:, 2] + boxes[:, 3], strip))), starts
