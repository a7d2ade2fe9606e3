"""The fields of an attenuation estimate, and the stacks of pings behind them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from ..base.arrays import Array, BoolArray, Columns, FloatArray, IntArray, repeated
from .settings import Method

QUANTITIES = ("atten_db_m", "atten_db_m_khz", "atten_k", "atten_n", "atten_q")
_NUMBERS = (
    *(name + part for name in QUANTITIES for part in ("", "_se", "_low", "_high")),
    *("frequency_hz", "band_low_hz", "band_high_hz", "top_m", "base_m", "stacked"),
    *("f_max_hz", "f3_hz", "n_two_point", "fractal"),
)


@dataclass(frozen=True)
class Stacks:
    """A block of picked pings, and the neighbours that each of its stations averages."""

    pings: IntArray
    traces: FloatArray
    interval_ms: float
    delay_ms: FloatArray
    seabed_ms: FloatArray
    top_ms: FloatArray  # of the window, below the seabed
    base_ms: FloatArray
    members: IntArray  # (stations, stack): rows of the above
    present: BoolArray  # which members count


def blank(count: int, reason: str = "ok") -> Columns:
    """Rows without an estimate."""
    numbers = {name: np.full(count, np.nan) for name in _NUMBERS}
    return {"atten_reason": repeated(reason, count), **numbers}


def labelled(columns: Columns, method: Method | None) -> Columns:
    """Rows with the name of the method that made them."""
    names = repeated(method and method.value, len(columns["atten_reason"]))
    return {"atten_method": names, **columns}


def refuse(columns: Columns, where: BoolArray, reason: str) -> None:
    """Give rows a reason, in place; a row keeps its first."""
    columns["atten_reason"][where & (columns["atten_reason"] == "ok")] = reason


def put(columns: Columns, rows: Array, part: Columns) -> None:
    """Copy a smaller table into some rows."""
    for name, values in part.items():
        columns[name][rows] = values


def with_interval(name: str, value: FloatArray, error: FloatArray, freedom: Array) -> Columns:
    """A quantity, its standard error and its 90 % interval by Student's t."""
    degrees, which = np.unique(np.maximum(np.rint(freedom), 1), return_inverse=True)
    reach = stdtrit(degrees, 0.95)[which] * error
    parts = {"": value, "_se": error, "_low": value - reach, "_high": value + reach}
    return {name + part: values for part, values in parts.items()}


def withhold(columns: Columns) -> Columns:
    """Empty the quantities of rows that have a reason.

    A value below zero stays if zero is inside its interval: dropping those would bias a map.
    """
    refuse(columns, columns["atten_db_m_high"] < 0, "no_decay")
    refuse(columns, ~np.isfinite(columns["atten_db_m"] + columns["atten_db_m_se"]), "low_signal")
    failed = columns["atten_reason"] != "ok"
    for name in _NUMBERS:
        if name.startswith(("atten_", "f_max", "f3", "n_two")):
            columns[name][failed] = np.nan
    return columns
