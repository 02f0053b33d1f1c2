"""K-mers of short sequences."""

import numpy as np

from destruct.model.arrays import Bytes, Ints
from destruct.model.bases import UNKNOWN


def kmers_of(bases: Bytes, length: int) -> tuple[Ints, Ints]:
    """The offsets of the k-mers that have no unknown base, and those k-mers, packed as `find_seeds` takes them."""
    if len(bases) < length:
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    packed = np.convolve(bases.astype(np.int64) & 3, 4 ** np.arange(length), "valid")
    offsets = np.flatnonzero(np.convolve(bases >= UNKNOWN, np.ones(length, np.int64), "valid") == 0)
    return offsets, packed[offsets]
