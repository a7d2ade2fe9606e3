"""From a fitted interpolator to the cells of a raster.

Block means hold no detail finer than their blocks, so only a lattice of every few cells is solved
for, and the cells between its nodes are interpolated.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import repeat
from typing import TypeVar

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import BoolArray, FloatArray, IntArray
from ..base.progress import Progress
from ..base.raster import Frame
from ..jobs.workers import free_cores
from .area import Area
from .interpolation import Interpolation, Interpolator
from .kriging import JUST_BEYOND
from .patches import System

T = TypeVar("T")
# The coarsest and finest lattices; between them, the usual number of nodes decides.
_NODES_PER_BLOCK = (1.4, 4)  # along its side
_NODES_PER_REACH = (4, 24)  # of scattered points
_USUAL_NODES = 30_000
_LEAST_PER_REACH = 3  # so that the map's edge is round
_SOLVED_CELLS = 250_000  # of scattered points, up to which each cell can have its own system
_PATCH_PER_RADIUS = 2.0  # of a neighbourhood; the fastest, with about five times its points
_QUICK_NODES = 20_000  # with fewer, single precision saves no time worth its rounding
_PATCH_NODES = (8, 40)  # along a side: fewer are all overhead, and more outgrow the CPU's cache
_BLENDED_SHARE = 0.25  # of a patch's side, over which it fades into the next and leaves no seam
# A patch takes the neighbours of nine places. The outer ones are where its weight has halved.
_PROBES = np.array([0.1, 0.5, 0.9])
_MOST_INSIDE = 500  # points; more lie in a patch only where dozens of lines follow one track
_RIM = 2  # nodes beyond the cells, which cubic interpolation reads
_STRIP_CELLS = 1 << 18  # a megabyte, which stays in the cache
_TARGETS_AT_ONCE = (
    2048  # with the usual neighbours: a twentieth of a second, between looks at cancel
)
_USUAL_NEIGHBOURS = 32
_SAMPLED_POINTS = 200  # for the usual radius of a neighbourhood


def fill_cells(
    model: Interpolator,
    area: Area,
    frame: Frame,
    in_patches: bool,
    with_error: bool,
    progress: Progress,
) -> FloatArray:
    """A layer for each column of values, then the standard error; NaN outside the area."""
    reach = area.reach
    lattice = _Lattice(frame, _stride(model, frame, reach, in_patches))
    # Farther nodes are read by no cell that is within reach.
    wanted = reach + (_RIM * np.sqrt(2) * lattice.spacing if lattice.stride > 1 else 0)
    distance = _distances(lattice, area.xy, wanted, progress.part(0, 0.1))
    distance = area.trimmed(distance, lattice.spacing)
    solve = _by_patch if in_patches else _by_node
    nodes = solve(model, lattice, distance <= wanted, with_error, progress.part(0.1, 0.9))
    layers, stride = len(nodes), lattice.stride
    cells = np.empty((layers, frame.rows, frame.columns), np.float32) if stride > 1 else nodes
    limits = np.column_stack(model.limits).tolist()
    cubic = model.method is not Interpolation.LINEAR
    height = max(_STRIP_CELLS // frame.columns // stride, 1) * stride

    def fill_strip(top: int) -> None:
        strip = cells[:, top : top + height]
        rows = slice(top // stride, (top + height) // stride + 2 * lattice.rim)
        far = _refined(distance[rows], stride, strip.shape[1:], False) > reach
        for layer, out in enumerate(strip):
            if layer < len(limits):
                low, high = limits[layer]
                np.clip(_refined(nodes[layer, rows], stride, out.shape, cubic), low, high, out=out)
            else:
                np.sqrt(_refined(nodes[layer, rows], stride, out.shape, False), out=out)
            out[far] = np.nan

    list(_in_threads(fill_strip, range(0, frame.rows, height), progress.part(0.9, 1)))
    return cells


def _stride(model: Interpolator, frame: Frame, reach: float, in_patches: bool) -> int:
    cells = frame.rows * frame.columns
    if not (model.support or in_patches) and cells <= _SOLVED_CELLS:
        return 1
    length, counts = (
        (model.support, _NODES_PER_BLOCK) if model.support else (reach, _NODES_PER_REACH)
    )
    usual = frame.cell * np.sqrt(cells / _USUAL_NODES)
    spacing = min(np.clip(usual, length / counts[1], length / counts[0]), reach / _LEAST_PER_REACH)
    return max(1, round(spacing / frame.cell))


class _Lattice:
    """The centre of every ``stride``-th cell, with a rim around the frame if any lie between."""

    def __init__(self, frame: Frame, stride: int) -> None:
        self.stride, self.spacing, self.rim = stride, stride * frame.cell, _RIM * (stride > 1)
        rows, columns = (
            stride * np.arange(-self.rim, -(-count // stride) + self.rim)
            for count in (frame.rows, frame.columns)
        )
        self.x, self.y = frame.centres(rows, columns)
        self.shape = len(rows), len(columns)

    def nodes(self, rows: slice) -> FloatArray:
        return np.stack(np.broadcast_arrays(self.x, self.y[rows, None]), axis=2)

    def strips(self, nodes: int) -> list[slice]:
        height = max(nodes // len(self.x), 1)
        return [slice(top, top + height) for top in range(0, len(self.y), height)]


def _in_threads(work: Callable[..., T], items: Iterable[object], progress: Progress) -> Iterator[T]:
    """Results in order. Only a few are under way at once, so that a cancel is soon obeyed."""
    items, ahead = list(items), 2 * free_cores()
    if free_cores() == 1:
        for done, item in enumerate(items):
            progress.update(done / len(items))
            yield work(item)
        return
    with ThreadPoolExecutor(free_cores()) as pool:
        running = [pool.submit(work, item) for item in items[:ahead]]
        for done in range(len(items)):
            progress.update(done / len(items))
            running += [pool.submit(work, item) for item in items[done + ahead : done + ahead + 1]]
            yield running.pop(0).result()


def _distances(lattice: _Lattice, xy: FloatArray, most: float, progress: Progress) -> FloatArray:
    """From each node to the nearest of the points; a little over ``most`` where it is more."""
    tree = cKDTree(xy, leafsize=32, balanced_tree=False, compact_nodes=False)
    distance, beyond = np.empty(lattice.shape, np.float32), most * JUST_BEYOND

    def measure(rows: slice) -> None:
        found = tree.query(lattice.nodes(rows), distance_upper_bound=beyond)[0]
        distance[rows] = np.minimum(found, beyond)

    list(_in_threads(measure, lattice.strips(8 * _TARGETS_AT_ONCE), progress))
    return distance


def _layers(model: Interpolator, with_error: bool) -> int:
    return model.points.values[0].size + with_error


def _by_node(
    model: Interpolator, lattice: _Lattice, near: BoolArray, with_error: bool, progress: Progress
) -> FloatArray:
    """Each node from its own nearest points."""
    nodes = np.full((_layers(model, with_error), *lattice.shape), np.nan, np.float32)
    side = int(np.sqrt(_TARGETS_AT_ONCE / max(model.neighbours / _USUAL_NEIGHBOURS, 1)))

    def solve(corner: tuple[int, int]) -> None:
        rows, columns = np.nonzero(near[corner[0] : corner[0] + side, corner[1] : corner[1] + side])
        rows, columns = rows + corner[0], columns + corner[1]
        value, variance = model.predict(np.column_stack([lattice.x[columns], lattice.y[rows]]))
        nodes[:, rows, columns] = np.vstack([value.T, variance])[: len(nodes)]

    corners = [(r, c) for r in range(0, near.shape[0], side) for c in range(0, near.shape[1], side)]
    corners = [(r, c) for r, c in corners if near[r : r + side, c : c + side].any()]
    list(_in_threads(solve, corners, progress))
    return nodes


def _by_patch(
    model: Interpolator, lattice: _Lattice, near: BoolArray, with_error: bool, progress: Progress
) -> FloatArray:
    """Overlapping patches of nodes, each kriged from the neighbours of all its nodes."""
    points, count = model.points, len(model.points.xy)
    quick = near.size > _QUICK_NODES
    whole = System(points, model.variogram, with_error, quick) if model.uses_all else None
    side = _PATCH_NODES[1]
    if whole is None:
        radii = model.tree.query(points.xy[:: count // _SAMPLED_POINTS + 1], [model.neighbours])[0]
        side = int(np.clip(_PATCH_PER_RADIUS * np.median(radii) / lattice.spacing, *_PATCH_NODES))
    blended = 0 if whole else round(_BLENDED_SHARE * side)
    down, across = (_windows(size, side, blended) for size in lattice.shape)
    nodes = np.zeros((_layers(model, with_error), *lattice.shape), np.float32)

    def solve_row(window: tuple[slice, FloatArray]) -> FloatArray:
        rows, row_weights = window
        y, strip = lattice.y[rows], np.zeros_like(nodes[:, rows])
        wanted = near[rows].any(axis=0)
        patches = [(columns, weights) for columns, weights in across if wanted[columns].any()]
        xs = [lattice.x[columns] for columns, _ in patches]
        systems: Iterable[System] = (
            repeat(whole)
            if whole
            else (
                System(points.take(own), model.variogram, with_error, quick)
                for own in _patch_points(model, xs, y)
            )
        )
        for (columns, weights), x, system in zip(patches, xs, systems):
            progress.check()
            found = model.predict_from(system, x[None], y[:, None])
            strip[:, :, columns] += found.reshape(-1, len(y), len(x)) * weights
        return np.asarray(strip * row_weights[:, None])

    for (rows, _), strip in zip(down, _in_threads(solve_row, down, progress)):
        nodes[:, rows] += strip
    return nodes


def _windows(size: int, side: int, blended: int) -> list[tuple[slice, FloatArray]]:
    """Overlapping stretches of nodes, with weights that add up to 1 at every node."""
    rise = np.sin(np.pi / 2 * np.arange(1, blended + 1) / (blended + 1)) ** 2
    windows = []
    for start in range(0, max(size - blended, 1), side):
        weights = np.ones(min(side + blended, size - start), np.float32)
        if start:
            weights[:blended] = rise
        if start + side + blended < size:
            weights[side:] = 1 - rise
        windows.append((slice(start, start + len(weights)), weights))
    return windows


def _patch_points(model: Interpolator, xs: list[FloatArray], y: FloatArray) -> Iterator[IntArray]:
    """For each patch of a row, the points within it and the nearest to places spread over it."""
    west, width = np.reshape([(x[0], x[-1] - x[0]) for x in xs], (-1, 2)).T
    probes, height = np.empty((len(xs), len(_PROBES), len(_PROBES), 2)), y[-1] - y[0]
    probes[..., 0] = (west[:, None] + _PROBES * width[:, None])[:, None]
    probes[..., 1] = y[0] + _PROBES[:, None] * height
    centres = np.column_stack([west + width / 2, np.full(len(xs), y[0] + height / 2)])
    within = model.tree.query_ball_point(
        centres, np.maximum(width, -height) / 2, np.inf, return_sorted=False
    )
    for nearest, inside in zip(model.tree.query(probes, model.neighbours)[1], within):
        yield np.union1d(nearest, np.array(inside[:: len(inside) // _MOST_INSIDE + 1], int))


def _refined(nodes: FloatArray, stride: int, shape: tuple[int, ...], cubic: bool) -> FloatArray:
    """The cells between nodes that have their rim, by Catmull-Rom's cubic or else linearly."""
    if stride == 1:
        return nodes[: shape[0]]
    for count in shape[::-1]:
        nodes, spans = nodes.T.copy(), -(-count // stride)
        a, b, c, d = (nodes[_RIM + k : _RIM + k + spans] for k in (-1, 0, 1, 2))
        cells = np.empty((spans, stride, nodes.shape[1]), np.float32)
        cells[:, 0] = b
        step = c - b
        bends = ((b - a) - step, step - (d - c)) if cubic else None
        for phase in range(1, stride):
            t = phase / stride
            slope = step + (1 - t) / 2 * ((1 - t) * bends[0] + t * bends[1]) if bends else step
            np.add(b, t * slope, out=cells[:, phase])
        nodes = cells.reshape(-1, nodes.shape[1])[:count]
    return nodes
