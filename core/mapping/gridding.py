"""Any field of a point layer to a raster, with its standard error."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.crs import is_geographic, metres_per_unit
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.findings import Finding
from ..base.labels import label
from ..base.progress import SILENT, Progress
from ..base.raster import Frame, Raster, frame_over, round_up
from ..jobs.blas import one_blas_thread
from .area import Area
from .coverage import Coverage, diagonal, shared_coverage
from .crossovers import line_numbers
from .interpolation import Interpolation, Interpolator, fit_interpolator
from .kriging import Points
from .lattice import fill_cells
from .soundings import fit_soundings
from .validation import Validation, cross_validate
from .variogram import MODELS, Variogram

_AUTO_CELLS = 1_000_000  # the most, when the cell size is left to us
_NEARLY_ALL = 0.7  # fields known at this share of the stations get the survey's own cells and reach
_CELLS_PER_GAP = 16  # enough for smooth contours between lines
_LEAST_REACH_CELLS = 0.75  # over half a diagonal, so that a cell with a point is never blank
_MARGIN_PER_GAP = 0.4  # how far soundings are mapped past the ends of their lines: about a block
_MOST_MARGIN = 0.95  # of the reach; on huge cells that is still half a diagonal
_OWN_SYSTEM_CELLS = 50_000  # of scattered points; with more cells, patches share their systems
_SPARSE_SHARE = 0.002  # of cells with a value; fewer cannot be seen on a screen
_SHARES_ROUNDING = 0.01  # shares stored to two or three decimals add up to 1 within this
_SOUNDING_FIELDS = ("depth_m", "water_depth_m")
# A map has skill if its error is under this share of the mean's. A smaller gain (under a tenth
# of the variance) comes by chance in a survey of a dozen lines.
_SKILFUL_SHARE = 0.95


@dataclass(frozen=True)
class GridSettings:
    """None means: choose from the data."""

    cell_m: float | None = None
    method: Interpolation = Interpolation.KRIGING
    neighbours: int = 32
    max_distance_m: float | None = None
    models: tuple[str, ...] = MODELS
    variogram: Variogram | None = None  # its range is in the CRS's units
    bounds: tuple[float, float, float, float] | None = None  # west, south, east, north
    boundary_wkb: tuple[bytes, ...] = ()  # polygons, in the points' CRS
    line_field: str = "line"
    soundings: bool | None = None  # follow the values closely along lines; None: if they are depths
    boundary_value: float | None = None  # on the boundary near the data, as 0 on a shoreline


@dataclass(frozen=True)
class Surface:
    """A gridded field, and how far to trust it."""

    field: str
    values: Raster
    error: Raster
    model: Interpolator
    max_distance_m: float
    left_out: int  # points that were NULL or had no position
    validation: Validation | None

    @property
    def skilful(self) -> bool | None:
        """Whether it predicts data left out better than their mean does; None if unchecked."""
        check = self.validation
        if check is None or check.deviation == 0:
            return None
        return check.rmse < _SKILFUL_SHARE * check.deviation


def grid_field(
    features: Features,
    field: str,
    settings: GridSettings = GridSettings(),
    progress: Progress = SILENT,
    frame: Frame | None = None,
    validate: bool = True,
) -> Surface:
    """Grid a numeric field. Give ``frame`` to match the cells of another raster."""
    plan = _plan(features, [field], settings, frame)
    points, fitted, fitting = plan.points, None, progress.part(0.05, 0.3)
    soundings = field in _SOUNDING_FIELDS if settings.soundings is None else settings.soundings
    with one_blas_thread():
        if soundings and settings.variogram is None:
            how = settings.method, settings.neighbours, settings.models
            fitted = fit_soundings(points, plan.coverage, plan.frame.cell, *how, plan.edge, fitting)
        if fitted and not (settings.max_distance_m or settings.boundary_wkb):
            margin = max(_MARGIN_PER_GAP * plan.coverage.gap, plan.frame.cell)
            margin = min(margin, _MOST_MARGIN * plan.area.reach)
            plan = replace(plan, area=replace(plan.area, margin=margin))
        if fitted is None:
            model = _fit(plan, settings)
            fitted = model, cross_validate(model, fitting) if validate else None
        values, error = _rasters(plan, fitted[0], field, settings, True, progress.part(0.3, 1))
    reach_m, left_out = (
        plan.area.farthest * metres_per_unit(features.crs),
        len(features) - len(points.xy),
    )
    return Surface(
        field, values, error, fitted[0], reach_m, left_out, fitted[1] if validate else None
    )


def chosen_cell_m(features: Features, field: str, settings: GridSettings) -> float:
    """The size of the cells that ``grid_field`` would make."""
    return settings.cell_m or _plan(features, [field], settings, None).frame.cell_m


def grid_shares(
    features: Features,
    fields: Sequence[str],
    settings: GridSettings = GridSettings(),
    progress: Progress = SILENT,
    frame: Frame | None = None,
) -> list[Raster]:
    """Grid fields of one kind, such as class probabilities, with one set of weights.

    Points that lack any of them are left out. Shares that add up to 1 at every point do so in
    every cell.
    """
    plan = _plan(features, fields, settings, frame)
    with one_blas_thread():
        rasters = _rasters(plan, _fit(plan, settings), fields[0], settings, False, progress)
    if len(fields) > 1 and np.allclose(plan.points.values.sum(axis=1), 1, atol=_SHARES_ROUNDING):
        total = sum(raster.values for raster in rasters)  # over 1 where an overshoot was cut
        for raster in rasters:
            np.divide(raster.values, total, out=raster.values)
    return rasters


@dataclass(frozen=True)
class _Plan:
    """What is to be gridded, and onto which cells."""

    points: Points
    edge: Points | None
    coverage: Coverage
    area: Area
    frame: Frame


def _plan(
    features: Features, fields: Sequence[str], settings: GridSettings, frame: Frame | None
) -> _Plan:
    points, unit_m = (
        _usable_points(features, fields, settings.line_field),
        metres_per_unit(features.crs),
    )
    edge, xy, placed = None, points.xy, np.isfinite(features.x + features.y)
    whole = len(xy) >= _NEARLY_ALL * placed.sum()
    coverage = shared_coverage(np.column_stack([features.x, features.y])[placed] if whole else xy)
    reach = settings.max_distance_m / unit_m if settings.max_distance_m else coverage.reach
    if settings.boundary_wkb and settings.boundary_value is not None:
        from .shore import shore_points

        edge = shore_points(settings.boundary_wkb, settings.boundary_value, xy, coverage, reach)
        xy = xy if edge is None else np.vstack([xy, edge.xy])
    if frame is None:
        (west, east), (south, north) = ((axis.min() - reach, axis.max() + reach) for axis in xy.T)
        bounds = west, south, east, north = settings.bounds or (west, south, east, north)
        finest = np.sqrt((east - west) * (north - south) / _AUTO_CELLS)
        cell_m = settings.cell_m or round_up(max(coverage.gap / _CELLS_PER_GAP, finest) * unit_m)
        frame = frame_over(bounds, cell_m, features.crs, snap=settings.bounds is None)
    return _Plan(
        points, edge, coverage, Area(xy, max(reach, _LEAST_REACH_CELLS * frame.cell)), frame
    )


def _usable_points(features: Features, fields: Sequence[str], line_field: str) -> Points:
    if features.crs and is_geographic(features.crs):
        raise SeabedError(
            "Gridding needs distances, but the CRS is in degrees. Set a projected CRS."
        )
    columns = [features.numbers(field) for field in fields]
    known = np.isfinite(sum(columns) + features.x + features.y)
    xy = np.column_stack([features.x[known], features.y[known]])
    if len(xy) < 3 or not diagonal(xy):
        raise SeabedError(
            f"Field '{fields[0]}' has values at {len(np.unique(xy, axis=0))} places; gridding "
            "needs three or more. Use longer lines, a closer spacing of stations or another field."
        )
    named = line_field in features.columns
    lines = line_numbers(features.columns[line_field][known]) if named else np.zeros(len(xy), int)
    return Points(xy, (np.column_stack(columns) if fields[1:] else columns[0])[known], lines)


def _fit(plan: _Plan, settings: GridSettings) -> Interpolator:
    how = settings.method, settings.neighbours, settings.variogram, settings.models
    return fit_interpolator(plan.points, plan.coverage, plan.frame.cell, *how).with_edge(plan.edge)


def _rasters(
    plan: _Plan,
    model: Interpolator,
    field: str,
    settings: GridSettings,
    with_error: bool,
    progress: Progress,
) -> list[Raster]:
    frame = plan.frame
    # Whoever gives a variogram for scattered points expects what any kriging program would give.
    small = settings.variogram is not None or frame.rows * frame.columns <= _OWN_SYSTEM_CELLS
    in_patches = model.method is Interpolation.KRIGING and bool(model.support or not small)
    layers = fill_cells(model, plan.area, frame, in_patches, with_error, progress)
    if settings.boundary_wkb:
        from .shapes import inside_mask  # needs GDAL, which the rest of gridding does not

        layers[:, ~inside_mask(settings.boundary_wkb, frame)] = np.nan
    if np.isnan(layers[0]).all():
        reach_m = plan.area.reach * metres_per_unit(frame.crs)
        raise SeabedError(
            f"No cell lies within {reach_m:.3g} m of a value of '{field}' and inside the "
            "boundary and extent. Check that they cover the survey."
        )
    return [Raster(layer, frame) for layer in layers]


def describe_surface(surface: Surface) -> list[Finding]:
    """How the map was made, and its error on data that it did not see."""
    model, check, name = surface.model, surface.validation, label(surface.field)
    variogram, unit_m = model.variogram, metres_per_unit(surface.values.frame.crs)
    blocks = f", from means over {model.support * unit_m:.3g} m of track" if model.support else ""
    blocks += ", as soundings" * (model.points.roughness is not None)
    findings = [
        Finding(
            "Gridding",
            f"{name}: {model.method.value} on {surface.values.frame.cell_m:g} m cells"
            f"{blocks}, at most {surface.max_distance_m:.3g} m from data; "
            f"{surface.left_out} points without a value were left out. Variogram: "
            f"{variogram.model}, nugget {variogram.nugget:.3g}, partial sill "
            f"{variogram.partial_sill:.3g}, range {variogram.range * unit_m:.0f} m, variance "
            f"between lines {variogram.line_variance:.3g}.",
        )
    ]
    if np.isfinite(surface.values.values).mean() < _SPARSE_SHARE:
        text = (
            f"{name}: nearly all of the raster is blank. If the data lie at sites far "
            "apart, or a position is stray, map each site on its own for finer cells."
        )
        findings.append(Finding("Gridding", text, warning=True))
    if check:
        poor = surface.skilful is False
        text = (
            f"{name}: the {check.scheme} error is {check.rmse:.3g} (RMS; bias "
            f"{check.bias:+.2g}), against {check.deviation:.3g} for guessing the mean. "
            f"{check.within_two_errors:.0%} of errors are within two standard errors."
        )
        advice = " Away from the data, the map is no better than its mean." if poor else ""
        findings.append(Finding("Gridding", text + advice, warning=poor, headline=True))
    else:
        text = f"{name}: the map's error was not checked on data left out."
        findings.append(Finding("Gridding", text))
    return findings
