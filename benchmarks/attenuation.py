"""Accuracy, speed and memory of attenuation, the pulse fit and deconvolution.

    python benchmarks/attenuation.py [accuracy] [speed] [memory] [reading] [riding] [metzabok]

All but ``metzabok``, which reads ../shared/data, use synthetic lines.
"""

from __future__ import annotations

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import product
from pathlib import Path
from unittest.mock import patch

from harness import SHARED, report, seconds

# isort: split
import numpy as np
from scipy import fft

from seabed_mapper.core.attenuation.riding import RIDE, AttenuationRider
from seabed_mapper.core.attenuation.settings import AttenuationSettings, Method
from seabed_mapper.core.attenuation.survey import station_attenuation, survey_attenuation
from seabed_mapper.core.base.arrays import Array, Columns
from seabed_mapper.core.base.discovery import SurveyFile, find_files
from seabed_mapper.core.base.progress import SILENT
from seabed_mapper.core.equations.chirplet import Chirplet
from seabed_mapper.core.equations.deconvolution import solve_l1, wavelet_spectrum
from seabed_mapper.core.formats.readers import READERS, open_line
from seabed_mapper.core.formats.segy.samples import SegySamples
from seabed_mapper.core.impedance.survey import survey_impedance
from seabed_mapper.core.jobs.runner import Execution
from seabed_mapper.core.mapping.crossovers import find_crossovers
from seabed_mapper.core.pulse.echoes import compress
from seabed_mapper.core.pulse.fitting import Gate, fit_chirplet
from seabed_mapper.core.seabed.survey import SurveySettings, measure_files
from seabed_mapper.core.simulate.bay import Bay
from seabed_mapper.core.simulate.echoes import Profiler
from seabed_mapper.core.simulate.layered import (
    LayeredPlan,
    Source,
    Stratum,
    parametric_plan,
    write_layered_line,
)
from seabed_mapper.core.simulate.survey import SurveyPlan, sail, write_survey
from seabed_mapper.core.workflow.pulses import filter_survey

SENT, NOMINAL = np.array(LayeredPlan.sent), np.array(LayeredPlan.stated)
INTERVAL_MS = LayeredPlan.interval_us / 1000


def one_line(
    folder: Path, plan: LayeredPlan, pings: int, seed: int = 1
) -> tuple[SurveyFile, Columns]:
    """A line of the plan, and its truth."""
    length_m = pings * plan.survey.speed_m_s * plan.survey.ping_interval_s
    survey = replace(plan.survey, bay=Bay(seed, length_m, 90), main_lines=1, cross_lines=0)
    file = SurveyFile(folder / "line.sgy", "line")
    return file, write_layered_line(file.path, sail(survey)[0], replace(plan, survey=survey))


def accuracy(folder: Path) -> None:
    """Stations are a stack apart, so that their errors are independent."""
    apart = SurveySettings(spacing_m=13.2)
    parametric = replace(parametric_plan(), variation=0)
    chirp = LayeredPlan(Source.CORRELATED, variation=0, targets=(), snr_interface=1)
    chirp = replace(chirp, interval_us=26, samples=1200, multiple=False)
    cases = [
        (Method.DYNAMIC, parametric, Stratum(0.2, 2.6, k, n))
        for k, n in ((8, 0.5), (0.5, 1), (0.05, 1.5), (0.005, 2))
    ]
    cases += [
        (m, chirp, Stratum(4, 2.4, 0.2)) for m in (Method.SPECTRAL_RATIO, Method.CENTROID_SHIFT)
    ]
    for seed, (method, plan, top) in enumerate(cases):
        file, _ = one_line(folder, replace(plan, strata=(top, Stratum(np.inf, 3.6))), 10_000, seed)
        found = survey_attenuation([file], apart, AttenuationSettings(method)).stations.columns
        name = f"{method.value}, N = {top.exponent:g}, 30 dB: "
        truths = {"atten_db_m": top.k * (found["frequency_hz"] / 1000) ** top.exponent}
        error = np.abs(found["atten_db_m"] / truths["atten_db_m"] - 1)
        report(name + "worst error of dB/m (%)", 100 * error.max(), at_most=10)
        report(name + "stations within 10 % (%)", 100 * float(np.mean(error < 0.1)))
        if method is Method.DYNAMIC:
            truths["atten_n"] = np.full(len(error), top.exponent)
            report(
                name + "worst error of N",
                np.abs(found["atten_n"] - top.exponent).max(),
                at_most=0.1,
            )
        for field, true in truths.items():
            covered = np.mean((found[field + "_low"] < true) & (true < found[field + "_high"]))
            report(f"{name}{field} covered (85 to 95 %)", 100 * float(covered))
    errors = []
    for seed in range(20):
        file, _ = one_line(folder, LayeredPlan(snr_db=20), 120, seed)
        pulse = compress(open_line(file)).pulse.fit.pulse  # type: ignore[union-attr]
        errors.append(np.abs([pulse.start_hz, pulse.end_hz, pulse.length_ms] / SENT - 1))
    report("pulse at 20 dB: worst error on 20 lines (%)", 100 * np.max(errors), at_most=1)
    targets = survey_impedance([one_line(folder, LayeredPlan(), 240)[0]]).targets
    report("targets found, of 2", len(targets), at_least=2)
    for item, value in zip(LayeredPlan.targets, targets.columns["impedance"]):
        error = 100 * abs(value / item.impedance_mrayl - 1)
        report(
            f"target of {item.impedance_mrayl:g}, found {value:.2f}: error (%)", error, at_most=10
        )


