"""Gaussian-process regression that learns how much each feature matters.

The covariance is exp(-distance), each feature being stretched by its own relevance
(Rasmussen and Williams 2006, section 5.4.1). Several targets share one covariance.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack

from ..base.arrays import FloatArray
from ..base.progress import SILENT, Progress
from ..traces.products import product

_MAX_TUNED, _MAX_SOLVED = 600, 2000  # samples; the work grows with their cube
_STEPS = 10  # stopping early also keeps a few grabs from being overfitted
_LOG_NOISE = -1.0  # the centre of the prior; its deviation, like that of a relevance, is 1
_LOG_BOUNDS = (-7.0, 3.0)


@dataclass(frozen=True)
class Kernel:
    """What is learnt of the covariance."""

    relevance: FloatArray  # per feature
    noise: float  # as a share of the signal's variance


@dataclass(frozen=True)
class GaussianProcess:
    """A kernel conditioned on samples."""

    kernel: Kernel
    centres: FloatArray
    weights: FloatArray
    mean: FloatArray

    def predict(self, values: FloatArray) -> FloatArray:
        """The expected targets of each row."""
        stretched = (values * self.kernel.relevance).astype(np.float32)
        distance = np.sqrt(squared_distances(stretched, self.centres))
        return np.asarray(self.mean + np.exp(-distance) @ self.weights)


def squared_distances(a: FloatArray, b: FloatArray) -> FloatArray:
    """Between every row of ``a`` and of ``b``, by one matrix product. Centre them first."""
    squared = product(a, -2 * b.T)
    squared += np.einsum("ij,ij->i", a, a)[:, None]
    squared += np.einsum("ij,ij->i", b, b)
    return np.asarray(np.maximum(squared, 0, out=squared))


def evenly(count: int, most: int) -> slice:
    """Every few of ``count`` rows, so as to take at most ``most``."""
    return slice(None, None, max(1, -(-count // most)))


def condition(kernel: Kernel, values: FloatArray, targets: FloatArray) -> GaussianProcess:
    """Solve for the weights of the samples."""
    rows = evenly(len(values), _MAX_SOLVED)
    centres, mean = values[rows] * kernel.relevance, targets.mean(axis=0)
    covariance = np.exp(-np.sqrt(squared_distances(centres, centres)))
    np.fill_diagonal(covariance, 1 + kernel.noise)
    weights = cho_solve(cho_factor(covariance), targets[rows] - mean)
    return GaussianProcess(kernel, centres.astype(np.float32), weights.astype(np.float32), mean)


def tune_kernel(values: FloatArray, targets: FloatArray, progress: Progress = SILENT) -> Kernel:
    """Climb the marginal likelihood from a prior in which all features matter alike."""
    from scipy.optimize import minimize  # slow to import

    rows = evenly(len(values), _MAX_TUNED)
    values, targets = values[rows], targets[rows] - targets[rows].mean(axis=0)
    count, width = values.shape
    free = max(int(np.linalg.matrix_rank(targets, 1e-8)), 1)  # class indicators sum to one
    prior = np.r_[np.full(width, np.log(0.5 / np.sqrt(width))), _LOG_NOISE]

    def cost(logs: FloatArray) -> tuple[float, FloatArray]:
        progress.check()
        stretched, noise = values * np.exp(logs[:-1]), np.exp(logs[-1])
        distance = np.sqrt(squared_distances(stretched, stretched))
        covariance = np.exp(-distance)
        np.fill_diagonal(covariance, 1 + noise)
        factor = lapack.dpotrf(covariance, lower=True)[0]
        inverse = lapack.dpotri(factor, lower=True)[0]
        inverse = inverse + np.tril(inverse, -1).T
        weights = inverse @ targets
        misfit = max(float((weights * targets).sum()), 1e-12)  # gives the signal's variance
        value = free * (count / 2 * np.log(misfit) + np.log(factor.diagonal()).sum())
        slope = free / 2 * (inverse - (count / misfit * weights) @ weights.T)
        pull = np.divide(slope * covariance, distance, np.zeros_like(slope), where=distance > 1e-6)
        by_feature = (stretched * (pull @ stretched)).sum(axis=0) - pull.sum(axis=1) @ stretched**2
        gradient = np.r_[2 * by_feature, noise * slope.trace()]
        return value + ((logs - prior) ** 2).sum() / 2, gradient + logs - prior

    options = {"maxfun": _STEPS, "maxiter": _STEPS}
    bounds = [_LOG_BOUNDS] * len(prior)
    logs = minimize(cost, prior, jac=True, method="L-BFGS-B", bounds=bounds, options=options).x
    return Kernel(np.exp(logs[:-1]).round(5), round(float(np.exp(logs[-1])), 5))
