"""The similarity index."""

from __future__ import annotations

import numpy as np
from numpy.lib.stride_tricks import as_strided, sliding_window_view

from ..base.arrays import FloatArray

_BLOCK = 2048  # windows; their Gram matrices then stay in the processor's cache
_TOLERANCE = 2e-8


def similarity_index(echoes: FloatArray, traces: int = 9) -> FloatArray:
    """SI of each run of ``traces`` aligned echoes (rows), given to the middle one.

    SI is the share of the window's energy in its first singular value.
    Rows too near either end, and windows without energy, get NaN.

    [Suyong Bay study, eq. 4], after [Kim et al. 2002, second-hand].

    >>> similarity_index(np.ones((3, 5)), traces=3).round(9).tolist()
    [nan, 1.0, nan]
    """
    si = np.full(len(echoes), np.nan)
    for start in range(0, len(echoes) - traces + 1, _BLOCK):
        block = echoes[start : start + _BLOCK + traces - 1]
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = _top_share(_gram_matrices(block, traces))
        si[start + traces // 2 :][: len(shares)] = shares
    return si


def _gram_matrices(block: FloatArray, traces: int) -> FloatArray:
    """Each window's Gram matrix, as a view (row, column, window) of the products they share."""
    count = len(block)
    padded = np.empty((count + traces - 1, block.shape[1]))
    padded[:count], padded[count:] = block, 0
    following = sliding_window_view(padded, traces, axis=0).transpose(0, 2, 1)
    band = np.empty((2 * traces - 1, count))  # [traces - 1 + lag, i]: block[i] . block[i + lag]
    band[traces - 1 :] = (following @ padded[:count, :, None])[..., 0].T
    for lag in range(1, traces):
        band[traces - 1 - lag, lag:] = band[traces - 1 + lag, : count - lag]
    down, along = band.strides
    shape = (traces, traces, count - traces + 1)
    return as_strided(band[traces - 1 :], shape, (along - down, down, along), writeable=False)


def _top_share(gram: FloatArray) -> FloatArray:
    """The largest eigenvalue over the trace, by power iteration where that provably suffices."""
    total = np.einsum("iin->n", gram)
    vector = np.einsum("ijn->in", gram) / total
    for _ in range(3):
        vector = np.einsum("ijn,jn->in", gram, vector) / total
    image = np.einsum("ijn,jn->in", gram, vector) / total
    norm = np.einsum("in,in->n", vector, vector)
    share = np.einsum("in,in->n", vector, image) / norm
    residual = np.einsum("in,in->n", image, image) / norm - share**2
    # The other eigenvalues sum to at most 1 - share, which bounds the error (Kato-Temple).
    unsure = ~(residual < _TOLERANCE * (2 * share - 1)) | (share <= 0.5)
    unsure &= (total > 0) & np.isfinite(total)
    if unsure.any():
        matrices = np.moveaxis(gram[:, :, unsure], 2, 0)
        share[unsure] = np.linalg.eigvalsh(matrices)[:, -1] / total[unsure]
    return np.asarray(share)
