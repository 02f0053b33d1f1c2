"""Extend a read from its first base, and find its best split (McPherson et al. 2017, section 2.3).

A *profile* holds, for each prefix length `i` from 0, the best score of that prefix and the reference bases it spans.
"""

import numpy as np

from destruct.align.banded import prefix_scores
from destruct.align.rules import EXTENSION, MATE_SEARCH
from destruct.align.sequence import NO_KMER, fetch, kmer_at, mismatch_bits
from destruct.formats.memory import matching_run, widen
from destruct.model.arrays import Bytes, Int32s, Ints
from destruct.model.scoring import BAND, MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

MATE_SEED = MATE_SEARCH.seed_length
_DROP, _CLOSE, _PROBE = EXTENSION.drop, EXTENSION.close, EXTENSION.probe
_TABLE_ROWS, _CHUNK = 48, 32


@kernel(allocates=False)
def ungapped_extent(read: Bytes, window: Bytes) -> tuple[int, int]:
    """The best score of a prefix laid directly on `window`, and its length."""
    score = best = length = done = 0
    count = min(len(read), len(window))
    while done < count and score >= best - _DROP:
        run = matching_run(read, done, window, done, count - done)
        score, done = score + run * MATCH_SCORE, done + run
        if score > best:
            best, length = score, done
        score, done = score - MISMATCH_COST, done + 1
    return best, length


@kernel(allocates=False)
def _score_after_gap(read: Bytes, window: Bytes) -> int:
    """The most that the read goes on to score on a nearby diagonal; 0 if it resumes on none."""
    best = 0
    for shift in range(-BAND, BAND + 1):
        ours, theirs, last = max(-shift, 0), max(shift, 0), _PROBE - 8
        if shift and min(len(read) - ours, len(window) - theirs) >= _PROBE:
            later = widen(mismatch_bits(read, ours + last, window, theirs + last))
            bits = widen(mismatch_bits(read, ours, window, theirs)) | later << last
            if bits & bits - 1 == 0:  # one mismatch at most
                best = max(best, ungapped_extent(read[ours:], window[theirs:])[0], 1)
    return best


@kernel(allocates=False)
def extend(
    read: Bytes, genome: Bytes, start: int, best_elsewhere: int, window: Bytes, row: Bytes, profile: Int32s
) -> int:
    """Fill `profile[0]` (scores) and `profile[1]` (spans) for a read placed at `start`. Returns the best length.

    Most extensions have no gap, and are settled by direct comparison. A table takes over just before the rest stop,
    unless the read already scores `best_elsewhere` elsewhere and a gap could not bring it close.
    """
    count = len(read)
    scores, spans, target = profile[0], profile[1], window[: count + 2 * BAND]
    fetch(genome, start, target)
    scores[0] = spans[0] = done = length = 0
    while True:
        score, shift = widen(scores[done]), spans[done] - done
        ours, theirs, later_scores, later_spans = (
            read[done:],
            target[done + shift :],
            scores[done + 1 :],
            spans[done + 1 :],
        )
        for i in range(len(ours)):
            later_spans[i] = i + done + 1 + shift
            later_scores[i] = MATCH_SCORE if ours[i] == theirs[i] else -MISMATCH_COST
        for i in range(len(ours)):
            score += later_scores[i]
            later_scores[i] = score
        first, best = length + 1, scores[length]
        later_scores = scores[first : count + 1]
        for i in range(len(later_scores)):
            if later_scores[i] > best:
                length, best = first + i, later_scores[i]
            elif later_scores[i] < best - _DROP:
                break
        if length < done - _PROBE or done == count:
            return length
        more = _score_after_gap(read[length:], target[spans[length] :])
        if not more or scores[length] + more < best_elsewhere - _CLOSE:
            return length
        # A table costs by its area, so it covers only the gap, and direct comparison goes on from its last row.
        first = max(length - _PROBE, 0)
        last = min(max(first + _TABLE_ROWS, done + 1), count)
        ahead = target[spans[first] : spans[first] + last - first + BAND]
        prefix_scores(read[first:last], ahead, row, scores[first + 1 :], spans[first + 1 :])
        for i in range(first + 1, last + 1):
            scores[i] += scores[first]
            spans[i] += spans[first]
            if abs(spans[i] - i) > BAND:  # the gaps add up to a junction
                scores[i], spans[i] = scores[i - 1] - MISMATCH_COST, spans[i - 1] + 1
        done, length = last, first


