"""Editing and writing BAM records as bytes, for `tiles`."""

import struct
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple, Self

import deflate
import numpy as np
import pysam

from destruct.bench.molecules import NAME_DIGITS
from destruct.formats.bam.fields import Lookups, Record, cigar_length, cigar_operation, find_tag, name_hash, tag_code
from destruct.formats.bam.placements import PLACEMENT, split_placements
from destruct.formats.memory import load_i32, store_u32
from destruct.model.arrays import Bools, Bytes, Hashes, Ints, Rows, offsets
from destruct.model.records import DELETION, INSERTION, MATCH, PROPER, REVERSE, SOFT_CLIP, RecordBatch
from destruct.runtime.kernel import kernel

FIXED_BYTES = 36  # of a record, before its name

_BLOCK_BYTES = 60_000  # leaves room for the record that crosses this mark
_BLOCK_HEAD = bytes.fromhex("1f8b08040000000000ff060042430200")
_SPLIT, _MISMATCHES = tag_code("SA"), tag_code("MD")
_ABNORMAL_CLIP, _ABNORMAL_GAP = 5, 20
_NEAR_A_BREAK = 12  # how far from a true break an aligner may start to clip
# [mask, base code]. A mask's two low bits are XORed in; its third first swaps C and G. These are all the ways of
# renaming the bases that commute with complementing.
RENAMED = np.array([[*(np.array((0, 2, 1, 3) if mask & 4 else (0, 1, 2, 3)) ^ mask & 3), 4] for mask in range(8)], "u1")
# The same for BAM's 4-bit bases, at `8 * base + mask`.
_RECODED = np.repeat(np.arange(16, dtype=np.uint8), 8)
_RECODED.reshape(16, 8)[[1, 2, 4, 8]] = 1 << RENAMED[:, :4].T


class Tile(NamedTuple):
    number: int
    first_contig: int  # in the large file's header
    mask: Bytes  # by global coordinate of the original
    unplaced_mask: int  # for bases of no known origin
    breaks: Ints  # see `Tiling.breaks`


class BamWriter:
    def __init__(self, path: Path, header: pysam.AlignmentHeader) -> None:
        pysam.AlignmentFile(str(path), "wb", header=header).close()
        self._file = path.open("r+b")
        self._file.seek(-28, 2)
        self._end_marker = self._file.read()
        self._file.seek(-28, 2)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._file.write(self._end_marker)
        self._file.close()

    def write(self, text: bytes, starts: Ints) -> None:
        """Blocks begin with a record, as samtools writes them."""
        cuts = [*starts[starts.searchsorted(np.arange(0, len(text), _BLOCK_BYTES))].tolist(), len(text)]
        for begin, end in pairwise(cuts):
            if block := text[begin:end]:
                packed = deflate.deflate_compress(block, 1)
                self._file.write(_BLOCK_HEAD + struct.pack("<H", len(packed) + 25) + packed)
                self._file.write(struct.pack("<II", deflate.crc32(block), len(block)))


def describe_records(batch: RecordBatch) -> tuple[Hashes, Bools]:
    """Each record's name hash, and whether it is discordant, split, gapped, or clipped other than by an adapter."""
    names, abnormal = np.empty(len(batch.records), np.uint64), np.empty(len(batch.records), bool)
    _describe(batch.data, batch.records, names, abnormal)
    return names, abnormal


@kernel(allocates=False)
def _describe(data: Bytes, records: Rows, names: Hashes, abnormal: Bools) -> None:
    for row in range(len(records)):
        record = records[row]
        names[row] = name_hash(data, record)
        odd = not record["flag"] & PROPER or find_tag(data, record, _SPLIT) >= 0
        for index in range(record["cigar_count"]):
            operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
            if operation == SOFT_CLIP:
                odd |= length >= _ABNORMAL_CLIP and abs(record["template_length"]) >= record["length"]
            elif operation != MATCH:
                odd |= length >= _ABNORMAL_GAP
        abnormal[row] = odd


