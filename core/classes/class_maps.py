"""From classified stations to rasters and polygons.

Class codes are never interpolated: between rock and mud there need be no sand. What is gridded
is each class's probability or, for limits, the field that they apply to.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, BoolArray, FloatArray
from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..base.raster import Frame, Raster
from ..equations.si_limits import POSSIBLE_ROCK
from ..mapping.gridding import GridSettings, Surface, grid_field, grid_shares
from ..mapping.shapes import class_polygons
from ..traces.products import product
from .calibration import Calibration
from .class_model import Scaling
from .classification import (
    UNCALIBRATED,
    UNTESTED_CHANCE,
    Classification,
    apply_calibration,
    limit_confidence,
)
from .gaussian_process import evenly, squared_distances, tune_kernel
from .patches import patch_means
from .predictors import sample_rasters

# Stations that the texture model learns from, those that tune it, and its centres. They bound its
# time; neighbouring stations repeat each other.
_TEXTURE_STATIONS, _TEXTURE_TUNED, _TEXTURE_CENTRES = 6000, 300, 128
_LEAST_TEXTURED = 50  # stations on the rasters; fewer cannot tune the texture model
_CHUNK_CELLS = 1 << 14


@dataclass(frozen=True)
class ClassMaps:
    """Rasters on one frame, and the polygons of ``codes``."""

    codes: Raster
    confidence: Raster
    estimates: dict[str, Raster]  # mean_phi and novelty, where a calibration gives them
    polygons: Features


def map_classes(
    stations: Features,
    result: Classification,
    settings: GridSettings = GridSettings(),
    rasters: Mapping[str, Raster] | None = None,
    calibration: Calibration | None = None,
    surface: Surface | None = None,
    progress: Progress = SILENT,
) -> ClassMaps:
    """``surface`` sets the cells, and saves gridding again if it is of the limits' field."""
    limited = result.predictors.fields[0] if result.limits else ""
    if surface is None or limited not in ("", surface.field):
        # Only the cells matter, and some field that every classed station has.
        known = result.confidence if result.probabilities is None else result.probabilities.max(1)
        points = stations if limited else stations.with_columns({"": known})
        frame = surface.values.frame if surface else None
        surface = grid_field(points, limited, settings, progress.part(0, 0.1), frame, False)
    frame, inside = surface.values.frame, np.isfinite(surface.values.values)
    settings = replace(settings, max_distance_m=surface.max_distance_m)
    textures = [(rasters or {})[name] for name in result.predictors.rasters]
    work = progress.part(0.1, 0.85)
    estimates: dict[str, FloatArray] = {}
    if result.probabilities is None:
        assert result.limits is not None  # nosec B101
        codes = result.limits.codes(surface.values.values[inside])
    elif calibration and not result.predictors.fields:
        codes, confidence, estimates = _cell_by_cell(calibration, textures, frame, inside, work)
    else:
        wanted = {k: v for k, v in result.estimates.items() if k in ("mean_phi", "novelty")}
        wanted = {k: v for k, v in wanted.items() if _has_three_places(stations, v)}
        table = np.column_stack([result.probabilities, *wanted.values()])
        count = len(result.names)
        cells = _interpolate(stations, table, count, settings, textures, frame, inside, work)
        probabilities = np.nan_to_num(cells[:, : len(result.names)]).clip(0, 1)
        estimates = dict(zip(wanted, cells[:, len(result.names) :].T))
        chosen, total = probabilities.argmax(axis=1), probabilities.sum(axis=1)
        if result.limits:
            chosen = result.limits.positions_in(result.names, surface.values.values[inside])
        if result.names[-1] == POSSIBLE_ROCK:  # wherever it is the class of most stations around
            chosen[probabilities[:, -1] > total * UNTESTED_CHANCE / 2] = len(result.names) - 1
        codes = np.where(total > 0, chosen + 1, 0).astype(np.uint8)
        confidence = probabilities[np.arange(len(chosen)), chosen] / np.where(total, total, np.nan)
    if result.basis == UNCALIBRATED:
        confidence = np.full(len(codes), np.nan)
    elif result.limits and result.probabilities is None:
        values, error = surface.values.values[inside], surface.error.values[inside]
        confidence = limit_confidence(result.limits, values, error)
    if "mean_phi" in estimates:
        estimates["mean_phi"][result.is_rock(codes)] = np.nan

    def raster(values: Array) -> Raster:
        whole = np.full(inside.shape, 0 if values.dtype == np.uint8 else np.nan, values.dtype)
        whole[inside] = values
        return Raster(whole, frame)

    maps = {name: raster(values) for name, values in estimates.items()}
    classes, sureness = raster(codes), raster(confidence.astype(np.float32))
    polygons = _polygons(classes, sureness, maps.get("novelty"), result, progress.part(0.85, 1))
    return ClassMaps(classes, sureness, maps, polygons)


