"""A library's fragment lengths, told apart from those of the pairs that span deletions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Floats, Ints
from destruct.model.library import LibraryKind
from destruct.model.scoring import BAND
from destruct.scan.rules import FRAGMENT_LENGTHS as _RULE
from destruct.scan.sweep import INWARD, OUTWARD, Tallies
from destruct.settings.scan import ScanSettings


class Lengths(NamedTuple):
    source: str
    mean: float
    deviation: float
    longest: int
    share: Floats


def fit_lengths(
    tallies: Tallies, outward: Bools, kinds: Sequence[LibraryKind], settings: ScanSettings
) -> list[Lengths]:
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
        fallback
        if histogram.sum() < settings.min_pairs
        else _amplicon_lengths(histogram)
        if kind == "amplicon" and histogram[: _RULE.longest_amplicon + 1].any()
        else _measured_lengths("measured", histogram, settings)
        for histogram, kind in zip(histograms, kinds, strict=True)
    ]


def _amplicon_lengths(histogram: Ints) -> Lengths:
    """Primers chose the lengths, so a rare one is no sign of a junction: all up to the longest are as likely."""
    kept = histogram[: _RULE.longest_amplicon + 1]
    mean, deviation = _moments(kept)
    longest = int(np.flatnonzero(kept)[-1]) + BAND + math.ceil(_RULE.leniency * deviation)
    return Lengths("measured", mean, deviation, longest, np.full(longest + 1, 1 / (longest + 1)))


def _moments(histogram: Ints) -> tuple[float, float]:
    lengths = np.arange(len(histogram))
    mean = float(np.average(lengths, weights=histogram))
    return mean, max(float(np.average((lengths - mean) ** 2, weights=histogram)) ** 0.5, 1.0)


def _end_of_bulk(histogram: Ints) -> int:
    """Where a wide gap ends, if there is one. In a panel or a slice, an amplified deletion can hold most pairs."""
    below = histogram.cumsum()
    ends = np.maximum(2 * np.arange(len(histogram) // 2), _RULE.never_plausible)
    before, in_gap = below[: len(ends)], below.take(ends, mode="clip") - below[: len(ends)]
    gaps = np.flatnonzero((before > _RULE.least_bulk * below[-1]) & (in_gap < _RULE.most_in_gap * before))
    return int(ends[gaps[0]]) if len(gaps) else len(histogram)


def _measured_lengths(source: str, histogram: Ints, settings: ScanSettings) -> Lengths:
    lower, median, upper = np.searchsorted(histogram.cumsum(), np.array([0.16, 0.5, 0.84]) * histogram.sum())
    spread = max(upper - median, median - lower, 1)
    # Far out, the pairs of real deletions outnumber the library's own tail; stop where the bulk has died away.
    kept = histogram[: max(median + _RULE.outlier * spread, _RULE.always_plausible) + 1]
    step = max(spread // 2, 1)
    blocks = np.add.reduceat(kept[median:], np.arange(0, len(kept) - median, step))
    # In a slice taken around deletions they never do, but level off as a low shelf.
    later = np.convolve(blocks, np.ones(_RULE.shelf_blocks) / _RULE.shelf_blocks)[_RULE.shelf_blocks :]
    shelf = (blocks[:-1] < _RULE.shelf_height * blocks[0]) & (later > _RULE.shelf_fall * blocks[:-1])
    shelf[: max(_RULE.always_plausible - median, 0) // step] = False
    faint = np.flatnonzero((blocks < (1 - settings.concordant_share) * kept.sum()) | np.append(shelf, False))
    kept = kept[: median + (faint[0] + 1) * step] if len(faint) else kept
    mean, deviation = _moments(kept)
    longest = int(np.searchsorted(kept.cumsum(), settings.concordant_share * kept.sum()))
    longest = max(longest, round(mean + _RULE.least_reach * deviation))
    share = np.zeros(longest + 1)
    share[: len(kept)] = kept[: longest + 1]
    return Lengths(source, mean, deviation, longest, share / share.sum())


def normal_lengths(source: str, mean: float, deviation: float, settings: ScanSettings) -> Lengths:
    from statistics import NormalDist

    longest = round(NormalDist(mean, deviation).inv_cdf(min(settings.concordant_share, 1 - 1e-9)))
    share = np.exp(-0.5 * ((np.arange(longest + 1) - mean) / deviation) ** 2)
    return Lengths(source, float(mean), float(deviation), longest, share / share.sum())
