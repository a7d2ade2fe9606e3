"""Choosing a coordinate reference system and moving points into it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from .arrays import FloatArray
from .errors import SeabedError

if TYPE_CHECKING:  # it is loaded on first use, as a worker can measure a line without it
    from pyproj import CRS, Transformer

WGS84 = "EPSG:4326"
# A survey grid's areas stand as they are, as surveyors take them: UTM is out by 0.2 % at most.
_SURVEY_GRID_ERROR = 0.0025
_FARTHEST_M = 7e7  # from any grid's origin: some put their zone, up to 64, before the easting
_Operations = Mapping[tuple[str, str], str]
_CHOSEN: ContextVar[tuple[_Operations, Callable[[str, str], None]] | None] = ContextVar(
    "operations", default=None
)


@lru_cache(maxsize=32)
def parse_crs(crs: str) -> CRS:
    """A pyproj CRS from an authority code, WKT or PROJ string."""
    import pyproj

    try:
        parsed = pyproj.CRS.from_user_input(crs)
    except pyproj.exceptions.CRSError:
        raise SeabedError(f"'{crs[:60]}' is not a known CRS. Give an EPSG code.") from None
    if parsed.is_geocentric or len(parsed.axis_info) == 1:
        kind = "geocentric" if parsed.is_geocentric else "vertical"
        raise SeabedError(
            f"{crs[:60]} ({parsed.name}) is a {kind} CRS, on which no map can be drawn. "
            "Choose a projected one, such as a UTM zone."
        )
    return parsed


def is_geographic(crs: str) -> bool:
    """Whether coordinates are angles."""
    return bool(parse_crs(crs).is_geographic)


def metres_per_unit(crs: str) -> float:
    """The length of a projected CRS's unit; 1 where there is no CRS."""
    return float(parse_crs(crs).axis_info[0].unit_conversion_factor) if crs else 1.0


def unit_area_m2(crs: str, x: ArrayLike, y: ArrayLike) -> FloatArray:
    """The ground area of one square map unit at each place, in any CRS.

    Multiply an area measured on the map by this. Its root is the ground length of a unit.

    >>> round(float(unit_area_m2("EPSG:3857", 0, 8399738)), 3)  # Web Mercator at 60 N
    0.251
    """
    east, north = np.broadcast_arrays(np.asarray(x, float), np.asarray(y, float))
    nominal = np.full(east.shape, metres_per_unit(crs) ** 2)
    if not crs or parse_crs(crs).geodetic_crs is None or not east.size:
        return nominal
    half = 1e-4 if is_geographic(crs) else 10 / metres_per_unit(crs)
    with np.errstate(invalid="ignore"):
        across, up = (
            _geocentric(crs, east + dx, north + dy) - _geocentric(crs, east - dx, north - dy)
            for dx, dy in ((half, 0.0), (0.0, half))
        )
        true = np.linalg.norm(np.cross(across, up), axis=-1) / (2 * half) ** 2
        distorted = (true > 0) & (np.abs(true / nominal - 1) > _SURVEY_GRID_ERROR)
    return np.where(distorted, true, nominal)


def degrees_outside(crs: str, x: float, y: float) -> float:
    """How far a point lies beyond the area that its CRS is meant for; infinite if off the Earth."""
    parsed = parse_crs(crs)
    if parsed.geodetic_crs is None:
        return 0.0
    lon, lat = _to_own_angles(crs).transform(x, y)
    # Some projections wrap around, and give a place for any numbers.
    back = _to_own_angles(crs).transform(lon, lat, direction="INVERSE")
    size_m = math.hypot(x, y) * metres_per_unit(crs)
    if not (math.dist(back, (x, y)) * metres_per_unit(crs) < 1000 and size_m < _FARTHEST_M):
        return math.inf
    if parsed.area_of_use is None:
        return 0.0
    to_degrees = math.degrees(parsed.geodetic_crs.axis_info[0].unit_conversion_factor)
    lon, lat = lon * to_degrees, lat * to_degrees
    if meridian := parsed.prime_meridian:
        lon += math.degrees(meridian.longitude * float(meridian.unit_conversion_factor))
    west, south, east, north = parsed.area_of_use.bounds
    inside = (lon - west) % 360 <= ((east - west) % 360 or 360)
    across = 0 if inside else min((west - lon) % 360, (lon - east) % 360)
    return float(max(across * math.cos(math.radians(lat)), south - lat, lat - north))


