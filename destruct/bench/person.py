"""A real person's variants, small and large, read from a VCF and put on two haplotypes."""

import logging
import re
from bisect import bisect_right
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from operator import eq
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.events import Event, Join, Piece, Segment
from destruct.bench.genomes import reversed_bases
from destruct.errors import InputError
from destruct.formats.bed.regions import Region
from destruct.formats.fasta.contig_names import find_contig
from destruct.formats.vcf.junctions import allele_junctions
from destruct.formats.vcf.reader import allele_info, record_columns, split_record, vcf_lines
from destruct.formats.vcf.symbolic import Info, symbolic_type
from destruct.model.arrays import Bytes
from destruct.model.bases import UNKNOWN, encode
from destruct.model.genome import Genome

log = logging.getLogger(__name__)

_BASES = re.compile("[ACGTN]+")
_MOST_MISMATCHED = 0.1  # of REF alleles; in another build three quarters differ


class Edit(NamedTuple):
    """The half-open interval of global coordinates that a variant replaces, and what stands there instead."""

    start: int
    end: int
    piece: Piece

    @property
    def kind(self) -> str:
        if isinstance(self.piece, Segment):
            return "inversion" if self.piece.reverse else "duplication"
        return "insertion" if len(self.piece) > self.end - self.start else "deletion"

    @property
    def size(self) -> int:
        if isinstance(self.piece, Segment):
            return self.piece.end - self.piece.start
        return abs(len(self.piece) - (self.end - self.start))

    @property
    def extent(self) -> tuple[int, int]:
        return self.piece.start if isinstance(self.piece, Segment) else self.start, self.end

    @property
    def event(self) -> Event:
        return Event([(self.start, self.end)], [Join(0, [self.piece], 1)])


@dataclass(frozen=True)
class EditedHaplotype:
    genome: Genome
    edits: list[Edit] = field(default_factory=list)  # in order, and none overlaps another

    def bases(self, start: int, end: int) -> Bytes:
        """An edit that the interval cuts is left out. An insertion goes with the base before it."""
        first = bisect_right(self.edits, (start, start), key=lambda edit: edit[:2])
        last = bisect_right(self.edits, end, key=lambda edit: edit.end)
        pieces, at = [], start
        for edit in self.edits[first:last]:
            pieces += [self.genome.bases[at : edit.start], self._spell(edit.piece)]
            at = edit.end
        return np.concatenate([*pieces, self.genome.bases[at:end]])

    def _spell(self, piece: Piece) -> Bytes:
        if not isinstance(piece, Segment):
            return piece
        bases = self.genome.bases[piece.start : piece.end]
        return reversed_bases(bases) if piece.reverse else bases


class Person(NamedTuple):
    haplotypes: tuple[EditedHaplotype, EditedHaplotype]
    structural: list[tuple[Edit, tuple[int, ...]]]  # the large variants, each with the haplotypes that carry it


class VariantFile(NamedTuple):
    path: Path
    sample: str | None = None  # may be left out if the file has at most one


class _Allele(NamedTuple):
    edit: Edit
    carriers: tuple[int, ...]


def read_person(
    file: VariantFile, reference: Genome, genome: Genome, regions: Sequence[Region], min_size: int, seed: int
) -> Person:
    """`genome` is `reference`, or has its `regions` as contigs. Where variants overlap, a structural one wins."""
    reader = _Reader(file, reference, regions, np.random.default_rng(seed))
    alleles = list(reader.alleles())
    if regions:
        alleles = list(_cut_out(alleles, reference, genome, regions))
    large = [allele for allele in alleles if allele.edit.size >= min_size]
    small = [allele for allele in alleles if allele.edit.size < min_size]
    haplotypes = (EditedHaplotype(genome), EditedHaplotype(genome))
    structural = []
    for allele in large:
        if carriers := tuple(each for each in allele.carriers if _insert(haplotypes[each].edits, allele.edit)):
            structural.append((allele.edit, carriers))
        else:
            reader.left_out["overlap another"] += 1
    for allele in sorted(small, key=lambda allele: allele.edit[:2]):
        placed = [_insert(haplotypes[each].edits, allele.edit) for each in allele.carriers]
        reader.left_out["overlap another"] += not any(placed)
    for reason, count in (+reader.left_out).items():
        log.warning("%s: left out %s variants that %s", file.path, f"{count:,}", reason)
    if not any(haplotype.edits for haplotype in haplotypes):
        cause = "none of its variants can be put on the sequence to simulate"
        raise InputError(file.path, cause, "Check its sample, its reference and any --region")
    return Person(haplotypes, structural)


def _insert(edits: list[Edit], edit: Edit) -> bool:
    slot = bisect_right(edits, edit[:2], key=lambda each: each[:2])
    if slot and (edits[slot - 1].end > edit.start or edits[slot - 1][:2] == edit[:2]):
        return False
    if slot < len(edits) and edits[slot].start < edit.end:
        return False
    edits.insert(slot, edit)
    return True


