"""Names for array types, and helpers for arrays sorted into groups."""

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Hashes = NDArray[np.uint64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Rows = NDArray[np.void]  # a structured array; the module that defines its dtype documents the fields


def group_starts(group: Ints, count: int) -> Ints:
    """Offsets such that, with members sorted by group, group `g` is `starts[g]:starts[g + 1]`."""
    return offsets(np.bincount(group, minlength=count))


def offsets(lengths: NDArray[np.integer]) -> Ints:
    """Where each of these runs begins when they are laid end to end, and then their total."""
    starts = np.zeros(len(lengths) + 1, np.int64)
    np.cumsum(lengths, out=starts[1:])
    return starts


def ranges(begin: Ints, end: Ints) -> Ints:
    """The concatenation of `arange(begin[i], end[i])`."""
    starts = offsets(end - begin)
    return np.arange(starts[-1]) + np.repeat(begin - starts[:-1], end - begin)
