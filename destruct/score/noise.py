"""QUAL: how many junctions with this much support noise alone would give, over all the places tested.

Noise fragments of a kind fall in proportion to depth. Given one of them, the others must land in the same window,
and split ones on the same base. That happens by chance, at a rate that varies from place to place as a gamma
distribution; or because some sequence breeds the artefact (see `hot_spots`). The likelier of the two sets QUAL.
"""

import math
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Floats, Ints
from destruct.score.hot_spots import SIZES, expected_at_least
from destruct.score.rules import NOISE_MODEL
from destruct.score.tally import CLIP, DISTANCE_EDGES, DISTANT, HOMOLOGIES, INVERSION, LOCAL_REACH, Tally, add_to
from destruct.settings.score import ScoreSettings

MAX_QUALITY = 999.0

_CLASS_EDGES = np.array([*NOISE_MODEL.bands, DISTANCE_EDGES[-1]])
_ROUNDS = 8
_POISSON = 1e6  # the shape of a negative binomial that is one


class Observed(NamedTuple):
    """The junctions, as the noise model sees them. The two-dimensional arrays are [sample, junction]."""

    kind: Ints
    distance: Ints
    homology: Ints
    precise: Bools
    in_repeat: Bools
    in_tandem: Bools  # of those, the ones in tandem repeats
    has_reciprocal: Bools
    split: Floats
    spanning: Floats
    depth: Floats  # the greater of its ends'
    nearby: Floats  # unexplained links within LOCAL_REACH of an end, likewise
    leaving: Floats  # reads that are clipped at its break, at the end that has fewer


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


class HotSpots(NamedTuple):
    junction_class: Ints
    class_depth: Floats  # at its usual faint junction
    class_log_at_least: Floats  # [class, k]: junctions with k or more fragments that hot spots give


class NoiseFit(NamedTuple):
    tally: Tally  # each sample's noise
    log_chance: Floats  # junctions as strong as each that chance gives
    hot_spots: HotSpots
    size: Floats  # fragments, and depth, in all samples
    depth: Floats
    split: Floats  # of the fragments
    log_stray_pairs: Floats  # of the chance that noise puts as many pairs there
    log_unsplit: Floats  # of the chance that a true junction with so many pairs has no split read; or 0

    def quality(self, informative: Floats | float) -> Floats:
        """A hot spot gives all the fragments; or it gives the split ones, and the pairs come by chance."""
        whole, split = (self._log_hot_spots(size, informative) for size in (self.size, self.split))
        log_expected = np.maximum.reduce((self.log_chance, whole, split + self.log_stray_pairs)) - self.log_unsplit
        return np.clip(-10 / math.log(10) * log_expected, 0, MAX_QUALITY) + 0.0

    def _log_hot_spots(self, size: Floats, informative: Floats | float) -> Floats:
        """A hot spot yields in proportion to the depth; in a repeat, to the fewer fragments that are `informative`."""
        number, class_depth, log_at_least = self.hot_spots
        scale = np.minimum(class_depth[number] / np.clip(informative, 1, self.depth), NOISE_MODEL.most_scale)
        scaled = np.clip(1 + (size - 1) * scale, 0, log_at_least.shape[1] - 2)

        def log_with(fragments: Floats) -> Floats:
            whole = fragments.astype(np.int64)
            low, high = log_at_least[number, whole], log_at_least[number, whole + 1]
            return low + (fragments - whole) * (high - low)

        # None yields more than a share of the molecules, so one with more fragments had them by luck.
        most = NOISE_MODEL.artefact_fraction * np.maximum(class_depth[number], self.depth)
        by_luck = log_with(np.minimum(scaled, most * scale)) + log_tail(size, most, _POISSON)
        return np.minimum(log_with(scaled), by_luck)

    def best_quality(self) -> Floats:
        """If no fragment supported the reference."""
        return self.quality(self.size)


def fit_noise(observed: Observed, lone: Tally, shapes: list[SampleShape], settings: ScoreSettings) -> NoiseFit:
    """Each sample's noise is its `lone` fragments and those of the junctions that fail.

    The two depend on each other, so they are taken in turn, starting with no junction believed.
    """
    size, depth = (observed.split + observed.spanning).sum(axis=0), np.maximum(observed.depth.sum(axis=0), 1)
    failed, hot_spots = np.ones(len(size), np.bool_), _fit_hot_spots(observed, lone, size, depth)
    unsplit = _log_unsplit(observed, lone, shapes)
    for _ in range(_ROUNDS):
        noise = _with_junctions(lone, observed, failed)
        rates = [_rates(observed, sample, noise, shape) for sample, shape in enumerate(shapes)]
        stray = np.sum(
            [log_tail(n, each.window, settings.noise_shape) for n, each in zip(observed.spanning, rates, strict=True)],
            axis=0,
        )
        chance = _log_chance(observed, rates, settings.noise_shape)
        fit = NoiseFit(noise, chance, hot_spots, size, depth, observed.split.sum(axis=0), stray, unsplit)
        failing = fit.quality(np.inf) < settings.min_quality
        if failing[failed].all():
            break
        failed &= failing
    return fit


