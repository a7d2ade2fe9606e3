"""Build a line's section span by span, from pings that are read for their seabed anyway."""

from __future__ import annotations

import numpy as np

from ..base.arrays import Array, Columns, FloatArray, IntArray
from ..base.line import DB_PER_NEPER, Line, TraceKind, read_compact
from ..base.progress import SILENT, Progress
from ..seabed.measure import spans
from ..seabed.riders import PickedSpan
from ..traces.windows import cut_windows, envelope
from .section import LEAD, Section, half_rise

SEARCH_M = 50.0  # below the seabed, unless the user says otherwise
_COLUMN_M = 4.0  # of track: about a footprint in the usual 10 to 20 m of water
_STACK_RANGE = (5, 16)  # pings: fewer leave speckle over 2 dB, and more smear a slope
_NOMINAL_M_S = 1600.0  # only to turn the depth of search into a time
_BINS_A_PULSE = 2.5  # an envelope needs no finer sampling
_MOST_BINS = 2000  # which bounds the memory of a long record with a short pulse
_LEAST_WIDTHS = 8  # a section shorter than this has no room for a layer under the seabed's echo
_PULSE_PINGS = 48  # whose seabed echoes give the width of the pulse
_PULSE_QUANTILE = 0.25  # of their widths, since roughness only ever lengthens an echo
_LONGEST_PULSE_MS = 1.0  # a profiler's; anything longer is the ground's doing
_RISE_MS = 0.5  # the seabed's echo begins no more than this from its pick


