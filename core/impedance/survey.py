"""Impedance for a whole survey: calibrate every line, then write sections, stations and targets."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from ..base.arrays import Columns, repeated
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features, stack_columns
from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..equations import relations
from ..equations.deconvolution import MAX_REFLECTION
from ..formats.segy.sections import section, section_name
from ..jobs.runner import Execution, run_jobs
from ..pulse.echoes import LinePulse
from ..seabed.lines import each_line
from ..seabed.survey import SurveySettings, join_stations
from ..seabed.tracklines import LineSummary, summarise
from ..traces.running import moving_average
from .calibration import BORROWED, KNOWN, MULTIPLE, RELATIVE, Calibration
from .sections import ImpedanceLine, ImpedanceSettings, Sounded
from .targets import find_targets

TOPIC = "Impedance"
NOMINAL_REFLECTION = 0.1  # what relative sections take the median seabed to be
_LEAST_COHERENCE = 0.7  # the echoes' phases then scatter by about 50 degrees
_SECTIONS = {
    "reflectivity": "REFLECTION COEFFICIENTS",
    "impedance": "IMPEDANCE IN 1E6 KG/M2/S; 0 IS NO VALUE",
}


@dataclass(frozen=True)
class _Scale:
    """What calibration needs of a line."""

    file: SurveyFile
    pulse: LinePulse | None
    seabed: float  # the median amplitude
    water_mrayl: float
    multiple: Calibration | None
    setup: tuple[object, ...]  # lines that share it are taken to share a constant
    sounded: Sounded


@dataclass(frozen=True)
class SurveyImpedance:
    """The seabed along track, the buried targets, and what to tell of them."""

    stations: Features
    targets: Features
    findings: list[Finding]


def _scale(
    file: SurveyFile, progress: Progress, survey: SurveySettings, settings: ImpedanceSettings
) -> _Scale:
    ready = ImpedanceLine(file, survey, settings, progress)
    pulse, seabed = ready.echoes.pulse, ready.median_amplitude
    setup = (ready.echoes.stated.sweep, ready.echo.interval_ms, ready.line.encoding, pulse is None)
    return _Scale(file, pulse, seabed, ready.water_mrayl, ready.calibrate(), setup, ready.sounded)


def _calibrations(scales: Sequence[_Scale], settings: ImpedanceSettings) -> dict[str, Calibration]:
    named = [s for s in scales if settings.known_line in ("", s.file.name)]
    if known := settings.known_mrayl:
        if not named:
            names = ", ".join(scale.file.name for scale in scales[:20])
            raise SeabedError(
                f"No usable line is named '{settings.known_line}'. Choose from: {names}."
            )
        water = named[0].water_mrayl
        if known <= water:
            raise SeabedError(
                f"The known seabed's impedance ({known:g}) must exceed the water's ({water:.3f}). "
                "Give it in 1e6 kg/m2/s."
            )
    found = {}
    for scale in scales:
        alike = [s for s in scales if s.setup == scale.setup]
        lenders = [s.multiple.constant for s in alike if s.multiple]
        if known and (references := [s.seabed for s in named if s.setup == scale.setup]):
            reflection = (known - scale.water_mrayl) / (known + scale.water_mrayl)
            calibration = Calibration(float(np.median(references)) / reflection, KNOWN)
        elif scale.multiple:
            calibration = scale.multiple
        elif lenders:
            error = float(np.std(lenders) / np.mean(lenders))
            calibration = Calibration(float(np.median(lenders)), BORROWED, error)
        else:
            usual = float(np.median([s.seabed for s in alike]))
            calibration = Calibration(usual / NOMINAL_REFLECTION, RELATIVE)
        found[scale.file.name] = calibration
    return found


def seabed_columns(ready: ImpedanceLine, calibration: Calibration) -> Columns:
    """Per ping: the seabed's reflection coefficient and impedance, and what they imply."""
    size, heard = ready.settings.stack_pings, ready.amplitude / calibration.constant
    good = ready.good
    runs = np.zeros(len(good), int)
    mean, square = np.full((2, len(heard)), np.nan)
    mean[good], square[good] = (
        moving_average(heard[good] ** power, size, runs) for power in (1, 2)
    )
    scatter = np.maximum(square - mean**2, 0) / max(min(size, len(good)) - 1, 1)
    true = (mean < MAX_REFLECTION) & (calibration.basis != RELATIVE)
    reflection = np.where(true, mean, np.nan)
    error = np.sqrt(scatter + (reflection * calibration.error) ** 2)
    impedance = ready.water_mrayl * (1 + reflection) / (1 - reflection)
    porosity = relations.porosity_from_impedance_pct(impedance)
    phi = relations.shelf_mean_phi(impedance)
    reason = np.select(
        [
            np.isnan(mean),
            np.full(len(mean), calibration.basis == RELATIVE),
            ~true,
            np.isnan(phi + porosity),
        ],
        ["no_seabed", "uncalibrated", "too_strong", "outside_regression"],
        "ok",
    )
    return {
        "calibration": repeated(calibration.basis, len(mean)),
        "impedance_reason": reason.astype(object),
        "seabed_level_db": 20 * np.log10(mean * calibration.constant),
        "reflection": reflection,
        "reflection_se": error,
        "impedance": impedance,
        "impedance_se": 2 * ready.water_mrayl * error / (1 - reflection) ** 2,
        "density_g_cm3": relations.bulk_density_g_cm3(porosity),
        "porosity_pct": porosity,
        "porosity_model": np.array([relations.POROSITY_SOURCE, None])[np.isnan(porosity) * 1],
        "mean_phi": phi,
        "phi_model": np.array([relations.SHELF_SOURCE, None])[np.isnan(phi) * 1],
    }


