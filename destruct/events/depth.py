"""Whether depth steps at the ends of a deletion-like or duplication-like junction, as its reads say that it should."""

import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from destruct.align.seeds import find_seeds
from destruct.events.breaks import cut
from destruct.events.context import Context
from destruct.events.kmers import kmers_of
from destruct.events.rules import DEPTH_CONTRADICTS as RULE
from destruct.model.calls import AlleleCounts, Call, CallSet
from destruct.model.depth import BIN_SHIFT, Depth
from destruct.model.genome import Genome

_SAMPLED_KMERS = 40
_CHANGES = (np.arange(50) + 0.5) / 50  # in depth, relative to that beside the junction
_MEDIAN_VARIANCE = math.pi / 2  # over that of a mean


class _Level(NamedTuple):
    depth: float
    variance: float
    is_even: bool


def level_odds(call: Call, call_set: CallSet, context: Context) -> float:
    """The log likelihood ratio of level depth to the step that the junction's allele fraction predicts.

    It is that of the end that favours a step more, and 0 wherever depth cannot tell.
    """
    junction, contigs = call.junction, call_set.contigs
    if not context.depths or junction.kind not in ("deletion", "duplication") or (junction.size or 0) < RULE.shortest:
        return 0.0
    sample = _witness(call, call_set)
    counts, depth = call.counts[sample], context.depths[sample]
    if not counts.variant:
        return 0.0
    sign = 1 if junction.kind == "duplication" else -1

    origin = contigs.to_global(junction.first.contig, 0)
    limit = origin + contigs.length_of(junction.first.contig)
    start, end = (origin + cut(each) for each in junction.ends)
    inner = min(end - start, RULE.stretch[1])
    outer = max(inner, RULE.stretch[0])
    odds = math.inf
    for stretches in (
        ((start, start + inner), (max(start - outer, origin), start)),
        ((end - inner, end), (end, min(end + outer, limit))),
    ):
        inside, outside = (_level(depth, *stretch, context.fragment_bases) for stretch in stretches)
        if not (inside and outside and inside.is_even and outside.is_even):
            return 0.0
        noise = inside.variance / inside.depth**2 + outside.variance / outside.depth**2 + RULE.bias**2
        # A change in the wrong direction is no better evidence than none: the bias that made it could hide a step.
        seen = max(sign * (inside.depth / outside.depth - 1), 0.0)
        odds = min(odds, _log_odds(seen, noise, counts, sign))
        if odds <= 0:
            break
    return odds


def is_level(call: Call, call_set: CallSet, context: Context) -> bool:
    least = RULE.odds_if_long if (call.junction.size or 0) >= RULE.long else RULE.odds
    return level_odds(call, call_set, context) >= math.log(least)


def in_unique_sequence(calls: Sequence[Call], genome: Genome) -> list[bool]:
    """Whether the depth just inside each call's ends can have come from nowhere else. It takes a pass of the genome."""
    sampled = []
    for call in calls:
        start, end = (genome.contigs.to_global(each.contig, cut(each)) for each in call.junction.ends)
        inner = min(end - start, RULE.stretch[1])
        kmers = np.concatenate([kmers_of(genome.bases[at : at + inner], RULE.kmer)[1] for at in (start, end - inner)])
        sampled.append(kmers[:: max(len(kmers) // _SAMPLED_KMERS, 1)])
    if not sampled:
        return []
    hits = find_seeds(genome, np.concatenate(sampled), RULE.kmer, 64)
    repeated = np.split(hits.entry_count[np.abs(hits.seed_entry)] > 1, np.cumsum([len(each) for each in sampled])[:-1])
    return [bool(each.sum() < RULE.most_repeated * len(each)) for each in repeated]


def _witness(call: Call, call_set: CallSet) -> int:
    """The sample with most variant fragments; but a normal that is genotyped for it, as tumours gain and lose more."""

    def rank(sample: int) -> tuple[bool, int]:
        counts = call.counts[sample]
        is_normal = call_set.samples[sample].role == "normal"
        return is_normal and counts.likelihoods is not None and counts.likelihoods[0] > 0, counts.variant

    return max(range(len(call.counts)), key=rank)


def _level(depth: Depth, start: int, end: int, fragment_bases: float) -> _Level | None:
    """The median of a stretch's windows, which a short copy or a repeat within it does not move."""
    first, stop, bins = -(-start >> BIN_SHIFT), end >> BIN_SHIFT, RULE.window >> BIN_SHIFT
    if (count := (stop - first) // bins) < 1:
        return None
    windows = (depth.bin_bases[first : first + count * bins].reshape(count, bins).sum(axis=1) / RULE.window).tolist()
    if not (middle := median(windows)):
        return None
    spread = max(fmean([(each - middle) ** 2 for each in windows]), middle * fragment_bases / RULE.window)
    efficiency = _MEDIAN_VARIANCE if count > 2 else 1
    return _Level(middle, efficiency * spread / count, min(windows) >= RULE.least_window * middle)


def _log_odds(seen: float, noise: float, counts: AlleleCounts, sign: int) -> float:
    """Of a relative change in depth, under no change and under each that the fragments' counts allow."""
    # A duplication's chromosome keeps the reference's ends too, so half of the fragments are variant at most.
    fractions = _CHANGES / (1 + _CHANGES) if sign > 0 else _CHANGES
    weights = counts.variant * np.log(fractions) + counts.reference * np.log1p(-fractions)
    weights = np.exp(weights - weights.max())
    variances = noise * (1 + sign * _CHANGES)
    stepped = weights @ (np.exp(-((seen - _CHANGES) ** 2) / (2 * variances)) / np.sqrt(variances)) / weights.sum()
    return -(seen**2 / noise + math.log(noise)) / 2 - math.log(max(stepped, 1e-300))
