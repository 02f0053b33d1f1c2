"""Where a position lies in a transcript."""

from typing import NamedTuple

from destruct.model.genes import Gene


class Place(NamedTuple):
    """A position, counted from the transcript's 5' end."""

    exons_before: int  # whole exons
    in_exon: bool
    bases_before: int  # of the spliced transcript


class Reading:
    """A gene's transcript at one position, read from 5' to 3'. Exons are numbered from 1."""

    def __init__(self, gene: Gene, position: int) -> None:
        self.gene = gene
        self.transcript = gene.transcript_at(position)
        self.exons = self.transcript.exons if gene.strand == "+" else self.transcript.exons[::-1]
        self.place = self._locate(position)

    def _locate(self, position: int) -> Place:
        bases = 0
        for number, (start, end) in enumerate(self.exons):
            offset = position - start if self.gene.strand == "+" else end - 1 - position
            if offset < end - start:
                return Place(number, offset >= 0, bases + max(offset, 0))
            bases += end - start
        return Place(len(self.exons), False, bases)

    @property
    def location(self) -> str:
        before = self.place.exons_before
        if self.place.in_exon:
            return f"exon {before + 1}"
        return "upstream" if before == 0 else "downstream" if before == len(self.exons) else f"intron {before}"

    def bases_in(self, exons: int) -> int:
        """The length of the first so many exons."""
        return sum(end - start for start, end in self.exons[:exons])

    def coding(self) -> range | None:
        """The bases of the spliced transcript that are translated, from its first whole codon."""
        if self.transcript.coding is None:
            return None
        start, end = self.transcript.coding
        first, last = sorted((self._locate(start).bases_before, self._locate(end - 1).bases_before))
        return range(first + self.transcript.phase, last + 1)
