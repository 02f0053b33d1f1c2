"""The header of a file of alignments, and how its contigs lie on the global axis."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from destruct.errors import InputError
from destruct.formats.bam.fields import Lookups, hash_bytes
from destruct.formats.bam.records import unsorted
from destruct.formats.fasta.contig_names import is_mitochondrial, match_names, name_bytes
from destruct.formats.files import COPY_AGAIN
from destruct.formats.memory import SPARE_BYTES
from destruct.model.arrays import Bytes, Hashes, Ints, offsets
from destruct.model.genome import Contigs
from destruct.runtime.kernel import kernel

MAX_HEADER_BYTES = 1 << 28
RIGHT_REFERENCE = "Give the reference that the reads were aligned to"


class ReadGroup(NamedTuple):
    id: str
    library: str  # empty where the header gives none
    sample: str


@dataclass(frozen=True)
class Header:
    contigs: Contigs  # in the file's order, under the file's names
    read_groups: tuple[ReadGroup, ...]
    sort_order: str
    circular: tuple[tuple[str, bool], ...] = ()  # for each contig whose TP tag says

    def require_sorted_alignments(self, path: str) -> None:
        if not self.contigs.names:
            remedy = "Align the reads; or if they are aligned, write them with their header (`samtools view -h`)"
            raise InputError(path, "its header lists no contigs", remedy)
        if self.sort_order == "queryname":  # files marked `unsorted` often are sorted, so their records decide
            raise unsorted(path, "its header says that it is sorted by name")


def parse_header(path: str, text: str, contigs: Contigs) -> Header:
    if len(contigs.index) < len(contigs.names):
        name = Counter(contigs.names).most_common(1)[0][0]
        raise InputError(path, f"its header lists contig {name!r} twice", "Mend it with `samtools reheader`")
    groups: dict[str, ReadGroup] = {}
    sort_order, circular = "", []
    text = text.partition("\0")[0]
    for number, line in enumerate(text.removesuffix("\n").split("\n") if text else [], 1):
        if not line.startswith("@"):
            raise InputError(path, f"the file is damaged: line {number:,} of its header lacks its @", COPY_AGAIN)
        if line.startswith(("@RG", "@HD")) or "\tTP:" in line:
            fields = {field[:2]: field[3:] for field in line.rstrip("\r").split("\t")[1:]}
            if line.startswith("@HD"):
                sort_order = fields.get("SO", "")
            elif line.startswith("@SQ") and fields["TP"] in ("circular", "linear"):
                circular.append((fields.get("SN", ""), fields["TP"] == "circular"))
            elif line.startswith("@RG") and "ID" in fields:
                groups.setdefault(fields["ID"], ReadGroup(fields["ID"], fields.get("LB", ""), fields.get("SM", "")))
    return Header(contigs, tuple(groups.values()), sort_order, tuple(circular))


def place_contigs(path: str, own: Contigs, axis: Contigs, axis_path: str) -> Ints:
    """For each of a file's contigs, its number on the axis, or -1."""
    numbers = match_names(own.names, axis)
    for index, (name, length) in enumerate(zip(own.names, own.lengths, strict=True)):
        number = numbers[index]
        if number < 0 or axis.lengths[number] == length:
            continue
        if not is_mitochondrial(name) or name == axis.names[number]:
            cause = f"contig {name!r} has {length:,} bases here but {axis.lengths[number]:,} in {axis_path}"
            raise InputError(path, cause, RIGHT_REFERENCE)
        numbers[index] = -1  # hg19's chrM and GRCh37's MT are different sequences in otherwise equal genomes
    if own.names and max(numbers) < 0:
        cause = f"none of its contigs (such as {own.names[0]!r}) is in {axis_path} (which has {axis.names[0]!r})"
        raise InputError(path, cause, RIGHT_REFERENCE)
    return np.array(numbers, np.int64)


def contig_extents(numbers: Ints, axis: Contigs) -> Ints:
    """A row (global start, length) for each of a file's contigs; the length is 0 for one not on the axis."""
    return np.column_stack([axis.starts[numbers], np.array([*axis.lengths, 0], np.int64)[numbers]])


def make_lookups(header: Header, extents: Ints) -> Lookups:
    contig_hash, group_hash = _hash_names(header.contigs.names), _hash_names([group.id for group in header.read_groups])
    contigs, groups = np.argsort(contig_hash), np.argsort(group_hash)
    contigs = contigs[(extents[contigs, 1] > 0) & ~header.contigs.is_alternate[contigs]]
    return Lookups(contig_hash[contigs], extents[contigs, 0], extents[contigs, 1], group_hash[groups], groups)


def _hash_names(names: Sequence[str]) -> Hashes:
    encoded = [name_bytes(name) for name in names]
    data = np.frombuffer(bytearray(b"".join(encoded) + bytes(SPARE_BYTES)), np.uint8)
    hashes = np.empty(len(names), np.uint64)
    _hash_each(data, offsets(np.array([len(name) for name in encoded], np.int64)), hashes)
    return hashes


@kernel(allocates=False)
def _hash_each(data: Bytes, starts: Ints, hashes: Hashes) -> None:
    for index in range(len(hashes)):
        hashes[index] = hash_bytes(data, starts[index], starts[index + 1] - starts[index])
