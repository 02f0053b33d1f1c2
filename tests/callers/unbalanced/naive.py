"""Plain versions of the search and the criteria, and reads to try them on."""

import numpy as np

from destruct.callers.unbalanced.kmers import Kmers, plane_type
from destruct.model.bases import COMPLEMENT
from destruct.model.sequences import Sequences


def edit_distances(rows, others):
    """The textbook table, for every row against every other at once."""
    length = rows.shape[1]
    above = np.broadcast_to(np.arange(length + 1, dtype=np.int8)[:, None, None], (length + 1, len(rows), len(others)))
    for i in range(length):
        line = np.full_like(above, i + 1, order="C")
        for j in range(length):
            differ = rows[:, i, None] != others[None, :, j]
            line[j + 1] = np.minimum(above[j] + differ, np.minimum(above[j + 1], line[j]) + 1)
        above = line
    return above[length]


def distances_on_either_strand(rows):
    return np.minimum(edit_distances(rows, rows), edit_distances(rows, COMPLEMENT[rows[:, ::-1]]))


def algorithm_one(near, own, other, min_degree, max_ratio):
    """The paper's algorithm 1, over a matrix of neighbours and each sequence's copies in the two samples."""
    own_degree, other_degree = near @ own, near @ other
    solid = (own > 0) & (own_degree >= min_degree)
    rivals = (other > 0) & (other_degree >= max_ratio * min_degree)
    alpha = (near * rivals * other_degree).max(axis=1) / np.maximum(own_degree, 1)
    beta = (near * solid * alpha).max(axis=1)
    return solid & (beta <= max_ratio)


def kmers_of(rows, distance):
    weights = 1 << np.arange(rows.shape[1])
    dtype = plane_type(rows.shape[1], distance)
    return Kmers(((rows >> 1) @ weights).astype(dtype), ((rows & 1) @ weights).astype(dtype))


def rows_of(kmers, length):
    bits = np.arange(length)
    return ((kmers.high[:, None] >> bits & 1) * 2 + (kmers.low[:, None] >> bits & 1)).astype(np.uint8)


def random_bases(random, count):
    return random.integers(0, 4, count).astype(np.uint8)


def reads_of(rows):
    return Sequences(np.concatenate([np.zeros(0, np.uint8), *rows]), np.cumsum([0, *map(len, rows)]))


def sequenced(random, genome, depth, length, error_rate):
    """Rows of bases from both strands, and where each starts."""
    starts = random.integers(0, len(genome) - length + 1, round(depth * (len(genome) - length + 1) / length))
    rows = genome[starts[:, None] + np.arange(length)]
    wrong = random.random(rows.shape) < error_rate
    rows[wrong] = (rows[wrong] + random.integers(1, 4, wrong.sum())) % 4
    turned = random.random(len(rows)) < 0.5
    rows[turned] = COMPLEMENT[rows[turned, ::-1]]
    return rows, starts
