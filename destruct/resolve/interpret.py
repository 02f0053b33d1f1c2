"""From assembled contigs to candidates: junctions, chains, insertions and single break-ends."""

from bisect import bisect_left, bisect_right
from collections.abc import Iterator, Mapping, Sequence
from enum import IntEnum
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from destruct.align.pieces import Piece, best_cut, place_sequences
from destruct.align.sequence import count_mismatches, kmer_at, only_place
from destruct.model.arrays import Bytes, Ints
from destruct.model.bases import COMPLEMENT, UNKNOWN
from destruct.model.genome import Genome
from destruct.model.sequences import pack
from destruct.resolve.assemble import ANCHOR, Assemblies
from destruct.resolve.assembly_rules import CONTIG_ORIGIN, FACING_TAILS, LONG_INSERTION
from destruct.resolve.candidates import Candidate, exact_candidate, unspanned_insertion
from destruct.runtime.kernel import kernel
from destruct.settings.resolve import ResolveSettings

_KMER = FACING_TAILS.kmer


class Segment(NamedTuple):
    """Pieces in a row with only small indels between them."""

    pieces: list[Piece]

    @property
    def begin(self) -> int:
        return self.pieces[0].begin

    @property
    def end(self) -> int:
        return self.pieces[-1].end

    @property
    def score(self) -> int:
        return sum(piece.score for piece in self.pieces)

    @property
    def main(self) -> Piece:
        return max(self.pieces, key=lambda piece: piece.score)

    @property
    def close(self) -> bool:
        return self.score >= CONTIG_ORIGIN.close * (self.end - self.begin)

    @property
    def is_mutated_copy(self) -> bool:
        """A place with no alternative needs no close match: repair and kataegis change the bases beside a break."""
        alone = not self.main.alternatives and not self.main.repetitive
        return alone and self.score >= CONTIG_ORIGIN.mutated * (self.end - self.begin)


class Origin(IntEnum):
    UNKNOWN = 0  # not in the reference, or in too many places to name one
    REPEAT = 1  # one copy of a repeat fits best
    UNIQUE = 2


class Exit(NamedTuple):
    """Where a contig leaves the reference, and what follows."""

    near: int
    tail: bytes  # base codes
    confirmed: int  # of the tail's bases
    origin: Origin  # of the tail
    votes: int


_NONE_GROWN: Mapping[Exit, bytes] = {}


def segments_of(pieces: Sequence[Piece], min_size: int) -> list[Segment]:
    segments = [Segment([piece]) for piece in pieces[:1]]
    for before, piece in pairwise(pieces):
        if max(abs(piece.diagonal - before.diagonal), piece.begin - before.end) < min_size:
            segments[-1].pieces.append(piece)
        else:
            segments.append(Segment([piece]))
    return segments


def junction_between(genome: Bytes, sequence: Bytes, first: Segment, second: Segment, votes: int = 0) -> Candidate:
    before, after = first.pieces[-1], second.pieces[0]
    leave, enter = before.end, after.begin
    if enter < leave:
        leave = enter = best_cut(genome, sequence, before.diagonal, after.diagonal, enter, leave)
    return exact_candidate(genome, before.diagonal + leave - 1, -after.diagonal - enter, sequence[leave:enter], votes)


def junctions_in(genome: Genome, sequences: Sequence[Bytes], min_size: int) -> list[list[Candidate]]:
    """The junctions along each of some sequences that may lie anywhere."""
    chains = place_sequences(genome, pack(sequences), np.zeros(len(sequences), np.int64))
    return [
        [junction_between(genome.bases, sequence, *pair) for pair in pairwise(segments_of(chain, min_size))]
        for sequence, chain in zip(sequences, chains, strict=True)
    ]


def interpret(
    genome: Genome, assemblies: Assemblies, genome_wide: bool, settings: ResolveSettings
) -> tuple[list[Candidate], list[Exit]]:
    chains = place_sequences(genome, assemblies.contigs, assemblies.ends - ANCHOR + 1, genome_wide)
    candidates, exits = [], []
    for index, chain in enumerate(chains):
        contig = assemblies.contigs.bases_of(index)
        confirmed, votes = int(assemblies.confirmed[index]), int(assemblies.votes[index])
        segments = segments_of(chain, settings.min_size)
        if not segments or segments[0].end + CONTIG_ORIGIN.confirmed_past > confirmed:
            continue
        anchor = segments[0]
        onward = [each for each in segments[1:] if each.begin + CONTIG_ORIGIN.confirmed_past <= confirmed]
        # To the next place; and to each later one, with the places between as inserted sequence.
        candidates += [junction_between(genome.bases, contig, anchor, segment, votes) for segment in onward]
        # And to the next place's alternatives, so that its doubt is weighed.
        for piece in (each.pieces[0] for each in onward[:1]):
            copies = (Segment([piece._replace(diagonal=other)]) for other in piece.others)
            candidates += [junction_between(genome.bases, contig, anchor, copy, votes) for copy in copies]
        tail = contig[anchor.end :].tobytes()
        origin = _origin(segments, len(contig), confirmed)
        near = anchor.pieces[-1].diagonal + anchor.end - 1
        if not _reference_ends(genome.bases, near):
            exits.append(Exit(near, tail, confirmed - anchor.end, origin, votes))
    return candidates, exits


