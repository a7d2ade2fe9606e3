"""Tell from the samples' bits when the file header names the wrong sample format."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from ...base.arrays import Array
from .index import PROBED_PINGS, TraceIndex
from .layout import SegyLayout
from .samples import SAMPLE_FORMATS

IBM, INT32, IEEE = 1, 2, 5
_UNSIGNED = {8: 16, 3: 11, 2: 10}  # the twin of each signed format
_FEW_PINGS = 16
_MOST_SAMPLES = 4000  # of a trace; a longer one is thinned
_LEAST_WORDS = 200  # fewer prove nothing
# As IBM floats, about 8 % of IEEE ones have a leading hexadecimal 0, which IBM's never have.
_UNNORMALISED = (0.01, 0.5)
_LEAST_DISTINCT = 30  # values in a range that holds 7 % as many as its neighbour, if it is IEEE
# The first byte of either kind of float, without its sign, for sizes of about 1e-14 to 1e14.
_FLOAT_EXPONENTS = (0x28, 0x57)


def true_format(path: Path, layout: SegyLayout, index: TraceIndex) -> int:
    """The format code that the samples bear out; as a rule the stated one."""
    code = layout.format_code
    if code not in (IBM, IEEE, *_UNSIGNED):
        return code
    words = _words(path, layout, index, _FEW_PINGS)
    if np.count_nonzero(words) < _LEAST_WORDS:
        return code
    if words.itemsize == 4 and (found := _four_byte_format(words[words != 0], code)) != INT32:
        return found
    if code not in _UNSIGNED:
        return INT32
    # Only the loudest pings of an unsigned line may reach the sign bit.
    if index.sign_seen and words.min() >= 0 and words.max() > np.iinfo(words.dtype).max // 2:
        words = _words(path, layout, index, PROBED_PINGS)
    return _UNSIGNED[code] if _wraps(words) else code


def _words(path: Path, layout: SegyLayout, index: TraceIndex, pings: int) -> Array:
    """The samples of some traces along the line, end to end, as signed integers."""
    size, whole = SAMPLE_FORMATS[layout.format_code].size, np.flatnonzero(~index.damaged)
    rows, parts = whole[:: len(whole) // pings + 1], []
    with path.open("rb", buffering=0) as stream:
        for offset, count in zip(index.offsets[rows].tolist(), index.counts[rows].tolist()):
            stream.seek(offset + layout.header_bytes)
            raw = stream.read(count * size)
            if len(raw) % size or count >= _MOST_SAMPLES:
                trace = np.frombuffer(raw, f"i{size}", len(raw) // size)
                raw = trace[:: len(trace) // _MOST_SAMPLES + 1].tobytes()
            parts.append(raw)
    return np.frombuffer(b"".join(parts), f"{layout.order}i{size}").astype(f"i{size}")


def _four_byte_format(words: Array, stated: int) -> int:
    """IBM, IEEE or INT32, from words that are not zero."""
    first, digit = words >> 24 & 0x7F, words >> 20 & 0xF
    low, high = _FLOAT_EXPONENTS
    if stated == INT32:
        if np.mean((first >= low) & (first <= high)) < 0.99:  # noise makes integers small
            return INT32
    # As floats, integers of up to 24 bits would be under 1e-37, or not numbers.
    elif np.mean(np.isin(words >> 24, (0, -1))) > 0.9:
        return INT32
    unnormalised = np.mean(digit == 0)
    # Writers that do not normalise put integers under one fixed exponent.
    if _UNNORMALISED[0] < unnormalised < _UNNORMALISED[1] and np.ptp(first) > 0:
        return IEEE
    # IEEE values that rise past a change of first byte must go through digit 0 to reach digit 1.
    rising = (digit == 1) & np.isin(first - 1, first[digit == 15])
    if unnormalised == 0 and len(np.unique(words[rising])) > 3 * _LEAST_DISTINCT:
        return IBM
    return IBM if stated == IBM else IEEE


def _wraps(values: Array) -> bool:
    """Whether the negative values are large positive ones that reached the sign bit."""
    if values.min() >= 0:
        return False
    half = np.iinfo(values.dtype).max + 1.0
    levels, counts = np.unique(values[values < 0], return_counts=True)
    if len(levels) < 2:
        return False
    counts[-1] = 1  # the level nearest zero may be where an unsigned record clips
    sizes = -levels.astype(float)
    # Signed noise is as often just under zero as just over it.
    quiet = counts[sizes < half / 8].sum() / np.count_nonzero(values)
    loud = counts[sizes > half / 4].sum() / counts.sum()
    crossings = np.flatnonzero(np.diff(values < 0))
    leaps = np.abs(values[crossings].astype(float) - values[crossings + 1]) > half
    return bool(quiet < 0.02 and loud > 0.5 and leaps.sum() > len(leaps) / 4)
