"""``seabed:mapseabed``: the whole job in one step."""

from __future__ import annotations

from typing import Any

from qgis.core import (
    QgsProcessingOutputFile,
    QgsProcessingOutputHtml,
    QgsProcessingOutputNumber,
    QgsProcessingOutputRasterLayer,
    QgsProcessingOutputVectorLayer,
    QgsProcessingParameterBoolean,
    QgsProcessingParameterFolderDestination,
)

from ...core.report.record import read_record
from ...core.workflow.map_job import GEOPACKAGE, Kind
from ...core.workflow.map_settings import map_options
from ...core.workflow.mapping import make_map, map_products
from ..base import SeabedAlgorithm
from ..loading import load_in_group
from ..parameters.binding import bound, declare
from ..parameters.kinds import add
from ..parameters.survey import add_input, survey_paths
from ..run import Run
from ..single_run import SINGLE_RUN
from ..text import tr

_OUTPUTS = {
    Kind.LAYER: QgsProcessingOutputVectorLayer,
    Kind.RASTER: QgsProcessingOutputRasterLayer,
    Kind.FILE: QgsProcessingOutputFile,
    Kind.PAGE: QgsProcessingOutputHtml,
    Kind.NUMBER: QgsProcessingOutputNumber,
}


class MapSeabed(SeabedAlgorithm):
    ID, GROUP = "mapseabed", "start"

    def displayName(self) -> str:
        return tr("Map seabed")

    def shortHelpString(self) -> str:
        return tr(
            "Turns sub-bottom lines into a seabed map: the similarity index with its standard "
            "error, contours, classes, stations and tracklines, and a report on how far to trust "
            "them. Only the survey's files or folder are needed. Files that cannot be used are "
            "skipped and listed."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        add_input(self)
        declare(self, map_options())
        add(
            self,
            QgsProcessingParameterBoolean("LOAD", tr("Load the results"), True),
            tr("Add the results to the open project. Turn it off inside a model."),
            advanced=True,
        )
        add(
            self,
            QgsProcessingParameterFolderDestination("OUTPUT_FOLDER", tr("Output folder")),
            tr("Receives seabed.gpkg, the rasters and report.html, replacing earlier ones."),
        )
        for product in map_products():
            self.addOutput(_OUTPUTS[product.kind](product.output, product.title))

    def execute(self, run: Run) -> None:
        settings = bound(run, map_options())
        folder, scratch = run.output_folder("OUTPUT_FOLDER")
        with SINGLE_RUN:
            result = make_map(
                survey_paths(run), folder, scratch, settings, run.progress, run.origin
            )
        run.results.update(result.outputs)
        if run.flag("LOAD"):
            load_in_group(
                run.context, folder / GEOPACKAGE, read_record(scratch / GEOPACKAGE).layers
            )


ALGORITHM = MapSeabed
