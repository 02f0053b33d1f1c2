"""What the reference is like around each junction."""

import numpy as np

from destruct.align.parasail import SPELLING_ROOM, local_score
from destruct.align.sequence import best_stretch, copy_strand, count_mismatches, fetch
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bools, Bytes, Int32s, Rows
from destruct.model.bases import UNKNOWN
from destruct.resolve.candidates import both_ends
from destruct.resolve.choose import Resolved
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.score.context_rules import FOLDED_BASES, LIKE_LOCI, TANDEM_CONTEXT

CONTEXT = np.dtype(
    [
        ("likeness", np.float64),  # the best score a base of a flank at one end against the other locus
        ("in_register", np.float64),  # the same, where the junction itself would lay it
        ("folded", np.bool_),  # whether its inserted bases are the other strand of the sequence beside an end
        ("tandem", np.float64),  # the share of its ends that touch a tandem repeat, of any period
    ]
)

_REACH, _FLANK, _ALIKE, LONG_HOMOLOGY = LIKE_LOCI.reach, LIKE_LOCI.flank, LIKE_LOCI.alike, LIKE_LOCI.homology
_NEARBY, _CORE = TANDEM_CONTEXT.nearby, TANDEM_CONTEXT.core
_REPEAT_BASES, _REPEAT_PERIOD = TANDEM_CONTEXT.run, TANDEM_CONTEXT.period
_KMER, _COPIES = TANDEM_CONTEXT.kmer, TANDEM_CONTEXT.copies
_FOLD = FOLDED_BASES.least


def describe_contexts(resolved: Stored[Resolved], begin: int, end: int, reference: Reference) -> Rows:
    junctions = resolved.load().junctions
    return contexts_of(reference.genome.bases, junctions.rows[begin:end], junctions.inserted)


def contexts_of(genome: Bytes, rows: Rows, inserted: Bytes) -> Rows:
    contexts = np.zeros(len(rows), CONTEXT)
    scratch = np.zeros((3, 2 * _REACH), np.uint8), np.zeros(1 << 2 * _KMER, np.uint8), np.zeros(2 * _REACH, np.int32)
    _describe(genome, rows, inserted, *scratch, np.zeros(SPELLING_ROOM, np.uint8), contexts)
    return contexts


def in_repeat(rows: Rows, contexts: Rows) -> Bools:
    """Where reads are often misaligned, and show even a germline event only poorly."""
    return in_tandem(rows, contexts) | (contexts["likeness"] >= _ALIKE) | (rows["homology"] >= LONG_HOMOLOGY)


def in_tandem(rows: Rows, contexts: Rows) -> Bools:
    ends = np.abs(both_ends(rows))
    return contexts["tandem"] >= np.where(abs(ends[1] - ends[0]) <= _NEARBY, 0.5, 1)


@kernel(allocates=False)
def _touches_short_repeat(locus: Bytes) -> bool:
    for begin in range(_REACH - _REPEAT_BASES, _REACH + 1, _REPEAT_BASES // 2):
        bases = locus[begin : begin + _REPEAT_BASES]
        for period in range(1, _REPEAT_PERIOD + 1):
            if bases[0] < UNKNOWN and count_mismatches(bases, bases[period:]) == 0:
                return True
    return False


@kernel(allocates=False)
def _in_tandem_repeat(locus: Bytes, slot_count: Bytes, slots: Int32s) -> bool:
    """Whether most k-mers on one side of the break occur several times nearby."""
    kmer, locus = 0, locus[_REACH - _NEARBY : _REACH + _NEARBY]
    for i in range(len(locus)):
        kmer = (kmer << 2 | locus[i] & 3) & ((1 << 2 * _KMER) - 1)
        slots[i] = kmer
        slot_count[slots[i]] = min(slot_count[slots[i]] + 1, _COPIES)
    before = after = 0
    for i in range(_CORE):
        before += slot_count[slots[_NEARBY - 1 - i]] == _COPIES and locus[_NEARBY - 1 - i] < UNKNOWN
        after += slot_count[slots[_NEARBY + _KMER + i]] == _COPIES and locus[_NEARBY + _KMER + i] < UNKNOWN
    for i in range(len(locus)):
        slot_count[slots[i]] = 0
    return 2 * max(before, after) >= _CORE


@kernel(allocates=False)
def _likeness(loci: Bytes, reach: int, letters: Bytes) -> tuple[int, int]:
    """If a kept flank has a copy anywhere near the other end, a local artefact there can pass for this junction.

    Loci that overlap would match themselves, so those are compared only in register.
    """
    for i in range(2 * _REACH):
        loci[0, i] = min(loci[0, i], UNKNOWN)  # so that unknown bases do not match each other
    best = in_register = 0
    for end, begin in ((0, _REACH - _FLANK), (1, _REACH)):
        flank, other = loci[end, begin : begin + _FLANK], loci[1 - end]
        in_register = max(in_register, best_stretch(flank, other, begin)[0])
        if reach >= _NEARBY:
            copy_strand(flank, True, loci[2])
            around = other[_REACH - reach : _REACH + reach]
            best = max(best, local_score(flank, around, letters)[0], local_score(loci[2, :_FLANK], around, letters)[0])
    return max(best, in_register), in_register


@kernel(allocates=False)
def _is_folded(inserted: Bytes, loci: Bytes, ends: int, letters: Bytes) -> bool:
    """A strand that folds back, copies itself and folds again joins like a duplication with inserted bases."""
    turned, best = loci[2, : min(len(inserted), _FLANK)], 0
    copy_strand(inserted[: len(turned)], True, turned)
    for end in range(ends if len(turned) >= _FOLD else 0):
        best = max(best, local_score(turned, loci[end, _REACH - _NEARBY : _REACH + _NEARBY], letters)[0])
    return best >= max(_FOLD, len(turned) // 2)


@kernel(allocates=False)
def _describe(
    genome: Bytes,
    rows: Rows,
    inserted: Bytes,
    loci: Bytes,
    slot_count: Bytes,
    slots: Int32s,
    letters: Bytes,
    contexts: Rows,
) -> None:
    for index in range(len(rows)):
        row, context = rows[index], contexts[index]
        fetch(genome, row.near - _REACH + 1, loci[0])
        fetch(genome, -row.far - _REACH, loci[1])
        for end in range(2 if row.far else 1):
            if _touches_short_repeat(loci[end]) or _in_tandem_repeat(loci[end], slot_count, slots):
                context.tandem += 0.5 if row.far else 1.0
        if row.far and abs(row.near + row.far + 1) >= _CORE:
            likeness = _likeness(loci, min(abs(abs(row.near) - abs(row.far)) // 2, _REACH), letters)
            context.likeness, context.in_register = likeness[0] / _FLANK, likeness[1] / _FLANK
        if not row.far or abs(abs(row.near) - abs(row.far)) <= _REACH:
            context.folded = _is_folded(inserted[row.inserted_at :][: row.inserted], loci, 2 if row.far else 1, letters)
