"""``qgis_process run seabed:mapseabed`` makes one map and ends, just as the command does."""

from __future__ import annotations

from contextlib import ExitStack

from qgis.PyQt.QtCore import QCoreApplication

from ..core.jobs.head_start import head_start

SINGLE_RUN = ExitStack()  # the algorithm closes it; qgis_process unloads no plugin


def prepare_single_run() -> None:
    """Start the workers now, if that is the command line, so that they load while QGIS does."""
    arguments = QCoreApplication.arguments()
    if {"run", "seabed:mapseabed"} <= set(arguments):
        SINGLE_RUN.enter_context(head_start(arguments))
