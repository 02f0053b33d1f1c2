"""Finding the arrays of a reference, and choosing among them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from destruct.model.bases import encode
from destruct.model.depth import BIN_SIZE, Depth
from destruct.resolve.repeats.loci import _merged, choose_loci, lone_breaks, tandem_arrays
from destruct.resolve.repeats.rules import TANDEM_ARRAY as ARRAY
from tests.builders import make_genome, random_bases
from tests.sequencing import diverged, tandem


def arrays_in(text):
    return tandem_arrays(encode(text), np.array([[0, len(text)]])).tolist()


def naive_arrays(text):
    """The kernel's table may lose a k-mer to another; this one loses none."""
    last_seen, runs = {}, []
    for start in range(len(text) - ARRAY.kmer + 1):
        kmer = text[start : start + ARRAY.kmer]
        if "N" not in kmer and start - last_seen.get(kmer, -np.inf) <= ARRAY.period:
            if not runs or start - runs[-1][-1][1] > ARRAY.gap + ARRAY.kmer + 1:
                runs.append([])
            runs[-1].append((last_seen[kmer], start))
        last_seen[kmer] = start
    spans = [(min(run)[0], run[0][1], run[-1][1] + ARRAY.kmer) for run in runs]
    return [[b, last] for b, first, last in spans if last - b >= ARRAY.least and 2 * (last - first) >= first - b]


@pytest.mark.parametrize("seed", range(5))
def test_arrays_are_those_of_a_plain_search(seed):
    periods = np.random.default_rng(seed).integers(1, 120, 12).tolist()
    text = "".join(
        random_bases(500, (seed, period)) + tandem(period, 3 + 60 // period, seed, 0.01) for period in set(periods)
    )
    found, expected = arrays_in(text), naive_arrays(text)
    assert len(found) == len(expected) == len(set(periods))
    assert np.abs(np.subtract(found, expected)).max() <= 3


@pytest.mark.rule("TandemArray")
@pytest.mark.parametrize(
    ("period", "length", "found"), [(6, 35, False), (6, 36, True), (300, 900, True), (301, 903, False)]
)
def test_an_array_has_a_least_length_and_a_longest_period(period, length, found):
    text = "NN" + tandem(period, 9)[:length] + "NN"
    assert arrays_in(text) == [pytest.approx([2, 2 + length], abs=2)] * found


def test_an_array_may_reach_both_ends_of_a_stretch():
    assert arrays_in(tandem(20, 5, 1)) == [pytest.approx([0, 100], abs=2)]


def test_unknown_bases_and_plain_sequence_hold_no_array():
    assert arrays_in(random_bases(5000) + "N" * 500 + random_bases(5000, 1)) == []
    assert tandem_arrays(encode("ACGT"), np.zeros((0, 2), np.int64)).tolist() == []


@pytest.mark.rule("AlphaSatellite")
@pytest.mark.parametrize(("unit", "found"), [(171, True), (150, False)])
def test_diverged_units_are_a_satellite_only_at_the_period_of_a_centromere(unit, found):
    text = random_bases(4000, 1) + diverged(tandem(unit, 12_000 // unit), 0.14) + random_bases(4000, 2)
    assert any(end - begin >= 10_000 for begin, end in arrays_in(text)) == found


@given(st.lists(st.tuples(st.integers(0, 60), st.integers(1, 9))))
def test_merged_intervals_cover_the_same_bases_and_do_not_touch(spans):
    intervals = np.array([(begin, begin + length) for begin, length in spans], np.int64).reshape(-1, 2)
    merged = _merged(intervals)
    assert [at for each in merged for at in range(*each)] == sorted({at for each in intervals for at in range(*each)})
    assert (merged[1:, 0] > merged[:-1, 1]).all()


@given(st.lists(st.integers(0, 400)))
def test_lone_breaks_have_no_other_close_by(places):
    expected = sum(sum(abs(one - other) < ARRAY.gap for other in places) == 1 for one in places)
    assert lone_breaks(np.sort(np.array(places, np.int64))) == expected


def test_no_window_holds_unknown_bases_or_runs_off_its_contig():
    genome = make_genome({"one": random_bases(2000) + "N" + random_bases(2000, 1)})
    windows = genome.contigs.starts[0] + np.array([[-10, 150], [1000, 1160], [1900, 2060], [3900, 4060]])
    depth = Depth(np.full(len(genome.bases) // BIN_SIZE + 1, 30 * BIN_SIZE, np.int32))
    loci = choose_loci(genome.bases, windows, np.repeat(windows[:, 0] + 80, 9), 0.001, [depth])
    assert loci.windows.tolist() == [windows[1].tolist()]
