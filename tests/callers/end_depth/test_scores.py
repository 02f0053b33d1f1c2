import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import binom

from destruct.callers.end_depth.mismatches import QUALITIES, mismatch_score
from destruct.callers.end_depth.regions import rank_score
from destruct.callers.end_depth.skew import add_alignment, binomial_score, empty_windows, skewed_regions

WIDTH = 10


def chance(length):
    return min(1, 2 * WIDTH / (length + WIDTH - 1))


def naive_regions(reads, size, min_skew):
    regions = []
    for start in range(size):
        window = range(start, start + WIDTH)
        overlapping = [(a, b) for a, b in reads if a < window.stop and b > window.start]
        ends = sum(a in window or b - 1 in window for a, b in overlapping)
        if not overlapping:
            continue
        skew = -binom.logsf(ends - 1, len(overlapping), np.mean([chance(b - a) for a, b in overlapping])) / math.log(10)
        if skew > min_skew:
            if not regions or start > regions[-1][1]:
                regions.append([start, 0, 0])
            regions[-1][1:] = window.stop, max(regions[-1][2], skew)
    return regions


@pytest.mark.parametrize(("seed", "lengths"), [(0, (36, 37)), (1, (100, 101)), (2, (5, 150)), (3, (30, 60))])
def test_regions_are_those_of_a_binomial_test_on_every_window(seed, lengths):
    random = np.random.default_rng(seed)
    reads = [(int(a), int(a + random.integers(*lengths))) for a in random.integers(-100, 500, 200)]
    reads = [(a, b) for a, b in reads if not a + 2 < 250 < b - 2]
    windows = empty_windows(0, 450, WIDTH)
    for read in reads:
        add_alignment(windows, *read)
    found = np.array(skewed_regions(windows, 1.0)[["start", "end", "skew"]].tolist())
    assert found == pytest.approx(np.array(naive_regions(reads, 450, 1.0)), rel=1e-5)
    assert any(start <= 250 < end for start, end, _ in found)


@pytest.mark.parametrize("length", [5, 11, 12, 36, 150])
def test_the_chance_of_ending_in_a_window_is_the_share_of_placements_that_do(length):
    placements = range(1 - length, WIDTH)
    assert chance(length) == pytest.approx(np.mean([a >= 0 or a + length <= WIDTH for a in placements]))


@given(st.integers(1, 3000), st.floats(0.01, 0.9), st.floats(0, 1))
def test_the_score_is_the_binomial_tail(trials, p, excess):
    successes = min(int(trials * (p + (1 - p) * excess)) + 1, trials)
    tail = np.logaddexp.reduce(binom.logpmf(np.arange(successes, trials + 1), trials, p))
    assert binomial_score(successes, trials, p) == pytest.approx(-tail / math.log(10), rel=1e-6, abs=1e-7)


@given(st.lists(st.integers(25, 250), min_size=3, max_size=40))
def test_mixed_lengths_never_score_above_their_exact_tail(lengths):
    exact = np.ones(1)
    for length in lengths:
        exact = np.convolve(exact, [1 - chance(length), chance(length)])
    mean = float(np.mean([chance(length) for length in lengths]))
    for ends in range(math.ceil(mean * len(lengths)) + 1, len(lengths) + 1):
        assert binomial_score(ends, len(lengths), mean) <= -math.log10(exact[ends:].sum()) + 1e-6


def test_the_mismatch_score_follows_the_papers_formula():
    # Each position lists its reads as (whether an end mismatch, quality).
    positions = [[(1, 30), (1, 5), (0, 30), (0, 8)], [(0, 30)] * 50, [(1, 20)] + [(0, 40)] * 5]
    reads = np.zeros((3, 2, QUALITIES), np.int32)
    expected, local_rate = 0, 3 / 60
    for position, seen in enumerate(positions):
        probability = math.comb(len(seen), sum(mismatch for mismatch, _ in seen))
        for mismatch, quality in seen:
            reads[position, mismatch, quality] += 1
            error = max(10 ** (-quality / 10), local_rate)
            probability *= error if mismatch else 1 - error
        expected -= math.log10(probability) if any(mismatch for mismatch, _ in seen) else 0
    assert mismatch_score(reads) == (pytest.approx(expected), 2)


def test_confidence_is_the_mean_of_two_ranks():
    assert rank_score(np.array([9.0, 2, 5, 5]), np.array([8.0, 3, 1, 7])).tolist() == [1, 3 / 8, 4 / 8, 6 / 8]
