"""What the C library does with memory that NumPy frees. Only glibc needs telling."""

from __future__ import annotations

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

_LARGEST_KEPT = 33_000_000  # bytes; just under glibc's ceiling of 32 MiB


@contextmanager
def reused_memory() -> Iterator[None]:
    """Keep freed arrays for the next ones, and give them back to the system at the end.

    glibc keeps twice the largest block that it has freed so far. With less, a fifth of a line's
    time goes on fetching fresh pages. What a thread has kept, no later step could use.
    """
    np.empty(_LARGEST_KEPT, np.uint8)
    try:
        yield
    finally:
        return_freed_memory()


def return_freed_memory() -> None:
    """Give the system the holes between arrays that are still in use."""
    if sys.platform == "linux":
        with suppress(AttributeError, OSError):
            ctypes.CDLL(None).malloc_trim(0)
