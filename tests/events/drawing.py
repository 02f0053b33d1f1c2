"""Calls written as text: `1:999+ 2:5000-` joins two 0-based last kept bases."""

import re

from destruct.events.stage import find_events
from destruct.model.calls import AlleleCounts, Call, CallSet, Sample
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.events import EventSettings

CONTIGS = Contigs(tuple("1234"), (200_000_000,) * 4)
PAIR = (Sample("t", "tumour", "t.bam"), Sample("n", "normal", "n.bam"))


def junction(text, contigs=CONTIGS, **fields):
    ends = [BreakEnd(name, int(at), side) for name, at, side in re.findall(r"(\w+):(\d+)([+-])", text)]
    ends.sort(key=lambda end: (contigs.index[end.contig], end.position))
    return Junction(ends[0], ends[1] if len(ends) > 1 else None, **fields)


def call(number, joined, *, somatic=True, filters=(), variant=(10, 0)):
    joined = junction(joined) if isinstance(joined, str) else joined
    counts = tuple(AlleleCounts(variant_split=count, reference_split=10) for count in variant)
    return Call(number, joined, 50.0, filters, counts, somatic)


def events_of(*calls, genes=None, contigs=CONTIGS, samples=PAIR, **settings):
    made = tuple(each if isinstance(each, Call) else call(number, each) for number, each in enumerate(calls, 1))
    return find_events(CallSet(contigs, samples, made, {"weak": "Weak"}), genes, EventSettings(**settings))
