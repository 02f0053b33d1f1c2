"""What reads show past a boundary, and the boundaries on which enough of them agree.

A boundary is the oriented coordinate (see `model.evidence`) of the last base that a read shares with the reference.
"""

import math
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Ints, Rows
from destruct.model.bases import UNKNOWN
from destruct.runtime.kernel import kernel
from destruct.settings.end_depth import EndDepthSettings

# `beyond` is the next bases, packed two bits each in the boundary's direction; it is negative for a hard clip or a gap.
OVERHANG = np.dtype([("boundary", np.int64), ("beyond", np.int64)])
BOUNDARY = np.dtype([("boundary", np.int64), ("support", np.int64)])

NO_OVERHANG = -1
HARD_CLIPPED = -2


class OverhangRule(NamedTuple):
    length: int
    min_mismatches: int


def overhang_rule(settings: EndDepthSettings) -> OverhangRule:
    return OverhangRule(settings.overhang, math.ceil(settings.overhang * settings.min_overhang_mismatches))


@kernel(allocates=False)
def oriented_base(bases: Bytes, coordinate: int) -> int:
    """The base at an oriented coordinate, as read along that strand."""
    if abs(coordinate) >= len(bases) or bases[abs(coordinate)] == UNKNOWN:
        return UNKNOWN
    return int(bases[coordinate]) if coordinate > 0 else 3 - int(bases[-coordinate])


@kernel(allocates=False)
def pack_overhang(read: Bytes, offset: int, genome: Bytes, boundary: int, rule: OverhangRule) -> int:
    """Pack the bases of a read from an oriented offset on, if they plainly leave the reference past the boundary."""
    packed = mismatches = 0
    for i in range(rule.length):
        base, expected = oriented_base(read, offset + i), oriented_base(genome, boundary + 1 + i)
        if base == UNKNOWN or expected == UNKNOWN:
            return NO_OVERHANG
        packed = packed << 2 | base
        mismatches += base != expected
    return packed if mismatches >= rule.min_mismatches else NO_OVERHANG


def supported_boundaries(overhangs: Rows, min_support: int) -> Rows:
    """The boundaries past which enough reads show the same thing, each with the most reads that agree."""
    kinds, reads = np.unique(np.column_stack([overhangs["boundary"], overhangs["beyond"]]), axis=0, return_counts=True)
    boundary: Ints = kinds[reads >= min_support, 0]
    distinct, first = np.unique(boundary, return_index=True)
    boundaries = np.empty(len(distinct), BOUNDARY)
    boundaries["boundary"], boundaries["support"] = distinct, np.maximum.reduceat(reads[reads >= min_support], first)
    return boundaries
