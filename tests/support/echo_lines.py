"""Short SEG-Y lines for the tests of attenuation, pulses and impedance.

``layered`` uses the plugin's simulator. The rest build traces another way, so that the two do not
share a mistake.
"""

from dataclasses import replace

import numpy as np
from scipy import signal

from seabed_mapper.core.base.discovery import SurveyFile
from seabed_mapper.core.formats.readers import open_line
from seabed_mapper.core.formats.segy.writer import trace_headers, write_segy
from seabed_mapper.core.simulate.bay import Bay
from seabed_mapper.core.simulate.layered import write_layered_line
from seabed_mapper.core.simulate.survey import sail


def layered(folder, plan, pings=120, seed=1, name="line"):
    survey = replace(plan.survey, bay=Bay(seed, pings * 0.625, 90), main_lines=1, cross_lines=0)
    file = SurveyFile(folder / f"{name}.sgy", name)
    write_layered_line(file.path, sail(survey)[0], replace(plan, survey=survey))
    return file


def written(folder, traces, interval_us, name="line", **fields):
    """Pings a metre apart on the equator."""
    count, file = len(traces), SurveyFile(folder / f"{name}.sgy", name)
    place = {"x": 3.6e6 + 32.4 * np.arange(count), "y": 3.6e5, "scalar": -1000, "units": 2}
    write_segy(file.path, [(trace_headers(count, {**place, **fields}), traces)], interval_us)
    return file


def sweep(start_hz=1811, end_hz=7935, length_ms=5.8, interval_us=20, taper=0.5):
    time_s = np.arange(0, length_ms / 1000, interval_us * 1e-6)
    swept = signal.chirp(time_s, start_hz, length_ms / 1000, end_hz)
    return swept * signal.windows.tukey(len(time_s), taper)


def klauder_wavelet(**options):
    pulse = sweep(**options)
    return np.correlate(pulse, pulse, "full") / np.sum(pulse**2)


def ricker(peak_hz, interval_us=20):
    phase = (np.pi * peak_hz * np.arange(-200, 201) * interval_us * 1e-6) ** 2
    return (1 - 2 * phase) * np.exp(-phase)


def echo_traces(wavelet, echoes, interval_us=20, pings=60, samples=2048, noise=1e-3, centred=True):
    """``echoes`` are (ms, height, loss in dB per kHz). The loss is causal, so it disperses."""
    size, rng = 2 * samples, np.random.default_rng(5)
    khz = np.fft.rfftfreq(size, interval_us / 1000)
    source = np.fft.rfft(
        np.roll(np.pad(wavelet, (0, size - len(wavelet))), -(len(wavelet) // 2) * centred)
    )
    heave_ms, total = 0.1 * np.sin(np.arange(pings) / 3)[:, None], 0
    for twt_ms, height, loss in echoes:
        nepers = loss / 8.6859 * khz
        dispersion = 2j / np.pi * nepers * np.log(np.maximum(khz, 1e-9) / 4.5)
        total = total + height * np.exp(
            dispersion - nepers - 2j * np.pi * khz * (twt_ms + heave_ms)
        )
    traces = np.fft.irfft(total * source, size)[:, :samples]
    return traces + noise * rng.standard_normal(traces.shape)


def counting_opener(reads):
    """An ``open_line`` whose lines add to ``reads`` each time a ping's samples are read."""

    def opened(*arguments):
        line = open_line(*arguments)

        class Counted(type(line.samples)):  # a subclass, so that its compact copy counts too
            def read(self, start, stop):
                reads[start:stop] += 1
                return super().read(start, stop)

        object.__setattr__(line.samples, "__class__", Counted)
        return line

    return opened
