"""A survey line as every reader delivers it: per-ping headers, and samples on demand."""

from __future__ import annotations

import math
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import Protocol

import numpy as np

from .arrays import Array, BoolArray, FloatArray, IntArray

DEFAULT_SOUND_SPEED_M_S = 1500.0
DB_PER_NEPER = 20 / math.log(10)
_MOST_NEPERS = 40.0  # so that an amplitude's square is still a float32


class TraceKind(Enum):
    """What the samples of a trace are."""

    ENVELOPE = "envelope"
    SIGNED = "signed"
    ANALYTIC = "analytic"  # real and imaginary parts in turn


class AmplitudeScale(Enum):
    """How a stored sample grows with the echo's amplitude."""

    LINEAR = "linear"
    LOGARITHMIC = "logarithmic"


@dataclass(frozen=True)
class Decibels:
    """A logarithmic scale."""

    per_step: float  # dB
    step: float = 1.0  # what the stored numbers go up by
    negative: bool = False  # most stored numbers are, so that a zero is padding and not an echo
    stated: bool = False  # by the user

    def linear(self, stored: FloatArray) -> FloatArray:
        """Amplitudes, as float32; a stored 0 is an amplitude of 1."""
        nepers = stored * np.float32(self.per_step / self.step / DB_PER_NEPER)
        amplitude = np.exp(nepers.clip(-_MOST_NEPERS, _MOST_NEPERS, out=nepers), out=nepers)
        return np.asarray(amplitude * (stored != 0) if self.negative else amplitude)


class CoordinateUnits(Enum):
    """How header coordinates are written."""

    METRES = "metres"
    FEET = "feet"
    ARC_SECONDS = "arc-seconds"
    DEGREES = "degrees"
    DMS = "degrees, minutes and seconds"
    MINUTES = "ten-thousandths of a minute"  # as EdgeTech's; the header's scalar is not applied
    US_FEET = "US survey feet"
    DM = "degrees and minutes"  # DDMM.mm, as a GPS receiver sends them

    @property
    def length_m(self) -> float | None:
        """The unit in metres; None for an angle."""
        return {"METRES": 1.0, "FEET": 0.3048, "US_FEET": 1200 / 3937}.get(self.name)


@dataclass(frozen=True)
class ReadSettings:
    """Overrides for what files state. None or empty means: take it from the file."""

    source_crs: str = ""
    kind: TraceKind | None = None
    interval_us: float | None = None
    sound_speed_m_s: float | None = None
    coordinate_units: CoordinateUnits | None = None
    header_bytes: str = ""  # such as "x=181, y=185:int32"
    navigation_table: str = ""
    layback_m: float = 0.0
    offset_m: float = 0.0  # from source to receiver
    draught_m: float | None = None
    scale: AmplitudeScale | None = None
    db_per_step: float | None = None
    channel: int | None = None  # counting from 1, in a file that has several


class SampleSource(Protocol):
    """Reads traces from wherever they are stored. Must be picklable.

    It may also have a ``compact`` and a ``read_apart``; see ``read_compact`` and ``read_apart``.
    """

    def read(self, start: int, stop: int) -> FloatArray:
        """Pings ``start:stop`` as finite float32 rows, weighted, zero-padded to the longest."""


@dataclass(frozen=True)
class Line:
    """One file's pings. Every array has an entry per trace, so its index is the ping number."""

    path: Path
    name: str
    samples: SampleSource
    kind: TraceKind
    time_s: FloatArray  # since 1970 UTC, or since the first midnight if not ``dated``
    dated: bool
    x: FloatArray  # as recorded, NaN without a fix; degrees if ``geographic``
    y: FloatArray
    geographic: bool
    delay_ms: FloatArray  # two-way time of the first sample
    interval_ms: FloatArray
    sample_count: IntArray
    damaged: BoolArray
    pulse: IntArray  # equal for pings that share a transmit pulse
    gain_db: FloatArray  # the receiver gain that the file states
    draught_m: FloatArray
    sound_speed_m_s: float = DEFAULT_SOUND_SPEED_M_S
    offset_m: float = 0.0
    in_feet: bool = False  # of projected coordinates
    sweep: tuple[float, float, float] | None = None  # start Hz, end Hz, length ms
    instrument: str = ""
    encoding: str = ""  # the file format, in words
    notes: tuple[str, ...] = ()  # what was assumed
    warnings: tuple[str, ...] = ()  # what was lost
    heave_m: FloatArray | None = None  # recorded, and still in the samples; up is positive
    decibels: Decibels | None = None  # None: the samples are stored linear

    def __len__(self) -> int:
        return len(self.delay_ms)

    def read(self, start: int, stop: int) -> FloatArray:
        """Pings ``start:stop`` as float32 rows of linear amplitude.

        Analytic traces give their envelope.
        """
        stored = self.read_stored(start, stop)
        if self.decibels is None:
            return stored
        traces, counts = self.decibels.linear(stored), self.sample_count[start:stop]
        if counts.min(initial=traces.shape[1]) < traces.shape[1]:
            traces[np.arange(traces.shape[1]) >= counts[:, None]] = 0
        return traces

    def read_stored(self, start: int, stop: int) -> FloatArray:
        """As ``read``, on the file's own scale."""
        if self.kind is TraceKind.ANALYTIC:
            return np.abs(self.read_analytic(start, stop))
        return self.samples.read(start, stop)

    def read_analytic(self, start: int, stop: int) -> Array:
        """The complex samples of an analytic line."""
        pairs = self.samples.read(start, stop)
        return np.ascontiguousarray(pairs[:, : pairs.shape[1] // 2 * 2]).view(np.complex64)


def read_apart(samples: SampleSource, pings: IntArray) -> list[FloatArray]:
    """A few traces from anywhere in a file, each at its own length."""
    if together := getattr(type(samples), "read_apart", None):
        return list(together(samples, pings))
    return [samples.read(ping, ping + 1)[0] for ping in pings.tolist()]


def read_compact(line: Line, start: int, stop: int) -> Array:
    """As ``Line.read``, but a plain envelope that is stored in 16 bits stays so.

    Most of a record is then never converted: ``cut_windows`` does that for what it cuts.
    """
    compact = getattr(type(line.samples), "compact", None)  # not that of a source that it wraps
    if compact and line.kind is TraceKind.ENVELOPE and line.decibels is None:
        return np.asarray(compact(line.samples).read(start, stop))
    return line.read(start, stop)
