"""From horizon times to the depth and thickness of each layer."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from ..base.arrays import Array, Columns, FloatArray
from ..base.errors import SeabedError
from ..base.features import Features
from ..base.findings import Finding
from ..base.line import DEFAULT_SOUND_SPEED_M_S
from ..base.progress import SILENT, Progress
from ..equations.geometry import layer_thickness_m, water_depth_m
from .picks import SEABED, station_numbers
from .speeds import SpeedModel
from .ties import top_down

TOPIC = "Thickness"
_PASSES = 6  # speed depends on depth; each pass shrinks the error a hundredfold or more
_SETTLED_M_S = 1e-3  # a change of speed that moves no thickness by a tenth of a millimetre
_BEYOND_LOG = 1.5  # times a borehole's depth; under that, carrying its speed on is a guess
_CAUSES = {
    "no_seabed": "have no seabed pick at their station. Pick the seabed at every station.",
    "no_solution": "have no real solution: the echo comes sooner than any ray could cover the "
    "offset. Check the offset, the sound speed and the recording delay.",
    "crossing": "belong to horizons that cross: a horizon lies above one that is elsewhere above "
    "it. Correct the picks there.",
}


@dataclass(frozen=True)
class ThicknessSettings:
    """None means: as the horizons carry it, or else 1500 m/s and no offset or draught."""

    speeds: SpeedModel = field(default_factory=SpeedModel)
    water_speed_m_s: float | None = None
    offset_m: float | None = None
    draught_m: float | None = None
    refraction: bool = True  # False: straight rays, as published


@dataclass(frozen=True)
class Layers:
    """Stations, and arrays of horizon by station with NaN where there is no value."""

    stations: Features  # with line, ping and the water's depths
    horizons: tuple[str, ...]  # from the top down, without the seabed
    values: Columns
    quality: Array  # ``ok``, a cause, or empty where the horizon was not picked

    def index(self, horizon: str) -> int:
        """A horizon's row in ``values``."""
        for k, name in enumerate(self.horizons):
            if name == horizon or (
                horizon not in self.horizons and name.lower() == horizon.lower()
            ):
                return k
        raise SeabedError(
            f"There is no horizon '{horizon}'. Choose from {', '.join(self.horizons)}."
        )

    def points(self) -> Features:
        """A point for each pick, which describes the layer above it."""
        layer, station = np.nonzero(self.quality != "")
        names = np.array([SEABED, *self.horizons], object)
        points = self.stations.take(station)
        columns = {
            **{name: points.columns[name] for name in ("line", "ping")},
            "horizon": names[layer + 1],
            "top": names[layer],
            **{name: values[layer, station] for name, values in self.values.items()},
            **points.columns,
            "quality": self.quality[layer, station],
        }
        return Features(columns, points.crs, points.x, points.y, geometry=points.geometry)


