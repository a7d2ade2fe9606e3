"""Run one job per survey file, carrying on past the files that cannot be used."""

from __future__ import annotations

import queue
import threading
import traceback
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, TypeVar

from ..base.discovery import SurveyFile
from ..base.errors import Cancelled, SeabedError
from ..base.progress import SILENT, Progress
from .blas import one_blas_thread
from .cluster import Cluster
from .identity import side_paths
from .line_cache import CacheSettings, LineCache
from .memory import reused_memory
from .workers import POLL_S, USUAL_THREADS, Worker, workers

T = TypeVar("T")
Job = Callable[[SurveyFile, Progress], T]
_Finish = Callable[[int, Any], None]  # takes a file's place in the list, and its answer
_MAX_LISTED = 20
_WORKERS_FROM_BYTES = 20e6  # of survey files; less is done before a worker has started


@dataclass(frozen=True)
class Execution:
    """Where the jobs run, and where their results are kept for the next run."""

    threads: int = USUAL_THREADS
    scheduler: str = ""  # the address of a Dask scheduler, which then takes the threads' place
    cache: CacheSettings | None = None
    patience_s: float = 60.0  # how long a cluster may be without a worker


@dataclass(frozen=True)
class Skipped:
    """A file that gave no result, and why."""

    file: SurveyFile
    reason: str
    traceback: str = ""  # of an error that nobody foresaw


@dataclass(frozen=True)
class Outcome(Generic[T]):
    """The results in file order, and the files left out."""

    results: list[T]
    skipped: list[Skipped]
    reused: int = 0  # how many of the results come from an earlier run


def run_jobs(
    job: Job[T],
    files: Sequence[SurveyFile],
    execution: Execution = Execution(),
    progress: Progress = SILENT,
) -> Outcome[T]:
    """Call ``job(file, progress)`` on every file. Fails only if no file is usable.

    The job must be pure and picklable: a module-level function, or a ``partial`` of one
    over frozen dataclasses. It may read no other file than those that its settings name.
    """
    cache = LineCache(execution.cache, job)
    answers: dict[int, Any] = {}
    for place, file in enumerate(files):
        progress.update(len(answers) / len(files))
        if earlier := cache.load(file):
            answers[place] = earlier[0]
    if reused := len(answers):
        progress.info(f"Reused {reused} of {len(files)} lines from an earlier run.")

    def finish(place: int, answer: Any) -> None:
        answers[place] = answer
        # Why a file was skipped may pass, as when a drive comes back.
        if not isinstance(answer, Skipped):
            cache.store(files[place], answer)

    # The largest first, so that no worker is left alone with a long line at the end.
    waiting = sorted(set(range(len(files))) - set(answers), key=lambda i: (-_size(files[i]), i))
    if waiting:
        run = _on_cluster if execution.scheduler else _on_this_machine
        part = progress.part(reused / len(files), 1)
        run(job, {place: files[place] for place in waiting}, execution, finish, part)
    progress.update(1.0)
    if cache.problem and execution.cache:
        progress.info(
            f"{execution.cache.folder}: not every line was kept for a rerun: {cache.problem}."
        )
    ordered = [answers[place] for place in range(len(files))]
    skipped = [answer for answer in ordered if isinstance(answer, Skipped)]
    results = [answer for answer in ordered if not isinstance(answer, Skipped)]
    for text in dict.fromkeys(item.traceback for item in skipped if item.traceback):
        progress.info(text)
    if not results:
        raise no_usable_file(skipped)
    for item in skipped:
        progress.warn(f"Skipped {item.reason}")
    return Outcome(results, skipped, reused)


def no_usable_file(skipped: Sequence[Skipped]) -> SeabedError:
    """The error for a survey of which every file was skipped."""
    reasons = [item.reason for item in skipped[:_MAX_LISTED]]
    if len(skipped) > _MAX_LISTED:
        reasons.append(f"... and {len(skipped) - _MAX_LISTED} more files.")
    return SeabedError("\n".join(["No usable line." if len(skipped) > 1 else "", *reasons]).strip())


