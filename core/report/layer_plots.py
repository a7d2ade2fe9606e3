"""Figures, as PNG files, by which to judge horizons and sound speeds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..base.arrays import Columns, FloatArray
from ..base.discovery import SurveyFile
from ..base.errors import Cancelled
from ..base.features import Features
from ..base.findings import Finding
from ..base.line import Line, ReadSettings
from ..base.progress import SILENT, Progress
from ..equations.rayleigh import reflection_coefficient
from ..formats.readers import open_line
from ..layers.picks import SEABED
from ..layers.thickness import TOPIC
from ..pulse.recording import spread
from ..wide_angle.interval_speeds import Interval, arrival_ms
from ..wide_angle.intromission import Intromission
from ..wide_angle.sites import Curve
from .canvas import BLUE, INK, ORANGE, WIDTH_PX, add_axes, literal, new_figure, show_image, to_png
from .echo_image import pixel_levels

_COLOURS = (ORANGE, "#56b4e9", "#009e73", "#cc79a7", "#e69f00", BLUE)
_PANEL_PX, _MAX_PANELS = 420, 8
_MAX_COLUMNS, _MAX_ROWS = 860, 335  # a panel's pixels
_BLACK_DB, _WHITE_DB = 5.0, -35.0
_UNPICKED_MS = 15.0  # shown under a seabed that has no horizon


def _panels(titles: Sequence[str], across: str, down: str) -> tuple[Any, list[Any]]:
    titles = titles[:_MAX_PANELS]
    figure, panels = new_figure(_PANEL_PX * len(titles)), []
    for k, title in enumerate(titles):
        axes = add_axes(
            figure, 75, _PANEL_PX * (len(titles) - 1 - k) + 50, WIDTH_PX - 100, _PANEL_PX - 85
        )
        axes.set_title(literal(title, 100), loc="left", fontsize=11)
        axes.set(xlabel=across, ylabel=down)
        panels.append(axes)
    return figure, panels


def profile_png(
    line: Line, horizons: Features, names: Sequence[str], progress: Progress = SILENT
) -> bytes:
    """A line's picks over its echoes. ``names`` fixes the colour of each horizon."""
    return profiles_png([(line, horizons)], names, progress)


def profiles_png(
    lines: Sequence[tuple[Line, Features]], names: Sequence[str], progress: Progress = SILENT
) -> bytes:
    """As ``profile_png``, with a panel for each line and its own picks."""
    figure, panels = _panels([line.name for line, _ in lines], "Ping", "Two-way time (ms)")
    for (line, horizons), axes in zip(lines, panels):
        progress.check()
        twt_ms, ping = horizons.columns["twt_ms"], horizons.columns["ping"]
        seabed = horizons.columns["horizon"] == SEABED
        record_ms = float((line.delay_ms + line.sample_count * line.interval_ms).max())
        thickest_ms = np.nan_to_num(horizons.columns["below_seabed_ms"]).max()
        top, base = np.nanmin(twt_ms), np.nanmax(twt_ms)
        below_ms = max(thickest_ms, (base - top) / 4) if thickest_ms else _UNPICKED_MS
        base = max(min(base + below_ms, record_ms), base)
        top = max(top - (base - top) / 10, 0)
        extent = (-0.5, len(line) - 0.5, base, top)
        echoes = _echoes_db(line, top, base, np.nanmin(twt_ms), progress).T
        grey = (255 * ((_BLACK_DB - echoes) / (_BLACK_DB - _WHITE_DB)).clip(0, 1)).astype(np.uint8)
        show_image(axes, grey, extent)
        doubtful = (horizons.columns["confidence"] < 0.5) & ~seabed
        for k, name in enumerate([SEABED, *names]):
            rows = horizons.columns["horizon"] == name
            style = {"ms": 2.5, "color": _COLOURS[(k - 1) % len(_COLOURS)] if k else "#f0e442"}
            if rows.any():
                sure, pale = rows & ~doubtful, rows & doubtful
                axes.plot(ping[sure], twt_ms[sure], ".", label=literal(name), **style)
                axes.plot(ping[pale], twt_ms[pale], ".", alpha=0.4, **style)
        axes.legend(
            loc="lower right",
            bbox_to_anchor=(1, 0.99),
            ncol=8,
            frameon=False,
            markerscale=5,
            fontsize=9,
            borderpad=0,
        )
    return to_png(figure)


def describe_horizons(
    picks: Sequence[tuple[SurveyFile, Features]],
    settings: ReadSettings,
    names: Sequence[str],
    text: str,
    progress: Progress,
) -> list[Finding]:
    """``profiles_png`` of files, under ``text``; or why they can no longer be shown."""
    silent = Progress(is_cancelled=progress.is_cancelled)
    try:
        lines = [(open_line(file, settings, silent), horizons) for file, horizons in picks]
        return [Finding(TOPIC, text, figure_png=profiles_png(lines, names, silent))]
    except Cancelled:
        raise
    except Exception as error:  # an extra figure is never worth the loss of the map
        return [Finding(TOPIC, f"No profile of the horizon: {error}", warning=True)]


