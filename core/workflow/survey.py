"""From the files that a user names to a measured survey, with its parameters."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from pathlib import Path

from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.line import ReadSettings
from ..base.progress import SILENT, Progress
from ..base.text import tr
from ..formats.edits import match_edits
from ..formats.readers import find_lines
from ..formats.segy.fields import parse_overrides
from ..jobs.runner import Execution
from ..seabed.lines import each_line
from ..seabed.measure import Method
from ..seabed.riders import Rider
from ..seabed.survey import Survey, SurveySettings, measure_files, output_crs
from ..seabed.tracklines import LineSummary, inspect_line, tracklines
from .depth import depth_options
from .options import (
    Choice,
    Crs,
    File,
    Number,
    Options,
)
from .provenance import Provenance
from .reading import check_reading, read_options


def pick_options() -> Options[SurveySettings]:
    """What every algorithm takes that picks the seabed along track."""
    return Options(
        SurveySettings(),
        *read_options().at("read"),
        Number(
            "SPACING",
            "spacing_m",
            tr("Station spacing (m)"),
            tr("By default about one footprint, a quarter of the depth. 0 writes every ping."),
            main=True,
        ),
        File(
            "EDITS",
            "edits_path",
            tr("Edits"),
            tr(
                "Corrections saved by the profile dock: redrawn picks, rejected pings, horizon "
                "seeds."
            ),
            main=True,
            filter=tr("Edits (*.json *.JSON)"),
        ),
        Number(
            "MIN_DEPTH",
            "si.min_depth_m",
            tr("Least depth (m)"),
            tr("The seabed is not looked for above this."),
        ),
        Number(
            "MAX_DEPTH",
            "si.max_depth_m",
            tr("Greatest depth (m)"),
            tr("The seabed is not looked for below this."),
            zero_is_unset=True,
        ),
    )


def similarity_options() -> Options[SurveySettings]:
    """``pick_options``, the SI method and window, and what corrects the depths."""
    return Options(
        SurveySettings(),
        *pick_options(),
        Choice(
            "METHOD",
            "si.method",
            tr("SI method"),
            tr(
                "Robust tracks the seabed across pings, rejects bad records and does not depend on "
                "gain. As published picks each ping by its power ratio and screens nothing."
            ),
            main=True,
            choices={Method.ROBUST: tr("Robust"), Method.PUBLISHED: tr("As published")},
        ),
        Number(
            "WINDOW_MS",
            "si.window_ms",
            tr("Window (ms)"),
            tr(
                "How much of each echo, from the seabed down, is compared. The default adapts if "
                "it does not fit the survey."
            ),
            low=0.01,
        ),
        Number(
            "WINDOW_PINGS",
            "si.window_pings",
            tr("Pings in the window"),
            tr("How many neighbouring echoes are compared."),
            low=3,
            high=31,
            integer=True,
        ),
        Number(
            "SMOOTH_PINGS",
            "si.smooth_pings",
            tr("Smoothing (pings)"),
            tr("The length of the moving average that gives si_smooth."),
            low=1,
            high=201,
            integer=True,
        ),
        *depth_options().at("depth"),
    )


def crs_option() -> Crs:
    """``CRS``, for settings with the field ``crs``."""
    return Crs(
        "CRS",
        "crs",
        tr("Output CRS"),
        tr("By default the survey's own projected CRS, or else its UTM zone."),
    )


def check_values(settings: SurveySettings) -> None:
    """Refuse settings that contradict each other; it reads no file."""
    parse_overrides(settings.read.header_bytes)
    if settings.si.max_depth_m is not None and settings.si.max_depth_m <= settings.si.min_depth_m:
        raise SeabedError("Greatest depth must be more than Least depth.")


def check_survey(files: Sequence[SurveyFile], settings: SurveySettings, progress: Progress) -> None:
    """Check the settings, the navigation table and the edits before any work is done."""
    check_values(settings)
    check_reading(settings.read, progress)
    if not settings.edits_path:
        return
    path = Path(settings.edits_path)
    count, lines, absent = match_edits(path, files)
    progress.info(f"{path.name}: applying {count} edits to {lines} lines.")
    if absent:
        progress.warn(
            f"{path.name}: the edits of {len(absent)} lines that are not among the inputs were "
            f"not used ({', '.join(absent[:10])})."
        )


def survey_files(inputs: Iterable[str | Path], provenance: Provenance) -> list[SurveyFile]:
    """The sub-bottom files among files and folders, recorded as a run's inputs."""
    found = find_lines(inputs)
    provenance.inputs += [file.path for file in found]
    return found


def measured_survey(
    files: Sequence[SurveyFile],
    settings: SurveySettings,
    crs: str,
    execution: Execution,
    progress: Progress,
    provenance: Provenance,
    riders: Mapping[str, Rider] | None = None,
) -> Survey:
    """Check, then measure every line, and record what its measures depend on."""
    check_survey(files, settings, progress)
    survey = measure_files(files, settings, crs, execution, progress, riders)
    if survey.refitted:  # so that the dock, and a run from this record, take the same
        provenance.parameters["WINDOW_MS"] = survey.settings.si.window_ms
    provenance.facts["acquisition"] = survey.acquisition()
    provenance.facts["vertical_datum"] = survey.settings.depth.datum()
    return survey


def inspect_files(
    files: Sequence[SurveyFile],
    settings: ReadSettings = ReadSettings(),
    crs: str = "",
    execution: Execution = Execution(),
    progress: Progress = SILENT,
) -> Features:
    """A trackline for every file. What was read and assumed also goes to the log."""
    check_reading(settings, progress)
    lines = each_line(partial(_inspected, settings=settings), files, execution, progress)
    for line in lines.summaries:
        progress.info(
            "{name}: {format}; {pings} {trace_kind} pings of {samples} samples at "
            "{interval_us:.6g} microseconds, on a {amplitude_scale} scale.".format(
                name=line.name, **line.facts
            )
        )
    placed = [(line.x, line.y, line.crs) for line in lines.summaries if line.crs]
    return tracklines(lines.summaries, lines.skipped, output_crs(placed, crs) if placed else "")


def _inspected(
    file: SurveyFile, progress: Progress, settings: ReadSettings
) -> tuple[LineSummary, None]:
    return inspect_line(file, progress, settings), None
