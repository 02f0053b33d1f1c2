import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from destruct.align.banded import TABLE_ROOM, prefix_scores
from destruct.align.extend import MATE_SEED, best_split, extend, search_window, ungapped_extent
from destruct.align.near_diagonal import align_near
from destruct.align.parasail import SPELLING_ROOM, local_score
from destruct.align.rules import EXTENSION
from destruct.align.sequence import NO_KMER, UNKNOWN_REFERENCE, best_stretch, count_mismatches, fetch, kmer_at
from destruct.model.scoring import BAND, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST
from tests.align.naive import affine_table, codes, mutated, oriented_bases, sequences

LETTERS = np.zeros(SPELLING_ROOM, np.uint8)
ROW = np.zeros(TABLE_ROOM, np.uint8)
GENOME = np.random.default_rng(1).integers(0, 4, 2000, np.uint8)
seeds = st.integers(0, 10**6)


@given(seeds, st.integers(0, 12), st.integers(2, 4), st.integers(0, 30), st.sampled_from([0, 3, BAND]))
def test_prefix_scores_equal_a_plain_table(seed, changes, letters, spare, lost):
    target = np.random.default_rng(seed).integers(0, letters, 160, np.uint8)
    query = mutated(np.append(target[:25], target[25 + lost : 55 + lost]), seed, changes)
    target = target[: len(query) + spare]
    scores, spans = np.zeros((2, len(query)), np.int32)
    prefix_scores(query, target, ROW, scores, spans)
    table = affine_table(query, target, local=False, band=(-BAND, BAND))
    for length in range(1, len(query) + 1):
        assert scores[length - 1] == table[length, max(1, length - BAND) : length + BAND + 1].max()
        assert table[length, spans[length - 1]] == scores[length - 1]


@given(seeds, st.integers(0, 5))
def test_parasail_local_score_equals_a_plain_table(seed, changes):
    target = np.random.default_rng(seed).integers(0, 4, 80, np.uint8)
    query = mutated(target[15:65], seed, changes)
    score, query_end, target_end = local_score(query, target, LETTERS)
    table = affine_table(query, target, local=True)
    assert score == table.max() == table[query_end, target_end]


@given(seeds, st.integers(0, 6), st.integers(-40, 60), st.integers(2, 4))
def test_alignment_near_a_diagonal_equals_a_plain_table(seed, changes, diagonal, letters):
    target = np.random.default_rng(seed).integers(0, letters, 70, np.uint8)
    query = mutated(target[15:65], seed, changes)
    score, query_end, target_end = align_near(query, target, diagonal, LETTERS)
    table = affine_table(query, target, local=True, band=(diagonal - BAND, diagonal + BAND - 1))
    assert score == max(table.max(), 0)
    assert not score or table[query_end, target_end] == score


@given(st.lists(st.integers(0, 5), min_size=1, max_size=40).map(codes), st.integers(0, 9), st.integers(1, 31))
def test_a_kmer_is_its_bases_as_digits(bases, at, length):
    for sequence in (bases, bases & 3):
        own = sequence[at : at + length]
        expected = int("".join(map(str, own)), 4) if len(own) == length and own.max() < 4 else NO_KMER
        assert kmer_at(sequence, at, length) == expected


@given(seeds, st.sampled_from([0.03, 0.15, 0.25, 0.7]))
def test_scoring_eight_bases_at_once_equals_one_at_a_time(seed, error_rate):
    wrong = np.random.default_rng(seed).random(150) < error_rate
    sums = np.cumsum([0, *np.where(wrong, -MISMATCH_COST, MATCH_SCORE)])
    end = int((sums - np.minimum.accumulate(sums)).argmax())
    begin = end - int(sums[end::-1].argmin())
    read = GENOME[:150] ^ wrong.astype(np.uint8)
    assert best_stretch(read, GENOME, 0) == (sums[end] - sums[begin], begin, end)
    before_drop = sums[np.cumsum(sums < np.maximum.accumulate(sums) - EXTENSION.drop) == 0]
    assert ungapped_extent(read, GENOME) == (before_drop.max(), before_drop.argmax())


@given(sequences(1, 25, 2), sequences(1, 25, 2), st.integers(-30, 30))
def test_best_stretch_equals_trying_every_one(query, target, diagonal):
    steps = {
        i: MATCH_SCORE if query[i] == target[i + diagonal] else -MISMATCH_COST
        for i in range(len(query))
        if 0 <= i + diagonal < len(target)
    }
    score, begin, end = best_stretch(query, target, diagonal)
    assert score == max([0, *(sum(steps[i] for i in range(a, b + 1)) for a in steps for b in steps if a <= b)])
    assert score == sum(steps[i] for i in range(begin, end))


