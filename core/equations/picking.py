"""The published seabed pick."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, IntArray

_BLOCK_SAMPLES = 1 << 18


def power_ratio_pick(traces: Array, counts: IntArray | None = None) -> IntArray:
    """The sample of each trace with the largest power ratio.

    The ratio is the power of a sample and the two after it over that of the sample and the
    two before. Where the latter is zero, the largest power after wins. ``counts`` gives the
    true lengths of zero-padded traces.

    [Suyong Bay study, eq. 5], with n = 3.

    >>> power_ratio_pick(np.array([[1.0, 1, 1, 1, 1, 9, 8, 3, 1, 1]])).tolist()
    [4]
    """
    pings, width = traces.shape
    picks = np.zeros(pings, np.intp)
    if width < 5:
        return picks
    rows = max(1, _BLOCK_SAMPLES // width)
    # A block is treated as one long trace, which is much faster than row by row.
    dtype = np.result_type(traces.dtype, np.float32)
    power, sums = np.zeros(rows * width + 4, dtype), np.empty(rows * width + 2, dtype)
    ratio = power[:-4].reshape(rows, width)  # the powers are spent by then
    # A power of two scales exactly, and keeps the squares of any file's units in range.
    scale = 2.0 ** -np.frexp(np.abs(traces[:: max(1, pings // 8)].astype(dtype)).max())[1]
    flat, thirds = power[:-4], (power[:-2], power[1:-1], power[2:])
    after, before, each = sums[2:], sums[:-2], np.arange(rows)
    padded = counts is not None and counts.min() < width
    with np.errstate(all="ignore"):
        for start in range(0, pings, rows):
            block = ratio[: pings - start]
            block[:] = traces[start : start + rows]
            if not 2.0**-32 < scale < 2.0**16:
                block *= scale
            np.square(block, out=block)
            np.add(np.add(thirds[0], thirds[1], out=sums), thirds[2], out=sums)
            np.divide(after, before, out=flat)
            block[:, width - 4 :] = 0
            if padded and counts is not None:
                block[np.arange(width) >= counts[start : start + rows, None] - 4] = 0
            best = block.argmax(axis=1, out=picks[start : start + rows])
            if not (greatest := block[each[: len(best)], best]).max() < np.inf:
                silent = np.flatnonzero(~np.isfinite(greatest))
                infinite, powers = np.isinf(block[silent]), after.reshape(rows, width)[silent]
                ranks = np.where(infinite.any(axis=1)[:, None], powers * infinite, block[silent])
                best[silent] = np.fmax(ranks, 0).argmax(axis=1)
    return picks + 2
