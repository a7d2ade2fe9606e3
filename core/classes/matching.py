"""Give each grab the features of the pings beside it, or the reason why it has none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..base.arrays import Array, BoolArray, FloatArray, IntArray, repeated
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import Progress
from ..equations.si_limits import with_fields
from ..formats.gis.raster_window import RasterSource
from .grab_classes import (
    Scheme,
    choose_scheme,
    default_match_m,
    field_labels,
    nearest_stations,
    scheme_labels,
    swapped_rows,
)
from .predictors import (
    Predictors,
    choose_predictors,
    describes_grain_size,
    load_rasters,
    sample_rasters,
    smoothed_fields,
)

TOPIC = "Calibration"
MATCHED = "ok"
_NO_POSITION, _TOO_FAR = "no position", "too far from the lines"
_NO_VALUES, _NO_CLASS = "outside the rasters", "no class"
_SWAP_REACH = 4  # times the matching distance; landing so near by a swap is no accident


@dataclass(frozen=True)
class CalibrationSettings:
    """Empty or None means: choose from the data."""

    by_limits: bool = False  # learn limits on the first feature, not a model on them all
    fields: tuple[str, ...] | None = None
    scheme: Scheme = Scheme.AUTOMATIC
    class_field: str = ""  # of the grabs; overrides ``scheme``
    match_m: float | None = None
    smoothing_m: float | None = None
    block_m: float | None = None
    folds: int = 10
    depth_field: str = ""
    signed: bool = False  # which published limits to compare with


@dataclass(frozen=True)
class Match:
    """The arrays have a row for every grab."""

    predictors: Predictors
    scheme: str
    names: Array
    labels: Array
    values: FloatArray
    nearest: IntArray  # a row of the stations
    distance_m: FloatArray
    status: Array  # ``MATCHED``, or why the grab is left out
    left_out: str  # the reasons and their remedies, as sentences
    findings: list[Finding]


def match_grabs(
    stations: Features,
    grabs: Features,
    settings: CalibrationSettings,
    sources: Mapping[str, RasterSource],
    progress: Progress,
) -> Match:
    """Fields come from the nearest station, averaged along its line; rasters from the spot."""
    if not (len(stations) and len(grabs)):
        empty = "grabs" if len(stations) else "stations"
        raise SeabedError(f"The layer of {empty} is empty. Choose another, or clear the selection.")
    predictors = _predictors(stations, settings, sources)
    fields = smoothed_fields(stations, predictors.fields, predictors.smoothing_m)
    usable = predictors.usable(fields)
    if not usable.any():
        raise SeabedError(
            f"No station has values of {', '.join(predictors.fields)}. Choose other features."
        )
    nearest, distance_m = nearest_stations(stations, usable, grabs.x, grabs.y)
    match_m = settings.match_m or default_match_m(stations)
    status = repeated(MATCHED, len(grabs))
    if predictors.fields:
        status[~(distance_m <= match_m)] = _TOO_FAR
    status[~np.isfinite(grabs.x + grabs.y)] = _NO_POSITION
    wanted = {name: sources[name] for name in predictors.rasters}
    around = [stations, grabs.take(status == MATCHED)]
    rasters = load_rasters(wanted, around, predictors.smoothing_m, progress)
    values = np.hstack([fields[nearest], sample_rasters(list(rasters.values()), grabs.x, grabs.y)])
    predictors, values, findings = _informative(predictors, values, status == MATCHED)
    status[(status == MATCHED) & ~predictors.usable(values)] = _NO_VALUES
    scheme, labels = _labels(grabs, settings, status == MATCHED)
    status[(status == MATCHED) & ~labels.astype(bool)] = _NO_CLASS

    names = np.array([f"row {row + 1}" for row in range(len(grabs))], object)
    if "station" in grabs.columns:
        given = grabs.columns["station"].tolist()
        names = np.array([n if v is None else str(v) for v, n in zip(given, names)], object)
    left_out = _reasons(stations, grabs, status, distance_m, match_m)
    text = f"{(status == MATCHED).sum()} of {len(grabs)} grabs were used"
    elsewhere = predictors.fields and np.nansum(distance_m) > 0  # else they are the stations
    text += f", each within {match_m:g} m of a station." if elsewhere else "."
    findings.insert(0, Finding(TOPIC, text))
    if left_out:
        lost = np.flatnonzero(status != MATCHED)
        rows = (
            (names[i], status[i], f"{distance_m[i]:.0f}".replace("nan", "")) for i in lost.tolist()
        )
        table = (("Grab", "Reason", "Nearest station (m)"), *rows)
        text = f"Grabs left out: {_some(names[lost].tolist())}. {left_out}"
        findings.append(Finding(TOPIC, text, warning=True, table=table))
    return Match(
        predictors, scheme, names, labels, values, nearest, distance_m, status, left_out, findings
    )


def with_nearest_si(stations: Features, grabs: Features) -> Features:
    """The grabs with the ``si_smooth`` beside them, for when there is no calibration."""
    si = stations.numbers("si_smooth")
    nearest, distance_m = nearest_stations(stations, np.isfinite(si), grabs.x, grabs.y)
    beside = np.where(distance_m <= default_match_m(stations), si[nearest], np.nan)
    return with_fields(grabs, {"match_distance_m": distance_m, "si_smooth": beside})


def _some(names: Sequence[str], most: int = 10) -> str:
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" * (len(names) > most))


def _predictors(
    stations: Features, settings: CalibrationSettings, sources: Mapping[str, RasterSource]
) -> Predictors:
    fields = settings.fields
    if fields is None and settings.class_field:
        others = {k: v for k, v in stations.columns.items() if k != settings.class_field}
        stations = replace(stations, columns=others)
    predictors = choose_predictors(stations, fields, tuple(sources), settings.smoothing_m)
    if not settings.by_limits:
        return predictors
    if not predictors.fields:
        raise SeabedError("Limits are learnt on one field of the stations. Choose a feature.")
    return Predictors(("si_smooth",) if "si_smooth" in predictors.fields else predictors.fields[:1])


def _informative(
    predictors: Predictors, values: FloatArray, near: BoolArray
) -> tuple[Predictors, FloatArray, list[Finding]]:
    """Drop the features that are constant, or missing at most of the grabs."""
    known = np.isfinite(values[near])
    covered = 2 * known.sum(axis=0) >= max(known.any(axis=1).sum(), 1)
    keep = covered & [len(np.unique(c[k])) > 1 for c, k in zip(values[near].T, known.T)]
    findings = []
    if answers := [name for name in predictors.names if describes_grain_size(name)]:
        text = (
            f"The features include {_some(answers)}. If that is a result from the lab, it gives "
            "the answer away and the accuracy means nothing: leave it out."
        )
        findings.append(Finding(TOPIC, text, warning=True, headline=True))
    if keep.all() or near.sum() < 2:
        return predictors, values, findings
    idle = [name for name, kept in zip(predictors.names, keep) if not kept]
    text = f"{_some(idle)}: constant, or without a value at most of the grabs"
    if not keep.any():
        raise SeabedError(f"{text}. Check that the grabs lie on the survey, and its CRS.")
    findings.append(Finding(TOPIC, f"Not used as features, {text}.", warning=True))
    fields, rasters = (
        tuple(name for name in group if name not in idle)
        for group in (predictors.fields, predictors.rasters)
    )
    return Predictors(fields, rasters, predictors.smoothing_m), values[:, keep], findings


def _labels(grabs: Features, settings: CalibrationSettings, near: BoolArray) -> tuple[str, Array]:
    if name := settings.class_field:
        if name not in grabs.columns:
            raise SeabedError(
                f"The grabs have no field '{name}'. Choose one of: {', '.join(grabs.columns)}."
            )
        return name, field_labels(grabs, name)
    scheme = settings.scheme
    if scheme is Scheme.AUTOMATIC:
        scheme = choose_scheme(grabs.take(near) if near.any() else grabs)
    return scheme.value, scheme_labels(grabs, scheme)


def _reasons(
    stations: Features, grabs: Features, status: Array, distance_m: FloatArray, match_m: float
) -> str:
    counts, sentences = Counter(status), []
    if far := counts[_TOO_FAR]:
        rows = status == _TOO_FAR
        swapped = int(swapped_rows(stations, grabs.take(rows), _SWAP_REACH * match_m).sum())
        remedy = "Check their positions and CRS, or raise Greatest distance to a grab."
        if swapped:
            remedy = (
                f"{swapped} of them would lie on the survey with latitude and longitude (or x "
                "and y) swapped: swap those columns."
            )
        sentences.append(
            f"Far from every line (over {match_m:g} m): {far}, the nearest at "
            f"{np.nanmin(distance_m[rows], initial=np.inf):,.0f} m. {remedy}"
        )
    remedies = {
        _NO_POSITION: "Without a position in the survey's CRS: {}. Check the coordinates, and "
        "whether latitude and longitude are swapped.",
        _NO_VALUES: "Outside the rasters: {}. Check their extent and CRS.",
        _NO_CLASS: "Without a class in this scheme: {}. Choose another scheme or a class field.",
    }
    sentences += [text.format(counts[key]) for key, text in remedies.items() if counts[key]]
    return " ".join(sentences)
