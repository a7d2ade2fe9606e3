"""Other Python processes that take a share of the work, since threads wait on Python's lock.

A worker is a plain interpreter that gets pickled calls through a pipe. ``multiprocessing`` would
fork a program that has threads, or start QGIS itself again, or run a user's script twice. Whatever
a worker cannot do is done by its caller, so that its loss costs only time.

This imports no NumPy, so that a worker can be loading while its caller still does.
"""

from __future__ import annotations

import os
import pickle  # nosec B403
import subprocess  # nosec B404
import sys
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from importlib.util import resolve_name
from pathlib import Path
from typing import IO, Any, TypeVar

from ..base.progress import Progress

T = TypeVar("T")
USUAL_THREADS = min(os.cpu_count() or 1, 4)
PROGRESS, RESULT, FAILURE = range(3)  # what a worker sends
CANCEL = "cancel"  # what it is sent, besides calls
_PIPE_BYTES = 1 << 20  # a line's results then go at once, whatever the reader is busy with
POLL_S = 0.1  # between looks at cancel
_START_S = 20.0  # a cold disk and a virus scanner take less
_PACKAGE, _ROOT = __name__.rsplit(".", 3)[0], Path(__file__).absolute().parents[2]
# The search path is set first, so that nothing is imported from the working folder.
_START = """
import sys
version, package, root, *sys.path[:] = sys.argv[1:]
if version == sys.implementation.cache_tag:
    import gc, importlib.util
    gc.disable()
    spec = importlib.util.spec_from_file_location(package, root + "/__init__.py")
    sys.modules[package] = importlib.util.module_from_spec(spec)
    importlib.import_module(package + ".core.jobs.serving").serve()
"""
ONE_BLAS_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_STANDING: ContextVar[tuple[Worker, ...] | None] = ContextVar("workers", default=None)
_FORBIDDEN = threading.Event()


def forbid_workers() -> None:
    """Keep all work in this process from now on, as in the QGIS desktop."""
    _FORBIDDEN.set()


@contextmanager
def workers(count: int, worthwhile: bool = True) -> Iterator[tuple[Worker, ...]]:
    """Up to ``count`` workers: those of an enclosing call, or else new ones if ``worthwhile``."""
    if (standing := _STANDING.get()) is not None:
        yield standing[:count]
        return
    with ExitStack() as stack:
        started: list[Worker] = []
        if worthwhile and not _FORBIDDEN.is_set() and (python := _interpreter()):
            with suppress(OSError):
                while len(started) < count:
                    started.append(Worker(python))
                    stack.callback(started[-1].close)
        if started:
            stack.callback(_STANDING.reset, _STANDING.set(tuple(started)))
        yield tuple(started)


def free_cores() -> int:
    """For a step's own threads: all of them, less one where another process is at work too."""
    return max(USUAL_THREADS - (_STANDING.get() is not None), 1)


def become_worker() -> None:
    """In a worker's own process, which shares the cores and starts no workers itself."""
    _STANDING.set(())


def _interpreter() -> Path | None:
    """Inside QGIS, ``sys.executable`` may be QGIS."""
    prefix = Path(sys.prefix)
    places = (Path(sys.executable or ""), prefix / "python.exe", prefix / "bin" / "python3")
    return next((p for p in places if p.name.lower().startswith("python") and p.is_file()), None)


def send(pipe: IO[bytes], message: object) -> None:
    """Whole or not at all."""
    pipe.write(pickle.dumps(message, pickle.HIGHEST_PROTOCOL))
    pipe.flush()


def receive(pipe: IO[bytes]) -> Any:
    """The pipes join two processes of ours, and nothing else can write to them."""
    return pickle.load(pipe)  # nosec B301


def _widen(*pipes: Any) -> None:
    """Where the system allows it, as Linux does."""
    with suppress(ImportError, AttributeError, OSError):
        import fcntl

        for pipe in pipes:
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, _PIPE_BYTES)


class Worker:
    """One process, which makes one call at a time."""

    def __init__(self, python: Path) -> None:
        self.problem = ""  # why it was given up
        self._started: Future[str] = Future()  # gives the digest of its engine, or nothing
        search = [str(entry) for entry in sys.path]
        self._lock, self._due_s = threading.Lock(), time.monotonic() + _START_S
        self._process: Any = subprocess.Popen(  # nosec B603
            [
                str(python),
                "-c",
                _START,
                sys.implementation.cache_tag,
                _PACKAGE,
                str(_ROOT),
                *search,
            ],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, **ONE_BLAS_THREAD},
            # Neither a console window nor Ctrl+C, which is for the caller to handle.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            start_new_session=True,
        )
        _widen(self._process.stdin, self._process.stdout)
        threading.Thread(target=self._await_start, daemon=True).start()

    def _await_start(self) -> None:
        try:
            self._started.set_result(receive(self._process.stdout))
        except Exception:  # anything may have been printed in its place
            self._started.set_result("")

    def when_started(self, tell: Callable[[Worker], None]) -> None:
        """Call back once a call would not have to wait for its imports."""
        self._started.add_done_callback(lambda _: tell(self))

    def load_soon(self, *modules: str) -> None:
        """Have it import what it will need, while its caller is still busy with its own start.

        Names that begin with a dot are within the engine.
        """
        names = tuple(resolve_name(name, f"{_PACKAGE}.core") for name in modules)
        with suppress(OSError):
            send(self._process.stdin, names)

    def call(self, work: Callable[[Progress], T], progress: Progress) -> T:
        """``work(progress)``, which must be safe to repeat. What fails there is done again here."""
        from .identity import code_version

        with self._lock:
            while not wait([self._started], POLL_S).done and time.monotonic() < self._due_s:
                progress.check()
            if not self._started.done() or self._started.result() != code_version():
                self.problem = "it did not start, or found another version"
            if not self.problem and (answer := self._ask(work, progress)):
                return answer[0]
        progress.check()
        return work(progress)

    def _ask(self, work: Callable[[Progress], T], progress: Progress) -> tuple[T] | None:
        try:
            send(self._process.stdin, pickle.dumps(work, pickle.HIGHEST_PROTOCOL))
        except (pickle.PicklingError, AttributeError, TypeError):  # as a local function is
            return None
        except (OSError, ValueError):
            self.problem = "it ended early"
            return None
        try:
            while (message := receive(self._process.stdout))[0] == PROGRESS:
                progress.on_fraction(progress.start + message[1] * (progress.stop - progress.start))
                if progress.is_cancelled():
                    send(self._process.stdin, CANCEL)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            self.problem = "it ended early"
            return None
        return (message[1],) if message[0] == RESULT else None

    def close(self) -> None:
        """End the process. Every call must have returned."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdin, self._process.stdout):
            with suppress(OSError):
                pipe.close()
