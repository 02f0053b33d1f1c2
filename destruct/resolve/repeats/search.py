"""Find the two haplotypes that best explain a sample's fragments: propose, weigh, and build on the best pair so far."""

import math
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import copy_strand, count_mismatches, kmer_at, scramble
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Floats, Int32s, Ints
from destruct.resolve.repeats.fit import Pile, Placements, log_likelihood, make_placements, weigh_fragments
from destruct.resolve.repeats.graph import FORK, KMER, MASK, list_slots, slot_of
from destruct.resolve.repeats.rules import HAPLOTYPE_FIT, HAPLOTYPE_SEARCH
from destruct.runtime.kernel import kernel

_LONGEST, _PATIENCE, _LEAST_GAIN = HAPLOTYPE_SEARCH.longest, HAPLOTYPE_SEARCH.patience, HAPLOTYPE_SEARCH.least_gain
_NATS_PER_BASE, _VARIED = HAPLOTYPE_SEARCH.nats_per_base, HAPLOTYPE_SEARCH.varied
_NEW_LENGTH, _SECOND = HAPLOTYPE_FIT.new_length, HAPLOTYPE_FIT.second_haplotype
_CONTEXT = 150  # bases that are looked back on: a read's length
_WHOLE_WALKS = 2  # with which the search begins
_DETOUR = 200  # the longest stretch of a haplotype that is walked anew


class Haplotypes(NamedTuple):
    """Those tried at a locus, beginning with the reference's, and how one sample's fragments fit them."""

    bases: Bytes  # [haplotype, base]
    lengths: Ints
    likelihoods: Floats  # [haplotype, fragment]
    uses: Floats  # [haplotype, read]: the weight of its placements
    scores: Floats  # [haplotype, haplotype]: the log posterior of each pair, but for a constant

    def get(self, number: int) -> Bytes:
        return self.bases[number, : self.lengths[number]]


class _Walker(NamedTuple):
    random: Ints  # one element: the generator's state
    odds: Floats  # [longest overlap's odds or reads in need, base]
    used: Floats  # by read: on the other haplotype, and so far on this one
    slots: Int32s  # [haplotype, position]
    path: Int32s  # the slots of the walk in hand
    ends: Floats  # the odds of each place at which to rejoin


def search(pile: Pile, known: list[Bytes], explore: bool) -> Haplotypes:
    """Weigh the `known` haplotypes, of which the first is the reference's; and with `explore`, look for better."""
    room = len(known) + HAPLOTYPE_SEARCH.most * explore
    found = Haplotypes(
        np.empty((room + 1, _LONGEST), np.uint8),
        np.zeros(room + 1, np.int64),
        np.empty((room, len(pile.fragments))),
        np.empty((room, len(pile.reads))),
        np.empty((room, room)),
    )
    for number, haplotype in enumerate(known):
        found.bases[number, : len(haplotype)], found.lengths[number] = haplotype, len(haplotype)
    walker = _Walker(
        np.array([len(known[0])]),
        np.empty((2, 4)),
        np.empty(len(pile.reads)),
        np.empty((room, _LONGEST), np.int32),
        np.empty(_LONGEST, np.int32),
        np.empty(_LONGEST),
    )
    count = _search(pile, found, len(known), walker, make_placements(len(pile.reads)))
    return found._replace(lengths=found.lengths[:count], scores=found.scores[:count, :count])


@kernel(allocates=False)
def _uniform(random: Ints) -> float:
    random[0] = scramble(random[0] ^ random[0] >> 29) + 1
    return (random[0] >> 11 & (1 << 52) - 1) / (1 << 52)


@kernel(allocates=False)
def _draw(odds: Floats, random: Ints) -> int:
    """An index in proportion to its odds; -1 if all are 0."""
    total = 0.0
    for each in odds:
        total += each
    left, chosen = _uniform(random) * total, -1
    for index in range(len(odds)):
        if odds[index] > 0 and left >= 0:
            left, chosen = left - odds[index], index
    return chosen


