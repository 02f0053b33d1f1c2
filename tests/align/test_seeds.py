from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from destruct.align.pieces import place_sequences
from destruct.align.seeds import find_seeds, seed_start
from destruct.align.sequence import NO_KMER, kmer_at
from destruct.model.bases import UNKNOWN, encode
from destruct.model.sequences import pack
from destruct.runtime.units import Threads
from tests.align.naive import codes, oriented_bases
from tests.builders import make_genome, random_bases


def whole(bases):
    """One contig, with nothing in place of the spacers."""
    bounds = np.array([0, len(bases)])
    return SimpleNamespace(bases=bases, contigs=SimpleNamespace(starts=bounds, primary_stretches=bounds[None]))


def starts_of(hits, seed):
    entry = abs(hits.seed_entry[seed])
    return sorted(seed_start(hits, seed, hit) for hit in range(hits.entry_first[entry], hits.entry_first[entry + 1]))


@given(st.integers(0, 10**6))
def test_seeds_are_found_wherever_they_occur_on_either_strand(seed):
    random, length = np.random.default_rng(seed), 5
    genome = random.integers(0, 4, 300, np.uint8)
    genome[[0, 150, -1]] = UNKNOWN
    queries = random.integers(0, 4, (30, length), np.uint8)
    kmers = np.array([*(kmer_at(query, 0, length) for query in queries), NO_KMER])
    hits = find_seeds(whole(genome), kmers, length, 1000)
    signed = genome.astype(int)
    places = [(at, oriented_bases(signed, at, length)) for at in [*range(-299, 1 - length), *range(1, 300 - length)]]
    for number, query in enumerate(queries):
        assert starts_of(hits, number) == [at for at, bases in places if bases == list(query)]
    assert starts_of(hits, len(queries)) == []


@pytest.mark.parametrize("length", [15, 16, 17, 19, 22, 31])
def test_long_seeds_are_found_across_blocks_but_not_through_unknown_bases(length):
    genome = np.random.default_rng(length).integers(0, 4, 3000, np.uint8)
    genome[1500] = 0
    places = [*range(1, 3001 - length), *range(-2999, 1 - length)]
    kmers = np.array([kmer_at(codes(oriented_bases(genome, at, length)), 0, length) for at in places])
    genome[1500] = UNKNOWN
    hits = find_seeds(whole(genome), kmers, length, 64)
    for number, at in enumerate(places):
        assert starts_of(hits, number) == ([] if 0 <= (1500 if at > 0 else -1500) - at < length else [at])


@pytest.mark.parametrize("threads", [1, 4])
def test_hits_are_the_same_however_the_reference_is_shared(monkeypatch, threads):
    genome = np.random.default_rng(0).integers(0, 4, 300_000, np.uint8)
    genome[:100_000] = np.resize(genome[:37], 100_000)
    kmers = np.array([kmer_at(genome, at, 22) for at in [*range(5000), *range(200_000, 205_000)]])
    expected = find_seeds(whole(genome), kmers, 22, 64)
    monkeypatch.setattr("destruct.align.seeds._PIECE", 2048)
    with closing(Threads(threads, 1 << 30)):
        np.testing.assert_equal(tuple(find_seeds(whole(genome), kmers, 22, 64)), tuple(expected))


@pytest.mark.rule("RepetitiveSeed")
@pytest.mark.parametrize(("copies", "kept"), [(64, 64), (65, 6), (3000, 6)])
def test_the_hits_that_are_kept_do_not_depend_on_the_order_of_contigs(copies, kept):
    seed = random_bases(22, 1)
    contigs = {
        name: "".join(random_bases(30, (copy, 2)) + seed for copy in range(first, copies, 3))
        for first, name in enumerate("abc")
    }
    found = []
    for order in ("abc", "cab", "bac"):
        genome = make_genome({name: contigs[name] for name in order})
        hits = find_seeds(genome, np.array([kmer_at(encode(seed), 0, 22)]), 22, 64)
        found.append([genome.contigs.to_local(seed_start(hits, 0, hit)) for hit in range(len(hits.hit_start))])
    assert len(set(found[0])) == kept
    assert found[0] == found[1] == found[2]


def test_a_satellite_seed_is_counted_but_keeps_few_hits():
    unit = np.random.default_rng(0).integers(0, 4, 30, np.uint8)
    hits = find_seeds(whole(np.tile(unit, 500)), np.array([kmer_at(unit, 1, 22)]), 22, 64)
    assert hits.entry_count[1] == 500
    assert 0 < len(starts_of(hits, 0)) < 10


@pytest.mark.parametrize("alternate", ["chr6_GL000250v2_alt", "chr6_cox_hap2", "CHR_HSCHR17_1_CTG5", "HG2217_PATCH"])
def test_alternate_contigs_are_not_searched(alternate):
    bases = random_bases(22, 1)
    genome = make_genome(dict.fromkeys(["first_alt", "chr6", alternate, "chrUn_decoy", "chrM", "last_fix"], bases))
    hits = find_seeds(genome, np.array([kmer_at(encode(bases), 0, 22)]), 22, 64)
    assert [genome.contigs.to_local(at)[0] for at in starts_of(hits, 0)] == ["chr6", "chrUn_decoy", "chrM"]


def test_no_hit_is_lost_when_the_buffers_fill():
    genome = np.random.default_rng(0).integers(0, 4, 2_500_000, np.uint8)
    hits = find_seeds(whole(genome), np.arange(4**5), 5, 10**6)
    assert len(hits.hit_start) == len(np.unique(hits.hit_start)) == len(genome) - 4


def test_a_sequence_is_placed_as_a_chain_and_a_repeat_has_rivals():
    genome = np.random.default_rng(0).integers(0, 4, 9000, np.uint8)
    genome[7000:7200] = genome[6000:6200]
    pieces = [(1000, 80), (-3000, 60), (6050, 70)]
    sequence = codes([base for start, count in pieces for base in oriented_bases(genome, start, count)])
    (chain,) = place_sequences(whole(genome), pack([sequence]), np.array([0]))
    assert [piece.diagonal for piece in chain[:2]] == [1000, -3000 - 80]
    assert chain[2].diagonal + 140 in (6050, 7050)
    assert [piece.alternatives for piece in chain] == [0, 0, 1]
