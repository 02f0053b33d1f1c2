"""How well a haplotype explains depth and allele counts.

The *dosage* is the share of the local chromosome copies that carry the event: 1 if it is homozygous, a half if it is
heterozygous, and less in an impure tumour or a subclone. A segment with `k` copies more than before then has
`1 + dosage * k` times the depth of its surroundings. Both the dosage and that surrounding depth are fitted.
"""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from destruct.callers.complex.coverage import Measure
from destruct.callers.complex.layout import Haplotype, Join, Layout
from destruct.model.arrays import Floats, Ints
from destruct.model.calls import AlleleCounts
from destruct.model.events import Span
from destruct.settings.complex import ComplexSettings

_DOSAGES = np.linspace(0.01, 1, 100)
_TAIL_DEGREES = 4  # errors follow Student's t, so that one bad window or count cannot decide a structure


class Locus(NamedTuple):
    """Windows that lie close enough together to share their surrounding depth."""

    segment: Ints
    depth: Floats
    variance: Floats


class Observations(NamedTuple):
    loci: list[Locus]
    counts: list[tuple[Join, AlleleCounts]]


class Fit(NamedTuple):
    cost: float  # a negative log-likelihood
    dosage: float


def measure_loci(
    layout: Layout,
    measure: Callable[[Span], Measure | None],
    all_breaks: Mapping[str, Sequence[int]],
    settings: ComplexSettings,
) -> list[Locus]:
    loci = []
    for windows in _windows(layout, all_breaks, settings):
        measured = [(segment, found) for segment, span in windows if (found := measure(span))]
        if len(measured) > 1 and (scale := np.mean([found.depth for _, found in measured])):
            depth, control_variance, draws = np.array([found for _, found in measured]).T
            # Halfway to the locus's mean, so that a window which is low by chance does not seem the more certain.
            level = (depth + scale) / 2
            variance = level / draws + level**2 * (control_variance + settings.depth_error**2)
            loci.append(Locus(np.array([segment for segment, _ in measured]), depth, variance))
    return loci


def _windows(
    layout: Layout, all_breaks: Mapping[str, Sequence[int]], settings: ComplexSettings
) -> Iterator[list[tuple[int, Span]]]:
    """Short segments are measured whole. Long ones are measured at their edges, short of any other event's break."""
    width = settings.depth_window
    for members in layout.contigs:
        windows: list[tuple[int, Span]] = []
        for segment in members:
            contig, start, end = layout.segments[segment]
            if members[0] < segment < members[-1] and end - start <= 2 * width:
                windows.append((segment, layout.segments[segment]))
                continue
            breaks = all_breaks[contig]
            if windows:
                after = bisect_right(breaks, start + settings.shortest_part)
                yield [*windows, (segment, Span(contig, start, min(end, start + width, *breaks[after : after + 1])))]
            before = bisect_left(breaks, end - settings.shortest_part)
            windows = [(segment, Span(contig, max(start, end - width, *breaks[max(before - 1, 0) : before]), end))]


def fit(haplotype: Haplotype, seen: Observations, settings: ComplexSettings) -> Fit:
    cost = _count_cost(haplotype, seen, settings)
    change = _change(haplotype)
    for locus in seen.loci:
        shape = np.maximum(1 + _DOSAGES[:, None] * change[locus.segment], 0)
        level = (shape @ (locus.depth / locus.variance)) / np.maximum(shape**2 @ (1 / locus.variance), 1e-12)
        cost += _loss((locus.depth - level[:, None] * shape) ** 2 / locus.variance).sum(axis=1)
    best = int(cost.argmin())
    return Fit(float(cost[best]), round(float(_DOSAGES[best]), 2))


def is_refuted(haplotype: Haplotype, seen: Observations, settings: ComplexSettings) -> bool:
    """Whether depth plainly lacks the losses and gains that the junctions' allele fractions promise.

    That happens when a junction only looks like a deletion or duplication, as at one edge of a dispersed copy.
    """
    dosage = _DOSAGES[_count_cost(haplotype, seen, settings).argmin()]
    change = _change(haplotype)
    shown = information = 0.0
    for locus in seen.loci:
        expected, weight = dosage * change[locus.segment], 1 / locus.variance
        if (expected == 0).any():
            # The slope of depth against the expected change is 1 if the change is all there, and 0 if none of it is.
            expected *= np.average(locus.depth[expected == 0], weights=weight[expected == 0])
            expected -= np.average(expected, weights=weight)
            shown += float((weight * expected) @ locus.depth)
            information += float(weight @ expected**2)
    shortfall = information - shown
    weak = shown < settings.least_depth_change * information
    return weak and shortfall > settings.refuting_deviations * information**0.5


def _change(haplotype: Haplotype) -> Ints:
    return np.subtract(haplotype.copies, haplotype.unchanged)


def _count_cost(haplotype: Haplotype, seen: Observations, settings: ComplexSettings) -> Floats:
    cost = np.zeros(len(_DOSAGES))
    for join, counts in seen.counts:
        if (fraction := counts.allele_fraction) is None:
            continue
        bond_change = sum(haplotype.bonds_at(edge) - haplotype.unchanged[edge // 2] for edge in join) / 2
        variant = _DOSAGES * haplotype.joins[join]
        expected = variant / (variant + np.maximum(1 + _DOSAGES * bond_change, 0))
        variance = expected * (1 - expected) / (counts.variant + counts.reference) + settings.fraction_error**2
        cost += _loss((fraction - expected) ** 2 / variance)
    return cost


def _loss(squared_error: Floats) -> Floats:
    return (_TAIL_DEGREES + 1) / 2 * np.log1p(squared_error / _TAIL_DEGREES)
