"""Facies: groups of stations with one echo character, found without any sample of the ground."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..base.arrays import Array, FloatArray, IntArray
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.progress import SILENT, Progress
from ..mapping.crossovers import line_numbers
from .facies_checks import Agreement, Repeats
from .facies_names import facies_names

MOST_FACIES = 12
_MOST_FOUND, _MOST_UNCHECKED = 6, 4  # when the data decide, with crossings and without
_LEAST_STATIONS = 12  # to a facies
_LEAST_SHARE = 0.05  # of the stations, for each facies that the data decide on
_LEAST_KNOWN = 0.5  # of the stations, for a measure to be used
_SMOOTH_PINGS = 40  # on each side: a few footprints, which is as small as a facies can be
_LEAST_LASTING = 0.3  # of a facies is still the same that far on; else it is a blurred boundary
_LEAST_APART = 2.0  # meaningful differences between two facies
_LEAST_PATTERN = 1.0  # of those, as a root mean square, that depth alone does not explain
_GOOD_KAPPA = 0.7  # at crossings, for a finer grouping to be worth its detail
_AS_GOOD = 0.03  # of kappa, which is less than one crossing in thirty
_FITTED, _STARTS, _ROUNDS = 2000, 6, 20  # stations that are grouped, and k-means's effort


@dataclass(frozen=True)
class _Measure:
    field: str
    unit: float  # the least difference that is worth mapping, after ``scale``
    scale: Callable[[FloatArray], FloatArray] = lambda values: values


def _coherence_db(si: FloatArray) -> FloatArray:
    """Shared over unshared energy. Above 0.98, SI tells only how quiet the water was."""
    si = si.clip(0.02, 0.98)
    return np.asarray(10 * np.log10(si / (1 - si)))


# Each unit is about what a uniform simulated bed varies by between 10 and 40 m of water.
MEASURES = (
    _Measure("si_smooth", 1.5, _coherence_db),
    _Measure("layering", 0.15),
    _Measure("multiple_db", 5.0, lambda db: np.maximum(db, 3)),  # speckle alone gives 3 dB
    _Measure("tail_db", 5.0),
    _Measure("roughness_m", 0.2, lambda m: np.log10(m.clip(0) + 0.05)),  # picks scatter by 5 cm
)


@dataclass(frozen=True)
class Facies:
    """A facies for each station, and how well they hold."""

    names: tuple[str, ...]
    codes: IntArray  # counting from 1; 0 where a station has too few measures
    memberships: FloatArray  # station by facies; NaN likewise
    fields: tuple[str, ...]  # the measures that were used
    agreement: Agreement
    why_one: str = ""  # if the data allowed only one

    @property
    def confidence(self) -> FloatArray:
        """The chance that another pass would give each station the same facies."""
        return np.asarray(self.memberships[np.arange(len(self.codes)), self.codes - 1])

    @property
    def kappa(self) -> float | None:
        """The agreement at crossings; None if there are too few, or only one facies at them."""
        kappa = self.agreement.kappa
        return kappa if self.agreement.at_crossings and np.isfinite(kappa) else None

    def labels(self, codes: IntArray) -> Array:
        """The name for each code; None for 0."""
        return np.asarray(np.array([None, *self.names], object)[codes])


def find_facies(stations: Features, count: int = 0, progress: Progress = SILENT) -> Facies:
    """Group stations by their echo measures. With a ``count`` of 0 the data decide how many.

    They take the most that are distinct and that repeat where lines cross, or else along track.
    """
    measures = [m for m in MEASURES if m.field in stations.columns]
    if not measures:
        raise SeabedError(
            f"The stations have none of the fields {', '.join(m.field for m in MEASURES)}. "
            "Give the stations of Similarity index or Map seabed."
        )
    values = np.column_stack([m.scale(stations.numbers(m.field)) / m.unit for m in measures])
    values[~np.isfinite(values)] = np.nan
    seen = np.isfinite(values).sum(axis=0)
    used = (seen >= _LEAST_KNOWN * seen.max()) & (seen > 0)
    values, fields = values[:, used], tuple(m.field for m, use in zip(measures, used) if use)
    known = 2 * np.isfinite(values).sum(axis=1) >= max(len(fields), 1)
    if known.sum() < max(count, 1) * _LEAST_STATIONS // 4:
        raise SeabedError(
            f"only {known.sum()} stations have echo measures, too few for {count or 'any'} facies. "
            "Lower Station spacing (SPACING) or the count."
        )
    track = _Track(stations.take(known))
    values = track.smooth(_completed(values[known]))
    repeats = Repeats(track.stations, track.lines, track.order, track.later(2 * _SMOOTH_PINGS))
    # A measure that varies much does not outweigh the rest; one that hardly varies stays small.
    weights = 1 / np.maximum(values.std(axis=0), 1)
    scaled = (values - values.mean(axis=0)) * weights
    centres, why_one = np.zeros((1, len(fields))), ""
    if count:
        centres = _centres(_fitted(scaled), count)
    elif _pattern(values, track.stations) < _LEAST_PATTERN:
        why_one = "the echoes differ little, or only as depth does, which the instrument can cause"
    else:
        centres = _chosen(scaled, weights, repeats, progress)
        why_one = "no groups of echoes are distinct enough" * (len(centres) == 1)
    nearest = _nearest(scaled, centres)
    kept = np.argsort(-np.bincount(nearest), kind="stable")[: len(np.unique(nearest))]
    nearest = _nearest(scaled, centres := centres[kept])
    codes, memberships = np.zeros(len(known), int), np.full((len(known), len(centres)), np.nan)
    codes[known] = nearest + 1
    memberships[known] = _memberships(scaled, centres, repeats.scatter(scaled))
    names = facies_names(track.stations, nearest, fields)
    return Facies(names, codes, memberships, fields, repeats.agreement(nearest), why_one)


class _Track:
    """Stations in their order along the lines."""

    def __init__(self, stations: Features) -> None:
        columns, count = stations.columns, len(stations)
        self.stations = stations
        self.lines = line_numbers(columns["line"]) if "line" in columns else np.zeros(count, int)
        # Without ping numbers, no two stations count as neighbours.
        pings = stations.numbers("ping") if "ping" in columns else np.arange(count) * 1e3
        pings = np.nan_to_num(pings)
        place = self.lines * (np.ptp(pings) + 1e3) + pings
        self.order = np.argsort(place, kind="stable")
        self.place = place[self.order]

    def smooth(self, values: FloatArray) -> FloatArray:
        """A running mean along each line."""
        low = np.searchsorted(self.place, self.place - _SMOOTH_PINGS, "left")
        high = np.searchsorted(self.place, self.place + _SMOOTH_PINGS, "right")
        total = np.pad(np.cumsum(values[self.order], axis=0), ((1, 0), (0, 0)))
        smooth = np.empty_like(values)
        smooth[self.order] = (total[high] - total[low]) / (high - low)[:, None]
        return smooth

    def later(self, pings: int) -> IntArray:
        """Pairs (2 by many) of stations on one line that share no ping."""
        other = np.searchsorted(self.place, self.place + pings).clip(0, len(self.place) - 1)
        pairs = self.order[np.array([np.arange(len(other)), other])]
        apart = self.place[other] - self.place >= pings
        return np.asarray(pairs[:, apart & (self.lines[pairs[0]] == self.lines[pairs[1]])])


def _completed(values: FloatArray) -> FloatArray:
    """Each missing measure as a station's others predict it, so a clipped echo has a facies."""
    missing = np.isnan(values)
    mean = np.nanmean(values, axis=0)
    filled = np.where(missing, 0, values - mean)
    present = (~missing).astype(float)
    covariance = filled.T @ filled / np.maximum(present.T @ present, 1)
    covariance += np.diag(np.diag(covariance) / 10 + 1e-9)
    kinds = missing @ 2 ** np.arange(values.shape[1])
    for kind in np.unique(kinds[kinds > 0]):
        rows = np.flatnonzero(kinds == kind)
        lost, kept = np.flatnonzero(missing[rows[0]]), np.flatnonzero(~missing[rows[0]])
        slopes = np.linalg.lstsq(
            covariance[np.ix_(kept, kept)], covariance[np.ix_(kept, lost)], rcond=None
        )[0]
        filled[np.ix_(rows, lost)] = filled[np.ix_(rows, kept)] @ slopes
    return np.asarray(filled + mean)


