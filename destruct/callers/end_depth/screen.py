"""One pass over a tile of the genome: its skewed regions, the end mismatches in them, and its unmapped reads."""

from typing import NamedTuple

import numpy as np

from destruct.callers.end_depth.layout import (
    READ_REACH,
    Layout,
    empty_layout,
    gap_after,
    hard_clip,
    lay_out,
    oriented_block,
)
from destruct.callers.end_depth.overhangs import (
    HARD_CLIPPED,
    NO_OVERHANG,
    OVERHANG,
    OverhangRule,
    oriented_base,
    overhang_rule,
    pack_overhang,
)
from destruct.callers.end_depth.skew import REGION, Windows, add_alignment, empty_windows, region_of, skewed_regions
from destruct.callers.end_depth.unmapped import PROBE, make_probes, unmapped_reads
from destruct.formats.alignments.reader import Alignments
from destruct.formats.bam.fields import Record
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Ints, Rows
from destruct.model.bases import UNKNOWN, encode
from destruct.model.records import REVERSE
from destruct.model.sequences import Sequences, join_sequences
from destruct.runtime.kernel import kernel
from destruct.settings.end_depth import EndDepthSettings


class Screened(NamedTuple):
    skewed: int  # regions, before those without end mismatches were removed
    regions: Rows  # of REGION
    probes: Rows  # of PROBE
    overhangs: Rows  # of OVERHANG, from clipped and gapped reads
    unmapped: Sequences  # those that are filed beside their mates


class _Rules(NamedTuple):
    end_zone: int
    min_gap: int
    min_mapping_quality: int
    overhang: OverhangRule
    artefacts: Ints  # packed overhangs


class _Tile(NamedTuple):
    genome: Bytes
    windows: Windows
    marks: Bytes  # at each boundary from `windows.origin` on, a bit for each base seen next: 0-3 for `+`, 4-7 for `-`
    layout: Layout


def screen_tile(
    alignments: Alignments, reference: Reference, start: int, end: int, settings: EndDepthSettings
) -> Screened:
    """A tile owns the regions and reads that start in it; it looks beyond both edges to see them whole."""
    genome, origin, size = np.asarray(reference.genome.bases), start - READ_REACH, end - start + 2 * READ_REACH
    tile = _Tile(genome, empty_windows(origin, size, settings.window), np.zeros(size, np.uint8), empty_layout())
    rules = _rules(settings)
    overhang_parts, unmapped = [], []
    for data, records in alignments.fetch([(max(origin, 0), end + READ_REACH + settings.window)]):
        found = np.empty(2 * int(records["cigar_count"].sum()), OVERHANG)
        overhang_parts.append(found[: _add_reads(data, records, tile, rules, found)].copy())
        unmapped.append(unmapped_reads(data, records, start, end))
    if not overhang_parts:
        return Screened(0, np.zeros(0, REGION), np.zeros(0, PROBE), np.zeros(0, OVERHANG), join_sequences([]))

    regions = skewed_regions(tile.windows, settings.min_skew)
    regions = regions[(start <= regions["start"]) & (regions["start"] < end)]
    marked = np.flatnonzero(tile.marks)
    marked = marked[region_of(regions, origin + marked) >= 0]
    row, bit = np.nonzero(np.unpackbits(tile.marks[marked, None], axis=1, bitorder="little"))
    probes = make_probes(genome, (origin + marked[row]) * np.where(bit < 4, 1, -1), bit % 4, settings.probe_length)
    overhangs = np.concatenate(overhang_parts)
    overhangs = overhangs[region_of(regions, np.abs(overhangs["boundary"])) >= 0]
    with_mismatches = np.union1d(*(region_of(regions, np.abs(rows["boundary"])) for rows in (probes, overhangs)))
    return Screened(len(regions), regions[with_mismatches], probes, overhangs, join_sequences(unmapped))