def _cut_out(alleles: list[_Allele], reference: Genome, genome: Genome, regions: Sequence[Region]) -> Iterator[_Allele]:
    for (contig, low, high), origin in zip(regions, genome.contigs.starts.tolist(), strict=False):
        low, high = (reference.contigs.to_global(contig, position) for position in (low, high))
        shift = origin - low
        for edit, carriers in alleles:
            if low < edit.extent[0] and edit.end < high:
                start, end, piece = edit
                if isinstance(piece, Segment):
                    piece = Segment(piece.start + shift, piece.end + shift, piece.reverse)
                yield _Allele(Edit(start + shift, end + shift, piece), carriers)


def _shared(one: str, other: str) -> int:
    return sum(takewhile(bool, map(eq, one, other)))


class _Reader:
    def __init__(
        self, file: VariantFile, reference: Genome, regions: Sequence[Region], random: np.random.Generator
    ) -> None:
        self.file, self.reference, self.regions, self.random = file, reference, regions, random
        self.left_out: Counter[str] = Counter()

    def alleles(self) -> Iterator[_Allele]:
        column, checked, mismatched = None, 0, 0
        for number, line in vcf_lines(self.file.path):
            if line.startswith("#"):
                column = self._column(split_record(line)[9:]) if line.startswith("#CHROM") else column
                continue
            columns = record_columns(self.file.path, number, line)
            if not columns[1].isdecimal() or (column is not None and column >= len(columns)):
                raise InputError(self.file.path, f"line {number} is not a whole VCF record", "Mend or remove it")
            contig = find_contig(columns[0], self.reference.contigs)
            position = int(columns[1]) - 1
            if self.regions and not any(name == contig and low <= position < high for name, low, high in self.regions):
                continue
            if columns[6] not in ("PASS", "."):
                self.left_out["fail a filter"] += 1
            elif contig is None:
                self.left_out["lie on contigs that the reference lacks"] += 1
            elif self._matches(contig, position, columns[3].upper()):
                checked += 1
                yield from self._carried(contig, columns, column)
            else:
                checked, mismatched = checked + 1, mismatched + 1
        if mismatched > _MOST_MISMATCHED * checked:
            cause = f"the REF of {mismatched:,} of {checked:,} records differs from the reference"
            raise InputError(self.file.path, cause, "Give the reference that its variants were called on")
        self.left_out["have a REF that differs from the reference"] += mismatched

    def _column(self, samples: list[str]) -> int | None:
        wanted = self.file.sample
        if wanted is None and len(samples) < 2:
            return 9 if samples else None
        if wanted not in samples:
            cause = f"it has no sample {wanted}" if wanted else "it has several samples"
            raise InputError(self.file.path, cause, f"Choose with --sample from: {', '.join(samples[:10]) or 'none'}")
        return 9 + samples.index(wanted)

    def _matches(self, contig: str, position: int, stated: str) -> bool:
        found = self.reference.fetch(contig, position, position + len(stated))
        agree = (ours == theirs or "N" in (ours, theirs) for ours, theirs in zip(found, stated, strict=False))
        return found == stated or (len(found) == len(stated) and all(agree))

    def _carried(self, contig: str, columns: list[str], column: int | None) -> Iterator[_Allele]:
        alternatives = columns[4].split(",")
        sample = dict(zip(columns[8].split(":"), columns[column].split(":"), strict=False)) if column else {}
        genotype = sample.get("GT", "0/1").lstrip("/|")
        held = (re.split("[/|]", genotype) * 2)[:2]  # a haploid call stands for both
        if "/" in genotype and self.random.random() < 0.5:
            held.reverse()
        for number, allele in enumerate(alternatives):
            carriers = tuple(each for each in (0, 1) if held[each] == str(number + 1))
            if carriers and allele not in ("*", ".", columns[3]):
                info = allele_info(columns[7], number, len(alternatives))
                edit = self._edit(contig, int(columns[1]), columns[3].upper(), allele.upper(), info)
                if edit is None:
                    self.left_out["are not spelt out, nor a plain <DEL>, <DUP> or <INV>"] += 1
                else:
                    yield _Allele(edit, carriers)

    def _edit(self, contig: str, position: int, reference: str, allele: str, info: Info) -> Edit | None:
        origin = self.reference.contigs.to_global(contig, 0)
        if _BASES.fullmatch(allele):
            head = _shared(reference, allele)
            tail = _shared(reference[head:][::-1], allele[head:][::-1])
            bases, start = encode(allele[head : len(allele) - tail]), origin + position - 1
            return None if UNKNOWN in bases else Edit(start + head, start + len(reference) - tail, bases)
        kind = symbolic_type(allele, info) if allele.startswith("<") else ""
        try:
            junctions = allele_junctions(contig, position, reference, allele, info)
        except ValueError:
            return None
        places = [end.position + (end.side == "+") for junction in junctions for end in junction.ends]
        if not places or not 0 < min(places) < max(places) < self.reference.contigs.length_of(contig):
            return None
        start, end = origin + min(places), origin + max(places)
        if kind == "DEL":
            return Edit(start, end, np.empty(0, np.uint8))
        if kind == "DUP":
            return Edit(end, end, Segment(start, end))
        return Edit(start, end, Segment(start, end, True)) if kind == "INV" and len(junctions) == 2 else None
