"""What runs in the process of a ``Worker``."""

from __future__ import annotations

import gc
import importlib
import os
import pickle  # nosec B403
import queue
import threading
import time
from contextlib import suppress
from typing import Any

import scipy.fft
import scipy.ndimage  # noqa: F401

from ..base.progress import Progress
from .identity import code_version
from .memory import one_heap, reused_memory
from .workers import CANCEL, FAILURE, POLL_S, PROGRESS, RESULT, become_worker, receive, send


@reused_memory()
def serve() -> None:
    """Make calls until the caller closes the pipe, or is gone."""
    one_heap()
    become_worker()
    caller = _Caller()
    try:
        send(caller.answers, code_version())
        while True:
            _answer(caller)
    finally:
        os._exit(0)  # a thread may still be reading


def _answer(caller: _Caller) -> None:
    if (call := caller.calls.get()) is None:
        raise EOFError
    if isinstance(call, tuple):  # from ``load_soon``
        with suppress(ImportError):
            for name in call:
                importlib.import_module(name)
        return
    try:
        call = pickle.loads(call)  # nosec B301
        if not gc.isenabled():  # what is loaded by now stays, and need not be looked through
            gc.freeze()
            gc.enable()
        send(caller.answers, (RESULT, call(caller.progress())))
    except Exception:  # the caller will meet it too, and can say more of it
        send(caller.answers, (FAILURE, None))


class _Caller:
    """The other end of the pipes. A thread listens to it, so that no work waits for a reply."""

    def __init__(self) -> None:
        self.calls: queue.SimpleQueue[Any] = queue.SimpleQueue()  # None: there are no more
        self.answers, self._pipe = os.fdopen(os.dup(1), "wb"), os.fdopen(os.dup(0), "rb")
        os.dup2(2, 1)  # whatever a library prints must not get among the answers
        self._fraction, self._cancelled, self._told_s = 0.0, False, 0.0
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        with suppress(Exception):
            while True:
                self._take(receive(self._pipe))
        self._cancelled = True
        self.calls.put(None)

    def _take(self, message: object) -> None:
        self._cancelled = message == CANCEL
        if not self._cancelled:
            self.calls.put(message)

    def progress(self) -> Progress:
        """That of the next call."""
        self._fraction, self._told_s = 0.0, time.monotonic()
        return Progress(self._note, self._has_cancelled)

    def _note(self, fraction: float) -> None:
        self._fraction = fraction

    def _has_cancelled(self) -> bool:
        if not self._cancelled and time.monotonic() - self._told_s > POLL_S:
            with suppress(OSError):
                send(self.answers, (PROGRESS, self._fraction))
            self._told_s = time.monotonic()
        return self._cancelled
