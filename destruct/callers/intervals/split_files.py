"""Split reads from a file of their own, such as YAHA's or samblaster's, in which each piece is a record."""

from collections.abc import Sequence

import numpy as np

from destruct.callers.intervals.evidence import Evidence
from destruct.callers.intervals.splits import join_splits, split_evidence, splits_of_gaps, splits_of_pieces
from destruct.formats.alignments.reader import Alignments, Unit
from destruct.formats.bam.fields import name_hash
from destruct.model.arrays import Bytes, Rows, join_rows
from destruct.model.evidence import PIECE
from destruct.model.genome import Contigs
from destruct.model.records import DUPLICATE, FAILED, REVERSE, SECOND
from destruct.runtime.kernel import kernel
from destruct.runtime.run import Stored
from destruct.scan.cigar import longest_gap, outline
from destruct.scan.describe import is_placed
from destruct.settings.intervals import IntervalsSettings

_PART = np.dtype(
    [("name", np.int64), ("primary", PIECE), ("gap_at", np.int32), ("gap", np.int32), ("second", np.bool_)], align=True
)


def read_parts(alignments: Alignments, unit: Unit, settings: IntervalsSettings) -> Rows:
    """The records of a unit that leave room for another piece, or hold a long gap."""
    found = []
    for data, records in alignments.read(unit):
        parts = np.zeros(len(records), _PART)
        found.append(parts[: _describe(data, records, settings.min_piece, settings.min_size, parts)].copy())
    return join_rows(found, _PART)


def split_file_evidence(
    units: Sequence[Stored[Rows]], sample: int, contigs: Contigs, settings: IntervalsSettings
) -> Evidence:
    parts = join_rows([unit.load() for unit in units], _PART)
    fragment = np.unique(parts["name"], return_inverse=True)[1]
    between = splits_of_pieces(parts["primary"], 2 * fragment + parts["second"], fragment, settings)
    return split_evidence(join_splits(between, splits_of_gaps(parts, fragment, settings)), sample, contigs, settings)


@kernel(allocates=False)
def _describe(data: Bytes, records: Rows, min_piece: int, min_gap: int, parts: Rows) -> int:
    count = 0
    for record in records:
        if not is_placed(record) or record.flag & (DUPLICATE | FAILED):
            continue
        left, right, hard_left, hard_right, _ = outline(data, record)
        gap_at, gap, aligned = longest_gap(data, record)
        if max(left + hard_left, right + hard_right) < min_piece and gap < min_gap:
            continue
        part, reverse = parts[count], record.flag & REVERSE != 0
        part.name, part.second = name_hash(data, record), record.flag & SECOND != 0
        part.gap_at, part.gap = record.span - gap_at - gap if reverse else gap_at, gap
        piece = part.primary
        piece.head, piece.span = 1 - record.start - record.span if reverse else record.start, record.span
        piece.begin = right + hard_right if reverse else left + hard_left
        piece.end, piece.mapping_quality = piece.begin + aligned, record.mapping_quality
        count += 1
    return count