def _has_three_places(stations: Features, values: FloatArray) -> bool:
    return bool(np.isfinite(values + stations.x).sum() >= 3)


def _cell_values(textures: list[Raster], frame: Frame, cells: Array) -> FloatArray:
    return sample_rasters(textures, *frame.centres(*np.divmod(cells, frame.columns)))


def _cell_by_cell(
    calibration: Calibration,
    textures: list[Raster],
    frame: Frame,
    inside: BoolArray,
    progress: Progress,
) -> tuple[Array, FloatArray, dict[str, FloatArray]]:
    """Where every feature is a raster, nothing needs interpolating."""
    cells, parts = np.flatnonzero(inside), []
    for start in range(0, len(cells), _CHUNK_CELLS):
        part = progress.part(start / len(cells), min((start + _CHUNK_CELLS) / len(cells), 1))
        values = _cell_values(textures, frame, cells[start : start + _CHUNK_CELLS])
        parts.append(replace(apply_calibration(values, calibration, part), probabilities=None))
    names = [name for name in ("mean_phi", "novelty") if name in parts[0].estimates]
    return (
        np.concatenate([found.codes for found in parts]),
        np.concatenate([found.confidence for found in parts]),
        {name: np.concatenate([found.estimates[name] for found in parts]) for name in names},
    )


def _interpolate(
    stations: Features,
    table: FloatArray,
    shares: int,
    settings: GridSettings,
    textures: list[Raster],
    frame: Frame,
    inside: BoolArray,
    progress: Progress,
) -> FloatArray:
    """Grid each column of ``table``; the result has a row for each cell ``inside``.

    The first ``shares`` columns are the probabilities, which are gridded with one set of weights.
    Under the rasters this is regression kriging: they predict the column everywhere, and what
    they miss at the stations is gridded and added. So lines rule where they run, and texture
    shapes the ground between them.
    """
    lines = {k: v for k, v in stations.columns.items() if k == settings.line_field}

    def gridded(values: FloatArray) -> FloatArray:
        fields = {f"column {n}": column for n, column in enumerate(values.T)}
        points = replace(stations, columns={**lines, **fields})
        quiet = Progress(is_cancelled=progress.is_cancelled)
        rasters = grid_shares(points, list(fields), settings, quiet, frame)
        return np.column_stack([raster.values[inside] for raster in rasters])

    cells = np.full((int(inside.sum()), table.shape[1]), np.nan, np.float32)
    seen = sample_rasters(textures, stations.x, stations.y)
    covered = np.isfinite(seen).all(axis=1) & np.isfinite(table[:, 0])
    missed = np.full(table.shape, np.nan)
    if textures and covered.sum() >= _LEAST_TEXTURED:
        predict = _texture_model(seen[covered], table[covered], progress)
        missed[covered] = table[covered] - predict(seen[covered])
        numbers = np.flatnonzero(inside)
        for start in range(0, len(numbers), _CHUNK_CELLS):
            rows = slice(start, start + _CHUNK_CELLS)
            values = _cell_values(textures, frame, numbers[rows])
            known = np.isfinite(values).all(axis=1)
            cells[rows][known] = predict(values[known])
    groups = [slice(shares), *(slice(n, n + 1) for n in range(shares, table.shape[1]))]
    for done, group in enumerate(groups):
        progress.update(done / len(groups))
        part, rest = cells[:, group], missed[:, group]
        part += gridded(rest) if _has_three_places(stations, rest[:, 0]) else np.nan
        if (bare := np.isnan(part[:, 0])).any():
            part[bare] = gridded(table[:, group])[bare]
    return np.asarray(cells.clip(np.nanmin(table, axis=0), np.nanmax(table, axis=0), out=cells))


