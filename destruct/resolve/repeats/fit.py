"""How well haplotypes explain one sample's fragments at a locus.

Fragments arise along each haplotype as a Poisson process. So one fragment's likelihood is the sum, over both haplotypes
and over all the ways to place its two reads on them, of the probability of its length; and longer haplotypes must
explain more fragments. The rate is that of the flanks, within the bias that base composition allows.
"""

import math
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import count_mismatches
from destruct.formats.memory import widen
from destruct.model.arrays import Bools, Bytes, Floats, Int32s, Ints, Row, Rows, offsets, run_starts, take_rows
from destruct.model.sorting import sort_order
from destruct.resolve.repeats.graph import KMER, Graph, build_graph, list_slots
from destruct.resolve.repeats.reads import INSIDE, LEFT, RIGHT, LocusReads
from destruct.resolve.repeats.rules import HAPLOTYPE_FIT, HAPLOTYPE_SEARCH
from destruct.runtime.kernel import kernel

MISSING = -1

_MISMATCH, _STRAY = HAPLOTYPE_FIT.mismatch, HAPLOTYPE_FIT.stray
_MOST_PAIRINGS = 64  # of a fragment's placements; more are sampled
_ROOM = 1 << 18  # for placements


class Pile(NamedTuple):
    """One sample's fragments at one locus."""

    reads: Rows  # of LOCUS_READ
    bases: Bytes
    graph: Graph
    fragments: Ints  # [fragment, forward or reverse]: a read, or MISSING
    floors: Floats  # the likelihood of each if no haplotype explains it
    lengths: Floats  # [library, length]: its probability, over that of the commonest
    rate: float  # fragments that start at a base of one haplotype
    firmness: float  # the shape of the rate's gamma distribution
    mean_length: float


class Placements(NamedTuple):
    """Of the reads on the haplotype in hand."""

    slots: Int32s  # of the haplotype's k-mers
    last: Int32s  # by read: its last placement, or -1
    counts: Int32s  # by read
    sums: Floats  # by read: the weight of all its placements
    earlier: Int32s  # by placement: the read's one before
    starts: Int32s
    weights: Floats


def make_placements(reads: int) -> Placements:
    return Placements(
        np.empty(HAPLOTYPE_SEARCH.longest, np.int32),
        np.empty(reads, np.int32),
        np.empty(reads, np.int32),
        np.empty(reads),
        np.empty(_ROOM, np.int32),
        np.empty(_ROOM, np.int32),
        np.empty(_ROOM),
    )


def flank_starts(rows: Rows) -> tuple[int, int]:
    """The fragments that start in the left flank, and in the right, and run toward the window."""
    outer = np.where(rows["reverse"], rows["outer"], -rows["outer"])
    outer = np.where(rows["side"] == INSIDE, rows["outer"], outer)
    toward = rows["side"] != np.where(rows["reverse"], LEFT, RIGHT)
    left, right = np.bincount(rows["reverse"][toward & (outer > 0) & (outer <= HAPLOTYPE_FIT.flank)], minlength=2)
    return int(left), int(right)


def make_pile(found: LocusReads, window: Bytes, lengths: Floats, read_length: float, mean_length: float) -> Pile:
    """`found` is sorted by name, with the forward read of a pair first. Its bases are corrected in place."""
    rows = found.rows
    order, is_original = sort_order(rows["ends"]), rows["ends"] == 0
    is_original[order[run_starts(rows["ends"][order])[:-1]]] = True
    pairs = run_starts(rows["name"])
    rows = take_rows(rows, np.repeat(np.diff(offsets(is_original)[pairs]) > 0, np.diff(pairs)))
    starts = sum(flank_starts(rows))
    rate = max(starts, 1) / (4 * HAPLOTYPE_FIT.flank)
    graph = build_graph(rows, found.bases, window, 4 * rate * read_length)
    fragments = _fragments(rows)
    floors = np.where((fragments == MISSING).any(axis=1), _STRAY, _STRAY**2)
    firmness = 1 / (1 / max(starts, 1) + HAPLOTYPE_FIT.depth_bias**2)
    return Pile(rows, found.bases, graph, fragments, floors, lengths, rate, firmness, mean_length)


def _fragments(rows: Rows) -> Ints:
    """Those with a read in the window, or one on each side of it."""
    usable = np.flatnonzero((rows["side"] != INSIDE) | (rows["length"] > 0))
    starts = run_starts(rows["name"][usable])
    fragments = np.full((len(starts) - 1, 2), MISSING)
    fragments[np.repeat(np.arange(len(fragments)), np.diff(starts)), rows["reverse"][usable].astype(np.int64)] = usable
    side = np.where(fragments == MISSING, [RIGHT + 1, RIGHT + 1], np.append(rows["side"], 0)[fragments])
    return fragments[(side == INSIDE).any(axis=1) | ((side[:, 0] == LEFT) & (side[:, 1] == RIGHT))]


@kernel(allocates=False)
def outer_end(row: Row, start: int, length: int) -> int:
    """Where a read's 5' end lies on a haplotype of this length, if its kept bases begin at `start`."""
    if row.side != INSIDE:
        return row.outer + (length if row.side == RIGHT else 0)
    return start + row.length + row.outer if row.reverse else start - row.outer


