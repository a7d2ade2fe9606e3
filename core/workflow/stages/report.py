"""The last stage: the GeoPackage, the report, and the record from which it can be made again."""

from __future__ import annotations

import os
from pathlib import Path

from ...base.findings import Finding
from ...base.progress import Progress
from ...base.text import tr
from ...classes.classification import UNCALIBRATED
from ...report.compose import MappedSurvey, figure_plans, with_tables
from ...report.maps import MapLayer, Palette
from ...report.page import write_page
from ...report.record import Record, ResultLayer, write_record
from ...styles.basic import RasterStyle
from ..map_job import GEOPACKAGE, Kind, MapJob, Product, Stage
from ..map_settings import map_options
from ..options import PolygonInput, TableInput

_LONGEST_VALUE = 200  # every file is listed under Inputs anyway


def products() -> list[Product]:
    return [Product("report.html", "REPORT", tr("Report"), Kind.PAGE)]


def ahead(job: MapJob) -> bool:
    _start_figures(job, finished=False)
    return False


def _start_figures(job: MapJob, finished: bool) -> list[str]:
    """Start on each figure whose content is ready, and name them in the report's order."""
    if not job.surfaces:
        return []
    plans = figure_plans(_mapped(job), job.settings.profile_names, finished)
    for name, plan in plans.items():
        if name not in job.errands:
            job.errands.start(name, plan())
    return list(plans)


def execute(job: MapJob, progress: Progress) -> None:
    if unknown := sorted(
        set(job.settings.profile_names) - {line.name for line in job.survey.lines}
    ):
        text = tr("No profile of {}: no such line was mapped. Use names from the tracklines.")
        job.tell([Finding("Profiles", text.format(", ".join(unknown)), warning=True)])
    order, figures = _start_figures(job, finished=True), []
    writing = job.start_layers()
    watching = Progress(is_cancelled=progress.is_cancelled)
    for name in job.figures:
        job.findings += job.errands.fetch(name, watching)
    for done, name in enumerate(order):
        progress.update(done / len(order))
        figures += job.errands.fetch(name, watching)
    drawn = with_tables(_mapped(job), figures)
    job.await_rasters()
    layers = [
        ResultLayer(
            name, item.kind is Kind.RASTER, item.title, item.rank, item.visible, item.subject
        )
        for name, item in job.made.items()
        if item.kind in (Kind.LAYER, Kind.RASTER)
    ]
    record = Record(
        job.settings.title or _title(job),
        (*job.findings, *drawn, *_describe_parameters(job)),
        tuple(layers),
        job.provenance.record(),
    )
    writing.result()
    write_record(job.scratch / GEOPACKAGE, record)
    write_page(job.scratch / "report.html", record)
    job.add("report.html")


def _mapped(job: MapJob) -> MappedSurvey:
    unseen = ["hillshade.tif"]
    if job.provenance.facts.get("classes", {}).get("basis") == UNCALIBRATED:
        unseen.append("class_confidence.tif")  # which is blank
    maps = {
        name: MapLayer(
            job.scratch / name,
            item.title,
            Palette(style.values, style.colours, style.labels),
            job.previews.get(name),
        )
        for name, item in job.made.items()
        if isinstance(style := item.style, RasterStyle) and style.values and name not in unseen
    }
    layers = job.layers
    colours = {}
    if "classes.tif" in maps and "classes" in layers:
        palette, columns = maps["classes.tif"].palette, layers["classes"].columns
        by_code = dict(zip(palette.values, palette.colours))
        codes = dict(zip(columns["class"].tolist(), columns["code"].tolist()))
        # A class may be met along track and yet fill no cell; its key starts with its name.
        colours = {label.split(" (")[0]: c for label, c in zip(palette.labels, palette.colours)}
        colours.update({name: by_code[code] for name, code in codes.items() if code in by_code})
    si = job.main_raster
    return MappedSurvey(job.survey, si, layers, list(maps.values()), colours, job.provenance.inputs)


def _title(job: MapJob) -> str:
    folders = [path if path.is_dir() else path.parent for path in map(Path, job.inputs)]
    try:
        name = Path(os.path.commonpath([os.path.abspath(folder) for folder in folders])).name
    except ValueError:  # on different drives
        name = ""
    return f"Seabed map: {name}" if name else "Seabed map"


def _describe_parameters(job: MapJob) -> list[Finding]:
    """The parameters that have a value, with their labels as the dialog shows them."""
    options = map_options()
    values = options.values(job.settings)
    rows = [(tr("Survey files or folder"), "INPUT", "; ".join(map(str, job.inputs)))]
    for option in options:
        if (value := values[option.name]) is not None:
            if isinstance(option, (TableInput, PolygonInput)):  # a layer is known by its source
                value = job.provenance.parameters.get(option.name, value)
            rows.append((option.label, option.name, option.describe(value)))
    rows = [(a, b, v[:_LONGEST_VALUE] + "…" * (len(v) > _LONGEST_VALUE)) for a, b, v in rows]
    text = "The settings of this run. Any that is not listed was left empty."
    return [Finding("Parameters", text, table=(("Parameter", "Name", "Value"), *rows))]


STAGE = Stage(90, products, execute, ahead=ahead)
