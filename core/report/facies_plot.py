"""A typical piece of profile, and the mean echo, for each facies."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..base.arrays import FloatArray
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.findings import Finding
from ..base.line import Line, ReadSettings
from ..base.progress import Progress
from ..classes.facies_findings import TOPIC
from ..formats.readers import open_line
from ..mapping.crossovers import line_numbers
from ..seabed.measure import DEFAULT_WINDOW_MS
from ..seabed.survey import Survey
from .canvas import INK, WIDTH_PX, Drawing, add_axes, literal, new_figure, show_image, to_png
from .echo_image import pixel_levels

_PINGS = 160  # in a piece
_ABOVE_MS, _BELOW_MS = 3.0, 20.0  # for the default window
_ROWS, _RANGE_DB = 140, 36.0
_LEFT_PX, _GAP_PX, _ECHO_PX = 68, 46, 190


@dataclass(frozen=True)
class _Piece:
    line: str
    first: int
    level_db: FloatArray  # row by ping, against each ping's loudest
    top_ms: float
    bottom_ms: float
    echo_db: FloatArray  # the mean, hung from the seabed


@dataclass(frozen=True)
class _Place:
    file: SurveyFile
    ping: int
    picks: Features  # of its line


def facies_drawing(survey: Survey, stations: Features, colours: Mapping[str, str]) -> Drawing:
    """One figure for all the facies; none if their files can no longer be read."""
    scale = survey.settings.si.window_ms / DEFAULT_WINDOW_MS
    below_ms = scale * np.linspace(-_ABOVE_MS, _BELOW_MS, _ROWS + 1)
    paths = {line.name: line.path for line in survey.lines}
    numbers, pings = line_numbers(stations.columns["line"]), stations.numbers("ping")
    picks = replace(stations, columns={"ping": pings, "twt_ms": stations.numbers("twt_ms")})
    step = max(float(np.median(np.abs(np.diff(pings)))), 1)
    width = 2 * round(_PINGS / step / 2) + 1
    one_line = uniform_filter1d(np.diff(numbers, prepend=-1).clip(-1, 1) ** 2.0, width) < 1e-9
    places = {}
    for name in colours:
        sure = np.where(
            stations.columns["facies"] == name, stations.numbers("facies_confidence"), 0
        )
        # The surest stretch that lies on one line.
        middle = int(np.argmax((uniform_filter1d(sure, width) + one_line) * (sure > 0)))
        line = str(stations.columns["line"][middle])
        along = picks.take((numbers == numbers[middle]) & np.isfinite(picks.columns["twt_ms"]))
        places[name] = _Place(SurveyFile(paths[line], line), int(pings[middle]), along)
    return partial(_describe, places, survey.settings.read, below_ms, colours)


def _describe(
    typical: Mapping[str, _Place],
    settings: ReadSettings,
    below_ms: FloatArray,
    colours: Mapping[str, str],
    progress: Progress,
) -> list[Finding]:
    silent = Progress(is_cancelled=progress.is_cancelled)
    try:
        files = {place.file for place in typical.values()}
        lines = {file: open_line(file, settings, silent) for file in files}
        pieces = {k: _piece(lines[at.file], at, below_ms, silent) for k, at in typical.items()}
    except SeabedError:
        return []
    places = "; ".join(f"{name}: {p.line} from ping {p.first}" for name, p in pieces.items())
    text = (
        f"A typical piece of profile for each facies (darker is stronger, over {_RANGE_DB:g} dB), "
        f"and the mean echo of each piece. {places}."
    )
    return [Finding(TOPIC, text, figure_png=_draw(pieces, below_ms, colours))]


def _piece(line: Line, place: _Place, below_ms: FloatArray, progress: Progress) -> _Piece:
    first = int(np.clip(place.ping - _PINGS // 2, 0, max(len(line) - _PINGS, 0)))
    pings = np.arange(first, min(first + _PINGS, len(line)))
    bed_ms = np.interp(pings, place.picks.numbers("ping"), place.picks.numbers("twt_ms"))
    edges_ms = np.linspace(bed_ms.min() + below_ms[0], bed_ms.max() + below_ms[-1], _ROWS + 1)

    def levels(times_ms: FloatArray) -> FloatArray:
        means = pixel_levels(line, pings, times_ms, progress)
        return np.asarray(means / np.maximum(means.max(axis=1, keepdims=True), 1e-300))

    floor, echo = 10 ** (-_RANGE_DB / 20), levels(bed_ms[:, None] + below_ms).mean(axis=0)
    level_db = 20 * np.log10(np.maximum(levels(edges_ms), floor))
    echo_db = 20 * np.log10(np.maximum(echo / max(echo.max(), 1e-300), floor))
    return _Piece(line.name, first, level_db.T, edges_ms[0], edges_ms[-1], echo_db)


def _draw(pieces: Mapping[str, _Piece], below_ms: FloatArray, colours: Mapping[str, str]) -> bytes:
    across = min(len(pieces), 3)
    down, width = -(-len(pieces) // across), (WIDTH_PX - _ECHO_PX - 2 * _LEFT_PX) / across - _GAP_PX
    height = 200 * down + 30
    figure = new_figure(height)
    echoes = add_axes(figure, WIDTH_PX - _ECHO_PX - 10, 46, _ECHO_PX, height - 70)
    for place, (name, piece) in enumerate(pieces.items()):
        left, bottom = (
            _LEFT_PX + place % across * (width + _GAP_PX),
            height - 200 * (place // across) - 184,
        )
        axes = add_axes(figure, left, bottom, width, 160)
        grey = (-255 * piece.level_db / _RANGE_DB).astype(np.uint8)
        extent = (0, 1, piece.bottom_ms, piece.top_ms)
        show_image(axes, grey, extent)
        axes.set(xticks=[], ylabel="Two-way time (ms)" * (place % across == 0))
        axes.locator_params("y", nbins=4)
        axes.set_title(literal(name, 34), y=1, fontsize=9, color=INK)
        for side in axes.spines.values():
            side.set(color=colours[name], linewidth=3)
        echoes.plot(piece.echo_db, (below_ms[1:] + below_ms[:-1]) / 2, color=colours[name])
    echoes.set(xlabel="Mean echo (dB)", ylabel="Below the seabed (ms)", ylim=below_ms[[-1, 0]])
    echoes.locator_params(nbins=4)
    return to_png(figure)
