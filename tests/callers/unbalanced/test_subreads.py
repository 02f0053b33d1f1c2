from collections import Counter

import numpy as np
import pytest

from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter, count_distinct
from destruct.model.bases import decode, encode, reverse_complement
from tests.callers.unbalanced.naive import random_bases, reads_of, rows_of, sequenced


def either_strand(text):
    return min(text, reverse_complement(text))


@pytest.mark.parametrize(("length", "step", "memory"), [(30, 30, 1 << 30), (30, 7, 10_000), (36, 36, 10_000)])
def test_counts_match_a_counter(length, step, memory, tmp_path):
    random = np.random.default_rng(1)
    genome = random_bases(random, 300)
    samples = [[row[: random.integers(101)] for row in sequenced(random, genome, 200, 100, 0.01)[0]] for _ in range(2)]
    cutter = Cutter(length, step, 4, 1.0)
    kmers, counts = count_distinct([reads_of(rows) for rows in samples], cutter, Resources(memory, tmp_path))
    texts = [either_strand(decode(row)) for row in rows_of(kmers, length)]
    assert len(set(texts)) == len(texts)
    for rows, column in zip(samples, counts.T, strict=True):
        pieces = (row[at : at + length] for row in rows for at in range(0, len(row) - length + 1, step))
        assert +Counter(dict(zip(texts, column, strict=True))) == Counter(either_strand(decode(p)) for p in pieces)


def test_unknown_bases_and_simple_runs_are_left_out():
    ordinary = "ACGGTCATTGCAGCTTAGGC"
    reads = ["ACGGTCATTGNAGCTTAGGC", "G" * 19 + "T" + ordinary, "CA" * 10, ordinary[:19]]
    kmers, parent = Cutter(20, 20, 4, 0.85).cut(reads_of([encode(read) for read in reads]))
    assert [either_strand(decode(row)) for row in rows_of(kmers, 20)] == [either_strand(ordinary)]
    assert parent.tolist() == [1]
