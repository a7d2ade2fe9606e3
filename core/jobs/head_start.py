"""What a process that makes one map, and then ends, may do to make it sooner."""

from __future__ import annotations

import gc
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from .memory import one_heap
from .workers import ONE_BLAS_THREAD, USUAL_THREADS, workers

_OWN_CHOICES = {"-h", "--help", "--threads", "--scheduler", "THREADS", "SCHEDULER"}
_STAGES = (
    "pyproj",
    ".layers.soft_line",
    ".attenuation.riding",
    ".workflow.facies",
    ".report.compose",
    ".report.layer_plots",
    "matplotlib.backends.backend_agg",
)


@contextmanager
def head_start(arguments: Iterable[str], leisure: bool = False) -> Iterator[None]:
    """Enter this before the engine is loaded, so that the workers load at the same time.

    With ``leisure`` the caller has much else to load, so they load the later stages too.
    """
    for name, value in ONE_BLAS_THREAD.items():  # its threads would spin while the rest loads
        os.environ.setdefault(name, value)
    names = {argument.split("=")[0] for argument in arguments}
    chosen = _OWN_CHOICES & (names | {name.lstrip("-") for name in names})
    one_heap()
    gc.freeze()  # the garbage collector need not look through what is loaded
    with workers(USUAL_THREADS - 1, not chosen) as crew:
        for worker in crew[:1]:  # which will draw the report
            worker.load_soon("matplotlib.figure", *_STAGES * leisure)
        yield
    gc.freeze()  # nor through anything on the way out