def _origin(segments: Sequence[Segment], length: int, confirmed: int) -> Origin:
    """Going by the best placed segment that holds a read's worth of the tail, or else most of it."""
    needed = min(CONTIG_ORIGIN.telling, (length - segments[0].end) / 2)
    origins = [
        Origin.REPEAT if each.main.repetitive else Origin.UNIQUE
        for each in segments[1:]
        if each.main.alternatives < CONTIG_ORIGIN.many and (each.close or each.is_mutated_copy)
        if each.end - max(each.begin, segments[0].end) >= needed or each.end + CONTIG_ORIGIN.confirmed_past > confirmed
    ]
    return max(origins, default=Origin.UNKNOWN)


def _reference_ends(genome: Bytes, near: int) -> bool:
    """Every read is clipped at a contig's end or a gap in the assembly."""
    return bool(
        (
            genome[max(abs(near) - CONTIG_ORIGIN.confirmed_past, 0) : abs(near) + CONTIG_ORIGIN.confirmed_past]
            == UNKNOWN
        ).any()
    )


def facing_exits(exits: Sequence[Exit], settings: ResolveSettings) -> Iterator[tuple[Exit, Exit]]:
    backward = sorted((each for each in exits if each.near < 0), key=lambda each: -each.near)
    positions, reach = [-each.near for each in backward], max(settings.max_target_site, FACING_TAILS.widest_site)
    for one in exits:
        for other in backward[bisect_left(positions, one.near - reach) : bisect_right(positions, one.near + reach)]:
            if abs(one.near + other.near) <= settings.max_target_site or one.origin == other.origin == Origin.UNKNOWN:
                yield one, other


def open_exits(exits: Sequence[Exit], settings: ResolveSettings) -> list[Exit]:
    """Those that face another without meeting it, and lead far into sequence that may be new."""
    found = (
        each
        for pair in facing_exits(exits, settings)
        if (wanted := [e for e in pair if e.origin == Origin.UNKNOWN and e.confirmed >= LONG_INSERTION.least_tail])
        if _overlap(*_inward(*pair), settings) is None
        for each in wanted
    )
    return list(dict.fromkeys(found))


def loose_ends(
    genome: Bytes, exits: Sequence[Exit], settings: ResolveSettings, grown: Mapping[Exit, bytes] = _NONE_GROWN
) -> Iterator[Candidate]:
    """Insertions, where two exits face each other; and single break-ends, where a tail leads nowhere."""
    for pair in facing_exits(exits, settings):
        left, right = (each._replace(tail=grown.get(each, each.tail)) for each in pair)
        if insertion := _insertion(genome, left, right, settings):
            yield insertion
    for one in exits:
        if (
            one.origin == Origin.UNKNOWN
            and len(one.tail) >= settings.min_size
            and one.confirmed >= settings.min_template
        ):
            yield Candidate(one.near, 0, one.tail, votes=one.votes)


def _inward(left: Exit, right: Exit) -> tuple[Bytes, Bytes]:
    """The beginning and the end of what lies between two exits."""
    return np.frombuffer(bytearray(left.tail), np.uint8), COMPLEMENT[np.frombuffer(right.tail, np.uint8)[::-1]]


def _insertion(genome: Bytes, left: Exit, right: Exit, settings: ResolveSettings) -> Candidate | None:
    beginning, ending = _inward(left, right)
    shift, votes = _overlap(beginning, ending, settings), left.votes + right.votes
    if shift is not None:
        # Each contig is best covered near its own break, so change from one to the other half way.
        middle = (max(shift, 0) + min(len(left.tail), shift + len(ending))) // 2
        inserted = np.concatenate((beginning[:middle], ending[middle - shift :]))
        return exact_candidate(genome, left.near, right.near, inserted, votes)
    # Tails that lead to known places are two junctions, as in an inversion or a reciprocal translocation.
    if left.origin + right.origin >= Origin.UNIQUE or len(left.tail) + len(ending) < 2 * settings.min_size:
        return None
    return unspanned_insertion(left.near, right.near, beginning, ending, votes)


def _overlap(first: Bytes, second: Bytes, settings: ResolveSettings) -> int | None:
    """Where `second` begins in `first`, for the longest good overlap; negative if it begins before."""
    kmers = np.empty(len(first), np.int64)
    length, shift = _longest_overlap(first, second, settings.max_divergence, kmers)
    return shift if length >= settings.min_overlap else None


@kernel(allocates=False)
def _longest_overlap(first: Bytes, second: Bytes, divergence: float, kmers: Ints) -> tuple[int, int]:
    """Each k-mer of `second` that `first` holds once proposes one. Of equals, that with the least shift wins."""
    for at in range(len(first)):
        kmers[at] = kmer_at(first, at, _KMER)
    best_length = best = 0
    for at in range(0, len(second) - _KMER + 1, _KMER // 2):
        place = only_place(kmers, kmer_at(second, at, _KMER))
        ours, theirs = first[max(place - at, 0) :], second[max(at - place, 0) :]
        length = min(len(ours), len(theirs))
        is_better, most = length > best_length or (length == best_length and place - at < best), divergence * length
        if place >= 0 and is_better and count_mismatches(ours, theirs, int(most)) <= most:
            best_length, best = length, place - at
    return best_length, best
