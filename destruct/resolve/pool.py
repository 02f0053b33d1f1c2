"""Find where clipped reads agree, and gather the reads that may continue each such place."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import copy_strand
from destruct.model.arrays import (
    Bytes,
    Ints,
    Rows,
    group_starts,
    join_rows,
    offsets,
    ranges,
    run_starts,
    slice_by,
    take_rows,
    within,
)
from destruct.model.evidence import Fragments
from destruct.model.links import TAIL, Aligned
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored

# A read, turned to run into its locus. `offset` is where it begins relative to the first base past the break.
MEMBER = np.dtype([(name, np.int64) for name in ("locus", "bases_at", "length", "offset", "role", "name")])
FOUNDER, NEIGHBOUR, MATE = range(3)  # has the locus's own tail; is clipped close by; has no known offset

_NEAR = 6  # an error close to a break moves the aligner's clip by up to this much
_MOST_TAILS, _MOST_MATES = 48, 64  # for one locus from one part


class Pools(NamedTuple):
    ends: Ints  # of each locus: the last reference base before the tails
    starts: Ints
    members: Rows  # of MEMBER, by locus
    bases: Bytes


def gather_pools(
    parts: Sequence[Stored[Fragments]],
    aligned: Sequence[Stored[Aligned]],
    low: int,
    high: int,
    longest: int,
    hinted: Ints,
) -> Pools:
    """In the `hinted` intervals of oriented coordinates, one clipped read is enough to start from."""
    tails = join_rows([join_rows([slice_by(part.load().tails, "end", low, high)], TAIL) for part in aligned], TAIL)
    ends, kmers = _find_loci(tails, hinted)
    tables, sequences, used = [], [np.zeros(0, np.uint8)], 0
    for part, placed in zip(parts, aligned, strict=True):
        members, bases = _members(part.load(), placed.load(), ends, kmers, longest)
        members["bases_at"] += used
        tables.append(members)
        sequences.append(bases)
        used += len(bases)
    members = join_rows(tables, MEMBER)
    members = take_rows(members, np.lexsort((members["offset"], members["name"], members["role"], members["locus"])))
    return Pools(ends, group_starts(members["locus"], len(ends)), members, np.concatenate(sequences))


def _find_loci(tails: Rows, hinted: Ints) -> tuple[Ints, Ints]:
    """Places where two tails begin with the same bases; of those close together, the one with the most."""
    order = np.lexsort((tails["kmer"], tails["end"]))
    starts = run_starts(tails["end"][order], tails["kmer"][order])
    ends, kmers, votes = tails["end"][order[starts[:-1]]], tails["kmer"][order[starts[:-1]]], np.diff(starts)
    enough = (votes > 1) | within(ends, hinted)
    ends, kmers, votes = ends[enough], kmers[enough], votes[enough]
    neighbourhood = np.cumsum(np.diff(ends, prepend=ends[:1]) > _NEAR)
    order = np.lexsort((-ends, -votes, neighbourhood))
    best = order[run_starts(neighbourhood[order])[:-1]]
    return ends[best], kmers[best].astype(np.int64)


def _some_in_range(sorted_values: Ints, low: Ints, high: Ints, most: int) -> tuple[Ints, Ints]:
    """Up to `most` indices, evenly spread, of the values in each inclusive range; and the range of each."""
    begin, end = np.searchsorted(sorted_values, low), np.searchsorted(sorted_values, high, "right")
    taken = np.minimum(end - begin, most)
    owner = np.repeat(np.arange(len(low)), taken)
    return begin[owner] + ranges(np.zeros_like(taken), taken) * (end - begin)[owner] // taken[owner], owner


def _members(fragments: Fragments, aligned: Aligned, ends: Ints, kmers: Ints, longest: int) -> tuple[Rows, Bytes]:
    reads = fragments.reads
    if not len(ends) or not len(reads):
        return np.zeros(0, MEMBER), np.zeros(0, np.uint8)
    picked, tail_locus = _some_in_range(aligned.tails["end"], ends - _NEAR, ends + _NEAR, _MOST_TAILS)
    tails = aligned.tails[picked]
    turned, offset = tails["before"] < 0, tails["end"] - ends[tail_locus] - abs(tails["before"])
    founder = (tails["end"] == ends[tail_locus]) & (tails["kmer"] == kmers[tail_locus])

    picked, mate_locus = _some_in_range(aligned.anchor_start, ends - longest, ends, _MOST_MATES)
    mates = aligned.anchor_read[picked] ^ 1
    keys = np.setdiff1d(mate_locus * len(reads) + mates, tail_locus * len(reads) + tails["read"])
    mate_locus, mates = np.divmod(keys, len(reads))
    useful = (reads["reasons"][mates] != 0) & (reads["length"][mates] > 0)
    mate_locus, mates = mate_locus[useful], mates[useful]

    chosen = np.concatenate((tails["read"], mates))
    members = np.zeros(len(chosen), MEMBER)
    members["locus"], members["role"] = np.concatenate((tail_locus, mate_locus)), MATE
    members["role"][: len(tails)], members["offset"][: len(tails)] = np.where(founder, FOUNDER, NEIGHBOUR), offset
    members["length"], members["name"] = reads["length"][chosen], reads["name"][chosen].view(np.int64)
    members["bases_at"] = offsets(members["length"])[:-1]
    bases = np.empty(members["length"].sum(), np.uint8)
    _copy(fragments.bases, reads["bases_at"][chosen], np.append(turned, np.ones(len(mates), np.bool_)), members, bases)
    return members, bases


@kernel(allocates=False)
def _copy(source: Bytes, source_at: Ints, turned: np.ndarray, members: Rows, bases: Bytes) -> None:
    for i in range(len(members)):
        copy_strand(source[source_at[i] : source_at[i] + members[i].length], turned[i], bases[members[i].bases_at :])
