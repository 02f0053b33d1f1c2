"""Tables of reads with their bases: join them, select from them, and find mates in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Ints, Rows, join_rows, offsets
from destruct.model.evidence import READ
from destruct.model.records import FIRST, PAIRED
from destruct.runtime.kernel import kernel

_NEIGHBOURS = 64  # how far to look for a mate among reads of one name


class Reads(NamedTuple):
    rows: Rows  # of READ
    bases: Bytes


def join_reads(tables: Sequence[Reads]) -> Reads:
    rows = join_rows([table.rows for table in tables], READ)
    shifts = offsets(np.array([len(table.bases) for table in tables], np.int64))[:-1]
    rows["bases_at"] += np.repeat(shifts, np.array([len(table.rows) for table in tables], np.int64))
    return Reads(rows, np.concatenate([np.zeros(0, np.uint8), *(table.bases for table in tables)]))


def take_reads(reads: Reads, chosen: Ints) -> Reads:
    """A compact copy of some rows. An index of -1 gives an empty row."""
    rows = np.zeros(len(chosen), READ)
    size = int(reads.rows["length"][chosen[chosen >= 0]].sum(dtype=np.int64))
    bases = np.empty(size, np.uint8)
    _take(reads.rows, reads.bases, chosen, rows, bases)
    return Reads(rows, bases)


@kernel(allocates=False)
def _take(rows: Rows, bases: Bytes, chosen: Ints, new_rows: Rows, new_bases: Bytes) -> None:
    used = 0
    for place in range(len(chosen)):
        if chosen[place] >= 0:
            row = rows[chosen[place]]
            source, target = bases[row.bases_at : row.bases_at + row.length], new_bases[used:]
            for i in range(len(source)):
                target[i] = source[i]
            new_rows[place] = row
            new_rows[place].bases_at = used
            used += len(source)


def mates_of(rows: Rows) -> Ints:
    """The index of each read's mate, or -1. Pairs that share a name are told apart by where they lie."""
    mate = np.full(len(rows), -1)
    _match(rows, np.lexsort((rows["home"], rows["name"])), mate)
    return mate


@kernel(allocates=False)
def _match(rows: Rows, by_name: Ints, mate: Ints) -> None:
    begin = 0
    while begin < len(by_name):
        end = begin + 1
        while end < len(by_name) and rows[by_name[end]].name == rows[by_name[begin]].name:
            end += 1
        for i in range(begin, end):
            ours = rows[by_name[i]]
            for j in range(i + 1, min(end, i + _NEIGHBOURS) if ours.flag & PAIRED and mate[by_name[i]] < 0 else 0):
                theirs = rows[by_name[j]]
                opposite = theirs.flag & PAIRED and (ours.flag ^ theirs.flag) & FIRST
                if opposite and mate[by_name[j]] < 0 and (end - begin == 2 or ours.home == theirs.home):
                    mate[by_name[i]], mate[by_name[j]] = by_name[j], by_name[i]
                    break
        begin = end
