"""Attenuation for a whole survey: from its files, or at stations that are already picked."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..formats.readers import open_line
from ..jobs.runner import Execution, run_jobs
from ..mapping.crossovers import line_numbers
from ..pulse.echoes import compress, pick_echoes
from ..seabed.lines import each_line
from ..seabed.quality import Quality
from ..seabed.survey import Survey, SurveySettings, join_stations
from ..seabed.tracklines import LineSummary, summarise
from .along_track import Picks, check_method, estimate_line
from .estimates import blank, labelled, put
from .horizons import Horizons, horizon_at
from .riding import RIDE, SPOILT, AttenuationRider, LineAttenuation
from .settings import REASONS, AttenuationSettings, Method

TOPIC = "Attenuation"
_FEW_ESTIMATES = 0.5  # of the stations: with fewer, the log warns
_OFTEN_RISING = 0.05  # more values below zero than a 90 % interval's one side would give
_NAMED_CAUSES = 5  # lines without attenuation that are named; the rest are counted


@dataclass(frozen=True)
class SurveyAttenuation:
    """Stations, the change with depth under them, and cautions about the files."""

    stations: Features
    profile: Features | None = None
    cautions: list[str] = field(default_factory=list)
    sweep_hz: float | None = None  # the centre of the sweep, if the files state one


def line_attenuation(
    file: SurveyFile,
    progress: Progress,
    survey: SurveySettings,
    settings: AttenuationSettings,
    horizons: Horizons | None = None,
) -> tuple[LineSummary, SurveyAttenuation]:
    """The job for one line: track its seabed, and estimate at its stations."""
    line = open_line(file, survey.read, progress)
    check_method(line, settings.method)
    echoes = compress(line, settings.pulse, survey.si, progress.part(0, 0.2))
    picked = pick_echoes(echoes, survey, progress.part(0.2, 0.5))
    pings = np.flatnonzero(picked.measures["quality"] == Quality.OK)
    picks = Picks(pings, picked.measures["twt_ms"][pings])
    if horizons:
        top_ms, base_ms = (horizon_at(h, line, pings) for h in (horizons.top, horizons.base))
        picks = replace(picks, horizons_ms=(top_ms, base_ms))
    stations = picked.station_pings(survey.spacing_m)
    found = estimate_line(echoes, picks, stations, settings, progress.part(0.5, 1))
    limited = picked.measures["quality"][stations] == Quality.CLIPPED
    found.columns["atten_reason"][limited] = "clipped"
    points, profile = (
        picked.stations(at, labelled(columns, found.method))
        for at, columns in ((stations, found.columns), (found.profile_pings, found.profile))
    )
    centre_hz = sum(echoes.stated.sweep[:2]) / 2 if echoes.stated.sweep else None
    doubt = echoes.pulse.warning() if echoes.pulse else ""
    result = SurveyAttenuation(
        points, profile, [f"{file.path.name}: {doubt}"] * bool(doubt), centre_hz
    )
    return summarise(line, picked.track), result


def survey_attenuation(
    files: Sequence[SurveyFile],
    survey: SurveySettings = SurveySettings(),
    settings: AttenuationSettings = AttenuationSettings(),
    horizons: Horizons | None = None,
    crs: str = "",
    execution: Execution = Execution(),
    progress: Progress = SILENT,
) -> SurveyAttenuation:
    """Attenuation along every line. Files that cannot give it are skipped, with the cause."""
    if settings.base_m is not None and settings.base_m <= (settings.top_m or 0):
        raise SeabedError("The window's base must lie below its top. Check both depths.")
    job = partial(line_attenuation, survey=survey, settings=settings, horizons=horizons)
    parts = each_line(job, files, execution, progress).results
    stations = join_stations([part.stations for part in parts], crs)
    profiles = [part.profile for part in parts if part.profile is not None]
    cautions = list(dict.fromkeys(text for part in parts for text in part.cautions))
    sweeps = {part.sweep_hz for part in parts}
    sweep_hz = sweeps.pop() if len(sweeps) == 1 else None
    return SurveyAttenuation(stations, join_stations(profiles, stations.crs), cautions, sweep_hz)


def _at_stations(
    file: SurveyFile,
    progress: Progress,
    survey: SurveySettings,
    picks: Mapping[str, tuple[IntArray, FloatArray]],
) -> LineAttenuation:
    ride = AttenuationRider().ride(open_line(file, survey.read, progress))
    return ride.estimate(*picks[file.name], progress)


def station_attenuation(
    survey: Survey, execution: Execution = Execution(), progress: Progress = SILENT
) -> SurveyAttenuation:
    """The survey's own stations with attenuation, from their pings alone and their picks.

    No file is read again if an ``AttenuationRider`` rode on the survey's measuring, as ``RIDE``.
    """
    stations = survey.stations
    names, pings = stations.columns["line"], stations.columns["ping"]
    lines = line_numbers(names)
    order = np.lexsort((pings, lines))
    groups = np.split(order, np.flatnonzero(np.diff(lines[order])) + 1)
    rows = {names[group[0]]: group for group in groups}
    parts = survey.rides.get(RIDE)
    if parts is None:
        spoilt = np.isin(stations.columns["quality"], [reason.name.lower() for reason in SPOILT])
        twt_ms = np.where(spoilt, np.nan, stations.numbers("twt_ms"))
        picks = {name: (pings[group], twt_ms[group]) for name, group in rows.items()}
        files = [SurveyFile(line.path, line.name) for line in survey.lines if line.name in rows]
        job = partial(_at_stations, survey=survey.settings, picks=picks)
        parts = run_jobs(job, files, execution, progress).results
    causes = [part.cause for part in parts if part.cause]
    more = len(causes) - _NAMED_CAUSES
    named = causes[:_NAMED_CAUSES] + [f"{more} more lines give none."] * (more > 0)
    if len(causes) == len(parts):
        raise SeabedError(" ".join(named))
    # The many fields that no line fills take no memory.
    filled = {name for part in parts for name in part.columns}
    columns = {
        name: np.repeat(one, len(stations))
        if name in filled
        else np.broadcast_to(one, len(stations))
        for name, one in labelled(blank(1, "unsupported"), None).items()
    }
    for part in parts:
        if not part.cause and part.name in rows:
            own = rows[part.name]
            at = np.searchsorted(part.pings, pings[own])
            put(columns, own, {name: values[at] for name, values in part.columns.items()})
    return SurveyAttenuation(stations.with_columns(columns), None, [f"{TOPIC}: {c}" for c in named])


def mapped_field(stations: Features) -> tuple[str, Method | None]:
    """The field that compares between stations, and the method that gave most estimates."""
    counts = Counter(stations.columns["atten_method"][stations.columns["atten_reason"] == "ok"])
    method = Method(counts.most_common(1)[0][0]) if counts else None
    return "atten_db_m" if method in (Method.DECAY, None) else "atten_db_m_khz", method


def describe_reasons(stations: Features) -> str:
    """Why stations have no estimate, the commonest cause first."""
    counts = Counter(stations.columns["atten_reason"].tolist())
    del counts["ok"]
    return "; ".join(f"{n:,} {name} ({REASONS[name]})" for name, n in counts.most_common())


def describe_attenuation(result: SurveyAttenuation, speed_m_s: float) -> list[Finding]:
    """How many stations gave an estimate, of what, and why the others did not."""
    stations = result.stations
    given, methods = stations.columns["atten_reason"] == "ok", stations.columns["atten_method"]
    text = f"Attenuation was estimated at {given.sum():,} of {len(given):,} stations "
    text += f"({given.mean():.1%}), for a sediment speed of {speed_m_s:g} m/s."
    text += "" if given.all() else f" Without an estimate: {describe_reasons(stations)}."
    findings = [Finding(TOPIC, text, warning=bool(given.mean() < _FEW_ESTIMATES))]
    used = sorted(set(methods[given]))
    for name in used:
        apparent = name == Method.DECAY.value
        column, unit = ("atten_db_m", "dB/m") if apparent else ("atten_db_m_khz", "dB/m/kHz")
        told = {
            k: v for k, v in stations.columns.items() if k in (column, column + "_se", "atten_n")
        }
        own = Features(told).take(given & (methods == name))
        low, middle, high = np.percentile(own.numbers(column), [5, 50, 95])
        text = (
            f"By {name}: median {middle:.3g} {unit}, 90 % of stations from {low:.3g} to "
            f"{high:.3g}, median standard error {np.median(own.numbers(column + '_se')):.2g}."
        )
        if name == Method.DYNAMIC.value:
            text += f" Median exponent N {np.median(own.numbers('atten_n')):.2f}."
        if apparent:
            text += (
                " It is apparent: layering, scattering and any gain that was not stated are in it "
                "too. Compare it within this survey, not with published values."
            )
        if (rising := np.mean(own.numbers(column) <= 0)) > _OFTEN_RISING:
            text += (
                f" {rising:.0%} of the values are below zero, though within their uncertainty of "
                "it: there the echo shows no loss."
            )
        findings.append(Finding(TOPIC, text))
    cautions = result.cautions + ["The lines' methods differ; grid each apart."] * (len(used) > 1)
    return findings + [Finding(TOPIC, text, warning=True) for text in cautions]
