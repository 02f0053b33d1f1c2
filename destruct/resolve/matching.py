"""Find, among many junctions, those that could be the same as a given one."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import permutations

from destruct.model.junction import BreakEnd, Junction

_BIN = 1024


def _gap(ours: BreakEnd, theirs: BreakEnd, stranded: bool = True) -> float:
    """Bases between the intervals within which two ends lie."""
    if ours.contig != theirs.contig or (stranded and ours.side != theirs.side):
        return float("inf")
    offset = theirs.position - ours.position
    return max(offset + theirs.interval[0] - ours.interval[1], ours.interval[0] - offset - theirs.interval[1], 0)


def distance(ours: Junction, theirs: Junction) -> float:
    """The greater gap between corresponding ends. A lone end matches either end of the other junction.

    An insertion matches a tandem duplication that ends at its site, since callers write these either way.
    """
    kinds = {ours.kind, theirs.kind}
    if "single" in kinds or kinds == {"insertion", "duplication"}:
        return min(_gap(one, other, "single" in kinds) for one in ours.ends for other in theirs.ends)
    if "insertion" in kinds and len(kinds) > 1:
        return float("inf")
    return min(max(map(_gap, ours.ends, ends)) for ends in permutations(theirs.ends))


class JunctionIndex:
    def __init__(self, junctions: Sequence[Junction], slop: int) -> None:
        self._slop = slop
        self._junctions: list[Junction] = []
        self._bins: defaultdict[tuple[str, int], list[int]] = defaultdict(list)
        for junction in junctions:
            self.add(junction)

    def add(self, junction: Junction) -> None:
        for key in set(_bins_of(junction, self._slop)):
            self._bins[key].append(len(self._junctions))
        self._junctions.append(junction)

    def matches(self, junction: Junction) -> list[int]:
        """The indices of those within the slop, the closest first."""
        nearby = {index for key in _bins_of(junction, 0) for index in self._bins.get(key, ())}
        ranked = sorted((distance(junction, self._junctions[index]), index) for index in nearby)
        return [index for gap, index in ranked if gap <= self._slop]


def _bins_of(junction: Junction, slop: int) -> Iterator[tuple[str, int]]:
    for end in junction.ends:
        low, high = end.position + end.interval[0] - slop, end.position + end.interval[1] + slop
        yield from ((end.contig, number) for number in range(low // _BIN, high // _BIN + 1))
