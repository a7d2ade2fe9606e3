"""The seabed's echo as the picture of the pulse: its width, band and waveform."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft

from ..base.arrays import FloatArray, IntArray
from ..base.errors import SeabedError
from ..base.line import Line
from ..traces.spectra import advanced, analytic_signal, band_around_peak, flat_taper, refined_peaks
from ..traces.windows import cut_windows
from .recording import read_pings, spread, usual_interval_ms, usual_pings

WINDOW_WIDTHS = 4  # an echo lies within this many of its widths from its peak
_PINGS = 96  # their mean has 20 dB less noise than one
_CONTEXT = 12  # widths kept on each side of the stacked echo
_PEAK_WIDTHS = (0.5, 2.5)  # before and after the leading edge, where the echo's peak is sought
_BAND_EDGE, _BAND_KNEE = 10**-1.8, 10**-0.6  # in power: 18 and 6 dB under the spectrum's peak
_FALLEN = 0.7  # of the height so far; a smaller dip is a ripple on the rise
_CLEAR_PEAK = 0.1  # of the greatest height; a lower peak is a side lobe


@dataclass(frozen=True)
class SeabedEcho:
    """The mean seabed echo of a signed line."""

    interval_ms: float
    width: float  # of its envelope at half height, in samples
    low_hz: float  # where its spectrum is 18 dB down
    high_hz: float
    low_slope: float  # the power of frequency by which its amplitude rises
    waveform: FloatArray  # centred, with an envelope of height 1
    coherence: float  # 1 if all echoes have one phase

    @property
    def centre_hz(self) -> float:
        return (self.low_hz + self.high_hz) / 2


def seabed_peaks(traces: FloatArray, edge: FloatArray, width: float) -> tuple[FloatArray, ...]:
    """The sample and height of the envelope's peak that follows each leading edge."""
    guard, before, after = (int(np.ceil(n * width)) + 1 for n in (WINDOW_WIDTHS, *_PEAK_WIDTHS))
    first = np.rint(edge).astype(int) - before
    near = np.abs(analytic_signal(cut_windows(traces, first - guard, before + after + 2 * guard)))
    at, height = refined_peaks(near[:, guard:-guard])
    return first + at, height


def describe_echo(line: Line, pings: IntArray, twt_ms: FloatArray) -> SeabedEcho:
    """Measure the echo on some of the picked pings."""
    rows = spread(np.flatnonzero(usual_pings(line)[pings]), _PINGS)
    if len(rows) == 0:
        raise SeabedError(f"{line.path.name}: no usual ping has a seabed. Check the depth limits.")
    interval_ms, traces = usual_interval_ms(line), read_pings(line, pings[rows])
    traces -= np.median(traces, axis=1, keepdims=True)
    edge = (twt_ms[rows] - line.delay_ms[pings[rows]]) / interval_ms
    width = _first_width(traces, edge)
    peak, height = seabed_peaks(traces, edge, width)
    half = int(_CONTEXT * width)
    near = cut_windows(traces, np.floor(peak).astype(int) - half, 2 * half + 1)
    near = advanced(near / np.maximum(height, 1e-30)[:, None], peak % 1)
    signal = analytic_signal(near)
    # The envelope's peak is a blunt mark, so finish the alignment on the carrier.
    mean = signal.mean(axis=0)
    coherence = float(np.abs(mean[half]) / max(np.abs(signal[:, half]).mean(), 1e-30))
    radians = max(float(np.angle(np.vdot(mean[half - 1 : half + 1], mean[half : half + 2]))), 1e-3)
    waveform = advanced(near, -np.angle(signal[:, half] * np.conj(mean[half])) / radians).mean(0)
    waveform /= max(np.abs(analytic_signal(waveform))[half], 1e-30)

    inner = int(WINDOW_WIDTHS * width)
    size = fft.next_fast_len(32 * inner)

    def power(centre: int) -> FloatArray:
        windows = near[:, centre - inner : centre + inner + 1] * flat_taper(inner)
        return np.asarray(np.mean(np.abs(fft.rfft(windows, size)) ** 2, axis=0))

    spectrum = np.maximum(power(half) - power(inner), 0)
    (low, high), (knee, _) = (band_around_peak(spectrum, n) for n in (_BAND_EDGE, _BAND_KNEE))
    with np.errstate(divide="ignore"):  # a band that starts at 0 Hz has no flank
        slope = np.log(4) / np.log((knee + 0.5) / max(low - 0.5, 0.5))
    bin_hz = 1000 / (size * interval_ms)
    return SeabedEcho(
        interval_ms, width, low * bin_hz, high * bin_hz, float(slope), waveform, coherence
    )


def _first_width(traces: FloatArray, edge: FloatArray) -> float:
    """Twice the rise from half height to the first clear peak of the mean envelope.

    The rise is used because layers and scattering lengthen only the fall.
    """
    reach = max(traces.shape[1] // 16, 32)
    near = np.abs(analytic_signal(cut_windows(traces, edge.astype(int) - reach, 2 * reach)))
    level = np.median(near / np.maximum(near.max(axis=1, keepdims=True), 1e-30), axis=0)
    highest = np.maximum.accumulate(level[reach:])
    fallen = (level[reach:] < _FALLEN * highest) & (highest > _CLEAR_PEAK * level.max())
    peak = reach + int(level[reach : reach + (int(fallen.argmax()) or reach)].argmax())
    below = np.flatnonzero(level[:peak] < level[peak] / 2)
    if len(below) == 0:
        return reach / WINDOW_WIDTHS
    last = int(below[-1])
    crossing = last + (level[peak] / 2 - level[last]) / (level[last + 1] - level[last])
    return float(np.clip(2 * (peak - crossing), 2, reach / 2))
