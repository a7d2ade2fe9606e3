"""When each trace starts and how fast it is sampled."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...base.arrays import Array, FloatArray, median
from ...base.errors import SeabedError
from ...base.line import DEFAULT_SOUND_SPEED_M_S, ReadSettings
from . import stratabox
from .fields import apply_scalar, parse_overrides
from .index import TraceIndex
from .layout import SegyLayout

_VALID_SCALARS = (0, 1, 10, 100, 1000, 10000)
_LARGEST_EXPONENT = 40  # of ten, in revision 1's transduction constant at bytes 209-210
# Sound cards and profilers' converters, whose intervals are no whole number of microseconds.
_USUAL_RATES_KHZ = (192, 96, 88.2, 64, 48, 44.1, 32, 24, 22.05)
_NOTABLE_ERROR = 0.005  # of depth; sound speed is seldom known better


def trace_timing(
    path: Path, layout: SegyLayout, index: TraceIndex, settings: ReadSettings, notes: list[str]
) -> tuple[FloatArray, FloatArray, float]:
    """Each ping's delay and sample interval in ms, and the sound speed."""
    headers, speed = index.headers, None
    if stratabox.wrote(layout.text) and (own := stratabox.timing(headers, index.counts)):
        delay_ms, interval_ms, speed = own
        notes.append(
            "StrataBox: sample interval, start of record and sound speed come from the "
            "instrument's own header bytes, not from the standard ones. SAMPLE_INTERVAL and "
            "SOUND_SPEED override them."
        )
    else:
        if stratabox.wrote(layout.text):
            notes.append("StrataBox: its range bytes are implausible, so depths may be wrong.")
        delay_ms = _delay_ms(headers, layout, settings, notes)
        stated = headers["interval"].astype(float)
        # The trace field holds whole microseconds; revision 2's file field may be finer.
        finer = (stated % 1 == 0) & (np.abs(stated - layout.interval_us) < 1)
        interval_us = np.where(~(stated > 0) | finer, layout.interval_us, stated)
        interval_ms = interval_us / 1000
        if not settings.interval_us:
            notes += _rounded_rate(median(interval_us))
    if settings.interval_us:
        interval_ms = np.full(len(headers), settings.interval_us / 1000)
        notes.append(f"Sample interval set to {settings.interval_us:g} microseconds.")
    known = (interval_ms > 0) & np.isfinite(interval_ms) & ~index.damaged
    if not known.any():
        raise SeabedError(
            f"{path.name}: the sample interval is 0. Set Sample interval (SAMPLE_INTERVAL)."
        )
    last = np.maximum.accumulate(np.where(known, np.arange(len(known)), known.argmax()))
    if not (settings.sound_speed_m_s or speed):
        notes.append(f"Assumed a sound speed of {DEFAULT_SOUND_SPEED_M_S:g} m/s (SOUND_SPEED).")
    speed = settings.sound_speed_m_s or speed or DEFAULT_SOUND_SPEED_M_S
    return np.nan_to_num(delay_ms[last], posinf=0, neginf=0), interval_ms[last], speed


def _rounded_rate(interval_us: float) -> list[str]:
    """A note if a usual rate, cut or rounded to whole microseconds, gives this interval."""
    for rate in _USUAL_RATES_KHZ:
        true = 1000 / rate
        error = true / interval_us - 1 if interval_us in (int(true), round(true)) else 0
        if abs(error) > _NOTABLE_ERROR:
            return [
                f"The headers hold whole microseconds, and {interval_us:g} may stand for "
                f"{rate:g} kHz. If so, depths are {abs(error):.0%} too "
                f"{'shallow' if error > 0 else 'deep'}: set SAMPLE_INTERVAL to {true:.5g}."
            ]
    return []


def _delay_ms(
    headers: Array, layout: SegyLayout, settings: ReadSettings, notes: list[str]
) -> FloatArray:
    scalar = headers["time_scalar"].astype(float)
    valid = np.isin(np.abs(scalar), _VALID_SCALARS)
    matters = valid & (np.abs(scalar) > 1) & (headers["delay"] != 0)
    if layout.revision == 0 and "time_scalar" not in parse_overrides(settings.header_bytes):
        # Revision 0 leaves these bytes to the maker, yet many writers follow revision 1 and
        # never say so. Those divide: no profiler's delay is so long that it needs a multiplier.
        makers_own = (np.abs(headers["byte_209"].astype(float)) > _LARGEST_EXPONENT).any()
        if makers_own or not valid.all() or (scalar > 1).any():
            if matters.mean() > 0.5:
                notes.append(
                    "Bytes 215-216 were not taken as a time scalar, as the file is revision 0. "
                    "If they are one, set HEADER_BYTES to time_scalar=215."
                )
            return np.asarray(headers["delay"], float)
    if matters.any():
        notes.append("Applied the time scalar (bytes 215-216) to the recording delay.")
    return apply_scalar(headers["delay"], np.where(valid, scalar, 1))
