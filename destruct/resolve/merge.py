"""Read errors and repeats leave a few fragments over that prefer a slightly different junction. Give them back."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from destruct.align.parasail import SPELLING_ROOM, local_score
from destruct.align.sequence import fetch
from destruct.model.arrays import Bools, Bytes, Ints, Rows
from destruct.model.bases import COMPLEMENT, UNKNOWN
from destruct.resolve.candidates import Candidate, Candidates
from destruct.resolve.rules import SAME_ALLELE, SHADOWED

_LONGEST_COMPARED = SPELLING_ROOM // 2 - 8


class Merged(NamedTuple):
    keeper: Ints  # for each candidate: itself, or the stronger one that it is merged into; -1 if it has no fragments
    shadowed: Bools


class _Side(NamedTuple):
    """A junction, read from one of its ends."""

    candidate: int
    fragments: int
    one: int
    two: int  # 0 for a single break-end
    spread: int  # by which its ends may be off
    interval: int  # within which its ends are written to lie
    precise: bool
    turned: bool  # whether `one` is the candidate's far end


def merge_alleles(genome: Bytes, candidates: Candidates, size: Ints, longest: int) -> Merged:
    """`size` is each candidate's fragments. Junctions that are known to the base and at both ends go first."""
    rows, chosen = candidates.rows, np.flatnonzero(size)
    strength = size * np.where(rows["slack"], 1, 2)
    chosen = chosen[np.lexsort((rows["far"][chosen] == 0, -strength[chosen], rows["demoted"][chosen] != 0))]
    merged = Merged(np.full(len(rows), -1), np.zeros(len(rows), np.bool_))
    kept: defaultdict[int, list[_Side]] = defaultdict(list)
    letters = np.zeros(SPELLING_ROOM, np.uint8)
    columns = (chosen, size[chosen], *(rows[name][chosen] for name in ("near", "far", "homology", "slack")))
    for index, count, near, far, homology, slack in zip(*(column.tolist() for column in columns), strict=True):
        known = homology + (slack and longest // 2), homology + slack, not slack
        sides = [_Side(index, count, near, far, *known, False), _Side(index, count, far, near, *known, True)]
        sides = sides[: 2 if far else 1]
        merged.keeper[index] = index
        for ours, theirs in _neighbours(sides, kept, longest):
            both = ours.two != 0 and theirs.two != 0 and _is_close(ours.two, theirs.two, ours, theirs)
            if ours.precise and theirs.precise:
                same = _spell_alike(genome, candidates, ours, theirs, letters)
            else:
                same = (both and not _told_apart(ours, theirs)) or not ours.two
            if same:
                merged.keeper[index] = theirs.candidate
                break
            unsure = not ours.precise or not ours.two
            folded = ours.two * theirs.two < 0 and abs(ours.two + theirs.two) <= SHADOWED.fold
            merged.shadowed[index] |= (both or unsure or folded) and SHADOWED(count, theirs.fragments)
        else:
            for side in sides:
                kept[side.one // longest].append(side)
    return merged._replace(shadowed=merged.shadowed & (merged.keeper == np.arange(len(rows))))


def _is_close(end: int, other: int, ours: _Side, theirs: _Side) -> bool:
    return bool(abs(end - other) <= SAME_ALLELE.reach + ours.spread + theirs.spread)


def _told_apart(ours: _Side, theirs: _Side) -> bool:
    """Whether pairs show a junction of its own: too many to be the other's strays, and pointing elsewhere."""
    apart = max(abs(ours.one - theirs.one), abs(ours.two - theirs.two))
    many = ours.fragments >= SAME_ALLELE.strong and not SHADOWED(ours.fragments, theirs.fragments)
    return many and apart > ours.interval + theirs.interval


def _neighbours(sides: list[_Side], kept: dict[int, list[_Side]], longest: int) -> Iterator[tuple[_Side, _Side]]:
    """The stronger junctions that leave the reference where this one does, the strongest first."""
    pairs = [
        (ours, theirs)
        for ours, step in product(sides, range(-2, 3))
        for theirs in kept.get(ours.one // longest + step, ())
        if _is_close(ours.one, theirs.one, ours, theirs)
    ]
    yield from sorted(pairs, key=lambda pair: -pair[1].fragments)


def _spell_alike(genome: Bytes, candidates: Candidates, ours: _Side, theirs: _Side, letters: Bytes) -> bool:
    """Whether the bases around our break, as far as both junctions know them, are found around theirs."""
    flank = SAME_ALLELE.flank
    margin = flank + abs(ours.one - theirs.one) + ours.spread + theirs.spread
    our_new, our_whole = _new_bases(candidates.get(ours.candidate), ours.turned)
    their_new, their_whole = _new_bases(candidates.get(theirs.candidate), theirs.turned)
    query = _allele(genome, ours, our_new, flank, flank if our_whole else 0)
    target = _allele(genome, theirs, their_new, margin, margin + len(our_new) if their_whole else 0)
    if not our_whole:  # a long tail may run on through further junctions
        query = query[: 2 * flank + len(their_new)]
    if not their_whole:
        query = query[: max(theirs.one + len(their_new) - ours.one, 0) + flank]
    if our_whole and their_whole and not _is_close(ours.two, theirs.two, ours, theirs):
        # A long insertion earns room for errors, which must not hide that it leads somewhere else.
        last = query[-flank:]
        if (last < UNKNOWN).sum() - local_score(last, target[-_LONGEST_COMPARED:], letters)[0] > SAME_ALLELE.loss:
            return False
    query, target = query[:_LONGEST_COMPARED], target[:_LONGEST_COMPARED]
    loss = int((query < UNKNOWN).sum()) - local_score(query, target, letters)[0]
    return bool(SAME_ALLELE(loss, min(len(our_new), len(query) - flank)))


def _new_bases(candidate: Candidate, turned: bool) -> tuple[Bytes, bool]:
    """The inserted bases that are known from one end on, and whether they reach the other end."""
    bases = COMPLEMENT[candidate.bases[::-1]] if turned else candidate.bases
    if candidate.unspanned:
        return bases[: int((bases == UNKNOWN).argmax())], False
    return bases, candidate.far != 0


def _allele(genome: Bytes, side: _Side, inserted: Bytes, before: int, after: int) -> Bytes:
    sequence = np.empty(before + len(inserted) + after, np.uint8)
    fetch(genome, side.one - before + 1, sequence[:before])
    sequence[before : before + len(inserted)] = inserted
    fetch(genome, -side.two, sequence[before + len(inserted) :])
    return sequence


def shift_merged(support: Rows, rows: Rows, candidate: Ints, keeper: Ints) -> None:
    """Move the places of merged fragments onto their keeper's allele."""
    moved = np.flatnonzero((keeper[candidate] != candidate) & (keeper[candidate] >= 0))
    ours, theirs = rows[candidate[moved]], rows[keeper[candidate[moved]]]
    gaps = [abs(ours[one] - theirs[other]) for one, other in product(("near", "far"), repeat=2)]
    closest = np.argmin(gaps, axis=0)
    turned = (closest == 1) | (closest == 2)
    # Our first base after `near` lies here on their allele, going by the pair of ends that agree.
    shifts = (
        ours["near"] - theirs["near"],
        theirs["inserted"] + theirs["far"] - ours["near"],
        ours["far"] - theirs["near"] + ours["inserted"],
        theirs["inserted"] + theirs["far"] - ours["far"] - ours["inserted"],
    )
    shift = np.choose(closest, shifts)[:, None]
    begin, end, outer = (support[name][moved] for name in ("begin", "end", "outer"))
    turned = turned[:, None]
    support["begin"][moved] = np.where(turned, shift - end[:, ::-1], begin + shift)
    support["end"][moved] = np.where(turned, shift - begin[:, ::-1], end + shift)
    support["outer"][moved] = np.where(turned, shift - outer[:, ::-1], outer + shift)
    for name in ("score", "length"):
        support[name][moved] = np.where(turned, support[name][moved][:, ::-1], support[name][moved])