class Stacker:
    """Sums ``stack`` pings to a column, aligned on the seabed. Pings without a pick are left out.

    Alignment removes heave, and each ping is scaled to its own mean, which removes gain.
    With ``most_bins`` the section is cut short there, and has no scatter.
    """

    def __init__(
        self,
        line: Line,
        stack: int,
        below_ms: float,
        column_m: float = _COLUMN_M,
        most_bins: int | None = None,
    ) -> None:
        self._line, self.stack, self._below_ms = line, stack, below_ms
        self._column_m, self._most_bins = column_m, most_bins
        self._interval_ms, self._factor, self._width, self._bins = 0.0, 1, 2, 0
        self._blocks: list[tuple[int, Columns]] = []  # the first column of each, and its sums
        self._done = 0  # columns that earlier sections took
        self._pings = 0  # seen so far

    def waiting(self) -> int:
        """How many whole columns have been summed since the last section."""
        return self._pings // self.stack - self._done

    def take(self, span: PickedSpan) -> None:
        """Add the next span of the pass that picks the seabed."""
        self._add(span.first + span.own.start, span.traces[span.own], span.twt_ms[span.own])

    def read_line(self, seabed_ms: FloatArray, progress: Progress = SILENT) -> None:
        """Add every ping of a line that is picked already, by reading it again."""
        for start, stop in spans(self._line):
            progress.update(start / len(self._line))
            self._add(start, read_compact(self._line, start, stop), seabed_ms[start:stop])

    def _add(self, first: int, traces: Array, seabed_ms: FloatArray) -> None:
        """Take the next pings, from number ``first``; they share a sample interval."""
        line, stack = self._line, self.stack
        self._pings = first + len(traces)
        if not np.isfinite(seabed_ms).any():
            return
        own_ms = float(line.interval_ms[first])
        sample = (seabed_ms - line.delay_ms[first : self._pings]) / own_ms
        if not self._bins:
            self._choose_bins(traces, sample, own_ms)
        # Whole columns; the pings of other spans, and those without a pick, get no weight.
        pings = np.arange(first // stack * stack, -(-self._pings // stack) * stack)
        rows = (pings - first).clip(0, len(traces) - 1)
        good = (rows == pings - first) & np.isfinite(sample[rows])
        sample, per_bin = np.nan_to_num(sample[rows]), self._factor * (self._interval_ms / own_ms)
        top = np.rint(sample - LEAD * per_bin).astype(int)
        windows = self._envelopes(traces, top, int(np.ceil(self._bins * per_bin)), rows)
        if own_ms != self._interval_ms:
            finer = np.arange(self._bins * self._factor) * self._interval_ms / own_ms
            windows = windows[:, finer.astype(int)]
        mean = np.einsum("ij->i", windows) / np.float32(windows.shape[1])
        good &= mean > 0
        mean[~good] = 1
        weight = (good / mean).astype(np.float32).reshape(-1, stack)
        per_ping = {
            "members": np.ones(len(pings)),
            "ping": pings,
            "seabed_ms": np.nan_to_num(seabed_ms[rows]),
            "seabed_bin": (sample - top) / per_bin,
            "gain_db": DB_PER_NEPER * np.log(mean) - line.gain_db[first + rows],
            "end_bin": (line.sample_count[first + rows] - top) / per_bin,
        }
        sums = {k: (v * good).reshape(-1, stack).sum(axis=1) for k, v in per_ping.items()}
        by_column = windows.reshape(len(weight), stack, -1)
        sums["image"] = self._binned(np.einsum("cp,cpb->cb", weight, by_column))
        if self._most_bins is None:
            squares = np.square(self._binned(windows) * weight.reshape(-1, 1))
            sums["power"] = squares.reshape(len(weight), stack, -1).sum(axis=1)
        self._blocks.append((first // stack, sums))

    def section(self, last: bool = True) -> Section | None:
        """The columns since the last call, or None if no ping of them has a seabed.

        Unless it is the ``last``, an unfinished column is kept for the next.
        """
        start, stack = self._done, self.stack
        stop = self._done = -(-len(self._line) // stack) if last else self._pings // stack
        blocks, self._blocks = self._blocks, []
        if not blocks:
            return None
        sums = {
            k: np.zeros((stop - start + 1, *v.shape[1:]), v.dtype) for k, v in blocks[0][1].items()
        }
        sums["ping"] = sums["ping"].astype(float)
        while blocks:
            first, block = blocks.pop()
            for name, values in block.items():
                sums[name][first - start :][: len(values)] += values
        if sums["members"][-1]:
            self._blocks = [(stop, {name: values[-1:].copy() for name, values in sums.items()})]
        members = sums["members"][:-1]
        filled, columns = np.flatnonzero(members), np.arange(stop - start)
        if len(filled) == 0:
            return None

        def means(name: str) -> FloatArray:
            return np.interp(columns, filled, sums[name][filled] / members[filled])

        count = np.maximum(members, 1).astype(np.float32)[:, None]
        image = sums["image"][:-1] / count
        scatter = np.zeros((1, 1), np.float32)
        if "power" in sums:
            scatter = np.sqrt(np.maximum(sums["power"][:-1] / count - image**2, 0))
        # The pick's place on the seabed's rise is the same all along a line.
        picked = means("seabed_bin")
        edge = half_rise(image[filled], np.full(len(filled), LEAD), self._width, seabed=True)
        return Section(
            image,
            scatter,
            np.where(members > 0, means("ping"), (start + columns + 0.5) * stack - 0.5),
            members,
            means("seabed_ms"),
            picked + np.median(edge - picked[filled]),
            self._factor * self._interval_ms,
            self._width,
            stack,
            means("gain_db"),
            # A column's pings end at different bins; two pulse widths cover the usual heave.
            means("end_bin") - 2 * self._width,
            self._column_m,
        )

    def _envelopes(self, traces: Array, top: IntArray, count: int, rows: IntArray) -> FloatArray:
        windows = cut_windows(traces, top, count, rows)
        if self._line.kind is not TraceKind.SIGNED:
            return np.abs(windows, out=windows)
        # A digitiser's offset would be a floor under the envelope; padding has none.
        held = windows != 0
        offset = windows.sum(axis=1) / np.maximum(np.count_nonzero(held, axis=1), 1)
        return envelope(windows - offset.astype(np.float32)[:, None] * held)

    def _binned(self, rows: FloatArray) -> FloatArray:
        total = rows[:, :: self._factor].copy()
        for offset in range(1, self._factor):
            total += rows[:, offset :: self._factor]
        return np.asarray(total / np.float32(self._factor))

    def _choose_bins(self, traces: Array, sample: FloatArray, interval_ms: float) -> None:
        """Size the bins by the pulse, as the first seabed echoes show it."""
        good = np.flatnonzero(np.isfinite(sample))
        rows = good[:: max(1, len(good) // _PULSE_PINGS)]
        lead = round(_RISE_MS / interval_ms) + 2
        echoes = self._envelopes(traces, np.rint(sample[rows]).astype(int) - lead, 8 * lead, rows)
        # The first lobe, not the tallest: a weak seabed may lie just above a strong layer.
        after = echoes[:, lead:]
        fallen = np.logical_or.accumulate(after < np.maximum.accumulate(after, axis=1) / 2, axis=1)
        after[fallen] = 0
        widths = np.count_nonzero(echoes >= after.max(axis=1, keepdims=True) / 2, axis=1)
        longest = max(2, _LONGEST_PULSE_MS / interval_ms)
        pulse = float(np.clip(np.quantile(widths, _PULSE_QUANTILE), 1, longest))
        record_ms = float((self._line.sample_count * self._line.interval_ms).max())
        samples = min(self._below_ms, record_ms) / interval_ms
        self._interval_ms = interval_ms
        self._factor = max(1, int(pulse / _BINS_A_PULSE), int(np.ceil(samples / _MOST_BINS)))
        self._width = max(2, round(pulse / self._factor))
        bins = LEAD + max(int(samples / self._factor), _LEAST_WIDTHS * self._width)
        self._bins = min(bins, self._most_bins or bins)


def line_stacker(
    line: Line,
    length_m: float,
    search_m: float,
    stack: int | None = None,
    most_bins: int | None = None,
) -> Stacker:
    """A stacker down to ``search_m`` below the seabed; by default in columns of about 4 m."""
    step_m = max(length_m / len(line), 1e-3)
    stack = stack or int(np.clip(round(_COLUMN_M / step_m), *_STACK_RANGE))
    return Stacker(line, stack, 2000 * search_m / _NOMINAL_M_S, stack * step_m, most_bins)


def no_seabed(line: Line) -> str:
    """What to say of a line that gives no section."""
    return (
        f"{line.path.name}: no ping has a usable seabed. Check the trace kind, the sample "
        "interval and the depth limits."
    )
