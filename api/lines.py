"""Survey files: what they hold, their samples, and the seabed along them."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.base.arrays import FloatArray
from ..core.base.discovery import find_files
from ..core.base.errors import SeabedError
from ..core.base.line import Line
from ..core.base.progress import Progress
from ..core.equations import similarity
from ..core.formats import readers
from ..core.seabed.survey import describe_survey
from ..core.styles import basic as styles
from ..core.workflow.reading import check_reading, read_options
from ..core.workflow.running import run_options
from ..core.workflow.survey import (
    inspect_files,
    measured_survey,
    similarity_options,
    survey_files,
)
from .call import OUTPUT_CRS, Call
from .files import PathLike, Paths
from .results import Layer
from .settings import path_list, takes

__all__ = ["inspect_survey", "measure_survey", "open_line", "pick_seabed", "similarity_index"]


@takes(read_options(), OUTPUT_CRS, run_options())
def inspect_survey(inputs: Paths, *, progress: Progress | None = None, **settings: Any) -> Layer:
    """Say what each survey file holds, and what had to be assumed to read it.

    Parameters
    ----------
    inputs
        Sub-bottom files or folders: one path or several.
    progress
        Takes the log and the share done, and may cancel.
    **settings
        Overrides for what the files state, such as ``source_crs`` or ``sample_interval`` (µs).

    Returns
    -------
    A trackline for each file, with its ``status``, format, pings and notes.

    Examples
    --------
    >>> lines = inspect_survey("demo/lines")
    >>> len(lines), set(lines.columns["status"])
    (7, {'ok'})
    """
    call = Call(inspect_survey, "inspect", progress, settings)
    files, read = survey_files(call.paths(inputs), call.origin), call.bound(read_options())
    lines = inspect_files(files, read, call.crs(), call.execution(), call.progress)
    return call.layer(lines, styles.tracklines())


@takes(read_options())
def open_line(path: PathLike, *, progress: Progress | None = None, **settings: Any) -> Line:
    """Open one sub-bottom file. Its headers are read now, and its samples on demand.

    Parameters
    ----------
    path
        A SEG-Y, JSF or XTF file.
    progress
        Takes the log of what was assumed or lost, which is also in ``notes`` and ``warnings``.
    **settings
        Overrides for what the file states, such as ``channel`` or ``sample_interval`` (µs).

    Returns
    -------
    Arrays with an entry for each ping (``x``, ``y``, ``time_s``, ``delay_ms``, ``interval_ms``).
    ``read(start, stop)`` gives linear amplitudes, and ``read_stored`` the file's own numbers.

    Examples
    --------
    >>> line = open_line("demo/lines/line_01.sgy")
    >>> line.read(0, 10).shape, float(line.interval_ms[0])
    ((10, 700), 0.12)
    """
    call = Call(open_line, "inspect", progress, settings)
    read = call.bound(read_options())
    check_reading(read, call.progress)
    [file] = find_files([_one_file(path)], readers.READERS)
    line = readers.open_line(file, read, call.progress)
    for texts, log in ((line.notes, call.progress.info), (line.warnings, call.progress.warn)):
        for text in texts:
            log(f"{line.name}: {text}")
    return line


@takes(similarity_options().without("SPACING"), OUTPUT_CRS)
def pick_seabed(path: PathLike, *, progress: Progress | None = None, **settings: Any) -> Layer:
    """Pick the seabed in every ping of one file, and measure its echo.

    Parameters
    ----------
    path
        A SEG-Y, JSF or XTF file.
    progress
        Takes the log and the share done, and may cancel.
    **settings
        Those of ``measure_survey``, such as ``min_depth`` (m) or ``method="published"``.

    Returns
    -------
    A point for each ping, in the file's order, with the fields of ``measure_survey``.

    Examples
    --------
    >>> pings = pick_seabed("demo/lines/line_01.sgy")
    >>> len(pings) == len(open_line("demo/lines/line_01.sgy"))
    True
    >>> bool(10 < np.nanmedian(pings.columns["depth_m"]) < 30)
    True
    """
    call = Call(pick_seabed, "similarityindex", progress, settings)
    call.values.update(SPACING=0, REUSE=False)
    call.origin.parameters["SPACING"] = 0
    return _stations(call, _one_file(path))


@takes(similarity_options(), OUTPUT_CRS, run_options())
def measure_survey(inputs: Paths, *, progress: Progress | None = None, **settings: Any) -> Layer:
    """Pick the seabed along every line, and measure its depth, SI and echo at stations.

    Parameters
    ----------
    inputs
        Sub-bottom files or folders: one path or several. An unusable file is skipped, with a
        warning.
    progress
        Takes the log and the share done, and may cancel.
    **settings
        Any parameter of ``similarityindex``, such as ``spacing`` (m), ``window_ms`` or ``tide``.

    Returns
    -------
    Stations in a projected CRS, with ``line``, ``ping``, ``twt_ms``, ``depth_m``, ``quality``,
    ``si``, ``si_smooth`` and the other measures of the echo.

    Examples
    --------
    >>> stations = measure_survey("demo/lines", spacing=5)
    >>> stations.crs, bool(np.nanmax(stations.columns["si_smooth"]) <= 1)
    ('EPSG:32652', True)
    """
    return _stations(Call(measure_survey, "similarityindex", progress, settings), inputs)


def similarity_index(echoes: ArrayLike, pings: int = 9) -> FloatArray:
    """SI of your own echoes: the share of a window's energy in its first singular value.

    Parameters
    ----------
    echoes
        A row for each ping, aligned on the seabed, in any linear unit.
    pings
        How many neighbouring rows make a window.

    Returns
    -------
    SI (0 to 1) of each window, at its middle row; NaN where there is no whole window.

    Examples
    --------
    >>> similarity_index([[1, 0], [1, 0], [0, 1]], pings=3).round(3).tolist()
    [nan, 0.667, nan]
    """
    rows = np.asarray(echoes)
    if rows.ndim != 2 or rows.dtype.kind not in "fiu":
        raise SeabedError("echoes: give a table of real numbers, with a row for each ping.")
    if pings < 2:
        raise SeabedError(f"pings is {pings}. A window needs at least 2.")
    return similarity.similarity_index(rows, pings)


def _one_file(path: PathLike) -> str:
    named = path_list(path, "path")
    if len(named) != 1 or Path(named[0]).is_dir():
        raise SeabedError(f"{path}: give one file. measure_survey takes several, or a folder.")
    return named[0]


def _stations(call: Call, inputs: Paths) -> Layer:
    settings, execution = call.bound(similarity_options()), call.execution()
    files = survey_files(call.paths(inputs), call.origin)
    survey = measured_survey(files, settings, call.crs(), execution, call.progress, call.origin)
    call.tell(describe_survey(survey))
    stations = survey.stations
    return call.layer(stations, styles.graduated("si_smooth", stations.numbers("si_smooth")))
