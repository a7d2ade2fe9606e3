"""The index that is written in bulk, judged by SQLite's own check and by GDAL's queries."""

import sqlite3
from contextlib import closing

import numpy as np
import pytest
from osgeo import ogr

from seabed_mapper.core.base.features import Features, lines_wkb
from seabed_mapper.core.formats.gis import rtree
from seabed_mapper.core.formats.gis.geopackage import write_layer

NAME = 'o"dd name'


def scattered(count):
    x, y = np.random.default_rng(count).uniform(0, 1000, (2, count)) + np.c_[[512_345, 3_876_543]]
    x[::97] = np.nan
    return Features({"n": np.arange(count)}, "EPSG:32652", x, y)


def found_within(path, *box):
    store = ogr.Open(str(path))
    layer = store.GetLayerByName(NAME)
    assert layer.TestCapability(ogr.OLCFastSpatialFilter)
    layer.SetSpatialFilterRect(*box)
    return sorted(feature["n"] for feature in layer)


def checked(path):
    with closing(sqlite3.connect(path)) as database:
        return database.execute("SELECT rtreecheck(?)", [f"rtree_{NAME}_geom"]).fetchone()[0]


# Box by box; two levels; just two full ones; three levels.
@pytest.mark.parametrize("count", [40, 600, 2629, 9000])
@pytest.mark.parametrize("guarded", [False, True])
def test_a_search_finds_exactly_the_points_inside(tmp_path, monkeypatch, count, guarded):
    if guarded:
        monkeypatch.setattr(rtree, "_may_write_nodes", lambda *_: False)
    points, path = scattered(count), tmp_path / "a.gpkg"
    write_layer(path, NAME, points)
    assert checked(path) == "ok"
    x, y = points.x, points.y
    for a, b in np.random.default_rng(0).choice(np.flatnonzero(np.isfinite(x)), (10, 2)):
        (west, east), (south, north) = sorted(x[[a, b]]), sorted(y[[a, b]])  # points on its edges
        inside = np.flatnonzero((x >= west) & (x <= east) & (y >= south) & (y <= north))
        assert found_within(path, west, south, east, north) == inside.tolist()
    store, placed = ogr.Open(str(path)), np.isfinite(x)
    extent = (np.nanmin(x), np.nanmax(x), y[placed].min(), y[placed].max())
    assert store.GetLayerByName(NAME).GetExtent() == pytest.approx(extent, abs=1e-6)


def test_the_index_and_the_count_follow_later_edits(tmp_path):
    write_layer(path := tmp_path / "a.gpkg", NAME, scattered(3000))
    store = ogr.Open(str(path), 1)
    layer = store.GetLayerByName(NAME)
    layer.StartTransaction()
    for number in range(1, 2001):
        layer.DeleteFeature(number)
    for number in range(200):
        feature = ogr.Feature(layer.GetLayerDefn())
        feature["n"] = -1 - number
        feature.SetGeometry(ogr.CreateGeometryFromWkt(f"POINT ({number} 5)"))
        layer.CreateFeature(feature)
    layer.CommitTransaction()
    layer = store = None
    assert checked(path) == "ok"
    assert found_within(path, 0, 0, 2.5, 9) == [-3, -2, -1]
    store = ogr.Open(str(path))
    assert store.GetLayerByName(NAME).GetFeatureCount() == 1200


def test_lines_are_found_along_their_whole_length(tmp_path):
    shapes = [lines_wkb([np.array([[0.0, n], [100.0, n]])]) for n in range(700)]
    shapes[11] = None
    lines = Features({"n": np.arange(700)}, wkb=tuple(shapes), geometry="MultiLineString")
    write_layer(path := tmp_path / "a.gpkg", NAME, lines)
    assert checked(path) == "ok"
    assert found_within(path, 60, 9.5, 61, 13.5) == [10, 12, 13]
