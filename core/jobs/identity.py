"""Everything that decides the result of a job on a file, condensed into a key."""

from __future__ import annotations

import dataclasses
import hashlib
import os
from collections.abc import Callable, Iterable, Iterator
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy

from ..base.discovery import SurveyFile
from ..base.errors import SeabedError
from ..formats.edits import line_edits
from .packing import ENGINE, Unpackable, pack

_EDITS = ".edits_path"
_SAMPLE_BYTES = 16_384
_READ_BYTES = 1 << 20


@cache
def code_version() -> str:
    """A digest of the engine's source, since code changes between release numbers too."""
    digest, root = hashlib.sha256(), str(Path(__file__).parents[1])
    for folder, within, names in os.walk(root):
        within[:] = sorted(set(within) - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith(".py")):
            digest.update(f"{folder[len(root) :]}/{name}".replace(os.sep, "/").encode())
            with open(f"{folder}/{name}", "rb", buffering=0) as source:
                # Git may check the same source out with Windows line ends.
                digest.update(source.read().replace(b"\r", b""))
    return digest.hexdigest()


# Now, so that it describes the code that was loaded and not a later upgrade on disk.
code_version()


def side_paths(job: Callable[..., Any]) -> list[Path]:
    """What a job's settings name on disk, such as a navigation table or a folder to write in."""
    values = [value for _, value in _settings(job)]
    return [*_files(values), *(v for v in values if isinstance(v, Path) and v.is_dir())]


class JobIdentity:
    """The keys of one job. Raises ``Unpackable`` if it cannot tell what the job depends on."""

    def __init__(self, job: Callable[..., Any]) -> None:
        import pyproj  # which a worker does without

        function = job.func if isinstance(job, partial) else job
        name = f"{function.__module__}.{getattr(function, '__qualname__', '<object>')}"
        if "<" in name or not name.startswith(ENGINE) or hasattr(function, "__self__"):
            raise Unpackable("not a function of the engine")
        settings = list(_settings(job))
        if any(isinstance(value, Path) and not value.is_file() for _, value in settings):
            raise Unpackable("a job that is given a folder does more than return its result")
        # Each line depends on its own edits alone, so that a correction costs one line.
        self._edits = [value for place, value in settings if place.endswith(_EDITS) and value]
        settings = [(place, value) for place, value in settings if not place.endswith(_EDITS)]
        self._stamps = {path: _stamp(path) for path in _files(value for _, value in settings)}
        libraries = (np.__version__, scipy.__version__, pyproj.__version__)
        contents = [_content(path) for path in self._stamps]
        self._common = hashlib.sha256(pack([code_version(), libraries, name, settings, contents]))

    def key(self, file: SurveyFile) -> str | None:
        """The key as of now; None if the file cannot be read or a side file has changed."""
        try:
            if any(_stamp(path) != stamp for path, stamp in self._stamps.items()):
                return None
            edits = [edit for path in self._edits for edit in line_edits(path, file)]
            digest = self._common.copy()
            digest.update(pack([file, _stamp(file.path), _sample(file.path), edits]))
        except (OSError, SeabedError):
            return None
        return digest.hexdigest()


def _settings(job: Callable[..., Any]) -> Iterator[tuple[str, Any]]:
    """Every single value that a job was given, with where it stands."""
    if isinstance(job, partial):
        yield from _leaves("", [job.args, dict(sorted(job.keywords.items()))])


def _leaves(place: str, value: Any) -> Iterator[tuple[str, Any]]:
    parts: Iterable[tuple[Any, Any]]
    if dataclasses.is_dataclass(value):
        parts = ((field.name, getattr(value, field.name)) for field in dataclasses.fields(value))
    elif isinstance(value, (dict, list, tuple)):
        parts = value.items() if isinstance(value, dict) else enumerate(value)
    else:
        yield place, value
        return
    yield place, f"<{type(value).__name__}>"
    for name, part in parts:
        yield from _leaves(f"{place}.{name}", part)


def _files(values: Iterable[Any]) -> list[Path]:
    named = dict.fromkeys(value for value in values if isinstance(value, (str, Path)))
    return [Path(value) for value in named if os.path.isfile(value)]


def _stamp(path: Path) -> tuple[int, int, int]:
    # The change time catches an edit after which the modification time was set back.
    status = path.stat()
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _sample(path: Path) -> bytes:
    """The start, middle and end of a survey file: to hash all would cost as much as the job."""
    last = max(path.stat().st_size - _SAMPLE_BYTES, 0)
    sample = b""
    with path.open("rb") as stream:
        for offset in (0, last // 2, last):
            stream.seek(offset)
            sample += stream.read(_SAMPLE_BYTES)
    return sample


def _content(path: Path) -> str:
    digest = hashlib.sha256()
    with path.open("rb") as stream:
        while block := stream.read(_READ_BYTES):
            digest.update(block)
    return digest.hexdigest()
