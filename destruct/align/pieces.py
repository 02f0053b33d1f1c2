"""Place assembled sequences on the reference, each as a chain of ungapped pieces."""

from typing import NamedTuple

import numpy as np

from destruct.align.extend import MATE_SEED, search_window
from destruct.align.piece_rules import PIECE_CHAIN, PIECE_SEEDS
from destruct.align.seeds import SeedHits, find_seeds, seed_start
from destruct.align.sequence import base_at, best_stretch, fetch, kmer_at
from destruct.model.arrays import Bytes, Int32s, Ints, Rows, offsets
from destruct.model.genome import Genome
from destruct.model.scoring import BAND, GAP_EXTEND_COST, GAP_OPEN_COST
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel
from destruct.runtime.sharing import share

_LISTED = PIECE_CHAIN.listed
_SEQUENCES_AT_ONCE = 256

# Bases `begin` to `end` of a sequence lie from the oriented coordinate `diagonal + begin` on. `alternatives` counts the
# other places that fit those bases about as well; a piece is `repetitive` if most of its seeds have many hits. `others`
# has the diagonals of the first few alternatives, and then zeros.
PIECE = np.dtype(
    [
        (name, np.int64)
        for name in ("diagonal", "begin", "end", "score", "alternatives", "repetitive", "total", "previous")
    ]
    + [("others", np.int64, (_LISTED,))]
)

MAX_PIECES, _ALTERNATIVE_MARGIN = PIECE_CHAIN.most, PIECE_CHAIN.margin
_JUMP_COST, _LOCAL_JUMP_COST = PIECE_CHAIN.jump, PIECE_CHAIN.local_jump
_SEED, _STRIDE, _MAX_DIAGONALS = PIECE_SEEDS.seed, PIECE_SEEDS.stride, PIECE_SEEDS.diagonals
_MAX_HITS, _MANY_HITS = PIECE_SEEDS.most_hits, PIECE_SEEDS.many_hits
_LOCAL_REACH, _LOCAL_BASES = PIECE_SEEDS.local_reach, PIECE_SEEDS.local_bases


class Piece(NamedTuple):
    diagonal: int
    begin: int
    end: int
    score: int
    alternatives: int
    repetitive: bool
    others: tuple[int, ...] = ()


class _Scratch(NamedTuple):
    window: Bytes
    kmers: Int32s
    diagonals: Ints
    found: Rows  # of PIECE
    by_end: Ints


