"""Trace header fields: where they lie, and what their numbers mean."""

from __future__ import annotations

import re

import numpy as np

from ...base.arrays import Array, FloatArray, median
from ...base.errors import SeabedError
from ...base.line import CoordinateUnits
from .layout import TRACE_HEADER_BYTES

# Name: first byte (counting from 1) and type, from the SEG-Y standard.
TRACE_FIELDS = {
    "sequence": (1, "i4"),
    "record": (9, "i4"),
    "channel": (13, "i4"),
    "ensemble_trace": (25, "i4"),
    "trace_id": (29, "i2"),
    "offset": (37, "i4"),
    "source_depth": (49, "i4"),
    "depth_scalar": (69, "i2"),
    "scalar": (71, "i2"),
    "x": (73, "i4"),
    "y": (77, "i4"),
    "group_x": (81, "i4"),
    "group_y": (85, "i4"),
    "units": (89, "i2"),
    "delay": (109, "i2"),
    "samples": (115, "u2"),
    "interval": (117, "u2"),
    "gain": (121, "i2"),
    "sweep_start": (127, "u2"),
    "sweep_end": (129, "u2"),
    "sweep_length": (131, "u2"),
    "year": (157, "i2"),
    "day": (159, "i2"),
    "hour": (161, "i2"),
    "minute": (163, "i2"),
    "second": (165, "i2"),
    "weight": (169, "i2"),
    "cdp_x": (181, "i4"),
    "cdp_y": (185, "i4"),
    "time_scalar": (215, "i2"),
}
_TYPES = {
    "int16": "i2",
    "uint16": "u2",
    "int32": "i4",
    "uint32": "u4",
    "float32": "f4",
    "float64": "f8",
}
_FORMATS = {
    **{"ibm": 1, "ieee": 5, "float32": 5, "float64": 6},
    **{"int8": 8, "int16": 3, "int24": 7, "int32": 2, "int64": 9},
    **{"uint8": 16, "uint16": 11, "uint24": 15, "uint32": 10, "uint64": 12},
}
_UNIT_CODES = {2: CoordinateUnits.ARC_SECONDS, 3: CoordinateUnits.DEGREES, 4: CoordinateUnits.DMS}


def parse_overrides(text: str) -> dict[str, tuple[int, str]]:
    """Read header byte overrides.

    >>> parse_overrides("x=181, Y = 185:float32")
    {'x': (181, 'i4'), 'y': (185, 'f4')}
    """
    fields = {}
    format_override(text)
    for item in _items(text):
        if item.partition("=")[0].strip() == "format":
            continue
        match = re.fullmatch(r"\s*(\w+)\s*=\s*(\d+)\s*(?::\s*(\w+))?\s*", item)
        if not match or match[1] not in TRACE_FIELDS or (match[3] and match[3] not in _TYPES):
            raise SeabedError(
                f"Header bytes: cannot read '{item.strip()}'. Write name=byte or name=byte:type, "
                f"such as x=181. Names: {', '.join(TRACE_FIELDS)}. Types: {', '.join(_TYPES)}."
            )
        code = _TYPES[match[3]] if match[3] else TRACE_FIELDS[match[1]][1]
        if not 1 <= int(match[2]) <= TRACE_HEADER_BYTES + 1 - int(code[1]):
            raise SeabedError(
                f"Header bytes: '{item.strip()}' lies outside the trace header. Use bytes 1 to 240."
            )
        fields[match[1]] = (int(match[2]), code)
    return fields


def format_override(text: str) -> int | None:
    """The sample format code that header byte overrides name, if they do.

    >>> format_override("x=181, format=uint16"), format_override("x=181")
    (11, None)
    """
    for item in _items(text):
        name, _, value = map(str.strip, item.partition("="))
        if name == "format":
            code = int(value) if value.isdecimal() else _FORMATS.get(value)
            if code not in _FORMATS.values():
                raise SeabedError(
                    f"Header bytes: '{value}' is not a sample format. Choose one of: "
                    f"{', '.join(_FORMATS)}."
                )
            return code
    return None


def format_name(code: int) -> str:
    """The reverse of ``format_override``."""
    return next(name for name, known in _FORMATS.items() if known == code)


def _items(text: str) -> list[str]:
    return list(filter(str.strip, re.split(r"[,;\n]", text.lower())))


def header_dtype(fields: dict[str, tuple[int, str]], order: str) -> np.dtype[np.void]:
    """A record type over a trace header. A type that has its own byte order keeps it."""
    extended = any(byte > TRACE_HEADER_BYTES for byte, _ in fields.values())
    return np.dtype(
        {
            "names": list(fields),
            "formats": [code if code[0] in "<>" else order + code for _, code in fields.values()],
            "offsets": [byte - 1 for byte, _ in fields.values()],
            "itemsize": TRACE_HEADER_BYTES * (1 + extended),
        }
    )


def apply_scalar(values: Array, scalar: Array) -> FloatArray:
    """The standard's rule: a positive scalar multiplies, a negative one divides, 0 is 1."""
    factor = np.maximum(np.abs(scalar.astype(float)), 1)
    return np.where(scalar < 0, values / factor, values * factor)


