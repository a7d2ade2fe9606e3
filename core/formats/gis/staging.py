"""Outputs that appear whole or not at all.

Files are written in a hidden folder beside their destination, then renamed into place. If one
rename fails the others are undone. A killed run leaves its hidden folder, which the next run
to write there clears away, after finishing the renames if they had begun. Runs that write into
one folder take turns to rename, so the folder never holds a mixture of theirs.
"""

from __future__ import annotations

import errno
import os
import shutil
import sys
import time
import uuid
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import IO

from ...base.errors import SeabedError
from ...base.progress import SILENT, Progress

_PREFIX = ".seabed-partial-"
# Left beside a replaced file, these would describe its predecessor.
_STALE_ENDINGS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")
_STALE_SHAPEFILE_SUFFIXES = (".qix", ".sbn", ".sbx", ".prj", ".qpj")
_SHARED_SUFFIXES = (".qml", ".json", ".prj")  # the side files of a.tif and a.shp have one name
_FULL_BYTES = 1_000_000
_ABANDONED_AFTER_S = 30 * 86400  # where there is no lock to tell
_LONGEST_TURN_S = 600  # likewise
_WAIT_S = 0.2  # at most, before asking for a turn again
_HOLDERS = {
    (".csv", ".tsv", ".xlsx", ".ods"): "Excel or LibreOffice, or remove its layer from QGIS",
    (".pdf",): "the PDF viewer",
    (".html",): "the browser or editor",
    (".png", ".jpg"): "the picture viewer",
    (".sgy", ".segy", ".seg"): "the seismic viewer",
}
_USUAL_HOLDER = "any other QGIS or ArcGIS that shows it, or remove its layer from this project"
_GROUP: ContextVar[list[_Stage] | None] = ContextVar("stages", default=None)


