"""Break-ends and the junctions between them. Positions are 0-based."""

from dataclasses import dataclass
from typing import Literal

Side = Literal["+", "-"]
Kind = Literal["deletion", "duplication", "inversion", "translocation", "insertion", "single"]


@dataclass(frozen=True)
class BreakEnd:
    """One side of a break. `+` keeps the sequence up to `position`, `-` keeps it from `position` on."""

    contig: str
    position: int
    side: Side
    interval: tuple[int, int] = (0, 0)  # offsets from `position` within which the break lies, inclusive


@dataclass(frozen=True)
class Junction:
    """Two joined break-ends, the first being earlier in the reference, or one joined to unplaced sequence.

    With homology, `first` is as far left as it can go and `second` matches it. An insertion is (p, +) joined to
    (p + 1, -), or to a later base if it replaces fewer bases than it brings. Where reads do not span an insertion,
    `inserted` is its beginning and `inserted_end` its end.
    """

    first: BreakEnd
    second: BreakEnd | None
    inserted: str = ""  # bases read on leaving `first`
    inserted_end: str | None = None
    homology: int = 0
    precise: bool = True  # whether reads cross it, so that it is known to the base

    @property
    def ends(self) -> tuple[BreakEnd, ...]:
        return (self.first,) if self.second is None else (self.first, self.second)

    @property
    def kind(self) -> Kind:
        if self.second is None:
            return "single"
        if self.first.contig != self.second.contig:
            return "translocation"
        if self.first.side == self.second.side:
            return "inversion"
        if self.first.side == "-":
            return "duplication"
        lost = self.second.position - self.first.position - 1
        return "insertion" if lost == 0 or len(self.inserted) + len(self.inserted_end or "") > lost else "deletion"

    @property
    def size(self) -> int | None:
        """Bases lost, duplicated, inverted or inserted (at least, for an unspanned insertion)."""
        if self.second is None or self.kind == "translocation":
            return None
        if self.kind == "insertion":
            return len(self.inserted) + len(self.inserted_end or "")
        distance = self.second.position - self.first.position
        return distance + {"deletion": -1, "duplication": 1, "inversion": 0}[self.kind]
