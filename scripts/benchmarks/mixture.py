"""What the mixture is for: two junctions of one orientation, 100 to 500 bases apart, that few reads cross."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.evaluate import evaluate
from destruct.bench.genomes import contig_bases, genome_of, write_fasta
from destruct.bench.reads import Source, generate_reads
from destruct.bench.truth import TrueJunction, join, spell
from destruct.bench.truth_files import write_truth_bedpe
from destruct.model.bases import reverse_complement
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Side
from destruct.settings.simulate import LibrarySettings
from scripts.benchmarks.harness import aligner_for, cached, human_genome, print_table
from scripts.benchmarks.runs import run_destruct

LOCI, SPACING = 160, 3_000  # every fourth locus has one junction, to show any that is cut in two
APART = (100, 500)
BACKGROUND_DEPTH = 8
ALONE, TWIN = "alone", "twin"


class Design(NamedTuple):
    library: LibrarySettings
    depth: float  # of a junction's allele
    pairs_alone: bool  # whether the pairs with a read across the junction are taken out


_USUAL = LibrarySettings(100, fragment_mean=450, fragment_deviation=60)
_LONG = LibrarySettings(100, fragment_mean=700, fragment_deviation=70)
DESIGNS = {
    "usual-pairs": Design(_USUAL, 10, True),
    "long-pairs": Design(_LONG, 5, True),
    "long-all": Design(_LONG, 4, False),
}
VARIANTS = {"with": "", "without": "[cluster]\nmixture = false\n"}


def draw_junctions(genome: Genome, random: np.random.Generator) -> list[TrueJunction]:
    """Each end of a twin lies 100 to 500 bases to either side of the same end of the other."""
    sides: tuple[Side, ...] = ("+", "-")
    truth = []
    for locus, partner in enumerate(random.permutation(LOCI).tolist()):
        places = zip(genome.contigs.names, (locus, partner), strict=True)
        ends = [BreakEnd(name, SPACING * (at + 1), sides[random.integers(2)]) for name, at in places]
        shifts = (random.integers(*APART, 2) * random.choice([-1, 1], 2)).tolist()
        moved = [replace(end, position=end.position + shift) for end, shift in zip(ends, shifts, strict=True)]
        for first, second in (ends, moved) if locus % 4 else (ends,):
            truth.append(TrueJunction(join(genome, first, "", second), "BND", False, TWIN if locus % 4 else ALONE))
    return truth


def uncrossed(reads: Iterable[bytes], across: str) -> Iterator[bytes]:
    """The pairs in which neither read holds these bases."""
    for chunk in reads:
        lines = chunk.splitlines(keepends=True)
        pairs = (b"".join(lines[first : first + 8]) for first in range(0, len(lines), 8))
        yield b"".join(each for each in pairs if not re.search(f"{across}|{reverse_complement(across)}".encode(), each))


def simulate(design: Design, folder: Path) -> None:
    bases, length = contig_bases(human_genome(), "chr20"), SPACING * (LOCI + 1)
    genome = genome_of({"one": bases[8_000_000:][:length], "two": bases[12_000_000:][:length]})
    write_fasta(genome, folder / "ref.fa")
    truth = draw_junctions(genome, np.random.default_rng(round(design.library.fragment_mean)))
    write_truth_bedpe(truth, folder / "truth.bedpe")
    background = (Source(contig_bases(genome, name), BACKGROUND_DEPTH) for name in genome.contigs.names)
    reads = [generate_reads(background, design.library, 1, elsewhere=genome.bases)]
    for number, true in enumerate(truth):
        allele = Source(spell(genome, true.junction, SPACING // 3), design.depth)
        own = generate_reads([allele], design.library, 1, f"sv{number}", genome.bases)
        reads.append(uncrossed(own, spell(genome, true.junction, 4)) if design.pairs_alone else own)
    aligner_for(genome).align(chain(*reads), folder / "sample.bam")


def main() -> None:
    rows = []
    for label, design in DESIGNS.items():
        data, library = cached(f"twins-{label}", partial(simulate, design)), design.library
        title = f"{library.fragment_mean:g} ± {library.fragment_deviation:g}", "pairs" if design.pairs_alone else "all"
        for name, config in VARIANTS.items():
            calls = run_destruct([data / "sample.bam", data / "ref.fa"], f"{data.name}/{name}", config=config).calls
            result = evaluate(calls, data / "truth.bedpe")
            found = {row.name: f"{row.found}/{row.truth}" for row in result.strata["group"]}
            rows.append([*title, name, found[TWIN], found[ALONE], len(result.tally.false), result.tally.f1])
    header = ["Fragments", "evidence", "mixture", "twins", "alone", "false", "F1"]
    print_table("Simulated close junctions, 2x100 bp, PASS calls", header, rows)


if __name__ == "__main__":
    main()
