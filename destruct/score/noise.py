"""QUAL: how many junctions with this much support noise alone would give, over all the places tested.

Noise fragments of a kind fall in proportion to depth. Given one of them, the others must land in the same window,
and split ones on the same base. That happens by chance, at a rate that varies from place to place as a gamma
distribution; or because some sequence breeds the artefact, which shows as too many junctions with just two fragments.
"""

import math
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Floats, Ints
from destruct.score.tally import CLIP, DISTANCE_EDGES, DISTANT, HOMOLOGIES, KINDS, LOCAL_REACH, Tally, add_to
from destruct.settings.core import ScoreSettings

MAX_QUALITY = 999.0

_CLASS_EDGES = np.array([0, 256, 1024, 4096, 16384, DISTANCE_EDGES[-1]])
_CLASSES = len(KINDS) * (len(_CLASS_EDGES) - 1)
_ROUNDS = 6
_WINDOW_DEVIATIONS = 4
_REAL_RATIO = 2.0  # real junctions with two fragments are at most this much commoner than those with three or four


class Observed(NamedTuple):
    """The junctions, as the noise model sees them. The two-dimensional arrays are [sample, junction]."""

    kind: Ints
    distance: Ints
    homology: Ints
    split: Floats
    spanning: Floats
    depth: Floats  # the greater of its ends'
    nearby: Floats  # unexplained links within LOCAL_REACH of an end, likewise


class SampleShape(NamedTuple):
    bases: float  # aligned, in all
    mean: float  # of fragment length
    deviation: float
    read_length: float


class Rates(NamedTuple):
    """For each junction, in one sample."""

    tested: Floats  # noise fragments of its class
    window: Floats  # how many are expected in its window by chance
    exact: Floats  # and split at its very base
    window_odds: Floats  # that a noise fragment breeds another in its window
    exact_odds: Floats


def assess(observed: Observed, lone: Tally, shapes: list[SampleShape], settings: ScoreSettings) -> tuple[Floats, Tally]:
    """Each junction's QUAL, and each sample's noise: the `lone` fragments and those of the junctions that fail.

    The two depend on each other, so they are taken in turn, starting with every junction believed.
    """
    failed = np.zeros(len(observed.kind), np.bool_)
    for _ in range(_ROUNDS):
        noise = _with_junctions(lone, observed, failed)
        rates = [_rates(observed, sample, lone, noise, shape) for sample, shape in enumerate(shapes)]
        quality = _quality(observed.split, observed.spanning, rates, settings.noise_shape)
        if not (quality < settings.min_quality)[~failed].any():
            break
        failed |= quality < settings.min_quality
    return quality, noise


def false_calls_allowed(noise: Tally, settings: ScoreSettings) -> float:
    """An upper bound on the PASS calls that the model expects from noise: the threshold, for each class with any."""
    columns = np.searchsorted(DISTANCE_EDGES, _CLASS_EDGES[:-1])
    active = np.add.reduceat(noise.counts, columns, axis=3) > 0
    return int(active.sum()) * 10 ** (-settings.min_quality / 10)


def log_tail(count: Floats, mean: Floats, shape: float) -> Floats:
    """The log of a close upper bound on P(N >= count), for N negative binomial with this mean and shape."""
    ratio = mean / (mean + shape)
    values, index = np.unique(count, return_inverse=True)
    log_ways = np.array([math.lgamma(k + shape) - math.lgamma(shape) - math.lgamma(k + 1) for k in values])[index]
    log_term = log_ways + shape * np.log1p(-ratio) + count * np.log(np.maximum(ratio, 1e-300))
    # The terms that follow fall at least as fast as a geometric series.
    fall = ratio * np.maximum((count + shape) / (count + 1), 1)
    return np.where((count > 0) & (fall < 1), np.minimum(log_term - np.log1p(-np.minimum(fall, 1 - 1e-12)), 0), 0)


def _quality(split: Floats, spanning: Floats, rates: list[Rates], shape: float) -> Floats:
    """One sample supplies the first fragment, which may lie anywhere. Every other must then come to the same place."""
    following = np.array([_log_recurrence(*counts, shape) for counts in zip(split, spanning, rates, strict=True)])
    others = np.maximum(split - 1, 0), np.maximum(spanning - (split < 1), 0)
    leading = np.array([_log_recurrence(*counts, shape) for counts in zip(*others, rates, strict=True)])
    leading += np.log(np.array([each.tested for each in rates]) / np.maximum(split + spanning, 1))
    log_expected = np.where(split + spanning > 0, leading + following.sum(axis=0) - following, -np.inf).max(axis=0)
    return np.where((split + spanning).any(axis=0), np.clip(-10 / math.log(10) * log_expected, 0, MAX_QUALITY), 0)


def _log_recurrence(split: Floats, spanning: Floats, rates: Rates, shape: float) -> Floats:
    def log_chance(count: Floats, mean: Floats, odds: Floats) -> Floats:
        return np.maximum(log_tail(count, mean, shape), count * np.log(np.maximum(odds / (1 + odds), 1e-300)))

    together = log_chance(split + spanning, rates.window, rates.window_odds)
    apart = log_chance(split, rates.exact, rates.exact_odds)
    # Where a break breeds split reads, it breeds spanning pairs as readily.
    return np.minimum(
        together, apart + log_chance(spanning, rates.window, np.maximum(rates.window_odds, rates.exact_odds))
    )


