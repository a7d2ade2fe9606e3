"""Everything that the report adds to the findings of a run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from ..base.arrays import FloatArray
from ..base.features import Features
from ..base.findings import Finding
from ..base.progress import Progress
from ..base.raster import Raster
from ..seabed.survey import Survey
from . import charts, tables
from .canvas import Drawing
from .facies_plot import facies_drawing
from .maps import MapLayer, map_png, small_maps_png, thinned_tracks
from .profiles import profiles_drawing

# The rasters that are drawn large, with their section and caption. The others are drawn small.
_LARGE = {
    "facies.tif": (
        "Maps",
        "Thin lines are the ship's track; between them the map is interpolated.",
    ),
    "depth.tif": ("Maps", "Not for navigation."),
    "si.tif": ("Maps", ""),
    "classes.tif": ("Classes", ""),
    "sidescan.tif": ("Sidescan", "Smooth tone is sediment; variable tone is rock."),
}


@dataclass(frozen=True)
class MappedSurvey:
    """A survey and what was made of it."""

    survey: Survey
    si: Raster
    layers: Mapping[str, Features]  # by table: stations, and perhaps classes, crossovers, grabs
    maps: Sequence[MapLayer]
    class_colours: Mapping[str, str] = field(default_factory=dict)
    inputs: Sequence[Path] = ()


def with_tables(mapped: MappedSurvey, figures: list[Finding]) -> list[Finding]:
    """The figures that were drawn, among the report's tables."""
    survey, layers = mapped.survey, mapped.layers
    findings = tables.describe_extent(survey, mapped.si) + figures
    if not find_spec("matplotlib"):
        text = "This report has no figures, because the Python package matplotlib is missing."
        findings.append(Finding("Maps", text, warning=True, headline=True))
    if "classes" in layers:
        findings += tables.describe_class_shares(layers["classes"])
    if "grabs" in layers:
        findings += tables.describe_grab_table(layers["grabs"])
    else:
        text = "No grabs were given, so nothing here has been checked against the sediment itself."
        findings.append(Finding("Accuracy", text))
    findings += tables.describe_rejections(survey)
    return findings + tables.describe_inputs(survey, mapped.inputs)


def figure_plans(
    mapped: MappedSurvey, profile_lines: Sequence[str], finished: bool = True
) -> dict[str, Callable[[], Drawing]]:
    """What gives each figure, by name and in the report's order.

    Of a map that is not ``finished``, only those that nothing still to come can change.
    """
    return dict(_plans(mapped, profile_lines, finished)) if find_spec("matplotlib") else {}


def _plans(
    mapped: MappedSurvey, profile_lines: Sequence[str], finished: bool
) -> Iterator[tuple[str, Callable[[], Drawing]]]:
    survey, colours = mapped.survey, mapped.class_colours
    stations, grabs = mapped.layers["stations"], mapped.layers.get("grabs")
    named = {item.path.name: item for item in mapped.maps}
    for name in _LARGE:
        if name in named:
            yield name, partial(_large_map, named[name], stations, grabs)
    if "facies.tif" in named:
        palette = named["facies.tif"].palette
        key = dict(zip(palette.labels, palette.colours))
        yield "facies", lambda: facies_drawing(survey, stations, key)
    if finished and (small := [named[name] for name in named if name not in _LARGE]):
        yield "small maps", lambda: partial(_small_maps, small)
    if finished or "classes.tif" in named:
        yield "profiles", partial(profiles_drawing, survey, stations, colours, profile_lines)
    if (crossings := mapped.layers.get("crossovers")) is not None:
        yield "crossovers", lambda: partial(_agreement, crossings, stations.numbers("si_smooth"))
    if finished and grabs is not None:
        yield "grabs", lambda: partial(_grab_charts, grabs, colours)


def _large_map(layer: MapLayer, stations: Features, grabs: Features | None) -> Drawing:
    topic = _LARGE[layer.path.name][0]
    tracks = thinned_tracks(stations) if topic == "Maps" else None
    return partial(_map, layer, stations.crs, tracks, grabs if topic == "Classes" else None)


def _map(
    layer: MapLayer, crs: str, tracks: Features | None, grabs: Features | None, progress: Progress
) -> list[Finding]:
    topic, caption = _LARGE[layer.path.name]
    text = f"{layer.title} ({layer.path.name}). {caption}".strip()
    return [Finding(topic, text, figure_png=map_png(layer, crs, tracks, grabs, progress))]


def _small_maps(layers: Sequence[MapLayer], progress: Progress) -> list[Finding]:
    text = f"The other maps of this run. In order: {', '.join(s.path.name for s in layers)}."
    return [Finding("Maps", text, figure_png=small_maps_png(layers, progress))]


def _agreement(crossings: Features, si: FloatArray, _: Progress) -> list[Finding]:
    return charts.describe_agreement(crossings, si)


def _grab_charts(grabs: Features, colours: Mapping[str, str], progress: Progress) -> list[Finding]:
    findings = charts.describe_si_against_grabs(grabs)
    progress.check()
    return findings + charts.describe_folk(grabs, colours)
