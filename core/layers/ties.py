"""Decide which pieces of reflector, along a line and across a survey, are one horizon."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cmp_to_key
from itertools import count as count_from

import numpy as np
from scipy.spatial import cKDTree

from ..base.arrays import BoolArray, FloatArray, IntArray, repeated
from ..base.progress import SILENT, Progress
from .dips import STEEPEST_MS_PER_M
from .reflectors import Piece

_DRIFT_MS_PER_M = 0.03  # how fast a horizon may change depth where it is not seen
_MOST_DRIFT = 0.4  # and by what share of its depth at most
_LEAST_SHARE = 0.03  # mean confidence over the survey, for a horizon that nobody seeded
_MOST_UNLIKE = 1.5  # ln of the ratio of strengths, across a gap
_CLEAR = 0.35  # the mean confidence of pieces that may join a horizon from afar
_FIRST_REACH_M = 10.0  # within which pieces join first: a few columns, or a crossing
_NEAR_M = 30.0  # within which strengths may differ freely, as at the edge of a patch of gas
_WIDER = 1.15  # the reach grows by this while pieces are joining, so that near ones come first
_PULSE_MISFIT = 1.5  # pulse widths by which two picks of one reflector may differ
_NEARNESS = 3.0  # the power of distance by which points are weighted: the nearest decide
_MAX_POINTS = 20_000  # of all pieces, that are compared; it bounds the time
_MAX_OVERLAP = 2  # columns that two pieces of one horizon may share, as smoothing spreads each
_SHARED = 0.05  # of a horizon; if no more lies over or under another, the two may be one
_TRIES = 4  # horizons grown for each that is wanted; most of the rest are noise
_LONGEST_BRIDGE = 10  # columns over which the dips of two ends say whether they meet
_WIDEST_FLANK_M = 60.0  # over which a reflector may be lost, and known again by its dips
_LEAN = 0.1  # the share of the step between two ends that their last columns must have begun
_END = 4  # columns that give the dip of an end
_LOUDER = 1.2  # a ratio of levels that speckle does not keep up along a piece
_SELDOM, _MOSTLY = 0.2, 0.5  # shares of a piece or horizon that are outshone
_LASTING = 20  # columns; shorter pieces count for less, since noise makes them too


def name_pieces(
    pieces: Sequence[Sequence[Piece]],
    positions_m: Sequence[FloatArray],
    pulse_ms: float,
    count: int,
    progress: Progress = SILENT,
    taken: Sequence[str] = (),
) -> list[list[str]]:
    """The horizon of each piece of each line; empty for a piece that belongs to none.

    ``positions_m`` holds each line's columns as (x, y) rows. Seeded horizons keep their names.
    Others, up to ``count`` in all, grow from the best free piece and are h1, h2 ... downward.
    None gets a name that is ``taken``.
    """
    if not any(pieces):
        return [[] for _ in pieces]
    survey = _Survey(pieces, positions_m, pulse_ms)
    given = np.array([piece.name for piece in survey.pieces], object)
    names = [name for name in dict.fromkeys(given) if name]
    free = given == ""
    horizons = [survey.grow(given == name, free, progress) for name in names]
    for _ in range(_TRIES * count):
        if len(horizons) >= count or not free.any():
            break
        start = np.arange(len(free)) == np.where(free, survey.evidence, -1).argmax()
        members = survey.grow(start, free, progress)
        sure = [survey.pieces[k].confidence for k in np.flatnonzero(members)]
        clear = np.concatenate(sure).mean() >= _CLEAR
        slight = (
            sum(c.sum() * min(len(c) / _LASTING, 1) for c in sure) < _LEAST_SHARE * survey.total
        )
        if clear and (same := survey.merge_last()) is not None:
            horizons[same] |= members
        elif slight or _inside_soft_layer(survey, horizons):
            survey.grown.pop()
        else:
            horizons.append(members)
            _gather_soft(survey, horizons, len(names))
    if soft := [members for members in horizons if survey.mostly_soft(members)]:
        taken_columns = np.isfinite(survey.delays(soft[0]))
        for k in np.flatnonzero(free & survey.soft):
            soft[0][k] = taken_columns[survey.columns[k]].sum() <= _MAX_OVERLAP
    order = top_down([survey.delays(members) for members in horizons])
    labels = repeated("", len(free))
    for rank, k in enumerate(order, 1):
        spare = (f"h{n}" for n in count_from(rank) if f"h{n}" not in {*names, *labels, *taken})
        labels[horizons[k]] = names[k] if k < len(names) else next(spare)
    ends = np.cumsum([len(line) for line in pieces])
    return [part.tolist() for part in np.split(labels, ends[:-1])]


def _inside_soft_layer(survey: _Survey, horizons: list[BoolArray]) -> bool:
    """Whether the latest horizon lies above the soft layer's base, and is less widespread.

    It is then a faint bed within that layer, and is left for seeds so that the base stays first.
    """
    last = survey.grown[-1]
    for members, base in zip(horizons, survey.grown):
        if survey.mostly_soft(members):
            above = np.sum(last < base) > np.sum(last > base)
            return bool(above and np.isfinite(last).sum() < np.isfinite(base).sum())
    return False


def _gather_soft(survey: _Survey, horizons: list[BoolArray], seeded: int) -> None:
    """The soft layer has one base, however its thickness differs from basin to basin.

    So a new horizon that is mostly that base joins the first such, unless it lies under it.
    """
    soft = [k for k, own in enumerate(horizons) if survey.mostly_soft(own)]
    if len(soft) < 2 or soft[-1] != len(horizons) - 1 or soft[-1] < seeded:
        return
    first, last = survey.grown[soft[0]], survey.grown[-1]
    if np.isfinite(first + last).sum() <= _SELDOM * np.isfinite(last).sum():
        horizons[soft[0]] |= horizons.pop()
        survey.grown[soft[0]] = np.where(np.isnan(first), survey.grown.pop(), first)


def top_down(delays: Sequence[FloatArray]) -> list[int]:
    """The order of horizons, from their times at shared stations (NaN where not picked)."""

    def compare(a: int, b: int) -> int:
        apart = delays[a] - delays[b]
        if np.isfinite(apart).any():
            return int(np.sign(np.nanmedian(apart)))
        return int(np.sign(np.nanmedian(delays[a]) - np.nanmedian(delays[b])))

    return sorted(range(len(delays)), key=cmp_to_key(compare))


def _outshone(line: Sequence[Piece]) -> FloatArray:
    """The share of each piece that has a louder one at half to twice its depth."""
    owner = np.repeat(np.arange(len(line)), [len(piece.columns) for piece in line])
    column, delay_ms, level = np.hstack([[p.columns, p.delay_ms, p.level] for p in line])
    order = np.argsort(column)
    beaten = np.zeros(len(order), bool)
    for shift in range(1, np.bincount(column.astype(int)).max()):
        a, b = order[:-shift], order[shift:]
        near = (column[a] == column[b]) & (np.abs(np.log2(delay_ms[a] / delay_ms[b])) < 1)
        beaten[a] |= near & (level[b] > _LOUDER * level[a])
        beaten[b] |= near & (level[a] > _LOUDER * level[b])
    return np.asarray(np.bincount(owner, beaten) / np.bincount(owner))


def _meeting_ends(pieces: Sequence[Sequence[Piece]], pulse_ms: float) -> IntArray:
    """Pairs of pieces that continue each other along their dips.

    Pieces are numbered through the survey, and each pair is given both ways round.
    """
    meet, first = [], 0
    for line in filter(None, pieces):
        start, stop = np.array([piece.columns[[0, -1]] for piece in line]).T
        head, tail = np.array([piece.delay_ms[[0, -1]] for piece in line]).T
        dips = [np.diff(p.delay_ms) if len(p.columns) > 1 else np.zeros(1) for p in line]
        head_dip, tail_dip = np.array([(d[:_END].mean(), d[-_END:].mean()) for d in dips]).T
        order = np.argsort(start)
        low, high = np.searchsorted(start[order], [stop - _MAX_OVERLAP + 1, stop + _LONGEST_BRIDGE])
        left = np.repeat(np.arange(len(line)), high - low)
        right = np.concatenate([order[a:b] for a, b in zip(low, high)])
        left, right = left[left != right], right[left != right]
        gap = start[right] - stop[left]
        apart = head[right] - tail[left] - gap * (tail_dip[left] + head_dip[right]) / 2
        bend = np.abs(gap * (tail_dip[left] - head_dip[right])) / 4
        pairs = first + np.column_stack([left, right])
        meet.append(pairs[np.abs(apart) + bend < pulse_ms])
        first += len(line)
    return np.vstack([*meet, *(pairs[:, ::-1] for pairs in meet)])


def _dip_together(first: FloatArray, second: FloatArray, xy_m: FloatArray) -> bool:
    """Whether, where one horizon gives way to the other, they mostly slope toward each other.

    Gas also hides a deeper reflector, but its edge is abrupt and neither of them bends.
    """
    delay_ms = np.where(np.isnan(first), second, first)
    picked = np.flatnonzero(np.isfinite(delay_ms))
    turns = np.flatnonzero(np.diff(np.isfinite(first[picked])))
    end, start = picked[turns], picked[turns + 1]
    gap_m, step_ms = np.hypot(*(xy_m[start] - xy_m[end]).T), delay_ms[start] - delay_ms[end]
    padded = np.pad(delay_ms, _END, constant_values=np.nan)
    run_up_ms = np.nansum(
        [delay_ms[end] - padded[end], padded[start + 2 * _END] - delay_ms[start]], axis=0
    )
    leaning = run_up_ms * np.sign(step_ms) > _LEAN * np.abs(step_ms)
    joined = (leaning & (np.abs(step_ms) <= STEEPEST_MS_PER_M * gap_m))[gap_m < _WIDEST_FLANK_M]
    return bool(joined.sum() >= 2 and joined.mean() > _MOSTLY)


class _Survey:
    """Every piece, with the columns of all lines numbered in one run."""

    def __init__(
        self, pieces: Sequence[Sequence[Piece]], positions_m: Sequence[FloatArray], pulse_ms: float
    ) -> None:
        firsts = np.cumsum([0, *map(len, positions_m)])
        self.pieces = [piece for line in pieces for piece in line]
        self.columns = [p.columns + first for line, first in zip(pieces, firsts) for p in line]
        self.total, self.pulse_ms = int(firsts[-1]), pulse_ms
        self.evidence = np.array([piece.evidence for piece in self.pieces])
        self.soft = np.array([piece.soft for piece in self.pieces])
        self.level = np.log([piece.strength.mean() + 1e-6 for piece in self.pieces])
        self.outshone = np.hstack([_outshone(line) for line in pieces if line])
        stride = max(1, sum(map(len, self.columns)) // _MAX_POINTS)
        kept = [np.r_[0 : len(c) - 1 : stride, len(c) - 1] for c in self.columns]
        self.owner: IntArray = np.repeat(np.arange(len(kept)), list(map(len, kept)))
        self.column_xy = np.vstack(positions_m)
        self.xy = self.column_xy[np.hstack([c[k] for c, k in zip(self.columns, kept)])]
        self.delay = np.hstack([piece.delay_ms[k] for piece, k in zip(self.pieces, kept)])
        self.meet = _meeting_ends(pieces, pulse_ms)
        self.grown: list[FloatArray] = []  # each finished horizon's delay in every column

    def mostly_soft(self, members: BoolArray) -> bool:
        """Whether a horizon is the base of the soft layer, by most of its evidence."""
        return bool(
            self.evidence[members & self.soft].sum() > _MOSTLY * self.evidence[members].sum()
        )

    def delays(self, members: BoolArray) -> FloatArray:
        delay = np.full(self.total, np.nan)
        for k in np.flatnonzero(members):
            delay[self.columns[k]] = self.pieces[k].delay_ms
        return delay

    def grow(self, start: BoolArray, free: BoolArray, progress: Progress) -> BoolArray:
        """Add free pieces to a horizon, the nearest first. Those taken cease to be ``free``."""
        members, fresh = start.copy(), start.copy()
        free &= ~start
        sides = self._sides()
        distance, near = np.full(len(self.xy), np.inf), np.zeros(len(self.xy), int)
        reach_m, extent_m = _FIRST_REACH_M, float(np.hypot(*np.ptp(self.xy, axis=0)))
        taken = np.isfinite(self.delays(members))
        while fresh.any() or reach_m < 2 * extent_m:
            progress.check()
            side = np.sign(self.evidence[members] @ sides[members])
            wanted = free & ~(sides * side < 0).any(axis=1)
            if not wanted.any():
                break
            if fresh.any():
                added, asked = np.flatnonzero(fresh[self.owner]), np.flatnonzero(free[self.owner])
                apart, index = cKDTree(self.xy[added]).query(self.xy[asked])
                closer = apart < distance[asked]
                distance[asked[closer]], near[asked[closer]] = apart[closer], added[index[closer]]
                fit, gap_m = self._fit(distance, near)
                led = self.meet[members[self.meet[:, 0]], 1]
                fit[led], gap_m[led] = self.evidence.max() + self.evidence[led], 0
                if (
                    np.average(self.outshone[members], weights=self.evidence[members] + 1e-9)
                    < _SELDOM
                ):
                    # The loudest reflector is not swapped for a faint one at its usual depth.
                    fit[self.outshone > _MOSTLY] = 0
            fresh = np.zeros_like(fresh)
            # A good piece that is still out of reach keeps its place against a poor one nearby.
            claimed = taken.copy()
            for k in sorted(np.flatnonzero(wanted & (fit > 0)), key=lambda k: -fit[k]):
                if np.count_nonzero(claimed[self.columns[k]]) <= _MAX_OVERLAP:
                    claimed[self.columns[k]] = True
                    if gap_m[k] <= reach_m:
                        fresh[k] = taken[self.columns[k]] = True
            members |= fresh
            free &= ~fresh
            reach_m *= _WIDER if fresh.any() else 2
        self.grown.append(self.delays(members))
        return members

    def merge_last(self) -> int | None:
        """Join the latest horizon to one that it never lies over or under, and that it shares
        depths with or dips toward: a reflector lost on its flanks. Returns that one's index."""
        last = self.grown[-1]
        top, base = np.nanpercentile(last, [2, 98])
        for k, earlier in enumerate(self.grown[:-1]):
            low, high = np.nanpercentile(earlier, [2, 98])
            apart = np.isfinite(last + earlier).sum() <= _SHARED * np.isfinite(last).sum()
            share_depths = max(low, top) <= min(high, base) + self.pulse_ms
            if apart and (share_depths or _dip_together(last, earlier, self.column_xy)):
                self.grown[k] = np.where(np.isnan(earlier), self.grown.pop(), earlier)
                return k
        return None

    def _sides(self) -> FloatArray:
        """Whether each piece lies above (-1) or below (1) each finished horizon, or neither."""
        sides = np.zeros((len(self.pieces), len(self.grown)))
        for h, delay in enumerate(self.grown):
            for k, (piece, columns) in enumerate(zip(self.pieces, self.columns)):
                sides[k, h] = np.sign(np.nansum(piece.delay_ms - delay[columns]))
        return sides

    def _fit(self, distance: FloatArray, near: IntArray) -> tuple[FloatArray, FloatArray]:
        """Each piece's merit as a part of the horizon (0 if it is none), and its distance."""
        starts = np.flatnonzero(np.r_[True, np.diff(self.owner) != 0])
        distance = np.minimum(distance, 1e7)
        theirs = self.delay[near]
        drift = np.minimum(_DRIFT_MS_PER_M * distance, _MOST_DRIFT * np.maximum(theirs, self.delay))
        misfit = np.abs(self.delay - theirs) / (_PULSE_MISFIT * self.pulse_ms + drift)
        weight = (distance + _FIRST_REACH_M / 2) ** -_NEARNESS
        unlike = np.abs(self.level[self.owner] - self.level[self.owner[near]])
        total = np.add.reduceat(weight, starts)
        misfit, unlike = (np.add.reduceat(weight * v, starts) / total for v in (misfit, unlike))
        fit = self.evidence * np.maximum(1 - misfit**2, 0) * np.exp(-unlike)
        gap_m = np.minimum.reduceat(distance, starts)
        return fit * ((unlike < _MOST_UNLIKE) | (gap_m < _NEAR_M)), gap_m
