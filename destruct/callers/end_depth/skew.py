"""The end-depth score S_B, and the regions in which it is high.

Of the reads that overlap a window, a known share should start or end in it. No read spans a breakpoint, so there the
share is too large.
"""

import math
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Ints, Rows
from destruct.runtime.kernel import kernel

# Merged windows, half-open, with the score and counts of the best of them.
REGION = np.dtype(
    [("start", np.int64), ("end", np.int64), ("skew", np.float64), ("depth", np.int64), ("end_depth", np.int64)]
)

_ONE = 1 << 24  # probabilities are summed as integers, so that what a read adds is exactly taken off again


class Windows(NamedTuple):
    """For the window that begins at each base from `origin` on, the change in each count from the window before."""

    origin: int
    width: int
    overlapping: Ints
    spanning: Ints
    expected_ends: Ints  # in units of 1 / _ONE


def empty_windows(origin: int, count: int, width: int) -> Windows:
    return Windows(origin, width, *np.zeros((3, count + 1), np.int64))


@kernel(allocates=False)
def add_alignment(windows: Windows, start: int, end: int) -> None:
    """Count a half-open stretch of aligned bases. Each has its own chance of ending in a window, by its length."""
    width, first, last = windows.width, start - windows.origin, end - windows.origin
    _add(windows.overlapping, first - width + 1, last, 1)
    _add(windows.spanning, first + 1, last - width, 1)
    _add(windows.expected_ends, first - width + 1, last, min(_ONE, 2 * width * _ONE // (end - start + width - 1)))


@kernel(allocates=False)
def _add(changes: Ints, begin: int, end: int, amount: int) -> None:
    begin, end = max(begin, 0), min(end, len(changes) - 1)
    if begin < end:
        changes[begin] += amount
        changes[end] -= amount


def skewed_regions(windows: Windows, min_skew: float) -> Rows:
    """Merge the overlapping windows whose score exceeds `min_skew`."""
    regions = np.empty(len(windows.overlapping) // windows.width + 1, REGION)
    count = _merge_skewed(windows, min_skew, -NormalDist().inv_cdf(10**-min_skew), regions)
    return regions[:count].copy()


@kernel(allocates=False)
def _merge_skewed(windows: Windows, min_skew: float, min_deviations: float, regions: Rows) -> int:
    count = depth = spanning = expected = 0
    for i in range(len(windows.overlapping) - 1):
        depth += windows.overlapping[i]
        spanning += windows.spanning[i]
        expected += windows.expected_ends[i]
        ends, mean = depth - spanning, expected / _ONE
        if ends <= mean:
            continue
        # Over mixed lengths the mean chance gives a binomial whose tail is no lighter than the true one (Hoeffding).
        chance = mean / depth
        # In this range it is no lighter than the normal tail either (Slud), which settles most windows cheaply.
        if (chance <= 0.25 or ends <= depth - mean) and (ends - mean) ** 2 < min_deviations**2 * mean * (1 - chance):
            continue
        skew = binomial_score(ends, depth, chance)
        if skew <= min_skew:
            continue
        start = windows.origin + i
        if count == 0 or start > regions[count - 1]["end"]:
            regions[count]["start"], regions[count]["skew"] = start, 0.0
            count += 1
        region = regions[count - 1]
        region["end"] = start + windows.width
        if skew > region["skew"]:
            region["skew"], region["depth"], region["end_depth"] = skew, depth, ends
    return count


@kernel(allocates=False)
def binomial_score(successes: int, trials: int, chance: float) -> float:
    """-log10 of the probability of at least this many successes, which must be more than are expected."""
    log_first = math.lgamma(trials + 1) - math.lgamma(successes + 1) - math.lgamma(trials - successes + 1)
    log_first += successes * math.log(chance) + (trials - successes) * math.log1p(-chance)
    odds, term, total = chance / (1 - chance), 1.0, 1.0
    for count in range(successes, trials):
        term *= odds * (trials - count) / (count + 1)
        total += term
        if term < total * 1e-9:
            break
    return -(log_first + math.log(total)) / math.log(10)


def region_of(regions: Rows, coordinate: Ints) -> Ints:
    """The region that holds each coordinate, or -1."""
    number = regions["start"].searchsorted(coordinate, "right") - 1
    return np.where(coordinate < np.append(regions["end"], 0)[number], number, -1)