def _pattern(values: FloatArray, stations: Features) -> float:
    """How much the measures vary, beyond any smooth trend with depth.

    This only decides whether there is more than one facies; depth plays no part in the groups.
    """
    depth = stations.numbers("depth_m") if "depth_m" in stations.columns else np.ones(len(values))
    depth = np.log(np.nan_to_num(depth, nan=1.0).clip(0.5))
    # Over less than a doubling of depth the instrument changes little, and a trend is the ground.
    degree = int(np.clip(np.ptp(np.quantile(depth, [0.02, 0.98])) / np.log(2), 0, 2))
    design = np.vander(depth - depth.mean(), degree + 1)
    rest = values - design @ np.linalg.lstsq(design, values, rcond=None)[0]
    return float(np.sqrt(np.mean(rest**2, axis=0).sum()))


def _chosen(
    scaled: FloatArray, weights: FloatArray, repeats: Repeats, progress: Progress
) -> FloatArray:
    """The most facies that are distinct and common, and repeat at crossings as well as any."""
    found: list[tuple[float, FloatArray]] = []
    most, rows = _MOST_FOUND if repeats.at_crossings else _MOST_UNCHECKED, _fitted(scaled)
    for count in range(2, min(most, len(scaled) // _LEAST_STATIONS) + 1):
        progress.update(count / _MOST_FOUND)
        centres = _centres(rows, count)
        nearest = _nearest(scaled, centres)
        apart = np.linalg.norm((centres[:, None] - centres) / weights, axis=2)
        distinct = np.sum(apart < _LEAST_APART) == count
        common = np.bincount(nearest, minlength=count).min() >= _LEAST_SHARE * len(scaled)
        if distinct and common and repeats.least_lasting(nearest) >= _LEAST_LASTING:
            kappa = repeats.agreement(nearest).kappa if repeats.at_crossings else 1.0
            found.append((float(np.nan_to_num(kappa)), centres))
    if not found:
        return np.zeros((1, scaled.shape[1]))
    # Two facies nearly always repeat best and say least, so they are the last resort.
    found = [item for item in found if len(item[1]) > 2 and item[0] >= _GOOD_KAPPA] or found
    best = max(kappa for kappa, _ in found)
    return [centres for kappa, centres in found if kappa >= best - _AS_GOOD][-1]


def _fitted(scaled: FloatArray) -> FloatArray:
    """The stations that are grouped, in an order of their own."""
    return np.asarray(scaled[np.lexsort(scaled.round(6).T)[:: -(-len(scaled) // _FITTED)]])


def _centres(rows: FloatArray, count: int) -> FloatArray:
    """k-means from several fixed starts."""
    from scipy.cluster.vq import kmeans2, vq

    if len(distinct := np.unique(rows, axis=0)) <= count:
        return np.asarray(distinct)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a start may leave a group empty, and then it loses
        tries = [kmeans2(rows, count, _ROUNDS, minit="++", seed=n)[0] for n in range(_STARTS)]
    return np.asarray(min(tries, key=lambda centres: np.sum(vq(rows, centres)[1] ** 2)))


def _squares(scaled: FloatArray, centres: FloatArray) -> FloatArray:
    """Squared distances to the centres, less a constant for each station."""
    return np.asarray(np.sum(centres**2, axis=1) - 2 * scaled @ centres.T)


def _nearest(scaled: FloatArray, centres: FloatArray) -> IntArray:
    return np.asarray(_squares(scaled, centres).argmin(axis=1))


def _memberships(scaled: FloatArray, centres: FloatArray, scatter: float) -> FloatArray:
    """The chance of each facies on another pass, whose measures differ by ``scatter``."""
    squares = _squares(scaled, centres)
    own = squares.argmin(axis=1)
    apart = np.linalg.norm(centres[:, None] - centres, axis=2)[own]
    margin = (squares - squares.min(axis=1, keepdims=True)) / (2 * np.maximum(apart, 1e-9))
    odds = np.exp(-1.7 * margin / max(scatter, 1e-3))  # the logistic curve nearest the normal one
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))
