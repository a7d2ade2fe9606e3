"""The table of speed and memory, as ratios to a plain segyio script that only computes SI.

Each time is a median of wall times. The runs of a row take turns with the script's, so that a
change in the machine's load falls on both. No result is reused, and the survey's files are in the
system's cache. A whole map is a new process, start-up included; the script is timed without its
own start-up. Processor time and memory include every worker process. Targets are for 200,000 pings
on two quiet cores.
"""

from __future__ import annotations

import argparse
import math
import os
import subprocess  # nosec B404
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from statistics import median
from unittest.mock import patch

from harness import SHARED, in_new_process, verdict

# isort: split
import numpy as np
import synthetic
from baseline import plain_script, svd_per_window, touch_samples
from checkout import ROOT

from seabed_mapper.core.base.arrays import Array
from seabed_mapper.core.base.discovery import SurveyFile, find_files
from seabed_mapper.core.equations.similarity import similarity_index
from seabed_mapper.core.formats.readers import READERS, open_line
from seabed_mapper.core.formats.segy.samples import SegySamples
from seabed_mapper.core.impedance.survey import survey_impedance
from seabed_mapper.core.jobs.runner import Execution, run_jobs
from seabed_mapper.core.jobs.workers import forbid_workers
from seabed_mapper.core.seabed.measure import Method, SiSettings
from seabed_mapper.core.seabed.survey import SurveySettings, line_stations, measure_survey
from seabed_mapper.core.simulate.bay import Bay
from seabed_mapper.core.simulate.layered import LayeredPlan, Source, write_layered_survey
from seabed_mapper.core.simulate.survey import SurveyPlan

LAKE = SHARED / "data" / "metzabok"
_WATCH_S = 0.2  # between looks at memory; more often would slow what is timed
_AS_THE_DESKTOP = (
    "import sys; from seabed_mapper import command; from seabed_mapper.core.jobs import workers; "
    "workers.forbid_workers(); sys.exit(command.main())"
)


@dataclass(frozen=True)
class Cost:
    """Of one run."""

    wall_s: float
    processor_s: float
    peak_mb: float = math.nan


@dataclass(frozen=True)
class Figure:
    """One cell of the table."""

    what: str
    value: float
    at_least: float | None = None
    at_most: float | None = None


@dataclass
class Bench:
    """One survey, and the script's times on it so far."""

    inputs: list[Path]
    runs: int
    cell_m: float = 0.0  # 0: the default
    script_s: list[float] = field(default_factory=list)

    @property
    def files(self) -> list[Path]:
        return [file.path for file in find_files(self.inputs, READERS)]

    def in_turn(self, *works: Callable[[], Cost]) -> list[Cost]:
        """The median times of each work, and its greatest memory."""
        rounds = [[work() for work in works] for _ in range(self.runs)]
        return [
            Cost(
                median(cost.wall_s for cost in costs),
                median(cost.processor_s for cost in costs),
                max(cost.peak_mb for cost in costs),
            )
            for costs in zip(*rounds)
        ]

    def beside_script(self, *works: Callable[[], Cost]) -> list[Cost]:
        """As ``in_turn``, with the script first."""
        costs = self.in_turn(partial(_apart, plain_script, self.files), *works)
        self.script_s.append(costs[0].wall_s)
        return costs


def _timed(work: Callable[[], object]) -> Cost:
    wall_s, processor_s = time.perf_counter(), sum(os.times()[:4])
    work()
    return Cost(time.perf_counter() - wall_s, sum(os.times()[:4]) - processor_s)


def _warm_then_timed(work: Callable[[Sequence[Path]], object], files: Sequence[Path]) -> Cost:
    work(files[:1])  # for what it imports late
    return _timed(partial(work, files))


def _apart(work: Callable[[Sequence[Path]], object], files: Sequence[Path]) -> Cost:
    """Time a function in a process of its own, without the start-up."""
    cost: Cost = in_new_process(_warm_then_timed, work, files)
    return cost


