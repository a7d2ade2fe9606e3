"""Styles for layers. Colours are viridis, cividis and Okabe-Ito: safe for colour-blind readers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Union

import numpy as np

from ..base.arrays import Array
from ..base.labels import name_and_unit
from ..base.raster import round_up
from ..base.text import tr

VIRIDIS = ("#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#fde725")
CIVIDIS = ("#00224e", "#35456c", "#666970", "#948e77", "#c8b866", "#fee838")
ERROR = ("#fff5eb", "#fdae6b", "#d94801", "#7f2704")
OKABE_ITO = ("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00", "#cc79a7", "#555555")
CLASS_COLOURS = {
    "rock": "#555555",
    "transition": "#cc79a7",
    "fine": "#56b4e9",
    "coarse": "#e69f00",
    "sediment": "#56b4e9",
    "fine sand": "#e69f00",
}
GREYS = ("#000000", "#ffffff")


@dataclass(frozen=True)
class Mark:
    """One entry of a vector layer's legend."""

    colour: str  # #RRGGBB, or #AARRGGBB to let what is beneath show
    label: str = ""
    value: str | tuple[float, float] = ""  # a category, or a range
    size_mm: float | None = None  # of a dot, or a line's width
    hollow: bool = False  # a cross for a point, an outline for a polygon


@dataclass(frozen=True)
class VectorStyle:
    """One mark for every feature, or for each value of ``field``, which may be an expression."""

    marks: tuple[Mark, ...]
    field: str = ""
    label_field: str = ""
    labelled: bool = True  # whether the labels start switched on


@dataclass(frozen=True)
class RasterStyle:
    """Colours at rising values: a ramp through them or, with ``labels``, one for each code."""

    values: tuple[float, ...]
    colours: tuple[str, ...]
    labels: tuple[str, ...] = ()
    picture: bool = False  # a grey image, stretched between the two values
    alpha_band: int = -1


Style = Union[VectorStyle, RasterStyle]


def ramp_colours(colours: Sequence[str], count: int) -> list[str]:
    """``count`` evenly spaced colours of the ramp through ``colours``.

    >>> ramp_colours(GREYS, 3)
    ['#000000', '#808080', '#ffffff']
    """
    stops = np.array([list(bytes.fromhex(colour[1:])) for colour in colours])
    places = np.linspace(0, len(colours) - 1, count)
    mixed = np.rint([np.interp(places, np.arange(len(colours)), part) for part in stops.T])
    return [f"#{bytes(shade.tolist()).hex()}" for shade in mixed.T.astype(int)]


def class_colours(names: Sequence[str]) -> dict[str, str]:
    """A colour for each class name; the published classes always get the same ones."""
    spare = [c for c in OKABE_ITO if c not in {CLASS_COLOURS.get(name) for name in names}]
    others = [name for name in names if name not in CLASS_COLOURS]
    if len(others) > len(spare):
        spare = ramp_colours(VIRIDIS, len(others))
    return {name: CLASS_COLOURS.get(name) or spare[others.index(name)] for name in names}


def plain(colour: str, size: float | None = None, label: str = "") -> VectorStyle:
    """One symbol, with labels from the field ``label`` if one is named."""
    return VectorStyle((Mark(colour, size_mm=size),), label_field=label)


def contours() -> VectorStyle:
    """Thin dark lines, labelled with their level."""
    return plain("#222222", 0.15, label="level")


def tracklines() -> VectorStyle:
    """Thin orange lines, labelled with their names."""
    return plain("#d55e00", 0.2, label="line")


def value_range(values: Array) -> tuple[float, float]:
    """The range that colours span: all but the outer 1 % at each end."""
    sample = np.ravel(values)[:: max(1, values.size // 200_003)]
    known = sample[np.isfinite(sample)]
    low, high = map(float, np.percentile(known, [1, 99])) if len(known) else (0.0, 1.0)
    return (low, high) if high > low else (low - 0.5, high + 0.5)


def graduated(
    field: str, values: Array, colours: Sequence[str] = VIRIDIS, size: float | None = None
) -> VectorStyle:
    """Colours for round ranges of a numeric field. The legend's first entry names the field."""
    low, high = value_range(values)
    step = round_up((high - low) / 8)
    inner = (np.arange(np.floor(low / step) + 1, np.ceil(high / step)) * step).tolist() or [low]
    edges = [-1e300, *inner, 1e300]
    labels = [f"{a:.6g} – {b:.6g}" for a, b in zip(inner, inner[1:])]
    name, unit = name_and_unit(field)
    labels = [f"{name} < {inner[0]:.6g}", *labels, f"> {inner[-1]:.6g}"]
    labels = [f"{text} {unit}".rstrip() for text in labels]
    entries = zip(ramp_colours(colours, len(labels)), labels, zip(edges, edges[1:]))
    return VectorStyle(tuple(Mark(*entry, size) for entry in entries), field)


def categories(
    field: str, colours: Mapping[str, str], suffix: str = "", size: float | None = None
) -> VectorStyle:
    """A colour for each value of a text field; ``suffix`` follows each name in the legend."""
    marks = [Mark(c, name + suffix or tr("other"), name, size) for name, c in colours.items()]
    return VectorStyle(tuple(marks), field)


def raster_ramp(
    values: Array, colours: Sequence[str] = VIRIDIS, bounds: tuple[float, float] | None = None
) -> RasterStyle:
    """A continuous ramp over a raster's values, or between ``bounds``."""
    low, high = bounds or value_range(values)
    digits = 2 - int(np.floor(np.log10(high - low)))
    stops = np.linspace(round(low, digits), round(high, digits), len(colours))
    return RasterStyle(tuple(stops.tolist()), tuple(colours))


def raster_classes(colours: Mapping[str, str], suffix: str = "") -> RasterStyle:
    """A colour for each class code, counting from 1 in the order of ``colours``."""
    labels = tuple(name + suffix for name in colours)
    return RasterStyle(tuple(range(1, len(colours) + 1)), tuple(colours.values()), labels)
