"""Ordinary kriging, and the error of any other weighted mean under the same variogram."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist, pdist, squareform

from ..base.arrays import Array, FloatArray, IntArray
from .variogram import Variogram

JUST_BEYOND, TINY = 1.001, 1e-9  # put a neighbourhood's edge past its farthest point, and above 0
_BATCH_ELEMENTS = 1 << 18  # of the matrices solved in one call: 2 MB, which stays in the cache
_FADE_FROM = 0.75  # of the neighbourhood's radius
_CONDITIONING = 1e-9  # of the sill, on the diagonal; keeps repeated positions solvable


@dataclass(frozen=True)
class Points:
    """Observations; those with the same ``lines`` number share that line's error."""

    xy: FloatArray  # a row per point
    values: FloatArray  # one for each point, or a row of them
    lines: IntArray
    roughness: FloatArray | None = None  # the local variance, over the survey's mean

    def take(self, rows: Array) -> Points:
        """The points chosen by a mask or by index."""
        roughness = None if self.roughness is None else self.roughness[rows]
        return Points(self.xy[rows], self.values[rows], self.lines[rows], roughness)


def krige(
    points: Points,
    variogram: Variogram,
    targets: FloatArray,
    neighbours: int = 0,
    tree: cKDTree | None = None,
    fade: bool = False,
) -> tuple[FloatArray, FloatArray]:
    """Prediction and variance (nugget included) from the nearest points; 0 uses them all.

    With ``fade``, points near the neighbourhood's edge count as ever noisier, so that the map
    has no seam where one of them drops out.
    """
    if neighbours == 0 or neighbours >= len(points.values):
        return _krige_from_all(points, variogram, targets)
    tree = cKDTree(points.xy) if tree is None else tree
    distances, near = tree.query(targets, range(1, neighbours + 1))
    order = near.argsort(axis=1)
    near, distances = np.take_along_axis(near, order, 1), np.take_along_axis(distances, order, 1)
    prediction = np.empty((len(targets), *points.values.shape[1:]))
    variance = np.empty(len(targets))
    batch = max(1, _BATCH_ELEMENTS // neighbours**2)
    for start in range(0, len(targets), batch):
        rows = slice(start, start + batch)
        # The targets of a batch lie together, so they share most of their points.
        used, local = np.unique(near[rows], return_inverse=True)
        local = local.reshape(-1, neighbours)
        if len(used) ** 2 < local.size * neighbours:
            shared = covariances(points, variogram, used[None])[0]
            matrix = shared.take(local[:, :, None] * len(used) + local[:, None, :])
        else:
            matrix = covariances(points, variogram, near[rows])
        if fade:
            edge = distances[rows].max(axis=1, keepdims=True) * JUST_BEYOND + TINY
            outer = np.maximum(distances[rows] / edge - _FADE_FROM, 0) / (1 - _FADE_FROM)
            np.einsum("ijj->ij", matrix)[:] += variogram.sill * (outer / (1 - outer)) ** 2
        to_target = variogram.covariance(distances[rows])
        solved = np.linalg.solve(matrix, np.stack([to_target, np.ones_like(to_target)], axis=2))
        simple, unit = solved[..., 0], solved[..., 1]
        lagrange = (1 - simple.sum(axis=1)) / unit.sum(axis=1)
        weights = simple + lagrange[:, None] * unit
        prediction[rows] = np.einsum("ij,ij...->i...", weights, points.values[near[rows]])
        variance[rows] = variogram.sill - np.einsum("ij,ij->i", weights, to_target) + lagrange
    return prediction, np.maximum(variance, 0)


def _krige_from_all(
    points: Points, variogram: Variogram, targets: FloatArray
) -> tuple[FloatArray, FloatArray]:
    count = len(points.values)
    factors = lu_factor(covariances(points, variogram, np.arange(count)[None])[0])
    to_target = variogram.covariance(cdist(points.xy, targets))
    simple, unit = lu_solve(factors, to_target), lu_solve(factors, np.ones(count))
    lagrange = (1 - simple.sum(axis=0)) / unit.sum()
    weights = simple + np.outer(unit, lagrange)
    variance = variogram.sill - np.einsum("ij,ij->j", weights, to_target) + lagrange
    return weights.T @ points.values, np.maximum(variance, 0)


def weighted_mean(
    points: Points, variogram: Variogram, targets: FloatArray, near: IntArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Prediction and variance for given weights (summing to 1) on the points ``near``."""
    variance = np.empty(len(targets))
    batch = max(1, _BATCH_ELEMENTS // near.shape[1] ** 2)
    for start in range(0, len(targets), batch):
        rows = slice(start, start + batch)
        w, distances = (
            weights[rows],
            np.linalg.norm(points.xy[near[rows]] - targets[rows, None], axis=2),
        )
        spread = np.einsum("nij,nj->ni", covariances(points, variogram, near[rows]), w)
        excess = np.einsum("ni,ni->n", w, spread - 2 * variogram.covariance(distances))
        variance[rows] = variogram.sill + excess
    return np.einsum("ij,ij...->i...", weights, points.values[near]), np.maximum(variance, 0)


def covariances(points: Points, variogram: Variogram, sets: IntArray) -> FloatArray:
    """The covariance matrix of each row of point numbers."""
    if len(sets) == 1:
        matrix = squareform(variogram.covariance(pdist(points.xy[sets[0]])), "tomatrix")[None]
    else:
        x, y = points.xy[sets, 0], points.xy[sets, 1]
        distance = np.sqrt((x[:, :, None] - x[:, None]) ** 2 + (y[:, :, None] - y[:, None]) ** 2)
        matrix = variogram.covariance(distance)
    if variogram.line_variance:
        lines = points.lines[sets]
        matrix += (lines[:, :, None] == lines[:, None]) * variogram.line_variance
    np.einsum("ijj->ij", matrix)[:] = variogram.sill * (1 + _CONDITIONING)
    return matrix
