from functools import partial

import numpy as np
import pytest
from scipy.sparse import coo_array, csgraph

from destruct.callers.unbalanced.clusters import _flatten, _join, gather_clusters
from destruct.callers.unbalanced.consensus import build_consensus
from destruct.callers.unbalanced.method import compare_locally, prepare
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter
from destruct.model.bases import decode, encode, reverse_complement
from destruct.settings.unbalanced import UnbalancedSettings
from tests.callers.unbalanced.naive import random_bases, reads_of, sequenced


def lies_in(consensus, genome):
    return consensus in decode(genome) or reverse_complement(consensus) in decode(genome)


def clusters_of(samples, resources):
    reads, settings = [reads_of(rows) for rows in samples], UnbalancedSettings()
    comparison, sides = prepare(reads, settings, partial(compare_locally, reads, resources))
    unbalanced = comparison.unbalanced([side.thresholds for side in sides])
    return [gather_clusters(reads[n], *unbalanced[n], comparison.cutter, settings, resources) for n in range(2)]


def test_components_are_scipys():
    first, second = np.random.default_rng(1).integers(0, 500, (2, 350))
    leader = np.arange(500)
    _join(first, second, leader)
    _flatten(leader)
    _, label = csgraph.connected_components(coo_array((np.ones(350), (first, second)), (500, 500)), directed=False)
    assert np.array_equal(leader[:, None] == leader, label[:, None] == label)


@pytest.mark.parametrize("error_rate", [0, 0.04])
def test_the_consensus_of_a_long_stretch_with_a_tandem_repeat(error_rate):
    random = np.random.default_rng(3)
    genome = np.concatenate(
        [random_bases(random, 1500), np.tile(random_bases(random, 9), 4), random_bases(random, 900)]
    )
    rows, _ = sequenced(random, genome, 40, 120, error_rate)
    rows[:5, 60] = 4
    consensus = build_consensus(reads_of(rows), UnbalancedSettings())
    assert len(consensus) > len(genome) - 30
    assert lies_in(consensus[15:-15], genome)


def test_the_consensus_of_one_read_is_that_read():
    read = "NACGGTCATTGCANGCTTAGGCATCGGATTCA"
    assert build_consensus(reads_of([encode(read)]), UnbalancedSettings()) == read[1:]


def test_a_deletion_and_an_insertion_are_found_from_both_sides(tmp_path):
    random = np.random.default_rng(4)
    a, lost, b, gained, c = (random_bases(random, size) for size in (1500, 400, 1500, 600, 1500))
    genomes = np.concatenate([a, b, gained, c]), np.concatenate([a, lost, b, c])
    (target, target_starts), (control, _) = (sequenced(random, genome, 100, 120, 0.01) for genome in genomes)
    found = clusters_of([target, control], Resources(1 << 30))
    (insertion, junction), (deleted, _) = found
    assert lies_in(junction.consensus, genomes[0]) and not lies_in(junction.consensus, genomes[1])
    assert lies_in(decode(gained), encode(insertion.consensus)) and lies_in(decode(lost), encode(deleted.consensus))
    starts = target_starts[junction.reads]
    assert len(starts) > 30 and ((starts < len(a)) & (starts + 120 > len(a))).all()

    cramped = clusters_of([target, control], Resources(100_000, tmp_path))
    for side, again in zip(found, cramped, strict=True):
        assert [(c.reads.tolist(), c.consensus) for c in side] == [(c.reads.tolist(), c.consensus) for c in again]


def test_reads_link_subreads_that_are_too_far_apart_to_be_neighbours():
    random = np.random.default_rng(5)
    one, other, lone = (random_bases(random, 100) for _ in range(3))
    reads = reads_of([one[:60], one[:60], one[10:70], other[:60], other[:60], lone[:60]])
    cutter = Cutter(30, 30, 4, 1.0)
    unbalanced, _ = cutter.cut(reads_of([one[:30], one[10:40], other[:30], other[30:60], lone[:30]]))
    found = gather_clusters(reads, unbalanced, np.arange(5), cutter, UnbalancedSettings(), Resources(1 << 30))
    assert [(each.reads.tolist(), each.subreads.tolist()) for each in found] == [
        ([0, 1, 2], [1, 1, 1]),
        ([3, 4], [2, 2]),
    ]
