"""Cutting reads into subreads, and counting the distinct ones."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from destruct.callers.unbalanced.kmers import Kmers, Plane, plane_type, scrambled, turned
from destruct.callers.unbalanced.storage import Resources, Spool
from destruct.errors import DestructError
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Int32s, Ints, offsets
from destruct.model.bases import UNKNOWN
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel

_READS_AT_ONCE = 1 << 16
_BYTES_TO_COUNT = 96  # for each subread of a partition, at worst
_MOST_PARTITIONS = 256  # each is an open file
_MOST_DISTINCT = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Cutter:
    """Takes `length` bases every `step`, on whichever strand sorts first.

    It leaves out subreads with an unknown base, and those in which more than `simple_share` of the bases repeat the
    last but one: runs such as poly-G tails have neighbours without number, and mark no breakpoint.
    """

    length: int
    step: int
    distance: int
    simple_share: float

    def most(self, read_lengths: Ints) -> int:
        """The number of subreads if none is left out."""
        return int(np.maximum((read_lengths - self.length) // self.step + 1, 0).sum())

    def cut(self, reads: Sequences) -> tuple[Kmers, Ints]:
        """The subreads, and the read that each came from."""
        high, low = np.empty((2, self.most(reads.lengths)), plane_type(self.length, self.distance))
        parent = np.empty(len(high), np.int64)
        most_repeats = int(self.simple_share * (self.length - 2))
        count = _cut(reads.bases, reads.starts, self.length, self.step, most_repeats, high, low, parent)
        return Kmers(high[:count], low[:count]), parent[:count]

    def batches(self, reads: Sequences) -> Iterator[tuple[Kmers, Ints]]:
        for first in range(0, reads.total, _READS_AT_ONCE):
            kmers, parent = self.cut(Sequences(reads.bases, reads.starts[first : first + _READS_AT_ONCE + 1]))
            yield kmers, parent + first


class Tally:
    """A hash table of up to `most` distinct subreads."""

    def __init__(self, most: int, dtype: np.dtype[np.signedinteger]) -> None:
        self.slots = np.full((most * 3 // 2 + 1, 2), -1, dtype)

    def find(self, kmers: Kmers, add: bool = False) -> Ints:
        """The slot of each subread; -1 for one that is absent, unless it is to be added."""
        found = np.empty(len(kmers.high), np.int64)
        _find(*kmers, self.slots, add, found)
        return found


def count_distinct(samples: Sequence[Sequences], cutter: Cutter, resources: Resources) -> tuple[Kmers, Int32s]:
    """The distinct subreads, in an order that owes nothing to the genome's, and their (subread, sample) counts."""
    most = sum(cutter.most(reads.lengths) for reads in samples)
    partitions = min(most * _BYTES_TO_COUNT // max(resources.memory, 1) + 1, _MOST_PARTITIONS)
    dtype = plane_type(cutter.length, cutter.distance)
    spools = [Spool(dtype, resources.folder) for _ in range(partitions)]
    for sample, reads in enumerate(samples):
        for kmers, _ in cutter.batches(reads):
            rows = np.stack([*kmers, np.full(len(kmers.high), sample, dtype)], axis=1)
            part = ((kmers.high ^ kmers.low >> 1) % 65521 % partitions).astype(np.uint8)
            edges = offsets(np.bincount(part, minlength=partitions))
            for spool, share in zip(spools, np.split(rows[part.argsort(kind="stable")], edges[1:-1]), strict=True):
                spool.add(share)
    counted = [_count_partition(spools.pop().load().reshape(-1, 3), len(samples)) for _ in range(partitions)]
    if sum(len(counts) for _, _, counts in counted) > _MOST_DISTINCT:
        raise DestructError(
            f"The reads hold more than {_MOST_DISTINCT:,} distinct subreads. Give the reads of one region at a time, "
            "or use `destruct call --with unbalanced`."
        )
    high, low, counts = (np.concatenate(parts) for parts in zip(*counted, strict=True))
    return Kmers(high, low), counts


def _count_partition(rows: Plane, samples: int) -> tuple[Plane, Plane, Int32s]:
    tally = Tally(len(rows), rows.dtype)
    slot = tally.find(Kmers(rows[:, 0].copy(), rows[:, 1].copy()), add=True)
    counts = np.bincount(slot * samples + rows[:, 2], minlength=len(tally.slots) * samples).reshape(-1, samples)
    used = np.flatnonzero(tally.slots[:, 0] >= 0)
    return tally.slots[used, 0], tally.slots[used, 1], counts[used].astype(np.int32)


@kernel(allocates=False)
def _find(high: Plane, low: Plane, slots: Plane, add: bool, found: Ints) -> None:
    for index in range(len(high)):
        slot = scrambled(scrambled(high[index]) ^ low[index]) % len(slots)
        while slots[slot, 0] >= 0 and (slots[slot, 0] != high[index] or slots[slot, 1] != low[index]):
            slot = slot + 1 if slot + 1 < len(slots) else 0
        if add:
            slots[slot, 0], slots[slot, 1] = high[index], low[index]
        found[index] = slot if slots[slot, 0] >= 0 else -1


@kernel(allocates=False)
def _cut(
    bases: Bytes, starts: Ints, length: int, step: int, most_repeats: int, highs: Plane, lows: Plane, parent: Ints
) -> int:
    count = 0
    for read in range(len(starts) - 1):
        for start in range(starts[read], starts[read + 1] - length + 1, step):
            piece = bases[start : start + length]
            high = low = seen = repeats = 0
            for index in range(length):
                base = widen(piece[index])
                high |= (base >> 1 & 1) << index
                low |= (base & 1) << index
                seen |= base
            changed = high ^ high >> 2 | low ^ low >> 2
            for index in range(length - 2):
                repeats += ~changed >> index & 1
            if seen < UNKNOWN and repeats <= most_repeats:
                forward, backward = (high, low), (turned(high, length), turned(low, length))
                highs[count], lows[count] = forward if forward < backward else backward
                parent[count] = read
                count += 1
    return count
