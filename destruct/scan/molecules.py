"""Allow for read errors in UMIs."""

import numpy as np

from destruct.formats.bam.umis import ONE_BASE_CHANGES
from destruct.model.arrays import Ints, run_starts
from destruct.scan.rules import UMI_ERROR


def corrected_umis(umi: Ints, *ends: Ints) -> Ints:
    """Each fragment's UMI, or the commoner one that it is a misreading of, among fragments with the same `ends`."""
    if not len(umi):
        return umi
    order = np.lexsort(ends)
    sizes = np.diff(run_starts(*(end[order] for end in ends)))
    group = np.empty(len(umi), np.int64)
    group[order] = np.repeat(np.arange(len(sizes)), sizes)
    keys, which, copies = np.unique(group << 32 | umi, return_inverse=True, return_counts=True)
    parent = np.arange(len(keys))
    doubtful = np.flatnonzero(sizes[keys >> 32] > (UMI_ERROR.ratio + 1) * copies)
    for change in ONE_BASE_CHANGES.tolist():
        wanted = keys[doubtful] ^ change
        other = np.minimum(keys.searchsorted(wanted), len(keys) - 1)
        least = np.maximum(UMI_ERROR.ratio * copies[doubtful], copies[parent[doubtful]])
        better = (keys[other] == wanted) & (copies[other] > least)
        parent[doubtful[better]] = other[better]
    while (parent[parent] != parent).any():
        parent = parent[parent]
    return keys[parent[which]] & 0xFFFFFFFF
