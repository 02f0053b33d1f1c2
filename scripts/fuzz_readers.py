"""Feed the readers seeded mutations of generated files, with bounds checking on.

Each case must give the answer of an independent reader, or an InputError. The tests run a few thousand cases:

    python -m scripts.fuzz_readers --cases 100000 --seed 1
"""

import os

if __name__ == "__main__":
    os.environ["NUMBA_BOUNDSCHECK"] = "1"  # before numba is imported

import argparse
import gzip
import logging
import re
import shutil
import struct
import sys
import tempfile
import zlib
from collections import Counter
from collections.abc import Callable, Iterable
from itertools import pairwise
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import pysam

from destruct.errors import InputError
from destruct.formats.alignments.reader import Alignments, Stretch, Unit, open_alignments
from destruct.formats.bam import fields as bam_fields
from destruct.formats.bam import placements as bam_placements
from destruct.formats.bed.bedpe_reader import read_bedpe
from destruct.formats.bed.reader import read_bed
from destruct.formats.fasta.fastq import read_fastq
from destruct.formats.fasta.reference import load_reference
from destruct.formats.files import BGZF_END
from destruct.model.arrays import Bytes, Ints, Rows
from destruct.model.bases import CODE_OF_LETTER
from destruct.model.records import ABSENT, NOWHERE, RecordBatch
from destruct.runtime.kernel import kernel

CONTIGS = {"one": 3000, "HLA-A*01:01": 800, "two": 1500}
TAGS = (
    "RG:Z:g",
    "NM:i:300",
    "SA:Z:two,9,-,5H20M5S,60,0;x,1,+,9M,0,0;",
    "XA:Z:one,-70,30M,1;",
    "MC:Z:5S9M",
    "ZB:B:s,1,2",
)
CIGARS = ("30M", "4S20M6S", "5H10=1X4I3D15M", "30S9N")
AWKWARD_NUMBERS = (0, 1, -1, -2, 31, 32, 255, 256, 65535, 65536, 1 << 22, (1 << 31) - 1, -(1 << 31))
AWKWARD_TEXT = (b"\n", b"\r", b"\t", b" ", b'"', b",", b";", b"#", b">", b"@", b"+", b"-", b"\0", b"\xff", b"9" * 30)
EDIT_DISTANCE = bam_fields.tag_code("NM")


def write_blocks(data: bytes, block_bytes: int, level: int = 1) -> bytes:
    """BGZF whose blocks each hold this many bytes."""
    blocks = []
    for at in range(0, len(data), block_bytes):
        piece = data[at : at + block_bytes]
        packed = zlib.compress(piece, level, -15)
        footer = struct.pack("<II", zlib.crc32(piece), len(piece))
        blocks += [BGZF_END[:16], struct.pack("<H", len(packed) + 25), packed, footer]
    return b"".join([*blocks, BGZF_END])


def mutate(data: bytes, random: Random) -> bytes:
    for _ in range(random.choice((1, 1, 1, 2, 5))):
        at, length = random.randrange(len(data) + 1), random.choice((1, 2, 4, 40, 400))
        source = random.randrange(len(data) + 1)
        removed, inserted = random.choice(
            [(1, bytes(byte ^ 1 << random.randrange(8) for byte in data[at : at + 1]))] * 4
            + [(4, struct.pack("<i", random.choice(AWKWARD_NUMBERS)))] * 2
            + [(1, random.choice(AWKWARD_TEXT)), (0, random.choice(AWKWARD_TEXT)), (length, random.randbytes(length))]
            + [(length, b""), (0, data[source : source + length]), (len(data), b"")]
        )
        data = data[:at] + inserted + data[at + removed :]
    return data


