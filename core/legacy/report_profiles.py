"""Names that left ``core.report.profiles``."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..report.profiles import profiles_drawing
from ..seabed.survey import Survey


def describe_profiles(
    survey: Survey,
    stations: Features,
    class_colours: Mapping[str, str],
    names: Sequence[str] = (),
    progress: Progress = SILENT,
) -> list[Finding]:
    """A figure for each of the named lines, or for those of ``choose_lines``."""
    return profiles_drawing(survey, stations, class_colours, names)(progress)
