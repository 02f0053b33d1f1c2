"""The junctions that a simulation made, and what can be worked out about them from the reference."""

from dataclasses import dataclass, replace

from destruct.model.bases import reverse_complement
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction

TYPE_OF_KIND = {"deletion": "DEL", "duplication": "DUP", "inversion": "INV", "insertion": "INS", "single": "INS"}
_LONGEST_HOMOLOGY = 100


@dataclass(frozen=True)
class TrueJunction:
    """A junction as it was made: its ends are in reference order, but are not shifted within their homology."""

    junction: Junction
    type: str  # DEL, DUP, INV, INS, or BND for the rest
    somatic: bool
    group: str  # what recall is reported by, such as the kind of event
    allele_fraction: float | None = None  # the share of haplotypes that carry it, in the tumour if there is one
    genotype: str | None = None  # of a germline junction
    event: str | None = None


def join(genome: Genome, leaving: BreakEnd, inserted: str, entering: BreakEnd) -> Junction:
    """The junction between two ends, with the earlier one first."""
    if _order(genome, entering) < _order(genome, leaving):
        return Junction(entering, leaving, reverse_complement(inserted))
    return Junction(leaving, entering, inserted)


def _order(genome: Genome, end: BreakEnd) -> tuple[int, int]:
    return genome.contigs.index[end.contig], end.position


def flank(genome: Genome, end: BreakEnd, length: int) -> str:
    """The kept bases, read towards the break."""
    if end.side == "+":
        return genome.fetch(end.contig, end.position + 1 - length, end.position + 1)
    return reverse_complement(genome.fetch(end.contig, end.position, end.position + length))


def spell(genome: Genome, junction: Junction, length: int) -> str:
    """The sequence across a junction, with flanks of this length."""
    beyond = reverse_complement(flank(genome, junction.second, length)) if junction.second else ""
    return flank(genome, junction.first, length) + junction.inserted + beyond


def overrun(genome: Genome, end: BreakEnd, other: BreakEnd) -> int:
    """For how many bases past `end` the reference goes on as the junction does."""
    lost = (
        BreakEnd(end.contig, end.position + 1, "-") if end.side == "+" else BreakEnd(end.contig, end.position - 1, "+")
    )
    pairs = zip(
        flank(genome, lost, _LONGEST_HOMOLOGY)[::-1], flank(genome, other, _LONGEST_HOMOLOGY)[::-1], strict=False
    )
    return next((length for length, (ours, theirs) in enumerate(pairs) if ours != theirs), _LONGEST_HOMOLOGY)


def leftmost(genome: Genome, junction: Junction) -> Junction:
    """The same junction as results describe it: with its homology, and the first end as far left as that allows."""
    first, second = junction.first, junction.second
    if second is None or junction.inserted:
        return junction
    onward, backward = overrun(genome, first, second), overrun(genome, second, first)
    shift, homology = backward if first.side == "+" else onward, onward + backward
    together = first.side != second.side
    first = replace(first, position=first.position - shift, interval=(0, homology))
    position = second.position - shift if together else second.position + shift
    second = replace(second, position=position, interval=(0, homology) if together else (-homology, 0))
    return Junction(first, second, homology=homology)


def as_two_ends(junction: Junction) -> Junction:
    """A single break-end is listed and scored as an insertion at its site."""
    end = junction.first
    if junction.second is not None:
        return junction
    if end.side == "+":
        return replace(junction, second=BreakEnd(end.contig, end.position + 1, "-"))
    return Junction(BreakEnd(end.contig, end.position - 1, "+"), end, reverse_complement(junction.inserted))