class Fuzzer:
    """Each method named in KINDS tries one case: it returns, raises InputError, or shows a fault by any other error."""

    KINDS = ("bam",) * 8 + ("bgzf",) * 3 + ("cram", "sam", "fasta", "fastq", "fastq", "bed", "bed", "bedpe")

    def __init__(self, folder: Path) -> None:
        random, self.folder = Random(0), folder
        bases = {name: "".join(random.choices("ACGT", k=length)) for name, length in CONTIGS.items()}
        self.fasta_data = "".join(f">{name} x\n{text[:70]}\n{text[70:200]}\n" for name, text in bases.items()).encode()
        self.fasta_path = folder / "reference.fa"
        self.fasta_path.write_text("".join(f">{name}\n{text}\n" for name, text in bases.items()))
        self.reference = load_reference(self.fasta_path, folder)
        self.sam_data = sam_text(random).encode()
        (folder / "seed.sam").write_bytes(self.sam_data)
        self.bam_data = gzip.decompress(self._convert("-b"))
        self.cram_data = self._convert("-O", "cram,seqs_per_slice=9")

    def _convert(self, *options: str) -> bytes:
        source, target = str(self.folder / "seed.sam"), self.folder / "converted"
        pysam.view(*options, "--no-PG", "-T", str(self.fasta_path), "-o", str(target), source, catch_stdout=False)
        return target.read_bytes()

    def bam(self, path: Path, random: Random) -> None:
        path.write_bytes(write_blocks(mutate(self.bam_data, random), random.choice((97, 700, 60_000))))
        self._check_alignments(path, random)

    def bgzf(self, path: Path, random: Random) -> None:
        path.write_bytes(mutate(write_blocks(self.bam_data, random.choice((97, 700)), random.choice((0, 6))), random))
        self._check_alignments(path, random)

    def cram(self, path: Path, random: Random) -> None:
        """CRAM is all under checksums, so the answer is that of the file before it was changed."""
        path.write_bytes(mutate(self.cram_data, random))
        path.with_suffix(".intact").write_bytes(self.cram_data)
        self._check_alignments(path, random, path.with_suffix(".intact"))

    def sam(self, path: Path, random: Random) -> None:
        path.write_bytes(mutate(self.sam_data, random))
        self._check_alignments(path, random)

    def fasta(self, path: Path, random: Random) -> None:
        path.write_bytes(data := mutate(self.fasta_data, random))
        genome = load_reference(path, path.parent).genome
        entries = [entry.partition(b"\n") for entry in re.split(rb"(?:^|(?<=[\r\n]))[ \t]*>", data)[1:]]
        expected = [codes(b"".join(sequence.split())) for _, _, sequence in entries]
        places = zip(genome.contigs.starts, genome.contigs.lengths, strict=False)
        assert [genome.bases[start : start + length].tobytes() for start, length in places] == expected

    def fastq(self, path: Path, random: Random) -> None:
        data = mutate(b"".join(b"@r%d x\nACGTN\nacg\n+\n@+IIIII#\n" % number for number in range(9)), random)
        path.write_bytes(data)
        reads = [batch.bases[a:b].tobytes() for batch in read_fastq(path) for a, b in pairwise(batch.starts)]
        path.write_bytes(b"\n".join(line.rstrip(bytes(range(33))) for line in data.splitlines()) + b"\n")
        with pysam.FastxFile(str(path)) as file:
            assert reads == [codes((entry.sequence or "").encode()) for entry in file]

    def bed(self, path: Path, random: Random) -> None:
        data = mutate(b"".join(b"one\t%d\t%d\tname\n" % (70 * step, 99 * step) for step in range(9)), random)
        path.write_bytes(data)
        regions = iter(read_bed(path))
        for line in data.splitlines():  # whatever it makes of the changed lines, the others must come in order
            if match := re.fullmatch(rb"(\w+)\t(\d+)\t(\d+)\tname", line):
                assert any(region == (match[1].decode(), int(match[2]), int(match[3])) for region in regions)

    def bedpe(self, path: Path, random: Random) -> None:
        line = b"one\t10\t20\ttwo\t30\t40\tname\t.\t+\t-\n"
        path.write_bytes(data := mutate(line * 6, random))
        junctions = [record.junction(self.reference.contigs) for record in read_bedpe(path, self.reference.contigs)]
        intact = sum([end.position for end in junction.ends] == [14, 34] for junction in junctions)
        assert intact >= data.splitlines(keepends=True).count(line)

    def _check_alignments(self, path: Path, random: Random, truth: Path | None = None) -> None:
        alignments = open_alignments(path, self.reference, path.parent)
        size = alignments.stamp.size
        cuts = sorted([0, size, *(random.randrange(size) for _ in range(random.randrange(3)))])
        unit = Unit(tuple(Stretch(begin, end) for begin, end in pairwise(cuts)))
        records = self._describe(alignments, alignments.read(unit))
        assert records == self._by_pysam(truth or path, alignments)
        low = random.randrange(5000)
        fetched = self._describe(alignments, alignments.fetch([(low, low + 900)]))
        assert fetched == [record for record in records if low <= record[0] < low + 900]

    def _describe(self, alignments: Alignments, batches: Iterable[RecordBatch]) -> list[tuple[Any, ...]]:
        records = []
        for data, rows in batches:
            bases = np.zeros((len(rows), bam_fields.MAX_READ_LENGTH), np.uint8)
            placements, sums = np.empty(1, bam_placements.PLACEMENT), np.zeros(len(rows), np.int64)
            _use_every_field(data, rows, self.reference.genome.bases, alignments.lookups, placements, bases, sums)
            for row, values in zip(bases, rows.tolist(), strict=True):
                start, mate, _, template, length, name_at, cigar_at, count, *_, flag, name_length, quality = values
                name = data[name_at : name_at + name_length].tobytes().partition(b"\0")[0]
                cigar = [(word & 15, word >> 4) for word in struct.unpack_from(f"<{count}I", data.data, cigar_at)]
                records.append((start, mate, template, flag, quality, name, cigar, row[:length].tobytes()))
        return records

    def _by_pysam(self, path: Path, alignments: Alignments) -> list[tuple[Any, ...]]:
        own, contigs = alignments.header.contigs.names, alignments.contigs

        def coordinate(number: int, position: int) -> int:
            if number < 0 or position < 0:
                return NOWHERE
            is_there = position < CONTIGS.get(own[number], 0)
            return contigs.to_global(own[number], position) if is_there else ABSENT

        with pysam.AlignmentFile(str(path), check_sq=False, reference_filename=str(self.fasta_path)) as file:
            return [
                (
                    coordinate(read.reference_id, read.reference_start),
                    coordinate(read.next_reference_id, read.next_reference_start),
                    (read.template_length + (1 << 31)) % (1 << 32) - (1 << 31),
                    read.flag,
                    read.mapping_quality,
                    (read.query_name or "").encode(errors="surrogateescape"),
                    [] if read.is_unmapped else read.cigartuples or [],
                    codes((read.query_sequence or "").encode()),
                )
                for read in file.fetch(until_eof=True)
            ]