def exhaustive(echo: Array, steps: int) -> Array:
    """The paper's search, vectorised over lengths and in single precision."""
    size = fft.next_fast_len(len(echo))
    spectrum, best = fft.rfft(echo, size).astype("c8"), (0.0, NOMINAL)
    starts, ends, lengths = np.outer(NOMINAL, np.linspace(0.8, 1.2, steps)).astype("f4")
    time_ms = np.arange(0, lengths[-1], INTERVAL_MS, dtype="f4")
    share = time_ms / lengths[:, None]
    taper = np.sin(np.pi / 2 * (4 * np.minimum(share, 1 - share)).clip(0, 1)) ** 2
    for start, end in product(starts, ends):
        pulses = taper * np.cos(2e-3 * np.pi * (start + (end - start) * share / 2) * time_ms)
        cross = fft.ifft(spectrum * np.conj(fft.rfft(pulses, size)), size)
        score = np.abs(cross).max(axis=1) / np.linalg.norm(pulses, axis=1)
        if score.max() > best[0]:
            best = (score.max(), np.array([start, end, lengths[score.argmax()]]))
    return best[1]


def fista(trace: Array, response: Array, weight: float, steps: int) -> Array:
    """The usual solver, for one trace."""
    power = np.abs(response) ** 2
    keep = (1 - power / power.max()).astype("f4")
    pull = (fft.rfft(trace) * np.conj(response) / power.max()).astype("c8")
    limit, spikes, ahead = np.float32(weight / power.max()), 0 * trace, 0 * trace
    for step in range(steps):
        moved = fft.irfft(fft.rfft(ahead) * keep + pull, len(trace))
        latest = moved - np.minimum(np.maximum(moved, -limit), limit)
        spikes, ahead = latest, latest + step / (step + 3) * (latest - spikes)
    return spikes


def speed(_: Path) -> None:
    """Each against a baseline that gets the same input."""
    rng = np.random.default_rng(1)
    echo = Chirplet(*SENT).analytic(np.arange(700) * INTERVAL_MS - 1.5).real
    echo += rng.normal(0, 0.1 / np.sqrt(40), len(echo))
    nominal = Chirplet(*NOMINAL)
    ours = partial(fit_chirplet, echo, INTERVAL_MS, nominal, gate=Gate(Chirplet(*SENT), 1.5))
    pulse, found = ours().pulse, []
    baseline = seconds(lambda: found.append(exhaustive(echo, 81)), 1)
    report(
        "exhaustive search in steps of 0.5 %: error (%)", 100 * np.abs(found[0] / SENT - 1).max()
    )
    error = np.abs([pulse.start_hz, pulse.end_hz, pulse.length_ms] / SENT - 1).max()
    report("pulse fit, five tapers: error (%)", 100 * error)
    report("pulse fit against that search (times faster)", baseline / seconds(ours), at_least=20)

    samples = Chirplet(*SENT).samples(0.03)
    wavelet = np.correlate(samples, samples, "full")[len(samples) - 61 : len(samples) + 60]
    wavelet /= wavelet.max()
    response, count = wavelet_spectrum(wavelet, 768), 768
    true = rng.normal(size=(300, count)) * (rng.random((300, count)) < 0.015)
    traces = fft.irfft(fft.rfft(true) * response, count) + rng.normal(0, 0.03, true.shape)
    traces = traces.astype("f4")
    weight = 0.04 * np.abs(traces).max(axis=1) * np.sum(wavelet**2)

    def objective(spikes: Array) -> float:
        misfit = fft.irfft(fft.rfft(spikes) * response, count) - traces[: len(spikes)]
        return float(np.sum(misfit**2) / 2 + weight[: len(spikes)] @ np.abs(spikes).sum(axis=1))

    def loop(steps: int, rows: int = len(traces)) -> Array:
        return np.array([fista(traces[n], response, weight[n], steps) for n in range(rows)])

    reached, steps = objective(solve_l1(traces, response, weight)[:40]), 20
    while objective(loop(steps, 40)) > reached:
        steps += 10
    report(
        "deconvolution: objective above the optimum (%)",
        100 * (reached / objective(loop(3000, 40)) - 1),
    )
    report("FISTA steps a trace to the same objective", steps)
    batch = seconds(lambda: solve_l1(traces, response, weight), 5)
    ratio = seconds(partial(loop, steps)) / batch
    report("deconvolution against a per-trace FISTA loop (times faster)", ratio, at_least=5)
    singly = seconds(lambda: [solve_l1(t[None], response, w[None]) for t, w in zip(traces, weight)])
    report("and against its own solver, a trace at a time", singly / batch)


