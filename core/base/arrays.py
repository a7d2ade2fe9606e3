"""Names for the array types in signatures, and two things that NumPy does slowly."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
Columns = dict[str, Array]


def median(values: Array) -> float:
    """Of one row that is not empty; NaN if any value is. NumPy's own is mostly overhead.

    >>> median(np.array([4, 1, 2, 9]))
    3.0
    """
    values = values.copy()  # a header's field lies scattered among the others
    low, high = values.min(), values.max()
    if not low < high:
        return float(high)
    half = len(values) // 2
    values.partition(half)
    return (float(values[half]) + float(values[: len(values) - half].max())) / 2


def repeated(text: str | None, count: int) -> Array:
    """A column that holds one string throughout; ``np.full`` would copy it for each row."""
    return np.array([text], object).repeat(count)
