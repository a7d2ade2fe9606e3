"""Everything that decides a whole map, and its public parameters."""

from __future__ import annotations

from dataclasses import dataclass, replace

from ..base.text import tr
from ..classes.matching import CalibrationSettings
from ..seabed.survey import SurveySettings
from .classifying import calibration_option, learning_options
from .facies import FaciesSettings, facies_options
from .grabs import GrabInput, grab_options
from .gridding import Gridding, grid_options
from .options import (
    Flag,
    Number,
    Options,
    Text,
)
from .running import RunSettings, run_options
from .sidescan import SidescanInput, sidescan_options
from .survey import crs_option, similarity_options


@dataclass(frozen=True)
class MapSettings:
    """Every default works; only the survey's files are needed."""

    survey: SurveySettings = SurveySettings()
    crs: str = ""  # empty: the survey's own projected CRS, or else its UTM zone
    grid: Gridding = Gridding()
    si_interval: float | None = None  # between contours; None: about ten levels
    attenuation: bool = True
    thickness: bool = True
    facies: FaciesSettings = FaciesSettings()
    sidescan: SidescanInput = SidescanInput()
    grabs: GrabInput = GrabInput()
    calibration: str = ""  # a file to apply, in place of learning from the grabs
    learning: CalibrationSettings = CalibrationSettings()
    title: str = ""  # empty: from the survey's folder
    profile_lines: str = ""  # the names of those to show in the report, between semicolons
    run: RunSettings = RunSettings()
    depth_interval_m: float | None = None  # between contours; None: about ten levels
    shoreline: bool = False  # the boundary is at zero depth

    @property
    def profile_names(self) -> list[str]:
        """The lines of ``profile_lines``."""
        return [name.strip() for name in self.profile_lines.split(";") if name.strip()]


def map_options() -> Options[MapSettings]:
    """The parameters of ``mapseabed``, and the options of ``seabed-mapper map``."""
    return Options(
        MapSettings(),
        *grab_options().at("grabs"),
        *sidescan_options().at("sidescan"),
        *similarity_options().at("survey"),
        crs_option(),
        *grid_options().at("grid"),
        Flag(
            "SHORELINE",
            "shoreline",
            tr("The boundary is a shoreline"),
            tr("It then counts as zero depth, islands included, where the lines come near it."),
        ),
        Number(
            "DEPTH_INTERVAL",
            "depth_interval_m",
            tr("Depth contour interval (m)"),
            tr("By default a round interval that gives about ten levels."),
            zero_is_unset=True,
        ),
        Number(
            "INTERVAL",
            "si_interval",
            tr("SI contour interval"),
            tr("By default a round interval that gives about ten levels."),
        ),
        Flag(
            "MAP_ATTENUATION",
            "attenuation",
            tr("Map attenuation"),
            tr(
                "By the method that the files support. The Attenuation algorithm has every setting."
            ),
        ),
        Flag(
            "MAP_THICKNESS",
            "thickness",
            tr("Map sediment thickness"),
            tr("Of the soft layer, where one can be followed. Pick horizons has every setting."),
        ),
        *facies_options().advanced("FACIES_").at("facies"),
        replace(calibration_option(), main=False),
        *learning_options().advanced().at("learning"),
        Text(
            "TITLE",
            "title",
            tr("Title"),
            tr("Heads the report and the print layout. By default from the survey's folder."),
        ),
        Text(
            "PROFILE_LINES",
            "profile_lines",
            tr("Profiles in the report"),
            tr(
                "Names of lines, with semicolons between them. By default the line whose SI varies "
                "most, and the one with the most rejected pings."
            ),
        ),
        *run_options().at("run"),
    )
