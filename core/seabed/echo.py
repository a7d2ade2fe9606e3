"""The size and shape of the seabed echo."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Columns, FloatArray
from ..traces.windows import sums_above


def echo_features(amplitude: FloatArray, interval_ms: float, twt_ms: FloatArray) -> Columns:
    """Describe envelope windows (rows) that start at the seabed.

    - ``echo_energy_db``: in the file's own units, corrected for spherical spreading to 1 ms.
    - ``echo_length_ms``: the time by which 90 % of the window's energy has arrived.
    - ``echo_centre_ms``: the energy's centre of gravity.
    """
    peak = amplitude.max(axis=1, initial=np.finfo(np.float32).tiny)
    power = np.square(amplitude / peak[:, None])
    running = sums_above(power)[:, 1:]
    energy = running[:, -1].astype(float)
    rows, end = np.arange(len(power)), (running >= 0.9 * running[:, -1:]).argmax(axis=1)
    with np.errstate(divide="ignore", invalid="ignore"):
        length = end + 1 - (running[rows, end] - 0.9 * energy) / power[rows, end]
        centre = np.einsum("ij,j->i", power, np.arange(power.shape[1], dtype=power.dtype)) / energy
        level = 10 * np.log10(energy * interval_ms * (peak * twt_ms) ** 2)
    return {
        "echo_energy_db": np.where(np.isfinite(level), level, np.nan),
        "echo_length_ms": length * interval_ms,
        "echo_centre_ms": centre * interval_ms,
    }
