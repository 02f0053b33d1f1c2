"""The overlap graph of discordant pairs, and its greedy partition into light cliques (Hayes et al., section 2.1).

A pair is a point: the places of its two reads. Two pairs overlap if they are within `reach` at both reads, and the
edge between them weighs the sum of the two distances.
"""

from collections.abc import Iterator

import numpy as np

from destruct.model.arrays import Ints
from destruct.runtime.kernel import kernel


def overlapping_runs(left: Ints, right: Ints, reach: int, fewest: int) -> Iterator[Ints]:
    """Sets of at least `fewest` pairs that no edge leaves: the graph, cut wherever either read shows a gap."""
    run = np.zeros(len(left), np.int64)
    order = np.arange(len(left))
    for place in (left, right, left):
        resort = np.lexsort((place[order], run))
        order, run = order[resort], run[resort]
        starts = np.ones(len(order), np.bool_)
        starts[1:] = (np.diff(run) != 0) | (np.diff(place[order]) > reach)
        run = np.cumsum(starts)
        kept = np.bincount(run)[run] >= fewest
        order, run = order[kept], run[kept]
    if len(order):
        yield from np.split(order, np.flatnonzero(np.diff(run)) + 1)


def partition(left: Ints, right: Ints, reach: int) -> Ints:
    """Each pair's clique, or -1 for a pair left on its own.

    The lightest edge between free pairs starts a clique, which then takes whichever free pair overlaps all its members
    and adds least weight, until none does.
    """
    across, down = np.abs(left[:, None] - left), np.abs(right[:, None] - right)
    weight = np.where(np.maximum(across, down) <= reach, across + down, -1)
    one, other = np.nonzero(np.triu(weight >= 0, 1))
    order = np.argsort(weight[one, other], kind="stable")
    clique = np.full(len(left), -1, np.int64)
    _grow_cliques(weight, one[order], other[order], clique, np.empty_like(clique))
    return clique


@kernel(allocates=False)
def _grow_cliques(weight: Ints, edge_one: Ints, edge_other: Ints, clique: Ints, added: Ints) -> None:
    """`added` is the weight that each pair would add to the growing clique, or -1 if it cannot join."""
    count = 0
    for edge in range(len(edge_one)):
        seed, newest = edge_one[edge], edge_other[edge]
        if clique[seed] >= 0 or clique[newest] >= 0:
            continue
        clique[seed] = count
        for pair in range(len(clique)):
            added[pair] = weight[seed, pair]
        while newest >= 0:
            clique[newest] = count
            best = -1
            for pair in range(len(clique)):
                if clique[pair] >= 0 or added[pair] < 0 or weight[newest, pair] < 0:
                    added[pair] = -1
                    continue
                added[pair] += weight[newest, pair]
                if best < 0 or added[pair] < added[best]:
                    best = pair
            newest = best
        count += 1
