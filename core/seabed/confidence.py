"""How sure each pick is, and whether there is a seabed at all.

A path can be drawn through any noise. A seabed is a step that stands above what chance gives.
"""

from __future__ import annotations

import numpy as np
from scipy.ndimage import maximum_filter1d, median_filter, uniform_filter1d

from ..base.arrays import BoolArray, FloatArray, IntArray
from ..traces.running import local_median
from ..traces.windows import clamp, cut_windows
from .onsets import BELOW
from .path import CHANCE, CLEAR_DB, LEAST_DB, SLOPE_BINS, STACK, WATER_BINS

# A confidence is the dB that a step has to spare, over those of a clear step.
LEAST_CONFIDENCE = 0.1  # about 1 dB
SURE = 0.5  # about 4 dB, which neither noise nor interference keeps up
_JUDGED_PINGS = 25
_DOUBT = 2.0  # dB off a step for each bin of wander
_LEAP_DOUBT = 0.5  # and for each bin of a leap there and back
_HIGH_DB = 12.0  # a step that speckle does not make
_OWN_SHARE = 0.4  # of its neighbours' echo, in dB, which a ping must show itself
_MOST_FOLLOWED = 40  # pings of a flank that the path has cut off


def chance_db(steps_db: FloatArray, bins: IntArray) -> FloatArray:
    """What is taken off a step for the rises that the water above each ping's bin makes."""
    above = clamp(cut_windows(steps_db, bins - WATER_BINS - BELOW, WATER_BINS), 0, _HIGH_DB)
    return np.asarray(CHANCE * uniform_filter1d(above.mean(axis=1), _JUDGED_PINGS))


def path_confidence(
    bins: IntArray, path_db: FloatArray, own_db: FloatArray, chance: FloatArray, live: BoolArray
) -> FloatArray:
    """From 0 to 1, for picks at ``bins``; ``own_db`` is each ping's echo over its water."""
    usual = local_median(bins.astype(float), live, 5)
    # Picks of a seabed agree with their neighbours; those of noise wander.
    wander = uniform_filter1d(np.abs(bins - usual).clip(0, 2 * BELOW), _JUDGED_PINGS)
    spare = (local_median(path_db, live, _JUDGED_PINGS) - chance - _DOUBT * wander) / CLEAR_DB
    usual_db = maximum_filter1d(local_median(own_db, live, _JUDGED_PINGS), _JUDGED_PINGS)
    needed_db = (_OWN_SHARE * usual_db).clip(LEAST_DB, CLEAR_DB)
    shown = (own_db - needed_db) / needed_db + LEAST_CONFIDENCE
    # A weak stretch counts only if it runs on into a sure one.
    stretch = np.cumsum(spare < LEAST_CONFIDENCE)
    spare[np.bincount(stretch, spare >= SURE)[stretch] == 0] = 0
    if len(found := np.flatnonzero(np.minimum(spare, shown) >= LEAST_CONFIDENCE)):
        spare[found] *= _worth_the_leap(bins[found], found, spare[found] * CLEAR_DB)
    return np.asarray(np.minimum(spare, shown).clip(0, 1) * live)


def _worth_the_leap(bins: IntArray, pings: IntArray, spare_db: FloatArray) -> BoolArray:
    """False for a short, weak stretch that stands off from both its neighbours.

    With a strong echo that is a cliff. Without, it is a cloud of bubbles, or a layer under mud
    that has faded from the record.
    """
    if np.abs(np.diff(bins)).max(initial=0) <= SLOPE_BINS:  # then their median makes no leap
        return np.ones(len(bins), bool)
    usual = median_filter(bins, _JUDGED_PINGS, mode="nearest")
    leaps = np.flatnonzero(np.abs(np.diff(usual)) > SLOPE_BINS + np.diff(pings) / STACK)
    moves = usual.take(leaps + STACK, mode="clip") - usual.take(leaps - STACK, mode="clip")
    into, out = np.r_[0, moves], np.r_[moves, 0]
    stretch = np.searchsorted(leaps, np.arange(len(bins)))
    lengths = np.pad(np.bincount(stretch), 1)
    apart = (into * out < 0) & (lengths[1:-1] < lengths[:-2] + lengths[2:])
    off = np.minimum(np.abs(into), np.abs(out)) * apart
    return np.asarray(np.bincount(stretch, spare_db - _LEAP_DOUBT * off[stretch])[stretch] > 0)


def follow_flanks(
    steps_db: FloatArray, bins: IntArray, confidence: FloatArray, chance: FloatArray
) -> None:
    """Carry the picks on, in place, over ground too steep for a step to survive stacking."""
    found = confidence >= LEAST_CONFIDENCE
    for way in (1, -1):
        pings = np.flatnonzero(found)
        for _ in range(_MOST_FOLLOWED):
            pings = pings[(pings + way >= 0) & (pings + way < len(bins))]
            pings = pings[~found[pings + way]] + way
            if not len(pings):
                break
            first = bins[pings - way] - SLOPE_BINS
            near = cut_windows(steps_db, first, 2 * SLOPE_BINS + 1, pings)
            spare = (near.max(axis=1) - _HIGH_DB - 2 * chance[pings]) / CLEAR_DB
            good = spare >= LEAST_CONFIDENCE
            pings = pings[good]
            bins[pings], found[pings] = (first + near.argmax(axis=1))[good], True
            confidence[pings] = np.minimum(spare[good], SURE)
