"""The genes at break-ends, and those that an event disrupts, deletes or duplicates."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from destruct.events.breaks import copy_changes
from destruct.events.grouping import Group
from destruct.events.transcripts import Reading
from destruct.model.calls import GeneHit
from destruct.model.events import Change, Event, Span
from destruct.model.genes import Gene, Genes
from destruct.model.junction import BreakEnd


def gene_hit(end: BreakEnd, genes: Genes) -> GeneHit | None:
    """The gene at a break-end, or else the nearest. Of several, a coding gene comes first, then one hit in an exon."""
    if not (found := genes.at(end.contig, end.position)):
        if (nearest := genes.nearest(end.contig, end.position)) is None:
            return None
        found = [nearest]
    readings = (Reading(gene, end.position) for gene in found)
    best = max(readings, key=lambda reading: (reading.gene.is_coding, reading.place.in_exon))
    return GeneHit(best.gene.gene_id, best.gene.name, best.location)


def with_genes(event: Event, group: Group, genes: Genes) -> Event:
    """Copied sequence breaks genes only at its `site`, and what is copied from RNA brings no whole gene."""
    junctions, site = [call.junction for call in group.calls], group.site
    ends = list(site) if site or event.type == "retrocopy" else [end for each in junctions for end in each.ends]
    broken = [gene for end in ends for gene in genes.at(end.contig, end.position)]
    whole = [
        (gene, change)
        for span, change in _changes(group)
        for gene in genes.overlapping(*span)
        if span.start <= gene.start and gene.end <= span.end
    ]
    return replace(
        event,
        genes_disrupted=_names(gene for gene in broken if not _within_one_intron(gene, ends)),
        genes_deleted=_names(gene for gene, change in whole if change == "DEL"),
        genes_duplicated=_names(gene for gene, change in whole if change == "DUP"),
    )


def _changes(group: Group) -> Iterable[tuple[Span, Change]]:
    if group.type in ("insertion", "retrocopy"):
        return ()
    if group.arc:
        return [(span, "DEL" if group.arc.length < 0 else "DUP") for span in group.arc.spans]
    return copy_changes([call.junction for call in group.calls])


def _within_one_intron(gene: Gene, ends: Sequence[BreakEnd]) -> bool:
    if len(ends) == 1 or any(end.contig != gene.contig for end in ends):
        return False
    positions = [end.position for end in ends]
    left, right = Reading(gene, min(positions)), Reading(gene, max(positions))
    return left.transcript is right.transcript and left.place == right.place and not left.place.in_exon


def _names(genes: Iterable[Gene]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(gene.name for gene in genes))
