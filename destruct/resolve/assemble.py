"""Local assembly: a consensus of the tails at a break, grown outward by the reads that overlap it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import count_mismatches, fetch, kmer_at, only_place
from destruct.model.arrays import Bytes, Int32s, Ints, Rows, as_record
from destruct.model.bases import UNKNOWN
from destruct.model.sequences import Sequences, join_sequences, pack
from destruct.resolve.assembly_rules import CONTIG_GROWTH
from destruct.resolve.pool import FOUNDER, MATE, Pools
from destruct.runtime.kernel import kernel
from destruct.settings.resolve import ResolveSettings

ANCHOR = CONTIG_GROWTH.anchor  # reference bases with which every contig begins
_LONGEST, _KMER, _PROBES = CONTIG_GROWTH.longest, CONTIG_GROWTH.kmer, CONTIG_GROWTH.probes
_LEAST_OVERLAP, _CONFIRMING = CONTIG_GROWTH.least_overlap, CONTIG_GROWTH.confirming
_PLACED = -1
_AT_ONCE = 256  # pools in one call of the kernel, so that threads seldom wait for the GIL


class Assemblies(NamedTuple):
    ends: Ints  # the oriented coordinate of each contig's last anchoring base
    contigs: Sequences
    confirmed: Ints  # how much of the contig two or more reads cover
    votes: Ints  # the reads that cross its break


def join_assemblies(tables: Sequence[Assemblies]) -> Assemblies:
    ends, contigs, confirmed, votes = zip(*tables, strict=True)
    return Assemblies(np.concatenate(ends), join_sequences(contigs), np.concatenate(confirmed), np.concatenate(votes))


def assemble(genome: Bytes, pools: Pools, settings: ResolveSettings) -> Assemblies:
    room, scratch = np.zeros((_AT_ONCE, _LONGEST), np.uint8), np.zeros((_LONGEST, UNKNOWN + 1), np.int32)
    fixed = as_record(settings), room, scratch, np.zeros(_LONGEST, np.int32)
    sizes, contigs = np.zeros((len(pools.ends), 3), np.int64), []
    for first in range(0, len(sizes), _AT_ONCE):
        _assemble_some(genome, pools, first, *fixed, some := sizes[first : first + _AT_ONCE])
        contigs += [room[row, : some[row, 0]].copy() for row in np.flatnonzero(some[:, 1] > ANCHOR)]
    kept = sizes[:, 1] > ANCHOR
    return Assemblies(pools.ends[kept], pack(contigs), sizes[kept, 1], sizes[kept, 2])


@kernel(allocates=False)
def _assemble_some(
    genome: Bytes,
    pools: Pools,
    first: int,
    settings: ResolveSettings,
    contigs: Bytes,
    counts: Int32s,
    kmers: Int32s,
    sizes: Ints,
) -> None:
    """Fill a row of `contigs` and of `sizes` for each pool from `first` on."""
    for row in range(len(sizes)):
        end, members = pools.ends[first + row], pools.members[pools.starts[first + row] : pools.starts[first + row + 1]]
        made = _assemble(genome, end, members, pools.bases, settings, contigs[row], counts, kmers)
        sizes[row, 0], sizes[row, 1], sizes[row, 2] = made


@kernel(allocates=False)
def add_votes(read: Bytes, at: int, contig: Bytes, counts: Int32s) -> int:
    """Vote with a read that begins at column `at`. Returns the column after its last."""
    end = min(at + len(read), len(contig))
    for column in range(max(at, ANCHOR), end):
        base = read[column - at]
        counts[column, base] += 1
        if base != UNKNOWN and (contig[column] == UNKNOWN or counts[column, base] > counts[column, contig[column]]):
            contig[column] = base
    return end


@kernel(allocates=False)
def agrees(read: Bytes, at: int, contig: Bytes, least: int, divergence: float) -> bool:
    """Judged past the break only: the anchor would agree with any read from this place."""
    begin = max(at, ANCHOR)
    overlap = min(at + len(read), len(contig)) - begin
    return overlap >= least and count_mismatches(read[begin - at :], contig[begin:]) <= divergence * overlap + 0.5


@kernel(allocates=False)
def _locate(read: Bytes, kmers: Int32s) -> int:
    """The column at which a read begins, by the first of its k-mers that the contig holds exactly once; or -1."""
    for probe in range(_PROBES):
        column = only_place(kmers, kmer_at(read, probe * _KMER, _KMER))
        if column >= probe * _KMER:
            return column - probe * _KMER
    return -1


@kernel(allocates=False)
def _clear(contig: Bytes, counts: Int32s) -> None:
    for column in range(ANCHOR, len(contig)):
        contig[column] = UNKNOWN
        for base in range(UNKNOWN + 1):
            counts[column, base] = 0


@kernel(allocates=False)
def _assemble(
    genome: Bytes,
    end: int,
    members: Rows,
    bases: Bytes,
    settings: ResolveSettings,
    contig: Bytes,
    counts: Int32s,
    kmers: Int32s,
) -> tuple[int, int, int]:
    """Returns the contig's length, its confirmed length and its votes. The members' roles are used up."""
    fetch(genome, end - ANCHOR + 1, contig[:ANCHOR])
    length = votes = 0
    # The founders vote; those that disagree with the outcome stand down, and the rest vote again.
    for final in (False, True):
        _clear(contig, counts)
        length = ANCHOR
        for i in range(len(members)):
            member = members[i]
            if member.role == FOUNDER:
                read = bases[member.bases_at : member.bases_at + member.length]
                length = max(length, add_votes(read, ANCHOR + member.offset, contig, counts))
                member.role, votes = _PLACED if final else FOUNDER, votes + final
        for i in range(len(members)):
            member = members[i]
            read = bases[member.bases_at : member.bases_at + member.length]
            if member.role == FOUNDER and not agrees(
                read, ANCHOR + member.offset, contig[:length], 1, settings.max_divergence
            ):
                member.role = MATE
    grown = votes > 0
    while grown:
        grown, indexed = False, length - _KMER + 1
        for column in range(indexed):
            kmers[column] = kmer_at(contig, column, _KMER)
        for i in range(len(members)):
            member = members[i]
            if member.role == _PLACED:
                continue
            read, floating = bases[member.bases_at : member.bases_at + member.length], member.role == MATE
            at = _locate(read, kmers[:indexed]) if floating else ANCHOR + member.offset
            least = settings.min_overlap if floating else _LEAST_OVERLAP
            if (at >= 0 or not floating) and agrees(read, at, contig[:length], least, settings.max_divergence):
                reached = add_votes(read, at, contig, counts)
                grown |= reached > length
                length, member.role, votes = max(length, reached), _PLACED, votes + (at < ANCHOR)
    confirmed = length
    while confirmed > ANCHOR and counts[confirmed - 1, contig[confirmed - 1]] < _CONFIRMING:
        confirmed -= 1
    return length, confirmed, votes