def _invert(
    file: SurveyFile,
    progress: Progress,
    survey: SurveySettings,
    settings: ImpedanceSettings,
    known: Mapping[str, tuple[LinePulse | None, Sounded, Calibration]],
    folder: Path | None,
) -> tuple[LineSummary, SurveyImpedance]:
    pulse, sounded, calibration = known[file.name]
    ready = ImpedanceLine(file, survey, settings, progress.part(0, 0.05), pulse, sounded)
    blocks, found = ready.invert(calibration, progress.part(0.05, 1)), []
    relative = calibration.basis == RELATIVE
    if folder is None:
        found = [block.rises for block in blocks]
    else:
        stem = folder / (section_name(file.name) + "_relative" * relative)
        basis, stored = f"CALIBRATION: {calibration.basis.upper()}", ready.stored
        reflectivity, impedance = (
            section(Path(f"{stem}_{name}.sgy"), stored, [units, basis])
            for name, units in _SECTIONS.items()
        )
        with reflectivity as spikes, impedance as layers:
            for block in blocks:
                spikes.write(block.reflectivity)
                layers.write(block.impedance)
                found.append(block.rises)
    picked = ready.picked
    targets = find_targets(
        stack_columns(found),
        picked.track.distance_m,
        ready.good,
        ready.resolution_m,
        settings.target_contrast,
        settings.longest_target_m,
    )
    targets["calibration"] = repeated(calibration.basis, len(targets["ping"]))
    for name in ("impedance", "impedance_sd") if relative else ():
        targets[name] = targets[name] * np.nan
    targets["target_twt_ms"] = targets.pop("twt_ms")
    pings = picked.station_pings(survey.spacing_m)
    columns = {name: values[pings] for name, values in seabed_columns(ready, calibration).items()}
    cautions = [pulse.warning()] if pulse and pulse.warning() else []
    if ready.echo.coherence < _LEAST_COHERENCE:
        cautions.append(
            "the seabed echo's phase changes from ping to ping, as over rough ground. Its "
            "strength holds, but the sections' polarity and the targets' impedance do not."
        )
    if left_out := len(ready.line) - len(ready.good):
        cautions.append(f"{left_out} rejected pings are zero in the sections.")
    findings = [Finding(TOPIC, f"{file.path.name}: {text}", warning=True) for text in cautions]
    points = picked.stations(pings, columns), picked.stations(targets["ping"], targets)
    return summarise(ready.stored, picked.track), SurveyImpedance(*points, findings)


def survey_impedance(
    files: Sequence[SurveyFile],
    folder: Path | None = None,
    survey: SurveySettings = SurveySettings(),
    settings: ImpedanceSettings = ImpedanceSettings(),
    crs: str = "",
    execution: Execution = Execution(),
    progress: Progress = SILENT,
) -> SurveyImpedance:
    """Invert every line, writing its two sections into ``folder`` if one is given."""
    measure = partial(_scale, survey=survey, settings=settings)
    scales = run_jobs(measure, files, execution, progress.part(0, 0.3)).results
    calibrations = _calibrations(scales, settings)
    known = {s.file.name: (s.pulse, s.sounded, calibrations[s.file.name]) for s in scales}
    job = partial(_invert, survey=survey, settings=settings, known=known, folder=folder)
    results = each_line(job, [s.file for s in scales], execution, progress.part(0.3, 1)).results
    stations = join_stations([part.stations for part in results], crs)
    targets = join_stations([part.targets for part in results], stations.crs)
    findings = _describe(stations, targets, calibrations, settings)
    return SurveyImpedance(stations, targets, findings + [f for p in results for f in p.findings])


def _describe(
    stations: Features,
    targets: Features,
    calibrations: Mapping[str, Calibration],
    settings: ImpedanceSettings,
) -> list[Finding]:
    texts = {
        MULTIPLE: "were calibrated on their seabed multiple",
        BORROWED: "show no multiple, and take the calibration of lines that do",
        KNOWN: "were calibrated on the known seabed",
        RELATIVE: "show no seabed multiple, so their results are relative: the sections take the "
        f"median seabed to reflect {NOMINAL_REFLECTION:g}, and no impedance is given along track. "
        "Set Known seabed impedance to calibrate them",
    }
    counts = Counter(calibration.basis for calibration in calibrations.values())
    findings = [
        Finding(TOPIC, f"{count} of {len(calibrations)} lines {texts[basis]}.", basis == RELATIVE)
        for basis, count in counts.items()
    ]
    impedance = stations.numbers("impedance")
    if given := int(np.isfinite(impedance).sum()):
        porous, graded = (
            np.isfinite(stations.numbers(n)).sum() for n in ("porosity_pct", "mean_phi")
        )
        text = (
            f"Median seabed impedance {np.nanmedian(impedance):.3g} (1e6 kg/m2/s), reflection "
            f"coefficient {np.nanmedian(stations.numbers('reflection')):.3g}. Of {given:,} "
            f"stations, {porous:,} lie in the range of {relations.POROSITY_SOURCE} (porosity, "
            f"density) and {graded:,} in that of {relations.SHELF_SOURCE} (grain size)."
        )
        findings.append(Finding(TOPIC, text))
    text = f"Buried targets: {len(targets)}, at depths for {settings.sediment_speed_m_s:g} m/s."
    if not settings.attenuation_db_m_khz:
        text += " Attenuation was not made up for, so contrasts below the seabed are too low."
    return [*findings, Finding(TOPIC, text)]
