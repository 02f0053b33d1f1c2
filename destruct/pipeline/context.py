"""What the earlier stages know that events need."""

from collections.abc import Iterable
from statistics import fmean

from destruct.events.circles import Sign, find_circles, report_circles, without_origins
from destruct.events.context import Context
from destruct.events.elements import with_whole_elements
from destruct.events.rules import CIRCULAR_ORIGIN, OLD_COPY
from destruct.formats.fasta.contig_names import find_contig
from destruct.model.calls import Call
from destruct.pipeline.study import Study
from destruct.runtime.run import Run
from destruct.scan.stage import Scan
from destruct.score.stage import Scored
from destruct.settings.events import EventSettings


def circles_of(study: Study, calls: Iterable[Call]) -> dict[str, Sign]:
    """One header that calls a contig circular outweighs others that call it linear, which may be a mere default."""
    contigs, declared = study.reference.contigs, dict[str, bool]()
    for name, is_circular in (entry for each in study.inputs for entry in each.header.circular):
        if contig := find_contig(name, contigs):
            declared[contig] = is_circular or declared.get(contig, False)
    return find_circles(contigs, calls, declared, study.events)


def review_calls(run: Run, scored: Scored, context: Context, settings: EventSettings) -> Scored:
    """Filter the origins of circular contigs, and join the edges of mobile elements."""
    run.summary["circular_contigs"] = context.circles
    report_circles(context.circles, scored.call_set)
    call_set, order = with_whole_elements(without_origins(scored.call_set, context.circles), context, settings)
    names = CIRCULAR_ORIGIN.name, OLD_COPY.name
    run.count_rules("events", {name: sum(name in call.filters for call in call_set.calls) for name in names})
    return scored._replace(call_set=call_set, traces=[scored.traces[place] for place in order])


def event_context(study: Study, scan: Scan, calls: Iterable[Call] = ()) -> Context:
    genome, circles = study.reference.genome, circles_of(study, calls)
    libraries = [library for library in scan.libraries if library.fragments]
    if not libraries:
        return Context(genome, elements=study.elements, circles=circles)
    weights = [library.fragments for library in libraries]
    return Context(
        genome=genome,
        depths=[each.depth for each in scan.inputs],
        fragment_length=fmean([max(each.mean, each.read_length, 1) for each in libraries], weights),
        fragment_bases=fmean([each.read_length * (1 + (each.orientation != "single")) for each in libraries], weights),
        elements=study.elements,
        circles=circles,
    )