def _texture_model(
    values: FloatArray, table: FloatArray, progress: Progress
) -> Callable[[FloatArray], FloatArray]:
    """Kernel ridge regression of the table's columns on raster values, through a few centres."""
    rows = evenly(len(values), _TEXTURE_STATIONS)
    scaling, known = Scaling(values[rows]), np.ma.masked_invalid(table[rows])
    scaled, mean = scaling(values[rows]), known.mean(axis=0).filled(0)
    tuned = evenly(len(scaled), _TEXTURE_TUNED)
    scores = ((known - mean) / (known.std(axis=0) + 0.1)).filled(0)
    kernel = tune_kernel(scaled[tuned], scores[tuned], progress)
    centres = (scaled[evenly(len(scaled), _TEXTURE_CENTRES)] * kernel.relevance).astype(np.float32)

    def likeness(stretched: FloatArray) -> FloatArray:
        return np.exp(-np.sqrt(squared_distances(stretched.astype(np.float32), centres)))

    design = likeness(scaled * kernel.relevance).astype(float)
    # Neighbouring stations repeat each other, so they count for no more than the tuned ones.
    noise = kernel.noise * len(scaled) / len(scaled[tuned])
    ridge = noise * (likeness(centres) + 1e-3 * np.eye(len(centres)))
    weights = np.zeros((len(centres), table.shape[1]), np.float32)
    for column, target in zip(weights.T, (table[rows] - mean).T):
        part, wanted = design[np.isfinite(target)], target[np.isfinite(target)]
        column[:] = np.linalg.solve(product(part.T, part) + ridge, part.T @ wanted)

    def predict(found: FloatArray) -> FloatArray:
        parts = []
        for chunk in np.array_split(scaling(found) * kernel.relevance, len(found) // 1024 + 1):
            progress.check()
            parts.append(product(likeness(chunk), weights))
        return np.asarray(mean + np.vstack(parts))

    return predict


def _polygons(
    codes: Raster,
    confidence: Raster,
    novelty: Raster | None,
    result: Classification,
    progress: Progress,
) -> Features:
    polygons = class_polygons(codes, progress)
    rasters = [confidence.values, *([novelty.values > 1] if novelty else [])]
    sure, *unlike = patch_means(codes, polygons, rasters, progress)
    columns = {
        "class": result.labels(polygons.columns["code"]),
        "basis": result.bases(polygons.columns["code"]),
        "confidence": sure,
    }
    if unlike:
        columns["unlike_pct"] = 100 * unlike[0]
    return polygons.with_columns(columns)


def describe_areas(polygons: Features, names: tuple[str, ...]) -> Finding:
    """The area and mean confidence of each class."""
    area, confidence = polygons.numbers("area_m2"), polygons.numbers("confidence")
    table: list[tuple[str, ...]] = [("Class", "Area (ha)", "Share", "Mean confidence")]
    words = []
    for name in names:
        own = polygons.columns["class"] == name
        total = float(area[own].sum())
        share = f"{total / max(area.sum(), 1e-12):.0%}"
        weighted = float(area[own] @ confidence[own])
        sure = f"{weighted / total:.0%}" if total and np.isfinite(weighted) else ""
        table.append((name, f"{total / 1e4:,.2f}", share, sure))
        words.append(f"{name} {total / 1e4:,.2f} ha ({share})")
    if not np.isfinite(confidence).any():
        table = [row[:-1] for row in table]
    return Finding("Classes", f"Class areas: {', '.join(words)}.", table=tuple(table))
