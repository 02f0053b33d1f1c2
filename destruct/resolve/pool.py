"""Find where clipped reads agree, and gather the reads that may continue each such place."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import copy_reads
from destruct.model.arrays import (
    Bytes,
    Int32s,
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
from destruct.model.links import TAIL, Aligned
from destruct.model.sorting import distinct, is_among, sort_order
from destruct.resolve.assembly_rules import ASSEMBLY_POOL
from destruct.runtime.stored import Stored
from destruct.scan.parts import Part
from destruct.scan.reads import Reads, join_reads

# A read, turned to run into its locus. `offset` is where it begins relative to the first base past the break.
MEMBER = np.dtype([(name, np.int64) for name in ("locus", "bases_at", "length", "offset", "role", "name")])
FOUNDER, NEIGHBOUR, MATE = range(3)  # has the locus's own tail; is clipped close by; has no known offset

_NEAR, _MOST_TAILS, _MOST_MATES = ASSEMBLY_POOL.near, ASSEMBLY_POOL.most_tails, ASSEMBLY_POOL.most_mates


class Pools(NamedTuple):
    ends: Ints  # of each locus: the last reference base before the tails
    starts: Ints
    members: Rows  # of MEMBER, by locus
    bases: Bytes


class Input(NamedTuple):
    """One input's evidence. Its reads are numbered across its parts, and caps apply to it as a whole."""

    parts: Sequence[Part]
    aligned: Sequence[Stored[Aligned]]


class _Nearby(NamedTuple):
    """What an input has in and around a share."""

    tails: Rows  # of TAIL, sorted by end
    anchor_start: Ints  # sorted
    anchor_read: Int32s
    first_reads: Ints  # of each part


def gather_pools(inputs: Sequence[Input], low: int, high: int, longest: int, hinted: Ints) -> Pools:
    """In the `hinted` intervals of oriented coordinates, one clipped read is enough to start from."""
    nearby = [_nearby(each.aligned, low, high, longest) for each in inputs]
    ends, kmers = _find_loci(join_rows([each.tails for each in nearby], TAIL), hinted)
    tables, sequences, used = [], [np.zeros(0, np.uint8)], 0
    for own, near in zip(inputs, nearby, strict=True):
        members, bases = _members(own.parts, near, ends, kmers, longest)
        members["bases_at"] += used
        tables.append(members)
        sequences.append(bases)
        used += len(bases)
    members = join_rows(tables, MEMBER)
    members = take_rows(members, sort_order(*(members[name] for name in ("locus", "role", "name", "offset"))))
    return Pools(ends, group_starts(members["locus"], len(ends)), members, np.concatenate(sequences))


def _nearby(aligned: Sequence[Stored[Aligned]], low: int, high: int, longest: int) -> _Nearby:
    tables, starts, reads, first_reads = [], [], [], [0]
    for part in map(Stored.load, aligned):
        tables.append(join_rows([slice_by(part.tails, "end", low, high)], TAIL))
        tables[-1]["read"] += first_reads[-1]
        anchors = slice(*part.anchor_start.searchsorted([max(low - longest, -np.iinfo(np.int64).max), high]))
        starts.append(part.anchor_start[anchors].copy())
        reads.append(part.anchor_read[anchors] + first_reads[-1])
        first_reads.append(first_reads[-1] + 2 * len(part.explanations))
    tails, start = join_rows(tables, TAIL), np.concatenate(starts)
    tails = take_rows(tails, sort_order(tails["end"], tails["before"]))
    order = sort_order(start)
    return _Nearby(tails, start[order], np.concatenate(reads)[order], np.array(first_reads))


def _find_loci(tails: Rows, hinted: Ints) -> tuple[Ints, Ints]:
    """Places where two tails begin with the same bases; of those close together, the one with the most."""
    order = sort_order(tails["end"], tails["kmer"])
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


def _fetch(parts: Sequence[Part], first_reads: Ints, chosen: Ints) -> tuple[Reads, Ints]:
    """Only the fragments of some reads, and the row of each of those reads."""
    fragments, place = np.unique(chosen >> 1, return_inverse=True)
    bounds = pairwise(fragments.searchsorted(first_reads >> 1).tolist())
    taken = [
        Reads(*part.take(fragments[begin:end] - (first >> 1)))
        for part, first, (begin, end) in zip(parts, first_reads.tolist(), bounds, strict=False)
        if begin < end
    ]
    return join_reads(taken), 2 * place + (chosen & 1)


def _members(parts: Sequence[Part], nearby: _Nearby, ends: Ints, kmers: Ints, longest: int) -> tuple[Rows, Bytes]:
    picked, tail_locus = _some_in_range(nearby.tails["end"], ends - _NEAR, ends + _NEAR, _MOST_TAILS)
    tails, count = take_rows(nearby.tails, picked), max(nearby.first_reads[-1], 1)
    turned, offset = tails["before"] < 0, tails["end"] - ends[tail_locus] - abs(tails["before"])
    founder = (tails["end"] == ends[tail_locus]) & (tails["kmer"] == kmers[tail_locus])

    picked, mate_locus = _some_in_range(nearby.anchor_start, ends - longest, ends, _MOST_MATES)
    keys = distinct(mate_locus * count + (nearby.anchor_read[picked] ^ 1))
    keys = keys[~is_among(keys, np.sort(tail_locus * count + tails["read"]))]
    mate_locus, mates = np.divmod(keys, count)
    (reads, source), row = _fetch(parts, nearby.first_reads, np.concatenate((tails["read"], mates)))
    mates = row[len(tails) :]
    useful = (reads["reasons"][mates] != 0) & (reads["length"][mates] > 0)
    mate_locus, mates = mate_locus[useful], mates[useful]

    chosen = np.concatenate((row[: len(tails)], mates))
    members = np.zeros(len(chosen), MEMBER)
    members["locus"], members["role"] = np.concatenate((tail_locus, mate_locus)), MATE
    members["role"][: len(tails)], members["offset"][: len(tails)] = np.where(founder, FOUNDER, NEIGHBOUR), offset
    members["length"], members["name"] = reads["length"][chosen], reads["name"][chosen].view(np.int64)
    members["bases_at"] = offsets(members["length"])[:-1]
    bases = np.empty(members["length"].sum(), np.uint8)
    copy_reads(source, reads["bases_at"][chosen], np.append(turned, np.ones(len(mates), np.bool_)), members, bases)
    return members, bases
