"""The SI map: rasters, contours and the agreement at crossings."""

from __future__ import annotations

import numpy as np

from ...base.errors import SeabedError
from ...base.findings import Finding
from ...base.progress import Progress
from ...base.text import tr
from ...mapping.crossovers import describe_crossovers, find_crossovers
from ...mapping.gridding import describe_surface
from ...mapping.shapes import contour_levels, contour_lines
from ...styles import basic as styles
from ..map_job import Kind, MapJob, Product, Stage

FIELD = "si_smooth"


def products() -> list[Product]:
    si, error = tr("Similarity index"), tr("SI standard error")
    return [
        Product("si.tif", "SI", si, Kind.RASTER, 30, subject=si),
        Product("si_uncertainty.tif", "SI_UNCERTAINTY", error, Kind.RASTER, 25, subject=si),
        Product("contours", "CONTOURS", tr("SI contours"), Kind.LAYER, 60, subject=si),
        Product("crossovers", "CROSSOVERS", tr("SI crossovers"), Kind.LAYER, 80, subject=si),
    ]


def ahead(job: MapJob) -> bool:
    job.start_grid(job.stations, FIELD, job.grid)
    return True


def execute(job: MapJob, progress: Progress) -> None:
    stations = job.stations
    try:
        if not np.isfinite(stations.numbers(FIELD)).any():
            raise SeabedError(
                "no ping has an echo fit for it; see the reasons under Rejected data."
            )
        surface = job.errands.fetch(FIELD, progress.part(0, 0.8))
    except SeabedError as error:
        if "depth_m" not in job.surfaces:
            raise
        job.tell([Finding("Maps", f"No SI map: {error}", warning=True, headline=True)])
        return
    crossings = find_crossovers(stations, FIELD, progress=progress.part(0.8, 0.8))
    job.tell([describe_crossovers(crossings, stations.numbers(FIELD), FIELD)])
    job.tell(describe_surface(surface))
    job.add_surface("si.tif", "si_uncertainty.tif", surface)
    levels = contour_levels(surface.values.values, job.settings.si_interval)
    lines = contour_lines(surface.values, levels, progress.part(0.8, 1))
    job.add_layer("contours", lines, styles.contours())
    differences = crossings.numbers("abs_difference")
    job.add_layer(
        "crossovers", crossings, styles.graduated("abs_difference", differences, styles.ERROR, 2.6)
    )


STAGE = Stage(10, products, execute, ahead=ahead)
