"""Undo the edits of a reference, so that its real reads show no junction, and every call on them is false."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

from destruct.bench.genomes import genome_of, write_fasta
from destruct.bench.truth import flank
from destruct.bench.truth_files import read_truth
from destruct.model.bases import reverse_complement
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction
from scripts.benchmarks.harness import aligner_for, cached, measure, read_genome


def restored(genome: Genome, junctions: Sequence[Junction]) -> list[str]:
    """The chromosomes of a sample that has all these junctions in every copy, walked from the contigs' ends."""
    joins: dict[BreakEnd, tuple[BreakEnd, str]] = {}
    for junction in junctions:
        one, two = (BreakEnd(end.contig, end.position, end.side) for end in junction.ends)
        joins[one], joins[two] = (two, junction.inserted), (one, reverse_complement(junction.inserted))
    across: dict[BreakEnd, BreakEnd] = {}  # from one end of each uncut stretch to its other
    starts = []
    for name, length in zip(genome.contigs.names, genome.contigs.lengths, strict=True):
        cuts = {0, length, *(end.position + (end.side == "+") for end in joins if end.contig == name)}
        for low, high in pairwise(sorted(cuts)):
            first, last = BreakEnd(name, low, "-"), BreakEnd(name, high - 1, "+")
            across[first], across[last] = last, first
        starts += [BreakEnd(name, 0, "-"), BreakEnd(name, length - 1, "+")]
    chromosomes = []
    for entering in starts:
        bases = ""
        while leaving := across.pop(entering, None):
            del across[leaving]
            onward = BreakEnd(leaving.contig, leaving.position + (1 if leaving.side == "+" else -1), entering.side)
            bases += flank(genome, leaving, abs(leaving.position - entering.position) + 1)
            entering, inserted = joins.get(leaving, (onward, ""))
            bases += inserted
        chromosomes.append(bases)
    return list(filter(None, chromosomes))


def unedited(case: Path) -> Path:
    """A folder with `ref.fa` and `sample.bam`, from one with an edited reference and its truth."""

    def build(folder: Path) -> None:
        junctions = [true.junction for true in read_truth(case / "truth.bedpe")]
        chromosomes = restored(read_genome(case / "ref.fa.gz"), junctions)
        genome = genome_of({f"restored{number}": bases for number, bases in enumerate(chromosomes, 1)})
        write_fasta(genome, folder / "ref.fa")
        by_name, reads = folder / "by_name.bam", folder / "reads.fastq"
        measure(["samtools", "collate", "-o", by_name, case / "sample.bam", folder / "collate"])
        measure(["samtools", "fastq", by_name], reads)
        aligner_for(genome, "bwa").align([reads.read_bytes()], folder / "sample.bam")

    return cached(f"un{case.name}", build)