def ping_times(headers: Array) -> tuple[FloatArray, bool]:
    """Seconds since 1970, and whether there is a date. Without one: seconds since midnight."""
    year, day, hour, minute, second = (
        np.nan_to_num(headers[name]).astype(np.int64)
        for name in ("year", "day", "hour", "minute", "second")
    )
    clock = (hour * 3600 + minute * 60 + second).astype(float)
    clock[
        (hour < 0) | (hour > 24) | (minute < 0) | (minute > 59) | (second < 0) | (second > 60)
    ] = np.nan
    if "nanosecond" in (headers.dtype.names or ()):
        clock += headers["nanosecond"].clip(0, 10**9) / 1e9
    year = np.where((year > 0) & (year < 200), year + np.where(year < 70, 2000, 1900), year)
    dated = (year >= 1900) & (year < 2200) & (day >= 1) & (day <= 366)
    if dated.mean() >= 0.5:
        days = (year.clip(1900, 2200) - 1970).astype("M8[Y]").astype("M8[D]").astype(float)
        return np.where(dated, (days + day - 1) * 86400 + clock, np.nan), True
    if not (clock > 0).any():
        return np.full(len(clock), np.nan), False
    known = np.isfinite(clock)
    clock[known] = np.unwrap(clock[known], period=86400)
    return clock, False


def ping_positions(
    headers: Array, stated: CoordinateUnits | None, may_be_degrees: bool, notes: list[str]
) -> tuple[FloatArray, FloatArray, bool]:
    """Positions with NaN where there is no fix, and whether they are degrees."""
    for prefix, label in (("", ""), ("group_", "receiver"), ("cdp_", "CDP")):
        raw = np.array([headers[prefix + "x"], headers[prefix + "y"]], float)
        fixed = (raw != 0).any(axis=0) & np.isfinite(raw).all(axis=0)
        if fixed.any():
            if label:
                notes.append(
                    f"Source positions are zero; used the {label} positions (HEADER_BYTES)."
                )
            break
    else:
        return np.full(len(headers), np.nan), np.full(len(headers), np.nan), False
    is_float = headers.dtype[prefix + "x"].kind == "f"
    unscaled = is_float or stated is CoordinateUnits.MINUTES
    xy = np.where(fixed, raw if unscaled else apply_scalar(raw, headers["scalar"]), np.nan)
    units = stated or _recognise_units(xy, headers.compress(fixed), is_float, may_be_degrees, notes)
    if units.length_m:
        return xy[0], xy[1], False
    size = np.abs(xy)
    if units is CoordinateUnits.ARC_SECONDS:
        xy /= 3600
    elif units is CoordinateUnits.MINUTES:
        xy /= 600_000
    elif units is CoordinateUnits.DMS:
        xy = np.sign(xy) * (size // 10000 + size % 10000 // 100 / 60 + size % 100 / 3600)
    elif units is CoordinateUnits.DM:
        xy = np.sign(xy) * (size // 100 + size % 100 / 60)
    xy[:, (np.abs(xy[0]) > 360) | (np.abs(xy[1]) > 90)] = np.nan
    return xy[0], xy[1], True


def _recognise_units(
    xy: FloatArray, headers: Array, is_float: bool, may_be_degrees: bool, notes: list[str]
) -> CoordinateUnits:
    """``headers`` are those of the pings that have a fix."""
    units = _UNIT_CODES.get(int(median(headers["units"])), CoordinateUnits.METRES)
    x, y = (median(axis[~np.isnan(axis)]) for axis in np.abs(xy))
    scalar = median(headers["scalar"])
    marked = f"Coordinates are marked as {units.value} but"
    # Degrees need a fine scalar to place a boat; a local grid in metres has none.
    precise = is_float or scalar <= -10000
    if x <= 360 and y <= 90 and precise and may_be_degrees and units is not CoordinateUnits.DEGREES:
        notes.append(f"{marked} look like degrees; read as such (COORDINATE_UNITS).")
        return CoordinateUnits.DEGREES
    pole = {CoordinateUnits.ARC_SECONDS: 324000, CoordinateUnits.DEGREES: 90}.get(units, 900000)
    if units is CoordinateUnits.METRES:
        return units
    if y > pole or x > 4 * pole:
        notes.append(f"{marked} too large; read as projected (COORDINATE_UNITS).")
        return CoordinateUnits.METRES
    notes.append(f"Coordinates are read in {units.value}, as the headers state (COORDINATE_UNITS).")
    # Under this label and scalar, minutes times 10,000 land at a sixth of their true angles.
    if units is CoordinateUnits.ARC_SECONDS and scalar == -1000 and max(x / 2, y) * 6 <= pole:
        lon, lat = np.nanmedian(xy, axis=1) / 600
        notes.append(
            "Some converters from JSF write minutes times 10,000 under that label. If the survey "
            f"belongs near {abs(lon):.0f} {'EW'[int(lon < 0)]}, {abs(lat):.0f} "
            f"{'NS'[int(lat < 0)]}, choose that unit in COORDINATE_UNITS."
        )
    return units
