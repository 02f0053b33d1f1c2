"""Structural events, each described as cuts in a haplotype and the joins that mend them.

Coordinates are global. Cut `i` leaves two loose ends: `2 * i` on its left and `2 * i + 1` on its right.
"""

from bisect import bisect
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from destruct.bench.genomes import ALU, diverged, random_bases, reversed_bases
from destruct.bench.truth import join
from destruct.errors import DestructError
from destruct.formats.bed.regions import merge_intervals
from destruct.model.arrays import Bytes
from destruct.model.bases import UNKNOWN, decode
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.simulate import PatientSettings

_ATTEMPTS = 10_000


class Segment(NamedTuple):
    start: int
    end: int
    reverse: bool = False


Piece = Segment | Bytes  # a stretch of the reference, or new bases


class Join(NamedTuple):
    leaving: int
    pieces: list[Piece]
    entering: int | None  # None if the molecule ends with the pieces


@dataclass(frozen=True)
class Event:
    cuts: list[tuple[int, int]]  # the half-open interval lost at each cut, which may be empty
    joins: list[Join]

    def junctions(self, genome: Genome) -> list[Junction]:
        def at(coordinate: int, keeps_left: bool) -> BreakEnd:
            """The end beside the gap that precedes this coordinate."""
            return BreakEnd(*genome.contigs.to_local(coordinate - keeps_left), "+" if keeps_left else "-")

        def loose(number: int) -> BreakEnd:
            return at(self.cuts[number // 2][number % 2], number % 2 == 0)

        found = []
        for leaving, pieces, entering in self.joins:
            last, inserted = loose(leaving), ""
            for piece in pieces:
                if isinstance(piece, Segment):
                    near, far = at(piece.start, False), at(piece.end, True)
                    found.append(join(genome, last, inserted, far if piece.reverse else near))
                    last, inserted = near if piece.reverse else far, ""
                else:
                    inserted += decode(piece)
            unjoined = Junction(last, None, inserted)
            found.append(unjoined if entering is None else join(genome, last, inserted, loose(entering)))
        return [junction for junction in found if junction.inserted or junction.kind != "insertion"]


class EventMaker:
    """Draws events that keep clear of each other, of unknown bases and of contig ends."""

    def __init__(self, genome: Genome, settings: PatientSettings, random: np.random.Generator) -> None:
        self.genome, self.settings, self.random = genome, settings, random
        self.taken: list[int] = []  # starts and ends of reserved intervals, in order
        self.virus = random_bases(random, 8_000)

    def make(self, kind: str) -> Event:
        if kind not in KINDS:
            raise DestructError(f"'{kind}' is not a kind of event. Choose from {', '.join(KINDS)}.")
        return KINDS[kind](self)

    def between(self, least: int, most: int) -> int:
        return int(self.random.integers(least, most + 1))

    def size(self, most: float = np.inf) -> int:
        least = self.settings.min_size
        return round(np.exp(self.random.uniform(np.log(least), np.log(max(min(self.settings.max_size, most), least)))))

    def place(self, length: int, apart_from: int | None = None) -> tuple[int, int]:
        """Reserve an interval; if there is another contig with room, not on that of the coordinate `apart_from`."""
        spacing, contig_of = self.settings.spacing, self.genome.contigs.to_local
        for attempt in range(_ATTEMPTS):
            low = self.between(0, max(len(self.genome.bases) - length - 2 * spacing, 0))
            high = low + length + 2 * spacing
            slot = bisect(self.taken, low)
            if slot % 2 or bisect(self.taken, high) != slot or self.genome.bases[low:high].max() == UNKNOWN:
                continue
            if apart_from is None or attempt > 200 or contig_of(low)[0] != contig_of(apart_from)[0]:
                self.taken[slot:slot] = [low + spacing // 2, high - spacing // 2]
                return low + spacing, high - spacing
        raise DestructError("The reference has no room for so many events. Ask for fewer or smaller ones.")

    def keep_clear(self, intervals: Iterable[tuple[int, int]]) -> None:
        """Reserve what other variants occupy, before any event is made."""
        margin = self.settings.spacing // 2
        self.taken = [edge for each in merge_intervals((a - margin, b + margin) for a, b in intervals) for edge in each]

    def scar(self) -> Bytes:
        """The untemplated bases of one join; usually none."""
        gains = self.random.random() < self.settings.untemplated
        return random_bases(self.random, self.between(1, 10) if gains else 0)

    def coin(self) -> bool:
        return bool(self.between(0, 1))


def _replacing(start: int, end: int, *pieces: Piece) -> Event:
    return Event([(start, end)], [Join(0, list(pieces), 1)])


def _deletion(maker: EventMaker) -> Event:
    return _replacing(*maker.place(maker.size()), maker.scar())


def _duplication(maker: EventMaker) -> Event:
    start, end = maker.place(maker.size())
    return _replacing(end, end, maker.scar(), Segment(start, end))


def _inversion(maker: EventMaker) -> Event:
    start, end = maker.place(maker.size())
    return _replacing(start, end, Segment(start, end, True))


def _insertion(maker: EventMaker) -> Event:
    return _replacing(*maker.place(0), random_bases(maker.random, maker.size(2_000)))


def _mobile(maker: EventMaker) -> Event:
    """An Alu with its poly-A tail and a duplicated target site."""
    start, end = maker.place(maker.between(7, 20))
    element = np.concatenate([diverged(maker.random, ALU, 0.01), np.zeros(maker.between(12, 40), np.uint8)])
    target = np.array(maker.genome.bases[start:end])
    return _replacing(end, end, reversed_bases(element) if maker.coin() else element, target)


def _viral(maker: EventMaker) -> Event:
    """A chromosome that runs into foreign sequence and does not come back."""
    start = maker.between(0, len(maker.virus) // 2)
    return Event([maker.place(0)], [Join(0, [maker.virus[start:]], None)])


def _templated(maker: EventMaker) -> Event:
    """A deletion patched with short copies of distant places."""
    shards = [Segment(*maker.place(maker.between(40, 300)), maker.coin()) for _ in range(maker.between(1, 3))]
    return _replacing(*maker.place(maker.size()), *shards)


def _dispersed(maker: EventMaker) -> Event:
    return _replacing(*maker.place(0), Segment(*maker.place(maker.size()), maker.coin()))


def _foldback(maker: EventMaker) -> Event:
    """An arm that turns back on itself."""
    loop = maker.between(100, 2_000)
    start, end = maker.place(loop + 1_000 + maker.size())
    return _replacing(end, end, Segment(start, end - loop, True))


def _complex(maker: EventMaker) -> Event:
    """An inversion with a loss on each side."""
    before, size, after = maker.size(), maker.size(), maker.size()
    start, end = maker.place(before + size + after)
    return _replacing(start, end, Segment(start + before, end - after, True))


def _breaks(maker: EventMaker, count: int) -> list[tuple[int, int]]:
    cuts: list[tuple[int, int]] = []
    for _ in range(count):
        cuts.append(maker.place(maker.between(0, 30), cuts[-1][0] if cuts else None))
    return cuts


def _translocation(maker: EventMaker) -> Event:
    return Event(_breaks(maker, 2), [Join(maker.between(0, 1), [maker.scar()], maker.between(2, 3))])


def _cycle(maker: EventMaker, count: int) -> Event:
    """Breaks that pass their loose ends round in a ring, each in either orientation."""
    onward = [2 * cut + maker.coin() for cut in range(count)]
    joins = [Join(onward[cut], [maker.scar()], onward[(cut + 1) % count] ^ 1) for cut in range(count)]
    return Event(_breaks(maker, count), joins)


KINDS: dict[str, Callable[[EventMaker], Event]] = {
    "deletion": _deletion,
    "duplication": _duplication,
    "inversion": _inversion,
    "insertion": _insertion,
    "mobile": _mobile,
    "viral": _viral,
    "templated": _templated,
    "dispersed": _dispersed,
    "foldback": _foldback,
    "complex": _complex,
    "translocation": _translocation,
    "reciprocal": lambda maker: _cycle(maker, 2),
    "cycle": lambda maker: _cycle(maker, maker.between(3, 4)),
}