def _geocentric(crs: str, x: FloatArray, y: FloatArray) -> FloatArray:
    """Points on the CRS's own ellipsoid, in metres from its centre (the last axis)."""
    base = parse_crs(crs).geodetic_crs
    assert base is not None and base.ellipsoid is not None  # nosec B101
    angles = np.array(_to_own_angles(crs).transform(x.ravel(), y.ravel()), float)
    lon, lat = angles * base.axis_info[0].unit_conversion_factor
    major = base.ellipsoid.semi_major_metre
    squash = (base.ellipsoid.semi_minor_metre / major) ** 2
    radius = major / np.sqrt(1 - (1 - squash) * np.sin(lat) ** 2)
    parts = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), squash * np.sin(lat)]
    return np.asarray((radius * np.array(parts)).T.reshape(*x.shape, 3))


@lru_cache(maxsize=32)
def _to_own_angles(crs: str) -> Transformer:
    return _between(parse_crs(crs), parse_crs(crs).geodetic_crs)


def mean_position(lon: FloatArray, lat: FloatArray) -> tuple[float, float]:
    """The median direction from the Earth's centre, so it holds across the antimeridian."""
    lam, phi = np.radians(lon), np.radians(lat)
    vectors = np.array([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    a, b, c = np.median(vectors[:, np.isfinite(vectors[0])], axis=1)
    return float(np.degrees(np.arctan2(b, a))), float(np.degrees(np.arctan2(c, np.hypot(a, b))))


def utm_crs(lon: FloatArray, lat: FloatArray) -> str:
    """The UTM zone of the points' centre, or the polar stereographic grid beyond UTM."""
    centre_lon, centre_lat = mean_position(lon, lat)
    if centre_lat > 84:
        return "EPSG:5041"
    if centre_lat < -80:
        return "EPSG:5042"
    zone = int((centre_lon + 180) // 6) % 60 + 1
    return f"EPSG:{(32600 if centre_lat >= 0 else 32700) + zone}"


@lru_cache(maxsize=32)
def _transformer(source: str, target: str) -> Transformer:
    return _between(parse_crs(source), parse_crs(target))


def _between(source: CRS, target: CRS | None) -> Transformer:
    import pyproj

    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@contextmanager
def chosen_operations(
    operations: _Operations, on_use: Callable[[str, str], None]
) -> Iterator[None]:
    """Within this, on this thread, ``transform`` takes the user's datum transformations.

    Each is a PROJ pipeline, east first, for a pair of CRSs; it serves in both directions.
    """
    token = _CHOSEN.set((operations, on_use) if operations else None)
    try:
        yield
    finally:
        _CHOSEN.reset(token)


def _chosen(source: str, target: str) -> tuple[Transformer, str] | None:
    """The user's transformation between two systems, and the direction to run it in."""
    import pyproj

    if (chosen := _CHOSEN.get()) is None:
        return None
    operations, on_use = chosen
    for direction, ends in (("FORWARD", (source, target)), ("INVERSE", (target, source))):
        for pair, pipeline in operations.items():
            if pipeline and all(map(_same_crs, pair, ends)):
                try:
                    transformer = pyproj.Transformer.from_pipeline(pipeline)
                except pyproj.exceptions.ProjError:
                    raise SeabedError(
                        f"The project's transformation from {pair[0]} to {pair[1]} cannot be used. "
                        "Install its grid file, or choose another in the project's properties."
                    ) from None
                on_use(*pair)
                return transformer, direction
    return None


@lru_cache(maxsize=128)
def _same_crs(one: str, other: str) -> bool:
    try:
        return bool(parse_crs(one).equals(parse_crs(other), ignore_axis_order=True))
    except SeabedError:
        return False


def transform(
    x: FloatArray, y: FloatArray, source: str, target: str
) -> tuple[FloatArray, FloatArray]:
    """Move points between systems, east first. Points that cannot be moved become NaN."""
    if source == target:
        return x, y
    transformer, direction = _chosen(source, target) or (_transformer(source, target), "FORWARD")
    moved = np.array(transformer.transform(x, y, direction=direction), float)
    moved[:, ~np.isfinite(moved).all(axis=0)] = np.nan
    return moved[0], moved[1]
