"""Names that left ``core.report.compose``."""

from __future__ import annotations

from collections.abc import Sequence

from ..base.findings import Finding
from ..base.progress import SILENT, Progress
from ..report.compose import MappedSurvey, figure_plans, with_tables


def describe_map(
    mapped: MappedSurvey, profile_lines: Sequence[str] = (), progress: Progress = SILENT
) -> list[Finding]:
    """The report's maps, profiles, charts and tables."""
    plans = figure_plans(mapped, profile_lines).values()
    return with_tables(mapped, [figure for plan in plans for figure in plan()(progress)])