@kernel(allocates=False)
def _next_base(pile: Pile, haplotype: Bytes, kmer: int, walker: _Walker) -> int:
    """At a fork, a base's odds rise with the longest overlap of a read that has it, and with such reads yet unused."""
    graph, overlap, need = pile.graph, walker.odds[0], walker.odds[1]
    for base in range(4):
        overlap[base], need[base] = graph.onward[slot_of(graph, (kmer << 2 | base) & MASK)], 0.05
    length, oldest = len(haplotype), -1
    for start in range(max(length - _CONTEXT, 0), length - KMER + 1):
        if oldest >= 0 and start > oldest + _CONTEXT // 3:
            break
        read = graph.first_read[walker.path[start]] - 1
        while read >= 0:
            row = pile.reads[read]
            bases = pile.bases[row.bases_at : row.bases_at + row.length]
            if len(bases) > length - start and count_mismatches(bases, haplotype[start:], 0) == 0:
                base, oldest = bases[length - start], start if oldest < 0 else oldest
                if overlap[base] == 1:
                    overlap[base] = math.exp(_NATS_PER_BASE * (length - start - KMER + 1))
                need[base] += 1 / (1 + walker.used[read]) ** 2
            read = graph.next_read[read] - 1
    for base in range(4):
        overlap[base] *= need[base]
    return _draw(overlap, walker.random)


@kernel(allocates=False)
def _use_reads(pile: Pile, haplotype: Bytes, start: int, walker: _Walker) -> None:
    read = pile.graph.first_read[walker.path[start]] - 1
    while read >= 0:
        row = pile.reads[read]
        bases = pile.bases[row.bases_at : row.bases_at + row.length]
        walker.used[read] += count_mismatches(bases, haplotype[start:], 0) == 0
        read = pile.graph.next_read[read] - 1


@kernel(allocates=False)
def _rejoin(haplotype: Bytes, slot: int, target: Bytes, slots: Int32s, barred: int, walker: _Walker) -> int:
    """A place after which `target` could go on from the haplotype's end, by how much they share there; or -1."""
    odds = walker.ends[: len(target) + 1]
    for end in range(len(odds)):
        odds[end] = 0.0
        if end >= KMER and end != barred and slots[end - KMER] == slot:
            shared, most = KMER, min(_CONTEXT, end, len(haplotype))
            while shared < most and target[end - 1 - shared] == haplotype[len(haplotype) - 1 - shared]:
                shared += 1
            odds[end] = math.exp(_NATS_PER_BASE / 2 * shared)
    return _draw(odds, walker.random)


@kernel(allocates=False)
def _take_start(pile: Pile, found: Haplotypes, parent: int, kept: int, walker: _Walker) -> None:
    copy_strand(found.bases[parent, :kept], False, found.bases[-1])
    for start in range(kept - KMER + 1):
        walker.path[start] = walker.slots[parent, start]


@kernel(allocates=False)
def _adopt_read(pile: Pile, found: Haplotypes, one: int, two: int, walker: _Walker) -> int:
    """Begin as `one` up to where an unexplained read leaves it, and go on as that read. Returns the length."""
    odds, new = walker.used, found.bases[-1]
    for index in range(len(pile.reads)):
        odds[index] = (found.uses[one, index] + found.uses[two, index] < 1) * pile.reads[index].length
    chosen = _draw(odds, walker.random)
    if chosen < 0:
        return 0
    read, parent = pile.bases[pile.reads[chosen].bases_at :][: pile.reads[chosen].length], found.bases[one]
    slot, odds = slot_of(pile.graph, kmer_at(read, 0, KMER)), walker.ends[: found.lengths[one] - KMER + 1]
    for start in range(len(odds)):
        shared, most = 0, min(len(read), found.lengths[one] - start) if walker.slots[one, start] == slot else 0
        while shared < most and read[shared] == parent[start + shared]:
            shared += 1
        odds[start] = math.exp(_NATS_PER_BASE / 2 * shared) if shared else 0.0
    start = _draw(odds, walker.random)
    if start < 0 or start + len(read) > _LONGEST:
        return 0
    _take_start(pile, found, one, start + KMER, walker)
    copy_strand(read, False, new[start:])
    list_slots(pile.graph, read, walker.path[start:])
    return start + len(read)


