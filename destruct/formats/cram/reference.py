"""The reference as htslib needs it for CRAM.

The user's FASTA may have no index, be in ordinary gzip, name contigs differently or lack some, and htslib would then
write beside it or search elsewhere, the network included. So it is always given a plain copy in the work folder that
holds exactly the contigs of the CRAM's header. It cannot be made from base codes, as checksums cover IUPAC letters.
"""

import hashlib
import re
from functools import cached_property
from pathlib import Path
from typing import BinaryIO

from destruct.errors import InputError
from destruct.formats.alignments.header import RIGHT_REFERENCE, place_contigs
from destruct.formats.fasta.contig_names import name_bytes
from destruct.formats.fasta.reader import WHITE_SPACE, read_fasta
from destruct.formats.fasta.reference import Reference
from destruct.formats.files import OpenFile, derived_path
from destruct.model.genome import Contigs
from destruct.runtime.files import whole_file

_CHUNK_BYTES = 1 << 20
_UPPER_CASE = bytes(range(256)).upper()


class CramReference:
    """Contigs that the reference lacks are all N in the copy. Unaligned reads need no copy, and `path` is None."""

    def __init__(self, cram: OpenFile, reference: Reference | None, own: Contigs, header: str, folder: Path) -> None:
        self._cram, self._own, self._header_text = cram, own, header
        self._verified: set[int] = set()
        self.path: Path | None = None
        if not own.names:
            return
        if reference is None:
            raise InputError(cram.path, "a CRAM file cannot be read without its reference", RIGHT_REFERENCE)
        self._reference_path = reference.path
        self._numbers: list[int] = place_contigs(cram.path, own, reference.contigs, reference.path).tolist()
        lengths = sorted(zip(own.names, own.lengths, strict=True))
        self.path = self._copy = derived_path(folder, "reference.fa", reference.stamp, lengths)
        self._index = self._copy.with_suffix(".fa.fai")
        if not self._index.exists():
            found = zip(own.names, self._numbers, strict=True)
            own_name = {reference.contigs.names[number]: name for name, number in found if number >= 0}
            with whole_file(self._copy, durable=True) as partial, partial.open("wb") as out:
                index = _write_copy(OpenFile(reference.path, reference.stamp), own, own_name, out)
            with whole_file(self._index, durable=True) as partial:
                partial.write_bytes(index)

    def has(self, contig: int) -> bool:
        return self._numbers[contig] >= 0

    def verify(self, contig: int) -> None:
        """Compare a contig with the checksum in the header, if there is one."""
        if contig not in self._verified and self.has(contig):
            name = self._own.names[contig]
            if name in self._checksums and self._checksums[name] != self._checksum(name):
                raise self.mismatch(contig)
            self._verified.add(contig)

    def mismatch(self, contig: int) -> InputError:
        cause = f"it was made with other bases for contig {self._own.names[contig]!r} than {self._reference_path} has"
        return InputError(self._cram.path, cause, "Give the very reference that the CRAM was made with")

    @cached_property
    def _checksums(self) -> dict[str, str]:
        lines = re.finditer(r"^@SQ(?=.*\tSN:([^\t\r\n]+))(?=.*\tM5:(\w{32}))", self._header_text, re.MULTILINE)
        return {line[1]: line[2].lower() for line in lines}

    @cached_property
    def _offsets(self) -> dict[str, int]:
        rows = (line.split(b"\t") for line in self._index.read_bytes().splitlines())
        return {row[0].decode(): int(row[2]) for row in rows}

    def _checksum(self, name: str) -> str:
        digest, length = hashlib.md5(usedforsecurity=False), self._own.length_of(name)
        with self._copy.open("rb") as handle:
            handle.seek(self._offsets[name])
            for done in range(0, length, _CHUNK_BYTES):
                digest.update(handle.read(min(_CHUNK_BYTES, length - done)))
        return digest.hexdigest()


def _write_copy(file: OpenFile, own: Contigs, own_name: dict[str, str], out: BinaryIO) -> bytes:
    """Write each contig on one line, which htslib loads fastest, and return the text of the index."""
    index: list[bytes] = []

    def begin(name: str) -> int:
        out.write(b"\n" * bool(index) + b">" + name_bytes(name) + b"\n")
        length = own.length_of(name)
        index.append(b"%s\t%d\t%d\t%d\t%d\n" % (name_bytes(name), length, out.tell(), length, length + 1))
        return length

    is_wanted = False
    for piece in read_fasta(file):
        if isinstance(piece, str):
            if is_wanted := piece in own_name:
                begin(own_name[piece])
        elif is_wanted:
            out.write(piece.translate(_UPPER_CASE, WHITE_SPACE))
    for name in sorted(set(own.names) - set(own_name.values())):
        length = begin(name)
        for done in range(0, length, _CHUNK_BYTES):
            out.write(b"N" * min(_CHUNK_BYTES, length - done))
    out.write(b"\n")
    return b"".join(index)
