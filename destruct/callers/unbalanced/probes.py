"""Which look-ups find every sequence within an edit distance.

Cut a sequence into `distance + kept` blocks. The edits spoil at most `distance` of them, so `kept` blocks reappear
unchanged in any neighbour, each slid by the insertions and deletions before it. This is the pigeonhole behind
SlideSort (Shimizu and Tsuda 2011). One table is sorted by each choice of `kept` blocks, and a query probes it once for
each set of slides that it may need.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Ints

_MOST_KEPT = 3
_WIDEST_BLOCK = 16  # more bases than this add nothing to a key
# Costs in units of one candidate compared, as measured on human sequence. They change the speed, never the answer.
_PROBE_COST = 5
_TABLE_COST = 40  # sorting a sequence into a table, for each query that is then made
_SKEW = 3  # how much fuller a probed bucket is than in random sequence

Placed = tuple[int, int]  # a block, and how far it has slid


class Pattern(NamedTuple):
    """The blocks that one table is sorted by."""

    starts: Ints
    widths: Ints
    probe_starts: Ints  # (probes, blocks): where each probe reads those blocks in the query


def cheapest_patterns(length: int, distance: int, count: int) -> list[Pattern]:
    """Keeping more blocks takes more tables but gives longer keys, which keeps buckets small as `count` grows."""

    def cost(choice: list[Pattern]) -> float:
        return sum(
            _TABLE_COST + 2 * len(probe_starts) * (_PROBE_COST + _SKEW * count / 4.0 ** widths.sum())
            for _, widths, probe_starts in choice
        )

    best = patterns(length, distance, 1)
    for kept in range(2, _MOST_KEPT + 1):
        longer = patterns(length, distance, kept)
        if cost(longer) >= cost(best):
            break
        best = longer
    return best


def patterns(length: int, distance: int, kept: int) -> list[Pattern]:
    edges = np.arange(distance + kept + 1) * length // (distance + kept)
    found = []
    for blocks, slides in _slides_by_blocks(distance, kept).items():
        starts, widths = edges[list(blocks)], np.diff(edges)[list(blocks)]
        probe_starts = starts + np.array(slides)
        inside = ((probe_starts >= 0) & (probe_starts + widths <= length)).all(axis=1)
        found.append(Pattern(starts, np.minimum(widths, _WIDEST_BLOCK), probe_starts[inside]))
    return found


@cache
def _slides_by_blocks(distance: int, kept: int) -> dict[tuple[int, ...], list[tuple[int, ...]]]:
    """Go through the ways to edit a sequence, most constrained first, adding a probe for each that is yet unserved."""
    probes: set[tuple[Placed, ...]] = set()
    for unchanged in sorted(set(_unchanged_blocks(0, distance + kept, distance, 0)), key=lambda way: (len(way), way)):
        if probes.isdisjoint(combinations(unchanged, kept)):
            probes.add(unchanged[:kept])
    slides = defaultdict(list)
    for probe in sorted(probes):
        slides[tuple(block for block, _ in probe)].append(tuple(slide for _, slide in probe))
    return dict(slides)


def _unchanged_blocks(block: int, blocks: int, edits: int, slide: int) -> Iterator[tuple[Placed, ...]]:
    """The blocks from `block` on that survive, for each way to spend `edits` and end with the length unchanged."""
    if abs(slide) > edits:
        return
    if block == blocks:
        if slide == 0:
            yield ()
        return
    for rest in _unchanged_blocks(block + 1, blocks, edits, slide):
        yield ((block, slide), *rest)
    for change in range(-edits, edits + 1):
        yield from _unchanged_blocks(block + 1, blocks, edits - max(abs(change), 1), slide + change)
