"""From stations to facies and their maps, with the parameters."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..base.raster import Raster
from ..base.text import tr
from ..classes.facies import MOST_FACIES, Facies
from ..classes.facies_findings import describe_facies
from ..classes.facies_maps import FaciesMaps, facies_maps, facies_on_grid, with_facies
from ..mapping.gridding import GridSettings
from .options import Number, Options


@dataclass(frozen=True)
class FaciesSettings:
    """How many facies to find."""

    count: int = 0  # 0: the data decide


@dataclass(frozen=True)
class FaciesResult:
    """Stations with their facies, the maps if any were asked for, and what is to be said."""

    stations: Features
    facies: Facies
    maps: FaciesMaps | None
    findings: list[Finding]


def facies_options() -> Options[FaciesSettings]:
    """``COUNT``."""
    return Options(
        FaciesSettings(),
        Number(
            "COUNT",
            "count",
            tr("Number of facies"),
            tr("0 lets the data decide, and one is a possible answer."),
            main=True,
            high=MOST_FACIES,
            integer=True,
        ),
    )


def map_facies(
    stations: Features,
    settings: FaciesSettings = FaciesSettings(),
    grid: GridSettings | None = None,
    progress: Progress = SILENT,
) -> FaciesResult:
    """Find the facies and, with a ``grid``, map them."""
    found = facies_on_grid(stations, settings.count, grid, None, progress.part(0, 0.85))
    return with_maps(stations, *found, progress=progress.part(0.85, 1))


def with_maps(
    stations: Features, facies: Facies, rasters: tuple[Raster, Raster] | None, *, progress: Progress
) -> FaciesResult:
    """The rest of ``map_facies``, after ``facies_on_grid``."""
    maps = facies_maps(facies, *rasters, progress) if rasters else None
    findings = describe_facies(stations, facies, maps.polygons if maps else None)
    return FaciesResult(with_facies(stations, facies), facies, maps, findings)
