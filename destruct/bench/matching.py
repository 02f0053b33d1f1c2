"""Which true junction each call has found."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from typing import NamedTuple

from destruct.bench.predictions import Prediction
from destruct.bench.truth import TrueJunction
from destruct.model.junction import BreakEnd, Junction


class Hit(NamedTuple):
    insertion: bool  # a true insertion matches loosely, so it ranks last
    distance: float
    true_index: int


class Candidate(NamedTuple):
    """A call, with the true junctions that each of its own could be, best first."""

    call: Prediction
    hits: list[list[Hit]]


class Found(NamedTuple):
    call: Prediction
    junction: Junction
    distance: float


class Tally:
    """Credits calls in the order given. A true junction is found once, and a call that repeats another is false."""

    def __init__(self, truth_count: int) -> None:
        self.truth_count, self.calls = truth_count, 0
        self.found: dict[int, Found] = {}
        self.false: list[Prediction] = []

    def add(self, candidate: Candidate) -> None:
        call, useful = candidate.call, False
        for junction, hits in zip(call.junctions, candidate.hits, strict=True):
            if fresh := next((hit for hit in hits if hit.true_index not in self.found), None):
                self.found[fresh.true_index] = Found(call, junction, fresh.distance)
            # An insertion may be written as its two ends, and an inversion once for each junction.
            useful = useful or fresh is not None or any(hit.insertion or call.type == "INV" for hit in hits)
        if call.whole_chain and not useful:  # a chain is scored by its steps
            return
        self.calls += 1
        if not useful:
            self.false.append(call)

    @property
    def recall(self) -> float:
        return len(self.found) / max(self.truth_count, 1)

    @property
    def precision(self) -> float:
        return 1 - len(self.false) / max(self.calls, 1)

    @property
    def f1(self) -> float:
        return f1_score(self.precision, self.recall)


def f1_score(precision: float, recall: float) -> float:
    return 2 * precision * recall / (precision + recall) if precision + recall else 0.0


def find_candidates(calls: Sequence[Prediction], truth: Sequence[TrueJunction], tolerance: int) -> list[Candidate]:
    ends = sorted((end.contig, end.position, index) for index, true in enumerate(truth) for end in true.junction.ends)

    def hits(call: Prediction, junction: Junction) -> list[Hit]:
        nearby = set()
        for end in junction.ends:
            low, high = (bisect_left(ends, (end.contig, end.position + step)) for step in (-tolerance, tolerance + 1))
            nearby |= {index for _, _, index in ends[low:high]}
        every = (Hit(truth[index].type == "INS", _distance(junction, call, truth[index]), index) for index in nearby)
        return sorted(hit for hit in every if hit.distance <= tolerance)

    return [Candidate(call, [hits(call, junction) for junction in call.junctions]) for call in calls]


def _distance(junction: Junction, call: Prediction, true: TrueJunction) -> float:
    """How far off the worse end is. Any end at its site finds an insertion, and an insertion finds a duplication."""
    if true.type == "INS":
        return min(_apart(end, true.junction.first) for end in junction.ends)
    if sure := call.sure_end:
        return min((_apart(sure, end) for end in true.junction.ends if end.side == sure.side), default=math.inf)
    if call.type == "INS":
        return min(_apart(junction.first, end) for end in true.junction.ends) if true.type == "DUP" else math.inf
    pairings = (zip(junction.ends, true.junction.ends[::way], strict=True) for way in (1, -1))
    return min(max(_apart(a, b) if a.side == b.side else math.inf for a, b in pairs) for pairs in pairings)


def _apart(one: BreakEnd, other: BreakEnd) -> float:
    return abs(one.position - other.position) if one.contig == other.contig else math.inf
