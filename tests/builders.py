"""Seeded builders of genomes, reads and files of alignments, for all tests. Positions are 0-based."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pysam

from destruct.formats.alignments.reader import open_alignments
from destruct.formats.fasta.reference import load_reference
from destruct.model import records as flags
from destruct.model.bases import UNKNOWN, decode, encode
from destruct.model.genome import Contigs, Genome


def random_bases(length, seed=0):
    return decode(np.random.default_rng(seed).integers(0, 4, length, np.uint8))


def make_genome(sequences, seed=0):
    """A genome from {name: bases}; a length in place of the bases gives random ones."""
    texts = {
        name: bases if isinstance(bases, str) else random_bases(bases, (seed, number))
        for number, (name, bases) in enumerate(sequences.items())
    }
    contigs = Contigs(tuple(texts), tuple(map(len, texts.values())))
    codes = np.full(contigs.starts[-1], UNKNOWN, np.uint8)
    for start, text in zip(contigs.starts, texts.values(), strict=False):
        codes[start : start + len(text)] = encode(text)
    return Genome(contigs, codes)


def fasta_text(genome, width=60):
    lines = []
    for name, length in zip(genome.contigs.names, genome.contigs.lengths, strict=True):
        bases = genome.fetch(name, 0, length)
        lines += [f">{name}", *(bases[at : at + width] for at in range(0, length, width))]
    return "\n".join(lines) + "\n"


def write_fasta(path, genome):
    Path(path).write_text(fasta_text(genome))
    return Path(path)


@dataclass(frozen=True)
class Read:
    """One record. Without `bases` it takes the genome's where it aligns, and random ones elsewhere; "*" stores none."""

    contig: str | None
    position: int = -1
    cigar: str = "100M"
    name: str = ""  # made unique if empty
    flag: int = 0
    bases: str | None = None
    qualities: int | list[int] | None = 30
    mapping_quality: int = 60
    mate_contig: str | None = None
    mate_position: int = -1
    template_length: int = 0
    tags: dict = field(default_factory=dict)

    @property
    def operations(self):
        return [(int(length), letter) for length, letter in re.findall(r"(\d+)(\D)", self.cigar)]

    @property
    def end(self):
        return self.position + sum(length for length, letter in self.operations if letter in "MDN=X")


def unmapped(bases, **fields):
    return Read(None, cigar="", bases=bases, mapping_quality=0, **{"flag": flags.UNMAPPED, **fields})


def pair(first, second, name, proper=False):
    """Two reads as mates, with flags and mate fields filled in. An unmapped one is placed beside the other."""
    if first.contig is None:
        first = replace(first, contig=second.contig, position=second.position)
    if second.contig is None:
        second = replace(second, contig=first.contig, position=first.position)
    is_measurable = first.contig == second.contig and not (first.flag | second.flag) & flags.UNMAPPED
    size = max(first.end, second.end) - min(first.position, second.position) if is_measurable else 0
    size *= 1 if first.position <= second.position else -1
    mates = []
    for read, mate, order, template_length in (
        (first, second, flags.FIRST, size),
        (second, first, flags.SECOND, -size),
    ):
        flag = read.flag | flags.PAIRED | order | flags.PROPER * proper
        flag |= flags.MATE_REVERSE * bool(mate.flag & flags.REVERSE)
        flag |= flags.MATE_UNMAPPED * bool(mate.flag & flags.UNMAPPED)
        place = {"mate_contig": mate.contig, "mate_position": mate.position, "template_length": template_length}
        mates.append(replace(read, name=name, flag=flag, **place))
    return mates


def concordant_pairs(genome, depth, seed=0, read_length=100, fragment=(350, 30), **fields):
    """Proper pairs that cover every contig. `fragment` is the mean and deviation; `fields` go to each Read."""
    random, reads = np.random.default_rng(seed), []
    for contig, length in zip(genome.contigs.names, genome.contigs.lengths, strict=True):
        for _ in range(round(depth * length / (2 * read_length))):
            size = int(np.clip(random.normal(*fragment), read_length, length))
            start = int(random.integers(0, length - size + 1))
            left = Read(contig, start, f"{read_length}M", **fields)
            right = replace(left, position=start + size - read_length, flag=left.flag | flags.REVERSE)
            ends = (left, right) if random.random() < 0.5 else (right, left)
            reads += pair(*ends, name=f"pair{seed}.{len(reads) // 2}", proper=True)
    return reads


def write_alignments(path, genome, reads, read_groups=(), order="coordinate", options=()):
    """Write BAM, SAM or CRAM, by the path's suffix, with no index.

    `read_groups` are dicts such as {"ID": "a", "SM": "x"}. Reads are sorted only if `order` is "coordinate".
    `options` are htslib's, such as "version=3.1".
    """
    path, contigs = Path(path), genome.contigs
    lengths = [{"SN": name, "LN": length} for name, length in zip(contigs.names, contigs.lengths, strict=True)]
    header = pysam.AlignmentHeader.from_dict({"HD": {"VN": "1.6", "SO": order}, "SQ": lengths, "RG": list(read_groups)})
    segments = [_segment(read, number, genome, header) for number, read in enumerate(reads)]
    if order == "coordinate":
        segments.sort(key=lambda segment: (segment.reference_id < 0, segment.reference_id, segment.reference_start))
    mode = {".bam": "wb", ".sam": "w", ".cram": "wc"}[path.suffix]
    fasta = str(write_fasta(path.with_suffix(".cram.fa"), genome)) if mode == "wc" else None
    options = [option.encode() for option in options]
    with pysam.AlignmentFile(path, mode, header=header, reference_filename=fasta, format_options=options) as out:
        for segment in segments:
            out.write(segment)
    for leftover in (fasta, f"{fasta}.fai") if fasta else ():
        Path(leftover).unlink()
    return path


def open_reads(folder, genome, reads, name="sample.bam", **arguments):
    """Write the genome and the reads into a folder and open them. `alignments.axis` is the Reference."""
    fasta = Path(folder) / "reference.fa"
    if not fasta.exists():
        write_fasta(fasta, genome)
    path = write_alignments(Path(folder) / name, genome, reads, **arguments)
    return open_alignments(path, load_reference(fasta, Path(folder) / "work"), Path(folder) / "work")


def _segment(read, number, genome, header):
    segment = pysam.AlignedSegment(header)
    segment.query_name, segment.flag = read.name or f"read{number}", read.flag
    segment.reference_id, segment.reference_start = genome.contigs.index.get(read.contig, -1), read.position
    segment.next_reference_id = genome.contigs.index.get(read.mate_contig, -1)
    segment.next_reference_start, segment.template_length = read.mate_position, read.template_length
    segment.mapping_quality, segment.cigarstring = read.mapping_quality, read.cigar
    bases = _bases(read, number, genome) if read.bases is None else read.bases
    if bases != "*":
        segment.query_sequence = bases
        segment.query_qualities = [read.qualities] * len(bases) if isinstance(read.qualities, int) else read.qualities
    segment.set_tags(list(read.tags.items()))
    return segment


def _bases(read, number, genome):
    parts, position = [], read.position
    for length, letter in read.operations:
        if letter in "M=X":
            bases = genome.fetch(read.contig, position, position + length).ljust(length, "N")
            parts.append(bases.translate(str.maketrans("ACGT", "CGTA")) if letter == "X" else bases)
        elif letter in "IS":
            parts.append(random_bases(length, (number, len(parts), 1)))
        position += length * (letter in "MDN=X")
    return "".join(parts)
