"""Worker processes give the same results as threads, and their loss costs nothing but time."""

import os
import subprocess
import sys
import threading
import time
from contextlib import closing
from functools import partial
from pathlib import Path

import numpy as np
import pytest
import worker_calls
from checkout import ROOT
from osgeo import gdal

from seabed_mapper.core.base.discovery import SurveyFile
from seabed_mapper.core.base.errors import Cancelled, SeabedError
from seabed_mapper.core.base.progress import SILENT, Progress
from seabed_mapper.core.formats.gis.geopackage_points import read_points
from seabed_mapper.core.jobs import head_start
from seabed_mapper.core.jobs import workers as module
from seabed_mapper.core.jobs.errands import Errands
from seabed_mapper.core.jobs.runner import Execution, run_jobs
from seabed_mapper.core.jobs.workers import forbid_workers, workers
from seabed_mapper.core.report.record import read_record
from seabed_mapper.core.workflow import mapping
from seabed_mapper.core.workflow.map_settings import MapSettings
from seabed_mapper.core.workflow.mapping import map_into_folder
from seabed_mapper.core.workflow.running import RunSettings

HERE = os.getpid()
FILES = [SurveyFile(Path(f"line_{n}.sgy"), f"line_{n}") for n in range(8)]


@pytest.fixture(autouse=True)
def _not_the_desktop(monkeypatch):
    monkeypatch.setattr(module, "_FORBIDDEN", threading.Event())


@pytest.fixture
def worker():
    with workers(1) as (one,):
        assert one.call(worker_calls.process, SILENT) != HERE
        yield one


def has_ended(pid):
    status = Path(f"/proc/{pid}/stat")
    return not status.exists() or status.read_text().split()[2] == "Z"


def test_lines_are_shared_between_this_process_and_a_worker(worker):
    outcome = run_jobs(worker_calls.slow_line, FILES, Execution(2))
    assert [name for name, _ in outcome.results] == [file.name for file in FILES]
    assert {pid for _, pid in outcome.results} == {HERE, worker.call(worker_calls.process, SILENT)}


def test_one_line_at_a_time_uses_no_worker(worker):
    outcome = run_jobs(worker_calls.slow_line, FILES[:3], Execution(1))
    assert {pid for _, pid in outcome.results} == {HERE}


def test_a_large_survey_gets_a_worker_but_a_small_one_or_the_desktop_does_not(tmp_path):
    files = [SurveyFile(tmp_path / file.path, file.name) for file in FILES[:2]]

    def run_on(size):
        for file in files:
            with file.path.open("wb") as stream:
                stream.truncate(size)
        run_jobs(worker_calls.slow_line, files, Execution(2))

    started, start = [], module.Worker
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(module, "Worker", lambda python: started.append(python) or start(python))
        run_on(10**6)
        assert not started
        run_on(10**8)
        assert len(started) == 1
        forbid_workers()
        run_on(10**8)
        assert len(started) == 1


@pytest.mark.parametrize("fault", ["exit", "error", "refusal"])
def test_no_line_is_lost_to_a_fault_of_the_worker(worker, fault):
    log = []
    job = partial(worker_calls.line_that_fails_elsewhere, home=HERE, fault=fault)
    outcome = run_jobs(job, FILES, Execution(2), Progress(info=log.append))
    assert outcome.results == [file.name for file in FILES]
    assert ["given up" in text for text in log] == [True] * (fault == "exit")


def test_an_error_is_raised_as_it_is_and_the_worker_goes_on(worker):
    with pytest.raises(SeabedError, match="no good"):
        worker.call(worker_calls.refuse, SILENT)
    assert worker.call(lambda _: os.getpid(), SILENT) == HERE  # which cannot be sent
    assert worker.call(worker_calls.noisy, SILENT) != HERE


def test_progress_comes_back_and_a_cancel_goes_out(worker):
    seen = []
    watching = Progress(seen.append, lambda: len(seen) > 2).part(0.5, 1)
    with pytest.raises(Cancelled):
        worker.call(worker_calls.until_cancelled, watching)
    assert seen == [0.75] * 3
    assert worker.call(worker_calls.process, SILENT) != HERE


