"""The error of an interpolator on data that it was not given."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ..base.arrays import FloatArray, IntArray
from ..base.errors import SeabedError
from ..base.progress import SILENT, Progress
from .kriging import Points

if TYPE_CHECKING:
    from .interpolation import Interpolator

EDGE = -1  # the line number of points on a boundary, which are given and never left out
_MOST_PIECES = 160  # some 3,000 values, which fix an RMS error to a few per cent
_MOST_POINTS = 240  # of scattered ones, each a piece of its own
_PIECE_BLOCKS = 12  # the side of a piece of line that is predicted from one set of neighbours
_GROUND_BLOCKS = 4  # the side of the ground left out where points have no lines
_MANY_NEIGHBOURS = 200  # stand for all points, which would be solved anew for every piece
_MOST_IN_PIECE = 100  # values; denser ones repeat each other
_ROUNDING = 1e-12  # of a value; a field that varies less is constant


@dataclass(frozen=True)
class Validation:
    """The errors in predicting data that were held out."""

    scheme: str
    count: int
    rmse: float
    bias: float
    deviation: float  # of the held-out values: the error of guessing their mean
    within_two_errors: float  # the share of errors inside two stated standard errors


@dataclass(frozen=True)
class Trials:
    """Pieces of the data, each with the points of other lines from which to predict it."""

    scheme: str
    pieces: list[tuple[Points, Points]]  # held out, and given

    def run(self, model: Interpolator, progress: Progress = SILENT) -> FloatArray:
        """Rows of error, stated variance, held-out value and line, with a column for each value."""
        results = [np.empty((4, 0))]
        for done, (held, given) in enumerate(self.pieces):
            progress.update(done / len(self.pieces))
            try:
                value, variance = model.predict_with(given, held.xy, True)
            except SeabedError:  # the other points are in a straight line
                continue
            results.append(np.array([value - held.values, variance, held.values, held.lines]))
        table = np.hstack(results)
        return np.asarray(table[:, np.isfinite(table[0])])

    def misfit(self, model: Interpolator, most: int) -> float:
        """The sum of a kriging model's squared errors over some of the pieces."""
        errors = (
            model.predict_with(given, held.xy, False)[0] - held.values
            for held, given in self.pieces[:most]
        )
        return float(sum(error @ error for error in errors))


def plan_trials(model: Interpolator, observed: Points | None = None) -> Trials:
    """Leave out each line in turn; without lines, each block of ground or each point.

    What is predicted is the model's own points, or else the ``observed`` that they stand for.
    """
    points = model.points
    observed = observed or points.take(points.lines != EDGE)
    corner = observed.xy.min(axis=0)

    def squares(xy: FloatArray, blocks: int) -> IntArray:
        column, row = np.floor((xy - corner) / (blocks * model.support)).astype(np.int64).T
        return np.asarray((row << 20) + column)

    if np.ptp(observed.lines) > 0:
        scheme, groups, given_groups = "leave-one-line-out", observed.lines, points.lines
    elif model.support:
        scheme, groups = "leave-one-block-out", squares(observed.xy, _GROUND_BLOCKS)
        given_groups = squares(points.xy, _GROUND_BLOCKS)
    else:
        scheme, groups = "leave-one-point-out", np.arange(len(observed.xy))
        given_groups = np.arange(len(points.xy))  # those on an edge come last
    parts = squares(observed.xy, _PIECE_BLOCKS) if model.support else np.arange(len(groups))
    order = np.lexsort((parts, groups))
    changes = (np.diff(parts[order]) != 0) | (np.diff(groups[order]) != 0)
    starts = np.flatnonzero(np.r_[True, changes, True])
    chosen = np.random.default_rng(0).permutation(len(starts) - 1)
    step, pieces = int(np.median(np.diff(starts))) // _MOST_IN_PIECE + 1, []
    for k in chosen[: _MOST_PIECES if model.support else _MOST_POINTS]:
        rows = order[starts[k] : starts[k + 1] : step]
        held = observed.take(rows)
        near = _neighbours(model, held.xy, given_groups, groups[rows[0]])
        if len(near) >= 3:
            pieces.append((held, points.take(near)))
    return Trials(scheme, pieces)


def _neighbours(model: Interpolator, xy: FloatArray, groups: IntArray, own: int) -> IntArray:
    """The nearest points of other groups to the middle and the ends of a piece."""
    probes = np.concatenate([xy[xy.argmin(axis=0)], xy[xy.argmax(axis=0)], [xy.mean(axis=0)]])
    count = model.neighbours or _MANY_NEIGHBOURS
    wanted = 2 * count
    while True:
        near = model.tree.query(probes, min(wanted, len(groups)))[1].reshape(len(probes), -1)
        others = groups[near] != own
        if wanted >= len(groups) or others.sum(axis=1).min() >= count:
            return np.unique(near[others & (others.cumsum(axis=1) <= count)])
        wanted *= 3


def summarise(scheme: str, table: FloatArray) -> Validation | None:
    """The figures of what ``Trials.run`` gave; None if nothing could be predicted."""
    error, variance, values, _ = table
    if len(error) == 0:
        return None
    rounding = _ROUNDING * float(np.abs(values).max())
    return Validation(
        scheme,
        len(error),
        float(np.sqrt(np.mean(error**2))),
        float(error.mean()),
        float(values.std()) if np.ptp(values) > rounding else 0.0,
        float(np.mean(error**2 <= 4 * variance + rounding**2)),
    )


def cross_validate(model: Interpolator, progress: Progress = SILENT) -> Validation | None:
    """Leave out each line in turn; without lines, each block of ground or each point."""
    trials = plan_trials(model)
    return summarise(trials.scheme, trials.run(model, progress))
