"""Kriging of many targets from one set of points, which is solved only once.

A system for each cell costs the cube of its neighbours. Here a patch of cells shares the
neighbours of them all, so a cell costs only its distances to them and one matrix product.
"""

from __future__ import annotations

import numpy as np
from scipy.linalg.blas import dtrsm, strsm
from scipy.linalg.lapack import dpotrf, dpotrs

from ..base.arrays import FloatArray
from ..traces.products import product
from .kriging import Points, covariances
from .variogram import Variogram

# With a nugget of this share of the sill, single precision errs by a thousandth of the field's
# deviation at most; it takes a third of the time.
_SINGLE_FROM = 5e-5
_JITTERS = (0.0, 1e-6, 1e-3)  # of the sill, added in turn until a smooth model can be factored


class System:
    """Ordinary kriging from all of some points, whose values may have several columns."""

    def __init__(
        self, points: Points, variogram: Variogram, with_variance: bool = True, quick: bool = False
    ) -> None:
        self.points, self.sill, count = points, variogram.sill, len(points.xy)
        nugget, partial, shared = (
            part / self.sill
            for part in (variogram.nugget, variogram.partial_sill, variogram.line_variance)
        )
        self.shape = Variogram(variogram.model, nugget, partial, variogram.range, shared)
        self.dtype = np.float32 if quick and nugget >= _SINGLE_FROM else np.float64
        matrix = covariances(points, self.shape, np.arange(count)[None])[0]
        for jitter in _JITTERS:
            if jitter:
                matrix.flat[:: count + 1] += jitter
            lower, failed = dpotrf(matrix.T, 1, 1)
            if not failed:
                break
        sides = np.ones((points.values[0].size + 1, count))
        sides[:-1] = points.values.reshape(count, -1).T
        solved = dpotrs(lower, sides.T, 1, 1)[0].T
        totals = solved.sum(axis=1)
        self.precision, self.mean = float(totals[-1]), totals / totals[-1]  # of the mean
        solved[:-1] -= self.mean[:-1, None] * solved[-1]
        solved[-1] *= -1  # so that this row predicts what the weights lack of a sum of 1
        self.duals = solved.astype(self.dtype)
        self.lower = lower.astype(self.dtype, copy=False) if with_variance else None

    def squared_distances(self, x: FloatArray, y: FloatArray) -> FloatArray:
        """From each point, a row each, to the targets; ``x`` and ``y`` broadcast together."""
        across, down = (
            ((axis.reshape(-1, *[1] * at.ndim) - at) ** 2).astype(self.dtype)
            for axis, at in zip(self.points.xy.T, (x, y))
        )
        return np.asarray(across + down).reshape(len(across), -1)

    def predict(self, squared: FloatArray) -> FloatArray:
        """A row of predictions for each column of values, then one of variances if asked for."""
        to_target = self.shape.covariance(np.sqrt(squared))
        found = product(self.duals, to_target) + self.mean[:, None]
        if self.lower is None:
            return np.asarray(found[:-1])
        # Transposed, the rows are in the order that BLAS works on in place.
        solve = strsm if self.dtype is np.float32 else dtrsm
        white = solve(1, self.lower, to_target.T, side=1, lower=1, trans_a=1, overwrite_b=1).T
        variance = 1 + found[-1] ** 2 / self.precision - np.einsum("ij,ij->j", white, white)
        found[-1] = self.sill * np.maximum(variance, self.shape.nugget + self.shape.line_variance)
        return np.asarray(found)
