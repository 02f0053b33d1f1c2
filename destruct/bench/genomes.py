"""References to simulate on: generated, cut from another, or given as text."""

from collections.abc import Mapping
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pysam

from destruct.model.arrays import Bytes
from destruct.model.bases import COMPLEMENT, UNKNOWN, encode
from destruct.model.genome import Contigs, Genome

# The consensus of the AluY family, the mobile element that is most often new in a human genome.
ALU = encode(
    "GGCCGGGCGCGGTGGCTCACGCCTGTAATCCCAGCACTTTGGGAGGCCGAGGCGGGCGGATCACGAGGTCAGGAGATCGAGACCATCCTGGCTAACACGG"
    "TGAAACCCCGTCTCTACTAAAAATACAAAAAATTAGCCGGGCGTGGTGGCGGGCGCCTGTAGTCCCAGCTACTCGGGAGGCTGAGGCAGGAGAATGGCGT"
    "GAACCCGGGAGGCGGAGCTTGCAGTGAGCCGAGATCGCGCCACTGCACTCCAGCCTGGGCGACAGAGCGAGACTCCGTCTC"
)
_LETTERS = np.frombuffer(b"ACGTN", np.uint8)
_LINE = 60
_RELATED_PIECE = (200, 2_000)  # least and most bases


def genome_of(sequences: Mapping[str, str | Bytes]) -> Genome:
    contigs = Contigs(tuple(sequences), tuple(len(sequence) for sequence in sequences.values()))
    bases = np.full(contigs.starts[-1], UNKNOWN, np.uint8)
    for start, sequence in zip(contigs.starts, sequences.values(), strict=False):
        bases[start : start + len(sequence)] = encode(sequence) if isinstance(sequence, str) else sequence
    return Genome(contigs, bases)


def contig_bases(genome: Genome, name: str) -> Bytes:
    start = genome.contigs.to_global(name, 0)
    return np.asarray(genome.bases[start : start + genome.contigs.length_of(name)])


def reversed_bases(bases: Bytes) -> Bytes:
    return COMPLEMENT[bases[::-1]]


def random_bases(random: np.random.Generator, length: int) -> Bytes:
    return random.integers(0, 4, length, np.uint8)


def diverged(random: np.random.Generator, bases: Bytes, share: float) -> Bytes:
    """A copy with about this share of its bases changed."""
    copy = bases.copy()
    changed = random.integers(0, len(copy), random.binomial(len(copy), share))
    copy[changed] = (copy[changed] + random.integers(1, 4, len(changed))) % 4
    return copy


def related_sequence(genome: Genome, share: float, divergence: float, seed: int) -> Bytes:
    """Diverged pieces of a genome in another order, as in a relative's genome or in repeats that a reference lacks."""
    random = np.random.default_rng([seed, *b"related"])
    pieces, wanted = [np.empty(0, np.uint8)], share * sum(genome.contigs.lengths)
    while wanted > 0:
        start, length = int(random.integers(len(genome.bases))), int(random.integers(*_RELATED_PIECE))
        piece = np.asarray(genome.bases[start : start + length])
        piece = diverged(random, piece[piece != UNKNOWN], divergence) if piece.min() < UNKNOWN else piece[:0]
        pieces.append(reversed_bases(piece) if random.random() < 0.5 else piece)
        wanted -= length
    return np.concatenate(pieces)


def generate_genome(lengths: Mapping[str, int], seed: int) -> Genome:
    """Random contigs with Alu-like and L1-like elements, short tandem repeats and a few near-identical copies."""
    random = np.random.default_rng(seed)
    long_element, segment = random_bases(random, 6_000), random_bases(random, 1_500)
    sequences = {}
    for name, length in lengths.items():
        alu = np.concatenate([ALU, np.zeros(15, np.uint8)])
        repeats = [diverged(random, alu, random.uniform(0.02, 0.15)) for _ in range(length // 3_000)]
        for _ in range(length // 20_000):
            repeats.append(diverged(random, long_element[-random.integers(300, 4_000) :], random.uniform(0.01, 0.15)))
        for _ in range(length // 5_000):
            repeats.append(np.resize(random_bases(random, int(random.integers(1, 7))), random.integers(12, 60)))
        repeats += [diverged(random, segment, 0.01) for _ in range(min(length // 200_000, 3))]
        sequences[name] = bases = random_bases(random, length)
        for repeat in repeats:
            start = random.integers(0, length - len(repeat))
            bases[start : start + len(repeat)] = reversed_bases(repeat) if random.random() < 0.5 else repeat
    return genome_of(sequences)


def write_fasta(genome: Genome, path: Path) -> Path:
    """Write a plain FASTA file and its index."""
    with path.open("wb") as output:
        for name in genome.contigs.names:
            output.write(f">{name}\n".encode())
            write_fasta_lines(output, contig_bases(genome, name))
    pysam.faidx(str(path))
    return path


def write_fasta_lines(output: BinaryIO, bases: Bytes) -> None:
    step = _LINE << 18
    for start in range(0, len(bases), step):
        letters = _LETTERS[bases[start : start + step]]
        whole = len(letters) // _LINE
        lines = np.full((whole, _LINE + 1), ord("\n"), np.uint8)
        lines[:, :_LINE] = letters[: whole * _LINE].reshape(whole, _LINE)
        output.write(lines.tobytes())
        if len(letters) % _LINE:
            output.write(letters[whole * _LINE :].tobytes() + b"\n")