def codes(letters: bytes) -> bytes:
    return letters.translate(CODE_OF_LETTER.tobytes())


def sam_text(random: Random) -> str:
    lines = ["@HD\tVN:1.6", *(f"@SQ\tSN:{name}\tLN:{length}" for name, length in CONTIGS.items()), "@RG\tID:g"]
    places = [(name, at) for name, length in CONTIGS.items() for at in range(1, length - 50, 150)] + [("*", 0)] * 2
    for number, (name, position) in enumerate(places):
        cigar = "*" if name == "*" else random.choice(CIGARS)
        tags = [*random.sample(TAGS, 3), *["CG:B:I,320,164"] * (cigar == "30S9N")]
        flag, quality = (4, 0) if name == "*" else (random.choice((97, 145, 2113)), 60)
        mate = ("*", 0, 0) if name == "*" else ("two", 77, 0)
        bases = "".join(random.choices("ACGTN", k=30))
        lines.append(
            "\t".join(map(str, (f"r{number}/1", flag, name, position, quality, cigar, *mate, bases, "F" * 30, *tags)))
        )
    return "\n".join(lines) + "\n"


@kernel(allocates=False)
def _use_every_field(
    data: Bytes, rows: Rows, genome: Bytes, lookups: bam_fields.Lookups, placements: Rows, bases: Bytes, sums: Ints
) -> None:
    for index in range(len(rows)):
        record = rows[index]
        bam_fields.copy_bases(data, record, genome, bases[index])
        bam_fields.copy_bases(data, record, genome[:0], bases[index])
        sums[index] += bam_fields.read_group(data, record, lookups) + np.int64(bam_fields.name_hash(data, record))
        sums[index] += bam_fields.integer_tag(data, record, EDIT_DISTANCE, 0)
        sums[index] += bam_placements.mate_extent(data, record)[2]
        sums[index] += bam_placements.split_placements(data, record, lookups, placements)
        sums[index] += bam_placements.alternative_placements(data, record, lookups, placements)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--cases", type=int, default=100_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--first", type=int, default=0, help="the number of the first case, to repeat one")
    parser.add_argument("--only", choices=sorted(set(Fuzzer.KINDS)), help="one kind of file")
    arguments = parser.parse_args()
    logging.disable()
    pysam.set_verbosity(0)
    pysam.libcutils.set_encoding_error_handler("surrogateescape")
    outcomes: Counter[tuple[str, str]] = Counter()
    with tempfile.TemporaryDirectory() as folder:
        fuzzer = Fuzzer(Path(folder))
        for number in range(arguments.first, arguments.first + arguments.cases):
            kind = arguments.only or Fuzzer.KINDS[number % len(Fuzzer.KINDS)]
            case_folder = Path(folder, str(number))
            attempt: Callable[[Path, Random], None] = getattr(fuzzer, kind)
            case_folder.mkdir()
            try:
                attempt(case_folder / "case", Random(f"{arguments.seed} {number}"))
                outcomes[kind, "read"] += 1
            except InputError:
                outcomes[kind, "refused"] += 1
            except Exception as error:
                outcomes[kind, "FAULT"] += 1
                print(f"case {number} ({kind}): {error!r}", file=sys.stderr)
            shutil.rmtree(case_folder)
    for (kind, outcome), count in sorted(outcomes.items()):
        print(kind, outcome, count)
    sys.exit(any(outcome == "FAULT" for _, outcome in outcomes))


if __name__ == "__main__":
    main()
