"""A fitted interpolator for points along tracks or scattered."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay, QhullError, cKDTree

from ..base.arrays import FloatArray
from ..base.errors import SeabedError
from ..traces.products import product
from .coverage import Coverage, block_means, diagonal
from .kriging import JUST_BEYOND, TINY, Points, krige, weighted_mean
from .patches import System
from .variogram import (
    MAX_CENTRES,
    MODELS,
    Variogram,
    fit_variogram,
    line_variance,
    sample_variogram,
)

_SUPPORT_PER_GAP = 0.6  # about three blocks per line spacing, so a neighbourhood spans lines
_LEAST_BLOCKS = 8  # across the survey, however wide its gaps
_MAX_GLOBAL_POINTS = 2000  # their matrix is 32 MB
_FEW_NEIGHBOURHOODS = 4  # a patch would take about all the points of a survey this small
_IDW_NEIGHBOURS = 64  # stands for all points, the rest of which weigh nothing
_LAGS_PER_EXTENT = 1 / 3  # gstat's default: longer lags join only the survey's edges
_LAG_GAPS, _LARGE_LAG_GAPS = (
    20,
    10,
)  # no neighbourhood is wider; the second saves time on many points
_LEAST_LAGS, _LEAST_PAIRS = 3, 20  # to fit a variogram's three numbers
LEAST_NUGGET = 1e-4  # of the sill; without one a smooth model rings between close points
ALONG_BLOCKS = 1.5  # blocks this near are next to each other


class Interpolation(Enum):
    """How neighbouring points are weighted."""

    KRIGING = "ordinary kriging"
    IDW = "inverse distance"
    LINEAR = "linear"


@dataclass(frozen=True)
class Interpolator:
    """Predicts a field, with a variance, anywhere."""

    points: Points
    variogram: Variogram
    method: Interpolation
    neighbours: int
    support: float  # the side of the blocks that points were averaged in; 0 if they were not
    # For points with a roughness: the distance over which it holds, the variance of values about
    # their block's mean, and the factor on the whole variance that the data left out ask for.
    roughness_range: float = 0.0
    scatter: float = 0.0
    scale: float = 1.0

    @property
    def uses_all(self) -> bool:
        """Whether a patch of targets is kriged from every point."""
        return not 0 < _FEW_NEIGHBOURHOODS * self.neighbours < len(self.points.xy)

    def with_edge(self, edge: Points | None) -> Interpolator:
        """With given values besides the measured ones, on ground as rough as the nearest."""
        if edge is None:
            return self
        own, roughness = self.points, self.points.roughness
        if roughness is not None:
            roughness = np.r_[roughness, np.maximum(roughness[self.tree.query(edge.xy)[1]], 1)]
        xy, values = np.vstack([own.xy, edge.xy]), np.r_[own.values, edge.values]
        return replace(self, points=Points(xy, values, np.r_[own.lines, edge.lines], roughness))

    @cached_property
    def limits(self) -> tuple[FloatArray, FloatArray]:
        """The least and greatest values; negative weights could overshoot, as to an SI above 1."""
        return self.points.values.min(axis=0), self.points.values.max(axis=0)

    @cached_property
    def tree(self) -> cKDTree:
        """For finding the nearest points."""
        return cKDTree(self.points.xy)

    @cached_property
    def _triangles(self) -> Delaunay:
        try:
            return Delaunay(self.points.xy - self.points.xy[0])
        except (QhullError, ValueError):
            raise SeabedError(
                "The points lie on one straight line, so linear gridding has no triangles. "
                "Choose kriging or inverse distance."
            ) from None

    def predict(self, targets: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Value and variance at each (x, y) row. Linear gives NaN outside the points' hull."""
        value, variance = self._from_nearest(targets)
        if self.points.roughness is None:
            return value, variance
        count = min(self.neighbours or _IDW_NEIGHBOURS, len(self.points.xy))
        distances, near = self.tree.query(targets, range(1, count + 1))
        weights = self._roughness_weights(distances**2)
        roughness = np.sum(weights * self.points.roughness[near], axis=1) / weights.sum(axis=1)
        return value, (variance + self.scatter) * roughness * self.scale

    def predict_with(self, points: Points, targets: FloatArray, with_variance: bool) -> FloatArray:
        """Rows of value and variance from a few of the points; kriging uses all of those."""
        if self.method is not Interpolation.KRIGING:
            return np.array(replace(self, points=points).predict(targets))
        found = self.predict_from(System(points, self.variogram, with_variance), *targets.T)
        np.minimum(np.maximum(found[0], self.limits[0]), self.limits[1], out=found[0])
        return found

    def predict_from(self, system: System, x: FloatArray, y: FloatArray) -> FloatArray:
        """``System.predict``, with the variance scaled by the local roughness if there is one."""
        squared = system.squared_distances(x, y)
        found = system.predict(squared)
        if system.lower is not None and (own := system.points.roughness) is not None:
            values = np.array([own, np.ones(len(own))], squared.dtype)
            sums = product(values, self._roughness_weights(squared))
            found[-1] = (found[-1] + self.scatter) * (self.scale * sums[0] / sums[1])
        return found

    def _roughness_weights(self, squared: FloatArray) -> FloatArray:
        """Even within the range, then falling with the fourth power of distance."""
        weights = squared * (1 / self.roughness_range**2)
        weights += 1
        weights *= weights
        return np.asarray(np.reciprocal(weights, out=weights))

    def _from_nearest(self, targets: FloatArray) -> tuple[FloatArray, FloatArray]:
        points, count = self.points, len(self.points.values)
        if self.method is Interpolation.KRIGING:
            value, variance = krige(
                points, self.variogram, targets, self.neighbours, self.tree, fade=self.support > 0
            )
            return value.clip(*self.limits), variance
        if self.method is Interpolation.IDW:
            distances, near = self.tree.query(
                targets, range(1, min(self.neighbours or _IDW_NEIGHBOURS, count) + 1)
            )
            # Franke and Little's weights fade to zero at the neighbourhood's edge, and the
            # softened distance keeps single points from becoming bull's-eyes.
            edge = distances[:, -1:] * JUST_BEYOND + TINY
            weights = (edge - distances) ** 2 / (distances**2 + self.support**2 + TINY**2)
            weights /= weights.sum(axis=1, keepdims=True)
        else:
            local = targets - points.xy[0]
            triangle = self._triangles.find_simplex(local)
            affine = self._triangles.transform[triangle]
            two = np.einsum("nij,nj->ni", affine[:, :2], local - affine[:, 2])
            weights = np.column_stack([two, 1 - two.sum(axis=1)])
            weights[triangle < 0] = np.nan
            near = self._triangles.simplices[triangle]
        return weighted_mean(points, self.variogram, targets, near, weights)


