"""The state that the stages of a map share, and what a stage is."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, field, replace
from enum import Enum
from functools import partial
from pathlib import Path
from typing import Any

from ..base.features import Features
from ..base.findings import Finding, tell
from ..base.progress import Progress
from ..base.raster import Raster
from ..base.text import tr
from ..formats.gis.geopackage import NewLayer, write_layers
from ..formats.gis.geotiff import check_tiles, write_geotiff
from ..formats.gis.staging import flush
from ..jobs.errands import Errands
from ..mapping.gridding import GridSettings, Surface, grid_field
from ..report.maps import Preview, preview
from ..seabed.riders import Rider
from ..seabed.survey import Survey
from ..styles.basic import ERROR, RasterStyle, Style, VectorStyle, raster_ramp
from ..styles.qml import qml
from .map_settings import MapSettings
from .provenance import Provenance

GEOPACKAGE = "seabed.gpkg"


class Kind(Enum):
    """What a product is."""

    LAYER = "a table of the GeoPackage"
    RASTER = "a GeoTIFF"
    FILE = "any other file"
    PAGE = "an HTML page"
    NUMBER = "a figure"


@dataclass(frozen=True)
class Product:
    """How one result is declared and shown."""

    name: str  # its table, or its file
    output: str  # the Processing output's name
    title: str
    kind: Kind
    rank: int = 0  # a higher one draws on top: rasters under 50, vectors above
    visible: bool = False
    subject: str = ""  # the group that it loads in
    style: Style | None = None


@dataclass
class MapJob:
    """Stages read what earlier ones left here, and add to it."""

    inputs: Sequence[str | Path]
    settings: MapSettings
    provenance: Provenance
    log: Progress
    folder: Path  # where the results will be
    scratch: Path  # where to write them
    survey: Survey
    stations: Features  # stages add columns
    grid: GridSettings
    declared: Mapping[str, Product]  # all that could be made, by name
    errands: Errands
    made: dict[str, Product] = field(default_factory=dict)
    layers: dict[str, Features] = field(default_factory=dict)
    surfaces: dict[str, Surface] = field(default_factory=dict)  # by station field
    features: dict[str, Path] = field(default_factory=dict)  # rasters that may predict classes
    previews: dict[str, Preview] = field(default_factory=dict)  # of the rasters, for the report
    figures: list[str] = field(default_factory=list)  # errands that draw a stage's own
    early: dict[str, Any] = field(default_factory=dict)  # what ``ahead`` leaves for ``execute``
    findings: list[Finding] = field(default_factory=list)
    outputs: dict[str, Any] = field(default_factory=dict)  # paths and numbers, by output name
    # Files are written on a thread of their own, while the next result is being made.
    writer: ThreadPoolExecutor = field(default_factory=lambda: ThreadPoolExecutor(1))
    _writing: list[Future[None]] = field(default_factory=list)

    @property
    def main_raster(self) -> Raster:
        """The SI map, or the depth map of a survey without one; other maps take its cells."""
        return (self.surfaces.get("si_smooth") or self.surfaces["depth_m"]).values

    def tell(self, findings: Iterable[Finding]) -> None:
        """Log findings, and keep them for the report."""
        new = list(findings)
        self.findings += new
        tell(new, self.log)

    def add(self, name: str, **changes: Any) -> None:
        """Note that a declared product was made; ``changes`` are to its title, style and so on."""
        product = self.made[name] = replace(self.made.get(name, self.declared[name]), **changes)
        in_store = f"{self.folder / GEOPACKAGE}|layername={name}"
        self.outputs[product.output] = (
            in_store if product.kind is Kind.LAYER else str(self.folder / name)
        )

    def start_grid(self, points: Features, field: str, settings: GridSettings) -> None:
        """Start an errand, named for the field, that gives its ``Surface``."""
        columns = {k: v for k, v in points.columns.items() if k in (field, settings.line_field)}
        self.errands.start(
            field, partial(grid_field, replace(points, columns=columns), field, settings)
        )

    def add_layer(
        self, table: str, features: Features, style: VectorStyle | None, **changes: Any
    ) -> None:
        """Add a layer of the GeoPackage, or replace the one of that name."""
        self.layers[table] = features
        self.add(table, style=style, **changes)

    def add_raster(self, name: str, raster: Raster, style: RasterStyle, **changes: Any) -> None:
        """Start to write a raster into the output folder, with its style beside it."""
        self.add(name, style=style, **changes)
        path, watching = self.scratch / name, Progress(is_cancelled=self.log.is_cancelled)
        record, title = self.provenance.record(), self.made[name].title
        self.previews[name] = preview(raster)
        path.with_suffix(".qml").write_text(qml(style), "utf-8")

        def write() -> None:
            write_geotiff(path, raster, record, title, watching)
            check_tiles(path)
            flush(path)

        self._writing.append(self.writer.submit(write))

    def await_rasters(self) -> None:
        """Call this before reading one. It raises whatever went wrong in writing."""
        while self._writing:
            self._writing.pop(0).result()

    def add_surface(
        self,
        name: str,
        error_name: str,
        surface: Surface,
        style: RasterStyle | None = None,
        **changes: Any,
    ) -> None:
        """Write a surface and its standard error, and keep it in ``surfaces``.

        One that predicts no better than its mean loads switched off, and its title says why.
        """
        self.surfaces[surface.field] = surface
        if surface.skilful is False:
            title = changes.get("title", self.declared[name].title)
            changes.update(title=tr("{0}: no better than its mean").format(title), visible=False)
        style = style or raster_ramp(surface.values.values)
        self.add_raster(name, surface.values, style, **changes)
        self.add_raster(error_name, surface.error, raster_ramp(surface.error.values, ERROR))

    def start_layers(self) -> Future[None]:
        """Start to write the GeoPackage's layers, which must not change any more."""
        provenance, watching = (
            self.provenance.record(),
            Progress(is_cancelled=self.log.is_cancelled),
        )

        layers = [
            NewLayer(table, found, qml(self.made[table].style, found.geometry, found.columns))
            for table, found in self.layers.items()
        ]

        def write() -> None:
            write_layers(self.scratch / GEOPACKAGE, layers, provenance, watching)
            flush(self.scratch / GEOPACKAGE)

        return self.writer.submit(write)


@dataclass(frozen=True)
class Stage:
    """One step of a map. Every module in ``stages`` has one; they run by rising ``order``."""

    order: int
    products: Callable[[], list[Product]]  # all that it may make
    execute: Callable[[MapJob, Progress], None]
    # Refuses bad input before the long work starts.
    check: Callable[[MapSettings, Progress], None] | None = None
    # What it needs of the samples, by name; the results are then in ``job.survey.rides``.
    riders: Callable[[MapSettings], Mapping[str, Rider]] = lambda settings: {}
    # Starts on what need not wait for its turn. It is called before its own stage and, unless
    # memory is short, before each earlier one, until it returns True.
    ahead: Callable[[MapJob], bool] = lambda job: True
