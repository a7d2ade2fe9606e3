"""The mean of a raster in each polygon of a class raster."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from scipy import ndimage
from shapely.wkb import loads

from ..base.arrays import Array, FloatArray
from ..base.features import Features
from ..base.progress import Progress
from ..base.raster import Raster


def patch_means(
    codes: Raster, polygons: Features, rasters: Sequence[Array], progress: Progress
) -> list[FloatArray]:
    """For each of the ``rasters``, on the frame of ``codes``, its mean in each of its polygons."""
    if all(np.isnan(values).all() for values in rasters):
        return [np.full(len(polygons), np.nan) for _ in rasters]
    patches, count = np.zeros(codes.values.shape, np.intp), 0
    for code in np.unique(polygons.columns["code"]):
        progress.check()
        numbers, found = ndimage.label(codes.values == code)
        np.add(numbers, count, out=patches, where=numbers > 0)
        count += found
    inner = np.zeros((len(polygons), 2))
    for row, wkb in enumerate(polygons.wkb):
        progress.check()
        inner[row] = loads(wkb).representative_point().coords[0]
    own = Raster(patches, codes.frame).sample(*inner.T).astype(int)
    sizes = np.bincount(patches.ravel())[own]
    return [np.bincount(patches.ravel(), values.ravel())[own] / sizes for values in rasters]
