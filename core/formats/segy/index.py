"""Find every trace in a SEG-Y file, through changes of length and past damage."""

from __future__ import annotations

import struct
from collections import Counter
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import repack_fields

from ...base.arrays import Array, BoolArray, IntArray
from ...base.errors import SeabedError
from ...base.progress import SILENT, Progress
from .layout import TRACE_HEADER_BYTES, SegyLayout, overclaim
from .samples import SAMPLE_FORMATS

_MARK_AT = 114  # a trace's sample count and interval: the mark by which headers are recognised
_BLOCK_BYTES = 1 << 22
PROBED_PINGS = 400  # whose samples are looked at for a sign, as their bytes pass
_MOST_CHANNELS = 4  # that may take turns, each with a length and interval of its own


@dataclass(frozen=True)
class TraceIndex:
    """Where each trace lies, and the header fields that were asked for."""

    offsets: IntArray
    counts: IntArray
    damaged: BoolArray
    headers: Array  # a record per trace; zeros where damaged
    end: int  # the byte after the last whole trace
    leftover_bytes: int
    sign_seen: bool = True  # False if no sample of the probed traces has its top bit set


def index_traces(
    path: Path,
    layout: SegyLayout,
    fields: np.dtype[np.void],
    progress: Progress = SILENT,
    start: int | None = None,
) -> TraceIndex:
    """Walk the traces from byte ``start`` (by default the first), reading ``fields``."""
    with path.open("rb", buffering=0) as stream:
        walk = _Walk(stream, layout, fields, path.stat().st_size - layout.trailer_bytes, progress)
        position = layout.first_trace if start is None else start
        if start is None and walk.size - position < TRACE_HEADER_BYTES:
            raise SeabedError(f"{path.name}: it has a file header but no traces. Copy it again.")
        mark, count = walk.opening(position)
        if start is None and count == 0:
            raise SeabedError(
                f"{path.name}: no header gives the number of samples. Export it again as SEG-Y."
            )
        if start is None and position + layout.trace_bytes(count) > walk.size:
            raise overclaim(path, count, walk.size)
        return walk.run(position, mark, count)


