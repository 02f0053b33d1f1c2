"""Calls that a filter rejected, which may yet be what an event lacks."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

from destruct.events.breaks import cut
from destruct.model.calls import Call
from destruct.settings.complex import ComplexSettings

_MOST_TRIED = 3


class RejectedCalls:
    def __init__(self, calls: Iterable[Call]) -> None:
        self.calls = [call for call in calls if not call.passed and call.junction.second]
        self.ends = sorted(
            (end.contig, cut(end), place) for place, call in enumerate(self.calls) for end in call.junction.ends
        )

    def beside(self, calls: Sequence[Call], sample: int, settings: ComplexSettings) -> list[Call]:
        """The best few that share a break with these calls, and have their origin and comparable support."""
        places: set[int] = set()
        for end in (end for call in calls for end in call.junction.ends):
            first, stop = (
                bisect_left(self.ends, (end.contig, cut(end) + offset))
                for offset in (-settings.shortest_part, settings.shortest_part)
            )
            places.update(place for _, _, place in self.ends[first:stop])
        least = settings.rejected_support * min(call.counts[sample].variant for call in calls)
        near = (self.calls[place] for place in sorted(places))
        alike = [call for call in near if call.somatic == calls[0].somatic and call.counts[sample].variant >= least]
        return sorted(alike, key=lambda call: -call.counts[sample].variant)[:_MOST_TRIED]
