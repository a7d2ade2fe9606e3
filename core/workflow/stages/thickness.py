"""The thickness of the soft layer, where one can be followed, or of the user's seeded one."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from importlib.util import find_spec

import numpy as np

from ...base.arrays import FloatArray, IntArray
from ...base.discovery import SurveyFile
from ...base.errors import Cancelled, SeabedError
from ...base.features import Features
from ...base.findings import Finding
from ...base.progress import Progress
from ...base.text import tr
from ...layers.horizons import HorizonSettings, describe_seeds, finish_layer, has_seeds
from ...layers.isopach import between, crossing_misfit, describe_crossings, describe_volumes
from ...layers.line_horizons import HorizonRider, TrackSettings
from ...layers.picks import SEABED
from ...layers.soft_line import SoftRider
from ...layers.speeds import SpeedModel
from ...layers.survey_horizons import survey_points
from ...layers.thickness import TOPIC, Layers, layer_depths
from ...mapping.crossovers import line_numbers
from ...mapping.gridding import describe_surface
from ...report.canvas import Drawing
from ...report.layer_plots import describe_horizons
from ...seabed.riders import Harmless, Rider, cause_of
from ...seabed.survey import join_stations
from ...styles import basic as styles
from ..horizons import horizon_style
from ..map_job import Kind, MapJob, Product, Stage
from ..map_settings import MapSettings
from ..thickness import map_layer

_LEAST_SHARE = 0.1  # of the stations; a map from fewer would be mostly guesswork
_LEAST_CROSSINGS = 4  # whose median misfit can tell that the lines follow different things
_MOST_MISFIT = 0.25  # of the median thickness; two unrelated reflectors differ by more
_SEEDS_ALONE = TrackSettings(count=0)


def products() -> list[Product]:
    subject = tr("Sediment thickness")

    def product(name: str, output: str, title: str, kind: Kind, rank: int = 0) -> Product:
        return Product(name, output, title, kind, rank, subject=subject)

    return [
        product("thickness.tif", "THICKNESS", tr("Sediment thickness (m)"), Kind.RASTER, 22),
        product(
            "thickness_uncertainty.tif",
            "THICKNESS_UNCERTAINTY",
            tr("Thickness standard error (m)"),
            Kind.RASTER,
            21,
        ),
        product(
            "thickness_contours", "THICKNESS_CONTOURS", tr("Thickness contours (m)"), Kind.LAYER, 58
        ),
        product("horizons", "HORIZONS", tr("Horizons"), Kind.LAYER, 72),
        product(
            "thickness_crossovers",
            "THICKNESS_CROSSOVERS",
            tr("Thickness crossovers"),
            Kind.LAYER,
            78,
        ),
        product("volume", "VOLUME", tr("Volume of the layer (m3)"), Kind.NUMBER),
        product(
            "volume_error", "VOLUME_ERROR", tr("Standard error of the volume (m3)"), Kind.NUMBER
        ),
    ]


def riders(settings: MapSettings) -> Mapping[str, Rider]:
    if not settings.thickness:
        return {}
    if has_seeds(settings.survey):
        rider = HorizonRider(_SEEDS_ALONE, settings.survey.depth.swell_s, None, None, True)
        return {"seeded horizons": Harmless(rider)}
    return {"soft layer": Harmless(SoftRider(HorizonSettings.min_confidence))}


def execute(job: MapJob, progress: Progress) -> None:
    if not job.settings.thickness:
        return
    job.outputs.update(VOLUME=None, VOLUME_ERROR=None)
    try:
        _map(job, progress)
    except Cancelled:
        raise
    except Exception as error:  # an extra map is never worth the loss of the main one
        job.tell([Finding(TOPIC, f"No thickness map: {cause_of(error)}", warning=True)])


def _map(job: MapJob, progress: Progress) -> None:
    horizons, seeded = _horizons(job, progress.part(0, 0.2))
    heard = (horizons.columns["horizon"] != SEABED) & (horizons.columns["below_seabed_ms"] > 0)
    share = heard.sum() / max(np.sum(horizons.columns["horizon"] == SEABED), 1)
    if not heard.any() or (share < _LEAST_SHARE and not seeded):
        _no_layer(job, f"a base was heard at {share:.0%} of the stations, under {_LEAST_SHARE:.0%}")
        return
    layers, _ = layer_depths(horizons)
    name = layers.horizons[0]
    stations, crossings = between(layers, name), crossing_misfit(layers)
    thickness_m = stations.columns["thickness_m"]
    usual_m = float(np.median(thickness_m[thickness_m > 0]))
    misfit_m = crossings.numbers("abs_difference")[crossings.columns["horizon"] == name]
    if (
        not seeded
        and len(misfit_m) >= _LEAST_CROSSINGS
        and np.median(misfit_m) > _MOST_MISFIT * usual_m
    ):
        apart = f"a median of {np.median(misfit_m):.2f} m in {usual_m:.2f} m"
        _no_layer(job, f"at {len(misfit_m)} crossings the lines differ by {apart}")
        return
    # Each value already spans several stations, so cells twice the SI map's lose nothing.
    cell_m = job.grid.cell_m or 2 * job.main_raster.frame.cell_m
    made = map_layer(stations, replace(job.grid, cell_m=cell_m), progress=progress.part(0.2, 1))
    surface = replace(made.isopach.surface, error=made.isopach.error)
    volume = describe_volumes(made.volumes, False)
    if surface.skilful is False:
        caution = " Take it as a rough guide: the map under it is no better than its mean."
        volume = replace(volume, text=volume.text + caution)
    job.tell(_describe(layers, thickness_m, seeded, volume))
    checks = [*describe_crossings(crossings, (name,)), *describe_surface(made.isopach.surface)]
    job.tell(replace(finding, topic=TOPIC, headline=False) for finding in checks)
    job.add_surface("thickness.tif", "thickness_uncertainty.tif", surface)
    job.add_layer("thickness_contours", made.contours, styles.contours())
    job.add_layer("horizons", horizons, horizon_style(horizons))
    if len(crossings):
        style = styles.graduated("abs_difference", misfit_m, styles.ERROR, 2.6)
        job.add_layer("thickness_crossovers", crossings, style)
    job.outputs.update(VOLUME=made.volume_m3, VOLUME_ERROR=made.volume_error_m3)
    _add_to_stations(job, stations)
    if find_spec("matplotlib"):
        job.errands.start("horizons", _profiles(job, horizons, layers, crossings))
        job.figures.append("horizons")


def _horizons(job: MapJob, progress: Progress) -> tuple[Features, bool]:
    """The layer of points, and whether its horizons are the user's."""
    seeded = "seeded horizons" in job.survey.rides
    results = job.survey.rides["seeded horizons" if seeded else "soft layer"]
    failed = [(line.name, r) for line, r in zip(job.survey.lines, results) if isinstance(r, str)]
    if len(failed) == len(results):
        raise SeabedError(failed[0][1])
    if failed:
        text = "{} lines have no horizon, such as {}: {}".format(len(failed), *failed[0])
        job.tell([Finding(TOPIC, text, warning=True, table=(("Line", "Reason"), *failed))])
    lines = [result for result in results if not isinstance(result, str)]
    results.clear()  # or the survey would hold a second copy of every pick
    if seeded:
        job.tell(replace(finding, topic=TOPIC) for finding in describe_seeds(lines))
        parts = survey_points(lines, _SEEDS_ALONE, HorizonSettings.min_confidence, progress)
    else:
        parts = [part for line in lines for part in line]
    points = finish_layer(join_stations([p for p in parts if len(p)], job.stations.crs), None, [])
    # The stations' depths already hold every correction that was asked for.
    rows, known = _station_rows(job.stations, points), job.stations.columns
    corrected = {"water_depth_m": known["depth_m"][rows]}
    corrected.update({"tide_m": known["tide_m"][rows]} if "tide_m" in known else {})
    return points.with_columns(corrected), seeded


