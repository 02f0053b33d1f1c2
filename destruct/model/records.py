"""Alignment records in bulk, as every reader delivers them."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Rows

PAIRED, PROPER, UNMAPPED, MATE_UNMAPPED, REVERSE, MATE_REVERSE = 1, 2, 4, 8, 16, 32
FIRST, SECOND, SECONDARY, FAILED, DUPLICATE, SUPPLEMENTARY = 64, 128, 256, 512, 1024, 2048
NOT_PRIMARY = SECONDARY | SUPPLEMENTARY | FAILED

MATCH, INSERTION, DELETION, SKIP, SOFT_CLIP, HARD_CLIP, PADDING, EQUAL, DIFFERENT = range(9)

NOWHERE = -1  # the coordinate of what has no place in the file
ABSENT = -2  # the coordinate of what lies on a contig that the reference lacks, or beyond a contig's end

# Coordinates are global (see `genome`). The `_at` fields are offsets into `RecordBatch.data`, already checked
# against it: the name without its NUL, 32-bit CIGAR operations (those of a CG tag if there is one), 4-bit bases
# followed by the qualities, and the tags.
RECORD = np.dtype(
    [
        ("start", np.int64),
        ("mate_start", np.int64),
        ("span", np.int32),  # reference bases that the CIGAR covers; it may run past the contig's end
        ("template_length", np.int32),
        ("length", np.int32),  # bases stored, 0 for `*`
        ("name_at", np.int32),
        ("cigar_at", np.int32),
        ("cigar_count", np.int32),
        ("bases_at", np.int32),
        ("tags_at", np.int32),
        ("tags_end", np.int32),
        ("flag", np.uint16),
        ("name_length", np.uint8),
        ("mapping_quality", np.uint8),
    ],
    align=True,
)


class RecordBatch(NamedTuple):
    """Consecutive records of one file. The reader may reuse both arrays for its next batch."""

    data: Bytes  # records in BAM's uncompressed layout
    records: Rows  # of RECORD