class _Walk:
    """Reads runs of like traces in bulk, and looks closely only where a run ends."""

    def __init__(
        self,
        stream: FileIO,
        layout: SegyLayout,
        fields: np.dtype[np.void],
        size: int,
        progress: Progress,
    ) -> None:
        self.stream, self.layout, self.fields = stream, layout, fields
        self.size, self.progress = size, progress
        self.buffer, self.sign_seen = np.empty(0, np.uint8), False
        self.packed = repack_fields(fields).newbyteorder("=")
        self.offsets: list[IntArray] = [np.empty(0, np.int64)]
        self.counts: list[IntArray] = [np.empty(0, np.int64)]
        self.damaged: list[BoolArray] = [np.empty(0, bool)]
        self.headers: list[Array] = [np.empty(0, self.packed)]

    def mark(self, position: int) -> bytes:
        if position + TRACE_HEADER_BYTES > self.size:
            return b""
        self.stream.seek(position + _MARK_AT)
        return self.stream.read(4)

    def stated_count(self, mark: bytes) -> int:
        return int(struct.unpack_from(self.layout.order + "H", mark)[0]) if mark else 0

    def opening(self, position: int) -> tuple[bytes, int]:
        """The first run's mark and true length. Either header may have the length wrong."""
        mark, binary = self.mark(position), self.layout.sample_count
        stated = self.stated_count(mark)
        length = self.layout.trace_bytes(binary)
        if binary and stated != binary:
            marks = [found for k in range(5) if (found := self.mark(position + k * length))]
            usual, votes = Counter(marks).most_common(1)[0] if marks else (mark, 0)
            regular = votes > max(1, len(marks) / 2) or position + length == self.size
            if regular and (usual == mark or self.stated_count(usual) == binary):
                return usual, binary
            if not self.starts_trace(position, mark) and position + length <= self.size:
                return usual, binary
        return mark, stated or binary

    def starts_trace(self, position: int, mark: bytes) -> bool:
        """Whether the length that a header states leads to another header, or to the end."""
        following = mark
        for turn in range(_MOST_CHANNELS):
            count = self.stated_count(following)
            position += self.layout.trace_bytes(count)
            if count == 0 or position > self.size:
                return False
            following = self.mark(position)
            if following == mark or position == self.size:
                return True
            if turn == 0 and (not following or following[2:] == mark[2:] != b"\0\0"):
                return True
        return False

    def run(self, position: int, mark: bytes, count: int) -> TraceIndex:
        while position + TRACE_HEADER_BYTES <= self.size:
            position = self.take_run(position, mark, count)
            found, length = self.mark(position), self.layout.trace_bytes(count)
            if not found or found == mark:
                break
            following = self.mark(position + length)
            in_step = following == mark or position + length == self.size
            if in_step and (found[:2] == mark[:2] or not any(mark[:2])):
                mark = found  # only the interval changed
            elif not in_step and self.starts_trace(position, found):
                mark, count = found, self.stated_count(found)
            elif not in_step and found[:2] == mark[:2] and self.mark(position + length) == found:
                mark = found
            else:
                resume = position + length if in_step else self.search(position, mark, length)
                if resume is None:
                    break
                self.lose(position, resume, count)
                position = resume
        return TraceIndex(
            np.concatenate(self.offsets),
            np.concatenate(self.counts),
            np.concatenate(self.damaged),
            # Records would be copied field by field.
            np.concatenate([part.view(np.uint8) for part in self.headers]).view(self.packed),
            position,
            max(self.size - position, 0),
            self.sign_seen,
        )

    def take_run(self, position: int, mark: bytes, count: int) -> int:
        """Record consecutive traces that carry ``mark``; return the byte after them."""
        length, rows = self.layout.trace_bytes(count), 2
        wanted = np.frombuffer(mark, np.uint32)[0]
        while (rows := min(rows, (self.size - position) // length)) > 0:
            self.progress.check()
            self.stream.seek(position)
            size = max(rows * length, (rows - 1) * length + self.fields.itemsize)
            if len(self.buffer) < size:
                self.buffer = np.empty(size, np.uint8)
            block = self.buffer[:size]
            if self.stream.readinto(block.data) < size:
                raise OSError(0, "it has become shorter")
            alike = np.ndarray(rows, np.uint32, block, _MARK_AT, (length,)) == wanted
            good = rows if alike.all() else int(alike.argmin())
            if good:
                headers = np.ndarray(good, self.fields, block, 0, (length,)).astype(self.packed)
                offsets = position + length * np.arange(good, dtype=np.int64)
                self.record(offsets, count, headers, damaged=False)
                self.look_for_sign(block[: good * length].reshape(good, length), position)
            position += good * length
            if good < rows:
                break
            rows = min(rows * 32, max(2, _BLOCK_BYTES // length))
        return position

    def look_for_sign(self, traces: Array, position: int) -> None:
        layout, length = self.layout, traces.shape[1]
        step = (self.size - layout.first_trace) // length // PROBED_PINGS + 1
        first = -((position - layout.first_trace) // length) % step
        bits = np.bitwise_or.reduce(traces[first::step, layout.header_bytes :])
        size = SAMPLE_FORMATS[layout.format_code].size
        self.sign_seen |= bool((bits[(size - 1) * (layout.order == "<") :: size] & 0x80).any())

    def search(self, position: int, mark: bytes, length: int) -> int | None:
        """The next place where two headers with ``mark`` lie one trace apart."""
        # If bytes are missing, the next header lies inside the last trace taken.
        at = max(position - length + TRACE_HEADER_BYTES, self.layout.first_trace) + _MARK_AT
        while any(mark) and at < self.size:
            self.progress.check()
            self.stream.seek(at)
            block = self.stream.read(_BLOCK_BYTES + 3)
            hit = block.find(mark)
            while hit >= 0:
                start = at + hit - _MARK_AT
                if start + length <= self.size and self.mark(start + length) in (mark, b""):
                    return start
                hit = block.find(mark, hit + 1)
            at += _BLOCK_BYTES
        return None

    def lose(self, position: int, resume: int, count: int) -> None:
        """Mark what lies between as damaged, keeping the numbers of later pings."""
        length = self.layout.trace_bytes(count)
        if (resume - position) % length and len(self.damaged[-1]):
            self.damaged[-1][-1] = True
        lost = max(round((resume - position) / length), 0)
        if lost:
            self.record(
                np.full(lost, position, np.int64), count, np.zeros(lost, self.packed), damaged=True
            )

    def record(self, offsets: IntArray, count: int, headers: Array, damaged: bool) -> None:
        self.offsets.append(offsets)
        self.counts.append(np.full(len(offsets), count, np.int64))
        self.damaged.append(np.full(len(offsets), damaged))
        self.headers.append(headers)