def _echoes_db(
    line: Line, top_ms: float, base_ms: float, seabed_ms: float, progress: Progress
) -> FloatArray:
    """A ping for each column of pixels, in dB under its own greatest from ``seabed_ms`` down."""
    pings = spread(np.arange(len(line)), _MAX_COLUMNS)
    edges_ms = np.linspace(top_ms, base_ms, _MAX_ROWS + 1)
    image = pixel_levels(line, pings, edges_ms, progress)
    share = image / np.maximum(
        image[:, edges_ms[1:] >= seabed_ms].max(axis=1, keepdims=True), 1e-30
    )
    return np.asarray(20 * np.log10(np.maximum(share, 1e-6)))


def borehole_png(samples: Columns, layers: Columns) -> bytes:
    """Speed against depth in each borehole, with the range of the six relations."""
    names = list(dict.fromkeys(layers["borehole"]))
    figure, panels = _panels(names, "Sound speed (m/s)", "Depth below the seabed (m)")
    every = np.array(
        [
            v
            for k, v in samples.items()
            if k.endswith("_m_s") and not k.startswith(("speed", "spread"))
        ]
    )
    for name, axes in zip(names, panels):
        rows = (samples["borehole"] == name) & (samples["quality"] == "ok")
        depth, own = (samples["top_m"] + samples["base_m"])[rows] / 2, layers["borehole"] == name
        axes.hlines(
            depth,
            every[:, rows].min(axis=0),
            every[:, rows].max(axis=0),
            "#bbbbbb",
            label="Range of the six relations",
        )
        axes.plot(samples["speed_m_s"][rows], depth, "o", ms=4, color=BLUE, label="Samples")
        steps = np.column_stack([layers["top_m"][own], layers["base_m"][own]]).ravel()
        axes.plot(layers["speed_m_s"][own].repeat(2), steps, color=ORANGE, label="Layers")
        axes.invert_yaxis()
        axes.legend(fontsize=9)
    return to_png(figure)


def intromission_png(found: Sequence[tuple[Curve, Intromission]]) -> bytes:
    """Measured loss against the curves of the inversion and of the full fit."""
    figure, panels = _panels(
        [curve.name for curve, _ in found], "Grazing angle (degrees)", "Bottom loss (dB)"
    )
    angles = np.linspace(0, 90, 1801)
    for (curve, result), axes in zip(found, panels):
        if len(curve.loss_db):
            axes.plot(
                curve.grazing_deg, curve.loss_db, ".", ms=3, color="#999999", label="Measured"
            )
        bound = np.nan_to_num(result.max_attenuation_db_m_khz)
        fit = (result.fit_speed_m_s, result.fit_density_g_cm3, result.fit_attenuation_db_m_khz)
        for label, (speed, density, loss), colour, dashes in (
            ("From the null", (result.speed_m_s, result.density_g_cm3, bound), BLUE, "-"),
            ("Fit of the whole curve", fit, ORANGE, "--"),
        ):
            if np.isfinite(speed):
                level = np.abs(reflection_coefficient(angles, speed, density, loss, curve.water))
                label += f": {speed:.0f} m/s, {density:.2f} g/cm³"
                axes.plot(angles, -20 * np.log10(level + 1e-9), dashes, color=colour, label=label)
        axes.axvline(
            result.angle_deg, color=INK, lw=0.6, ls=":", label=f"Null at {result.angle_deg:.1f}°"
        )
        axes.set(xlim=(0, 90), ylim=(0, min(np.nan_to_num(result.null_loss_db, nan=50), 60) + 8))
        axes.legend(fontsize=9, loc="upper right")
    return to_png(figure)


def intervals_png(sites: Sequence[tuple[str, Sequence[Interval]]]) -> bytes:
    """Picks and fitted curves, as time after the seabed echo, which spreads them apart."""
    figure, panels = _panels(
        [name for name, _ in sites], "Offset (m)", "Time after the seabed echo (ms)"
    )
    for (_, layers), axes in zip(sites, panels):
        for k, layer in enumerate(layers):
            offset_m = np.abs(layer.offset_m)
            along, colour = (
                np.linspace(0, offset_m.max(), 200),
                _COLOURS[(k - 1) % len(_COLOURS)] if k else INK,
            )
            axes.plot(
                offset_m, layer.time_ms - arrival_ms(layers[:1], offset_m), ".", ms=4, color=colour
            )
            label = (
                f"Layer {literal(layer.name)}: {layer.thickness_m:.1f} m at " if k else "Water: "
            )
            late_ms = arrival_ms(layers[: k + 1], along) - arrival_ms(layers[:1], along)
            axes.plot(
                along, late_ms, lw=0.8, color=colour, label=f"{label}{layer.speed_m_s:.0f} m/s"
            )
        axes.invert_yaxis()
        axes.legend(fontsize=9, loc="lower right")
    return to_png(figure)
