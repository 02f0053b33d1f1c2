"""What the earlier stages know that events need."""

from statistics import fmean

from destruct.events.context import Context
from destruct.pipeline.study import Study
from destruct.resolve.describe import junction_of
from destruct.scan.stage import Scan
from destruct.score.chains import CHAIN
from destruct.score.stage import Scored


def event_context(study: Study, scan: Scan, scored: Scored | None = None) -> Context:
    genome = study.reference.genome
    traced = zip(scored.call_set.calls, scored.traces, strict=True) if scored else ()
    wholes = {call.number: junction_of(genome, trace.candidate) for call, trace in traced if CHAIN.key in call.info}
    libraries = [library for library in scan.libraries if library.fragments]
    if not libraries:
        return Context(genome, elements=study.elements)
    weights = [library.fragments for library in libraries]
    return Context(
        genome=genome,
        depths=[each.depth for each in scan.inputs],
        fragment_length=fmean([max(each.mean, each.read_length, 1) for each in libraries], weights),
        fragment_bases=fmean([each.read_length * (1 + (each.orientation != "single")) for each in libraries], weights),
        counted_at=wholes,
        elements=study.elements,
    )
