"""Each layer's speed and thickness from the moveout of wide-angle echoes, from the top down.

Times come from rays through flat layers, since at wide angles they are not true hyperbolas.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ..base.arrays import Columns, FloatArray, repeated
from ..base.errors import SeabedError
from ..base.progress import SILENT, Progress
from ..equations.geometry import layer_thickness_m, reflection_time_ms
from .gather import Gather, scan, strong_peaks

MOST_LAYERS = 6  # errors add up downward, and deeper speeds mean little
_SPEEDS_M_S = (1200.0, 4000.0)  # searched: from gassy mud to soft rock
FIT_SPEEDS_M_S = (300.0, 8000.0)  # a fit may leave that range, and so show that picks are wrong
_THINNEST_M = 0.01  # a layer of less is a horizon picked twice
_LEAST_PICKS = 5  # two unknowns, and enough left for their errors
_LEAST_PICKED = 0.15  # of the traces; fewer may be chance peaks
_WEAKEST = 0.004  # an echo, against the direct wave
_WORST_ERROR = 0.05  # of the speed; a layer known no better is merged with the next
_MAX_EVENTS = 40  # echoes tried; bounds the time on a noisy record
# Near traces lie within this share of the path down and up, 17 degrees; and how many are taken.
_NEAR_OFFSET, _NEAR_TRACES = 0.3, (3, 25)
_MULTIPLE_SLACK = 0.002  # of a multiple's path, for the error of the water's speed
# An echo's level along its curve, against that on the near traces.
_LOUDEST, _FAINTEST = 1.5, 0.3
_OUTLIER = 4  # median misses, or 2.7 standard deviations
_FINEST_PICK, _WORST_MISFIT = 0.1, 0.4  # in pulses; a worse curve wanders between echoes


@dataclass(frozen=True)
class Interval:
    """One layer, and the picks of its base. The water starts at source and receiver."""

    name: str
    thickness_m: float
    speed_m_s: float
    thickness_error_m: float
    speed_error_m_s: float
    offset_m: FloatArray
    time_ms: FloatArray
    misfit_ms: float


def arrival_ms(
    above: Sequence[Interval], offset_m: FloatArray, layer: tuple[float, float] | None = None
) -> FloatArray:
    """The echo from the base of ``above``, or of a further (thickness, speed) under it."""
    stack = [(item.thickness_m, item.speed_m_s) for item in above] + ([layer] if layer else [])
    return reflection_time_ms(offset_m, [item[0] for item in stack], [item[1] for item in stack])


def fit_interval(
    above: Sequence[Interval],
    name: str,
    offset_m: FloatArray,
    time_ms: FloatArray,
    speed_m_s: float | None = None,
) -> Interval:
    """Fit one more layer to the picks of its base; only its thickness if its speed is given."""
    from scipy.optimize import least_squares  # slow to import

    if len(np.unique(np.abs(offset_m))) < 3:
        raise SeabedError(f"Horizon '{name}' has picks at under three offsets. Add picks.")
    near, first = np.abs(offset_m).argmin(), speed_m_s or 1500.0
    if above:
        guess_m = _thickness(above, abs(offset_m[near]), time_ms[near], np.array([first]))[0]
    else:
        guess_m = np.sqrt(max((time_ms[near] * first / 1000) ** 2 - offset_m[near] ** 2, 4)) / 2
    if not guess_m > _THINNEST_M:
        raise SeabedError(
            f"Horizon '{name}' does not lie below '{above[-1].name}'. Check its times, which "
            "count from the shot."
        )

    def misfit(layer: FloatArray) -> FloatArray:
        return arrival_ms(above, offset_m, (layer[0], speed_m_s or layer[1])) - time_ms

    best, scale = np.array([guess_m, first][: 1 if speed_m_s else 2]), 1.0
    slowest, fastest = FIT_SPEEDS_M_S
    bounds = ([_THINNEST_M / 2, slowest][: len(best)], [np.inf, fastest][: len(best)])
    for _ in range(2):
        fit = least_squares(
            misfit, best, bounds=bounds, loss="soft_l1", f_scale=scale, x_scale=best
        )
        best, scale = fit.x, max(1.5 * float(np.median(np.abs(fit.fun))), 1e-4)
    variance = 2 * fit.cost / max(len(time_ms) - len(best), 1)
    errors = np.sqrt(np.abs(np.diag(np.linalg.pinv(fit.jac.T @ fit.jac))) * variance)
    # Picks may drift early or late with offset, which the fit absorbs and no scatter shows.
    drift = np.sqrt(variance) * np.abs(offset_m) / np.abs(offset_m).max()
    errors = np.hypot(errors, np.linalg.lstsq(fit.jac, drift, rcond=None)[0])
    speed, speed_error = (speed_m_s, 0.0) if speed_m_s else (best[1], errors[1])
    rms = float(np.sqrt(np.mean(fit.fun**2)))
    return Interval(name, best[0], speed, errors[0], speed_error, offset_m, time_ms, rms)


def _thickness(
    above: Sequence[Interval], offset_m: float, time_ms: float, speeds: FloatArray
) -> FloatArray:
    one = np.ones(len(speeds))
    layers = [(item.thickness_m * one, item.speed_m_s * one) for item in above]
    return layer_thickness_m(time_ms * one, speeds, layers, offset_m * one)


def gather_intervals(
    gather: Gather, count: int, progress: Progress = SILENT
) -> tuple[list[Interval], list[str]]:
    """The water, then up to ``count`` layers found in a gather, and notes on echoes left out."""
    speed, offset_m, seabed_m = gather.water_speed_m_s, gather.offset_m, gather.height_m
    seabed_ms = gather.water_time_ms(seabed_m)
    picks = gather.pick_near(seabed_ms, gather.pulse_ms)
    known = np.isfinite(picks)
    misfit_ms = float(np.sqrt(np.mean((picks - seabed_ms)[known] ** 2)))
    layers = [
        Interval("seabed", seabed_m / 2, speed, 0, 0, offset_m[known], picks[known], misfit_ms)
    ]
    # On the nearest traces every echo has almost the moveout of water, whatever its speed.
    steep = np.sum(offset_m < _NEAR_OFFSET * seabed_m)
    near = np.arange(len(offset_m)) < np.clip(steep, *_NEAR_TRACES)
    pulse_m = gather.pulse_ms * speed / 1000
    record_m = gather.direct_m[0] + gather.amplitude.shape[1] * gather.interval_ms * speed / 1000
    heights = np.arange(seabed_m - 8 * pulse_m, record_m, pulse_m / 4)
    stack = scan(gather, near, heights, gather.water_time_ms, progress)
    events = heights[strong_peaks(stack, _WEAKEST)]
    events = events[events > seabed_m + 2 * pulse_m][:_MAX_EVENTS]
    bounces = np.array(gather.surface_paths_m(seabed_m))
    expected = [*bounces, sum(gather.depths_m)]
    multiples = unresolved = 0
    for done, height_m in enumerate(events):
        progress.update(done / len(events))
        if len(layers) > count:
            break
        if (np.abs(np.array(expected) - height_m) < pulse_m + _MULTIPLE_SLACK * height_m).any():
            multiples += 1
            continue
        expected += list(bounces + height_m - seabed_m)
        layer = _follow(gather, layers, near.sum() // 2, gather.water_time_ms(height_m), progress)
        if layer is None:
            unresolved += 1
        else:
            layers.append(layer)
    notes = [f"{multiples} echoes were taken for surface multiples."] if multiples else []
    if unresolved:
        notes.append(f"{unresolved} echoes could not be followed far enough to give a speed.")
    return layers, notes


def _follow(
    gather: Gather, above: list[Interval], anchor: int, near_ms: FloatArray, progress: Progress
) -> Interval | None:
    """The layer whose base echoes at ``near_ms`` on the near traces, of which ``anchor`` is the
    middle one; None if it cannot be followed."""
    offset_m, pulse_ms = gather.offset_m, gather.pulse_ms
    speeds = np.geomspace(*_SPEEDS_M_S, 500)
    thickness = _thickness(above, offset_m[anchor], near_ms[anchor], speeds)
    trials = [layer for layer in zip(thickness, speeds) if layer[0] > _THINNEST_M]
    if not trials:
        return None
    others = [arrival_ms(above[: k + 1], offset_m) for k in range(len(above))]
    taken_ms = np.array([*others, gather.water_time_ms(gather.rise_m)])
    curve = partial(arrival_ms, above, offset_m)
    own = np.median(gather.level_at(near_ms)[: 2 * anchor + 1])

    def alone(time_ms: FloatArray) -> FloatArray:
        return np.asarray(np.abs(time_ms - taken_ms).min(axis=0) > 2 * pulse_ms)

    def merit(layer: tuple[float, float]) -> float:
        """Levels are capped, and near traces count most, so that no curve wins by running along
        another, louder echo."""
        progress.check()
        time_ms = curve(layer)
        level = np.minimum(gather.level_at(time_ms), _LOUDEST * own) * alone(time_ms)
        return float(np.sum(level / (1 + (offset_m / gather.height_m / 2) ** 2)))

    time_ms, allowed_ms = curve(max(trials, key=merit)), pulse_ms
    for _ in range(3):
        picks = gather.pick_near(time_ms, pulse_ms)
        level = gather.level_at(np.where(np.isfinite(picks), picks, time_ms))
        used = (np.abs(picks - time_ms) <= allowed_ms) & alone(time_ms) & (level > _FAINTEST * own)
        if len(np.unique(offset_m[used])) < max(_LEAST_PICKS, _LEAST_PICKED * len(used)):
            return None
        try:
            found = fit_interval(above, str(len(above)), offset_m[used], picks[used])
        except SeabedError:
            return None
        time_ms = curve((found.thickness_m, found.speed_m_s))
        usual_ms = float(np.median(np.abs(picks - time_ms)[used]))
        allowed_ms = max(_OUTLIER * usual_ms, _FINEST_PICK * pulse_ms)
    resolved = found.speed_error_m_s < _WORST_ERROR * found.speed_m_s
    return found if resolved and found.misfit_ms < _WORST_MISFIT * pulse_ms else None


def interval_columns(site: str, layers: Sequence[Interval]) -> Columns:
    """A row for each layer under the water, in the form that ``thickness`` reads."""
    below = layers[1:]
    thickness = np.array([layer.thickness_m for layer in below])
    speed = np.array([layer.speed_m_s for layer in below])
    return {
        "gather": repeated(site, len(below)),
        "layer": np.array([layer.name for layer in below], object),
        "top_m": np.r_[0, np.cumsum(thickness)[:-1]],
        "base_m": np.cumsum(thickness),
        "thickness_m": thickness,
        "thickness_error_m": np.array([layer.thickness_error_m for layer in below]),
        "speed_m_s": speed,
        "speed_error_m_s": np.array([layer.speed_error_m_s for layer in below]),
        "below_seabed_ms": np.cumsum(2000 * thickness / speed),
        "picks": np.array([len(layer.time_ms) for layer in below]),
        "misfit_ms": np.array([layer.misfit_ms for layer in below]),
        "water_speed_m_s": np.full(len(below), layers[0].speed_m_s),
    }
