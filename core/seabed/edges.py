"""Each ping's own leading edge, near the seabed's path."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, FloatArray, IntArray
from ..traces.running import local_median
from ..traces.windows import cut_windows, envelope, greatest_around
from .onsets import ABOVE, BELOW, DYNAMIC_RANGE, Onsets
from .path import CLEAR_DB, LEAST_DB

_REACH_BINS = 4  # from the path, on level ground: a metre and a half of heave
_AWAY, _MOST_AWAY = 0.3, 0.9  # what a step loses for each likely error from where it is expected
_EARLIER = _HIGHER = 0.1  # of two clear steps, the first and the higher each win narrowly
_OVER_WATER = 3.5  # times the water's mean, which Rayleigh noise passes once in 15,000 samples
_OF_CREST = 0.4  # of the highest amplitude just below: above the side lobes of a chirp
# How far below: a rough bed's echo builds up over its footprint. Soft mud is told from a stronger
# layer that lies deeper than this.
_CREST_PER_TIME, _CREST_SAMPLES, _CREST_MS = 0.07, 3, 1.5  # usually, at least and at most
_OF_PEAK = 0.6  # the highest that an edge is put on a faint echo


def nearest_steps(
    steps_db: FloatArray, expected: FloatArray, relief: FloatArray, path_db: FloatArray
) -> IntArray:
    """The bin of each ping's own step, ``expected`` give or take the ``relief`` there.

    A step as high as the path's is as good as any higher, so that soft mud is kept to.
    """
    enough_db = path_db.clip(LEAST_DB, CLEAR_DB).astype(np.float32)
    # Steep ground needs a wide search; keep that cost away from the rest of the line.
    reach = _REACH_BINS * 2 ** np.ceil(np.log2(1 + relief / _REACH_BINS)).astype(int)
    groups = []
    for half in np.unique(reach).tolist():
        rows = np.flatnonzero(reach == half)
        first, at = np.rint(expected[rows]).astype(int) - half, np.arange(2 * half + 1)[:, None]
        # Bins before pings, since NumPy is slow along short rows.
        share = cut_windows(steps_db, first, len(at), rows).T.copy() / enough_db[rows]
        merit = np.minimum(share, 1) + _HIGHER * np.minimum(share, 3) - _EARLIER * at / half
        groups.append((rows, (first + at).astype(float), merit))
    best, error, everyone = expected.copy(), BELOW + relief, np.ones(len(expected), bool)
    for again in (False, True):
        if again:  # now it is expected where its neighbours were picked
            scatter = local_median(np.abs(best - local_median(best, everyone, 9)), everyone, 21)
            expected, error = local_median(best, everyone, 5), 1 + 4 * scatter
        for rows, bins, merit in groups:
            away = np.abs(bins - expected[rows]) * (_AWAY / error[rows])
            best[rows] = bins[0] + (merit - np.minimum(away, _MOST_AWAY)).argmax(axis=0)
    return np.asarray(best.astype(int).clip(0, steps_db.shape[1] - 1))


def leading_edges(
    traces: Array,
    signed: bool,
    interval_ms: float,
    delay_ms: FloatArray,
    onsets: Onsets,
    bins: IntArray,
) -> FloatArray:
    """The first sample, with its fraction, that is clear of the water and well up its echo."""
    pings, edge = np.arange(len(traces)), np.zeros(len(traces))
    widths = np.diff(onsets.edges)[bins]
    wanted = _CREST_PER_TIME * (delay_ms / interval_ms + onsets.edges[bins])
    crests = np.maximum(np.ceil(wanted / widths).astype(int) * widths, _CREST_SAMPLES)
    crests = np.minimum(crests, max(round(_CREST_MS / interval_ms), 1))
    changes = np.flatnonzero(np.diff(widths, prepend=0) | np.diff(crests, prepend=0))
    for width, crest in set(zip(widths[changes].tolist(), crests[changes].tolist())):
        rows = pings[(widths == width) & (crests == crest)]
        first, count = onsets.edges[bins[rows]] - width, (BELOW + 3) * width
        run_in = ABOVE * width * signed  # an envelope is wrong near the ends of its window
        near = cut_windows(traces, first - run_in, count + crest + 2 * run_in, rows)
        near /= np.maximum(onsets.peak[rows], np.finfo(np.float32).tiny)[:, None]
        near = (envelope(near) if signed else np.abs(near))[:, run_in : run_in + count + crest]
        clear = _OVER_WATER * onsets.water[rows, bins[rows]] + DYNAMIC_RANGE
        clear = np.minimum(clear, _OF_PEAK * near[:, width : (BELOW + 2) * width].max(axis=1))
        needed = np.maximum(_OF_CREST * greatest_around(near, 0, crest), clear[:, None])
        over = near >= needed
        over[:, count:] = False
        over[:, count - 1] = True
        at, index = over.argmax(axis=1), np.arange(len(rows))
        low, high = near[index, np.maximum(at - 1, 0)], near[index, at]
        fraction = ((high - needed[index, at]) / np.maximum(high - low, 1e-9)).clip(0, 0.999)
        edge[rows] = first + at - fraction * (at > 0)
    return edge