def fit_interpolator(
    points: Points,
    coverage: Coverage,
    cell: float,
    method: Interpolation = Interpolation.KRIGING,
    neighbours: int = 32,
    variogram: Variogram | None = None,
    models: tuple[str, ...] = MODELS,
) -> Interpolator:
    """Average track data into blocks, and fit a variogram unless one is given.

    Left dense, a neighbourhood would hold one line only, and the map would be striped.
    """
    blocks, support = even_out(points, coverage, cell)
    check_neighbours(len(blocks.xy), method, neighbours)
    variogram = variogram or _fitted_variogram(blocks, coverage, support, models)
    return Interpolator(blocks, variogram, method, neighbours, support)


def even_out(points: Points, coverage: Coverage, cell: float) -> tuple[Points, float]:
    """Block means and their side; 0 for scattered points, of which only repeats are averaged."""
    support = max(_SUPPORT_PER_GAP * coverage.gap, cell) if coverage.along_tracks else 0.0
    if not support and len(points.values) > _MAX_GLOBAL_POINTS and cell > coverage.gap:
        support = cell
    extent = diagonal(points.xy)
    support = min(support, extent / _LEAST_BLOCKS)
    return block_means(points, support or extent * TINY), support


def check_neighbours(count: int, method: Interpolation, neighbours: int) -> None:
    """Refuse to krige from all of too many points."""
    if method is Interpolation.KRIGING and count > _MAX_GLOBAL_POINTS and not neighbours:
        raise SeabedError(
            f"Kriging from all points is limited to {_MAX_GLOBAL_POINTS}, and there are "
            f"{count}. Set Neighbours to about 32."
        )


def _fitted_variogram(
    points: Points, coverage: Coverage, support: float, models: tuple[str, ...]
) -> Variogram:
    extent, gaps = (
        diagonal(points.xy),
        _LAG_GAPS if len(points.xy) <= MAX_CENTRES else _LARGE_LAG_GAPS,
    )
    cutoff = min(_LAGS_PER_EXTENT * extent, gaps * max(coverage.gap, support))
    counts, lags, gamma = sample_variogram(points.xy, points.values, cutoff)
    if len(lags) >= _LEAST_LAGS and gamma.max() > 0 and counts.sum() >= _LEAST_PAIRS:
        variogram = fit_variogram(counts, lags, gamma, models)
    else:  # too few pairs to say anything: a smooth field with the data's variance
        variance = max(float(points.values.var(axis=0).sum()), TINY**3)
        variogram = Variogram(models[0], 0.0, variance, extent)
    variogram = replace(variogram, nugget=max(variogram.nugget, LEAST_NUGGET * variogram.sill))
    if not support:
        return variogram
    columns = points.values.reshape(len(points.xy), -1).T
    shared = sum(line_variance(points.xy, v, points.lines, ALONG_BLOCKS * support) for v in columns)
    return replace(variogram, line_variance=shared)