def _tree_mb(pid: int) -> float:
    """The resident memory of a process and all under it; shared libraries count in each."""
    with suppress(OSError):
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        lists = Path(f"/proc/{pid}/task").glob("*/children")
        under = sum(_tree_mb(int(child)) for path in lists for child in path.read_text().split())
        return pages * os.sysconf("SC_PAGE_SIZE") / 2**20 + under
    return 0.0


def _watch_memory(pid: int, ended: threading.Event, seen: list[float]) -> None:
    while not ended.wait(_WATCH_S):
        seen.append(_tree_mb(pid))


def _whole_map(inputs: Sequence[Path], cell_m: float, way: str) -> Cost:
    """A new process that makes every default product, with an empty result cache."""
    with tempfile.TemporaryDirectory() as scratch, tempfile.TemporaryFile() as log:
        Path(scratch, "seabed_mapper").symlink_to(ROOT)
        program = ["-c", _AS_THE_DESKTOP] if way == "threads" else ["-m", "seabed_mapper"]
        command = [sys.executable, *program, "map", *map(str, inputs)]
        command += ["--output", f"{scratch}/map", "--cell-size", str(cell_m)]
        if way == "qgis":
            command = [str(ROOT / "scripts/qgis-process"), "run", "seabed:mapseabed", "--"]
            command += [f"INPUT={path}" for path in inputs]
            command += [f"OUTPUT_FOLDER={scratch}/map", f"CELL_SIZE={cell_m}"]
        # As a user has it: with the result cache on, and without a limit on BLAS threads.
        unset = ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "SEABED_CACHE_MB")
        settings = {name: value for name, value in os.environ.items() if name not in unset}
        settings["SEABED_CACHE"] = f"{scratch}/cache"
        start = time.perf_counter()
        process = subprocess.Popen(command, cwd=scratch, env=settings, stdout=log, stderr=log)  # nosec B603
        ended, seen = threading.Event(), [0.0]
        threading.Thread(target=_watch_memory, args=(process.pid, ended, seen), daemon=True).start()
        _, process.returncode, usage = os.wait4(process.pid, 0)
        wall_s = time.perf_counter() - start
        ended.set()
        if process.returncode or not Path(scratch, "map", "report.html").exists():
            log.seek(0)
            sys.exit(log.read().decode(errors="replace"))
    return Cost(wall_s, usage.ru_utime + usage.ru_stime, max(usage.ru_maxrss / 1024, *seen))


def _to_si(method: Method, on_threads: bool, files: Sequence[Path]) -> None:
    if on_threads:
        forbid_workers()
    settings = SurveySettings(si=SiSettings(method), spacing_m=0)
    measure_survey(files, settings)


def limit(bench: Bench) -> Iterator[Figure]:
    """Touching each sample once."""
    script, touch = bench.beside_script(partial(_apart, touch_samples, bench.files))
    yield Figure("Touching each sample once, over the script's time", touch.wall_s / script.wall_s)


def _map_figures(bench: Bench, name: str, way: str, target: float | None) -> Iterator[Figure]:
    script, job = bench.beside_script(partial(_whole_map, bench.inputs, bench.cell_m, way))
    yield Figure(f"{name}, over the script's time", job.wall_s / script.wall_s, at_most=target)
    yield Figure("  seconds", job.wall_s)
    yield Figure("  processor seconds", job.processor_s)
    yield Figure("  peak MB", job.peak_mb)


def qgis(bench: Bench) -> Iterator[Figure]:
    """The whole map through qgis_process."""
    return _map_figures(bench, "qgis_process run seabed:mapseabed", "qgis", 0.8)


def command(bench: Bench) -> Iterator[Figure]:
    """The whole map by seabed-mapper."""
    return _map_figures(bench, "seabed-mapper map", "command", 0.6)


def si(bench: Bench) -> Iterator[Figure]:
    """Files to SI at every ping, by each method."""
    targets = {Method.PUBLISHED: 8, Method.ROBUST: 4}
    works = (partial(_to_si, method, False) for method in targets)
    script, *costs = bench.beside_script(*(partial(_apart, work, bench.files) for work in works))
    for (method, target), cost in zip(targets.items(), costs):
        what = f"Files to SI, {method.value}, times faster than the script"
        yield Figure(what, script.wall_s / cost.wall_s, at_least=target)
        yield Figure("  in processor time", script.processor_s / cost.processor_s)


