"""What realigning the abnormal fragments yields. Coordinates are oriented (see `evidence`)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Int32s, Ints, Rows

# One way to place a fragment across a junction. A fragment with repeats in it has several.
LINK = np.dtype(
    [
        ("x", np.int64),  # the first bases of its reads, with x >= y
        ("y", np.int64),
        ("near", np.int64),  # the normalised junction if a read is split; else the last bases aligned from x and y
        ("far", np.int64),
        ("inserted_at", np.int32),  # in `Aligned.inserted`
        ("inserted_hash", np.int32),
        ("fragment", np.int32),  # within its part
        ("library", np.int16),
        ("inserted", np.int16),
        ("homology", np.int16),
        ("lone_length", np.int16),  # the read's length if x and y are the two ends of one read, else 0
        ("split", np.bool_),
        ("best", np.bool_),  # whether it is its fragment's likeliest link
    ],
    align=True,
)

# How well a fragment can be explained without a junction of reportable size.
EXPLANATION = np.dtype(
    [
        ("pair", np.int16),  # both reads' scores and that of the fragment's length, or of its being a chimera
        ("reads", np.int16, (2,)),  # each read's best score anywhere
        ("mate", np.int16),  # the best score of one read within concordant reach of the other
        ("unlinked", np.int16),  # the rule by which it gave no link (see `align.rules.UNLINKED`), or 0
    ]
)

# A clipped end of a read: bases that go on from `end` but do not continue the reference.
TAIL = np.dtype(
    [
        ("end", np.int64),
        ("read", np.int32),
        ("kmer", np.uint16),  # its first bases, packed
        ("before", np.int16),  # bases of the read that come before it; negative if the read runs the other way
    ]
)


class Aligned(NamedTuple):
    """Of one part of the evidence."""

    links: Rows  # of LINK, sorted by x
    inserted: Bytes
    explanations: Rows  # of EXPLANATION, one for each fragment
    anchor_start: Ints  # sorted: every plausible place of a read's first base
    anchor_read: Int32s
    tails: Rows  # of TAIL, sorted by end
    applied: Mapping[str, int] = {}  # how often each rule that caps, or drops less than a fragment, applied
