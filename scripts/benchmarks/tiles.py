"""Large inputs made from a small aligned pair, by copying it many times with its bases recoded.

A tile is a copy of the reference in which each base is XORed with a mask. The mask is random over unique sequence,
so tiles share none, and mostly zero over repeats, so a repeat family grows with the number of tiles as it does in a
genome. XOR commutes with complementing, so a read's base takes the mask of its origin on either strand. Clipped bases
of no known origin, such as adapters, stay as they are. Records keep the alignments that the aligner gave them.

Such a mask would destroy tandem repeats. A pair that is there for their sake is copied with its four bases renamed
instead, which keeps all its structure, but gives only eight different copies.
"""

import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np
import pysam

from destruct.bench.genomes import write_fasta_lines
from destruct.bench.truth import TrueJunction
from destruct.bench.truth_files import read_truth, write_truth_bedpe
from destruct.formats.alignments.reader import Alignments, open_alignments
from destruct.formats.fasta.reference import Reference, load_reference
from destruct.model.arrays import Bools, Bytes, Hashes, Ints, offsets, ranges
from destruct.model.bases import UNKNOWN
from destruct.model.records import RecordBatch
from scripts.benchmarks.bam_bytes import FIXED_BYTES, RENAMED, BamWriter, Tile, describe_records, recode_records

_WORD, _REPEAT_COPIES = 16, 10  # a base is in a repeat if it is in a word of this length that occurs this often
_DIVERGENCE = 0.06  # of each tile's repeats from the original


def repeated(bases: Bytes) -> Bools:
    count = len(bases) - _WORD + 1
    forward, backward = np.zeros(count, np.uint32), np.zeros(count, np.uint32)
    for offset in range(_WORD):
        codes = (bases[offset : offset + count] & 3).astype(np.uint32)
        forward <<= 2
        forward |= codes
        backward |= (3 - codes) << 2 * offset
    _, word, copies = np.unique(np.minimum(forward, backward), return_inverse=True, return_counts=True)
    return np.convolve(copies[word] >= _REPEAT_COPIES, np.ones(_WORD, bool))


class Copies(NamedTuple):
    data: Path  # a small aligned pair, whose contigs' names begin with `chr20`
    tiles: int
    renamed: bool = False  # whether a tile has one mask throughout
    background: float = 1.0  # the share of ordinary fragments that is kept; every abnormal one is
    read_every: int = 1  # the other tiles have no reads


@dataclass
class Tiling:
    copies: Copies
    reference: Reference
    _kept: dict[str, list[RecordBatch]] = field(default_factory=dict)  # each sample's thinned reads

    @cached_property
    def truth(self) -> list[TrueJunction]:
        return read_truth(self.copies.data / "truth.bedpe")

    def contigs(self, tile: int) -> list[tuple[str, int]]:
        own = self.reference.contigs
        return [(self.name(name, tile), length) for name, length in zip(own.names, own.lengths, strict=True)]

    def name(self, contig: str, tile: int) -> str:
        """As long as the original, so that it can be replaced within SA and XA tags."""
        return f"t{tile:03}_{contig[5:]}"

    @cached_property
    def _repeated(self) -> Ints:
        return np.flatnonzero(repeated(self.reference.genome.bases))

    def mask(self, tile: int) -> Bytes:
        bases, random = self.reference.genome.bases, np.random.default_rng(tile)
        if self.copies.renamed:
            return np.full(len(bases), tile % len(RENAMED), np.uint8)
        mask = np.frombuffer(random.bytes(len(bases)), np.uint8) & np.uint8(3)
        mask[self._repeated[random.random(len(self._repeated)) >= _DIVERGENCE * 4 / 3]] = 0
        mask[bases == UNKNOWN] = 0
        return mask

    def write_reference(self, tile: int, output: BinaryIO) -> None:
        original = self.reference.genome.bases
        bases = RENAMED[self.mask(tile), original] if self.copies.renamed else original ^ self.mask(tile)
        for (name, length), start in zip(self.contigs(tile), self.reference.contigs.starts, strict=False):
            output.write(f">{name}\n".encode())
            write_fasta_lines(output, bases[start : start + length])

    def tiled_truth(self, tile: int) -> Iterator[TrueJunction]:
        for true in self.truth if self.has_reads(tile) else ():
            first, second = (replace(end, contig=self.name(end.contig, tile)) for end in true.junction.ends)
            yield replace(true, junction=replace(true.junction, first=first, second=second), event=None)

    def has_reads(self, tile: int) -> bool:
        return tile % self.copies.read_every == 0

    def write_reads(self, number: int, sample: str, writer: BamWriter, first_contig: int) -> None:
        source, mask = self._source(sample), self.mask(number)
        if self.copies.background < 1 and sample not in self._kept:
            self._kept[sample] = list(_thinned(source, self.copies.background))
        tile = Tile(number, first_contig, mask, int(mask[0]), self.breaks())
        for batch in self._kept.get(sample) or _placed(source):
            text, starts = recode_records(batch, source.lookups, tile)
            for name in self.reference.contigs.names:
                text = text.replace(f"{name},".encode(), f"{self.name(name, number)},".encode())
            writer.write(text, starts)

    def _source(self, sample: str) -> Alignments:
        return open_alignments(self.copies.data / f"{sample}.bam", self.reference, self.reference.folder)

    def breaks(self) -> Ints:
        """Rows of (break, way that clips point, resumes, origin, step), which place clips too short for an SA tag.

        From the coordinate `resumes` on, past any inserted bases, a base clipped at `x` is from `origin + step * x`.
        """
        rows = []
        to_global = self.reference.contigs.to_global
        for true in self.truth:
            for end, other in (true.junction.ends, true.junction.ends[::-1]):
                here, way = to_global(end.contig, end.position), 1 if end.side == "+" else -1
                resumes = here + way * (len(true.junction.inserted) + 1)
                step = 1 if end.side != other.side else -1
                rows.append((here, way, resumes, to_global(other.contig, other.position) - step * resumes, step))
        return np.array(sorted(rows), np.int64).reshape(-1, 5)