@pytest.mark.parametrize("start", [100, -100, 1990, -5, -2005])
def test_fetch_reads_either_strand_and_is_unknown_beyond_the_genome(start):
    out = np.zeros(20, np.uint8)
    fetch(GENOME, start, out)
    for at, base in enumerate(out, start):
        inside = abs(at) < len(GENOME)
        assert base == (oriented_bases(GENOME, at, 1)[0] if inside else UNKNOWN_REFERENCE) or at == 0


@pytest.mark.parametrize("start", [300, -900])
@pytest.mark.parametrize("deleted", [0, 3, -4])
def test_extension_crosses_a_small_gap_and_stops_at_a_break(start, deleted):
    source = oriented_bases(GENOME, start, 200)
    own = source[:40] + ([3 - source[40]] * -deleted) + source[40 + max(deleted, 0) : 90]
    read = codes(own + [(base + 1) % 4 for base in source[90:120]])
    profile = np.zeros((2, 200), np.int32)
    length = extend(read, GENOME, start, 0, np.zeros(300, np.uint8), ROW, profile)
    assert (length, profile[1, length]) == (len(own), 90)
    assert profile[0, length] == 90 - max(deleted, 0) - (GAP_OPEN_COST + abs(deleted) - 1 if deleted else 0)


@settings(max_examples=10)
@given(seeds)
def test_extension_over_scattered_gaps_scores_as_a_whole_table(seed):
    random = np.random.default_rng(seed)
    source = read = oriented_bases(GENOME, 500, 220)
    for at in (140, 85, 30):
        size = int(random.integers(-5, 6))
        read = read[:at] + list(random.integers(0, 4, max(size, 0))) + read[at + max(-size, 0) :]
    read, profile = codes(read[:180]), np.zeros((2, 200), np.int32)
    assert extend(read, GENOME, 500, 0, np.zeros(300, np.uint8), ROW, profile) == 180
    assert profile[0, 180] == affine_table(read, source[:196], local=False)[180].max()


@given(
    st.lists(st.tuples(st.sampled_from([1, 1, -4]), st.sampled_from([1, 1, -4])), min_size=1, max_size=30),
    st.integers(0, 3),
)
def test_best_split_equals_brute_force(steps, cost):
    prefix, suffix = (np.cumsum([0, *column], dtype=np.int32) for column in zip(*steps, strict=True))
    count = len(steps)

    def total(head, tail):
        return prefix[head] + suffix[tail] - cost * (count - head - tail)

    score, head, tail = best_split(prefix, suffix, count, cost)
    assert score == max(total(i, j) for i in range(count + 1) for j in range(count + 1 - i))
    assert head + tail <= count
    assert total(head, tail) == score


@given(seeds, st.integers(0, 400), st.integers(0, 2))
def test_window_search_finds_a_seed_with_two_mismatches(seed, offset, mismatches):
    random = np.random.default_rng(seed)
    window, query = random.integers(0, 4, 500, np.uint8), random.integers(0, 4, 70, np.uint8)
    query[:MATE_SEED] = window[offset : offset + MATE_SEED]
    query[random.choice(MATE_SEED, mismatches, replace=False)] ^= 1
    diagonals = np.zeros(16, np.int64)
    found = diagonals[: search_window(query, window, np.zeros(500, np.int32), diagonals)]
    expected = {
        at - start
        for start in (0, MATE_SEED, 35, 70 - MATE_SEED)
        for at in range(500 - MATE_SEED + 1)
        if (window[at : at + MATE_SEED] != query[start : start + MATE_SEED]).sum() <= 2
    }
    assert offset in expected
    assert set(found) == expected


@given(seeds, st.integers(0, 200), st.integers(0, 200), st.sampled_from([0.0, 0.03, 0.2, 0.75]), st.integers(0, 4))
def test_mismatches_are_counted_as_base_by_base(seed, one, two, share, most):
    wrong = np.random.default_rng(seed).random(one) < share
    read, expected = GENOME[:one] ^ wrong.astype(np.uint8), int(wrong[:two].sum())
    assert count_mismatches(read, GENOME[:two]) == expected
    assert min(count_mismatches(read, GENOME[:two], most), most + 1) == min(expected, most + 1)


@given(seeds, st.integers(1, 200), st.sampled_from([0.0, 0.03, 0.2, 0.75]))
def test_best_stretch_of_any_length_equals_a_plain_scan(seed, length, share):
    wrong = np.random.default_rng(seed).random(length) < share
    best, score, begin = (0, 0, 0), 0, 0
    for end, is_wrong in enumerate(wrong, 1):
        score += -MISMATCH_COST if is_wrong else MATCH_SCORE
        score, begin = (0, end) if score <= 0 else (score, begin)
        best = (score, begin, end) if score > best[0] else best
    assert best_stretch(GENOME[:length] ^ wrong.astype(np.uint8), GENOME, 0) == best
