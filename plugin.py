"""The object that QGIS loads and unloads."""

from __future__ import annotations

import sys
from typing import Any

from qgis.core import QgsApplication
from qgis.PyQt.QtCore import QCoreApplication

from .core.jobs.workers import forbid_workers
from .processing.provider import SeabedProvider
from .processing.single_run import prepare_single_run
from .processing.text import install_translator


class SeabedMapperPlugin:
    """Registers the Processing provider and, on the desktop, the menu and toolbar."""

    def __init__(self, iface: Any) -> None:
        self.iface = iface
        self.provider: SeabedProvider | None = None
        self.menu: Any = None
        self._translator: Any = None

    def initProcessing(self) -> None:
        """Called alone by ``qgis_process``."""
        if self.provider is None:
            only = prepare_single_run() if self.iface is None else ""
            self._translator = install_translator()
            self.provider = SeabedProvider()
            self.provider.only = only
            QgsApplication.processingRegistry().addProvider(self.provider)

    def initGui(self) -> None:
        from .ui.menu import SeabedMenu  # widgets, which qgis_process has no use for

        forbid_workers()
        self.initProcessing()
        self.menu = SeabedMenu(self.iface)

    def unload(self) -> None:
        if self.menu is not None:
            self.menu.unload()
            self.menu = None
            _forget_modules()
        if self.provider is not None:
            QgsApplication.processingRegistry().removeProvider(self.provider)
            self.provider = None
        if self._translator is not None:
            QCoreApplication.removeTranslator(self._translator)
            self._translator = None


def _forget_modules() -> None:
    """So that an upgrade never runs a mixture of old and new.

    QGIS drops only the modules that passed through ``__import__``, which discovered ones do not.
    """
    for name in [name for name in sys.modules if name.startswith(f"{__package__}.")]:
        del sys.modules[name]
