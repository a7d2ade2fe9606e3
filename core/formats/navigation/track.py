"""From recorded fixes to a position for every ping."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from scipy.ndimage import median_filter, uniform_filter1d

from ...base.arrays import BoolArray, FloatArray, IntArray, median
from ...base.crs import (
    WGS84,
    degrees_outside,
    is_geographic,
    mean_position,
    metres_per_unit,
    parse_crs,
)
from ...base.errors import SeabedError
from ...base.line import CoordinateUnits, Line, ReadSettings
from .stillness import lying_still

_EARTH_RADIUS_M = 6371008.8
_FOOT_M, _US_FOOT_M = 0.3048, 1200 / 3937
_FAR_DEGREES = 3.0  # surveys overrun their UTM zone, but seldom by half its width
_MAX_BRIDGED_M = 100.0  # a longer loss of fix is not interpolated across


@dataclass(frozen=True)
class Track:
    """A position per ping, NaN where none can be had."""

    x: FloatArray
    y: FloatArray
    crs: str
    distance_m: FloatArray  # along the line; always finite
    notes: tuple[str, ...] = ()


class Navigated(Protocol):
    """What ``locate`` needs of a line; see ``Line`` for the meanings."""

    @property
    def path(self) -> Path: ...
    @property
    def x(self) -> FloatArray: ...
    @property
    def y(self) -> FloatArray: ...
    @property
    def damaged(self) -> BoolArray: ...
    @property
    def geographic(self) -> bool: ...
    @property
    def in_feet(self) -> bool: ...


def locate(line: Navigated, settings: ReadSettings = ReadSettings()) -> Track:
    """Drop wild fixes, interpolate between GPS updates and apply layback."""
    fixed = np.isfinite(line.x) & np.isfinite(line.y) & ~line.damaged
    for axis in (line.x, line.y):
        # One coordinate can drop to zero alone. A true zero has small values beside it.
        sizes = np.abs(axis[fixed & (axis != 0)])
        if len(sizes) and sizes.min() > (0.01 if line.geographic else 1000):
            fixed &= axis != 0
    if not fixed.any():
        raise SeabedError(
            f"{line.path.name}: no ping has a position. "
            "Give a Navigation table, or set Header bytes if they are stored elsewhere."
        )
    notes: list[str] = []
    x, y = np.where(fixed, line.x, np.nan), np.where(fixed, line.y, np.nan)
    if line.geographic:
        named = settings.source_crs and is_geographic(settings.source_crs)
        crs = settings.source_crs if named else WGS84
        if not named:
            notes.append("Longitude and latitude taken as WGS 84 (SOURCE_CRS).")
        plane = _TangentPlane(*mean_position(x[fixed][::16], y[fixed][::16]))
        xy = plane.forward(x, y)
    else:
        crs = settings.source_crs
        if not crs or is_geographic(crs):
            raise SeabedError(
                f"{line.path.name}: coordinates look projected (x = {np.nanmedian(x):.0f}) but "
                "no projected CRS is known. Set Source CRS (SOURCE_CRS), or Coordinate units if "
                "they are angles."
            )
        unit_m = metres_per_unit(crs)
        xy = np.array([x, y]) * _stored_unit_m(line, settings, unit_m, notes)
        _check_place(line.path, np.nanmedian(xy, axis=1) / unit_m, crs, notes)
    xy = clean_fixes(xy, notes)
    distance_m = along_track_m(xy, lying_still(xy, line.time_s) if isinstance(line, Line) else None)
    if settings.layback_m:
        xy = apply_layback(xy, distance_m, settings.layback_m)
        notes.append(f"Applied a layback of {settings.layback_m:g} m.")
    x, y = plane.inverse(xy) if line.geographic else xy / unit_m
    return Track(x, y, crs, distance_m, tuple(notes))


def _stored_unit_m(
    line: Navigated, settings: ReadSettings, crs_unit_m: float, notes: list[str]
) -> float:
    """The length of the unit in which projected coordinates are stored."""
    # A navigation table replaces the headers' positions, and with them their units.
    asked = None if settings.navigation_table else settings.coordinate_units
    crs_in_feet = abs(crs_unit_m - _FOOT_M) < 1e-4
    if asked in (CoordinateUnits.METRES, CoordinateUnits.US_FEET):
        unit_m = _US_FOOT_M if asked is CoordinateUnits.US_FEET else 1.0
        if abs(unit_m - crs_unit_m) > 1e-9:
            notes.append(f"Converted coordinates from {asked.value} to the units of the CRS.")
        return unit_m
    if line.in_feet and not crs_in_feet:
        apart_m = np.hypot(np.nanmedian(line.x), np.nanmedian(line.y)) * (_US_FOOT_M - _FOOT_M)
        notes.append(
            "Converted coordinates from international feet to the CRS's metres. In US survey "
            f"feet they would lie {apart_m:.0f} m away; COORDINATE_UNITS chooses those."
        )
        return _FOOT_M
    if crs_in_feet and not line.in_feet and not settings.navigation_table:
        notes.append(
            "Coordinates are taken in the CRS's feet, though the file does not state feet. "
            "Set COORDINATE_UNITS if they are metres."
        )
    return crs_unit_m


def _check_place(path: Path, middle: FloatArray, crs: str, notes: list[str]) -> None:
    outside, name = degrees_outside(crs, *middle), parse_crs(crs).name
    if outside == np.inf:
        raise SeabedError(
            f"{path.name}: its positions (x = {middle[0]:.0f}, y = {middle[1]:.0f}) lie outside "
            f"the CRS {name}. Check SOURCE_CRS and COORDINATE_UNITS. If the coordinate scalar is "
            "wrong, as when its sign is reversed, correct it or give a NAVIGATION table."
        )
    if outside > _FAR_DEGREES:
        notes.append(
            f"The line lies {outside:.0f} degrees outside the area that {name} is meant for. "
            "Check SOURCE_CRS and COORDINATE_UNITS."
        )


def clean_fixes(xy: FloatArray, notes: list[str]) -> FloatArray:
    """Positions (2 by pings, metres) with jumps removed and repeats interpolated."""
    pings = np.arange(xy.shape[1])
    fixed = pings[np.isfinite(xy).all(axis=0)]
    if len(fixed) < len(pings):
        notes.append(f"{len(pings) - len(fixed)} pings have no fix; short losses are interpolated.")
    fresh = np.r_[True, (np.diff(xy.take(fixed, axis=1)) != 0).any(axis=0)]
    updates = fixed[fresh]
    wild = _wild_fixes(xy.take(updates, axis=1))
    wild[~wild] = _excursions(xy.take(updates[~wild], axis=1), updates[~wild])
    if wild.any():
        notes.append(f"Dropped {wild.sum()} fixes that jump off the track.")
    if len(updates) < 0.9 * len(fixed):
        notes.append("Fixes repeat between GPS updates; positions are interpolated between them.")
    updates = updates[~wild]
    known = xy.take(updates, axis=1)
    out = np.array([np.interp(pings, updates, axis) for axis in known])
    if len(updates) < 2:
        return out
    # After the last update the boat holds its course for one usual interval.
    usual = median(np.diff(updates))
    back = max(len(updates) - 4, 0)
    velocity = (known[:, -1] - known[:, back]) / (updates[-1] - updates[back])
    out += velocity[:, None] * np.clip(pings - updates[-1], 0, usual - 1)
    out[:, (pings < updates[0]) | (pings > max(fixed[-1], updates[-1]))] = np.nan
    lost = (np.hypot(*np.diff(known)) > _MAX_BRIDGED_M) & (np.diff(updates) > 1)
    for first, last, at in zip(updates[:-1][lost], updates[1:][lost], known.T[:-1][lost]):
        held = min(first + int(usual), last)
        out[:, first:held] = at[:, None]
        out[:, held:last] = np.nan
    return out


def _wild_fixes(xy: FloatArray) -> BoolArray:
    """Fixes far from the running median of their neighbours."""
    if xy.shape[1] < 4:
        return np.zeros(xy.shape[1], bool)
    steps = np.hypot(*np.diff(xy))
    step = median(steps)
    if steps.max() < 10 + 3 * step:
        return np.zeros(xy.shape[1], bool)
    width = min(31, xy.shape[1] // 2 * 2 - 1)
    middle = median_filter(xy, (1, width), mode="mirror")
    # The mirrored median lags by a quarter of its width at the ends of a line.
    from_end = np.minimum(np.arange(xy.shape[1]), np.arange(xy.shape[1])[::-1])
    allowed = 10 + step * (6 + np.maximum(width // 2 - from_end, 0))
    wild = np.hypot(*(xy - middle)) > allowed
    return wild & ~wild.all()


def _excursions(xy: FloatArray, pings: IntArray) -> BoolArray:
    """Runs of fixes, too long for a median to outvote, between a leap and the leap back."""
    wild = np.zeros(len(pings), bool)
    if len(pings) < 4:
        return wild
    moves, waits = np.diff(xy[0] + 1j * xy[1]), np.diff(pings)
    sizes = np.abs(moves)
    pace = median(sizes / waits)
    leaps = np.flatnonzero(sizes > 20 + 5 * pace * waits)
    for out, back in zip(leaps, leaps[1:]):
        returns = abs(moves[out] + moves[back]) < 0.25 * sizes[out]
        # Pauses in recording can also cancel, but with a longer sail between them.
        brief = pace * (pings[back] - pings[out + 1]) < sizes[out] and back - out < len(pings) / 2
        wild[out + 1 : back + 1] = returns and brief and not wild[out]
    return wild


def along_track_m(xy: FloatArray, still: BoolArray | None = None) -> FloatArray:
    """Distance from the start, lightly smoothed so that GPS jitter adds no length."""
    known = np.isfinite(xy).all(axis=0)
    steps = uniform_filter1d(np.diff(xy.compress(known, axis=1)), 5, axis=1, mode="nearest")
    moving = 1 if still is None else ~still[known][1:]
    distance = np.r_[0, np.cumsum(np.hypot(*steps) * moving)]
    return np.interp(np.arange(xy.shape[1]), np.flatnonzero(known), distance)


def apply_layback(xy: FloatArray, distance_m: FloatArray, layback_m: float) -> FloatArray:
    """Move each ping back along the track, since a towed body follows the boat's path."""
    known = np.isfinite(xy).all(axis=0)
    along, path = distance_m[known], xy[:, known]
    if along[-1] == 0:
        return xy
    reach = min(max(abs(layback_m), 10.0), along[-1])

    def at(distance: FloatArray) -> FloatArray:
        return np.array([np.interp(distance, along, axis) for axis in path])

    ends = at(np.array([0, reach, along[-1] - reach, along[-1]]))
    wanted = distance_m - layback_m
    moved = at(wanted)
    moved += np.outer(ends[:, 1] - ends[:, 0], np.minimum(wanted, 0) / reach)
    moved += np.outer(ends[:, 3] - ends[:, 2], np.maximum(wanted - along[-1], 0) / reach)
    return np.where(known, moved, np.nan)


class _TangentPlane:
    """Local metres about a point (stereographic), valid at the poles and the antimeridian."""

    def __init__(self, lon: float, lat: float) -> None:
        lam, phi = np.radians(lon), np.radians(lat)
        east = [-np.sin(lam), np.cos(lam), 0]
        north = [-np.sin(phi) * np.cos(lam), -np.sin(phi) * np.sin(lam), np.cos(phi)]
        self.axes = np.array([east, north, np.cross(east, north)])

    def forward(self, lon: FloatArray, lat: FloatArray) -> FloatArray:
        lam, phi = np.radians(lon), np.radians(lat)
        vectors = [np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)]
        local = np.einsum("ij,jk->ik", self.axes, vectors)
        return np.asarray(2 * _EARTH_RADIUS_M * local[:2] / np.maximum(1 + local[2], 1e-9))

    def inverse(self, xy: FloatArray) -> FloatArray:
        u, v = xy / (2 * _EARTH_RADIUS_M)
        a, b, c = np.einsum("ji,jk->ik", self.axes, [2 * u, 2 * v, 1 - u * u - v * v])
        return np.asarray(np.degrees([np.arctan2(b, a), np.arctan2(c, np.hypot(a, b))]))
