"""Replace layers in a GeoPackage that holds other work or is open, in one transaction."""

from __future__ import annotations

import errno
import html
import json
import os
import re
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

from ...base.errors import SeabedError
from ...base.gdal import gdal, ogr
from ...base.progress import Progress
from .geopackage import unsynchronised, write_errors

PRODUCTS_VERSION = 1
_PRODUCTS_KEY = "SEABED_PRODUCTS"
_STYLES = "layer_styles"
_OWN_TABLES = ("gpkg_", "rtree_", "sqlite_", _STYLES)
_UNSPILLED_PAGES = 50_000  # up to 200 MB, the file is not touched before the commit
_BUSY_S = 1.0


def other_tables(path: Path, names: Sequence[str]) -> list[str]:
    """The layers, rasters and projects of a GeoPackage, but for ``names``."""
    return [name for name in _tables(path) if name.lower() not in map(str.lower, names)]


def list_products(path: Path, files: Sequence[str]) -> None:
    """Record that a GeoPackage's layers and ``files`` are the work of one run.

    The next such run can then tell the layers that it no longer makes from a user's own.
    """
    products = {"format_version": PRODUCTS_VERSION, "layers": _tables(path), "files": list(files)}
    with write_errors(), unsynchronised():
        store = ogr.Open(str(path), 1)
        # On a layer: GDAL 3.10 copies a file's own metadata to an .aux.xml on every read.
        if store.GetLayerCount():
            store.GetLayer(0).SetMetadataItem(_PRODUCTS_KEY, json.dumps(products))
        store = None


def must_update(target: Path, source: Path, progress: Progress) -> bool:
    """Whether to replace ``target`` by ``source`` would lose something, or cannot be done."""
    if not _tables(target):
        return False
    earlier, fresh = _products(target), _products(source)
    left = set(earlier["files"]) - set(fresh["files"]) if fresh["files"] else ()
    if stale := sorted(name for name in left if os.path.exists(target.parent / name)):
        progress.warn(f"Left from an earlier run, and not part of this one: {', '.join(stale)}.")
    ours = _tables(source) + (earlier["layers"] if fresh["layers"] else [])
    # Windows cannot replace an open file, and a log beside it means that SQLite has it open.
    in_use = os.name == "nt" or any(os.path.exists(f"{target}-{log}") for log in ("wal", "journal"))
    return in_use or bool(other_tables(target, ours))


def join_layers(target: Path, source: Path, progress: Progress) -> None:
    """Add the layers of one new GeoPackage to another."""
    if len(other_tables(target, _tables(source))) < len(_tables(target)):
        raise SeabedError(f"{target.name}: two outputs have this name. Give each its own.")
    with GeoPackageUpdate(target) as update:
        update.take_layers(source, progress)
        update.commit()


