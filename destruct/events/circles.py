"""Circular contigs. The join of a circle's last base to its first is no variant, and an event may lie across it."""

import logging
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple

from destruct.events.breaks import cut
from destruct.events.chains import steps_of
from destruct.events.rules import ACROSS_ORIGIN, CIRCULAR_ORIGIN
from destruct.model.calls import Call, CallSet
from destruct.model.events import EventType, Span
from destruct.model.genome import Contigs
from destruct.model.junction import Junction
from destruct.settings.events import EventSettings

log = logging.getLogger(__name__)

Sign = Literal["header", "name", "reads"]


class Arc(NamedTuple):
    """An event across a circle's origin."""

    type: EventType
    spans: tuple[Span, Span]  # up to the contig's end, and on from its start
    length: int  # bases gained, or lost if negative


def find_circles(
    contigs: Contigs, calls: Iterable[Call], declared: Mapping[str, bool], settings: EventSettings
) -> dict[str, Sign]:
    """The circular contigs, and how each is known. `declared` says of some whether the headers call them circular."""
    pattern = settings.circular_contigs
    joined = {call.junction.first.contig for call in calls if _closes_circle(call, contigs)}
    circles: dict[str, Sign] = {}
    for name in contigs.names:
        if name in declared:
            circles |= {name: "header"} if declared[name] else {}
        elif pattern and re.search(pattern, name):
            circles[name] = "name"
        elif name in joined:
            circles[name] = "reads"
    return circles


def without_origins(call_set: CallSet, circles: Collection[str]) -> CallSet:
    """With a FILTER on each call that only closes a circle, and on the whole of a chain that runs through one."""

    on_circles = (call for call in call_set.calls if call.junction.first.contig in circles)
    origins = {call.name for call in on_circles if _is_origin(call.junction, call_set.contigs)}

    def filtered(call: Call) -> Call:
        if origins.isdisjoint((call.name, *steps_of(call))):
            return call
        return replace(call, filters=(*call.filters, CIRCULAR_ORIGIN.name), somatic=False)

    filters = {**call_set.filters, CIRCULAR_ORIGIN.name: CIRCULAR_ORIGIN.meaning}
    return replace(call_set, calls=tuple(map(filtered, call_set.calls)), filters=filters)


def _closes_circle(call: Call, contigs: Contigs) -> bool:
    """Every copy may have lost the origin. A tandem duplication would keep reference fragments at its ends."""
    junction = call.junction
    if junction.kind != "duplication":
        return False
    variant, reference = sum(each.variant for each in call.counts), sum(each.reference for each in call.counts)
    is_most = (junction.size or 0) >= CIRCULAR_ORIGIN.least_kept * contigs.length_of(junction.first.contig)
    return _is_origin(junction, contigs) or (is_most and variant >= CIRCULAR_ORIGIN.odds * (reference + 1))


def _is_origin(junction: Junction, contigs: Contigs) -> bool:
    """An assembler may repeat a circle's first bases at its end, and those show as homology."""
    if junction.kind != "duplication" or junction.inserted_end is not None:
        return False
    first, second = junction.ends
    skipped = cut(first) + first.interval[0] + contigs.length_of(first.contig) - cut(second) - second.interval[1]
    return bool(max(skipped, len(junction.inserted)) < CIRCULAR_ORIGIN.slack)


def arc_of(call: Call, contigs: Contigs) -> Arc | None:
    """On a circle, to repeat one arc and to lose the other give the same junction and the same ratio of depths."""
    junction = call.junction
    if junction.kind not in ("deletion", "duplication"):
        return None
    name, (start, end) = junction.first.contig, map(cut, junction.ends)
    length = contigs.length_of(name)
    across, spans = length - end + start, (Span(name, end, length), Span(name, 0, start))
    if junction.kind == "deletion":
        return Arc("tandem_duplication", spans, across) if across < ACROSS_ORIGIN.duplicated * length else None
    if across >= ACROSS_ORIGIN.deleted * length:
        return None
    inserted = len(junction.inserted)
    return Arc("insertion", spans, inserted) if inserted > across else Arc("deletion", spans, -across)


def report_circles(circles: Mapping[str, Sign], call_set: CallSet) -> None:
    """Only those with a call, as the others change nothing."""
    called = {end.contig for call in call_set.calls for end in call.junction.ends}
    told = {"header": "the header says", "name": "its name suggests", "reads": "its reads show"}
    for name, sign in circles.items():
        if name in called:
            log.info("%s is taken for a circle, as %s", name, told[sign])
