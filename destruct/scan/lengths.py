"""A library's fragment lengths, told apart from those of the pairs that span deletions."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Floats, Ints
from destruct.scan.sweep import INWARD, OUTWARD, Tallies
from destruct.settings.scan import ScanSettings

_OUTLIER_DEVIATIONS = 10  # pairs further than this from the median take no part in the model
_SHELF_HEIGHT, _SHELF_FALL, _SHELF_BLOCKS = 0.05, 0.7, 6
_LEAST_DEVIATIONS = 3.0  # few pairs cannot show a distribution's tail, so it is taken to reach at least this far
_ALWAYS_PLAUSIBLE = 600  # cell-free DNA has further peaks up to here, of two and three nucleosomes
_NEVER_PLAUSIBLE = 1500  # a library of short fragments has no further peak beyond this
_LEAST_BULK, _MOST_IN_GAP = 0.2, 0.01


class Lengths(NamedTuple):
    source: str
    mean: float
    deviation: float
    longest: int
    share: Floats


def fit_lengths(tallies: Tallies, outward: Bools, settings: ScanSettings) -> list[Lengths]:
    if settings.fragment_size:
        given = settings.fragment_size, settings.fragment_deviation or settings.fragment_size / 4
        return [normal_lengths("given", *given, settings)] * len(outward)
    histograms = tallies.lengths[np.arange(len(outward)), np.where(outward, OUTWARD, INWARD)].astype(np.int64)
    for library in np.flatnonzero(~outward):
        histograms[library, _end_of_bulk(histograms[library]) :] = 0
    pooled = histograms[~outward].sum(axis=0)
    if pooled.sum() >= settings.min_pairs:
        fallback = _measured_lengths("pooled", pooled, settings)
    else:
        assumed = settings.assumed_fragment_size, settings.fragment_deviation or settings.assumed_fragment_size / 4
        fallback = normal_lengths("assumed", *assumed, settings)
    return [
        _measured_lengths("measured", histogram, settings) if histogram.sum() >= settings.min_pairs else fallback
        for histogram in histograms
    ]


def _end_of_bulk(histogram: Ints) -> int:
    """Where a wide gap ends, if there is one. In a panel or a slice, an amplified deletion can hold most pairs."""
    below = histogram.cumsum()
    ends = np.maximum(2 * np.arange(len(histogram) // 2), _NEVER_PLAUSIBLE)
    before, in_gap = below[: len(ends)], below.take(ends, mode="clip") - below[: len(ends)]
    gaps = np.flatnonzero((before > _LEAST_BULK * below[-1]) & (in_gap < _MOST_IN_GAP * before))
    return int(ends[gaps[0]]) if len(gaps) else len(histogram)


def _measured_lengths(source: str, histogram: Ints, settings: ScanSettings) -> Lengths:
    lower, median, upper = np.searchsorted(histogram.cumsum(), np.array([0.16, 0.5, 0.84]) * histogram.sum())
    spread = max(upper - median, median - lower, 1)
    # Far out, the pairs of real deletions outnumber the library's own tail; stop where the bulk has died away.
    kept = histogram[: max(median + _OUTLIER_DEVIATIONS * spread, _ALWAYS_PLAUSIBLE) + 1]
    step = max(spread // 2, 1)
    blocks = np.add.reduceat(kept[median:], np.arange(0, len(kept) - median, step))
    # In a slice taken around deletions they never do, but level off as a low shelf.
    later = np.convolve(blocks, np.ones(_SHELF_BLOCKS) / _SHELF_BLOCKS)[_SHELF_BLOCKS:]
    shelf = (blocks[:-1] < _SHELF_HEIGHT * blocks[0]) & (later > _SHELF_FALL * blocks[:-1])
    shelf[: max(_ALWAYS_PLAUSIBLE - median, 0) // step] = False
    faint = np.flatnonzero((blocks < (1 - settings.concordant_share) * kept.sum()) | np.append(shelf, False))
    kept = kept[: median + (faint[0] + 1) * step] if len(faint) else kept
    lengths = np.arange(len(kept))
    mean = float(np.average(lengths, weights=kept))
    deviation = max(float(np.average((lengths - mean) ** 2, weights=kept)) ** 0.5, 1.0)
    longest = int(np.searchsorted(kept.cumsum(), settings.concordant_share * kept.sum()))
    longest = max(longest, round(mean + _LEAST_DEVIATIONS * deviation))
    share = np.zeros(longest + 1)
    share[: len(kept)] = kept[: longest + 1]
    return Lengths(source, mean, deviation, longest, share / share.sum())


def normal_lengths(source: str, mean: float, deviation: float, settings: ScanSettings) -> Lengths:
    from statistics import NormalDist

    longest = round(NormalDist(mean, deviation).inv_cdf(min(settings.concordant_share, 1 - 1e-9)))
    share = np.exp(-0.5 * ((np.arange(longest + 1) - mean) / deviation) ** 2)
    return Lengths(source, float(mean), float(deviation), longest, share / share.sum())
