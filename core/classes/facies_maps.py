"""Facies between the lines: rasters, and polygons with their areas."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..base.features import Features
from ..base.progress import SILENT, Progress
from ..base.raster import Raster
from ..mapping.gridding import GridSettings, grid_shares
from ..mapping.shapes import class_polygons
from .facies import Facies, find_facies
from .patches import patch_means


@dataclass(frozen=True)
class FaciesMaps:
    """Rasters on one frame, and the polygons of ``codes``."""

    codes: Raster  # counting from 1 in the order of the names; 0 is blank
    confidence: Raster
    polygons: Features


def facies_on_grid(
    stations: Features,
    count: int,
    settings: GridSettings | None,
    within: Raster | None,
    progress: Progress = SILENT,
) -> tuple[Facies, tuple[Raster, Raster] | None]:
    """``find_facies`` and, with ``settings``, the ``facies_rasters``."""
    facies, rest = find_facies(stations, count, progress.part(0, 0.25)), progress.part(0.25, 1)
    return facies, facies_rasters(stations, facies, settings, within, rest) if settings else None


def with_facies(stations: Features, facies: Facies) -> Features:
    """The stations with ``facies`` and ``facies_confidence``."""
    labels = facies.labels(facies.codes)
    return stations.with_columns({"facies": labels, "facies_confidence": facies.confidence})


def facies_rasters(
    stations: Features,
    facies: Facies,
    settings: GridSettings = GridSettings(),
    within: Raster | None = None,
    progress: Progress = SILENT,
) -> tuple[Raster, Raster]:
    """The likeliest facies of each cell, and its chance.

    The chance of each is gridded, never its code: between two there need be no third. The maps
    take the cells of ``within``, and are blank where it is False.
    """
    frame = within.frame if within else None
    shares = {f"facies {n}": column for n, column in enumerate(facies.memberships.T)}
    lines = {k: v for k, v in stations.columns.items() if k == settings.line_field}
    points = replace(stations, columns={**lines, **shares})
    first, *others = grid_shares(points, list(shares), settings, progress, frame)
    best = np.where(within.values, first.values, np.nan) if within else first.values
    codes = np.isfinite(best).astype(np.uint8)
    for code, raster in enumerate(others, 2):
        codes[raster.values > best] = code
        best = np.maximum(best, raster.values)
    return Raster(codes, first.frame), Raster(best, first.frame)


def facies_maps(
    facies: Facies, classes: Raster, confidence: Raster, progress: Progress = SILENT
) -> FaciesMaps:
    """The ``facies_rasters`` with their polygons."""
    polygons = class_polygons(classes, progress)
    (sure,) = patch_means(classes, polygons, [confidence.values], progress)
    names = facies.labels(polygons.columns["code"])
    polygons = polygons.with_columns({"facies": names, "facies_confidence": sure})
    return FaciesMaps(classes, confidence, polygons)
