"""Whether two sequences of one length lie within an edit distance, for many pairs at once.

This is the furthest-reaching diagonal method (Ukkonen 1985), with each reach held as a run of low bits so that a
step is a few bitwise operations. The pairs are the inner loop, which the compiler turns into vector instructions.
"""

from typing import Any

import numpy as np

from destruct.callers.unbalanced.kmers import Plane
from destruct.runtime.kernel import kernel

LANES = 256  # pairs compared at once; the workspace then fits the first-level cache
QUERY_HIGH, QUERY_LOW, OTHER_HIGH, OTHER_LOW, _FIRST_DIAGONAL = range(5)


def new_workspace(distance: int, dtype: np.dtype[Any]) -> Plane:
    """Rows for the pairs' planes, then three for each diagonal: its mismatches, and its reach at two costs."""
    return np.zeros((_FIRST_DIAGONAL + 3 * (distance // 2 * 2 + 3), LANES), dtype)


@kernel(allocates=False)
def compare(workspace: Plane, count: int, distance: int) -> int:
    """Compare the first `count` pairs. Return the row whose bit `length - 1` is set for those within `distance`.

    Both sequences run on as zeros past their ends, and a shared suffix does not change an edit distance.
    """
    widest = distance // 2  # the lengths are equal, so every step off the main diagonal must be taken back
    centre = _FIRST_DIAGONAL + 3 * (widest + 1)
    for diagonal in range(-widest, widest + 1):
        _mark_mismatches(workspace, centre + 3 * diagonal, diagonal, count)
    for cost in range(distance + 1):
        band, band_before = min(cost, distance - cost), min(cost - 1, distance - cost + 1)
        now, before = 1 + cost % 2, 2 - cost % 2
        for diagonal in range(-band, band + 1):
            row = centre + 3 * diagonal
            substitute = -1 if abs(diagonal) <= band_before else 0
            delete = -1 if abs(diagonal + 1) <= band_before else 0
            insert = -1 if abs(diagonal - 1) <= band_before else 0
            step = (substitute | delete) & 1
            mismatches, reach = workspace[row], workspace[row + now]
            same, above, below = workspace[row + before], workspace[row + 3 + before], workspace[row - 3 + before]
            for lane in range(count):
                start = (same[lane] & substitute | above[lane] & delete) << 1 | step | below[lane] & insert
                ahead = mismatches[lane] & ~start
                reach[lane] = (ahead - 1) & ~ahead
    return centre + 1 + distance % 2


@kernel(allocates=False)
def _mark_mismatches(workspace: Plane, row: int, diagonal: int, count: int) -> None:
    query_high, query_low = workspace[QUERY_HIGH], workspace[QUERY_LOW]
    high, low, mismatches = workspace[OTHER_HIGH], workspace[OTHER_LOW], workspace[row]
    slide = abs(diagonal) & 15  # the mask shows the compiler that narrow lanes will do
    if diagonal >= 0:
        for lane in range(count):
            mismatches[lane] = query_high[lane] ^ high[lane] >> slide | query_low[lane] ^ low[lane] >> slide
    else:
        for lane in range(count):
            mismatches[lane] = query_high[lane] ^ high[lane] << slide | query_low[lane] ^ low[lane] << slide
