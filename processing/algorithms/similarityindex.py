"""``seabed:similarityindex``: SI and echo features along track."""

from __future__ import annotations

from typing import Any

from ...core.seabed.survey import describe_survey
from ...core.styles import basic as styles
from ...core.workflow.survey import measured_survey, similarity_options, survey_files
from ..base import SeabedAlgorithm
from ..outputs import write_features
from ..parameters.binding import bound
from ..parameters.kinds import add, sink
from ..parameters.survey import add_survey, execution
from ..run import Run
from ..text import tr


class SimilarityIndex(SeabedAlgorithm):
    ID, GROUP = "similarityindex", "survey"

    def displayName(self) -> str:
        return tr("Similarity index")

    def shortHelpString(self) -> str:
        return tr(
            "Picks the seabed and measures how alike neighbouring echoes are: high over even "
            "sediment, low over rock. Each station also has depth, echo energy and length, and an "
            "uncalibrated class. A rejected ping has its reason in the quality field."
        )

    def initAlgorithm(self, _: Any = None) -> None:
        add_survey(self, similarity_options())
        add(self, sink("OUTPUT", tr("Stations")), tr("Points along every line."))

    def execute(self, run: Run) -> None:
        settings, progress = bound(run, similarity_options()), run.progress.part(0, 0.8)
        files = survey_files(run.paths("INPUT"), run.origin)
        survey = measured_survey(
            files, settings, run.crs("CRS"), execution(run), progress, run.origin
        )
        run.tell(describe_survey(survey))
        style = styles.graduated("si_smooth", survey.stations.numbers("si_smooth"))
        write_features(run, "OUTPUT", survey.stations, style)


ALGORITHM = SimilarityIndex
