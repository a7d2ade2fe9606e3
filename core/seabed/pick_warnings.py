"""Seabed picks that may follow something else, where only the user can tell."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Columns
from ..base.line import Line
from .quality import Quality

_LEAST_PINGS = 50
_FIXED_BEFORE_MS = 15.0
_SAMPLED_PINGS, _DOUBTFUL_PINGS = 10, 3
_OWN_ECHO_MS, _GAP_MS = 4.0, 12.0  # the picked echo's length, and the least time to the stronger
_STRONGER = 4.0
_QUIET = 2.0  # times the level of the water above the pick


def fixed_pick_warnings(line: Line, measures: Columns) -> tuple[str, ...]:
    """Warn of an early pick that never moves, which a level seabed would also give."""
    twt_ms = measures["twt_ms"][measures["quality"] == Quality.OK]
    if len(twt_ms) < _LEAST_PINGS or twt_ms.min() > _FIXED_BEFORE_MS:
        return ()
    early, late = np.quantile(twt_ms, [0.1, 0.9])
    if late > _FIXED_BEFORE_MS or late - early > line.interval_ms.max():
        return ()
    return (
        f"The pick stays at {late:.1f} ms along the line, so it may be a late transmit pulse or "
        "the direct wave. If so, set the least depth (MIN_DEPTH) below it, or the Offset.",
    )


def weak_pick_warnings(line: Line, measures: Columns) -> tuple[str, ...]:
    """Warn of a weak pick far above a strong echo, which thick clear mud would also give."""
    good = np.flatnonzero(measures["quality"] == Quality.OK)
    if len(good) < _LEAST_PINGS:
        return ()
    pings = good[(2 * np.arange(_SAMPLED_PINGS) + 1) * len(good) // (2 * _SAMPLED_PINGS)]
    crests_ms, gaps_ms = np.transpose(
        [_clear_gap_ms(line, p, measures["twt_ms"][p]) for p in pings]
    )
    if np.count_nonzero(gaps_ms) < _DOUBTFUL_PINGS:
        return ()
    crests_m, gaps_m = np.array([crests_ms, gaps_ms])[:, gaps_ms > 0] * line.sound_speed_m_s / 2000
    depth_m = np.median(measures["depth_m"][pings[gaps_ms > 0]] + crests_m)
    gap_m = np.median(gaps_m - crests_m)
    return (
        f"On about {np.mean(gaps_ms > 0):.0%} of the line the pick is a weak echo near "
        f"{depth_m:.0f} m, with nothing under it until a far stronger one {gap_m:.0f} m lower. "
        "If that is a layer in the water and not soft mud, set the least depth (MIN_DEPTH) "
        "between the two.",
    )


def _clear_gap_ms(line: Line, ping: int, twt_ms: float) -> tuple[float, float]:
    """The times from a pick to its crest, and to a far stronger echo with only water between."""
    trace, interval_ms = np.abs(line.read(ping, ping + 1)[0]), float(line.interval_ms[ping])
    pick = int((twt_ms - line.delay_ms[ping]) / interval_ms)
    own = max(round(_OWN_ECHO_MS / interval_ms), 1)
    if not own <= pick < len(trace):
        return 0.0, 0.0
    loudest, level = pick + int(trace[pick:].argmax()), trace[pick : pick + own].max()
    gap_ms = (loudest - pick) * interval_ms
    if gap_ms < _GAP_MS or loudest - pick <= 2 * own or trace[loudest] < _STRONGER * level:
        return 0.0, 0.0
    water, between = (
        np.median(trace[pick // 2 : pick]),
        np.median(trace[pick + own : loudest - own]),
    )
    crest_ms = float(trace[pick : pick + own].argmax()) * interval_ms
    return crest_ms, gap_ms if between <= _QUIET * water else 0.0
