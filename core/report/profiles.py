"""A few lines as sections: the echoes, the seabed pick and SI."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.findings import Finding
from ..base.line import Line, ReadSettings
from ..base.progress import Progress
from ..formats.readers import open_line
from ..seabed.survey import Survey
from ..seabed.tracklines import LineSummary
from .canvas import BLUE, ORANGE, Drawing, add_axes, new_figure, show_image, to_png
from .echo_image import pixel_levels

_LEFT_PX, _COLUMNS, _ROWS = 70, 890, 230
_CURVE_POINTS = 4000
_ABOVE_MS, _BELOW_MS = 4.0, 20.0  # shown around the picks
_CONTRAST = 0.6  # below 1 it lifts weak layers


@dataclass(frozen=True)
class _Section:
    """Echo strength from 0 to 1, with pings evenly spaced along track."""

    strength: FloatArray
    top_ms: float
    bottom_ms: float


def choose_lines(survey: Survey) -> dict[str, str]:
    """The lines that say most about a survey, by name, each with the reason."""
    names, si = survey.stations.columns["line"], survey.stations.numbers("si_smooth")
    starts = np.flatnonzero(np.r_[True, names[1:] != names[:-1]])
    known = np.isfinite(si)
    count, total, squares = (
        np.add.reduceat(np.where(known, si, 0) ** power * known, starts) for power in (0, 1, 2)
    )
    # The sum of squares, not the variance: a long line counts for more than a noisy stub.
    varied = names[starts[np.argmax(squares - total**2 / np.maximum(count, 1))]]
    chosen = {str(varied): "along which SI varies most"}
    worst = max(survey.lines, key=rejected_share)
    if rejected_share(worst) > 0:
        chosen.setdefault(worst.name, "with the largest share of rejected pings")
    if len(chosen) == 1:
        longest = max(survey.lines, key=lambda line: (line.name != varied, line.facts["length_m"]))
        chosen.setdefault(longest.name, "the longest of the others")
    return chosen


def rejected_share(line: LineSummary) -> float:
    """The share of a line's pings that were left out."""
    counts = line.quality_counts
    return 1 - counts.get("ok", 0) / max(sum(counts.values()), 1)


def profiles_drawing(
    survey: Survey, stations: Features, class_colours: Mapping[str, str], names: Sequence[str]
) -> Drawing:
    """A figure for each of the named lines, or for those of ``choose_lines``."""
    paths = {line.name: line.path for line in survey.lines}
    chosen = {name: "" for name in names if name in paths} or choose_lines(survey)
    lines = [
        (SurveyFile(paths[name], name), stations.take(stations.columns["line"] == name), reason)
        for name, reason in chosen.items()
    ]
    return partial(_describe_each, lines, survey.settings.read, class_colours)


def _describe_each(
    lines: Sequence[tuple[SurveyFile, Features, str]],
    settings: ReadSettings,
    class_colours: Mapping[str, str],
    progress: Progress,
) -> list[Finding]:
    return [_describe(*line, settings, class_colours, progress) for line in lines]


def _describe(
    file: SurveyFile,
    along: Features,
    reason: str,
    settings: ReadSettings,
    class_colours: Mapping[str, str],
    progress: Progress,
) -> Finding:
    progress.check()
    text = f"Line {file.name}{', ' * bool(reason)}{reason}. "
    try:
        silent = Progress(is_cancelled=progress.is_cancelled)
        section = _read_section(open_line(file, settings, silent), along, silent)
        text += "Top: the echoes (darker is stronger) with the seabed pick in orange. "
    except SeabedError as error:
        section = None
        text += f"Top: the seabed pick alone ({error}) "
    text += "Bottom: SI, smoothed in blue, over the colour of each station's class."
    if (along.columns["quality"] != "ok").any():
        text += " Orange ticks mark rejected stations."
    return Finding("Profiles", text, figure_png=_draw(along, section, class_colours))


def _read_section(line: Line, along: Features, progress: Progress) -> _Section | None:
    """Read one ping for each column of pixels, so that a long line costs no more than a short."""
    distance, picks = along.numbers("distance_m"), along.numbers("twt_ms")
    placed = np.isfinite(distance)
    if not np.isfinite(picks).any() or not placed.any():
        return None
    top, bottom = np.nanpercentile(picks, [0.5, 99.5]) + np.array([-_ABOVE_MS, _BELOW_MS])
    pings = along.numbers("ping")[placed]
    at = np.linspace(distance[placed][0], distance[placed][-1], _COLUMNS)
    wanted: IntArray = np.interp(at, distance[placed], pings).round().astype(int)
    unique, column = np.unique(wanted.clip(0, len(line) - 1), return_inverse=True)
    levels = pixel_levels(line, unique, np.linspace(top, bottom, _ROWS + 1), progress)
    tiny = np.finfo(float).tiny
    # Each ping against its own strongest echo, as SI is free of gain too.
    share = levels / np.maximum(levels.max(axis=1, keepdims=True), tiny)
    return _Section(share[column].T, float(top), float(bottom))


def _draw(along: Features, section: _Section | None, class_colours: Mapping[str, str]) -> bytes:
    along = along.take(np.isfinite(along.numbers("distance_m")))
    distance = along.numbers("distance_m")
    span = (distance[0], max(distance[-1], distance[0] + 1)) if len(along) else (0.0, 1.0)
    rejected = distance[along.columns["quality"] != "ok"][:: len(along) // _CURVE_POINTS + 1]
    along = along.take(np.arange(0, len(along), len(along) // _CURVE_POINTS + 1))
    distance = along.numbers("distance_m")
    figure = new_figure(_ROWS + 180)
    upper = add_axes(figure, _LEFT_PX, 172, _COLUMNS, _ROWS)
    lower = add_axes(figure, _LEFT_PX, 46, _COLUMNS, 118)
    if section:
        grey = (255 * (1 - section.strength**_CONTRAST)).astype(np.uint8)
        extent = (*span, section.bottom_ms, section.top_ms)
        show_image(upper, grey, extent)
    else:
        upper.invert_yaxis()
    upper.plot(distance, along.numbers("twt_ms"), color=ORANGE, linewidth=0.9, scaley=not section)
    upper.set(xlim=span, xticks=[], ylabel="Two-way time (ms)")
    lower.plot(distance, along.numbers("si"), color="#777777", linewidth=0.5)
    lower.plot(distance, along.numbers("si_smooth"), color=BLUE, linewidth=1.4)
    strip = lower.get_xaxis_transform()
    lower.plot(rejected, np.full(len(rejected), 0.95), "|", color=ORANGE, transform=strip)
    lower.set(xlim=span, xlabel="Distance along track (m)", ylabel="SI")
    lower.locator_params("y", nbins=4)
    if len(along) and "class" in along.columns:
        _shade_classes(lower, along, class_colours)
    return to_png(figure)


def _shade_classes(axes: Any, along: Features, class_colours: Mapping[str, str]) -> None:
    from matplotlib.colors import to_rgba

    limits, distance = (*axes.get_xlim(), *axes.get_ylim()), along.numbers("distance_m")
    nearest = np.interp(
        np.linspace(limits[0], limits[1], _COLUMNS), distance, np.arange(len(along))
    )
    names = along.columns["class"][nearest.round().astype(int)]
    colours = {name: to_rgba(class_colours.get(name, "#ffffff"), 0.35) for name in set(names)}
    shades = np.array([colours[name] for name in names])
    axes.imshow(shades[None], extent=limits, aspect="auto", interpolation="nearest")
