"""Realign reads to the sequence across a junction, and to the reference at each of its ends."""

from typing import NamedTuple

import numpy as np

from destruct.align.near_diagonal import align_near
from destruct.align.parasail import SPELLING_ROOM
from destruct.align.posterior import length_score
from destruct.align.sequence import UNKNOWN_REFERENCE, best_stretch, copy_strand, fetch, kmer_at, scramble
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.memory import load_u8, widen
from destruct.model.arrays import Bytes, Int32s, Ints, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.scoring import BAND, MATCH_SCORE, MISMATCH_COST
from destruct.resolve.assembly_rules import ALLELE_SEEDS
from destruct.runtime.kernel import kernel
from destruct.settings.resolve import ResolveSettings

VARIANT, NEAR_REFERENCE, FAR_REFERENCE = range(3)

# A read on an allele. Its first base would lie at `diagonal`; bases `begin` to `end` of the allele are aligned.
FIT = np.dtype([(name, np.int64) for name in ("score", "diagonal", "begin", "end", "length")])

_KMER, _STRIDE, _TRIED = ALLELE_SEEDS.kmer, ALLELE_SEEDS.stride, ALLELE_SEEDS.tried
_MOST_REPEATS, _WITHOUT_KMER = ALLELE_SEEDS.most_repeats, ALLELE_SEEDS.without_kmer
_DIAGONALS, _SLOT_BITS = _MOST_REPEATS * (MAX_READ_LENGTH // _STRIDE + 1), 13


class Alleles(NamedTuple):
    """Three sequences, each with the break after its first `flank` bases, and an index of their k-mers."""

    flank: int
    sequences: Bytes
    lengths: Ints  # 0 until the allele is built
    heads: Int32s  # by hash slot: the last position of such a k-mer, or -1
    earlier: Int32s  # by position: the one before with the same slot
    earliest: Int32s  # by position: the first with the same k-mer
    kmers: Int32s
    diagonals: Ints  # [diagonal or votes, index]
    tally: Int32s  # votes by diagonal, from -MAX_READ_LENGTH on; all 0 between reads
    reads: Bytes  # the fragment in hand, both reads running along the allele: the forward one first
    probes: Int32s  # [read, k-mer or its slot, index]: one every _STRIDE bases, and the read's last
    fits: Rows  # of FIT: [allele, read]
    letters: Bytes


def make_alleles(longest: int, candidates: Rows) -> Alleles:
    flank = longest + longest // 4
    room = 2 * flank + int(candidates["inserted"].max(initial=0))
    return Alleles(
        flank=flank,
        sequences=np.zeros((3, room), np.uint8),
        lengths=np.zeros(3, np.int64),
        heads=np.zeros((3, 1 << _SLOT_BITS), np.int32),
        earlier=np.zeros((3, room), np.int32),
        earliest=np.zeros((3, room), np.int32),
        kmers=np.zeros((3, room), np.int32),
        tally=np.zeros(room + MAX_READ_LENGTH, np.int32),
        diagonals=np.zeros((2, _DIAGONALS), np.int64),
        reads=np.zeros((2, MAX_READ_LENGTH), np.uint8),
        probes=np.zeros((2, 2, MAX_READ_LENGTH // _STRIDE + 2), np.int32),
        fits=np.zeros((3, 2), FIT),
        letters=np.zeros(SPELLING_ROOM, np.uint8),
    )


@kernel(allocates=False)
def forget_alleles(alleles: Alleles) -> None:
    alleles.lengths[0] = alleles.lengths[1] = alleles.lengths[2] = 0


@kernel(allocates=False)
def hold_read(alleles: Alleles, side: int, source: Bytes, turned: bool) -> None:
    """Take a read in hand, turned round if need be so that it runs along the allele."""
    read, kmers, slots = alleles.reads[side, : len(source)], alleles.probes[side, 0], alleles.probes[side, 1]
    copy_strand(source, turned, read)
    for probe in range((len(read) - _KMER + 2 * _STRIDE - 1) // _STRIDE):
        kmer = kmer_at(read, min(probe * _STRIDE, len(read) - _KMER), _KMER)
        kmers[probe], slots[probe] = kmer, _slot_of(kmer)


@kernel(allocates=False)
def _slot_of(kmer: int) -> np.uint64:
    return np.uint64(scramble(kmer) >> 63 - _SLOT_BITS)


@kernel(allocates=False)
def _build(alleles: Alleles, allele: int, genome: Bytes, candidate: Row, inserted: Bytes) -> None:
    flank, sequence = alleles.flank, alleles.sequences[allele]
    if allele == VARIANT:
        fetch(genome, candidate.near - flank + 1, sequence[:flank])
        for i in range(candidate.inserted):
            base = inserted[candidate.inserted_at + i]
            sequence[flank + i] = UNKNOWN_REFERENCE if base == UNKNOWN else base
        length = flank + candidate.inserted + (flank if candidate.far else 0)
        fetch(genome, -candidate.far, sequence[flank + candidate.inserted : length])
    else:
        length = 2 * flank
        fetch(genome, (candidate.near + 1 if allele == NEAR_REFERENCE else -candidate.far) - flank, sequence[:length])
    heads, earlier, kmers = alleles.heads[allele], alleles.earlier[allele], alleles.kmers[allele]
    earliest = alleles.earliest[allele]
    for slot in range(len(heads)):
        heads[slot] = -1
    kmer, first_whole, i = 0, _KMER - 1, 0
    while i < length:
        base = load_u8(sequence, i)
        kmer = (kmer << 2 | base & 3) & ((1 << 2 * _KMER) - 1)
        first_whole = i + _KMER if base >= UNKNOWN else first_whole
        if i >= first_whole:
            home, at = _slot_of(kmer), np.uint64(i - _KMER + 1)
            kmers[at], earlier[at], earliest[at] = kmer, heads[home], at
            # Most slots are empty. A k-mer then finds itself, so that the processor need not guess which are.
            same = widen(heads[home]) if heads[home] >= 0 else widen(at)
            while kmers[np.uint64(same)] != kmer:
                same = widen(earlier[np.uint64(same)]) if earlier[np.uint64(same)] >= 0 else widen(at)
            earliest[at], heads[home] = earliest[np.uint64(same)], at
        i += 1
    alleles.lengths[allele] = length


@kernel(allocates=False)
def _most_score(alleles: Alleles, allele: int, side: int, length: int) -> tuple[int, int, int]:
    """An upper bound on a read's score, from its k-mers that the allele lacks; and the extent of those that it has."""
    heads, earlier, kmers = alleles.heads[allele], alleles.earlier[allele], alleles.kmers[allele]
    earliest, probes, slots = alleles.earliest[allele], alleles.probes[side, 0], alleles.probes[side, 1]
    probe, found, first, last = 0, 0, alleles.lengths[allele], 0
    while probe * _STRIDE + _KMER <= length:
        kmer, at, offset = probes[np.uint64(probe)], widen(heads[np.uint64(slots[np.uint64(probe)])]), probe * _STRIDE
        while at >= 0 and kmers[np.uint64(at)] != kmer:
            at = widen(earlier[np.uint64(at)])
        if at >= 0:
            found, first, last = (
                found + 1,
                min(first, earliest[np.uint64(at)] - offset),
                max(last, at - offset + length),
            )
        probe += 1
    mismatches = max(probe - found - 1, 0) // 2  # each spoils at most two k-mers, and one at an end may be clipped
    most = min(length * MATCH_SCORE - mismatches * (MATCH_SCORE + MISMATCH_COST), (found + 1) * _WITHOUT_KMER)
    return most, first, last


@kernel(allocates=False)
def could_beat(
    alleles: Alleles,
    allele: int,
    genome: Bytes,
    candidate: Row,
    inserted: Bytes,
    lengths: tuple[int, int],
    plain: tuple[int, int, int],
    margin: int,
) -> bool:
    """A quick look at whether the fragment in hand might score `margin` more than `plain` (see `judge`)."""
    if alleles.lengths[allele] == 0:
        _build(alleles, allele, genome, candidate, inserted)
    one, one_first, one_last = _most_score(alleles, allele, 0, lengths[0])
    two, two_first, two_last = _most_score(alleles, allele, 1, lengths[1])
    # On the variant, only what reaches across the break counts.
    low, high = (
        (alleles.flank, alleles.flank + candidate.inserted) if allele == VARIANT else (0, alleles.lengths[allele])
    )
    return (
        (one_first < high and one_last > low and one - plain[1] >= margin)
        or (two_first < high and two_last > low and two - plain[2] >= margin)
        or (one_first < high and two_last > low and one + two - plain[0] >= margin)
    )


@kernel(allocates=False)
def _vote(alleles: Alleles, allele: int, side: int, length: int) -> int:
    heads, earlier, kmers = alleles.heads[allele], alleles.earlier[allele], alleles.kmers[allele]
    diagonals, votes, count, probe = alleles.diagonals[0], alleles.diagonals[1], 0, 0
    probes, slots = alleles.probes[side, 0], alleles.probes[side, 1]
    while probe * _STRIDE < length - _KMER + _STRIDE:
        offset, kmer = min(probe * _STRIDE, length - _KMER), probes[np.uint64(probe)]
        at, repeats = widen(heads[np.uint64(slots[np.uint64(probe)])]), 0
        while at >= 0 and repeats < _MOST_REPEATS:
            if kmers[np.uint64(at)] == kmer:
                cell, diagonals[np.uint64(count)] = np.uint64(at - offset + MAX_READ_LENGTH), at - offset
                count, repeats = count + (alleles.tally[cell] == 0), repeats + 1
                alleles.tally[cell] += 1
            at = widen(earlier[np.uint64(at)])
        probe += 1
    for index in range(count):
        cell = np.uint64(diagonals[index] + MAX_READ_LENGTH)
        votes[index], alleles.tally[cell] = alleles.tally[cell], 0
    return count


@kernel(allocates=False)
def _fit_read(alleles: Alleles, allele: int, side: int, length: int) -> None:
    """The best local alignment. A table is filled only when two diagonals close together suggest a gap."""
    sequence, read = alleles.sequences[allele, : alleles.lengths[allele]], alleles.reads[side, :length]
    fit = alleles.fits[allele, side]
    diagonals, votes, count = alleles.diagonals[0], alleles.diagonals[1], _vote(alleles, allele, side, length)
    fit.score, fit.diagonal, fit.begin, fit.end, fit.length = 0, 0, 0, 0, len(read)
    most_votes = 0
    for _ in range(min(count, _TRIED)):
        key = votes[0] << 16
        for index in range(count):  # the first of those with most
            key = max(key, (votes[index] << 16) - index)
        top = -key & 0xFFFF
        if 4 * votes[top] < most_votes:
            break
        most_votes, votes[top] = max(most_votes, votes[top]), -votes[top]
        score, begin, end = best_stretch(read, sequence, diagonals[top])
        if score > fit.score:
            fit.score, fit.diagonal, fit.begin, fit.end = (
                score,
                diagonals[top],
                diagonals[top] + begin,
                diagonals[top] + end,
            )
        if score >= len(read) * MATCH_SCORE - MATCH_SCORE - MISMATCH_COST:
            return
    close = shifted = 0
    for index in range(count):
        close += abs(votes[index]) if abs(diagonals[index] - fit.diagonal) <= BAND else 0
        shifted += abs(votes[index]) if 0 < abs(diagonals[index] - fit.diagonal) <= BAND else 0
    if shifted and 2 * close * _STRIDE >= len(read) - _KMER:  # a read that few k-mers match is not worth mending
        score, read_end, end = align_near(read, sequence, fit.diagonal, alleles.letters)
        if score > fit.score:  # it gives no beginning; the score bounds that
            fit.score, fit.begin, fit.end = score, min(fit.begin, end - min(score, read_end)), end


@kernel(allocates=False)
def fit_fragment(
    alleles: Alleles,
    allele: int,
    genome: Bytes,
    candidate: Row,
    inserted: Bytes,
    lengths: tuple[int, int],
    length_scores: Ints,
) -> int:
    """Align both reads in hand (a length may be 0) and return their score as a pair, with that of its length."""
    if alleles.lengths[allele] == 0:
        _build(alleles, allele, genome, candidate, inserted)
    for side in range(2):
        _fit_read(alleles, allele, side, lengths[side])
    one, two = alleles.fits[allele, 0], alleles.fits[allele, 1]
    if min(lengths) == 0:
        return one.score + two.score
    length = two.diagonal + two.length - one.diagonal if one.score and two.score else 0
    return one.score + two.score + length_score(length_scores, length)


@kernel(allocates=False)
def crosses(fit: Row, low: int, high: int, margin: int) -> bool:
    """Whether a read's alignment covers the allele from before `low` to beyond `high`."""
    return fit.begin <= low - margin and fit.end >= high + margin


@kernel(allocates=False)
def _is_aligned(fit: Row, candidate: Row, flank: int, settings: ResolveSettings) -> bool:
    """Only the part of the read that faces known sequence is held to account."""
    begin, end = fit.diagonal, fit.diagonal + fit.length
    unknown = flank + (candidate.unspanned if candidate.unspanned else candidate.inserted)
    if (candidate.unspanned or not candidate.far) and fit.begin < unknown:
        end = min(end, unknown)
    elif candidate.unspanned:
        begin = max(begin, fit.begin if fit.begin - unknown < 2 * settings.max_target_site else begin)
    return fit.score >= max(settings.min_read_score * (end - begin), settings.min_overlap)


@kernel(allocates=False)
def _gains(
    alleles: Alleles, candidate: Row, pair: int, plain: tuple[int, int, int], settings: ResolveSettings
) -> tuple[int, int, bool]:
    flank, margin = alleles.flank, settings.min_gain
    low, high = flank - candidate.homology, flank + candidate.inserted
    gain = aligned = 0
    split = False
    for side in range(2):
        fit = alleles.fits[VARIANT, side]
        if _is_aligned(fit, candidate, flank, settings):
            aligned |= 1 << side
            if not candidate.slack and (
                crosses(fit, low, flank, margin) or crosses(fit, high - candidate.homology, high, margin)
            ):
                split, gain = True, max(gain, fit.score - plain[1 + side])
    one, two = alleles.fits[VARIANT, 0], alleles.fits[VARIANT, 1]
    if (
        aligned == 3
        and one.diagonal < two.end
        and ((one.begin < low and two.end > flank) or (one.begin < high < two.end and candidate.inserted))
    ):
        gain = max(gain, pair - plain[0])
    return gain, aligned, split


@kernel(allocates=False)
def judge(
    alleles: Alleles,
    genome: Bytes,
    candidate: Row,
    inserted: Bytes,
    lengths: tuple[int, int],
    length_scores: Ints,
    plain: tuple[int, int, int],
    least: int,
    settings: ResolveSettings,
) -> tuple[int, int, bool]:
    """By how much the fragment in hand prefers the variant; which reads align to it (a bit each); whether one is split.

    `plain` holds its best scores without this junction: as a pair, and for each read alone. A split read can speak
    for itself when its mate is missing or lies beyond another junction. A gain below `least` is not checked further.
    """
    pair = fit_fragment(alleles, VARIANT, genome, candidate, inserted, lengths, length_scores)
    verdict = _gains(alleles, candidate, pair, plain, settings)
    if verdict[0] < least:
        return verdict
    for allele in range(NEAR_REFERENCE, FAR_REFERENCE + 1 if candidate.far else FAR_REFERENCE):
        if not could_beat(alleles, allele, genome, candidate, inserted, lengths, plain, 1):
            continue
        score = fit_fragment(alleles, allele, genome, candidate, inserted, lengths, length_scores)
        fits = alleles.fits[allele]
        plain = max(plain[0], score), max(plain[1], fits[0].score), max(plain[2], fits[1].score)
    plain = max(plain[0], plain[1] + plain[2] + length_score(length_scores, 0)), plain[1], plain[2]
    return _gains(alleles, candidate, pair, plain, settings)
