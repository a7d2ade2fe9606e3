"""What the C library does with memory that NumPy frees. Only glibc needs telling."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_M_ARENA_MAX = -8  # from malloc.h
_LARGEST_KEPT = 33_000_000  # bytes; just under glibc's ceiling of 32 MiB


@contextmanager
def reused_memory() -> Iterator[None]:
    """Keep freed arrays for the next ones, and give them back to the system at the end.

    glibc keeps twice the largest block that it has freed so far. With less, a fifth of a line's
    time goes on fetching fresh pages. What a thread has kept, no later step could use.
    """
    bytes(_LARGEST_KEPT)
    try:
        yield
    finally:
        return_freed_memory()


def return_freed_memory() -> None:
    """Give the system the holes between arrays that are still in use."""
    _tell_glibc("malloc_trim", 0)


def one_heap() -> None:
    """In a process of our own, let each thread use what another has freed."""
    _tell_glibc("mallopt", _M_ARENA_MAX, 1)


def _tell_glibc(function: str, *arguments: int) -> None:
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            getattr(ctypes.CDLL(None), function)(*arguments)
