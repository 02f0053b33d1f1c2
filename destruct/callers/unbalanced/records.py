"""Alignment records as plain reads."""

import numpy as np

from destruct.formats.bam.fields import copy_bases
from destruct.model.arrays import Bools, Bytes, Ints, Rows, offsets
from destruct.model.bases import COMPLEMENT
from destruct.model.records import DUPLICATE, FAILED, REVERSE, SECONDARY, SUPPLEMENTARY
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel


def independent(records: Rows) -> Bools:
    """One record for each read, and none for a duplicate, which would add to a degree without adding evidence."""
    return (records["flag"] & (SECONDARY | SUPPLEMENTARY | DUPLICATE | FAILED) == 0) & (records["length"] > 0)


def as_sequenced(data: Bytes, records: Rows, genome: Bytes) -> Sequences:
    """`genome` is needed only for `=` in SEQ, and may be empty."""
    starts = offsets(records["length"])
    bases = np.empty(starts[-1], np.uint8)
    _copy(data, records, genome, starts, bases)
    return Sequences(bases, starts)


@kernel(allocates=False)
def _copy(data: Bytes, records: Rows, genome: Bytes, starts: Ints, bases: Bytes) -> None:
    for index in range(len(records)):
        read = bases[starts[index] : starts[index + 1]]
        copy_bases(data, records[index], genome, read)
        if records[index].flag & REVERSE:
            for left in range((len(read) + 1) // 2):
                right = len(read) - 1 - left
                read[left], read[right] = COMPLEMENT[read[right]], COMPLEMENT[read[left]]
