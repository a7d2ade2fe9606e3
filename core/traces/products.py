"""Matrix products that are as fast inside QGIS as outside it.

On Linux QGIS links the GNU Scientific Library, whose plain loops then answer NumPy's calls to
CBLAS, at a tenth of the speed. SciPy calls BLAS by its Fortran names, which GSL does not have.
Elsewhere NumPy is the better, as it lets other threads run meanwhile.
"""

from __future__ import annotations

import ctypes
import sys
from typing import Any

import numpy as np
from scipy.linalg.blas import dgemm, sgemm

from ..base.arrays import Array

_GSL_LINKED = sys.platform == "linux" and hasattr(ctypes.CDLL(None), "gsl_blas_sgemm")


def product(left: Array, right: Array) -> Array:
    """``left @ right``, of two real matrices.

    >>> product(np.array([[1.0, 2.0]]), np.array([[1.0, 0, 3], [0, 1, 4]])).tolist()
    [[1.0, 2.0, 11.0]]
    """
    if not (_GSL_LINKED and left.size and right.size):
        return np.asarray(left @ right)
    gemm = sgemm if left.dtype == right.dtype == np.float32 else dgemm
    # Fortran reads rows as columns, so it is asked for the transposed product.
    (a, turn_a), (b, turn_b) = _transposed(right), _transposed(left)
    return np.asarray(gemm(1.0, a, b, trans_a=turn_a, trans_b=turn_b).T)


def _transposed(matrix: Array) -> tuple[Any, bool]:
    """In an order that needs no copy, and whether BLAS has still to turn it."""
    return (matrix, True) if matrix.flags.f_contiguous else (matrix.T, False)
