"""The structure of one event: the haplotype that best explains its junctions and depth, and the orders it allows."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from string import ascii_uppercase
from typing import NamedTuple

from destruct.callers.complex.coverage import Measure
from destruct.callers.complex.fit import Observations, fit, is_refuted, measure_loci
from destruct.callers.complex.layout import Haplotype, Join, Layout, haplotype, lay_out
from destruct.callers.complex.structures import Mechanism, changes, describe, lettered_segments, list_structures
from destruct.model.calls import AlleleCounts
from destruct.model.events import Change, Span
from destruct.model.genome import Contigs
from destruct.model.junction import Junction
from destruct.settings.complex import ComplexSettings

Counted = tuple[Junction, AlleleCounts]


class Solution(NamedTuple):
    structures: tuple[str, ...]
    segments: tuple[Span, ...]
    changes: tuple[tuple[Span, Change], ...] | None  # None if they run on beyond the event
    dosage: float
    unseen: tuple[Junction, ...]


class _Hypothesis(NamedTuple):
    haplotype: Haplotype
    cost: float
    unseen: tuple[Join, ...] = ()


@dataclass(frozen=True)
class Solver:
    """Solves events against one sample's depth."""

    contigs: Contigs
    measure: Callable[[Span], Measure | None]
    all_breaks: Mapping[str, Sequence[int]]  # those of every event, ascending
    settings: ComplexSettings

    def solve(self, counted: Sequence[Counted], mechanism: Mechanism = "copy") -> Solution | None:
        """None if the event is too large, if no chromosomes can hold it, or if depth refutes it."""
        settings = self.settings
        if len(counted) > settings.most_junctions:
            return None
        layout = lay_out([junction for junction, _ in counted], self.contigs, settings.shortest_part)
        counts = [(join, each) for join, (_, each) in zip(layout.joins, counted, strict=True) if join]
        if not counts or len(layout.segments) > len(ascii_uppercase):
            return None
        seen = Observations(measure_loci(layout, self.measure, self.all_breaks, settings), counts)
        fitted = [(fit(each.haplotype, seen, settings), each) for each in _hypotheses(layout, settings)]
        for found, hypothesis in sorted(fitted, key=lambda pair: pair[0].cost + pair[1].cost):
            chosen = hypothesis.haplotype
            structures = list_structures(layout, chosen, settings.search_steps, mechanism)
            # Junctions that need more chromosomes than they started with are different alleles, not one haplotype.
            if not structures or len(structures[0]) > len(layout.contigs):
                continue
            if chosen.closed and layout.inner_length > settings.longest_repeat and is_refuted(chosen, seen, settings):
                return None
            lettered = lettered_segments(layout, chosen)
            return Solution(
                tuple(describe(layout, lettered, structure) for structure in structures[: settings.most_structures]),
                tuple(layout.segments[segment] for segment in lettered),
                tuple(changes(layout, chosen, structures[0])) if chosen.closed else None,
                found.dosage,
                tuple(Junction(*map(layout.break_end, join)) for join in hypothesis.unseen),  # type: ignore[arg-type]
            )
        return None


def _hypotheses(layout: Layout, settings: ComplexSettings) -> Iterator[_Hypothesis]:
    """Each junction once; or one of them twice; or, if they leave the arms unequal, with one more that mends that."""
    joins = Counter({join: 1 for join in layout.joins if join})
    plain = haplotype(layout, joins)
    if plain:
        yield _Hypothesis(plain, 0.0)
    # For a lone junction, a second copy cannot be told from a greater dosage.
    for join in joins if len(joins) > 1 else ():
        doubled = haplotype(layout, joins + Counter([join]))
        if doubled and doubled.closed:
            yield _Hypothesis(doubled, settings.repeat_cost)
    if plain and not plain.closed and len(layout.contigs) == 1 and layout.inner_length <= settings.longest_local:
        # Typically the turn of an inverted duplication, which reads like a hairpin made in the library.
        for join in combinations_with_replacement(range(1, 2 * len(layout.segments) - 1), 2):
            mended = haplotype(layout, joins + Counter([join])) if join not in joins else None
            if mended and mended.closed:
                yield _Hypothesis(mended, settings.unseen_cost, (join,))