@kernel(allocates=False)
def _finish(pile: Pile, found: Haplotypes, kept: int, detour: int, target: int, barred: int, walker: _Walker) -> int:
    """Walk on from the bases kept, and after the `detour` end as the `target` does. Returns the length, or 0."""
    new, graph, path = found.bases[-1], pile.graph, walker.path
    ending, last = found.bases[target, : found.lengths[target]], walker.slots[0, found.lengths[0] - KMER]
    counted, rejoin_at = 0, kept + detour
    for length in range(kept, _LONGEST):
        slot = widen(path[length - KMER])
        if slot == last:
            return length
        if length == rejoin_at:
            end = _rejoin(new[:length], slot, ending, walker.slots[target], barred, walker)
            if end >= 0 and length + len(ending) - end <= _LONGEST:
                copy_strand(ending[end:], False, new[length:])
                return length + len(ending) - end
            rejoin_at += KMER
        following = widen(graph.successor[slot])
        if following == FORK:
            for start in range(counted, length - _CONTEXT):
                if graph.first_read[path[start]]:
                    _use_reads(pile, new[:length], start, walker)
            counted, kmer = max(counted, length - _CONTEXT), graph.kmers[slot] - 1
            following = slot_of(graph, (kmer << 2 | _next_base(pile, new[:length], kmer, walker)) & MASK)
        if following == 0:
            return 0
        new[length], path[length - KMER + 1] = (graph.kmers[following] - 1) & 3, following
    return 0


@kernel(allocates=False)
def _propose(pile: Pile, found: Haplotypes, one: int, two: int, anew: bool, walker: _Walker) -> int:
    """Write a changed form of `one`, to go with `two`, in the last row of the bases. Returns its length, or 0."""
    move, detour = _uniform(walker.random), int(_uniform(walker.random) * _DETOUR)
    kept, target, barred = 0, one, -1
    if move < 0.5 and not anew:
        kept = _adopt_read(pile, found, one, two, walker)
    if not kept:
        kept, move = KMER + int(_uniform(walker.random) * (found.lengths[one] - KMER)), _uniform(walker.random)
        if anew or move < 0.1:
            kept, detour = KMER if anew else kept, _LONGEST
        elif move < 0.6:  # lose or repeat some units
            detour, barred = 0, kept
        elif move < 0.8:  # change over to the other haplotype
            detour, target = 0, two
        _take_start(pile, found, one, kept, walker)
    for read in range(len(pile.reads)):
        walker.used[read] = found.uses[two, read]
    return _finish(pile, found, kept, detour, target, barred, walker)


@kernel(allocates=False)
def _weigh(pile: Pile, found: Haplotypes, new: int, walker: _Walker, placed: Placements) -> int:
    """Score a haplotype with itself and with each earlier one. Returns its best partner."""
    lengths, best = found.lengths, 0
    weigh_fragments(pile, found.bases[new, : lengths[new]], placed, found.likelihoods[new])
    for read in range(len(pile.reads)):
        found.uses[new, read] = placed.sums[read]
    for start in range(lengths[new] - KMER + 1):
        walker.slots[new, start] = placed.slots[start]
    for other in range(new + 1):
        score = log_likelihood(pile, found.likelihoods[new], found.likelihoods[other], lengths[new] + lengths[other])
        score -= _NEW_LENGTH * (lengths[new] != lengths[0]) + _SECOND * (other != new)
        score -= _NEW_LENGTH * (lengths[other] != lengths[0] and lengths[other] != lengths[new])
        found.scores[new, other] = found.scores[other, new] = score
        best = other if score > found.scores[new, best] else best
    return best


@kernel(allocates=False)
def _is_known(found: Haplotypes, count: int, length: int) -> bool:
    for number in range(count):
        if found.lengths[number] == length and count_mismatches(found.bases[number, :length], found.bases[-1], 0) == 0:
            return True
    return False


@kernel(allocates=False)
def _search(pile: Pile, found: Haplotypes, count: int, walker: _Walker, placed: Placements) -> int:
    one = two = proposals = idle = 0
    for new in range(count):
        partner = _weigh(pile, found, new, walker, placed)
        one, two = (new, partner) if found.scores[new, partner] > found.scores[one, two] else (one, two)
    while count < len(found.scores):
        change = max(abs(found.lengths[one] - found.lengths[0]), abs(found.lengths[two] - found.lengths[0]))
        if idle >= _PATIENCE * (_VARIED if change > KMER else 1):
            break
        one, two, proposals, idle = two, one, proposals + 1, idle + 1
        length = _propose(pile, found, one, two, proposals <= _WHOLE_WALKS, walker)
        if length == 0 or _is_known(found, count, length):
            continue
        copy_strand(found.bases[-1, :length], False, found.bases[count])
        found.lengths[count] = length
        partner = _weigh(pile, found, count, walker, placed)
        gain = found.scores[count, partner] - found.scores[one, two]
        one, two = (count, partner) if gain > 0 else (one, two)
        count, idle = count + 1, 0 if gain > _LEAST_GAIN else idle
    return count
