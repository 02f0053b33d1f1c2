"""Gene fusions: a junction that joins the 5' part of one gene to the 3' part of another."""

from collections.abc import Iterator, Sequence

from destruct.events.breaks import copy_changes
from destruct.events.chains import split_wholes, steps_of
from destruct.events.transcripts import Reading
from destruct.model.calls import Call
from destruct.model.events import Event, Frame, Fusion, FusionPartner, Span
from destruct.model.genes import Gene, Genes
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.events import EventSettings

_CODON = 3


def find_fusions(event: Event, calls: Sequence[Call], genes: Genes, settings: EventSettings) -> Iterator[Fusion]:
    if event.type in ("insertion", "retrocopy"):  # a transcript's copy ends in its tail, and the host gene reads on
        return
    own, wholes = split_wholes(calls)
    # Transcription runs straight through the short pieces of a chain, so its whole speaks for its steps.
    steps = {step for whole in wholes for step in steps_of(whole)}
    copied = []
    if event.type == "dispersed_duplication":
        gains = [span for span, change in copy_changes([call.junction for call in own]) if change == "DUP"]
        copied = sorted(gains, key=lambda span: span.length)[-1:]
    for call in calls:
        junction = call.junction
        if junction.second is None or call.name in steps:
            continue
        for head, tail in ((junction.first, junction.second), (junction.second, junction.first)):
            for five, three in _gene_pairs(head, tail, genes, settings.promoter_reach):
                fused = _fuse(junction, Reading(five, head.position), Reading(three, tail.position), head, tail)
                if fused and all(_holds_an_exon(piece, (five, three)) for piece in copied):
                    yield Fusion(*fused, call.name, event.name, event.origin)


def _gene_pairs(head: BreakEnd, tail: BreakEnd, genes: Genes, promoter_reach: int) -> list[tuple[Gene, Gene]]:
    """Genes transcribed into the junction at `head`, with genes that carry on away from it at `tail`."""
    # A `+` end keeps what lies to its left: the start of a gene on the `+` strand, or the end of one on the `-`.
    leading = [gene for gene in genes.at(head.contig, head.position) if gene.strand == head.side]
    if not leading:
        return []
    following = [gene for gene in genes.at(tail.contig, tail.position) if gene.strand != tail.side]
    if not following:
        # Transcription may run on through a short stretch into a gene that has lost its promoter.
        start = tail.position if tail.side == "-" else tail.position - promoter_reach
        ahead = genes.overlapping(tail.contig, start, start + promoter_reach + 1)
        following = [gene for gene in ahead if gene.strand != tail.side and gene.is_coding]
        following = sorted(following, key=lambda gene: gene.start if tail.side == "-" else -gene.end)[:1]
    return [
        (five, three)
        for five in leading
        for three in following
        if five.name != three.name and not _covers(five, tail) and not _covers(three, head)
    ]


def _covers(gene: Gene, end: BreakEnd) -> bool:
    return gene.contig == end.contig and gene.start <= end.position < gene.end


def _holds_an_exon(piece: Span, partners: Sequence[Gene]) -> bool:
    """A copied piece of an intron, dropped into another gene, is spliced out again and fuses nothing."""
    return any(
        gene.contig == piece.contig and start < piece.end and piece.start < end
        for gene in partners
        for transcript in gene.transcripts
        for start, end in transcript.exons
    )


def _fuse(
    junction: Junction, five: Reading, three: Reading, head: BreakEnd, tail: BreakEnd
) -> tuple[FusionPartner, FusionPartner, Frame] | None:
    """The spliced product, if each partner has an exon to give."""
    last_exon, first_exon = five.place.exons_before, three.place.exons_before + 1
    if five.place.in_exon and three.place.in_exon and junction.precise:
        last_exon += 1
        kept, skipped, inserted = five.place.bases_before + 1, three.place.bases_before, len(junction.inserted)
    else:
        # A broken exon has lost a splice site and is skipped. A first exon never had an acceptor.
        first_exon = max(first_exon + three.place.in_exon, 2)
        kept, skipped, inserted = five.bases_in(last_exon), three.bases_in(first_exon - 1), 0
    if last_exon == 0 or first_exon > len(three.exons):
        return None
    frame = _frame(five.coding(), kept, inserted, three.coding(), skipped)
    return _partner(five, head, last_exon), _partner(three, tail, first_exon), frame


def _frame(five: range | None, kept: int, inserted: int, three: range | None, skipped: int) -> Frame:
    """The product has the first `kept` bases of one transcript, and all but the first `skipped` of the other."""
    if three is None or skipped >= three.stop:
        return "non_coding"
    if five is None or kept <= five.start:
        return "promoter_swap" if skipped <= three.start else "non_coding"
    if kept >= five.stop:
        return "non_coding"
    shift = (kept - five.start + inserted) - (skipped - three.start)
    return "out_of_frame" if shift % _CODON else "in_frame"


def _partner(reading: Reading, end: BreakEnd, exon: int) -> FusionPartner:
    gene, bare_end = reading.gene, BreakEnd(end.contig, end.position, end.side)
    return FusionPartner(gene.gene_id, gene.name, reading.transcript.name, bare_end, reading.location, exon)
