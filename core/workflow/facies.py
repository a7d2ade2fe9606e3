"""From stations to facies and their maps, with the parameters."""

from __future__ import annotations

from dataclasses import dataclass

from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..base.raster import Raster
from ..base.text import tr
from ..classes.facies import MOST_FACIES, Facies, find_facies
from ..classes.facies_findings import describe_facies
from ..classes.facies_maps import FaciesMaps, facies_maps, with_facies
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
    facies = find_facies(stations, settings.count, progress.part(0, 0.2))
    return with_maps(stations, facies, grid, None, progress.part(0.2, 1))


def with_maps(
    stations: Features,
    facies: Facies,
    grid: GridSettings | None,
    within: Raster | None,
    progress: Progress,
) -> FaciesResult:
    """The rest of ``map_facies``, once they are found."""
    maps = facies_maps(stations, facies, grid, within, progress) if grid else None
    findings = describe_facies(stations, facies, maps.polygons if maps else None)
    return FaciesResult(with_facies(stations, facies), facies, maps, findings)
