"""What an event does to the number of copies, and so whether one of its junctions is a deletion or a duplication."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from destruct.events.breaks import cut, ends_by_contig
from destruct.events.chains import CHAIN_KEY
from destruct.events.grouping import Group
from destruct.events.rules import EVENT_CONTRADICTS
from destruct.model.calls import Call
from destruct.model.junction import BreakEnd

_SIGN = {"deletion": -1, "duplication": 1}


class Levels:
    """The copies gained along one contig if each junction occurs once, from 0 at its start."""

    def __init__(self, ends: Sequence[BreakEnd]) -> None:
        self._cuts = [cut(end) for end in ends]
        self._levels = [0, *accumulate(1 if end.side == "-" else -1 for end in ends)]
        self.last = self._levels[-1]

    def at(self, position: int) -> int:
        return self._levels[bisect_right(self._cuts, position)]

    def changed(self, start: int, end: int, sign: int, baseline: int) -> int:
        """The bases of an interval that lie above the baseline, or below it if `sign` is negative."""
        first, stop = bisect_right(self._cuts, start), bisect_right(self._cuts, end)
        stretches = zip(pairwise([start, *self._cuts[first:stop], end]), self._levels[first : stop + 1], strict=True)
        return sum(right - left for (left, right), level in stretches if (level - baseline) * sign > 0)


def levels_of(group: Group) -> dict[str, Levels]:
    ends = ends_by_contig(call.junction for call in group.calls)
    return {contig: Levels(each) for contig, each in ends.items()}


def contradicted_by(group: Group) -> Iterator[Call]:
    """The deletion-like and duplication-like junctions whose span the event as a whole neither loses nor gains."""
    simple = [call for call in group.calls if call.junction.kind in _SIGN]
    if group.type in ("deletion", "tandem_duplication") or group.arc or not simple:
        return
    if group.type != "complex":
        yield from simple
        return
    levels = levels_of(group)
    for call in simple:
        junction, is_phased = call.junction, CHAIN_KEY in call.info
        (start, end), along = map(cut, junction.ends), levels[junction.first.contig]
        if not is_phased and end - start < EVENT_CONTRADICTS.shortest_unphased:
            continue
        if not is_phased and _depth_agrees(call):
            continue
        # Where the ends do not cancel, either arm may be the one that is unchanged. A neighbour gets the benefit of
        # that doubt. A step of a chain does not: its molecule is known to go elsewhere.
        shares = [along.changed(start, end, _SIGN[junction.kind], level) / (end - start) for level in {0, along.last}]
        if (min if is_phased else max)(shares) < EVENT_CONTRADICTS.least_share:
            yield call


def _depth_agrees(call: Call) -> bool:
    """Neighbours may be unrelated, as are the junctions that other copies of a deleted element lead into it."""
    counts = max(call.counts, key=lambda each: each.variant)
    change = _SIGN[call.junction.kind] * ((1 if counts.depth_ratio is None else counts.depth_ratio) - 1)
    return bool(change >= EVENT_CONTRADICTS.clear_change)
