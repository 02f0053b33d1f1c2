"""The simulation of Sun et al. (Breakpointer, section 3.1): indels in real sequence, read single-ended at 30x.

Reads come from a stretch of chr20 and are aligned to the whole reference.
"""

import os
import tempfile
from functools import cache, partial
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.genomes import ALU, contig_bases, diverged, random_bases
from destruct.bench.reads import Source
from destruct.model.arrays import Bools, Bytes, Ints
from destruct.settings.simulate import LibrarySettings
from scripts.benchmarks.harness import DESTRUCT, aligner_for, cached, human_genome, measure, print_table, require

START, SPACING, EVENTS, DEPTH, SNPS = 12_000_000, 4_000, 560, 30, 0.001
SIZES = {
    "deletion, 1-4 bp": (1, 4),
    "insertion, 1-4 bp": (1, 4),
    "deletion, 5-49 bp": (5, 49),
    "insertion, 5-49 bp": (5, 49),
    "deletion, 50-1,000 bp": (50, 1_000),
    "insertion, 151-1,000 bp": (151, 1_000),
    "insertion of an Alu": (len(ALU), len(ALU)),
}
LIBRARIES = {
    "36 bp, bwa aln": ("bwa-aln", LibrarySettings(read_length=36, paired=False, error_rate=0.01)),
    "150 bp, bwa mem": ("bwa", LibrarySettings(read_length=150, paired=False)),
}


class Indel(NamedTuple):
    group: str
    homozygous: bool
    start: int  # the bases replaced, half-open
    end: int
    inserted: Bytes


@cache
def indels() -> list[Indel]:
    random, made = np.random.default_rng(1), []
    for number in range(EVENTS):
        group, (least, most) = list(SIZES.items())[number % len(SIZES)]
        size = int(np.exp(random.uniform(np.log(least), np.log(most + 1))))
        start = START + number * SPACING + int(random.integers(1_000, 2_000))
        deleted = size if group.startswith("deletion") else 0
        inserted = diverged(random, ALU, 0.01) if "Alu" in group else random_bases(random, size - deleted)
        made.append(Indel(group, number % 2 == 0, start, start + deleted, inserted))
    return made


def haplotype(carried: list[Indel], seed: int) -> Bytes:
    stretch = contig_bases(human_genome(), "chr20")[START : START + EVENTS * SPACING]
    bases, done, pieces = diverged(np.random.default_rng(seed), stretch, SNPS), 0, []
    for indel in carried:
        pieces += [bases[done : indel.start - START], indel.inserted]
        done = indel.end - START
    return np.concatenate([*pieces, bases[done:]])


def simulate(aligner: str, library: LibrarySettings, folder: Path) -> None:
    haplotypes = haplotype(indels(), 2), haplotype([indel for indel in indels() if indel.homozygous], 3)
    sources = [Source(bases, DEPTH / 2) for bases in haplotypes]
    aligner_for(human_genome(), aligner).sequence(sources, library, 4, folder / "sample.bam")


def read_regions(path: Path) -> Ints:
    """Half-open intervals. One on another contig gets a place that no indel has."""
    rows = [line.split("\t") for line in path.read_text().splitlines() if not line.startswith("#")]
    return np.array([(int(row[3]) - 1, int(row[4])) if row[0] == "chr20" else (0, 0) for row in rows]).reshape(-1, 2)


def judge(regions: Ints) -> tuple[Bools, Bools]:
    """By the paper's rules: the indels with a breakpoint inside a region, and the regions that overlap no indel."""
    start, end = np.array([(indel.start, indel.end) for indel in indels()]).T[:, :, None]
    low, high = regions.T
    found = ((low <= start) & (start <= high) | (low <= end) & (end <= high)).any(axis=1)
    return found, ~((low <= end) & (start <= high)).any(axis=0)


def main() -> None:
    require("bwa", "samtools")
    group, homozygous = (np.array([indel[field] for indel in indels()]) for field in (0, 1))
    groups = {name: group == name for name in SIZES} | {"all from 5 bp": np.char.find(group, "1-4") < 0}
    recall: dict[str, list[float]] = {}
    totals: list[list[object]] = []
    for (name, (aligner, library)), options in product(LIBRARIES.items(), ([], ["--min-gap", "1"])):
        bam = cached(f"end-depth/{aligner}", partial(simulate, aligner, library)) / "sample.bam"
        with tempfile.TemporaryDirectory() as folder:
            command = [*DESTRUCT, "end-depth", bam, os.environ["REFERENCE"], *options, "-t", 1, "-o", folder]
            usage = [measure(command) for _ in range(1 if totals else 2)][-1]  # the first run may compile kernels
            found, false = judge(read_regions(Path(folder) / "regions.gff3"))
        label = " ".join([name, *options])
        for zygosity, carriers in (("both", homozygous), ("one", ~homozygous)):
            recall[f"{label}, {zygosity}"] = [found[members & carriers].mean() for members in groups.values()]
        totals.append([label, len(false), int(false.sum()), false.mean(), f"{usage.cpu:.1f}"])
    title = f"Recall of {EVENTS} simulated indels in {EVENTS * SPACING / 1e6} Mb at {DEPTH}x, on both haplotypes or one"
    print_table(title, ["Indel", *recall], zip(groups, *recall.values(), strict=True))
    print_table("Regions", ["Reads", "Regions", "False", "Share false", "CPU (s)"], totals)


if __name__ == "__main__":
    main()
