"""Choose the fewest junctions that explain the fragments (McPherson et al. 2017, section 2.5)."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Ints, group_starts
from destruct.runtime.kernel import kernel


class Choice(NamedTuple):
    chosen: Ints  # candidates, in the order of their choosing
    fragment_owner: Ints  # an index into `chosen`, or -1


def greedy_cover(candidate: Ints, fragment: Ints, preference: Ints, fragments: int) -> Choice:
    """Take the candidate with the most unexplained fragments, until all are explained.

    `candidate` is sorted, and each (candidate, fragment) occurs once. Ties go to the lower `preference`, a ranking.
    """
    first = group_starts(candidate, len(preference))
    size = np.diff(first)
    # A max-heap of (size, preference) in one integer; a descending array is one already.
    heap = np.sort((size * len(preference) + len(preference) - 1 - preference)[size > 0])[::-1].copy()
    chosen, owner = np.zeros(len(heap), np.int64), np.full(fragments, -1)
    count = _cover(first, fragment, np.argsort(preference), heap, chosen, owner)
    return Choice(chosen[:count], owner)


@kernel(allocates=False)
def _sink(heap: Ints, size: int) -> None:
    parent = 0
    while 2 * parent + 1 < size:
        child = 2 * parent + 1
        child += child + 1 < size and heap[child + 1] > heap[child]
        if heap[parent] >= heap[child]:
            return
        heap[parent], heap[child] = heap[child], heap[parent]
        parent = child


@kernel(allocates=False)
def _cover(first: Ints, fragment: Ints, by_preference: Ints, heap: Ints, chosen: Ints, owner: Ints) -> int:
    """Sizes only fall, so one is recounted only when it comes to the top."""
    size, count, scale = len(heap), 0, len(by_preference)
    while size:
        candidate = by_preference[scale - 1 - heap[0] % scale]
        left = 0
        for member in range(first[candidate], first[candidate + 1]):
            left += owner[fragment[member]] < 0
        if 0 < left < heap[0] // scale:
            heap[0] = left * scale + heap[0] % scale
        else:
            if left:
                for member in range(first[candidate], first[candidate + 1]):
                    if owner[fragment[member]] < 0:
                        owner[fragment[member]] = count
                chosen[count], count = candidate, count + 1
            size -= 1
            heap[0] = heap[size]
        _sink(heap, size)
    return count


def near_best(fragment: Ints, gain: Ints, fragments: int, margin: int) -> Bools:
    """Which rows score within `margin` of their fragment's best."""
    best = np.zeros(fragments, np.int64)
    np.maximum.at(best, fragment, gain)
    return gain >= best[fragment] - margin