@kernel(allocates=False)
def best_split(prefix: Int32s, suffix: Int32s, count: int, inserted_base_cost: int) -> tuple[int, int, int]:
    """The best division of `count` bases into a prefix, inserted bases and a suffix: its score and the two lengths.

    `suffix` holds the scores of the reverse complement's prefixes. Among equal scores, the shortest alignments win,
    so that a mismatch next to the break is kept as inserted sequence rather than lost.
    """
    carried, carried_length = widen(prefix[0]), 0
    best, best_prefix, best_suffix = carried + suffix[count], 0, count
    for i in range(1, count + 1):
        carried -= inserted_base_cost
        if prefix[i] > carried:
            carried, carried_length = widen(prefix[i]), i
        if carried + suffix[count - i] >= best:
            best, best_prefix, best_suffix = carried + suffix[count - i], carried_length, count - i
    return best, best_prefix, best_suffix


@kernel(allocates=False)
def _nearly(kmer: int, seed: int) -> bool:
    """Whether two k-mers of MATE_SEED bases differ in at most two."""
    differing = np.uint32(kmer ^ seed)
    differing = np.uint32((differing | differing >> np.uint32(1)) & np.uint32(0x55555555))
    differing = np.uint32(differing & np.uint32(differing - np.uint32(1)))
    return bool(np.uint32(differing & np.uint32(differing - np.uint32(1))) == 0)


@kernel(allocates=False)
def _any_near(kmers: Int32s, seed: int) -> bool:
    found = np.int32(0)
    for i in range(len(kmers)):
        found = np.int32(found | np.int32(_nearly(kmers[i], seed)))
    return bool(found)


@kernel(allocates=False)
def search_window(query: Bytes, window: Bytes, kmers: Int32s, diagonals: Ints) -> int:
    """List the offsets in `window` at which `query` would begin, going by 16-base seeds. Returns how many.

    The first seed is the query's start. Those further in serve when it holds a gap or lies across a junction.
    """
    whole, count = kmers[: max(len(window) - MATE_SEED + 1, 0)], 0
    for i in range(len(window) - 3):  # these loops vectorise, as a rolling k-mer would not
        kmers[i] = (window[i] & 3) << 6 | (window[i + 1] & 3) << 4 | (window[i + 2] & 3) << 2 | window[i + 3] & 3
    for i in range(len(whole)):
        kmers[i] = kmers[i] << 24 | kmers[i + 4] << 16 | kmers[i + 8] << 8 | kmers[i + 12]
    for offset in (0, MATE_SEED, len(query) // 2, len(query) - MATE_SEED):
        seed = kmer_at(query, offset, MATE_SEED)
        if seed == NO_KMER:
            continue
        found = places = np.int32(0)
        for i in range(len(whole)):  # so does this one, which most often finds one place or none
            near = np.int32(_nearly(whole[i], seed))
            found, places = np.int32(found + near), np.int32(places + near * np.int32(i))
        matches = widen(found)
        first, end = (widen(places), widen(places) + matches) if matches <= 1 else (0, len(whole))
        # In a tandem repeat a seed matches everywhere; each takes its share of the room, exact matches first.
        room = min(len(diagonals), count + len(diagonals) // (2 if offset == 0 else 4))
        exact = matches > room - count
        while first < end and count < room:
            last = min(first + _CHUNK, end)
            for i in range(first, last if matches == 1 or _any_near(whole[first:last], seed) else 0):
                if _nearly(whole[i], seed) and (not exact or np.uint32(whole[i]) == seed) and count < room:
                    known = False
                    for j in range(count):
                        known |= diagonals[j] == i - offset
                    if not known:
                        diagonals[count] = i - offset
                        count += 1
                        exact = matches > room - count
            first = last
    return count
