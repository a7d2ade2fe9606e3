"""``seabed:facies``: kinds of ground by their echoes alone."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingOutputNumber, QgsProcessingParameterRasterDestination

from ...core.base.features import Features, in_metres
from ...core.formats.readers import READERS
from ...core.seabed.survey import SurveySettings, describe_survey, on_one_scale
from ...core.styles import basic as styles
from ...core.styles.facies import facies_raster_style, facies_style
from ...core.workflow.facies import facies_options, map_facies
from ...core.workflow.gridding import grid_options
from ...core.workflow.running import RunSettings
from ...core.workflow.survey import measured_survey, survey_files
from ..base import SeabedAlgorithm
from ..inputs import read_features
from ..outputs import write_features, write_raster
from ..parameters.binding import bound, declare
from ..parameters.kinds import POLYGONS, add, sink, source
from ..run import Run
from ..text import tr

_MAPS = ("POLYGONS", "RASTER", "CONFIDENCE")


class Facies(SeabedAlgorithm):
    ID, GROUP = "facies", "grabs"

    def displayName(self) -> str:
        return tr("Facies")

    def shortHelpString(self) -> str:
        return tr(
            "Groups stations by the character of their echoes, with no grabs: layering, tail, "
            "multiple, roughness and SI. Each facies gets a name that claims no grain size, and "
            "each station a confidence. The log says how well they repeat where lines cross."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        add(
            self,
            source("INPUT", tr("Stations")),
            tr("From Similarity index or Map seabed. A script may give survey files or a folder."),
        )
        declare(self, facies_options())
        declare(self, grid_options())
        add(self, sink("OUTPUT", tr("Stations with facies")), tr("With their confidence."))
        add(
            self,
            sink("POLYGONS", tr("Facies polygons"), POLYGONS, optional=True),
            tr("Each patch of one facies, with its area and mean confidence."),
        )
        for name, label, help_text in (
            ("RASTER", tr("Facies raster"), tr("Codes count from 1 in the legend's order.")),
            ("CONFIDENCE", tr("Facies confidence"), tr("The chance of each cell's facies.")),
        ):
            raster = QgsProcessingParameterRasterDestination(name, label, None, True, False)
            add(self, raster, help_text)
        self.addOutput(QgsProcessingOutputNumber("FOUND", tr("Number of facies found")))
        self.addOutput(QgsProcessingOutputNumber("KAPPA", tr("Agreement at crossings (kappa)")))

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> Any:
        if _survey_paths(parameters.get("INPUT")):
            for parameter in self.parameterDefinitions():
                name = parameter.name()
                value = parameters.get(name)
                if name != "INPUT" and not parameter.checkValueIsAcceptable(value, context):
                    return False, tr("Incorrect parameter value for {}").format(name)
            return True, ""
        return super().checkParameterValues(parameters, context)

    def execute(self, run: Run) -> None:
        stations = _stations(run)
        mapped = any(map(run.given, _MAPS))
        stations = in_metres(stations) if mapped else stations
        grid = bound(run, grid_options()).in_crs(stations.crs) if mapped else None
        settings = bound(run, facies_options())
        found = map_facies(stations, settings, grid, run.progress.part(0.5, 0.9))
        run.tell(found.findings)
        names = found.facies.names
        run.facts["facies"] = {"names": names}
        run.results.update(FOUND=len(names), KAPPA=found.facies.kappa)
        if found.maps:
            write_features(run, "POLYGONS", found.maps.polygons, facies_style(names))
            if run.given("RASTER"):
                write_raster(run, "RASTER", found.maps.codes, facies_raster_style(names), "facies")
            if run.given("CONFIDENCE"):
                style = styles.raster_ramp(found.maps.confidence.values, styles.CIVIDIS)
                write_raster(run, "CONFIDENCE", found.maps.confidence, style, "facies_confidence")
        write_features(run, "OUTPUT", found.stations, facies_style(names))


def _survey_paths(value: Any) -> list[str]:
    """The value as survey files and folders, if that is what it names."""
    items = value if isinstance(value, (list, tuple)) else [value]
    paths = [Path(item) for item in items if isinstance(item, (str, Path)) and str(item)]
    surveys = [p.suffix.lower() in READERS or (p.is_dir() and p.suffix != ".gdb") for p in paths]
    return list(map(str, paths)) if all(surveys) else []


def _stations(run: Run) -> Features:
    if not (paths := _survey_paths(run.parameters.get("INPUT"))):
        return read_features(run, "INPUT")
    execution, progress = RunSettings().execution(), run.progress.part(0, 0.5)
    files = survey_files(paths, run.origin)
    survey = measured_survey(files, SurveySettings(), "", execution, progress, run.origin)
    run.tell(describe_survey(survey))
    return on_one_scale(survey)


ALGORITHM = Facies
