"""A raster as a map, in the colours that it has in QGIS."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from textwrap import wrap
from typing import Any

import numpy as np

from ..base.arrays import Array, FloatArray
from ..base.crs import metres_per_unit, parse_crs
from ..base.features import Features
from ..base.gdal import gdal, read_cells
from ..base.progress import SILENT, Progress
from ..base.raster import Raster, round_up
from .canvas import INK, WIDTH_PX, add_axes, literal, new_figure, show_image, to_png

_MAP_PX = (660, 600)  # the most that the map itself fills
_LEFT_PX, _BOTTOM_PX = 90, 46
_LEAST_PX, _SCALE_BAR_PX = 200, 18  # a map's least side, and the bar's height above its frame
_SMALL_PX, _ABREAST = 300, 3
_TITLE_LETTERS = 44  # in a line over a small map
_TRACK_VERTICES = 3000  # or up to twice as many
_NAMED_GRABS = 30
_LEGEND_ENTRIES = 24


@dataclass(frozen=True)
class Palette:
    """Colours at rising values: a ramp through them or, with ``labels``, one for each code."""

    values: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Preview:
    """A raster at no more pixels than a map has."""

    values: FloatArray
    extent: tuple[float, ...]  # west, east, south and north


@dataclass(frozen=True)
class MapLayer:
    """A raster file to draw."""

    path: Path
    title: str
    palette: Palette
    preview: Preview | None = None  # spares reading the file


def preview(raster: Raster) -> Preview:
    """What a map shows of a raster."""
    frame = raster.frame
    across, down = _thinned_size(frame.columns, frame.rows, _MAP_PX)
    rows, columns = (
        ((np.arange(kept) + 0.5) * (count / kept)).astype(int)
        for kept, count in ((down, frame.rows), (across, frame.columns))
    )
    values = raster.values.take(rows, axis=0).take(columns, axis=1).astype(np.float32)
    if raster.values.dtype == np.uint8:  # codes, of which 0 is blank
        values[values == 0] = np.nan
    east, south = frame.west + frame.columns * frame.cell, frame.north - frame.rows * frame.cell
    return Preview(values, (frame.west, east, south, frame.north))


def _thinned_size(columns: int, rows: int, pixels: tuple[int, int]) -> tuple[int, int]:
    shrink = max(columns / pixels[0], rows / pixels[1], 1)
    return max(round(columns / shrink), 1), max(round(rows / shrink), 1)


def map_png(
    layer: MapLayer,
    crs: str,
    stations: Features | None = None,
    grabs: Features | None = None,
    progress: Progress = SILENT,
) -> bytes:
    """The raster with its key, a scale bar, and perhaps the tracks and grabs over it."""
    shown = layer.preview or _read_thinned(layer.path, _MAP_PX, progress)
    values, (west, east, south, north) = shown.values, shown.extent
    per_unit = min(_MAP_PX[0] / (east - west), _MAP_PX[1] / (north - south))
    width = max((east - west) * per_unit, _LEAST_PX)
    height = max((north - south) * per_unit, _LEAST_PX)
    figure = new_figure(height + _BOTTOM_PX + 10)
    axes = add_axes(figure, _LEFT_PX, _BOTTOM_PX, width, height)
    show_image(axes, _paint(values, layer.palette), shown.extent)
    if stations is not None:
        axes.plot(*_tracks(stations), color=INK, linewidth=0.5, alpha=0.55)
    keys = _draw_grabs(axes, grabs) if grabs is not None else []
    axes.set_xlim((west + east) / 2 + np.array([-0.5, 0.5]) * width / per_unit)
    axes.set_ylim((south + north) / 2 + np.array([-0.5, 0.5]) * height / per_unit)
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.locator_params("x", nbins=max(2, int(width / 130)))
    axes.set_xlabel(f"{literal(parse_crs(crs).name, 60)}, grid north up", fontsize=9)
    _scale_bar(axes, width / per_unit * metres_per_unit(crs))
    if layer.palette.labels:
        keys = _class_keys(layer.palette) + keys
    else:
        _ramp_key(add_axes(figure, _LEFT_PX + width + 16, _BOTTOM_PX, 16, height), layer)
    if keys:
        beside = 1 + (8 if layer.palette.labels else 100) / width
        axes.legend(
            handles=keys, loc="upper left", bbox_to_anchor=(beside, 1), frameon=False, fontsize=9
        )
    return to_png(figure)


def small_maps_png(layers: Sequence[MapLayer], progress: Progress = SILENT) -> bytes:
    """Rasters with ramps, three abreast, each with its title and the ends of its ramp.

    They have no axes, which would cost more than all the rest.
    """
    size = (_SMALL_PX, _SMALL_PX)
    previews = (layer.preview or _read_thinned(layer.path, size, progress) for layer in layers)
    images = [_fitted(shown.values, _SMALL_PX) for shown in previews]
    pitch_x, pitch_y = WIDTH_PX // _ABREAST, max(len(values) for values in images) + 88
    height = pitch_y * -(-len(layers) // _ABREAST)
    figure, page = new_figure(height), np.full((height, WIDTH_PX, 4), 255, np.uint8)

    def write(x: float, y: float, text: str, align: str = "left") -> None:
        figure.text(x / WIDTH_PX, 1 - y / height, text, ha=align, fontsize=9)

    for number, (layer, values) in enumerate(zip(layers, images)):
        left, top = number % _ABREAST * pitch_x + 4, number // _ABREAST * pitch_y + 38
        key, (low, *_, high) = top + len(values) + 6, layer.palette.values
        page[top : top + len(values), left : left + values.shape[1], :3] = _paint(
            values, layer.palette
        )
        ramp = _paint(np.linspace(low, high, _SMALL_PX), layer.palette)
        page[key : key + 10, left : left + _SMALL_PX, :3] = ramp
        for row, words in enumerate(wrap(layer.title, _TITLE_LETTERS, max_lines=2)[::-1]):
            write(left, top - 7 - 15 * row, literal(words, _TITLE_LETTERS))
        write(left, key + 24, f"{low:.3g}")
        write(left + _SMALL_PX, key + 24, f"{high:.3g}", "right")
    figure.figimage(page, origin="upper")
    return to_png(figure)


def _fitted(values: FloatArray, side: int) -> FloatArray:
    """The nearest cell to each pixel of an image whose longer side is ``side``."""
    step = max(values.shape) / side
    rows, columns = ((np.arange(max(int(n / step), 1)) * step).astype(int) for n in values.shape)
    return values[np.ix_(rows, columns)]


def _read_thinned(path: Path, pixels: tuple[int, int], progress: Progress) -> Preview:
    """The first band at no more than so many pixels."""
    dataset = gdal.Open(str(path))
    columns, rows = dataset.RasterXSize, dataset.RasterYSize
    band = dataset.GetRasterBand(1)
    across, down = _thinned_size(columns, rows, pixels)
    strips = []
    # In strips, so that a mosaic of any size can be cancelled.
    edges = np.unique(np.linspace(0, down, columns * rows // 4_000_000 + 2).astype(int)).tolist()
    for top, bottom in zip(edges, edges[1:]):
        progress.check()
        first, last = top * rows // down, bottom * rows // down
        strips.append(read_cells(band, (0, first, columns, last - first), (across, bottom - top)))
    values = np.vstack(strips).astype(float)
    values[values == band.GetNoDataValue()] = np.nan
    values = values * (band.GetScale() or 1) + (band.GetOffset() or 0)  # a mosaic is in bytes
    west, cell_x, _, north, _, cell_y = dataset.GetGeoTransform()
    return Preview(values, (west, west + columns * cell_x, north + rows * cell_y, north))


def _paint(values: FloatArray, palette: Palette) -> Array:
    """Red, green and blue bytes for each value; white where there is none."""
    from matplotlib.colors import to_rgba_array

    colours = 255 * to_rgba_array(palette.colours)[:, :3]
    if palette.labels:
        index = np.full(values.shape, len(colours))
        for number, code in enumerate(palette.values):
            index[values == code] = number
    else:
        low, high = palette.values[0], palette.values[-1]
        steps = np.linspace(low, high, 255)
        colours = np.column_stack([np.interp(steps, palette.values, c) for c in colours.T])
        share = ((values - low) / ((high - low) or 1)).clip(0, 1)
        index = np.nan_to_num(share * 254 + 0.5, nan=255).astype(int)
    return np.vstack([colours, [255] * 3]).round().astype(np.uint8).take(index, axis=0)


def thinned_tracks(stations: Features) -> Features:
    """As many of the stations as show where the lines ran, with only their line's name."""
    names = stations.columns["line"]
    starts = np.r_[True, names[1:] != names[:-1]]
    keep = starts | np.r_[starts[1:], True]
    keep[:: max(len(names) // _TRACK_VERTICES, 1)] = True
    return replace(stations, columns={"line": names}).take(keep)


def _tracks(stations: Features) -> tuple[FloatArray, FloatArray]:
    """A path along the stations, broken between lines."""
    kept = thinned_tracks(stations)
    breaks = np.flatnonzero(kept.columns["line"][1:] != kept.columns["line"][:-1]) + 1
    return np.insert(kept.x, breaks, np.nan), np.insert(kept.y, breaks, np.nan)


def recovered(grabs: Features) -> Array:
    """Which grabs brought up a sample."""
    if "recovered" not in grabs.columns:
        return np.ones(len(grabs), bool)
    return np.asarray(grabs.numbers("recovered") != 0)


def _draw_grabs(axes: Any, grabs: Features) -> list[Any]:
    keys, full = [], recovered(grabs)
    for rows, marker, label in ((full, "o", "Grab"), (~full, "X", "No recovery")):
        if rows.any():
            look = {"markerfacecolor": "white", "markeredgecolor": INK, "markersize": 6}
            keys += axes.plot(grabs.x[rows], grabs.y[rows], marker, label=label, **look)
    if len(grabs) <= _NAMED_GRABS and "station" in grabs.columns:
        for name, x, y in zip(grabs.columns["station"], grabs.x, grabs.y):
            if np.isfinite(x + y):
                axes.text(x, y, f"  {literal(name, 12)}", fontsize=7, color="black", clip_on=True)
    return keys


def _scale_bar(axes: Any, width_m: float) -> None:
    length_m, up = round_up(width_m / 10), _SCALE_BAR_PX / axes.bbox.height
    text = f"{length_m / 1000:g} km" if length_m >= 1000 else f"{length_m:g} m"
    ends, frame = (0.03, 0.03 + length_m / width_m), axes.transAxes
    for colour, thickness in (("white", 6), (INK, 3)):
        look = {"color": colour, "linewidth": thickness, "solid_capstyle": "butt"}
        axes.plot(ends, (up, up), transform=frame, **look)
    backing = {"facecolor": "white", "edgecolor": "none", "pad": 1}
    axes.text(ends[1] + 0.01, up, text, transform=frame, va="center", fontsize=9, bbox=backing)


def _class_keys(palette: Palette) -> list[Any]:
    from matplotlib.patches import Patch

    entries = list(zip(palette.colours, palette.labels))[:_LEGEND_ENTRIES]
    return [Patch(facecolor=colour, label=literal(label)) for colour, label in entries]


def _ramp_key(axes: Any, layer: MapLayer) -> None:
    low, high = layer.palette.values[0], layer.palette.values[-1]
    high = high if high > low else low + 1
    ramp = _paint(np.linspace(high, low, 255)[:, None], layer.palette)
    show_image(axes, ramp, (0, 1, low, high))
    axes.set_xticks([])
    axes.yaxis.tick_right()
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.set_ylabel(literal(layer.title, 48), fontsize=9)
    axes.yaxis.set_label_coords(5.4, 0.5)
