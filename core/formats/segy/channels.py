"""Which traces are the line's pings, in a file that holds several traces to a ping."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...base.arrays import Array, BoolArray, IntArray
from ...base.errors import SeabedError
from .index import TraceIndex
from .samples import SegySamples

# Trace identification codes: time break to far-field signature, and a vibrator's own traces.
_AUXILIARY_IDS = (*range(4, 11), *range(18, 22))
DEAD_ID = 2
# Fewer auxiliary traces than this are strays. They keep their ping numbers, as dead traces do.
_AUXILIARY_SHARE = 0.1
# A profiler has no more. A longer cycle is a counter, unless the file header states it.
_USUAL_CHANNELS = 4
# Channels take turns. Even one that pings a tenth as often as the other changes this often.
_LEAST_CHANGES = 0.15
_STRAY_SHARE = 0.01  # of the traces, which a channel exceeds and a garbled header does not
_ENVELOPE_MISFIT = 0.05  # allows for rounding to 8 bits


def is_auxiliary(headers: Array) -> BoolArray:
    """Which traces are marked as something other than a ping."""
    ids = headers["trace_id"]
    return np.isin(ids, _AUXILIARY_IDS) if ids.max() > DEAD_ID else np.zeros(len(ids), bool)


def take_pings(
    index: TraceIndex,
    samples: SegySamples,
    traces_per_ping: int,
    channel: int | None,
    by_header: bool,
    notes: list[str],
) -> TraceIndex:
    """The traces of one channel, without auxiliary ones; ``index`` itself if that is all of them.

    ``by_header`` says that the user has named the bytes that hold the channel.
    """
    whole = ~index.damaged
    auxiliary = is_auxiliary(index.headers) & whole
    if _AUXILIARY_SHARE * whole.sum() <= auxiliary.sum() < whole.sum():
        notes.append("Left out the auxiliary traces, such as time breaks (bytes 29-30).")
        whole &= ~auxiliary
    rows = np.flatnonzero(whole)
    if not len(rows):
        return index
    groups, told_by = _channels(index.headers.take(rows), traces_per_ping, by_header)
    channels = [rows[group] for group in groups]
    if len(channels) == 1:
        if channel not in (None, 1, index.headers["channel"][rows[0]]):
            raise _no_such_channel(samples, channel, 1)
        if len(rows) == np.sum(~index.damaged):
            return index
        return _only(index, rows)
    if channel is None:
        channel, why = _best_channel(samples, channels)
    elif channel > len(channels):
        raise _no_such_channel(samples, channel, len(channels))
    else:
        why = "as CHANNEL asks"
    notes.append(
        f"The file has {len(channels)} channels, told apart by {told_by}. Read channel {channel}, "
        f"{why}; the others are not used. Set CHANNEL to read another."
    )
    return _only(index, channels[channel - 1])


def _no_such_channel(samples: SegySamples, channel: int | None, count: int) -> SeabedError:
    has = f"{count} channels" if count > 1 else "only one channel"
    return SeabedError(
        f"{samples.path.name}: CHANNEL is {channel}, but the file has {has}. Choose one that it "
        "has, or name the bytes that tell them apart in HEADER_BYTES (channel=...)."
    )


def _channels(headers: Array, stated: int, by_header: bool) -> tuple[list[BoolArray], str]:
    """A mask for each channel, and what tells them apart."""
    if by_header:
        return _groups(headers["channel"]) or [np.ones(len(headers), bool)], "HEADER_BYTES"
    for told_by, key in _keys(headers, stated):
        groups = _groups(key)
        # With more channels than pings it is a gather, whose traces belong together.
        possible = len(groups) > 1 and (len(groups) <= _USUAL_CHANNELS or len(groups) == stated)
        if possible and len(groups) ** 2 <= len(key) and _simultaneous(headers, key, groups):
            return groups, told_by
    return [np.ones(len(headers), bool)], ""


def _keys(headers: Array, stated: int) -> Iterator[tuple[str, Array]]:
    """The ways in which writers mark a channel, the standard's first."""
    yield "their trace number (bytes 13-16)", headers["channel"]
    yield "their ensemble trace number (bytes 25-28)", headers["ensemble_trace"]
    sweep = headers["sweep_start"].astype(np.int64) << 16 | headers["sweep_end"].astype(np.int64)
    yield "their sweep", sweep
    yield "their sample interval", headers["interval"]
    records = headers["record"]
    shared = round(len(records) / (1 + np.count_nonzero(np.diff(records))))
    for count in {stated, shared} & set(range(2, _USUAL_CHANNELS + 1)):
        starts = np.r_[True, np.diff(records) != 0] if count == shared else None
        yield from _turns(headers, count, starts)


