"""Bottom loss against grazing angle and frequency, with the direct wave as the reference."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.ndimage import uniform_filter1d

from ..base.arrays import BoolArray, Columns, FloatArray, repeated
from ..base.errors import SeabedError
from ..base.findings import Finding
from ..base.line import TraceKind
from ..traces.windows import cut_windows
from .gather import Gather

TOPIC = "Wide angle"
_WINDOW_PULSES = 6.0  # holds a pulse with its ringing, and stops short of most layers
_BAND_DB = 12.0  # bands in which the source is this far below its best are not used
_QUIET_DB = 22.0  # a band is used where its noise alone would read as more loss than this
_LEAST_SNR_DB = 10.0  # or where the echo is this far above it
_HALF_BAND = 2 ** (1 / 6)  # third octaves
_UNEVEN_DB = 3.0  # between the direct waves of the nearest and the farthest quarter of the shots
_NO_ENERGY_DB = 36.0  # under the source's best: only a window's leakage is left there
_TAPER = 0.4  # of a window, both ends together; the pulse lies in the flat middle
_NOISE_TRACES = 7  # averaged, since one window of noise varies by several dB
_LEAST_ECHO = 0.5  # of the noise's energy; an echo that is lost in it is given this
_SURFACE_HEARD = 0.1  # of the direct wave; a weaker echo off the surface moves a loss under 1 dB
_OVERLAP = 0.7  # of a window; an arrival farther from its middle falls outside it


@dataclass(frozen=True)
class LossSettings:
    """How echoes are cut out and compared."""

    window_ms: float | None = None  # None: six pulse widths
    frequencies_hz: tuple[float, ...] = ()  # none: the third octaves that the source fills
    directional: bool = False  # compare with the direct wave that left at the same angle


def bottom_loss(
    gather: Gather, settings: LossSettings = LossSettings()
) -> tuple[Columns, list[Finding]]:
    """A row for each trace and band, and findings on what was left out or is in doubt.

    Both arrivals are corrected for spherical spreading. The noise's energy is taken from the
    echo's, but an echo that is lost in noise is given half of the noise's; ``snr_db`` shows where.
    """
    from scipy.signal.windows import tukey  # slow to import

    name, speed = gather.line.path.name, gather.water_speed_m_s
    window_ms = settings.window_ms or _WINDOW_PULSES * gather.pulse_ms
    half = int(np.clip(round(window_ms / gather.interval_ms / 2), 4, gather.samples.shape[1]))
    seabed_ms = gather.water_time_ms(gather.height_m)
    seabed = gather.sample_at(seabed_ms)
    size = fft.next_fast_len(max(16 * half, 512))
    hertz = fft.rfftfreq(size, gather.interval_ms / 1000)

    def power(centre: FloatArray) -> FloatArray:
        windows = cut_windows(gather.samples, np.rint(centre).astype(int) - half, 2 * half + 1)
        return np.abs(fft.rfft(windows * tukey(2 * half + 1, _TAPER), size, axis=1)) ** 2

    direct_power, notes = power(gather.direct), []
    if gather.line.kind is TraceKind.SIGNED:
        centres, bands = _bands(hertz, direct_power, settings, name)
    else:
        centres, bands = np.array([np.nan]), np.ones((len(hertz), 1))
        notes.append("These traces are envelopes, so the loss is one figure for the whole band.")
    direct, echo = direct_power @ bands, power(seabed) @ bands
    # Noise is heard before the direct wave or, where the record starts there, at its end.
    last = gather.line.sample_count[gather.trace] - half - 1
    noise = power(np.where(gather.direct >= 4 * half, gather.direct - 3 * half, last)) @ bands
    noise = uniform_filter1d(noise.astype(float), _NOISE_TRACES, axis=0).clip(1e-30)
    echo = np.maximum(echo - noise, _LEAST_ECHO * noise)

    source = direct * gather.direct_m[:, None] ** 2
    grazing_deg = np.degrees(np.arctan2(gather.height_m, gather.offset_m))
    doubts = []
    if settings.directional:
        source = _source_at(source, gather, grazing_deg)
    elif abs(change_db := _change_with_offset_db(source, gather.offset_m)) > _UNEVEN_DB:
        doubts.append(
            f"The direct wave changes by {change_db:+.0f} dB from near to far shots, "
            "beyond spreading. Unless the gain was changed, the source is directional, as one near "
            "the surface is, and these losses are wrong. Set Reference to 'Direct wave at the same "
            "angle'."
        )
    spreading = (seabed_ms * speed / 1000)[:, None] ** 2
    with np.errstate(divide="ignore", invalid="ignore"):
        loss_db = 10 * np.log10(source / (echo * spreading))
        snr_db = 10 * np.log10(echo / noise).clip(-9.9, 9.9)
    apart = (seabed - gather.direct >= 2 * half) & (seabed <= last)
    apart &= ~_surface_echo_interferes(gather, seabed_ms, window_ms)
    heard = (snr_db >= _LEAST_SNR_DB) | (loss_db + snr_db >= _QUIET_DB)
    row, band = np.nonzero(apart[:, None] & heard & np.isfinite(loss_db))
    if len(row) == 0:
        raise SeabedError(
            f"{name}: on no trace does the seabed echo stand clear of the noise and of other "
            f"arrivals in a window of {window_ms:.3g} ms. Shorten the window."
        )
    if not apart.all():
        notes.append(
            f"{np.sum(~apart)} traces were left out: their seabed echo overlaps another arrival "
            "or the end of the record."
        )
    if lost := np.sum(apart) * len(centres) - len(row):
        notes.append(f"{lost} values were left out: too noisy, or without a reference.")
    return {
        "gather": repeated(gather.line.name, len(row)),
        "trace": gather.trace[row],
        "offset_m": gather.offset_m[row],
        "grazing_deg": grazing_deg[row],
        "frequency_hz": centres[band],
        "loss_db": loss_db[row, band],
        "snr_db": snr_db[row, band],
        "water_speed_m_s": np.full(len(row), speed),
    }, [Finding(TOPIC, f"{name}: {text}", warning=text in doubts) for text in notes + doubts]


def _bands(
    hertz: FloatArray, direct_power: FloatArray, settings: LossSettings, name: str
) -> tuple[FloatArray, FloatArray]:
    """The centres of the bands, and a matrix that averages a spectrum over each."""
    spectrum = np.median(direct_power / direct_power.sum(axis=1)[:, None], axis=0)
    centres = np.array(settings.frequencies_hz or (1000 * 10 ** (np.arange(-15, 24) / 10)).round())
    inside = (hertz[:, None] >= centres / _HALF_BAND) & (hertz[:, None] < centres * _HALF_BAND)
    bands = inside / np.maximum(inside.sum(axis=0), 1)
    down_db = 10 * np.log10(spectrum.max() / np.maximum(spectrum @ bands, 1e-30))
    if not settings.frequencies_hz:
        # The window must hold a whole cycle.
        usable = (down_db <= down_db.min() + _BAND_DB) & (centres >= 8 * hertz[1])
        return centres[usable], bands[:, usable]
    if (down_db > _NO_ENERGY_DB).any():
        low, high = hertz[spectrum > spectrum.max() * 10 ** (-_BAND_DB / 10)][[0, -1]]
        raise SeabedError(
            f"{name}: the source has no energy at {centres[down_db.argmax()]:g} Hz. "
            f"Choose frequencies from {low:.0f} to {high:.0f} Hz."
        )
    return centres, bands


def _change_with_offset_db(source: FloatArray, offset_m: FloatArray) -> float:
    """The source's level on the farthest quarter of the shots, over that on the nearest."""
    energy, count = source.sum(axis=1)[np.argsort(offset_m)], max(len(source) // 4, 1)
    return float(10 * np.log10(np.median(energy[-count:]) / np.median(energy[:count])))


def _source_at(source: FloatArray, gather: Gather, angles_deg: FloatArray) -> FloatArray:
    """The source's level at each angle, from the direct waves that left at it; else NaN."""
    launch_deg = np.degrees(np.arctan2(gather.rise_m, gather.offset_m))
    order = np.argsort(launch_deg)
    levels = [
        np.interp(angles_deg, launch_deg[order], np.log(band[order]), np.nan, np.nan)
        for band in source.T
    ]
    return np.asarray(np.exp(levels).T)


def _surface_echo_interferes(gather: Gather, seabed_ms: FloatArray, window_ms: float) -> BoolArray:
    """Where an echo off the surface falls in a window. That of a source at the surface is a part
    of its pulse."""
    surface_m = sum(gather.depths_m)
    if np.isnan(surface_m) or 2000 * min(gather.depths_m) / gather.water_speed_m_s <= window_ms:
        return np.zeros(len(seabed_ms), bool)
    surface_ms, direct_ms = gather.water_time_ms(surface_m), gather.water_time_ms(gather.rise_m)
    if gather.level_at(surface_ms)[:3].mean() < _SURFACE_HEARD:
        return np.zeros(len(seabed_ms), bool)
    ghost_ms = gather.water_time_ms(gather.height_m + 2 * min(gather.depths_m))
    gaps = np.abs([surface_ms - direct_ms, surface_ms - seabed_ms, ghost_ms - seabed_ms])
    return np.asarray(gaps.min(axis=0) < _OVERLAP * window_ms)
