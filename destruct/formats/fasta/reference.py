"""The reference: any FASTA file, turned once into a file of base codes that every worker maps."""

import json
import os
import zlib
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from destruct.errors import InputError
from destruct.formats.fasta.reader import BASE_LETTERS, CODE_OF_BYTE, NOT_A_BASE, WHITE_SPACE, read_fasta
from destruct.formats.files import GZIP_MAGIC, AnyPath, OpenFile, Stamp, derived_path, sniff, stamp_of, wrong_kind
from destruct.model.bases import UNKNOWN
from destruct.model.genome import SPACER, Contigs, Genome, spacer_after
from destruct.runtime.files import whole_file
from destruct.runtime.shared_files import shared_file

ARGUMENT_ORDER = "Give the reads first and the reference last"
MAX_CONTIG_LENGTH = (1 << 31) - 1  # the most that BAM can address

_UNKNOWN = bytes([UNKNOWN])
_GZIP_RATIO = 4  # at most, for DNA
# Names the form of a store. Raise the first number when `_write_codes` changes.
_LAYOUT = f"2-{zlib.crc32(CODE_OF_BYTE + _UNKNOWN * SPACER):08x}"


@dataclass(frozen=True)
class Reference:
    """A handle that is cheap to pickle and compare. Each process maps the bases once."""

    path: str  # as the user gave it
    stamp: Stamp
    # The codes of the whole axis, and then the contigs as JSON and the length of that. Where it is changes no result.
    store: Path = field(compare=False)
    folder: Path = field(compare=False)  # for the store, if the cache cannot hold it

    @property
    def genome(self) -> Genome:
        source = os.path.abspath(self.path)
        try:
            return _map_genome(self.store, source)
        except FileNotFoundError:  # the cache has been cleared, or this node has another
            object.__setattr__(self, "store", _store(self.path, self.stamp, self.folder))
            return _map_genome(self.store, source)

    @property
    def contigs(self) -> Contigs:
        return self.genome.contigs


def load_reference(path: AnyPath, folder: AnyPath) -> Reference:
    """Recode a FASTA file into the shared cache or else into `folder`, unless an earlier run has."""
    stamp = stamp_of(path)
    if (kind := sniff(path)) != "FASTA":
        raise wrong_kind(path, kind, "a FASTA reference", ARGUMENT_ORDER)
    return Reference(os.fspath(path), stamp, _store(path, stamp, folder), Path(folder).absolute())


def _store(path: AnyPath, stamp: Stamp, folder: AnyPath) -> Path:
    file = OpenFile(path, stamp)

    def write(out: BinaryIO) -> None:
        trailer = json.dumps(_write_codes(file, out)).encode()
        out.write(trailer + len(trailer).to_bytes(8, "little"))

    own = derived_path(folder, "reference.bases", stamp, _LAYOUT)
    if own.exists():
        return own
    size = stamp.size * (_GZIP_RATIO if file.read(0, 2) == GZIP_MAGIC else 1)
    shared = shared_file(Path(stamp.location), f"bases-{_LAYOUT}", size, write)
    if shared is not None and _is_whole(shared):
        return shared
    if shared is not None:
        shared.unlink(missing_ok=True)
    with whole_file(own, durable=True) as partial, partial.open("wb") as out:
        write(out)
    return own


def _is_whole(store: Path) -> bool:
    try:
        genome = _map_genome.__wrapped__(store, "")
    except (OSError, ValueError, AttributeError):
        return False
    return len(genome.bases) == genome.contigs.starts[-1]


def _write_codes(file: OpenFile, out: BinaryIO) -> dict[str, int]:
    lengths: dict[str, int] = {}
    name = ""
    for piece in read_fasta(file):
        if isinstance(piece, str):
            out.write(_UNKNOWN * (spacer_after(lengths[name]) if lengths else SPACER))
            if (name := piece) in lengths:
                raise InputError(file.path, f"it has two contigs named {name!r}", "Remove or rename one")
            lengths[name] = 0
        elif codes := piece.translate(CODE_OF_BYTE, WHITE_SPACE):
            if NOT_A_BASE in codes or not name:
                letter = piece.translate(None, BASE_LETTERS + WHITE_SPACE)[:1].decode("latin-1")
                cause = f"contig {name!r} holds {letter!r}, which is not a base"
                raise InputError(file.path, cause, "Give an intact FASTA file of DNA")
            lengths[name] += out.write(codes)
            if lengths[name] > MAX_CONTIG_LENGTH:
                cause = f"contig {name!r} is over {MAX_CONTIG_LENGTH:,} bases long"
                raise InputError(file.path, cause, "Split it, and align the reads again")
    if not any(lengths.values()):
        raise InputError(file.path, "it holds no sequence", "Give the reference that the reads were aligned to")
    out.write(_UNKNOWN * spacer_after(lengths[name]))
    return lengths


@lru_cache(maxsize=4)
def _map_genome(store: Path, source: str) -> Genome:
    # Copy-on-write, because numba compiles a kernel afresh for a read-only array.
    mapped = np.asarray(np.memmap(store, np.uint8, "c"))
    end = len(mapped) - 8 - int.from_bytes(mapped[-8:].tobytes(), "little")
    if end < 0:
        raise ValueError(f"{store} is cut short")
    lengths = json.loads(mapped[end:-8].tobytes())
    return Genome(Contigs(tuple(lengths), tuple(lengths.values())), mapped[:end], source)
