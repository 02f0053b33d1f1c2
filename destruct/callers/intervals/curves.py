"""Multiply the probabilities of merged evidence, and trim the product."""

from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Floats, Ints, Rows, offsets
from destruct.runtime.kernel import kernel


class Curves(NamedTuple):
    """One end of each breakpoint. Its curve begins at `origin` and is `probability[starts[i]:starts[i + 1]]`."""

    origin: Ints
    starts: Ints
    probability: Floats  # sums to 1 over each curve
    low: Ints  # the trimmed interval, inclusive
    high: Ints
    median: Ints

    def at(self, breakpoint: Ints, coordinate: Ints) -> Floats:
        """The probability of each coordinate, which is 0 off the curve."""
        index = self.starts[breakpoint] + coordinate - self.origin[breakpoint]
        inside = (index >= self.starts[breakpoint]) & (index < self.starts[breakpoint + 1])
        return np.where(inside, self.probability[index * inside], 0.0)

    def trimmed(self, breakpoint: int) -> Floats:
        shift = self.starts[breakpoint] - self.origin[breakpoint]
        return self.probability[shift + self.low[breakpoint] : shift + self.high[breakpoint] + 1]


def multiply(intervals: Rows, table: Floats, member_starts: Ints, kept_probability: float) -> Curves:
    """The product of each breakpoint's intervals, given grouped by breakpoint, over their intersection."""
    origin = np.maximum.reduceat(intervals["low"], member_starts[:-1])
    starts = offsets(np.minimum.reduceat(intervals["high"], member_starts[:-1]) + 1 - origin)
    curves = Curves(origin, starts, np.zeros(starts[-1]), origin.copy(), origin.copy(), origin.copy())
    _fill(curves, intervals, table, member_starts, 1 - kept_probability)
    return curves


@kernel(allocates=False)
def _fill(curves: Curves, intervals: Rows, table: Floats, member_starts: Ints, spare: float) -> None:
    for i in range(len(curves.origin)):
        curve, origin = curves.probability[curves.starts[i] : curves.starts[i + 1]], curves.origin[i]
        for member in range(member_starts[i], member_starts[i + 1]):
            interval = intervals[member]
            for offset in range(len(curve)):
                nearest = min(max(origin + offset, interval["core_low"]), interval["core_high"])
                curve[offset] += table[interval["table_at"] + interval["table_step"] * (nearest - interval["core_low"])]
                curve[offset] -= interval["decay"] * abs(origin + offset - nearest)
        _normalise(curve)
        low, high = _trim(curve, spare)
        curves.low[i], curves.high[i] = origin + low, origin + high
        curves.median[i] = origin + min(max(_median(curve), low), high)


@kernel(allocates=False)
def _normalise(curve: Floats) -> None:
    """Turn logarithms into probabilities that sum to 1."""
    peak, total = -np.inf, 0.0
    for value in curve:
        peak = max(peak, value)
    for i in range(len(curve)):
        curve[i] = np.exp(curve[i] - peak)
        total += curve[i]
    for i in range(len(curve)):
        curve[i] /= total


@kernel(allocates=False)
def _trim(curve: Floats, spare: float) -> tuple[int, int]:
    """Drop the less probable edge for as long as no more than `spare` is lost."""
    low, high = 0, len(curve) - 1
    while low < high and min(curve[low], curve[high]) <= spare:
        spare -= min(curve[low], curve[high])
        if curve[low] <= curve[high]:
            low += 1
        else:
            high -= 1
    return low, high


@kernel(allocates=False)
def _median(curve: Floats) -> int:
    total = 0.0
    for i in range(len(curve)):
        total += curve[i]
        if total >= 0.5:
            return i
    return len(curve) - 1
