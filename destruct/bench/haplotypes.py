"""The chromosomes of one haplotype, after small variants and structural events."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from destruct.bench.events import Event, Piece, Segment
from destruct.bench.genomes import reversed_bases
from destruct.model.arrays import Bytes, Ints, ranges
from destruct.model.bases import UNKNOWN
from destruct.model.genome import Genome

_SUBSTITUTIONS = np.array([2, 2, 2, 2, 1, 3], np.uint8)  # by exclusive or: two transitions to a transversion


class Copy(Protocol):
    """One copy of the genome, with the variants that it inherited."""

    @property
    def genome(self) -> Genome: ...

    def bases(self, start: int, end: int) -> Bytes: ...


class MutatedFlanks(NamedTuple):
    """The substitutions that kataegis or error-prone repair leaves beside a join."""

    share: float = 0.0
    reach: int = 0
    seed: int = 0

    def apply(self, flank: Bytes, coordinate: int) -> None:
        """`flank` is read away from the join. Each clone that has the join gets the same substitutions."""
        random, near = np.random.default_rng([self.seed, coordinate]), flank[: self.reach]
        changed = (random.random(len(near)) < self.share) & (near != UNKNOWN)
        near[changed] ^= random.choice(_SUBSTITUTIONS, len(near))[changed]


@dataclass(frozen=True)
class Haplotype:
    """A copy of the genome with random small variants, at sorted global coordinates."""

    genome: Genome
    snp_position: Ints
    indel_position: Ints
    indel_length: Ints  # negative for a deletion; an insertion repeats the bases that follow, as most real ones do

    def bases(self, start: int, end: int) -> Bytes:
        bases = np.array(self.genome.bases[start:end])
        snps = self.snp_position[slice(*self.snp_position.searchsorted([start, end]))]
        snps = snps[bases[snps - start] != UNKNOWN]
        bases[snps - start] ^= _SUBSTITUTIONS[snps % len(_SUBSTITUTIONS)]
        within = slice(*self.indel_position.searchsorted([start, end]))
        position, length = self.indel_position[within] - start, self.indel_length[within]
        lost, gained = (side & (position + abs(length) < len(bases)) for side in (length < 0, length > 0))
        copied = bases[ranges(position[gained], position[gained] + length[gained])]
        sites, kept = np.repeat(position[gained], length[gained]), np.ones(len(bases), bool)
        kept[ranges(position[lost], position[lost] - length[lost])] = False
        return np.insert(bases, sites, copied)[np.insert(kept, sites, True)]


def chromosomes(copy: Copy, events: Sequence[Event], flanks: MutatedFlanks) -> Iterator[Bytes]:
    for molecule in rearrange(copy.genome, events):
        pieces = [piece for piece in molecule if len(piece)]
        joined = [False, *(not _runs_on(*neighbours) for neighbours in pairwise(pieces)), False]
        yield np.concatenate(
            [_spell(copy, piece, joins, flanks) for piece, joins in zip(pieces, pairwise(joined), strict=True)]
        )


def _runs_on(piece: Piece, following: Piece) -> bool:
    """Whether two pieces follow each other in the reference too."""
    if not (isinstance(piece, Segment) and isinstance(following, Segment)) or piece.reverse != following.reverse:
        return False
    return piece.start == following.end if piece.reverse else piece.end == following.start


def _spell(copy: Copy, piece: Piece, joined: tuple[bool, bool], flanks: MutatedFlanks) -> Bytes:
    """`joined` says whether the molecule enters the piece, and leaves it, by a junction."""
    if not isinstance(piece, Segment):
        return piece
    bases = copy.bases(piece.start, piece.end)
    at_start, at_end = joined[::-1] if piece.reverse else joined
    if flanks.share and at_start:
        flanks.apply(bases, 2 * piece.start)
    if flanks.share and at_end:
        flanks.apply(bases[::-1], 2 * piece.end + 1)
    return reversed_bases(bases) if piece.reverse else bases


def draw_haplotypes(
    genome: Genome, snp_rate: float, indel_rate: float, homozygous: float, random: np.random.Generator
) -> list[Haplotype]:
    """Two haplotypes that share some of their variants."""
    per_haplotype = len(genome.bases) * 2 / (1 + homozygous)
    shares = [(1 - homozygous) / 2, (1 - homozygous) / 2, homozygous]
    snps, indels = (
        np.unique(random.integers(0, len(genome.bases), int(rate * per_haplotype))) for rate in (snp_rate, indel_rate)
    )
    lengths = np.minimum(random.zipf(2.0, len(indels)), 20) * random.choice([-1, 1], len(indels))
    snp_carrier, indel_carrier = (random.choice(3, len(sites), p=shares) for sites in (snps, indels))
    return [
        Haplotype(genome, snps[snp_carrier != other], indels[indel_carrier != other], lengths[indel_carrier != other])
        for other in (1, 0)
    ]


def rearrange(genome: Genome, events: Sequence[Event]) -> Iterator[list[Piece]]:
    """Cut the contigs, and follow the joins from each free end to list the pieces of every molecule."""
    starts = genome.contigs.starts[:-1]
    cuts = np.array([cut for event in events for cut in event.cuts], np.int64).reshape(-1, 2)
    # Segment `i` has the ends `2 * i` (its start) and `2 * i + 1`.
    lows = np.sort(np.concatenate([starts, cuts[:, 1]]))
    highs = np.sort(np.concatenate([starts + genome.contigs.lengths, cuts[:, 0]]))

    def segment_end(event: Event, loose: int) -> int:
        start, end = event.cuts[loose // 2]
        return 2 * int(lows.searchsorted(end)) if loose % 2 else 2 * int(highs.searchsorted(start)) + 1

    onward: dict[int, tuple[list[Piece], int | None]] = {}
    for event in events:
        for leaving, pieces, entering in event.joins:
            here, there = segment_end(event, leaving), None if entering is None else segment_end(event, entering)
            onward[here] = (pieces, there)
            if there is not None:
                onward[there] = (_backwards(pieces), here)

    unvisited = np.ones(len(lows), bool)
    free = [end for end in range(2 * len(lows)) if onward.get(end, ([], None))[1] is None]
    for first in [*free, *range(0, 2 * len(lows), 2)]:  # what the free ends do not reach is circular
        if not unvisited[first // 2]:
            continue
        molecule = _backwards(onward[first][0]) if first in onward and onward[first][1] is None else []
        end: int | None = first
        while end is not None and unvisited[end // 2]:
            unvisited[end // 2] = False
            molecule.append(Segment(int(lows[end // 2]), int(highs[end // 2]), bool(end % 2)))
            pieces, end = onward.get(end ^ 1, ([], None))
            molecule += pieces
        if end is not None:  # open the circle in the middle of a segment, so that no junction is lost
            low, high = int(lows[first // 2]), int(highs[first // 2])
            molecule = [Segment((low + high) // 2, high), *molecule[1:], Segment(low, (low + high) // 2)]
        yield molecule


def _backwards(pieces: list[Piece]) -> list[Piece]:
    return [
        piece._replace(reverse=not piece.reverse) if isinstance(piece, Segment) else reversed_bases(piece)
        for piece in reversed(pieces)
    ]