@kernel(allocates=False)
def place_reads(pile: Pile, haplotype: Bytes, placed: Placements) -> None:
    """Every place at which a read fits with at most one mismatch, after its first k-mer."""
    graph, total = pile.graph, 0
    list_slots(graph, haplotype, placed.slots)
    for read in range(len(pile.reads)):
        placed.last[read], placed.counts[read], placed.sums[read] = -1, 0, 0.0
        if pile.reads[read].side != INSIDE and total < len(placed.starts):
            placed.earlier[total], placed.starts[total], placed.weights[total] = -1, 0, 1.0
            placed.last[read], placed.counts[read], placed.sums[read], total = total, 1, 1.0, total + 1
    for start in range(len(haplotype) - KMER + 1):
        read = graph.first_read[placed.slots[start]] - 1
        while read >= 0 and total < len(placed.starts):
            row = pile.reads[read]
            mismatches = count_mismatches(pile.bases[row.bases_at : row.bases_at + row.length], haplotype[start:], 1)
            if mismatches <= 1:
                weight = _MISMATCH if mismatches else 1.0
                placed.earlier[total], placed.starts[total], placed.weights[total] = placed.last[read], start, weight
                placed.last[read], total = total, total + 1
                placed.counts[read] += 1
                placed.sums[read] += weight
            read = graph.next_read[read] - 1


@kernel(allocates=False)
def paired_likelihood(pile: Pile, placed: Placements, forward: int, reverse: int, length: int) -> float:
    one, two = pile.reads[forward], pile.reads[reverse]
    lengths, total, sampled = pile.lengths[one.library], 0.0, 0.0
    stride = min(widen(placed.counts[forward]) * placed.counts[reverse] // _MOST_PAIRINGS + 1, placed.counts[forward])
    i, countdown = placed.last[forward], stride // 2
    while i >= 0:
        if countdown == 0:
            begin, j = outer_end(one, widen(placed.starts[i]), length), placed.last[reverse]
            while j >= 0:
                span = outer_end(two, widen(placed.starts[j]), length) - begin
                total += placed.weights[i] * placed.weights[j] * lengths[span] if 0 < span < len(lengths) else 0.0
                j = placed.earlier[j]
            sampled, countdown = sampled + placed.weights[i], stride
        i, countdown = placed.earlier[i], countdown - 1
    return total * placed.sums[forward] / sampled if sampled else 0.0


@kernel(allocates=False)
def weigh_fragments(pile: Pile, haplotype: Bytes, placed: Placements, likelihoods: Floats) -> None:
    """Each fragment's likelihood on one haplotype, over its floor. Either of its reads may be a stray."""
    place_reads(pile, haplotype, placed)
    for fragment in range(len(pile.fragments)):
        forward, reverse = pile.fragments[fragment, 0], pile.fragments[fragment, 1]
        if forward == MISSING or reverse == MISSING:
            likelihood = placed.sums[max(forward, reverse)]
        else:
            likelihood = paired_likelihood(pile, placed, forward, reverse, len(haplotype))
            likelihood += _STRAY * (placed.sums[forward] + placed.sums[reverse])
        likelihoods[fragment] = likelihood / pile.floors[fragment]


@kernel(allocates=False)
def log_likelihood(pile: Pile, one: Floats, two: Floats, bases: int) -> float:
    """Of two haplotypes with `bases` in all, from their results of `weigh_fragments`."""
    total, product, explained = 0.0, 1.0, 0.0
    for fragment in range(len(one)):
        ratio = 1 + one[fragment] + two[fragment]
        product, explained = product * ratio, explained + (ratio > 2)
        if fragment & 15 == 15:
            total, product = total + math.log(product), 1.0
    expected, seen = pile.rate * (bases + 2 * pile.mean_length) + pile.firmness, explained + pile.firmness
    return total + math.log(product) + seen * (math.log(seen / expected) - 1)


@kernel(allocates=False)
def mark_explained(pile: Pile, haplotype: Bytes, placed: Placements, explained: Bools) -> None:
    """Set the fragments whose reads both lie whole on a haplotype, at a concordant distance."""
    place_reads(pile, haplotype, placed)
    for fragment in range(len(pile.fragments)):
        forward, reverse = pile.fragments[fragment, 0], pile.fragments[fragment, 1]
        if forward != MISSING and reverse != MISSING and pile.reads[forward].whole and pile.reads[reverse].whole:
            explained[fragment] |= paired_likelihood(pile, placed, forward, reverse, len(haplotype)) > 0


@kernel(allocates=False)
def locate_fragments(pile: Pile, haplotype: Bytes, cut: int, reads: Ints, placed: Placements, support: Rows) -> None:
    """Fill in the places of rows of SUPPORT, counted from `cut`. A read with several takes the nearest to that."""
    place_reads(pile, haplotype, placed)
    for fragment in range(len(reads)):
        out = support[fragment]
        for side in range(2):
            read = reads[fragment, side]
            if read == MISSING or placed.last[read] < 0:
                continue
            row, i = pile.reads[read], placed.last[read]
            start, middle = widen(placed.starts[i]), cut - row.length // 2
            while i >= 0:
                start = widen(placed.starts[i]) if abs(placed.starts[i] - middle) < abs(start - middle) else start
                i = placed.earlier[i]
            out.outer[side] = outer_end(row, start, len(haplotype)) - cut
            out.begin[side] = out.outer[side] - side * row.full_length
            out.end[side] = out.begin[side] + row.full_length
            out.length[side] = out.score[side] = row.full_length
