"""Short sequences of one length, as pairs of machine words."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from destruct.runtime.kernel import kernel

Plane = NDArray[np.signedinteger[Any]]

_GOLDEN = -0x61C8864680B583EB  # 2^64 over the golden ratio, as a signed word


class Kmers(NamedTuple):
    """Bit `i` of `high` and of `low` are the two bits of the code of base `i`. Higher bits are zero."""

    high: Plane
    low: Plane

    def take(self, which: NDArray[Any] | slice) -> "Kmers":
        return Kmers(self.high[which], self.low[which])


def plane_type(length: int, distance: int) -> np.dtype[Any]:
    """The narrowest k-mer that holds a sequence slid as far as an alignment within `distance` can slide it."""
    return np.dtype(np.int32 if length + max(distance // 2, 1) <= 32 else np.int64)


def with_reverse_complements(kmers: Kmers, length: int) -> Kmers:
    """Sequence `i` at `2 * i`, and its reverse complement after it."""
    high, low = np.repeat(kmers.high, 2), np.repeat(kmers.low, 2)
    _turn_odd(high, length)
    _turn_odd(low, length)
    return Kmers(high, low)


@kernel(allocates=False)
def _turn_odd(plane: Plane, length: int) -> None:
    for index in range(1, len(plane), 2):
        plane[index] = turned(plane[index], length)


@kernel(allocates=False)
def turned(plane: int, length: int) -> int:
    """One plane of the reverse complement."""
    bits = ~plane
    bits = (bits >> 1) & 0x5555555555555555 | (bits & 0x5555555555555555) << 1
    bits = (bits >> 2) & 0x3333333333333333 | (bits & 0x3333333333333333) << 2
    bits = (bits >> 4) & 0x0F0F0F0F0F0F0F0F | (bits & 0x0F0F0F0F0F0F0F0F) << 4
    bits = (bits >> 8) & 0x00FF00FF00FF00FF | (bits & 0x00FF00FF00FF00FF) << 8
    bits = (bits >> 16) & 0x0000FFFF0000FFFF | (bits & 0x0000FFFF0000FFFF) << 16
    bits = (bits >> 32) & 0xFFFFFFFF | bits << 32
    return (bits >> (64 - length)) & ((1 << length) - 1)


@kernel(allocates=False)
def scrambled(value: int) -> int:
    """A hash of 63 bits."""
    value *= _GOLDEN
    value = (value ^ (value >> 32) & 0xFFFFFFFF) * _GOLDEN
    return (value ^ (value >> 32) & 0xFFFFFFFF) & 0x7FFFFFFFFFFFFFFF
