"""Calls for a worker process, which imports them by name."""

import os
import sys
import time

from seabed_mapper.core.base.errors import SeabedError


def process(_):
    return os.getpid()


def noisy(_):
    os.write(1, b"a library's chatter\n")
    return os.getpid()


def refuse(_):
    raise SeabedError("no good")


def until_cancelled(progress):
    while True:
        progress.update(0.5)
        time.sleep(0.01)


def slow_line(file, _):
    time.sleep(0.05)
    return file.name, os.getpid()


def line_that_fails_elsewhere(file, progress, home, fault):
    if os.getpid() == home:
        return slow_line(file, progress)[0]
    if fault == "exit":
        os._exit(1)
    raise ImportError("no GDAL") if fault == "error" else SeabedError("no PROJ database")


def not_loaded(names, _):
    return [name for name in names if name not in sys.modules]
