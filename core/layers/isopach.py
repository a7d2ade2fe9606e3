"""Maps and volumes of a layer, and its misfit at crossings and boreholes."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree
from shapely.geometry import box

from ..base.arrays import Columns, FloatArray, repeated
from ..base.crs import metres_per_unit, unit_area_m2
from ..base.errors import SeabedError
from ..base.features import Features, rows_to_columns
from ..base.findings import Finding
from ..base.gdal import ogr
from ..base.progress import SILENT, Progress
from ..base.raster import Frame, Raster
from ..mapping.crossovers import find_crossovers
from ..mapping.gridding import GridSettings, Surface, grid_field
from ..mapping.shapes import inside_mask
from .picks import SEABED
from .thickness import TOPIC, Layers

BOREHOLE_REACH_M = 50.0
_SAMPLES_ACROSS = 700  # at which a polygon is sampled, whatever the raster's cells
_MOST_ALONG = 100_000  # samples along a sliver, which has next to no area to size them by
_WELL_PICKED = 0.5  # of the best horizon's summed confidence; one with less is a local feature
_BLANKING_CELLS = 60_000  # at which the nearest station is looked up; those between follow them
_UNMAPPED = 0.005  # of the polygons; less is the rounding of their edges to cells
_BRIDGED = 0.3  # of the gridding distance: a gap in the picks this short is mapped across


@dataclass(frozen=True)
class Isopach:
    """The gridded thickness between two horizons."""

    surface: Surface  # its error is that of interpolation alone
    error: Raster  # interpolation, speed and picking together
    shared_error: float  # of speed and picking, as a share of thickness; it does not average out


def main_horizon(layers: Layers) -> str:
    """The shallowest horizon that is at least half as well picked as the best."""
    sure = np.nan_to_num(layers.values["confidence"], nan=1.0).clip(0.01)
    merit = np.sum(sure * np.isfinite(layers.values["below_seabed_m"]), axis=1)
    return layers.horizons[int(np.argmax(merit >= _WELL_PICKED * merit.max()))]


def between(layers: Layers, base: str, top: str = SEABED) -> Features:
    """Every station, with the ``thickness_m`` from one horizon down to another and its error."""
    k, values = layers.index(base), layers.values
    thickness, error = values["below_seabed_m"][k], values["below_seabed_error_m"][k]
    if top.casefold() != SEABED:
        j = layers.index(top)
        if j >= k:
            raise SeabedError(f"'{top}' does not lie above '{base}'. Swap the two horizons.")
        thickness = thickness - values["below_seabed_m"][j]
        error = values["thickness_error_m"][j + 1 : k + 1].sum(axis=0)
    return layers.stations.with_columns({"thickness_m": thickness, "error_m": error})


def grid_isopach(
    stations: Features, settings: GridSettings = GridSettings(), progress: Progress = SILENT
) -> Isopach:
    """Grid the stations from ``between``. Where lines ran and saw no horizon, cells stay blank."""
    surface = grid_field(stations, "thickness_m", settings, progress.part(0, 0.9))
    thickness, frame = stations.columns["thickness_m"], surface.values.frame
    xy = np.column_stack([stations.x, stations.y])
    placed = np.isfinite(xy).all(axis=1)
    picked = placed & np.isfinite(thickness)
    values = surface.values.values.clip(0)
    if (placed & ~picked).any():
        bridged = _BRIDGED * surface.max_distance_m / metres_per_unit(stations.crs)
        heard, tree = (cKDTree(xy[rows], balanced_tree=False) for rows in (picked, placed))
        unseen = np.isinf(heard.query(xy[placed], distance_upper_bound=bridged)[0])
        stride = int(np.ceil(np.sqrt(values.size / _BLANKING_CELLS)))
        rows, columns = (np.arange(0, n, stride) + (stride - 1) / 2 for n in values.shape)
        nodes = np.stack(np.broadcast_arrays(*frame.centres(rows[:, None], columns)), axis=2)
        progress.check()
        # A cell beyond the gridding distance is blank already; the bound keeps the search short.
        reach = surface.max_distance_m / metres_per_unit(stations.crs) + 2 * stride * frame.cell
        blank = np.r_[unseen, False][tree.query(nodes, distance_upper_bound=reach)[1]]
        values[blank.repeat(stride, 0).repeat(stride, 1)[: frame.rows, : frame.columns]] = np.nan
    error = np.where(np.isnan(values), np.float32(np.nan), surface.error.values)
    error_m = stations.columns["error_m"]
    stated = picked & np.isfinite(error_m)
    share = float(error_m[stated].sum() / max(thickness[stated].sum(), 1e-9))
    surface = replace(surface, values=Raster(values, frame), error=Raster(error, frame))
    return Isopach(surface, Raster(np.hypot(error, np.float32(share) * values), frame), share)


def volumes(
    isopach: Isopach, polygons: Features | None = None, progress: Progress = SILENT
) -> Features:
    """The volume under the mapped part of each polygon, or of the whole map, with its error.

    Errors of speed and picking add up over the whole area. Those of interpolation are taken as
    alike within twice the gridding distance, and as independent beyond it.
    """
    surface, frame = isopach.surface, isopach.surface.values.frame
    unit_m = metres_per_unit(frame.crs)
    across = (
        _SAMPLES_ACROSS if polygons else min(_SAMPLES_ACROSS, np.sqrt(frame.rows * frame.columns))
    )
    if polygons is None:
        east, south = frame.west + frame.columns * frame.cell, frame.north - frame.rows * frame.cell
        polygons = Features({}, frame.crs, wkb=(box(frame.west, south, east, frame.north).wkb,))
    polygons = polygons.take(np.array([wkb is not None for wkb in polygons.wkb], bool))
    if len(polygons) == 0:
        raise SeabedError("The layer of areas holds no polygon. Choose another, or none.")
    records, shapes = [], []
    for done, wkb in enumerate(polygons.wkb):
        progress.update(done / len(polygons))
        shape = ogr.ForceToMultiPolygon(ogr.CreateGeometryFromWkb(wkb).GetLinearGeometry())
        shape.FlattenTo2D()
        shape = shape if shape.IsValid() else ogr.ForceToMultiPolygon(shape.MakeValid())
        shapes.append(bytes(shape.ExportToWkb()))
        west, east, south, north = shape.GetEnvelope()
        step = max(
            np.sqrt((east - west) * (north - south)) / across,
            (east - west + north - south) / _MOST_ALONG,
            1e-6,
        )
        fine = Frame(
            west,
            north,
            step,
            int((east - west) / step) + 1,
            int((north - south) / step) + 1,
            frame.crs,
        )
        x, y = fine.centres(*np.nonzero(inside_mask(shapes[-1:], fine)))
        thickness, error = surface.values.sample(x, y), surface.error.sample(x, y)
        middle = unit_area_m2(frame.crs, (west + east) / 2, (south + north) / 2)
        mapped, area_m2 = np.isfinite(thickness), shape.GetArea() * float(middle)
        each_m2 = area_m2 / max(len(x), 1)
        side = 2 * surface.max_distance_m / unit_m
        block = np.floor((x - west) / side) * ((north - south) // side + 1)
        block += np.floor((north - y) / side)
        sums = np.bincount(np.unique(block[mapped], return_inverse=True)[1], error[mapped])
        volume = thickness[mapped].sum() * each_m2 if mapped.any() else np.nan
        records.append(
            {
                "area_m2": area_m2,
                "mapped_m2": mapped.sum() * each_m2,
                "mean_thickness_m": thickness[mapped].mean() if mapped.any() else np.nan,
                "volume_m3": volume,
                "volume_error_m3": np.hypot(
                    np.linalg.norm(sums) * each_m2, isopach.shared_error * volume
                ),
            }
        )
    columns = {**polygons.columns, **rows_to_columns(records)}
    return Features(columns, frame.crs, wkb=tuple(shapes), geometry="MultiPolygon")


def describe_volumes(areas: Features, asked: bool) -> Finding:
    """The total, and how much of the polygons that were ``asked`` for is not mapped."""
    columns = areas.columns
    mapped = columns["mapped_m2"].sum()
    if not mapped:
        return Finding(TOPIC, "No polygon lies on the isopach map. Check their CRS.", warning=True)
    text = (
        f"Volume: {np.nansum(columns['volume_m3']):,.0f} m3, with a standard error of "
        f"{np.nansum(columns['volume_error_m3']):,.0f} m3, under {mapped:,.0f} m2."
    )
    missing = 1 - mapped / columns["area_m2"].sum() if asked else 0
    if missing > _UNMAPPED:
        text += f" {missing:.0%} of the polygons' area is not mapped, and is not in the volume."
    return Finding(TOPIC, text, warning=missing > _UNMAPPED, headline=True)


def crossing_misfit(layers: Layers, progress: Progress = SILENT) -> Features:
    """Where two lines cross and both see a horizon, its depth below the seabed on each."""
    parts = []
    for k, horizon in enumerate(layers.horizons):
        stations = layers.stations.with_columns({"below": layers.values["below_seabed_m"][k]})
        found = find_crossovers(stations, "below", progress=progress.part(0, 0))
        parts.append(found.with_columns({"horizon": repeated(horizon, len(found))}))
    columns = {name: np.hstack([p.columns[name] for p in parts]) for name in parts[0].columns}
    return Features(columns, parts[0].crs, *np.hstack([[p.x, p.y] for p in parts]))


def borehole_misfit(
    layers: Layers, log: Columns, places: Features, reach_m: float
) -> tuple[Features, list[Finding]]:
    """Each horizon at the nearest station to each borehole, against its log (from ``read_log``).

    A horizon is compared with the base of the layer of its name; failing that, with the layer
    of its rank if the two counts agree; failing that, with the nearest boundary.
    """
    stations, unit_m = layers.stations, metres_per_unit(layers.stations.crs)
    records: list[dict[str, object]] = []
    at, far = [], []
    for name in dict.fromkeys(log["borehole"]):
        rows = np.flatnonzero(log["borehole"] == name)
        here = rows[np.isfinite(places.x[rows]).argmax()]
        rows = rows[np.argsort(log["base_m"][rows])]
        named = [text.casefold() for text in log["layer"][rows]]
        by_name = any(horizon.casefold() in named for horizon in layers.horizons)
        apart = np.hypot(stations.x - places.x[here], stations.y - places.y[here]) * unit_m
        if len(stations) == 1 and np.isnan(apart[0]):
            apart[0] = 0  # one station and one log, neither on the map
        before = len(records)
        for k, horizon in enumerate(layers.horizons):
            below_m = layers.values["below_seabed_m"][k]
            distance = np.where(np.isfinite(below_m + apart), apart, np.inf)
            nearest = int(distance.argmin())
            if distance[nearest] > reach_m or (by_name and horizon.casefold() not in named):
                continue
            if by_name:
                row, rule = rows[named.index(horizon.casefold())], "name"
            elif len(rows) == len(layers.horizons):
                row, rule = rows[k], "order"
            else:
                row, rule = rows[np.abs(log["base_m"][rows] - below_m[nearest]).argmin()], "nearest"
            plain_m = layers.values["below_seabed_uncorrected_m"][k, nearest]
            records.append(
                {
                    "borehole": name,
                    "horizon": horizon,
                    "layer": log["layer"][row],
                    "borehole_m": log["base_m"][row],
                    "below_seabed_m": below_m[nearest],
                    "misfit_m": below_m[nearest] - log["base_m"][row],
                    "misfit_uncorrected_m": plain_m - log["base_m"][row],
                    "distance_m": distance[nearest],
                    "matched_by": rule,
                }
            )
            at.append(here)
        far += [name] * (len(records) == before)
    if not records:
        raise SeabedError(
            f"No borehole lies within {reach_m:g} m of a pick. Check their positions and CRS, or "
            "raise Borehole distance."
        )
    columns = rows_to_columns(records)
    rms, plain = (np.sqrt(np.mean(columns[k] ** 2)) for k in ("misfit_m", "misfit_uncorrected_m"))
    text = (
        f"At {len(records)} boundaries in boreholes the misfit is {rms:.2f} m RMS "
        f"({plain:.2f} m uncorrected)."
    )
    worst = records[int(np.abs(columns["misfit_m"]).argmax())]
    text += (
        f" The greatest is {worst['misfit_m']:+.2f} m at {worst['borehole']}, whose nearest pick "
        f"is {worst['distance_m']:.0f} m away."
    )
    guessed = "nearest" in columns["matched_by"]
    if guessed:
        text += (
            " Some horizons were matched to the nearest boundary, which flatters them: name the "
            "log's layers after the horizons."
        )
    if far:
        text += f" No pick lies within {reach_m:g} m of {', '.join(far[:10])}."
    findings = [Finding(TOPIC, text, warning=guessed or bool(far), headline=True)]
    return replace(places.take(np.array(at)), columns=columns), findings


def describe_crossings(crossings: Features, horizons: tuple[str, ...]) -> list[Finding]:
    """The misfit of each horizon that two lines share."""
    findings = []
    for horizon in horizons:
        misfit: FloatArray = crossings.columns["abs_difference"][
            crossings.columns["horizon"] == horizon
        ]
        if len(misfit):
            text = (
                f"{horizon}: at {len(misfit)} crossings its depth below the seabed differs by a "
                f"median of {np.median(misfit):.2f} m (RMS {np.sqrt(np.mean(misfit**2)):.2f} m, "
                f"greatest {misfit.max():.2f} m)."
            )
            findings.append(Finding(TOPIC, text, headline=True))
    return findings or [Finding(TOPIC, "No lines cross where both see a horizon.")]
