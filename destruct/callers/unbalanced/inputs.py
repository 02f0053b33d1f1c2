"""One sample's reads, from files of any kind, kept on disk for the passes over them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from destruct.callers.unbalanced.records import as_sequenced, independent
from destruct.callers.unbalanced.storage import Spool
from destruct.formats.alignments.checks import open_inputs
from destruct.formats.alignments.reader import Alignments
from destruct.formats.fasta.fastq import read_fastq
from destruct.formats.fasta.reference import Reference
from destruct.formats.files import sniff, wrong_kind
from destruct.model.arrays import Bytes, Ints, offsets, ranges
from destruct.model.sequences import Sequences
from destruct.settings.inputs import InputSettings

Source = Path | Alignments


@dataclass(frozen=True)
class NamedReads:
    reads: Sequences
    names: Bytes
    name_starts: Ints

    def name(self, read: int) -> str:
        return self.names[self.name_starts[read] : self.name_starts[read + 1]].tobytes().decode(errors="replace")


def open_source(path: Path, reference: Path | None, folder: Path, settings: InputSettings) -> Source:
    """Refuse at once what can be seen to be wrong."""
    kind = sniff(path)
    if kind in ("FASTQ", "FASTA"):
        next(read_fastq(path), None)
        return path
    if kind not in ("BAM", "CRAM", "SAM"):
        raise wrong_kind(path, kind, "FASTQ, FASTA, BAM, CRAM or SAM", "Give a file of short reads")
    return open_inputs([path], reference, folder, settings=settings, any_order=True)[0][0]


def load_reads(sources: Sequence[Source], reference: Reference | None, folder: Path) -> NamedReads:
    genome = np.zeros(0, np.uint8) if reference is None else reference.genome.bases
    bases, names = Spool(np.uint8, folder), Spool(np.uint8, folder)
    starts, name_starts = (Spool(np.int64, folder).add(np.zeros(1)) for _ in range(2))
    for source in sources:
        for batch in _batches(source, genome):
            starts.add(batch.reads.starts[1:] + bases.count)
            name_starts.add(batch.name_starts[1:] + names.count)
            bases.add(batch.reads.bases)
            names.add(batch.names)
    return NamedReads(Sequences(bases.load(), starts.load()), names.load(), name_starts.load())


def _batches(source: Source, genome: Bytes) -> Iterator[NamedReads]:
    if isinstance(source, Path):
        for batch in read_fastq(source):
            yield NamedReads(Sequences(batch.bases, batch.starts), batch.names, batch.name_starts)
        return
    for unit in source.units():
        for data, records in source.read(unit):
            records = records[independent(records)]
            at, length = records["name_at"].astype(np.int64), records["name_length"]
            yield NamedReads(as_sequenced(data, records, genome), data[ranges(at, at + length)], offsets(length))
