"""Genes and their transcripts. Intervals are 0-based and half-open."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import accumulate
from typing import Literal

Strand = Literal["+", "-"]


@dataclass(frozen=True)
class Transcript:
    name: str
    exons: tuple[tuple[int, int], ...]  # in reference order
    coding: tuple[int, int] | None = None  # from the first coding base in the reference to the last
    phase: int = 0  # coding bases before the first whole codon; not 0 only where the 5' end is incomplete

    @property
    def start(self) -> int:
        return self.exons[0][0]

    @property
    def end(self) -> int:
        return self.exons[-1][1]


@dataclass(frozen=True)
class Gene:
    gene_id: str
    name: str
    contig: str  # as the reference spells it
    strand: Strand
    transcripts: tuple[Transcript, ...]  # the principal one, then any that reach beyond those before them

    @property
    def start(self) -> int:
        return min(transcript.start for transcript in self.transcripts)

    @property
    def end(self) -> int:
        return max(transcript.end for transcript in self.transcripts)

    @property
    def is_coding(self) -> bool:
        return self.transcripts[0].coding is not None

    def transcript_at(self, position: int) -> Transcript:
        """The best transcript that covers a position, or else the principal one."""
        return next((each for each in self.transcripts if each.start <= position < each.end), self.transcripts[0])


class _ContigGenes:
    def __init__(self, genes: list[Gene]) -> None:
        self.genes = sorted(genes, key=lambda gene: (gene.start, gene.end, gene.gene_id))
        self.starts = [gene.start for gene in self.genes]
        self.ends = [gene.end for gene in self.genes]
        self.furthest_end = list(accumulate(self.ends, max))


class Genes:
    """An annotation, indexed by place."""

    def __init__(self, genes: Iterable[Gene]) -> None:
        by_contig: dict[str, list[Gene]] = {}
        for gene in genes:
            by_contig.setdefault(gene.contig, []).append(gene)
        self._contigs = {contig: _ContigGenes(members) for contig, members in by_contig.items()}

    def __len__(self) -> int:
        return sum(len(contig.genes) for contig in self._contigs.values())

    def overlapping(self, contig: str, start: int, end: int) -> list[Gene]:
        """The genes that share a base with an interval, in reference order."""
        if (index := self._contigs.get(contig)) is None:
            return []
        candidates = range(bisect_left(index.furthest_end, start + 1), bisect_left(index.starts, end))
        return [index.genes[number] for number in candidates if index.ends[number] > start]

    def at(self, contig: str, position: int) -> list[Gene]:
        return self.overlapping(contig, position, position + 1)

    def nearest(self, contig: str, position: int) -> Gene | None:
        """The closest gene to a position that lies in none."""
        if (index := self._contigs.get(contig)) is None:
            return None
        after = bisect_left(index.starts, position)
        choices = [(index.starts[after] - position, after)] if after < len(index.genes) else []
        if after:
            reach = index.furthest_end[after - 1]
            choices.append((position - reach + 1, bisect_left(index.furthest_end, reach)))
        return index.genes[min(choices)[1]]
