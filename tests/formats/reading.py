"""Records as plain tuples, from our readers and from pysam, and BGZF made by hand."""

import gzip
from typing import NamedTuple

import numpy as np
import pysam

from destruct.formats.bam import fields as bam_fields
from destruct.model.bases import decode, encode
from destruct.model.records import ABSENT, NOWHERE
from scripts.fuzz_readers import write_blocks


class Plain(NamedTuple):
    name: str
    flag: int
    start: int
    mate_start: int
    template_length: int
    mapping_quality: int
    span: int
    cigar: list
    bases: str
    qualities: bytes


def plain(batches):
    records, bases = [], np.empty(bam_fields.MAX_READ_LENGTH, np.uint8)
    for data, rows in batches:
        for row in rows:
            length = bam_fields.copy_bases(data, row, bases[:0], bases)
            words = data[row["cigar_at"] :][: 4 * row["cigar_count"]].view(np.uint32).tolist()
            records.append(
                Plain(
                    data[row["name_at"] :][: row["name_length"]].tobytes().decode(),
                    *row[list(Plain._fields[1:7])].item(),
                    [(word & 15, word >> 4) for word in words],
                    decode(bases[:length]),
                    data[row["tags_at"] - length : row["tags_at"]].tobytes(),
                )
            )
    return records


def read_all(alignments, units=None, landmarks=None):
    units = alignments.units() if units is None else units
    return [record for unit in units for record in plain(alignments.read(unit, landmarks))]


def by_pysam(path, contigs):
    def coordinate(name, position):
        if name is None or position < 0:
            return NOWHERE
        is_there = name in contigs.index and position < contigs.length_of(name)
        return contigs.to_global(name, position) if is_there else ABSENT

    with pysam.AlignmentFile(path, check_sq=False) as file:
        return [
            Plain(
                read.query_name,
                read.flag,
                coordinate(read.reference_name, read.reference_start),
                coordinate(read.next_reference_name, read.next_reference_start),
                read.template_length,
                read.mapping_quality,
                read.reference_length or 0,
                read.cigartuples or [],
                decode(encode(read.query_sequence or "")),
                bytes(read.query_qualities or [bam_fields.NO_QUALITY] * read.query_length),
            )
            for read in file
        ]


def reblocked(path, name, block_bytes, edit=lambda data: data, level=1):
    """A copy of a BAM file, cut into blocks with no regard to records."""
    data = edit(gzip.decompress(path.read_bytes()))
    path.with_name(name).write_bytes(write_blocks(data, block_bytes, level))
    return path.with_name(name)