@pytest.mark.parametrize("script", ["exit 1", "echo Welcome; exec sleep 60", "exec sleep 60"])
def test_an_interpreter_that_does_not_answer_is_given_up(tmp_path, monkeypatch, script):
    (python := tmp_path / "python").write_text(f"#!/bin/sh\n{script}\n")
    python.chmod(0o755)
    monkeypatch.setattr(sys, "executable", str(python))
    monkeypatch.setattr(module, "_START_S", 0.5)
    with workers(1) as (one,):
        assert one.call(worker_calls.process, SILENT) == HERE
        assert "did not start" in one.problem


def test_qgis_itself_is_never_started_as_a_worker(tmp_path, monkeypatch):
    (tmp_path / "qgis-bin.exe").touch()
    monkeypatch.setattr(sys, "executable", str(tmp_path / "qgis-bin.exe"))
    monkeypatch.setattr(sys, "prefix", str(tmp_path))
    assert module._interpreter() is None
    (tmp_path / "python.exe").touch()
    assert module._interpreter() == tmp_path / "python.exe"


def test_a_script_in_the_survey_folder_is_not_imported(tmp_path, monkeypatch):
    for name in ("pickle", "numpy", "importlib"):
        (tmp_path / f"{name}.py").write_text("open('imported', 'w')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry for entry in sys.path if entry not in ("", ".")])
    with workers(1) as (one,):
        assert one.call(worker_calls.process, SILENT) != HERE
    assert not (tmp_path / "imported").exists()


def test_a_worker_with_time_to_spare_loads_the_later_stages(worker):
    names = [f"seabed_mapper.core{n}" if n.startswith(".") else n for n in head_start._STAGES]
    assert worker.call(partial(worker_calls.not_loaded, names), SILENT) == names
    worker.load_soon(*head_start._STAGES)
    assert worker.call(partial(worker_calls.not_loaded, names), SILENT) == []


def test_a_worker_ends_with_its_run():
    with workers(1) as (one,), closing(Errands([one])) as errands:
        pid = one.call(worker_calls.process, SILENT)
        errands.start("endless", worker_calls.until_cancelled)
        with pytest.raises(Cancelled):
            errands.fetch("endless", Progress(is_cancelled=lambda: True))
    assert has_ended(pid)


def test_a_busy_worker_does_not_outlive_a_killed_caller():
    script = f"""
import os, sys
sys.path[:0] = [{str(ROOT / "scripts")!r}, {str(ROOT / "tests/support")!r}]
import checkout; checkout.import_plugin()
import worker_calls
from seabed_mapper.core.base.progress import SILENT, Progress
from seabed_mapper.core.jobs.workers import workers
with workers(1) as (one,):
    print(one.call(worker_calls.process, SILENT), flush=True)
    one.call(worker_calls.until_cancelled, Progress(lambda _: os.kill(os.getpid(), 9)))
"""
    caller = subprocess.run([sys.executable, "-I", "-c", script], capture_output=True, check=False)
    assert caller.returncode == -9
    for _ in range(600):
        if has_ended(int(caller.stdout)):
            return
        time.sleep(0.05)
    pytest.fail("the worker is still there")


@pytest.mark.parametrize("many", [0, 10**9], ids=["stages in turn", "stages overlapping"])
def test_a_map_is_the_same_with_a_worker(small_survey, tmp_path, worker, monkeypatch, many):
    answers, ask = [], worker._ask
    monkeypatch.setattr(worker, "_ask", lambda *call: answers.append(ask(*call)) or answers[-1])
    alone, shared = tmp_path / "alone", tmp_path / "shared"
    for threads, folder in ((1, alone), (2, shared)):
        settings = MapSettings(run=RunSettings(threads, reuse=False))
        map_into_folder([small_survey / "lines"], folder, settings)
        monkeypatch.setattr(mapping, "_MANY_STATIONS", many)
    assert all(answers)  # nothing had to be done again here
    kinds = {type(a[0] if isinstance(a, (tuple, list)) else a).__name__ for (a,) in answers}
    assert kinds == {"LineSummary", "Surface", "Facies", "Finding"}
    assert sorted(os.listdir(alone)) == sorted(os.listdir(shared))
    for path in alone.glob("*.tif"):
        one, other = (gdal.Open(str(folder / path.name)) for folder in (alone, shared))
        assert one.ReadRaster() == other.ReadRaster(), path.name
    one, other = (read_points(folder / "seabed.gpkg", "stations") for folder in (alone, shared))
    for name, values in one.columns.items():
        np.testing.assert_array_equal(values, other.columns[name], name)
    one, other = (read_record(folder / "seabed.gpkg").findings for folder in (alone, shared))
    assert one[:-1] == other[:-1]  # the last lists the parameters
