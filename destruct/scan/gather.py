"""Pick out the abnormal reads of a stretch of a file, with their mates."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import MAX_READ_LENGTH, Lookups, tag_code, text_tag
from destruct.formats.bam.records import FIXED_BYTES
from destruct.formats.memory import SPARE_BYTES
from destruct.model.arrays import Bytes, Ints, Row, Rows
from destruct.model.evidence import CLIPPED, DISCORDANT, HALF_MAPPED, READ
from destruct.model.records import DUPLICATE, NOT_PRIMARY, RECORD, RecordBatch
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import outline
from destruct.scan.describe import Scratch, add_links, describe, make_scratch, mate_is_placed
from destruct.scan.plan import Limits, Plan, is_marked, library_of, molecule_of
from destruct.scan.reads import AS_MATE, ON_A_CLOSER_LOOK, Reads, join_reads
from destruct.scan.sweep import (
    CLIPPED_OVERLAPS,
    LOST_CLIPS,
    MANY_PLACES,
    MATCHING_CLIPS,
    ORDINARY_READS,
    SUSPECT,
    TRIMMED_CLIPS,
    TRIMS,
    Tallies,
)

_SPLIT = tag_code("SA")
_KEPT = 128  # a record's state once it has a row
_HASH_SLOTS = 1 << 18
_NOWHERE = -(1 << 62)


class _Look(NamedTuple):
    """Which records of a batch to take."""

    abnormal: bool  # first those that are abnormal; in any case then their mates, and those whose mates lie
    before: int  # at or before this start
    after: int  # or at or after this one
    batch: int  # its number


class Gatherer:
    """Takes batches in order. A normal read is kept if its mate is abnormal, or cannot be seen from here.

    One whose mate is yet to come is held back for a batch as raw bytes, which costs far less than describing it.
    """

    def __init__(self, genome: Bytes, lookups: Lookups, plan: Plan, limits: Limits, tallies: Tallies) -> None:
        self._fixed = genome, lookups, plan, limits, tallies.counts, make_scratch()
        # A hash set of the starts of abnormal pairs: each slot has the number of the last batch to fill it. A few
        # normal pairs get through, to be dropped by name later.
        self._wanted = np.full(_HASH_SLOTS, 128, np.uint8)
        self._rows, self._bases = np.zeros(0, READ), np.zeros(0, np.uint8)
        self._room = self._held = RecordBatch(np.zeros(0, np.uint8), np.zeros(0, RECORD))
        self._found: list[Reads] = []
        self._batches = self._count = self._used = 0
        self._edges: tuple[int, int] | None = None  # the first and last start of the batch before

    def add(self, batch: RecordBatch, states: Bytes) -> None:
        """`states` are from `tally`."""
        first, last = int(batch.records[0]["start"]), int(batch.records[-1]["start"])
        self._batches += 1
        self._make_room(batch)
        self._take(batch, states, _Look(True, self._edges[0] if self._edges else first, _NOWHERE, self._batches))
        self._take_held(last)
        self._held = RecordBatch(
            self._room.data,
            self._room.records[: _hold(batch.data, batch.records, states, self._room.data, self._room.records)],
        )
        self._edges = first, last

    def end_stretch(self) -> None:
        if self._edges:
            self._take_held(self._edges[1])
        self._held, self._edges = self._held._replace(records=self._held.records[:0]), None

    def reads(self) -> Reads:
        return join_reads([*self._found, Reads(self._rows[: self._count], self._bases[: self._used])])

    def _take_held(self, last: int) -> None:
        self._take(self._held, np.zeros(len(self._held.records), np.uint8), _Look(False, _NOWHERE, last, self._batches))

    def _take(self, batch: RecordBatch, states: Bytes, look: _Look) -> None:
        into = self._rows, self._bases, self._count, self._used
        self._count, self._used = _gather(batch.data, batch.records, *self._fixed, states, look, self._wanted, *into)

    def _make_room(self, batch: RecordBatch) -> None:
        """Most of each array is never touched, and so takes no memory."""
        rows = len(batch.records) + len(self._held.records) + 1  # each record is taken at most once
        bases = 2 * (len(batch.data) + len(self._held.data)) + MAX_READ_LENGTH
        if self._count + rows > len(self._rows) or self._used + bases > len(self._bases):
            self._found.append(Reads(self._rows[: self._count], self._bases[: self._used]))
            self._rows, self._bases, self._count, self._used = (
                np.zeros(4 * rows, READ),
                np.empty(2 * bases, np.uint8),
                0,
                0,
            )
        if len(self._room.records) < len(batch.records) or len(self._room.data) < len(batch.data) + SPARE_BYTES:
            self._room = RecordBatch(
                np.empty(len(batch.data) * 5 // 4 + SPARE_BYTES, np.uint8), np.empty(2 * len(batch.records), RECORD)
            )


@kernel(allocates=False)
def _hold(data: Bytes, records: Rows, states: Bytes, held_data: Bytes, held: Rows) -> int:
    """Copy the records without a row whose mates may be in a later batch. Returns how many."""
    count, filled, last = 0, 0, records[len(records) - 1].start
    for index in range(len(records)):
        record = records[index]
        if record.mate_start < last or record.start > last or not _may_be_mate(record, states[index]):
            continue
        source, target = data[record.name_at - FIXED_BYTES : record.tags_end], held_data[filled:]
        for i in range(len(source)):
            target[i] = source[i]
        held[count] = record
        copy, shift = held[count], filled + FIXED_BYTES - record.name_at
        copy.name_at, copy.cigar_at, copy.bases_at = copy.name_at + shift, copy.cigar_at + shift, copy.bases_at + shift
        copy.tags_at, copy.tags_end = copy.tags_at + shift, copy.tags_end + shift
        count, filled = count + 1, filled + len(source)
    return count


@kernel(allocates=False)
def _may_be_mate(record: Row, state: int) -> bool:
    return state != _KEPT and not record.flag & NOT_PRIMARY and mate_is_placed(record)


@kernel(allocates=False)
def _pair_slot(record: Row) -> np.uint64:
    """Neighbours in the file have slots close together, which the processor's cache then holds."""
    low, high = min(record.start, record.mate_start), max(record.start, record.mate_start)
    return np.uint64((low << 3 ^ high - low & 63) & _HASH_SLOTS - 1)