def layer_depths(
    picks: Features,
    settings: ThicknessSettings = ThicknessSettings(),
    name: str = "The horizons",
    progress: Progress = SILENT,
) -> tuple[Layers, list[Finding]]:
    """Strip the layers off from the top. ``picks`` is a horizons layer, or from ``read_picks``."""
    station, names = station_numbers(picks), picks.columns["horizon"]
    count, horizons = station.max() + 1, [h for h in dict.fromkeys(names) if h != SEABED]
    if not horizons:
        raise SeabedError(f"{name}: there is no horizon under the seabed. Pick or import one.")

    def spread(column: str, horizon: str | None = None) -> FloatArray:
        values = picks.numbers(column) if column in picks.columns else np.full(len(picks), np.nan)
        rows = np.isfinite(values) & (True if horizon is None else names == horizon)
        out = np.full(count, np.nan)
        out[station[rows]] = values[rows]
        if column == "twt_ms" and len(odd := np.flatnonzero(rows & (out[station] != values))):
            raise SeabedError(
                f"{name}: '{horizon}' has two different times at {_place(picks, odd[0])}. Keep "
                "one, or tell the stations apart by columns line and ping."
            )
        return out

    def setting(column: str, given: float | None, default: float) -> FloatArray:
        return (
            np.nan_to_num(spread(column), nan=default) if given is None else np.full(count, given)
        )

    seabed_ms = spread("twt_ms", SEABED)
    delay_ms = np.array([spread("twt_ms", h) - seabed_ms for h in horizons])
    delay_ms = np.where(
        np.isnan(delay_ms), [spread("below_seabed_ms", h) for h in horizons], delay_ms
    )
    if not np.isfinite(delay_ms).any(axis=1).all():
        raise SeabedError(
            f"{name}: a horizon has no station with a seabed pick. Add a horizon called "
            "seabed, picked at the same pings."
        )
    order = top_down(list(delay_ms))
    horizons, delay_ms = [horizons[k] for k in order], delay_ms[order]
    picked = np.array([np.bincount(station[names == h], minlength=count) > 0 for h in horizons])

    speed = setting("water_speed_m_s", settings.water_speed_m_s, DEFAULT_SOUND_SPEED_M_S)
    offset_m = setting("offset_m", settings.offset_m, 0)
    # Without an offset, times below the seabed need no water above them.
    water_ms = np.where(np.isnan(seabed_ms) & (offset_m == 0), 1.0, seabed_ms)
    height_m = water_depth_m(water_ms, speed, offset_m)
    crossing = _crossing(delay_ms)
    stations = picks.take(np.unique(station, return_index=True)[1])
    progress.update(0.1)
    thickness, speeds, speed_errors = _strip(
        _bridged(np.where(crossing, np.nan, delay_ms)),
        (water_ms, height_m, speed, offset_m),
        np.column_stack([stations.x, stations.y]),
        horizons,
        settings,
        progress.part(0.1, 1),
    )
    below_m = np.cumsum(thickness, axis=0)
    good = np.isfinite(below_m + delay_ms) & ~crossing
    topped = np.vstack([np.ones(count, bool), good[:-1]])
    faults = [~picked, np.isnan(water_ms + delay_ms), crossing, ~good, ~topped]
    words = np.array(["", "no_seabed", "crossing", "no_solution", "top_not_picked", "ok"], object)
    quality = words[np.select(faults, list(range(len(faults))), len(faults))]

    tide_m = spread("tide_m")
    level_m = np.nan_to_num(spread("heave_m")) + (tide_m if np.isfinite(tide_m).any() else 0)
    water_m = height_m + setting("draught_m", settings.draught_m, 0) - level_m
    water_m[np.isnan(seabed_ms)] = np.nan
    plain_m = delay_ms * settings.speeds.speed_m_s / 2000
    pick_ms = np.nan_to_num([spread("error_ms", h) for h in (SEABED, *horizons)])
    scale_error_m = thickness * speed_errors / speeds
    to_base = np.hypot(pick_ms[1:], pick_ms[0]) * speeds / 2000
    across = np.hypot(pick_ms[1:], pick_ms[:-1]) * speeds / 2000
    own = {
        "thickness_m": thickness,
        "thickness_uncorrected_m": np.diff(plain_m, axis=0, prepend=0),
        "thickness_error_m": np.hypot(scale_error_m, across),
        "speed_m_s": speeds,
    }
    total = {
        "below_seabed_m": below_m,
        "below_seabed_uncorrected_m": plain_m,
        "below_seabed_error_m": np.hypot(np.cumsum(scale_error_m, axis=0), to_base),
        "depth_m": water_m + below_m,
    }
    values = {
        **{k: np.where(good & topped, v, np.nan) for k, v in own.items()},
        **{k: np.where(good, v, np.nan) for k, v in total.items()},
        "confidence": np.array([spread("confidence", h) for h in horizons]),
    }
    ping = stations.numbers("ping")
    columns = {
        "line": stations.columns["line"],
        "ping": np.where(np.isnan(ping), np.arange(count), ping).astype(int),
        "water_depth_m": water_m,
        "water_depth_uncorrected_m": seabed_ms * speed / 2000,
    }
    stations = Features(columns, picks.crs, stations.x, stations.y, geometry=picks.geometry)
    layers = Layers(stations, tuple(horizons), values, quality)
    return layers, _describe(layers, settings, name)


def _place(points: Features, row: int) -> str:
    line, ping = points.columns["line"][row], points.numbers("ping")[row]
    parts = [f"line {line}"] * bool(line) + [f"ping {ping:.0f}"] * bool(np.isfinite(ping))
    return ", ".join(parts) or "one station"


