"""Cutting a recording into runs and blocks of samples."""

import numpy as np

from ..values.data import Array, Mask


def runs(mask: Mask) -> list[slice]:
    """Each run of consecutive True values."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]


def block_means(values: Array | Mask, size: int) -> Array:
    """The mean of each whole block of `size` rows."""
    count = len(values) // size
    blocks = values[: count * size].reshape(count, size, *values.shape[1:])
    return np.einsum("bn...->b...", blocks, dtype=float) / size  # far faster than `mean`
