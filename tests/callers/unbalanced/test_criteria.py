import numpy as np
import pytest

from destruct.callers.unbalanced import search
from destruct.callers.unbalanced.criteria import Thresholds, find_unbalanced
from destruct.callers.unbalanced.search import LocalIndex
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter, count_distinct
from tests.callers.unbalanced.naive import (
    algorithm_one,
    distances_on_either_strand,
    random_bases,
    reads_of,
    rows_of,
    sequenced,
)


@pytest.mark.parametrize("seed", range(6))
def test_the_short_cuts_give_the_answer_of_algorithm_one(seed, monkeypatch):
    monkeypatch.setattr(search, "_FIRST_BATCH", 2)
    random = np.random.default_rng(seed)
    left, right, repeat = (random_bases(random, 35) for _ in range(3))
    genomes = np.concatenate([left, repeat, right, repeat]), np.concatenate([right, left, repeat])
    samples = [reads_of(sequenced(random, genome, 60, 20, 0.04)[0]) for genome in genomes]
    kmers, counts = count_distinct(samples, Cutter(20, 20, 4, 1.0), Resources(1 << 30))
    index = LocalIndex(kmers, 20, 4, Resources(1 << 30))
    near = (distances_on_either_strand(rows_of(kmers, 20)) <= 4).astype(int)
    for min_degree, max_ratio in [(1, 0.0), (4, 0.1), (8, 0.3), (3, 0.6), (6, 1.0)]:
        thresholds = [Thresholds(min_degree, max_ratio), Thresholds(min_degree + 1, max_ratio / 2)]
        unbalanced, degree = find_unbalanced(index, counts, thresholds)
        assert unbalanced.any()
        for sample in range(2):
            expected = algorithm_one(near, counts[:, sample], counts[:, 1 - sample], *thresholds[sample])
            assert np.array_equal(unbalanced[:, sample], expected)
        assert np.array_equal(degree[unbalanced], (near @ counts)[unbalanced])
        one_way, _ = find_unbalanced(index, counts, thresholds[:1])
        assert np.array_equal(one_way, unbalanced & [True, False])
