import numpy as np
import pytest

from destruct.callers.unbalanced import search
from destruct.callers.unbalanced.probes import cheapest_patterns, patterns
from destruct.callers.unbalanced.search import LocalIndex
from destruct.callers.unbalanced.storage import Resources
from destruct.model.bases import COMPLEMENT
from tests.callers.unbalanced.naive import distances_on_either_strand, kmers_of, random_bases

ROOMY = Resources(1 << 30)


def edited(random, row, edits):
    """Substitutions, and insertions that are each balanced by a deletion."""
    bases = list(row)
    while edits > 0:
        if edits > 1 and random.random() < 0.6:
            del bases[random.integers(len(bases))]
            bases.insert(random.integers(len(bases) + 1), random.integers(4))
            edits -= 1
        else:
            bases[random.integers(len(bases))] = random.integers(4)
        edits -= 1
    row = np.array(bases, np.uint8)
    return COMPLEMENT[row[::-1]] if random.random() < 0.5 else row


def families(length, distance, size=50):
    random = np.random.default_rng([length, distance])
    founders = [random_bases(random, length) for _ in range(3)]
    founders += [np.zeros(length, np.uint8), np.resize(np.uint8([3, 1, 1]), length)]
    edits = [0, distance // 2, distance, distance, distance + 1]
    return np.array([edited(random, row, edits[copy % len(edits)]) for row in founders for copy in range(size)])


def all_pairs(index):
    count = len(index.kmers.high)
    times_found = np.zeros((count, count), int)
    for numbers, found in index.sweep(np.arange(count)):
        np.add.at(times_found, (np.repeat(numbers, np.diff(found.first)), found.member), 1)
    return times_found


@pytest.mark.parametrize(
    ("length", "distance"), [(30, 0), (31, 1), (20, 2), (31, 3), (30, 4), (31, 4), (36, 4), (30, 5), (60, 6), (60, 0)]
)
def test_finds_each_pair_that_brute_force_does_once(length, distance):
    rows = families(length, distance)
    near = distances_on_either_strand(rows) <= distance
    for kept in (1, 2, 3):
        index = LocalIndex(kmers_of(rows, distance), length, distance, ROOMY, patterns(length, distance, kept))
        assert np.array_equal(all_pairs(index), near)


@pytest.mark.parametrize("kept", [1, 2, 3])
def test_no_way_to_spend_the_edits_escapes_the_probes(kept):
    random = np.random.default_rng(kept)
    rows = random_bases(random, (4000, 30))
    index = LocalIndex(kmers_of(rows, 4), 30, 4, ROOMY, patterns(30, 4, kept))
    found = index.neighbours(kmers_of(np.array([edited(random, row, 4) for row in rows]), 4))
    assert np.array_equal(found.member, np.arange(len(rows)))


def test_disk_and_small_buffers_change_nothing(tmp_path, monkeypatch):
    kmers = kmers_of(families(30, 4, size=120), 4)
    expected = all_pairs(LocalIndex(kmers, 30, 4, ROOMY))
    monkeypatch.setattr(search, "_HITS_AT_ONCE", 300)
    monkeypatch.setattr(search, "_PAIRS_IN_BATCH", 500)
    index = LocalIndex(kmers, 30, 4, Resources(20_000, tmp_path))
    assert index.tables_on_disk
    assert np.array_equal(all_pairs(index), expected)


def test_keys_lengthen_as_the_input_grows():
    assert [len(cheapest_patterns(30, 4, count)[0].starts) for count in (10**3, 10**6, 10**8)] == [1, 2, 3]
