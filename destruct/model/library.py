"""What is learnt about each sequencing library."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from destruct.model.arrays import Floats, Ints, Rows

# The score model's axes: aligned length in steps of LENGTH_STEP, and score lost in whole mismatches.
LENGTH_STEP = 8
LENGTH_ROWS = 40
LOSS_COLUMNS = 40

# A `shotgun` library was broken at random: a genome, or what was captured or sliced from one.
LibraryKind = Literal["shotgun", "amplicon", "single-primer"]

_KINDS_TOLD = {
    "shotgun": "shotgun reads",
    "amplicon": "PCR amplicons",
    "single-primer": "reads with one end fixed by a primer",
}


def kind_told(kind: LibraryKind, umis: bool, clipped_overlaps: bool) -> str:
    """For the log and the report."""
    told = _KINDS_TOLD[kind] + " with UMIs" * umis
    if kind != "shotgun" and not umis:
        told += ", so duplicates cannot be known and every fragment counts"
    return told + "; overlapping mates were clipped" * clipped_overlaps


@dataclass(frozen=True, eq=False)
class Library:
    """Fragment lengths run from one read's 5' end to the other's."""

    name: str
    sample: int  # its input's place in the run
    orientation: str  # "inward", "outward" (mate pairs, which the scan turns inward) or "single"
    source: str  # of the length model: "measured", "pooled", "given", "assumed" or "none"
    fragments: int  # placed fragments that are not marked as duplicates
    read_length: int  # the mean
    mean: float
    deviation: float
    longest: int  # a longer pair is discordant
    length_share: Floats  # the share of concordant fragments with each length, from 0 to `longest`
    score_log_density: Floats  # [LENGTH_ROWS, LOSS_COLUMNS], relative to a perfect alignment
    score_log_tail: Floats  # the same shape: log of the share of alignments that lose as much or more
    kind: LibraryKind = "shotgun"
    umis: bool = False  # whether its molecules are told apart by them
    clipped_overlaps: bool = False  # whether a tool has clipped its mates where they overlap
    masked_share: float = 0.0  # of its reads, those that lie where the reference is masked; 0 if they are few


LIBRARY = np.dtype([("mean", np.float64), ("deviation", np.float64), ("longest", np.int64)])


class LibraryTables(NamedTuple):
    """All the libraries of a run, as kernels take them."""

    rows: Rows  # of LIBRARY
    length_score: Ints  # [library, length]: log-odds against the commonest length, in units of alignment score
    score_log_density: Floats  # [library, LENGTH_ROWS, LOSS_COLUMNS]
    score_log_tail: Floats