def memory(folder: Path) -> None:
    """What NumPy and Python hold at the peak, on a line and on one four times as long."""
    jobs: dict[str, Callable[[list[SurveyFile]], object]] = {
        "attenuation": survey_attenuation,
        "optimalchirplet": lambda files: filter_survey(files, folder / "out"),
        "impedance": lambda files: survey_impedance(files, folder / "out"),
    }
    peaks: dict[str, list[float]] = {name: [] for name in jobs}
    for pings in (5000, 20_000):
        file, _ = one_line(folder, LayeredPlan(interval_us=26, samples=1600), pings)
        for name, job in jobs.items():
            tracemalloc.start()
            job([file])
            peaks[name].append(tracemalloc.get_traced_memory()[1] / 1e6)
            tracemalloc.stop()
    for name, (short, long) in peaks.items():
        report(
            f"{name}: {long:.0f} MB on 20,000 pings, over that on 5,000", long / short, at_most=1.25
        )


def reading(folder: Path) -> None:
    """How often ``impedance`` reads a sample, with the few pings that opening a file probes."""
    pings, read = 6000, SegySamples.read
    for source in (Source.RAW, Source.CORRELATED):
        file, _ = one_line(folder, LayeredPlan(source, interval_us=26, samples=1600), pings)
        reads = np.zeros(pings, int)

        def counted(self: SegySamples, start: int, stop: int, reads: Array = reads) -> Array:
            reads[start:stop] += 1
            return read(self, start, stop)

        with patch.multiple(SegySamples, read=counted, read_apart=None):
            open_line(file)
            probed, reads[:] = reads.copy(), 0
            survey_impedance([file], folder / "out")
        name = f"impedance, {source.name.lower()}: "
        report(name + "mean reads of a sample", reads.mean())
        report(name + "most reads, beyond two openings", (reads - 2 * probed).max(), at_most=2)


def riding(folder: Path) -> None:
    """What attenuation adds to the pass that picks the seabed, on lines of 2,000 samples a ping."""
    plan = SurveyPlan(Bay(107, 3125, 3125), Profiler(samples=2000), main_lines=4, cross_lines=0)
    files = find_files(write_survey(folder, plan), READERS)

    def processor_s(riders: dict[str, AttenuationRider]) -> float:
        start = time.process_time()
        survey = measure_files(files, SurveySettings(), "", Execution(1), SILENT, riders)
        if riders:
            station_attenuation(survey)
        return time.process_time() - start

    rounds = [(processor_s({}), processor_s({RIDE: AttenuationRider()})) for _ in range(5)]
    alone, together = np.min(rounds, axis=0)
    pings = sum(len(open_line(file)) for file in files)
    report("attenuation's ride, for 200,000 pings (processor s)", (together - alone) * 2e5 / pings)
    report("the pass with that ride, over the pass alone", together / alone)


def metzabok(_: Path) -> None:
    """Apparent attenuation on every ping of the survey by Bücker et al. 2020."""
    files = find_files([SHARED / "data" / "metzabok"], READERS)
    stations = survey_attenuation(files, SurveySettings(spacing_m=0)).stations
    values = stations.numbers("atten_db_m")
    crossings = find_crossovers(stations, "atten_db_m").columns
    report("Metzabok: pings with an estimate (%)", 100 * np.isfinite(values).mean())
    report(
        "Metzabok: pings with a loss clear of zero (%)",
        100 * float(np.mean(stations.numbers("atten_db_m_low") > 0)),
    )
    report("Metzabok: median (dB/m)", float(np.nanmedian(values)))
    report("Metzabok: standard deviation (dB/m)", float(np.nanstd(values)))
    count = len(crossings["difference"])
    report(
        f"Metzabok: median difference at {count} crossings (dB/m)",
        float(np.median(crossings["abs_difference"])),
    )


if __name__ == "__main__":
    for part in (accuracy, speed, memory, reading, riding, metzabok):
        if part.__name__ in sys.argv or len(sys.argv) == 1:
            with tempfile.TemporaryDirectory() as scratch:
                part(Path(scratch))
