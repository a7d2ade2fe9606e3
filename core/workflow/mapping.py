"""The whole job: from survey files to a folder of maps and their report."""

from __future__ import annotations

import importlib
import pkgutil
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..base.findings import Finding
from ..base.gdal import load_gdal
from ..base.progress import SILENT, Progress
from ..base.text import tr
from ..formats.gis.staging import published_together, staged_folder
from ..formats.tables.table import Table
from ..jobs.blas import one_blas_thread
from ..jobs.errands import Errands
from ..jobs.memory import return_freed_memory
from ..jobs.runner import Skipped, workers_for
from ..seabed.measure import SCALED_MEASURES
from ..seabed.survey import describe_survey, on_one_scale
from ..seabed.tracklines import tracklines
from ..styles import basic as styles
from . import stages
from .map_job import GEOPACKAGE, Kind, MapJob, Product, Stage
from .map_settings import MapSettings, map_options
from .provenance import Provenance
from .survey import measured_survey, survey_files

ALGORITHM_ID = "seabed:mapseabed"  # also of maps made without QGIS, so that its docks know them
# With more stations a stage takes some 100 MB, so stages do not overlap, and each gives it back.
_MANY_STATIONS = 100_000
_MEASURING_SHARE = 0.4  # of the progress bar


@dataclass(frozen=True)
class MapResult:
    """What a map's folder holds, and what is to be said of it."""

    folder: Path
    outputs: dict[str, Any]  # paths and numbers, by the name of ``mapseabed``'s output
    products: tuple[Product, ...]
    findings: tuple[Finding, ...]
    skipped: tuple[Skipped, ...]  # the survey files that gave no line


def _stages() -> list[Stage]:
    names = [module.name for module in pkgutil.iter_modules(stages.__path__)]
    found = [importlib.import_module(f"{stages.__name__}.{name}").STAGE for name in names]
    return sorted(found, key=lambda stage: stage.order)


def map_products() -> list[Product]:
    """All that a map may hold."""
    return [
        Product(GEOPACKAGE, "GEOPACKAGE", tr("GeoPackage"), Kind.FILE),
        Product("stations", "STATIONS", tr("Stations"), Kind.LAYER, 75, subject=tr("Survey")),
        Product("tracklines", "TRACKLINES", tr("Tracklines"), Kind.LAYER, 70, True, tr("Survey")),
        *(product for stage in _stages() for product in stage.products()),
    ]


def map_into_folder(
    inputs: Sequence[str | Path],
    folder: Path,
    settings: MapSettings = MapSettings(),
    progress: Progress = SILENT,
) -> MapResult:
    """Make the map. Its files replace earlier ones all together, or not at all."""
    options = map_options()
    settings = options.changed(settings, options.values(settings))  # as if typed, so checked
    values = options.values(settings)
    named = [str(Path(item).expanduser().absolute()) for item in inputs]
    given = {k: _plain(v) for k, v in {"INPUT": named, **values}.items() if v is not None}
    provenance = Provenance(ALGORITHM_ID, given)
    for option in options:
        provenance.inputs += option.files(values[option.name]) if option.name in given else []
    folder = folder.expanduser().absolute()
    with published_together(progress), staged_folder(folder) as scratch:
        return make_map(named, folder, scratch, settings, progress, provenance)


def _plain(value: Any) -> Any:
    """As Processing records it."""
    if isinstance(value, Table):
        return value.name
    return value if isinstance(value, (str, int, float)) else repr(value)


@one_blas_thread()
def make_map(
    inputs: Sequence[str | Path],
    folder: Path,
    scratch: Path,
    settings: MapSettings,
    progress: Progress,
    provenance: Provenance,
) -> MapResult:
    """Write into ``scratch`` the map that the caller will move to ``folder``."""
    steps, execution = _stages(), settings.run.execution()
    for check in filter(None, (stage.check for stage in steps)):
        check(settings, Progress(is_cancelled=progress.is_cancelled))
    riders = {name: rider for stage in steps for name, rider in stage.riders(settings).items()}
    files = survey_files(inputs, provenance)
    with workers_for(files, execution) as crew, closing(Errands(crew)) as errands:
        load_gdal()
        measuring = progress.part(0, _MEASURING_SHARE)
        survey = measured_survey(
            files, settings.survey, settings.crs, execution, measuring, provenance, riders
        )
        settings = replace(settings, survey=replace(settings.survey, si=survey.settings.si))
        job = MapJob(
            inputs,
            settings,
            provenance,
            progress,
            folder,
            scratch,
            survey,
            on_one_scale(survey),
            settings.grid.in_crs(survey.stations.crs),
            {product.name: product for product in map_products()},
            errands,
        )
        _run_stages(job, steps, progress.part(_MEASURING_SHARE, 1))
    products, findings = tuple(job.made.values()), tuple(job.findings)
    return MapResult(folder, job.outputs, products, findings, tuple(survey.skipped))


def _run_stages(job: MapJob, steps: Sequence[Stage], progress: Progress) -> None:
    survey, stations = job.survey, job.survey.stations
    job.tell(describe_survey(survey))
    job.add_layer(
        "stations", stations, styles.graduated("si_smooth", stations.numbers("si_smooth"))
    )
    lines = tracklines(survey.lines, survey.skipped, stations.crs)
    job.add_layer("tracklines", lines, styles.tracklines())
    # In the layer each line keeps its own measures, though the maps leave some lines out.
    measured = {name: stations.columns[name] for name in SCALED_MEASURES}
    with job.writer:  # whatever happens, nothing is still being written afterwards
        waiting, crowded = list(steps), len(stations) > _MANY_STATIONS
        for done, stage in enumerate(steps):
            waiting = [stage] if crowded else [s for s in waiting if s.order >= stage.order]
            waiting = [s for s in waiting if not s.ahead(job)]
            stage.execute(job, progress.part(done / len(steps), (done + 1) / len(steps)))
            job.layers["stations"] = job.stations.with_columns(measured)
            if crowded:
                return_freed_memory()
    job.add(GEOPACKAGE)