def _rules(settings: EndDepthSettings) -> _Rules:
    # The first bases of an adapter may match the reference by chance, so a clip can begin anywhere in it.
    length = settings.overhang
    kmers = [tail[at : at + length] for tail in settings.artefact_tails for at in range(len(tail) - length + 1)]
    artefacts = np.array([encode(kmer) @ 4 ** np.arange(length)[::-1] for kmer in kmers if kmer.isascii()], np.int64)
    return _Rules(settings.end_zone, settings.min_gap, settings.min_mapping_quality, overhang_rule(settings), artefacts)


@kernel(allocates=False)
def _add_reads(data: Bytes, records: Rows, tile: _Tile, rules: _Rules, overhangs: Rows) -> int:
    found, blocks = 0, tile.layout.blocks
    for record in records:
        count = lay_out(data, record, tile.genome, tile.layout)
        if count == 0:
            continue
        confident, start = record.mapping_quality >= rules.min_mapping_quality, blocks[0, 0]
        for index in range(count - 1):
            gap = gap_after(blocks, index)
            if abs(gap) >= rules.min_gap:
                end = blocks[index, 0] + blocks[index, 2]
                add_alignment(tile.windows, start, end)
                start = blocks[index + 1, 0]
                for boundary in (end - 1, -start):
                    overhangs[found]["boundary"] = boundary
                    overhangs[found]["beyond"] = HARD_CLIPPED - 2 * abs(gap) - (gap < 0)
                    found += confident
        add_alignment(tile.windows, start, blocks[count - 1, 0] + blocks[count - 1, 2])
        for sign in range(-1, 2 if confident else -1, 2):
            _mark_end_mismatch(record, count, sign, tile, rules.end_zone)
            boundary, beyond = _clip(data, record, count, sign, tile, rules)
            overhangs[found]["boundary"], overhangs[found]["beyond"] = boundary, beyond
            found += beyond != NO_OVERHANG
    return found


@kernel(allocates=False)
def _mark_end_mismatch(record: Record, count: int, sign: int, tile: _Tile, end_zone: int) -> None:
    """Mark where a read's end first leaves the reference. Gaps and clips there are ignored, and so show as that."""
    index, last = count - 1, record.length if sign > 0 else -1
    coordinate, offset, length = oriented_block(tile.layout.blocks, count, index, sign)
    while index > 0 and offset > last - end_zone:
        index -= 1
        coordinate, offset, length = oriented_block(tile.layout.blocks, count, index, sign)
    begin = max(min(last - end_zone + 1 - offset, length), 1)
    for step in range(begin, min(begin + end_zone, last + 1 - offset)):
        if abs(coordinate + step) >= len(tile.genome):
            return
        if tile.layout.bases[abs(offset + step)] != tile.genome[abs(coordinate + step)]:
            base, at = oriented_base(tile.layout.bases, offset + step), abs(coordinate + step - 1) - tile.windows.origin
            if base != UNKNOWN and 0 <= at < len(tile.marks):
                tile.marks[at] |= 1 << (base if sign > 0 else 4 + base)
            return


@kernel(allocates=False)
def _clip(data: Bytes, record: Record, count: int, sign: int, tile: _Tile, rules: _Rules) -> tuple[int, int]:
    """The boundary at which a read's alignment ends, and its overhang if it is clipped there."""
    coordinate, offset, length = oriented_block(tile.layout.blocks, count, count - 1, sign)
    boundary = coordinate + length - 1
    if (record.length if sign > 0 else -1) - (offset + length - 1) < rules.overhang.length:
        within = oriented_base(tile.genome, boundary + 1) != UNKNOWN
        return boundary, HARD_CLIPPED if within and hard_clip(
            data, record, sign
        ) >= rules.overhang.length else NO_OVERHANG
    beyond = pack_overhang(tile.layout.bases, offset + length, tile.genome, boundary, rules.overhang)
    if (sign < 0) == (record.flag & REVERSE > 0):
        for artefact in rules.artefacts:
            if beyond == artefact:
                return boundary, NO_OVERHANG
    return boundary, beyond
