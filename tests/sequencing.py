"""Reads drawn from whole haplotypes and aligned by minimap2, for where it matters what an aligner makes of them."""

import tempfile
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from destruct.bench.in_process import _mappy, _proper
from destruct.model.bases import decode, encode, reverse_complement
from destruct.model.records import REVERSE
from tests.builders import Read, pair, random_bases, unmapped, write_fasta


class Shape(NamedTuple):
    read_length: int = 150
    mean: int = 400
    deviation: int = 50
    error: float = 0.002
    layout: str = "inward"  # or "outward", or "single"


USUAL = Shape()


def mutated(bases, places):
    codes = encode(bases).copy()
    codes[places] = (codes[places] + 1) % 4
    return decode(codes)


def diverged(bases, share, seed=0):
    return mutated(bases, np.flatnonzero(np.random.default_rng(seed).random(len(bases)) < share))


def tandem(period, copies, seed=0, divergence=0.0):
    return diverged(random_bases(period, (seed, period)) * copies, divergence, seed)


def fragments_of(haplotype, depth, random, shape):
    """The start and end of each."""
    count = round(depth * len(haplotype) / (2 * shape.read_length))
    sizes = np.clip(random.normal(shape.mean, shape.deviation, count), shape.read_length, len(haplotype)).astype(int)
    starts = random.integers(0, len(haplotype) - sizes + 1)
    return list(zip(starts.tolist(), (starts + sizes).tolist(), strict=True))


def sequenced(genome, haplotypes, seed=0, shape=USUAL):
    """`haplotypes` are pairs of bases and depth."""
    with tempfile.TemporaryDirectory() as folder:
        mapper = _mappy(write_fasta(Path(folder) / "ref.fa", genome))
    random, reads = np.random.default_rng(seed), []
    for haplotype, depth in haplotypes:
        for start, end in fragments_of(haplotype, depth, random, shape):
            ends = (
                haplotype[start:end][: shape.read_length],
                reverse_complement(haplotype[end - shape.read_length : end]),
            )
            ends = [diverged(each, shape.error, random) for each in ends[:: random.choice((1, -1))]]
            reads += _aligned(mapper, ends, f"{seed}.{len(reads)}", shape.layout)
    return reads


def _aligned(mapper, ends, name, layout):
    if layout == "single":
        return [_record(mapper([bases])[0], bases) for bases in ends]
    hits = mapper(ends)
    mates = [_record(own, bases) for own, bases in zip(hits, ends, strict=True)]
    if layout == "outward":
        mates = [_turned(each) for each in mates]
    return pair(*mates, name, proper=all(hits) and _proper(hits[0][0], hits[1][0])) if any(hits) else []


def _turned(read):
    return replace(read, flag=read.flag ^ REVERSE) if read.contig else unmapped(reverse_complement(read.bases))


def _record(hits, bases):
    if not hits:
        return unmapped(bases)
    hit = hits[0]
    return Read(
        hit.contig,
        hit.start,
        hit.cigar,
        flag=REVERSE * hit.reverse,
        bases=reverse_complement(bases) if hit.reverse else bases,
        mapping_quality=hit.quality,
        tags={"NM": hit.edits},
    )
