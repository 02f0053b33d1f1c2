"""Criteria C1 to C3: which subreads are unbalanced.

A subread's *degree* in a sample is the number of that sample's subreads within the edit distance, itself included.

- C1: its degree in its own sample is at least M. Call such a subread *solid*.
- C2: no neighbour from the other sample has a degree there above tau times that.
- C3: its solid neighbours from its own sample all meet C2 too.

The answer is that of the paper's algorithm 1, from far fewer searches. A solid subread that fails C2 rules out all its
neighbours by C3, so those need no search of their own, and a lower bound on the other sample's degrees is enough to
show the failure. Exact degrees are then needed only around the few subreads that remain.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.callers.unbalanced.search import Index, Neighbours
from destruct.model.arrays import Bools, Floats, Int32s, Ints
from destruct.runtime.kernel import kernel


class Thresholds(NamedTuple):
    """For one sample."""

    min_degree: int  # M
    max_ratio: float  # tau


class _State(NamedTuple):
    """Indexed by distinct subread, and then by sample."""

    counts: Int32s
    degree: Int32s  # exact once searched, and until then a lower bound
    possible: Bools  # not yet ruled out
    searched: Bools
    ruled_out: Bools  # in both samples


def find_unbalanced(index: Index, counts: Int32s, thresholds: Sequence[Thresholds]) -> tuple[Bools, Int32s]:
    """Which (subread, sample) meet the criteria, and degrees that are exact for those.

    With one set of thresholds, only the first sample is judged.
    """
    possible = counts > 0
    possible[:, len(thresholds) :] = False
    state = _State(counts, counts.copy(), possible, np.zeros(len(counts), np.bool_), ~_either(possible))
    min_degree, max_ratio = np.array([each.min_degree for each in thresholds]), np.array(thresholds, float)[:, 1].copy()

    def judge(which: Bools, settled: Bools | None = None) -> None:
        for numbers, found in index.sweep(np.flatnonzero(which), settled):
            _record_degrees(numbers, found, state)
            _rule_out(numbers, found, state, min_degree, max_ratio)

    def around(which: Bools) -> Bools:
        near = np.zeros(len(counts), np.bool_)
        for _, found in index.sweep(np.flatnonzero(which)):
            near[found.member] = True
        return near

    # Subreads seen in both samples go first: they are mostly free of errors, so they rule out the most.
    judge((counts[:, 0] > 0) & (counts[:, 1] > 0), state.ruled_out)
    judge(~state.searched, state.ruled_out)
    judge(~state.ruled_out, state.ruled_out)  # the bounds have risen since
    judge(around(~state.ruled_out) & ~state.searched)
    beside_possible = around(~state.ruled_out)
    judge(around(beside_possible) & ~state.searched)
    judge(beside_possible)
    return possible, state.degree


def _either(flags: Bools) -> Bools:
    return flags[:, 0] | flags[:, 1]


@kernel(allocates=False)
def _record_degrees(numbers: Ints, found: Neighbours, state: _State) -> None:
    counts, degree = state.counts, state.degree
    for query, subread in enumerate(numbers):
        if state.searched[subread]:
            continue
        state.searched[subread] = True
        first = second = 0
        for other in found.member[found.first[query] : found.first[query + 1]]:
            first += counts[other, 0]
            second += counts[other, 1]
            if not state.searched[other]:
                degree[other, 0] += counts[subread, 0]
                degree[other, 1] += counts[subread, 1]
        degree[subread, 0], degree[subread, 1] = first, second


@kernel(allocates=False)
def _rule_out(numbers: Ints, found: Neighbours, state: _State, min_degree: Ints, max_ratio: Floats) -> None:
    counts, degree, possible = state.counts, state.degree, state.possible
    for query, subread in enumerate(numbers):
        neighbours = found.member[found.first[query] : found.first[query + 1]]
        for sample in range(len(min_degree)):
            if counts[subread, sample] == 0 or degree[subread, sample] < min_degree[sample]:
                possible[subread, sample] = False
                continue
            other_degree = 0
            for other in neighbours:
                if counts[other, 1 - sample]:
                    other_degree = max(other_degree, degree[other, 1 - sample])
            if other_degree / degree[subread, sample] > max_ratio[sample]:
                for other in neighbours:
                    possible[other, sample] = False
        for other in neighbours:
            state.ruled_out[other] = not (possible[other, 0] or possible[other, 1])
