"""Integrations of a virus that the reference includes."""

import re
from collections.abc import Sequence

from destruct.events.breaks import cut, separation
from destruct.events.grouping import Group
from destruct.model.calls import Call
from destruct.model.events import Insert
from destruct.model.junction import BreakEnd
from destruct.settings.events import EventSettings


def viral_integrations(calls: Sequence[Call], settings: EventSettings) -> list[Group]:
    """A virus is so short that all its ends are neighbours, so only the host's ends say what belongs together."""
    joining = [call for call in calls if call.junction.kind == "translocation"]
    contigs = {end.contig for call in joining for end in call.junction.ends}
    viruses = {name for name in contigs if settings.viral_contigs and re.search(settings.viral_contigs, name)}
    found: list[tuple[str, BreakEnd, Call]] = []
    for call in joining:
        host, virus = sorted(call.junction.ends, key=lambda end: end.contig in viruses)
        if virus.contig in viruses and host.contig not in viruses:
            found.append((virus.contig, host, call))
    groups: list[Group] = []
    for name, host, call in sorted(found, key=lambda each: (each[0], each[1].contig, cut(each[1]))):
        group = Group([call], "viral_integration", (host,), Insert(name))
        if groups and groups[-1].insert == group.insert and _is_near(groups[-1].site[-1], host, settings):
            earlier = groups.pop()
            group = group._replace(calls=[*earlier.calls, call], site=(*earlier.site, host))
        groups.append(group)
    return groups


def _is_near(one: BreakEnd, other: BreakEnd, settings: EventSettings) -> bool:
    return one.contig == other.contig and separation(one, other) <= settings.neighbour_reach
