"""The exact search for all sequences within an edit distance, on either strand."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from destruct.callers.unbalanced.distance import (
    LANES,
    OTHER_HIGH,
    OTHER_LOW,
    QUERY_HIGH,
    QUERY_LOW,
    compare,
    new_workspace,
)
from destruct.callers.unbalanced.kmers import Kmers, Plane, scrambled, with_reverse_complements
from destruct.callers.unbalanced.probes import Pattern, cheapest_patterns
from destruct.callers.unbalanced.storage import Resources, Spool
from destruct.model.arrays import Bools, Int32s, Ints
from destruct.runtime.kernel import kernel

_LOW_HALF = (1 << 32) - 1
_HITS_AT_ONCE = 1 << 21
_STRETCH_BITS = 11  # probes visit a table stretch by stretch, each small enough for the cache
_FIRST_BATCH = 256
_PAIRS_IN_BATCH = 1 << 22
_FEWEST_BATCHES = 32


class Neighbours(NamedTuple):
    """Query `q` lies within the distance of the indexed sequences `member[first[q]:first[q + 1]]`."""

    first: Ints
    member: Int32s


class Table(NamedTuple):
    pattern: Pattern
    bucket_first: Int32s
    entries: Plane  # (sequences, 3): high plane, low plane and number, sorted by bucket


class Index(ABC):
    """Sequences sorted once for each pattern. Searching it for its own sequences lists all similar pairs.

    A batch of queries takes one table at a time and reads it in order, so the tables can lie on disk.
    """

    def __init__(self, kmers: Kmers, length: int, distance: int) -> None:
        self.kmers, self.length, self.distance = kmers, length, distance

    @abstractmethod
    def neighbours(self, queries: Kmers) -> Neighbours: ...

    def sweep(self, numbers: Ints, settled: Bools | None = None) -> Iterator[tuple[Ints, Neighbours]]:
        """The neighbours of these indexed sequences, in batches of bounded size.

        The caller may mark sequences as `settled` between batches, and those are then passed over. Batches start
        small so that a few members of each large repeat family can settle the rest.
        """
        largest = max(len(self.kmers.high) // _FEWEST_BATCHES, _FIRST_BATCH * _FEWEST_BATCHES)
        done, size = 0, _FIRST_BATCH
        while done < len(numbers):
            taken, done = _take_unsettled(numbers, settled, done, size)
            if len(taken):
                found = self.neighbours(self.kmers.take(taken))
                yield taken, found
                affordable = len(taken) * max(_PAIRS_IN_BATCH, largest) // len(found.member)
                size = max(min(2 * size, largest, affordable), 1)


class LocalIndex(Index):
    """Built and searched by the calling thread. Tables beyond the memory allowance lie on disk."""

    def __init__(
        self, kmers: Kmers, length: int, distance: int, resources: Resources, patterns: list[Pattern] | None = None
    ) -> None:
        super().__init__(kmers, length, distance)
        patterns = patterns or cheapest_patterns(length, distance, len(kmers.high))
        in_memory = resources.memory // max(len(kmers.high) * (3 * kmers.high.itemsize + 4), 1)
        self._held = [build_table(kmers, pattern) for pattern in patterns[:in_memory]]
        self._spilt = [_spill(build_table(kmers, pattern), resources) for pattern in patterns[in_memory:]]
        self.tables_on_disk = len(self._spilt)

    def neighbours(self, queries: Kmers) -> Neighbours:
        strands = with_reverse_complements(queries, self.length)
        found = (search_table(table, strands, self.length, self.distance) for table in self._tables())
        return gather_neighbours(found, len(queries.high), len(self.kmers.high))

    def _tables(self) -> Iterator[Table]:
        yield from self._held
        for pattern, bucket_first, entries in self._spilt:
            yield Table(pattern, bucket_first.load(), entries.load().reshape(-1, 3))


def _spill(table: Table, resources: Resources) -> tuple[Pattern, Spool, Spool]:
    bucket_first, entries = (Spool(part.dtype, resources.folder).add(part) for part in table[1:])
    return table.pattern, bucket_first, entries


def build_table(kmers: Kmers, pattern: Pattern) -> Table:
    bits = _bucket_bits(len(kmers.high), pattern)
    tagged = _tagged_buckets(kmers, pattern.starts[None], pattern.widths, bits)
    table = Table(pattern, np.zeros((1 << bits) + 2, np.int32), np.empty((len(tagged), 3), kmers.high.dtype))
    _sort_into_buckets(tagged, *kmers, table.bucket_first, table.entries)
    return table


def search_table(table: Table, strands: Kmers, length: int, distance: int) -> list[Ints]:
    """Arrays of `query << 32 | member`, with repeats. `strands` has each query and then its reverse complement."""
    pattern, bucket_first, entries = table
    bits = _bucket_bits(len(entries), pattern)
    probes = _tagged_buckets(strands, pattern.probe_starts, pattern.widths, bits)
    probes = _grouped(probes, 32 + max(bits - _STRETCH_BITS, 0), 1 << _STRETCH_BITS)
    workspace = new_workspace(distance, strands.high.dtype)
    lane_pair, hits = np.empty(LANES, np.int64), np.empty(_HITS_AT_ONCE, np.int64)
    cursor = np.zeros(2, np.int64)
    found = _PairSet(len(strands.high) // 2, len(entries))
    while cursor[0] < len(probes):
        count = _compare_buckets(
            probes, cursor, strands, bucket_first, entries, length, distance, workspace, lane_pair, hits
        )
        found.add([hits[:count].copy()])
    return found.parts


def gather_neighbours(searches: Iterable[list[Ints]], queries: int, members: int) -> Neighbours:
    """From the results of `search_table`."""
    found = _PairSet(queries, members)
    for parts in searches:
        found.add(parts)
    pairs = found.merged()
    return Neighbours(pairs.searchsorted(np.arange(queries + 1) << 32), (pairs & _LOW_HALF).astype(np.int32))


def _bucket_bits(members: int, pattern: Pattern) -> int:
    return min(max(members.bit_length() - 1, 1), 2 * int(pattern.widths.sum()))


class _PairSet:
    """Gathers `query << 32 | member`. Many probes find the same pair, so repeats are dropped as they pile up."""

    def __init__(self, queries: int, members: int) -> None:
        self._queries, self._members = queries, members
        self.parts = [np.zeros(0, np.int64)]

    def add(self, parts: list[Ints]) -> None:
        self.parts += parts
        if sum(map(len, self.parts)) > 2 * len(self.parts[0]) + 4 * _PAIRS_IN_BATCH:
            self.parts = [self.merged()]

    def merged(self) -> Ints:
        pairs = _grouped(np.concatenate(self.parts), 32, self._queries)
        return pairs[: _drop_repeats(pairs, np.zeros(self._members, np.int32))].copy()


def _grouped(values: Ints, shift: int, groups: int) -> Ints:
    """Sorted by `value >> shift`, which is less than `groups`. Several times faster than a whole sort."""
    grouped = np.empty_like(values)
    _counting_sort(values, shift, np.zeros(groups + 1, np.int64), grouped)
    return grouped


@kernel(allocates=False)
def _counting_sort(values: Ints, shift: int, next_slot: Ints, grouped: Ints) -> None:
    for value in values:
        next_slot[(value >> shift) + 1] += 1
    for group in range(1, len(next_slot)):
        next_slot[group] += next_slot[group - 1]
    for value in values:
        grouped[next_slot[value >> shift]] = value
        next_slot[value >> shift] += 1


@kernel(allocates=False)
def _drop_repeats(pairs: Ints, last_query: Int32s) -> int:
    count = 0
    for pair in pairs:
        query, member = (pair >> 32) + 1, pair & _LOW_HALF
        pairs[count] = pair
        count += last_query[member] != query
        last_query[member] = query
    return count


def _take_unsettled(numbers: Ints, settled: Bools | None, done: int, size: int) -> tuple[Ints, int]:
    """Up to `size` of `numbers[done:]`, and where to go on from."""
    if settled is None:
        return numbers[done : done + size], done + size
    window = size
    while len(open_ := np.flatnonzero(~settled[numbers[done : done + window]])) < size:
        if done + window >= len(numbers):
            return numbers[done + open_], len(numbers)
        window *= 4
    return numbers[done + open_[:size]], done + int(open_[size - 1]) + 1


def _tagged_buckets(kmers: Kmers, starts: Ints, widths: Ints, bits: int) -> Ints:
    """`bucket << 32 | sequence` for each row of `starts` and each sequence."""
    tagged = np.zeros((len(starts), len(kmers.high)), np.int64)
    for row, row_starts in zip(tagged, starts, strict=True):
        _tag(*kmers, row_starts, widths, bits, row)
    return tagged.ravel()


@kernel(allocates=False)
def _tag(high: Plane, low: Plane, starts: Ints, widths: Ints, bits: int, keys: Ints) -> None:
    key_bits = 0
    for block in range(len(starts)):
        start, width = starts[block], widths[block]
        mask = (1 << width) - 1
        key_bits += 2 * width
        for index in range(len(keys)):
            keys[index] = (keys[index] << width | high[index] >> start & mask) << width | low[index] >> start & mask
    for index in range(len(keys)):
        bucket = scrambled(keys[index]) >> (63 - bits) if key_bits > bits else keys[index]
        keys[index] = bucket << 32 | index


@kernel(allocates=False)
def _sort_into_buckets(tagged: Ints, high: Plane, low: Plane, bucket_first: Int32s, entries: Plane) -> None:
    for tag in tagged:
        bucket_first[(tag >> 32) + 2] += 1
    for bucket in range(1, len(bucket_first)):
        bucket_first[bucket] += bucket_first[bucket - 1]
    for index in range(len(tagged)):
        after = (tagged[index] >> 32) + 1
        slot = bucket_first[after]
        bucket_first[after] = slot + 1
        entries[slot, 0], entries[slot, 1], entries[slot, 2] = high[index], low[index], index


@kernel(allocates=False)
def _compare_buckets(
    probes: Ints,
    cursor: Ints,
    strands: Kmers,
    bucket_first: Int32s,
    entries: Plane,
    length: int,
    distance: int,
    workspace: Plane,
    lane_pair: Ints,
    hits: Ints,
) -> int:
    """Fill `hits` and return their count. `cursor` holds the probe, and the entry of its bucket, to go on from."""
    count = 0
    while cursor[0] < len(probes) and count + LANES <= len(hits):
        lanes = _load_lanes(probes, cursor, strands, bucket_first, entries, workspace, lane_pair)
        reach = workspace[compare(workspace, LANES, distance)]
        for lane in range(lanes):
            hits[count] = lane_pair[lane]
            count += reach[lane] >> (length - 1) & 1
    return count


@kernel(allocates=False)
def _load_lanes(
    probes: Ints, cursor: Ints, strands: Kmers, bucket_first: Int32s, entries: Plane, workspace: Plane, lane_pair: Ints
) -> int:
    probe, skip, lanes = cursor[0], cursor[1], 0
    while probe < len(probes) and lanes < LANES:
        bucket, strand = probes[probe] >> 32, probes[probe] & _LOW_HALF
        begin, end = bucket_first[bucket] + skip, bucket_first[bucket + 1]
        taken = min(end - begin, LANES - lanes)
        high, low, query = strands.high[strand], strands.low[strand], strand >> 1 << 32
        for step in range(taken):
            lane, entry = np.uint64(lanes + step), np.uint64(begin + step)  # unsigned indices need no wrapping
            workspace[QUERY_HIGH, lane], workspace[QUERY_LOW, lane] = high, low
            workspace[OTHER_HIGH, lane], workspace[OTHER_LOW, lane] = entries[entry, 0], entries[entry, 1]
            lane_pair[lane] = query | entries[entry, 2]
        lanes += taken
        probe, skip = (probe + 1, 0) if begin + taken == end else (probe, skip + taken)
    cursor[0], cursor[1] = probe, skip
    return lanes
