"""How much of a survey was picked and measured, and which of its lines are on one scale."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from ..base.findings import Finding
from ..base.line import TraceKind
from ..jobs.runner import Skipped
from .tracklines import LineSummary

TOPIC = "Rejected data"
_LITTLE = 0.5  # of a line's pings; with fewer, its user is told why
_ENOUGH = 0.7  # of a survey's
_STEP_RATIO = 1.5  # of dB in a step; estimates for one instrument differ by less
_LISTED = 10
_NO_DEPTH = {
    "no_seabed": "no echo stands out of the noise from ping to ping. If the profile shows a bed, "
    "bracket it with MIN_DEPTH and MAX_DEPTH, or check TRACE_KIND, AMPLITUDE_SCALE and CHANNEL",
    "too_shallow": "the bed seems to lie inside the transmit pulse. If it lies below, set "
    "MIN_DEPTH; if not, nothing can be picked",
    "dead": "its traces are constant. Check CHANNEL, and that the sounder was transmitting",
    "damaged": "its headers or bytes are broken. Copy or export it again",
    "mistimed": "its echoes do not line up from ping to ping. Check the delay (HEADER_BYTES)",
    "edited": "they were rejected in EDITS",
}
_NO_SI = {
    "clipped": "the echo is clipped, as the gain was too high",
    "noisy": "the echo stands too little above the noise",
    "faint": "the gain was too low",
    "short_record": "the record ends inside the window; a shorter WINDOW_MS would fit",
    "still": "the boat lay still",
}


def why_no_depth(counts: Mapping[str, int]) -> str:
    """The main reason for which pings have no seabed, with the setting to try."""
    return _NO_DEPTH[max(_NO_DEPTH, key=lambda reason: counts.get(reason, 0))]


def coverage_warnings(counts: Mapping[str, int], picked: int) -> tuple[str, ...]:
    """What is to be said of a line on which most pings lack a depth, or SI."""
    total, reason = sum(counts.values()), max(_NO_SI, key=lambda name: counts.get(name, 0))
    if picked < _LITTLE * total:
        return (
            f"A seabed was found in only {picked / total:.0%} of its pings: "
            f"{why_no_depth(counts)}.",
        )
    if counts.get(reason, 0) > _LITTLE * total:
        return (
            f"On {counts[reason] / total:.0%} of its pings {_NO_SI[reason]}. They have a depth, "
            "but no SI, nor any other measure that this spoils.",
        )
    return ()


def quality_counts(lines: Sequence[LineSummary]) -> Counter[str]:
    """The pings of each quality, on all the lines."""
    return sum((Counter(line.quality_counts) for line in lines), Counter())


def describe_coverage(lines: Sequence[LineSummary], skipped: Sequence[Skipped]) -> list[Finding]:
    """How many pings have a depth and SI, and which files were skipped."""
    counts = quality_counts(lines)
    total, kept = sum(counts.values()), counts.pop("ok", 0)
    picked = sum(line.picked for line in lines) / total
    reasons = ", ".join(f"{count} {reason}" for reason, count in counts.most_common())
    text = (
        f"Kept {kept:,} of {total:,} pings ({kept / total:.1%}) on {len(lines)} lines for SI; "
        f"{picked:.1%} have a depth."
    )
    text += f" Rejected: {reasons}." if counts else ""
    findings = [Finding(TOPIC, text, warning=kept < _ENOUGH * total, headline=True)]
    if skipped:
        names = _listed([item.file.path.name for item in skipped])
        table = (("File", "Reason"), *((str(item.file.path), item.reason) for item in skipped))
        text = f"Files skipped: {len(skipped)} ({names})."
        findings.append(Finding(TOPIC, text, warning=True, headline=True, table=table))
    return findings


def setups(lines: Sequence[LineSummary]) -> list[list[LineSummary]]:
    """The lines in groups whose echoes can be compared, the one with most pings first."""
    groups: list[list[LineSummary]] = []
    for line in sorted(lines, key=lambda line: -line.picked):
        group = next((group for group in groups if not _differences(group[0], line)), None)
        groups.append([line]) if group is None else group.append(line)
    return sorted(groups, key=lambda group: -sum(line.picked for line in group))


def _differences(a: LineSummary, b: LineSummary) -> list[str]:
    signed = (a.kind is TraceKind.SIGNED) != (b.kind is TraceKind.SIGNED)
    found = ["signed and envelope traces"] * signed
    for key, name in (("sweep", "pulses"), ("instrument", "instruments")):
        if a.facts[key] and b.facts[key] and a.facts[key] != b.facts[key]:
            found.append(f"{name} ({a.facts[key]}, and {b.facts[key]})")
    ratio = a.facts["db_per_step"] / b.facts["db_per_step"]
    if ratio > _STEP_RATIO or ratio < 1 / _STEP_RATIO:
        found.append("logarithmic steps (DB_PER_STEP gives all lines the same)")
    return found


def describe_setups(lines: Sequence[LineSummary]) -> list[Finding]:
    """A warning if the lines were not all recorded alike."""
    main, *others = setups(lines)
    if not others:
        return []
    mixed = dict.fromkeys(text for group in others for text in _differences(main[0], group[0]))
    text = (
        f"The survey mixes {' and '.join(mixed)}, whose SI scales differ. Depths are comparable, "
        f"but echo measures are not: a map takes them from {len(main)} lines, and not from "
        f"{_listed(sorted(line.name for group in others for line in group))}. Map those separately."
    )
    return [Finding("Inputs", text, warning=True, headline=True)]


def _listed(names: Sequence[str]) -> str:
    return ", ".join(names[:_LISTED]) + ", ..." * (len(names) > _LISTED)
