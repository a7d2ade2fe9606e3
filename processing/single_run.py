"""``qgis_process run seabed:mapseabed`` makes one map and ends, just as the command does."""

from __future__ import annotations

import signal
from contextlib import ExitStack

from qgis.PyQt.QtCore import QCoreApplication

from ..core.jobs.head_start import head_start

_ALGORITHM = "mapseabed"
SINGLE_RUN = ExitStack()  # the algorithm closes it; qgis_process unloads no plugin


def prepare_single_run() -> str:
    """If that is the command line, start the workers so that they load while QGIS does.

    Returns the name of the only algorithm that is then needed; otherwise nothing.
    """
    arguments = QCoreApplication.arguments()
    if ("run", f"seabed:{_ALGORITHM}") not in zip(arguments, arguments[1:]):
        return ""
    # Until QGIS takes Ctrl+C over, Python would raise it in whatever is loading, and QGIS abort.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    SINGLE_RUN.enter_context(head_start(arguments, leisure=True))
    return _ALGORITHM
