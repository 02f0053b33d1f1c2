"""Reads moved onto a junction with their qualities, mismatches and indels (McPherson et al. 2017, section 3.1)."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from pysam import AlignedSegment, AlignmentFile

from destruct.bench.genomes import reversed_bases
from destruct.model import records as flags
from destruct.model.arrays import Bytes
from destruct.model.bases import UNKNOWN, decode, encode

Fragment = list[AlignedSegment]  # its first read, and then its second if it has one

_UNUSABLE = flags.UNMAPPED | flags.SECONDARY | flags.SUPPLEMENTARY | flags.FAILED


def fragments_across(
    files: Sequence[AlignmentFile], contig: str, position: int, reach: int, paired: bool
) -> Iterator[Fragment]:
    """Ordinary fragments that cover the gap before a position, and lie wholly within reach of it."""
    for file in files:
        reads_of = defaultdict(list)
        for read in file.fetch(contig, position - reach, position + reach):
            # The clipped bases of a split read would join the junction to a third place.
            if not read.flag & _UNUSABLE and read.is_paired == paired and not read.has_tag("SA"):
                reads_of[read.query_name].append(read)
        for reads in reads_of.values():
            if len(reads) == 1 + paired and (not paired or reads[0].is_proper_pair):
                start, end = reads[0].reference_start, max(read.reference_end or 0 for read in reads)
                whole = all(read.query_length for read in reads)
                if whole and position - reach <= start < position < end <= position + reach:
                    yield sorted(reads, key=lambda read: read.is_read2)


def transplant(read: AlignedSegment, origin: int, reference: Bytes, template: Bytes) -> tuple[str, str]:
    """The bases and qualities, as sequenced, had the read come from `template` and not from `reference`.

    Both start at the position `origin`. A mismatch is as many steps round A, C, G, T from the template as it was
    from the reference, so reads that agreed on one still agree. Inserted and clipped bases stay as they are.
    """
    letters = read.query_sequence or ""
    bases = encode(letters)
    along, at = 0, read.reference_start - origin
    for operation, length in read.cigartuples or ():
        if operation in (flags.MATCH, flags.EQUAL, flags.DIFFERENT):
            own, was = bases[along : along + length], reference[at : at + length]
            if "=" in letters:
                np.copyto(own, was, where=np.frombuffer(letters.encode(), np.uint8, length, along) == ord("="))
            np.copyto(own, (template[at : at + length] + own - was) % 4, where=own != UNKNOWN)
            along, at = along + length, at + length
        elif operation in (flags.INSERTION, flags.SOFT_CLIP):
            along += length
        elif operation in (flags.DELETION, flags.SKIP):
            at += length
    qualities = read.query_qualities_str or "?" * len(bases)
    return (decode(reversed_bases(bases)), qualities[::-1]) if read.is_reverse else (decode(bases), qualities)