class GeoPackageUpdate:
    """A transaction, which is rolled back on leaving unless it was committed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._store: Any = None

    def __enter__(self) -> GeoPackageUpdate:
        with closing(sqlite3.connect(self._path, timeout=_BUSY_S)) as database, write_errors():
            database.execute("BEGIN IMMEDIATE")  # one short wait for a lock, where GDAL has many
        with write_errors():
            self._store = ogr.Open(str(self._path), 1)
            self._store.ReleaseResultSet(
                self._store.ExecuteSQL(f"PRAGMA cache_spill = {_UNSPILLED_PAGES}")
            )
            _checked(self._store.StartTransaction())
        return self

    def __exit__(self, *_: object) -> None:
        if self._store is not None:
            with suppress(OSError), write_errors():
                self._store.RollbackTransaction()
            with suppress(OSError), write_errors():
                store, self._store = self._store, None
                # A traceback may still refer to it, which would put off its closing.
                if hasattr(store, "Close"):  # from GDAL 3.8
                    store.Close()
                del store

    def take_layers(self, source: Path, progress: Progress) -> None:
        """Copy in every layer of ``source``, with its style, in place of any of that name."""
        names, store = _tables(source), self._store
        with write_errors():
            fresh = ogr.Open(str(source))
            products = _products_text(source)
            earlier = _products(self._path) if products else _parse_products(None)
            replaced = {name.lower() for name in names + earlier["layers"]}
            for index in reversed(range(store.GetLayerCount())):
                if store.GetLayer(index).GetName().lower() in replaced:
                    _checked(store.DeleteLayer(index))
            for name in names:
                _copy_layer(fresh.GetLayerByName(name), store, progress)
            _copy_styles(fresh.GetLayerByName(_STYLES), store, replaced)
            store.FlushCache()

    def commit(self) -> None:
        """Make the change, and close the file."""
        with write_errors():
            _checked(self._store.CommitTransaction())
        with suppress(OSError), write_errors():
            self._store = None


def _checked(status: int) -> None:
    if status != ogr.OGRERR_NONE:
        raise OSError(errno.EIO, gdal.GetLastErrorMsg()[-200:] or "the GeoPackage is in use")


def _copy_layer(layer: Any, store: Any, progress: Progress) -> None:
    copy = _create_like(layer, store)
    copy.SetMetadata(layer.GetMetadata())
    for count, feature in enumerate(layer):
        if count % 2000 == 0:
            progress.check()
        row = ogr.Feature(copy.GetLayerDefn())
        row.SetFrom(feature)
        _checked(copy.CreateFeature(row))
    _checked(copy.SyncToDisk())


def _create_like(layer: Any, store: Any) -> Any:
    options = [
        f"FID={layer.GetFIDColumn()}",
        f"GEOMETRY_NAME={layer.GetGeometryColumn() or 'geom'}",
    ]
    copy = store.CreateLayer(layer.GetName(), layer.GetSpatialRef(), layer.GetGeomType(), options)
    for field in layer.schema:
        _checked(copy.CreateField(field))
    return copy


def _copy_styles(fresh: Any, store: Any, replaced: set[str]) -> None:
    """Ours are named after their table. Those that a user saved stay, but not as the default."""
    styles = store.GetLayerByName(_STYLES)
    for row in list(styles or ()):
        if (row["f_table_name"] or "").lower() in replaced:
            if row["styleName"] == row["f_table_name"]:
                _checked(styles.DeleteFeature(row.GetFID()))
            else:
                row["useAsDefault"] = 0
                _checked(styles.SetFeature(row))
    for style in fresh or ():
        styles = _create_like(fresh, store) if styles is None else styles
        row = ogr.Feature(styles.GetLayerDefn())
        row.SetFrom(style)
        _checked(styles.CreateFeature(row))


def _tables(path: Path) -> list[str]:
    """No tables if the file is missing, or is not a database that can be read."""
    if not path.is_file():
        return []
    try:
        with closing(sqlite3.connect(path, timeout=_BUSY_S)) as database:
            query = "SELECT name FROM sqlite_master WHERE type IN ('table', 'view')"
            names = [name for (name,) in database.execute(query)]
    except sqlite3.OperationalError as error:  # locked or unreadable, which says nothing of it
        raise OSError(errno.EIO, str(error)) from error
    except sqlite3.DatabaseError:
        return []
    return [name for name in names if not name.startswith(_OWN_TABLES)]


def _products(path: Path) -> dict[str, list[str]]:
    return _parse_products(_products_text(path))


def _products_text(path: Path) -> str | None:
    """The record of ``list_products``, on whichever layer it is."""
    with suppress(sqlite3.Error), closing(sqlite3.connect(path, timeout=_BUSY_S)) as database:
        for (document,) in database.execute("SELECT metadata FROM gpkg_metadata").fetchall():
            if found := re.search(f'<MDI key="{_PRODUCTS_KEY}">([^<]*)<', str(document)):
                return html.unescape(found[1])
    return None


def _parse_products(text: str | None) -> dict[str, list[str]]:
    with suppress(ValueError, TypeError, KeyError):
        products = json.loads(text or "")
        if products["format_version"] == PRODUCTS_VERSION:
            return {key: list(map(str, products[key])) for key in ("layers", "files")}
    return {"layers": [], "files": []}