def threads(bench: Bench) -> Iterator[Figure]:
    """The map and SI without worker processes, as the QGIS desktop runs them."""
    yield from _map_figures(bench, "The map on threads alone", "threads", None)
    works = (partial(_apart, partial(_to_si, method, True), bench.files) for method in Method)
    script, *costs = bench.beside_script(*works)
    for method, cost in zip(Method, costs):
        yield Figure(f"  files to SI, {method.value}, times faster", script.wall_s / cost.wall_s)


def kernel(bench: Bench) -> Iterator[Figure]:
    """SI alone, on echoes in memory."""
    svd, ours = in_new_process(_kernel_costs, bench)
    yield Figure("SI kernel, times faster than an SVD per window", svd.wall_s / ours.wall_s, 25)


def _kernel_costs(bench: Bench) -> list[Cost]:
    echoes = np.random.default_rng(0).rayleigh(size=(50_000, 80)).astype(np.float32)
    works = partial(svd_per_window, echoes.astype(float)), partial(similarity_index, echoes)
    return bench.in_turn(*(partial(_timed, work) for work in works))


def impedance(bench: Bench) -> Iterator[Figure]:
    """How often impedance reads a sample, on signed lines of the survey's length."""
    pings = len(open_line(SurveyFile(bench.files[0], "")))
    for source in (Source.RAW, Source.CORRELATED):
        mean, most = in_new_process(_impedance_reads, source, pings)
        yield Figure(f"impedance, {source.value}: most reads of a sample", most, at_most=2)
        yield Figure("  mean, with the pings probed on opening a file", mean)


def _impedance_reads(source: Source, pings: int) -> tuple[float, float]:
    length_m = pings * SurveyPlan.speed_m_s * SurveyPlan.ping_interval_s
    sailed = SurveyPlan(Bay(1, length_m, 90), main_lines=1, cross_lines=0)
    plan = LayeredPlan(source, sailed, interval_us=26, samples=synthetic.SAMPLES)
    reads, read = np.zeros(pings, int), SegySamples.read

    def counted(self: SegySamples, start: int, stop: int) -> Array:
        reads[start:stop] += 1
        return read(self, start, stop)

    counting = patch.multiple(SegySamples, read=counted, read_apart=None)
    with tempfile.TemporaryDirectory() as scratch, counting:
        [file] = find_files(write_layered_survey(Path(scratch), plan), READERS)
        open_line(file)
        probed, reads[:] = reads.copy(), 0
        survey_impedance([file], Path(scratch, "sections"))
    return float(reads.mean()), float((reads - 2 * probed).max())  # each pass opens the file


def dask(bench: Bench) -> Iterator[Figure]:
    """Two Dask workers against one, on this machine."""
    one, two = in_new_process(_dask_costs, bench)
    yield Figure("Two Dask workers, times as fast as one", one.wall_s / two.wall_s, at_least=1.6)


def _dask_costs(bench: Bench) -> list[Cost]:
    sys.path.append(str(ROOT / "tests" / "support"))
    from dask_cluster import LoopbackCluster

    job = partial(line_stations, settings=SurveySettings())
    files = find_files(bench.inputs, READERS)
    with tempfile.TemporaryDirectory() as scratch, LoopbackCluster(Path(scratch)) as cluster:
        execution = Execution(scheduler=cluster.address)

        def on_workers(count: int) -> Cost:
            cluster.scale(count)
            run_jobs(job, files[:8], execution)  # a new worker imports the engine
            return _timed(lambda: run_jobs(job, files, execution))

        return bench.in_turn(partial(on_workers, 1), partial(on_workers, 2))


def archive(bench: Bench, folder: Path, pings: int) -> Iterator[Figure]:
    """Ten times the pings, on as many cells, through qgis_process. It needs 9 GB of disk."""
    tenfold = partial(_whole_map, synthetic.archive(folder, pings), bench.cell_m * 10**0.5, "qgis")
    once, ten = bench.in_turn(partial(_whole_map, bench.inputs, bench.cell_m, "qgis"), tenfold)
    yield Figure("Ten times the pings, times as long", ten.wall_s / once.wall_s, at_most=12)
    yield Figure("  peak MB, with QGIS", ten.peak_mb, at_most=1000)


