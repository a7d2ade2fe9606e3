"""The attenuation map, where the files support one."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...attenuation.riding import RIDE, AttenuationRider
from ...attenuation.settings import AttenuationSettings, Method
from ...attenuation.survey import (
    TOPIC,
    describe_attenuation,
    mapped_field,
    station_attenuation,
)
from ...base.errors import Cancelled, SeabedError
from ...base.features import Features
from ...base.findings import Finding
from ...base.progress import Progress
from ...base.text import tr
from ...mapping.crossovers import describe_crossovers, find_crossovers
from ...mapping.gridding import chosen_cell_m, describe_surface
from ...seabed.riders import Rider, cause_of
from ...styles import basic as styles
from ..map_job import Kind, MapJob, Product, Stage
from ..map_settings import MapSettings

_LEAST_SHARE = 0.1  # of the stations; a map from fewer would be mostly guesswork


def products() -> list[Product]:
    subject, error = tr("Attenuation"), tr("Attenuation standard error")
    return [
        Product("attenuation.tif", "ATTENUATION", subject, Kind.RASTER, 15, subject=subject),
        Product(
            "attenuation_uncertainty.tif",
            "ATTENUATION_UNCERTAINTY",
            error,
            Kind.RASTER,
            14,
            subject=subject,
        ),
    ]


def riders(settings: MapSettings) -> Mapping[str, Rider]:
    return {RIDE: AttenuationRider()} if settings.attenuation else {}


def ahead(job: MapJob) -> bool:
    if job.settings.attenuation:
        with suppress(Exception):  # which ``execute`` will meet again, and explain
            result = station_attenuation(job.survey)
            job.early[RIDE] = result, _start_grid(job, result.stations)
    return True


def _start_grid(job: MapJob, stations: Features) -> Features:
    """Start to grid the estimates of the commonest method; returns them."""
    field, method = mapped_field(stations)
    mapped = stations.columns["atten_method"] == (method and method.value)
    values = np.where(mapped, stations.numbers(field), np.nan)
    if np.isfinite(values).mean() < _LEAST_SHARE:
        raise SeabedError(
            f"under {_LEAST_SHARE:.0%} of the stations have an estimate. Try another window or "
            "method in the Attenuation algorithm."
        )
    columns = {name: stations.columns[name] for name in ("line", "ping")}
    points, cell_m = replace(stations, columns={**columns, field: values}), job.grid.cell_m
    # Each value already spans several stations, so cells twice the SI map's lose nothing.
    with suppress(SeabedError):  # if there is no such map
        cell_m = cell_m or 2 * chosen_cell_m(job.stations, "si_smooth", job.grid)
    job.start_grid(points, field, replace(job.grid, cell_m=cell_m))
    return points


def execute(job: MapJob, progress: Progress) -> None:
    if not job.settings.attenuation:
        return
    try:
        _map(job, progress)
    except Cancelled:
        raise
    except Exception as error:  # an extra map is never worth the loss of the main one
        job.tell([Finding(TOPIC, f"No attenuation map: {cause_of(error)}", warning=True)])


def _map(job: MapJob, progress: Progress) -> None:
    result, points = job.early.pop(RIDE, None) or (station_attenuation(job.survey), None)
    stations = result.stations
    job.survey.rides[RIDE].clear()  # the stations hold it all now
    job.tell(describe_attenuation(result, AttenuationSettings.sediment_speed_m_s))
    field, method = mapped_field(stations)
    kept = ["atten_method", "atten_reason", "atten_db_m", "atten_db_m_se"]
    for name in ("atten_db_m_khz", "atten_n", "atten_q"):
        kept += [name, f"{name}_se"] * bool(np.isfinite(stations.numbers(name)).any())
    job.stations = job.stations.with_columns({name: stations.columns[name] for name in kept})
    points = points or _start_grid(job, stations)
    checks = [describe_crossovers(find_crossovers(points, field), points.numbers(field), field)]
    surface = job.errands.fetch(field, progress.part(0, 0.95))
    checks += describe_surface(surface)
    job.tell(replace(finding, topic=TOPIC, headline=False) for finding in checks)
    apparent = method is Method.DECAY
    title = tr("Apparent attenuation (dB/m)") if apparent else tr("Attenuation (dB/m/kHz)")
    style = styles.raster_ramp(surface.values.values, styles.CIVIDIS)
    job.add_surface("attenuation.tif", "attenuation_uncertainty.tif", surface, style, title=title)
    job.features[field] = job.scratch / "attenuation.tif"


STAGE = Stage(20, products, execute, riders=riders, ahead=ahead)
