"""What a real genome has and the speed pair lacks: more abnormal fragments, a person's variants and a centromere.

Each is a small aligned pair, from which `tiles` makes large inputs.
"""

import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pysam

from destruct.bench.genomes import contig_bases, diverged, genome_of, random_bases, write_fasta
from destruct.bench.reads import Source, generate_reads
from destruct.bench.truth_files import write_truth_bedpe
from destruct.formats.bed.regions import merge_intervals
from destruct.model.arrays import Bytes
from destruct.model.bases import encode
from scripts.benchmarks.datasets import ORDINARY, dataset
from scripts.benchmarks.harness import aligner_for, cached, human_genome, measure, read_genome

DEPTHS = {"tumour": 60, "normal": 30}

# Shares of all fragments. Chimeras and hairpins already give the discordant and split ones.
_HALF_MAPPED, _CLIPPED = 0.011, 0.010
_TAILS = 12, 80  # the shortest and the longest tail that is spoilt
_LEAST_VARIANT, _FLANK = 20, 1_100  # reads are made this far around each variant of this size
_LETTERS = np.frombuffer(b"ACGT", np.uint8)
# Every base of these reads is recoded in a tile, and an adapter must not be.
_WITHOUT_ADAPTERS = replace(ORDINARY, read_through=0, poly_g=0)

Variant = tuple[int, int, str, tuple[int | None, ...]]  # start, end, the bases in their place, and the genotype


def noisy_pair() -> Path:
    return cached("speed-noisy", _add_noise)


def person_pair() -> Path:
    return cached("person", _person)


def centromere_pair() -> Path:
    return cached("centromere", _centromere)


def person_variants() -> Path:
    if not os.environ.get("VARIANTS"):
        sys.exit("Set VARIANTS to a VCF file of one person's phased variants on chr20; docs/benchmarks.md says which.")
    return Path(os.environ["VARIANTS"])


def spoilt(reads: Iterable[bytes], half_mapped: float, random: np.random.Generator) -> Iterator[bytes]:
    """One read of each pair is replaced by random bases: all of it in the share `half_mapped`, or else its tail."""
    for chunk in reads:
        lines = chunk.splitlines(keepends=True)
        for pair in range(0, len(lines), 8):
            at = pair + 1 + 4 * int(random.integers(2))
            length = len(lines[at]) - 1
            lost = length if random.random() < half_mapped else int(random.integers(*_TAILS))
            lines[at] = lines[at][: length - lost] + _LETTERS[random_bases(random, lost)].tobytes() + b"\n"
        yield b"".join(lines)


def _add_noise(folder: Path) -> None:
    speed, random = dataset("speed"), np.random.default_rng(1)
    genome, share = read_genome(speed / "ref.fa"), _HALF_MAPPED + _CLIPPED
    for name in ("ref.fa", "truth.bedpe"):
        shutil.copy(speed / name, folder)
    (scratch := folder / "added").mkdir()
    for name, depth in DEPTHS.items():
        sources = [Source(contig_bases(genome, contig), depth * share) for contig in genome.contigs.names]
        reads = spoilt(generate_reads(sources, _WITHOUT_ADAPTERS, 1, f"{name}-n"), _HALF_MAPPED / share, random)
        added = aligner_for(genome, "bwa-fast").align(reads, scratch / f"{name}.bam")
        measure(["samtools", "merge", "-c", "-l", 1, "--no-PG", folder / added.name, speed / added.name, added])
    shutil.rmtree(scratch)


def haplotype(reference: Bytes, loci: Sequence[tuple[int, int]], variants: Sequence[Variant], copy: int) -> Bytes:
    """The loci end to end, with the variants that this copy of the chromosome carries."""
    pieces, carried = [], [variant for variant in variants if variant[3][copy]]
    starts = np.array([variant[0] for variant in carried])
    for cursor, stop in loci:
        for start, end, bases, _ in carried[slice(*starts.searchsorted([cursor, stop]))]:
            if cursor <= start and end <= stop:
                pieces += [reference[cursor:start], encode(bases)]
                cursor = end
        pieces.append(reference[cursor:stop])
    return np.concatenate(pieces)


def _person(folder: Path) -> None:
    """All of chr20's variants of some size, with their surroundings, on one short contig."""
    with pysam.VariantFile(str(person_variants())) as file:
        variants = [(each.start, each.stop, each.alts[0], each.samples[0]["GT"]) for each in file if each.alts]
    large = [(start, end) for start, end, bases, _ in variants if abs(len(bases) - end + start) >= _LEAST_VARIANT]
    loci = merge_intervals((start - _FLANK, end + _FLANK) for start, end in large)
    reference = contig_bases(human_genome(), "chr20")
    copies = [haplotype(reference, loci, variants, copy) for copy in range(2)]
    _write_pair("chr20p", np.concatenate([reference[start:end] for start, end in loci]), copies, folder)


def _centromere(folder: Path) -> None:
    """Alpha satellite and GGAAT. The person has several times the reference's length of each, in another order."""
    random = np.random.default_rng(1)
    monomer = random_bases(random, 171)
    unit = np.concatenate([diverged(random, monomer, 0.2) for _ in range(12)])
    alpha = diverged(random, np.resize(unit, 100_000), 0.015)
    simple = diverged(random, np.resize(encode("GGAAT"), 10_000), 0.12)

    def shuffled(array: Bytes, period: int, piece: int, length: int) -> Bytes:
        starts = period * random.integers((len(array) - piece) // period, size=length // piece)
        return diverged(random, np.concatenate([array[start : start + piece] for start in starts]), 0.01)

    copies = [np.concatenate([shuffled(alpha, 171, 1_710, 200_000), shuffled(simple, 5, 400, 100_000)]) for _ in "12"]
    _write_pair("chr20s", np.concatenate([alpha, simple]), copies, folder)


def _write_pair(contig: str, reference: Bytes, copies: Sequence[Bytes], folder: Path) -> None:
    genome = genome_of({contig: reference})
    write_fasta(genome, folder / "ref.fa")
    write_truth_bedpe([], folder / "truth.bedpe")
    for name, depth in DEPTHS.items():
        sources = [Source(copy, depth / len(copies)) for copy in copies]
        reads = generate_reads(sources, _WITHOUT_ADAPTERS, 1, f"{name}-{contig[-1]}")
        aligner_for(genome, "bwa-fast").align(reads, folder / f"{name}.bam")
