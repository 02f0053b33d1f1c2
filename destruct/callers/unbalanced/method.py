"""The method from reads to unbalanced subreads."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from destruct.callers.unbalanced.criteria import Thresholds, find_unbalanced
from destruct.callers.unbalanced.kmers import Kmers
from destruct.callers.unbalanced.plan import (
    default_min_degree,
    estimate_model,
    new_cutter,
    subreads_per_base,
    widest_step,
)
from destruct.callers.unbalanced.search import Index, LocalIndex
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter, count_distinct
from destruct.callers.unbalanced.theory import DegreeModel
from destruct.model.arrays import Int32s
from destruct.model.sequences import Sequences
from destruct.settings.unbalanced import UnbalancedSettings

SIDES = ("target", "control")

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Comparison:
    """The subreads of a target and a control, counted and indexed."""

    cutter: Cutter
    index: Index
    counts: Int32s  # (subread, sample)

    def unbalanced(self, thresholds: Sequence[Thresholds]) -> list[tuple[Kmers, Int32s]]:
        """The target's, with their degrees; and the control's, if it has thresholds too."""
        which, degree = find_unbalanced(self.index, self.counts, thresholds)
        return [(self.index.kmers.take(which[:, n]), degree[which[:, n], n]) for n in range(len(thresholds))]


def compare_locally(samples: Sequence[Sequences], resources: Resources, cutter: Cutter) -> Comparison:
    kmers, counts = count_distinct(samples, cutter, resources)
    return Comparison(cutter, LocalIndex(kmers, cutter.length, cutter.distance, resources), counts)


@dataclass(frozen=True)
class Side:
    """What the theory made of one sample."""

    depth: float
    model: DegreeModel
    thresholds: Thresholds


def prepare(
    samples: Sequence[Sequences], settings: UnbalancedSettings, compare: Callable[[Cutter], Comparison]
) -> tuple[Comparison, list[Side]] | None:
    """Index the reads and set the thresholds; None if a sample has no subread to compare."""
    cutter = new_cutter(settings)
    sampled = [_sample_usable(reads, cutter, settings.fit_subreads) for reads in samples]
    for side, reads in zip(SIDES, sampled, strict=True):
        if not reads.total:
            log.warning("The %s has no read with %d usable bases, so there is nothing to compare", side, cutter.length)
            return None

    def cutter_for(depths: Sequence[float]) -> Cutter:
        steps = (widest_step(depth, reads.lengths, settings) for depth, reads in zip(depths, sampled, strict=True))
        return new_cutter(settings, min(steps))

    if settings.depth is not None:
        cutter = cutter_for([settings.depth] * len(samples))
    comparison = compare(cutter)
    sides = _sides(comparison, sampled, settings)
    if (closer := cutter_for([side.depth for side in sides])).step < cutter.step:
        log.info("Depth is low for disjoint subreads, so taking one every %d bases", closer.step)
        del comparison
        comparison = compare(closer)
        sides = _sides(comparison, sampled, settings)
    return comparison, sides


def _sides(comparison: Comparison, sampled: Sequence[Sequences], settings: UnbalancedSettings) -> list[Side]:
    fixed = comparison.cutter, comparison.index, comparison.counts, settings
    models = [estimate_model(reads, sample, *fixed) for sample, reads in enumerate(sampled)]
    sides = []
    for model, other, reads in zip(models, models[::-1], sampled, strict=True):
        # The paper takes the depths to be equal. If they are not, a balanced subread's ratio is that of the means.
        max_ratio = settings.max_ratio * float(f"{other.mean_degree() / model.mean_degree():.2g}")
        depth = settings.depth or model.rate / subreads_per_base(comparison.cutter, reads.lengths)
        sides.append(Side(depth, model, Thresholds(default_min_degree(model, settings), max_ratio)))
    return sides


def _sample_usable(reads: Sequences, cutter: Cutter, count: int) -> Sequences:
    """About `count` reads, spread evenly, of which at least one has a subread; or else none."""
    sampled = reads.take(np.linspace(0, reads.total, min(count, reads.total), endpoint=False).astype(np.int64))
    if len(cutter.cut(sampled)[1]):
        return sampled
    first_usable = next((parent for _, parent in cutter.batches(reads) if len(parent)), np.zeros(0, np.int64))
    return reads.take(np.unique(first_usable)[:count])