ON_BOTH = (limit, qgis, command, si, threads)
ROWS = {row.__name__: row for row in (*ON_BOTH, kernel, impedance, dask, archive)}


def _print_row(what: str, values: Sequence[float | str], remark: str = "") -> None:
    cells = (value if isinstance(value, str) else f"{value:,.4g}" for value in values)
    print(
        f"{what:<58}{''.join(f'{cell:>10}' for cell in cells):<20}  {remark}".rstrip(), flush=True
    )


def table(names: Sequence[str], runs: int, pings: int, folder: Path, with_lake: bool) -> None:
    """Measure and print the chosen rows."""
    bay = Bench([synthetic.survey(folder, pings)], runs, synthetic.CELL_M)
    benches = [bay, replace(bay, inputs=[LAKE], cell_m=0, script_s=[])][: 1 + with_lake]
    print(
        f"Medians of {runs} runs on {os.cpu_count()} cores, at a load of {os.getloadavg()[0]:.1f}."
    )
    _print_row("", ["Synthetic", "Metzabok"][: len(benches)])
    sizes = [in_new_process(_size, bench.files) for bench in benches]
    for what, counts in zip(("Pings", "Samples in a ping"), zip(*sizes)):
        _print_row(what, [f"{count:,}" for count in counts])
    for name in names:
        row: Callable[..., Iterator[Figure]] = ROWS[name]
        extra = (folder, pings) if row is archive else ()
        columns = [list(row(bench, *extra)) for bench in (benches if row in ON_BOTH else [bay])]
        for figure, *others in zip(*columns):
            judged = verdict(figure.value, figure.at_least, figure.at_most)
            values = [each.value for each in (figure, *others)]
            _print_row(figure.what, values, judged * (pings == synthetic.FULL_PINGS))
    if bay.script_s:
        _print_row("The plain script, seconds", [median(bench.script_s) for bench in benches])


def _size(files: Sequence[Path]) -> tuple[int, int]:
    """Pings, and the most samples in one. It also brings the files into the system's cache."""
    touch_samples(files)
    lines = [open_line(SurveyFile(path, path.name)) for path in files]
    return sum(map(len, lines)), max(int(line.sample_count.max()) for line in lines)


def main() -> None:
    listed = "\n".join(f"  {name:<10} {row.__doc__}" for name, row in ROWS.items())
    parser = argparse.ArgumentParser(
        prog="scripts/benchmark",
        description=__doc__,
        epilog=f"rows:\n{listed}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("rows", nargs="*", metavar="ROW", help="by default all")
    parser.add_argument("--runs", type=int, default=5, help="of each timing; 5 by default")
    text = "the size of the synthetic survey; 200000 by default"
    parser.add_argument("--pings", type=int, default=synthetic.FULL_PINGS, help=text)
    parser.add_argument("--folder", type=Path, help="keeps the synthetic survey for the next time")
    parser.add_argument("--no-lake", action="store_true", help="leave out the real survey")
    given = parser.parse_args()
    if unknown := [name for name in given.rows if name not in ROWS]:
        parser.error(f"there is no row '{unknown[0]}'. Choose from: {', '.join(ROWS)}.")
    if given.runs < 1 or given.pings < 1000:
        parser.error("give at least 1 run and 1000 pings.")
    for name in ("PYTHONDONTWRITEBYTECODE", "PYTHONPYCACHEPREFIX"):
        os.environ.pop(name, None)  # with either, each new process would compile our source again
    with_lake = not given.no_lake and LAKE.is_dir()
    if not (with_lake or given.no_lake):
        print(f"Lake Metzabok is left out, as it is not in {LAKE}.")
    with tempfile.TemporaryDirectory() as scratch:
        folder = (given.folder or Path(scratch)).absolute()
        table(given.rows or list(ROWS), given.runs, given.pings, folder, with_lake)


if __name__ == "__main__":
    main()
