"""Count, in a sample of an input's records, the signs of each kind of library."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import (
    ALIGNS,
    CONSUMES_READ,
    CONSUMES_REFERENCE,
    MAX_READ_LENGTH,
    Lookups,
    cigar_length,
    cigar_operation,
    copy_bases,
)
from destruct.formats.bam.placements import PLACEMENT, split_placements
from destruct.formats.bam.umis import umi_code
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Int32s, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.records import DELETION, NOT_PRIMARY, REVERSE, SKIP, UNMAPPED
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import outline
from destruct.scan.describe import is_placed
from destruct.scan.plan import Plan, library_of
from destruct.scan.rules import CONVERTED_LIBRARY, LIBRARY_KIND, MASKED_REFERENCE, SPLICED_LIBRARY

TRAITS = np.dtype(
    [
        (name, np.int64)
        for name in (
            "placed",  # primary reads
            "neighbours",  # summed over those: the reads that start within reach
            "pair_stacked",  # those in a stack of reads that share both ends of their fragment
            "end_stacked",  # those in a stack that share their own 5' end
            "skipping",  # those with N in the CIGAR
            "split_at_intron",
            "examined",  # a share of the primary reads, placed or not, to which the rest refer
            "with_umi",
            "on_unknown",  # placed, and starting where the reference has N
            "at_edge",  # of those, the ones with known bases near on one side only, as at the edge of a slice
            "skewed",  # unmapped, and lacking either C or G
            "strong_bases",  # aligned to C or G
            "converted",  # of those, C read as T or G as A
            "weak_bases",
            "reverted",  # T read as C or A as G
        )
    ]
)

_A, _C, _G, _T = range(4)
_LEAST_STACK, _REACH, _CROWD = LIBRARY_KIND.least_stack, LIBRARY_KIND.reach, LIBRARY_KIND.crowd
_SHORTEST_INTRON, _SLIDE, _SKEW = SPLICED_LIBRARY.shortest_intron, SPLICED_LIBRARY.slide, CONVERTED_LIBRARY.skew
_EDGE, _EDGE_STEP = MASKED_REFERENCE.edge, 16
_ONE_STRAND = LIBRARY_KIND.one_strand
_EXAMINED_EVERY = 8
_SLOT_BITS = 14
_INTRON_SLOTS = 1 << 8


class Traits(NamedTuple):
    libraries: Rows  # of TRAITS
    introns: Bytes  # a set of the lengths of introns, less multiples of its size
    stacks: Int32s  # this and the rest are working space: [key, slot of its hash]
    bases: Bytes
    placements: Rows


def make_traits(libraries: int) -> Traits:
    stacks, bases = np.zeros((3, 1 << _SLOT_BITS), np.int32), np.zeros(MAX_READ_LENGTH + 8, np.uint8)
    return Traits(np.zeros(libraries, TRAITS), np.zeros(_INTRON_SLOTS, np.uint8), stacks, bases, np.zeros(1, PLACEMENT))


@kernel(allocates=False)
def _slots(record: Row) -> tuple[int, int, int]:
    """For the read's pair of ends, its 5' end, and its leftmost base on either strand."""
    end = -(record.start + record.span) if record.flag & REVERSE else record.start
    pair = np.uint64(end + (abs(widen(record.template_length)) << 36)) * np.uint64(0x9E3779B97F4A7C15)
    mask = (1 << _SLOT_BITS) - 1
    return widen(pair >> np.uint64(64 - _SLOT_BITS)), end & mask, record.start & mask


@kernel(allocates=False)
def _counts(record: Row) -> bool:
    return record.flag & NOT_PRIMARY == 0 and is_placed(record)


@kernel(allocates=False)
def count_traits(data: Bytes, records: Rows, genome: Bytes, lookups: Lookups, plan: Plan, traits: Traits) -> None:
    """`stacks` follows the records from `behind` up to `ahead`, which start within reach of the one in hand."""
    stacks, behind, ahead = traits.stacks, 0, 0
    for index in range(len(records)):
        record = records[index]
        if record.flag & NOT_PRIMARY:
            continue
        own = traits.libraries[library_of(data, record, lookups, plan)]
        if index % _EXAMINED_EVERY == 0:
            _examine(data, record, genome, traits.bases, own)
        if not is_placed(record):
            continue
        while ahead <= index or (ahead < len(records) and abs(records[ahead].start - record.start) <= _REACH):
            _stack(records[ahead], stacks, 1)
            ahead += 1
        while abs(records[behind].start - record.start) > _REACH:
            _stack(records[behind], stacks, -1)
            behind += 1
        pair, end, start = _slots(record)
        least = max(_LEAST_STACK, (ahead - behind) // _CROWD)
        own.placed += 1
        own.neighbours += ahead - behind
        own.pair_stacked += stacks[0, pair] >= least
        # In a very deep shotgun library every base starts a stack, but on both strands alike.
        own.end_stacked += stacks[1, end] >= least and stacks[1, end] >= _ONE_STRAND * stacks[2, start]
        if record.cigar_count > 1:
            _note_introns(data, record, genome, lookups, traits, own)
    for index in range(behind, ahead):
        _stack(records[index], stacks, -1)


@kernel(allocates=False)
def _stack(record: Row, stacks: Int32s, change: int) -> None:
    if _counts(record):
        slots = _slots(record)
        for key in range(3):
            stacks[key, slots[key]] += change


@kernel(allocates=False)
def _is_intron(genome: Bytes, start: int, length: int) -> bool:
    """Whether a gap that begins at about this coordinate can run from GT to AG, on either strand."""
    if length < _SHORTEST_INTRON or start < _SLIDE or start + length + _SLIDE > len(genome):
        return False
    for first in range(start - _SLIDE, start + _SLIDE + 1):
        outer = genome[first]
        if genome[first + 1] == _T and genome[first + length - 2] == _A and genome[first + length - 1] == outer:  # noqa: SIM102
            if _C <= outer <= _G:
                return True
    return False


@kernel(allocates=False)
def _note_introns(data: Bytes, record: Row, genome: Bytes, lookups: Lookups, traits: Traits, own: Row) -> None:
    coordinate, skips, intron = record.start, False, 0
    for index in range(record.cigar_count):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        skips |= operation == SKIP
        if operation == DELETION and _is_intron(genome, coordinate, length):
            intron = length
        coordinate += length * (CONSUMES_REFERENCE >> operation & 1)
    left, right, _, _, _ = outline(data, record)
    if left + right and split_placements(data, record, lookups, traits.placements):
        other = traits.placements[0]
        shift = other.start - other.leading_clip - (record.start - left)
        start = coordinate if other.leading_clip > left else other.start + other.span
        length = shift if other.leading_clip > left else -shift
        if other.reverse == (record.flag & REVERSE != 0) and _is_intron(genome, start, length):
            intron = length
    own.skipping += skips
    if intron:
        own.split_at_intron += 1
        traits.introns[intron % _INTRON_SLOTS] = 1


@kernel(allocates=False)
def _is_known_near(genome: Bytes, coordinate: int, direction: int) -> bool:
    for distance in range(_EDGE_STEP, _EDGE, _EDGE_STEP):
        place = coordinate + direction * distance
        if 0 <= place < len(genome) and genome[place] != UNKNOWN:
            return True
    return False


@kernel(allocates=False)
def _examine(data: Bytes, record: Row, genome: Bytes, bases: Bytes, own: Row) -> None:
    own.examined += 1
    own.with_umi += umi_code(data, record) != 0
    count = copy_bases(data, record, genome, bases)
    if record.flag & UNMAPPED:
        cytosines = guanines = 0
        for i in range(count):
            cytosines, guanines = cytosines + (bases[i] == _C), guanines + (bases[i] == _G)
        own.skewed += _SKEW * min(cytosines, guanines) < max(cytosines, guanines) < count // 2
    if is_placed(record) and record.start < len(genome) and genome[record.start] == UNKNOWN:
        own.on_unknown += 1
        own.at_edge += _is_known_near(genome, record.start, -1) != _is_known_near(genome, record.start, 1)
    offset, coordinate = 0, record.start
    strong = weak = converted = reverted = 0
    for index in range(record.cigar_count if count and record.start >= 0 else 0):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        ours, theirs = bases[offset : offset + length], genome[coordinate : coordinate + length]
        for i in range(min(len(ours), len(theirs)) if ALIGNS >> operation & 1 else 0):
            is_strong = (theirs[i] == _C) | (theirs[i] == _G)
            is_weak, is_transition = (theirs[i] < UNKNOWN) & ~is_strong, ours[i] ^ theirs[i] == 2
            strong, converted = strong + is_strong, converted + (is_strong & is_transition)
            weak, reverted = weak + is_weak, reverted + (is_weak & is_transition)
        offset += length * (CONSUMES_READ >> operation & 1)
        coordinate += length * (CONSUMES_REFERENCE >> operation & 1)
    own.strong_bases += strong
    own.converted += converted
    own.weak_bases += weak
    own.reverted += reverted
