"""Write GeoPackage layers in bulk: GDAL makes the table, SQLite fills it."""

from __future__ import annotations

import errno
import json
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ...base.arrays import Array, FloatArray
from ...base.features import Features
from ...base.gdal import gdal, ogr, osr
from ...base.progress import SILENT, Progress
from .geopackage_points import blob_header, point_blobs
from .rtree import fill_rtree
from .sql import insert_rows, quoted

PROVENANCE_KEY = "SEABED_PROVENANCE"
_BATCH = 10_000
_FIELD_TYPES = {"f": "OFTReal", "i": "OFTInteger64", "u": "OFTInteger64", "M": "OFTDateTime"}
_STYLE_FIELDS = (
    "f_table_catalog",
    "f_table_schema",
    "f_table_name",
    "f_geometry_column",
    "styleName",
    "styleQML",
    "styleSLD",
    "useAsDefault",
    "description",
    "owner",
    "ui",
    "update_time",
)


@dataclass(frozen=True)
class NewLayer:
    """A table to be written."""

    name: str
    features: Features
    style_qml: str = ""

    def own_column(self, usual: str) -> str:
        """The name of its key or its geometry, unless a field has taken it."""
        return usual + "_" * (usual in {column.lower() for column in self.features.columns})

    @property
    def shape(self) -> str:
        """Its geometry's column; empty for a plain table."""
        return "" if self.features.geometry == "None" else self.own_column("geom")


def spatial_reference(crs: str) -> Any:
    """A CRS for GDAL, east first; None if there is none."""
    if not crs:
        return None
    reference = osr.SpatialReference()
    reference.SetFromUserInput(crs)
    reference.SetAxisMappingStrategy(osr.OAMS_TRADITIONAL_GIS_ORDER)
    return reference


@contextmanager
def write_errors() -> Iterator[None]:
    """Turn a failed write in GDAL or SQLite into ``OSError``; GDAL may only log one."""
    failures: list[str] = []

    def note(level: int, _: int, message: str) -> None:
        if level >= gdal.CE_Failure:
            failures.append(message)

    gdal.PushErrorHandler(note)
    try:
        yield
    # SystemError: GDAL quoted bytes that are not text in its message.
    except (RuntimeError, SystemError, sqlite3.OperationalError) as error:
        failures.append(str(error))
    except (AttributeError, TypeError):  # GDAL returned None after logging why
        if not failures:
            raise
    finally:
        gdal.PopErrorHandler()
    if failures:
        raise OSError(errno.EIO, failures[0][-200:])


def plain_values(column: Array) -> list[Any]:
    """A column as Python values, with None for NULL and ISO text for times."""
    if column.dtype.kind == "M":
        text = np.datetime_as_string(column, "ms", "UTC").astype(object)
        text[np.isnat(column)] = None
        return list(text)
    if column.dtype.kind == "f":
        column = np.ma.masked_invalid(column)
    return list(column.tolist())


def write_layer(
    path: Path,
    name: str,
    features: Features,
    provenance: Mapping[str, Any] | None = None,
    style_qml: str = "",
    progress: Progress = SILENT,
) -> None:
    """Add a layer to a GeoPackage that nothing else has open, creating the file if need be."""
    write_layers(path, [NewLayer(name, features, style_qml)], provenance, progress)


def write_layers(
    path: Path,
    layers: Sequence[NewLayer],
    provenance: Mapping[str, Any] | None = None,
    progress: Progress = SILENT,
) -> None:
    """As ``write_layer``, opening the file only once for all."""
    with write_errors(), unsynchronised():
        _create(path, layers, provenance)
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            database.execute("BEGIN")
            for done, layer in enumerate(layers):
                with _without_triggers(database, layer.name):
                    _fill(
                        database, layer, progress.part(done / len(layers), (done + 1) / len(layers))
                    )
                if layer.shape:
                    _index(database, layer)


def _create(path: Path, layers: Sequence[NewLayer], provenance: Mapping[str, Any] | None) -> None:
    """Empty tables, each with an empty spatial index."""
    driver = ogr.GetDriverByName("GPKG")
    store = ogr.Open(str(path), 1) if path.exists() else driver.CreateDataSource(str(path))
    references = {crs: spatial_reference(crs) for crs in {new.features.crs for new in layers}}
    try:
        for new in layers:
            options = ["OVERWRITE=YES", f"FID={new.own_column('fid')}"]
            options.append(f"GEOMETRY_NAME={new.own_column('geom')}")
            kind = getattr(ogr, f"wkb{new.features.geometry}")
            layer = store.CreateLayer(new.name, references[new.features.crs], kind, options)
            for column, values in new.features.columns.items():
                layer.CreateField(_field(column, values))
            if provenance:
                layer.SetMetadataItem(PROVENANCE_KEY, json.dumps(provenance))
            if new.style_qml:
                _add_style(store, new.name, new.shape, new.style_qml)
    finally:
        layer = store = None


