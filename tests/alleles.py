"""Reads from a rearranged sequence, clipped as an aligner would clip them.

An allele is a list of pieces of the reference, each (contig, start, end, is reversed), and of inserted bases.
"""

import numpy as np

from destruct.model.bases import reverse_complement
from destruct.model.records import REVERSE
from tests.builders import Read, pair, unmapped

READ, ARM = 100, 450


def arm_into(contig, position, side):
    """The piece that leads up to a break-end."""
    return (
        (contig, position + 1 - ARM, position + 1, False) if side == "+" else (contig, position, position + ARM, True)
    )


def joined(first, second, inserted=""):
    """The allele of a junction between two (contig, last kept base, side)."""
    *place, turned = arm_into(*second)
    return [arm_into(*first), inserted, (*place, not turned)]


def spelt(reference, piece):
    if isinstance(piece, str):
        return piece
    bases = reference.fetch(*piece[:3])
    return reverse_complement(bases) if piece[3] else bases


def _aligned(reference, pieces, start, reverse):
    """The read at this place of an allele, aligned to the piece that has most of it."""
    bases = "".join(spelt(reference, piece) for piece in pieces)[start : start + READ]
    options, offset = [], -start
    for piece in pieces:
        length = len(spelt(reference, piece))
        if not isinstance(piece, str):
            options.append((min(offset + length, READ) - max(offset, 0), max(offset, 0), max(-offset, 0), piece))
        offset += length
    matched, before, skipped, (contig, low, high, turned) = max(options)
    if matched < 30:
        return unmapped(reverse_complement(bases) if reverse else bases)
    clips = (READ - before - matched, before) if turned else (before, READ - before - matched)
    cigar = f"{clips[0]}S" * bool(clips[0]) + f"{matched}M" + f"{clips[1]}S" * bool(clips[1])
    position = high - skipped - matched if turned else low + skipped
    bases = reverse_complement(bases) if turned else bases
    return Read(contig, position, cigar, bases=bases, flag=REVERSE * (reverse != turned))


def variant_pairs(reference, alleles, seed, step=9, unplaced=False):
    random, reads = np.random.default_rng(seed), []
    for name, pieces in alleles.items():
        length = sum(len(spelt(reference, piece)) for piece in pieces)
        for start in range(int(random.integers(step)), length - 420, step):
            size = int(np.clip(random.normal(350, 30), 280, 420))
            mates = _aligned(reference, pieces, start, False), _aligned(reference, pieces, start + size - READ, True)
            if unplaced or mates[0].contig or mates[1].contig:
                reads += pair(*mates, name=f"{name}.{start}")
    return reads
