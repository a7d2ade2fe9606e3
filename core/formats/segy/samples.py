"""SEG-Y sample formats, and reading runs of traces in bulk."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...base.arrays import Array, BoolArray, FloatArray, IntArray
from ...base.errors import SeabedError
from .regular import read_traces

_BLOCK_BYTES = 1 << 20  # decode while the bytes are still in the processor's cache
_PLAIN_HEADER = 240  # bytes, without revision 2's extensions
_FEW_TRACES = 4  # are read one by one, sooner than segyio can open the file
_UNCONVERTED_BYTES = 1 << 25  # samples that need no decoding are read a span at a time
_INT16, _FIT_16_BITS, _FLOATS = 3, (3, 8, 16), (1, 5, 6)  # format codes
_LARGEST = np.float32(1e30)  # beyond this a float is damage, not signal


class SampleFormat(NamedTuple):
    """One entry of the standard's table of format codes."""

    name: str
    code: str  # NumPy's kind letter
    size: int


SAMPLE_FORMATS = {
    1: SampleFormat("IBM float", "u", 4),
    2: SampleFormat("32-bit integer", "i", 4),
    3: SampleFormat("16-bit integer", "i", 2),
    5: SampleFormat("IEEE float", "f", 4),
    6: SampleFormat("IEEE double", "f", 8),
    7: SampleFormat("24-bit integer", "i", 3),
    8: SampleFormat("8-bit integer", "i", 1),
    9: SampleFormat("64-bit integer", "i", 8),
    10: SampleFormat("32-bit unsigned", "u", 4),
    11: SampleFormat("16-bit unsigned", "u", 2),
    12: SampleFormat("64-bit unsigned", "u", 8),
    15: SampleFormat("24-bit unsigned", "u", 3),
    16: SampleFormat("8-bit unsigned", "u", 1),
}


def decode_samples(raw: Array, format_code: int, order: str) -> Array:
    """Turn rows of bytes into rows of numbers."""
    _, code, size = SAMPLE_FORMATS[format_code]
    if size == 3:
        triples = raw.reshape(len(raw), -1, 3)
        high, middle, low = np.moveaxis(triples if order == ">" else triples[..., ::-1], 2, 0)
        top = high.astype(f"{code}1").astype(np.int32)
        return np.asarray(top << 16 | middle.astype(np.int32) << 8 | low)
    values = raw.view(f"{order}{code}{size}")
    if format_code != 1:
        return values
    # IBM: a sign, a base-16 exponent biased by 64, and a 24-bit fraction.
    words = values.astype(np.uint32)
    fraction = (words & 0xFFFFFF).view(np.int32).astype(np.float32)
    with np.errstate(all="ignore"):
        return np.asarray(fraction * _IBM_SCALE.take(words >> 24))


with np.errstate(over="ignore", under="ignore"):
    _IBM_SCALE = np.outer([1, -1], 16.0 ** (np.arange(128) - 70)).ravel().astype(np.float32)


