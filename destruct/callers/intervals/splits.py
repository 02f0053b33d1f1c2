"""Split and gapped reads as evidence (Layer et al. 2012, algorithm 3).

In oriented coordinates (see `model.evidence`) the algorithm's cases become one: a read leaves one piece at its last
base and enters the next at its first.
"""

import math
from typing import NamedTuple

import numpy as np

from destruct.callers.intervals.evidence import Evidence, Kind, Reach, is_sure, join_ends, make_items
from destruct.model.arrays import Bools, Ints, Rows
from destruct.model.genome import Contigs
from destruct.settings.intervals import IntervalsSettings


class Splits(NamedTuple):
    """Places where a read jumps. Ends are oriented, and each includes the bases that both pieces claim."""

    fragment: Ints
    leaving: Ints
    entering: Ints
    shared: Ints
    ambiguous: Bools


def splits_of_reads(reads: Rows, settings: IntervalsSettings) -> Splits:
    """The jumps in the scan's reads: between the pieces of an SA tag, and over a long gap in a CIGAR."""
    split = np.flatnonzero(reads["supplementary"]["head"][:, 0])
    pieces = np.column_stack([reads["primary"][split], reads["supplementary"][split]])
    row, column = np.nonzero(pieces["head"])
    between = splits_of_pieces(pieces[row, column], split[row], split[row] // 2, settings)
    return join_splits(between, splits_of_gaps(reads, np.arange(len(reads)) // 2, settings))


def join_splits(one: Splits, other: Splits) -> Splits:
    return Splits._make(map(np.concatenate, zip(one, other, strict=True)))


def splits_of_gaps(reads: Rows, fragment: Ints, settings: IntervalsSettings) -> Splits:
    """An aligner writes a short deletion as one alignment with a gap, where it would split a read at a longer one."""
    gapped = (reads["gap"] >= settings.min_size) & is_sure(reads["primary"], settings)
    start = reads["primary"]["head"][gapped] + reads["gap_at"][gapped]
    end = start + reads["gap"][gapped]
    return Splits(fragment[gapped], start - 1, -end, np.zeros_like(start), np.zeros(len(start), np.bool_))


def splits_of_pieces(pieces: Rows, read: Ints, fragment: Ints, settings: IntervalsSettings) -> Splits:
    """The jumps between pieces (of PIECE) that are next to each other in a read."""
    order = np.lexsort((pieces["head"], pieces["end"], pieces["begin"], read))
    adjacent = read[order[:-1]] == read[order[1:]]
    earlier = order[:-1][adjacent]
    before, after = pieces[earlier], pieces[order[1:][adjacent]]
    shared = (before["end"].astype(np.int64) - after["begin"]).clip(0)
    kept = is_sure(before, settings) | is_sure(after, settings)
    for piece in (before, after):
        kept &= piece["end"] - piece["begin"] - shared >= settings.min_piece
    leaving = before["head"] + before["span"] - 1
    ambiguous = ~(is_sure(before, settings) & is_sure(after, settings))
    return Splits._make(column[kept] for column in (fragment[earlier], leaving, -after["head"], shared, ambiguous))


def split_evidence(splits: Splits, sample: int, contigs: Contigs, settings: IntervalsSettings) -> Evidence:
    """A window that falls exponentially on both sides of each end, and is flat across homology."""
    ends = np.sort([splits.leaving, splits.entering], axis=0)
    # Overlapping mates read the same jump twice, from one molecule.
    distinct = np.unique(np.column_stack([splits.fragment, *ends]), axis=0, return_index=True)[1]
    ends, shared = ends[:, distinct], splits.shared[distinct]
    decay = -math.log(settings.edge_probability) / settings.split_window  # the paper's lambda
    one, other = (Reach(end - shared, end, settings.split_window, decay) for end in ends)
    items = make_items(len(distinct), Kind.SPLIT, settings.split_weight, sample, splits.ambiguous[distinct])
    return Evidence(items, *join_ends(one, other, contigs))