def _log_unsplit(observed: Observed, lone: Tally, shapes: list[SampleShape]) -> Floats:
    """A fragment is split at least as often as one read covers a given base of it; never, if none is clipped."""
    share = min(min(shape.read_length / max(shape.mean, 1) for shape in shapes), NOISE_MODEL.most_split)
    share *= bool(lone.counts[:, :, 1].any() or observed.split.any())
    chance = NOISE_MODEL.unsplit + (1 - NOISE_MODEL.unsplit) * (1 - share) ** observed.spanning.sum(axis=0)
    return np.where(observed.precise | observed.in_repeat, 0, np.log(chance))


def false_calls_allowed(noise: Tally, settings: ScoreSettings) -> float:
    """A bound on the PASS calls expected from any one sample's noise: the threshold, for each class that has some."""
    columns = np.searchsorted(DISTANCE_EDGES, _CLASS_EDGES[:-1])
    active = np.add.reduceat(noise.counts, columns, axis=3) > 0
    return int(active.sum(axis=(1, 2, 3)).max()) * 10 ** (-settings.min_quality / 10)


def log_tail(count: Floats, mean: Floats, shape: float) -> Floats:
    """The log of a close upper bound on P(N >= count), for N negative binomial with this mean and shape."""
    ratio = mean / (mean + shape)
    values, index = np.unique(count, return_inverse=True)
    log_ways = np.array([math.lgamma(k + shape) - math.lgamma(shape) - math.lgamma(k + 1) for k in values])[index]
    log_term = log_ways + shape * np.log1p(-ratio) + count * np.log(np.maximum(ratio, 1e-300))
    # The terms that follow fall at least as fast as a geometric series.
    fall = ratio * np.maximum((count + shape) / (count + 1), 1)
    return np.where((count > 0) & (fall < 1), np.minimum(log_term - np.log1p(-np.minimum(fall, 1 - 1e-12)), 0), 0)


def _log_chance(observed: Observed, rates: list[Rates], shape: float) -> Floats:
    """One sample supplies the first fragment, which may lie anywhere. Every other must then come to the same place.

    A reciprocal junction fixes the place too, so beside one the first fragment is no freer than the rest.
    """
    split, spanning = observed.split, observed.spanning
    following = np.array([_log_recurrence(*counts, shape) for counts in zip(split, spanning, rates, strict=True)])
    others = np.maximum(split - 1, 0), np.maximum(spanning - (split < 1), 0)
    leading = np.array([_log_recurrence(*counts, shape) for counts in zip(*others, rates, strict=True)])
    leading += np.log(np.array([each.tested for each in rates]) / np.maximum(split + spanning, 1))
    log_expected = np.where(split + spanning > 0, leading + following.sum(axis=0) - following, -np.inf).max(axis=0)
    log_expected = np.where((split + spanning).any(axis=0), log_expected, 0)
    in_window = sum(log_tail(total, each.window, shape) for total, each in zip(split + spanning, rates, strict=True))
    beside_any = in_window + math.log(len(log_expected) + 1)
    return np.where(observed.has_reciprocal, np.minimum(log_expected, beside_any), log_expected)


def _log_recurrence(split: Floats, spanning: Floats, rates: Rates, shape: float) -> Floats:
    together = log_tail(split + spanning, rates.window, shape)
    return np.minimum(together, log_tail(split, rates.exact, shape) + log_tail(spanning, rates.window, shape))


