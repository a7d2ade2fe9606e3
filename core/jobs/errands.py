"""Work that a worker starts on early, and whose result is fetched when its turn comes."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import Any

from ..base.progress import Progress
from .workers import POLL_S, Worker


class Errands:
    """Without a worker, each is done when it is fetched; a thread would gain nothing."""

    def __init__(self, crew: Sequence[Worker] = ()) -> None:
        self._worker = crew[0] if crew else None
        self._pool, self._closed = ThreadPoolExecutor(1), threading.Event()
        self._open: dict[str, Callable[[Progress], Any] | Future[Any]] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._open

    def start(self, name: str, work: Callable[[Progress], Any]) -> None:
        """``work`` must be safe to repeat, and should hold no more than it needs."""
        worker, watching = self._worker, Progress(is_cancelled=self._closed.is_set)
        self._open[name] = self._pool.submit(worker.call, work, watching) if worker else work

    def fetch(self, name: str, progress: Progress) -> Any:
        """The result, or the error, of an errand; it is then forgotten."""
        errand = self._open.pop(name)
        if not isinstance(errand, Future):
            return errand(progress)
        while not wait([errand], POLL_S).done:
            progress.check()
        return errand.result()

    def close(self) -> None:
        """Cancel what is left, and wait until it has stopped."""
        self._closed.set()
        self._pool.shutdown(cancel_futures=True)
