"""The method from reads to clusters."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from destruct.callers.unbalanced.clusters import Cluster, gather_clusters
from destruct.callers.unbalanced.criteria import Thresholds, find_unbalanced
from destruct.callers.unbalanced.plan import (
    default_min_degree,
    estimate_model,
    new_cutter,
    subreads_per_base,
    widest_step,
)
from destruct.callers.unbalanced.search import Index
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter, count_distinct
from destruct.callers.unbalanced.theory import DegreeModel
from destruct.model.sequences import Sequences
from destruct.settings.unbalanced import UnbalancedSettings

SIDES = ("target", "control")

log = logging.getLogger(__name__)


class Comparison:
    """The subreads of a target and a control, counted and indexed."""

    def __init__(
        self, samples: Sequence[Sequences], cutter: Cutter, settings: UnbalancedSettings, resources: Resources
    ) -> None:
        self.samples, self.cutter, self._settings, self._resources = samples, cutter, settings, resources
        kmers, self.counts = count_distinct(samples, cutter, resources)
        self.index = Index(kmers, cutter.length, cutter.distance, resources)

    def estimate(self, sample: int, sampled: Sequences) -> DegreeModel:
        return estimate_model(sampled, sample, self.cutter, self.index, self.counts, self._settings)

    def clusters(self, thresholds: Sequence[Thresholds]) -> list[list[Cluster]]:
        """Those of the target, and of the control if it has thresholds too."""
        unbalanced, degree = find_unbalanced(self.index, self.counts, thresholds)
        found = []
        for sample, reads in enumerate(self.samples[: len(thresholds)]):
            which = unbalanced[:, sample]
            kmers, degrees = self.index.kmers.take(which), degree[which, sample]
            found.append(gather_clusters(reads, kmers, degrees, self.cutter, self._settings, self._resources))
        return found


@dataclass(frozen=True)
class Side:
    """What the theory made of one sample."""

    depth: float
    model: DegreeModel
    thresholds: Thresholds


def prepare(
    samples: Sequence[Sequences], settings: UnbalancedSettings, resources: Resources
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
    comparison = Comparison(samples, cutter, settings, resources)
    sides = _sides(comparison, sampled, settings)
    if (closer := cutter_for([side.depth for side in sides])).step < cutter.step:
        log.info("Depth is low for disjoint subreads, so taking one every %d bases", closer.step)
        del comparison
        comparison = Comparison(samples, closer, settings, resources)
        sides = _sides(comparison, sampled, settings)
    return comparison, sides


def _sides(comparison: Comparison, sampled: Sequence[Sequences], settings: UnbalancedSettings) -> list[Side]:
    models = [comparison.estimate(sample, reads) for sample, reads in enumerate(sampled)]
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