def _crossing(delay_ms: FloatArray) -> Array:
    """Both picks of every pair that is out of order, and any pick above the seabed."""
    over_seabed = delay_ms < 0
    delay_ms = np.where(over_seabed, np.nan, delay_ms)
    above, below = np.fmax.accumulate(delay_ms), np.fmin.accumulate(delay_ms[::-1])[::-1]
    return np.asarray(over_seabed | (delay_ms < above) | (delay_ms > below))


def _bridged(delay_ms: FloatArray) -> FloatArray:
    """Stand-ins for gaps above a pick, at their usual share of its time, to trace its ray."""
    filled = delay_ms.copy()
    for k in range(len(filled) - 2, -1, -1):
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = filled[k] / filled[k + 1]
        share = np.median(shares[np.isfinite(shares)]) if np.isfinite(shares).any() else 0.5
        floor = np.fmax.reduce(delay_ms[: k + 1], initial=0)
        filled[k] = np.where(
            np.isnan(filled[k]), np.maximum(share * filled[k + 1], floor), filled[k]
        )
    return filled


def _strip(
    delay_ms: FloatArray,
    water: tuple[FloatArray, FloatArray, FloatArray, FloatArray],
    xy: FloatArray,
    horizons: list[str],
    settings: ThicknessSettings,
    progress: Progress,
) -> FloatArray:
    """The thickness, speed and speed error of each layer at each station."""
    seabed_ms, height_m, water_speed, offset_m = water
    above, top_m, found = [(height_m, water_speed)], np.zeros(len(xy)), []
    apparent_m = seabed_ms * water_speed / 2000
    for k, step_ms in enumerate(np.diff(delay_ms, axis=0, prepend=0)):
        thickness, last = step_ms * settings.speeds.speed_m_s / 2000, np.zeros(len(xy))
        for _ in range(_PASSES):
            progress.update(k / len(horizons))
            speed, error = settings.speeds.layer_speed(horizons, k, xy, top_m, top_m + thickness)
            if not (np.abs(speed - last) > _SETTLED_M_S).any():
                break
            last = speed
            if settings.refraction:
                thickness = layer_thickness_m(seabed_ms + delay_ms[k], speed, above, offset_m)
            else:
                slant_m = apparent_m + step_ms * speed / 2000
                thickness = water_depth_m(2 * slant_m, 1000, offset_m) - height_m - top_m
        found.append((thickness, speed, error))
        above.append((thickness, speed))
        top_m, apparent_m = top_m + thickness, apparent_m + step_ms * speed / 2000
    return np.array(found).transpose(1, 0, 2)


def _describe(layers: Layers, settings: ThicknessSettings, name: str) -> list[Finding]:
    """What could not be solved, where the speeds came from, and each horizon's depth."""
    findings, below_m = [], layers.values["below_seabed_m"]
    for cause, advice in _CAUSES.items():
        layer, station = np.nonzero(layers.quality == cause)
        if len(layer):
            where = f"'{layers.horizons[layer[0]]}' at {_place(layers.stations, station[0])}"
            text = f"{name}: {len(layer)} picks, the first being {where}, {advice}"
            findings.append(Finding(TOPIC, text, warning=True))
    if np.isnan(below_m).all():
        raise SeabedError("\n".join(finding.text for finding in findings))
    for site in settings.speeds.sites[:10]:
        rule = site.rule(layers.horizons)
        how = "as the speed at the seabed" if rule == "surface" else f"matched to layers by {rule}"
        short = rule == "order" and len(site.layers) < len(layers.horizons)
        short |= (
            rule == "depth" and np.nanmedian(below_m, axis=None) > _BEYOND_LOG * site.base_m[-1]
        )
        more = " Its last speed is carried on downward." if short else ""
        findings.append(Finding(TOPIC, f"Speeds from {site.name}: {how}.{more}", warning=short))
    for k, horizon in enumerate(layers.horizons):
        known = np.isfinite(below_m[k])
        if known.any():
            low, middle, high = np.percentile(below_m[k, known], [5, 50, 95])
            plain = np.median(layers.values["below_seabed_uncorrected_m"][k, known])
            text = (
                f"{horizon}: a median of {middle:.2f} m below the seabed ({plain:.2f} m "
                f"uncorrected) at {known.sum():,} stations; 90 % lie from {low:.2f} to "
                f"{high:.2f} m."
            )
            findings.append(Finding(TOPIC, text, headline=True))
    return findings
