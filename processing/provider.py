"""The ``seabed`` provider. It loads, and says what to install, even without NumPy or SciPy."""

from __future__ import annotations

import pkgutil
from pathlib import Path
from typing import Any

from qgis.core import (
    QgsApplication,
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingProvider,
)
from qgis.PyQt.QtGui import QIcon

from ..core.base.collecting import uncollected
from ..core.base.dependencies import import_advice, install_advice, missing_modules
from ..core.base.version import VERSION
from .desktop_habits import with_desktop_habits
from .discovery import declared
from .help_pages import page_url
from .text import tr

ICON = Path(__file__).parents[1] / "resources" / "icons" / "seabed.svg"


def advice_for(error: ImportError) -> str:
    """How to mend a failed import in this QGIS."""
    return import_advice(error, Path(QgsApplication.qgisSettingsDirPath(), "python"))


class SeabedProvider(QgsProcessingProvider):
    """Offers every module in ``algorithms``."""

    problem = ""  # why the algorithms cannot run, and what to do about it
    only = ""  # the one algorithm to load, where no other can be asked for

    def id(self) -> str:
        return "seabed"

    def name(self) -> str:
        return "Seabed Mapper"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(str(ICON))

    def svgIconPath(self) -> str:
        return str(ICON)

    def warningMessage(self) -> str:
        return self.problem

    def loadAlgorithms(self) -> None:
        missing = missing_modules()
        self.problem = install_advice(missing) if missing else ""
        try:
            with uncollected():
                kinds = [] if missing else declared("algorithms", "ALGORITHM", self.only)
            algorithms = [with_desktop_habits(kind)() for kind in kinds]
        except ImportError as error:
            self.problem = advice_for(error)
        if self.problem:
            modules = pkgutil.iter_modules([str(Path(__file__).parent / "algorithms")])
            algorithms = [_Unavailable(module.name, self.problem) for module in modules]
        for algorithm in algorithms:
            self.addAlgorithm(algorithm)


class _Unavailable(QgsProcessingAlgorithm):
    """Stands in under an algorithm's id, so that a script or model gets the advice too."""

    def __init__(self, name: str, advice: str) -> None:
        super().__init__()
        self._name, self._advice = name, advice

    def name(self) -> str:
        return self._name

    def displayName(self) -> str:
        return tr("{} (needs a Python package)").format(self._name)

    def shortHelpString(self) -> str:
        return self._advice

    def helpUrl(self) -> str:
        return page_url("install", "packages")

    def createInstance(self) -> _Unavailable:
        return _Unavailable(self._name, self._advice)

    def initAlgorithm(self, _: Any = None) -> None:
        return None

    def processAlgorithm(self, *_: Any) -> dict[str, Any]:
        raise QgsProcessingException(self._advice)
