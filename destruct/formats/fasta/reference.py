"""The reference: any FASTA file, turned once into a file of base codes that every worker maps."""

import json
import os
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import BinaryIO

import numpy as np

from destruct import __version__
from destruct.errors import InputError
from destruct.formats.fasta.reader import BASE_LETTERS, CODE_OF_BYTE, NOT_A_BASE, WHITE_SPACE, read_fasta
from destruct.formats.files import AnyPath, OpenFile, Stamp, derived_path, sniff, stamp_of, wrong_kind
from destruct.model.bases import UNKNOWN
from destruct.model.genome import SPACER, Contigs, Genome
from destruct.runtime.files import whole_file

ARGUMENT_ORDER = "Give the reads first and the reference last"
MAX_CONTIG_LENGTH = (1 << 31) - 1  # the most that BAM can address

_SPACER = bytes([UNKNOWN]) * SPACER


@dataclass(frozen=True)
class Reference:
    """A handle that is cheap to pickle and compare. Each process maps the bases once."""

    path: str  # as the user gave it
    stamp: Stamp
    store: Path  # the codes of the whole axis, and then the contigs as JSON and the length of that

    @property
    def genome(self) -> Genome:
        return _map_genome(self.store)

    @property
    def contigs(self) -> Contigs:
        return self.genome.contigs


def load_reference(path: AnyPath, folder: AnyPath) -> Reference:
    """Read a FASTA file into `folder`, unless an earlier run left it there."""
    stamp = stamp_of(path)
    if (kind := sniff(path)) != "FASTA":
        raise wrong_kind(path, kind, "a FASTA reference", ARGUMENT_ORDER)
    store = derived_path(folder, "reference.bases", stamp, __version__)
    if not store.exists():
        with whole_file(store, durable=True) as partial, partial.open("wb") as out:
            trailer = json.dumps(_write_codes(OpenFile(path, stamp), out)).encode()
            out.write(trailer + len(trailer).to_bytes(8, "little"))
    return Reference(os.fspath(path), stamp, store)


def _write_codes(file: OpenFile, out: BinaryIO) -> dict[str, int]:
    lengths: dict[str, int] = {}
    name = ""
    for piece in read_fasta(file):
        if isinstance(piece, str):
            if (name := piece) in lengths:
                raise InputError(file.path, f"it has two contigs named {name!r}", "Remove or rename one")
            lengths[name] = 0
            out.write(_SPACER)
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
    out.write(_SPACER)
    return lengths


@lru_cache(maxsize=4)
def _map_genome(store: Path) -> Genome:
    # Copy-on-write, because numba compiles a kernel afresh for a read-only array.
    mapped = np.asarray(np.memmap(store, np.uint8, "c"))
    end = len(mapped) - 8 - int.from_bytes(mapped[-8:].tobytes(), "little")
    lengths = json.loads(mapped[end:-8].tobytes())
    return Genome(Contigs(tuple(lengths), tuple(lengths.values())), mapped[:end])
