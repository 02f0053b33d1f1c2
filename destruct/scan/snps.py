"""Pile up some of an input's reads, to find SNPs by which it can be compared with another."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import MAX_READ_LENGTH, copy_bases, qualities_at
from destruct.formats.memory import load_u64, widen
from destruct.model.arrays import Bytes, Int32s, Ints, Row, Rows, join_rows, run_starts, take_rows
from destruct.model.bases import UNKNOWN
from destruct.model.records import PAIRED, REVERSE
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import outline
from destruct.scan.rules import SNP_SAMPLE
from destruct.scan.sweep import SHOTGUN_READ

SITE = np.dtype([("allele", np.int64), ("reads", np.int32), ("depth", np.int32)])  # allele: 4 * coordinate + base

_WINDOW, _MOST_DEPTH, _LEAST_DEPTH = SNP_SAMPLE.window, SNP_SAMPLE.most_depth, SNP_SAMPLE.least_depth
_LEAST_SHARE = SNP_SAMPLE.least_share_of_reads
_MAPPING_QUALITY, _BASE_QUALITY = SNP_SAMPLE.mapping_quality, SNP_SAMPLE.base_quality
_STEP = UNKNOWN  # the column of a pile that holds the change in depth
_ROOM = 1 << 14  # sites, and stretches, from one batch


class Snps(NamedTuple):
    sites: Rows  # of SITE: bases other than the reference's
    covered: Ints  # half-open intervals in which such a base would have been seen


class Pile(NamedTuple):
    counts: Int32s  # [place in the window, base or _STEP]
    bases: Bytes
    found: Snps
    filled: Ints  # rows of each array of `found`


def make_pile() -> Pile:
    found = Snps(np.empty(_ROOM, SITE), np.empty((_ROOM, 2), np.int64))
    counts = np.zeros((_WINDOW + 1, _STEP + 1), np.int32)
    return Pile(counts, np.zeros(MAX_READ_LENGTH + 8, np.uint8), found, np.zeros(2, np.int64))


def window_share(largest_bytes: int, depth: float) -> float:
    """The share of windows to pile up in each input of a run, given the size and the rough depth of the largest."""
    share = max(SNP_SAMPLE.read_bytes / largest_bytes, SNP_SAMPLE.least_share) * max(depth / _MOST_DEPTH, 1)
    return float(min(share, 1))


def find_snps(data: Bytes, records: Rows, usable: Bytes, genome: Bytes, share: float, pile: Pile) -> Snps:
    """In one batch. A place that two batches share is in both, each time with a fair sample of its reads."""
    pile.filled[:] = 0
    _pile_up(data, records, usable, genome, int(share * (1 << 32)), pile)
    return Snps(pile.found.sites[: pile.filled[0]].copy(), pile.found.covered[: pile.filled[1]].copy())


def join_snps(parts: Sequence[Snps]) -> Snps:
    """Sorted, with each site at its greatest depth."""
    sites = join_rows([part.sites for part in parts], SITE)
    sites = take_rows(sites, np.lexsort((-sites["depth"], sites["allele"])))
    covered = np.concatenate([np.zeros((0, 2), np.int64), *(part.covered for part in parts)])
    covered = covered[np.argsort(covered[:, 0], kind="stable")]
    reached = np.maximum.accumulate(covered[:, 1])
    opens = covered[:, 0] > np.append(-1, reached)[:-1]
    merged = np.column_stack((covered[opens, 0], reached[np.roll(opens, -1)]))
    return Snps(take_rows(sites, run_starts(sites["allele"])[:-1]), merged)


@kernel(allocates=False)
def _pile_up(data: Bytes, records: Rows, usable: Bytes, genome: Bytes, threshold: int, pile: Pile) -> None:
    origin, low, high, credit, last_start, last_mate = -1, _WINDOW, 0, 0, 0, 0
    for index in range(len(records)):
        record = records[index]
        if (record.start // _WINDOW * 0x9E3779B1) & 0xFFFFFFFF >= threshold or not usable[index]:
            continue
        if record.mapping_quality < _MAPPING_QUALITY or not record.length:
            continue
        if not origin <= record.start < origin + _WINDOW or origin < 0:
            _empty(pile, origin, low, high)
            origin, low, high = record.start // _WINDOW * _WINDOW, _WINDOW, 0
        # Each base that the reads move on by earns `_MOST_DEPTH` bases of reads.
        is_copy = usable[index] == SHOTGUN_READ and record.start == last_start and record.mate_start == last_mate
        credit = min(credit + _MOST_DEPTH * abs(record.start - last_start), _MOST_DEPTH * record.span)
        last_start, last_mate = record.start, record.mate_start
        if credit > 0 and not is_copy:
            length = _add_read(data, record, genome, origin, pile)
            low, high = min(low, record.start - origin), max(high, record.start - origin + length)
            credit -= length
    _empty(pile, origin, low, high)


@kernel(allocates=False)
def _add_read(data: Bytes, record: Row, genome: Bytes, origin: int, pile: Pile) -> int:
    """Returns the bases added: none of a read with a gap, nor those that its mate has too."""
    left, _, _, _, gapped = outline(data, record)
    first = record.start - origin
    length = min(widen(record.span), _WINDOW - first, len(genome) - 8 - record.start)
    if record.flag & (PAIRED | REVERSE) == PAIRED and record.mate_start >= record.start:
        length = min(length, record.mate_start - record.start)
    if gapped or length <= 0 or left + length > record.length:
        return 0
    copy_bases(data, record, genome, pile.bases)
    counts, bases, qualities = pile.counts[first:], pile.bases[left:], data[qualities_at(record) + left :]
    counts[0, _STEP] += 1
    counts[length, _STEP] -= 1
    for word in range(0, length, 8):
        if load_u64(bases, word) == load_u64(genome, record.start + word):
            continue
        for i in range(word, min(word + 8, length)):
            if bases[i] == genome[record.start + i]:
                continue
            if max(bases[i], genome[record.start + i]) < UNKNOWN and qualities[i] >= _BASE_QUALITY:
                counts[i, bases[i]] += 1
            else:
                counts[i, _STEP] -= 1
                counts[i + 1, _STEP] += 1
    return length


@kernel(allocates=False)
def _empty(pile: Pile, origin: int, low: int, high: int) -> None:
    """Write out what the pile shows between two of its places, and clear it."""
    (sites, covered), filled = pile.found, pile.filled
    depth, since = 0, -1
    for place in range(low, high + 1):
        counts = pile.counts[place]
        depth, counts[_STEP] = depth + counts[_STEP], 0
        if depth >= _LEAST_DEPTH and since < 0:
            since = place
        elif depth < _LEAST_DEPTH and since >= 0:
            if max(filled[0], filled[1]) < _ROOM:
                covered[filled[1], 0], covered[filled[1], 1] = origin + since, origin + place
                filled[1] += 1
            since = -1
        for base in range(UNKNOWN if counts[0] | counts[1] | counts[2] | counts[3] else 0):
            if since >= 0 and counts[base] >= max(2, _LEAST_SHARE * depth) and filled[0] < _ROOM:
                site = sites[filled[0]]
                site.allele, site.reads, site.depth = 4 * (origin + place) + base, counts[base], depth
                filled[0] += 1
            counts[base] = 0