def _with_junctions(lone: Tally, observed: Observed, chosen: Bools) -> Tally:
    noise = Tally(lone.counts.copy(), lone.homologies.copy())
    kind, distance, homology = observed.kind[chosen], observed.distance[chosen], observed.homology[chosen]
    for sample in range(len(observed.split)):
        for split, counts in enumerate((observed.spanning, observed.split)):
            index = np.full(len(kind), sample), kind, distance, np.full(len(kind), split)
            add_to(noise, *index, homology, counts[sample, chosen])
    return noise


def _between(counts: Floats, kind: Ints, low: Floats, high: Floats) -> Floats:
    """Noise fragments of each junction's kind in a range of distances; `counts` is [kind, distance bin]."""
    total = np.zeros(len(kind))
    for each, row in enumerate(counts):
        running, ours = np.append(0, row.cumsum()), kind == each
        total[ours] = np.interp(high[ours], DISTANCE_EDGES, running) - np.interp(low[ours], DISTANCE_EDGES, running)
    return total


def _rates(observed: Observed, sample: int, lone: Tally, noise: Tally, shape: SampleShape) -> Rates:
    kind, distance, counts = observed.kind, observed.distance, noise.counts[sample]
    band = np.searchsorted(_CLASS_EDGES, distance, "right") - 1
    low, high = _CLASS_EDGES[band], _CLASS_EDGES[band + 1]
    tested = _between(counts.sum(axis=1), kind, low, high) + 1

    # The share of all noise that falls on one base here: by depth, or more if noise is plainly thicker hereabouts.
    share = np.maximum(observed.depth[sample], 1) / max(shape.bases, 1)
    nearby, link_ends = observed.nearby[sample], 2 * counts[:CLIP].sum() + 1
    share = np.maximum(share, (nearby - 3 * np.sqrt(nearby)) / (2 * LOCAL_REACH * link_ends))

    width, reach = _WINDOW_DEVIATIONS * shape.deviation, np.maximum(distance / 4, 10)
    in_window = _between(counts.sum(axis=1), kind, distance - width / 2, distance + width / 2)
    in_window = np.maximum(in_window, tested * np.minimum(width / (high - low), 1))
    on_base = np.maximum(
        _between(counts[:, 1], kind, distance - reach, distance + reach) / (2 * reach), 1 / (high - low)
    )
    # A distant partner may lie anywhere and on either strand; a tail needs no partner.
    partner = np.where(kind == DISTANT, share / 2, 1)
    in_window = np.where(kind >= DISTANT, tested * np.minimum(partner * width, 1), in_window)
    on_base = np.where(kind >= DISTANT, tested * partner, on_base)
    window, exact = (
        in_window * np.minimum(share * shape.mean, 1),
        on_base * share * _crowding(observed, noise.homologies[sample]),
    )

    group = kind * (len(_CLASS_EDGES) - 1) + band
    total = observed.split[sample] + observed.spanning[sample]
    lone_total, lone_split = (
        _between(c, kind, low, high) for c in (lone.counts[sample].sum(axis=1), lone.counts[sample, :, 1])
    )
    odds = (
        _breeding(group, total, lone_total, window, share),
        _breeding(group, observed.split[sample] * (observed.spanning[sample] == 0), lone_split, exact, share),
    )
    return Rates(tested, window, np.minimum(exact, window), *odds)


def _crowding(observed: Observed, homologies: Floats) -> Floats:
    """Artefacts that form at homology have few places to form in, since one junction in 4^h has h bases of it."""
    chance = 0.25 ** np.arange(HOMOLOGIES)
    at_least = homologies[:, ::-1].cumsum(axis=1)[:, ::-1]
    enrichment = np.maximum((at_least + chance) / (at_least[:, :1] + 1) / chance, 1)
    return enrichment[observed.kind, np.minimum(observed.homology, HOMOLOGIES - 1)]


def _breeding(group: Ints, size: Floats, lone: Floats, chance: Floats, share: Floats) -> Floats:
    """The odds of recurrence in a log-series fitted to the pairs that neither chance nor real junctions explain."""

    def per_group(weights: Floats) -> Floats:
        return np.bincount(group, weights, _CLASSES)[group]

    twos, more = per_group(size == 2), per_group((size == 3) | (size == 4)) / 2
    by_chance = lone * np.minimum(per_group((size == 2) * chance) / np.maximum(twos, 1), 1) / 2
    excess = np.maximum(twos - _REAL_RATIO * more - by_chance - 3 * np.sqrt(twos), 0)
    recurrence = np.minimum(2 * excess / (lone + twos + 1), 0.5)
    typical_share = per_group((size == 2) * share) / np.maximum(twos, 1)
    return recurrence / (1 - recurrence) * share / np.maximum(typical_share, 1e-300)
