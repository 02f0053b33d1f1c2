"""Validate boundaries by unmapped reads, which cross them too far to have been aligned.

A probe is the reference up to a boundary, followed by the end mismatch that a mapped read shows there.
"""

from typing import NamedTuple

import numpy as np

from destruct.callers.end_depth.layout import LEFT_OUT
from destruct.callers.end_depth.overhangs import (
    NO_OVERHANG,
    OVERHANG,
    OverhangRule,
    oriented_base,
    overhang_rule,
    pack_overhang,
)
from destruct.formats.bam.fields import sequences_of
from destruct.model.arrays import Bytes, Ints, Rows, group_starts
from destruct.model.bases import COMPLEMENT, UNKNOWN
from destruct.model.records import UNMAPPED
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel
from destruct.settings.end_depth import EndDepthSettings

PROBE = np.dtype([("key", np.int64), ("boundary", np.int64)])

_FEWEST_BUCKET_BITS = 18  # with few probes, nearly every bucket is then empty, which the processor predicts


class ProbeIndex(NamedTuple):
    """Probes sorted by key. Those whose key begins with the bits `b` are `bucket_starts[b]:bucket_starts[b + 1]`."""

    probes: Rows
    bucket_starts: Ints
    shift: int
    length: int


def unmapped_reads(data: Bytes, records: Rows, start: int, end: int) -> Sequences:
    """The bases of the unmapped records that are filed in a half-open interval."""
    records = records[records["flag"] & (UNMAPPED | LEFT_OUT) == UNMAPPED]
    records = records[(start <= records["start"]) & (records["start"] < end)]
    return sequences_of(data, records)


def make_probes(genome: Bytes, boundary: Ints, mismatch: Ints, length: int) -> Rows:
    """A probe for each boundary and the base that follows it, unless the reference there is unknown."""
    probes = np.empty(len(boundary), PROBE)
    probes["boundary"], probes["key"] = boundary, pack_flanks(genome, boundary, length - 1) << 2 | mismatch
    return probes[probes["key"] >= 0]


@kernel
def pack_flanks(genome: Bytes, boundary: Ints, length: int) -> Ints:
    """The bases up to each boundary, two bits each, or -1 if any is unknown."""
    keys = np.zeros(len(boundary), np.int64)
    for i in range(len(boundary)):
        for back in range(length):
            base = oriented_base(genome, boundary[i] - back)
            keys[i] |= -1 if base == UNKNOWN else base << 2 * back
    return keys


def index_probes(probes: Rows, length: int, max_copies: int) -> ProbeIndex:
    probes = probes[np.argsort(probes["key"], kind="stable")]
    copies = np.diff(np.flatnonzero(np.diff(probes["key"], prepend=-1, append=-1)))
    probes = probes[np.repeat(copies <= max_copies, copies)]
    bits = min(max(len(probes).bit_length() - 1, _FEWEST_BUCKET_BITS), 2 * length)
    shift = 2 * length - bits
    return ProbeIndex(probes, group_starts(probes["key"] >> shift, 1 << bits), shift, length)


def match_reads(reads: Sequences, index: ProbeIndex, genome: Bytes, settings: EndDepthSettings) -> Ints:
    """A row for each read that crosses a boundary: the boundary, its overhang, and how the read lies over it."""
    rule, rows = overhang_rule(settings), []
    opposite = Sequences(COMPLEMENT[reads.bases[::-1]], reads.starts[-1] - reads.starts[::-1])
    for strand in (reads, opposite):
        found = np.empty((len(reads.starts), 3), np.int64)
        while (count := _match(strand, index, genome, rule, settings.max_anchor_mismatches, found)) > len(found):
            found = np.empty((count, 3), np.int64)
        rows.append(found[:count] * (1, 1, 1 if strand is reads else -1))
    return np.concatenate(rows)


def distinct_overhangs(matches: Ints) -> Rows:
    """Reads that lie over a boundary in the same way may be copies of one molecule, and count once."""
    matches = np.unique(matches, axis=0)
    overhangs = np.empty(len(matches), OVERHANG)
    overhangs["boundary"], overhangs["beyond"] = matches[:, 0], matches[:, 1]
    return overhangs


@kernel(allocates=False)
def _match(
    reads: Sequences, index: ProbeIndex, genome: Bytes, rule: OverhangRule, max_share: float, found: Ints
) -> int:
    """Return the number of matches, even if `found` has no room for them all."""
    count, mask = 0, (1 << 2 * index.length) - 1
    for number in range(len(reads.starts) - 1):
        read = reads.bases[reads.starts[number] : reads.starts[number + 1]]
        key = known = 0
        for at in range(len(read) - rule.length + 1):
            key = (key << 2 | int(read[at]) & 3) & mask
            known = 0 if read[at] == UNKNOWN else known + 1
            if known < index.length:
                continue
            for i in range(index.bucket_starts[key >> index.shift], index.bucket_starts[(key >> index.shift) + 1]):
                boundary = index.probes[i]["boundary"]
                if index.probes[i]["key"] != key or _mismatches_before(read, at, genome, boundary) > max_share * at:
                    continue
                beyond = pack_overhang(read, at, genome, boundary, rule)
                if beyond != NO_OVERHANG:
                    if count < len(found):
                        found[count, 0], found[count, 1], found[count, 2] = boundary, beyond, at
                    count += 1
    return count


@kernel(allocates=False)
def _mismatches_before(read: Bytes, at: int, genome: Bytes, boundary: int) -> int:
    mismatches = 0
    for back in range(at):
        mismatches += read[at - 1 - back] != oriented_base(genome, boundary - back)
    return mismatches
