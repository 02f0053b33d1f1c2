"""Many sequences of any lengths in two arrays, which a kernel can take."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Ints, offsets, take_ranges


class Sequences(NamedTuple):
    """Sequence `i` is `bases[starts[i]:starts[i + 1]]`, as base codes."""

    bases: Bytes
    starts: Ints

    @property
    def total(self) -> int:
        return len(self.starts) - 1

    @property
    def lengths(self) -> Ints:
        return np.diff(self.starts)

    def bases_of(self, index: int) -> Bytes:
        return self.bases[self.starts[index] : self.starts[index + 1]]

    def take(self, which: Ints) -> "Sequences":
        begin, end = self.starts[which], self.starts[which + 1]
        return Sequences(take_ranges(self.bases, begin, end), offsets(end - begin))


def pack(sequences: Sequence[Bytes]) -> Sequences:
    lengths = np.array([len(sequence) for sequence in sequences], np.int64)
    return Sequences(np.concatenate([np.zeros(0, np.uint8), *sequences]), offsets(lengths))


def join_sequences(parts: Sequence[Sequences]) -> Sequences:
    lengths = np.concatenate([np.zeros(0, np.int64), *(part.lengths for part in parts)])
    return Sequences(np.concatenate([np.zeros(0, np.uint8), *(part.bases for part in parts)]), offsets(lengths))
