"""The facies map, from the echoes alone."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np

from ...base.errors import SeabedError
from ...base.findings import Finding
from ...base.progress import Progress
from ...base.raster import Raster
from ...base.text import tr
from ...classes.facies import MEASURES
from ...classes.facies_findings import TOPIC, describe_grabs_in_facies, repeats
from ...classes.facies_maps import facies_on_grid
from ...styles import basic as styles
from ...styles.facies import facies_raster_style, facies_style
from ..facies import with_maps
from ..map_job import Kind, MapJob, Product, Stage

_SEARCH = "search for facies"  # the name of its errand


def products() -> list[Product]:
    subject, raster, sure = tr("Facies"), Kind.RASTER, tr("Facies confidence")
    return [
        Product("facies", "FACIES", subject, Kind.LAYER, 54, subject=subject),
        Product("facies.tif", "FACIES_RASTER", tr("Facies raster"), raster, 38, subject=subject),
        Product("facies_confidence.tif", "FACIES_CONFIDENCE", sure, raster, 37, subject=subject),
    ]


def ahead(job: MapJob) -> bool:
    # The depth map stops at the survey's outline, which is often the shore.
    if (surface := job.surfaces.get("depth_m") or job.surfaces.get("si_smooth")) is None:
        return False
    grid = replace(job.grid, max_distance_m=surface.max_distance_m)
    within = Raster(np.isfinite(surface.values.values), surface.values.frame)
    used = {"line", "ping", "depth_m", grid.line_field, *(measure.field for measure in MEASURES)}
    columns = {name: values for name, values in job.stations.columns.items() if name in used}
    stations, count = replace(job.stations, columns=columns), job.settings.facies.count
    job.errands.start(_SEARCH, partial(facies_on_grid, stations, count, grid, within))
    return True


def execute(job: MapJob, progress: Progress) -> None:
    try:
        facies, rasters = job.errands.fetch(_SEARCH, progress.part(0, 0.85))
        found = with_maps(job.stations, facies, rasters, progress=progress.part(0.85, 1))
    except SeabedError as error:
        job.tell([Finding(TOPIC, f"No facies map: {error}", warning=True, headline=True)])
        return
    maps, job.stations = found.maps, found.stations
    assert maps is not None  # nosec B101
    job.tell(found.findings)
    if "grabs" in job.layers:
        job.tell(describe_grabs_in_facies(job.stations, facies, job.layers["grabs"]))
    job.provenance.facts["facies"] = {"names": facies.names, "kappa": facies.kappa}
    doubtful = len(facies.names) > 1 and not repeats(facies)
    title = tr("Facies (they do not repeat)") if doubtful else tr("Facies")
    style = facies_style(facies.names, see_through="sidescan.tif" in job.made)
    job.add_layer("facies", maps.polygons, style, title=title, visible=repeats(facies))
    job.add_raster("facies.tif", maps.codes, facies_raster_style(facies.names))
    # With one facies it is 1 everywhere, and a ramp about that would pass 1.
    bounds = (0.0, 1.0) if len(facies.names) == 1 else None
    style_of_chance = styles.raster_ramp(maps.confidence.values, styles.CIVIDIS, bounds)
    job.add_raster("facies_confidence.tif", maps.confidence, style_of_chance)


STAGE = Stage(50, products, execute, ahead=ahead)
