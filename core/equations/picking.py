"""The published seabed pick."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, IntArray

_BLOCK_SAMPLES = 1 << 17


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
    picks = np.zeros(pings, np.int64)
    if width < 5:
        return picks
    rows = max(1, _BLOCK_SAMPLES // width)
    # A block is treated as one long trace, which is much faster than row by row.
    dtype = np.result_type(traces.dtype, np.float32)
    power, sums = np.zeros(rows * width + 4, dtype), np.empty(rows * width + 2, dtype)
    ratio = power[:-4].reshape(rows, width)  # the powers are spent by then
    # A power of two scales exactly, and keeps the squares of any file's units in range.
    scale = 2.0 ** -np.frexp(np.abs(traces[:: max(1, pings // 8)].astype(dtype)).max())[1]
    each = np.arange(rows)
    padded = counts is not None and counts.min() < width
    with np.errstate(all="ignore"):
        for start in range(0, pings, rows):
            block = ratio[: pings - start]
            block[:] = traces[start : start + rows]
            if not 2.0**-32 < scale < 2.0**16:
                block *= scale
            np.square(block, out=block)
            np.add(power[:-2], power[1:-1], out=sums)
            sums += power[2:]
            np.divide(sums[2:], sums[:-2], out=ratio.reshape(-1))
            used = ratio[: block.size // width]
            used[:, width - 4 :] = 0
            if padded and counts is not None:
                used[np.arange(width) >= counts[start : start + rows, None] - 4] = 0
            best = used.argmax(axis=1)
            if not (finite := np.isfinite(ratio[each[: len(best)], best])).all():
                silent = np.flatnonzero(~finite)
                after = sums[2:].reshape(rows, width)[silent]
                infinite = np.isinf(used[silent])
                ranks = np.where(infinite.any(axis=1)[:, None], after * infinite, used[silent])
                best[silent] = np.fmax(ranks, 0).argmax(axis=1)
            picks[start : start + rows] = best + 2
    return picks
