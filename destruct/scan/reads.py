"""Tables of reads with their bases: join them, and find mates in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bytes, Ints, Rows, join_rows, offsets
from destruct.model.evidence import DISCORDANT, READ
from destruct.model.records import FIRST, PAIRED
from destruct.runtime.kernel import kernel
from destruct.scan.rules import SHARED_NAME

# A bit of READ["reasons"] within the scan. Which normal reads are looked at as possible mates depends on how a file
# is cut into batches, so what is found in them must not make a fragment abnormal.
AS_MATE = 32
# Another. The read was described only because its pair looked discordant, which near the limit depends on the survey's
# sample. So what was found in it must not make a concordant fragment abnormal.
ON_A_CLOSER_LOOK = 64

_NEIGHBOURS = SHARED_NAME.reach


class Reads(NamedTuple):
    rows: Rows  # of READ
    bases: Bytes


def join_reads(tables: Sequence[Reads]) -> Reads:
    rows = join_rows([table.rows for table in tables], READ)
    shifts = offsets(np.array([len(table.bases) for table in tables], np.int64))[:-1]
    rows["bases_at"] += np.repeat(shifts, np.array([len(table.rows) for table in tables], np.int64))
    return Reads(rows, np.concatenate([np.zeros(0, np.uint8), *(table.bases for table in tables)]))


def own_reasons(rows: Rows) -> Ints:
    """Why each read is abnormal, unless it was looked at only as some read's possible mate."""
    reasons = np.ascontiguousarray(rows["reasons"])
    return np.where(reasons & AS_MATE, 0, np.where(reasons & ON_A_CLOSER_LOOK, reasons & DISCORDANT, reasons))


def mates_of(rows: Rows) -> Ints:
    """The index of each read's mate, or -1. Pairs that share a name are told apart by where they lie."""
    mate = np.full(len(rows), -1)
    _match(rows, _by_name(rows), mate)
    return mate


def _by_name(rows: Rows) -> Ints:
    """The order by name and then home. Nearly all names are one pair's, for which a far quicker sort will do."""
    names = np.ascontiguousarray(rows["name"])
    order = names.argsort()
    names = names[order]
    shared = np.flatnonzero(names[2:] == names[:-2])
    places = np.unique(shared[:, None] + np.arange(3))
    order[places] = order[places][np.lexsort((order[places], rows["home"][order[places]], names[places]))]
    return order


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