def _station_rows(stations: Features, points: Features) -> IntArray:
    """The station of each point."""
    lines = line_numbers(np.concatenate([stations.columns["line"], points.columns["line"]]))
    pings = np.concatenate([stations.columns["ping"], points.columns["ping"]])
    known, wanted = np.split(lines.astype(np.int64) * 2**32 + pings, [len(stations)])
    order = np.argsort(known)
    return np.asarray(order[np.searchsorted(known[order], wanted)])


def _add_to_stations(job: MapJob, layer: Features) -> None:
    thickness_m = np.full(len(job.stations), np.nan)
    thickness_m[_station_rows(job.stations, layer)] = layer.columns["thickness_m"]
    job.stations = job.stations.with_columns({"thickness_m": thickness_m})


def _no_layer(job: MapJob, cause: str) -> None:
    text = (
        f"No thickness map, since no layer holds across the survey: {cause}. If the profiles show "
        "one, seed it in the profile dock and map again. If the mud's base is only where its echo "
        "dies away, use Pick horizons with the base of the return."
    )
    job.tell([Finding(TOPIC, text)])


def _describe(
    layers: Layers, thickness_m: FloatArray, seeded: bool, volume: Finding
) -> list[Finding]:
    low, middle, high = np.percentile(thickness_m[thickness_m > 0], [5, 50, 95])
    what = (
        f"The layer above the seeded horizon {layers.horizons[0]}"
        if seeded
        else "The soft layer, down to the first strong echo,"
    )
    extent = (
        f"{what} was followed at {np.mean(thickness_m > 0):.0%} of {len(thickness_m):,} stations, "
        f"with a median thickness of {middle:.2f} m (90 % from {low:.2f} to {high:.2f} m). It "
        f"pinches out at {np.mean(thickness_m == 0):.0%}, which count as zero. At "
        f"{np.mean(np.isnan(thickness_m)):.0%} its base is not seen: the map is blank there, and "
        "the volume leaves that ground out."
    )
    speed = (
        f" It assumes {SpeedModel.speed_m_s:g} m/s in the sediment, give or take "
        f"{SpeedModel.error_share:.0%}; Layer thickness takes other speeds."
    )
    return [Finding(TOPIC, extent, headline=True), replace(volume, text=volume.text + speed)]


def _profiles(job: MapJob, horizons: Features, layers: Layers, crossings: Features) -> Drawing:
    """The lines that were asked for; else the one with most of the layer, and the worst tied."""
    paths = {line.name: line.path for line in job.survey.lines}
    picked = horizons.columns["line"][horizons.columns["horizon"] != SEABED]
    names, why = [name for name in job.settings.profile_names if name in set(picked.tolist())], ""
    if not names:
        names = [Counter(picked.tolist()).most_common(1)[0][0]]
        why = " The first line has the most of the layer."
        if len(crossings):
            worst = crossings.numbers("abs_difference").argmax()
            pair = (crossings.columns[side][worst] for side in ("line_a", "line_b"))
            names.append(next(name for name in pair if name != names[0]))
            why += " The second runs through the crossing with the greatest misfit."
    shown = [
        (SurveyFile(paths[name], name), horizons.take(horizons.columns["line"] == name))
        for name in names
    ]
    text = f"The horizon over the echoes; paler picks have a confidence under a half.{why}"
    return partial(describe_horizons, shown, job.survey.settings.read, layers.horizons, text)


STAGE = Stage(25, products, execute, riders=riders)