def _placed(source: Alignments) -> Iterator[RecordBatch]:
    for unit in source.units():
        for data, records in source.read(unit):
            yield RecordBatch(data, records[records["start"] >= 0])


def _thinned(source: Alignments, background: float) -> Iterator[RecordBatch]:
    described = [describe_records(batch) for batch in _placed(source)]
    abnormal: Hashes = np.unique(np.concatenate([names[odd] for names, odd in described]))
    for (data, records), (names, _) in zip(_placed(source), described, strict=True):
        slot = np.minimum(abnormal.searchsorted(names), len(abnormal) - 1)
        kept = records[(abnormal[slot] == names) | (names % 10_000 < background * 10_000)]
        begin, end = kept["name_at"].astype(np.int64) - FIXED_BYTES, kept["tags_end"].astype(np.int64)
        shift = (offsets(end - begin)[:-1] - begin).astype(np.int32)
        for column in ("name_at", "cigar_at", "bases_at", "tags_at", "tags_end"):
            kept[column] += shift
        yield RecordBatch(np.concatenate([data[ranges(begin, end)], np.zeros(64, np.uint8)]), kept)


def tile_pair(sources: Sequence[Copies], folder: Path) -> None:
    """The sources' tiles are spread evenly among each other, as variants and centromeres are along a genome."""
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        tilings = [Tiling(copies, load_reference(copies.data / "ref.fa", scratch)) for copies in sources]
        tiles = [(tiling, number) for tiling in tilings for number in range(tiling.copies.tiles)]
        tiles.sort(key=lambda tile: (tile[1] + 0.5) / tile[0].copies.tiles)
        with (folder / "ref.fa").open("wb") as output:
            for tiling, number in tiles:
                tiling.write_reference(number, output)
        truth = (true for tiling, number in tiles for true in tiling.tiled_truth(number))
        write_truth_bedpe(truth, folder / "truth.bedpe")
        contigs = [{"SN": name, "LN": length} for tiling, number in tiles for name, length in tiling.contigs(number)]
        for name in ("tumour", "normal"):
            lines = {
                "HD": {"VN": "1.6", "SO": "coordinate"},
                "SQ": contigs,
                "RG": [{"ID": name, "SM": name, "LB": name}],
            }
            with BamWriter(folder / f"{name}.bam", pysam.AlignmentHeader.from_dict(lines)) as writer:
                first_contig = 0
                for tiling, number in tiles:
                    if tiling.has_reads(number):
                        tiling.write_reads(number, name, writer, first_contig)
                    first_contig += len(tiling.contigs(number))
