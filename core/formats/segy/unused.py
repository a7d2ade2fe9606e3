"""What trace headers state that could change a depth or a time, and that is not applied."""

from __future__ import annotations

import numpy as np

from ...base.arrays import Array, median
from ...base.line import ReadSettings
from .layout import SegyLayout

UNUSED_FIELDS = {
    "source_elevation": (45, "i4"),
    "water_depth": (61, "i4"),
    "source_static": (99, "i2"),
    "group_static": (101, "i2"),
    "lag_a": (105, "i2"),
    "lag_b": (107, "i2"),
    "time_basis": (167, "i2"),
    "byte_209": (209, "i2"),
}
_NAMED = {
    "a source elevation (bytes 45-48)": ("source_elevation",),
    "a water depth (bytes 61-64)": ("water_depth",),
    "static corrections (bytes 99-102)": ("source_static", "group_static"),
    "lag times (bytes 105-108; HEADER_BYTES delay=105 takes one as the delay)": ("lag_a", "lag_b"),
}
_LOCAL_TIME = 1
_SOUND_SPEEDS_M_S = (1300, 1700)


def unused_notes(headers: Array, layout: SegyLayout, settings: ReadSettings) -> list[str]:
    """A note for each such thing, from the headers of the traces that are whole."""
    notes = []
    if (offset := median(np.abs(headers["offset"]))) and not settings.offset_m:
        notes.append(f"The headers' offset of {offset:g} is not applied; set OFFSET if it is true.")
    speed = median(headers["byte_209"])
    slowest, fastest = _SOUND_SPEEDS_M_S
    if layout.revision == 0 and slowest <= speed <= fastest and not settings.sound_speed_m_s:
        notes.append(
            f"Bytes 209-210 hold {speed:g}, which may be the maker's sound speed. It is not used; "
            "set SOUND_SPEED if it is."
        )
    if median(headers["time_basis"]) == _LOCAL_TIME:
        notes.append("The headers' times are local, in a zone that is not stated; taken as UTC.")
    stated = [what for what, names in _NAMED.items() if any(headers[n].any() for n in names)]
    if stated:
        notes.append(f"Stated in the headers and not used: {'; '.join(stated)}.")
    return notes
