"""The clipped ends of reads, from which assembly starts."""

import numpy as np

from destruct.align.rules import TAIL_WORD
from destruct.align.sequence import NO_KMER, copy_strand, kmer_at
from destruct.model.arrays import Bytes, Row, Rows, take_rows
from destruct.model.evidence import Fragments
from destruct.model.links import TAIL
from destruct.model.sorting import sort_order
from destruct.runtime.kernel import kernel

TAIL_KMER = TAIL_WORD.length


def find_tails(fragments: Fragments, min_clip: int) -> Rows:
    """Sorted by end. Where both reads of a fragment have the same tail, it is listed once."""
    tails = np.zeros(2 * len(fragments.reads), TAIL)
    tails = tails[: _list_tails(*fragments, min_clip, np.zeros(TAIL_KMER, np.uint8), tails)]
    return take_rows(tails, sort_order(tails["end"]))


@kernel(allocates=False)
def _tail_ends(row: Row) -> tuple[int, int]:
    """The last aligned base before a read's 3' tail, and the same for its 5' tail, which runs the other way."""
    return row.primary.head + row.primary.span - 1, -row.primary.head


@kernel(allocates=False)
def _list_tails(reads: Rows, bases: Bytes, min_clip: int, outward: Bytes, tails: Rows) -> int:
    count = 0
    for read in range(len(reads)):
        row = reads[read]
        sequence, piece = bases[row.bases_at : row.bases_at + row.length], row.primary
        for five_prime in range(2 if piece.head and row.length else 0):
            if (piece.begin if five_prime else row.length - piece.end) < min_clip:
                continue
            start = piece.begin - TAIL_KMER if five_prime else piece.end
            copy_strand(sequence[start : start + TAIL_KMER], five_prime == 1, outward)
            end, kmer, repeated = _tail_ends(row)[five_prime], kmer_at(outward, 0, TAIL_KMER), False
            for earlier in range(max(0, count - 2), count):
                repeated |= tails[earlier].read >> 1 == read >> 1 and tails[earlier].end == end
            if kmer != NO_KMER and not repeated:
                tails[count].end, tails[count].read, tails[count].kmer = end, read, kmer
                tails[count].before = piece.begin - row.length if five_prime else piece.end
                count += 1
    return count
