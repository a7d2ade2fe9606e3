"""Write tiled, compressed GeoTIFF."""

from __future__ import annotations

import errno
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from ...base.gdal import gdal, write_cells
from ...base.progress import SILENT, Progress
from ...base.raster import Raster
from .geopackage import PROVENANCE_KEY, spatial_reference, write_errors

NO_DATA = -9999.0
_TILE = 256
_TILE_KEYS = ("OFFSET", "SIZE")


def write_geotiff(
    path: Path,
    raster: Raster,
    provenance: Mapping[str, Any] | None = None,
    description: str = "",
    progress: Progress = SILENT,
) -> None:
    """Floats are written as float32 with ``NO_DATA``; class codes as bytes with 0."""
    frame, codes = raster.frame, raster.values.dtype == np.uint8
    options = ["TILED=YES", "COMPRESS=DEFLATE", "ZLEVEL=1", "BIGTIFF=IF_SAFER"]
    options.append(f"PREDICTOR={1 if codes else 3}")
    kind = gdal.GDT_Byte if codes else gdal.GDT_Float32
    with write_errors():
        driver = gdal.GetDriverByName("GTiff")
        dataset = driver.Create(str(path), frame.columns, frame.rows, 1, kind, options)
        dataset.SetGeoTransform(frame.geotransform)
        if frame.crs:
            dataset.SetSpatialRef(spatial_reference(frame.crs))
        if provenance:
            dataset.SetMetadataItem(PROVENANCE_KEY, json.dumps(provenance))
        band = dataset.GetRasterBand(1)
        band.SetNoDataValue(0 if codes else NO_DATA)
        band.SetDescription(description)
        try:
            for top in range(0, frame.rows, _TILE):
                progress.update(top / frame.rows)
                strip = raster.values[top : top + _TILE]
                write_cells(
                    band, strip if codes else np.where(np.isfinite(strip), strip, NO_DATA), 0, top
                )
                band.FlushCache()
        finally:
            band = dataset = None


def read_back(path: Path, progress: Progress) -> None:
    """Some builds of GDAL cut a TIFF short on a full disk, and report nothing until it is read."""
    with write_errors():
        dataset = gdal.Open(str(path))
        try:
            for top in range(0, dataset.RasterYSize, _TILE):
                progress.check()
                rows = min(_TILE, dataset.RasterYSize - top)
                dataset.ReadRaster(0, top, dataset.RasterXSize, rows)
                dataset.FlushCache()
        finally:
            dataset = None


def check_tiles(path: Path) -> None:
    """As ``read_back`` for a file of ``write_geotiff``, without decompressing it.

    Each tile must have bytes of its own, within the file.
    """
    with write_errors():
        dataset = gdal.Open(str(path))
        band = dataset.GetRasterBand(1)
        tiles = sorted(
            [int(band.GetMetadataItem(f"BLOCK_{key}_{x}_{y}", "TIFF") or 0) for key in _TILE_KEYS]
            for x in range(-(-band.XSize // _TILE))
            for y in range(-(-band.YSize // _TILE))
        )
        band = dataset = None
    starts, sizes = np.array(tiles, np.int64).T
    if not sizes.all() or (starts + sizes > np.r_[starts[1:], path.stat().st_size]).any():
        raise OSError(errno.EIO, "it was cut short")


def store_statistics(path: Path) -> None:
    """Leave a raster's rough statistics in an ``.aux.xml``, so that a GIS need not gather them."""
    with suppress(OSError), write_errors():  # a blank raster has none
        dataset = gdal.Open(str(path))
        dataset.GetRasterBand(1).ComputeStatistics(True)
        dataset = None
