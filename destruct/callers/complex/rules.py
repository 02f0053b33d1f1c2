"""CleanBreak's normalisation rules, concordance scores and search (Hayes et al., section 2.2).

Each rule supposes a change to one interval, and moves the clusters' boundaries to where they would be without it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from destruct.callers.complex.clusters import Boundary, Cluster, InsertSize
from destruct.model.events import Change
from destruct.settings.complex import ComplexSettings

DepthRatio = Callable[[int, int], float]  # an interval's depth over the genome's


class Interval(NamedTuple):
    left: Boundary
    right: Boundary


class Variant(NamedTuple):
    change: Change
    start: int
    end: int


class Move(NamedTuple):
    rule: str
    variant: Variant
    first: Interval  # the two clusters, once normalised
    second: Interval


class Path(NamedTuple):
    score: float
    variants: tuple[Variant, ...]


def concordance(change: Change, ratio: float) -> float:
    """Algorithms 1 to 3: 1 where depth is just as the change would leave it, and less otherwise."""
    if change == "INV":
        return 1 - abs(math.log(ratio)) if ratio else -math.inf
    if ratio >= 1 if change == "DEL" else ratio < 1:
        return 0.0
    share = 1 - (ratio if change == "DEL" else 1 / ratio) ** 2
    return 1 + math.log(share) if share else -math.inf


def moves(first: Interval, second: Interval, insert: InsertSize) -> Iterator[Move]:
    """The seven rules, applied to two consecutive clusters that overlap."""
    left, right, next_left = first.left.position, first.right.position, second.left.position

    def with_left(position: int) -> Interval:
        return Interval(Boundary(position, first.left.side), first.right)

    def with_right(position: int) -> Interval:
        return Interval(first.left, Boundary(position, first.right.side))

    yield Move("D1", Variant("DEL", left, next_left), with_left(next_left), second)
    yield Move("D2", Variant("DEL", next_left, right), with_right(next_left), second)
    yield Move("D3", Variant("DEL", left, right - insert.median), with_left(right - insert.median), second)
    yield Move("D4", Variant("DEL", left + insert.median, right), with_right(left + insert.median), second)
    yield Move(
        "I1",
        Variant("INV", left, next_left),
        Interval(_turned(first.left, next_left), first.right),
        Interval(_turned(second.left, left), second.right),
    )
    yield Move(
        "I2",
        Variant("INV", next_left, right),
        Interval(first.left, _turned(first.right, next_left)),
        Interval(_turned(second.left, right), second.right),
    )
    yield Move("T1", Variant("DUP", left - insert.median, right), with_right(left - insert.median), second)


def _turned(boundary: Boundary, position: int) -> Boundary:
    return Boundary(position, "-" if boundary.side == "+" else "+")


def simple_variant(cluster: Interval, insert: InsertSize) -> Variant | None:
    """What a cluster means on its own, from its orientation and length; None if it is normal."""
    left, right = sorted(cluster)
    if left.side == right.side:
        shift = insert.median // 2 if left.side == "+" else -(insert.median // 2)
        return Variant("INV", left.position + shift, right.position + shift)
    # Reads begin half a fragment from the break, on average.
    half = insert.median // 2
    if left.side == "-":
        return Variant("DUP", left.position - half, right.position + half)
    too_long = right.position - left.position > insert.longest
    return Variant("DEL", left.position + half, right.position - half) if too_long else None


def best_path(group: Sequence[Cluster], insert: InsertSize, ratio: DepthRatio, settings: ComplexSettings) -> Path:
    """Algorithm 4: one rule for each cluster in turn, so that the concordance scores have the greatest sum.

    The recursion has seven branches a cluster, but all that a rule hands on is the state of the next cluster. Keeping
    the best path to each state gives the same answer in time proportional to the number of clusters.
    """
    paths = {_interval(group[0]): Path(0.0, ())}
    for number, cluster in enumerate(group):
        following = group[min(number + 1, len(group) - 1)]
        overlaps = number + 1 < len(group) and following.extent[0] < cluster.extent[1]
        extended: dict[Interval, Path] = {}
        for state, path in paths.items():
            for variant, handed_on in _choices(state, _interval(following), overlaps, insert, settings.shortest_part):
                longer = path
                if variant:
                    score = concordance(variant.change, ratio(variant.start, variant.end))
                    longer = Path(path.score + score, (*path.variants, variant))
                if handed_on not in extended or _merit(longer) > _merit(extended[handed_on]):
                    extended[handed_on] = longer
        ranked = sorted(extended.items(), key=lambda entry: _merit(entry[1]), reverse=True)
        paths = dict(ranked[: settings.search_width])
    return max(paths.values(), key=_merit)


def _choices(
    state: Interval, following: Interval, overlaps: bool, insert: InsertSize, shortest: int
) -> list[tuple[Variant | None, Interval]]:
    """Each variant that a cluster may stand for, with the state in which it leaves the next cluster."""
    allowed = moves(state, following, insert) if overlaps else ()
    choices: list[tuple[Variant | None, Interval]] = [
        (move.variant, move.second) for move in allowed if move.variant.end - move.variant.start >= shortest
    ]
    if choices:
        return choices
    variant = simple_variant(state, insert)
    return [(variant if variant and variant.end - variant.start >= shortest else None, following)]


def _interval(cluster: Cluster) -> Interval:
    return Interval(cluster.left, cluster.right)


def _merit(path: Path) -> tuple[float, int]:
    return path.score, -len(path.variants)
