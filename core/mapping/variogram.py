"""How a field's differences grow with distance."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import FloatArray, IntArray

MODELS = ("spherical", "exponential", "matern")
MAX_CENTRES = 1500  # with more points, pairs are formed around a sample of this many
_LEAST_CENTRES = 100
_MAX_PAIRS = 600_000  # thousands in each bin; more change the fit by under 1 %
_EXPONENTIAL_DECAYS, _MATERN_DECAYS = 3.0, 4.744  # over which the correlation falls to 5 %
_RANGES = (0.05, 5)  # times the longest lag; beyond, a model is a nugget or a straight line
_TRIED_RANGES, _ZOOMS = 25, 4  # each zoom narrows the range twelvefold
_TIED = 1e-12  # of a misfit; of ranges that fit alike the shortest is taken, whatever the rounding
_SHORTEST_LAG = 0.02  # of the longest, for weights; repeated positions would take them all
_LEAST_PAIRS = 10  # for a median
_MEDIAN_DIFFERENCE = 0.954  # of two normal values, in their deviations


@dataclass(frozen=True)
class Variogram:
    """A model whose correlation is gone (spherical) or down to 5 % at ``range``."""

    model: str
    nugget: float
    partial_sill: float
    range: float
    line_variance: float = 0.0  # of an error shared by all the points of one line

    @property
    def sill(self) -> float:
        """The variance of one observation."""
        return self.nugget + self.partial_sill + self.line_variance

    def covariance(self, distance: FloatArray) -> FloatArray:
        """Between two different observations on different lines."""
        # Plain floats keep single precision, and working in place halves the time.
        sill, reach = float(self.partial_sill), float(self.range)
        if self.model == "spherical":
            h = np.minimum(distance * (1 / reach), 1)
            found = h * h
            found -= 3
            found *= h
            found += 2
            found *= sill / 2
        elif self.model == "exponential":
            found = np.exp(distance * (-_EXPONENTIAL_DECAYS / reach))
            found *= sill
        else:  # Matern with smoothness 3/2
            h = distance * (-_MATERN_DECAYS / reach)
            found = np.exp(h)
            h -= 1
            found *= h
            found *= -sill
        return np.asarray(found)


def sample_variogram(
    xy: FloatArray, values: FloatArray, cutoff: float, bins: int = 15
) -> tuple[IntArray, FloatArray, FloatArray]:
    """Pair count, mean distance and semivariance in equal bins out to ``cutoff``.

    The semivariances of several columns of values are added up.
    """
    a, b, distance = _pairs(xy, cutoff)
    index = (np.ceil(distance / cutoff * bins).astype(int) - 1).clip(0, bins - 1)
    squares = sum((v[a] - v[b]) ** 2 for v in values.reshape(len(xy), -1).T.copy())
    counts = np.bincount(index, minlength=bins)
    used = counts > 0
    lags = np.bincount(index, distance, bins)[used] / counts[used]
    gamma = np.bincount(index, squares, bins)[used] / counts[used] / 2
    return counts[used], lags, gamma


def _pairs(xy: FloatArray, cutoff: float) -> tuple[IntArray, IntArray, FloatArray]:
    """Pairs within ``cutoff``: all of them, or those around a seeded sample of the points."""
    centres = np.random.default_rng(0).permutation(len(xy))[:MAX_CENTRES]
    tree = cKDTree(xy)
    if len(xy) > MAX_CENTRES:
        usual = tree.query_ball_point(
            xy[centres[:_LEAST_CENTRES]], cutoff, return_length=True
        ).mean()
        centres = centres[: max(_LEAST_CENTRES, int(_MAX_PAIRS / usual))]
    found = cKDTree(xy[centres]).sparse_distance_matrix(tree, cutoff, output_type="ndarray")
    a, b = centres[found["i"]], found["j"]
    keep = a < b if len(xy) <= MAX_CENTRES else a != b
    return a[keep], b[keep], found["v"][keep]


def fit_variogram(
    counts: IntArray, lags: FloatArray, gamma: FloatArray, models: Sequence[str] = MODELS
) -> Variogram:
    """The best of ``models`` by least squares, weighted as in gstat: pairs over lag squared."""
    scale = float(gamma.max()) or 1.0
    weights = counts / np.maximum(lags, _SHORTEST_LAG * lags.max()) ** 2
    weights, gamma = weights / weights.sum(), gamma / scale

    def best_range(model: str) -> tuple[float, Variogram]:
        low, high = (share * lags.max() for share in _RANGES)
        for _ in range(_ZOOMS):
            ranges = low * (high / low) ** np.linspace(0, 1, _TRIED_RANGES)
            shapes = 1 - Variogram(model, 0, 1, 1).covariance(lags / ranges[:, None])
            nugget, sill = _rising_lines(shapes, gamma, weights)
            misfit = (nugget[:, None] + sill[:, None] * shapes - gamma) ** 2 @ weights
            k = int(np.argmax(misfit <= misfit.min() * (1 + _TIED)))
            low, high = ranges[max(k - 1, 0)], ranges[min(k + 1, len(ranges) - 1)]
        return misfit[k], Variogram(
            model, *map(float, (nugget[k] * scale, sill[k] * scale, ranges[k]))
        )

    return min(map(best_range, models), key=lambda result: result[0])[1]


def _rising_lines(
    x: FloatArray, y: FloatArray, weights: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The least-squares intercept and slope for each row of ``x``, with neither below zero."""
    mean_x, mean_y = x @ weights, y @ weights
    centred = x - mean_x[:, None]
    spread = np.maximum(centred**2 @ weights, np.finfo(float).eps)
    slope = np.maximum(centred @ (weights * y) / spread, 0)
    through_zero = slope * mean_x > mean_y
    slope = np.where(through_zero, x @ (weights * y) / (x**2 @ weights), slope)
    return np.where(through_zero, 0, mean_y - slope * mean_x), slope


def line_variance(xy: FloatArray, values: FloatArray, lines: IntArray, reach: float) -> float:
    """How much more near points differ across lines than along them, as a semivariance."""
    a, b = cKDTree(xy).query_pairs(reach, output_type="ndarray").T
    differences, across = np.abs(values[a] - values[b]), lines[a] != lines[b]
    if min(across.sum(), (~across).sum()) < _LEAST_PAIRS:
        return 0.0
    between, within = (
        np.median(differences[side]) / _MEDIAN_DIFFERENCE for side in (across, ~across)
    )
    return max(float(between**2 - within**2), 0.0)