def workers_for(
    files: Iterable[SurveyFile], execution: Execution
) -> AbstractContextManager[tuple[Worker, ...]]:
    """Processes to take the place of all threads but one, where the survey is worth them."""
    return workers(execution.threads - 1, sum(map(_size, files)) >= _WORKERS_FROM_BYTES)


@reused_memory()
@one_blas_thread()
def _on_this_machine(
    job: Job[T],
    files: dict[int, SurveyFile],
    execution: Execution,
    finish: _Finish,
    progress: Progress,
) -> None:
    shares, stop = dict.fromkeys(files, 0.0), threading.Event()
    pool, calls = ThreadPoolExecutor(execution.threads), _Calls()
    idle: queue.SimpleQueue[Worker | None] = queue.SimpleQueue()  # None: the thread itself

    def attempt(file: SurveyFile, watched: Progress) -> T | Skipped:
        worker, work = idle.get(), partial(_attempt, job, file)
        try:
            if worker and not isinstance(answer := worker.call(work, watched), Skipped):
                return answer
            return work(watched)  # a worker may lack something that this process was given
        finally:
            idle.put(worker)

    useful = replace(execution, threads=min(execution.threads, len(files)))
    with workers_for(files.values(), useful) as crew:
        for _ in range(execution.threads - len(crew)):
            idle.put(None)
        for worker in crew:
            worker.when_started(idle.put)
        try:
            for place, file in files.items():
                watched = Progress(partial(shares.__setitem__, place), stop.is_set)
                calls.add(place, pool.submit(attempt, file, watched))
            while calls.places:
                if finished := calls.next():
                    finish(finished[0], finished[1].result())
                progress.update(sum(shares.values()) / len(files))
        finally:
            stop.set()
            pool.shutdown(cancel_futures=True)
    for problem in {worker.problem for worker in crew} - {""}:
        progress.info(f"A second process was given up, as {problem}. The run is only slower.")


def _on_cluster(
    job: Job[T],
    files: dict[int, SurveyFile],
    execution: Execution,
    finish: _Finish,
    progress: Progress,
) -> None:
    shared, calls = side_paths(job), _Calls()
    with Cluster(execution.scheduler, execution.patience_s, progress) as cluster:
        function = cluster.share(partial(_attempt, job, progress=SILENT))
        for place, file in files.items():
            progress.check()
            calls.add(place, cluster.submit(function, file, [file.path, *shared]))
        while calls.places:
            if finished := calls.next():
                place, future = finished
                finish(place, cluster.result(future, files[place].path.name))
            else:
                cluster.check()
            progress.update(1 - len(calls.places) / len(files))


class _Calls:
    """Futures in the order in which they finish."""

    def __init__(self) -> None:
        self.places: dict[Future[Any], int] = {}  # of those not yet taken
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()

    def add(self, place: int, future: Future[Any]) -> None:
        self.places[future] = place
        future.add_done_callback(self._finished.put)

    def next(self) -> tuple[int, Future[Any]] | None:
        """None if none finishes soon."""
        try:
            future = self._finished.get(timeout=POLL_S)
        except queue.Empty:
            return None
        return self.places.pop(future), future


def _size(file: SurveyFile) -> int:
    try:
        return file.path.stat().st_size
    except OSError:
        return 0


def _attempt(job: Job[T], file: SurveyFile, progress: Progress) -> T | Skipped:
    progress.check()
    try:
        return Skipped(file, file.left_out) if file.left_out else job(file, progress)
    except SeabedError as error:
        return Skipped(file, str(error))
    except Cancelled:
        raise
    except Exception as error:  # one line's fault must not cost the others their map
        reason = (
            f"{file.path.name}: it failed unexpectedly ({error!r}). This is a fault in Seabed "
            "Mapper; please report it, with the traceback in the log."
        )
        return Skipped(file, reason, traceback.format_exc())
    finally:
        progress.on_fraction(1.0)
