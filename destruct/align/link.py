"""From a fragment's places to its links: filter by posterior, split the reads, and note the plain explanation."""

import math
from typing import NamedTuple

from destruct.align.extend import best_split, extend, ungapped_extent
from destruct.align.normalise import event_size, normalise
from destruct.align.place import (
    CAPPED_ANCHORS,
    CAPPED_LINKS,
    CROWDED_READS,
    LEAST_READ,
    SEEDS_PER_READ,
    WEAK_LINKS,
    Work,
    align_unmapped,
    rescue_mates,
    search_mate,
    seed_and_extend,
    source_of,
    trust_aligner,
)
from destruct.align.posterior import fragment_length, length_score, look_up_score, weigh_placements
from destruct.align.rules import MANY_ANCHORS, MANY_LINKS, UNLINKED, WEAK_LINK
from destruct.align.seeds import SeedHits
from destruct.align.sequence import copy_strand, fetch, scramble
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Ints, Row, Rows
from destruct.model.evidence import Fragments
from destruct.model.library import LibraryTables
from destruct.runtime.kernel import kernel
from destruct.settings.align import AlignSettings

MAX_LINKS, MAX_ANCHORS, _LINK_MARGIN = MANY_LINKS.most, MANY_ANCHORS.most, WEAK_LINK.margin
_SHORT, _NO_PLACEMENT, _CONCORDANT, _SMALL_INDEL, _NO_BETTER = range(1, len(UNLINKED) + 1)


class Room(NamedTuple):
    """Where `link_fragments` writes."""

    explanations: Rows  # by fragment
    anchors: Ints  # [read, counted from the first in the range; place]
    links: Rows
    link_scores: Ints  # of one fragment's links
    inserted: Bytes


@kernel(allocates=False)
def _weigh(work: Work, model: LibraryTables, library: int, longest: int, settings: AlignSettings) -> float:
    """Compare each read's places at one length, and return the probability of concordance."""
    for side in range(2):
        length = 0
        for slot in range(work.counts[side]):
            length = max(length, work.extents[side, slot] - settings.spurious_bases)
        for slot in range(work.counts[side]):
            score = work.profiles[side, slot, 0, length] if work.extents[side, slot] else length
            log_density = look_up_score(model.score_log_density[library], length, widen(score))
            work.likelihoods[side, slot], work.posteriors[side, slot] = math.exp(log_density), 1.0
    if min(work.counts[0], work.counts[1]) == 0:
        return 0.0
    return weigh_placements(
        work.starts, work.likelihoods, work.counts, longest, settings.discordant_prior, work.posteriors
    )