def _fit_hot_spots(observed: Observed, lone: Tally, size: Floats, depth: Floats) -> HotSpots:
    """All samples are taken together, since they share their hot spots."""
    bands, sizes = len(_CLASS_EDGES) - 1, size.astype(np.int64)
    band = np.searchsorted(_CLASS_EDGES, observed.distance, "right") - 1
    context = observed.in_repeat.astype(np.int64) + observed.in_tandem
    traits, shape = (observed.kind, band, observed.precise, context), (CLIP + 1, bands, 2, 3)
    classes, class_of = np.unique(np.ravel_multi_index(traits, shape), return_inverse=True)
    faint = size <= NOISE_MODEL.artefact_fraction * depth

    # Single fragments, by [split, kind, band]. They are not sorted by context; most lie outside repeats.
    kinds, lows = np.indices((CLIP + 1, bands)).reshape(2, -1)
    edges = _CLASS_EDGES[lows], _CLASS_EDGES[lows + 1]
    singles = np.reshape(
        [_between(each, kinds, *edges) for each in lone.counts.sum(axis=0).swapaxes(0, 1)], (2, -1, bands)
    )
    # A molecule that was copied before it was broken recurs in any class. Hairpins recur for their own reason.
    is_pooled = np.ones((CLIP + 1, bands), np.bool_)
    is_pooled[CLIP] = is_pooled[INVERSION, 0] = False
    pooled = faint & is_pooled[observed.kind, band] & ~observed.in_repeat
    for_each_single = [
        expected_at_least(sizes[pooled & (observed.precise == split)], total) / max(total, 1)
        for split, total in enumerate(singles[:, is_pooled].sum(axis=1))
    ]

    class_depth, at_least = np.ones(len(classes)), np.zeros((len(classes), SIZES + 1))
    for number, (kind, width, split, repeat) in enumerate(zip(*np.unravel_index(classes, shape), strict=True)):
        own, members = singles[split, kind, width], faint & (class_of == number)
        fitted = expected_at_least(sizes[members], None if repeat else own)
        at_least[number] = np.maximum(fitted, for_each_single[split] * (own + 1) * (kind != CLIP))
        # What breeds outside repeats breeds within them too.
        if len(outside := np.flatnonzero(classes == classes[number] - repeat)):
            at_least[number] = np.maximum(at_least[number], at_least[outside[0]])
        class_depth[number] = np.median(depth[members if members.any() else class_of == number])
    return HotSpots(class_of, class_depth, np.log(at_least + 1e-300))


def _with_junctions(lone: Tally, observed: Observed, chosen: Bools) -> Tally:
    noise = Tally(lone.counts.copy(), lone.homologies.copy())
    kind, distance, homology = observed.kind[chosen], observed.distance[chosen], observed.homology[chosen]
    for sample in range(len(observed.split)):
        for split, counts in enumerate((observed.spanning, observed.split)):
            index = np.full(len(kind), sample), kind, distance, np.full(len(kind), split)
            add_to(noise, *index, homology, counts[sample, chosen])
    return noise


def _between(counts: Floats, kind: Ints, low: np.ndarray, high: np.ndarray) -> Floats:
    """Noise fragments of each junction's kind in a range of distances; `counts` is [kind, distance bin]."""
    total = np.zeros(len(kind))
    for each, row in enumerate(counts):
        running, ours = np.append(0, row.cumsum()), kind == each
        total[ours] = np.interp(high[ours], DISTANCE_EDGES, running) - np.interp(low[ours], DISTANCE_EDGES, running)
    return total


def _rates(observed: Observed, sample: int, noise: Tally, shape: SampleShape) -> Rates:
    kind, distance, counts = observed.kind, observed.distance, noise.counts[sample]
    band = np.searchsorted(_CLASS_EDGES, distance, "right") - 1
    low, high = _CLASS_EDGES[band], _CLASS_EDGES[band + 1]
    tested = _between(counts.sum(axis=1), kind, low, high) + 1

    # The share of all noise that falls on one base here: by depth, or more if noise is plainly thicker hereabouts.
    share = np.maximum(observed.depth[sample], 1) / max(shape.bases, 1)
    nearby, link_ends = observed.nearby[sample], 2 * counts[:CLIP].sum() + 1
    share = np.maximum(share, (nearby - 3 * np.sqrt(nearby)) / (2 * LOCAL_REACH * link_ends))

    width, reach = NOISE_MODEL.window * shape.deviation, np.maximum(distance / 4, 10)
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

    return Rates(tested, window, np.minimum(exact, window))


def _crowding(observed: Observed, homologies: Floats) -> Floats:
    """Artefacts that form at homology have few places to form in, since one junction in 4^h has h bases of it."""
    chance = 0.25 ** np.arange(HOMOLOGIES)
    at_least = homologies[:, ::-1].cumsum(axis=1)[:, ::-1]
    enrichment = np.maximum((at_least + chance) / (at_least[:, :1] + 1) / chance, 1)
    return enrichment[observed.kind, np.minimum(observed.homology, HOMOLOGIES - 1)]
