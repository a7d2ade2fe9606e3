"""What runs in the process of a ``Worker``."""

from __future__ import annotations

import gc
import importlib
import os
import pickle  # nosec B403
import time
from contextlib import suppress
from typing import IO

import scipy.fft
import scipy.ndimage  # noqa: F401

from ..base.progress import Progress
from .identity import code_version
from .memory import reused_memory
from .workers import FAILURE, POLL_S, PROGRESS, RESULT, become_worker, receive, send


@reused_memory()
def serve() -> None:
    """Make calls until the caller closes the pipe, or is gone."""
    calls, answers = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not get among the answers
    become_worker()
    send(answers, code_version())
    while True:
        _answer(calls, answers)


def _answer(calls: IO[bytes], answers: IO[bytes]) -> None:
    call, caller = receive(calls), _Caller(calls, answers)
    if isinstance(call, tuple):  # from ``load_soon``
        with suppress(ImportError):
            list(map(importlib.import_module, call))
        return
    try:
        call = pickle.loads(call)  # nosec B301
        if not gc.isenabled():  # what is loaded by now stays, and need not be looked through
            gc.freeze()
            gc.enable()
        send(answers, (RESULT, call(Progress(caller.note, caller.has_cancelled))))
    except Exception:  # the caller will meet it too, and can say more of it
        send(answers, (FAILURE, None))


class _Caller:
    """The other end of one call."""

    def __init__(self, calls: IO[bytes], answers: IO[bytes]) -> None:
        self._calls, self._answers = calls, answers
        self._fraction, self._cancelled, self._asked_s = 0.0, False, time.monotonic()

    def note(self, fraction: float) -> None:
        self._fraction = fraction

    def has_cancelled(self) -> bool:
        if not self._cancelled and time.monotonic() - self._asked_s > POLL_S:
            try:
                send(self._answers, (PROGRESS, self._fraction))
                self._cancelled = receive(self._calls)
            except (OSError, EOFError):
                self._cancelled = True
            self._asked_s = time.monotonic()
        return self._cancelled
