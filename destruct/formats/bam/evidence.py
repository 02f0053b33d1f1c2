"""Copy chosen records out of the inputs, and write them with new tags as one sorted, indexed BAM."""

import os
import struct
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pysam

from destruct import __version__
from destruct.formats.bam.fields import name_hash, next_tag, tag_code
from destruct.formats.bam.records import FIXED_BYTES
from destruct.formats.memory import load_u16
from destruct.model.arrays import Bytes, Hashes, Ints, Rows, join_rows, offsets, ranges, take_rows
from destruct.model.genome import Contigs
from destruct.model.records import ABSENT, MATE_UNMAPPED, SECONDARY, RecordBatch
from destruct.runtime.kernel import kernel

EVIDENCE_BAM = "evidence.bam"

# A copied record, without the tags that `fragment_tags` gives. Coordinates are global, as in RECORD.
COPY = np.dtype([("name", np.uint64), *((name, np.int64) for name in ("start", "mate_start", "span", "flag", "size"))])

_FIXED = np.dtype(
    [
        *((name, "<i4") for name in ("size", "contig", "position")),
        *((name, "u1") for name in ("name_bytes", "mapping_quality")),
        *((name, "<u2") for name in ("bin", "cigar_count", "flag")),
        *((name, "<i4") for name in ("length", "mate_contig", "mate_position", "template_length")),
    ]
)
_GROUP, _CALL, _SAMPLE, _KIND, _WEIGHT = map(tag_code, ("RG", "sv", "sm", "ev", "wt"))
_RECORDS_AT_A_TIME = 4096
_LONGEST_FOR_BAI = 1 << 29


class Copies(NamedTuple):
    rows: Rows  # of COPY
    data: Bytes  # the records, end to end


def copy_named(batches: Iterable[RecordBatch], names: Hashes) -> Copies:
    """The records whose names have these sorted hashes, but for secondary alignments."""
    parts = []
    for data, records in batches:
        hashes = np.empty(len(records), np.uint64)
        _hash_names(data, records, hashes)
        chosen = names[np.minimum(np.searchsorted(names, hashes), len(names) - 1)] == hashes
        chosen &= records["flag"] & SECONDARY == 0
        records = take_rows(records, chosen)
        rows = np.zeros(len(records), COPY)
        rows["name"] = hashes[chosen]
        for field in ("start", "mate_start", "span", "flag"):
            rows[field] = records[field]
        out = np.empty(int((records["tags_end"] - records["name_at"] + FIXED_BYTES).sum()), np.uint8)
        parts.append(Copies(rows, out[: _copy_records(data, records, rows, out)]))
    return join_copies(parts)


def join_copies(parts: Sequence[Copies]) -> Copies:
    data = np.concatenate([np.zeros(0, np.uint8), *(part.data for part in parts)])
    return Copies(join_rows([part.rows for part in parts], COPY), data)


def fragment_tags(call: str, sample: str, split: bool, weight: float) -> bytes:
    texts = {"RG": _printable(sample), "sv": call, "sm": _printable(sample), "ev": "split" if split else "spanning"}
    return "".join(f"{tag}Z{text}\0" for tag, text in texts.items()).encode() + b"wtf" + struct.pack("<f", weight)


def write_evidence_bam(
    folder: Path,
    contigs: Contigs,
    samples: Sequence[str],
    copies: Copies,
    chosen: Ints,
    tags: Sequence[bytes],
    tags_of: Ints,
) -> None:
    """Write each `chosen` copy, which may be chosen more than once, with the tags that `tags_of` gives it."""
    path, starts = folder / EVIDENCE_BAM, copies.rows["start"][chosen]
    order = np.lexsort((tags_of, copies.rows["flag"][chosen], copies.rows["name"][chosen], starts, starts < 0))
    with pysam.BGZFile(os.fspath(path), "wb", None) as out:
        out.write(_header(contigs, samples))
        for chunk in _records(contigs, copies, chosen[order], tags, tags_of[order]):
            out.write(chunk)
    pysam.index("-c" if max(contigs.lengths) > _LONGEST_FOR_BAI else "-b", os.fspath(path.absolute()))


def _printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "_" for letter in name)