@kernel(allocates=False)
def _explain(work: Work, one: Row, two: Row, lone: bool, model: LibraryTables, explanation: Row) -> None:
    """The best that can be said of the fragment without a junction."""
    lengths = model.length_score[one.library]
    for side in range(2):
        best = widen((one if side == 0 else two).score)
        for slot in range(work.counts[side]):
            best = max(best, work.scores[side, slot])
        for slot in range(work.counts[1 - side]):
            best = max(best, work.mate_scores[1 - side, slot])
        explanation.reads[side] = best
    if lone:
        explanation.pair = explanation.reads[0] = explanation.reads[1] = max(explanation.reads[0], explanation.reads[1])
        return
    pair = explanation.reads[0] + explanation.reads[1] + length_score(lengths, 0)
    if one.primary.head and two.primary.head:
        pair = max(
            pair, one.score + two.score + length_score(lengths, fragment_length(one.primary.head, two.primary.head))
        )
    for i in range(work.counts[0]):
        for j in range(work.counts[1]):
            term = length_score(lengths, fragment_length(work.starts[0, i], work.starts[1, j]))
            pair = max(pair, work.scores[0, i] + work.scores[1, j] + term)
    for side in range(2):
        for slot in range(work.counts[side]):
            explanation.mate = max(explanation.mate, work.mate_scores[side, slot])
            pair = max(pair, work.scores[side, slot] + work.mate_scores[side, slot] + length_score(lengths, 0) // 3)
    explanation.pair = pair


@kernel(allocates=False)
def _split(
    work: Work, genome: Bytes, side: int, slot: int, mate_slot: int, longest: int, settings: AlignSettings
) -> tuple[int, int, int, int, int]:
    """Split a read between its place and its mate's window: the score, both ends and both lengths; or zeros."""
    length, mate = work.lengths[side], 1 - side
    if work.extents[side, slot] == 0 or work.scores[side, slot] > length - settings.min_split_gain:
        return 0, 0, 0, 0, 0
    search_mate(work, genome, mate, mate_slot, longest)
    query, start = work.strands[side, 1, :length], work.starts[side, slot]
    chosen, best = 0, (0, 0)
    for i in range(work.diagonal_counts[mate, mate_slot]):
        diagonal = work.diagonals[mate, mate_slot, i]
        fetch(genome, diagonal, work.window[:length])
        merit = ungapped_extent(query, work.window)[0], -abs(fragment_length(start, diagonal) - length)
        if chosen == 0 or merit > best:  # among equals, the smallest event
            chosen, best = diagonal, merit
    if chosen == 0:
        return 0, 0, 0, 0, 0
    extent = extend(query, genome, chosen, 0, work.window, work.table_row, work.suffix)
    prefix = work.profiles[side, slot]
    score, head, tail = best_split(prefix[0], work.suffix[0], length, settings.inserted_base_cost)
    if score < work.suffix[0, extent] + settings.min_split_gain:
        return 0, 0, 0, 0, 0
    return score, start + prefix[1, head] - 1, chosen + work.suffix[1, tail] - 1, head, tail


@kernel(allocates=False)
def _reach(work: Work, side: int, slot: int) -> int:
    extent = work.extents[side, slot]
    return work.starts[side, slot] + (work.profiles[side, slot, 1, extent] if extent else work.scores[side, slot]) - 1


@kernel(allocates=False)
def _write_split(genome: Bytes, near: int, far: int, between: Bytes, link: Row, inserted: Bytes) -> None:
    link.near, link.far, link.homology, begin, end, turned = normalise(genome, near, far, between)
    copy_strand(between[begin:end], turned, inserted)
    digest = 0
    for i in range(end - begin):
        digest = scramble(digest + inserted[i] + 1) >> 32
    link.inserted, link.inserted_hash, link.split = end - begin, digest, True


@kernel(allocates=False)
def _link_places(
    work: Work,
    genome: Bytes,
    lone: bool,
    longest: int,
    concordance: float,
    min_size: int,
    settings: AlignSettings,
    explanation: Row,
    links: Rows,
    link_scores: Ints,
    inserted: Bytes,
    used: int,
) -> tuple[int, int]:
    """Write a link for each plausible pair of places that needs a junction. Returns their number, and bases used."""
    count, unsplit = 0, (widen(explanation.reads[0]), widen(explanation.reads[1]))
    for pair in range(work.counts[0] * work.counts[1]):
        slots = pair // work.counts[1], pair % work.counts[1]
        if min(work.posteriors[0, slots[0]], work.posteriors[1, slots[1]]) < settings.min_posterior:
            continue
        if count == MAX_LINKS:
            work.applied[CAPPED_LINKS] += 1
            break
        x, y = work.starts[0, slots[0]], work.starts[1, slots[1]]
        link, total, gain = links[count], 0, 0
        explanation.unlinked = max(explanation.unlinked, _CONCORDANT)
        link.split, link.inserted, link.inserted_hash, link.homology, link.inserted_at = False, 0, 0, 0, used
        for side in range(1 if lone else 2):
            score, near, far, head, tail = _split(work, genome, side, slots[side], slots[1 - side], longest, settings)
            if score - unsplit[side] < settings.min_split_gain:
                score = max(work.scores[side, slots[side]], work.mate_scores[1 - side, slots[1 - side]])
            elif event_size(near, far, work.lengths[side] - head - tail) < min_size:
                explanation.reads[side] = max(explanation.reads[side], score)
                gain = -1
            elif 0 <= gain < score - unsplit[side]:
                _write_split(
                    genome, near, far, work.strands[side, 0, head : work.lengths[side] - tail], link, inserted[used:]
                )
                gain = score - unsplit[side]
            total += score
        if gain < 0:  # a small indel, which no larger event should claim
            explanation.pair, explanation.unlinked = max(explanation.pair, total), _SMALL_INDEL
            continue
        if not link.split:
            if lone or concordance > settings.max_concordance or 0 < fragment_length(x, y) <= longest:
                continue
            reach = _reach(work, 0, slots[0]), _reach(work, 1, slots[1])
            link.near, link.far = reach if x >= y else (reach[1], reach[0])
        link.x, link.y, link.lone_length = max(x, y), min(x, y), work.lengths[0] if lone else 0
        link_scores[count] = total
        count, used = count + 1, used + link.inserted
    return count, used


@kernel(allocates=False)
def _keep_best(
    work: Work, links: Rows, link_scores: Ints, count: int, explanation: Row, fragment: int, library: int
) -> int:
    best, kept = 0, 0
    for i in range(count):
        best = i if link_scores[i] > link_scores[best] else best
    for i in range(count):
        if link_scores[i] >= link_scores[best] - _LINK_MARGIN and link_scores[i] > explanation.pair:
            links[kept] = links[i]
            links[kept].fragment, links[kept].library, links[kept].best = fragment, library, i == best
            kept += 1
    if count:
        explanation.unlinked = 0 if kept else _NO_BETTER
    work.applied[WEAK_LINKS] += count - kept if kept else 0
    return kept


@kernel(allocates=False)
def link_fragments(
    fragments: Fragments,
    begin: int,
    end: int,
    genome: Bytes,
    hits: SeedHits,
    first_seed: int,
    model: LibraryTables,
    min_size: int,
    settings: AlignSettings,
    work: Work,
    room: Room,
) -> tuple[int, int]:
    """Realign a range of fragments. Returns the links and inserted bases written.

    Unmapped reads that align in part are given a primary alignment in `fragments`.
    """
    (reads, bases), (explanations, anchors, links, link_scores, inserted) = fragments, room
    count = used = 0
    for fragment in range(begin, end):
        first, second = source_of(reads, fragment, 0)[0], source_of(reads, fragment, 1)[0]
        one, two, lone = reads[first], reads[second], first == second
        explanations[fragment].unlinked = _SHORT if one.length < LEAST_READ else _NO_PLACEMENT
        if one.length < LEAST_READ:
            continue
        longest, explanation = model.rows[one.library].longest, explanations[fragment]
        for side in range(2):
            row, seed = one if side == 0 else two, first_seed + (2 * fragment + side) * SEEDS_PER_READ
            read = bases[row.bases_at : row.bases_at + row.length]
            seed_and_extend(work, genome, row, read, lone and side == 1, side, hits, seed, settings)
        for side in range(0 if lone else 2):
            trust_aligner(work, one if side == 0 else two, side)
        for side in range(2):
            rescue_mates(work, genome, side, longest, settings)
        concordance = _weigh(work, model, widen(one.library), longest, settings)
        _explain(work, one, two, lone, model, explanation)
        spare = links[count:], link_scores, inserted
        found, used = _link_places(
            work, genome, lone, longest, concordance, min_size, settings, explanation, *spare, used
        )
        count += _keep_best(work, links[count:], link_scores, found, explanation, fragment, widen(one.library))
        for side in range(2):
            if not lone and not reads[2 * fragment + side].primary.head:
                align_unmapped(work, genome, side, reads[2 * fragment + side], LEAST_READ)
            places, kept = anchors[2 * (fragment - begin) + side], 0
            for slot in range(work.counts[side]):
                if work.posteriors[side, slot] >= settings.min_posterior:
                    if kept < MAX_ANCHORS:
                        places[kept] = work.starts[side, slot]
                    kept += 1
            work.applied[CAPPED_ANCHORS] += kept > MAX_ANCHORS
            work.applied[CROWDED_READS] += work.crowded[side]
    return count, used
