"""Reads from given sequences, as a stream of FASTQ text."""

from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.molecules import GROWTH, NAME_DIGITS, Rates, sequence_fragments
from destruct.model.arrays import Bytes, Ints
from destruct.model.bases import encode
from destruct.settings.simulate import LibrarySettings

_FRAGMENTS_A_CHUNK = 20_000
_SHORTEST_FRAGMENT = 30


class Source(NamedTuple):
    """One molecule, such as a haplotype's chromosome. Fragments that would hold unknown bases are left out."""

    sequence: str | Bytes
    depth: float  # mean depth of reads, duplicates included


def generate_reads(
    sources: Iterable[Source], library: LibrarySettings, seed: int, name: str = "r", elsewhere: Bytes | None = None
) -> Iterator[bytes]:
    """Chunks of whole FASTQ records, with mates one after the other.

    A chimera's second piece comes from `elsewhere`, or else from its own source.
    """
    random = np.random.default_rng([seed, *name.encode()])
    mates = 2 if library.paired else 1
    rates = Rates(*(float(getattr(library, field)) for field in Rates._fields))
    prefix = _read_only(np.frombuffer(f"@{name}.".encode(), np.uint8))
    record_size = len(prefix) + NAME_DIGITS + 2 * library.read_length + 5
    number = 0
    for sequence, depth in sources:
        bases = _read_only(encode(sequence) if isinstance(sequence, str) else sequence)
        partners = bases if elsewhere is None else _read_only(elsewhere)
        count = random.poisson(depth * len(bases) * (1 - library.duplicates) / (mates * library.read_length))
        for done in range(0, count, _FRAGMENTS_A_CHUNK):
            fragments = _draw_fragments(random, min(_FRAGMENTS_A_CHUNK, count - done), len(bases), library)
            copies = int(fragments[:, 2].sum())
            molecule = np.empty(fragments[:, 1].max(initial=0) + GROWTH, np.uint8)
            text = np.empty(copies * mates * record_size, np.uint8)
            size = sequence_fragments(
                *(bases, partners, fragments, rates, library.read_length, mates),
                *(prefix, number, int(random.integers(1 << 32)), molecule, text),
            )
            number += copies
            yield text[:size].tobytes()


def write_fastq(reads: Iterable[bytes], first: Path, second: Path | None = None) -> None:
    """Write reads to one file as they come, or mates to two."""
    with ExitStack() as stack:
        outputs = [stack.enter_context(path.open("wb")) for path in (first, second) if path]
        for chunk in reads:
            lines = np.array(chunk.splitlines(keepends=True), object).reshape(-1, len(outputs), 4)
            for mate, output in enumerate(outputs):
                output.writelines(lines[:, mate].ravel())


def _draw_fragments(random: np.random.Generator, count: int, span: int, library: LibrarySettings) -> Ints:
    """Rows of start, length and copies. Fragments that run off the end are dropped, which keeps depth even."""
    lengths = random.normal(library.fragment_mean, library.fragment_deviation, count).round().astype(np.int64)
    short = random.random(count) < library.read_through
    lengths[short] = random.integers(library.read_length // 3, library.read_length, short.sum())
    lengths = np.maximum(lengths, _SHORTEST_FRAGMENT)
    starts = random.integers(0, span, count)
    rows = np.column_stack([starts, lengths, random.geometric(1 - library.duplicates, count)])
    return rows[starts + lengths <= span]


def _read_only(bases: Bytes) -> Bytes:
    """A kernel is compiled once for writable arrays and again for others, so it is only given the one kind."""
    view = np.ascontiguousarray(bases).view()
    view.flags.writeable = False
    return view
