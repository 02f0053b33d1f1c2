"""The reference, laid out on one axis.

Contigs lie end to end with at least `SPACER` unknown bases before, between and after them, so a *global* coordinate
(`Contigs.starts[contig] + position`) is always positive and no alignment runs from one contig into the next.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

import numpy as np

from destruct.model.arrays import Bools, Bytes, Ints, offsets
from destruct.model.bases import decode
from destruct.model.contig_kinds import ALTERNATE
from destruct.model.depth import BIN_SIZE

SPACER = 64

Lengths = TypeVar("Lengths", int, Ints)


def spacer_after(length: Lengths) -> Lengths:
    """Each contig begins at the same place in a bin of depth, so that its depths do not depend on those before it."""
    return SPACER + -(length + SPACER) % BIN_SIZE


@dataclass(frozen=True)
class Contigs:
    """Contig names and lengths, in the order of the output."""

    names: tuple[str, ...]
    lengths: tuple[int, ...]

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    @cached_property
    def starts(self) -> Ints:
        """The global coordinate of each contig's first base, and then the length of the whole axis."""
        lengths = np.array(self.lengths, np.int64)
        return offsets(lengths + spacer_after(lengths)) + SPACER

    @cached_property
    def is_alternate(self) -> Bools:
        """Whether each contig is another version of a stretch of a chromosome, and so no place of its own."""
        return np.array([re.search(ALTERNATE, name) is not None for name in self.names], np.bool_)

    @cached_property
    def primary_stretches(self) -> Ints:
        """Half-open global intervals that hold all contigs but the alternate ones."""
        edges = np.flatnonzero(np.diff(~self.is_alternate, prepend=False, append=False))
        return self.starts[edges].reshape(-1, 2)

    def length_of(self, name: str) -> int:
        return self.lengths[self.index[name]]

    def to_global(self, name: str, position: int) -> int:
        return int(self.starts[self.index[name]]) + position

    def to_local(self, coordinate: int) -> tuple[str, int]:
        """The contig and position of a global coordinate; one in a spacer moves to a base beside it."""
        number = int(self.starts.searchsorted(coordinate + SPACER // 2, "right")) - 1
        number = min(max(number, 0), len(self.names) - 1)
        return self.names[number], min(max(coordinate - int(self.starts[number]), 0), self.lengths[number] - 1)


@dataclass(frozen=True)
class Genome:
    contigs: Contigs
    bases: Bytes  # one code a base (see `bases`), indexed by global coordinate; usually memory-mapped
    source: str = ""  # the absolute path of its FASTA file, if it has one

    def fetch(self, name: str, start: int, end: int) -> str:
        """Upper-case bases of a half-open interval, cut to the contig."""
        origin = self.contigs.to_global(name, 0)
        start, end = max(start, 0), min(end, self.contigs.length_of(name))
        return decode(self.bases[origin + start : origin + max(start, end)])
