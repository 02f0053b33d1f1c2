"""From pooled evidence to breakpoints."""

from dataclasses import dataclass

import numpy as np

from destruct.callers.intervals.curves import Curves, multiply
from destruct.callers.intervals.evidence import NO_SAMPLE, Evidence, Kind
from destruct.callers.intervals.merge import UNMERGED, merge
from destruct.model.arrays import Floats, Ints, Rows, group_starts
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.intervals import IntervalsSettings


@dataclass(frozen=True)
class Breakpoint:
    junction: Junction
    weight: int
    support: Ints  # items by [sample, kind]; the last row is for sites that belong to no sample
    curves: tuple[Floats, Floats]  # the probability of each base in each end's interval


def find_breakpoints(
    evidence: Evidence, samples: int, contigs: Contigs, settings: IntervalsSettings
) -> list[Breakpoint]:
    """Merge, multiply and trim. The result is in reference order."""
    label = merge(evidence, settings.min_support)
    member = np.flatnonzero(label != UNMERGED)
    if not len(member):
        return []
    member = member[np.argsort(label[member], kind="stable")]
    label = label[member]
    merged = Evidence(evidence.items[member], evidence.first[member], evidence.second[member], evidence.table)
    starts = group_starts(label, 0)
    ends = merged.first, merged.second
    curves = [multiply(intervals, merged.table, starts, settings.kept_probability) for intervals in ends]
    position = _best_positions(merged, label, curves)

    items = merged.items
    weight = _weights(items, starts)
    support = np.zeros((len(weight), samples + 1, len(Kind)), np.int64)
    np.add.at(support, (label, np.where(items["sample"] == NO_SAMPLE, samples, items["sample"]), items["kind"]), 1)
    supported = (weight >= settings.min_support) & np.logical_or.reduceat(items["oriented"], starts[:-1])

    found = []
    for number in np.lexsort((merged.variety[starts[:-1]], position[1], position[0])):
        first, second = (
            _break_end(curve, number, int(at[number]), intervals[starts[number]]["keeps_left"], contigs)
            for curve, at, intervals in zip(curves, position, ends, strict=True)
        )
        junction = Junction(first, second, precise=bool(support[number, :, Kind.SPLIT].any()))
        if supported[number] and (junction.size is None or junction.size >= settings.min_size):
            shapes = curves[0].trimmed(number), curves[1].trimmed(number)
            found.append(Breakpoint(junction, int(weight[number]), support[number], shapes))
    return found


def _weights(items: Rows, starts: Ints) -> Ints:
    """Evidence with an ambiguous end only corroborates: it may add no more than the rest weighs."""
    weight = items["weight"].astype(np.int64)
    sure, total = np.add.reduceat(weight * ~items["ambiguous"], starts[:-1]), np.add.reduceat(weight, starts[:-1])
    return np.minimum(total, 2 * sure)


def _best_positions(merged: Evidence, label: Ints, curves: list[Curves]) -> Ints:
    """Both ends of each breakpoint: those of its most probable split read, or else the medians of its curves.

    Across homology the two ends move together, so the peaks of the two curves need not describe one junction.
    """
    position = np.array([curve.median for curve in curves])
    split = np.flatnonzero(merged.items["kind"] == Kind.SPLIT)
    first, second, label = merged.first[split], merged.second[split], label[split]
    inverted = first["keeps_left"] == second["keeps_left"]
    leftmost = np.array([first["core_low"], np.where(inverted, second["core_high"], second["core_low"])])
    probability = curves[0].at(label, leftmost[0]) * curves[1].at(label, leftmost[1])
    order = np.lexsort((leftmost[1], leftmost[0], -probability, label))
    best = order[np.unique(label[order], return_index=True)[1]]
    best = best[probability[best] > 0]
    position[:, label[best]] = leftmost[:, best]
    for curve, at in zip(curves, position, strict=True):
        np.minimum(curve.low, at, out=curve.low)
        np.maximum(curve.high, at, out=curve.high)
    return position


def _break_end(curves: Curves, number: int, coordinate: int, keeps_left: bool, contigs: Contigs) -> BreakEnd:
    interval = int(curves.low[number]) - coordinate, int(curves.high[number]) - coordinate
    return BreakEnd(*contigs.to_local(coordinate), "+" if keeps_left else "-", interval)