def _turns(headers: Array, count: int, starts: BoolArray | None) -> Iterator[tuple[str, Array]]:
    """Each trace's place in its ping, if the traces of a ping share a record, place and time."""
    rows = np.arange(len(headers), dtype=np.int64)
    turn = rows % count if starts is None else rows - np.maximum.accumulate(rows * starts)
    same = [headers[name] == headers[name][rows - turn] for name in ("record", "x", "y", "second")]
    if np.all(same):
        yield "their order within each ping", turn


def _groups(key: Array) -> list[BoolArray]:
    """A mask for each value that is common, in rising order; none if most values are rare."""
    if key.min() == key.max():
        return []
    values, counts = np.unique(key, return_counts=True)
    common = counts > _STRAY_SHARE * len(key)
    return [key == value for value in values[common]] if counts[common].sum() > len(key) / 2 else []


def _simultaneous(headers: Array, key: Array, groups: list[BoolArray]) -> bool:
    """Whether the groups cover the same track, unlike a setting that was changed on the way."""
    if np.mean(key[1:] != key[:-1]) >= _LEAST_CHANGES:
        return True
    # A file that is sorted by channel goes through its record numbers again for each.
    first, second = (np.unique(headers["record"][group]) for group in groups[:2])
    again = len(first) > groups[0].sum() / 2 and np.isin(second, first).mean() > 0.5
    places = [headers["x"][group][0] for group in groups[:2]]
    return bool(again and places[0] == places[1])


def _best_channel(samples: SegySamples, channels: Sequence[IntArray]) -> tuple[int, str]:
    """The channel to read when none is asked for, counting from 1, and why."""
    first = [samples.read(rows[0], rows[0] + 1)[0] for rows in channels]
    if len(first) == 3 and len(set(map(len, first))) == 1:
        for at, trace in enumerate(first):
            envelope = np.hypot(first[at - 1].astype(float), first[at - 2])
            fit = trace @ envelope / (np.linalg.norm(trace) * np.linalg.norm(envelope) or 1)
            if trace.min() >= 0 and 1 - fit**2 < _ENVELOPE_MISFIT**2 and first[at - 1].min() < 0:
                return at + 1, "the envelope of the real and imaginary traces beside it"
    for at, rows in enumerate(channels):
        if any(samples.read(row, row + 1).any() for row in rows[:: len(rows) // 8 + 1]):
            return at + 1, "the first that is not empty" if at else "the first"
    return 1, "the first"


def _only(index: TraceIndex, rows: IntArray) -> TraceIndex:
    """These traces, and the damaged ones that fall on their turn."""
    period = int(np.median(np.diff(rows))) if len(rows) > 1 else 1
    lost = np.flatnonzero(index.damaged)
    before = rows[np.maximum(np.searchsorted(rows, lost) - 1, 0)]
    kept = np.union1d(rows, lost[(lost - before) % period == 0])
    return replace(
        index,
        offsets=index.offsets[kept],
        counts=index.counts[kept],
        damaged=index.damaged[kept],
        headers=index.headers.take(kept),
    )