def place_sequences(genome: Genome, sequences: Sequences, anchors: Ints, genome_wide: bool = True) -> list[list[Piece]]:
    """The best chain for each sequence. One with an anchor (not 0) is known to begin at that oriented coordinate."""
    lengths = sequences.lengths
    first_seeds = offsets(np.maximum(lengths - _SEED + _STRIDE, 0) // _STRIDE * genome_wide)
    kmers = np.zeros(first_seeds[-1], np.int64)
    _list_kmers(sequences.starts, sequences.bases, first_seeds, kmers)
    hits = find_seeds(genome, kmers, _SEED, _MAX_HITS)
    room = int(lengths.max(initial=0)) + 2 * _LOCAL_REACH
    chains, counts = np.zeros((len(anchors), MAX_PIECES), PIECE), np.zeros(len(anchors), np.int64)

    def chain_some(first: int) -> None:
        some = slice(first, first + _SEQUENCES_AT_ONCE)
        given = Sequences(sequences.bases, sequences.starts[first:]), anchors[some], hits, first_seeds[first:]
        _chain_all(genome.bases, *given, _make_scratch(room), chains[some], counts[some])

    share(chain_some, range(0, len(anchors), _SEQUENCES_AT_ONCE))
    return [
        [
            Piece._make((*row[:5], bool(row[5]), tuple(row[-1][: row[4]].tolist())))
            for row in reversed(chain[:count].tolist())
        ]
        for chain, count in zip(chains, counts.tolist(), strict=True)
    ]


def _make_scratch(room: int) -> _Scratch:
    return _Scratch(
        window=np.zeros(room, np.uint8),
        kmers=np.zeros(room, np.int32),
        diagonals=np.zeros(16, np.int64),
        found=np.zeros(_MAX_DIAGONALS, PIECE),
        by_end=np.zeros(_MAX_DIAGONALS, np.int64),
    )


@kernel(allocates=False)
def _chain_all(
    genome: Bytes,
    sequences: Sequences,
    anchors: Ints,
    hits: SeedHits,
    first_seeds: Ints,
    scratch: _Scratch,
    chains: Rows,
    counts: Ints,
) -> None:
    window, kmers, diagonals, found, by_end = scratch
    for index in range(len(anchors)):
        sequence, anchor = sequences.bases[sequences.starts[index] : sequences.starts[index + 1]], anchors[index]
        first, last = first_seeds[index], first_seeds[index + 1]
        count = _list_pieces(genome, sequence, anchor, hits, first, last, window, kmers, diagonals, found)
        for piece in range(count):  # a stable insertion sort
            rank = piece
            while rank and found[by_end[rank - 1]].end > found[piece].end:
                by_end[rank], rank = by_end[rank - 1], rank - 1
            by_end[rank] = piece
        pieces = found[:count]
        counts[index] = _chain(
            genome, sequence, anchor, pieces, by_end[:count], hits, first, last, window, chains[index]
        )


@kernel(allocates=False)
def _list_kmers(starts: Ints, bases: Bytes, first_seeds: Ints, kmers: Ints) -> None:
    for index in range(len(starts) - 1):
        for seed in range(first_seeds[index], first_seeds[index + 1]):
            kmers[seed] = kmer_at(bases, starts[index] + (seed - first_seeds[index]) * _STRIDE, _SEED)


@kernel(allocates=False)
def _offer(genome: Bytes, sequence: Bytes, diagonal: int, window: Bytes, found: Rows, count: int) -> int:
    """Add a diagonal's best stretch, in place of the worst piece but the first if there is no room."""
    worst = 1
    for i in range(count):
        if found[i].diagonal == diagonal:
            return count
        worst = i if i > 0 and found[i].score < found[worst].score else worst
    fetch(genome, diagonal, window[: len(sequence)])
    score, begin, end = best_stretch(sequence, window, 0)
    if count < len(found) or score > found[worst].score:
        piece = found[count if count < len(found) else worst]
        piece.diagonal, piece.begin, piece.end, piece.score = diagonal, begin, end, score
    return min(count + 1, len(found))


@kernel(allocates=False)
def _list_pieces(
    genome: Bytes,
    sequence: Bytes,
    anchor: int,
    hits: SeedHits,
    first_seed: int,
    last_seed: int,
    window: Bytes,
    kmers: Int32s,
    diagonals: Ints,
    found: Rows,
) -> int:
    count = 0
    if anchor:
        count = _offer(genome, sequence, anchor, window, found, count)
        first = max(found[0].end - MATE_SEED // 2, 0)
        for begin in range(first, min(first + _LOCAL_BASES, len(sequence) - MATE_SEED + 1), 4 * MATE_SEED):
            for origin in (anchor - _LOCAL_REACH, -anchor - _LOCAL_REACH):
                around = window[: 2 * _LOCAL_REACH]
                fetch(genome, origin, around)
                for i in range(search_window(sequence[begin : begin + 4 * MATE_SEED], around, kmers, diagonals)):
                    count = _offer(genome, sequence, origin + diagonals[i] - begin, window, found, count)
    for seed in range(first_seed, last_seed):
        entry, offset = abs(hits.seed_entry[seed]), (seed - first_seed) * _STRIDE
        for hit in range(hits.entry_first[entry], hits.entry_first[entry + 1]):
            count = _offer(genome, sequence, seed_start(hits, seed, hit) - offset, window, found, count)
    return count


@kernel(allocates=False)
def _jump_cost(leave: int, enter: int) -> int:
    """Between two oriented coordinates."""
    shift = abs(enter - leave)
    if shift <= BAND:
        return min(GAP_OPEN_COST + (shift - 1) * GAP_EXTEND_COST, _LOCAL_JUMP_COST - 1)
    return _LOCAL_JUMP_COST if abs(abs(enter) - abs(leave)) <= _LOCAL_REACH else _JUMP_COST


@kernel(allocates=False)
def _chain(
    genome: Bytes,
    sequence: Bytes,
    anchor: int,
    pieces: Rows,
    by_end: Ints,
    hits: SeedHits,
    first_seed: int,
    last_seed: int,
    window: Bytes,
    chain: Rows,
) -> int:
    """Write the chain with the best score, last piece first, and return its length."""
    last = -1
    for rank in range(len(by_end)):
        piece = pieces[by_end[rank]]
        may_start = not anchor or piece.diagonal == anchor
        piece.total, piece.previous = piece.score if may_start else -len(sequence), -1
        for earlier in by_end[:rank]:
            before = pieces[earlier]
            if before.total > 0 and before.begin < piece.begin and before.end < piece.end:
                jump = _jump_cost(before.diagonal + piece.begin, piece.diagonal + piece.begin)
                gain = piece.score - max(before.end - piece.begin, 0) - jump
                if before.total + gain > piece.total and gain > 0:
                    piece.total, piece.previous = before.total + gain, earlier
        if piece.total > (pieces[last].total if last >= 0 else 0):
            last = by_end[rank]
    count = 0
    while last >= 0 and count < len(chain):
        chain[count] = pieces[last]
        piece, last, count = chain[count], pieces[last].previous, count + 1
        piece.alternatives = 0
        for i in range(len(pieces)):
            if pieces[i].score >= piece.score - _ALTERNATIVE_MARGIN and abs(pieces[i].diagonal - piece.diagonal) > BAND:
                own = sequence[piece.begin : piece.end]
                fetch(genome, pieces[i].diagonal + piece.begin, window[: len(own)])
                if best_stretch(own, window, 0)[0] >= piece.score - _ALTERNATIVE_MARGIN:
                    piece.others[min(piece.alternatives, _LISTED - 1)] = pieces[i].diagonal
                    piece.alternatives += 1
        balance = 0
        for seed in range(
            first_seed + piece.begin // _STRIDE, min(last_seed, first_seed + (piece.end - _SEED) // _STRIDE + 1)
        ):
            balance += 1 if hits.entry_count[abs(hits.seed_entry[seed])] >= _MANY_HITS else -1
        piece.repetitive = balance > 0
    return count if last < 0 else 0


@kernel(allocates=False)
def best_cut(genome: Bytes, sequence: Bytes, first_diagonal: int, second_diagonal: int, begin: int, end: int) -> int:
    """Where, within the overlap of two pieces, changing from one to the other leaves the fewest mismatches."""
    balance, best, cut = 0, 0, begin
    for i in range(begin, end):
        balance += sequence[i] == base_at(genome, first_diagonal + i)
        balance -= sequence[i] == base_at(genome, second_diagonal + i)
        if balance > best:
            best, cut = balance, i + 1
    return cut