@kernel(allocates=False)
def _judge(data: Bytes, record: Row, state: int, found: tuple[int, int, int, int], min_clip: int, counts: Ints) -> int:
    """Why a read is abnormal, from its state and what `describe` found. If it is not, count the rule that says so."""
    reasons, trimmed, matching_head, matching_tail = found
    if reasons and state == DISCORDANT:
        reasons |= ON_A_CLOSER_LOOK
    reasons |= state & (DISCORDANT | HALF_MAPPED)
    left, right, hard_left, hard_right, _ = outline(data, record)
    is_cut = state & SUSPECT != 0 and max(left + hard_left, right + hard_right) >= min_clip
    if is_cut and max(hard_left, hard_right) >= min_clip and text_tag(data, record, _SPLIT) >= 0:
        reasons |= CLIPPED
    counts[TRIMS + trimmed] += 1
    counts[CLIPPED_OVERLAPS] += matching_tail >= min_clip and 0 < abs(record.template_length) < 2 * record.length
    if reasons:
        return reasons
    if not is_cut:
        counts[TRIMMED_CLIPS if trimmed else ORDINARY_READS] += 1
    elif max(left, right) < min_clip:
        counts[LOST_CLIPS] += 1
    else:
        counts[MATCHING_CLIPS if not trimmed and matching_head + matching_tail else TRIMMED_CLIPS] += 1
    return 0


@kernel(allocates=False)
def _next_mate(records: Rows, states: Bytes, begin: int, look: _Look, wanted: Bytes) -> int:
    for index in range(max(begin, 0), len(records)):
        record = records[index]
        start, mate_start = record.start, record.mate_start
        beyond = (mate_start <= look.before) & (look.before <= start) | (start <= look.after) & (
            look.after <= mate_start
        )
        if (beyond | (look.batch - wanted[_pair_slot(record)] & 255 <= 1)) and _may_be_mate(record, states[index]):
            return index
    return len(records)


@kernel(allocates=False)
def _next_suspect(states: Bytes, begin: int) -> int:
    for index in range(max(begin, 0), len(states)):
        if states[index]:
            return index
    return len(states)


@kernel(allocates=False)
def _gather(
    data: Bytes,
    records: Rows,
    genome: Bytes,
    lookups: Lookups,
    plan: Plan,
    settings: Limits,
    counts: Ints,
    scratch: Scratch,
    states: Bytes,
    look: _Look,
    wanted: Bytes,
    reads: Rows,
    bases: Bytes,
    count: int,
    used: int,
) -> tuple[int, int]:
    """Write rows from `count` on, which are empty, and bases from `used` on. Returns both counts."""
    as_mates, index = not look.abnormal, -1
    while True:
        index = _next_mate(records, states, index + 1, look, wanted) if as_mates else _next_suspect(states, index + 1)
        if index == len(records):
            if as_mates:
                return count, used
            as_mates, index = True, -1
            continue
        record, row = records[index], reads[count]
        library = library_of(data, record, lookups, plan)
        outward = plan.library_outward[library]
        found = describe(data, record, genome, outward, settings, scratch, row, bases[used:])
        reasons = found[0] and found[0] | AS_MATE
        if not as_mates:
            reasons = _judge(data, record, states[index], found, settings.min_clip, counts[library])
            if not reasons:
                row.score = row.gap = row.gap_at = row.primary.head = row.primary.span = 0
                row.primary.begin = row.primary.end = row.primary.mapping_quality = 0
                continue
            wanted[_pair_slot(record)] = look.batch
        many = add_links(data, record, lookups, outward, scratch.placements, row)
        counts[library, MANY_PLACES] += many and not as_mates
        row.molecule = molecule_of(data, record, plan, library)
        row.flag = record.flag if is_marked(record, plan, library) else record.flag & ~DUPLICATE
        row.reasons, row.library, row.bases_at, row.copies = reasons, library, used, 1
        count, used, states[index] = count + 1, used + row.length, _KEPT