def recode_records(batch: RecordBatch, lookups: Lookups, tile: Tile) -> tuple[bytes, Ints]:
    """The records as they are in this tile, end to end, and where each starts."""
    data, records = batch
    starts = offsets(records["tags_end"] - records["name_at"] + FIXED_BYTES)
    text = np.empty(starts[-1], np.uint8)
    work = np.empty(records["length"].max(initial=0) + 1, np.uint8), np.empty(4, PLACEMENT)
    _recode(data, records, lookups, tile, starts, text, *work)
    return text.tobytes(), starts


@kernel(allocates=False)
def _recode(
    data: Bytes,
    records: Rows,
    lookups: Lookups,
    tile: Tile,
    starts: Ints,
    text: Bytes,
    masks: Bytes,
    pieces: Rows,
) -> None:
    for row in range(len(records)):
        record = records[row]
        begin = record["name_at"] - FIXED_BYTES
        old, new = data[begin : record["tags_end"]], text[starts[row] : starts[row + 1]]
        for at in range(len(old)):
            new[at] = old[at]
        for at in (4, 24):  # the contigs of the read and its mate
            store_u32(new, at, load_i32(new, at) + tile.first_contig)
        digits = FIXED_BYTES + record["name_length"] - NAME_DIGITS
        for place in range(3):
            new[digits + place] = ord("0") + tile.number // (100, 10, 1)[place] % 10
        stale = find_tag(data, record, _MISMATCHES)
        if stale >= 0:
            new[stale - begin - 2] = ord("Z")
        _read_masks(data, record, lookups, tile, masks, pieces)
        packed = new[record["bases_at"] - begin :]
        for at in range((record["length"] + 1) // 2):
            high = _RECODED[8 * (packed[at] >> 4) + masks[2 * at]]
            packed[at] = high << 4 | _RECODED[8 * (packed[at] & 15) + masks[2 * at + 1]]


@kernel(allocates=False)
def _read_masks(data: Bytes, record: Record, lookups: Lookups, tile: Tile, masks: Bytes, pieces: Rows) -> None:
    """The mask at each base's origin: by its own alignment, else by a true junction, else by the SA tag."""
    length, mask, breaks = record["length"], tile.mask, tile.breaks
    masks[: length + 1] = tile.unplaced_mask
    if record["span"] < length:
        for index in range(split_placements(data, record, lookups, pieces)):
            piece = pieces[index]
            flipped = piece["reverse"] != bool(record["flag"] & REVERSE)
            for at in range(piece["leading_clip"], length - piece["trailing_clip"]):
                masks[length - 1 - at if flipped else at] = mask[piece["start"] + at - piece["leading_clip"]]
    along, coordinate = 0, record["start"]
    for index in range(record["cigar_count"]):
        operation, count = cigar_operation(data, record, index), cigar_length(data, record, index)
        if operation == MATCH:
            own, source = masks[along : along + count], mask[coordinate : coordinate + count]
            for at in range(len(source)):
                own[at] = source[at]
        elif operation == SOFT_CLIP:
            _clip_masks(
                mask, breaks, coordinate if along else coordinate - count, along > 0, masks[along : along + count]
            )
        along += count if operation in (MATCH, INSERTION, SOFT_CLIP) else 0
        coordinate += count if operation in (MATCH, DELETION) else 0


@kernel(allocates=False)
def _clip_masks(mask: Bytes, breaks: Ints, start: int, rightward: bool, masks: Bytes) -> None:
    """`start` is where the clip's first base would lie if the alignment went on."""
    edge, way = (start, 1) if rightward else (start + len(masks), -1)
    for row in range(len(breaks)):
        if abs(breaks[row, 0] - edge) <= _NEAR_A_BREAK and breaks[row, 1] == way:
            for at in range(len(masks)):
                if way * (start + at - breaks[row, 0]) <= 0:
                    masks[at] = mask[start + at]
                elif way * (start + at - breaks[row, 2]) >= 0:
                    masks[at] = mask[breaks[row, 3] + breaks[row, 4] * (start + at)]
                else:
                    masks[at] = 0
