"""What the report's figures share. They are laid out by hand: automatic layout draws twice."""

from __future__ import annotations

import struct
import zlib
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ..base.arrays import Array
from ..base.findings import Finding
from ..base.progress import Progress

# A figure that is yet to be drawn. It holds only what it shows, so that it can go to a worker.
Drawing = Callable[[Progress], list[Finding]]
WIDTH_PX = 980  # that of the page's text
BLUE, ORANGE, INK = "#0072b2", "#d55e00", "#1c2530"
_DPI = 100
_SIGNATURE, _TRUE_COLOUR, _FILTER_UP = b"\x89PNG\r\n\x1a\n", 2, 2  # of the PNG specification


def new_figure(height_px: float) -> Any:
    """A figure as wide as the page."""
    from matplotlib.figure import Figure

    return Figure((WIDTH_PX / _DPI, round(height_px) / _DPI), _DPI, facecolor="white")


def add_axes(figure: Any, left: float, bottom: float, width: float, height: float) -> Any:
    """Axes with few ticks, placed in pixels."""
    across, down = figure.bbox.size
    axes = figure.add_axes((left / across, bottom / down, width / across, height / down))
    axes.locator_params(nbins=7, steps=[1, 2, 5, 10])
    axes.tick_params(labelsize=9)
    # Placing a label automatically measures every tick, which is most of a figure's cost.
    axes.xaxis.set_label_coords(0.5, -26 / height)
    axes.yaxis.set_label_coords(-48 / width, 0.5)
    axes.set_title("", y=1)
    return axes


def literal(text: object, longest: int = 28) -> str:
    """A user's text as a short label that matplotlib neither parses as mathematics nor hides."""
    label = str(text).encode("utf-8", "replace").decode()
    label = label if len(label) <= longest else label[: longest - 1] + "…"
    return " " * label.startswith("_") + label.replace("$", r"\$")


def show_image(axes: Any, levels: Array, extent: Sequence[float]) -> None:
    """Fill an extent with bytes of grey, or of red, green and blue."""
    image = np.full((*levels.shape[:2], 4), 255, np.uint8)  # matplotlib adds opacity slowly
    for channel in range(3):
        image[..., channel] = levels if levels.ndim == 2 else levels[..., channel]
    axes.imshow(image, extent=extent, aspect="auto", interpolation="nearest")


def to_png(figure: Any) -> bytes:
    """The figure as a PNG file. Pillow, which tries each filter on each row, is half as fast."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg

    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    pixels = np.asarray(canvas.buffer_rgba())
    height, width = pixels.shape[:2]
    rows = np.full((height, 1 + 3 * width), _FILTER_UP, np.uint8)
    for channel in range(3):
        rows[:, 1 + channel :: 3] = pixels[..., channel]
    rows[1:, 1:] -= rows[:-1, 1:].copy()
    header = b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, _TRUE_COLOUR, 0, 0, 0)
    chunks = (header, b"IDAT" + zlib.compress(rows.data, 1), b"IEND")
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        for chunk in chunks
    )
