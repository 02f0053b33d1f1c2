"""Binned read depth."""

from dataclasses import dataclass

import numpy as np

from destruct.model.arrays import Floats, Int32s, Ints

BIN_SHIFT = 7
BIN_SIZE = 1 << BIN_SHIFT


@dataclass(frozen=True)
class Depth:
    """One sample's depth, from primary alignments that are not marked as duplicates."""

    bin_bases: Int32s  # aligned bases in each bin; a global coordinate lies in bin `coordinate >> BIN_SHIFT`

    def mean(self, start: int, end: int) -> float:
        """Mean depth over a half-open interval of global coordinates; a bin counts by its overlap."""
        start, end = max(start, 0), min(end, len(self.bin_bases) << BIN_SHIFT)
        if end <= start:
            return 0.0
        bins = self.bin_bases[start >> BIN_SHIFT : ((end - 1) >> BIN_SHIFT) + 1]
        outside = int(bins[0]) * (start % BIN_SIZE) + int(bins[-1]) * (-end % BIN_SIZE)
        return (int(bins.sum(dtype=np.int64)) - outside / BIN_SIZE) / (end - start)

    def around(self, places: Ints, reach: int) -> Floats:
        """Mean depth over the whole bins within about `reach` of each global coordinate."""
        steps = range(-(reach >> BIN_SHIFT), (reach >> BIN_SHIFT) + 1)
        total = np.zeros(places.shape)
        for step in steps:
            total += self.bin_bases.take((places >> BIN_SHIFT) + step, mode="clip")
        return total / (len(steps) * BIN_SIZE)