@contextmanager
def staged_folder(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder whose files move into ``folder`` if the block succeeds."""
    with _staged(folder, whole_folder=True) as scratch:
        yield scratch


@contextmanager
def staged_file(path: Path) -> Iterator[Path]:
    """Yield a scratch path that, with its side files, replaces ``path`` on success.

    Of an existing GeoPackage, only the layers that the new one has are replaced.
    """
    with _staged(path.parent, whole_folder=False) as scratch:
        yield scratch / path.name


@contextmanager
def published_together(progress: Progress = SILENT) -> Iterator[list[Path]]:
    """Hold back the staged outputs that end inside the block, then publish all or none.

    The list that it yields is then filled with the files published.
    """
    stages: list[_Stage] = []
    published: list[Path] = []
    token = _GROUP.set(stages)
    try:
        yield published
        targets = [target for stage in stages for _, target in stage.files()]
        _publish(stages, progress)
        published += targets
    finally:
        _GROUP.reset(token)
        for stage in stages:
            stage.discard()


def flush(path: Path) -> None:
    """Put a staged file on the disk, which a network drive may only then admit is full.

    Publishing does this, and takes less time for a file that is there already.
    """
    with path.open("r+b") as stream:
        os.fsync(stream.fileno())


@contextmanager
def _staged(folder: Path, whole_folder: bool) -> Iterator[Path]:
    stage, group = _Stage(folder, f"{_PREFIX}{uuid.uuid4().hex[:12]}", whole_folder), None
    try:
        with _explained(folder):
            stage.open()
            yield stage.new
        if (group := _GROUP.get()) is None:
            _publish([stage], SILENT)
        else:
            group.append(stage)
    finally:
        if group is None:
            stage.discard()


@contextmanager
def _explained(place: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = error.strerror or error
        with suppress(OSError):  # GDAL's own words for this may be a page of SQL
            if shutil.disk_usage(place if place.is_dir() else place.parent).free < _FULL_BYTES:
                cause = "the disk is full"
        raise SeabedError(
            f"{place}: cannot write there ({cause}). Earlier results are "
            "unchanged. Free some space, close what has the files open, or choose another output."
        ) from error


@contextmanager
def _replacing(target: Path) -> Iterator[None]:
    """As ``_explained``, for a step that Windows or SQLite refuses while the file is open."""
    with _explained(target):
        try:
            yield
        except OSError as error:
            denied = error.errno in (errno.EACCES, errno.EBUSY) and os.access(
                target.parent, os.W_OK
            )
            if not (os.path.lexists(target) and (denied or "is locked" in str(error))):
                raise
            suffix = target.suffix.lower()
            holder = next((v for k, v in _HOLDERS.items() if suffix in k), _USUAL_HOLDER)
            raise SeabedError(
                f"{target}: cannot write over it, as it is locked: a program has it open, or it is "
                f"read-only. Close {holder}, and run again. Earlier results are unchanged."
            ) from error


class _Stage:
    """One hidden folder, locked for as long as its run lives."""

    def __init__(self, folder: Path, name: str, whole_folder: bool = False) -> None:
        self.folder, self.whole_folder, self.home = folder, whole_folder, folder / name
        self.new, self.old, self.ready = (self.home / part for part in ("new", "old", "ready"))
        self.turn = self.home / "turn"
        self._lock: IO[bytes] | None = None
        self._created: list[Path] = []

    def open(self) -> None:
        self._created = [p for p in (self.folder, *self.folder.parents) if not p.exists()]
        self.clear_dead()
        # Not mkdtemp: on Windows its private permissions would pass to the outputs.
        self.new.mkdir(parents=True)
        self._lock = (self.home / "lock").open("wb", buffering=0)
        if _try_lock(self._lock):
            self._lock.write(b"1")  # from now on, a free lock means a dead run

    def neighbours(self) -> list[_Stage]:
        """The other stages in this folder."""
        homes = [home for home in self.folder.glob(f"{_PREFIX}*") if home != self.home]
        return [_Stage(self.folder, home.name) for home in homes]

    def clear_dead(self) -> None:
        """Finish or remove what killed runs left here."""
        for stage in self.neighbours():
            with suppress(OSError, SeabedError):
                stage._recover()

    def wants_turn(self) -> bool:
        """Whether another's stage is being published, or about to be, by a run that lives."""
        try:
            age_s = time.time() - self.turn.stat().st_mtime
        except OSError:
            return False
        with suppress(OSError), (self.home / "lock").open("r+b", buffering=0) as lock:
            if os.fstat(lock.fileno()).st_size:
                return not _try_lock(lock)
        return age_s < _LONGEST_TURN_S

    def files(self) -> list[tuple[Path, Path]]:
        """Each staged file, and its destination."""
        found = sorted(path for path in self.new.rglob("*") if path.is_file())
        return [(path, self.folder / path.relative_to(self.new)) for path in found]

    def discard(self) -> None:
        with suppress(OSError):
            self.ready.unlink()
        # The lock goes last, so that a kill now still leaves a folder that is known to be dead.
        for part in (self.new, self.old):
            shutil.rmtree(part, ignore_errors=True)
        if self._lock:
            self._lock.close()
        shutil.rmtree(self.home, ignore_errors=True)
        with suppress(OSError):
            for folder in self._created:
                folder.rmdir()

    def _recover(self) -> None:
        status, lock = self.home.lstat(), self.home / "lock"
        if self.home.is_symlink() or (hasattr(os, "getuid") and status.st_uid != os.getuid()):
            return
        if lock.exists() and lock.stat().st_size:
            self._lock = lock.open("r+b", buffering=0)
            if not _try_lock(self._lock):
                self._lock.close()
                return
        elif time.time() - status.st_mtime < _ABANDONED_AFTER_S:
            return
        try:
            if self.ready.exists():
                _publish_in_turn([self], SILENT)
        finally:
            self.discard()


def _try_lock(stream: IO[bytes]) -> bool:
    """Take a lock that the system frees when the process dies."""
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(stream.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError:
        return False
    return True


@contextmanager
def _turn(stages: Sequence[_Stage], progress: Progress) -> Iterator[None]:
    """Each run raises a flag and then looks for others'; on seeing one it stands back a while.

    Unlike a lock file this leaves nothing behind, and holds for several folders at once.
    """
    ours = {stage.home.name for stage in stages}
    while True:
        try:
            for stage in stages:
                with _explained(stage.folder):
                    stage.turn.touch()
            others = [o for stage in stages for o in stage.neighbours() if o.home.name not in ours]
            if not any(other.wants_turn() for other in others):
                yield
                return
        finally:
            for stage in stages:
                with suppress(OSError):
                    stage.turn.unlink()
        progress.check()
        time.sleep(_WAIT_S * os.urandom(1)[0] / 255)


def _publish(stages: Sequence[_Stage], progress: Progress) -> None:
    for stage in stages:  # or a run killed meanwhile would later be completed over this one
        stage.clear_dead()
    _publish_in_turn(stages, progress)


def _publish_in_turn(stages: Sequence[_Stage], progress: Progress) -> None:
    """Do all that is slow or may fail first, so that the change itself takes an instant."""
    moves = _plan(stages, progress)
    with _turn(stages, progress), ExitStack() as undo:
        updates = {}
        for target in filter(_is_geopackage, list(moves)):
            from .geopackage_update import GeoPackageUpdate, must_update

            with _replacing(target):
                if must_update(target, moves[target][0], progress):
                    updates[target] = undo.enter_context(GeoPackageUpdate(target))
                    updates[target].take_layers(moves.pop(target)[0], progress)
        for target, (source, _) in moves.items():
            with _explained(target):
                flush(source)
        progress.check()
        for stage in stages:
            with _explained(stage.folder):
                stage.old.mkdir(exist_ok=True)
                stage.ready.touch()
        for target, (source, stage) in moves.items():
            with _replacing(target):
                _swap(source, target, stage.old, undo)
        for target, update in updates.items():
            with _replacing(target):
                update.commit()
        undo.pop_all()


def _is_geopackage(path: Path) -> bool:
    return path.suffix.lower() == ".gpkg"


def _plan(stages: Sequence[_Stage], progress: Progress) -> dict[Path, tuple[Path, _Stage]]:
    """For each destination, its one staged file. Layers bound for one GeoPackage are joined."""
    moves: dict[Path, tuple[Path, _Stage]] = {}
    for stage in stages:
        files = stage.files()
        for source, target in files:
            target = Path(os.path.abspath(target))
            if _is_geopackage(target):
                # Only here, since the engine's other outputs need no GDAL.
                from .geopackage_update import join_layers, list_products

                with _explained(target):
                    if stage.whole_folder:
                        list_products(
                            source, [p.name for p, _ in files if p.parent == source.parent]
                        )
                    if target in moves:
                        join_layers(moves[target][0], source, progress)
                        source.unlink()
                        continue
            elif target in moves and target.suffix not in _SHARED_SUFFIXES:
                raise SeabedError(f"{target}: two outputs have this name. Give each its own.")
            moves[target] = (source, stage)
    return moves


def _swap(source: Path, target: Path, keep: Path, undo: ExitStack) -> None:
    """Rename ``source`` to ``target``, and note in ``undo`` how to take that back."""
    if target.is_dir():
        raise SeabedError(f"{target}: this is a folder. Move it away, or choose another output.")
    target.parent.mkdir(parents=True, exist_ok=True)
    stale = [target.with_name(target.name + ending) for ending in _STALE_ENDINGS]
    if target.suffix.lower() == ".dbf":  # the first of a shapefile's parts to move
        stale += [target.with_suffix(suffix) for suffix in _STALE_SHAPEFILE_SUFFIXES]
    for path in filter(os.path.lexists, stale):
        _set_aside(path, keep, undo)
    if os.path.lexists(target):
        kept = keep / uuid.uuid4().hex
        try:
            os.link(target, kept)  # a second name, so that the first is never missing
        except OSError:
            _set_aside(target, keep, undo)
        else:
            os.replace(source, target)
            undo.callback(_put_back, kept, target)
            return
    os.replace(source, target)
    undo.callback(_put_back, target, keep / uuid.uuid4().hex)


def _set_aside(path: Path, keep: Path, undo: ExitStack) -> None:
    kept = keep / uuid.uuid4().hex
    os.replace(path, kept)
    undo.callback(_put_back, kept, path)


def _put_back(source: Path, target: Path) -> None:
    with _explained(target):
        os.replace(source, target)
