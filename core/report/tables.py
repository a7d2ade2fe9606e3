"""The report's own statements and tables: extent, class shares, rejections and inputs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..base.crs import parse_crs
from ..base.features import Features
from ..base.findings import Finding
from ..base.raster import Raster
from ..classes.classification import CALIBRATED
from ..seabed.coverage import quality_counts
from ..seabed.survey import Survey
from .maps import recovered
from .page import SUMMARY
from .profiles import rejected_share

_REASONS = {
    "damaged": "Its header or bytes are broken",
    "dead": "It is constant or not a number",
    "no_position": "It has no position",
    "no_seabed": "There is no echo where the seabed should be",
    "noisy": "It has far more noise than its neighbours",
    "spike": "An impulse outweighs the echo",
    "clipped": "The echo is clipped",
    "mistimed": "Its echo stands apart from those on both sides",
    "too_shallow": "The seabed is inside the transmit pulse",
    "short_record": "The record ends inside the window",
    "short_run": "Too few good pings in a row to fill a window",
    "faint": "It was recorded at too low a gain",
    "still": "The boat lay still",
    "edited": "Rejected by the analyst",
}
_GRAB_COLUMNS = (
    ("mean_phi", "Mean (phi)", ".2f"),
    ("sorting_phi", "Sorting (phi)", ".2f"),
    ("gravel_pct", "Gravel (%)", ".1f"),
    ("sand_pct", "Sand (%)", ".1f"),
    ("mud_pct", "Mud (%)", ".1f"),
    ("si_smooth", "SI", ".3f"),
)
_GRAB_TEXTS = (("observed_class", "Class"), ("predicted_class", "Predicted, held out"))


def _cell(value: float, form: str) -> str:
    return format(value, form) if np.isfinite(value) else ""


def describe_extent(survey: Survey, si: Raster) -> list[Finding]:
    """What was surveyed, and the depths and SI found there."""
    area_m2 = np.count_nonzero(np.isfinite(si.values)) * si.frame.cell_area_m2
    per, unit = (1e6, "km²") if area_m2 >= 1e6 else (1e4, "ha")
    length_km = np.nansum([line.facts["length_m"] for line in survey.lines]) / 1000
    times = np.array([line.facts[k] for line in survey.lines for k in ("start_time", "end_time")])
    days = np.unique(times[~np.isnat(times)].astype("M8[D]"))
    when = f" recorded on {days[0]}" if len(days) else ""
    when = f" recorded from {days[0]} to {days[-1]}" if len(days) > 1 else when
    count = len(survey.lines)
    texts = [
        f"{area_m2 / per:,.2f} {unit} of seabed were mapped on {si.frame.cell_m:g} m cells, from "
        f"{count:,} line{'s' * (count != 1)} ({length_km:,.1f} km){when}."
    ]
    for name, wording in (
        ("depth_m", "The median depth is {:.1f} m; 90 % of stations lie from {:.1f} to {:.1f} m."),
        (
            "si_smooth",
            "The median similarity index (SI) is {:.3f}; 90 % of stations lie from {:.3f} to "
            "{:.3f}. SI is high where neighbouring echoes are alike.",
        ),
    ):
        values = survey.stations.numbers(name)
        if np.isfinite(values).any():
            texts.append(wording.format(*np.nanpercentile(values, [50, 5, 95])))
    return [Finding(SUMMARY, text, headline=True) for text in texts]


def describe_class_shares(classes: Features) -> list[Finding]:
    """The share of each class, largest first, from polygons with ``class`` and ``area_m2``."""
    areas: dict[str, float] = {}
    for name, area in zip(classes.columns["class"].tolist(), classes.numbers("area_m2").tolist()):
        areas[name] = areas.get(name, 0.0) + area
    if not (total := sum(areas.values())):
        return []
    ranked = sorted(areas.items(), key=lambda item: -item[1])
    shares = ", ".join(f"{name} {100 * area / total:.0f} %" for name, area in ranked)
    basis = f" ({classes.columns['basis'][0]})" if "basis" in classes.columns else ""
    # Classes that nothing has confirmed do not belong in the opening.
    trusted = basis in ("", f" ({CALIBRATED})")
    return [
        Finding(
            SUMMARY if trusted else "Classes", f"Area by class{basis}: {shares}.", headline=trusted
        )
    ]


def describe_grab_table(grabs: Features) -> list[Finding]:
    """Every grab with its grain size and SI."""
    shown = [column for column in _GRAB_COLUMNS if column[0] in grabs.columns]
    full = recovered(grabs)
    names = grabs.columns.get("station", np.arange(1, len(grabs) + 1)).tolist()
    cells = [[_cell(value, form) for value in grabs.numbers(key)] for key, _, form in shown]
    texts = [column for column in _GRAB_TEXTS if column[0] in grabs.columns]
    cells += [[str(value or "") for value in grabs.columns[key]] for key, _ in texts]
    rows = zip(map(str, names), np.where(full, "yes", "no").tolist(), *cells)
    text = f"The {len(grabs):,} grab stations, of which {full.sum():,} recovered a sample."
    header = ("Station", "Recovered", *(column[1] for column in (*shown, *texts)))
    return [Finding("Grabs", text, table=(header, *rows))]


def describe_rejections(survey: Survey) -> list[Finding]:
    """The pings lost for each reason, and what went wrong in each file."""
    counts = quality_counts(survey.lines)
    total, findings = sum(counts.values()), []
    rows = [
        (reason, _REASONS.get(reason, ""), f"{count:,}", f"{100 * count / total:.2f}")
        for reason, count in counts.most_common()
        if reason != "ok"
    ]
    if rows:
        table = (("Reason", "Meaning", "Pings", "Share (%)"), *rows)
        findings.append(Finding("Rejected data", "Why pings were left out.", table=table))
    if problems := [(line.name, " ".join(line.warnings)) for line in survey.lines if line.warnings]:
        text = f"Lines whose files had problems: {len(problems)}."
        listed = (("Line", "Problem"), *problems)
        findings.append(Finding("Rejected data", text, warning=True, headline=True, table=listed))
    return findings


def describe_inputs(survey: Survey, inputs: Iterable[Path]) -> list[Finding]:
    """The lines, what was assumed in reading them, and every other file that was read."""
    rows = [
        (
            line.name,
            _cell(line.facts["pings"], ",.0f"),
            _cell(100 * (1 - rejected_share(line)), ".1f"),
            _cell(line.facts["length_m"], ",.0f"),
            str(line.facts["start_time"]).replace("NaT", "").replace("T", " "),
            str(line.path),
        )
        for line in survey.lines
    ]
    header = ("Line", "Pings", "Kept (%)", "Length (m)", "Start (UTC)", "File")
    text = f"The lines that were mapped, in {parse_crs(survey.stations.crs).name}."
    findings = [Finding("Inputs", text, table=(header, *rows))]
    setups = Counter(
        (
            *(
                str(line.facts[key] or "")
                for key in ("instrument", "format", "trace_kind", "amplitude_scale", "sweep")
            ),
            *(_cell(line.facts[key], ".6g") for key in ("interval_us", "sound_speed_m_s")),
        )
        for line in survey.lines
    )
    table: tuple[tuple[str, ...], ...] = (
        (
            "Instrument",
            "Format",
            "Traces",
            "Scale",
            "Sweep",
            "Interval (µs)",
            "Sound speed (m/s)",
            "Lines",
        ),
        *((*setup, str(count)) for setup, count in setups.most_common()),
    )
    findings.append(Finding("Inputs", "How they were recorded.", table=table))
    if notes := Counter(note for line in survey.lines for note in line.notes):
        table = (("Note", "Lines"), *((note, str(count)) for note, count in notes.most_common()))
        findings.append(Finding("Inputs", "What was assumed in reading them.", table=table))
    listed = {line.path for line in survey.lines} | {item.file.path for item in survey.skipped}
    if others := [(str(path),) for path in dict.fromkeys(inputs) if path not in listed]:
        findings.append(
            Finding("Inputs", "Other files that were read.", table=(("File",), *others))
        )
    return findings