@contextmanager
def unsynchronised() -> Iterator[None]:
    """Outputs are staged, and flushed to the disk once when they are published."""
    name = "OGR_SQLITE_SYNCHRONOUS"
    before = gdal.GetThreadLocalConfigOption(name, None)
    gdal.SetThreadLocalConfigOption(name, "OFF")
    try:
        yield
    finally:
        gdal.SetThreadLocalConfigOption(name, before)


def _field(name: str, values: Array) -> Any:
    if values.dtype.kind == "b":
        field = ogr.FieldDefn(name, ogr.OFTInteger)
        field.SetSubType(ogr.OFSTBoolean)
        return field
    return ogr.FieldDefn(name, getattr(ogr, _FIELD_TYPES.get(values.dtype.kind, "OFTString")))


def _add_style(store: Any, table: str, shape: str, qml: str) -> None:
    """Store a default style where QGIS looks for one."""
    styles = store.GetLayerByName("layer_styles")
    if styles is None:
        styles = store.CreateLayer("layer_styles", None, ogr.wkbNone, ["FID=id"])
        for name in _STYLE_FIELDS:
            kind = {"useAsDefault": "b", "update_time": "M8[s]"}.get(name, "O")
            styles.CreateField(_field(name, np.empty(0, kind.replace("b", "?"))))
    for old in [row.GetFID() for row in styles if row["f_table_name"] == table]:
        styles.DeleteFeature(old)
    row = ogr.Feature(styles.GetLayerDefn())
    for name, value in zip(_STYLE_FIELDS, ("", "", table, shape, table, qml, "", 1)):
        row.SetField(name, value)
    styles.CreateFeature(row)


@contextmanager
def _without_triggers(database: sqlite3.Connection, table: str) -> Iterator[None]:
    """They would count and index row by row, with functions that only GDAL has."""
    query = "SELECT name, sql FROM sqlite_master WHERE type = 'trigger' AND tbl_name = ?"
    triggers = database.execute(query, [table]).fetchall()
    for name, _ in triggers:
        database.execute(f"DROP TRIGGER {quoted(name)}")
    yield
    for _, sql in triggers:
        database.execute(sql)


def _fill(database: sqlite3.Connection, layer: NewLayer, progress: Progress) -> None:
    table, features = layer.name, layer.features
    names = [layer.own_column("fid"), *features.columns, *filter(None, [layer.shape])]
    insert = f"INSERT INTO {quoted(table)} ({', '.join(map(quoted, names))})"
    found = database.execute("SELECT srs_id FROM gpkg_contents WHERE table_name = ?", [table])
    srs_id = found.fetchone()[0] or 0
    for start in range(0, len(features), _BATCH):
        progress.update(start / len(features))
        rows = slice(start, min(start + _BATCH, len(features)))
        values = np.empty((rows.stop - start, len(names)), object)
        values[:, 0] = np.arange(start, rows.stop) + 1
        for place, column in enumerate(features.columns.values(), 1):
            values[:, place] = _bound(column[rows])
        if layer.shape:
            values[:, -1] = _blobs(features, rows, srs_id)
        insert_rows(database, insert, values)
    database.execute(
        "UPDATE gpkg_ogr_contents SET feature_count = ? WHERE table_name = ?",
        [len(features), table],
    )


def _blobs(features: Features, rows: slice, srs_id: int) -> Array:
    if features.geometry == "Point":
        return point_blobs(features.x[rows], features.y[rows], srs_id)
    header = blob_header(srs_id)
    return np.array([header + wkb if wkb else None for wkb in features.shapes(rows)], object)


def _bound(column: Array) -> Array:
    """SQLite takes NaN for NULL."""
    if column.dtype.kind == "f":
        numbers = np.ma.filled(column, np.nan)
        return np.where(np.isinf(numbers), np.nan, numbers)
    if column.dtype.kind in "OiuU" and not np.ma.isMaskedArray(column):
        return column
    return np.array(plain_values(column), object)


def _index(database: sqlite3.Connection, layer: NewLayer) -> None:
    """Fill the spatial index, and state the extent."""
    boxes = _boxes(layer.features)
    placed = np.flatnonzero(np.isfinite(boxes).all(axis=1))
    if len(boxes := boxes[placed]):
        fill_rtree(database, f"rtree_{layer.name}_{layer.shape}", placed + 1, boxes)
        extent = [*boxes[:, 0::2].min(axis=0).tolist(), *boxes[:, 1::2].max(axis=0).tolist()]
        database.execute(
            "UPDATE gpkg_contents SET min_x = ?, min_y = ?, max_x = ?, max_y = ? "
            "WHERE table_name = ?",
            [*extent, layer.name],
        )


def _boxes(features: Features) -> FloatArray:
    """West, east, south and north of each shape; NaN where there is none."""
    if features.geometry == "Point":
        return np.column_stack([features.x, features.x, features.y, features.y]).astype(float)
    boxes = np.full((len(features.wkb), 4), np.nan)
    for box, wkb in zip(boxes, features.wkb):
        if wkb and not (shape := ogr.CreateGeometryFromWkb(wkb)).IsEmpty():
            box[:] = shape.GetEnvelope()
    return boxes