@dataclass(frozen=True)
class SegySamples:
    """The traces of one file. Damaged and non-finite traces read as zeros."""

    path: Path
    format_code: int
    order: str
    header_bytes: int
    offsets: IntArray  # of each trace header
    counts: IntArray
    damaged: BoolArray
    weights: FloatArray
    dtype: type = np.float32

    def compact(self) -> SegySamples:
        """The same, read as int16 if that holds them."""
        unscaled = ((self.weights == 1) | (self.weights == 0)).all()
        return (
            replace(self, dtype=np.int16) if self.format_code in _FIT_16_BITS and unscaled else self
        )

    def read(self, start: int, stop: int) -> FloatArray:
        """Pings ``start:stop`` as rows, zero-padded to the longest."""
        pings = slice(start, stop)
        counts = self.counts[pings] * ~self.damaged[pings]
        if len(counts) <= _FEW_TRACES:
            return self._read_each(pings)
        width = int(self.counts[pings].max())
        with self._explained():
            out = self._read_by_segyio(start, counts, width)
            if out is None:
                out = self._read_runs(start, counts, np.empty((len(counts), width), self.dtype))
            return out

    def read_apart(self, pings: IntArray) -> list[FloatArray]:
        """A few traces, each at its own length, for the cost of opening the file once."""
        traces = self._read_each(pings)
        return [trace[:count] for trace, count in zip(traces, self.counts[pings].tolist())]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SeabedError(
                f"{self.path.name}: cannot be read ({error.strerror}). Check it and run again."
            ) from error

    def _read_each(self, pings: slice | IntArray) -> Array:
        counts, size = self.counts[pings].tolist(), SAMPLE_FORMATS[self.format_code].size
        out: Array = np.empty((len(counts), max(counts, default=0)), self.dtype)
        raw = np.zeros((len(out), out.shape[1] * size), np.uint8)  # zero in every format
        places = zip(raw, self.offsets[pings].tolist(), counts, self.damaged[pings].tolist())
        with self._explained(), self.path.open("rb", buffering=0) as stream:
            for row, offset, count, damaged in places:
                stream.seek(offset + self.header_bytes)
                if not damaged and stream.readinto(row[: count * size].data) < count * size:
                    raise OSError(0, "it has become shorter")
        if out.size:
            self._store(decode_samples(raw, self.format_code, self.order), self.weights[pings], out)
        return out

    def _read_by_segyio(self, start: int, counts: IntArray, width: int) -> Array | None:
        """None if segyio is missing, or the traces are not such as it reads."""
        if not width or self.header_bytes != _PLAIN_HEADER or (counts != width).any():
            return None
        offsets, done = self.offsets[start : start + len(counts)], 0
        as_stored = self.dtype is np.int16 and self.format_code == _INT16
        size = _UNCONVERTED_BYTES if as_stored else _BLOCK_BYTES
        out: Array = np.empty((len(counts), width), self.dtype)
        for block in read_traces(self.path, self.format_code, self.order, offsets, width, size):
            if as_stored and len(block) == len(out):
                out = block  # so that there is nothing to copy
            weights = self.weights[start + done :][: len(block)]
            self._store(block, weights, out[done : done + len(block)])
            done += len(block)
        return out if done == len(out) else None

    def _read_runs(self, start: int, counts: IntArray, out: Array) -> Array:
        """Read each run of traces that are as long and as far apart as each other at once."""
        offsets = self.offsets[start : start + len(out)].astype(np.int64)
        size, steps = SAMPLE_FORMATS[self.format_code].size, np.diff(offsets)
        # Other channels' traces may lie between.
        stride = int(np.median(steps)) if len(steps) else 0
        lengths = self.header_bytes + counts.astype(np.int64) * size
        strides = np.where((stride >= lengths) & (stride <= 4 * lengths), stride, lengths)
        joined = (np.diff(counts) == 0) & (steps == strides[:-1])
        edges = [0, *np.flatnonzero(~joined) + 1, len(counts)] if len(counts) else []
        with self.path.open("rb", buffering=0) as stream:
            for first, last in zip(edges, edges[1:]):
                count, length, step = int(counts[first]), int(lengths[first]), int(strides[first])
                out[first:last, count:] = 0
                if count == 0:
                    continue
                rows = min(max(1, _BLOCK_BYTES // step), last - first)
                buffer = np.empty((rows, step), np.uint8)
                for row in range(first, last, rows):
                    raw = buffer[: min(rows, last - row)]
                    stream.seek(int(offsets[row]))
                    if stream.readinto(raw.data) < raw.size - (step - length):
                        raise OSError(0, "it has become shorter")
                    body = raw[:, self.header_bytes : length]
                    block = decode_samples(body, self.format_code, self.order)
                    weights = self.weights[start + row :][: len(raw)]
                    self._store(block, weights, out[row : row + len(raw), :count])
        return out

    def _store(self, block: Array, weights: FloatArray, out: Array) -> None:
        with np.errstate(all="ignore"):
            out[:] = block
            if weighted := np.count_nonzero(weights != 1):
                out *= weights[:, None].astype(out.dtype)
            whole = not weighted and self.format_code not in _FLOATS
            if not whole and not -_LARGEST < out.min() <= out.max() < _LARGEST:
                out[~(np.abs(out) < _LARGEST).all(axis=1)] = 0
