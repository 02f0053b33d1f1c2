"""Abnormal fragments, as the scan gathers them.

An *oriented* coordinate is a global one (see `genome`) on the forward strand, and its negative on the reverse
strand. Reading along either strand, oriented coordinates rise, so one piece of code serves all four orientations of
a junction: it is the last base kept on each side, both approached in rising order. Side `+` is positive.
"""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Rows

# Why a read is abnormal; bits of READ["reasons"].
DISCORDANT = 1  # its pair has the wrong contigs or orientation, or is too long
HALF_MAPPED = 2  # it or its mate is unmapped, or lies on a contig that the reference lacks
CLIPPED = 4
GAPPED = 8
RAGGED = 16  # mismatches crowd one end, as when an end-to-end aligner forces a read across a junction

OTHER_PLACES = 2

# One local alignment of a read. Offsets count from the read's 5' end as sequenced; `head` is 0 when there is none.
PIECE = np.dtype(
    [
        ("head", np.int64),  # oriented coordinate of the first aligned base
        ("span", np.int32),  # reference bases covered, so the last is at `head + span - 1`
        ("begin", np.int16),
        ("end", np.int16),
        ("mapping_quality", np.int16),  # 255 (unknown) is kept as it is
    ]
)

READ = np.dtype(
    [
        ("name", np.uint64),  # a hash, the same for both mates
        ("home", np.int64),  # the lesser global start of the pair, by which fragments are sorted
        ("mate", np.int64),  # the mate's start as this record gives it, negative if reversed; 0 if it has no place
        ("bases_at", np.int64),
        ("primary", PIECE),
        ("supplementary", PIECE, (OTHER_PLACES,)),  # from the SA tag
        ("alternatives", np.int64, (OTHER_PLACES,)),  # from the XA tag: oriented coordinates of the read's first base
        ("gap_at", np.int32),  # the longest CIGAR gap: reference bases from `head` to it
        ("gap", np.int32),  # and its length, positive for a deletion and negative for an insertion
        ("molecule", np.uint32),  # fragments are copies of one molecule only if this agrees, as well as their ends
        ("length", np.int16),  # bases stored, after trimming; 0 without bases or for a missing mate
        ("score", np.int16),  # of the best stretch of the primary alignment that has no long gap
        ("library", np.int16),  # its place among the run's libraries
        ("flag", np.uint16),  # as in the file; 0 for a missing mate
        ("copies", np.int16),  # of its fragment in the file, counting itself and its duplicates
        ("reasons", np.int16),
    ],
    align=True,
)


class Fragments(NamedTuple):
    """Fragment `i` is reads `2 * i` and `2 * i + 1`. Only the second can be missing; its row is then empty."""

    reads: Rows  # of READ
    bases: Bytes  # codes in sequencing order (mate-pair reads are reverse-complemented, so all pairs face inward)
