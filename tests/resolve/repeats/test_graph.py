"""Counting a locus's k-mers, and correcting its reads by them."""

from collections import Counter

import numpy as np
import pytest

from destruct.model.bases import decode
from destruct.resolve.repeats.graph import FORK, build_graph, list_slots
from tests.builders import random_bases
from tests.resolve.repeats.drawing import KMER, as_reads, codes, drawn, window_of
from tests.sequencing import Shape, mutated, tandem

WINDOW = window_of(tandem(30, 4))


def kmers(text):
    return [text[at : at + KMER] for at in range(len(text) - KMER + 1)]


def texts(reads):
    return [decode(reads.bases[row["bases_at"] :][: row["length"]]) for row in reads.rows]


def slots(graph, text):
    found = np.zeros(len(text) - KMER + 1, np.int32)
    list_slots(graph, codes(text), found)
    return found


def corrected(reads, window=WINDOW, depth=30, reverse=False):
    table = as_reads([{"bases": bases, "whole": True, "reverse": reverse} for bases in reads])
    build_graph(*table, codes(window), depth)
    return texts(table), table.rows


@pytest.mark.parametrize("seed", range(3))
def test_the_graph_is_that_of_a_plain_count(seed):
    reads = drawn([tandem(30, 4), tandem(30, 6, divergence=0.02)], seed=seed, shape=Shape(error=0.01))
    counts = Counter(kmer for read in texts(reads) for kmer in kmers(read))
    graph = build_graph(*reads, codes(WINDOW), 30)

    def is_dwarfed(kmer):
        others = (each for base in "ACGT" for each in (base + kmer[1:], kmer[:-1] + base))
        return max(counts[each] for each in others) > 50 * counts[kmer]

    solid = set(kmers(WINDOW)) | {kmer for kmer, count in counts.items() if count >= 2 and not is_dwarfed(kmer)}
    onward, fresh = set(), {WINDOW[-KMER:]}
    while fresh:
        onward |= fresh
        fresh = {base + kmer[:-1] for kmer in fresh for base in "ACGT"} & solid - onward
    slot = {kmer: slots(graph, kmer)[0] for kmer in {*counts, *solid}}
    assert np.count_nonzero(graph.kmers) == len(set(slot.values())) == len(slot)
    for kmer, at in slot.items():
        assert (graph.counts[at], graph.solid[at], graph.onward[at]) == (counts[kmer], kmer in solid, kmer in onward)
    for kmer in solid:
        following = [slot[kmer[1:] + base] for base in "ACGT" if kmer[1:] + base in onward]
        assert graph.successor[slot[kmer]] == (FORK if len(following) > 1 else sum(following))
    assert not slots(graph, random_bases(60, 9)).any()


def test_most_errors_are_mended():
    arrays = [tandem(30, 4), tandem(30, 6, divergence=0.02)]
    reads, haplotypes = drawn(arrays, shape=Shape(error=0.005)), " ".join(map(window_of, arrays))
    before = [read in haplotypes for read in texts(reads) if read]
    build_graph(*reads, codes(WINDOW), 36)
    after = [read in haplotypes for read in texts(reads) if read]
    assert np.mean(before) < 0.7 and np.mean(after) > 0.85 and len(after) > 0.95 * len(before)


@pytest.mark.parametrize("at", [0, 10, 60, 119])
def test_an_error_or_unknown_base_is_mended_anywhere_in_a_read(at):
    true = WINDOW[:120]
    assert corrected([mutated(true, [at])])[0] == corrected([true[:at] + "N" + true[at + 1 :]])[0] == [true]


@pytest.mark.rule("ReadCorrection")
@pytest.mark.parametrize(
    ("copies", "others", "depth", "kept"),
    [
        (1, 0, 30, False),
        (2, 0, 30, True),
        (3, 0, 100, False),
        (4, 0, 100, True),
        (2, 101, 30, False),
        (2, 100, 30, True),
    ],
)
def test_a_base_is_believed_if_enough_reads_have_it(copies, others, depth, kept):
    true, variant = WINDOW[:60], mutated(WINDOW[:60], [40])
    assert corrected([variant] * copies + [true] * others, depth=depth)[0][0] == (variant if kept else true)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_read_that_goes_another_way_is_cut_and_keeps_its_outer_end(reverse):
    (kept,), (row,) = corrected([WINDOW[:60] + mutated(WINDOW[60:100], list(range(40)))], reverse=reverse)
    assert kept == WINDOW[: len(kept)] and 60 <= len(kept) <= 62
    assert (row["outer"], row["whole"]) == ((100 - len(kept)) * reverse, False)


def test_a_read_from_elsewhere_or_shorter_than_a_kmer_is_left_without_bases():
    reads, rows = corrected([random_bases(100, 5), WINDOW[: KMER - 1], "N" * 50, WINDOW[:KMER]])
    assert (reads, rows["whole"].tolist()) == (["", "", "", WINDOW[:KMER]], [False, False, False, True])