def _header(contigs: Contigs, samples: Sequence[str]) -> bytes:
    named = list(zip(contigs.names, contigs.lengths, strict=True))
    lines = [
        "@HD\tVN:1.6\tSO:coordinate",
        *(f"@SQ\tSN:{name}\tLN:{length}" for name, length in named),
        *(f"@RG\tID:{name}\tSM:{name}" for name in map(_printable, samples)),
        f"@PG\tID:destruct\tPN:destruct\tVN:{__version__}\n",
    ]

    def sized(text: str) -> bytes:
        return struct.pack("<i", len(text.encode())) + text.encode()

    table = b"".join(sized(f"{name}\0") + struct.pack("<i", length) for name, length in named)
    return b"BAM\1" + sized("\n".join(lines)) + struct.pack("<i", len(named)) + table


def _records(contigs: Contigs, copies: Copies, chosen: Ints, tags: Sequence[bytes], tags_of: Ints) -> Iterator[bytes]:
    copy_starts, tag_starts = offsets(copies.rows["size"]), offsets(np.array([len(each) for each in tags], np.int64))
    tag_bytes = np.frombuffer(b"".join(tags), np.uint8)
    for first in range(0, len(chosen), _RECORDS_AT_A_TIME):
        copy, tag = chosen[first : first + _RECORDS_AT_A_TIME], tags_of[first : first + _RECORDS_AT_A_TIME]
        rows = take_rows(copies.rows, copy)
        starts = offsets(rows["size"] + tag_starts[tag + 1] - tag_starts[tag])
        out, middles = np.empty(starts[-1], np.uint8), starts[:-1] + rows["size"]
        out[ranges(starts[:-1], middles)] = copies.data[ranges(copy_starts[copy], copy_starts[copy + 1])]
        out[ranges(middles, starts[1:])] = tag_bytes[ranges(tag_starts[tag], tag_starts[tag + 1])]
        heads = ranges(starts[:-1], starts[:-1] + FIXED_BYTES)
        fixed = out[heads].view(_FIXED)
        fixed["size"] = np.diff(starts) - 4
        _place_on_reference(fixed, rows, contigs)
        out[heads] = fixed.view(np.uint8)
        yield out.tobytes()


def _place_on_reference(fixed: Rows, rows: Rows, contigs: Contigs) -> None:
    """Each input may number its contigs in its own way."""
    for prefix in ("", "mate_"):
        start = rows[f"{prefix}start"]
        contig = contigs.starts.searchsorted(start, "right") - 1
        fixed[f"{prefix}contig"] = contig
        fixed[f"{prefix}position"] = np.where(contig >= 0, start - contigs.starts[contig], -1)
    fixed["flag"][rows["mate_start"] == ABSENT] |= MATE_UNMAPPED
    # The index's bin, which CRAM does not store (SAM specification, section 5.3).
    first = fixed["position"].astype(np.int64)
    last, bins = first + np.maximum(rows["span"], 1) - 1, np.zeros(len(rows), np.int64)
    for level, shift in enumerate((26, 23, 20, 17, 14), 1):
        bins = np.where(first >> shift == last >> shift, (8**level - 1) // 7 + (first >> shift), bins)
    fixed["bin"] = bins & 0xFFFF


@kernel(allocates=False)
def _hash_names(data: Bytes, records: Rows, hashes: Hashes) -> None:
    for index in range(len(records)):
        hashes[index] = name_hash(data, records[index])


@kernel(allocates=False)
def _copy_records(data: Bytes, records: Rows, rows: Rows, out: Bytes) -> int:
    filled = 0
    for index in range(len(records)):
        record, before = records[index], filled
        for place in range(record.name_at - FIXED_BYTES, record.tags_at):
            out[filled], filled = data[place], filled + 1
        at, end = record.tags_at + 0, record.tags_end + 0
        following = next_tag(data, at, end)
        while following >= 0:
            tag = load_u16(data, at)
            if not (tag == _GROUP or tag == _CALL or tag == _SAMPLE or tag == _KIND or tag == _WEIGHT):  # noqa: SIM109
                for place in range(at, following):
                    out[filled], filled = data[place], filled + 1
            at, following = following, next_tag(data, following, end)
        rows[index].size = filled - before
    return filled
